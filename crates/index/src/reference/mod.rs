//! The reference's sequence, as an index holds it.
//!
//! The contigs are joined into one forward strand, whose bases are the [`text`]. A [`Reference`] is
//! that text with where each contig starts, and with the *holes* in which it is only [`filler`].
//! The span of a circular contig is longer than the contig: see [`circles`].

pub(crate) mod alphabet;
pub(crate) mod circles;
pub(crate) mod converted;
pub(crate) mod file_letters;
pub(crate) mod filler;
pub(crate) mod names;
pub(crate) mod plain;
pub(crate) mod text;

use std::ops::Range;

use bytemuck::{Pod, Zeroable};

use self::plain::PlainBlocks;
use self::text::Text;
use crate::coords::ContigId;

/// The most bases in an index: a position on either strand then fits in 36 bits.
pub const MAX_BASES: u64 = 32_000_000_000;
/// The most bases in a contig (SAMv1, section 1.3, `LN`).
pub const MAX_CONTIG_BASES: u64 = i32::MAX as u64;
/// BAM numbers contigs with signed 32 bits.
pub(crate) const MAX_CONTIGS: usize = i32::MAX as usize;

/// A run of one letter that is not A, C, G or T. It never crosses from one contig to the next.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Pod, Zeroable)]
#[repr(C)]
pub struct Hole {
    pub start: u64,
    pub len: u32,
    /// The upper-case ASCII letter.
    pub letter: u32,
}

impl Hole {
    /// The part of `span` that this hole covers.
    #[inline(always)]
    pub fn within(&self, span: &Range<i64>) -> Range<i64> {
        let start = self.start as i64;
        start.max(span.start)..start.saturating_add(i64::from(self.len)).min(span.end)
    }
}

/// A view of the reference's sequence. Positions are on the forward strand.
#[derive(Clone, Copy)]
pub struct Reference<'a> {
    pub text: Text<'a>,
    /// Each contig's start, then the strand's length: at least two values, strictly rising from 0.
    pub(crate) starts: &'a [u64],
    /// In order of position.
    pub(crate) holes: &'a [Hole],
    pub(crate) plain: &'a PlainBlocks,
}

impl<'a> Reference<'a> {
    pub(crate) fn new(text: Text<'a>, starts: &'a [u64], holes: &'a [Hole]) -> Self {
        Self { text, starts, holes, plain: PlainBlocks::NONE }
    }

    /// The length of the forward strand.
    #[inline(always)]
    pub fn bases(&self) -> u64 {
        self.starts[self.starts.len() - 1]
    }

    /// How many contigs and holes it has.
    pub fn breaks(&self) -> u64 {
        (self.starts.len() - 1 + self.holes.len()) as u64
    }

    /// The contig that holds `position`, or the nearest one.
    #[inline(always)]
    pub fn contig_at(&self, position: i64) -> ContigId {
        if let Some(contig) = self.plain.contig(position, 0) {
            return contig;
        }
        let inner = &self.starts[1..self.starts.len() - 1];
        ContigId(inner.partition_point(|&start| start as i64 <= position) as u32)
    }

    /// The contig of `len` bases from `start`, if a quick look shows that they have one, and no hole.
    #[inline(always)]
    pub fn plain_contig(&self, start: i64, len: usize) -> Option<ContigId> {
        self.plain.contig(start, len as i64)
    }

    #[inline(always)]
    pub fn span(&self, contig: ContigId) -> Range<i64> {
        self.starts[contig.0 as usize] as i64..self.starts[contig.0 as usize + 1] as i64
    }

    /// The holes that overlap `span`.
    #[inline(always)]
    pub fn holes(&self, span: Range<i64>) -> &'a [Hole] {
        if self.plain.contig(span.start, span.end.wrapping_sub(span.start)).is_some() {
            return &[];
        }
        let ends_before =
            |hole: &Hole| (hole.start as i64).saturating_add(hole.len.into()) <= span.start;
        let rest = &self.holes[self.holes.partition_point(ends_before)..];
        &rest[..rest.iter().take_while(|hole| (hole.start as i64) < span.end).count()]
    }

    /// Appends the reference's own letters in `span`, in upper case.
    #[inline(always)]
    pub fn letters(&self, span: Range<i64>, out: &mut Vec<u8>) {
        const FOUR_LETTERS: [[u8; 4]; 256] = four_at_a_time(*b"ACGT");
        self.unpack(span, &FOUR_LETTERS, |hole| hole.letter as u8, out);
    }

    /// Appends the bases in `span` as codes, with [`alphabet::AMBIGUOUS`] in the holes.
    #[inline(always)]
    pub fn codes(&self, span: Range<i64>, out: &mut Vec<u8>) {
        const FOUR_CODES: [[u8; 4]; 256] = four_at_a_time([0, 1, 2, 3]);
        self.unpack(span, &FOUR_CODES, |_| alphabet::AMBIGUOUS, out);
    }

    #[inline(always)]
    fn unpack(
        &self,
        span: Range<i64>,
        table: &[[u8; 4]; 256],
        fill: impl Fn(&Hole) -> u8,
        out: &mut Vec<u8>,
    ) {
        let (first, len) = (out.len(), (span.end - span.start).max(0) as usize);
        out.resize(first + len.next_multiple_of(32), 0);
        for (chunk, position) in out[first..].chunks_exact_mut(32).zip((span.start..).step_by(32)) {
            for (four, byte) in
                chunk.chunks_exact_mut(4).zip(self.text.word(position).to_le_bytes())
            {
                four.copy_from_slice(&table[usize::from(byte)]);
            }
        }
        out.truncate(first + len);
        for hole in self.holes(span.clone()) {
            for position in hole.within(&span) {
                out[first + (position - span.start) as usize] = fill(hole);
            }
        }
    }
}

/// For each packed byte, its four bases spelt with `symbols`.
const fn four_at_a_time(symbols: [u8; 4]) -> [[u8; 4]; 256] {
    let mut table = [[0; 4]; 256];
    let mut i = 0;
    while i < 1024 {
        table[i / 4][i % 4] = symbols[(i / 4) >> (2 * (i % 4)) & 3];
        i += 1;
    }
    table
}
