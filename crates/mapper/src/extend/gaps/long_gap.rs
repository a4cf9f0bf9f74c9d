//! Gaps too long for a band: joining the two distant diagonals that a read lies on.
//!
//! If one end of a read fits a diagonal and a long other end does not, that end's k-mers vote for a
//! diagonal further off. The gap goes where the mismatches of the two add up to least. With the gap
//! cut out of the text or the read, what is left fits an ordinary narrow band.

use fmidx_record::cigar::{CigarOp, Op};

use super::banded::KnownGap;
use super::join::gap_between;
use crate::context::{Context, MAX_QUERY_LEN};
use crate::extend::kmers::{KMER_LEN, KmerWindow, read_kmer};
use crate::packed::{PackedRead, marked_offsets};
use crate::seed::Diagonal;

/// Shorter gaps are within the reach of a band.
const SHORTEST: usize = 48;
/// The bases that must match on the first diagonal, and the k-mers on the second.
const ANCHOR_BASES: i32 = 30;
const QUORUM: u16 = 3;
/// With more mismatches than this, 32 bases are not all on their diagonal.
const OFF_DIAGONAL: u32 = 10;

/// The least that such a gap loses.
#[inline(always)]
pub fn least_loss(context: &Context<'_>) -> i32 {
    let scoring = &context.scoring;
    scoring.gap(Op::Deletion, SHORTEST).min(scoring.gap(Op::Insertion, SHORTEST))
}

/// Whether, of a read of `len` bases with these mismatch `masks`, some 32 fit and some do not.
#[inline(always)]
pub fn fits_in_part(masks: &[u64], len: usize) -> bool {
    masks[..len / 32].iter().any(|mask| mask.count_ones() <= OFF_DIAGONAL)
        && masks.iter().any(|mask| mask.count_ones() > OFF_DIAGONAL)
}

/// A long gap that would explain the rest of a read, which has these mismatch `masks` on `diagonal`
/// and may lose `limit`. Also returns the diagonal before the gap.
#[inline(always)]
pub fn find(
    context: &Context<'_>,
    read: &PackedRead,
    diagonal: Diagonal,
    masks: &[u64],
    limit: i32,
    window: &mut KmerWindow,
) -> Option<(Diagonal, KnownGap)> {
    let (len, reverse, scoring) = (read.len(), diagonal.reverse(), &context.scoring);
    let fitting = context.clips.best(true, read, reverse, masks);
    let is_before = fitting.start < len - fitting.end;
    let rest = if is_before { fitting.end..len } else { 0..fitting.start };
    // Where ends may be clipped, each side must pay for the gap.
    let side = rest.len().min(len - rest.len()) as i32 * scoring.matched + scoring.clip;
    let affordable = if context.may_clip { side.min(limit) } else { limit };
    let score = len as i32 * scoring.matched - fitting.loss + scoring.clip;
    if affordable < least_loss(context)
        || rest.len() < usize::from(QUORUM) * KMER_LEN
        || score < ANCHOR_BASES * scoring.matched
    {
        return None;
    }

    let reach = (context.longest_gap(affordable + 1) as usize).min(MAX_QUERY_LEN);
    let offsets = (rest.start..=rest.end - KMER_LEN).step_by(KMER_LEN);
    let kmers: Vec<_> = offsets.map(|offset| (read_kmer(read, reverse, offset), offset)).collect();
    let (first, mut best) = (diagonal.start() - reach as i64, None);
    window.load(context.reference.text, first, 2 * reach + 1, len);
    window.vote(&kmers, 2 * reach + 1, QUORUM, |votes, at| {
        best = best.max(Some((votes, std::cmp::Reverse(at.abs_diff(reach)), at)));
    });
    let other = Diagonal::new(first + best?.2 as i64, reverse);
    let [before, after] = if is_before { [diagonal, other] } else { [other, diagonal] };
    let gap = gap_between([before, after]);
    if (gap.len as usize) < SHORTEST {
        return None;
    }
    Some((before, KnownGap { offset: junction(context, read, [before, after], gap)?, gap }))
}

/// The first offset in the read at which `gap` between the two `diagonals` leaves fewest mismatches.
fn junction(
    context: &Context<'_>,
    read: &PackedRead,
    diagonals: [Diagonal; 2],
    gap: CigarOp,
) -> Option<usize> {
    let [before, after] = diagonals.map(|on| {
        let masks: Vec<u64> =
            read.mismatch_masks(context.reference.text, on.reverse(), on.start()).collect();
        marked_offsets(&masks).collect::<Vec<_>>()
    });
    let inserted = gap.read_len() as usize;
    (1..read.len().saturating_sub(inserted)).min_by_key(|&offset| {
        let passed = after.partition_point(|&at| at < offset + inserted);
        before.partition_point(|&at| at < offset) + after.len() - passed
    })
}
