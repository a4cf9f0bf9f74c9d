//! Finding 8-mers of the read in a short stretch of text, without an index.
//!
//! Eight bases are one `u16`, so a vector compares an 8-mer with dozens of positions at once. That
//! tells cheaply on which diagonals a read has anything to gain: beside a known diagonal, where a
//! gap may lead; or beside the mate.

use fmidx_index::internal::Text;

use crate::packed::PackedRead;

pub const KMER_LEN: usize = 8;
/// Diagonals are looked at in blocks of this many, a whole number of vectors at every level.
const BLOCK: usize = 32;
/// The most diagonals to either side that [`KmerWindow::nearest`] looks at.
pub const MAX_REACH: usize = 2 * BLOCK;

/// The k-mer that starts at each position of a stretch of text.
#[derive(Default)]
pub struct KmerWindow {
    kmers: Vec<u16>,
    /// The k-mers before the stretch: loading is quicker from a whole byte.
    skew: usize,
}

impl KmerWindow {
    /// Covers a read of `len` bases on each of `diagonals` diagonals from `start` on.
    #[inline(always)]
    pub fn load(&mut self, text: Text<'_>, start: i64, diagonals: usize, len: usize) {
        let origin = start & !3;
        self.skew = (start - origin) as usize;
        let chunks = (self.skew + diagonals.next_multiple_of(BLOCK) + len).div_ceil(16);
        if self.kmers.len() < 16 * chunks {
            self.kmers.resize(16 * chunks, 0);
        }
        for (i, kmers) in self.kmers.as_chunks_mut::<16>().0[..chunks].iter_mut().enumerate() {
            let bases = text.word(origin + 16 * i as i64);
            let (low, high) = (bases as u32, (bases >> 16) as u32);
            for (j, kmer) in kmers.iter_mut().enumerate() {
                *kmer = (if j < 8 { low } else { high } >> (2 * (j % 8))) as u16;
            }
        }
    }

    /// Among diagonals `0..2 * reach`, with `reach` a multiple of 16, the nearest to diagonal
    /// `reach` on which `kmer`, at `offset` in the read, matches. Returns the signed distance.
    #[inline(always)]
    pub fn nearest(&self, kmer: u16, offset: usize, reach: usize) -> Option<i32> {
        let (below, above) = self.kmers[self.skew + offset..][..2 * reach].split_at(reach);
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
        for first in (0..diagonals).step_by(BLOCK) {
            let mut votes = [0u16; BLOCK];
            for &(kmer, offset) in kmers {
                let here = &self.kmers[self.skew + first + offset..][..BLOCK];
                for i in 0..BLOCK {
                    votes[i] += u16::from(here[i] == kmer);
                }
            }
            if votes.into_iter().fold(0, u16::max) >= quorum {
                for (diagonal, votes) in
                    (first..diagonals).zip(votes).filter(|&(_, votes)| votes >= quorum)
                {
                    found(votes, diagonal);
                }
            }
        }
    }
}

/// Bit `i` tells whether `kmers[i]` is `kmer`.
#[cfg(target_arch = "x86_64")]
#[inline(always)]
fn equal_bits(kmers: &[u16; 16], kmer: u16) -> u16 {
    use std::arch::x86_64::*;
    // SAFETY: every x86-64 processor has SSE2, and each load is of one half of `kmers`.
    unsafe {
        let equal = |half: &[u16]| {
            _mm_cmpeq_epi16(_mm_loadu_si128(half.as_ptr().cast()), _mm_set1_epi16(kmer as i16))
        };
        _mm_movemask_epi8(_mm_packs_epi16(equal(&kmers[..8]), equal(&kmers[8..]))) as u16
    }
}

#[cfg(not(target_arch = "x86_64"))]
#[inline(always)]
fn equal_bits(kmers: &[u16; 16], kmer: u16) -> u16 {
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
        let (text, mut window) = (Text::new(&bytes), KmerWindow::default());
        for _ in 0..2000 {
            let (start, reach) = (rng.random_range(-50..500), 16 * rng.random_range(1..=4));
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
