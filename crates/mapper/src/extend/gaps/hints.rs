//! Whether a gap could pay, found out for far less than dynamic programming costs.
//!
//! After a gap, the read's 8-mers stop matching on their diagonal and match on one nearby. A
//! k-mer that matches on none must hold a difference, wherever the gaps are put.

use std::hint::select_unpredictable;

use super::banded::{DiagonalRange, SPARE_DIAGONALS};
use crate::context::Context;
use crate::extend::kmers::{KMER_LEN, KmerWindow, MAX_REACH, equal_bits, read_kmer};
use crate::extend::ungapped::{QuickCheck, Ungapped};
use crate::packed::{self, MASKS_PER_VECTOR, PackedRead, below};
use crate::seed::Diagonal;

/// Where only a short gap could pay, k-mers are looked for so far to either side.
const NEAR_REACH: usize = 16;
/// The bases at each end of a read that are looked for nearby, and how far to either side.
const TIP_LEN: usize = 4;
const TIP_REACH: i64 = 5;
/// A clipped end this long may follow a gap even though mismatches break each of its k-mers.
const LONG_END: usize = 12;
/// Up to this many mismatches may all come of a gap in a tandem repeat. Among more, one that is
/// alone in its k-mer is taken at face value.
const FEW_MISMATCHES: u32 = 4;
/// A k-mer nearly matches if it has no more mismatches than this.
const NEARLY: u32 = 2;

/// What a read's mismatching k-mers find on the diagonals around its own.
#[derive(Clone, Copy, Default)]
pub struct GapHints {
    /// The diagonals on which k-mers match that mismatch on this one: bit `MAX_REACH + shift`.
    shifts: u128,
    /// How many such k-mers there are.
    kmers: i32,
    /// The loss from the k-mers that match on none.
    lost: i32,
}

impl GapHints {
    /// Starts to load the text on either side of a diagonal, which [`Self::seek`] may need.
    #[inline(always)]
    pub fn prefetch(context: &Context<'_>, read: &PackedRead, on: Diagonal) {
        for offset in [-(MAX_REACH as i64), (read.len() + MAX_REACH + 32) as i64] {
            context.reference.text.prefetch(on.start() + offset, 0);
        }
    }

    /// Takes the k-mers that mismatch on the checked diagonal, by the masks in `blocks`, and looks
    /// for them on the diagonals nearby. `None` if so many match nowhere that any alignment here
    /// loses more than `limit`.
    #[inline(always)]
    pub fn seek(
        context: &Context<'_>,
        read: &PackedRead,
        QuickCheck { diagonal, mismatches, .. }: QuickCheck,
        blocks: &[[u64; MASKS_PER_VECTOR]],
        limit: i32,
        window: &mut KmerWindow,
    ) -> Option<Self> {
        let (reverse, text) = (diagonal.reverse(), context.reference.text);
        // A gap matters if it could beat this diagonal, and come near the best. Its cost
        // is less than its loss if it is long, hence the doubling.
        let longest_gap = context
            .longest_gap((mismatches as i32 * context.scoring.mismatch_loss()).min(2 * limit));
        let mut hints = Self::default();
        if longest_gap == 0 || read.len() < KMER_LEN {
            return Some(hints);
        }
        let difference = context.cheapest_gap.min(context.scoring.mismatch_loss());
        let reach = if longest_gap < NEAR_REACH as i32 { NEAR_REACH } else { MAX_REACH };
        // Each of these sets has a bit for each k-mer of the read.
        let [broken, with_several] = mismatching_kmers(blocks);
        let wanted = select_unpredictable(mismatches > FEW_MISMATCHES, with_several, broken);
        if read.ambiguous_count() == 0 {
            hints.lost = (broken ^ wanted).count_ones() as i32 * difference;
        }
        if wanted == 0 || hints.lost > limit {
            return (hints.lost <= limit).then_some(hints);
        }
        window.load(text, diagonal.start() - reach as i64, 2 * reach, read.len());
        let mut nearby = match reach {
            NEAR_REACH => matching::<{ 2 * NEAR_REACH }>(window, read, reverse, wanted),
            _ => matching::<{ 2 * MAX_REACH }>(window, read, reverse, wanted),
        };
        let (proving, last) = (proving_kmers(read, reverse), read.len() - KMER_LEN);
        hints.lost += (wanted & !nearby & proving).count_ones() as i32 * difference;
        while nearby != 0 && hints.lost <= limit {
            let number = nearby.trailing_zeros() as usize;
            nearby &= nearby - 1;
            let offset = last.min(number * KMER_LEN);
            if let Some(shift) = window.nearest(read_kmer(read, reverse, offset), offset, reach)
                && shift.abs() <= longest_gap
                && (shift.abs() <= SPARE_DIAGONALS
                    || hints.shifts >> (MAX_REACH as i32 + shift) & 1 == 1
                    || has_support(context, read, diagonal, offset, shift))
            {
                hints.kmers += 1;
                hints.shifts |= 1 << (MAX_REACH as i32 + shift);
            } else {
                hints.lost += (proving >> number & 1) as i32 * difference;
            }
        }
        (hints.lost <= limit).then_some(hints)
    }

    /// Whether more k-mers match nearby than chance would have.
    #[inline(always)]
    pub fn show_gap(&self) -> bool {
        self.kmers >= 3
    }

    /// An estimated lower bound on the loss if `ungapped` may have gaps, and the diagonals to use.
    #[inline(always)]
    pub fn estimate(
        &self,
        context: &Context<'_>,
        read: &PackedRead,
        diagonal: Diagonal,
        ungapped: Ungapped,
    ) -> (i32, DiagonalRange) {
        let scoring = &context.scoring;
        // A k-mer found elsewhere wins back itself and, roughly, the broken k-mers beside it. That must
        // pay for the gap which leads there, or the k-mer is chance.
        let winnable = if context.may_clip {
            2 * scoring.clip + (1 + 2 * self.kmers) * KMER_LEN as i32 * scoring.matched
        } else {
            ungapped.loss
        };
        let reach =
            DiagonalRange::of(self.shifts, context.longest_gap(winnable.min(ungapped.loss)));
        let regained = match if reach == DiagonalRange::default() { 0 } else { self.kmers } {
            0 if ungapped.start.max(read.len() - ungapped.end) < LONG_END
                && !has_shifted_end(context, read, diagonal) =>
            {
                0
            }
            0 if context.may_clip => scoring.clip,
            _ => winnable,
        };
        (
            (ungapped.loss - regained).max(self.lost).max(context.cheapest_gap).min(ungapped.loss),
            reach,
        )
    }
}

/// The k-mers in which the masks in `blocks` mark any base, and those in which they mark several.
#[inline(always)]
fn mismatching_kmers(blocks: &[[u64; MASKS_PER_VECTOR]]) -> [u128; 2] {
    let (mut any, mut several) = (0, 0);
    for block in blocks.iter().rev() {
        let mut marks: [u16; 16] = bytemuck::cast(*block);
        any = any << 16 | u128::from(!equal_bits(&marks, 0));
        // This clears each k-mer's lowest mark.
        marks.iter_mut().for_each(|marks| *marks &= marks.wrapping_sub(1));
        several = several << 16 | u128::from(!equal_bits(&marks, 0));
    }
    [any, several]
}

/// The k-mers that prove a difference if they match nowhere. One that has an N does not. Nor does a
/// last one that is drawn back to end with the read, as it overlaps its neighbour.
#[inline(always)]
fn proving_kmers(read: &PackedRead, reverse: bool) -> u128 {
    let mut proving = !(1 << (read.len() / KMER_LEN));
    if read.ambiguous_count() > 0 {
        for i in 0..read.mask_count() {
            // Adding 0x7fff carries into a k-mer's top bit unless it has no mark. The product then
            // has those four bits side by side, at its top.
            let tops =
                (read.ambiguous_in(reverse, i) + 0x7fff_7fff_7fff_7fff) & 0x8000_8000_8000_8000;
            let four = tops.wrapping_mul(1 << 45 | 1 << 30 | 1 << 15 | 1) >> 60;
            proving &= !(u128::from(four) << (4 * i));
        }
    }
    proving
}

/// Of the `wanted` k-mers of a strand of the read, those that match on any of so many diagonals.
#[inline(always)]
fn matching<const DIAGONALS: usize>(
    window: &KmerWindow,
    read: &PackedRead,
    reverse: bool,
    wanted: u128,
) -> u128 {
    let (kmers, last, count) = (read.eights(reverse), read.len() - KMER_LEN, read.len() / KMER_LEN);
    let whole = wanted & !(1 << count);
    let mut found = u128::from(window.matching::<DIAGONALS>(kmers, 0, whole as u64));
    if count > 64 {
        let rest = window.matching::<DIAGONALS>(&kmers[64..], 64 * KMER_LEN, (whole >> 64) as u64);
        found |= u128::from(rest) << 64;
    }
    let drawn_back = window.matching::<DIAGONALS>(&[read_kmer(read, reverse, last)], last, 1);
    found | u128::from(drawn_back) << count & wanted
}

/// Whether an end that mismatches would match a few bases off, as it does beyond a gap that is too
/// near the end to leave a k-mer.
#[inline(always)]
fn has_shifted_end(context: &Context<'_>, read: &PackedRead, diagonal: Diagonal) -> bool {
    let (reverse, text) = (diagonal.reverse(), context.reference.text);
    let Some(last) = read.len().checked_sub(KMER_LEN) else { return false };
    let mut is_shifted = false;
    for (offset, tip) in [(0, 0), (last, read.len() - TIP_LEN)] {
        let theirs = text.word(diagonal.start() + offset as i64);
        if (packed::mismatches(read.word(reverse, offset), theirs) as u16).count_ones() > 1 {
            let around = text.word(diagonal.start() + (tip as i64 - TIP_REACH));
            let tip = read.word(reverse, tip) as u8;
            for shift in 0..=2 * TIP_REACH {
                is_shifted |= (shift != TIP_REACH) & ((around >> (2 * shift)) as u8 == tip);
            }
        }
    }
    is_shifted
}

/// Whether a k-mer that matches at some `offset` and `shift` has a neighbour that nearly does too.
/// Alone it is mostly chance, and too short to pay for the gap.
#[inline(always)]
fn has_support(
    context: &Context<'_>,
    read: &PackedRead,
    diagonal: Diagonal,
    offset: usize,
    shift: i32,
) -> bool {
    let (first, start) = (offset.saturating_sub(KMER_LEN), diagonal.start() + i64::from(shift));
    let theirs = context.reference.text.word(start + first as i64);
    let mask = packed::mismatches(read.word(diagonal.reverse(), first), theirs)
        & below(read.len() - first, 0);
    let neighbours = [mask as u16, (mask >> (2 * (offset - first + KMER_LEN))) as u16];
    neighbours[0].count_ones().min(neighbours[1].count_ones()) <= NEARLY
}
