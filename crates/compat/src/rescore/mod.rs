//! A place that the mapper found, aligned and scored again on another tool's scale.
//!
//! The mapper's scores know nothing of qualities or of a barrier against gaps, and it clips ends
//! that an end-to-end tool must keep. Most reads lie on one diagonal, and need only be compared
//! there. The rest are aligned again in a [`band`] about the mapper's path.

mod band;
mod scale;
#[cfg(test)]
mod tests;

use std::ops::Range;

use fmidx_index::Index;
use fmidx_index::internal::{AMBIGUOUS, Internals, Reference, Simd};
use fmidx_record::Read;
use fmidx_record::cigar::{CigarOp, Op, push};
use smallvec::SmallVec;

use self::band::{Band, OUTSIDE};
use self::scale::Oriented;
pub use self::scale::{DEFAULT_QUALITY, Scale};
use crate::run::Hit;

/// The diagonals that are added on each side of the mapper's path. More would seldom be used.
const MARGIN: i64 = 2;
/// The longest gap that is looked for in a clipped end. It is Bowtie 2's too.
const LONGEST_GAP: u32 = 15;
/// A larger band is not filled, and the mapper's path stands.
const MAX_CELLS: usize = 1 << 24;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Tally {
    pub score: i32,
    /// With any N.
    pub mismatches: i32,
    pub gaps: i32,
    pub gap_bases: i32,
    pub reference_ns: i32,
}

/// A mismatch, or one base of a gap.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Difference {
    /// From the read's 5' end.
    pub at: usize,
    /// The codes of the reference and of the read, on the forward strand.
    pub codes: [u8; 2],
}

pub struct Rescorer<'a> {
    reference: Reference<'a>,
    scale: &'a Scale,
    /// The mapper's score for a match, by which a perfect hit is known.
    matched: i32,
    simd: Simd,
    read: Oriented,
    text: Vec<u8>,
    band: Band,
    cigar: Vec<CigarOp>,
    /// Those of the hit that was last scored, along the forward strand.
    pub differences: Vec<Difference>,
}

impl<'a> Rescorer<'a> {
    pub fn new(index: &'a Index, scale: &'a Scale, matched: i32) -> Self {
        let (read, text, band, cigar, differences) = Default::default();
        let (reference, simd) = (index.reference(), Simd::detect());
        Self { reference, scale, matched, simd, read, text, band, cigar, differences }
    }

    /// Makes `hit` the best alignment of `read` at its place, if that scores at least `floor`.
    pub fn realign(&mut self, read: Read<'_>, hit: &mut Hit, floor: i32) -> Option<Tally> {
        let tally = match self.perfect(read, hit) {
            Some(tally) => tally,
            None => self.simd.run(
                #[inline(always)]
                || {
                    self.read.load(read, hit.reverse);
                    self.improve(hit, floor)?;
                    Some(self.count(hit))
                },
            )?,
        };
        (tally.score >= floor).then_some(tally)
    }

    /// Scores `hit` as it is.
    pub fn tally(&mut self, read: Read<'_>, hit: &Hit) -> Tally {
        self.perfect(read, hit).unwrap_or_else(|| {
            self.simd.run(
                #[inline(always)]
                || {
                    self.read.load(read, hit.reverse);
                    self.count(hit)
                },
            )
        })
    }

    #[inline(always)]
    fn perfect(&mut self, read: Read<'_>, hit: &Hit) -> Option<Tally> {
        self.differences.clear();
        let len = read.bases.len() as i32;
        let is_whole = matches!(hit.cigar[..], [only] if only.len as i32 == len);
        (is_whole && hit.score == self.matched * len)
            .then(|| Tally { score: self.scale.matched * len, ..Tally::default() })
    }

    #[inline(always)]
    fn improve(&mut self, hit: &mut Hit, floor: i32) -> Option<()> {
        let (scale, len, clips) = (self.scale, self.read.codes.len(), hit.clips());
        if hit.cigar.len() == 1 && !scale.local {
            return Some(());
        }
        let first = i64::from(hit.offset) - i64::from(clips[0]);
        let (mut diagonal, mut lowest, mut highest) = (first, first, first);
        for step in hit.cigar.iter().filter(|step| step.op != Op::Clip) {
            diagonal += i64::from(step.reference_len()) - i64::from(step.read_len());
            (lowest, highest) = (lowest.min(diagonal), highest.max(diagonal));
        }
        if lowest == highest {
            self.load_text(hit, first..first + len as i64);
            if let Some(span) = self.best_stretch(clips) {
                self.cigar.clear();
                push(&mut self.cigar, Op::Clip, span.start);
                push(&mut self.cigar, Op::Match, span.len());
                push(&mut self.cigar, Op::Clip, len - span.end);
                (hit.offset, hit.cigar) =
                    ((first + span.start as i64) as u32, SmallVec::from_slice(&self.cigar));
                return Some(());
            }
        }
        // The mapper has already looked for gaps in the ends that a local alignment may leave.
        let hidden = if scale.local { 0 } else { clips[0].max(clips[1]).min(LONGEST_GAP) };
        let margin = MARGIN.max(hidden.into());
        let span = lowest - margin..highest + margin + len as i64;
        if len * (highest - lowest + 2 * margin) as usize > MAX_CELLS {
            return (scale.local || clips == [0, 0]).then_some(());
        }
        self.load_text(hit, span.clone());
        let start = self.band.align(scale, &self.read, &self.text, floor, &mut self.cigar)?;
        (hit.offset, hit.cigar) =
            ((span.start + start as i64) as u32, SmallVec::from_slice(&self.cigar));
        Some(())
    }

    /// The bases to align on the one diagonal in `text`. `None` if a gap might do better.
    #[inline(always)]
    fn best_stretch(&self, clips: [u32; 2]) -> Option<Range<usize>> {
        let (scale, len) = (self.scale, self.text.len());
        let score = |at: usize| match self.text[at] {
            OUTSIDE => i32::MIN / 2,
            code => scale.pair(&self.read, at, code),
        };
        if !scale.local {
            let cheapest_gap = scale.gap(Op::Deletion, 1).min(scale.gap(Op::Insertion, 1));
            let loss =
                |end: Range<usize>| end.map(|at| i64::from(scale.matched - score(at))).sum::<i64>();
            let ends = [0..clips[0] as usize, len - clips[1] as usize..len];
            return ends.into_iter().all(|end| loss(end) <= cheapest_gap.into()).then_some(0..len);
        }
        let (mut best, mut sum, mut start) = ((0, 0..0), 0, 0);
        for at in 0..len {
            sum += score(at);
            if sum < 0 {
                (sum, start) = (0, at + 1);
            } else if sum >= best.0 {
                best = (sum, start..at + 1);
            }
        }
        Some(best.1).filter(|span| !span.is_empty())
    }

    /// `span` is in the hit's contig, and may pass its ends.
    #[inline(always)]
    fn load_text(&mut self, hit: &Hit, span: Range<i64>) {
        let contig = self.reference.span(hit.contig);
        let inside = |offset: i64| (contig.start + offset).clamp(contig.start, contig.end);
        self.text.clear();
        self.text.resize((-span.start).max(0) as usize, OUTSIDE);
        self.reference.codes(inside(span.start)..inside(span.end), &mut self.text);
        self.text.resize((span.end - span.start) as usize, OUTSIDE);
    }

    #[inline(always)]
    fn count(&mut self, hit: &Hit) -> Tally {
        /// The bases that are passed over at once if they all match.
        const BLOCK: usize = 16;
        self.load_text(hit, hit.span());
        let Self { scale, read, text, differences, .. } = self;
        let from_5 = |at: usize| if hit.reverse { read.codes.len() - 1 - at } else { at };
        let (mut tally, mut in_read, mut in_text) = (Tally::default(), 0, 0);
        for &step in &hit.cigar {
            let len = step.len as usize;
            if step.op == Op::Match {
                tally.score += scale.matched * len as i32;
                let blocks = read.codes[in_read..][..len]
                    .chunks(BLOCK)
                    .zip(text[in_text..][..len].chunks(BLOCK));
                for (number, (own, theirs)) in blocks.enumerate() {
                    let differs = |(own, code): (&u8, &u8)| (own ^ code) | (own & AMBIGUOUS);
                    if let (Ok(own), Ok(theirs)) =
                        (<&[u8; BLOCK]>::try_from(own), <&[u8; BLOCK]>::try_from(theirs))
                        && own.iter().zip(theirs).fold(0, |any, pair| any | differs(pair)) == 0
                    {
                        continue;
                    }
                    for (i, (&own, &code)) in
                        own.iter().zip(theirs).enumerate().filter(|&(_, pair)| differs(pair) != 0)
                    {
                        let at = in_read + number * BLOCK + i;
                        tally.score += scale.pair(read, at, code) - scale.matched;
                        tally.mismatches += 1;
                        tally.reference_ns += i32::from(code == AMBIGUOUS);
                        differences.push(Difference { at: from_5(at), codes: [code, own] });
                    }
                }
            } else if step.op != Op::Clip {
                tally.score -= scale.gap(step.op, step.len);
                tally.gaps += 1;
                tally.gap_bases += len as i32;
                let at = from_5(in_read.min(read.codes.len() - 1));
                differences
                    .extend(std::iter::repeat_n(Difference { at, codes: [AMBIGUOUS; 2] }, len));
            }
            in_read += step.read_len() as usize;
            in_text += step.reference_len() as usize;
        }
        tally
    }
}
