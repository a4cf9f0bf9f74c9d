//! A diagonal's gapped alignment: choosing the band, and keeping the result inside its contig.

use std::ops::Range;

use fmidx_index::internal::{AMBIGUOUS, ContigId};
use fmidx_record::cigar::{CigarOp, Op, push};

use super::candidate::Candidate;
use super::dp::{Aligner, BAND_WIDTHS, equal_at_end};
use crate::gapped::context::Context;
use crate::gapped::mapq::Fit;
use crate::gapped::seed::Diagonal;
use crate::packed::PackedRead;

/// The diagonals that a band has at least to each side of those known, for gaps that left no word.
const SPARE_DIAGONALS: i32 = 5;

/// The diagonals that an alignment may use, relative to its seed's.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Reach {
    low: i32,
    high: i32,
}

impl Reach {
    /// The reach that takes in each shift of at most `longest` whose bit `64 + shift` is set.
    #[inline(always)]
    pub fn of(shifts: u128, longest: i32) -> Self {
        let allowed = (1u128 << longest.clamp(0, 64)) - 1;
        let (below, above) =
            ((shifts as u64).reverse_bits() as u128 & allowed, shifts >> 65 & allowed);
        let furthest = |bits: u128| (u128::BITS - bits.leading_zeros()) as i32;
        Self { low: -furthest(below), high: furthest(above) }
    }

    /// The narrowest band around it: how many diagonals lie below the seed's, and how many in all.
    fn band(self) -> (usize, usize) {
        let span = self.high - self.low + 1;
        let fits = |&width: &usize| span + 2 * SPARE_DIAGONALS <= width as i32;
        let width = BAND_WIDTHS.into_iter().find(fits).unwrap_or(BAND_WIDTHS[2]);
        (((width as i32 - span) / 2 - self.low) as usize, width)
    }
}

pub struct Banded {
    aligner: Aligner,
    read: Vec<u8>,
    window: Vec<u8>,
    cigar: Vec<CigarOp>,
}

impl Banded {
    pub fn new(context: &Context<'_>) -> Self {
        let aligner = Aligner::new(context.simd, context.scoring, context.may_clip);
        Self { aligner, read: vec![], window: vec![], cigar: vec![] }
    }

    /// The best alignment in `contig` within `reach` of `diagonal`. Its CIGAR is added to `cigars`.
    #[inline(always)]
    pub fn align(
        &mut self,
        context: &Context<'_>,
        (read, cigars): (&PackedRead, &mut Vec<CigarOp>),
        diagonal: Diagonal,
        reach: Reach,
        contig: ContigId,
    ) -> Option<Candidate> {
        let (len, reverse) = (read.len(), diagonal.reverse());
        let (below, width) = reach.band();
        let origin = diagonal.start() - below as i64;
        let bounds = context.reference.span(contig);
        let in_window = |position: i64| (position - origin).clamp(0, (len + width) as i64) as usize;
        let inside = in_window(bounds.start)..in_window(bounds.end);

        self.read.clear();
        read.codes(reverse, &mut self.read);
        self.window.clear();
        context.reference.codes(origin..origin + (len + width) as i64, &mut self.window);
        self.window[..inside.start].fill(AMBIGUOUS);
        self.window[inside.end..].fill(AMBIGUOUS);

        let mut start =
            self.aligner.align(&self.read, &self.window, below, &mut self.cigar)?.window_start;
        let end = start + self.cigar.iter().map(|op| op.reference_len() as usize).sum::<usize>();
        if start < inside.start || end > inside.end {
            if !context.may_clip {
                return None;
            }
            start = clip_to(&mut self.cigar, start, inside)?;
        }
        Some(self.assess(context, (read, cigars), reverse, contig, origin, start))
    }

    /// Scores the CIGAR, which starts at `start` in the window, itself at `origin` in the text.
    #[inline(always)]
    fn assess(
        &self,
        context: &Context<'_>,
        (read, cigars): (&PackedRead, &mut Vec<CigarOp>),
        reverse: bool,
        contig: ContigId,
        origin: i64,
        start: usize,
    ) -> Candidate {
        let (scoring, likelihood) = (&context.scoring, &context.model.likelihood);
        let (mut score, mut cost, mut gap_cost, mut clips, mut gapped) = (0, 0, 0, [0; 2], false);
        let (mut in_read, mut in_window) = (0, start);
        for &step in &self.cigar {
            let len = step.len as usize;
            match step.op {
                Op::Match => {
                    let (codes, window) =
                        (&self.read[in_read..][..len], &self.window[in_window..][..len]);
                    let mut left = len;
                    score += scoring.matched * len as i32;
                    while let Some(last) =
                        (left - equal_at_end(&codes[..left], &window[..left])).checked_sub(1)
                    {
                        score += scoring.pair(codes[last], window[last]) - scoring.matched;
                        if codes[last] != AMBIGUOUS {
                            cost += likelihood.mismatch(read.quality(reverse, in_read + last));
                        }
                        left = last;
                    }
                }
                Op::Insertion | Op::Deletion => {
                    gapped = true;
                    score -= scoring.gap(step.op, len);
                    gap_cost += likelihood.gap(step);
                }
                Op::Clip => clips[usize::from(in_read > 0)] = step.len,
            }
            in_read += step.read_len() as usize;
            in_window += step.reference_len() as usize;
        }
        let first_op = cigars.len() as u32;
        if gapped {
            cigars.extend_from_slice(&self.cigar);
        }
        let clip_cost = context.clip_cost(read, reverse, clips);
        let loss = scoring.matched * in_read as i32 - score + context.clip_penalty(clips);
        Candidate {
            reverse,
            contig,
            span: origin + start as i64..origin + in_window as i64,
            clips,
            cigar: first_op..cigars.len() as u32,
            fit: Fit { score, loss, cost: cost + clip_cost + gap_cost, clip_cost, gap_cost },
            scanned: false,
        }
    }
}

/// Clips an alignment that starts at `start` to its first and last match in `allowed`, and returns
/// its new start, unless nothing is left.
#[cold]
fn clip_to(cigar: &mut Vec<CigarOp>, start: usize, allowed: Range<usize>) -> Option<usize> {
    let mut position = start;
    let mut columns = Vec::new();
    for step in cigar.drain(..) {
        for _ in 0..step.len {
            columns.push((step.op, position));
            position += CigarOp { op: step.op, len: 1 }.reference_len() as usize;
        }
    }
    let keeps = |&(op, position): &(Op, usize)| op == Op::Match && allowed.contains(&position);
    let kept = columns.iter().position(keeps)?..=columns.iter().rposition(keeps)?;
    for (i, &(op, _)) in columns.iter().enumerate() {
        if kept.contains(&i) {
            push(cigar, op, 1);
        } else if op != Op::Deletion {
            push(cigar, Op::Clip, 1);
        }
    }
    Some(columns[*kept.start()].1)
}
