//! The scores of a band.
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
//!
//! An insertion never follows a deletion at once: the other order scores the same. That leaves each
//! anti-diagonal far less to wait for from the one before.

use fmidx_index::internal::AMBIGUOUS;

use super::BAND_WIDTHS;
use super::lanes::{Lanes, Score};
use crate::options::Scoring;

/// Below any score, yet far enough from the end of 16 bits to be told from a saturated one.
pub(super) const IMPOSSIBLE: i32 = -30_000;

pub(super) struct Matrix<S> {
    pub(super) scoring: Scoring,
    /// What a clipped end costs. Clipping is forbidden by making it cost too much.
    pub(super) clip: i32,
    /// What a cell holds for a score of 0. In 8 bits, the least that it can hold is a fresh start.
    pub(super) zero: i32,
    /// The read backwards, with `lanes` of padding at each end.
    read: Vec<S>,
    /// Beside each of those, its score if the window differs: 0 in the padding, which so hands
    /// the score of an empty alignment on to the read's first base.
    otherwise: Vec<S>,
    window: Vec<S>,
    /// The anti-diagonals, one after another.
    pub(super) cells: Vec<S>,
    lanes: usize,
}

impl<S: Score> Matrix<S> {
    pub fn new(scoring: Scoring, may_clip: bool) -> Self {
        let clip = if may_clip { scoring.clip } else { -IMPOSSIBLE };
        let zero = if S::IS_BYTE { clip + i32::from(i8::MIN) } else { 0 };
        let (read, otherwise, window, cells) = Default::default();
        Self { scoring, clip, zero, read, otherwise, window, cells, lanes: 0 }
    }

    /// Half the band's width.
    #[inline(always)]
    pub fn lanes(&self) -> usize {
        self.lanes
    }

    #[inline(always)]
    pub fn prepare(&mut self, read: &[u8], window: &[u8]) {
        let lanes = (window.len() - read.len()) / 2;
        let spread = |code: u8| S::of(i32::from(code) * S::SPREAD);
        let (mismatch, unknown) = (S::of(-self.scoring.mismatch), S::of(-Scoring::AMBIGUOUS));
        self.lanes = lanes;
        self.read.clear();
        self.read.resize(read.len() + 2 * lanes, spread(AMBIGUOUS));
        self.otherwise.clear();
        self.otherwise.resize(read.len() + 2 * lanes, S::of(0));
        for ((slot, otherwise), &code) in
            self.read[lanes..].iter_mut().zip(&mut self.otherwise[lanes..]).zip(read.iter().rev())
        {
            *slot = spread(code);
            *otherwise = if code == AMBIGUOUS { unknown } else { mismatch };
        }
        // Doubled, the window's ambiguous code differs from the read's.
        self.window.clear();
        self.window.extend(window.iter().map(|&code| spread(code + (code & AMBIGUOUS))));
        let cells = 2 * lanes * (read.len() + lanes);
        if self.cells.len() < cells {
            self.cells.resize(cells, S::of(0));
        }
    }

    /// Fills in the cells, and returns the highest.
    #[inline(always)]
    pub fn fill<V: Lanes<Score = S>>(&mut self) -> S {
        let (scoring, len) = (self.scoring, self.read.len() - 2 * V::LEN);
        let costs = Costs {
            matched: splat(scoring.matched),
            fresh_start: splat(self.zero - self.clip),
            first_deleted: splat(scoring.deletion_open + scoring.deletion_extend),
            next_deleted: splat(scoring.deletion_extend),
            first_inserted: splat(scoring.insertion_open + scoring.insertion_extend),
            next_inserted: splat(scoring.insertion_extend),
        };
        let zero: V = splat(self.zero);
        let impossible = splat(if S::IS_BYTE { i8::MIN.into() } else { IMPOSSIBLE });

        let (mut even, mut odd, mut highest) = (zero, zero, zero);
        // What a deletion and an insertion would score in the cells that they lead to.
        let (mut deletion, mut insertion) =
            (zero.sub(costs.first_deleted), zero.sub(costs.first_inserted));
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

            let paired = costs.pair(even, read.xor(V::load(window)), otherwise);
            (even, deletion, insertion) =
                costs.cell(paired, deletion.shift_up(impossible), insertion);
            even.store(cells);

            let paired = costs.pair(odd, read.xor(V::load(&window[1..])), otherwise);
            (odd, deletion, insertion) =
                costs.cell(paired, deletion, insertion.shift_down(impossible));
            odd.store(&mut cells[V::LEN..]);

            highest = highest.max(even.max(odd));
        }
        let mut lanes = [S::of(0); BAND_WIDTHS[3] / 2];
        highest.store(&mut lanes);
        lanes[..V::LEN].iter().fold(lanes[0], |highest, &lane| highest.max(lane))
    }
}

#[cfg(target_arch = "x86_64")]
impl Matrix<i8> {
    /// Whether every score of a read of `len` bases fits, and every penalty.
    #[inline(always)]
    pub fn holds(&self, len: usize) -> bool {
        let (scoring, most) = (&self.scoring, i32::from(i8::MAX));
        self.zero + scoring.matched * len as i32 <= most
            && scoring.mismatch_loss().max(scoring.matched + Scoring::AMBIGUOUS) <= i8::SPREAD
            && scoring.deletion_open + scoring.deletion_extend <= most
            && scoring.insertion_open + scoring.insertion_extend <= most
    }
}

/// The scores, in every lane.
struct Costs<V> {
    matched: V,
    fresh_start: V,
    first_deleted: V,
    next_deleted: V,
    first_inserted: V,
    next_inserted: V,
}

impl<V: Lanes> Costs<V> {
    /// The score after one more pair of bases, whose codes have this `xor`, or of a fresh start.
    #[inline(always)]
    fn pair(&self, before: V, xor: V, otherwise: V) -> V {
        let paired = before.add(self.matched.sub(xor).max(otherwise));
        if V::Score::IS_BYTE { paired } else { paired.max(self.fresh_start) }
    }

    /// From the three ways into a cell: its score, and the deletion and insertion that it hands on.
    #[inline(always)]
    fn cell(&self, paired: V, deletion: V, insertion: V) -> (V, V, V) {
        let undeleted = paired.max(insertion);
        (
            undeleted.max(deletion),
            undeleted.sub(self.first_deleted).max(deletion.sub(self.next_deleted)),
            paired.sub(self.first_inserted).max(insertion.sub(self.next_inserted)),
        )
    }
}

#[inline(always)]
fn splat<V: Lanes>(score: i32) -> V {
    V::splat(V::Score::of(score))
}
