//! A read at two bits a base, on both strands, ready to be compared with the text.
//!
//! XOR of two packed words is non-zero in the two bits of each base that differs. Folding each
//! pair of bits onto its lower one gives a *mismatch mask*: bit `2i` is set if base `i` differs.

mod word;

use fmidx_index::internal::{AMBIGUOUS, Conversion, Text, prefetch, reversed};
use fmidx_record::Read;

use self::word::{Word, pack, spread};

/// The lower bit of each base in a word.
pub(crate) const LOW_BITS: u64 = 0x5555_5555_5555_5555;

/// Throughout, `reverse` picks the reverse complement, and offsets count along the strand picked.
#[derive(Clone, Debug, Default)]
pub(crate) struct PackedRead {
    len: usize,
    ambiguous_count: u32,
    /// The forward strand's words, an empty one, the reverse strand's words, and an empty one.
    words: Vec<Word>,
    qualities: Vec<u8>,
    /// What [`Self::convert`] did last, and the offsets on the forward strand that it changed.
    conversion: Conversion,
    converted: Vec<usize>,
}

impl PackedRead {
    /// Replaces the contents, keeping the allocations.
    #[inline(always)]
    pub fn load(&mut self, read: Read<'_>) {
        let len = read.bases.len();
        let count = len.div_ceil(32);
        self.len = len;
        self.words.resize(2 * count + 2, Word::default());
        let (forward, reverse) = self.words.split_at_mut(count + 1);
        (forward[count], reverse[count]) = Default::default();

        let (whole, rest) = read.bases.as_chunks::<32>();
        self.ambiguous_count = 0;
        for (word, letters) in forward.iter_mut().zip(whole) {
            *word = pack(letters);
            self.ambiguous_count += word.ambiguous.count_ones();
        }
        let spare = 2 * (32 * count - len) as u32;
        if !rest.is_empty() {
            let last = read.bases.last_chunk().copied().unwrap_or_else(|| {
                let mut padded = [b'A'; 32];
                padded[32 - len..].copy_from_slice(rest);
                padded
            });
            let Word { bases, inside, ambiguous } = pack(&last);
            forward[count - 1] = Word {
                bases: bases >> spare,
                inside: inside >> spare,
                ambiguous: ambiguous >> spare,
            };
            self.ambiguous_count += (ambiguous >> spare).count_ones();
        }

        let mirror = |high: u64, low: u64| reversed(high << spare | low >> 1 >> (63 - spare));
        let mut low = Word::default();
        for (word, &high) in reverse[..count].iter_mut().rev().zip(&*forward) {
            *word = Word { bases: !mirror(high.bases, low.bases), inside: LOW_BITS, ambiguous: 0 };
            if self.ambiguous_count > 0 {
                word.ambiguous = mirror(high.ambiguous, low.ambiguous);
            }
            low = high;
        }
        if let Some(last) = reverse[..count].last_mut() {
            (last.bases, last.inside) = (last.bases & u64::MAX >> spare, LOW_BITS >> spare);
        }
        self.qualities.clear();
        self.qualities.extend_from_slice(read.qualities);
    }

    /// Converts what bisulfite has left of one base, as the searched strand of its index is.
    pub fn convert(&mut self, conversion: Conversion) {
        self.conversion = conversion;
        self.converted.clear();
        let half = self.words.len() / 2;
        let (forward, reverse) = self.words.split_at_mut(half);
        for (first, word) in (0..).step_by(32).zip(forward) {
            let changed = word.bases ^ conversion.of_word(word.bases);
            self.converted.extend(marked_offsets(&[changed]).map(|offset| first + offset));
            word.bases ^= changed;
        }
        for word in reverse {
            word.bases = conversion.on_strand(true).of_word(word.bases);
        }
    }

    /// The conversion of a strand of a read that has been converted.
    #[inline(always)]
    pub fn conversion(&self, reverse: bool) -> Conversion {
        self.conversion.on_strand(reverse)
    }

    /// The offsets of the bases that it has changed.
    #[inline(always)]
    pub fn converted(&self, reverse: bool) -> impl Iterator<Item = usize> {
        self.converted.iter().map(move |&at| if reverse { self.len - 1 - at } else { at })
    }

    #[inline(always)]
    pub fn len(&self) -> usize {
        self.len
    }

    /// Starts to load a read of common length. The processor follows a longer one by itself.
    #[inline(always)]
    pub fn prefetch(&self) {
        (0..5).for_each(|line| prefetch(&self.words, line * 64 / size_of::<Word>()));
        (0..3).for_each(|line| prefetch(&self.qualities, line * 64));
    }

    /// How many of the bases are N.
    #[inline(always)]
    pub fn ambiguous_count(&self) -> u32 {
        self.ambiguous_count
    }

    /// A strand's words, and the empty one after them.
    #[inline(always)]
    fn strand(&self, reverse: bool) -> &[Word] {
        let half = self.words.len() / 2;
        &self.words[usize::from(reverse) * half..][..half]
    }

    /// The 32 bases from `offset` on, which is inside the read. An N reads as some base.
    #[inline(always)]
    pub fn word(&self, reverse: bool, offset: usize) -> u64 {
        let words = &self.strand(reverse)[offset / 32..];
        let shift = 2 * (offset % 32);
        words[0].bases >> shift | words[1].bases << 1 << (63 - shift)
    }

    #[inline(always)]
    pub fn is_ambiguous(&self, reverse: bool, offset: usize) -> bool {
        self.ambiguous_count > 0
            && self.strand(reverse)[offset / 32].ambiguous >> (2 * (offset % 32)) & 1 == 1
    }

    /// The offset of the first N at or after `offset`, or else the read's length.
    #[inline(always)]
    pub fn next_ambiguous(&self, reverse: bool, offset: usize) -> usize {
        if self.ambiguous_count == 0 {
            return self.len;
        }
        let mut wanted = u64::MAX << (2 * (offset % 32));
        for (i, word) in self.strand(reverse).iter().enumerate().skip(offset / 32) {
            if word.ambiguous & wanted != 0 {
                return 32 * i + (word.ambiguous & wanted).trailing_zeros() as usize / 2;
            }
            wanted = u64::MAX;
        }
        self.len
    }

    /// Appends a strand's bases as codes, with [`AMBIGUOUS`] for N.
    #[inline(always)]
    pub fn codes(&self, reverse: bool, out: &mut Vec<u8>) {
        let end = out.len() + self.len;
        for word in self.strand(reverse) {
            let mut codes = [0; 32];
            for (i, eight) in codes.as_chunks_mut::<8>().0.iter_mut().enumerate() {
                let ambiguous = spread(word.ambiguous >> (16 * i));
                *eight = (spread(word.bases >> (16 * i)) & !(3 * ambiguous)
                    | (u64::from(AMBIGUOUS) * ambiguous))
                    .to_le_bytes();
            }
            out.extend_from_slice(&codes);
        }
        out.truncate(end);
    }

    /// The Phred+33 qualities in the order of the forward strand; empty if the read has none.
    #[inline(always)]
    pub fn qualities(&self) -> &[u8] {
        &self.qualities
    }

    /// The Phred+33 quality of a base, if the read has any.
    #[inline(always)]
    pub fn quality(&self, reverse: bool, offset: usize) -> Option<u8> {
        self.qualities.get(if reverse { self.len - 1 - offset } else { offset }).copied()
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
        let words = self.strand(reverse);
        words[..words.len() - 1].iter().enumerate().map(
            #[inline(always)]
            move |(i, word)| word.mismatches(text.word(start + 32 * i as i64)),
        )
    }

    /// How many masks that makes.
    #[inline(always)]
    pub fn mask_count(&self) -> usize {
        self.len.div_ceil(32)
    }

    /// Fills `masks` with the [`Self::mismatch_masks`], with one check of the text's bounds for all.
    #[inline(always)]
    pub fn compare(&self, text: Text<'_>, reverse: bool, start: i64, masks: &mut [u64]) {
        let words = &self.strand(reverse)[..masks.len()];
        let Some(bytes) = text.bytes(start >> 2, 8 * words.len() + 8) else {
            return self.compare_at_edge(text, reverse, start, masks);
        };
        let (theirs, shift) = (bytes.as_chunks::<8>().0, 2 * (start & 3) as u32);
        let mut low = u64::from_le_bytes(theirs[0]);
        for ((mask, word), &high) in masks.iter_mut().zip(words).zip(&theirs[1..]) {
            let high = u64::from_le_bytes(high);
            *mask = word.mismatches(low >> shift | high << 1 << (63 - shift));
            low = high;
        }
    }

    #[cold]
    fn compare_at_edge(&self, text: Text<'_>, reverse: bool, start: i64, masks: &mut [u64]) {
        masks
            .iter_mut()
            .zip(self.mismatch_masks(text, reverse, start))
            .for_each(|(out, mask)| *out = mask);
    }

    /// How many bases of `span` end a 6-mer that has been in it before, as in a tandem repeat.
    pub fn repeated_bases(&self, span: std::ops::Range<usize>) -> usize {
        const K: usize = 6;
        let kmer = |offset: usize| self.word(false, offset) & ((1 << (2 * K)) - 1);
        let starts = span.start..(span.end + 1).saturating_sub(K);
        starts
            .filter(|&start| (span.start..start).any(|earlier| kmer(earlier) == kmer(start)))
            .count()
    }

    /// True of either a read or its reverse complement, unless the two are the same.
    pub fn is_canonical(&self) -> bool {
        let bases =
            |reverse| self.strand(reverse).iter().map(|word| word.bases & !(3 * word.ambiguous));
        bases(false).le(bases(true))
    }

    /// A number that depends on the bases and qualities alone, for choosing among equal places.
    pub fn tie_hash(&self) -> u64 {
        let hash =
            self.strand(false).iter().fold(self.len as u64, |hash, word| mix(hash, word.bases));
        let (whole, rest) = self.qualities.as_chunks::<8>();
        let hash = whole.iter().fold(hash, |hash, &eight| mix(hash, u64::from_le_bytes(eight)));
        mix(hash, rest.iter().fold(0, |word, &quality| word << 8 | u64::from(quality)))
    }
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
        let bytes: Vec<u8> = (0..64).map(|_| rng.random()).collect();
        let text = Text::new(&bytes);
        let mut packed = PackedRead::default();
        for _ in 0..2000 {
            let alphabet = if rng.random() { &b"ACGT"[..] } else { b"ACGTACGTNR" };
            let bases: Vec<u8> = (0..rng.random_range(0..140))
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
                let start = rng.random_range(-20..240);
                let masks: Vec<u64> = packed.mismatch_masks(text, reverse, start).collect();
                let mut at_once = vec![1; packed.mask_count()];
                packed.compare(text, reverse, start, &mut at_once);
                assert_eq!(at_once, masks);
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
