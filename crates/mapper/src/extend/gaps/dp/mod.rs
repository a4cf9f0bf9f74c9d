//! Affine-gap alignment of a read in a band of diagonals (Gotoh 1982), in vector code.
//!
//! Cell `(i, b)` holds the best score of an alignment that ends with base `i` of the read at base
//! `i + b` of the window; `b` is its diagonal. A cell needs `(i - 1, b)` for a match, `(i, b - 1)`
//! for a deletion and `(i - 1, b + 1)` for an insertion. So all cells with one value of `2i + b`,
//! an anti-diagonal, are independent, and make one vector. Anti-diagonals hold the even and the odd
//! diagonals in turn:
//!
//! ```text
//!            b = 0  1  2  3
//!     i = 0      0  1  2  3        the numbers are anti-diagonals;
//!     i = 1      2  3  4  5        a cell's lane is b / 2
//!     i = 2      4  5  6  7
//! ```
//!
//! Only these scores are kept. The traceback works out again which move explains each.

mod lanes;
#[cfg(test)]
mod tests;
mod traceback;

#[cfg(target_arch = "x86_64")]
use fmidx_index::internal::Level;
use fmidx_index::internal::{AMBIGUOUS, Simd};

use self::lanes::{Baseline, Lanes, Twice};
pub use self::traceback::equal_at_end;
use crate::options::Scoring;
use fmidx_record::cigar::CigarOp;

/// The widths that a band may have.
pub const BAND_WIDTHS: [usize; 4] = [16, 32, 64, 128];
/// Below any score, yet far enough from the type's end to be told from a saturated one.
const IMPOSSIBLE: i16 = -30_000;
/// Bases are spread this far apart, so that the XOR of two that differ exceeds any penalty.
const SPREAD: i16 = 256;

/// An alignment's place in the window, and its score after the clip penalties.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Path {
    pub window_start: usize,
    pub score: i32,
}

pub struct Aligner {
    simd: Simd,
    scoring: Scoring,
    /// What a clipped end costs. Clipping is forbidden by making it cost too much.
    clip: i32,
    /// The read backwards, with `lanes` of padding at each end.
    read: Vec<i16>,
    /// Beside each of those, its score if the window differs: 0 in the padding, which so hands
    /// the score of an empty alignment on to the read's first base.
    otherwise: Vec<i16>,
    window: Vec<i16>,
    /// The anti-diagonals, one after another.
    cells: Vec<i16>,
    lanes: usize,
}

impl Aligner {
    pub fn new(simd: Simd, scoring: Scoring, may_clip: bool) -> Self {
        let clip = if may_clip { scoring.clip } else { -i32::from(IMPOSSIBLE) };
        Self {
            simd,
            scoring,
            clip,
            read: vec![],
            otherwise: vec![],
            window: vec![],
            cells: vec![],
            lanes: 0,
        }
    }

    /// The best alignment of `read` in `window`, which is longer by one of the [`BAND_WIDTHS`].
    /// Both are codes; an ambiguous base of the window is a mismatch. Gaps come out leftmost, and
    /// among equal ends that nearest to diagonal `favoured` wins. `cigar` is overwritten.
    #[inline(always)]
    pub fn align(
        &mut self,
        read: &[u8],
        window: &[u8],
        favoured: usize,
        cigar: &mut Vec<CigarOp>,
    ) -> Option<Path> {
        self.lanes = (window.len() - read.len()) / 2;
        self.prepare(read, window);
        let highest = match self.simd.level() {
            // SAFETY: a `Simd` is proof that the processor has its level.
            #[cfg(target_arch = "x86_64")]
            Level::Avx512 => unsafe { self.fill_avx512(read.len()) },
            // SAFETY: as above.
            #[cfg(target_arch = "x86_64")]
            Level::Avx2 => unsafe { self.fill_avx2(read.len()) },
            _ => self.fill_portable(read.len()),
        };
        self.trace(read, window, highest, favoured, cigar)
    }

    #[cfg(target_arch = "x86_64")]
    #[target_feature(enable = "avx512f,avx512bw,avx512vl")]
    fn fill_avx512(&mut self, len: usize) -> i16 {
        self.fill_band::<lanes::Ssse3, lanes::Avx2, lanes::Avx512>(len)
    }

    #[cfg(target_arch = "x86_64")]
    #[target_feature(enable = "avx2")]
    fn fill_avx2(&mut self, len: usize) -> i16 {
        self.fill_band::<lanes::Ssse3, lanes::Avx2, Twice<lanes::Avx2>>(len)
    }

    #[inline(never)]
    fn fill_portable(&mut self, len: usize) -> i16 {
        self.fill_band::<Baseline, Twice<Baseline>, Twice<Twice<Baseline>>>(len)
    }

    /// Given vectors of 8, 16 and 32 lanes.
    #[inline(always)]
    fn fill_band<V8: Lanes, V16: Lanes, V32: Lanes>(&mut self, len: usize) -> i16 {
        match self.lanes {
            8 => self.fill::<V8>(len),
            16 => self.fill::<V16>(len),
            32 => self.fill::<V32>(len),
            _ => self.fill::<Twice<V32>>(len),
        }
    }

    #[inline(always)]
    fn prepare(&mut self, read: &[u8], window: &[u8]) {
        let (lanes, mismatch) = (self.lanes, self.scoring.mismatch as i16);
        let unknown = -Scoring::AMBIGUOUS as i16;
        self.read.clear();
        self.read.resize(read.len() + 2 * lanes, i16::from(AMBIGUOUS) * SPREAD);
        self.otherwise.clear();
        self.otherwise.resize(read.len() + 2 * lanes, 0);
        for ((slot, otherwise), &code) in
            self.read[lanes..].iter_mut().zip(&mut self.otherwise[lanes..]).zip(read.iter().rev())
        {
            *slot = i16::from(code) * SPREAD;
            *otherwise = if code == AMBIGUOUS { unknown } else { -mismatch };
        }
        // Doubled, the window's ambiguous code differs from the read's.
        self.window.clear();
        self.window
            .extend(window.iter().map(|&code| i16::from(code + (code & AMBIGUOUS)) * SPREAD));
        let cells = 2 * lanes * (read.len() + lanes);
        if self.cells.len() < cells {
            self.cells.resize(cells, 0);
        }
    }

    /// Fills in the cells, and returns the highest.
    #[inline(always)]
    fn fill<V: Lanes>(&mut self, len: usize) -> i16 {
        let scoring = self.scoring;
        let matched = V::splat(scoring.matched as i16);
        let first_deleted = V::splat((scoring.deletion_open + scoring.deletion_extend) as i16);
        let next_deleted = V::splat(scoring.deletion_extend as i16);
        let first_inserted = V::splat((scoring.insertion_open + scoring.insertion_extend) as i16);
        let next_inserted = V::splat(scoring.insertion_extend as i16);
        let (fresh_start, impossible) = (V::splat(-self.clip as i16), V::splat(IMPOSSIBLE));

        let (mut even, mut odd, mut highest) = (V::splat(0), V::splat(0), V::splat(0));
        let (mut deletion, mut insertion) = (impossible, impossible);
        let steps = len + V::LEN - 1;
        // With their lengths known, the loop needs no bounds checks.
        let (reads, otherwises) =
            (&self.read[1..len + 2 * V::LEN], &self.otherwise[1..len + 2 * V::LEN]);
        let (windows, cells) =
            (&self.window[..len + 2 * V::LEN], &mut self.cells[..2 * V::LEN * steps]);
        for step in 0..steps {
            // SAFETY: each range ends within the length that its slice has just been given.
            let (read, otherwise, window, cells) = unsafe {
                let row = steps - 1 - step..steps - 1 - step + V::LEN;
                (
                    reads.get_unchecked(row.clone()),
                    otherwises.get_unchecked(row),
                    windows.get_unchecked(step..step + V::LEN + 1),
                    cells.get_unchecked_mut(2 * V::LEN * step..2 * V::LEN * (step + 1)),
                )
            };
            let (read, otherwise) = (V::load(read), V::load(otherwise));

            let pairing = matched.sub(read.xor(V::load(window))).max(otherwise);
            deletion = odd.sub(first_deleted).max(deletion.sub(next_deleted)).shift_up(impossible);
            insertion = odd.sub(first_inserted).max(insertion.sub(next_inserted));
            even = even.add(pairing).max(fresh_start).max(insertion).max(deletion);
            even.store(cells);

            let pairing = matched.sub(read.xor(V::load(&window[1..]))).max(otherwise);
            deletion = even.sub(first_deleted).max(deletion.sub(next_deleted));
            insertion =
                even.sub(first_inserted).max(insertion.sub(next_inserted)).shift_down(impossible);
            odd = odd.add(pairing).max(fresh_start).max(deletion).max(insertion);
            odd.store(&mut cells[V::LEN..]);

            highest = highest.max(even.max(odd));
        }
        let mut lanes = [0; BAND_WIDTHS[3] / 2];
        highest.store(&mut lanes);
        lanes[..V::LEN].iter().fold(0, |highest, &lane| Ord::max(highest, lane))
    }
}
