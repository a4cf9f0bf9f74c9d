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
            let field = |at: usize| u32::from_le_bytes([0, 1, 2, 3].map(|i| bytes[at + i]));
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
