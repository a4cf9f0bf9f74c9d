//! What every stage needs to know: the index, the scores, and what follows from them.

use std::ops::{Range, RangeInclusive};

use fmidx_index::Index;
use fmidx_index::internal::{AnyFm, Internals, Simd, UniqueLengths};

use crate::extend::ClipChooser;
use crate::mapq::Model;
use crate::options::{Effort, Mode, Options, Scoring};
use crate::packed::PackedRead;
use crate::reference::SearchedReference;
use crate::sample::Sample;
use crate::search::policy::Limits;

/// The reads in a *block*, each mate counting as one. They go through the stages together: enough
/// that even the few hard ones keep the memory busy, few enough that their state stays in the
/// cache. Even, so that a block holds whole pairs.
/// Each block may also revise the [`Sample`] for itself, so a change to this changes records.
pub const BLOCK_READS: usize = 512;
/// The longest read that is searched whole. Its scores must fit in 16 bits.
pub(crate) const MAX_QUERY_LEN: usize = 640;
/// Places that score worse than the best by more than this many mismatches cannot affect MAPQ.
const RIVAL_MISMATCHES: i32 = 3;
/// By default a read must score half its length, clamped to the [`chance_length`] plus this range.
/// On a human genome, the upper limit gives BWA-MEM's score of 30.
const BEYOND_CHANCE: RangeInclusive<usize> = 3..=13;
/// A read that lies beside its mate needs to score no more than this many matches.
const ENOUGH_BESIDE_MATE: i32 = 19;
/// From this length on, an exact match is aligned even if it could be chance.
pub(crate) const SHORTEST_EXACT: usize = 15;

/// The length from which a random sequence occurs less than once on the two strands of `bases`.
pub(crate) fn chance_length(bases: u64) -> usize {
    (2 * bases).max(1).ilog2() as usize / 2 + 1
}

pub(crate) struct Context<'a> {
    pub fm: AnyFm<'a>,
    pub reference: SearchedReference<'a>,
    pub unique: UniqueLengths<'a>,
    pub simd: Simd,
    pub scoring: Scoring,
    pub may_clip: bool,
    pub clips: ClipChooser,
    pub model: Model,
    pub limits: Limits,
    /// The loss of a one-base gap. No alignment that loses as little can gain from a gap.
    pub cheapest_gap: i32,
    /// How many points behind the best a place is still kept.
    pub rival_range: i32,
    /// Whether a rival may be counted without being located. It may if none is to be listed, nearly
    /// every row is a place, and a lone mismatch is never better clipped or put down to a gap.
    pub counts_rivals: bool,
}

impl<'a> Context<'a> {
    pub fn new(index: &'a Index, options: &Options, effort: Effort) -> Self {
        let (reference, scoring) = (SearchedReference::new(index, options), options.scoring);
        let by_chance = reference.as_rare_as(chance_length(reference.genome_bases));
        let deletion = scoring.deletion_open + scoring.deletion_extend;
        let insertion = scoring.insertion_open + scoring.insertion_extend + scoring.matched;
        let cheapest_gap = deletion.min(insertion);
        let lists_rivals = options.reporting.limit.is_some() && options.reporting.seen_only;
        Self {
            counts_rivals: !lists_rivals
                && reference.are_rows_places()
                && scoring.mismatch_loss() <= cheapest_gap.min(scoring.clip + scoring.matched),
            fm: index.fm(),
            unique: index.unique_lengths(),
            simd: Simd::detect(),
            scoring,
            may_clip: options.mode != Mode::EndToEnd,
            clips: ClipChooser::new(scoring),
            model: Model::new(scoring, reference.genome_bases, reference.chance_base()),
            limits: Limits::new(effort, reference.bases(), by_chance),
            cheapest_gap,
            rival_range: RIVAL_MISMATCHES * scoring.mismatch_loss() - 1,
            reference,
        }
    }

    /// For finding as many places as can be, however far behind the best.
    pub fn for_secondary(index: &'a Index, options: &Options) -> Self {
        Self { rival_range: i32::MAX / 4, ..Self::new(index, options, Effort::VerySensitive) }
    }

    /// Takes on what `sample` says of the reads' divergence and qualities.
    pub fn assume(&mut self, sample: &Sample) {
        self.model.divergence = sample.divergence.into();
        self.limits.set_diverged(sample.divergence > 0);
        self.model.likelihood.ignore_qualities(sample.ignores_qualities);
    }

    /// The lowest score at which a read of `len` bases counts as aligned.
    #[inline(always)]
    pub fn min_score(&self, len: usize) -> i32 {
        self.users_min_score(len).unwrap_or(self.default_min_score(len))
    }

    /// The user's minimum score, clamped to what a read of `len` bases can score. Clamping accepts
    /// the same alignments, and keeps sums from overflowing.
    #[inline(always)]
    fn users_min_score(&self, len: usize) -> Option<i32> {
        let (worst, perfect) =
            (-Scoring::MAX_PENALTY * len as i32, self.scoring.matched * len as i32);
        self.scoring.min_score.map(|score| score.clamp(worst, perfect + 1))
    }

    /// The minimum score if the user sets none.
    #[inline(always)]
    pub fn default_min_score(&self, len: usize) -> i32 {
        let by_chance = self.limits.chance_length;
        let bases =
            (len / 2).clamp(by_chance + BEYOND_CHANCE.start(), by_chance + BEYOND_CHANCE.end());
        let bases = if len >= SHORTEST_EXACT { bases.min(len) } else { bases };
        bases as i32 * self.scoring.matched
    }

    /// The lowest score beside an aligned mate, where there are few places for chance to pick from.
    #[inline(always)]
    pub fn min_score_beside_mate(&self, len: usize) -> i32 {
        self.users_min_score(len)
            .unwrap_or(self.min_score(len).min(ENOUGH_BESIDE_MATE * self.scoring.matched))
    }

    /// The highest loss at which a read of `len` bases reaches `min_score`.
    #[inline(always)]
    pub fn max_loss(&self, len: usize, min_score: i32) -> i32 {
        let clips = if self.may_clip { 2 * self.scoring.clip } else { 0 };
        self.scoring.matched * len as i32 - min_score + clips
    }

    /// The longest gap that loses fewer than `points`, or 0.
    #[inline(always)]
    pub fn longest_gap(&self, points: i32) -> i32 {
        let extend = self.scoring.deletion_extend.min(self.scoring.insertion_extend);
        if points > self.cheapest_gap { (points - self.cheapest_gap) / extend + 1 } else { 0 }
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
        let [five, three] = if reverse { [clips[1], clips[0]] } else { clips };
        let cost =
            |end: Range<usize>| self.model.likelihood.clip(end.len(), read.qualities().get(end));
        cost(0..five as usize) + cost(read.len() - three as usize..read.len())
    }
}
