//! What is counted and timed as the reads pass.
//!
//! Each worker has observers of its own, so observing takes no lock. They are added up when the
//! workers are done.

mod counts;
mod times;

use fmidx_genes::RnaCounts;
use fmidx_mapper::Profile;
use fmidx_record::Record;

pub use self::counts::Counts;
pub use self::times::Times;
pub(crate) use self::times::timed;

#[derive(Default)]
pub struct Observers {
    pub counts: Counts,
    pub rna: Option<RnaCounts>,
    pub times: Times,
    /// The work and the time of the mapper's own stages.
    pub profile: Profile,
}

impl Observers {
    /// Sees each record that no filter has left out.
    #[inline(always)]
    pub(crate) fn observe(&mut self, record: &Record<'_>) {
        self.counts.observe(record);
        self.rna.iter_mut().for_each(|rna| rna.observe(record));
    }

    /// Sees the primary records that a filter has left out.
    pub(crate) fn leave_out(&mut self, primary: &Record<'_>) {
        self.counts.observe(primary);
        self.rna.iter_mut().for_each(|rna| rna.leave_out(primary));
    }

    pub(crate) fn add(&mut self, other: &Self) {
        self.counts.add(&other.counts);
        self.rna.iter_mut().zip(&other.rna).for_each(|(own, other)| own.add(other));
        self.times.add(&other.times);
        self.profile += &other.profile;
    }
}
