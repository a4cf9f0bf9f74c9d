//! Short reads, into which too few exact seeds fit for a useful bound.
//!
//! A search scheme finds every place within `k` mismatches directly, which bounds as much as
//! `k + 1` seeds would. In a crowded repeat only the closest places are located, and the bound
//! shrinks to match.

use fmidx_index::with_fm;

use super::seeds::{Seed, Seeds, worth};
use crate::gapped::context::Context;
use crate::gapped::mapq::constants::MISMATCH;
use crate::packed::PackedRead;
use crate::schemes::{self, Pattern, Searcher};

/// A read is short if it is less than this many chance matches long.
const FEW_SEEDS: usize = 4;
/// More mismatches than this cost far more to search than the few reads that have them are worth.
const MOST_MISMATCHES: usize = 3;
/// The steps for one read, after which its remaining branches are taken as they are.
const WORK_CAP: u32 = 1000;
/// Each mismatch allowed lengthens a chance match by about this much.
const BASES_PER_MISMATCH: usize = 5;
/// A read whose seeds had to grow by more than this is crowded: every branch of its search lives
/// on. It is searched just beyond its best place, and only if that has fewer mismatches than this.
const CROWDED_GROWTH: usize = 6;
const CROWDED_MISMATCHES: i32 = 2;
/// Here a row is verified with gaps, so it pays to follow every branch to its end.
const NARROW_ROWS: u64 = 0;
/// So many steps show as much of a crowd of relatives as one row located does.
const STEPS_PER_ROW: u32 = 8;

/// What a scheme adds to the bound for each mismatch that it allows: a rival's may fall on any base.
#[inline(always)]
fn worth_of_mismatch(context: &Context<'_>, read: &PackedRead) -> i32 {
    (worth(context, read, 0..read.len()) + MISMATCH) / 2
}

/// The mismatches of the closest possible rivals of a place with `best_loss`, short of a tie.
fn just_beyond(context: &Context<'_>, best_loss: i32) -> i32 {
    best_loss / context.scoring.mismatch_loss() + 1
}

/// The mismatches with which a scheme should search next to lift the bound to `goal`, if any.
pub fn mismatches_wanted(
    context: &Context<'_>,
    read: &PackedRead,
    seeds: &Seeds,
    best_loss: i32,
    goal: Option<i32>,
) -> Option<u8> {
    let (len, by_chance) = (read.len(), context.chance_length);
    let is_short = (context.limits.passes[0].shortest..FEW_SEEDS * by_chance).contains(&len);
    if !is_short || seeds.bound >= goal.unwrap_or(i32::MAX) {
        return None;
    }
    let mut most = (len.saturating_sub(by_chance) / BASES_PER_MISMATCH).min(MOST_MISMATCHES) as i32;
    if goal.is_some() && len >= 2 * by_chance && seeds.repeats.overgrowth > CROWDED_GROWTH {
        most = just_beyond(context, best_loss);
        if most > CROWDED_MISMATCHES {
            return None;
        }
    }
    // A read with no place yet starts with fewer, the more matches its seeds foretell.
    let common = seeds.repeats.common;
    let first = match common.span().len() == len && common.rows.len() >= context.limits.sampled_rows
    {
        true => 0,
        false if seeds.repeats.overgrowth > CROWDED_GROWTH => 1,
        false => 2,
    };
    let wanted = goal.map_or(i32::from(seeds.searched_below).max(first), |goal| {
        (goal - 1) / worth_of_mismatch(context, read)
    });
    Some(wanted.clamp(0, most) as u8).filter(|&mismatches| mismatches >= seeds.searched_below)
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

    /// Searches each of `reads`, given its number of mismatches and whether it has an exact place.
    pub fn search<'r>(
        &mut self,
        context: &Context<'_>,
        reads: impl Iterator<Item = (&'r PackedRead, u8, bool)> + Clone,
    ) {
        self.codes.clear();
        self.mismatches.clear();
        for (read, mismatches, _) in reads.clone() {
            read.codes(false, &mut self.codes);
            self.mismatches.push(mismatches);
        }
        let mut rest = &self.codes[..];
        let patterns = reads.map(|(read, errors, has_exact_place)| {
            let codes = rest.split_off(..read.len()).unwrap_or_default();
            Pattern { codes, errors, work_cap: WORK_CAP, has_exact_place }
        });
        with_fm!(context.fm, fm => context.simd.run(
            #[inline(always)]
            || self.searcher.search(&fm, patterns)
        ));
    }

    /// Hands to `locate` what is worth it of the finds for read `number` of the last search, and
    /// lifts its bound. Returns how many finds there were.
    pub fn collect(
        &mut self,
        context: &Context<'_>,
        (number, read): (usize, &PackedRead),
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
        let (mut allowed, mut complete_below) = (context.limits.sampled_rows, seeds.searched_below);
        for &schemes::Seed { rows, offset, len, complemented, errors, .. } in &self.found {
            if allowed > 0 {
                locate(Seed {
                    rows,
                    start: offset,
                    end: offset + len,
                    complemented,
                    pass: 0,
                    worth: 0,
                });
            } else if i32::from(errors) <= just_beyond(context, best_loss) {
                // Rivals that go unexamined still show how crowded the place is.
                let unlocated = &mut seeds.repeats.unlocated;
                *unlocated = unlocated.saturating_add(rows.len().min(u16::MAX.into()) as u32);
            }
            if rows.len() > allowed {
                complete_below = complete_below.min(errors);
            }
            allowed = allowed.saturating_sub(rows.len());
        }
        // With a full sample of exact matches, places further off would not be located.
        if allowed == 0 && seeds.searched_below == 1 {
            seeds.searched_below = MOST_MISMATCHES as u8 + 1;
        }
        seeds.bound = seeds.bound.max(i32::from(complete_below) * worth_of_mismatch(context, read));
        self.found.len()
    }
}
