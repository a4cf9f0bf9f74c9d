//! Short reads, into which too few pieces fit for a proof.
//!
//! A search scheme finds every place within `k` mismatches directly, which proves as much as
//! `k + 1` pieces would. In a crowded repeat only the closest places are located, and the proof
//! shrinks to match.

use fmidx_index::with_fm;

use super::Context;
use super::effort::chance_length;
use super::likelihood::MISMATCH;
use super::proof::worth;
use super::query::{Piece, Query};
use crate::profile::{Profile, Stage};
use crate::schemes::{Pattern, Searcher, Seed};

/// A read is short if it is less than this many chance matches long.
const FEW_PIECES: usize = 4;
/// More mismatches than this cost far more to search than the few reads that have them are worth.
const MOST_MISMATCHES: usize = 3;
/// The steps for one read, after which its remaining branches are taken as they are.
const WORK_CAP: u32 = 2000;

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
    if len >= FEW_PIECES * by_chance
        || len < context.limits.passes[0].shortest
        || query.bound >= goal.unwrap_or(i32::MAX)
    {
        return None;
    }
    // In a repeat every branch of the search lives on, and pieces are the cheaper way.
    if goal.is_some() && len >= 2 * by_chance && query.overgrowth > context.limits.t[0] as usize {
        return None;
    }
    // With more, the read would match all over the genome.
    let most = (len.saturating_sub(by_chance) / 5).min(context.limits.t[3] as usize) as i32;
    let wanted = goal.map_or(i32::from(query.searched_below).max(2), |goal| {
        (goal - 1) / worth_of_mismatch(context, query)
    });
    Some(wanted.clamp(0, most) as u8).filter(|&mismatches| mismatches >= query.searched_below)
}

pub(super) struct ShortSearch {
    searcher: Searcher,
    codes: Vec<u8>,
    seeds: Vec<Seed>,
}

impl ShortSearch {
    pub fn new(context: &Context<'_>) -> Self {
        Self { searcher: Searcher::new(context.reference.bases()), codes: vec![], seeds: vec![] }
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
            Pattern { codes, errors, work_cap: context.limits.t[2] as u32 }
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
                let (start, len) = (seed.offset as u16, seed.len);
                let piece = Piece {
                    rows: seed.rows,
                    start,
                    end: start + len,
                    complemented: seed.complemented,
                    ..Piece::default()
                };
                if allowed > 0 {
                    pieces.push((number, piece));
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
