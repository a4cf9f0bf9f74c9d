//! Deflate's Huffman codes (RFC 1951 §3.2), fitted to one block and used for many.
//!
//! Every symbol gets a codeword, seen or not. So later blocks need no counting, and are written in the
//! one pass that finds their matches.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::matches::MAX_MATCH;

const END_OF_BLOCK: usize = 256;
const SYMBOLS: usize = 286;
const DISTANCE_SYMBOLS: usize = 30;
/// One less than deflate allows, so that four words fit in a register with the bits left over.
const MAX_CODEWORD_LEN: u32 = 14;
/// The order in which a block's header gives the code of the words' lengths, and that code's limit.
const HEADER_ORDER: [usize; 19] =
    [16, 17, 18, 0, 8, 7, 9, 6, 10, 5, 11, 4, 12, 3, 13, 2, 14, 1, 15];
const MAX_HEADER_CODEWORD_LEN: u32 = 7;
const MAX_HEADER_LEN: usize = 320;

/// Takes a text as deflate sees it.
pub(crate) trait Tokens {
    fn literals(&mut self, bytes: &[u8]);
    fn repeat(&mut self, len: usize, distance: usize);
}

/// Knows where the repeats are in one kind of text.
pub(crate) trait Tokenizer {
    /// Gives `tokens` the whole of `block`.
    fn tokenize(block: &[u8], tokens: &mut impl Tokens);
}

/// Some bits, the first lowest.
#[derive(Clone, Copy, Default)]
struct Codeword {
    bits: u32,
    len: u32,
}

impl Codeword {
    fn new(bits: usize, len: u32) -> Self {
        Self { bits: bits as u32, len }
    }

    #[inline(always)]
    fn then(self, next: Self) -> Self {
        Self { bits: self.bits | next.bits << self.len, len: self.len + next.len }
    }
}

/// The symbol and the extra bits of a number, where `1 << group` symbols share each count of bits.
#[inline(always)]
fn split(number: usize, group: u32) -> (usize, Codeword) {
    let extra = (number | 1 << group).ilog2() - group;
    (
        ((extra as usize) << group) + (number >> extra),
        Codeword::new(number & ((1 << extra) - 1), extra),
    )
}

fn length_symbol(len: usize) -> (usize, Codeword) {
    let (symbol, extra) =
        if len == MAX_MATCH { (28, Codeword::default()) } else { split(len - 3, 2) };
    (END_OF_BLOCK + 1 + symbol, extra)
}

#[inline(always)]
fn distance_symbol(distance: usize) -> (usize, Codeword) {
    split(distance - 1, 1)
}

struct Counts {
    symbols: [u32; SYMBOLS],
    distances: [u32; DISTANCE_SYMBOLS],
    extra_bits: u32,
}

impl Tokens for Counts {
    fn literals(&mut self, bytes: &[u8]) {
        bytes.iter().for_each(|&byte| self.symbols[usize::from(byte)] += 1);
    }

    fn repeat(&mut self, len: usize, distance: usize) {
        let (len, distance) = (length_symbol(len), distance_symbol(distance));
        self.symbols[len.0] += 1;
        self.distances[distance.0] += 1;
        self.extra_bits += len.1.len + distance.1.len;
    }
}

/// A complete code with no word longer than `limit`: rare symbols count for more until it is so.
fn huffman<const N: usize>(counts: &[u32; N], limit: u32) -> [Codeword; N] {
    let mut least = (counts.iter().sum::<u32>() >> limit).max(1);
    let lens = loop {
        let lens = depths(counts.map(|count| count.max(least)));
        if lens.iter().all(|&len| len <= limit) {
            break lens;
        }
        least *= 2;
    };
    // The canonical words of §3.2.2, which are sent from their highest bit.
    let (mut words, mut next) = ([Codeword::default(); N], 0_u32);
    for len in 1..=limit {
        next <<= 1;
        for symbol in (0..N).filter(|&symbol| lens[symbol] == len) {
            words[symbol] = Codeword { bits: next.reverse_bits() >> (32 - len), len };
            next += 1;
        }
    }
    words
}

/// The depth of each leaf in Huffman's tree.
fn depths<const N: usize>(counts: [u32; N]) -> [u32; N] {
    let mut lightest: BinaryHeap<_> = counts.into_iter().zip(0..).map(Reverse).collect();
    let mut parents = vec![0; 2 * N - 1];
    for parent in N..2 * N - 1 {
        let [a, b] = [(); 2].map(|()| lightest.pop().expect("N leaves make N - 1 parents").0);
        (parents[a.1], parents[b.1]) = (parent, parent);
        lightest.push(Reverse((a.0 + b.0, parent)));
    }
    let mut depths = vec![0; 2 * N - 1];
    for node in (0..2 * N - 2).rev() {
        depths[node] = depths[parents[node]] + 1;
    }
    std::array::from_fn(|leaf| depths[leaf])
}

pub(crate) struct Code {
    /// The bytes that it makes of the block to which it was fitted.
    pub fitted_len: usize,
    header: Vec<Codeword>,
    symbols: [Codeword; SYMBOLS],
    /// By a match's length, with the extra bits.
    lengths: [Codeword; MAX_MATCH + 1],
    distances: [Codeword; DISTANCE_SYMBOLS],
}

impl Code {
    pub fn fitted_to<T: Tokenizer>(block: &[u8]) -> Self {
        let mut counts = Counts { symbols: [0; _], distances: [0; _], extra_bits: 0 };
        T::tokenize(block, &mut counts);
        let symbols = huffman(&counts.symbols, MAX_CODEWORD_LEN);
        let distances = huffman(&counts.distances, MAX_CODEWORD_LEN);
        let lengths = std::array::from_fn(|len| {
            let (symbol, extra) = length_symbol(len.max(3));
            symbols[symbol].then(extra)
        });

        let lens = symbols.iter().chain(&distances).map(|word| word.len as usize);
        let mut len_counts = [0; HEADER_ORDER.len()];
        lens.clone().for_each(|len| len_counts[len] += 1);
        let len_words = huffman(&len_counts, MAX_HEADER_CODEWORD_LEN);
        // The last block, with dynamic codes, and the sizes of its three alphabets (§3.2.7).
        let sizes = [(SYMBOLS - 257, 5), (DISTANCE_SYMBOLS - 1, 5), (HEADER_ORDER.len() - 4, 4)];
        let fields = [(1, 1), (2, 2)].into_iter().chain(sizes);
        let fields = fields.chain(HEADER_ORDER.map(|len| (len_words[len].len as usize, 3)));
        let header = fields.map(|(bits, len)| Codeword::new(bits, len));
        let header: Vec<_> = header.chain(lens.map(|len| len_words[len])).collect();

        let used = symbols.iter().zip(counts.symbols).chain(distances.iter().zip(counts.distances));
        let bits = used.map(|(word, count)| word.len * count).chain(header.iter().map(|w| w.len));
        let fitted_len = (bits.sum::<u32>() + counts.extra_bits) as usize / 8;
        Self { fitted_len, header, symbols, lengths, distances }
    }

    /// The room that [`Code::deflate`] needs for a block of `len` bytes.
    pub const fn room(len: usize) -> usize {
        MAX_HEADER_LEN + 2 * len + 16
    }

    /// Writes `block` to the start of `out`, and returns its length.
    #[inline(always)]
    pub fn deflate<T: Tokenizer>(&self, block: &[u8], out: &mut [u8]) -> usize {
        let mut writer = Writer { code: self, out, len: 0, bits: 0, bit_count: 0 };
        for &word in &self.header {
            writer.put([word]);
        }
        T::tokenize(block, &mut writer);
        writer.put([self.symbols[END_OF_BLOCK]]);
        writer.len + usize::from(writer.bit_count > 0)
    }
}

struct Writer<'a> {
    code: &'a Code,
    out: &'a mut [u8],
    len: usize,
    /// Fewer than eight, of the byte at `len`.
    bits: u64,
    bit_count: u32,
}

impl Writer<'_> {
    /// Writes up to 56 bits. They are joined first, so that only one step waits for the last call.
    #[inline(always)]
    fn put<const N: usize>(&mut self, words: [Codeword; N]) {
        let join =
            |(bits, len), word: &Codeword| (bits | u64::from(word.bits) << len, len + word.len);
        let (bits, len) = words.iter().fold((0, 0), join);
        self.bits |= bits << self.bit_count;
        self.bit_count += len;
        self.out[self.len..self.len + 8].copy_from_slice(&self.bits.to_le_bytes());
        self.len += self.bit_count as usize / 8;
        self.bits >>= self.bit_count & !7;
        self.bit_count &= 7;
    }
}

impl Tokens for Writer<'_> {
    #[inline(always)]
    fn literals(&mut self, bytes: &[u8]) {
        let symbols = &self.code.symbols;
        let (fours, rest) = bytes.as_chunks::<4>();
        for four in fours {
            self.put(four.map(|byte| symbols[usize::from(byte)]));
        }
        for &byte in rest {
            self.put([symbols[usize::from(byte)]]);
        }
    }

    #[inline(always)]
    fn repeat(&mut self, len: usize, distance: usize) {
        let (symbol, extra) = distance_symbol(distance);
        self.put([self.code.lengths[len], self.code.distances[symbol].then(extra)]);
    }
}

#[cfg(test)]
mod tests {
    use rand::prelude::*;

    use super::super::matches::Records;
    use super::*;

    /// Records of few letters, with repeats of every length and distance.
    fn block(rng: &mut SmallRng) -> Vec<u8> {
        let (letters, mut block) = (rng.random_range(1..=255), Vec::new());
        for _ in 0..rng.random_range(1..150) {
            let (start, len) = (block.len(), rng.random_range(0..130_u32));
            let size = 32 + 2 + 4 + len.div_ceil(2) + len + rng.random_range(0..150);
            let fields = [size, 0, start as u32 / 200, 2, 1, len, 0, 0, 0];
            block.extend(fields.map(u32::to_le_bytes).as_flattened());
            while let left @ 1.. = start + 4 + size as usize - block.len() {
                let from = rng.random_range(0..block.len());
                match rng.random_range(0..8) {
                    0 => (from..)
                        .take(rng.random_range(0..=left))
                        .for_each(|at| block.push(block[at])),
                    _ => block.push(rng.random_range(0..=letters)),
                }
            }
        }
        block
    }

    #[test]
    fn any_block_inflates_to_itself_under_any_code() {
        let rng = &mut SmallRng::seed_from_u64(1);
        let mut previous = Code::fitted_to::<Records>(&[]);
        for round in 0..100 {
            let block = if round == 0 { vec![0; 0xff00] } else { block(rng) };
            let own = Code::fitted_to::<Records>(&block);
            let lens = [&own, &previous].map(|code| {
                let (mut out, mut back) = (vec![0; Code::room(block.len())], vec![0; block.len()]);
                let len = code.deflate::<Records>(&block, &mut out);
                let inflated =
                    libdeflater::Decompressor::new().deflate_decompress(&out[..len], &mut back);
                assert!(inflated == Ok(block.len()) && back == block, "round {round}");
                len
            });
            assert!(lens[0].abs_diff(own.fitted_len) <= 3);
            previous = own;
        }
    }
}
