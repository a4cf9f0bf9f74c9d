//! Split reads: an end that was clipped is searched for as a read of its own.

use std::ops::Range;

use super::report::Outcomes;
use super::search::Search;
use super::{Context, MAX_QUERY_LEN, single};
use crate::profile::Profile;
use crate::record::Read;

/// A part needs the score that a long read does; a short one would too often be chance.
const AS_IF_LEN: usize = MAX_QUERY_LEN;

/// Adds supplementary places for the unaligned ends of `reads`, and for those ends' ends in turn.
pub(super) fn place_clipped_ends(
    context: &Context<'_>,
    search: &mut Search,
    reads: &[Read<'_>],
    outcomes: &mut Outcomes,
    profile: &mut Profile,
) {
    let min_score = context.min_score(AS_IF_LEN).max(1);
    let add_ends = |ends: &mut Vec<(usize, Range<usize>)>,
                    read: usize,
                    whole: Range<usize>,
                    aligned: &Range<usize>| {
        for end in [whole.start..aligned.start, aligned.end..whole.end] {
            if end.len() as i32 * context.scoring.matched >= min_score {
                ends.push((read, end));
            }
        }
    };
    let mut ends = Vec::new();
    for (i, (read, outcome)) in reads.iter().zip(&outcomes.reads).enumerate() {
        if let Some(place) = outcome.primary.as_ref().filter(|_| read.bases.len() <= MAX_QUERY_LEN)
        {
            add_ends(&mut ends, i, 0..read.bases.len(), &place.read_span);
        }
    }
    while !ends.is_empty() {
        search.load(
            context,
            ends.iter().map(|(i, end)| (reads[*i].part(end.clone()), outcomes.reads[*i].strands)),
            profile,
        );
        search.queries().iter_mut().for_each(|query| query.min_score = min_score);
        search.settle_singly(context, profile);
        for ((i, end), query) in std::mem::take(&mut ends).into_iter().zip(&*search.queries()) {
            if let Some(choice) = single::choose(context, query) {
                let place = outcomes.place(
                    context,
                    query,
                    choice,
                    [end.start, reads[i].bases.len() - end.end],
                );
                add_ends(&mut ends, i, end, &place.read_span);
                outcomes.reads[i].supplementary.push(place);
            }
        }
    }
}
