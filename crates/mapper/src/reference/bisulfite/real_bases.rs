//! The real bases behind a converted read and a converted text.
//!
//! On a bisulfite index, every stage works on three letters: the read and the text have both lost
//! all their Cs (or all their Gs, which is the same on the other strand). A read's place, CIGAR and
//! MAPQ therefore cannot depend on which of its Cs were methylated. If a kept C could tell two copies
//! of a repeat apart, only methylated reads would pass a MAPQ filter there.
//!
//! The real bases are looked at only once all that is decided, for two things:
//!
//! - A C over a T, which bisulfite cannot cause, is counted as a mismatch in the score.
//! - Gaps are moved to where reads of both original strands will have them.

use std::cmp::Reverse;

use fmidx_index::Index;
use fmidx_index::internal::{AMBIGUOUS, Conversion, Internals, Text, encode};
use fmidx_record::Read;
use fmidx_record::cigar::{CigarOp, Op};

use crate::context::Context;
use crate::gapped::{Outcomes, Place};
use crate::seed::Diagonal;

/// To agree with the other strand on a gap, an alignment takes on at most so many mismatches.
const MAX_ADDED_MISMATCHES: i32 = 3;

#[derive(Clone, Copy)]
pub struct RealBases<'a> {
    text: Text<'a>,
    /// The length of each half of the searched strand.
    half: i64,
}

impl<'a> RealBases<'a> {
    /// `None` unless the index is for bisulfite.
    pub fn new(index: &'a Index) -> Option<Self> {
        let reference = index.reference();
        index.is_bisulfite().then(|| Self { text: reference.text, half: reference.bases() as i64 })
    }

    /// Whether a read of `len` bases with this `conversion` meets, `on` a diagonal, the half that is
    /// converted like it. A seed of only A and T occurs in the other half too.
    #[inline(always)]
    pub fn is_in_half(&self, conversion: Conversion, on: Diagonal, len: usize) -> bool {
        match conversion.on_strand(on.reverse()) {
            Conversion::CToT => on.start() < self.half,
            Conversion::GToA => on.start() + len as i64 > self.half,
        }
    }

    /// Moves the gaps and corrects the scores of all the places of `reads`.
    pub fn adjust(&self, context: &Context<'_>, reads: &[Read<'_>], outcomes: &mut Outcomes) {
        let Outcomes { reads: outcomes, cigars, .. } = outcomes;
        for (read, outcome) in reads.iter().zip(outcomes) {
            let others = outcome.supplementary.iter_mut().chain(&mut outcome.secondary);
            for place in outcome.primary.iter_mut().chain(others) {
                let pair = RealSequences::new(context, *self, read.bases, place);
                if place.cigar.len() >= 3 {
                    // Two places may share a CIGAR, so a copy is changed.
                    let copy = cigars.len();
                    cigars.extend_from_within(place.cigar.clone());
                    place.cigar = copy..cigars.len();
                    place.score += pair.move_gaps(&mut cigars[copy..]);
                }
                let mismatches = pair.count_c_over_t(&cigars[place.cigar.clone()]);
                place.score -= mismatches * context.scoring.mismatch_loss();
            }
        }
    }
}

/// A read and the reference at its place, neither converted. Offsets count along the forward strand,
/// from the start of the read and from the first aligned base of the reference.
struct RealSequences<'a> {
    context: &'a Context<'a>,
    real: RealBases<'a>,
    letters: &'a [u8],
    reverse: bool,
    conversion: Conversion,
    /// Where the contig starts on the searched strand, and where the place starts in the contig.
    contig_start: i64,
    offset: i64,
    /// The contig's length, if it is a circle.
    circle: Option<i64>,
}

impl<'a> RealSequences<'a> {
    fn new(context: &'a Context<'a>, real: RealBases<'a>, letters: &'a [u8], at: &Place) -> Self {
        let contig_start = context.reference.span(at.contig).start;
        Self {
            context,
            real,
            letters,
            reverse: at.reverse,
            conversion: Conversion::BOTH[usize::from(contig_start >= real.half)],
            contig_start,
            offset: at.offsets.start.into(),
            circle: context.reference.circles.length(at.contig),
        }
    }

    fn read(&self, offset: usize) -> u8 {
        if !self.reverse {
            return encode(self.letters[offset]);
        }
        let code = encode(self.letters[self.letters.len() - 1 - offset]);
        if code == AMBIGUOUS { code } else { 3 - code }
    }

    fn reference(&self, offset: usize) -> u8 {
        let offset = self.offset + offset as i64;
        let position = self.contig_start + self.circle.map_or(offset, |length| offset % length);
        if !self.context.reference.holes(position..position + 1).is_empty() {
            return AMBIGUOUS;
        }
        self.real.text.base(position - self.real.half * self.conversion as i64)
    }

    /// The score of a base of the read over one of the reference, in three letters.
    fn converted_score(&self, in_read: usize, in_reference: usize) -> i32 {
        let (c, t) = self.conversion.codes();
        let convert = |code: u8| if code == c { t } else { code };
        self.context
            .scoring
            .pair(convert(self.read(in_read)), convert(self.reference(in_reference)))
    }

    fn count_c_over_t(&self, cigar: &[CigarOp]) -> i32 {
        let (_, t) = self.conversion.codes();
        let kept = b"CG"[self.conversion.on_strand(self.reverse) as usize];
        let is_over_t = |&sequenced: &usize| {
            let offset = if self.reverse { self.letters.len() - 1 - sequenced } else { sequenced };
            aligned_to(cigar, offset).is_some_and(|under| self.reference(under) == t)
        };
        memchr::memchr_iter(kept, self.letters).filter(is_over_t).count() as i32
    }

    /// Moves each gap of `cigar` by its [`Self::common_shift`], and returns the change in the score.
    fn move_gaps(&self, cigar: &mut [CigarOp]) -> i32 {
        let (mut in_read, mut in_reference, mut change) = (0, 0, 0);
        for i in 1..cigar.len() - 1 {
            let [before, gap, after] = [cigar[i - 1], cigar[i], cigar[i + 1]];
            in_read += before.read_len() as usize;
            in_reference += before.reference_len() as usize;
            if before.op != Op::Match || after.op != Op::Match {
                continue;
            }
            let shift = self.common_shift([before, gap, after], in_read, in_reference);
            // Each base that the gap passes goes from the diagonal on one side of it to the other.
            let gain_if_before = |step: isize| {
                let [ours, theirs] = [in_read, in_reference].map(|at| at.wrapping_add_signed(step));
                let (inserted, deleted) = (gap.read_len() as usize, gap.reference_len() as usize);
                self.converted_score(ours, theirs)
                    - self.converted_score(ours + inserted, theirs + deleted)
            };
            let passed = shift.min(0)..shift.max(0);
            let gain = shift.signum() as i32 * passed.map(gain_if_before).sum::<i32>();
            if gain >= -MAX_ADDED_MISMATCHES * self.context.scoring.mismatch_loss() {
                cigar[i - 1].len = before.len.wrapping_add_signed(shift as i32);
                cigar[i + 1].len = after.len.wrapping_add_signed(-shift as i32);
                in_read = in_read.wrapping_add_signed(shift);
                in_reference = in_reference.wrapping_add_signed(shift);
                change += gain;
            }
        }
        change
    }

    /// How far to the right a gap must move to be where the other strand's reads put it too.
    ///
    /// If one base of `ACTTG` is deleted, the top strand reads `ATTG` whether that was the C or a T.
    /// The bottom strand can tell, but is as blind among As and Gs. So the two can agree only by a
    /// rule that uses what both see: the reference, and which bases of the read are purines. Of the
    /// places that this leaves, the rule takes the start of the longest tandem repeat of the gap's
    /// length, here `TT`, as most indels arise in those. Where that is wrong, one strand gets a mismatch.
    fn common_shift(
        &self,
        [before, gap, after]: [CigarOp; 3],
        in_read: usize,
        in_reference: usize,
    ) -> isize {
        let len = gap.len as usize;
        let start = if gap.op == Op::Deletion { in_reference } else { in_read };
        let base = |at| if gap.op == Op::Deletion { self.reference(at) } else { self.read(at) };
        let may_pass = |&at: &usize| {
            let (one, other) = (base(at), base(at + len));
            one != AMBIGUOUS && other != AMBIGUOUS && is_purine(one) == is_purine(other)
        };
        let left = (start + 1 - before.len as usize..start).rev().take_while(may_pass).count();
        let right = (start..start + after.len as usize - 1).take_while(may_pass).count();

        let (first, end) =
            (in_reference - left, in_reference + right + gap.reference_len() as usize);
        // Each is a repeat's length, and its start. Of two as long, the left one is the greater.
        let (mut repeat, mut longest) = (0, (0, Reverse(first)));
        for at in first..end.saturating_sub(len) {
            repeat = if self.reference(at) == self.reference(at + len) { repeat + 1 } else { 0 };
            longest = longest.max((repeat, Reverse(at + 1 - repeat)));
        }
        let (_, Reverse(chosen)) = longest;
        chosen as isize - in_reference as isize
    }
}

/// A and G have the even codes.
fn is_purine(code: u8) -> bool {
    code & 1 == 0
}

/// The offset in the reference that `cigar` puts this `offset` of the read at, if any.
fn aligned_to(cigar: &[CigarOp], mut offset: usize) -> Option<usize> {
    let mut in_reference = 0;
    for step in cigar {
        if offset < step.read_len() as usize {
            return (step.op == Op::Match).then_some(in_reference + offset);
        }
        offset -= step.read_len() as usize;
        in_reference += step.reference_len() as usize;
    }
    None
}
