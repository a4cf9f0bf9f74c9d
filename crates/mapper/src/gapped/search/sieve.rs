//! Between locating and extending: the diagonals that are not to be extended as they are.
//!
//! - On a bisulfite index, one in the half that is converted the other way is dropped.
//! - One near the origin of a circle has a copy in the wrap. A fragment keeps to [`one_copy`].
//! - One on an ALT contig is set aside, so the search goes as if the reference had no such contigs.
//!
//! An ordinary index has none of these, and no sieve.

use std::collections::BTreeSet;
use std::ops::Range;

use fmidx_index::internal::WRAP;

use super::query::Query;
use crate::gapped::context::Context;
use crate::gapped::seed::Diagonal;
use crate::packed::{PackedRead, marked_offsets};

/// How far a fragment may reach to either side of its first diagonal, and stay within one copy.
const REACH: i64 = WRAP / 2;

#[derive(Default)]
pub struct Sieve {
    /// Each with the number of its query.
    pub set_aside: Vec<(u32, Diagonal)>,
    /// Whether it is those on the primary assembly that are set aside.
    pub keeps_alts: bool,
    /// Whether queries `2i` and `2i + 1` are mates.
    pub paired: bool,
}

impl Sieve {
    pub fn new(context: &Context<'_>) -> Option<Self> {
        let is_plain =
            context.real_bases.is_none() && context.alts.is_empty() && context.circles.is_empty();
        (!is_plain).then(Self::default)
    }

    /// `ends` has each query that has `diagonals`, and where they end.
    #[inline(never)]
    pub fn sift(
        &mut self,
        context: &Context<'_>,
        queries: &mut [Query],
        diagonals: &mut Vec<Diagonal>,
        ends: &mut [(u32, usize)],
    ) {
        let size = 1 + usize::from(self.paired);
        let (mut start, mut kept) = (0, 0);
        // The first query of the fragment at hand, and where its kept diagonals begin.
        let (mut first, mut first_kept) = (0, 0);
        // Its strands and starts, which are gathered only if it comes near an origin.
        let mut known = BTreeSet::new();
        for (number, end) in ends {
            let (read, set_aside) = (&queries[*number as usize].read, self.set_aside.len());
            if *number as usize >= first + size {
                (first, first_kept) = (*number as usize / size * size, kept);
                known.clear();
            }
            for i in start..*end {
                let mut on = diagonals[i];
                if context
                    .real_bases
                    .is_some_and(|real| !real.suits(read, on.reverse(), on.start()))
                {
                    continue;
                }
                if let Some(circle) = span_under(&context.circle_spans, context, read, on) {
                    on = one_copy(circle, on, read.len() as i64, || {
                        let key = |on: Diagonal| (on.reverse(), on.start());
                        if known.is_empty() {
                            let mates = queries[first..].iter().take(size);
                            known.extend(
                                mates.flat_map(|mate| mate.candidates.diagonals()).map(key),
                            );
                        }
                        let new = std::mem::replace(&mut first_kept, kept)..kept;
                        known.extend(diagonals[new].iter().copied().map(key));
                        &known
                    });
                }
                if span_under(&context.alts, context, read, on).is_some() != self.keeps_alts {
                    self.set_aside.push((*number, on));
                    continue;
                }
                diagonals[kept] = on;
                kept += 1;
            }
            start = std::mem::replace(end, kept);
            queries[*number as usize].seeds.count_set_aside(self.set_aside.len() - set_aside);
        }
        diagonals.truncate(kept);
    }
}

/// Of the copies on an unrolled `circle` of a diagonal, for a read of `len` bases, that which is
/// beside one that is `known` for the fragment; or else that which has most room around it.
fn one_copy<'k>(
    circle: &Range<i64>,
    on: Diagonal,
    len: i64,
    known: impl FnOnce() -> &'k BTreeSet<(bool, i64)>,
) -> Diagonal {
    let length = circle.end - circle.start - WRAP;
    let first_from = |from: i64| from + (on.start() - from).rem_euclid(length);
    let fits = |start: i64| circle.start <= start && start + len <= circle.end;
    let roomy = first_from(circle.start + REACH);
    if !fits(roomy - length) && !fits(roomy + length) {
        return Diagonal::new(roomy, on.reverse());
    }
    let known = known();
    let copies = (first_from(circle.start)..).step_by(length as usize).take_while(|&at| fits(at));
    let beside = copies.flat_map(|start| {
        let neighbours = [false, true].into_iter().flat_map(move |reverse| {
            let before = known.range((reverse, circle.start)..(reverse, start)).next_back();
            before.into_iter().chain(known.range((reverse, start)..(reverse, circle.end)).next())
        });
        neighbours.map(move |&(reverse, other)| {
            // On a small circle several copies are near. Mates mostly face each other.
            let upstream_by = (other - start) * if on.reverse() { -1 } else { 1 };
            let faces_away = on.reverse() != reverse && upstream_by < -len;
            (faces_away, upstream_by.abs(), start)
        })
    });
    let nearest = beside.filter(|&(_, distance, _)| distance <= REACH).min();
    Diagonal::new(nearest.map_or(roomy, |(.., start)| start), on.reverse())
}

/// That of some `spans`, which are in order, on which a diagonal lies.
#[inline(always)]
fn span_under<'s>(
    spans: &'s [Range<i64>],
    context: &Context<'_>,
    read: &PackedRead,
    on: Diagonal,
) -> Option<&'s Range<i64>> {
    let (start, end) = (on.start(), on.start() + read.len() as i64);
    match &spans[spans.partition_point(|span| span.end <= start)..] {
        [span, ..] if span.start <= start && end <= span.end => Some(span),
        later @ [span, ..] if span.start < end => {
            let at = foothold(context, read, on);
            later.iter().take_while(|span| span.start <= at).find(|span| at < span.end)
        }
        _ => None,
    }
}

/// The middle of the longest stretch that matches on a diagonal. If the diagonal runs from one
/// contig into the next, that tells on which of them its seed lies.
#[cold]
fn foothold(context: &Context<'_>, read: &PackedRead, on: Diagonal) -> i64 {
    let masks: Vec<u64> =
        read.mismatch_masks(context.reference.text, on.reverse(), on.start()).collect();
    let (mut from, mut longest) = (0, 0..0);
    for end in marked_offsets(&masks).chain([read.len()]) {
        if end - from > longest.len() {
            longest = from..end;
        }
        from = end + 1;
    }
    (on.start() + longest.start.midpoint(longest.end) as i64)
        .clamp(0, context.reference.bases() as i64 - 1)
}
