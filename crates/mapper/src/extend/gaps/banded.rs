//! A diagonal's gapped alignment: choosing the band, and keeping the result inside its contig.

use std::ops::Range;

use fmidx_index::internal::{AMBIGUOUS, ContigId};
use fmidx_record::cigar::{CigarOp, Op, push};

use super::dp::{Aligner, BAND_WIDTHS, equal_before};
use crate::context::Context;
use crate::extend::candidate::Candidate;
use crate::extend::candidates::Candidates;
use crate::mapq::Fit;
use crate::packed::PackedRead;
use crate::seed::Diagonal;

/// A band has at least this many extra diagonals on each side, for gaps that no 8-mer has shown.
pub const SPARE_DIAGONALS: i32 = 5;

/// A run of N up to this long is taken for masked variants, and a longer one for an assembly gap.
const MASKED_RUN: u32 = 4;

/// The diagonals that an alignment may use, relative to its seed's.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct DiagonalRange {
    low: i32,
    high: i32,
    /// How many diagonals in the range, besides the seed's, have a matching k-mer.
    count: u32,
}

impl DiagonalRange {
    /// The range that takes in each shift of at most `longest` whose bit `64 + shift` is set.
    #[inline(always)]
    pub fn of(shifts: u128, longest: i32) -> Self {
        let allowed = (1u128 << longest.clamp(0, 64)) - 1;
        let (below, above) =
            ((shifts as u64).reverse_bits() as u128 & allowed, shifts >> 65 & allowed);
        let furthest = |bits: u128| (u128::BITS - bits.leading_zeros()) as i32;
        Self {
            low: -furthest(below),
            high: furthest(above),
            count: below.count_ones() + above.count_ones(),
        }
    }

    /// The shift of the one other diagonal, if there is just one.
    #[inline(always)]
    pub fn only(self) -> Option<i32> {
        (self.count == 1).then_some(self.low + self.high)
    }

    /// The narrowest band around it: how many diagonals lie below the seed's, and how many in all.
    fn band(self) -> (usize, usize) {
        let span = self.high - self.low + 1;
        let fits = |&width: &usize| span + 2 * SPARE_DIAGONALS <= width as i32;
        let width = BAND_WIDTHS.into_iter().find(fits).unwrap_or(BAND_WIDTHS[3]);
        (((width as i32 - span) / 2 - self.low) as usize, width)
    }
}

/// A gap that is known, before base `offset` of the read's strand.
#[derive(Clone, Copy, Debug)]
pub struct KnownGap {
    pub offset: usize,
    pub gap: CigarOp,
}

/// Where dynamic programming looks.
#[derive(Clone, Copy)]
pub enum Band {
    /// For an alignment with at least this score, after its clip penalties.
    Over(DiagonalRange, i32),
    /// Close to the two diagonals that a gap joins.
    Across(KnownGap),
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

    /// The best alignment in `contig` in a `band` that starts from `diagonal`.
    /// Its CIGAR is added to those of `found`.
    #[inline(always)]
    pub fn align(
        &mut self,
        context: &Context<'_>,
        read: &PackedRead,
        found: &mut Candidates,
        diagonal: Diagonal,
        band: Band,
        contig: ContigId,
    ) -> Option<Candidate> {
        let (len, reverse) = (read.len(), diagonal.reverse());
        let (reach, least, known_gap) = match band {
            Band::Over(reach, least) => (reach, least, None),
            Band::Across(gap) => (DiagonalRange::default(), i32::MIN, Some(gap)),
        };
        let (below, width) = reach.band();
        let covered =
            len + width + known_gap.map_or(0, |known_gap| known_gap.gap.reference_len() as usize);
        let origin = diagonal.start() - below as i64;
        let bounds = context.reference.span(contig);
        let in_window = |position: i64| (position - origin).clamp(0, covered as i64) as usize;
        let inside = in_window(bounds.start)..in_window(bounds.end);

        self.read.clear();
        read.codes(reverse, &mut self.read);
        self.window.clear();
        context.reference.codes(origin..origin + covered as i64, &mut self.window);
        self.window[..inside.start].fill(AMBIGUOUS);
        self.window[inside.end..].fill(AMBIGUOUS);

        let mut start = match known_gap {
            None => {
                self.aligner
                    .align([&self.read, &self.window], below, least, &mut self.cigar)?
                    .window_start
            }
            Some(known_gap) => self.align_across_gap(known_gap, below, width)?,
        };
        let end = start + self.cigar.iter().map(|op| op.reference_len() as usize).sum::<usize>();
        if start < inside.start || end > inside.end {
            if !context.may_clip {
                return None;
            }
            start = clip_to(&mut self.cigar, start, inside)?;
        }
        let window = Diagonal::new(origin, reverse);
        let best = self.score(context, read, found, contig, window, start);
        if is_masked(context, diagonal, len, bounds) {
            // The scores take a masked base for a mismatch, and so may dodge it by a gap or a clip.
            self.cigar.splice(.., [CigarOp { op: Op::Match, len: len as u32 }]);
            let plain = self.score(context, read, found, contig, window, below);
            if plain.fit.cost < best.fit.cost {
                return Some(plain);
            }
        }
        Some(best)
    }

    /// Aligns with the gap's bases cut out, puts the gap into the CIGAR, and returns where that starts.
    #[cold]
    fn align_across_gap(
        &mut self,
        KnownGap { offset, gap }: KnownGap,
        below: usize,
        width: usize,
    ) -> Option<usize> {
        let read = [&self.read[..offset], &self.read[offset + gap.read_len() as usize..]].concat();
        let (cut, mut cigar) = (below + offset, Vec::new());
        let window =
            [&self.window[..cut], &self.window[cut + gap.reference_len() as usize..]].concat();
        let start = self
            .aligner
            .align([&read, &window[..read.len() + width]], below, i32::MIN, &mut cigar)?
            .window_start;

        // The gap must lie inside a run of matches, at the cut in whichever sequence was cut.
        let along = |step: CigarOp| {
            (if gap.op == Op::Deletion { step.reference_len() } else { step.read_len() }) as usize
        };
        let (mut at, cut) = if gap.op == Op::Deletion { (start, cut) } else { (0, offset) };
        let run = cigar.iter().position(|&step| {
            at += along(step);
            at >= cut
        })?;
        let (after, whole) = ((at - cut) as u32, cigar[run]);
        if whole.op != Op::Match || after == 0 || after >= whole.len {
            return None;
        }
        cigar.splice(
            run..=run,
            [CigarOp { len: whole.len - after, ..whole }, gap, CigarOp { len: after, ..whole }],
        );
        self.cigar = cigar;
        Some(start)
    }

    /// Scores the CIGAR, which starts at `start` in the `window`.
    #[inline(always)]
    fn score(
        &self,
        context: &Context<'_>,
        read: &PackedRead,
        found: &mut Candidates,
        contig: ContigId,
        window: Diagonal,
        start: usize,
    ) -> Candidate {
        let (origin, reverse) = (window.start(), window.reverse());
        let (scoring, likelihood) = (&context.scoring, &context.model.likelihood);
        let (mut score, mut cost, mut gap_cost, mut clips, mut gapped) = (0, 0, 0, [0; 2], false);
        let (mut in_read, mut in_window, mut holes) = (0, start, 0);
        for &step in &self.cigar {
            let len = step.len as usize;
            match step.op {
                Op::Match => {
                    let (codes, window) = (&self.read[in_read..], &self.window[in_window..]);
                    let mut left = len;
                    score += scoring.matched * len as i32;
                    while let Some(last) = (left - equal_before(codes, window, left)).checked_sub(1)
                    {
                        score += scoring.pair(codes[last], window[last]) - scoring.matched;
                        // An N on either side is no evidence against the place.
                        holes += i32::from(window[last] == AMBIGUOUS && codes[last] != AMBIGUOUS);
                        if codes[last] != AMBIGUOUS && window[last] != AMBIGUOUS {
                            cost += likelihood.mismatch(read.quality(reverse, in_read + last));
                        }
                        left = last;
                    }
                }
                Op::Insertion | Op::Deletion | Op::Skip => {
                    gapped = true;
                    score -= scoring.gap(step.op, len);
                    gap_cost += likelihood.gap(step);
                }
                Op::Clip => clips[usize::from(in_read > 0)] = step.len,
            }
            in_read += step.read_len() as usize;
            in_window += step.reference_len() as usize;
        }
        found.work.covers_reference_n |= holes > 0;
        let first_op = found.cigars.len() as u32;
        if gapped {
            found.cigars.extend_from_slice(&self.cigar);
        }
        let clip_cost = context.clip_cost(read, reverse, clips);
        let loss = scoring.matched * in_read as i32 - score + context.clip_penalty(clips);
        Candidate {
            reverse,
            contig,
            span: origin + start as i64..origin + in_window as i64,
            clips,
            cigar: first_op..found.cigars.len() as u32,
            fit: Fit { score, loss, cost: cost + clip_cost + gap_cost, clip_cost, gap_cost },
            reference_n_penalty: if scoring.min_score.is_none() {
                holes * scoring.mismatch
            } else {
                0
            },
            scanned: false,
        }
    }
}

/// Whether a read of `len` bases lies within `contig` on `diagonal`, over only short runs of N.
#[inline(always)]
fn is_masked(context: &Context<'_>, diagonal: Diagonal, len: usize, contig: Range<i64>) -> bool {
    let span = diagonal.start()..diagonal.start() + len as i64;
    let holes = context.reference.holes(span.clone());
    contig.start <= span.start
        && span.end <= contig.end
        && !holes.is_empty()
        && holes.iter().all(|hole| hole.len <= MASKED_RUN)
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
