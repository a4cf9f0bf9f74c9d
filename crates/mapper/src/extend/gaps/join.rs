//! Joining two diagonals by one gap, from the read's mismatches on each.
//!
//! ```text
//! before  ......x...........xx.xxx.xxxx.x     the mismatches on each diagonal
//! after   x.xxxx.xx.xxxxx.x.........x....
//! joined  ......x..........^........x....     the gap goes where that leaves fewest
//! ```

use std::hint::select_unpredictable;
use std::ops::Range;

use fmidx_record::cigar::{CigarOp, Op};

use crate::context::{Context, MAX_QUERY_LEN};
use crate::extend::candidate::Candidate;
use crate::extend::candidates::Candidates;
use crate::extend::kmers::KMER_LEN;
use crate::extend::ungapped::Ungapped;
use crate::packed::{PackedRead, below, marked_offsets};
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

/// A diagonal, the read's mismatches on it, and its best alignment there.
#[derive(Clone, Copy)]
pub struct OnDiagonal<'m> {
    pub diagonal: Diagonal,
    pub masks: &'m [u64],
    pub ungapped: Ungapped,
}

/// An alignment that goes from one diagonal to another.
pub struct Join<'m> {
    pub diagonals: [Diagonal; 2],
    gap: CigarOp,
    /// The bases of the read that are inserted. For a deletion it is empty.
    inserted: Range<usize>,
    /// The mismatches on either side of those, and the best clips if the gap were free.
    pub masks: &'m [u64],
    pub aligned: Ungapped,
}

impl<'m> Join<'m> {
    /// `None` if the best clips leave the gap out. It fills `masks`.
    #[inline(always)]
    pub fn new(
        context: &Context<'_>,
        read: &PackedRead,
        [one, other]: [OnDiagonal<'_>; 2],
        masks: &'m mut [u64],
    ) -> Option<Self> {
        let middle = |on: OnDiagonal<'_>| on.ungapped.start + on.ungapped.end;
        let (before, after) =
            if middle(one) <= middle(other) { (one, other) } else { (other, one) };
        let diagonals = [before.diagonal, after.diagonal];
        let gap = gap_between(diagonals);
        let within = before.ungapped.start..after.ungapped.end;
        let cut = junction(before.masks, after.masks, gap.read_len() as usize, within)?;
        let inserted = cut..cut + gap.read_len() as usize;
        for (i, mask) in masks.iter_mut().enumerate() {
            *mask = before.masks[i] & below(cut, i) | after.masks[i] & !below(inserted.end, i);
        }
        let aligned = Ungapped::best(context, read, before.diagonal, masks);
        (aligned.start < cut && inserted.end < aligned.end).then_some(Self {
            diagonals,
            gap,
            inserted,
            masks,
            aligned,
        })
    }

    #[inline(always)]
    pub fn loss(&self, context: &Context<'_>) -> i32 {
        let Self { gap, inserted, aligned, .. } = self;
        aligned.loss
            + context.scoring.gap(gap.op, gap.len as usize)
            + inserted.len() as i32 * context.scoring.matched
    }

    /// Whether it takes in all `len` bases, and away from their ends shows no sign of a second gap.
    #[inline(always)]
    pub fn is_plain(&self, len: usize) -> bool {
        let Self { inserted, masks, aligned, .. } = self;
        aligned.is_whole(len)
            && SHORTEST_SIDE <= inserted.start
            && inserted.end + SHORTEST_SIDE <= len
            && marks(masks, inserted.start - KMER_LEN..inserted.end + KMER_LEN) <= 1
            && masks.iter().all(|mask| mask.count_ones() <= SCATTERED)
    }

    /// Puts the gap into `place`, which is `aligned` as if on the first diagonal.
    #[inline(always)]
    pub fn add_gap(
        &self,
        context: &Context<'_>,
        len: usize,
        place: &mut Candidate,
        found: &mut Candidates,
    ) {
        let Self { gap, inserted, aligned, .. } = self;
        let first = found.cigars.len() as u32;
        place.span.end = self.diagonals[1].start() + aligned.end as i64;
        let op = |op: Op, len: usize| CigarOp { op, len: len as u32 };
        let ops = [
            op(Op::Clip, aligned.start),
            op(Op::Match, inserted.start - aligned.start),
            *gap,
            op(Op::Match, aligned.end - inserted.end),
            op(Op::Clip, len - aligned.end),
        ];
        found.cigars.extend(ops.into_iter().filter(|op| op.len > 0));
        place.cigar = first..found.cigars.len() as u32;
        let (fit, loss) = (&mut place.fit, self.loss(context) - aligned.loss);
        fit.gap_cost = context.model.likelihood.gap(*gap);
        (fit.score, fit.loss, fit.cost) =
            (fit.score - loss, fit.loss + loss, fit.cost + fit.gap_cost);
    }
}

/// The first offset at which a gap of so many `inserted` bases leaves fewest mismatches.
#[inline(always)]
fn junction(before: &[u64], after: &[u64], inserted: usize, within: Range<usize>) -> Option<usize> {
    // It is always as good to stay on the first diagonal up to its next mismatch.
    let mut in_earlier_words = [0; MAX_QUERY_LEN / 32 + 1];
    for (i, mask) in after.iter().enumerate() {
        in_earlier_words[i + 1] = in_earlier_words[i] + mask.count_ones() as i32;
    }
    let (mut fewest, mut end) = (i32::MAX - PAST_THE_GAP, None);
    let offsets = marked_offsets(before).skip_while(|&offset| offset < within.start);
    for (taken, offset) in (0..).zip(offsets.take_while(|offset| offset + inserted < within.end)) {
        let (passed, i) = (offset + inserted, (offset + inserted) / 32);
        let left = taken - in_earlier_words[i] - (after[i] & below(passed, i)).count_ones() as i32;
        if left >= fewest + PAST_THE_GAP {
            break;
        }
        end = select_unpredictable(left < fewest, Some(passed), end);
        fewest = fewest.min(left);
    }
    // From there, back over the bases that match on both.
    let end = end?;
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
