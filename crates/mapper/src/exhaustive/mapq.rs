//! MAPQ from the hits that a search found and the places that it ruled out.
//!
//! Each place is weighed by the chance of its differences. The best place competes with the others
//! up to the ranking's horizon, with places just beyond the horizon, and with the chance that the
//! read is not from this genome at all. MAPQ is the Phred value of their share of the weight.

use super::hit::{Hit, MISMATCH_PENALTY, Placement, Query, Rule};
use super::ranking::{Ranking, WEIGHED};
use crate::mapq::likelihood::phred;
use fmidx_record::MAX_MAPQ;

/// The places that a read is expected to have in the first stratum that was not searched.
const UNSEEN_PLACES: f32 = 0.2;
/// How much likelier than their mismatches say the other places are: a read with a gap, which no
/// place explains, may fit a copy better than its origin.
const CAUTION: f32 = 2.0;
/// The Phred value of one in four: the chance that a random base matches.
const RANDOM_BASE: f32 = 6.0206;
/// The prior odds that a read is not from the genome.
const FOREIGN_ODDS: f32 = 0.01;

/// The model, for one genome and one rule.
pub(super) struct Model {
    rule: Rule,
    text_len: f32,
}

fn odds(phred: f32) -> f32 {
    (phred * (-std::f32::consts::LOG2_10 / 10.0)).exp2()
}

impl Model {
    pub fn new(rule: Rule, bases: u64) -> Self {
        Self { rule, text_len: 2.0 * bases as f32 }
    }

    /// The MAPQ of read `mate` in the best of some places, and its best rival if one was seen.
    pub fn judge<T: Placement>(
        &self,
        ranking: &Ranking<T>,
        queries: &[Query],
        mate: usize,
    ) -> (u8, Option<Hit>) {
        let (best, horizon) = (&ranking.best()[0], ranking.horizon());
        let (cost, hit) = (best.cost(), &best.hits()[mate]);
        let relative = |penalty: u16| odds(f32::from(penalty) - f32::from(cost.penalty));
        let within = ranking.below(horizon + 1);
        let weighed = &ranking.best()[..within.min(WEIGHED as u64) as usize];

        let (mut own, mut others, mut rival) = (1.0, 0.0, None);
        for place in &weighed[1..] {
            let (other, other_cost) = (place.hits()[mate], place.cost());
            if (other.start, other.reverse) == (hit.start, hit.reverse) {
                own += relative(other_cost.penalty);
            } else if (other_cost.stratum, other_cost.quality_sum)
                == (cost.stratum, cost.quality_sum)
            {
                return (0, Some(other));
            } else {
                others += relative(other_cost.penalty);
                rival = rival.or(Some(other));
            }
        }
        if let Some(unweighed @ 1..) = within.checked_sub(WEIGHED as u64) {
            others += unweighed as f32 * relative(weighed[WEIGHED - 1].cost().penalty);
        }

        let unseen = (horizon + 1).min(self.rule.errors + 1 + cost.stratum - hit.cost.stratum);
        others += UNSEEN_PLACES * relative(u16::from(unseen) * MISMATCH_PENALTY);
        let bases: usize = queries.iter().map(|query| query.codes.len()).sum();
        let random_read = RANDOM_BASE * bases as f32;
        others += FOREIGN_ODDS * self.text_len * odds(random_read - f32::from(cost.penalty));
        // An infinite weight leaves no share, and so MAPQ 0.
        let mapq = -phred(f64::from(1.0 + own / (CAUTION * others)));
        (mapq.round().min(MAX_MAPQ.into()) as u8, rival)
    }
}
