//! From 32 letters to one word of two bits a base, and back.

use fmidx_index::internal::{encode, reversed};

use super::{LOW_BITS, MASKS_PER_VECTOR};

/// Lays out both strands of `letters` as [`super::PackedRead`] has them: the words that `pack`
/// makes, and their mirror image with the bits of `flip` flipped. False if `pack` refused any.
#[inline(always)]
pub(super) fn fill_strands(
    words: &mut [u64],
    letters: &[u8],
    flip: u64,
    pack: impl Fn(&[u8; 32]) -> Option<u64>,
) -> bool {
    let (len, count) = (letters.len(), letters.len().div_ceil(32));
    let (forward, rest) = words.split_at_mut(count + 1);
    let (reverse, padding) = rest.split_at_mut(count);
    forward[count] = 0;
    padding[..MASKS_PER_VECTOR].fill(0);

    let (whole, rest) = letters.as_chunks::<32>();
    for (word, letters) in forward.iter_mut().zip(whole) {
        let Some(packed) = pack(letters) else { return false };
        *word = packed;
    }
    let spare = 2 * (32 * count - len) as u32;
    if !rest.is_empty() {
        let last = letters.last_chunk().copied().unwrap_or_else(|| {
            let mut padded = [b'A'; 32];
            padded[32 - len..].copy_from_slice(rest);
            padded
        });
        let Some(packed) = pack(&last) else { return false };
        forward[count - 1] = packed >> spare;
    }

    let mut low = 0;
    for (word, &high) in reverse.iter_mut().rev().zip(&*forward) {
        *word = flip ^ reversed(high << spare | low >> 1 >> (63 - spare));
        low = high;
    }
    if let Some(last) = reverse.last_mut() {
        *last &= u64::MAX >> spare;
    }
    true
}

/// The codes of letters, if all are A, C, G or T.
#[inline(always)]
pub(super) fn pack(letters: &[u8; 32]) -> Option<u64> {
    let from_base =
        |letter: u8| b"ACGT".iter().fold(u8::MAX, |least, base| least.min(letter ^ base));
    // A letter's code is in its bits 1 and 2, once the higher has been added to the lower.
    let gray = gather(letters);
    let is_plain = letters.iter().fold(0, |any, &letter| any | from_base(letter)) == 0;
    is_plain.then_some(gray ^ (gray >> 1 & LOW_BITS))
}

/// Those of any letters. An N reads as some base.
pub(super) fn pack_any(letters: &[u8; 32]) -> u64 {
    gather(&letters.map(|letter| encode(letter) << 1))
}

/// The lower bit of each N.
pub(super) fn mark_ambiguous(letters: &[u8; 32]) -> u64 {
    gather(&letters.map(|letter| encode(letter) >> 1 & 2))
}

/// Bits 1 and 2 of each byte, side by side. Each step joins neighbours, in lanes twice as wide.
#[cfg(target_arch = "x86_64")]
#[inline(always)]
fn gather(bytes: &[u8; 32]) -> u64 {
    use std::arch::x86_64::*;
    // SAFETY: every x86-64 processor has SSE2, and each load is of one half of `bytes`.
    unsafe {
        let fours = |half: &[u8]| {
            let ones = _mm_and_si128(_mm_loadu_si128(half.as_ptr().cast()), _mm_set1_epi8(6));
            let twos = _mm_srli_epi16::<9>(_mm_mullo_epi16(ones, _mm_set1_epi16(0x0104)));
            _mm_madd_epi16(twos, _mm_set1_epi32(0x0010_0001))
        };
        let fours = _mm_packs_epi32(fours(&bytes[..16]), fours(&bytes[16..]));
        _mm_cvtsi128_si64(_mm_packus_epi16(fours, fours)) as u64
    }
}

#[cfg(not(target_arch = "x86_64"))]
use gather_portable as gather;

/// The product moves the bits of four bytes into its top byte.
#[cfg(any(test, not(target_arch = "x86_64")))]
#[inline(always)]
fn gather_portable(bytes: &[u8; 32]) -> u64 {
    let (fours, _) = bytes.as_chunks::<4>();
    u64::from_le_bytes(std::array::from_fn(|i| {
        ((u32::from_le_bytes(fours[i]) >> 1 & 0x0303_0303).wrapping_mul(0x0104_1040) >> 24) as u8
    }))
}

/// The bases of a word, one to a byte.
#[inline(always)]
pub(crate) fn word_codes(word: u64) -> [u8; 32] {
    let mut codes = [0; 32];
    for (i, eight) in codes.as_chunks_mut().0.iter_mut().enumerate() {
        *eight = spread(word >> (16 * i)).to_le_bytes();
    }
    codes
}

/// The same for the first eight.
#[inline(always)]
fn spread(word: u64) -> u64 {
    let word = (word & 0xff) | (word & 0xff00) << 24;
    let word = (word | word << 12) & 0x000f_000f_000f_000f;
    (word | word << 6) & 0x0303_0303_0303_0303
}

#[cfg(test)]
mod tests {
    use rand::prelude::*;

    use super::*;

    #[test]
    fn both_ways_of_gathering_bits_agree() {
        let mut rng = SmallRng::seed_from_u64(1);
        for _ in 0..1000 {
            let bytes: [u8; 32] = rng.random();
            let plain = (0..32).fold(0, |word, i| word | u64::from(bytes[i] >> 1 & 3) << (2 * i));
            assert_eq!((gather(&bytes), gather_portable(&bytes)), (plain, plain));
        }
    }
}
