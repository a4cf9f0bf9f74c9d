//! Search schemes: every place within `k` errors of a pattern, from the bidirectional index.
//!
//! Backtracking is costly near the root of the tree of matches, where every branch exists. A scheme
//! is a few searches that each begin at a different part of the pattern and allow errors only
//! later, chosen so that together they miss nothing (see [`plan`]). A branch is followed only
//! until it is cheaper to compare its few rows with the text: it then becomes a [`Seed`].
//!
//! The default mode needs the matches themselves, of short reads, and follows each to its end in
//! [`whole`].
//!
//! All branches of all patterns in a batch advance together, one base a sweep, so that a sweep
//! knows its rows in advance and prefetches them.

mod cursors;
mod edits;
mod kmers;
mod mismatches;
#[cfg(test)]
pub(crate) mod naive;
mod plan;
mod searcher;
mod seed;
#[cfg(test)]
mod tests;
mod whole;

pub(crate) use self::plan::{MAX_ERRORS, responsible_search};
pub(crate) use self::searcher::Searcher;
pub(crate) use self::seed::{NARROW_ROWS, Pattern, Seed};
pub(crate) use self::whole::{Match, WholeSearcher};
