//! Seeds that need no search: once a read has a place, the index says which stretches there are
//! unique. Each that the read matches is a seed whose one occurrence has been examined.

use std::ops::Range;

use fmidx_index::internal::UniqueLengths;

use super::diagonal::Diagonal;
use super::seeds::{Seeds, worth};
use crate::gapped::context::Context;
use crate::packed::{PackedRead, below, mismatches};

const SPACING: usize = UniqueLengths::SPACING as usize;

/// The index rounds a length up, by about so much.
const ROUNDING: usize = 2;

/// Where a read lies.
#[derive(Clone)]
pub struct Footing {
    /// Those on which its alignment starts and ends.
    pub diagonals: [Diagonal; 2],
    /// The aligned bases, along the strand that is aligned.
    pub aligned: Range<usize>,
    /// Whether all of them match.
    pub is_exact: bool,
}

impl Footing {
    /// Gives `take` the span of each seed, along the read as it was sequenced, while it wants more.
    /// They do not overlap. Returns the most bases that a stretch needed, or lacked, to be unique.
    #[inline(always)]
    fn unique_seeds(
        &self,
        context: &Context<'_>,
        read: &PackedRead,
        mut take: impl FnMut(Range<usize>) -> bool,
    ) -> usize {
        let ([first, last], end) = (self.diagonals, self.aligned.end);
        let (mut free, mut longest) = (self.aligned.start, 0);
        for on in [first, last].into_iter().take(1 + usize::from(first != last)) {
            let rounded = |at: usize| at + (-on.start() - at as i64) as usize % SPACING;
            let mut start = rounded(free);
            while start + UniqueLengths::SHORTEST <= end {
                let Some(len) = context.unique.at(on.start() + start as i64, end - start) else {
                    let tried = UniqueLengths::LONGEST.min(end - start);
                    longest = longest.max(tried - tried % SPACING);
                    start += tried.next_multiple_of(SPACING);
                    continue;
                };
                longest = longest.max(len);
                let span = start..start + len;
                if !self.is_exact
                    && let Some(spoilt) = first_difference(context, read, on, span.clone())
                {
                    start = rounded(spoilt + 1);
                    continue;
                }
                (free, start) = (span.end, rounded(span.end));
                let mirrored = read.len() - span.end..read.len() - span.start;
                if !take(if on.reverse() { mirrored } else { span }) {
                    return longest;
                }
            }
        }
        longest
    }
}

/// The first offset in `span` at which the read has an N, or differs from the text.
#[inline(always)]
fn first_difference(
    context: &Context<'_>,
    read: &PackedRead,
    on: Diagonal,
    span: Range<usize>,
) -> Option<usize> {
    let (mut at, end) = (span.start, span.end.min(read.next_ambiguous(on.reverse(), span.start)));
    while at < end {
        let theirs = context.reference.text.word(on.start() + at as i64);
        let mask = mismatches(read.word(on.reverse(), at), theirs) & below(end - at, 0);
        if mask != 0 {
            return Some(at + mask.trailing_zeros() as usize / 2);
        }
        at += 32;
    }
    (end < span.end).then_some(end)
}

impl Seeds {
    /// The worth of the unique seeds of the place on these `diagonals`, if it was the last to give any.
    #[inline(always)]
    pub fn unique_worth(&self, diagonals: [Diagonal; 2]) -> Option<i32> {
        self.unique.filter(|&(on, _)| on == diagonals).map(|(_, worth)| worth)
    }

    /// Lifts the bound towards `goal` with the unique seeds of a place.
    #[inline(always)]
    pub fn add_unique(
        &mut self,
        context: &Context<'_>,
        read: &PackedRead,
        footing: &Footing,
        goal: i32,
    ) {
        let mut bound = 0;
        let longest = footing.unique_seeds(
            context,
            read,
            #[inline(always)]
            |span| {
                bound += worth(context, read, span);
                bound < goal
            },
        );
        self.unique = Some((footing.diagonals, bound));
        // Without such seeds the read is searched, which tells a family from a single twin.
        if bound > self.bound {
            let growth = longest.saturating_sub(context.limits.passes[0].telling + ROUNDING);
            (self.bound, self.repeats.overgrowth) = (bound, self.repeats.overgrowth.max(growth));
        }
    }
}
