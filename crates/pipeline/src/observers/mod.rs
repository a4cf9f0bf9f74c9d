//! What is counted and timed as the reads pass.
//!
//! Each worker has observers of its own, so observing takes no lock. They are added up when the
//! workers are done.

mod counts;
mod times;

use fmidx_mapper::Profile;
use fmidx_record::Record;

pub use self::counts::Counts;
pub use self::times::Times;
pub(crate) use self::times::timed;

#[derive(Default)]
pub struct Observers {
    pub counts: Counts,
    pub times: Times,
    /// The work and the time of the mapper's own stages.
    pub profile: Profile,
}

impl Observers {
    /// Sees each record, whether or not it is written.
    #[inline(always)]
    pub(crate) fn observe(&mut self, record: &Record<'_>) {
        self.counts.observe(record);
    }

    pub(crate) fn add(&mut self, other: &Self) {
        self.counts.add(&other.counts);
        self.times.add(&other.times);
        self.profile += &other.profile;
    }
}
