//! A canonical Huffman code (RFC 1951 §3.2.2), which the lengths of its words define.
//!
//! Padded with zeros to 15 bits, the words rise with their length, and with their symbol among
//! those of one length. So a word's length is found by comparing it with the last of each length.

use super::Invalid;
use super::bits::Bits;

const MAX_LEN: usize = 15;

#[derive(Default)]
pub(super) struct Huffman {
    /// For each length, the first padded word that is longer, and the number of words below that.
    limits: [u16; MAX_LEN + 1],
    counts: [u16; MAX_LEN + 1],
    /// In the order of their words.
    symbols: Vec<u16>,
}

/// A word of the code. `bits` are in the order of the input, the first lowest.
pub(super) struct Word {
    pub symbol: usize,
    pub bits: usize,
    pub len: usize,
}

impl Huffman {
    /// A symbol of length 0 has no word. The code may leave words unused.
    pub(super) fn set(&mut self, lengths: &[u8]) -> Result<(), Invalid> {
        let mut of_length = [0u32; MAX_LEN + 1];
        lengths.iter().for_each(|&len| of_length[usize::from(len)] += 1);
        for (len, &words) in of_length.iter().enumerate().skip(1) {
            let limit = u32::from(self.limits[len - 1]) + (words << (MAX_LEN - len));
            if limit > 1 << MAX_LEN {
                return Err("a Huffman code has too many words");
            }
            self.limits[len] = limit as u16;
            self.counts[len] = self.counts[len - 1] + words as u16;
        }
        self.symbols.resize(self.counts[MAX_LEN].into(), 0);
        let mut next = self.counts;
        for (symbol, &len) in lengths.iter().enumerate().filter(|&(_, &len)| len > 0) {
            let slot = &mut next[usize::from(len) - 1];
            self.symbols[usize::from(*slot)] = symbol as u16;
            *slot += 1;
        }
        Ok(())
    }

    #[inline(always)]
    pub(super) fn decode(&self, bits: &mut Bits<'_>) -> Result<usize, Invalid> {
        bits.refill();
        let padded = (bits.peek(MAX_LEN as u32) as u16).reverse_bits() >> 1;
        let len =
            usize::from(self.limits.iter().map(|&limit| u16::from(limit <= padded)).sum::<u16>());
        if len > MAX_LEN {
            return Err("a word is not in its Huffman code");
        }
        bits.skip(len as u32);
        let rank = self.counts[len - 1] + ((padded - self.limits[len - 1]) >> (MAX_LEN - len));
        Ok(self.symbols[usize::from(rank)].into())
    }

    /// Calls `visit` for each word of at most `max_len` bits.
    #[inline(always)]
    pub(super) fn for_each_word(&self, max_len: usize, mut visit: impl FnMut(Word)) {
        for len in 1..=max_len {
            let symbols = &self.symbols[self.counts[len - 1].into()..self.counts[len].into()];
            for (i, &symbol) in symbols.iter().enumerate() {
                let padded = self.limits[len - 1] + ((i as u16) << (MAX_LEN - len));
                visit(Word {
                    symbol: symbol.into(),
                    bits: (padded << 1).reverse_bits().into(),
                    len,
                });
            }
        }
    }
}
