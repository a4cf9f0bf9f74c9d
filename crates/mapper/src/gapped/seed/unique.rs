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

#[cfg(test)]
mod tests {
    use rand::rngs::SmallRng;
    use rand::{Rng, SeedableRng};

    use super::*;
    use crate::gapped::testing::*;

    #[test]
    fn each_seed_occurs_just_once_and_none_overlap() {
        let genome = Genome::with_copy(&[30, 55]);
        let (context, mut rng) = (genome.context(), SmallRng::seed_from_u64(1));
        let strands = [genome.bases.clone(), reversed(&genome.bases)].concat();
        let mut seeds = 0;
        for _ in 0..300 {
            let (start, reverse) = (rng.random_range(900..1100), rng.random());
            let (cut, deleted) = (start + rng.random_range(0..100), rng.random_range(0..2) * 5);
            let parts = [&genome.bases[start..cut], &genome.bases[cut + deleted..]];
            let offsets = Vec::from_iter((0..100).filter(|_| rng.random_bool(0.02)));
            let mut bases = changed(&parts.concat()[..100], &offsets);
            offsets.iter().step_by(3).for_each(|&offset| bases[offset] = b'N');
            let bases = if reverse { reversed(&bases) } else { bases };
            let footing = Footing {
                diagonals: [start, start + deleted].map(|at| Diagonal::new(at as i64, reverse)),
                aligned: 0..100,
                is_exact: offsets.is_empty() && deleted == 0,
            };
            let mut is_used = [false; 100];
            footing.unique_seeds(&context, &packed(&bases), |span| {
                let seed = &bases[span.clone()];
                assert_eq!(strands.windows(seed.len()).filter(|&other| other == seed).count(), 1);
                assert!(span.into_iter().all(|at| !std::mem::replace(&mut is_used[at], true)));
                seeds += 1;
                true
            });
        }
        assert!(seeds > 600, "{seeds}");
    }

    #[test]
    fn a_twin_leaves_no_seed_and_is_no_sign_of_a_repeat() {
        let bound = |genome: Genome| {
            let diagonals = [Diagonal::new(1000, false); 2];
            let footing = Footing { diagonals, aligned: 0..100, is_exact: true };
            let (read, mut seeds) = (packed(&genome.bases[1000..1100]), Seeds::default());
            seeds.add_unique(&genome.context(), &read, &footing, 50);
            (seeds.bound(), seeds.is_repetitive())
        };
        assert_eq!(bound(Genome::unique()), (2 * 29, false));
        assert_eq!(bound(Genome::with_copy(&[40])), (29, true));
        assert_eq!(bound(Genome::with_copy(&[])), (0, false));
    }
}
