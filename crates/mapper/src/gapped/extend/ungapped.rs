//! A read on one diagonal: a quick sketch of how well it fits, and its best alignment without gaps.

use super::candidate::Candidate;
use crate::gapped::context::Context;
use crate::gapped::mapq::Fit;
use crate::gapped::seed::Diagonal;
use crate::options::Scoring;
use crate::packed::{LOW_BITS, PackedRead, marked_offsets};

/// With more mismatches than this, 32 bases may be off their diagonal, so say nothing of the loss.
pub const ON_DIAGONAL: u32 = 7;
/// A real alignment leaves at least one aligned quartet of bases whole for this many that it scores.
const BASES_PER_QUARTET: i32 = 6;

/// A first look at a diagonal.
#[derive(Clone, Copy)]
pub struct Sketch {
    pub diagonal: Diagonal,
    pub mismatches: u32,
    /// A loss that the place can hardly get under.
    pub floor: i32,
}

impl Sketch {
    #[inline(always)]
    pub fn new(
        context: &Context<'_>,
        read: &PackedRead,
        diagonal: Diagonal,
        min_score: i32,
        may_have_gap: bool,
    ) -> Self {
        let scoring = &context.scoring;
        let (mut mismatches, mut on_diagonal, mut worst, mut broken_quartets) = (0, 0, 0, 0);
        for mask in
            read.mismatch_masks(context.reference.text, diagonal.reverse(), diagonal.start())
        {
            let count = mask.count_ones();
            let telling = if count <= ON_DIAGONAL { count } else { 0 };
            (mismatches, on_diagonal, worst) =
                (mismatches + count, on_diagonal + telling, worst.max(telling));
            // Adding 0x7f carries into a byte's top bit unless the byte is 0.
            broken_quartets +=
                ((mask + 0x7f7f_7f7f_7f7f_7f7f) & !LOW_BITS & 0x8080_8080_8080_8080).count_ones();
        }
        let whole_quartets = read.len().div_ceil(4) as i32 - broken_quartets as i32;
        if whole_quartets * BASES_PER_QUARTET * scoring.matched < min_score {
            return Self { diagonal, mismatches, floor: i32::MAX };
        }
        let loss = |count: u32| {
            count.saturating_sub(read.ambiguous_count()) as i32 * scoring.mismatch_loss()
        };
        // Without a gap, each mismatch is either paid for or clipped.
        let ungapped = loss(mismatches).min(scoring.clip + scoring.matched * mismatches as i32);
        let least = if may_have_gap { ungapped.min(context.cheapest_gap) } else { ungapped };
        // The mismatches of one word may all be the start of a gap.
        Self { diagonal, mismatches, floor: loss(on_diagonal - worst).max(least) }
    }
}

/// The best alignment on one diagonal: bases `start..end` of the read's strand.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Ungapped {
    pub loss: i32,
    pub start: usize,
    pub end: usize,
}

impl Ungapped {
    /// Chooses the clips that lose least, in one pass over the mismatch `masks` (Kadane's algorithm).
    #[inline(always)]
    pub fn best(
        scoring: &Scoring,
        may_clip: bool,
        read: &PackedRead,
        reverse: bool,
        masks: &[u64],
    ) -> Self {
        let len = read.len();
        let clipping = |bases: usize| {
            if may_clip { scoring.clip + scoring.matched * bases as i32 } else { i32::MAX / 2 }
        };
        let mut open = Self { loss: 0, start: 0, end: len };
        let mut best = Self { loss: i32::MAX, start: 0, end: len };
        for offset in marked_offsets(masks) {
            let ended = open.loss + clipping(len - offset);
            if ended <= best.loss && offset > open.start {
                best = Self { loss: ended, start: open.start, end: offset };
            }
            open.loss += scoring.difference_loss(read.is_ambiguous(reverse, offset));
            if clipping(offset + 1) < open.loss && offset + 1 < len {
                (open.loss, open.start) = (clipping(offset + 1), offset + 1);
            }
        }
        if open.loss <= best.loss { open } else { best }
    }

    /// As a candidate on the diagonal that has these `masks`, unless it touches filler or leaves its
    /// contig, which only dynamic programming knows about.
    #[inline(always)]
    pub fn candidate(
        self,
        context: &Context<'_>,
        read: &PackedRead,
        diagonal: Diagonal,
        masks: &[u64],
    ) -> Option<Candidate> {
        let (reverse, Self { loss, start, end }) = (diagonal.reverse(), self);
        let span = diagonal.start() + start as i64..diagonal.start() + end as i64;
        let contig = context.reference.contig_at(span.start);
        let bounds = context.reference.span(contig);
        if span.start < bounds.start
            || span.end > bounds.end
            || !context.reference.holes(span.clone()).is_empty()
        {
            return None;
        }
        let clips = [start as u32, (read.len() - end) as u32];
        let clip_cost = context.clip_cost(read, reverse, clips);
        let mut cost = clip_cost;
        for offset in marked_offsets(masks) {
            if (start..end).contains(&offset) && !read.is_ambiguous(reverse, offset) {
                cost += context.model.likelihood.mismatch(read.quality(reverse, offset));
            }
        }
        let score =
            context.scoring.matched * read.len() as i32 - loss + context.clip_penalty(clips);
        Some(Candidate {
            reverse,
            contig,
            span,
            clips,
            cigar: 0..0,
            fit: Fit { score, loss, cost, clip_cost, gap_cost: 0 },
            excused: 0,
            scanned: false,
        })
    }
}
