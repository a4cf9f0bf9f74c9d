//! Noticing that the reads of a window are mostly not from the reference.
//!
//! A read that is unlike any of its places is searched hard, since a better one may be hidden in a
//! repeat. That is wasted on reads of a whole genome that meet only a part of it: they resemble its
//! repeats, and have no better place.

use super::query::Query;
use crate::gapped::context::Context;

/// So many reads tell what their sample is like.
const TELLING_READS: usize = 64;
/// At most this percentage of them has a place. Even a strain that is 15 % off has more.
const PLACED_PERCENT: usize = 33;
/// At least this percentage of those are strangers to it. A near strain among unrelated reads has fewer.
const STRANGERS_PERCENT: usize = 40;

/// Whether the queries seem foreign so far. It tells each of them too.
pub fn judge(context: &Context<'_>, queries: &mut [Query]) -> bool {
    let placed = || queries.iter().filter(|query| !query.candidates.is_empty());
    let strangers = || placed().filter(|query| query.candidates.is_stranger(context));
    let is_foreign = queries.len() >= TELLING_READS
        && placed().nth(PLACED_PERCENT * queries.len() / 100).is_none()
        && 100 * strangers().count() >= STRANGERS_PERCENT * placed().count();
    if queries.first().is_some_and(|first| first.candidates.is_among_foreign() != is_foreign) {
        queries.iter_mut().for_each(|query| query.candidates.set_among_foreign(is_foreign));
    }
    is_foreign
}
