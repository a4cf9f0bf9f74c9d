//! All that marking needs to know of a read, in 48 bytes that sort each set together.
//!
//! A pair leaves its signature at the lower of its two ends, and at the other only a note that a
//! pair ends there. At any end the order is: notes, pairs by their other end, single reads.

use std::cmp::Ordering;

use bytemuck::{Pod, Zeroable};
use fmidx_record::bam::{BamRecord, PackedOp};
use fmidx_record::fields::flag::{FAILED_QC, REVERSE};

use super::names::Spot;
use crate::runs::Key;

/// Picard sums the qualities of at least this much, up to a ceiling for each read.
const LEAST_QUALITY: u8 = 15;
const MAX_READ_SCORE: u32 = i16::MAX as u32 / 2;

const NOTE: u64 = 0;
const NO_MATE: u64 = u64::MAX;
const UMI_BITS: u32 = 48;

/// What the reads of a fragment share.
pub(super) struct Origin {
    pub fragment: u64,
    pub library: u16,
    pub group: u16,
    pub umi_hash: u64,
    pub spot: Option<Spot>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Signature {
    end: u64,
    /// The library, and the hash of the UMI.
    molecule: u64,
    other_end: u64,
    /// How far the score is below the highest possible.
    shortfall: u16,
    tile: u16,
    x: u32,
    y: u32,
    group: u16,
    has_spot: u8,
    /// Copies that were read from different strands are not one cluster seen twice.
    first_is_reverse: u8,
    fragment: u64,
}

pub(super) enum Kind {
    Note,
    Pair,
    Single,
}

/// Only fragments on the same surface can be optical duplicates of each other.
pub(super) type Surface = (u16, u8, u16);

impl Signature {
    pub(super) fn of_single(origin: &Origin, read: BamRecord<'_>) -> Self {
        let Spot { tile, x, y } = origin.spot.unwrap_or_default();
        Self {
            end: five_prime_end(read),
            molecule: u64::from(origin.library) << UMI_BITS | origin.umi_hash >> (64 - UMI_BITS),
            other_end: NO_MATE,
            shortfall: u16::MAX - score(read),
            tile,
            x,
            y,
            group: origin.group,
            has_spot: origin.spot.is_some().into(),
            first_is_reverse: read.is(REVERSE).into(),
            fragment: origin.fragment,
        }
    }

    pub(super) fn of_pair(origin: &Origin, first: BamRecord, second: BamRecord) -> [Self; 2] {
        let (single, other) = (Self::of_single(origin, first), five_prime_end(second));
        let (end, other_end) = (single.end.min(other), single.end.max(other));
        let note = Self { end: other_end, molecule: single.molecule, ..Self::zeroed() };
        [Self { end, other_end, shortfall: single.shortfall - score(second), ..single }, note]
    }

    pub(super) fn kind(&self) -> Kind {
        match self.other_end {
            NOTE => Kind::Note,
            NO_MATE => Kind::Single,
            _ => Kind::Pair,
        }
    }

    pub(super) fn shares_an_end(&self, other: &Self) -> bool {
        (self.end, self.molecule) == (other.end, other.molecule)
    }

    pub(super) fn shares_both_ends(&self, other: &Self) -> bool {
        self.shares_an_end(other) && self.other_end == other.other_end
    }

    pub(super) fn library(&self) -> u16 {
        (self.molecule >> UMI_BITS) as u16
    }

    pub(super) fn fragment(&self) -> u64 {
        self.fragment
    }

    pub(super) fn location(&self) -> Option<(Surface, u32, u32)> {
        let surface = (self.group, self.first_is_reverse, self.tile);
        (self.has_spot != 0).then_some((surface, self.x, self.y))
    }
}

impl Ord for Signature {
    /// Of equal scores, Picard keeps the first on the flow cell, and then the first in the file.
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        let rest = |s: &Self| (s.molecule, s.other_end, s.shortfall, s.tile, s.x, s.y, s.fragment);
        self.end.cmp(&other.end).then_with(|| rest(self).cmp(&rest(other)))
    }
}

impl PartialOrd for Signature {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }

    /// Nearly always the ends differ, and then a sort need not branch on which is lower.
    #[inline]
    fn lt(&self, other: &Self) -> bool {
        if self.end != other.end { self.end < other.end } else { self.cmp(other).is_lt() }
    }
}

impl Key for Signature {}

/// The contig from 1, the position that the read's first base would have unclipped, and the strand.
fn five_prime_end(read: BamRecord<'_>) -> u64 {
    fn clipped(ops: impl Iterator<Item = PackedOp>) -> u32 {
        ops.take_while(|op| op.is_clip()).fold(0, |sum, op| sum.wrapping_add(op.count()))
    }
    // A position before the contig's start wraps, and still equals no other.
    let start = read.position().unwrap_or(0);
    let position = match read.is(REVERSE) {
        false => start.wrapping_sub(clipped(read.cigar())),
        true => start.wrapping_add(read.span() as u32).wrapping_add(clipped(read.cigar().rev())),
    };
    let contig = u64::from(read.contig().unwrap_or(0)) + 1;
    contig << 33 | u64::from(position) << 1 | u64::from(read.is(REVERSE))
}

/// A read that failed the vendor's checks scores below any that passed.
fn score(read: BamRecord<'_>) -> u16 {
    // Sums of 16 bits take half the vector instructions, and 256 qualities cannot overflow one.
    let counted = |&quality: &u8| u16::from(if quality >= LEAST_QUALITY { quality } else { 0 });
    let sums = read.qualities().chunks(256).map(|some| some.iter().map(counted).sum::<u16>());
    let sum = sums.fold(0, |sum: u32, part| sum.saturating_add(part.into()));
    (sum.min(MAX_READ_SCORE) + if read.is(FAILED_QC) { 0 } else { MAX_READ_SCORE + 1 }) as u16
}
