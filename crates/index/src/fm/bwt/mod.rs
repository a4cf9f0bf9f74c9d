//! The Burrows-Wheeler transform, and the one question asked of it: the LF mapping.
//!
//! Row `r` of the BWT holds the base *before* the `r`-th smallest suffix. Suffixes that begin with
//! `c` are in the same order as what follows that `c`, so putting `c` before the suffix of row `r`
//! leads to row `(suffixes that begin with less than c) + (times c occurs in the rows before r)`.
//!
//! A damaged file may give wrong rows, but no method here panics or reads out of bounds.

#[cfg(target_arch = "x86_64")]
mod avx2;

use bytemuck::{Pod, Zeroable};

use crate::coords::{Interval, Row};
use crate::machine::cpu::prefetch;

/// What a layout of the BWT must answer. Everything else is built on this.
pub trait Bwt: Copy + Send + Sync {
    /// The row that `base` followed by the suffix of `row` has, or would have.
    fn lf(&self, base: u8, row: Row) -> Row;

    /// [`Self::lf`] for each of the four bases.
    fn lf_all(&self, row: Row) -> [Row; 4];

    /// The base before the suffix of `row`, and the row of the suffix that begins there.
    /// Meaningless for the row of the whole text, which has only the sentinel before it.
    fn previous(&self, row: Row) -> (u8, Row);

    /// One step of the walk from a row to a sampled one.
    fn step(&self, row: Row) -> Step;

    /// Itself, if it has the default layout, for which there is vector code.
    #[inline(always)]
    fn as_flat(&self) -> Option<&FlatBwt<'_>> {
        None
    }

    /// Starts to load what the other methods need for `row`.
    fn prefetch(&self, row: Row);

    /// Starts to load what [`Self::extend`] needs for `rows`.
    #[inline(always)]
    fn prefetch_ends(&self, rows: Interval) {
        self.prefetch(rows.start);
        self.prefetch(rows.end);
    }

    /// One step of backward search: from the rows of a pattern to those of `base` + pattern.
    #[inline(always)]
    fn extend(&self, rows: Interval, base: u8) -> Interval {
        Interval { start: self.lf(base, rows.start), end: self.lf(base, rows.end) }
    }
}

/// The outcome of [`Bwt::step`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Step {
    /// Whether the row's position is among the samples.
    pub sampled: bool,
    /// If so, that sample's number. If not, the row of the position before.
    pub next: u64,
}

pub(crate) const BLOCK_ROWS: u64 = 128;
/// A block's counts are relative to its superblock, so that they fit in 24 bits.
pub(crate) const SUPERBLOCK_ROWS: u64 = 1 << 24;

/// 128 rows in one cache line, so that any question about a row costs one miss.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, align(64))]
pub(crate) struct Block {
    /// Bytes `3c..3c + 3`: how often base `c` occurs in this superblock before this block.
    /// Bytes `12..16`: the sampled rows before this block. All little-endian.
    pub counts: [u8; 16],
    /// Bit `i % 64` of word `i / 64`: the low bit of row `i`'s base. The sentinel is stored as A.
    pub low: [u64; 2],
    /// Likewise, the high bit.
    pub high: [u64; 2],
    /// Likewise, whether the row is sampled.
    pub marks: [u64; 2],
}

/// For each `i`, the rows of a block that come before row `i`.
static ROWS_BEFORE: [[u64; 2]; BLOCK_ROWS as usize] = {
    let mut masks = [[0; 2]; BLOCK_ROWS as usize];
    let mut i = 0;
    while i < masks.len() {
        let mask = (1u128 << i) - 1;
        masks[i] = [mask as u64, (mask >> 64) as u64];
        i += 1;
    }
    masks
};

#[inline(always)]
fn ones_before(bits: [u64; 2], row: Row) -> u64 {
    let mask = ROWS_BEFORE[(row.0 % BLOCK_ROWS) as usize];
    u64::from((bits[0] & mask[0]).count_ones() + (bits[1] & mask[1]).count_ones())
}

#[inline(always)]
fn bit(bits: &[u64; 2], row: Row) -> u8 {
    (bits[(row.0 / 64 % 2) as usize] >> (row.0 % 64)) as u8 & 1
}

/// Turns counts of bases into rows, in a BWT that stores each base `total` times.
pub(crate) fn add_first_rows<'a>(
    counts: impl IntoIterator<Item = &'a mut [u64; 4]>,
    total: [u64; 4],
) {
    // The sentinel's suffix comes before those of A, and the sentinel is among the stored As.
    let [a, c, g, _] = total;
    for counts in counts {
        counts.iter_mut().zip([1, a, a + c, a + c + g]).for_each(|(count, first)| *count += first);
    }
}

impl Block {
    /// How often each base is stored in this block, of which `rows` are in use.
    #[inline(always)]
    pub fn bases(&self, rows: u64) -> [u64; 4] {
        let ones = |[first, second]: [u64; 2]| u64::from(first.count_ones() + second.count_ones());
        let t = ones([self.low[0] & self.high[0], self.low[1] & self.high[1]]);
        let (c, g) = (ones(self.low) - t, ones(self.high) - t);
        [rows - c - g - t, c, g, t]
    }

    #[inline(always)]
    pub fn set_counts(&mut self, bases: [u64; 4], marks: u32) {
        for (field, count) in self.counts.chunks_exact_mut(3).zip(bases) {
            field.copy_from_slice(&count.to_le_bytes()[..3]);
        }
        self.counts[12..].copy_from_slice(&marks.to_le_bytes());
    }

    #[inline(always)]
    fn count_at(&self, byte: usize) -> u64 {
        u64::from(bytemuck::pod_read_unaligned::<u32>(&self.counts[byte..byte + 4]))
    }

    #[inline(always)]
    fn rank(&self, base: u8, row: Row) -> u64 {
        // All ones where the base's bit is 0, so that XOR leaves a 1 wherever a row agrees.
        const FLIPS: [[u64; 2]; 4] = [[!0, !0], [0, !0], [!0, 0], [0, 0]];
        let [low, high] = FLIPS[usize::from(base & 3)];
        let same = |i: usize| (self.low[i] ^ low) & (self.high[i] ^ high);
        (self.count_at(3 * usize::from(base & 3)) & 0xff_ffff)
            + ones_before([same(0), same(1)], row)
    }
}

/// The default layout: plain bit planes, built for speed.
#[derive(Clone, Copy)]
pub struct FlatBwt<'a> {
    /// One more than the rows fill, since an interval's end may be one past the last row.
    blocks: &'a [Block],
    /// For each superblock and base: the suffixes that begin with less than the base, plus the
    /// times that it is stored in earlier superblocks.
    superblocks: &'a [[u64; 4]],
    /// For each base, the row beyond which it is stored once too often. Only A has one: the row of
    /// the whole text, where it stands for the sentinel.
    miscounted_beyond: [Row; 4],
}

impl<'a> FlatBwt<'a> {
    /// `None` unless there is a block, and a superblock for every block.
    pub(crate) fn new(
        blocks: &'a [Block],
        superblocks: &'a [[u64; 4]],
        sentinel: Row,
    ) -> Option<Self> {
        let needed = (blocks.len() as u64).div_ceil(SUPERBLOCK_ROWS / BLOCK_ROWS);
        (needed > 0 && superblocks.len() as u64 >= needed).then_some(Self {
            blocks,
            superblocks,
            miscounted_beyond: [sentinel, Row(u64::MAX), Row(u64::MAX), Row(u64::MAX)],
        })
    }

    #[inline(always)]
    fn block(&self, row: Row) -> (&'a Block, &'a [u64; 4]) {
        let number = ((row.0 / BLOCK_ROWS) as usize).min(self.blocks.len() - 1);
        let superblock = number / (SUPERBLOCK_ROWS / BLOCK_ROWS) as usize;
        // SAFETY: `number` is clamped to the blocks, and `new` saw a superblock for each block.
        unsafe { (self.blocks.get_unchecked(number), self.superblocks.get_unchecked(superblock)) }
    }
}

impl Bwt for FlatBwt<'_> {
    #[inline(always)]
    fn lf(&self, base: u8, row: Row) -> Row {
        let (block, superblock) = self.block(row);
        let false_a = u64::from(row > self.miscounted_beyond[usize::from(base & 3)]);
        let rank = superblock[usize::from(base & 3)].wrapping_add(block.rank(base, row));
        Row(rank.wrapping_sub(false_a))
    }

    #[inline(always)]
    fn lf_all(&self, row: Row) -> [Row; 4] {
        let (block, superblock) = self.block(row);
        let (low, high) = (block.low, block.high);
        let t = ones_before([low[0] & high[0], low[1] & high[1]], row);
        let (c, g) = (ones_before(low, row) - t, ones_before(high, row) - t);
        let a =
            (row.0 % BLOCK_ROWS - c - g - t).wrapping_sub((row > self.miscounted_beyond[0]).into());
        let lf = |base: usize, here: u64| {
            let before = superblock[base].wrapping_add(block.count_at(3 * base) & 0xff_ffff);
            Row(before.wrapping_add(here))
        };
        [lf(0, a), lf(1, c), lf(2, g), lf(3, t)]
    }

    #[inline(always)]
    fn previous(&self, row: Row) -> (u8, Row) {
        let (block, _) = self.block(row);
        let base = bit(&block.low, row) | bit(&block.high, row) << 1;
        (base, self.lf(base, row))
    }

    #[inline(always)]
    fn step(&self, row: Row) -> Step {
        let (block, _) = self.block(row);
        let sampled = bit(&block.marks, row) == 1;
        // Both answers are worked out, because a branch here could not be predicted.
        let sample = block.count_at(12) + ones_before(block.marks, row);
        Step {
            sampled,
            next: std::hint::select_unpredictable(sampled, sample, self.previous(row).1.0),
        }
    }

    #[inline(always)]
    fn as_flat(&self) -> Option<&FlatBwt<'_>> {
        Some(self)
    }

    #[inline(always)]
    fn prefetch(&self, row: Row) {
        prefetch(self.blocks, (row.0 / BLOCK_ROWS) as usize);
    }
}
