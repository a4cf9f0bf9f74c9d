//! BGZF (SAMv1 §4.1): gzip in blocks of at most 64 KiB that state their own length.
//!
//! The blocks can be cut apart without inflating them, so groups of them are inflated in parallel.
//! Of a file on disk, the thread that cuts reads only the few bytes where two blocks meet.
//! The empty block that should end a file is not asked for: Illumina's bcl2fastq2 leaves it out.

use std::io;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use super::ahead::{BLOCK_LEN, Producer};
use super::context::InputContext;
use super::damage::{corrupt, truncated};
use super::pool::Pool;
use super::raw::RawBytes;
use super::text::Filled;

pub(super) const HEADER_LEN: usize = 18;
/// The CRC-32 and the length of the text.
const TRAILER_LEN: usize = 8;
const MAX_TEXT_LEN: usize = 1 << 16;

/// The whole length of the block that starts with `head`, if it is a BGZF block.
pub(super) fn block_len(head: &[u8]) -> Option<usize> {
    let head = head.first_chunk::<HEADER_LEN>()?;
    (head[..4] == *b"\x1f\x8b\x08\x04" && head[10..16] == *b"\x06\0BC\x02\0")
        .then(|| usize::from(u16::from_le_bytes([head[16], head[17]])) + 1)
}

/// The length of a block's text, as the block states it.
fn text_len(block: &[u8]) -> usize {
    block.last_chunk().map_or(0, |&len| u32::from_le_bytes(len) as usize)
}

/// Tells, once an input is read, whether it was BGZF without the empty last block.
#[derive(Clone, Default)]
pub(crate) struct EndBlock(Arc<AtomicBool>);

impl EndBlock {
    pub(crate) fn is_missing(&self) -> bool {
        self.0.load(Relaxed)
    }
}

/// Decodes blocks until something else follows.
pub(super) fn decode(
    raw: &mut RawBytes,
    out: &Producer,
    end_block: &EndBlock,
    threads: usize,
    context: &InputContext,
) -> io::Result<()> {
    let mut pool: Pool = Pool::new("inflate", threads);
    let mut next_len = block_len(raw.peek(HEADER_LEN)?);
    while next_len.is_some() {
        let (mut packed_len, mut total) = (0, 0);
        while total + MAX_TEXT_LEN <= BLOCK_LEN
            && packed_len < BLOCK_LEN
            && let Some(len) = next_len
        {
            let impossible = || corrupt("BGZF", "a block has an impossible length");
            if len < HEADER_LEN + TRAILER_LEN {
                return Err(impossible());
            }
            packed_len += len;
            let mut joint = [0; TRAILER_LEN + HEADER_LEN];
            let found = raw.peek_at(packed_len - TRAILER_LEN, &mut joint)?;
            let (trailer, next_header) =
                joint[..found].split_at_checked(TRAILER_LEN).ok_or_else(|| truncated("BGZF"))?;
            if text_len(trailer) > MAX_TEXT_LEN {
                return Err(impossible());
            }
            end_block.0.store(text_len(trailer) > 0, Relaxed);
            total += text_len(trailer);
            next_len = block_len(next_header);
        }
        let blocks = raw.take_stretch(packed_len)?;
        let (mut text, parses, context) = (out.buffer()?, out.parses, context.clone());
        out.promise(pool.run(move |_| {
            context.decompressing(|| {
                inflate(&blocks.load()?, &mut text[..total])?;
                Ok(Filled::new(text, 0..total, parses))
            })
        })?)?;
    }
    Ok(())
}

fn inflate(mut blocks: &[u8], mut text: &mut [u8]) -> io::Result<()> {
    let mut inflater = libdeflater::Decompressor::new();
    while let Some(block) = block_len(blocks).and_then(|len| blocks.split_off(..len)) {
        let room = text.split_off_mut(..text_len(block)).unwrap_or_default();
        if inflater.gzip_decompress(block, room) != Ok(room.len()) {
            return Err(corrupt("BGZF", "a block does not match its checksum"));
        }
    }
    // The file may have been cut short since its blocks were counted.
    if text.is_empty() { Ok(()) } else { Err(truncated("BGZF")) }
}
