//! Exact matches of patterns: the public face of the index.
//!
//! The text holds both strands, so one backward search finds both ([`search`]). But the text also
//! holds filler and runs from one contig into the next, so not every row is a real match. Either
//! each row is located and checked, or, to [`count`] many, the [`false_matches`] are subtracted.

mod batch;
mod circular;
mod count;
mod extract;
mod false_matches;
mod locate;
mod pattern;
mod search;
#[cfg(test)]
mod tests;

pub use self::locate::{Match, Matches, Strand};
