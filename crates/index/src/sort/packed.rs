//! The text to be sorted, with earlier bases in *higher* bits, so that comparing two words as
//! numbers compares 32 bases in dictionary order.
//!
//! Beyond both ends it reads as A. A suffix that runs off the end may therefore tie with a longer
//! one, but never comes out larger; such ties go to the shorter.

use std::io;

use rayon::prelude::*;

use super::cover::MAX_PERIOD;
use crate::pages::Pages;
use crate::text::{Text, reversed};

/// Words of A after the text: enough to compare a whole period of the last suffix, and more.
const PADDING: usize = MAX_PERIOD / 32 + 128;

/// Owns the words.
pub(crate) struct PackedText {
    words: Pages<u64>,
    len: u64,
}

impl PackedText {
    /// The first `bases` of `forward`.
    pub fn one_strand(forward: Text, bases: u64) -> io::Result<Self> {
        Self::from_words(bases, |start| reversed(forward.word(start)))
    }

    /// The first `bases` of `forward`, then their reverse complement.
    pub fn both_strands(forward: Text, bases: u64) -> io::Result<Self> {
        let n = bases as i64;
        Self::from_words(2 * bases, |start| {
            // Read from the other end, a word of `Text` is already in our order.
            let (ahead, behind) =
                (reversed(forward.word(start)), !forward.word(2 * n - start - 32));
            ahead & first_bases(n - start) | behind & !first_bases(n - start)
        })
    }

    /// `len` bases, of which `word(start)` gives the 32 from `start` on.
    fn from_words(len: u64, word: impl Fn(i64) -> u64 + Sync) -> io::Result<Self> {
        let count = len.div_ceil(32) as usize;
        let mut words = Pages::zeroed(1 + count + PADDING)?;
        words[1..=count].par_iter_mut().enumerate().for_each(|(number, slot)| {
            let start = 32 * number as i64;
            *slot = word(start) & first_bases(len as i64 - start);
        });
        Ok(Self { words, len })
    }

    pub(super) fn view(&self) -> Bases<'_> {
        Bases { words: &self.words, len: self.len }
    }
}

/// The bits of a word's first `count` bases.
pub(super) fn first_bases(count: i64) -> u64 {
    !u64::MAX.unbounded_shr(2 * count.clamp(0, 32) as u32)
}

/// A view of a [`PackedText`].
#[derive(Clone, Copy)]
pub(super) struct Bases<'a> {
    /// A word of padding comes first, so that position 0 has a base before it.
    words: &'a [u64],
    pub len: u64,
}

impl<'a> Bases<'a> {
    /// The words that begin with position `32 * number`.
    #[inline(always)]
    pub fn words_from(self, number: usize) -> &'a [u64] {
        &self.words[number + 1..]
    }

    #[inline(always)]
    fn padded_word(self, start: u64) -> u64 {
        let pair = &self.words[(start / 32) as usize..][..2];
        funnel(pair[0], pair[1], 2 * (start % 32) as u32)
    }

    /// The 32 bases from `position` on.
    #[inline(always)]
    pub fn word(self, position: u64) -> u64 {
        self.padded_word(position + 32)
    }

    /// The base before `position`, and 31 from there on.
    #[inline(always)]
    pub fn word_with_before(self, position: u64) -> u64 {
        self.padded_word(position + 31)
    }

    #[inline(always)]
    pub fn prefetch(self, position: u64) {
        crate::cpu::prefetch(self.words, (position / 32) as usize + 1);
        crate::cpu::prefetch(self.words, (position / 32) as usize + 3);
    }

    /// How many bases two suffixes share, given that they share `known`; at most `limit`.
    #[inline(always)]
    pub fn common_prefix(self, a: u64, b: u64, known: usize, limit: usize) -> usize {
        let mut depth = known;
        while depth < limit {
            let different = self.word(a + depth as u64) ^ self.word(b + depth as u64);
            if different != 0 {
                return limit.min(depth + different.leading_zeros() as usize / 2);
            }
            depth += 32;
        }
        limit
    }
}

/// The 64 bits that begin `shift` bits into `first` and go on in `second`.
#[inline(always)]
pub(super) fn funnel(first: u64, second: u64, shift: u32) -> u64 {
    first << shift | second >> 1 >> (63 - shift)
}
