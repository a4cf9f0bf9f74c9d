//! A place where a read may belong, before and after it is aligned there.

use std::ops::Range;

use fmidx_index::internal::ContigId;

use crate::fragments::Footprint;
use crate::likelihood::Likelihood;

/// A strand of the read laid on the forward strand without gaps.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Diagonal(i64);

impl Diagonal {
    #[inline(always)]
    pub fn new(start: i64, reverse: bool) -> Self {
        Self(start << 1 | i64::from(reverse))
    }

    /// Where the strand's first base lies. It may be outside the contig, or the text.
    #[inline(always)]
    pub fn start(self) -> i64 {
        self.0 >> 1
    }

    #[inline(always)]
    pub fn reverse(self) -> bool {
        self.0 & 1 == 1
    }

    #[inline(always)]
    pub fn key(self) -> u64 {
        self.0 as u64
    }
}

/// An alignment of a read, inside one contig.
#[derive(Clone, Debug)]
pub(super) struct Candidate {
    pub reverse: bool,
    pub contig: ContigId,
    /// The aligned bases of the forward strand.
    pub span: Range<i64>,
    /// The bases left out before and after that span.
    pub clips: [u32; 2],
    /// Its operations among the read's; empty if it has no gap.
    pub cigar: Range<u32>,
    /// SAM's `AS`.
    pub score: i32,
    /// The points that it falls short of a perfect match, clip penalties included.
    pub loss: i32,
    /// See [`crate::likelihood`].
    pub cost: i32,
    /// The parts of `cost` that are due to clipping, and to gaps.
    pub clip_cost: i32,
    pub gap_cost: i32,
    /// Whether the mate has been looked for beside it.
    pub mate_sought: bool,
}

impl Candidate {
    #[inline(always)]
    pub fn footprint(&self) -> Footprint {
        Footprint { span: self.span.clone(), reverse: self.reverse }
    }

    /// The diagonals on which it starts and ends, for a read of `len` bases.
    #[inline(always)]
    pub fn diagonals(&self, len: usize) -> [Diagonal; 2] {
        let starts = [
            self.span.start - i64::from(self.clips[0]),
            self.span.end + i64::from(self.clips[1]) - len as i64,
        ];
        starts.map(|start| Diagonal::new(start, self.reverse))
    }

    /// The aligned bases of a read of `len` bases, counted along the read as it was sequenced.
    #[inline(always)]
    pub fn read_span(&self, len: usize) -> Range<usize> {
        let [before, after] = self.clips.map(|clip| clip as usize);
        if self.reverse { after..len - before } else { before..len - after }
    }

    /// Whether the two put mostly the same bases of the read, so that at most one can be right.
    /// The two parts of a split read do not.
    #[inline(always)]
    pub fn competes_with(&self, other: &Self, len: usize) -> bool {
        let (ours, theirs) = (self.read_span(len), other.read_span(len));
        2 * ours.end.min(theirs.end).saturating_sub(ours.start.max(theirs.start))
            >= ours.len().min(theirs.len())
    }

    /// How much of its cost a rival of `best` is let off. Its clip may hide the same long gap that
    /// `best` has, in which case their scores tell them apart better than their costs.
    #[inline(always)]
    pub fn allowance(&self, best: &Self, likelihood: &Likelihood) -> i32 {
        if self.clip_cost == 0 || best.cigar.is_empty() {
            return 0;
        }
        (self.cost - best.cost - likelihood.of_points(self.loss - best.loss).max(0)).max(0)
    }

    /// Whether the two are one place, aligned in different ways.
    #[inline(always)]
    pub fn same_place(&self, other: &Self, len: usize) -> bool {
        let (ours, theirs) = (self.diagonals(len), other.diagonals(len));
        (ours.contains(&theirs[0]) || ours.contains(&theirs[1]))
            && self.contig == other.contig
            && self.competes_with(other, len)
    }
}
