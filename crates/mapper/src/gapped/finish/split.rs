//! Split reads: an end that was clipped is searched for as a read of its own.

use std::ops::Range;

use fmidx_record::Read;

use super::outcomes::{Outcome, Outcomes, Place};
use crate::gapped::context::{Context, MAX_QUERY_LEN};
use crate::gapped::search::{Chooser, Search};
use crate::profile::Profile;

/// The matching bases that a part needs: each one that is wrong looks like a rearrangement.
const SHORTEST_PART: usize = 30;
/// One in so many of those may be its neighbour's too, which often runs past the junction by chance.
const SHARED_SHARE: i32 = 5;
/// The MAPQ from which a part may become the primary one for its score.
const CONFIDENT: u8 = 20;
/// A part may share this many bases with its neighbour, as the two sides of a junction often do.
const OVERLAP: usize = 20;

/// The bases of a read of `len` that are searched to place its unaligned `end`.
fn widened(end: &Range<usize>, len: usize) -> Range<usize> {
    end.start.saturating_sub(OVERLAP)..(end.end + OVERLAP).min(len)
}

/// Adds supplementary places for the unaligned ends of `reads`, and for those ends' ends in turn.
pub fn place_clipped_ends(
    context: &Context<'_>,
    search: &mut Search,
    reads: &[Read<'_>],
    outcomes: &mut Outcomes,
    profile: &mut Profile,
) {
    let usual = context.as_rare_as(SHORTEST_PART) as i32 * context.scoring.matched;
    let min_score = context.scoring.min_score.unwrap_or(usual).max(1);
    let min_new = min_score - min_score / SHARED_SHARE;
    let add_ends = |ends: &mut Vec<(usize, Range<usize>)>,
                    read: usize,
                    whole: Range<usize>,
                    aligned: &Range<usize>| {
        for end in [whole.start..aligned.start, aligned.end..whole.end] {
            if end.len() as i32 * context.scoring.matched >= min_new {
                ends.push((read, end));
            }
        }
    };
    let (mut ends, mut chooser) = (Vec::new(), Chooser::default());
    for (i, (read, outcome)) in reads.iter().zip(&outcomes.reads).enumerate() {
        if let Some(place) = outcome.primary.as_ref().filter(|_| read.bases.len() <= MAX_QUERY_LEN)
        {
            add_ends(&mut ends, i, 0..read.bases.len(), &place.read_span);
        }
    }
    while !ends.is_empty() {
        let parts = ends.iter().map(|(i, end)| {
            (reads[*i].part(widened(end, reads[*i].bases.len())), outcomes.reads[*i].strands)
        });
        search.load(context, parts, profile);
        search.convert(outcomes.conversions_of(ends.iter().map(|end| end.0)));
        search.queries().iter_mut().for_each(|query| query.candidates.set_min_score(min_score));
        search.settle_singly(context, profile);
        for ((i, end), query) in std::mem::take(&mut ends).into_iter().zip(&*search.queries()) {
            let Some(choice) = chooser.single(context, query) else { continue };
            let len = reads[i].bases.len();
            let searched = widened(&end, len);
            let place =
                outcomes.place(context, query, choice, [searched.start, len - searched.end]);
            let new = place.read_span.start.max(end.start)..place.read_span.end.min(end.end);
            let shared = (place.read_span.len() - new.len()) as i32;
            if !new.is_empty() && place.score - shared * context.scoring.matched >= min_new {
                add_ends(&mut ends, i, end, &new);
                outcomes.reads[i].supplementary.push(place);
            }
        }
    }
}

/// Makes the part that scores most the primary one, if its place is sure, as callers of structural
/// variants expect; or the part at the `five_prime` end, as Hi-C tools do.
pub fn choose_primary(outcome: &mut Outcome, five_prime: bool) {
    let rank = |part: &Place| if five_prime { -(part.read_span.start as i32) } else { part.score };
    let parts =
        outcome.supplementary.iter_mut().filter(|part| five_prime || part.mapq >= CONFIDENT);
    if let (Some(primary), Some(part)) = (&mut outcome.primary, parts.max_by_key(|part| rank(part)))
        && rank(part) > rank(primary)
    {
        std::mem::swap(primary, part);
        outcome.candidate = None;
    }
}
