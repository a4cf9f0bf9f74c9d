//! Short reads, into which too few pieces fit for a proof.
//!
//! A search scheme finds every place within `k` mismatches directly, which proves as much as
//! `k + 1` pieces would. In a crowded repeat only the closest places are located, and the proof
//! shrinks to match.

use fmidx_index::with_fm;

use super::Context;
use super::effort::chance_length;
use super::proof::worth;
use super::query::{Piece, Query};
use crate::likelihood::MISMATCH;
use crate::profile::{Profile, Stage};
use crate::schemes::{Pattern, Searcher, Seed};

/// A read is short if it is less than this many chance matches long.
const FEW_PIECES: usize = 4;
/// More mismatches than this cost far more to search than the few reads that have them are worth.
const MOST_MISMATCHES: usize = 3;
/// The steps for one read, after which its remaining branches are taken as they are.
const WORK_CAP: u32 = 1000;
/// Each mismatch allowed lengthens a chance match by about this much.
const BASES_PER_MISMATCH: usize = 5;
/// A read whose pieces had to grow by more than this is crowded: every branch of its search lives
/// on. It is searched just beyond its best place, and only if that has fewer mismatches than this.
const CROWDED_GROWTH: usize = 6;
const CROWDED_MISMATCHES: i32 = 2;
/// Here a row is verified with gaps, so it pays to follow a branch until it has no more rows.
const NARROW_ROWS: u64 = 1;

/// What a scheme proves for each mismatch that it allows: a rival's may fall on any base.
#[inline(always)]
fn worth_of_mismatch(context: &Context<'_>, query: &Query) -> i32 {
    (worth(context, query, 0..query.read.len()) + MISMATCH) / 2
}

/// The mismatches with which a scheme should search next to lift the bound to `goal`, if any.
pub(super) fn mismatches_wanted(
    context: &Context<'_>,
    query: &Query,
    goal: Option<i32>,
) -> Option<u8> {
    let (len, by_chance) = (query.read.len(), chance_length(context.reference.bases()));
    // A clipped end must score more than a read, so much that its pieces will find it.
    let is_part = query.min_score > context.min_score(len);
    let is_short = (context.limits.passes[0].shortest..FEW_PIECES * by_chance).contains(&len);
    if is_part || !is_short || query.bound >= goal.unwrap_or(i32::MAX) {
        return None;
    }
    let mut most = (len.saturating_sub(by_chance) / BASES_PER_MISMATCH).min(MOST_MISMATCHES) as i32;
    if goal.is_some() && len >= 2 * by_chance && query.overgrowth > CROWDED_GROWTH {
        most = just_beyond_best(context, query);
        if most > CROWDED_MISMATCHES {
            return None;
        }
    }
    let wanted = goal.map_or(i32::from(query.searched_below).max(2), |goal| {
        (goal - 1) / worth_of_mismatch(context, query)
    });
    Some(wanted.clamp(0, most) as u8).filter(|&mismatches| mismatches >= query.searched_below)
}

/// The mismatches of a place's closest possible rivals, short of a tie.
fn just_beyond_best(context: &Context<'_>, query: &Query) -> i32 {
    query.best_loss / context.scoring.mismatch_loss() + 1
}

pub(super) struct ShortSearch {
    searcher: Searcher,
    codes: Vec<u8>,
    seeds: Vec<Seed>,
}

impl ShortSearch {
    pub fn new(context: &Context<'_>) -> Self {
        let mut searcher = Searcher::new(context.reference.bases());
        searcher.narrow_rows = NARROW_ROWS;
        Self { searcher, codes: vec![], seeds: vec![] }
    }

    /// Searches each query of `orders` with its number of mismatches, and adds what is to be located
    /// to `pieces`.
    pub fn run(
        &mut self,
        context: &Context<'_>,
        queries: &mut [Query],
        orders: &[(u32, u8)],
        pieces: &mut Vec<(u32, Piece)>,
        profile: &mut Profile,
    ) {
        self.codes.clear();
        for &(number, _) in orders {
            queries[number as usize].read.codes(false, &mut self.codes);
        }
        let mut rest = &self.codes[..];
        let patterns = orders.iter().map(|&(number, errors)| {
            let codes = rest.split_off(..queries[number as usize].read.len()).unwrap_or_default();
            Pattern { codes, errors, work_cap: WORK_CAP }
        });
        with_fm!(context.fm, fm => context.simd.run(
            #[inline(always)]
            || self.searcher.search(&fm, patterns)
        ));

        for (i, &(number, mismatches)) in orders.iter().enumerate() {
            let query = &mut queries[number as usize];
            self.seeds.clear();
            self.seeds.extend_from_slice(self.searcher.seeds(i));
            self.seeds.sort_unstable_by_key(|seed| {
                (
                    seed.errors,
                    seed.rows.len(),
                    seed.rows.start,
                    seed.offset,
                    seed.len,
                    seed.complemented,
                )
            });
            profile.count(
                Stage::Schemes,
                u64::from(query.searched_below == 0),
                self.seeds.len() as u64,
            );

            let (mut allowed, mut complete_below) = (context.limits.sampled_rows, mismatches + 1);
            for seed in &self.seeds {
                let (start, len) = (seed.offset, seed.len);
                let piece = Piece {
                    rows: seed.rows,
                    start,
                    end: start + len,
                    complemented: seed.complemented,
                    ..Piece::default()
                };
                if allowed > 0 {
                    pieces.push((number, piece));
                } else if i32::from(seed.errors) <= just_beyond_best(context, query) {
                    // Rivals that go unexamined still show how crowded the place is.
                    query.located =
                        query.located.saturating_add(seed.rows.len().min(u16::MAX.into()) as u32);
                }
                if seed.rows.len() > allowed {
                    complete_below = complete_below.min(seed.errors);
                }
                allowed = allowed.saturating_sub(seed.rows.len());
            }
            query.bound =
                query.bound.max(i32::from(complete_below) * worth_of_mismatch(context, query));
            query.searched_below = mismatches + 1;
        }
    }
}
