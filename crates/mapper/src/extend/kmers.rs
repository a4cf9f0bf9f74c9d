//! Finding 8-mers of the read in a short stretch of text, without an index.
//!
//! Eight bases are one `u16`, so a vector compares an 8-mer with dozens of positions at once. That
//! tells cheaply on which diagonals a read has anything to gain: beside a known diagonal, where a
//! gap may lead; or beside the mate.

use std::hint::select_unpredictable;

#[cfg(target_arch = "x86_64")]
use fmidx_index::internal::Level;
use fmidx_index::internal::{Simd, Text};
use fmidx_record::vector::mask;

use crate::packed::PackedRead;

pub const KMER_LEN: usize = 8;
/// Diagonals are looked at in blocks of this many, a whole number of vectors at every level.
const BLOCK: usize = 32;
/// The diagonals whose votes are counted together, in registers.
const VOTING: usize = 4 * BLOCK;
/// The most diagonals to either side that [`KmerWindow::nearest`] looks at.
pub const MAX_REACH: usize = 2 * BLOCK;

/// The k-mer that starts at each position of a stretch of text.
pub struct KmerWindow {
    simd: Simd,
    kmers: Vec<u16>,
    /// How many of `kmers` precede the stretch, as loading starts at a whole byte of the text.
    skew: usize,
}

impl Default for KmerWindow {
    fn default() -> Self {
        Self::new(Simd::detect())
    }
}

impl KmerWindow {
    fn new(simd: Simd) -> Self {
        Self { simd, kmers: Vec::new(), skew: 0 }
    }

    /// Covers a read of `len` bases on each of `diagonals` diagonals from `start` on.
    #[inline(always)]
    pub fn load(&mut self, text: Text<'_>, start: i64, diagonals: usize, len: usize) {
        let origin = start & !3;
        self.skew = (start - origin) as usize;
        let chunks = (self.skew + diagonals + len).div_ceil(16);
        // A vote looks at whole blocks, and ignores what it sees beyond the last diagonal.
        if self.kmers.len() < 16 * chunks + VOTING {
            self.kmers.resize(16 * chunks + VOTING, 0);
        }
        let chunks = self.kmers[..16 * chunks].as_chunks_mut().0;
        match (self.simd.level(), text.bytes(origin / 4, 4 * chunks.len() + 4)) {
            // SAFETY: a `Simd` is proof that the processor has its level.
            #[cfg(target_arch = "x86_64")]
            (Level::Avx2 | Level::Avx512, Some(bytes)) => unsafe { spread_avx2(bytes, chunks) },
            _ => spread(text, origin, chunks),
        }
    }

    /// Of the `wanted` ones among a read's `kmers`, which follow each other from `offset` on, those
    /// that match on any of the first `DIAGONALS`. It takes no branch on whether one does.
    #[inline(always)]
    pub fn matching<const DIAGONALS: usize>(
        &self,
        kmers: &[u16],
        offset: usize,
        mut wanted: u64,
    ) -> u64 {
        let (window, mut found) = (&self.kmers[self.skew + offset..], 0);
        while wanted != 0 {
            let (i, rest) = (wanted.trailing_zeros() as usize, wanted & (wanted - 1));
            let mut has_it = false;
            for &theirs in &window[KMER_LEN * i..KMER_LEN * i + DIAGONALS] {
                has_it |= theirs == kmers[i];
            }
            found |= select_unpredictable(has_it, wanted ^ rest, 0);
            wanted = rest;
        }
        found
    }

    /// Among diagonals `0..2 * reach`, with `reach` a multiple of 16, the nearest to diagonal
    /// `reach` on which `kmer`, at `offset` in the read, matches. Returns the signed distance.
    #[inline(always)]
    pub fn nearest(&self, kmer: u16, offset: usize, reach: usize) -> Option<i32> {
        let around = &self.kmers[self.skew + offset..][..2 * reach];
        let (below, above) = around.split_at(reach);
        for (step, (below, above)) in
            (0..).zip(below.as_chunks().0.iter().rev().zip(above.as_chunks().0))
        {
            let (below, above) = (equal_bits(below, kmer), equal_bits(above, kmer));
            if below | above != 0 {
                let (down, up) = (below.leading_zeros() as i32 + 1, above.trailing_zeros() as i32);
                return Some(if below != 0 && down <= up {
                    -16 * step - down
                } else {
                    16 * step + up
                });
            }
        }
        None
    }

    /// Calls `found(votes, diagonal)` for each of the first `diagonals` on which at least `quorum`
    /// of `kmers`, each with its offset in the read, match.
    #[inline(always)]
    pub fn vote(
        &self,
        kmers: &[(u16, usize)],
        diagonals: usize,
        quorum: u16,
        mut found: impl FnMut(u16, usize),
    ) {
        for first in (0..diagonals).step_by(VOTING) {
            let mut votes = [0u16; VOTING];
            for &(kmer, offset) in kmers {
                let here = &self.kmers[self.skew + first + offset..][..VOTING];
                for i in 0..VOTING {
                    votes[i] += u16::from(here[i] == kmer);
                }
            }
            if votes.iter().fold(0, |most, &votes| most.max(votes as i16)) < quorum as i16 {
                continue;
            }
            let mut enough = 0;
            for votes in votes.as_chunks::<BLOCK>().0.iter().rev() {
                enough = enough << BLOCK | u128::from(mask(|i| votes[i] as i16 >= quorum as i16));
            }
            enough &= u128::MAX >> (first + VOTING).saturating_sub(diagonals);
            while enough != 0 {
                let i = enough.trailing_zeros() as usize;
                found(votes[i], first + i);
                enough &= enough - 1;
            }
        }
    }
}

/// Fills `chunks` with the k-mers from `origin` on.
#[inline(never)]
fn spread(text: Text<'_>, origin: i64, chunks: &mut [[u16; 16]]) {
    for (kmers, position) in chunks.iter_mut().zip((origin..).step_by(16)) {
        let bases = text.word(position);
        let (low, high) = (bases as u32, (bases >> 16) as u32);
        for (i, kmer) in kmers.iter_mut().enumerate() {
            *kmer = (if i < 8 { low } else { high } >> (2 * (i % 8))) as u16;
        }
    }
}

/// [`spread`], from the text's `bytes`. Each lane of 32 bits takes the bytes that hold two
/// neighbouring k-mers, and shifts one into each of its halves.
#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx2")]
#[inline]
fn spread_avx2(bytes: &[u8], chunks: &mut [[u16; 16]]) {
    use std::arch::x86_64::*;
    let from = |byte: i64| (0x0302_0100 + byte * 0x0101_0101) * 0x1_0000_0001;
    let sources = _mm256_setr_epi64x(from(0), from(1), from(2), from(3));
    let (down, up) = (_mm256_set1_epi64x(4 << 32), _mm256_set1_epi64x(10 << 32 | 14));
    let (fours, _) = bytes.as_chunks::<4>();
    for (kmers, eight) in chunks.iter_mut().zip(fours.windows(2)) {
        // SAFETY: the load is of the eight bytes, and the store of the sixteen k-mers.
        unsafe {
            let bases = _mm256_set1_epi64x(eight.as_ptr().cast::<i64>().read_unaligned());
            let lanes = _mm256_shuffle_epi8(bases, sources);
            let (even, odd) = (_mm256_srlv_epi32(lanes, down), _mm256_sllv_epi32(lanes, up));
            _mm256_storeu_si256(kmers.as_mut_ptr().cast(), _mm256_blend_epi16::<0xaa>(even, odd));
        }
    }
}

/// Bit `i` tells whether `kmers[i]` is `kmer`.
#[cfg(target_arch = "x86_64")]
#[inline(always)]
pub fn equal_bits(kmers: &[u16; 16], kmer: u16) -> u16 {
    use std::arch::x86_64::*;
    // SAFETY: every x86-64 processor has SSE2, and each load is of one half of `kmers`.
    unsafe {
        let equal = |half: &[u16]| {
            _mm_cmpeq_epi16(_mm_loadu_si128(half.as_ptr().cast()), _mm_set1_epi16(kmer as i16))
        };
        _mm_movemask_epi8(_mm_packs_epi16(equal(&kmers[..8]), equal(&kmers[8..]))) as u16
    }
}

#[cfg(target_arch = "aarch64")]
#[inline(always)]
pub fn equal_bits(kmers: &[u16; 16], kmer: u16) -> u16 {
    use std::arch::aarch64::*;
    const BITS: [u16; 8] = [1, 2, 4, 8, 16, 32, 64, 128];
    // SAFETY: every such processor has NEON, and each load is of eight lanes of an array.
    unsafe {
        let equal = |half: &[u16]| {
            let equal = vceqq_u16(vld1q_u16(half.as_ptr()), vdupq_n_u16(kmer));
            vandq_u16(equal, vld1q_u16(BITS.as_ptr()))
        };
        vaddvq_u16(vsliq_n_u16::<8>(equal(&kmers[..8]), equal(&kmers[8..])))
    }
}

#[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
#[inline(always)]
pub fn equal_bits(kmers: &[u16; 16], kmer: u16) -> u16 {
    (0..16).fold(0, |bits, i| bits | u16::from(kmers[i] == kmer) << i)
}

/// The k-mer at `offset` of a strand of the read.
#[inline(always)]
pub fn read_kmer(read: &PackedRead, reverse: bool, offset: usize) -> u16 {
    read.word(reverse, offset) as u16
}

#[cfg(test)]
mod tests {
    use rand::rngs::SmallRng;
    use rand::{Rng, SeedableRng};

    use super::*;

    #[test]
    fn kmers_are_found_where_a_scan_of_the_text_finds_them() {
        let mut rng = SmallRng::seed_from_u64(1);
        // Mostly A, so that k-mers recur.
        let bytes: Vec<u8> =
            (0..200).map(|_| rng.random::<u8>() & rng.random::<u8>() & 0x55).collect();
        let (text, levels) = (Text::new(&bytes), Vec::from_iter(Simd::available()));
        for &simd in levels.iter().cycle().take(3000) {
            let mut window = KmerWindow::new(simd);
            let (start, reach) = (rng.random_range(-50..700), 16 * rng.random_range(1..=4));
            window.load(text, start, 2 * reach, 100);
            let kmers = [(); 3].map(|()| {
                (text.word(start + rng.random_range(0..200)) as u16, rng.random_range(0..93))
            });
            let matches = |diagonal: usize, (kmer, offset): (u16, usize)| {
                text.word(start + (diagonal + offset) as i64) as u16 == kmer
            };

            let shifts = (0..2 * reach).filter(|&diagonal| matches(diagonal, kmers[0]));
            let nearest = shifts
                .map(|diagonal| diagonal as i32 - reach as i32)
                .min_by_key(|shift| shift.abs());
            assert_eq!(window.nearest(kmers[0].0, kmers[0].1, reach), nearest);
            let is_near = (0..32).any(|diagonal| matches(diagonal, kmers[0]));
            assert_eq!(window.matching::<32>(&[kmers[0].0], kmers[0].1, 1), u64::from(is_near));

            let (diagonals, quorum, mut found) =
                (rng.random_range(0..2 * reach), rng.random_range(1..3), Vec::new());
            window.vote(&kmers, diagonals, quorum, |votes, diagonal| found.push((votes, diagonal)));
            let votes = |diagonal: usize| {
                kmers.iter().filter(|&&kmer| matches(diagonal, kmer)).count() as u16
            };
            let all = (0..diagonals).map(|diagonal| (votes(diagonal), diagonal));
            assert_eq!(found, all.filter(|&(votes, _)| votes >= quorum).collect::<Vec<_>>());
        }
    }
}
