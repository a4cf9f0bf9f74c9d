//! Seeds that need no search: once a read has a place, the index says which stretches there are
//! unique. Each that the read matches is a seed whose one occurrence has been examined.
//!
//! ```text
//! read     ...................x.................................
//! seeds    ===============       ----------------  --------------     = searched for, - unique
//! ```

use std::hint::select_unpredictable;
use std::ops::Range;

use fmidx_index::internal::UniqueLengths;

use super::diagonal::Diagonal;
use super::seeds::{Seeds, cheapest_mismatch};
use crate::context::Context;
use crate::packed::PackedRead;

const SPACING: usize = UniqueLengths::SPACING as usize;

/// The index rounds a length up, by about this many bases.
const ROUNDING: usize = 2;

/// Where a read lies.
pub struct AlignedSpan {
    /// The diagonals on which its alignment starts and ends.
    pub diagonals: [Diagonal; 2],
    /// The aligned bases, along the strand that is aligned.
    pub aligned: Range<usize>,
    /// Whether all of them match.
    pub is_exact: bool,
}

/// What a [`UniqueScan`] has found.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct UniqueSeeds {
    /// What they add to the bound.
    pub bound: i32,
    /// How many first-pass seeds precede them. The two kinds do not overlap, so their bounds add.
    pub seeds_before: u16,
}

/// A scan along a place, which asks the index about one position after another. The seeds that it
/// finds do not overlap.
pub struct UniqueScan {
    place: AlignedSpan,
    on: Diagonal,
    /// The offsets at which the last seed ended, and the next may start.
    free: usize,
    start: usize,
    /// The most bases that a stretch needed, or lacked, to be unique.
    longest: usize,
    found: UniqueSeeds,
    /// The bound of the first-pass seeds before the scan, and the bound at which the scan stops.
    searched: i32,
    goal: i32,
}

impl UniqueScan {
    /// The scan starts where the first pass has got to. After that pass, it covers the whole read.
    #[inline(always)]
    pub fn new(
        context: &Context<'_>,
        read: &PackedRead,
        seeds: &Seeds,
        mut place: AlignedSpan,
        goal: i32,
    ) -> Self {
        let (on, aligned) = (place.diagonals[0], &mut place.aligned);
        let (mut found, mut searched) = (UniqueSeeds::default(), 0);
        if seeds.has_cheap_seeds(context, read) {
            (found.seeds_before, searched) = (seeds.len() as u16, seeds.pass.bound);
            match on.reverse() {
                true => aligned.end = aligned.end.min(read.len() - seeds.pass.cursor),
                false => aligned.start = aligned.start.max(seeds.pass.cursor),
            }
        }
        let free = aligned.start;
        Self { place, on, free, start: rounded(on, free), longest: 0, found, searched, goal }
    }

    #[inline(always)]
    fn bound(&self) -> i32 {
        self.searched + self.found.bound
    }

    /// The next position to ask about, and the room for a seed there.
    #[inline(always)]
    pub fn next_lookup(&mut self) -> Option<(i64, usize)> {
        let (last, end) = (self.place.diagonals[1], self.place.aligned.end);
        if self.start + UniqueLengths::SHORTEST > end && self.on != last {
            (self.on, self.start) = (last, rounded(last, self.free));
        }
        (self.bound() < self.goal && self.start + UniqueLengths::SHORTEST <= end)
            .then(|| (self.on.start() + self.start as i64, end - self.start))
    }

    /// Takes the index's answer to [`Self::next_lookup`]: the length from which the text there is
    /// unique, if any. Returns the seed that this gives, along the read as sequenced.
    #[inline(always)]
    pub fn take_length(
        &mut self,
        context: &Context<'_>,
        read: &PackedRead,
        len: Option<usize>,
    ) -> Option<Range<usize>> {
        let Some(len) = len else {
            let tried = UniqueLengths::LONGEST.min(self.place.aligned.end - self.start);
            self.longest = self.longest.max(tried - tried % SPACING);
            self.start += tried.next_multiple_of(SPACING);
            return None;
        };
        self.longest = self.longest.max(len);
        let (start, end) = (self.start, self.start + len);
        let equal_to = if self.place.is_exact {
            end
        } else {
            first_difference(context, read, self.on, start..end)
        };
        // In a diverged sample a difference spoils every other stretch, so no branch depends on it.
        let is_seed = equal_to >= end;
        self.start = rounded(self.on, end.min(equal_to + 1));
        self.free = select_unpredictable(is_seed, end, self.free);
        let first = select_unpredictable(self.on.reverse(), read.len() - end, start);
        let cost = cheapest_mismatch(context, read, first..first + len);
        self.found.bound += select_unpredictable(is_seed, cost, 0);
        is_seed.then_some(first..first + len)
    }
}

/// The first offset from `at` on whose position the index has a length for.
#[inline(always)]
fn rounded(on: Diagonal, at: usize) -> usize {
    at + (-on.start() - at as i64) as usize % SPACING
}

/// The first offset in `span` at which the read has an N, or differs from the text. If there is
/// none, it is past `span`.
#[inline(always)]
fn first_difference(
    context: &Context<'_>,
    read: &PackedRead,
    on: Diagonal,
    span: Range<usize>,
) -> usize {
    let mut at = span.start;
    loop {
        let theirs = context.reference.text.word(on.start() + at as i64);
        let marks = read.mismatch_mask(on.reverse(), at, theirs);
        let equal = marks.trailing_zeros() as usize / 2;
        if span.end <= at + 32 || equal < 32 {
            return at + equal;
        }
        at += 32;
    }
}

impl Seeds {
    /// The unique seeds of the place on these `diagonals`, if it was the last to give any.
    #[inline(always)]
    pub fn unique(&self, diagonals: [Diagonal; 2]) -> Option<UniqueSeeds> {
        self.unique.filter(|&(on, _)| on == diagonals).map(|(_, found)| found)
    }

    /// Takes `scan` to its end, and lifts the bound by its seeds.
    #[inline(always)]
    pub fn add_unique(&mut self, context: &Context<'_>, read: &PackedRead, scan: &mut UniqueScan) {
        while let Some((position, room)) = scan.next_lookup() {
            scan.take_length(context, read, context.unique.at(position, room));
        }
        self.unique = Some((scan.place.diagonals, scan.found));
        // If the scan adds nothing, backward search is left to judge whether the read is
        // repetitive: it can tell one other copy from a family.
        if scan.bound() > self.bound {
            let growth =
                scan.longest.saturating_sub(context.limits.seeds.first().min_hit_len + ROUNDING);
            self.repeats.extra_bases = self.repeats.extra_bases.max(growth);
            self.bound = scan.bound();
        }
    }
}

#[cfg(test)]
mod tests {
    use rand::rngs::SmallRng;
    use rand::{Rng, SeedableRng};

    use super::*;
    use crate::testing::*;

    #[test]
    fn each_seed_occurs_just_once_and_none_overlap() {
        let genome = Genome::with_copy(&[30, 55]);
        let (context, mut rng) = (genome.context(), SmallRng::seed_from_u64(1));
        let strands = [genome.bases.clone(), reversed(&genome.bases)].concat();
        let mut seeds = 0;
        for _ in 0..400 {
            let (start, reverse) = (rng.random_range(900..1100), rng.random());
            let (cut, deleted) = (start + rng.random_range(0..100), rng.random_range(0..2) * 5);
            let parts = [&genome.bases[start..cut], &genome.bases[cut + deleted..]];
            let offsets = Vec::from_iter((0..100).filter(|_| rng.random_bool(0.02)));
            let mut bases = changed(&parts.concat()[..100], &offsets);
            offsets.iter().step_by(3).for_each(|&offset| bases[offset] = b'N');
            let bases = if reverse { reversed(&bases) } else { bases };
            let place = AlignedSpan {
                diagonals: [start, start + deleted].map(|at| Diagonal::new(at as i64, reverse)),
                aligned: 0..100,
                is_exact: offsets.is_empty() && deleted == 0,
            };
            let (read, mut searched) = (packed(&bases), Seeds::default());
            searched.pass.cursor = rng.random_range(0..3) * 15;
            let mut is_used = Vec::from_iter((0..100).map(|at| at < searched.pass.cursor));
            let mut scan = UniqueScan::new(&context, &read, &searched, place, i32::MAX);
            while let Some((position, room)) = scan.next_lookup() {
                let len = context.unique.at(position, room);
                let Some(span) = scan.take_length(&context, &read, len) else { continue };
                let seed = &bases[span.clone()];
                assert_eq!(strands.windows(seed.len()).filter(|&other| other == seed).count(), 1);
                assert!(span.into_iter().all(|at| !std::mem::replace(&mut is_used[at], true)));
                seeds += 1;
            }
        }
        assert!(seeds > 600, "{seeds}");
    }

    #[test]
    fn an_exact_copy_leaves_no_seed_and_is_no_sign_of_a_repeat() {
        let bound = |genome: Genome| {
            let diagonals = [Diagonal::new(1000, false); 2];
            let place = AlignedSpan { diagonals, aligned: 0..100, is_exact: true };
            let (read, mut seeds) = (packed(&genome.bases[1000..1100]), Seeds::default());
            let context = genome.context();
            let mut scan = UniqueScan::new(&context, &read, &seeds, place, 50);
            seeds.add_unique(&context, &read, &mut scan);
            (seeds.bound(), seeds.is_repetitive())
        };
        assert_eq!(bound(Genome::unique()), (2 * 29, false));
        assert_eq!(bound(Genome::with_copy(&[40])), (29, true));
        assert_eq!(bound(Genome::with_copy(&[])), (0, false));
    }
}
