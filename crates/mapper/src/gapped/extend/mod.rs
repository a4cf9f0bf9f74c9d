//! Extension: from diagonals to alignments, doing as little as each deserves.
//!
//! The [`Extender`] takes these steps, in order of cost, and most places need only the first:
//!
//! 1. [`ungapped`] counts mismatches, 32 bases at a time, and finds the best clips.
//! 2. [`hints`] looks for the read's [`kmers`] on nearby diagonals, to see if a gap could pay.
//! 3. [`banded`] runs dynamic programming ([`dp`]) on the diagonals that those point to.
//! 4. [`long_gap`] joins two diagonals that are too far apart for any band.
//!
//! [`gaps`] decides which places get the last two.
//!
//! What this stage knows of a read is in its [`Candidates`], to which only this stage can add.

mod banded;
mod candidate;
mod candidates;
mod dp;
mod examined;
mod extender;
mod gaps;
mod hints;
pub(super) mod kmers;
mod long_gap;
#[cfg(test)]
mod tests;
mod ungapped;

pub(super) use self::candidate::Candidate;
pub(super) use self::candidates::Candidates;
pub(super) use self::extender::Extender;
