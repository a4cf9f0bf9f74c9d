//! Finishing: from the chosen places to records.
//!
//! - [`outcomes`] holds all that is to be reported of a chunk of reads.
//! - [`split`] adds supplementary places, for ends that were clipped.
//! - [`long`] aligns the reads that are too long to search whole.
//! - [`secondary`] adds the other places that `-k` and `-a` ask for.
//! - [`records`] hands all over.

pub(super) mod long;
mod outcomes;
mod records;
pub(super) mod secondary;
pub(super) mod split;
#[cfg(test)]
mod tests;

pub(super) use self::outcomes::{CONFIDENT, Outcomes};
