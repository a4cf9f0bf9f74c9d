//! BGZF output (SAMv1 §4.1). Its blocks are independent, so each thread compresses its own text.
//!
//! libdeflate does the work, but for sorted BAM at the quickest level. There a deflater that knows
//! the records (`matches`, `code`) makes the whole job about a fifth quicker. Its blocks are a little
//! smaller or larger, according to the qualities. So the first block of each call is deflated both
//! ways, and as many of the rest go the quick way as a small allowance in size pays for.

mod code;
mod matches;

use fmidx_index::internal::Simd;
use fmidx_record::Buffer;
use fmidx_record::bam::BamRecord;
use libdeflater::{CompressionLvl, Compressor};

pub(super) use self::code::{Code, Tokenizer, Tokens};
use self::matches::Records;

/// The empty block that tells a reader that nothing is missing.
pub const BGZF_EOF: &[u8] =
    b"\x1f\x8b\x08\x04\0\0\0\0\0\xff\x06\0BC\x02\0\x1b\0\x03\0\0\0\0\0\0\0\0\0";
/// Of a block's header, all but its length.
const HEADER: &[u8] = BGZF_EOF.split_at(16).0;
/// The header, the checksum and the text's length.
const FRAME_LEN: usize = HEADER.len() + 2 + 8;
/// The text in a block. Even if it does not shrink, the block stays within 64 KiB.
const TEXT_LEN: usize = 0xff00;
const MAX_BLOCK_LEN: usize = 1 << 16;
/// How much larger than libdeflate's the quick way may make the output.
const ALLOWANCE: f64 = 0.025;

/// How hard to compress, from 0 (not at all) to 9.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Level(u8);

impl Level {
    /// The default, as compressing at any other costs more than aligning.
    pub const QUICKEST: Self = Self(1);
    pub const MAX: u8 = 9;

    pub fn new(level: u8) -> Option<Self> {
        (level <= Self::MAX).then_some(Self(level))
    }

    /// libdeflate's levels go up to 12. They are spread as htslib spreads them.
    pub(super) fn compressor(self) -> Compressor {
        let level = [0, 1, 2, 3, 5, 6, 7, 8, 10, 12][usize::from(self.0)];
        Compressor::new(CompressionLvl::new(level).expect("these are levels"))
    }
}

impl Default for Level {
    fn default() -> Self {
        Self::QUICKEST
    }
}

pub struct BgzfEncoder {
    level: Level,
    compressor: Compressor,
}

impl Default for BgzfEncoder {
    fn default() -> Self {
        Self::new(Level::default())
    }
}

impl BgzfEncoder {
    pub fn new(level: Level) -> Self {
        Self { level, compressor: level.compressor() }
    }

    /// Appends `text` to `out`, as whole blocks.
    pub fn compress(&mut self, text: &[u8], out: &mut Buffer) {
        text.chunks(TEXT_LEN).for_each(|text| self.block(text, None, out));
    }

    /// Appends sorted records of BAM to `out`. Only a record too long for a block spans several.
    /// `written` is told of the records in each block, and where it starts and ends in `out`.
    pub(super) fn compress_sorted(
        &mut self,
        mut records: &[u8],
        out: &mut Buffer,
        mut written: impl FnMut(&[u8], usize, usize),
    ) {
        // The code, and how much larger than libdeflate's it makes a block.
        let mut quick: Option<(Code, f64)> = None;
        let mut credit = 0.0;
        while let Some(text) = next_block(&mut records) {
            let start = out.len();
            credit += ALLOWANCE;
            match &quick {
                _ if text.len() > TEXT_LEN => self.compress(text, out),
                Some((code, excess)) if *excess <= credit => {
                    credit -= excess;
                    self.block(text, Some(code), out);
                }
                None if self.level == Level::QUICKEST && !records.is_empty() => {
                    self.block(text, None, out);
                    let code = Code::fitted_to::<Records>(text);
                    let excess = (FRAME_LEN + code.fitted_len) as f64 / (out.len() - start) as f64;
                    quick = Some((code, excess - 1.0));
                }
                _ => self.block(text, None, out),
            }
            written(text, start, out.len());
        }
    }

    fn block(&mut self, text: &[u8], code: Option<&Code>, out: &mut Buffer) {
        out.write(FRAME_LEN + Code::room(TEXT_LEN), |pen| {
            let (header, room) = pen.room().split_at_mut(HEADER.len() + 2);
            let quick = code.map(|code| {
                Simd::detect().run(
                    #[inline(always)]
                    || code.deflate::<Records>(text, room),
                )
            });
            let len = quick.filter(|len| FRAME_LEN + len <= MAX_BLOCK_LEN).unwrap_or_else(|| {
                self.compressor.deflate_compress(text, room).expect("a block has room")
            });
            header[..HEADER.len()].copy_from_slice(HEADER);
            header[HEADER.len()..].copy_from_slice(&((FRAME_LEN + len - 1) as u16).to_le_bytes());
            pen.blank(FRAME_LEN - 8 + len);
            pen.bytes(&libdeflater::crc32(text).to_le_bytes());
            pen.bytes(&(text.len() as u32).to_le_bytes());
        });
    }
}

/// Takes as many records as fit in a block, or one that does not.
fn next_block<'a>(records: &mut &'a [u8]) -> Option<&'a [u8]> {
    let mut lens = BamRecord::all(records).map(|record| record.bytes().len());
    let mut len = lens.next()?;
    while let Some(more) = lens.next().filter(|more| len + more <= TEXT_LEN) {
        len += more;
    }
    records.split_off(..len)
}
