//! What every stage needs to know: the index, the scores, and what follows from them.

use std::ops::{Range, RangeInclusive};

use fmidx_index::Index;
use fmidx_index::internal::{AnyFm, Circles, ContigId, Internals, Reference, Simd, UniqueLengths};

use super::bisulfite::RealBases;
pub(super) use super::effort::MAX_QUERY_LEN;
use super::effort::{Limits, chance_length};
use super::mapq::Model;
use crate::options::{Effort, Mode, Options, Scoring};
use crate::packed::PackedRead;

/// The reads that go through the stages together: enough that even the few hard ones keep the
/// memory busy, few enough that their state stays in the cache. Even, so that it holds whole pairs.
/// It is also the window of [`crate::sample`], so a change to it changes records.
pub(crate) const CHUNK: usize = 512;
/// Places that score worse than the best by more than this many mismatches cannot affect MAPQ.
const RIVAL_MISMATCHES: i32 = 3;
/// A read needs to match half its length to be aligned, but within these bounds on the bases beyond
/// what occurs by chance. On a human genome, the upper one makes BWA-MEM's score of 30.
const BEYOND_CHANCE: RangeInclusive<usize> = 3..=13;
/// Beside its mate, it needs no more than this.
const ENOUGH_BESIDE_MATE: i32 = 19;
/// From this length on, an exact match is aligned even if it could be chance.
pub(super) const SHORTEST_EXACT: usize = 15;

/// Where some `contigs` lie on the searched strand, which may have each twice.
fn spans(index: &Index, contigs: &[ContigId]) -> Vec<Range<i64>> {
    let reference = index.reference();
    let halves = (0..index.searched().bases() as i64).step_by(reference.bases() as usize);
    let spans = contigs.iter().map(|&contig| reference.span(contig));
    halves.flat_map(|half| spans.clone().map(move |at| half + at.start..half + at.end)).collect()
}

fn joined(mut spans: Vec<Range<i64>>) -> Vec<Range<i64>> {
    spans.dedup_by(|span, earlier| {
        let touches = span.start == earlier.end;
        earlier.end = if touches { span.end } else { earlier.end };
        touches
    });
    spans
}

/// A base that is `converted` holds a bit and a half, and not two.
fn as_rare_as(bases: usize, converted: bool) -> usize {
    if converted { (4 * bases).div_ceil(3) } else { bases }
}

pub(super) struct Context<'a> {
    pub fm: AnyFm<'a>,
    /// The strand that is searched, and if that is converted, what it was.
    pub reference: Reference<'a>,
    pub real_bases: Option<RealBases<'a>>,
    pub unique: UniqueLengths<'a>,
    /// Where ALT contigs lie on it, in order, with neighbours joined.
    pub alts: Vec<Range<i64>>,
    /// Which contigs are circular, and where those lie on it, with their wraps.
    pub circles: Circles<'a>,
    pub circle_spans: Vec<Range<i64>>,
    pub simd: Simd,
    pub scoring: Scoring,
    pub may_clip: bool,
    pub model: Model,
    pub limits: Limits,
    /// The loss of a one-base gap. No alignment that loses as little can gain from a gap.
    pub cheapest_gap: i32,
    /// The length from which a random sequence occurs less than once.
    pub chance_length: usize,
    /// How many points behind the best a place is still kept.
    pub rival_range: i32,
}

impl<'a> Context<'a> {
    pub fn new(index: &'a Index, options: &Options) -> Self {
        Self::with_effort(index, options, options.effort)
    }

    fn with_effort(index: &'a Index, options: &Options, effort: Effort) -> Self {
        let (reference, scoring, bases) =
            (index.searched(), options.scoring, index.reference().bases());
        let (real_bases, model) = (RealBases::new(index), Model::new(scoring, bases));
        let by_chance = as_rare_as(chance_length(bases), real_bases.is_some());
        let longer = by_chance.saturating_sub(chance_length(reference.bases()));
        let deletion = scoring.deletion_open + scoring.deletion_extend;
        Self {
            fm: index.fm(),
            reference,
            real_bases,
            unique: index.unique_lengths(),
            alts: joined(spans(index, &options.alts(index))),
            circles: index.circles(),
            circle_spans: spans(index, &Vec::from_iter(index.circles().contigs())),
            simd: Simd::detect(),
            scoring,
            may_clip: options.mode != Mode::EndToEnd,
            model: if real_bases.is_some() { model.converted() } else { model },
            limits: Limits::new(effort, reference.bases(), longer),
            cheapest_gap: deletion
                .min(scoring.insertion_open + scoring.insertion_extend + scoring.matched),
            chance_length: by_chance,
            rival_range: RIVAL_MISMATCHES * scoring.mismatch_loss() - 1,
        }
    }

    /// For learning the sample, which needs only the reads that are easy to place.
    pub fn for_learning(index: &'a Index, options: &Options) -> Self {
        Self::with_effort(index, options, Effort::VeryFast)
    }

    /// For finding as many places as can be, however far behind the best.
    pub fn for_listing(index: &'a Index, options: &Options) -> Self {
        let thorough = Self::with_effort(index, options, Effort::VerySensitive);
        Self { rival_range: i32::MAX / 4, ..thorough }
    }

    /// How many bases of the searched strand say as much as so many `bases` of plain DNA.
    pub fn as_rare_as(&self, bases: usize) -> usize {
        as_rare_as(bases, self.real_bases.is_some())
    }

    /// The lowest score at which a read of `len` bases counts as aligned.
    #[inline(always)]
    pub fn min_score(&self, len: usize) -> i32 {
        self.users_min_score(len).unwrap_or(self.default_min_score(len))
    }

    /// What the user has set, brought near to the scores that such a read can have. That changes no
    /// verdict, and keeps the sums made of it from overflowing.
    #[inline(always)]
    fn users_min_score(&self, len: usize) -> Option<i32> {
        let (worst, perfect) =
            (-Scoring::MAX_PENALTY * len as i32, self.scoring.matched * len as i32);
        self.scoring.min_score.map(|score| score.clamp(worst, perfect + 1))
    }

    /// What that is unless the user sets it.
    #[inline(always)]
    pub fn default_min_score(&self, len: usize) -> i32 {
        let by_chance = self.chance_length;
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
