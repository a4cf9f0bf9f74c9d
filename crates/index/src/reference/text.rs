//! The forward strand at two bits a base.
//!
//! Base `i` is in byte `i / 4`, at bits `2 * (i % 4)`: read as a little-endian word, earlier bases
//! are lower bits. Two stretches are then compared 32 bases at a time, by XOR and a bit count.
//! N and IUPAC letters hold filler here; [`crate::reference`] knows where.

use crate::machine::cpu::prefetch;

/// A view of the packed forward strand. Positions before or after it read as A, so that a read
/// that hangs over an end needs no special case until its alignment is cut to its contig.
#[derive(Clone, Copy)]
pub struct Text<'a> {
    bytes: &'a [u8],
}

impl<'a> Text<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        Self { bytes }
    }

    #[inline(always)]
    pub fn base(self, position: i64) -> u8 {
        let byte = self.bytes.get((position >> 2) as usize).copied().unwrap_or(0);
        (byte >> (2 * (position & 3))) & 3
    }

    /// The 32 bases from `position` on.
    #[inline(always)]
    pub fn word(self, position: i64) -> u64 {
        let first = (position >> 2) as usize;
        match self.bytes.get(first..first.wrapping_add(9)).and_then(<[u8]>::split_first_chunk) {
            Some((&eight, ninth)) => {
                let shift = 2 * (position & 3);
                u64::from_le_bytes(eight) >> shift | u64::from(ninth[0]) << 56 << (8 - shift)
            }
            None => self.word_at_edge(position),
        }
    }

    #[cold]
    fn word_at_edge(self, position: i64) -> u64 {
        (0..32).fold(0, |word, i| word | u64::from(self.base(position.wrapping_add(i))) << (2 * i))
    }

    /// So many bytes from number `first` on, unless they pass an end.
    #[inline(always)]
    pub fn bytes(self, first: i64, count: usize) -> Option<&'a [u8]> {
        self.bytes.get(first as usize..)?.get(..count)
    }

    /// Starts to load the bases `position..position + len`.
    #[inline(always)]
    pub fn prefetch(self, position: i64, len: usize) {
        let first = (position >> 2) as usize;
        let mut offset = 0;
        while offset < len / 4 {
            prefetch(self.bytes, first.wrapping_add(offset));
            offset += 64;
        }
        prefetch(self.bytes, first.wrapping_add(len / 4));
    }
}

/// The 32 bases of `word` in the opposite order.
#[inline(always)]
pub fn reversed(word: u64) -> u64 {
    const PAIRS: u64 = 0x3333_3333_3333_3333;
    const HALVES: u64 = 0x0f0f_0f0f_0f0f_0f0f;
    let word = (word >> 2 & PAIRS) | (word & PAIRS) << 2;
    ((word >> 4 & HALVES) | (word & HALVES) << 4).swap_bytes()
}
