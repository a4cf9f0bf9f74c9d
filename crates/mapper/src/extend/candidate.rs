//! A place where a read may belong, and its alignment there.

use std::ops::Range;

use fmidx_index::internal::ContigId;
use fmidx_record::cigar::{CigarOp, Op};

use crate::fragments::Location;
use crate::mapq::Fit;
use crate::seed::{AlignedSpan, Diagonal};

/// An alignment of a read, inside one contig.
#[derive(Clone, Debug)]
pub struct Candidate {
    pub reverse: bool,
    pub contig: ContigId,
    /// The aligned bases of the forward strand.
    pub span: Range<i64>,
    /// The bases left out before and after that span.
    pub clips: [u32; 2],
    /// A range of the CIGAR operations in [`super::Candidates`]; empty if it has no gap.
    pub cigar: Range<u32>,
    pub fit: Fit,
    /// The penalty for Ns of the reference, which does not count towards the default lowest score.
    pub reference_n_penalty: i32,
    /// Whether the text beside it has been scanned for the mate.
    pub scanned: bool,
}

impl Candidate {
    #[inline(always)]
    pub fn location(&self) -> Location {
        Location { span: self.span.clone(), reverse: self.reverse }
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

    /// Each diagonal on which it aligns bases, if it has a gap. `cigars` are those of its candidates.
    #[inline(always)]
    pub(super) fn diagonals_between_gaps(
        &self,
        cigars: &[CigarOp],
        len: usize,
    ) -> impl Iterator<Item = Diagonal> {
        let mut start = self.diagonals(len)[0].start();
        cigars[self.cigar.start as usize..self.cigar.end as usize].iter().filter_map(move |step| {
            if step.op != Op::Clip {
                start += i64::from(step.reference_len()) - i64::from(step.read_len());
            }
            (step.op == Op::Match).then(|| Diagonal::new(start, self.reverse))
        })
    }

    #[inline(always)]
    pub fn aligned_span(&self, len: usize) -> AlignedSpan {
        AlignedSpan {
            diagonals: self.diagonals(len),
            aligned: self.clips[0] as usize..len - self.clips[1] as usize,
            is_exact: self.fit.loss == 0,
        }
    }

    /// The aligned bases of a read of `len` bases, counted along the read as it was sequenced.
    #[inline(always)]
    pub fn read_span(&self, len: usize) -> Range<usize> {
        let [before, after] = self.clips.map(|clip| clip as usize);
        if self.reverse { after..len - before } else { before..len - after }
    }

    /// Whether the two align mostly the same bases of the read, so that at most one can be right.
    /// The two parts of a split read do not.
    #[inline(always)]
    pub fn competes_with(&self, other: &Self, len: usize) -> bool {
        if self.clips == [0, 0] || other.clips == [0, 0] {
            return true;
        }
        let (ours, theirs) = (self.read_span(len), other.read_span(len));
        2 * ours.end.min(theirs.end).saturating_sub(ours.start.max(theirs.start))
            >= ours.len().min(theirs.len())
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
