//! Matches on a circular contig, which may cross its origin any number of times.

use std::ops::Range;

use super::pattern::{Pattern, first_bases};
use crate::reference::Reference;

/// Where in the first `lap` of a circle a pattern, or else its reverse complement, stands, if it
/// does so from `start`. That may be in any lap, even one before the first.
pub(super) fn start_in_lap(
    reference: Reference,
    lap: Range<i64>,
    pattern: Pattern,
    reverse: bool,
    start: i64,
) -> Option<i64> {
    let in_lap = |position: i64| lap.start + (position - lap.start).rem_euclid(lap.end - lap.start);
    let is_there = (0..pattern.len).step_by(32).all(|offset| {
        // The wrap holds whatever a word reads beyond the lap.
        let (at, len) = (in_lap(start + offset as i64), (pattern.len - offset).min(32));
        reference.text.word(at) & first_bases(len) == pattern.word(offset, reverse)
            && reference.holes(at..at + len as i64).is_empty()
    });
    is_there.then(|| in_lap(start))
}
