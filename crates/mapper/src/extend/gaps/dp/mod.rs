//! Affine-gap alignment of a read in a band of diagonals (Gotoh 1982), in vector code.
//!
//! [`matrix`] fills in the scores, in vectors of [`lanes`], and [`traceback`] finds the CIGAR. Where
//! the scores fit in 8 bits, a vector holds twice as many.

mod lanes;
mod matrix;
#[cfg(test)]
mod tests;
mod traceback;

#[cfg(target_arch = "x86_64")]
use fmidx_index::internal::Level;
use fmidx_index::internal::Simd;
use fmidx_record::cigar::CigarOp;

use self::lanes::{Baseline, Lanes, Twice};
use self::matrix::Matrix;
pub use self::traceback::equal_before;
use crate::options::Scoring;

/// The widths that a band may have.
pub const BAND_WIDTHS: [usize; 4] = [16, 32, 64, 128];

/// An alignment's place in the window, and its score after the clip penalties.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Path {
    pub window_start: usize,
    pub score: i32,
}

pub struct Aligner {
    simd: Simd,
    words: Matrix<i16>,
    #[cfg(target_arch = "x86_64")]
    bytes: Matrix<i8>,
}

impl Aligner {
    pub fn new(simd: Simd, scoring: Scoring, may_clip: bool) -> Self {
        Self {
            simd,
            words: Matrix::new(scoring, may_clip),
            #[cfg(target_arch = "x86_64")]
            bytes: Matrix::new(scoring, may_clip),
        }
    }

    /// The best alignment of `read` in `window`, which is longer by one of the [`BAND_WIDTHS`], if it
    /// scores at least `least`. Both are codes; an ambiguous base of the window is a mismatch. Gaps
    /// come out leftmost, and among equal ends that nearest to diagonal `favoured` wins. `cigar` is
    /// overwritten.
    #[inline(always)]
    pub fn align(
        &mut self,
        [read, window]: [&[u8]; 2],
        favoured: usize,
        least: i32,
        cigar: &mut Vec<CigarOp>,
    ) -> Option<Path> {
        let level = self.simd.level();
        #[cfg(target_arch = "x86_64")]
        if level != Level::Portable
            && window.len() - read.len() > BAND_WIDTHS[0]
            && self.bytes.holds(read.len())
        {
            self.bytes.prepare(read, window);
            // SAFETY: a `Simd` is proof that the processor has its level, and this is AVX2 or more.
            let highest = unsafe { fill_bytes_avx2(&mut self.bytes) };
            return self.bytes.trace([read, window], highest, favoured, least, cigar);
        }
        self.words.prepare(read, window);
        let highest = match level {
            // SAFETY: a `Simd` is proof that the processor has its level.
            #[cfg(target_arch = "x86_64")]
            Level::Avx512 => unsafe { fill_avx512(&mut self.words) },
            // SAFETY: as above.
            #[cfg(target_arch = "x86_64")]
            Level::Avx2 => unsafe { fill_avx2(&mut self.words) },
            _ => fill_portable(&mut self.words),
        };
        self.words.trace([read, window], highest, favoured, least, cigar)
    }
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx2")]
fn fill_bytes_avx2(matrix: &mut Matrix<i8>) -> i8 {
    match matrix.lanes() {
        16 => matrix.fill::<lanes::Sse41Bytes>(),
        32 => matrix.fill::<lanes::Avx2Bytes>(),
        _ => matrix.fill::<Twice<lanes::Avx2Bytes>>(),
    }
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx512f,avx512bw,avx512vl")]
fn fill_avx512(matrix: &mut Matrix<i16>) -> i16 {
    fill_words::<lanes::Ssse3, lanes::Avx2, lanes::Avx512>(matrix)
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx2")]
fn fill_avx2(matrix: &mut Matrix<i16>) -> i16 {
    fill_words::<lanes::Ssse3, lanes::Avx2, Twice<lanes::Avx2>>(matrix)
}

#[inline(never)]
fn fill_portable(matrix: &mut Matrix<i16>) -> i16 {
    fill_words::<Baseline, Twice<Baseline>, Twice<Twice<Baseline>>>(matrix)
}

/// Given vectors of 8, 16 and 32 lanes.
#[inline(always)]
fn fill_words<V8, V16, V32>(matrix: &mut Matrix<i16>) -> i16
where
    V8: Lanes<Score = i16>,
    V16: Lanes<Score = i16>,
    V32: Lanes<Score = i16>,
{
    match matrix.lanes() {
        8 => matrix.fill::<V8>(),
        16 => matrix.fill::<V16>(),
        32 => matrix.fill::<V32>(),
        _ => matrix.fill::<Twice<V32>>(),
    }
}
