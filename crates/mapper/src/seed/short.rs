//! Short reads, into which too few exact seeds fit for a useful bound.
//!
//! A search scheme finds every place within `k` mismatches directly, which bounds as much as
//! `k + 1` seeds would. In a large repeat family only the closest places are located, and the bound
//! shrinks to match.

use fmidx_index::with_fm;

use super::seeds::{Seed, Seeds, cheapest_mismatch};
use crate::context::Context;
use crate::mapq::constants::MISMATCH;
use crate::packed::PackedRead;
use crate::schemes::{Match, WholeSearcher};

/// A read whose search has branched this often is allowed no further mismatch.
const WORK_CAP: u32 = 200;

/// What a scheme adds to the bound for each mismatch that it allows: a rival's may fall on any base.
#[inline(always)]
pub fn bound_per_mismatch(context: &Context<'_>, read: &PackedRead) -> i32 {
    (cheapest_mismatch(context, read, 0..read.len()) + MISMATCH) / 2
}

impl Seed {
    /// A match of the whole of `read`, to be located.
    #[inline(always)]
    pub fn whole(read: &PackedRead, &Match { rows, complemented, .. }: &Match) -> Self {
        Self { rows, end: read.len() as u16, complemented, ..Self::default() }
    }
}

#[derive(Clone, Copy)]
pub struct ShortRequest<'r> {
    pub read: &'r PackedRead,
    pub mismatches: u8,
    pub has_exact_place: bool,
}

pub struct ShortSearch {
    searcher: WholeSearcher,
    costs: Vec<u8>,
    /// Each request's [`bound_per_mismatch`].
    bounds: Vec<i32>,
    found: Vec<Match>,
}

impl ShortSearch {
    pub fn new(context: &Context<'_>) -> Self {
        Self {
            searcher: WholeSearcher::new(context.reference.bases()),
            costs: vec![],
            bounds: vec![],
            found: vec![],
        }
    }

    /// Runs a scheme for each of `requests`. [`Self::collect`] gives the results.
    pub fn search<'r>(
        &mut self,
        context: &Context<'_>,
        requests: impl Iterator<Item = ShortRequest<'r>>,
    ) {
        self.searcher.clear();
        self.bounds.clear();
        context.simd.run(
            #[inline(always)]
            || {
                let cost = |quality| context.model.likelihood.mismatch(quality) as u8;
                for ShortRequest { read, mismatches, has_exact_place } in requests {
                    self.costs.clear();
                    self.costs.extend(read.qualities().iter().map(|&quality| cost(Some(quality))));
                    self.costs.resize(read.len(), cost(None));
                    self.searcher.add(read, &self.costs, mismatches, has_exact_place);
                    self.bounds.push(bound_per_mismatch(context, read));
                }
            },
        );
        with_fm!(context.fm, fm => self.searcher.search(&fm, context.simd, WORK_CAP));
    }

    /// The matches with fewest mismatches for request `number` of the last search, which the caller
    /// must examine. Raises the read's bound.
    pub fn collect(
        &mut self,
        context: &Context<'_>,
        number: usize,
        seeds: &mut Seeds,
        best_loss: i32,
    ) -> &[Match] {
        let progress = self.searcher.progress(number as u16);
        self.found.clear();
        self.found.extend(self.searcher.matches(number as u16));
        self.found.sort_unstable_by_key(|found| {
            (found.mismatches, found.rows.len(), found.rows.start, found.complemented)
        });
        seeds.searched_below = progress.mismatches + 1;
        // Each branching shows a copy of some part of the read, as a located row would.
        seeds.repeats.unlocated += progress.work;
        let (mut allowed, mut complete_below) =
            (context.limits.subset_rows, progress.complete_below);
        let mut examined = 0;
        for &Match { rows, mismatches, .. } in &self.found {
            if allowed > 0 {
                examined += 1;
            } else if i32::from(mismatches) <= best_loss / context.scoring.mismatch_loss() + 1 {
                // Close rivals that go unexamined still show how many copies the place has.
                seeds.count_unlocated(rows.len());
            }
            if rows.len() > allowed {
                complete_below = complete_below.min(mismatches);
            }
            allowed = allowed.saturating_sub(rows.len());
        }
        // With a full subset of exact matches, places further off would not be located.
        if allowed == 0 && seeds.searched_below == 1 {
            seeds.searched_below = u8::MAX;
        }
        seeds.bound = seeds.bound.max(i32::from(complete_below) * self.bounds[number]);
        &self.found[..examined]
    }
}
