//! A read on one diagonal: a quick check of how well it fits, and its best alignment without gaps.

use std::hint::select_unpredictable;
use std::ops::Range;

use fmidx_index::internal::ContigId;

use super::candidate::Candidate;
use crate::context::{Context, MAX_QUERY_LEN};
use crate::mapq::Fit;
use crate::options::Scoring;
use crate::packed::{MASKS_PER_VECTOR, PackedRead, marked_offsets};
use crate::seed::Diagonal;

/// A word of 32 bases with more mismatches than this may lie beyond a gap or a clip, so they do not
/// count towards the least loss.
pub const ON_DIAGONAL: u32 = 7;
/// A *quartet* is the four bases in one byte of the packed read, and is *whole* if all four match.
/// A real alignment has at least one whole quartet per this many matches of its score.
const BASES_PER_QUARTET: i32 = 6;

/// A diagonal is poor if less than this percentage of the read lies in whole quartets.
const POOR_PERCENT: i32 = 40;

/// Room for the mismatch masks of any query.
pub type MaskBlocks = [[u64; MASKS_PER_VECTOR]; MAX_QUERY_LEN.div_ceil(32 * MASKS_PER_VECTOR)];

/// The read's mismatch masks on a diagonal. They are made in `blocks`, its `vector_count` of them.
#[inline(always)]
pub fn load_masks<'m>(
    context: &Context<'_>,
    read: &PackedRead,
    on: Diagonal,
    blocks: &'m mut [[u64; MASKS_PER_VECTOR]],
) -> &'m [u64] {
    read.compare(context.reference.text, on.reverse(), on.start(), blocks);
    &blocks.as_flattened()[..read.mask_count()]
}

/// A first look at a diagonal.
#[derive(Clone, Copy)]
pub struct QuickCheck {
    pub diagonal: Diagonal,
    pub mismatches: u32,
    /// An estimated lower bound on the loss of any alignment here.
    pub least_loss: i32,
    /// Whether so little of the read matches that another diagonal is likely to do better.
    pub is_poor: bool,
}

impl QuickCheck {
    #[inline(always)]
    pub fn new(
        context: &Context<'_>,
        read: &PackedRead,
        diagonal: Diagonal,
        blocks: &[[u64; MASKS_PER_VECTOR]],
        min_score: i32,
        may_have_gap: bool,
    ) -> Self {
        let scoring = &context.scoring;
        // Each lane adds up three counts, 16 bits apart.
        let (mut sums, mut worst) = ([0; MASKS_PER_VECTOR], [0; MASKS_PER_VECTOR]);
        for block in blocks {
            for (i, &mask) in block.iter().enumerate() {
                let count = u64::from(mask.count_ones());
                let on_diagonal = select_unpredictable(count <= ON_DIAGONAL.into(), count, 0);
                // Adding 0x7f carries into a byte's top bit unless the byte is 0.
                let broken = (mask + 0x7f7f_7f7f_7f7f_7f7f) & 0x8080_8080_8080_8080;
                sums[i] += count | on_diagonal << 16 | u64::from(broken.count_ones()) << 32;
                worst[i] = (on_diagonal as i32).max(worst[i]);
            }
        }
        let (sum, worst) = (sums.iter().sum::<u64>(), worst.into_iter().fold(0, i32::max) as u32);
        let [mismatches, on_diagonal, broken_quartets] =
            [0, 16, 32].map(|at| u32::from((sum >> at) as u16));
        let whole_quartets = read.len().div_ceil(4) as i32 - broken_quartets as i32;
        if whole_quartets * BASES_PER_QUARTET * scoring.matched < min_score {
            return Self { diagonal, mismatches, least_loss: i32::MAX, is_poor: true };
        }
        let loss = |count: u32| {
            count.saturating_sub(read.ambiguous_count()) as i32 * scoring.mismatch_loss()
        };
        // Without a gap, each mismatch is either paid for or clipped.
        let ungapped = loss(mismatches).min(scoring.clip + scoring.matched * mismatches as i32);
        let least = if may_have_gap { ungapped.min(context.cheapest_gap) } else { ungapped };
        // The mismatches of one word may all be the start of a gap.
        Self {
            diagonal,
            mismatches,
            least_loss: loss(on_diagonal - worst).max(least),
            is_poor: 100 * 4 * whole_quartets < POOR_PERCENT * read.len() as i32,
        }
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
    /// The unclipped alignment, if a quick test shows that no clip scores better. A clip that did
    /// would remove at least two mismatches, and be no longer than the loss less the clip penalty.
    #[inline(always)]
    pub fn whole(scoring: &Scoring, read: &PackedRead, masks: &[u64]) -> Option<Self> {
        let (len, mismatch) = (read.len(), scoring.mismatch_loss());
        let loss = masks.iter().map(|mask| mask.count_ones()).sum::<u32>() as i32 * mismatch;
        // Each base of a clip loses at least a point.
        let longest = (loss - scoring.clip).max(0) as u32;
        let (&first, &last, before) =
            (masks.first()?, masks.last()?, masks[masks.len().saturating_sub(2)]);
        let spare = 2 * (32 * masks.len() - len) as u32;
        let last = last << spare | before >> 1 >> (63 - spare);
        let is_sparse = |end: u64| end & end.wrapping_sub(1) == 0;
        let is_whole = (longest < 32)
            & is_sparse(first & !u64::MAX.wrapping_shl(2 * longest))
            & is_sparse(last & !u64::MAX.wrapping_shr(2 * longest))
            & (mismatch < scoring.clip + scoring.matched)
            & (read.ambiguous_count() == 0);
        is_whole.then_some(Self { loss, start: 0, end: len })
    }

    /// The best clips on a diagonal that has these mismatch `masks`. It is a call, since its callers
    /// are large and have no registers to spare.
    #[inline(always)]
    pub fn best(context: &Context<'_>, read: &PackedRead, on: Diagonal, masks: &[u64]) -> Self {
        context.simd.run(
            #[inline(always)]
            || context.clips.best(context.may_clip, read, on.reverse(), masks),
        )
    }

    /// Whether it takes in all `len` bases of the read.
    #[inline(always)]
    pub fn is_whole(self, len: usize) -> bool {
        self.end - self.start == len
    }

    #[inline(always)]
    fn span(self, diagonal: Diagonal) -> Range<i64> {
        diagonal.start() + self.start as i64..diagonal.start() + self.end as i64
    }

    /// Its contig, unless it is empty or leaves that contig, or the read of `len` bases covers Ns
    /// of the reference. Those cases are left to dynamic programming.
    #[inline(always)]
    pub fn contig(self, context: &Context<'_>, diagonal: Diagonal, len: usize) -> Option<ContigId> {
        let span = self.span(diagonal);
        if let Some(contig) = context.reference.plain_contig(diagonal.start(), len) {
            return (!span.is_empty()).then_some(contig);
        }
        let contig = context.reference.contig_at(span.start);
        let bounds = context.reference.span(contig);
        let is_inside = !span.is_empty() && bounds.start <= span.start && span.end <= bounds.end;
        let holes = context.reference.holes(diagonal.start()..diagonal.start() + len as i64);
        (is_inside && holes.is_empty()).then_some(contig)
    }

    /// As a candidate in that contig, on the diagonal that has these `masks`.
    #[inline(always)]
    pub fn candidate(
        self,
        context: &Context<'_>,
        read: &PackedRead,
        contig: ContigId,
        diagonal: Diagonal,
        masks: &[u64],
    ) -> Candidate {
        let (reverse, Self { loss, start, end }) = (diagonal.reverse(), self);
        let clips = [start as u32, (read.len() - end) as u32];
        let clip_cost = context.clip_cost(read, reverse, clips);
        let mut cost = clip_cost;
        let (first, masks) = (start / 32, if loss == 0 { &[] } else { &masks[start / 32..] });
        for offset in marked_offsets(masks).map(|offset| 32 * first + offset) {
            if offset >= end {
                break;
            } else if offset >= start && !read.is_ambiguous(reverse, offset) {
                cost += context.model.likelihood.mismatch(read.quality(reverse, offset));
            }
        }
        let score =
            context.scoring.matched * read.len() as i32 - loss + context.clip_penalty(clips);
        Candidate {
            reverse,
            contig,
            span: self.span(diagonal),
            clips,
            cigar: 0..0,
            fit: Fit { score, loss, cost, clip_cost, gap_cost: 0 },
            reference_n_penalty: 0,
            scanned: false,
        }
    }
}

#[cfg(test)]
mod tests {
    use rand::prelude::*;

    use super::*;
    use crate::testing::{Genome, changed, packed};

    #[test]
    fn a_quick_check_counts_as_one_base_at_a_time_would() {
        let (genome, rng) = (Genome::unique(), &mut SmallRng::seed_from_u64(1));
        let (context, on) = (genome.context(), Diagonal::new(1001, false));
        for _ in 0..1000 {
            let (len, noise) = (rng.random_range(1..=MAX_QUERY_LEN), rng.random_range(0.0..0.4));
            let differs = Vec::from_iter((0..len).map(|_| rng.random_bool(noise)));
            let offsets = Vec::from_iter((0..len).filter(|&i| differs[i]));
            let read = packed(&changed(&genome.bases[1001..][..len], &offsets));
            let mut blocks = vec![[0; MASKS_PER_VECTOR]; read.vector_count()];
            read.compare(context.reference.text, false, on.start(), &mut blocks);
            let check = QuickCheck::new(&context, &read, on, &blocks, 0, true);

            let counts = |size| differs.chunks(size).map(|run| run.iter().filter(|&&x| x).count());
            let on_diagonal = || counts(32).filter(|&count| count <= ON_DIAGONAL as usize);
            let certain = on_diagonal().sum::<usize>() - on_diagonal().max().unwrap_or(0);
            let least = (5 * offsets.len()).min(5 + offsets.len()).min(7);
            let whole = 4 * counts(4).filter(|&count| count == 0).count();
            assert_eq!(
                (check.mismatches as usize, check.least_loss as usize, check.is_poor),
                (offsets.len(), least.max(5 * certain), 100 * whole < 40 * len)
            );
        }
    }
}
