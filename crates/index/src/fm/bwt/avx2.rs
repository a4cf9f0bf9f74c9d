//! The LF mapping of the default layout for four rows at once, one in each lane of a vector.

use std::arch::x86_64::*;

use bytemuck::cast;

use super::{BLOCK_ROWS, FlatBwt};
use crate::coords::Row;

impl FlatBwt<'_> {
    /// [`super::Bwt::lf`] for each of `rows`, with the base in the same lane. A base is 0 to 3.
    ///
    /// # Safety
    ///
    /// The processor must have AVX2.
    #[inline(always)]
    pub unsafe fn lf_four(&self, bases: [u64; 4], rows: [u64; 4]) -> [u64; 4] {
        let lane = |i: usize| {
            let (block, superblock) = self.block(Row(rows[i]));
            (block, superblock[bases[i] as usize % 4])
        };
        let [a, b, c, d] = [lane(0), lane(1), lane(2), lane(3)];
        let ([a, b, c, d], in_earlier_superblocks) = ([a.0, b.0, c.0, d.0], [a.1, b.1, c.1, d.1]);
        let (bases, rows) = (cast(bases), cast(rows));
        // SAFETY: the caller vouches for AVX2.
        unsafe {
            let low = agreeing([a.low, b.low, c.low, d.low], bases, 1);
            let high = agreeing([a.high, b.high, c.high, d.high], bases, 2);
            let same = [_mm256_and_si256(low[0], high[0]), _mm256_and_si256(low[1], high[1])];
            let in_earlier_blocks = count_of([a.counts, b.counts, c.counts, d.counts], bases);
            // All ones is -1.
            let false_a = _mm256_and_si256(
                _mm256_cmpgt_epi64(rows, splat(self.miscounted_beyond[0].0)),
                _mm256_cmpeq_epi64(bases, splat(0)),
            );
            cast(_mm256_add_epi64(
                _mm256_add_epi64(cast(in_earlier_superblocks), false_a),
                _mm256_add_epi64(in_earlier_blocks, ones_before(same, rows)),
            ))
        }
    }
}

#[inline(always)]
fn splat(number: u64) -> __m256i {
    cast([number; 4])
}

/// Of 16 bytes for each lane, those of the even lanes and those of the odd ones.
#[target_feature(enable = "avx2")]
#[inline]
fn even_and_odd([a, b, c, d]: [__m128i; 4]) -> [__m256i; 2] {
    [_mm256_set_m128i(c, a), _mm256_set_m128i(d, b)]
}

/// Marks the rows of each lane's bit plane that agree with its base in this `bit`: the first 64, and
/// the rest.
#[target_feature(enable = "avx2")]
#[inline]
fn agreeing(planes: [[u64; 2]; 4], bases: __m256i, bit: u64) -> [__m256i; 2] {
    let [even, odd] = even_and_odd(cast(planes));
    let flip = _mm256_cmpeq_epi64(_mm256_and_si256(bases, splat(bit)), splat(0));
    [
        _mm256_xor_si256(_mm256_unpacklo_epi64(even, odd), flip),
        _mm256_xor_si256(_mm256_unpackhi_epi64(even, odd), flip),
    ]
}

/// How many of the `marks` come before each lane's row. The others are shifted out.
#[target_feature(enable = "avx2")]
#[inline]
fn ones_before(marks: [__m256i; 2], rows: __m256i) -> __m256i {
    let within = _mm256_and_si256(rows, splat(BLOCK_ROWS - 1));
    let first = _mm256_sllv_epi64(marks[0], _mm256_subs_epu8(splat(64), within));
    let rest = _mm256_sllv_epi64(marks[1], _mm256_subs_epu8(splat(128), within));
    _mm256_sad_epu8(_mm256_add_epi8(ones_in_bytes(first), ones_in_bytes(rest)), splat(0))
}

/// Counts the bits of each byte, by looking up its two halves.
#[target_feature(enable = "avx2")]
#[inline]
fn ones_in_bytes(bytes: __m256i) -> __m256i {
    const ONES: [u8; 16] = [0, 1, 1, 2, 1, 2, 2, 3, 1, 2, 2, 3, 2, 3, 3, 4];
    let (table, half) = (cast([ONES; 2]), _mm256_set1_epi8(15));
    _mm256_add_epi8(
        _mm256_shuffle_epi8(table, _mm256_and_si256(bytes, half)),
        _mm256_shuffle_epi8(table, _mm256_and_si256(_mm256_srli_epi16::<4>(bytes), half)),
    )
}

/// The three bytes of each lane's `counts` that are for its base. The shuffle clears the others.
#[target_feature(enable = "avx2")]
#[inline]
fn count_of(counts: [[u8; 16]; 4], bases: __m256i) -> __m256i {
    let [even, odd] = even_and_odd(cast(counts));
    let first = _mm256_mul_epu32(bases, splat(0x03_0303));
    let bytes = _mm256_add_epi64(first, splat(0xffff_ffff_ff02_0100));
    _mm256_blend_epi32::<0b1100_1100>(
        _mm256_shuffle_epi8(even, bytes),
        _mm256_shuffle_epi8(odd, bytes),
    )
}

#[cfg(test)]
mod tests {
    use rand::prelude::*;

    use crate::internal::{AnyFm, Bwt, Internals, Row};
    use crate::testing::{both_layouts, messy_contigs};

    #[test]
    fn four_rows_are_mapped_as_each_is_alone() {
        let rng = &mut SmallRng::seed_from_u64(1);
        let [index, _] = both_layouts(&messy_contigs(rng, 3, 500), 2);
        let AnyFm::Flat(fm) = index.fm() else { panic!("the layout is not the one asked for") };
        if is_x86_feature_detected!("avx2") {
            for _ in 0..20_000 {
                // Those of a damaged index may lie past the end.
                let rows = [(); 4].map(|()| rng.random_range(0..fm.all_rows().len() + 300));
                let bases = [(); 4].map(|()| rng.random_range(0..4));
                let alone = [0, 1, 2, 3].map(|i| fm.bwt.lf(bases[i] as u8, Row(rows[i])).0);
                // SAFETY: the processor has AVX2.
                assert_eq!(unsafe { fm.bwt.lf_four(bases, rows) }, alone);
            }
        }
    }
}
