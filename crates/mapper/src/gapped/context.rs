//! What every stage needs to know: the index, the scores, and what follows from them.

use fmidx_index::Index;
use fmidx_index::internal::{AnyFm, Reference, Simd};

use super::candidate::Candidate;
use super::effort::{Limits, chance_length};
use super::likelihood::{Likelihood, phred};
use super::query::Query;
use crate::options::{Effort, Mode, Options, Scoring};
use crate::packed::PackedRead;

/// Places that score worse than the best by more than this many mismatches cannot affect MAPQ.
const RIVAL_MISMATCHES: i32 = 3;
/// A read needs to match half its length to be aligned, but never more than this.
const ALWAYS_ENOUGH: usize = 30;
/// Nor less than this many bases beyond what occurs by chance.
const BEYOND_CHANCE: usize = 3;
/// From this length on, an exact match is aligned even if it could be chance.
const SHORTEST_EXACT: usize = 15;

pub(super) struct Context<'a> {
    pub fm: AnyFm<'a>,
    pub reference: Reference<'a>,
    pub simd: Simd,
    pub scoring: Scoring,
    pub may_clip: bool,
    pub likelihood: Likelihood,
    pub limits: Limits,
    /// The loss of a one-base gap. No alignment that loses as little can gain from a gap.
    pub cheapest_gap: i32,
    /// How many points behind the best a place is still kept.
    pub rival_range: i32,
    /// How unlikely any one place is: the Phred value of one over the text's length.
    pub genome_cost: i32,
}

impl<'a> Context<'a> {
    pub fn new(index: &'a Index, options: &Options) -> Self {
        let (reference, scoring) = (index.reference(), options.scoring);
        let deletion = scoring.deletion_open + scoring.deletion_extend;
        Self {
            fm: index.fm(),
            reference,
            simd: Simd::detect(),
            scoring,
            may_clip: options.mode != Mode::EndToEnd,
            likelihood: Likelihood::new(scoring),
            limits: Limits::new(options.effort, reference.bases()),
            cheapest_gap: deletion
                .min(scoring.insertion_open + scoring.insertion_extend + scoring.matched),
            rival_range: RIVAL_MISMATCHES * (scoring.matched + scoring.mismatch) - 1,
            genome_cost: phred(0.5 / reference.bases() as f64).round() as i32,
        }
    }

    /// For finding as many places as can be, however far behind the best.
    pub fn for_listing(index: &'a Index, options: &Options) -> Self {
        let limits = Limits::new(Effort::VerySensitive, index.reference().bases());
        Self { limits, rival_range: i32::MAX / 4, ..Self::new(index, options) }
    }

    /// The lowest score at which a read of `len` bases counts as aligned.
    #[inline(always)]
    pub fn min_score(&self, len: usize) -> i32 {
        let bases =
            (len / 2).min(ALWAYS_ENOUGH).max(chance_length(self.reference.bases()) + BEYOND_CHANCE);
        let bases = if len >= SHORTEST_EXACT { bases.min(len) } else { bases };
        self.scoring.min_score.unwrap_or(bases as i32 * self.scoring.matched)
    }

    /// The highest loss of an alignment that reaches the query's lowest score.
    #[inline(always)]
    pub fn max_loss(&self, query: &Query) -> i32 {
        let clips = if self.may_clip { 2 * self.scoring.clip } else { 0 };
        self.scoring.matched * query.read.len() as i32 - query.min_score + clips
    }

    /// The longest gap that loses fewer than `points`, or 0.
    #[inline(always)]
    pub fn longest_gap(&self, points: i32) -> i32 {
        let extend = self.scoring.deletion_extend.min(self.scoring.insertion_extend);
        if points > self.cheapest_gap { (points - self.cheapest_gap) / extend + 1 } else { 0 }
    }

    /// Adds `candidate` to `query` if it scores enough.
    #[inline(always)]
    pub fn offer(&self, query: &mut Query, candidate: Candidate) {
        if candidate.score >= query.min_score {
            query.add(candidate);
        }
    }

    #[inline(always)]
    pub fn clip_penalty(&self, clips: [u32; 2]) -> i32 {
        self.scoring.clip * (i32::from(clips[0] > 0) + i32::from(clips[1] > 0))
    }

    #[inline(always)]
    pub fn clip_cost(&self, read: &PackedRead, reverse: bool, clips: [u32; 2]) -> i32 {
        if clips == [0, 0] {
            return 0;
        }
        let ends = [0..clips[0] as usize, read.len() - clips[1] as usize..read.len()];
        ends.into_iter()
            .map(|end| self.likelihood.clip(end.map(|offset| read.quality(reverse, offset))))
            .sum()
    }
}
