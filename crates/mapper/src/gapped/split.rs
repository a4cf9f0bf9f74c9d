//! Split reads: an end that was clipped is searched for as a read of its own.

use std::ops::Range;

use super::outcomes::{Outcome, Place};
use super::parts::{Part, PartAligner};
use crate::context::MAX_QUERY_LEN;
use crate::search::Purpose;

/// The matching bases that a part needs. It is high, as a false part looks like a rearrangement.
const SHORTEST_PART: usize = 30;
/// A fifth of that score may come from bases of its neighbour, which often overruns the junction.
const SHARED_DIVISOR: i32 = 5;
/// The MAPQ from which a part may become the primary one for its score.
const CONFIDENT: u8 = 20;
/// A part may share this many bases with its neighbour, as the two sides of a junction often do.
const OVERLAP: usize = 20;

/// Adds supplementary places for the unaligned ends of the reads, and for those ends' ends in turn.
pub fn place_clipped_ends(aligner: &mut PartAligner<'_>) {
    let (context, reads) = (aligner.context, aligner.reads);
    let matched = context.scoring.matched;
    let usual = context.reference.as_rare_as(SHORTEST_PART) as i32 * matched;
    let min_score = context.scoring.min_score.unwrap_or(usual).max(1);
    let min_new = min_score - min_score / SHARED_DIVISOR;
    let add_ends = |ends: &mut Vec<Part>, Part { read, bases }, aligned: &Range<usize>| {
        for bases in [bases.start..aligned.start, aligned.end..bases.end] {
            if bases.len() as i32 * matched >= min_new {
                ends.push(Part { read, bases });
            }
        }
    };
    let mut ends = Vec::new();
    for (read, outcome) in aligner.outcomes.reads.iter().enumerate() {
        let len = reads[read].bases.len();
        if let Some(place) = outcome.primary.as_ref().filter(|_| len <= MAX_QUERY_LEN) {
            add_ends(&mut ends, Part { read, bases: 0..len }, &place.read_span);
        }
    }
    while !ends.is_empty() {
        let widened = Vec::from_iter(ends.iter().map(|Part { read, bases }| {
            let end = (bases.end + OVERLAP).min(reads[*read].bases.len());
            Part { read: *read, bases: bases.start.saturating_sub(OVERLAP)..end }
        }));
        aligner.load(&widened, Purpose::ClippedEnd);
        for ((query, end), wide) in aligner.search.queries().iter_mut().zip(&ends).zip(&widened) {
            query.candidates.set_min_score(min_score);
            // Seeds in the overlap would only lead back to the neighbour's place.
            query
                .seeds
                .skip_ends([end.bases.start - wide.bases.start, wide.bases.end - end.bases.end]);
        }
        let places = aligner.place_singly(&widened);
        for (end, place) in std::mem::take(&mut ends).into_iter().zip(places) {
            let Some(place) = place else { continue };
            let aligned = &place.read_span;
            let new = aligned.start.max(end.bases.start)..aligned.end.min(end.bases.end);
            let shared = (aligned.len() - new.len()) as i32;
            if !new.is_empty() && place.score - shared * matched >= min_new {
                aligner.outcomes.reads[end.read].supplementary.push(place);
                add_ends(&mut ends, end, &new);
            }
        }
    }
    raise_mapq_of_parts(aligner);
}

/// A short match inside a long read is weak evidence, unless other parts explain the rest. So each
/// part of a split read gets the MAPQ that it has as a read of its own, if that is more.
fn raise_mapq_of_parts(aligner: &mut PartAligner<'_>) {
    let mut parts = Vec::new();
    for (read, outcome) in aligner.outcomes.reads.iter().enumerate() {
        if !outcome.supplementary.is_empty() {
            parts.extend(outcome.parts().map(|part| Part { read, bases: part.read_span.clone() }));
        }
    }
    aligner.load(&parts, Purpose::Read);
    for (Part { read, bases }, own) in parts.iter().zip(aligner.place_singly(&parts)) {
        let part = aligner.outcomes.reads[*read].parts_mut().find(|part| part.read_span == *bases);
        if let (Some(part), Some(own)) = (part, own)
            && (part.contig, part.reverse, &part.offsets) == (own.contig, own.reverse, &own.offsets)
        {
            part.mapq = part.mapq.max(own.mapq);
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
