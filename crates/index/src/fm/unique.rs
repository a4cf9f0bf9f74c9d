//! How long a stretch of the forward strand must be to occur nowhere else, on either strand.
//!
//! A read that matches such a stretch has a seed with just one row, which it need not search for.
//! The answer is stored for every eighth position, as a *grade* of four bits. An index without that
//! table gives the same answers, more slowly, by backward search.

use super::bwt::Bwt;
use super::{AnyFm, Fm};
use crate::coords::Interval;
use crate::machine::cpu::prefetch;
use crate::reference::text::Text;
use crate::with_fm;

/// The length that each grade stands for. None is as short as a k-mer of the table.
const LENGTHS: [u8; 15] = [14, 16, 18, 20, 22, 24, 28, 32, 40, 48, 56, 64, 80, 96, 128];
/// The grade of a position from which none of those lengths is unique.
const REPEATED: u8 = LENGTHS.len() as u8;

/// A view of the table: two grades to a byte, the first in the lower bits.
#[derive(Clone, Copy)]
pub struct UniqueLengths<'a> {
    /// Empty if the index has none.
    pub(crate) grades: &'a [u8],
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

    /// The grade of a suffix that shares so many bases with another, and has `room` in its strand.
    #[inline(always)]
    pub(crate) fn grade(shared: usize, room: u64) -> u8 {
        let grade = LENGTHS.iter().filter(|&&len| usize::from(len) <= shared).count();
        LENGTHS.get(grade).filter(|&&len| u64::from(len) <= room).map_or(REPEATED, |_| grade as u8)
    }

    #[inline(always)]
    pub(crate) fn stored(&self, position: i64) -> Option<u8> {
        let number = (position as u64 / Self::SPACING as u64) as usize;
        self.grades.get(number / 2).map(|byte| byte >> (4 * (number % 2)) & 15)
    }

    /// The length of a short stretch from `position` that is unique, unless it is more than `most`.
    #[inline(always)]
    pub fn at(&self, position: i64, most: usize) -> Option<usize> {
        let grade = self.stored(position).unwrap_or_else(|| self.search(position, most));
        LENGTHS.get(usize::from(grade)).map(|&len| len.into()).filter(|&len| len <= most)
    }

    #[inline(never)]
    fn search(&self, position: i64, most: usize) -> u8 {
        with_fm!(self.fm, fm => {
            let mut probe = Probe::new(&fm, self.text, position);
            while probe.len <= most {
                if let Some(grade) = probe.advance(&fm, self.text) {
                    return grade;
                }
            }
            REPEATED
        })
    }

    /// Starts to load what [`Self::at`] needs for `position`, and mostly for a read's length on.
    #[inline(always)]
    pub fn prefetch(&self, position: i64) {
        prefetch(self.grades, (position as u64 / (2 * Self::SPACING as u64)) as usize);
    }
}

/// The backward search for the reverse complement of a stretch, which grows until it has one row.
pub(crate) struct Probe {
    pub position: i64,
    pub rows: Interval,
    len: usize,
}

impl Probe {
    #[inline(always)]
    pub fn new<B: Bwt>(fm: &Fm<'_, B>, text: Text<'_>, position: i64) -> Self {
        let len = fm.kmers.k();
        Self { position, rows: fm.kmer_rows(!text.word(position) & ((1 << (2 * len)) - 1)), len }
    }

    /// Takes one step, or returns the position's grade.
    #[inline(always)]
    pub fn advance<B: Bwt>(&mut self, fm: &Fm<'_, B>, text: Text<'_>) -> Option<u8> {
        let room = fm.bases.saturating_sub(self.position as u64);
        if self.rows.len() <= 1 {
            return Some(UniqueLengths::grade(self.len - 1, room));
        } else if self.len >= UniqueLengths::LONGEST.min(room as usize) {
            return Some(REPEATED);
        }
        self.rows = fm.bwt.extend(self.rows, 3 - text.base(self.position + self.len as i64));
        self.len += 1;
        None
    }
}
