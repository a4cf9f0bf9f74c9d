//! Finishing: from the chosen places to records.
//!
//! - [`outcomes`] holds all that is to be reported of a chunk of reads.
//! - [`split`] adds supplementary places, for ends that were clipped.
//! - [`trimmed`] judges a stretch of a read on its own, where the rest is explained.
//! - [`long`] aligns the reads that are too long to search whole.
//! - [`secondary`] adds the other places that `-k` and `-a` ask for.
//! - [`alts`] adds the places on ALT contigs.
//! - [`records`] hands all over.

mod alts;
pub(super) mod long;
mod outcomes;
mod records;
pub(super) mod secondary;
pub(super) mod split;
#[cfg(test)]
mod tests;
pub(super) mod trimmed;

pub(super) use self::alts::AltPlaces;
pub(super) use self::outcomes::{Outcomes, Place};
