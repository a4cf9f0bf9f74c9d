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
use crate::schemes::{self, Pattern, Searcher};

/// The most search steps for one read, after which its remaining branches are taken as they are.
const WORK_CAP: u32 = 1000;
/// Here a row is verified with gaps, so it pays to follow every branch to its end.
const NARROW_ROWS: u64 = 0;
/// As evidence that the read has copies, this many search steps count as one located row.
const STEPS_PER_ROW: u32 = 8;

/// What a scheme adds to the bound for each mismatch that it allows: a rival's may fall on any base.
#[inline(always)]
pub fn bound_per_mismatch(context: &Context<'_>, read: &PackedRead) -> i32 {
    (cheapest_mismatch(context, read, 0..read.len()) + MISMATCH) / 2
}

#[derive(Clone, Copy)]
pub struct ShortRequest<'r> {
    pub read: &'r PackedRead,
    pub mismatches: u8,
    pub has_exact_place: bool,
}

pub struct ShortSearch {
    searcher: Searcher,
    codes: Vec<u8>,
    /// The mismatches allowed to each read of the last search.
    mismatches: Vec<u8>,
    found: Vec<schemes::Seed>,
}

impl ShortSearch {
    pub fn new(context: &Context<'_>) -> Self {
        let mut searcher = Searcher::new(context.reference.bases());
        searcher.narrow_rows = NARROW_ROWS;
        Self { searcher, codes: vec![], mismatches: vec![], found: vec![] }
    }

    /// Runs a scheme for each of `reads`. [`Self::collect`] gives the results.
    pub fn search<'r>(
        &mut self,
        context: &Context<'_>,
        reads: impl Iterator<Item = ShortRequest<'r>> + Clone,
    ) {
        self.codes.clear();
        self.mismatches.clear();
        for ShortRequest { read, mismatches, .. } in reads.clone() {
            read.codes(false, &mut self.codes);
            self.mismatches.push(mismatches);
        }
        let mut rest = &self.codes[..];
        let patterns = reads.map(|ShortRequest { read, mismatches: errors, has_exact_place }| {
            let codes = rest.split_off(..read.len()).unwrap_or_default();
            Pattern { codes, errors, work_cap: WORK_CAP, has_exact_place }
        });
        with_fm!(context.fm, fm => context.simd.run(
            #[inline(always)]
            || self.searcher.search(&fm, patterns)
        ));
    }

    /// Gives `locate` the matches with fewest mismatches for read `number` of the last search, and
    /// raises its bound. Returns how many matches there were.
    pub fn collect(
        &mut self,
        context: &Context<'_>,
        number: usize,
        read: &PackedRead,
        seeds: &mut Seeds,
        best_loss: i32,
        mut locate: impl FnMut(Seed),
    ) -> usize {
        self.found.clear();
        self.found.extend_from_slice(self.searcher.seeds(number));
        self.found.sort_unstable_by_key(|find| {
            (
                find.errors,
                find.rows.len(),
                find.rows.start,
                find.offset,
                find.len,
                find.complemented,
            )
        });
        seeds.searched_below = self.mismatches[number] + 1;
        seeds.repeats.unlocated += self.searcher.work(number) / STEPS_PER_ROW;
        let (mut allowed, mut complete_below) = (context.limits.subset_rows, seeds.searched_below);
        for &schemes::Seed { rows, offset, len, complemented, errors, .. } in &self.found {
            if allowed > 0 {
                locate(Seed {
                    rows,
                    start: offset,
                    end: offset + len,
                    complemented,
                    pass: 0,
                    mismatch_cost: 0,
                });
            } else if i32::from(errors) <= best_loss / context.scoring.mismatch_loss() + 1 {
                // Close rivals that go unexamined still show how many copies the place has.
                let unlocated = &mut seeds.repeats.unlocated;
                *unlocated = unlocated.saturating_add(rows.len().min(u16::MAX.into()) as u32);
            }
            if rows.len() > allowed {
                complete_below = complete_below.min(errors);
            }
            allowed = allowed.saturating_sub(rows.len());
        }
        // With a full subset of exact matches, places further off would not be located.
        if allowed == 0 && seeds.searched_below == 1 {
            seeds.searched_below = u8::MAX;
        }
        seeds.bound =
            seeds.bound.max(i32::from(complete_below) * bound_per_mismatch(context, read));
        self.found.len()
    }
}
