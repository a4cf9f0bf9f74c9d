//! A single read: whether it is still in doubt.

use super::plan::Plan;
use super::policy::{Goal, bound_wanted, lead_wanted};
use super::query::Query;
use crate::context::Context;
use crate::mapq::constants::{DECISIVE, NO_RIVAL_PRIOR};

/// Asks for more work on the query numbered `number`, unless it is settled.
#[inline(always)]
pub fn plan(context: &Context<'_>, query: &mut Query, number: usize, plan: &mut Plan) {
    let Some(cheapest) = query.candidates.cheapest() else {
        plan.advance(context, query, number, Goal::AnyPlace);
        return;
    };
    let (best, bound) = (&query.candidates[cheapest], query.seeds.bound());
    let lead = query.candidates.rival_fits(cheapest).map(|rival| rival.cost - best.fit.cost).min();
    let goal = best.fit.cost + lead_wanted(lead, DECISIVE);
    let is_perfect_tie = best.fit.loss == 0 && lead == Some(0);
    if bound >= goal || is_perfect_tie {
        return;
    }
    let margin = || query.placement(context, best).margin_alone();
    // The first pass is cheap, so it goes on until the read is settled. A later pass runs only if
    // MAPQ would miss its target, or most copies are on ALT contigs.
    if query.seeds.pass().number == 0 && query.seeds.has_room(context, &query.read) {
        let more = bound_wanted(goal - bound, margin);
        if more > 0 {
            plan.seed_towards(context, query, number, bound + more);
        }
    } else if query.seeds.repeats().is_mostly_set_aside()
        || margin() + NO_RIVAL_PRIOR < lead_wanted(lead, context.limits.target_mapq)
    {
        plan.advance(context, query, number, Goal::Bound(goal));
    }
}
