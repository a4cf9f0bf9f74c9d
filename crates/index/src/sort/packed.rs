//! The text to be sorted, with earlier bases in *higher* bits, so that comparing two words as
//! numbers compares 32 bases in dictionary order.
//!
//! Beyond both ends it reads as A. A suffix that runs off the end may therefore tie with a longer
//! one, but never comes out larger; such ties go to the shorter.

use std::io;

use rayon::prelude::*;

use super::cover::MAX_PERIOD;
use crate::machine::cpu::{Simd, prefetch};
use crate::machine::pages::Pages;
use crate::reference::text::{Text, reversed};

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

    /// Starts to load the first bases of a suffix.
    #[inline(always)]
    pub fn prefetch(&self, position: u64) {
        self.view().prefetch(position, 0);
    }

    /// How many bases two suffixes share, up to `limit`.
    #[inline(always)]
    pub fn shared(&self, a: u64, b: u64, limit: usize) -> usize {
        self.view().common_prefix(a, b, 0, limit.min((self.len - a.max(b)) as usize))
    }

    #[inline(always)]
    pub(super) fn view(&self) -> Bases<'_> {
        Bases { words: &self.words, len: self.len, simd: Simd::detect() }
    }
}

/// The bits of a word's first `count` bases.
fn first_bases(count: i64) -> u64 {
    !u64::MAX.unbounded_shr(2 * count.clamp(0, 32) as u32)
}

/// A view of a [`PackedText`].
#[derive(Clone, Copy)]
pub(super) struct Bases<'a> {
    /// A word of padding comes first, so that position 0 has a base before it.
    words: &'a [u64],
    pub len: u64,
    pub simd: Simd,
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

    /// Starts to load the `len` bases from `position` on.
    #[inline(always)]
    pub fn prefetch(self, position: u64, len: usize) {
        let first = (position / 32) as usize + 1;
        (0..len / 32).step_by(8).for_each(|word| prefetch(self.words, first + word));
        prefetch(self.words, first + len / 32);
    }

    /// How many bases two suffixes share, given that they share `known`; at most `limit`.
    #[inline(always)]
    pub fn common_prefix(self, a: u64, b: u64, known: usize, limit: usize) -> usize {
        let (a, b) = (a + known as u64, b + known as u64);
        let more = match self.word(a) ^ self.word(b) {
            0 => self.long_common_prefix(a, b, limit - known),
            different => different.leading_zeros() as usize / 2,
        };
        limit.min(known + more)
    }

    /// The same for suffixes in a repeat, in vectors. The result may exceed `limit`.
    fn long_common_prefix(self, a: u64, b: u64, limit: usize) -> usize {
        const WORDS: usize = 8;
        let words_at = |position: u64| -> &[u64; WORDS + 1] {
            self.words_from((position / 32) as usize).first_chunk().expect("the text is padded")
        };
        let (a_shift, b_shift) = (2 * (a % 32) as u32, 2 * (b % 32) as u32);
        self.simd.run(
            #[inline(always)]
            || {
                let mut shared = 0;
                while shared < limit {
                    let (a, b) = (words_at(a + shared as u64), words_at(b + shared as u64));
                    // A plain loop: an iterator's `fold` is not inlined, and so not vectorised.
                    let (mut different, mut any) = ([0; WORDS], 0);
                    for i in 0..WORDS {
                        different[i] =
                            funnel(a[i], a[i + 1], a_shift) ^ funnel(b[i], b[i + 1], b_shift);
                        any |= different[i];
                    }
                    if any != 0 {
                        let mut unequal = 0u32;
                        for (i, &word) in different.iter().enumerate() {
                            unequal |= u32::from(word != 0) << i;
                        }
                        let first = unequal.trailing_zeros() as usize % WORDS;
                        return shared + 32 * first + different[first].leading_zeros() as usize / 2;
                    }
                    shared += 32 * WORDS;
                }
                shared
            },
        )
    }
}

/// The 64 bits that begin `shift` bits into `first` and go on in `second`.
#[inline(always)]
pub(super) fn funnel(first: u64, second: u64, shift: u32) -> u64 {
    first << shift | second >> 1 >> (63 - shift)
}
