//! From odds to mapping qualities. `docs/mapq.md` states the model.

use super::Context;
use super::candidate::Candidate;
use crate::likelihood::{MISMATCH, phred};
use fmidx_record::MAX_MAPQ;

/// The bases of ordinary divergence that a read's own differences are pooled with.
const PRIOR_BASES: i32 = 330;
/// Taken off every mismatch, for the errors that qualities do not admit to.
const CAUTION: i32 = 2;
/// An inexact alignment must be this far beyond chance before it earns any quality.
const CHANCE_PRIOR: i32 = 35;

/// With a greater percentage of its bases mismatched, an alignment loses [`PER_PERCENT`] of the
/// highest quality for each percent more, down to [`LOOSE_MAPQ`].
const CLOSE_PERCENT: i32 = 3;
const PER_PERCENT: i32 = 10;
const LOOSE_MAPQ: i32 = 27;
/// With this many bases clipped from its start, a read's quality is at most its score less as many.
const PART_MARGIN: i32 = 10;

/// Shrinks differences of cost for reads that are far from the reference everywhere: the more
/// mismatches the best place has, the less one more says.
#[derive(Clone, Copy)]
pub(super) struct Tempering {
    /// What a mismatch of full cost is worth here.
    mismatch: i32,
}

impl Tempering {
    /// For a best alignment whose differences cost `cost` over `len` bases.
    #[inline(always)]
    pub fn new(cost: i32, len: usize) -> Self {
        // The rate of differences, as a multiple of the one that costs assume, in 16ths.
        let rate = 16 * (MISMATCH + cost) * PRIOR_BASES / (MISMATCH * (PRIOR_BASES + len as i32));
        // Each doubling takes 3 off.
        Self {
            mismatch: (MISMATCH - CAUTION - 3 * (rate.max(16) / 16).ilog2() as i32)
                .max(MISMATCH / 3),
        }
    }

    #[inline(always)]
    pub fn apply(self, cost: i32) -> i32 {
        cost * self.mismatch / MISMATCH
    }
}

/// The quality of a placement with these odds of being wrong.
#[inline(always)]
pub(super) fn from_odds(odds: f64) -> u8 {
    if odds <= 1.1e-6 {
        MAX_MAPQ
    } else {
        phred(odds / (1.0 + odds)).round().min(MAX_MAPQ.into()) as u8
    }
}

/// How far beyond chance an alignment's score is: each matching base is one chance in four, and a
/// clipped alignment could have begun anywhere in the read.
#[inline(always)]
pub(super) fn surprise(context: &Context<'_>, candidate: &Candidate, len: usize) -> i32 {
    let starts = if candidate.clips == [0, 0] { 0 } else { 3 * len.ilog2() as i32 };
    6 * candidate.score / context.scoring.matched - starts
}

/// The highest quality for alignments of so much `surprise`, given that random sequence would find
/// one somewhere in a large enough genome.
#[inline(always)]
pub(super) fn chance_limit(context: &Context<'_>, surprise: i32, exact: bool) -> u8 {
    (surprise - context.genome_cost - if exact { 0 } else { CHANCE_PRIOR })
        .clamp(0, MAX_MAPQ.into()) as u8
}

/// The highest quality for a fragment whose reads have these alignments and lengths. A loose match
/// may be the nearest relative of an origin that the reference lacks, which no search can rule out.
#[inline(always)]
pub(super) fn likeness_limit<const N: usize>(reads: [(&Candidate, usize); N]) -> u8 {
    let (mut cost, mut all_mismatched) = (0, 0);
    for (candidate, len) in reads {
        cost += candidate.cost - candidate.clip_cost;
        all_mismatched += MISMATCH * candidate.read_span(len).len() as i32;
    }
    let excess = 100 * cost - CLOSE_PERCENT * all_mismatched;
    if excess <= 0 {
        return MAX_MAPQ;
    }
    (i32::from(MAX_MAPQ) - PER_PERCENT * excess / all_mismatched).max(LOOSE_MAPQ) as u8
}

/// The same for an alignment that explains only a small part of a read of `len` bases. An adapter
/// explains a clip at the 3' end, so that one does not count.
#[inline(always)]
pub(super) fn part_limit(context: &Context<'_>, candidate: &Candidate, len: usize) -> u8 {
    let (aligned, bases) = (candidate.read_span(len), candidate.score / context.scoring.matched);
    let mut limit = i32::from(MAX_MAPQ);
    if aligned.start as i32 >= PART_MARGIN {
        limit = limit.min(bases - PART_MARGIN);
    }
    // Gaps that take half the score could as well be put elsewhere, and move the read with them.
    if candidate.gap_cost > 0 && 2 * bases < aligned.end as i32 {
        limit = limit.min(LOOSE_MAPQ);
    }
    limit.max(0) as u8
}
