//! How unlikely an alignment is, on the Phred scale: its *cost*.
//!
//! A perfect match costs 0, and each 10 more makes a place ten times less likely to be the read's
//! origin. Scores are log-odds too, so the user's scores set the scale: a mismatch at a good base
//! costs 30, and one point of the default scores 6. Costs know two things that scores do not: a
//! mismatch at a poor base says little, and a long gap is not much rarer than a short one.

use fmidx_record::cigar::CigarOp;

use super::constants::*;
use crate::options::Scoring;

/// Costs beyond this are too small a weight to matter.
const NEGLIGIBLE: usize = 300;

pub(crate) struct Likelihood {
    scoring: Scoring,
    /// The cost of a mismatch, by Phred+33 quality.
    mismatch: [u8; 256],
    /// The table that `mismatch` holds unless qualities are ignored.
    stated: [u8; 256],
    weights: [f32; NEGLIGIBLE + 1],
}

impl Likelihood {
    pub fn new(scoring: Scoring) -> Self {
        let stated = std::array::from_fn(|quality| {
            let wrong = (10f64.powf(-(quality as f64 - 33.0) / 10.0) + VARIATION).min(0.75);
            (-10.0 * (wrong / 3.0 / (1.0 - wrong)).log10()).round() as u8
        });
        let weights = std::array::from_fn(|cost| 10f64.powf(-(cost as f64) / 10.0) as f32);
        Self { scoring, mismatch: stated, stated, weights }
    }

    /// Takes every base for one that has no quality, or uses the qualities again.
    pub fn ignore_qualities(&mut self, ignore: bool) {
        let default = self.stated[usize::from(b'!' + DEFAULT_QUALITY)];
        self.mismatch = if ignore { [default; 256] } else { self.stated };
    }

    /// Converts points of score to a cost.
    #[inline(always)]
    pub fn of_points(&self, points: i32) -> i32 {
        points * MISMATCH / self.scoring.mismatch_loss()
    }

    /// The points of score that come to `cost`.
    #[inline(always)]
    pub fn in_points(&self, cost: i32) -> i32 {
        cost * self.scoring.mismatch_loss() / MISMATCH
    }

    #[inline(always)]
    pub fn mismatch(&self, quality: Option<u8>) -> i32 {
        self.mismatch[usize::from(quality.unwrap_or(b'!' + DEFAULT_QUALITY))].into()
    }

    /// The cost of a mismatch that may fall on any one of these bases.
    pub fn average_mismatch(&self, qualities: &[u8]) -> i32 {
        let sum: f64 =
            qualities.iter().map(|&quality| self.weight(self.mismatch(Some(quality)))).sum();
        phred(sum / qualities.len() as f64) as i32
    }

    /// Gap lengths follow a power law, so each doubling costs what a further base does in scores.
    /// Inserted bases after the first also go unexplained.
    pub fn gap(&self, gap: CigarOp) -> i32 {
        let unexplained = gap.read_len().saturating_sub(1) as i32;
        self.of_points(
            self.scoring.gap(gap.op, 1 + gap.len.ilog2() as usize)
                + self.scoring.matched * unexplained,
        )
    }

    /// The cost of leaving out one end: the clip, and each base's lost match, weighted by quality.
    #[inline(always)]
    pub fn clip(&self, len: usize, qualities: Option<&[u8]>) -> i32 {
        let certainty = match qualities {
            Some(qualities) => qualities.iter().map(|&quality| self.mismatch(Some(quality))).sum(),
            None => len as i32 * self.mismatch(None),
        };
        if len == 0 {
            0
        } else {
            self.of_points(self.scoring.clip * MISMATCH + self.scoring.matched * certainty)
                / MISMATCH
        }
    }

    /// The odds that a cost stands for. It may be negative.
    #[inline(always)]
    pub fn weight(&self, cost: i32) -> f64 {
        let weight = f64::from(self.weights[(cost.unsigned_abs() as usize).min(NEGLIGIBLE)]);
        if cost < 0 { 1.0 / weight } else { weight }
    }
}

/// The cost of given odds.
pub(crate) fn phred(odds: f64) -> f64 {
    -10.0 * odds.log10()
}

/// The cost of each fragment length in a library whose lengths have this `mean` and `deviation`.
pub(crate) struct LengthCosts {
    mean: f64,
    spread: f64,
}

impl LengthCosts {
    pub fn new(mean: u32, deviation: u32) -> Self {
        Self { mean: mean.into(), spread: deviation.max(LEAST_DEVIATION).into() }
    }

    /// How much less likely than the commonest length `len` is, under Student's t.
    pub fn of(&self, len: u32) -> i32 {
        let z = (f64::from(len) - self.mean) / self.spread;
        (5.0 * (FRAGMENT_TAIL + 1.0) * (1.0 + z * z / FRAGMENT_TAIL).log10()).round() as i32
    }

    /// How unlikely the commonest length itself is: that bell is as wide as 2.6 deviations.
    pub fn peak(&self) -> i32 {
        phred(1.0 / (2.6 * self.spread)) as i32
    }
}
