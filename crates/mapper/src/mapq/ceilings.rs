//! Caps on MAPQ, for the ways to be wrong that no rival shows: a chance match, or a missing origin.

use fmidx_record::MAX_MAPQ;

use super::Model;
use super::constants::*;
use super::evidence::{Fit, Fragment, Placement};
use super::likelihood::phred;

const HIGHEST: i32 = MAX_MAPQ as i32;

impl Model {
    /// Whether a read without a proper mate fits too well for chance. Each aligned base is
    /// one chance in four, less the choice of where to put each mismatch, and where to start. If
    /// less than half the read is aligned, the `repeated` bases do not count: they may be the
    /// poly-A after an adapter.
    #[inline(always)]
    pub fn is_significant(
        &self,
        score: i32,
        aligned: usize,
        read_len: usize,
        repeated: impl FnOnce() -> usize,
    ) -> bool {
        if score >= self.sure_score {
            return true;
        }
        let lost = aligned as i32 * self.matched - score;
        let mismatches = f64::from(self.likelihood.of_points(lost)) / f64::from(MISMATCH);
        let choices = (3.0 * aligned as f64).powf(mismatches) * (read_len - aligned + 1) as f64;
        let informative = aligned - if 2 * aligned < read_len { repeated() } else { 0 };
        let surprise = self.chance_base * informative as i32 + phred(choices) as i32;
        (lost == 0 && aligned + UNTEMPLATED_BASES >= read_len)
            || surprise >= self.genome_cost + SIGNIFICANT
    }

    #[inline(always)]
    pub(super) fn ceiling_alone(&self, best: &Placement, rivals: &[Fit]) -> u8 {
        let paralogue = self.low_identity([best]).min(missing_copy(best, rivals));
        lowest([
            self.beyond_chance(self.surprise(best), best.fit.loss),
            paralogue,
            self.partial_alignment(best),
        ])
    }

    /// The ceiling for the first of `reads`, which are a proper pair.
    #[inline(always)]
    pub(super) fn ceiling_in_pair(
        &self,
        reads: [&Placement; 2],
        rivals: &[Fit],
        fragment: Fragment,
    ) -> u8 {
        let [read, mate] = reads;
        let mut surprise = fragment.together(self.surprise(read), self.surprise(mate));
        let mut paralogue = self.low_identity(reads);
        if fragment.is_one_read() {
            paralogue = paralogue.min(missing_copy(read, rivals));
        } else {
            // Chance may put the mate at any proper distance.
            surprise -= DOUBLING * fragment.lengths.ilog2() as i32;
        }
        let chance = self.beyond_chance(surprise, read.fit.loss + mate.fit.loss);
        lowest([chance, paralogue, self.partial_alignment(read)])
    }

    /// How unlikely it is that random sequence fits one given place as well as `read` does.
    #[inline(always)]
    fn surprise(&self, read: &Placement) -> i32 {
        // A clipped alignment could have begun anywhere in the read.
        let starts = if read.aligned.len() < read.read_len { read.read_len } else { 1 };
        self.chance_base * read.fit.score / self.matched - DOUBLING * starts.ilog2() as i32
    }

    /// Random sequence would match with such a `surprise` somewhere in a large enough genome.
    #[inline(always)]
    fn beyond_chance(&self, surprise: i32, loss: i32) -> i32 {
        surprise - self.genome_cost - if loss == 0 { 0 } else { CHANCE_PRIOR }
    }

    /// A loose match may be the nearest paralogue of an origin that the reference lacks, which no search
    /// can rule out. In a sample that is far from the reference, such matches are the rule.
    #[inline(always)]
    fn low_identity<const N: usize>(&self, reads: [&Placement; N]) -> i32 {
        let (mut cost, mut all_mismatched) = (0, 0);
        for read in reads {
            cost += read.fit.differences();
            all_mismatched += MISMATCH * read.aligned.len() as i32;
        }
        let excess = 100 * cost - (CLOSE_PERCENT + SCATTER * self.divergence) * all_mismatched;
        if excess <= 0 {
            return HIGHEST;
        }
        (HIGHEST - PER_PERCENT * excess / all_mismatched).max(LOOSE_MAPQ)
    }

    /// An alignment that explains only a small part of its read may be a paralogue of the origin. An
    /// adapter explains a clip at the 3' end, so that one does not count.
    #[inline(always)]
    fn partial_alignment(&self, best: &Placement) -> i32 {
        let bases = best.fit.score / self.matched;
        let mut ceiling = HIGHEST;
        if best.aligned.start as i32 >= PART_MARGIN {
            ceiling = bases - PART_MARGIN;
        }
        // Gaps that take half the score could as well be put elsewhere, and move the read with them.
        if best.fit.gap_cost > 0 && 2 * bases < best.aligned.end as i32 {
            ceiling = ceiling.min(LOOSE_MAPQ);
        }
        ceiling
    }
}

/// A reference seldom has every copy of a repeat. If the read differs from its place not much less
/// than the next copy does, it may well be of a copy that is missing.
#[inline(always)]
fn missing_copy(best: &Placement, rivals: &[Fit]) -> i32 {
    let fit = &best.fit;
    // A gap of any length is one difference.
    let differences = fit.differences() - (fit.gap_cost - MISMATCH).max(0);
    let unseen = (best.searched.located >= MANY_COPIES || best.searched.has_lookalike)
        .then_some(FAMILY_LEAD);
    let mut leads = rivals.iter().map(|rival| rival.cost - fit.cost).chain(unseen);
    if leads.any(|lead| lead <= CLEAR_LEAD_RATIO * differences) { LOOSE_MAPQ } else { HIGHEST }
}

#[inline(always)]
fn lowest([a, b, c]: [i32; 3]) -> u8 {
    a.min(b).min(c).clamp(0, HIGHEST) as u8
}
