//! The search schemes of a round: what short reads ask of them, and what becomes of the matches.
//!
//! Most matches of a short read in a repeat are rivals that cost more than its best place. For a
//! single read it does not matter where those are. The scheme says what their mismatches cost, so they
//! are counted without being located.

use super::plan::Plan;
use super::query::Query;
use crate::context::Context;
use crate::extend::Candidates;
use crate::mapq::Fit;
use crate::packed::PackedRead;
use crate::profile::{Profile, Stage};
use crate::reference::Target;
use crate::schemes::Match;
use crate::seed::{Seed, ShortRequest, ShortSearch};

/// A scheme for more mismatches may find a place twice, so its matches are not counted.
const MOST_COUNTED: u8 = 2;

/// Runs the schemes of `plan`, and adds to it the seeds that must be located.
pub fn run_schemes(
    context: &Context<'_>,
    short: &mut ShortSearch,
    queries: &mut [Query],
    plan: &mut Plan,
    profile: &mut Profile,
) {
    let requests = plan.schemes.iter().enumerate().map(|(turn, &(number, mismatches))| {
        if let Some(&(near, _)) = plan.schemes.get(turn + 2) {
            queries[near as usize].read.prefetch();
        }
        let Query { read, candidates, .. } = &queries[number as usize];
        let has_exact_place = candidates.iter().any(|place| place.fit.loss == 0);
        ShortRequest { read, mismatches, has_exact_place }
    });
    short.search(context, requests);
    for (i, (number, allowed)) in plan.schemes.drain(..).enumerate() {
        let Query { read, target, seeds, candidates, .. } = &mut queries[number as usize];
        let is_first = seeds.searched_below() == 0;
        let matches = short.collect(context, i, seeds, candidates.best_loss());
        profile.count(Stage::Schemes, is_first.into(), matches.len() as u64);

        let least = (allowed <= MOST_COUNTED && may_count(context, read, *target, candidates))
            .then(|| least_cost(context, candidates, matches))
            .flatten();
        candidates.counted.clear();
        for found in matches {
            let fit = fit(context, read, found);
            if least.is_some_and(|least| fit.cost > least) {
                let count = found.rows.len().min(context.limits.subset_rows);
                seeds.count_unlocated(count);
                if fit.score >= candidates.min_score() {
                    candidates.count_rivals(fit, count);
                }
            } else {
                plan.seeds.push((number, Seed::whole(read, found)));
            }
        }
    }
}

/// Whether each row of a match is a place of the read, and it does not matter where.
#[inline(always)]
fn may_count(
    context: &Context<'_>,
    read: &PackedRead,
    target: Target,
    candidates: &Candidates,
) -> bool {
    context.counts_rivals
        && candidates.is_single()
        && target.strands == [true; 2]
        && read.ambiguous_count() == 0
}

/// The least cost among the places, known or just found, that no gap or clip could improve.
#[inline(always)]
fn least_cost(context: &Context<'_>, candidates: &Candidates, matches: &[Match]) -> Option<i32> {
    let known = candidates.iter().filter(|place| place.fit.loss <= context.scoring.mismatch_loss());
    let found = matches.iter().filter(|found| found.mismatches <= 1);
    known.map(|place| place.fit.cost).chain(found.map(|found| found.cost.into())).min()
}

#[inline(always)]
fn fit(context: &Context<'_>, read: &PackedRead, found: &Match) -> Fit {
    let loss = i32::from(found.mismatches) * context.scoring.mismatch_loss();
    let score = context.scoring.matched * read.len() as i32 - loss;
    Fit { score, loss, cost: found.cost.into(), ..Fit::default() }
}
