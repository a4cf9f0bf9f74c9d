//! How long a stretch of the forward strand must be to occur nowhere else, on either strand.
//!
//! A read that matches such a stretch has a seed with just one row, which it need not search for.
//! The answer is stored for every eighth position, as a code of four bits. An index without that
//! table gives the same answers, more slowly, by backward search.

use std::ops::ControlFlow::{self, Break, Continue};

use super::bwt::Bwt;
use super::{AnyFm, Fm};
use crate::coords::Interval;
use crate::machine::cpu::{Simd, prefetch};
use crate::reference::text::Text;
use crate::with_fm;

/// The length that each code stands for. None is as short as a k-mer of the table.
const LENGTHS: [u8; 15] = [14, 16, 18, 20, 22, 24, 28, 32, 40, 48, 56, 64, 80, 96, 128];
/// The code of a position from which none of those lengths is unique.
const REPEATED: u8 = LENGTHS.len() as u8;

/// A view of the table: two codes to a byte, the first in the lower bits.
#[derive(Clone, Copy)]
pub struct UniqueLengths<'a> {
    /// Empty if the index has none.
    pub(crate) codes: &'a [u8],
    pub(crate) fm: AnyFm<'a>,
    pub(crate) text: Text<'a>,
}

impl UniqueLengths<'_> {
    /// Only the positions that this divides have a length.
    pub const SPACING: i64 = 8;
    pub const SHORTEST: usize = LENGTHS[0] as usize;
    pub const LONGEST: usize = LENGTHS[LENGTHS.len() - 1] as usize;

    /// The table's size for a forward strand of `bases`.
    pub(crate) fn bytes_for(bases: u64) -> u64 {
        bases.div_ceil(2 * Self::SPACING as u64)
    }

    /// The code of a suffix that shares so many bases with another, and has `room` in its strand.
    #[inline(always)]
    pub(crate) fn code(shared: usize, room: u64) -> u8 {
        let code = LENGTHS.iter().filter(|&&len| usize::from(len) <= shared).count();
        LENGTHS.get(code).filter(|&&len| u64::from(len) <= room).map_or(REPEATED, |_| code as u8)
    }

    #[inline(always)]
    fn length(code: u8, most: usize) -> Option<usize> {
        LENGTHS.get(usize::from(code)).map(|&len| len.into()).filter(|&len| len <= most)
    }

    /// Whether the index has the table. If not, many [`Probe`]s together are quicker than [`Self::at`].
    #[inline(always)]
    pub fn is_stored(&self) -> bool {
        !self.codes.is_empty()
    }

    /// The length of a short stretch from `position` that is unique, unless it is more than `most`.
    #[inline(always)]
    pub fn at(&self, position: i64, most: usize) -> Option<usize> {
        let number = (position as u64 / Self::SPACING as u64) as usize;
        match self.codes.get(number / 2) {
            Some(byte) => Self::length(byte >> (4 * (number % 2)) & 15, most),
            None => self.search(position, most),
        }
    }

    #[inline(never)]
    fn search(&self, position: i64, most: usize) -> Option<usize> {
        with_fm!(self.fm, fm => Simd::detect().run(
            #[inline(always)]
            || {
                let mut probe = Probe::new(&fm, self.text, (position, most));
                loop {
                    if let Break(len) = probe.advance(&fm, self.text) {
                        return len;
                    }
                }
            }
        ))
    }

    /// Starts to load what [`Self::at`] needs for a read of `len` bases from `start`.
    #[inline(always)]
    pub fn prefetch(&self, start: i64, len: usize) {
        for position in [start, start + len as i64] {
            prefetch(self.codes, (position as u64 / (2 * Self::SPACING as u64)) as usize);
        }
    }
}

/// The backward search for the reverse complement of a stretch, which grows until it has one row.
/// Each step asks for the memory that the next will need.
pub struct Probe {
    pub(crate) position: i64,
    most: usize,
    /// The rows of the first `len` bases, once the k-mer has been looked up.
    rows: Option<Interval>,
    len: usize,
}

impl Probe {
    #[inline(always)]
    pub fn new<B: Bwt>(fm: &Fm<'_, B>, text: Text<'_>, (position, most): (i64, usize)) -> Self {
        let most = most.min(fm.bases.saturating_sub(position as u64) as usize);
        let most = LENGTHS.into_iter().map(usize::from).rfind(|&len| len <= most).unwrap_or(0);
        let probe = Self { position, most, rows: None, len: fm.kmers.k() };
        fm.kmers.prefetch(probe.kmer(text));
        probe
    }

    #[inline(always)]
    fn kmer(&self, text: Text<'_>) -> u64 {
        !text.word(self.position) & ((1 << (2 * self.len)) - 1)
    }

    /// Takes one step, and in the end gives what [`UniqueLengths::at`] would.
    #[inline(always)]
    pub fn advance<B: Bwt>(
        &mut self,
        fm: &Fm<'_, B>,
        text: Text<'_>,
    ) -> ControlFlow<Option<usize>> {
        let rows = match self.rows {
            None => fm.kmer_rows(self.kmer(text)),
            Some(rows) => {
                self.len += 1;
                fm.bwt.extend(rows, 3 - text.base(self.position + self.len as i64 - 1))
            }
        };
        if rows.len() <= 1 {
            let code = UniqueLengths::code(self.len.saturating_sub(1), u64::MAX);
            return Break(UniqueLengths::length(code, self.most));
        } else if self.len >= self.most {
            return Break(None);
        }
        fm.bwt.prefetch_ends(rows);
        self.rows = Some(rows);
        Continue(())
    }
}
