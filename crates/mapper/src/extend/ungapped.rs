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

    /// Chooses the clips that lose least, in one pass over the mismatch `masks` (Kadane's algorithm).
    #[inline(always)]
    pub fn best(
        scoring: &Scoring,
        may_clip: bool,
        read: &PackedRead,
        reverse: bool,
        masks: &[u64],
    ) -> Self {
        // An alignment is one number, so that the least is the best: it loses least, then ends
        // last, then starts first.
        const OFFSET_BITS: u32 = MAX_QUERY_LEN.ilog2() + 1;
        let points = |points: i32| i64::from(points) << (2 * OFFSET_BITS);
        let (len, matched, mismatch) =
            (read.len() as i64, points(scoring.matched), points(scoring.mismatch_loss()));
        let clip = points(if may_clip { scoring.clip } else { i32::MAX / 4 });
        let is_plain = read.ambiguous_count() == 0 && scoring.mismatch > 2 * scoring.matched;
        let (mut open, mut best) = (0, i64::MAX);
        for (first, &mask) in (0..).step_by(32).zip(masks).filter(|&(_, &mask)| mask != 0) {
            // One or two matches cannot pay for a mismatch, so no best alignment starts or ends with
            // them. A mismatch that has others so near on both sides is only counted.
            let near = (mask << 2 | mask << 4 | mask << 6) & (mask >> 2 | mask >> 4 | mask >> 6);
            let (mut edges, mut left) = (if is_plain { mask & !near } else { mask }, mask);
            while edges != 0 {
                let offset = first + i64::from(edges.trailing_zeros() / 2);
                let passed = left & (edges ^ (edges - 1));
                (edges, left) = (edges & (edges - 1), left ^ passed);
                open += i64::from(passed.count_ones() - 1) * mismatch;
                best = best.min(open + clip + (matched + (1 << OFFSET_BITS)) * (len - offset));
                open += match read.is_ambiguous(reverse, offset as usize) {
                    true => points(scoring.difference_loss(true)),
                    false => mismatch,
                };
                open = open.min(clip + (matched + 1) * (offset + 1));
            }
        }
        let best = best.min(open);
        let field = |i: u32| (best >> (i * OFFSET_BITS)) as usize % (1 << OFFSET_BITS);
        Self {
            loss: (best >> (2 * OFFSET_BITS)) as i32,
            start: field(0),
            end: read.len() - field(1),
        }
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
    use fmidx_index::internal::Text;
    use fmidx_record::Read;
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

    #[test]
    fn the_best_clips_lose_as_little_as_the_best_of_all() {
        let (rng, mut read) = (&mut SmallRng::seed_from_u64(1), PackedRead::default());
        let mut shortened = 0;
        for _ in 0..3000 {
            let (len, noise) = (rng.random_range(1..100), rng.random_range(0.0..1.0f64).powi(2));
            let others = if rng.random_bool(0.2) { &b"CN"[..] } else { b"C" };
            let mut base =
                |_| if rng.random_bool(noise) { *others.choose(rng).unwrap() } else { b'A' };
            let bases: Vec<u8> = (0..len).map(&mut base).collect();
            let [matched, mismatch, clip] = [1..3, 1..9, 0..8].map(|range| rng.random_range(range));
            let scoring = Scoring { matched, mismatch, clip, ..Scoring::default() };
            read.load(Read { bases: &bases, qualities: &[] });
            let masks = Vec::from_iter(read.mismatch_masks(Text::new(&[0; 64]), false, 0));

            let loss = |start: usize, end: usize| {
                let differing = bases[start..end].iter().filter(|&&base| base != b'A');
                differing.map(|&base| scoring.difference_loss(base == b'N')).sum::<i32>()
                    + matched * (len - (end - start)) as i32
                    + clip * (i32::from(start > 0) + i32::from(end < len))
            };
            let whole = Ungapped::best(&scoring, false, &read, false, &masks);
            assert_eq!(whole, Ungapped { loss: loss(0, len), start: 0, end: len });
            let best = Ungapped::best(&scoring, true, &read, false, &masks);
            if let Some(quick) = Ungapped::whole(&scoring, &read, &masks) {
                assert_eq!(quick, best);
                shortened += 1;
            }
            assert_eq!(best.loss, loss(best.start, best.end));
            let least =
                (0..len).flat_map(|start| (start + 1..=len).map(move |end| loss(start, end)));
            assert!(
                !bases.windows(3).any(|run| run == b"AAA") || Some(best.loss) <= least.min(),
                "{best:?}"
            );
        }
        assert!(shortened > 100);
    }
}
