//! Huffman coding: frequent symbols get short codes, and no code begins another.
//!
//! The codes are *canonical*: handed out in order of length, then of symbol, each one more than the
//! last. Their lengths alone then describe them, at 4 bits a symbol.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::bits::{BitReader, BitWriter};

/// The longest code. Decoding is one look-up in a table of `2^MAX_BITS` entries.
const MAX_BITS: u32 = 15;

/// The depth of each symbol in Huffman's tree, which joins the two rarest nodes until one is left.
/// A symbol that never occurs gets 0.
fn optimal_lengths(counts: &[u64]) -> Vec<u32> {
    let used = counts.iter().zip(0..).filter(|(count, _)| **count > 0);
    let mut nodes: BinaryHeap<_> = used.map(|(&count, symbol)| Reverse((count, symbol))).collect();
    let mut parents = vec![None; counts.len()];
    while let (Some(Reverse(first)), Some(Reverse(second))) = (nodes.pop(), nodes.pop()) {
        let parent: usize = parents.len();
        parents.push(None);
        (parents[first.1], parents[second.1]) = (Some(parent), Some(parent));
        nodes.push(Reverse((first.0 + second.0, parent)));
    }
    let depth = |symbol| std::iter::successors(parents[symbol], |&node| parents[node]).count();
    // A symbol that is alone still takes one bit.
    (0..counts.len()).map(|s| (depth(s) as u32).max(u32::from(counts[s] > 0))).collect()
}

/// The canonical code of each symbol, first bit lowest. `None` if the lengths are too short.
fn canonical_codes(lengths: &[u32]) -> Option<Vec<u32>> {
    let mut codes = vec![0; lengths.len()];
    let mut next = 0u32;
    for length in 1..=MAX_BITS {
        next <<= 1;
        for (code, _) in codes.iter_mut().zip(lengths).filter(|(_, bits)| **bits == length) {
            *code = next.reverse_bits() >> (32 - length);
            next += 1;
        }
    }
    (next <= 1 << MAX_BITS).then_some(codes)
}

pub(super) struct Encoder {
    lengths: Vec<u32>,
    codes: Vec<u32>,
}

impl Encoder {
    /// Makes a code for symbols that occur `counts` times, and describes it to `out`.
    pub fn new(mut counts: Vec<u64>, out: &mut BitWriter) -> Self {
        let mut lengths = optimal_lengths(&counts);
        // Evening out the counts makes the tree shallower.
        while lengths.iter().any(|&length| length > MAX_BITS) {
            counts.iter_mut().for_each(|count| *count = count.div_ceil(2));
            lengths = optimal_lengths(&counts);
        }
        lengths.iter().for_each(|&length| out.put(length, 4));
        let codes = canonical_codes(&lengths).expect("a tree's depths leave room for its codes");
        Self { lengths, codes }
    }

    #[inline]
    pub fn put(&self, symbol: usize, out: &mut BitWriter) {
        out.put(self.codes[symbol], self.lengths[symbol]);
    }
}

pub(super) struct Decoder {
    /// For any next `bits` bits: the symbol that they begin with, and its length, or 0 for none.
    table: Vec<(u16, u8)>,
    bits: u32,
}

impl Decoder {
    /// Reads the description of a code for `symbols` symbols. `None` if no such code exists.
    pub fn new(symbols: usize, input: &mut BitReader) -> Option<Self> {
        let lengths: Vec<u32> = (0..symbols).map(|_| input.take(4)).collect();
        let codes = canonical_codes(&lengths)?;
        let bits = *lengths.iter().max()?;
        let mut table = vec![(0, 0); 1 << bits];
        for (symbol, (&code, &length)) in codes.iter().zip(&lengths).enumerate() {
            if length > 0 {
                let entries = table[code as usize..].iter_mut().step_by(1 << length);
                entries.for_each(|entry| *entry = (symbol as u16, length as u8));
            }
        }
        Some(Self { table, bits })
    }

    #[inline]
    pub fn take(&self, input: &mut BitReader) -> Option<usize> {
        let (symbol, length) = self.table[input.peek(self.bits) as usize];
        input.take(length.into());
        (length > 0).then_some(symbol.into())
    }
}

#[cfg(test)]
mod tests {
    use rand::rngs::SmallRng;
    use rand::{Rng, SeedableRng};

    use super::*;

    /// The bits that the best prefix code needs: the sum of the weights of all joined nodes.
    fn least_bits(mut weights: Vec<u64>) -> u64 {
        let mut bits = 0;
        while weights.len() > 1 {
            weights.sort_by_key(|&weight| Reverse(weight));
            let joined = weights.pop().unwrap() + weights.pop().unwrap();
            bits += joined;
            weights.push(joined);
        }
        bits
    }

    #[test]
    fn codes_are_as_short_as_can_be() {
        assert_eq!(optimal_lengths(&[1, 4, 0, 2, 8]), [3, 2, 0, 3, 1]);
        let mut rng = SmallRng::seed_from_u64(3);
        for symbols in 2..60 {
            let counts: Vec<u64> = (0..symbols).map(|_| rng.random_range(1..1000)).collect();
            let lengths = optimal_lengths(&counts);
            let bits: u64 = counts.iter().zip(lengths).map(|(n, bits)| n * u64::from(bits)).sum();
            assert_eq!(bits, least_bits(counts));
        }
    }

    #[test]
    fn every_symbol_comes_back_however_skewed_the_counts() {
        for counts in [vec![0, 7, 0], vec![1; 300], (0..50).map(|power| 1 << power).collect()] {
            let symbols: Vec<usize> = (0..counts.len()).filter(|&s| counts[s] > 0).collect();
            let mut out = BitWriter::default();
            let encoder = Encoder::new(counts.clone(), &mut out);
            symbols.iter().for_each(|&symbol| encoder.put(symbol, &mut out));
            let bytes = out.finish();
            let mut input = BitReader::new(&bytes);
            let decoder = Decoder::new(counts.len(), &mut input).unwrap();
            symbols.iter().for_each(|&symbol| assert_eq!(decoder.take(&mut input), Some(symbol)));
            assert!(input.is_at_end());
        }
    }

    #[test]
    fn three_codes_of_one_bit_are_refused() {
        assert!(Decoder::new(3, &mut BitReader::new(&[0x11, 0x01])).is_none());
    }
}
