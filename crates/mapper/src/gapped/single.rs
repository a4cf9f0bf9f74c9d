//! A single read: whether to search on, and which place to report.

use super::Context;
use super::candidate::Candidate;
use super::cut::Order;
use super::mapq::{self, Tempering};
use super::plan::Plan;
use super::proof::{self, NO_RIVAL_PRIOR, PROOF};
use super::query::Query;

/// An unseen place matters only if it could be this near to the best rival seen.
const BEYOND_RIVAL: i32 = 10;

/// A chosen candidate.
#[derive(Clone, Copy, Debug)]
pub(super) struct Choice {
    pub candidate: usize,
    pub mapq: u8,
}

/// How much of a lead over unseen places is worth working for, at most `cap`, when the best has
/// this `lead` over those seen.
#[inline(always)]
pub(super) fn lead_wanted(lead: Option<i32>, cap: i32) -> i32 {
    lead.map_or(cap, |lead| cap.min(lead + BEYOND_RIVAL))
}

#[inline(always)]
fn margin(context: &Context<'_>, query: &Query, best: &Candidate) -> i32 {
    proof::margin(context, query, best) - proof::suspicion(std::array::from_ref(query), [best])
}

/// Orders more work for the query numbered `number`, unless it is settled.
#[inline(always)]
pub(super) fn plan(context: &Context<'_>, query: &mut Query, number: usize, plan: &mut Plan) {
    let Some(best) = query.cheapest() else {
        if !plan.cut(context, query, number, Order::FIRST_HIT) {
            let doubtful = proof::margin_without_candidate(query) < context.limits.escalate_below;
            if doubtful || query.pass == 0 {
                plan.escalate(context, query, number, None);
            }
        }
        return;
    };
    let candidate = &query.candidates[best];
    let lead = query.rivals(best).map(|(_, rival)| rival.cost - candidate.cost).min();
    let goal = candidate.cost + lead_wanted(lead, PROOF);
    if query.bound >= goal || (candidate.loss == 0 && lead == Some(0)) {
        return;
    }
    // The first pass is cheap, so it goes on until there is a proof. Later ones need a reason.
    if query.pass == 0 && Plan::can_cut(context, query) {
        let more = proof::worth_cutting(goal - query.bound, || margin(context, query, candidate));
        if more > 0 {
            plan.cut_towards(context, query, number, query.bound + more);
        }
        return;
    }
    let margin = margin(context, query, candidate) + NO_RIVAL_PRIOR;
    if margin < lead_wanted(lead, context.limits.escalate_below)
        && !plan.cut_towards(context, query, number, goal)
    {
        plan.escalate(context, query, number, Some(goal));
    }
}

/// The likeliest candidate, and the chance that it is wrong.
#[inline(always)]
pub(super) fn choose(context: &Context<'_>, query: &Query) -> Option<Choice> {
    let (candidates, len) = (&query.candidates, query.read.len());
    let mut best = query.cheapest()?;
    let cost = candidates[best].cost;
    let equals = (0..candidates.len()).filter(|&i| candidates[i].cost == cost);
    if equals.clone().nth(1).is_some() {
        let hash = query.read.tie_hash();
        best = equals.min_by_key(|&i| query.lot(hash, i))?;
    }

    let chosen = &candidates[best];
    let mut odds = context.likelihood.weight(margin(context, query, chosen) + NO_RIVAL_PRIOR);
    if candidates.len() > 1 {
        let tempering = Tempering::new(cost - chosen.clip_cost, len);
        for (_, rival) in query.rivals(best) {
            if rival.cost == cost {
                return Some(Choice { candidate: best, mapq: 0 });
            }
            odds += context.likelihood.weight(
                tempering.apply(rival.cost - rival.allowance(chosen, &context.likelihood) - cost),
            );
        }
    }
    let limit = mapq::chance_limit(context, mapq::surprise(context, chosen, len), chosen.loss == 0);
    Some(Choice {
        candidate: best,
        mapq: mapq::from_odds(odds)
            .min(limit)
            .min(mapq::likeness_limit([(chosen, len)]))
            .min(mapq::part_limit(context, chosen, len)),
    })
}
