//! BGZF (SAMv1 §4.1): gzip in blocks of at most 64 KiB that state their own length.
//!
//! The blocks can be cut apart without inflating them, so groups of them are inflated in parallel.
//! The empty block that should end a file is not asked for: Illumina's bcl2fastq2 leaves it out.

use std::io::{self, BufRead};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use super::ahead::{BLOCK_LEN, Producer};
use super::context::InputContext;
use super::damage::{corrupt, truncated};
use super::pool::Pool;
use super::window::Window;

pub(super) const HEADER_LEN: usize = 18;
/// The CRC-32 and the length of the text.
const TRAILER_LEN: usize = 8;
const MAX_TEXT_LEN: usize = 1 << 16;
/// One inflating thread keeps about this many aligning threads busy.
const THREADS_FED: usize = 3;
/// More inflating threads than this outrun the stage that cuts their text into records.
const MAX_INFLATERS: usize = 12;

fn inflaters(threads: usize) -> usize {
    threads.div_ceil(THREADS_FED).clamp(threads.clamp(1, 2), MAX_INFLATERS)
}

/// The buffers that keep the inflating threads of a run of `threads` busy.
pub(super) fn blocks_in_flight(threads: usize) -> usize {
    2 * inflaters(threads) + 2
}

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
    raw: &mut Window,
    out: &Producer,
    end_block: &EndBlock,
    context: &InputContext,
) -> io::Result<()> {
    let mut pool = Pool::new("inflate", inflaters(context.threads));
    loop {
        let (mut blocks, mut total) = (Vec::new(), 0);
        while total + MAX_TEXT_LEN <= BLOCK_LEN && blocks.len() < BLOCK_LEN {
            let Some(len) = block_len(raw.peek(HEADER_LEN)?) else { break };
            let block = raw.peek(len)?.get(..len).ok_or_else(|| truncated("BGZF"))?;
            if len < HEADER_LEN + TRAILER_LEN || text_len(block) > MAX_TEXT_LEN {
                return Err(corrupt("BGZF", "a block has an impossible length"));
            }
            end_block.0.store(text_len(block) > 0, Relaxed);
            total += text_len(block);
            blocks.extend_from_slice(block);
            raw.consume(len);
        }
        if blocks.is_empty() {
            return Ok(());
        }
        let (mut text, context) = (out.buffer()?, context.clone());
        out.promise(pool.run(move || {
            context.decompressing(|| inflate(&blocks, &mut text)).map(|()| (text, 0..total))
        })?)?;
    }
}

fn inflate(mut blocks: &[u8], mut text: &mut [u8]) -> io::Result<()> {
    let mut inflater = libdeflater::Decompressor::new();
    while let Some(block) = block_len(blocks).and_then(|len| blocks.split_off(..len)) {
        let room = text.split_off_mut(..text_len(block)).unwrap_or_default();
        if inflater.gzip_decompress(block, room) != Ok(room.len()) {
            return Err(corrupt("BGZF", "a block does not match its checksum"));
        }
    }
    Ok(())
}
