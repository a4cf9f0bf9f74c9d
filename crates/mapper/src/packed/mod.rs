//! A read at two bits a base, on both strands, ready to be compared with the text.
//!
//! XOR of two packed words is non-zero in the two bits of each base that differs. Folding each
//! pair of bits onto its lower one gives a *mismatch mask*: bit `2i` is set if base `i` differs.

mod word;

use std::hint::select_unpredictable;

use fmidx_index::internal::{AMBIGUOUS, Conversion, Text, prefetch};
use fmidx_record::Read;

pub(crate) use self::word::word_codes;
use self::word::{fill_strands, mark_ambiguous, pack, pack_any};

/// The lower bit of each base in a word.
pub(crate) const LOW_BITS: u64 = 0x5555_5555_5555_5555;

/// So many masks are made at once, in one vector.
pub(crate) const MASKS_PER_VECTOR: usize = 4;

/// By a read's length, less any whole blocks: the lower bit of each base that it has in its last block.
const INSIDE: [[u64; MASKS_PER_VECTOR]; 32 * MASKS_PER_VECTOR] = {
    let mut table = [[LOW_BITS; MASKS_PER_VECTOR]; 32 * MASKS_PER_VECTOR];
    let mut i = MASKS_PER_VECTOR;
    while i < MASKS_PER_VECTOR * table.len() {
        let (len, word) = (i / MASKS_PER_VECTOR, i % MASKS_PER_VECTOR);
        table[len][word] &= below(len, word);
        i += 1;
    }
    table
};

/// Throughout, `reverse` picks the reverse complement, and offsets count along the strand picked.
#[derive(Clone, Debug, Default)]
pub(crate) struct PackedRead {
    len: u32,
    ambiguous_count: u32,
    /// 32 bases to a word, the first in the lowest bits: the forward strand's words, an empty one,
    /// the reverse strand's words, and a block of empty ones. If there is any N, the lower bit of each
    /// follows in the same layout.
    words: Vec<u64>,
    /// Where the reverse strand begins there.
    stride: usize,
    qualities: Vec<u8>,
}

impl PackedRead {
    /// Replaces the contents, keeping the allocations.
    #[inline(always)]
    pub fn load(&mut self, read: Read<'_>) {
        (self.len, self.stride) = (read.bases.len() as u32, read.bases.len().div_ceil(32) + 1);
        self.ambiguous_count = 0;
        self.words.resize(self.first_ambiguous(), 0);
        if !fill_strands(&mut self.words, read.bases, !0, pack) {
            self.load_ambiguous(read.bases);
        }
        self.qualities.clear();
        self.qualities.extend_from_slice(read.qualities);
    }

    #[cold]
    fn load_ambiguous(&mut self, letters: &[u8]) {
        let count = self.words.len();
        self.words.resize(2 * count, 0);
        let (bases, marks) = self.words.split_at_mut(count);
        // Most of its words have no N, and `pack` is quicker for those.
        fill_strands(bases, letters, !0, |letters| {
            pack(letters).or_else(|| Some(pack_any(letters)))
        });
        fill_strands(marks, letters, 0, |letters| {
            Some(pack(letters).map_or_else(|| mark_ambiguous(letters), |_| 0))
        });
        self.ambiguous_count = marks[..self.stride].iter().map(|word| word.count_ones()).sum();
    }

    /// Turns every C into a T, or every G into an A.
    pub fn convert(&mut self, conversion: Conversion) {
        let end = self.first_ambiguous();
        let (forward, reverse) = self.words[..end].split_at_mut(self.stride);
        for word in forward {
            *word = conversion.of_word(*word);
        }
        for word in reverse {
            *word = conversion.on_strand(true).of_word(*word);
        }
    }

    #[inline(always)]
    pub fn len(&self) -> usize {
        self.len as usize
    }

    /// Starts to load a read of common length. The processor follows a longer one by itself.
    #[inline(always)]
    pub fn prefetch(&self) {
        (0..3).for_each(|line| prefetch(&self.words, line * 8));
        (0..3).for_each(|line| prefetch(&self.qualities, line * 64));
    }

    /// The same for its first bases alone.
    #[inline(always)]
    pub fn prefetch_bases(&self) {
        prefetch(&self.words, 0);
    }

    /// How many of the bases are N.
    #[inline(always)]
    pub fn ambiguous_count(&self) -> u32 {
        self.ambiguous_count
    }

    /// Where a strand's words begin.
    #[inline(always)]
    fn first_word(&self, reverse: bool) -> usize {
        select_unpredictable(reverse, self.stride, 0)
    }

    /// Where the marks of the Ns begin.
    #[inline(always)]
    fn first_ambiguous(&self) -> usize {
        2 * self.stride - 1 + MASKS_PER_VECTOR
    }

    /// Those marks from a strand's first on, if there is any N.
    #[inline(always)]
    fn marks(&self, reverse: bool) -> &[u64] {
        &self.words[self.first_ambiguous() + self.first_word(reverse)..]
    }

    /// A strand's words, and the empty one after them.
    #[inline(always)]
    fn strand(&self, reverse: bool) -> &[u64] {
        &self.words[self.first_word(reverse)..][..self.stride]
    }

    /// The same as numbers of eight bases each.
    #[inline(always)]
    pub fn eights(&self, reverse: bool) -> &[u16] {
        bytemuck::cast_slice(self.strand(reverse))
    }

    /// The lower bit of each N in word `i` of a strand.
    #[inline(always)]
    pub fn ambiguous_in(&self, reverse: bool, i: usize) -> u64 {
        if self.ambiguous_count > 0 { self.marks(reverse)[i] } else { 0 }
    }

    /// The 32 bases from `offset` on, which is inside the read. An N reads as some base.
    #[inline(always)]
    pub fn word(&self, reverse: bool, offset: usize) -> u64 {
        let (i, shift) = (self.first_word(reverse) + offset / 32, 2 * (offset % 32));
        self.words[i + 1] << 1 << (63 - shift) | self.words[i] >> shift
    }

    /// The mismatch mask of the 32 bases from `offset` on against `theirs`. An N is a mismatch.
    #[inline(always)]
    pub fn mismatch_mask(&self, reverse: bool, offset: usize, theirs: u64) -> u64 {
        let mask = mismatches(self.word(reverse, offset), theirs);
        if self.ambiguous_count == 0 {
            return mask;
        }
        let ([low, high], shift) =
            ([0, 1].map(|i| self.ambiguous_in(reverse, offset / 32 + i)), 2 * (offset % 32));
        mask | high << 1 << (63 - shift) | low >> shift
    }

    #[inline(always)]
    pub fn is_ambiguous(&self, reverse: bool, offset: usize) -> bool {
        self.ambiguous_in(reverse, offset / 32) >> (2 * (offset % 32)) & 1 == 1
    }

    /// The offset of the first N at or after `offset`, or else the read's length.
    #[inline(always)]
    pub fn next_ambiguous(&self, reverse: bool, offset: usize) -> usize {
        if self.ambiguous_count == 0 {
            return self.len();
        }
        let first = |i: usize| {
            let later = self.ambiguous_in(reverse, i) & !below(offset, i);
            (later != 0).then(|| 32 * i + later.trailing_zeros() as usize / 2)
        };
        (offset / 32..self.stride).find_map(first).unwrap_or(self.len())
    }

    /// Appends a strand's bases as codes, with [`AMBIGUOUS`] for N.
    #[inline(always)]
    pub fn codes(&self, reverse: bool, out: &mut Vec<u8>) {
        let start = out.len();
        for word in &self.strand(reverse)[..self.mask_count()] {
            out.extend_from_slice(&word_codes(*word));
        }
        out.truncate(start + self.len());
        if self.ambiguous_count > 0 {
            let marks = &self.marks(reverse)[..self.stride];
            marked_offsets(marks).for_each(|offset| out[start + offset] = AMBIGUOUS);
        }
    }

    /// The Phred+33 qualities in the order of the forward strand; empty if the read has none.
    #[inline(always)]
    pub fn qualities(&self) -> &[u8] {
        &self.qualities
    }

    /// The Phred+33 quality of a base, if the read has any.
    #[inline(always)]
    pub fn quality(&self, reverse: bool, offset: usize) -> Option<u8> {
        self.qualities.get(if reverse { self.len() - 1 - offset } else { offset }).copied()
    }

    /// The mismatch masks of a strand laid on the text from `start`, 32 bases to a mask. An N in
    /// the read is a mismatch; filler in the text is taken at face value.
    #[inline(always)]
    pub fn mismatch_masks(
        &self,
        text: Text<'_>,
        reverse: bool,
        start: i64,
    ) -> impl Iterator<Item = u64> {
        self.strand(reverse)[..self.mask_count()].iter().enumerate().map(
            #[inline(always)]
            move |(i, word)| {
                mismatches(*word, text.word(start + 32 * i as i64)) & below(self.len(), i)
                    | self.ambiguous_in(reverse, i)
            },
        )
    }

    /// How many masks that makes.
    #[inline(always)]
    pub fn mask_count(&self) -> usize {
        self.len().div_ceil(32)
    }

    /// How many blocks hold them.
    #[inline(always)]
    pub fn vector_count(&self) -> usize {
        self.len().div_ceil(32 * MASKS_PER_VECTOR)
    }

    /// Fills so many `blocks` with the [`Self::mismatch_masks`] and then zeros, in vector code.
    #[inline(always)]
    pub fn compare(
        &self,
        text: Text<'_>,
        reverse: bool,
        start: i64,
        blocks: &mut [[u64; MASKS_PER_VECTOR]],
    ) {
        let (ours, _) = self.words[self.first_word(reverse)..][..MASKS_PER_VECTOR * blocks.len()]
            .as_chunks::<MASKS_PER_VECTOR>();
        let Some(bytes) = text.bytes(start >> 2, 8 * MASKS_PER_VECTOR * blocks.len() + 1) else {
            return self.compare_slowly(text, reverse, start, blocks.as_flattened_mut());
        };
        let shift = 2 * (start & 3) as u32;
        for (number, (block, ours)) in blocks.iter_mut().zip(ours).enumerate() {
            // The bytes from the second on supply the bases that the shift brings in.
            let bytes = &bytes[8 * MASKS_PER_VECTOR * number..][..8 * MASKS_PER_VECTOR + 1];
            let word = |at: usize| u64::from_le_bytes(bytes[at..].as_chunks().0[0]);
            let theirs = |i: usize| word(8 * i) >> shift | word(8 * i + 1) << (8 - shift);
            *block = std::array::from_fn(|i| mismatches(ours[i], theirs(i)));
        }
        if self.ambiguous_count > 0 {
            let marks = self.marks(reverse);
            blocks.as_flattened_mut().iter_mut().zip(marks).for_each(|(mask, ns)| *mask |= ns);
        }
        if let Some(last) = blocks.last_mut() {
            let inside = &INSIDE[self.len() % INSIDE.len()];
            *last = std::array::from_fn(|i| last[i] & inside[i]);
        }
    }

    #[cold]
    fn compare_slowly(&self, text: Text<'_>, reverse: bool, start: i64, masks: &mut [u64]) {
        let mut own = self.mismatch_masks(text, reverse, start);
        masks.fill_with(|| own.next().unwrap_or(0));
    }

    /// How many bases of `span` end a 6-mer that has been in it before, as in a tandem repeat.
    pub fn repeated_bases(&self, span: std::ops::Range<usize>) -> usize {
        const K: usize = 6;
        let (mut seen, mut repeated) = ([0u64; (1 << (2 * K)) / 64], 0);
        for start in span.start..(span.end + 1).saturating_sub(K) {
            let kmer = self.word(false, start) as usize % (1 << (2 * K));
            repeated += (seen[kmer / 64] >> (kmer % 64) & 1) as usize;
            seen[kmer / 64] |= 1 << (kmer % 64);
        }
        repeated
    }

    /// True of either a read or its reverse complement, unless the two are the same.
    pub fn is_canonical(&self) -> bool {
        let bases = |reverse| {
            let words = self.strand(reverse).iter().enumerate();
            words.map(move |(i, word)| word & !(3 * self.ambiguous_in(reverse, i)))
        };
        bases(false).le(bases(true))
    }

    /// A number for choosing among equal places. It depends on the first 32 bases alone, so copies of
    /// one molecule mostly share it, whatever their qualities, their lengths and their later errors.
    pub fn tie_hash(&self) -> u64 {
        mix(0, self.words[0] & below(self.len(), 0))
    }

    /// Such a number that differs between reads of the same bases, unless their qualities agree too.
    pub fn hash_with_qualities(&self) -> u64 {
        let hash = self.strand(false).iter().fold(self.len() as u64, |hash, &word| mix(hash, word));
        let (whole, rest) = self.qualities.as_chunks::<8>();
        let hash = whole.iter().fold(hash, |hash, &eight| mix(hash, u64::from_le_bytes(eight)));
        mix(hash, rest.iter().fold(0, |word, &quality| word << 8 | u64::from(quality)))
    }
}

/// The mismatch mask of two words.
#[inline(always)]
pub(crate) fn mismatches(ours: u64, theirs: u64) -> u64 {
    let differing = ours ^ theirs;
    (differing | differing >> 1) & LOW_BITS
}

/// The bits of word number `i` that are for the bases before `offset`.
#[inline(always)]
pub(crate) const fn below(offset: usize, i: usize) -> u64 {
    !u64::MAX.unbounded_shl(2 * offset.saturating_sub(32 * i) as u32)
}

/// Hashes two numbers into one, with the finaliser of SplitMix64.
#[inline(always)]
pub(crate) fn mix(hash: u64, value: u64) -> u64 {
    let x = (hash ^ value).wrapping_add(0x9e37_79b9_7f4a_7c15);
    let x = (x ^ x >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let x = (x ^ x >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    x ^ x >> 31
}

/// The offsets of the bases that a run of mismatch masks marks, in order.
#[inline(always)]
pub(crate) fn marked_offsets(masks: &[u64]) -> impl Iterator<Item = usize> {
    let (mut next_word, mut mask) = (0, 0u64);
    std::iter::from_fn(
        #[inline(always)]
        move || {
            while mask == 0 {
                mask = *masks.get(next_word)?;
                next_word += 1;
            }
            let offset = 32 * (next_word - 1) + mask.trailing_zeros() as usize / 2;
            mask &= mask - 1;
            Some(offset)
        },
    )
}

#[cfg(test)]
mod tests {
    use rand::rngs::SmallRng;
    use rand::{Rng, SeedableRng};

    use super::*;

    #[test]
    fn both_strands_agree_with_the_letters() {
        let mut rng = SmallRng::seed_from_u64(1);
        let bytes: Vec<u8> = (0..128).map(|_| rng.random()).collect();
        let text = Text::new(&bytes);
        let mut packed = PackedRead::default();
        for _ in 0..2000 {
            let alphabet = if rng.random() { &b"ACGT"[..] } else { b"ACGTACGTNR" };
            let bases: Vec<u8> = (0..rng.random_range(0..300))
                .map(|_| alphabet[rng.random_range(0..alphabet.len())])
                .collect();
            packed.load(Read { bases: &bases, qualities: &[] });
            let forward: Vec<u8> = bases
                .iter()
                .map(|b| b"ACGT".iter().position(|c| c == b).unwrap_or(4) as u8)
                .collect();
            let backward =
                forward.iter().rev().map(|&code| if code < 4 { 3 - code } else { 4 }).collect();
            for (reverse, expected) in [(false, forward), (true, backward)] {
                let mut codes = Vec::new();
                packed.codes(reverse, &mut codes);
                assert_eq!(codes, expected);
                let start = rng.random_range(-20..400);
                let masks: Vec<u64> = packed.mismatch_masks(text, reverse, start).collect();
                let mut blocks = vec![[1; MASKS_PER_VECTOR]; packed.vector_count()];
                packed.compare(text, reverse, start, &mut blocks);
                let (at_once, padding) = blocks.as_flattened().split_at(masks.len());
                assert!(at_once == masks && padding.iter().all(|&mask| mask == 0));
                let differing =
                    (0..codes.len()).filter(|&i| codes[i] != text.base(start + i as i64));
                assert!(marked_offsets(&masks).eq(differing));
                for i in 0..=codes.len() {
                    let expected = (i..codes.len()).find(|&i| codes[i] == 4).unwrap_or(codes.len());
                    assert_eq!(packed.next_ambiguous(reverse, i), expected);
                }
                for i in (0..codes.len()).filter(|&i| codes[i] < 4) {
                    let from = i.saturating_sub(rng.random_range(0..32));
                    assert_eq!(
                        (packed.word(reverse, from) >> (2 * (i - from))) as u8 & 3,
                        codes[i]
                    );
                }
            }
        }
    }
}
