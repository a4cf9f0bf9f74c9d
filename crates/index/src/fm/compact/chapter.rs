//! The sizes of pages and chapters, which the encoder and the reader share.

use bytemuck::{Pod, Zeroable};

use super::{marks, wavelet};

pub(super) const PAGE_ROWS: usize = wavelet::BASES;
/// Few enough that counts and addresses within a chapter fit in 16 bits.
pub(super) const CHAPTER_PAGES: usize = 128;
pub(super) const CHAPTER_ROWS: usize = CHAPTER_PAGES * PAGE_ROWS;
pub(super) const HEADER_BYTES: usize = 9;
/// The bytes from a page's start that a query may read, whatever the page holds. As many zeros
/// follow the last page, so one bounds check serves for a whole query.
pub(crate) const PAGE_WINDOW: usize = HEADER_BYTES + marks::WINDOW + wavelet::WINDOW;

/// The directory of [`CHAPTER_PAGES`] pages.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Chapter {
    /// For each base: the suffixes that begin with less, plus the times that it is stored in
    /// earlier chapters. The sentinel is stored as A.
    pub(super) rows: [u64; 4],
    /// The sampled rows in earlier chapters.
    pub(super) marks: u64,
    /// Where the first page begins.
    pub(super) start: u64,
    /// Where each page begins, from `start`.
    pub(super) page_starts: [u16; CHAPTER_PAGES],
}
