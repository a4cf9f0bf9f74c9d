//! What is counted and timed as the reads pass.
//!
//! Each worker has observers of its own, so observing takes no lock. They are added up when the
//! workers are done.

mod counts;
mod splicing;
mod times;

use fmidx_genes::RnaCounts;
use fmidx_index::Index;
use fmidx_mapper::Profile;
use fmidx_qc::Counter;
use fmidx_record::Record;

pub use self::counts::Counts;
pub use self::splicing::SplicingSigns;
pub use self::times::Times;
pub(crate) use self::times::timed;

#[derive(Default)]
pub struct Observers {
    pub counts: Counts,
    pub rna: Option<RnaCounts>,
    /// Empty unless the job wants the figures of quality control.
    pub qc: Counter,
    pub times: Times,
    /// The work and the time of the mapper's own stages.
    pub profile: Profile,
}

impl Observers {
    /// Sees each record that no filter has left out.
    #[inline(always)]
    pub(crate) fn observe(&mut self, record: &Record<'_>, index: &Index) {
        self.counts.observe(record);
        self.counts.splicing.observe(record, index);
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
        self.qc.add(&other.qc);
        self.times.add(&other.times);
        self.profile += &other.profile;
    }
}
