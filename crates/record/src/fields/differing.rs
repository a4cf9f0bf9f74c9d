//! 32 letters of a read against one word of the packed reference.
//!
//! The word is unpacked into letters and compared byte by byte, so an N or IUPAC letter in the read differs
//! from any base without being looked for.

#[cfg(target_arch = "x86_64")]
use fmidx_index::internal::Level;
use fmidx_index::internal::Simd;

use crate::vector::{VECTOR_LEN, mask};

/// Bit `i` is set unless `letters[i]` is the base in bits `2i` and `2i + 1` of `word`.
#[inline(always)]
pub(super) fn differing(simd: Simd, letters: &[u8; VECTOR_LEN], word: u64) -> u32 {
    match simd.level() {
        // SAFETY: a `Simd` proves that the processor has its level.
        #[cfg(target_arch = "x86_64")]
        Level::Avx2 | Level::Avx512 => unsafe { differing_avx2(letters, word) },
        _ => differing_portable(letters, word),
    }
}

#[inline(never)]
fn differing_portable(letters: &[u8; VECTOR_LEN], word: u64) -> u32 {
    // A base is left where it is in its byte, so that none needs a shift of its own.
    let bytes = word.to_le_bytes().map(|byte| u32::from(byte) * 0x0101_0101).map(u32::to_le_bytes);
    let bytes = bytes.as_flattened();
    mask(|i| {
        let (low, high) = (bytes[i] & [1, 4, 16, 64][i % 4], bytes[i] & [2, 8, 32, 128][i % 4]);
        let letter = if high == 0 { b'A' } else { b'G' };
        let step = if high == 0 { b'C' - b'A' } else { b'T' - b'G' };
        letters[i] != letter + if low == 0 { 0 } else { step }
    })
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx2")]
#[inline]
fn differing_avx2(letters: &[u8; VECTOR_LEN], word: u64) -> u32 {
    use std::arch::x86_64::*;
    const SOURCES: &[u8; VECTOR_LEN] = b"00001111222233334444555566667777";
    /// The letter for a base in either half of a nibble, once for each half of the vector.
    const LETTERS: &[u8; VECTOR_LEN] = b"ACGTC...G...T...ACGTC...G...T...";
    // SAFETY: the load is of exactly the array's bytes.
    let load = |bytes: &[u8; VECTOR_LEN]| unsafe { _mm256_loadu_si256(bytes.as_ptr().cast()) };

    // Byte `i` takes the byte of `word` that holds base `i`, and keeps only that base. The shuffle
    // reads only the low bits of each ASCII digit in `SOURCES`.
    let bytes = _mm256_shuffle_epi8(_mm256_set1_epi64x(word as i64), load(SOURCES));
    let bases = _mm256_and_si256(bytes, _mm256_set1_epi32(0xc030_0c03_u32 as i32));
    let folded = _mm256_or_si256(bases, _mm256_srli_epi16::<4>(bases));
    let nibbles = _mm256_and_si256(folded, _mm256_set1_epi8(0x0f));
    let unpacked = _mm256_shuffle_epi8(load(LETTERS), nibbles);
    !_mm256_movemask_epi8(_mm256_cmpeq_epi8(unpacked, load(letters))) as u32
}
