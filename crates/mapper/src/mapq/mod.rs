//! MAPQ: how sure a read's place is, as a pure function of the [`Evidence`].
//!
//! `docs/internals/mapq.md` states the model, and [`constants`] holds every number in it.
//!
//! - [`likelihood`] gives each alignment its *cost*.
//! - [`rivals`] weighs the other places that were seen, and [`unseen`] those that were not.
//! - [`ceilings`] adds the doubts that no rival shows.
//!
//! Nothing here knows of the index or the search. The search asks this module what a place costs,
//! and whether what it has not seen could still matter.

mod ceilings;
pub(crate) mod constants;
mod evidence;
pub(crate) mod likelihood;
mod rivals;
#[cfg(test)]
mod tests;
pub(crate) mod unseen;

use fmidx_record::MAX_MAPQ;

use self::constants::{CHANCE_BASE, DISCORDANCE, SURE_BASES};
pub(crate) use self::evidence::{
    Evidence, Fit, Fragment, Mate, MatePlace, Placement, ProperPairing, Searched, SeedCosts,
};
use self::likelihood::{Likelihood, phred};
use crate::options::Scoring;

/// Lower odds of being wrong round to the highest MAPQ.
const CERTAIN: f64 = 1.1e-6;

/// What MAPQ depends on besides a read's own evidence.
pub(crate) struct Model {
    pub likelihood: Likelihood,
    /// The score of a matching base.
    matched: i32,
    /// The score that is never put down to chance, and the cost of a base that matches by chance.
    sure_score: i32,
    chance_base: i32,
    /// How unlikely any one place is: the Phred value of one over the length of both strands.
    genome_cost: i32,
    /// The percentage of bases at which the sample commonly differs from the reference.
    pub divergence: i32,
}

impl Model {
    /// For a reference of so many `bases`, in which a base that matches by chance costs `chance_base`.
    pub fn new(scoring: Scoring, bases: u64, chance_base: i32) -> Self {
        Self {
            likelihood: Likelihood::new(scoring),
            matched: scoring.matched,
            sure_score: SURE_BASES * scoring.matched * CHANCE_BASE / chance_base,
            chance_base,
            genome_cost: phred(0.5 / bases as f64).round() as i32,
            divergence: 0,
        }
    }

    /// The cost of two mates lying apart, relative to the commonest proper fragment, which costs
    /// `peak_cost`. Such fragments are rare, and the mate could be anywhere in the genome.
    pub fn apart(&self, peak_cost: i32) -> i32 {
        (DISCORDANCE + self.genome_cost - peak_cost).max(2 * DISCORDANCE)
    }

    #[inline(always)]
    pub fn mapq(&self, evidence: &Evidence<'_>) -> u8 {
        let Evidence { best, rivals, .. } = *evidence;
        let Some(mate) = &evidence.mate else { return self.alone(best, rivals) };
        if mate.tied {
            return 0;
        }
        let ceiling = match mate.fragment.proper {
            true => self.ceiling_in_pair([best, mate.best], rivals, mate.fragment),
            false => self.alone(best, rivals),
        };
        let odds = self.unseen_in_pair(best, mate) + self.rivals_in_pair(best, rivals, mate);
        from_odds(odds).min(ceiling)
    }

    /// The MAPQs of a proper pair with decisive bounds and no rivals: only the ceilings apply.
    #[inline(always)]
    pub fn mapq_of_settled_pair(
        &self,
        [one, other]: &[Placement; 2],
        fragment: Fragment,
    ) -> [u8; 2] {
        [
            self.ceiling_in_pair([one, other], &[], fragment),
            self.ceiling_in_pair([other, one], &[], fragment),
        ]
    }

    #[inline(always)]
    fn alone(&self, best: &Placement, rivals: &[Fit]) -> u8 {
        if rivals.iter().any(|rival| rival.cost == best.fit.cost) {
            return 0;
        }
        from_odds(self.unseen_alone(best) + self.rivals_alone(best, rivals))
            .min(self.ceiling_alone(best, rivals))
    }
}

/// The MAPQ of a place with these odds of being wrong.
#[inline(always)]
fn from_odds(odds: f64) -> u8 {
    if odds <= CERTAIN {
        MAX_MAPQ
    } else {
        phred(odds / (1.0 + odds)).round().min(MAX_MAPQ.into()) as u8
    }
}
