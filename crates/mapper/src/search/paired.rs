//! A pair of reads: whether it is still in doubt, and which of the two to search further.
//!
//! A pair is easier to settle than a read. A better pairing than the best one seen would need:
//!
//! 1. both reads at unseen places, which costs the *sum* of their bounds, unless they overlap; or
//! 2. one read at a seen place and the other unseen beside it, which mate rescue settles; or
//! 3. one read at an unseen place far from the other, which few fragments are.
//!
//! So a read in unique sequence settles a mate that lies in a repeat. Comments below refer to these
//! as cases 1 to 3.

use super::choose::{placements, settled_fragment};
use super::plan::Plan;
use super::policy::{Goal, bound_wanted, lead_wanted, poor_fit};
use super::query::{Query, candidates_of};
use super::single;
use crate::context::Context;
use crate::extend::{Candidates, Extender};
use crate::mapq::constants::{
    ANY_BASE_DISCOUNT, DECISIVE, MISMATCH, NO_RIVAL_PRIOR, NO_TANDEM_PRIOR,
};
use crate::mapq::unseen::{margin_apart, margin_together};
use crate::mapq::{Fragment, Placement};
use crate::pair::{InsertSizes, Mates, Pairing, Pairings, PlannedRescue, Rescuer};
use crate::profile::Profile;

/// With this margin, a read is taken to have no unseen place beside a poor diagonal of its mate.
const SURE_ENOUGH: i32 = 20;
/// A margin is an estimate. Less this much, it stands in for the lead of a bound.
const MARGIN_DOUBT: i32 = 20;

/// The best pairing so far, and what each decision asks about it.
struct Best {
    pairing: Pairing,
    placed: [Placement; 2],
    fragment: Fragment,
    /// See [`Pairings::lead`].
    lead: Option<i32>,
}

impl Best {
    /// Whether both reads match perfectly, and so does a tied pairing. MAPQ is then 0 regardless.
    #[inline(always)]
    fn is_perfect_tie(&self) -> bool {
        self.pairing.cost == self.fragment.cost && self.lead == Some(0)
    }

    /// How much more than its place here an unseen place of a read must cost.
    #[inline(always)]
    fn lead_of_bound(&self, mate: usize) -> i32 {
        self.placed[mate].searched.bound - self.placed[mate].fit.cost
    }

    /// What the sum of the two bounds lacks, to rule out case 1.
    #[inline(always)]
    fn missing_bound(&self) -> i32 {
        self.fragment.cost / ANY_BASE_DISCOUNT + lead_wanted(self.lead, DECISIVE)
            - self.fragment.together(self.lead_of_bound(0), self.lead_of_bound(1))
    }
}

/// Plans for one pair after another.
pub struct Planner<'a> {
    pub context: &'a Context<'a>,
    pub sizes: &'a InsertSizes,
    pub pairings: &'a mut Pairings,
    pub rescuer: &'a mut Rescuer,
}

impl Planner<'_> {
    /// Requests more work for the queries numbered `number` and `number + 1`, unless they are settled.
    #[inline(always)]
    pub fn plan(
        &mut self,
        reads: &mut [Query; 2],
        number: usize,
        plan: &mut Plan,
        extender: &mut Extender,
        profile: &mut Profile,
    ) {
        let is_settled = settled_fragment(self.sizes, reads).is_some();
        if is_settled && !reads.iter().any(|query| query.candidates.has_postponed()) {
            return;
        }
        let (requested, mut best) = (plan.len(), self.best(reads));
        if !is_settled {
            self.request_work(reads, &mut best, number, plan, extender, profile);
        }
        if let Some(best) = best.as_ref().filter(|_| plan.len() == requested) {
            self.forget_unpaired_postponed(reads, best);
        }
    }

    /// Lists the pairings anew.
    #[inline(always)]
    fn best(&mut self, reads: &[Query; 2]) -> Option<Best> {
        let pairing = self.pairings.collect(self.sizes, candidates_of(reads))?;
        Some(Best {
            pairing,
            placed: placements(self.context, reads, pairing),
            fragment: pairing.fragment(self.sizes, candidates_of(reads)),
            lead: self.pairings.lead(pairing),
        })
    }

    /// Mate rescue is done at once, and `best` brought up to date.
    #[inline(always)]
    fn request_work(
        &mut self,
        reads: &mut [Query; 2],
        best: &mut Option<Best>,
        number: usize,
        plan: &mut Plan,
        extender: &mut Extender,
        profile: &mut Profile,
    ) {
        if self.defer_rescue(reads, best.as_ref(), number, plan) {
            return;
        }
        if self.find_anchors(reads, best.as_ref()) {
            let before = candidates_of(reads).map(Candidates::change_count);
            let both_fit_poorly = reads.iter().all(|query| query.fits_poorly(self.context));
            self.rescuer.planned.sort_unstable();
            self.rescuer.planned.truncate(poor_fit::rescues(&self.context.limits, both_fit_poorly));
            let [first, second] = &mut *reads;
            let mates = Mates {
                reads: [&first.read, &second.read],
                places: [&mut first.candidates, &mut second.candidates],
            };
            let pairing = best.as_ref().map(|best| best.pairing);
            self.rescuer.rescue(self.context, self.sizes, mates, pairing, extender, profile);
            if candidates_of(reads).map(Candidates::change_count) != before {
                reads.iter_mut().for_each(|query| query.add_unique_seeds(self.context));
                *best = self.best(reads);
                if self.defer_rescue(reads, best.as_ref(), number, plan) {
                    return;
                }
            } else if let Some(best) = best {
                // It may have met a lookalike.
                best.placed = placements(self.context, reads, best.pairing);
            }
        }
        match best {
            Some(best) if best.pairing.proper => self.seed_further(reads, best, number, plan),
            _ => {
                // Each read on its own first. Then, if the mates still lie apart, a pairing that
                // is worse for both reads could win yet.
                let requested = plan.len();
                single::plan(self.context, &mut reads[0], number, plan);
                single::plan(self.context, &mut reads[1], number + 1, plan);
                if let Some(best) = best.as_ref().filter(|_| plan.len() == requested)
                    && !self.continue_first_pass(reads, best, number, plan)
                {
                    self.seed_further(reads, best, number, plan);
                }
            }
        }
    }

    /// A postponed diagonal fits too poorly for case 3. So in a proper pair it matters only beside a
    /// place of the mate: one that was seen, unless the mate is in doubt.
    #[inline(always)]
    fn forget_unpaired_postponed(&self, reads: &mut [Query; 2], best: &Best) {
        let reach = self.sizes.reach(reads[0].read.len().max(reads[1].read.len())) as u64;
        for mate in 0..2 {
            let [first, second] = &mut *reads;
            let (own, other) = if mate == 0 { (first, second) } else { (second, first) };
            if own.candidates.has_postponed()
                && best.pairing.proper
                && best.placed[1 - mate].margin() >= SURE_ENOUGH
            {
                own.candidates.retain_postponed(|on| {
                    other
                        .candidates
                        .diagonals()
                        .any(|near| near.start().abs_diff(on.start()) <= reach)
                });
            }
        }
    }

    /// Whether a proper pair can do without mate rescue in this round: it is a perfect tie, or more
    /// first-pass seeds will help, which this then requests.
    #[inline(always)]
    fn defer_rescue(
        &self,
        reads: &[Query; 2],
        best: Option<&Best>,
        number: usize,
        plan: &mut Plan,
    ) -> bool {
        let Some(best) = best.filter(|best| best.pairing.proper) else { return false };
        best.is_perfect_tie() || self.continue_first_pass(reads, best, number, plan)
    }

    /// Requests first-pass seeds towards a decisive bound, from the read where they should take
    /// less work. Returns whether it requested any.
    #[inline(always)]
    fn continue_first_pass(
        &self,
        reads: &[Query; 2],
        best: &Best,
        number: usize,
        plan: &mut Plan,
    ) -> bool {
        let (context, placed) = (self.context, &best.placed);
        let in_first_pass = |mate: usize| reads[mate].seeds.pass().number == 0;
        // A read that fits far worse than its mate may well belong elsewhere, unless gaps are the cause.
        let worse = usize::from(placed[1].fit.cost > placed[0].fit.cost);
        let goal = best.pairing.cost
            - 2 * placed[1 - worse].fit.cost
            - self.sizes.apart
            - placed[worse].fit.gap_cost;
        if best.pairing.proper
            && in_first_pass(worse)
            && reads[worse].seeds.bound() < goal
            && plan.seed_towards(context, &reads[worse], number + worse, goal)
        {
            return true;
        }

        let missing = bound_wanted(best.missing_bound(), || {
            margin_together(placed.each_ref(), best.fragment)
        });
        if missing <= 0 {
            return false;
        }
        let is_open = |&mate: &usize| {
            in_first_pass(mate) && reads[mate].seeds.has_room(context, &reads[mate].read)
        };
        let expected_work = |&mate: &usize| {
            let last_len = reads[mate].seeds.last().map_or(0, |seed| seed.span().len());
            last_len as i32 + best.lead_of_bound(mate) / 4
        };
        (0..2).filter(is_open).min_by_key(expected_work).is_some_and(|mate| {
            let goal = reads[mate].seeds.bound() + missing;
            plan.seed_towards(context, &reads[mate], number + mate, goal)
        })
    }

    /// Requests costlier seeds if cases 1 or 3 are still in doubt.
    #[inline(always)]
    fn seed_further(&self, reads: &mut [Query; 2], best: &Best, number: usize, plan: &mut Plan) {
        let (context, placed, fragment) = (self.context, &best.placed, best.fragment);
        let wanted = lead_wanted(best.lead, context.limits.target_mapq) - NO_RIVAL_PRIOR;
        let together = margin_together(placed.each_ref(), fragment) < wanted;
        let missing = best.missing_bound();

        // The read that has taken less work so far goes first; the other may then not be needed.
        let spent =
            |query: &Query| (query.seeds.pass().number, query.seeds.repeats().known_copies());
        let first = usize::from(spent(&reads[1]) < spent(&reads[0]));
        for mate in [first, 1 - first] {
            let apart = fragment.proper
                && margin_apart(&placed[mate], &placed[1 - mate].fit, fragment) < wanted;
            // Copies on ALT contigs lengthen a read's seeds, but must not cost it any MAPQ.
            let own_goal = placed[mate].fit.cost + lead_wanted(best.lead, DECISIVE);
            let seeds = &reads[mate].seeds;
            let lacks_own_bound = seeds.repeats().is_mostly_set_aside() && seeds.bound() < own_goal;
            if (together && missing > 0) || apart || lacks_own_bound {
                let (query, number) = (&mut reads[mate], number + mate);
                let goal = match together && !lacks_own_bound {
                    true => query.seeds.bound() + missing.max(1),
                    false => placed[mate].fit.cost + DECISIVE,
                };
                if plan.advance(context, query, number, Goal::Bound(goal)) {
                    return;
                }
            }
        }
    }

    /// A rival needs no scan if its mate already lies beside it, and fits as well as in `best`.
    fn skip_paired_anchors(&self, reads: &mut [Query; 2], best: Pairing) {
        for pairing in self.pairings.iter() {
            for (ours, theirs) in [(0, 1), (1, 0)] {
                let cost = |of: &Pairing| reads[theirs].candidates[of.candidates[theirs]].fit.cost;
                if pairing.candidates[ours] != best.candidates[ours] && cost(pairing) <= cost(&best)
                {
                    reads[ours].candidates.mark_scanned(pairing.candidates[ours]);
                }
            }
        }
    }

    /// Plans a mate rescue beside each candidate for which case 2 is in doubt. Returns whether
    /// there are any.
    #[inline(always)]
    fn find_anchors(&mut self, reads: &mut [Query; 2], best: Option<&Best>) -> bool {
        self.rescuer.planned.clear();
        if let Some(best) = best.filter(|_| self.pairings.len() > 1) {
            self.skip_paired_anchors(reads, best.pairing);
        }
        let wanted = best.map_or(DECISIVE, |best| lead_wanted(best.lead, DECISIVE));
        for (mate, other) in [(0, 1), (1, 0)] {
            let candidates = &reads[mate].candidates;
            let Some(cheapest) = candidates.cheapest().map(|i| candidates[i].fit.cost) else {
                continue;
            };
            // How much more than the best a pairing must cost that has this read at such a `cost`,
            // and the other at an unseen place.
            let behind_best = |cost: i32| {
                let Some(best) = best else { return cost - cheapest };
                let mut lead = best.lead_of_bound(other);
                if best.pairing.proper && lead < DECISIVE {
                    lead = lead.max(best.placed[other].margin() - MARGIN_DOUBT);
                }
                best.fragment.together(cost - best.placed[mate].fit.cost, lead) - best.fragment.cost
            };
            for (candidate, anchor) in candidates.iter().enumerate().filter(|(_, it)| !it.scanned) {
                let cost = anchor.fit.cost;
                let doubtful = match best {
                    // Any other place for the mate beside this one would be a tandem copy of the best.
                    Some(Best { pairing, placed, .. })
                        if pairing.proper && pairing.candidates[mate] == candidate =>
                    {
                        let other = &placed[other];
                        // With several differences, the bound may be of seeds that match nowhere.
                        let lead = match other.fit.cost > MISMATCH {
                            true => other.margin() - pairing.fragment_cost / ANY_BASE_DISCOUNT,
                            false => {
                                other.searched.bound - (pairing.cost - cost) / ANY_BASE_DISCOUNT
                            }
                        };
                        lead + NO_TANDEM_PRIOR < DECISIVE
                    }
                    _ => behind_best(cost) < wanted,
                };
                if doubtful {
                    let behind = cost - cheapest;
                    self.rescuer.planned.push(PlannedRescue { behind, mate, candidate });
                }
            }
        }
        !self.rescuer.planned.is_empty()
    }
}
