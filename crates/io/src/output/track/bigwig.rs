//! bigWig, version 4 (Kent and others, 2010).
//!
//! ```text
//! header, zoom headers, total | contigs | intervals, their index | for each zoom level: summaries, their index
//! ```
//!
//! Intervals and summaries are in blocks, each compressed with zlib. So every thread makes blocks,
//! and the writer only notes where they land.

use std::fs::File;
use std::io::{self, BufWriter, Seek, Write};
use std::os::unix::fs::FileExt;

use fmidx_index::Index;
use fmidx_index::internal::Simd;
use libdeflater::Compressor;

use super::repeats::{BLOCK_HEADER_LEN, INTERVAL_LEN, Intervals};
use super::trees::{self, Block, write_u32s, write_u64s};
use super::zoom::{self, Statistics, Summary};
use super::{TrackEncoding, TrackInterval};
use crate::output::bgzf::{Code, Level};

const MAGIC: u32 = 0x888f_fc26;
const VERSION: u16 = 4;
const HEADER_LEN: usize = 64;
const ZOOM_HEADER_LEN: usize = 24;
const TOTAL_LEN: usize = 40;
/// The type of block whose intervals each have a start and an end.
const BEDGRAPH_BLOCK: u32 = 1;
/// Intervals or summaries. It is what UCSC's tools use.
const ITEMS_PER_BLOCK: usize = 1024;
/// The largest block, which is one of summaries.
const MAX_BLOCK_LEN: usize = 32 * ITEMS_PER_BLOCK;
/// In a smaller block, the description of a Huffman code for all symbols would take too much room.
const LEAST_FOR_OWN_CODE: usize = ITEMS_PER_BLOCK / 4;
/// Deflate with a window of 32 KiB (RFC 1950).
const ZLIB_HEADER: [u8; 2] = [0x78, 0x01];

/// Compressed blocks, whose offsets count from the first.
#[derive(Default)]
struct Blocks {
    bytes: Vec<u8>,
    places: Vec<Block>,
    items: usize,
}

impl Blocks {
    fn push(&mut self, start: [u32; 2], end: [u32; 2], items: usize, block: &[u8]) {
        let (offset, len) = (self.bytes.len() as u64, block.len() as u32);
        self.places.push(Block { start, end, offset, len });
        self.bytes.extend_from_slice(block);
        self.items += items;
    }

    fn placed_at(&self, offset: u64) -> impl Iterator<Item = Block> {
        self.places.iter().map(move |block| Block { offset: block.offset + offset, ..*block })
    }
}

pub(super) struct Part {
    intervals: Blocks,
    zoom_levels: Vec<Blocks>,
    total: Statistics,
}

pub(super) struct Encoder {
    resolutions: Vec<u32>,
    level: Level,
    compressor: Compressor,
    plain: Vec<u8>,
    compressed: Vec<u8>,
}

impl Encoder {
    pub fn new(index: &Index, encoding: TrackEncoding) -> Self {
        Self {
            resolutions: zoom::resolutions(index, encoding.mean_interval_len),
            level: encoding.level,
            compressor: encoding.level.compressor(),
            plain: Vec::new(),
            compressed: vec![0; Code::room(MAX_BLOCK_LEN)],
        }
    }

    pub fn encode(&mut self, intervals: &[TrackInterval]) -> Part {
        let finest = self.resolutions.first().copied().unwrap_or(i32::MAX as u32);
        let (mut summaries, mut zoom_levels) = (zoom::summarize(intervals, finest), Vec::new());
        for resolution in self.resolutions.clone() {
            summaries = zoom::coarsen(&summaries, resolution);
            zoom_levels.push(self.blocks_of_summaries(&summaries));
        }
        let mut total = Statistics::NONE;
        summaries.iter().for_each(|summary| total.add(&summary.values));
        Part { intervals: self.blocks_of_intervals(intervals), zoom_levels, total }
    }

    fn blocks_of_intervals(&mut self, intervals: &[TrackInterval]) -> Blocks {
        let (mut blocks, mut code) = (Blocks::default(), None);
        let by_contig = intervals.chunk_by(|a, b| a.contig == b.contig);
        for block in by_contig.flat_map(|of_contig| of_contig.chunks(ITEMS_PER_BLOCK)) {
            let (contig, start, end) =
                (block[0].contig, block[0].start, block[block.len() - 1].end);
            self.plain.resize(BLOCK_HEADER_LEN + INTERVAL_LEN * block.len(), 0);
            let (header, items) = self.plain.split_at_mut(BLOCK_HEADER_LEN);
            let fields = [contig, start, end, 0, 0, BEDGRAPH_BLOCK | (block.len() as u32) << 16];
            header.copy_from_slice(fields.map(u32::to_le_bytes).as_flattened());
            for (item, interval) in items.as_chunks_mut::<INTERVAL_LEN>().0.iter_mut().zip(block) {
                item[..4].copy_from_slice(&interval.start.to_le_bytes());
                item[4..8].copy_from_slice(&interval.end.to_le_bytes());
                item[8..].copy_from_slice(&interval.value.to_le_bytes());
            }
            let compressed = if self.level == Level::QUICKEST && block.len() >= LEAST_FOR_OWN_CODE {
                let fit = || Code::fitted_to::<Intervals>(&self.plain);
                let code = code.get_or_insert_with(fit);
                self.compress_intervals(code)
            } else {
                self.compress()
            };
            blocks.push([contig, start], [contig, end], block.len(), compressed);
        }
        blocks
    }

    fn blocks_of_summaries(&mut self, summaries: &[Summary]) -> Blocks {
        let mut blocks = Blocks::default();
        for block in summaries.chunks(ITEMS_PER_BLOCK) {
            self.plain.clear();
            block.iter().for_each(|summary| summary.write(&mut self.plain));
            let (first, last) = (block[0], block[block.len() - 1]);
            let (start, end) = ([first.contig, first.start], [last.contig, last.end]);
            blocks.push(start, end, block.len(), self.compress());
        }
        blocks
    }

    fn compress(&mut self) -> &[u8] {
        let len = self.compressor.zlib_compress(&self.plain, &mut self.compressed);
        &self.compressed[..len.expect("a block has room")]
    }

    fn compress_intervals(&mut self, code: &Code) -> &[u8] {
        let (header, room) = self.compressed.split_at_mut(ZLIB_HEADER.len());
        header.copy_from_slice(&ZLIB_HEADER);
        let len = Simd::detect().run(
            #[inline(always)]
            || code.deflate::<Intervals>(&self.plain, room),
        );
        room[len..len + 4].copy_from_slice(&libdeflater::adler32(&self.plain).to_be_bytes());
        &self.compressed[..ZLIB_HEADER.len() + len + 4]
    }
}

/// Until the end, its blocks are in the scratch file.
struct ZoomLevel {
    resolution: u32,
    blocks: Vec<Block>,
    summaries: usize,
}

pub(super) struct Writer<'a> {
    out: BufWriter<&'a File>,
    contigs_offset: u64,
    intervals_offset: u64,
    /// Where the next block of intervals goes.
    len: u64,
    blocks: Vec<Block>,
    scratch: BufWriter<File>,
    scratch_len: u64,
    zoom_levels: Vec<ZoomLevel>,
    total: Statistics,
}

impl<'a> Writer<'a> {
    pub fn new(
        index: &Index,
        encoding: TrackEncoding,
        file: &'a File,
        scratch: File,
    ) -> io::Result<Self> {
        let resolutions = zoom::resolutions(index, encoding.mean_interval_len);
        let headers = vec![0; HEADER_LEN + ZOOM_HEADER_LEN * resolutions.len() + TOTAL_LEN];
        let mut out = BufWriter::with_capacity(1 << 16, file);
        out.write_all(&headers)?;
        trees::write_contigs(index, headers.len() as u64, &mut out)?;
        let intervals_offset = out.stream_position()?;
        // The number of blocks is filled in at the end.
        write_u64s(&[0], &mut out)?;
        let level = |resolution| ZoomLevel { resolution, blocks: Vec::new(), summaries: 0 };
        Ok(Self {
            out,
            contigs_offset: headers.len() as u64,
            intervals_offset,
            len: intervals_offset + 8,
            blocks: Vec::new(),
            scratch: BufWriter::with_capacity(1 << 16, scratch),
            scratch_len: 0,
            zoom_levels: resolutions.into_iter().map(level).collect(),
            total: Statistics::NONE,
        })
    }

    pub fn write(&mut self, part: Part) -> io::Result<()> {
        self.total.add(&part.total);
        for (level, blocks) in self.zoom_levels.iter_mut().zip(&part.zoom_levels) {
            level.blocks.extend(blocks.placed_at(self.scratch_len));
            level.summaries += blocks.items;
            self.scratch.write_all(&blocks.bytes)?;
            self.scratch_len += blocks.bytes.len() as u64;
        }
        self.blocks.extend(part.intervals.placed_at(self.len));
        self.len += part.intervals.bytes.len() as u64;
        self.out.write_all(&part.intervals.bytes)
    }

    pub fn finish(mut self) -> io::Result<()> {
        trees::write_blocks(&self.blocks, ITEMS_PER_BLOCK, self.len, &mut self.out)?;
        let mut headers = self.header()?;
        self.scratch.flush()?;
        for level in std::mem::take(&mut self.zoom_levels) {
            write_u32s(&[level.resolution, 0], &mut headers)?;
            write_u64s(&self.write_zoom_level(level)?, &mut headers)?;
        }
        let Statistics { bases, min, max, sum, sum_of_squares } = self.total;
        write_u64s(&[bases], &mut headers)?;
        write_u64s(&[min.into(), max.into(), sum, sum_of_squares].map(f64::to_bits), &mut headers)?;

        write_u32s(&[MAGIC], &mut self.out)?;
        self.out.flush()?;
        let file = self.out.get_ref();
        file.write_all_at(&(self.blocks.len() as u64).to_le_bytes(), self.intervals_offset)?;
        file.write_all_at(&headers, 0)
    }

    fn header(&self) -> io::Result<Vec<u8>> {
        let mut header = MAGIC.to_le_bytes().to_vec();
        header.extend([VERSION, self.zoom_levels.len() as u16].map(u16::to_le_bytes).concat());
        write_u64s(&[self.contigs_offset, self.intervals_offset, self.len], &mut header)?;
        // These fields are bigBed's.
        header.extend([0; 12]);
        write_u64s(&[self.contigs_offset - TOTAL_LEN as u64], &mut header)?;
        write_u32s(&[MAX_BLOCK_LEN as u32], &mut header)?;
        header.resize(HEADER_LEN, 0);
        Ok(header)
    }

    /// Returns the offsets of its summaries and of their index.
    fn write_zoom_level(&mut self, mut level: ZoomLevel) -> io::Result<[u64; 2]> {
        let start = self.out.stream_position()?;
        write_u32s(&[level.summaries as u32], &mut self.out)?;
        let (mut offset, mut bytes) = (start + 4, Vec::new());
        for block in &mut level.blocks {
            bytes.resize(block.len as usize, 0);
            self.scratch.get_ref().read_exact_at(&mut bytes, block.offset)?;
            self.out.write_all(&bytes)?;
            block.offset = offset;
            offset += u64::from(block.len);
        }
        trees::write_blocks(&level.blocks, ITEMS_PER_BLOCK, offset, &mut self.out)?;
        Ok([start, offset])
    }
}
