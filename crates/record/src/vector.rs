//! Work on bytes, done to 32 at a time.
//!
//! It is written for one byte and without branches, so the compiler turns it into vector
//! code for whichever level of [`fmidx_index::internal::Simd`] it is inlined into.

/// The bytes tested at once.
pub const VECTOR_LEN: usize = 32;

/// Bit `i` tells whether `test(i)` holds.
#[inline(always)]
pub fn mask(test: impl Fn(usize) -> bool) -> u32 {
    let mut bytes = [0; VECTOR_LEN];
    for (i, slot) in bytes.iter_mut().enumerate() {
        *slot = 0u8.wrapping_sub(u8::from(test(i)));
    }
    top_bits(&bytes)
}

#[cfg(target_arch = "x86_64")]
#[inline(always)]
fn top_bits(bytes: &[u8; VECTOR_LEN]) -> u32 {
    use std::arch::x86_64::{_mm_loadu_si128, _mm_movemask_epi8};
    // SAFETY: every x86-64 processor has SSE2, and both loads lie within `bytes`.
    unsafe {
        let low = _mm_movemask_epi8(_mm_loadu_si128(bytes.as_ptr().cast()));
        let high = _mm_movemask_epi8(_mm_loadu_si128(bytes[16..].as_ptr().cast()));
        low as u32 | (high as u32) << 16
    }
}

/// NEON cannot gather bits. So each byte, all ones or all zeros, keeps its own bit, and neighbours
/// are added until one byte has eight.
#[cfg(target_arch = "aarch64")]
#[inline(always)]
fn top_bits(bytes: &[u8; VECTOR_LEN]) -> u32 {
    use std::arch::aarch64::*;
    // SAFETY: every such processor has NEON, and both loads lie within `bytes`.
    unsafe {
        let bits = vreinterpretq_u8_u64(vdupq_n_u64(0x8040_2010_0804_0201));
        let half = |half: &[u8]| vandq_u8(vld1q_u8(half.as_ptr()), bits);
        let twos = vpaddq_u8(half(&bytes[..16]), half(&bytes[16..]));
        let fours = vpaddq_u8(twos, twos);
        vgetq_lane_u32::<0>(vreinterpretq_u32_u8(vpaddq_u8(fours, fours)))
    }
}

#[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
use top_bits_portable as top_bits;

/// One multiplication gathers the top bits of eight bytes.
#[cfg(any(test, not(any(target_arch = "x86_64", target_arch = "aarch64"))))]
#[inline(always)]
fn top_bits_portable(bytes: &[u8; VECTOR_LEN]) -> u32 {
    bytes.as_chunks().0.iter().rev().fold(0, |bits, &eight| {
        let tops = u64::from_le_bytes(eight) & 0x8080_8080_8080_8080;
        bits << 8 | (tops.wrapping_mul(0x0002_0408_1020_4081) >> 56) as u32
    })
}

/// The least of 32 bytes.
#[cfg(target_arch = "x86_64")]
#[inline(always)]
pub fn least(eights: [[u8; 8]; 4]) -> u8 {
    use std::arch::x86_64::*;
    let [a, b, c, d] = eights.map(i64::from_le_bytes);
    // SAFETY: every x86-64 processor has SSE2.
    unsafe {
        let mut least = _mm_min_epu8(_mm_set_epi64x(a, b), _mm_set_epi64x(c, d));
        least = _mm_min_epu8(least, _mm_srli_si128::<8>(least));
        least = _mm_min_epu8(least, _mm_srli_si128::<4>(least));
        least = _mm_min_epu8(least, _mm_srli_si128::<2>(least));
        _mm_cvtsi128_si32(_mm_min_epu8(least, _mm_srli_si128::<1>(least))) as u8
    }
}

/// The least of 32 bytes.
#[cfg(not(target_arch = "x86_64"))]
#[inline(always)]
pub fn least(eights: [[u8; 8]; 4]) -> u8 {
    eights.as_flattened().iter().fold(u8::MAX, |least, &byte| least.min(byte))
}

/// Fills `out` with `bytes` from last to first, each put through `change`.
#[inline(always)]
pub fn reverse_into(out: &mut [u8], bytes: &[u8], change: impl Fn(u8) -> u8) {
    let len = bytes.len();
    if len < VECTOR_LEN {
        out.iter_mut().zip(bytes.iter().rev()).for_each(|(out, &byte)| *out = change(byte));
        return;
    }
    // The last vector overlaps the one before it, so that no bytes are left for a scalar loop.
    for start in (0..len).step_by(VECTOR_LEN) {
        let start = start.min(len - VECTOR_LEN);
        let mut vector = [0; VECTOR_LEN];
        for (slot, &byte) in
            vector.iter_mut().zip(bytes[len - VECTOR_LEN - start..][..VECTOR_LEN].iter().rev())
        {
            *slot = change(byte);
        }
        out[start..][..VECTOR_LEN].copy_from_slice(&vector);
    }
}

#[cfg(test)]
mod tests {
    use rand::rngs::SmallRng;
    use rand::{Rng, SeedableRng};

    use super::*;

    #[test]
    fn the_least_byte_is_found_wherever_it_is() {
        let mut rng = SmallRng::seed_from_u64(1);
        for _ in 0..1000 {
            let eights: [[u8; 8]; 4] = rng.random();
            assert_eq!(Some(&least(eights)), eights.as_flattened().iter().min());
        }
    }

    #[test]
    fn both_ways_of_gathering_bits_give_the_mask() {
        let mut rng = SmallRng::seed_from_u64(1);
        for _ in 0..1000 {
            let bits: u32 = rng.random();
            assert_eq!(mask(|i| bits >> i & 1 == 1), bits);
            let bytes = std::array::from_fn(|i| if bits >> i & 1 == 1 { 255 } else { 0 });
            assert_eq!(top_bits_portable(&bytes), bits);
        }
    }
}
