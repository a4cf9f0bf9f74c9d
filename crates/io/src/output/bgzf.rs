//! BGZF output (SAMv1 §4.1). Its blocks are independent, so each thread compresses its own text.

use libdeflater::{CompressionLvl, Compressor};

use fmidx_record::Buffer;

/// The empty block that tells a reader that nothing is missing.
pub const BGZF_EOF: &[u8] =
    b"\x1f\x8b\x08\x04\0\0\0\0\0\xff\x06\0BC\x02\0\x1b\0\x03\0\0\0\0\0\0\0\0\0";
/// Of a block's header, all but its length.
const HEADER: &[u8] = BGZF_EOF.split_at(16).0;
/// The text in a block. Even if it does not shrink, the block stays within 64 KiB.
const TEXT_LEN: usize = 0xff00;
const MAX_BLOCK_LEN: usize = 1 << 16;

pub struct BgzfEncoder(Compressor);

impl Default for BgzfEncoder {
    /// The quickest level: compressing costs more than aligning, and sorting will do it all again.
    fn default() -> Self {
        Self(Compressor::new(CompressionLvl::new(1).expect("1 is a level")))
    }
}

impl BgzfEncoder {
    /// Appends `text` to `out`, as whole blocks.
    pub fn compress(&mut self, text: &[u8], out: &mut Buffer) {
        for text in text.chunks(TEXT_LEN) {
            out.write(MAX_BLOCK_LEN, |pen| {
                let (header, room) = pen.room().split_at_mut(HEADER.len() + 2);
                let len = self.0.deflate_compress(text, room).expect("a block has room");
                let block_len = header.len() + len + 8;
                header[..HEADER.len()].copy_from_slice(HEADER);
                header[HEADER.len()..].copy_from_slice(&((block_len - 1) as u16).to_le_bytes());
                pen.blank(block_len - 8);
                pen.bytes(&libdeflater::crc32(text).to_le_bytes());
                pen.bytes(&(text.len() as u32).to_le_bytes());
            });
        }
    }
}
