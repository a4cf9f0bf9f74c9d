//! All that marking needs to know of a read, in 48 bytes that sort each set of duplicates together.
//!
//! Each aligned read has a signature. A pair is judged at the lower of its two ends; the signature
//! at its upper end is only there for single reads to lose to. At any end the order is: upper ends
//! of pairs, lower ends of pairs by their other end, single reads.

use std::cmp::Ordering;

use bytemuck::{Pod, Zeroable};
use fmidx_record::bam::BamRecord;
use fmidx_record::fields::flag::{FAILED_QC, FIRST, PAIRED, REVERSE};

use super::ends::five_prime_end;
use super::hash;
use super::names::Location;
use super::optical::Point;
use crate::sorter::Contig;

/// Picard sums the qualities of at least this much, up to a ceiling for each read.
const LEAST_QUALITY: u8 = 15;
const MAX_READ_SCORE: u32 = i16::MAX as u32 / 2;

/// Values of `other_end` that are below and above every real end.
const UPPER_END: u64 = 0;
const NO_MATE: u64 = u64::MAX;
const UMI_BITS: u32 = 47;

/// What the reads of a fragment share.
pub(super) struct Fragment<'a> {
    pub number: u64,
    pub library: u16,
    pub read_group: u16,
    /// After bisulfite, whether they were copied from the bottom strand.
    pub is_bottom_strand: bool,
    /// The UMI of read 1 or a single read, and that of read 2. They differ only in a duplex.
    pub umis: [&'a [u8]; 2],
    pub location: Option<Location<'a>>,
}

impl<'a> Fragment<'a> {
    fn umi(&self, read: BamRecord<'_>) -> &'a [u8] {
        self.umis[usize::from(is_read_2(read))]
    }

    fn molecule(&self, umi: &[u8]) -> u64 {
        let umi_hash = if umi.is_empty() { 0 } else { hash(umi) >> (64 - UMI_BITS) };
        (u64::from(self.library) << 1 | u64::from(self.is_bottom_strand)) << UMI_BITS | umi_hash
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Signature {
    end: u64,
    /// The library, the strand after bisulfite, and the hash of the UMI.
    molecule: u64,
    other_end: u64,
    /// `u16::MAX` less the score, so that the best sorts first.
    inverted_score: u16,
    tile: u16,
    x: u32,
    y: u32,
    /// See [`optical_group`]. It is 0 if the name gives no location.
    optical_group: u32,
    fragment: u64,
}

#[derive(PartialEq, Eq)]
pub(super) enum Kind {
    UpperEndOfPair,
    Pair,
    Single,
}

impl Signature {
    /// It comes with its UMI.
    pub(super) fn of_single<'a>(
        fragment: &Fragment<'a>,
        read: BamRecord,
        contigs: &[Contig],
    ) -> (Self, &'a [u8]) {
        let Location { tile, x, y, .. } = fragment.location.unwrap_or_default();
        let signature = Self {
            end: five_prime_end(read, contigs),
            molecule: fragment.molecule(fragment.umi(read)),
            other_end: NO_MATE,
            inverted_score: u16::MAX - score(read),
            tile,
            x,
            y,
            optical_group: optical_group(fragment, read),
            fragment: fragment.number,
        };
        (signature, fragment.umi(read))
    }

    pub(super) fn of_pair<'a>(
        fragment: &Fragment<'a>,
        [first, second]: [BamRecord; 2],
        contigs: &[Contig],
    ) -> [(Self, &'a [u8]); 2] {
        let (mut own, umi) = Self::of_single(fragment, first, contigs);
        own.inverted_score -= score(second);
        let (end, other_umi) = (five_prime_end(second, contigs), fragment.umi(second));
        let mut other = Self { end, molecule: fragment.molecule(other_umi), ..own };
        let (lower, upper) =
            if own.end <= end { (&mut own, &mut other) } else { (&mut other, &mut own) };
        (lower.other_end, upper.other_end) = (upper.end, UPPER_END);
        [(own, umi), (other, other_umi)]
    }

    /// The same with a `number` in place of its UMI's hash.
    pub(super) fn with_umi(&self, number: usize) -> Self {
        Self { molecule: self.molecule >> UMI_BITS << UMI_BITS | number as u64, ..*self }
    }

    /// As a single read sees it. A pair is then only there to be lost to.
    pub(super) fn as_one_end(&self) -> Self {
        Self { other_end: if self.other_end == NO_MATE { NO_MATE } else { UPPER_END }, ..*self }
    }

    pub(super) fn kind(&self) -> Kind {
        match self.other_end {
            UPPER_END => Kind::UpperEndOfPair,
            NO_MATE => Kind::Single,
            _ => Kind::Pair,
        }
    }

    /// Whether only their UMIs can keep them from sharing an end.
    pub(super) fn shares_a_place(&self, other: &Self) -> bool {
        (self.end, self.molecule >> UMI_BITS) == (other.end, other.molecule >> UMI_BITS)
    }

    pub(super) fn shares_an_end(&self, other: &Self) -> bool {
        (self.end, self.molecule) == (other.end, other.molecule)
    }

    pub(super) fn shares_both_ends(&self, other: &Self) -> bool {
        self.shares_an_end(other) && self.other_end == other.other_end
    }

    pub(super) fn library(&self) -> u16 {
        (self.molecule >> (UMI_BITS + 1)) as u16
    }

    /// The hash, or the number, of its UMI.
    pub(super) fn umi(&self) -> usize {
        (self.molecule % (1 << UMI_BITS)) as usize
    }

    pub(super) fn other_end(&self) -> u64 {
        self.other_end
    }

    pub(super) fn fragment(&self) -> u64 {
        self.fragment
    }

    pub(super) fn point(&self) -> Option<Point> {
        (self.optical_group != 0).then_some(Point {
            group: self.optical_group,
            x: self.x,
            y: self.y,
        })
    }
}

impl Ord for Signature {
    /// Of equal scores, Picard keeps the first on the flow cell, and then the first in the file.
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        let rest =
            |s: &Self| (s.molecule, s.other_end, s.inverted_score, s.tile, s.x, s.y, s.fragment);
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

/// A hash of what optical duplicates must share: the read group, the flow cell, lane and tile, and
/// the strand of read 1. Copies that were read from different strands are not one cluster seen twice.
fn optical_group(fragment: &Fragment, read: BamRecord<'_>) -> u32 {
    let Some(location) = fragment.location else { return 0 };
    let read_1_is_reverse = read.is(REVERSE) != is_read_2(read);
    hash((fragment.read_group, location.tile_name, read_1_is_reverse)) as u32 | 1
}

fn is_read_2(read: BamRecord<'_>) -> bool {
    read.is(PAIRED) && !read.is(FIRST)
}

/// As in Picard, a read that failed the sequencer's checks (0x200) scores below any that passed.
fn score(read: BamRecord<'_>) -> u16 {
    // Sums of 16 bits take half the vector instructions, and 256 qualities cannot overflow one.
    let counted = |&quality: &u8| u16::from(if quality >= LEAST_QUALITY { quality } else { 0 });
    let sums = read.qualities().chunks(256).map(|some| some.iter().map(counted).sum::<u16>());
    let sum = sums.fold(0, |sum: u32, part| sum.saturating_add(part.into()));
    (sum.min(MAX_READ_SCORE) + if read.is(FAILED_QC) { 0 } else { MAX_READ_SCORE + 1 }) as u16
}
