//! Patterns packed like the text, so that 32 bases are compared at once.

use std::ops::Range;

use crate::reference::alphabet::{AMBIGUOUS, encode};
use crate::reference::converted::Conversion;
use crate::reference::text::{Text, reversed};

/// Zeros after the last pattern, which keep [`Text::word`] on its fast path.
const PADDING: usize = 16;

/// Many patterns in one buffer. One that can match nothing, because it has a letter that is not a
/// base or is too long, is stored as empty.
pub(super) struct Patterns {
    bytes: Vec<u8>,
    spans: Vec<Range<usize>>,
}

impl Patterns {
    #[inline(always)]
    pub fn new(patterns: &[impl AsRef<[u8]>], longest: usize) -> Self {
        let words: usize = patterns.iter().map(|pattern| pattern.as_ref().len().div_ceil(32)).sum();
        let mut bytes = Vec::with_capacity(8 * words + PADDING);
        let mut spans = Vec::with_capacity(patterns.len());
        for pattern in patterns {
            let (start, len) = (4 * bytes.len(), pattern.as_ref().len());
            let mut can_match = len <= longest;
            for letters in pattern.as_ref().chunks(32) {
                let mut codes = [b'A'; 32];
                codes[..letters.len()].copy_from_slice(letters);
                for code in &mut codes {
                    let upper = code.to_ascii_uppercase();
                    *code = encode(upper - u8::from(upper == b'U'));
                }
                can_match &= codes.iter().fold(0, |seen, code| seen | code) < AMBIGUOUS;
                for &four in codes.as_chunks().0 {
                    // The product gathers two bits of each of four bytes in its top byte.
                    bytes.push((u32::from_le_bytes(four).wrapping_mul(0x0104_1040) >> 24) as u8);
                }
            }
            spans.push(start..start + if can_match { len } else { 0 });
        }
        bytes.resize(bytes.len() + PADDING, 0);
        Self { bytes, spans }
    }

    /// The same with T for each C.
    pub fn converted(&self) -> Self {
        let convert = |&four: &u8| Conversion::CToT.of_word(four.into()) as u8;
        Self { bytes: self.bytes.iter().map(convert).collect(), spans: self.spans.clone() }
    }

    pub fn len(&self) -> usize {
        self.spans.len()
    }

    #[inline(always)]
    pub fn get(&self, number: usize) -> Pattern<'_> {
        let span = &self.spans[number];
        Pattern { text: Text::new(&self.bytes), start: span.start as i64, len: span.len() }
    }
}

/// A stretch of packed bases.
#[derive(Clone, Copy)]
pub(super) struct Pattern<'a> {
    text: Text<'a>,
    start: i64,
    pub len: usize,
}

/// The bits of the first `bases` bases of a word: 1 to 32, or more for all.
#[inline(always)]
pub(super) fn first_bases(bases: usize) -> u64 {
    u64::MAX >> (64 - 2 * bases.min(32))
}

impl Pattern<'_> {
    #[inline(always)]
    pub fn base(self, offset: usize) -> u8 {
        self.text.base(self.start + offset as i64)
    }

    /// Up to 32 bases from `offset` on, of the pattern or else of its reverse complement.
    #[inline(always)]
    pub fn word(self, offset: usize, reverse: bool) -> u64 {
        let bases = (self.len - offset).min(32);
        if reverse {
            let first = self.start + (self.len - offset - bases) as i64;
            !reversed(self.text.word(first)) >> (64 - 2 * bases)
        } else {
            self.text.word(self.start + offset as i64) & first_bases(bases)
        }
    }

    /// Whether the pattern, or else its reverse complement, stands at `position` of `text`.
    #[inline(always)]
    pub fn is_at(self, text: Text, position: i64, reverse: bool) -> bool {
        (0..self.len).step_by(32).all(|offset| {
            let there = text.word(position.wrapping_add(offset as i64));
            there & first_bases(self.len - offset) == self.word(offset, reverse)
        })
    }
}
