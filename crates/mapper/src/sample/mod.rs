//! Learning the sample: what the aligner believes about the reads, as opposed to the reference.
//!
//! The same [`Observations`] are made twice. Those of the head of the input give the run's
//! [`Sample`]. Then each *window* of reads may revise that, for itself alone, from what its first
//! round of search has found anyway. No window waits for another, so the records are the same for
//! any threads. A window that is like the head, as nearly all are, changes nothing.

mod observations;
#[cfg(test)]
mod tests;
mod values;

pub(crate) use self::observations::{Bases, Observations, POOR_QUALITY};
pub use self::values::{InvalidSample, Sample};
