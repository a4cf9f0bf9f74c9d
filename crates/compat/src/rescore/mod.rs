//! Aligns and scores a hit of the mapper again, with another tool's scoring scheme.
//!
//! The mapper's scores ignore qualities and allow gaps near a read's ends, and it clips ends
//! that an end-to-end tool must keep. Most reads lie on one diagonal, and need only be compared
//! there. The rest are aligned again in a [`band`] around the mapper's alignment.

mod band;
mod scheme;
#[cfg(test)]
mod tests;

use std::ops::Range;

use fmidx_index::Index;
use fmidx_index::internal::{AMBIGUOUS, Internals, Reference, Simd};
use fmidx_record::Read;
use fmidx_record::cigar::{CigarOp, Op, push};
use smallvec::SmallVec;

use self::band::{Band, OUTSIDE};
pub use self::scheme::{DEFAULT_QUALITY, ForwardRead, ScoringScheme};
use crate::run::Hit;

/// The diagonals that are added on each side of the mapper's alignment. More would seldom be used.
const MARGIN: i64 = 2;
/// The longest gap that is looked for in a clipped end. It is Bowtie 2's too.
const LONGEST_GAP: u32 = 15;
/// A larger band is not filled, and the mapper's alignment is kept.
const MAX_CELLS: usize = 1 << 24;

/// An alignment's score, and the counts for its tags.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Stats {
    pub score: i32,
    /// An N counts as one.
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
    scheme: &'a ScoringScheme,
    /// The mapper's score for a match, by which a perfect hit is known.
    matched: i32,
    simd: Simd,
    read: ForwardRead,
    text: Vec<u8>,
    band: Band,
    cigar: Vec<CigarOp>,
    /// The differences of the hit that was last scored, along the forward strand.
    pub differences: Vec<Difference>,
}

impl<'a> Rescorer<'a> {
    pub fn new(index: &'a Index, scheme: &'a ScoringScheme, matched: i32) -> Self {
        let (read, text, band, cigar, differences) = Default::default();
        let (reference, simd) = (index.reference(), Simd::detect());
        Self { reference, scheme, matched, simd, read, text, band, cigar, differences }
    }

    /// Makes `hit` the best alignment of `read` near its position, if that scores at least `min_score`.
    pub fn realign(&mut self, read: Read<'_>, hit: &mut Hit, min_score: i32) -> Option<Stats> {
        let stats = match self.stats_if_perfect(read, hit) {
            Some(stats) => stats,
            None => self.simd.run(
                #[inline(always)]
                || {
                    self.read.load(read, hit.reverse);
                    self.improve(hit, min_score)?;
                    Some(self.count(hit))
                },
            )?,
        };
        (stats.score >= min_score).then_some(stats)
    }

    /// Scores `hit` as it is.
    pub fn stats(&mut self, read: Read<'_>, hit: &Hit) -> Stats {
        self.stats_if_perfect(read, hit).unwrap_or_else(|| {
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
    fn stats_if_perfect(&mut self, read: Read<'_>, hit: &Hit) -> Option<Stats> {
        self.differences.clear();
        let len = read.bases.len() as i32;
        let is_whole = matches!(hit.cigar[..], [only] if only.len as i32 == len);
        (is_whole && hit.score == self.matched * len)
            .then(|| Stats { score: self.scheme.matched * len, ..Stats::default() })
    }

    #[inline(always)]
    fn improve(&mut self, hit: &mut Hit, min_score: i32) -> Option<()> {
        let (scheme, len, clips) = (self.scheme, self.read.codes.len(), hit.clips());
        if hit.cigar.len() == 1 && !scheme.local {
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
            if let Some(span) = self.best_ungapped_span(clips) {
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
        let longest_gap = if scheme.local { 0 } else { clips[0].max(clips[1]).min(LONGEST_GAP) };
        let margin = MARGIN.max(longest_gap.into());
        let span = lowest - margin..highest + margin + len as i64;
        if len * (highest - lowest + 2 * margin) as usize > MAX_CELLS {
            return (scheme.local || clips == [0, 0]).then_some(());
        }
        self.load_text(hit, span.clone());
        let start = self.band.align(scheme, &self.read, &self.text, min_score, &mut self.cigar)?;
        (hit.offset, hit.cigar) =
            ((span.start + start as i64) as u32, SmallVec::from_slice(&self.cigar));
        Some(())
    }

    /// The bases to align on the one diagonal in `text`. `None` if a gap might do better.
    #[inline(always)]
    fn best_ungapped_span(&self, clips: [u32; 2]) -> Option<Range<usize>> {
        let (scheme, len) = (self.scheme, self.text.len());
        let score = |at: usize| match self.text[at] {
            OUTSIDE => i32::MIN / 2,
            code => scheme.pair(&self.read, at, code),
        };
        if !scheme.local {
            let cheapest_gap = scheme.gap(Op::Deletion, 1).min(scheme.gap(Op::Insertion, 1));
            let loss = |end: Range<usize>| {
                end.map(|at| i64::from(scheme.matched - score(at))).sum::<i64>()
            };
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
    fn count(&mut self, hit: &Hit) -> Stats {
        self.load_text(hit, hit.span());
        let Self { scheme, read, text, differences, .. } = self;
        let from_5 = |at: usize| if hit.reverse { read.codes.len() - 1 - at } else { at };
        let (mut stats, mut in_read, mut in_text) = (Stats::default(), 0, 0);
        for &step in &hit.cigar {
            let len = step.len as usize;
            match step.op {
                Op::Skip | Op::Clip => {}
                Op::Match => {
                    stats.score += scheme.matched * len as i32;
                    for_each_mismatch(
                        &read.codes[in_read..][..len],
                        &text[in_text..][..len],
                        |i| {
                            let (at, code) = (in_read + i, text[in_text + i]);
                            stats.score += scheme.pair(read, at, code) - scheme.matched;
                            stats.mismatches += 1;
                            stats.reference_ns += i32::from(code == AMBIGUOUS);
                            differences
                                .push(Difference { at: from_5(at), codes: [code, read.codes[at]] });
                        },
                    );
                }
                Op::Insertion | Op::Deletion => {
                    stats.score -= scheme.gap(step.op, step.len);
                    stats.gaps += 1;
                    stats.gap_bases += len as i32;
                    let at = from_5(in_read.min(read.codes.len() - 1));
                    differences
                        .extend(std::iter::repeat_n(Difference { at, codes: [AMBIGUOUS; 2] }, len));
                }
            }
            in_read += step.read_len() as usize;
            in_text += step.reference_len() as usize;
        }
        stats
    }
}

/// Calls `visit` with each offset at which the codes differ, or are N.
#[inline(always)]
fn for_each_mismatch(read: &[u8], text: &[u8], mut visit: impl FnMut(usize)) {
    /// So many bases are compared at once, and skipped if they all match.
    const BLOCK: usize = 16;
    let differs = |(own, code): (&u8, &u8)| (own ^ code) | (own & AMBIGUOUS);
    for start in (0..read.len()).step_by(BLOCK) {
        let blocks = read[start..].first_chunk::<BLOCK>().zip(text[start..].first_chunk::<BLOCK>());
        if blocks.is_none_or(|(a, b)| a.iter().zip(b).fold(0, |any, two| any | differs(two)) != 0) {
            let offsets = start..read.len().min(start + BLOCK);
            offsets.filter(|&i| differs((&read[i], &text[i])) != 0).for_each(&mut visit);
        }
    }
}
