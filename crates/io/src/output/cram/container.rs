//! Containers and blocks (CRAMv3 §7 and §8), and the index of the containers (§12).
//!
//! The headers of a container and its slice have numbers of a fixed width. So the count of earlier
//! records can be filled in later, and the index read off, without parsing.

use std::io::Write;

use fmidx_record::Buffer;
use libdeflater::{Compressor, crc32};

use super::numbers::{push_int, read_wide_int, wide_int, wide_long};
use super::rans;
use super::slice::Slice;
use crate::output::bgzf::Level;

/// The empty container that tells a reader that nothing is missing (§9).
pub const CRAM_EOF: &[u8] = b"\x0f\0\0\0\xff\xff\xff\xff\x0f\xe0EOF\0\0\0\0\x01\0\x05\xbd\xd9\x4f\
                              \0\x01\0\x06\x06\x01\0\x01\0\x01\0\xee\x63\x01\x4b";

/// How a block is compressed.
const RAW: u8 = 0;
const GZIP: u8 = 1;
const RANS: u8 = 4;

/// What a block holds.
const FILE_HEADER: u8 = 0;
const COMPRESSION_HEADER: u8 = 1;
const SLICE_HEADER: u8 = 2;
const EXTERNAL_DATA: u8 = 4;
const CORE_DATA: u8 = 5;

/// In both headers: the contig, the start, the span and the count of records, then the earlier ones.
const PLACE_LEN: usize = 4 * 5;
const LANDMARK_AT: usize = 4 + PLACE_LEN + 9 + 9 + 5 + 1;
const CONTAINER_HEADER_LEN: usize = LANDMARK_AT + 5 + 4;
/// Of a block whose number is 0.
const BLOCK_HEADER_LEN: usize = 3 + 5 + 5;

fn push_block(out: &mut Vec<u8>, kind: u8, id: i32, len: usize, (method, stored): (u8, &[u8])) {
    let start = out.len();
    out.extend([method, kind]);
    push_int(out, id);
    out.extend([stored.len(), len].map(|len| wide_int(len as i32)).as_flattened());
    out.extend_from_slice(stored);
    out.extend(crc32(&out[start..]).to_le_bytes());
}

fn push_raw_block(out: &mut Vec<u8>, kind: u8, bytes: &[u8]) {
    push_block(out, kind, 0, bytes.len(), (RAW, bytes));
}

fn place(slice: &Slice) -> Vec<u8> {
    let numbers = [slice.contig, slice.start, slice.span, slice.records as i32];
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
    push_raw_block(&mut block, FILE_HEADER, &[&(text.len() as u32).to_le_bytes(), text].concat());
    push_container(&mut out, &Slice::default(), 1, 0, &block);
    out
}

fn gzip(compressor: &mut Compressor, bytes: &[u8]) -> Vec<u8> {
    let mut stored = vec![0; compressor.gzip_compress_bound(bytes.len())];
    let len = compressor.gzip_compress(bytes, &mut stored).expect("the bound is enough");
    stored.truncate(len);
    stored
}

/// Appends a container. Each stream is compressed in whichever way makes it smallest.
pub(super) fn write(slice: &Slice, compressor: &mut Option<Compressor>, out: &mut Buffer) {
    let mut blocks = Vec::new();
    push_raw_block(&mut blocks, COMPRESSION_HEADER, &slice.compression_header());
    let (landmark, streams) = (blocks.len(), slice.streams().count());

    let mut header = place(slice);
    let ids = slice.streams().map(|(id, _)| id);
    // The counts of blocks and of streams, the streams' numbers, and no embedded reference.
    for number in [streams as i32 + 1, streams as i32].into_iter().chain(ids).chain([-1]) {
        push_int(&mut header, number);
    }
    header.extend(slice.reference_md5);
    push_raw_block(&mut blocks, SLICE_HEADER, &header);
    push_raw_block(&mut blocks, CORE_DATA, &[]);
    for (id, bytes) in slice.streams() {
        let mut ways = Vec::new();
        if let Some(compressor) = compressor {
            ways.push((RANS, rans::encode(bytes)));
            // Qualities are half of all the bytes, and deflate does worse on them.
            ways.extend((id != Slice::QUALITIES).then(|| (GZIP, gzip(compressor, bytes))));
        }
        let ways = ways.iter().map(|(method, stored)| (*method, &stored[..]));
        let best = ways.fold((RAW, bytes), |a, b| if b.1.len() < a.1.len() { b } else { a });
        push_block(&mut blocks, EXTERNAL_DATA, id, bytes.len(), best);
    }
    push_container(out, slice, streams + 3, landmark, &blocks);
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

    /// Completes the next containers, which will start at `offset` in the file.
    pub fn add(&mut self, mut bytes: &mut [u8], mut offset: u64) {
        while let Some(&len) = bytes.first_chunk() {
            let len = u32::from_le_bytes(len) as usize;
            let (header, rest) = bytes.split_at_mut(CONTAINER_HEADER_LEN);
            let [contig, start, span, records] =
                [0, 1, 2, 3].map(|i| read_wide_int(&header[4 + 5 * i..]));
            let landmark = read_wide_int(&header[LANDMARK_AT..]) as usize;
            let slice_len = BLOCK_HEADER_LEN + read_wide_int(&rest[landmark + 3..]) as usize + 4;
            self.number(header, 4 + PLACE_LEN);
            self.number(&mut rest[landmark..][..slice_len], BLOCK_HEADER_LEN + PLACE_LEN);
            if let Some(lines) = &mut self.lines {
                let _ = writeln!(
                    lines,
                    "{contig}\t{start}\t{span}\t{offset}\t{landmark}\t{}",
                    len - landmark
                );
            }
            self.records += records as u64;
            offset += (CONTAINER_HEADER_LEN + len) as u64;
            bytes = &mut rest[len..];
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
