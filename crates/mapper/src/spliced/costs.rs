//! What each part of a spliced alignment costs, on the Phred scale of [`crate::mapq`].

use fmidx_record::cigar::{CigarOp, Op};

use crate::mapq::constants::CHANCE_BASE;
use crate::mapq::likelihood::Likelihood;

/// A shorter gap in the read is a deletion.
pub const SHORTEST_INTRON: i64 = 20;
/// A longer one is an intron, even if it has no motif.
pub const LONGEST_DELETION: i64 = 50;
/// The longest insertion.
pub const LONGEST_INSERTION: i64 = 20;

/// Each base that is clipped, or is an N.
pub const UNALIGNED_BASE: i32 = CHANCE_BASE;
/// The least that a mismatch costs, whatever its quality, so that random bases are clipped.
pub const LEAST_MISMATCH: i32 = 12;
/// A clipped end, besides its bases.
pub const CLIP: i32 = 22;
/// The same where an intron could begin. It keeps a short overhang from running into the intron.
pub const CLIP_AT_SPLICE_SITE: i32 = 10;
/// A junction that no other read shows, besides its motif and its length.
const NEW_JUNCTION: i32 = 23;
/// One that lies within so many bases of a known one, as where a gene has two splice sites side by side.
pub const ALTERNATIVE_SITE: i32 = 38;
pub const ALTERNATIVE_SITE_BASES: i64 = 16;
/// No gap, and no such junction, costs less than about this.
pub const CHEAPEST_JUMP: i32 = 38;

/// 10 log10 of a positive number, to within 1.
#[inline(always)]
pub fn phred_of(number: u64) -> i32 {
    (3 * (u128::from(number).pow(3)).ilog2() as i32 + 1) / 3
}

/// A GT-AG intron that is not known. Lengths are spread evenly over the powers of ten, so ten times
/// as long is ten times less likely.
#[inline(always)]
pub fn new_intron(len: i64) -> i32 {
    NEW_JUNCTION + phred_of(len as u64)
}

/// The longest intron that [`new_intron`] puts below `cost`.
pub fn longest_intron(cost: i32) -> i64 {
    10f32.powf((cost - NEW_JUNCTION) as f32 / 10.0) as i64
}

/// The gap that moves a read by `shift` along the reference.
pub fn gap(likelihood: &Likelihood, shift: i64) -> i32 {
    let op = if shift < 0 { Op::Insertion } else { Op::Deletion };
    likelihood.gap(CigarOp { op, len: shift.unsigned_abs() as u32 })
}
