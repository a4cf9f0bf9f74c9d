//! Extension: from diagonals to alignments, with no more work than each needs.
//!
//! The [`Extender`] takes two steps, and most places need only the first:
//!
//! 1. [`ungapped`] counts mismatches, 32 bases to a word, and [`clips`] finds the best clips.
//! 2. [`gaps`] looks for the read's [`kmers`] on other diagonals, and aligns it across them.
//!
//! What this stage knows of a read is in its [`Candidates`], to which only this stage can add.

mod candidate;
mod candidates;
mod clips;
mod counted;
mod examined;
mod extender;
mod gaps;
pub(super) mod kmers;
#[cfg(test)]
mod tests;
mod ungapped;

pub(crate) use self::candidate::Candidate;
pub(crate) use self::candidates::{Candidates, ReducedBudget, RivalRange};
pub(crate) use self::clips::ClipChooser;
pub(crate) use self::extender::Extender;
pub(crate) use self::ungapped::{MaskBlocks, load_masks};
