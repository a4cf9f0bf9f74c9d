//! One member of a gzip file (RFC 1952), decoded as a stream.
//!
//! Inflating FASTQ with zlib takes about as long as aligning it, mostly in mispredicted branches:
//! literals and short matches alternate at random. [`block`] decodes both without a branch.

mod bits;
mod block;
mod huffman;
#[cfg(test)]
mod tests;

use std::io::{self, BufRead, ErrorKind, Read};

use fmidx_index::internal::Simd;

use self::bits::Bits;
use self::block::{Codes, HISTORY, MARGIN};
use super::window::Window;

/// The text decoded at a time. More moves the history less often; less stays in the cache.
const PIECE_LEN: usize = 1 << 17;
/// More than the longest header of a block.
const LOOKAHEAD: usize = 1 << 10;

/// Why the data cannot be DEFLATE.
type Invalid = &'static str;

#[derive(Clone, Copy, PartialEq)]
enum State {
    MemberHeader,
    BlockHeader,
    Stored { left: usize },
    Coded,
    Trailer,
    Done,
}

pub(super) struct GzipDecoder<'a> {
    raw: &'a mut Window,
    inflater: Inflater,
    /// How much of the inflater's text has been handed out.
    taken: usize,
    crc: libdeflater::Crc,
    /// The length of all the text, modulo 2^32.
    len: u32,
}

/// DEFLATE (RFC 1951).
struct Inflater {
    state: State,
    last_block: bool,
    /// The bits of the next byte of input that are used up.
    bit_offset: usize,
    codes: Box<Codes>,
    /// [`HISTORY`] bytes that matches may copy from, then new text up to `end`. A match that
    /// reaches before the member's start copies zeros, and the checksum refuses them.
    text: Vec<u8>,
    end: usize,
}

impl<'a> GzipDecoder<'a> {
    pub(super) fn new(raw: &'a mut Window) -> Self {
        let inflater = Inflater {
            state: State::MemberHeader,
            last_block: false,
            bit_offset: 0,
            codes: Box::default(),
            text: vec![0; HISTORY + PIECE_LEN + MARGIN],
            end: HISTORY,
        };
        Self { raw, inflater, taken: HISTORY, crc: libdeflater::Crc::new(), len: 0 }
    }

    fn bytes<const N: usize>(&mut self) -> io::Result<[u8; N]> {
        let mut bytes = [0; N];
        self.raw.read_exact(&mut bytes).map(|()| bytes)
    }

    fn member_header(&mut self) -> io::Result<()> {
        let [has_checksum, has_extra, has_name, has_comment] = [2, 4, 8, 16];
        let flags = self.bytes::<10>()?[3];
        if flags >= 32 {
            return Err(io::Error::other("unknown flags in its header"));
        } else if flags & has_extra != 0 {
            let len = u16::from_le_bytes(self.bytes()?);
            self.raw.read_exact(&mut vec![0; len.into()])?;
        }
        for _ in 0..(flags & (has_name | has_comment)).count_ones() {
            self.raw.skip_until(0)?;
        }
        if flags & has_checksum != 0 {
            self.bytes::<2>()?;
        }
        self.inflater.state = State::BlockHeader;
        Ok(())
    }

    fn trailer(&mut self) -> io::Result<()> {
        self.raw.consume(self.inflater.bit_offset.div_ceil(8));
        let stated = [self.bytes()?, self.bytes()?].map(u32::from_le_bytes);
        if stated != [self.crc.sum(), self.len] {
            return Err(io::Error::other("its checksum is wrong"));
        }
        self.inflater.state = State::Done;
        Ok(())
    }

    /// Inflates until the text is full, the input at hand is used up, or the block ends.
    fn inflate(&mut self) -> io::Result<()> {
        let inflater = &mut self.inflater;
        if inflater.end >= HISTORY + PIECE_LEN {
            inflater.text.copy_within(inflater.end - HISTORY..inflater.end, 0);
            (inflater.end, self.taken) = (HISTORY, HISTORY);
        }
        // Zeros stand in for what a truncated file lacks, so that the loops need not look for it.
        let input = self.raw.peek(LOOKAHEAD)?;
        let padded = (input.len() < LOOKAHEAD).then(|| [input, &[0; LOOKAHEAD]].concat());
        let mut bits = Bits::new(padded.as_deref().unwrap_or(input), inflater.bit_offset);
        let result = inflater.step(&mut bits);
        let used = bits.position();
        if used > 8 * input.len() {
            return Err(ErrorKind::UnexpectedEof.into());
        }
        result.map_err(io::Error::other)?;
        self.raw.consume(used / 8);
        inflater.bit_offset = used % 8;
        self.crc.update(&inflater.text[self.taken..inflater.end]);
        self.len = self.len.wrapping_add((inflater.end - self.taken) as u32);
        Ok(())
    }
}

impl Read for GzipDecoder<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.taken == self.inflater.end {
            match self.inflater.state {
                State::MemberHeader => self.member_header()?,
                State::Trailer => self.trailer()?,
                State::Done => return Ok(0),
                _ => self.inflate()?,
            }
        }
        let count = (&self.inflater.text[self.taken..self.inflater.end]).read(buffer)?;
        self.taken += count;
        Ok(count)
    }
}

impl Inflater {
    fn step(&mut self, bits: &mut Bits<'_>) -> Result<(), Invalid> {
        let block_ended = match self.state {
            State::Stored { left } => {
                let bytes = bits.take_bytes(left.min(self.text.len() - self.end));
                self.text[self.end..][..bytes.len()].copy_from_slice(bytes);
                self.end += bytes.len();
                self.state = State::Stored { left: left - bytes.len() };
                left == bytes.len()
            }
            State::Coded => Simd::detect().run(
                #[inline(always)]
                || self.codes.decode(bits, &mut self.text, &mut self.end),
            )?,
            _ => return self.block_header(bits),
        };
        if block_ended {
            self.state = if self.last_block { State::Trailer } else { State::BlockHeader };
        }
        Ok(())
    }

    /// RFC 1951 §3.2.3.
    fn block_header(&mut self, bits: &mut Bits<'_>) -> Result<(), Invalid> {
        self.last_block = bits.take(1) == 1;
        self.state = State::Coded;
        match bits.take(2) {
            0 => {
                bits.take((bits.position().wrapping_neg() % 8) as u32);
                let (len, complement) = (bits.take(16), bits.take(16));
                self.state = State::Stored { left: len };
                if len ^ complement == 0xffff { Ok(()) } else { Err("a block has no valid length") }
            }
            1 => self.codes.set_fixed(),
            2 => self.codes.read(bits),
            _ => Err("a block is of no known type"),
        }
    }
}
