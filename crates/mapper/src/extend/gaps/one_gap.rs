//! The usual gapped read, aligned without dynamic programming: it has one gap, and the bases beyond
//! the gap all lie on one other diagonal.
//!
//! ```text
//! before  ......x...........xx.xxx.xxxx.x     the mismatches on each diagonal
//! after   x.xxxx.xx.xxxxx.x.........x....
//! joined  ......x..........^........x....     the gap goes where that leaves fewest
//! ```
//!
//! The result stands only if it leaves no sign of a second gap or a clip.

use std::ops::Range;

use fmidx_record::cigar::{CigarOp, Op};

use super::load_masks;
use crate::context::{Context, MAX_QUERY_LEN};
use crate::extend::candidate::Candidate;
use crate::extend::candidates::Candidates;
use crate::extend::kmers::KMER_LEN;
use crate::extend::ungapped::Ungapped;
use crate::packed::{MASKS_PER_VECTOR, PackedRead, below, marked_offsets};
use crate::seed::Diagonal;

/// A junction that leaves so many mismatches more than an earlier one is past the gap.
const PAST_THE_GAP: i32 = 6;
/// A shorter end may fit a third diagonal by chance.
const SHORTEST_SIDE: usize = 2 * KMER_LEN;
/// More mismatches than this in 32 bases may hide a pair of gaps.
const SCATTERED: u32 = 4;

/// The gap that leads from one diagonal to another.
#[inline(always)]
pub fn gap_between([before, after]: [Diagonal; 2]) -> CigarOp {
    let shift = after.start() - before.start();
    let op = if shift > 0 { Op::Deletion } else { Op::Insertion };
    CigarOp { op, len: shift.unsigned_abs() as u32 }
}

/// The best alignment that uses the `own` diagonal, whose best is `ungapped`, and the one `shift`
/// away. `None` if a third diagonal could improve on it. Its CIGAR is added to those of `found`.
#[inline(always)]
pub fn align(
    context: &Context<'_>,
    read: &PackedRead,
    found: &mut Candidates,
    own: Diagonal,
    ungapped: Ungapped,
    shift: i32,
) -> Option<Candidate> {
    let (len, count, scoring) = (read.len(), read.mask_count(), &context.scoring);
    // Otherwise even a lone mismatch may be better explained by a further gap.
    let is_gap_costly = scoring.mismatch_loss() < scoring.deletion_open.min(scoring.insertion_open);
    if !is_gap_costly || read.ambiguous_count() > 0 {
        return None;
    }
    let other = Diagonal::new(own.start() + i64::from(shift), own.reverse());
    let [owns, others, joined] =
        &mut [[[0; MASKS_PER_VECTOR]; MAX_QUERY_LEN.div_ceil(32 * MASKS_PER_VECTOR)]; 3];
    let owns = load_masks(context, read, own, &mut owns[..read.vector_count()]);
    let others = load_masks(context, read, other, &mut others[..read.vector_count()]);
    let joined = &mut joined.as_flattened_mut()[..count];
    let (diagonals, [before, after]) = match marks(owns, 0..KMER_LEN) <= marks(others, 0..KMER_LEN)
    {
        true => ([own, other], [owns, others]),
        false => ([other, own], [others, owns]),
    };
    let gap = gap_between(diagonals);
    let inserted = gap.read_len() as usize;
    let cut = junction(before, after, inserted, len)?;
    let resumed = cut + inserted;
    if cut < SHORTEST_SIDE || resumed + SHORTEST_SIDE > len {
        return None;
    }
    for (i, joined) in joined.iter_mut().enumerate() {
        *joined = before[i] & below(cut, i) | after[i] & !below(resumed, i);
    }
    let is_plain = marks(joined, 0..KMER_LEN) <= 1
        && marks(joined, cut - KMER_LEN..resumed + KMER_LEN) <= 1
        && marks(joined, len - KMER_LEN..len) <= 1
        && joined.iter().all(|mask| mask.count_ones() <= SCATTERED);
    if !is_plain {
        return None;
    }
    let best =
        |masks: &[u64]| Ungapped::best(scoring, context.may_clip, read, own.reverse(), masks);
    let whole = best(joined);
    let contig = whole.contig(context, own, len)?;
    if whole.end - whole.start < len || whole.contig(context, other, len) != Some(contig) {
        return None;
    }

    // The gap must pay for itself, or else the read keeps to one of the two.
    let loss = scoring.gap(gap.op, gap.len as usize) + inserted as i32 * scoring.matched;
    let (alone, on, masks) = match best(others) {
        theirs if theirs.loss < ungapped.loss => (theirs, other, others),
        _ => (ungapped, own, owns),
    };
    let is_clipped = alone.end - alone.start < len;
    if alone.loss < whole.loss + loss + i32::from(!is_clipped) {
        return Some(alone.candidate(context, read, contig, on, masks));
    }
    let mut place = whole.candidate(context, read, contig, diagonals[0], joined);
    let matched = |len: usize| CigarOp { op: Op::Match, len: len as u32 };
    place.cigar = found.cigars.len() as u32..found.cigars.len() as u32 + 3;
    found.cigars.extend([matched(cut), gap, matched(len - resumed)]);
    place.span.end = diagonals[1].start() + len as i64;
    let fit = &mut place.fit;
    fit.gap_cost = context.model.likelihood.gap(gap);
    (fit.score, fit.loss, fit.cost) = (fit.score - loss, fit.loss + loss, fit.cost + fit.gap_cost);
    Some(place)
}

/// The first offset at which a gap of so many `inserted` bases leaves fewest mismatches.
#[inline(always)]
fn junction(before: &[u64], after: &[u64], inserted: usize, len: usize) -> Option<usize> {
    // It is always as good to stay on the first diagonal up to its next mismatch.
    let (mut passed, mut left, mut best) = (0, 0, None);
    for offset in marked_offsets(before).take_while(|offset| offset + inserted < len) {
        left -= marks(after, passed..offset + inserted);
        passed = offset + inserted;
        match best {
            Some((fewest, _)) if left >= fewest + PAST_THE_GAP => break,
            Some((fewest, _)) if left >= fewest => {}
            _ => best = Some((left, passed)),
        }
        left += 1;
    }
    // From there, back over the bases that match on both.
    let (_, end) = best?;
    let last = (0..=end / 32).rev().find_map(|i| {
        (after[i] & below(end, i)).checked_ilog2().map(|bit| 32 * i + bit as usize / 2)
    })?;
    (last + 1).checked_sub(inserted)
}

/// How many of the bases of `span` the `masks` mark.
#[inline(always)]
fn marks(masks: &[u64], span: Range<usize>) -> i32 {
    let words = span.start / 32..span.end.div_ceil(32);
    words.map(|i| (masks[i] & below(span.end, i) & !below(span.start, i)).count_ones() as i32).sum()
}
