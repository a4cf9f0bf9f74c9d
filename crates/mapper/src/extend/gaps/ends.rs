//! Whether a short gap could improve an end of an alignment, found out for far less than dynamic
//! programming costs. Mostly it could not.
//!
//! Each lane of a vector follows one of the diagonals beside the alignment's, from just inside its
//! end to the end of the read. At any base it may take over the alignment's best score so far,
//! less the gap that leads to it. Lanes never feed each other, and nothing is traced back.

use std::hint::select_unpredictable;

use fmidx_record::cigar::Op;

use crate::context::Context;
use crate::extend::ungapped::Ungapped;
use crate::packed::{PackedRead, below, mismatches, word_codes};
use crate::seed::Diagonal;

/// The diagonals that are followed. The alignment's own is number `OWN`.
const LANES: usize = 16;
const OWN: usize = LANES / 2 - 1;
/// The lanes start so many bases inside a clipped end, and at least so many from the read's end.
const INSIDE: usize = 10;
const UNCLIPPED: usize = 16;
/// Below any score, and safe to add to.
const NONE: i16 = i16::MIN / 2;

pub struct EndCheck {
    /// What it costs to reach each lane, going to the read's start and to its end.
    gaps: [[i16; LANES]; 2],
}

impl EndCheck {
    pub fn new(context: &Context<'_>) -> Self {
        let gaps = [[Op::Deletion, Op::Insertion], [Op::Insertion, Op::Deletion]].map(|ops| {
            std::array::from_fn(|lane| match lane {
                OWN => -NONE,
                _ => context.scoring.gap(ops[usize::from(lane > OWN)], lane.abs_diff(OWN)) as i16,
            })
        });
        Self { gaps }
    }

    /// Whether a gap might do at least as well as either end of `aligned`, which starts and ends on
    /// these `diagonals`. An N is taken for the base that it is packed as.
    #[inline(always)]
    pub fn may_gain(
        &self,
        context: &Context<'_>,
        read: &PackedRead,
        diagonals: [Diagonal; 2],
        aligned: Ungapped,
    ) -> bool {
        self.at_end::<false>(context, read, diagonals[0], aligned)
            || self.at_end::<true>(context, read, diagonals[1], aligned)
    }

    #[inline(always)]
    fn at_end<const IS_LAST: bool>(
        &self,
        context: &Context<'_>,
        read: &PackedRead,
        on: Diagonal,
        aligned: Ungapped,
    ) -> bool {
        let (len, scoring, text) = (read.len(), &context.scoring, context.reference.text);
        let clipped = if IS_LAST { len - aligned.end } else { aligned.start };
        let inside =
            (aligned.end - aligned.start).min(INSIDE.max(UNCLIPPED.saturating_sub(clipped)));
        let mut left = if IS_LAST { aligned.end - inside..len } else { 0..aligned.start + inside };
        // An end that loses less than a gap does has nothing to gain.
        if clipped == 0 {
            let theirs = text.word(on.start() + left.start as i64);
            let marks = mismatches(read.word(on.reverse(), left.start), theirs) & below(inside, 0);
            if marks.count_ones() as i32 * scoring.mismatch_loss() < context.cheapest_gap {
                return false;
            }
        }
        let (matched, mismatch) = (scoring.matched as i16, -scoring.mismatch as i16);
        let gaps = &self.gaps[usize::from(IS_LAST)];
        let (mut lanes, mut peaks) = ([NONE; LANES], [NONE; LANES]);
        let (mut own, mut own_peak) = (0i16, 0);
        while !left.is_empty() {
            let count = left.len().min(32);
            let first = if IS_LAST { left.start } else { left.end - count };
            left = if IS_LAST { first + count..left.end } else { left.start..first };
            let ours = word_codes(read.word(on.reverse(), first));
            let origin = on.start() + first as i64 - OWN as i64;
            let theirs = [word_codes(text.word(origin)), word_codes(text.word(origin + 32))];
            for step in 0..count {
                let i = (if IS_LAST { step } else { count - 1 - step }) % 32;
                let theirs = &theirs.as_flattened()[i..][..LANES];
                for lane in 0..LANES {
                    let pairing = if theirs[lane] == ours[i] { matched } else { mismatch };
                    lanes[lane] = lanes[lane].max(own_peak - gaps[lane]) + pairing;
                    peaks[lane] = peaks[lane].max(lanes[lane]);
                }
                own =
                    NONE.max(own + select_unpredictable(theirs[OWN] == ours[i], matched, mismatch));
                own_peak = own_peak.max(own);
            }
        }
        // Only an alignment that reaches the read's end is spared the clip.
        let (clip, mut with_gap) = (scoring.clip as i16, NONE);
        for lane in 0..LANES {
            let whole = lanes[lane].max(own_peak - gaps[lane]);
            with_gap = with_gap.max(whole.max(peaks[lane] - clip));
        }
        with_gap >= if clipped == 0 { own } else { own_peak - clip }
    }
}
