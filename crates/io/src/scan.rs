//! Questions about bytes, asked of 32 at a time.
//!
//! The test is written for one byte and without branches, so the compiler turns it into vector
//! code for whichever level of [`fmidx_index::internal::Simd`] it is inlined into.

/// The bytes tested at once.
pub(crate) const LANES: usize = 32;

/// Bit `i` tells whether `test(i)` holds.
#[inline(always)]
pub(crate) fn mask(test: impl Fn(usize) -> bool) -> u32 {
    let mut lanes = [0; LANES];
    for (i, lane) in lanes.iter_mut().enumerate() {
        *lane = 0u8.wrapping_sub(u8::from(test(i)));
    }
    top_bits(&lanes)
}

#[cfg(target_arch = "x86_64")]
#[inline(always)]
fn top_bits(lanes: &[u8; LANES]) -> u32 {
    use std::arch::x86_64::{_mm_loadu_si128, _mm_movemask_epi8};
    // SAFETY: every x86-64 processor has SSE2, and both loads lie within `lanes`.
    unsafe {
        let low = _mm_movemask_epi8(_mm_loadu_si128(lanes.as_ptr().cast()));
        let high = _mm_movemask_epi8(_mm_loadu_si128(lanes[16..].as_ptr().cast()));
        low as u32 | (high as u32) << 16
    }
}

#[cfg(not(target_arch = "x86_64"))]
use top_bits_portable as top_bits;

/// One multiplication gathers the top bits of eight bytes.
#[cfg(any(test, not(target_arch = "x86_64")))]
#[inline(always)]
fn top_bits_portable(lanes: &[u8; LANES]) -> u32 {
    lanes.as_chunks().0.iter().rev().fold(0, |bits, &eight| {
        let tops = u64::from_le_bytes(eight) & 0x8080_8080_8080_8080;
        bits << 8 | (tops.wrapping_mul(0x0002_0408_1020_4081) >> 56) as u32
    })
}

/// The position of the first byte from `start` on that fails `test`. One must do so at least
/// [`LANES`] bytes before the end of `text`.
#[inline(always)]
pub(crate) fn skip_while(text: &[u8], start: usize, test: impl Fn(u8) -> bool) -> usize {
    let mut at = start;
    while let Some(bytes) = text[at..].first_chunk::<LANES>() {
        let failed = !mask(|i| test(bytes[i]));
        if failed != 0 {
            return at + failed.trailing_zeros() as usize;
        }
        at += LANES;
    }
    at
}

#[cfg(test)]
mod tests {
    use rand::rngs::SmallRng;
    use rand::{Rng, SeedableRng};

    use super::*;

    #[test]
    fn both_ways_of_gathering_bits_give_the_mask() {
        let mut rng = SmallRng::seed_from_u64(1);
        for _ in 0..1000 {
            let bits: u32 = rng.random();
            assert_eq!(mask(|i| bits >> i & 1 == 1), bits);
            let lanes = std::array::from_fn(|i| if bits >> i & 1 == 1 { 255 } else { 0 });
            assert_eq!(top_bits_portable(&lanes), bits);
        }
    }
}
