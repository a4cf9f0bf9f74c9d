//! Between locating and extending: the diagonals that are not to be extended as they are.
//!
//! - On a bisulfite index, one in the half that is converted the other way is dropped.
//! - One near the origin of a circle has a copy a lap away. A fragment keeps to [`one_copy`].
//! - One on an ALT contig is set aside, so the search goes as if the reference had no such contigs.

use std::collections::BTreeSet;
use std::ops::Range;

use super::SearchedReference;
use super::circles::one_copy;
use crate::context::Context;
use crate::packed::{PackedRead, marked_offsets};
use crate::search::Query;
use crate::seed::Diagonal;

#[derive(Default)]
pub struct DiagonalFilter {
    /// The diagonals that were set aside, each with the number of its query.
    pub(super) set_aside: Vec<(u32, Diagonal)>,
    /// Whether to do the reverse: keep the diagonals on ALT contigs, and set aside the others.
    pub(super) keeps_alts: bool,
    /// Whether queries `2i` and `2i + 1` are mates.
    pub paired: bool,
}

impl DiagonalFilter {
    /// Forgets the reads so far.
    pub fn clear(&mut self) {
        self.set_aside.clear();
    }

    /// `ends` has each query that has `diagonals`, and where they end.
    #[inline(never)]
    pub fn apply(
        &mut self,
        context: &Context<'_>,
        queries: &mut [Query],
        diagonals: &mut Vec<Diagonal>,
        ends: &mut [(u32, usize)],
    ) {
        let SearchedReference { real_bases, alt_spans, circle_spans, .. } = &context.reference;
        if real_bases.is_none() && alt_spans.is_empty() && circle_spans.is_empty() {
            return;
        }
        let size = 1 + usize::from(self.paired);
        let (mut start, mut kept) = (0, 0);
        // The first query of the fragment at hand, and where its kept diagonals begin.
        let (mut first, mut first_kept) = (0, 0);
        // Its strands and starts, which are gathered only if it comes near an origin.
        let mut known = BTreeSet::new();
        for (number, end) in ends {
            let Query { read, target, .. } = &queries[*number as usize];
            let set_aside = self.set_aside.len();
            if *number as usize >= first + size {
                (first, first_kept) = (*number as usize / size * size, kept);
                known.clear();
            }
            for i in start..*end {
                let mut on = diagonals[i];
                if let (Some(real_bases), Some(conversion)) = (real_bases, target.conversion)
                    && !real_bases.is_in_half(conversion, on, read.len())
                {
                    continue;
                }
                if let Some(circle) = span_under(circle_spans, context, read, on) {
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
                if span_under(alt_spans, context, read, on).is_some() != self.keeps_alts {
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

/// The one of the sorted `spans` on which a diagonal lies.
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
            let at = middle_of_longest_match(context, read, on);
            later.iter().take_while(|span| span.start <= at).find(|span| at < span.end)
        }
        _ => None,
    }
}

/// The middle of the longest stretch that matches on a diagonal. If the diagonal runs from one
/// contig into the next, that tells on which of them its seed lies.
#[cold]
fn middle_of_longest_match(context: &Context<'_>, read: &PackedRead, on: Diagonal) -> i64 {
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
