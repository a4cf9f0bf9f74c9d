//! A single read: whether to search on, and how.

use super::plan::{Plan, lead_wanted, worth_seeding};
use super::query::Query;
use crate::gapped::context::Context;
use crate::gapped::mapq::constants::{DECISIVE, NO_RIVAL_PRIOR};
use crate::gapped::mapq::unseen::margin_without_place;
use crate::gapped::seed::Order;

/// Orders more work for the query numbered `number`, unless it is settled.
#[inline(always)]
pub fn plan(context: &Context<'_>, query: &mut Query, number: usize, plan: &mut Plan) {
    let (bound, is_first_pass) = (query.seeds.bound(), query.seeds.pass().number == 0);
    let Some(cheapest) = query.candidates.cheapest() else {
        if !plan.seed(context, query, number, Order::FIRST_HIT)
            && (is_first_pass || margin_without_place(bound) < context.limits.escalate_below)
        {
            plan.escalate(context, query, number, None);
        }
        return;
    };
    let best = &query.candidates[cheapest];
    let lead =
        query.candidates.rivals(cheapest).map(|(_, rival)| rival.fit.cost - best.fit.cost).min();
    let goal = best.fit.cost + lead_wanted(lead, DECISIVE);
    if bound >= goal || (best.fit.loss == 0 && lead == Some(0)) {
        return;
    }
    let margin = || query.placement(context, best).margin_alone();
    // The first pass is cheap, so it goes on until the read is settled. Later ones need a reason.
    if is_first_pass && query.seeds.has_room(context, &query.read) {
        let more = worth_seeding(goal - bound, margin);
        if more > 0 {
            plan.seed_towards(context, query, number, bound + more);
        }
    } else if (query.seeds.repeats().is_mostly_set_aside()
        || margin() + NO_RIVAL_PRIOR < lead_wanted(lead, context.limits.escalate_below))
        && !plan.seed_towards(context, query, number, goal)
    {
        plan.escalate(context, query, number, Some(goal));
    }
}
