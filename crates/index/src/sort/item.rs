//! A suffix as one 64-bit *item*, so that sorting items as numbers sorts the suffixes.
//!
//! ```text
//! | key: 13 to 20 bases | position | the base before |
//! ```
//!
//! A suffix's first few bases, its *lead*, choose its bucket; the key holds the bases after them.
//! Most suffixes differ within lead and key, and are sorted without another look at the text.

use super::packed::Bases;

/// Where an item's fields are. The shorter the text, the longer the key.
#[derive(Clone, Copy)]
pub(super) struct Format {
    pub lead_bases: usize,
    pub key_bases: usize,
}

impl Format {
    pub fn new(text_len: u64, lead_bases: usize) -> Self {
        let position_bits = (text_len | 1).ilog2() as usize + 1;
        Self { lead_bases, key_bases: ((62 - position_bits) / 2).min(20) }
    }

    pub fn buckets(self) -> usize {
        1 << (2 * self.lead_bases)
    }

    /// The bits of an item below its key.
    #[inline(always)]
    pub fn key_shift(self) -> u32 {
        64 - 2 * self.key_bases as u32
    }

    /// The bucket of a suffix that begins with `word`.
    #[inline(always)]
    pub fn bucket(self, word: u64) -> usize {
        (word >> (64 - 2 * self.lead_bases)) as usize
    }

    /// The bucket and the item of a suffix.
    #[inline(always)]
    pub fn item(self, text: Bases, position: u64) -> (usize, u64) {
        let word = text.word_with_before(position);
        let key = self.key(word << (2 + 2 * self.lead_bases));
        (self.bucket(word << 2), self.with_key(position << 2 | word >> 62, key))
    }

    #[inline(always)]
    pub fn key(self, item: u64) -> u64 {
        item >> self.key_shift()
    }

    #[inline(always)]
    pub fn with_key(self, item: u64, key: u64) -> u64 {
        key << self.key_shift() | item & ((1 << self.key_shift()) - 1)
    }

    #[inline(always)]
    pub fn position(self, item: u64) -> u64 {
        self.with_key(item, 0) >> 2
    }
}

/// One row of the suffix array.
#[derive(Clone, Copy)]
pub(crate) struct Suffix {
    pub position: u64,
    /// The row's base in the BWT. The whole text has A here, for the sentinel.
    pub before: u8,
}

/// Some consecutive rows of the suffix array.
#[derive(Clone, Copy)]
pub(crate) struct Sorted<'a> {
    pub(super) format: Format,
    pub(super) bucket: usize,
    pub(super) items: &'a [u64],
}

impl Sorted<'_> {
    #[inline(always)]
    pub fn len(self) -> usize {
        self.items.len()
    }

    #[inline(always)]
    pub fn is_empty(self) -> bool {
        self.items.is_empty()
    }

    #[inline(always)]
    fn suffix(self, item: u64) -> Suffix {
        Suffix { position: self.format.position(item), before: item as u8 & 3 }
    }

    #[inline(always)]
    pub fn get(self, index: usize) -> Suffix {
        self.suffix(self.items[index])
    }

    #[inline(always)]
    pub fn iter(self) -> impl ExactSizeIterator<Item = Suffix> {
        self.items.iter().map(move |&item| self.suffix(item))
    }

    /// The first `k` bases of each suffix, at most 13, padded with A, as a k-mer's number.
    #[inline(always)]
    pub fn kmers(self, k: usize) -> impl Iterator<Item = u64> {
        let lead_bits = 2 * self.format.lead_bases;
        let lead = (self.bucket as u64) << (64 - lead_bits);
        self.items.iter().map(move |item| (lead | item >> lead_bits) >> (64 - 2 * k))
    }

    /// Which of these rows is that of the whole text, if any is.
    pub fn whole_text(self) -> Option<usize> {
        // The first search does not stop early, and so is vectorised.
        let is_here = self.iter().fold(false, |found, suffix| found | (suffix.position == 0));
        is_here.then(|| self.iter().position(|suffix| suffix.position == 0)).flatten()
    }

    /// Takes away the first `count` rows, or all if there are fewer, and returns them.
    #[inline(always)]
    pub fn split_off(&mut self, count: usize) -> Self {
        let (first, rest) = self.items.split_at(count.min(self.len()));
        self.items = rest;
        Self { items: first, ..*self }
    }
}
