//! The odds that a read's origin is among the places that have *not* been examined.
//!
//! Every occurrence of every seed has been examined. So any other place differs from the read
//! inside each seed, and, as the seeds of a pass do not overlap, costs at least one mismatch for
//! each: that sum is the *lower bound*. Once it is well above the best cost, the read is settled.
//!
//! Otherwise, the question is how likely it is that the true origin is still unseen. It would need
//! an error in every seed, which is a third as surprising as a mismatch at one given base. Where a
//! seed matches the best place, that place must also have, by accident, the very base that the
//! error made, which restores the full surprise. In its favour, the best place's own differences
//! would then be divergence between copies, and not errors. The balance of the three is the *margin*.

use super::Model;
use super::constants::*;
use super::evidence::{Fit, Fragment, Mate, Placement, SeedCosts};
use super::likelihood::Likelihood;

impl SeedCosts {
    /// Adds a seed that has these `qualities`, in which the cheapest mismatch costs `least`.
    #[inline(always)]
    pub fn add(
        &mut self,
        likelihood: &Likelihood,
        least: i32,
        qualities: Option<&[u8]>,
        matches_best: bool,
        is_aligned: bool,
    ) {
        // The origin would differ from the best place there, as likely at a good base as at a poor one.
        let poor = qualities.filter(|_| matches_best && least < POOR_SEED);
        let cost = poor.map_or(least, |qualities| likelihood.average_mismatch(qualities));
        let cost = cost * if matches_best { ANY_BASE_DISCOUNT } else { 1 };
        self.all += cost;
        self.aligned += if is_aligned { cost } else { 0 };
    }

    /// The costs of seeds that are aligned, match the best place, and have this `bound` together.
    #[inline(always)]
    pub fn matching(bound: i32) -> Self {
        Self { all: ANY_BASE_DISCOUNT * bound, aligned: ANY_BASE_DISCOUNT * bound }
    }

    /// These and `other` seeds, which do not overlap them.
    #[inline(always)]
    pub fn and(self, other: Self) -> Self {
        Self { all: self.all + other.all, aligned: self.aligned + other.aligned }
    }

    /// The seeds of two passes overlap, so only the stronger pass counts.
    #[inline(always)]
    pub fn or(self, other: Self) -> Self {
        Self { all: self.all.max(other.all), aligned: self.aligned.max(other.aligned) }
    }
}

impl Placement {
    /// Whether the bound says all: it is decisive, or the place is a perfect one in a repeat.
    #[inline(always)]
    pub fn is_decided_by_bound(&self) -> bool {
        (self.fit.cost == 0 && self.searched.repetitive)
            || (self.searched.bound - self.fit.cost >= DECISIVE && self.fit.clip_cost == 0)
    }

    /// How much less likely than this place an unseen origin is. It may be negative.
    #[inline(always)]
    pub fn margin(&self) -> i32 {
        let (fit, searched) = (&self.fit, &self.searched);
        let lead = searched.bound - fit.cost;
        // The more copies a read has been seen to have, the likelier it is to have one more.
        let copies_penalty = DOUBLING * (searched.located / MANY_COPIES + 1).ilog2() as i32
            + if lead < DECISIVE && searched.repetitive { IN_REPEAT } else { 0 };
        if self.is_decided_by_bound() {
            return lead - copies_penalty;
        }
        // An unseen place may be one for the whole read, or only for the bases that are aligned.
        let differences = fit.differences().min(MANY_DIFFERENCES);
        let mut estimate = searched.seeds.all - differences - fit.clip_cost.min(LONG_CLIP);
        if fit.clip_cost > LONG_CLIP / 2 {
            estimate = estimate.min(searched.seeds.aligned - differences);
        }
        (estimate / ANY_BASE_DISCOUNT).max(lead) - copies_penalty
    }

    /// The margin of a read that is placed without a mate.
    #[inline(always)]
    pub fn margin_alone(&self) -> i32 {
        self.margin() - mismatch_penalty_in_repeat([self])
    }
}

/// How unlikely it is that a read with no place, and this `bound`, has an origin all the same.
pub fn margin_without_place(bound: i32) -> i32 {
    (bound - LONG_CLIP - MANY_DIFFERENCES) / ANY_BASE_DISCOUNT
}

/// How much less likely than their places it is that both reads of a pair have unseen origins.
#[inline(always)]
pub fn margin_together(reads: [&Placement; 2], fragment: Fragment) -> i32 {
    fragment.together(reads[0].margin(), reads[1].margin())
        - if fragment.is_one_read() { SINGLE_DOUBT } else { 0 }
        - fragment.cost / ANY_BASE_DISCOUNT
        - mismatch_penalty_in_repeat(reads)
}

/// How much less likely than its place it is that `read` has an unseen origin far from its `mate`.
#[inline(always)]
pub fn margin_apart(read: &Placement, mate: &Fit, fragment: Fragment) -> i32 {
    // Differences that the mate has too point to a diverged sample, and not of a wrong place.
    let shared = read.fit.differences().min(mate.differences()).min(MANY_DIFFERENCES);
    read.margin() + shared / ANY_BASE_DISCOUNT + fragment.apart - fragment.cost
}

/// What is held against the places of a fragment's reads when each read has been seen to have other
/// places too. In a family of copies, many mismatches do point to a better one.
#[inline(always)]
fn mismatch_penalty_in_repeat<const N: usize>(reads: [&Placement; N]) -> i32 {
    if !reads.iter().all(|read| read.searched.has_other_places) {
        return 0;
    }
    let excess =
        |read: &&Placement| read.fit.differences() - read.fit.gap_cost - SUSPECT_DIFFERENCES;
    reads.iter().map(excess).sum::<i32>().max(0) / ANY_BASE_DISCOUNT
}

impl Model {
    #[inline(always)]
    pub(super) fn unseen_alone(&self, best: &Placement) -> f64 {
        let margin = best.margin_alone();
        let doubt = if margin < DECISIVE { SINGLE_DOUBT } else { 0 };
        self.likelihood.weight(margin - doubt + NO_RIVAL_PRIOR)
    }

    /// Unseen may be: both reads; this read, apart from its mate; this read, beside a place of its
    /// mate where the text was not scanned.
    #[inline(always)]
    pub(super) fn unseen_in_pair(&self, best: &Placement, mate: &Mate<'_>) -> f64 {
        let weight = |margin: i32| self.likelihood.weight(margin + NO_RIVAL_PRIOR);
        let mut odds = weight(margin_together([best, mate.best], mate.fragment))
            + weight(margin_apart(best, &mate.best.fit, mate.fragment));
        let (margin, fragment) = (best.margin(), mate.fragment);
        for place in mate.places.iter().filter(|place| !place.scanned) {
            let prior = if mate.fragment.proper && place.is_best { NO_TANDEM_PRIOR } else { 0 };
            let both = fragment.together(margin, place.cost - mate.best.fit.cost);
            odds += weight(both - fragment.cost / ANY_BASE_DISCOUNT + prior);
        }
        odds
    }
}
