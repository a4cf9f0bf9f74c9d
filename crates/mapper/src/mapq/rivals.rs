//! The odds that a read's origin is one of the other places seen.

use super::Model;
use super::constants::*;
use super::evidence::{Fit, Mate, Placement};

impl Model {
    #[inline(always)]
    pub(super) fn rivals_alone(&self, best: &Placement, rivals: &[Fit]) -> f64 {
        if rivals.is_empty() {
            return 0.0;
        }
        let weight = self.discounted_odds(best.fit.differences(), best.read_len);
        rivals.iter().map(|rival| weight(self.lead(&best.fit, rival))).sum()
    }

    /// The weights of all the pairings that put the read at a place are added up: the proper ones,
    /// and those with any place of the mate, apart.
    #[inline(always)]
    pub(super) fn rivals_in_pair(&self, best: &Placement, rivals: &[Fit], mate: &Mate<'_>) -> f64 {
        if rivals.is_empty() {
            return 0.0;
        }
        let (fit, partner, fragment) = (&best.fit, &mate.best.fit, mate.fragment);
        let weight = self.discounted_odds(
            fit.differences() + partner.differences(),
            best.read_len + mate.best.read_len,
        );
        // Beside a rival, the mate may have scored just too little to be seen.
        let apart =
            (fragment.apart - fragment.cost).min(self.likelihood.of_points(mate.spare_points + 1));
        let anywhere: f64 =
            mate.places.iter().map(|place| weight(place.cost - partner.cost + apart)).sum();

        let mut here = anywhere;
        let mut elsewhere: f64 =
            rivals.iter().map(|rival| anywhere * weight(rival.cost - fit.cost)).sum();
        for pairing in mate.pairings {
            let lead =
                fragment.together(self.lead(fit, &pairing.read), self.lead(partner, &pairing.mate));
            *(if pairing.moves_read { &mut elsewhere } else { &mut here }) +=
                weight(lead + pairing.fragment_cost - fragment.cost);
        }
        elsewhere / here
    }

    /// How much more `rival` costs. Its clip may hide the same long gap that `best` has, in which
    /// case their scores tell them apart better than their costs.
    #[inline(always)]
    fn lead(&self, best: &Fit, rival: &Fit) -> i32 {
        let lead = rival.cost - best.cost;
        if rival.clip_cost == 0 || best.gap_cost == 0 {
            return lead;
        }
        lead.min(self.likelihood.of_points(rival.loss - best.loss).max(0))
    }

    /// The odds that a lead stands for, if the best place's `differences` lie in `len` bases. The
    /// more mismatches it has, the less one more says.
    #[inline(always)]
    fn discounted_odds(&self, differences: i32, len: usize) -> impl Fn(i32) -> f64 {
        // The rate of differences, as a multiple of the one that costs assume.
        let rate = (MISMATCH + differences) * PRIOR_BASES / (MISMATCH * (PRIOR_BASES + len as i32));
        let mismatch =
            (MISMATCH - CAUTION - DOUBLING * rate.max(1).ilog2() as i32).max(LEAST_MISMATCH);
        move |lead| self.likelihood.weight(lead * mismatch / MISMATCH)
    }
}
