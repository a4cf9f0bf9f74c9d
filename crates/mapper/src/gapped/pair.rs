//! A pair of reads: whether to search on, for which read, and how.
//!
//! A pair is easier to prove than a read. A better pairing than the best one seen would need:
//!
//! 1. both reads at unseen places, which costs the *sum* of their bounds; or
//! 2. one read at a seen place and the other unseen beside it, which a look at the text settles; or
//! 3. one read at an unseen place far from the other, which few fragments are.
//!
//! So a read in unique sequence carries a mate that lies in a repeat.

use super::Context;
use super::library::Library;
use super::pairings::{NO_TANDEM_PRIOR, Pairing, Pairings};
use super::plan::Plan;
use super::proof::{self, NO_RIVAL_PRIOR, PROOF};
use super::query::Query;
use super::rescue::Rescuer;
use super::single::{self, lead_wanted};
use super::verify::Verifier;
use crate::profile::{Profile, Stage};

/// A pair whose reads are like none of their places gets this fraction of the usual rescues.
const STRANGERS_SHARE: usize = 16;
/// A read with this many places for each rescue allowed lies in a tandem repeat, and needs no more.
const ENOUGH_PLACES: usize = 4;

#[derive(Default)]
pub(super) struct PairPlanner {
    pub pairings: Pairings,
    rescuer: Rescuer,
    /// Candidates beside which to look: their cost over their read's best, the read, their index.
    anchors: Vec<(i32, usize, usize)>,
}

/// What planning needs besides the pair itself.
pub(super) struct Tools<'a, 'b> {
    pub context: &'a Context<'b>,
    pub library: &'a Library,
    pub verifier: &'a mut Verifier,
    pub profile: &'a mut Profile,
}

impl PairPlanner {
    /// Orders more work for the queries numbered `number` and `number + 1`, unless they are settled.
    #[inline(always)]
    pub fn plan(
        &mut self,
        tools: &mut Tools<'_, '_>,
        reads: &mut [Query; 2],
        number: usize,
        plan: &mut Plan,
    ) {
        let (context, library) = (tools.context, tools.library);
        self.pairings.collect(library, reads);
        let mut best = self.pairings.cheapest(library, reads);
        if let Some(best) = best.filter(|best| best.proper)
            && self.first_pass_goes_on(context, library, reads, best, number, plan)
        {
            return;
        }
        if self.rescue(tools, reads, best) {
            self.pairings.collect(library, reads);
            best = self.pairings.cheapest(library, reads);
            if let Some(best) = best.filter(|best| best.proper)
                && self.first_pass_goes_on(context, library, reads, best, number, plan)
            {
                return;
            }
        }
        match best {
            Some(best) if best.proper => self.escalate(context, library, reads, best, number, plan),
            _ => {
                // Each read on its own first. Then, if the mates still lie apart, a pairing that
                // is worse for both reads could win yet.
                let ordered = plan.len();
                single::plan(context, &mut reads[0], number, plan);
                single::plan(context, &mut reads[1], number + 1, plan);
                if let Some(best) = best.filter(|_| plan.len() == ordered)
                    && !self.first_pass_goes_on(context, library, reads, best, number, plan)
                {
                    self.escalate(context, library, reads, best, number, plan);
                }
            }
        }
    }

    /// The lead of `best` over the next proper pairing that moves both reads.
    #[inline(always)]
    fn lead(&self, best: Pairing) -> Option<i32> {
        let moves_both =
            |other: &&Pairing| (0..2).all(|mate| other.candidates[mate] != best.candidates[mate]);
        self.pairings.list.iter().filter(moves_both).map(|other| other.cost - best.cost).min()
    }

    /// What the two bounds must add up to, to rule out case 1.
    #[inline(always)]
    fn goal(&self, reads: &[Query; 2], best: Pairing) -> i32 {
        let fragment_cost = best.fragment_cost(reads);
        best.cost - fragment_cost + fragment_cost / 3 + lead_wanted(self.lead(best), PROOF)
    }

    /// Orders cheap pieces towards a proof, from the read that gives them more readily.
    #[inline(always)]
    fn first_pass_goes_on(
        &self,
        context: &Context<'_>,
        library: &Library,
        reads: &[Query; 2],
        best: Pairing,
        number: usize,
        plan: &mut Plan,
    ) -> bool {
        let chosen = best.chosen(reads);
        // A read that fits far worse than its mate may well belong elsewhere.
        let worse = usize::from(chosen[1].cost > chosen[0].cost);
        let goal = best.cost - 2 * chosen[1 - worse].cost - library.apart;
        if best.proper
            && reads[worse].pass == 0
            && reads[worse].bound < goal
            && plan.cut_towards(context, &reads[worse], number + worse, goal)
        {
            return true;
        }

        let missing = self.goal(reads, best) - reads[0].bound - reads[1].bound;
        let missing = proof::worth_cutting(missing, || {
            best.margins(context, reads).iter().sum::<i32>() - best.doubt(reads)
        });
        if missing <= 0 {
            return false;
        }
        let open =
            (0..2).filter(|&mate| reads[mate].pass == 0 && Plan::can_cut(context, &reads[mate]));
        let reluctance = |&mate: &usize| {
            let query = &reads[mate];
            let spare = query.bound - chosen[mate].cost;
            query.pieces.last().map_or(0, |piece| piece.span().len() as i32) + spare / 4
        };
        open.min_by_key(reluctance).is_some_and(|mate| {
            plan.cut_towards(context, &reads[mate], number + mate, reads[mate].bound + missing)
        })
    }

    /// Orders dearer pieces if cases 1 or 3 are still in doubt.
    #[inline(always)]
    fn escalate(
        &self,
        context: &Context<'_>,
        library: &Library,
        reads: &mut [Query; 2],
        best: Pairing,
        number: usize,
        plan: &mut Plan,
    ) {
        let chosen = best.chosen(reads);
        let costs = chosen.map(|chosen| chosen.cost);
        let excused = proof::shared_divergence(chosen[0], chosen[1]);
        let fragment_cost = best.fragment_cost(reads);
        let margins = best.margins(context, reads);
        let wanted = lead_wanted(self.lead(best), context.limits.escalate_below) - NO_RIVAL_PRIOR;
        let together = margins[0] + margins[1] - best.doubt(reads) < wanted;
        let missing = self.goal(reads, best) - reads[0].bound - reads[1].bound;

        // The read that has cost least so far goes first; the other may then not be needed.
        let first =
            usize::from((reads[1].pass, reads[1].located) < (reads[0].pass, reads[0].located));
        for mate in [first, 1 - first] {
            let alone =
                best.proper && margins[mate] + excused + library.apart - fragment_cost < wanted;
            if (together && missing > 0) || alone {
                let (query, number) = (&mut reads[mate], number + mate);
                let goal =
                    if together { query.bound + missing.max(1) } else { costs[mate] + PROOF };
                if plan.cut_towards(context, query, number, goal)
                    || plan.escalate(context, query, number, Some(goal))
                {
                    return;
                }
            }
        }
    }

    /// Settles case 2 for the candidates where it matters. Returns whether it looked anywhere.
    #[inline(always)]
    fn rescue(
        &mut self,
        tools: &mut Tools<'_, '_>,
        reads: &mut [Query; 2],
        best: Option<Pairing>,
    ) -> bool {
        self.anchors.clear();
        let wanted = best.map_or(PROOF, |best| lead_wanted(self.lead(best), PROOF));
        for mate in 0..2 {
            let Some(cheapest) = reads[mate].cheapest().map(|i| reads[mate].candidates[i].cost)
            else {
                continue;
            };
            let ceiling = best.map_or(cheapest, |best| best.cost - reads[1 - mate].bound) + wanted;
            for (i, anchor) in reads[mate].candidates.iter().enumerate() {
                let doubtful = match best {
                    // Any other place for the mate beside this one would be a tandem copy of the best.
                    Some(best) if best.proper && best.candidates[mate] == i => {
                        reads[1 - mate].bound - (best.cost - anchor.cost) / 3 + NO_TANDEM_PRIOR
                            < PROOF
                    }
                    _ => anchor.cost < ceiling,
                };
                if doubtful && !anchor.mate_sought {
                    self.anchors.push((anchor.cost - cheapest, mate, i));
                }
            }
        }
        if self.anchors.is_empty() {
            return false;
        }
        self.scan_anchors(tools, reads, best);
        true
    }

    fn scan_anchors(
        &mut self,
        tools: &mut Tools<'_, '_>,
        reads: &mut [Query; 2],
        best: Option<Pairing>,
    ) {
        let Tools { context, library, verifier, profile } = tools;
        let interrupted = profile.enter(Stage::Rescue);
        let first_time =
            reads.iter().all(|query| query.candidates.iter().all(|known| !known.mate_sought));
        self.anchors.sort_unstable();
        let share =
            if reads.iter().all(|query| context.is_stranger(query)) { STRANGERS_SHARE } else { 1 };
        self.anchors.truncate(context.limits.rescues.div_ceil(share));
        profile.count(Stage::Rescue, u64::from(first_time), self.anchors.len() as u64);
        for &(_, mate, i) in &self.anchors {
            Rescuer::prefetch(
                context,
                library,
                (mate, &reads[mate].candidates[i]),
                reads[1 - mate].read.len(),
            );
        }

        let loss_of = |reads: &[Query; 2], pairing: Pairing| {
            let own: i32 = pairing.chosen(reads).iter().map(|chosen| chosen.loss).sum();
            own + if pairing.proper { 0 } else { context.likelihood.in_points(library.apart) }
        };
        let mut best_loss = best.map_or(i32::MAX / 2, |best| loss_of(reads, best));
        for &(_, mate, i) in &self.anchors {
            if reads[1 - mate].candidates.len() >= ENOUGH_PLACES * context.limits.rescues {
                continue;
            }
            reads[mate].candidates[i].mate_sought = true;
            let (anchor, query) = (reads[mate].candidates[i].clone(), &mut reads[1 - mate]);
            let usual = query.min_score;
            query.min_score = context.min_score_beside_mate(query.read.len());
            if query.candidates.is_empty() {
                // A place that was turned down may score enough here.
                query.examined.clear();
                query.best_loss = context.max_loss(query);
            }
            let limit =
                (best_loss + context.rival_range - anchor.loss).min(context.max_loss(query));
            let diagonals = self.rescuer.scan(context, library, (mate, &anchor), query, limit);
            let known = query.candidates.len();
            verifier.examine(
                context,
                query,
                (diagonals, diagonals.len()),
                limit - query.best_loss,
                profile,
            );
            query.min_score = usual;
            for found in &query.candidates[known..] {
                best_loss = best_loss.min(anchor.loss + found.loss);
            }
        }
        profile.enter(interrupted);
    }
}
