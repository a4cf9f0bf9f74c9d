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

use std::cell::LazyCell;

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
use crate::pair::{InsertSizes, Mates, Pairing, Pairings, PlannedRescue, Rescuer};
use crate::profile::Profile;

/// With this margin, a read is taken to have no unseen place beside a poor diagonal of its mate.
const SURE_ENOUGH: i32 = 20;
/// A margin is an estimate. Less this much, it stands in for the lead of a bound.
const MARGIN_DOUBT: i32 = 20;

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
        let requested = plan.len();
        if settled_fragment(self.sizes, reads).is_none() {
            self.request_work(reads, number, plan, extender, profile);
        }
        if plan.len() == requested && reads.iter().any(|query| query.candidates.has_postponed()) {
            self.forget_unpaired_postponed(reads);
        }
    }

    #[inline(always)]
    fn request_work(
        &mut self,
        reads: &mut [Query; 2],
        number: usize,
        plan: &mut Plan,
        extender: &mut Extender,
        profile: &mut Profile,
    ) {
        let mut best = self.pairings.collect(self.sizes, candidates_of(reads));
        if self.defer_rescue(reads, best, number, plan) {
            return;
        }
        if self.find_anchors(reads, best) {
            let before = candidates_of(reads).map(Candidates::change_count);
            let both_fit_poorly = reads.iter().all(|query| query.fits_poorly(self.context));
            self.rescuer.planned.sort_unstable();
            self.rescuer.planned.truncate(poor_fit::rescues(&self.context.limits, both_fit_poorly));
            let [first, second] = &mut *reads;
            let mates = Mates {
                reads: [&first.read, &second.read],
                places: [&mut first.candidates, &mut second.candidates],
            };
            self.rescuer.rescue(self.context, self.sizes, mates, best, extender, profile);
            if candidates_of(reads).map(Candidates::change_count) != before {
                reads.iter_mut().for_each(|query| query.add_unique_seeds(self.context));
                best = self.pairings.collect(self.sizes, candidates_of(reads));
                if self.defer_rescue(reads, best, number, plan) {
                    return;
                }
            }
        }
        match best {
            Some(best) if best.proper => self.seed_further(reads, best, number, plan),
            _ => {
                // Each read on its own first. Then, if the mates still lie apart, a pairing that
                // is worse for both reads could win yet.
                let requested = plan.len();
                single::plan(self.context, &mut reads[0], number, plan);
                single::plan(self.context, &mut reads[1], number + 1, plan);
                if let Some(best) = best.filter(|_| plan.len() == requested)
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
    fn forget_unpaired_postponed(&mut self, reads: &mut [Query; 2]) {
        let best = self.pairings.collect(self.sizes, candidates_of(reads));
        let Some(best) = best.filter(|best| best.proper) else { return };
        let reach = self.sizes.reach(reads[0].read.len().max(reads[1].read.len())) as u64;
        for mate in 0..2 {
            let [first, second] = &mut *reads;
            let (own, other) = if mate == 0 { (first, second) } else { (second, first) };
            let place = &other.candidates[best.candidates[1 - mate]];
            if own.candidates.has_postponed()
                && other.placement(self.context, place).margin() >= SURE_ENOUGH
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
        best: Option<Pairing>,
        number: usize,
        plan: &mut Plan,
    ) -> bool {
        let Some(best) = best.filter(|best| best.proper) else { return false };
        self.is_perfect_tie(best) || self.continue_first_pass(reads, best, number, plan)
    }

    /// Whether both reads match perfectly, and so does a tied pairing. MAPQ is then 0 regardless.
    #[inline(always)]
    fn is_perfect_tie(&self, best: Pairing) -> bool {
        self.pairings.len() > 1
            && best.cost == best.fragment_cost
            && self.pairings.lead(best) == Some(0)
    }

    /// What the sum of the two bounds lacks, to rule out case 1.
    #[inline(always)]
    fn missing_bound(&self, reads: &[Query; 2], best: Pairing) -> i32 {
        let lead =
            |i: usize| reads[i].seeds.bound() - reads[i].candidates[best.candidates[i]].fit.cost;
        let together = best.fragment(self.sizes, candidates_of(reads)).together(lead(0), lead(1));
        best.fragment_cost / ANY_BASE_DISCOUNT + lead_wanted(self.pairings.lead(best), DECISIVE)
            - together
    }

    /// Requests first-pass seeds towards a decisive bound, from the read where they should take
    /// less work. Returns whether it requested any.
    #[inline(always)]
    fn continue_first_pass(
        &self,
        reads: &[Query; 2],
        best: Pairing,
        number: usize,
        plan: &mut Plan,
    ) -> bool {
        let (context, chosen) = (self.context, best.chosen(candidates_of(reads)));
        let in_first_pass = |mate: usize| reads[mate].seeds.pass().number == 0;
        // A read that fits far worse than its mate may well belong elsewhere, unless gaps are the cause.
        let worse = usize::from(chosen[1].fit.cost > chosen[0].fit.cost);
        let goal = best.cost
            - 2 * chosen[1 - worse].fit.cost
            - self.sizes.apart
            - chosen[worse].fit.gap_cost;
        if best.proper
            && in_first_pass(worse)
            && reads[worse].seeds.bound() < goal
            && plan.seed_towards(context, &reads[worse], number + worse, goal)
        {
            return true;
        }

        let missing = bound_wanted(self.missing_bound(reads, best), || {
            margin_together(
                placements(context, reads, best).each_ref(),
                best.fragment(self.sizes, candidates_of(reads)),
            )
        });
        if missing <= 0 {
            return false;
        }
        let is_open = |&mate: &usize| {
            in_first_pass(mate) && reads[mate].seeds.has_room(context, &reads[mate].read)
        };
        let expected_work = |&mate: &usize| {
            let seeds = &reads[mate].seeds;
            let spare = seeds.bound() - chosen[mate].fit.cost;
            seeds.last().map_or(0, |seed| seed.span().len() as i32) + spare / 4
        };
        (0..2).filter(is_open).min_by_key(expected_work).is_some_and(|mate| {
            let goal = reads[mate].seeds.bound() + missing;
            plan.seed_towards(context, &reads[mate], number + mate, goal)
        })
    }

    /// Requests costlier seeds if cases 1 or 3 are still in doubt.
    #[inline(always)]
    fn seed_further(&self, reads: &mut [Query; 2], best: Pairing, number: usize, plan: &mut Plan) {
        let context = self.context;
        let placed = placements(context, reads, best);
        let fragment = best.fragment(self.sizes, candidates_of(reads));
        let wanted =
            lead_wanted(self.pairings.lead(best), context.limits.target_mapq) - NO_RIVAL_PRIOR;
        let together = margin_together(placed.each_ref(), fragment) < wanted;
        let missing = self.missing_bound(reads, best);

        // The read that has taken less work so far goes first; the other may then not be needed.
        let spent =
            |query: &Query| (query.seeds.pass().number, query.seeds.repeats().known_copies());
        let first = usize::from(spent(&reads[1]) < spent(&reads[0]));
        for mate in [first, 1 - first] {
            let apart = best.proper
                && margin_apart(&placed[mate], &placed[1 - mate].fit, fragment) < wanted;
            // Copies on ALT contigs lengthen a read's seeds, but must not cost it any MAPQ.
            let own_goal = placed[mate].fit.cost + lead_wanted(self.pairings.lead(best), DECISIVE);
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
    fn find_anchors(&mut self, reads: &mut [Query; 2], best: Option<Pairing>) -> bool {
        self.rescuer.planned.clear();
        if let Some(best) = best.filter(|_| self.pairings.len() > 1) {
            self.skip_paired_anchors(reads, best);
        }
        let wanted = best.map_or(DECISIVE, |best| lead_wanted(self.pairings.lead(best), DECISIVE));
        for mate in 0..2 {
            let (candidates, other_bound) =
                (&reads[mate].candidates, reads[1 - mate].seeds.bound());
            let Some(cheapest) = candidates.cheapest().map(|i| candidates[i].fit.cost) else {
                continue;
            };
            // How much more than its place in the best pairing an unseen place of the other read costs.
            let other_lead = LazyCell::new(|| {
                let Some(best) = best else { return 0 };
                let other = &reads[1 - mate];
                let place = &other.candidates[best.candidates[1 - mate]];
                let lead = other_bound - place.fit.cost;
                if !best.proper || lead >= DECISIVE {
                    return lead;
                }
                lead.max(other.placement(self.context, place).margin() - MARGIN_DOUBT)
            });
            // How much more than the best a pairing must cost that has this read at such a `cost`.
            let behind_best = |cost: i32| {
                let Some(best) = best else { return cost - cheapest };
                let (fragment, chosen) = (
                    best.fragment(self.sizes, candidates_of(reads)),
                    best.chosen(candidates_of(reads)),
                );
                fragment.together(cost - chosen[mate].fit.cost, *other_lead) - fragment.cost
            };
            for (candidate, anchor) in candidates.iter().enumerate() {
                let cost = anchor.fit.cost;
                let doubtful = match best {
                    // Any other place for the mate beside this one would be a tandem copy of the best.
                    Some(best) if best.proper && best.candidates[mate] == candidate => {
                        let (other, cost) = (&reads[1 - mate], best.cost - cost);
                        let place = &other.candidates[best.candidates[1 - mate]];
                        // With several differences, the bound may be of seeds that match nowhere.
                        let margin = || {
                            other.placement(self.context, place).margin()
                                - best.fragment_cost / ANY_BASE_DISCOUNT
                        };
                        let lead = match place.fit.cost > MISMATCH && !anchor.scanned {
                            true => margin(),
                            false => other_bound - cost / ANY_BASE_DISCOUNT,
                        };
                        lead + NO_TANDEM_PRIOR < DECISIVE
                    }
                    _ => !anchor.scanned && behind_best(cost) < wanted,
                };
                if doubtful && !anchor.scanned {
                    self.rescuer.planned.push(PlannedRescue {
                        behind: cost - cheapest,
                        mate,
                        candidate,
                    });
                }
            }
        }
        !self.rescuer.planned.is_empty()
    }
}
