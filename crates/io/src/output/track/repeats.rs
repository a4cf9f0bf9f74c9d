//! The repeats in a block of a bigWig's intervals, found with no search.
//!
//! An interval is a start, an end and a value, of four bytes each, the lowest first. The start
//! repeats the end before it, the end mostly differs from the start in its first byte alone, and the
//! value has mostly occurred a few intervals back.

use crate::output::bgzf::{Tokenizer, Tokens};

pub(super) const BLOCK_HEADER_LEN: usize = 24;
pub(super) const INTERVAL_LEN: usize = 12;

pub(super) struct Intervals;

impl Tokenizer for Intervals {
    /// `block` is at most 32 KiB, which is as far as deflate looks back.
    #[inline(always)]
    fn tokenize(block: &[u8], tokens: &mut impl Tokens) {
        const GOLDEN_RATIO: u32 = 0x9e37_79b9;
        let (header, intervals) = block.split_at(BLOCK_HEADER_LEN);
        tokens.literals(header);
        // By a hash of the value: the last such value, and the number of its interval.
        let mut seen = [None; 256];
        let mut last_end = None;
        for (number, bytes) in intervals.as_chunks::<INTERVAL_LEN>().0.iter().enumerate() {
            let field = |at: usize| {
                u32::from_le_bytes([bytes[at], bytes[at + 1], bytes[at + 2], bytes[at + 3]])
            };
            let (start, end, value) = (field(0), field(4), field(8));
            match last_end.replace(end) == Some(start) {
                true => tokens.repeat(4, 8),
                false => tokens.literals(&bytes[..4]),
            }
            if start >> 8 == end >> 8 {
                tokens.literals(&bytes[4..5]);
                tokens.repeat(3, 4);
            } else {
                tokens.literals(&bytes[4..8]);
            }
            let slot = &mut seen[(value.wrapping_mul(GOLDEN_RATIO) >> 24) as usize];
            match slot.replace((value, number as u32)) {
                Some((same, earlier)) if same == value => {
                    tokens.repeat(4, (number - earlier as usize) * INTERVAL_LEN);
                }
                _ => tokens.literals(&bytes[8..]),
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use rand::prelude::*;

    use super::*;
    use crate::output::bgzf::Code;

    #[test]
    fn any_intervals_inflate_to_themselves() {
        let rng = &mut SmallRng::seed_from_u64(1);
        for (longest, deepest) in [(2, 1), (50, 30), (100_000, 100_000)] {
            let (mut block, mut end) = (vec![7; BLOCK_HEADER_LEN], 0_u32);
            for _ in 0..1024 {
                let start = end + u32::from(rng.random_ratio(1, 50));
                end = start + rng.random_range(1..longest);
                let value = rng.random_range(0..=deepest) as f32;
                block.extend([start, end, value.to_bits()].map(u32::to_le_bytes).as_flattened());
            }
            let (mut out, mut back) = (vec![0; Code::room(block.len())], vec![0; block.len()]);
            let len = Code::fitted_to::<Intervals>(&block).deflate::<Intervals>(&block, &mut out);
            let inflated =
                libdeflater::Decompressor::new().deflate_decompress(&out[..len], &mut back);
            assert!(inflated == Ok(block.len()) && back == block, "{longest} {deepest}");
        }
    }
}
