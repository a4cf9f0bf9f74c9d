//! Making [`Observations`] of the reads that a search has placed with ease.

use fmidx_index::internal::NEAR;

use super::observations::{Bases, Observations, POOR_QUALITY};
use crate::context::Context;
use crate::extend::{Candidate, MaskBlocks, load_masks};
use crate::fragments::{LONGEST, Location};
use crate::options::Orientation;
use crate::packed::marked_offsets;
use crate::search::Query;

/// The lead over its rivals from which a place is taken as right.
const CLEAR_LEAD: i32 = 20;
/// Fewer aligned bases may be a chance match, and say little of their qualities.
const MIN_ALIGNED_BASES: usize = 30;
/// Mates that can face each other within so many bases are taken to do so.
const ORDINARY_FRAGMENT: u32 = 1000;
/// Bases are observed in every fourth pair of adjacent reads, then in those between if need be.
const STRIDE: usize = 4;
/// This many aligned bases are enough to show a block's divergence and qualities.
pub const BLOCK_BASES: u32 = 10_000;

impl Observations {
    /// Adds what `queries` show, which are adjacent mates if `paired`. It may stop at `enough` bases.
    pub fn observe(&mut self, context: &Context<'_>, queries: &[Query], paired: bool, enough: u32) {
        context.simd.run(
            #[inline(always)]
            || {
                for first in 0..STRIDE {
                    let sampled = queries.chunks(2).skip(first).step_by(STRIDE).flatten();
                    let mut ahead = sampled.clone().skip(NEAR);
                    for query in sampled {
                        ahead.next().into_iter().for_each(|near| near.read.prefetch());
                        observe_bases(context, query, self);
                    }
                    if self.bases() >= enough {
                        break;
                    }
                }
            },
        );
        // Mates on two short contigs are no sign of Hi-C: any library has them.
        let is_long =
            |place: &Candidate| context.reference.span(place.contig).count() > LONGEST as usize;
        for [first, second] in queries.as_chunks().0.iter().filter(|_| paired) {
            let (Some(first), Some(second)) = (clear_place(first), clear_place(second)) else {
                continue;
            };
            if first.contig == second.contig {
                let one = first.location();
                let mut ways =
                    context.reference.mate_locations(first.contig, &one, second.location());
                self.pairs.push(match (ways.next(), ways.next()) {
                    (Some(a), Some(b)) => [first.location(), likelier_mate(&one, a, b)],
                    _ => [one, second.location()],
                });
            } else if is_long(first) && is_long(second) {
                self.scattered += 1;
            }
        }
    }
}

/// On a circle, the mate lies both before and after `first`. Picks the location that makes an
/// ordinary fragment, or else the nearer.
fn likelier_mate(first: &Location, one: Location, other: Location) -> Location {
    std::cmp::min_by_key(one, other, |second| {
        let inward = Orientation::Inward.measure(first, second);
        let is_unusual = inward.is_none_or(|(len, _)| len > ORDINARY_FRAGMENT);
        (is_unusual, first.span.start.abs_diff(second.span.start))
    })
}

#[inline(always)]
fn clear_place(query: &Query) -> Option<&Candidate> {
    let cheapest = query.candidates.cheapest()?;
    let best = &query.candidates[cheapest];
    let clear = best.fit.cost + CLEAR_LEAD;
    let is_clear = (!query.seeds.is_repetitive() || query.seeds.bound() >= clear)
        && query.candidates.rivals(cheapest).all(|(_, rival)| rival.fit.cost >= clear);
    is_clear.then_some(best)
}

/// A read that has other places may lie at a wrong copy, so its mismatches say nothing of the sample.
#[inline(always)]
fn observe_bases(context: &Context<'_>, query: &Query, seen: &mut Observations) {
    let (read, [place]) = (&query.read, &query.candidates[..]) else { return };
    let aligned = place.read_span(read.len());
    if query.seeds.is_repetitive()
        || !place.cigar.is_empty()
        || query.candidates.covers_reference_n()
        || aligned.len() < MIN_ALIGNED_BASES.max(read.len() / 2).min(read.len())
    {
        return;
    }
    let is_poor = |quality: u8| quality < POOR_QUALITY;
    let qualities = read.qualities().get(aligned.clone()).unwrap_or_default();
    let poor = qualities.iter().fold(0u16, |poor, &quality| poor + u16::from(is_poor(quality)));
    let mut all = Bases { count: aligned.len() as u32, mismatches: 0 };
    let mut good = Bases { count: all.count - u32::from(poor), mismatches: 0 };
    if place.fit.loss > 0 {
        let (reverse, on) = (place.reverse, place.diagonals(read.len())[0]);
        let mut blocks = MaskBlocks::default();
        let inside = place.clips[0] as usize..read.len() - place.clips[1] as usize;
        let masks = load_masks(context, read, on, &mut blocks[..read.vector_count()]);
        for offset in marked_offsets(masks) {
            if inside.contains(&offset) && !read.is_ambiguous(reverse, offset) {
                all.mismatches += 1;
                good.mismatches += u32::from(!read.quality(reverse, offset).is_some_and(is_poor));
            }
        }
    }
    seen.add_read(all, good);
}
