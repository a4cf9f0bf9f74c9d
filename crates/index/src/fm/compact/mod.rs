//! The compact layout of the BWT: a wavelet tree over compressed bit vectors, used in place.
//!
//! One tree over all rows would cost a chain of four or five cache misses a step. So each *page* of
//! 240 rows has a small tree of its own ([`wavelet`], over [`rrr`] vectors), beside its counts and
//! its [`marks`], and all that a step reads lies in two or three adjacent cache lines. Pages differ
//! in size; a *chapter* says where 128 of them begin.
//!
//! | bytes of a page | hold |
//! |---|---|
//! | 8 | the As, Cs, Gs and marks in the chapter before this page, 16 bits each, little-endian |
//! | 1 | the number of its marks |
//! | that many | the marks |
//! | 18 to 70 | the wavelet tree |

mod chapter;
mod encode;
mod marks;
mod rrr;
mod wavelet;
mod window;

use std::hint::select_unpredictable;

use self::chapter::{CHAPTER_PAGES, CHAPTER_ROWS, HEADER_BYTES, PAGE_ROWS};
pub(crate) use self::chapter::{Chapter, PAGE_WINDOW};
pub(crate) use self::encode::CompactEncoder;
use self::wavelet::WaveletTree;
use self::window::window;
use crate::coords::Row;
use crate::fm::bwt::{Bwt, Step};
use crate::machine::cpu::prefetch;

/// The compact layout's sample rate and k-mer length, given those of the default layout.
/// Its samples then take at most a quarter of the room, and its k-mer table a sixteenth.
pub(crate) fn parameters(sample_rate: u32, kmer_length: u32) -> (u32, u32) {
    ((4 * sample_rate).max(16), kmer_length.max(3) - 2)
}

/// The layout of `fmidx-build --compact`, built for size.
#[derive(Clone, Copy)]
pub struct CompactBwt<'a> {
    chapters: &'a [Chapter],
    pages: &'a [u8],
    /// The row of the whole text, whose stored A stands for the sentinel.
    sentinel: Row,
}

/// A row's page, and its place there.
#[derive(Clone, Copy)]
struct Place<'a> {
    chapter: &'a Chapter,
    page: &'a [u8; PAGE_WINDOW],
    /// The page's number in its chapter.
    number: usize,
    within: usize,
}

impl<'a> Place<'a> {
    /// The header's count of A, C, G or (3) marks.
    #[inline(always)]
    fn count(self, field: usize) -> usize {
        u16::from_le_bytes([self.page[2 * field], self.page[2 * field + 1]]).into()
    }

    /// How often `base` is stored in the chapter before this page. What is not A, C or G is T.
    #[inline(always)]
    fn in_earlier_pages(self, base: usize) -> usize {
        let others = self.count(0) + self.count(1) + self.count(2);
        let ts = (self.number * PAGE_ROWS).wrapping_sub(others);
        select_unpredictable(base == 3, ts, self.count(base))
    }

    #[inline(always)]
    fn mark_count(self) -> u8 {
        self.page[HEADER_BYTES - 1]
    }

    #[inline(always)]
    fn tree(self) -> WaveletTree<'a> {
        WaveletTree::new(window(self.page, HEADER_BYTES + usize::from(self.mark_count())))
    }
}

impl<'a> CompactBwt<'a> {
    /// The chapters for a BWT of `rows`, which reach one row further, as an interval's end may.
    pub(crate) fn chapters_for(rows: u64) -> u64 {
        rows / CHAPTER_ROWS as u64 + 1
    }

    /// The most bytes that a BWT of `rows` takes, of which `marks` are sampled.
    pub(crate) fn most_bytes(rows: u64, marks: u64) -> u64 {
        let chapter = size_of::<Chapter>() + CHAPTER_PAGES * (HEADER_BYTES + wavelet::MOST_BYTES);
        Self::chapters_for(rows) * chapter as u64 + marks + PAGE_WINDOW as u64
    }

    /// `None` unless there is a chapter, and the padding after the pages.
    pub(crate) fn new(chapters: &'a [Chapter], pages: &'a [u8], sentinel: Row) -> Option<Self> {
        let whole = !chapters.is_empty() && pages.len() >= PAGE_WINDOW;
        whole.then_some(Self { chapters, pages, sentinel })
    }

    #[inline(always)]
    fn place(&self, row: Row) -> Place<'a> {
        let (page, within) = (row.0 as usize / PAGE_ROWS, row.0 as usize % PAGE_ROWS);
        let chapter = &self.chapters[(page / CHAPTER_PAGES).min(self.chapters.len() - 1)];
        let number = page % CHAPTER_PAGES;
        let start = (chapter.start as usize).wrapping_add(chapter.page_starts[number].into());
        Place { chapter, page: window(self.pages, start), number, within }
    }

    /// The LF mapping, given the `rank` of `base` in the page.
    #[inline(always)]
    fn row_after(&self, base: u8, row: Row, place: Place, rank: usize) -> Row {
        let base = usize::from(base & 3);
        let false_a = u64::from((base == 0) & (row > self.sentinel));
        let in_chapter = place.in_earlier_pages(base).wrapping_add(rank) as u64;
        Row(place.chapter.rows[base].wrapping_add(in_chapter).wrapping_sub(false_a))
    }
}

impl Bwt for CompactBwt<'_> {
    #[inline(always)]
    fn lf(&self, base: u8, row: Row) -> Row {
        let place = self.place(row);
        self.row_after(base, row, place, place.tree().rank(base, place.within))
    }

    #[inline(always)]
    fn lf_all(&self, row: Row) -> [Row; 4] {
        let place = self.place(row);
        let ranks = place.tree().rank_all(place.within);
        let mut rows = [row; 4];
        for (base, rank) in ranks.into_iter().enumerate() {
            rows[base] = self.row_after(base as u8, row, place, rank);
        }
        rows
    }

    #[inline(always)]
    fn previous(&self, row: Row) -> (u8, Row) {
        let place = self.place(row);
        let (base, rank) = place.tree().base_and_rank(place.within);
        (base, self.row_after(base, row, place, rank))
    }

    #[inline(always)]
    fn step(&self, row: Row) -> Step {
        let place = self.place(row);
        let list = window(place.page, HEADER_BYTES);
        let (before, sampled) = marks::rank(list, place.mark_count(), place.within as u8);
        let sample = place.chapter.marks.wrapping_add(place.count(3) as u64 + u64::from(before));
        Step { sampled, next: select_unpredictable(sampled, sample, self.previous(row).1.0) }
    }

    #[inline(always)]
    fn prefetch(&self, row: Row) {
        // A page is under 100 bytes at the default rates, and starts anywhere in a line.
        let page = self.place(row).page;
        prefetch(page, 0);
        prefetch(page, 48);
        prefetch(page, 96);
    }
}

#[cfg(test)]
mod tests {
    use rand::SeedableRng;
    use rand::rngs::SmallRng;

    use super::*;
    use crate::fm::AnyFm;
    use crate::internals::Internals;
    use crate::testing::{both_layouts, messy_contigs};

    #[test]
    fn every_answer_is_that_of_the_default_layout() {
        let mut rng = SmallRng::seed_from_u64(15);
        // The rows end just before and after a page and a chapter, and then fill several.
        for (bases, rate) in [(1, 1), (119, 2), (120, 1), (15_359, 16), (15_360, 3), (50_000, 32)] {
            let mut letters = messy_contigs(&mut rng, 4, bases).concat();
            letters.truncate(bases);
            let [flat, compact] = both_layouts(&[letters], rate);
            let (AnyFm::Flat(flat), AnyFm::Compact(compact)) = (flat.fm(), compact.fm()) else {
                panic!("the layouts are not those asked for");
            };
            for row in flat.all_rows().rows() {
                assert_eq!(compact.bwt.previous(row), flat.bwt.previous(row));
                assert_eq!(compact.bwt.step(row), flat.bwt.step(row));
                let (base, end) = (row.0 as u8 % 4, Row(row.0 + 1));
                assert_eq!(compact.bwt.lf(base, end), flat.bwt.lf(base, end));
                assert_eq!(compact.bwt.lf_all(end), flat.bwt.lf_all(end));
            }
        }
    }
}
