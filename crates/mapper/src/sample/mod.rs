//! Learning the sample: what the aligner assumes about the reads, as opposed to the reference.
//!
//! The same [`Observations`] are made twice. Those of the head of the input give the run's
//! [`Sample`]. Then each *block* of reads may revise that, for itself alone, from what its first
//! round of search has found anyway. No block waits for another, so the records are the same for
//! any threads. A block that is like the head, as nearly all are, changes nothing.

mod observations;
mod observe;
#[cfg(test)]
mod tests;
mod values;

pub(crate) use self::observations::Observations;
pub(crate) use self::observe::BLOCK_BASES;
pub use self::values::{InvalidSample, Sample};
