//! Turns the default layout's blocks into compact pages as they stream out of the builder, so that
//! a compact index takes no more memory to build, and the two layouts cannot disagree.

use bytemuck::Zeroable;
use rayon::prelude::*;

use super::chapter::{CHAPTER_ROWS, Chapter, PAGE_ROWS, PAGE_WINDOW};
use super::{marks, wavelet};
use crate::fm::bwt::{BLOCK_ROWS, Block, add_first_rows};

const CHAPTER_BLOCKS: usize = CHAPTER_ROWS / BLOCK_ROWS as usize;

/// The blocks that are gathered before any is coded, so that several threads have a chapter.
const WAVE_BLOCKS: usize = 64 * CHAPTER_BLOCKS;

#[derive(Default)]
pub(crate) struct CompactEncoder {
    /// Blocks that are not yet coded.
    pending: Vec<Block>,
    chapters: Vec<Chapter>,
    /// The bases, marks and bytes of all chapters so far.
    bases: [u64; 4],
    marks: u64,
    bytes: u64,
}

/// A chapter's pages, and what they hold.
struct Encoded {
    bytes: Vec<u8>,
    chapter: Chapter,
    bases: [u16; 4],
    marks: u16,
}

impl CompactEncoder {
    /// Takes the next blocks, and returns the next bytes of the pages.
    pub fn push(&mut self, blocks: &[Block]) -> Vec<u8> {
        self.pending.extend_from_slice(blocks);
        if self.pending.len() < WAVE_BLOCKS { Vec::new() } else { self.encode_whole_chapters() }
    }

    fn encode_whole_chapters(&mut self) -> Vec<u8> {
        let encoded: Vec<Encoded> =
            self.pending.par_chunks_exact(CHAPTER_BLOCKS).map(encode_chapter).collect();
        self.pending.drain(..encoded.len() * CHAPTER_BLOCKS);
        let mut bytes = Vec::new();
        for pages in encoded {
            let Self { bases: rows, marks, bytes: start, .. } = *self;
            self.chapters.push(Chapter { rows, marks, start, ..pages.chapter });
            self.bases = std::array::from_fn(|base| rows[base] + u64::from(pages.bases[base]));
            self.marks += u64::from(pages.marks);
            self.bytes += pages.bytes.len() as u64;
            bytes.extend(pages.bytes);
        }
        bytes
    }

    /// The last bytes of the pages, and the chapters. `total` holds how often each base is stored.
    pub fn finish(mut self, total: [u64; 4]) -> (Vec<u8>, Vec<Chapter>) {
        self.pending.resize(self.pending.len().next_multiple_of(CHAPTER_BLOCKS), Block::zeroed());
        let mut bytes = self.encode_whole_chapters();
        bytes.resize(bytes.len() + PAGE_WINDOW, 0);
        add_first_rows(self.chapters.iter_mut().map(|chapter| &mut chapter.rows), total);
        (bytes, self.chapters)
    }
}

fn encode_chapter(blocks: &[Block]) -> Encoded {
    let (mut bases, mut sampled) = (vec![0; CHAPTER_ROWS], vec![false; CHAPTER_ROWS]);
    let words = blocks.iter().flat_map(|b| [0, 1].map(|i| (b.low[i], b.high[i], b.marks[i])));
    for ((low, high, marks), first) in words.zip((0..).step_by(64)) {
        let rows = bases[first..][..64].iter_mut().zip(&mut sampled[first..][..64]);
        for (bit, (base, sampled)) in rows.enumerate() {
            *base = (low >> bit & 1 | (high >> bit & 1) << 1) as u8;
            *sampled = marks >> bit & 1 == 1;
        }
    }
    let mut pages =
        Encoded { bytes: Vec::new(), chapter: Chapter::zeroed(), bases: [0; 4], marks: 0 };
    let rows = bases.as_chunks::<PAGE_ROWS>().0.iter().zip(sampled.chunks(PAGE_ROWS));
    for ((bases, sampled), start) in rows.zip(&mut pages.chapter.page_starts) {
        *start = pages.bytes.len() as u16;
        let [a, c, g, _] = pages.bases;
        let mark_count: u8 = sampled.iter().map(|&sampled| u8::from(sampled)).sum();
        pages.bytes.extend([a, c, g, pages.marks].into_iter().flat_map(u16::to_le_bytes));
        pages.bytes.push(mark_count);
        marks::encode(sampled, &mut pages.bytes);
        wavelet::encode(bases, &mut pages.bytes);
        pages.marks += u16::from(mark_count);
        for (count, base) in pages.bases.iter_mut().zip(0..) {
            *count += bases.iter().map(|&stored| u16::from(stored == base)).sum::<u16>();
        }
    }
    pages
}
