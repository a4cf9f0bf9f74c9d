//! Containers (CRAMv3 §7), and their index (§12).
//!
//! The headers of a container and its slice have numbers of a fixed width, so that the count of
//! earlier records can be filled in later.

use std::io::Write;

use fmidx_record::Buffer;
use libdeflater::crc32;

use super::block::{Block, BlockCompressor, Content, gzip};
use super::numbers::{push_int, take_int, wide_int, wide_long};
use super::slice::{Region, Slice, UNPLACED};
use crate::output::bgzf::Level;

/// The empty container that tells a reader that nothing is missing (§9).
pub const CRAM_EOF: &[u8] = b"\x0f\0\0\0\xff\xff\xff\xff\x0f\xe0EOF\0\0\0\0\x01\0\x05\xbd\xd9\x4f\
                              \0\x01\0\x06\x06\x01\0\x01\0\x01\0\xee\x63\x01\x4b";

/// In both headers: the contig, the start, the span and the count of records, then the earlier ones.
const PLACE_LEN: usize = 4 * 5;
const RECORDS_AT: usize = 4 + PLACE_LEN - 5;
const LANDMARK_AT: usize = 4 + PLACE_LEN + 9 + 9 + 5 + 1;
const CONTAINER_HEADER_LEN: usize = LANDMARK_AT + 5 + 4;

fn push_raw_block(out: &mut Vec<u8>, content: Content, bytes: &[u8]) {
    Block { content, id: 0, bytes }.push_raw(out);
}

fn place(slice: &Slice) -> Vec<u8> {
    let numbers =
        [slice.region.contig, slice.region.start, slice.region.span, slice.records as i32];
    [numbers.map(wide_int).as_flattened(), &wide_long(0)].concat()
}

/// `landmark` is where the slice starts among the `blocks`.
fn push_container(out: &mut Buffer, slice: &Slice, count: usize, landmark: usize, blocks: &[u8]) {
    let mut header = (blocks.len() as u32).to_le_bytes().to_vec();
    header.extend(place(slice).into_iter().chain(wide_long(slice.bases)));
    header.extend(wide_int(count as i32).into_iter().chain([1]).chain(wide_int(landmark as i32)));
    header.extend(crc32(&header).to_le_bytes());
    out.push(&header);
    out.push(blocks);
}

/// The start of a file, with the text of SAM's header.
pub fn file_header(text: &[u8]) -> Buffer {
    let (mut out, mut block) = (Buffer::default(), Vec::new());
    out.push(b"CRAM\x03\0");
    out.push(&[0; 20]);
    let bytes = &[&(text.len() as u32).to_le_bytes(), text].concat();
    let header = Block { content: Content::FileHeader, id: 0, bytes };
    BlockCompressor::new(Level::default()).push(&header, &mut block);
    push_container(&mut out, &Slice::default(), 1, 0, &block);
    out
}

/// A container with nothing but this compression header.
pub(crate) fn container_of_header(header: &[u8]) -> Buffer {
    let (mut out, mut block) = (Buffer::default(), Vec::new());
    push_raw_block(&mut block, Content::CompressionHeader, header);
    push_container(
        &mut out,
        &Slice { region: Region::without(UNPLACED), ..Slice::default() },
        1,
        block.len(),
        &block,
    );
    out
}

/// Appends a container of one slice.
pub(super) fn write(
    slice: &Slice,
    compressor: &mut BlockCompressor,
    out: &mut Buffer,
    entries: &mut Vec<Entry>,
) {
    let mut blocks = Vec::new();
    push_raw_block(&mut blocks, Content::CompressionHeader, &slice.compression_header());
    let (landmark, streams) = (blocks.len(), slice.streams.iter().count());

    let mut header = place(slice);
    let ids = slice.streams.iter().map(|(id, _)| id);
    // The counts of blocks and of streams, the streams' numbers, and no embedded reference.
    for number in [streams as i32 + 1, streams as i32].into_iter().chain(ids).chain([-1]) {
        push_int(&mut header, number);
    }
    header.extend(slice.reference_md5);
    push_raw_block(&mut blocks, Content::SliceHeader, &header);
    push_raw_block(&mut blocks, Content::CoreData, &[]);
    for (id, bytes) in slice.streams.iter() {
        compressor.push(&Block { content: Content::ExternalData, id, bytes }, &mut blocks);
    }
    let (offset, len) = (out.len(), blocks.len() - landmark);
    entries.extend(slice.regions.iter().map(|&region| Entry { region, offset, landmark, len }));
    push_container(out, slice, streams + 3, landmark, &blocks);
}

/// A line of the index. `offset` is the container's, among the bytes that were made with it.
pub struct Entry {
    region: Region,
    offset: usize,
    landmark: usize,
    len: usize,
}

/// The containers of a file, as they go by in order.
pub struct Containers {
    records: u64,
    /// The lines of the index, if one is wanted.
    lines: Option<Vec<u8>>,
}

impl Containers {
    pub fn new(indexed: bool) -> Self {
        Self { records: 0, lines: indexed.then(Vec::new) }
    }

    pub fn is_indexed(&self) -> bool {
        self.lines.is_some()
    }

    /// Enters containers in the index. The first starts at `base` in the file.
    pub fn index(&mut self, entries: &[Entry], base: u64) {
        let Some(lines) = &mut self.lines else { return };
        for &Entry { region: Region { contig, start, span }, offset, landmark, len } in entries {
            let offset = base + offset as u64;
            let _ = writeln!(lines, "{contig}\t{start}\t{span}\t{offset}\t{landmark}\t{len}");
        }
    }

    /// Completes the next containers.
    pub fn complete(&mut self, mut bytes: &mut [u8]) {
        while let Some(&len) = bytes.first_chunk() {
            let (header, blocks) = bytes.split_at_mut(CONTAINER_HEADER_LEN);
            let int = |mut bytes: &[u8]| take_int(&mut bytes).expect("we wrote the container");
            let [records, landmark] = [RECORDS_AT, LANDMARK_AT].map(|at| int(&header[at..]));
            // The slice's header is in a raw block: three bytes, its size twice, itself, a checksum.
            let size = int(&blocks[landmark + 3..]);
            let start = 3 + 2 * (1 + blocks[landmark + 3].leading_ones() as usize);
            self.number(&mut blocks[landmark..][..start + size + 4], start + PLACE_LEN);
            self.number(header, 4 + PLACE_LEN);
            self.records += records as u64;
            bytes = &mut blocks[u32::from_le_bytes(len) as usize..];
        }
    }

    /// Puts the count of earlier records into a header, and renews the checksum at its end.
    fn number(&self, header: &mut [u8], at: usize) {
        header[at..at + 9].copy_from_slice(&wide_long(self.records));
        let (summed, sum) = header.split_at_mut(header.len() - 4);
        sum.copy_from_slice(&crc32(summed).to_le_bytes());
    }

    /// The index's file, if one is wanted.
    pub fn finish(self) -> Option<Vec<u8>> {
        self.lines.map(|lines| gzip(&mut Level::default().compressor(), &lines))
    }
}
