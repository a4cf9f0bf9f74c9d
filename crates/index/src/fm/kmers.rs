//! The rows of every k-mer, which saves each search its first `k` steps.

use crate::coords::Interval;
use crate::machine::cpu::prefetch;

/// The longest k-mer in a table.
pub(crate) const MAX_KMER_LENGTH: u32 = 13;
/// An entry holds the first row in its low bits, and the number of rows above them.
pub(crate) const ROW_BITS: u32 = 40;
/// The number of rows that stands for "too many to store".
pub(crate) const MANY_ROWS: u64 = (1 << (64 - ROW_BITS)) - 1;

/// The table's `k` for a forward strand of `bases`: about eight rows an entry, up to 512 MiB.
/// No layout has a longer one, so searches that never stop sooner do not depend on the layout.
pub fn default_kmer_length(bases: u64) -> usize {
    ((bases / 4).max(4).ilog2() as usize / 2).min(MAX_KMER_LENGTH as usize)
}

/// A view of the table. A k-mer's number has its first base in the highest two of `2k` bits.
#[derive(Clone, Copy)]
pub struct KmerTable<'a> {
    pub(crate) k: usize,
    pub(crate) entries: &'a [u64],
}

impl KmerTable<'_> {
    #[inline(always)]
    pub fn k(&self) -> usize {
        self.k
    }

    #[inline(always)]
    pub fn prefetch(&self, kmer: u64) {
        prefetch(self.entries, kmer as usize);
    }

    #[inline(always)]
    pub(crate) fn get(&self, kmer: u64) -> Option<Interval> {
        let entry = *self.entries.get(kmer as usize)?;
        let len = entry >> ROW_BITS;
        (len != MANY_ROWS).then(|| Interval::new(entry & ((1 << ROW_BITS) - 1), len))
    }
}
