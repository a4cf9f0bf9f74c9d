//! All that is known about one read while its search goes on.

use std::ops::Range;

use fmidx_index::internal::{Interval, Text};

use super::candidate::{Candidate, Diagonal};
use crate::packed::{PackedRead, mix};
use fmidx_record::cigar::{CigarOp, Op};

/// In unique sequence, each base more leaves a quarter of the rows, so few are ever needed.
const UNIQUE_GROWTH: usize = 4;

/// A stretch of the read, and the rows at which it occurs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Piece {
    pub rows: Interval,
    /// Along the read as it was sequenced.
    pub start: u16,
    pub end: u16,
    /// Whether the rows are those of the stretch's reverse complement.
    pub complemented: bool,
    /// The pass that cut it. The pieces of one pass do not overlap.
    pub pass: u8,
    /// The least that a difference inside it can cost. 0 if it is no part of a proof.
    pub worth: u8,
}

impl Piece {
    #[inline(always)]
    pub fn span(&self) -> Range<usize> {
        self.start.into()..self.end.into()
    }
}

/// A read, or a part of one, of at most [`super::MAX_QUERY_LEN`] bases.
#[derive(Default)]
pub(super) struct Query {
    pub read: PackedRead,
    /// Whether it may align forward, and in reverse.
    pub strands: [bool; 2],
    /// The pass that is under way; see [`super::effort`].
    pub pass: u8,
    /// How much of the read that pass has cut.
    pub cursor: usize,
    /// The pieces of all passes whose every occurrence has been examined.
    pub pieces: Vec<Piece>,
    /// What the pieces of this pass prove; see [`super::proof`].
    pub pass_bound: i32,
    /// The most that any pass proves.
    pub bound: i32,
    /// If a search scheme has run: every place with fewer mismatches has been examined.
    pub searched_below: u8,
    /// The longest stretch that had too many occurrences to examine.
    pub common: Piece,
    /// How many rows have been located, which tells how repetitive the read is.
    pub located: u32,
    /// The most that a stretch of it has had to grow beyond the least, to become rare.
    pub overgrowth: usize,
    /// How often dynamic programming has run.
    pub aligned: u32,
    /// The diagonals that need no second look.
    pub examined: Vec<Diagonal>,
    pub candidates: Vec<Candidate>,
    pub cigars: Vec<CigarOp>,
    /// The lowest loss seen, or at first the highest that could be reported.
    pub best_loss: i32,
    /// For a read that stands alone, the second lowest loss of a candidate that has no clip.
    pub rival_loss: i32,
    /// Whether its best places are all that matter, as no mate can speak for a worse one.
    pub alone: bool,
    /// Whether a new candidate may be at the place of an old one.
    pub may_repeat: bool,
    /// The lowest score that may be reported.
    pub min_score: i32,
}

impl Query {
    /// Forgets the last read's search, keeping the allocations.
    #[inline(always)]
    pub fn restart(&mut self) {
        self.restart_passes();
        (self.rival_loss, self.may_repeat) = (i32::MAX / 2, false);
        self.candidates.clear();
        self.cigars.clear();
    }

    /// Forgets where the search has been, but not what it has found.
    #[inline(always)]
    pub fn restart_passes(&mut self) {
        (self.pass, self.cursor, self.pass_bound, self.bound, self.searched_below) =
            (0, 0, 0, 0, 0);
        (self.common, self.located, self.aligned) = (Piece::default(), 0, 0);
        (self.overgrowth, self.alone, self.may_repeat) = (0, false, true);
        self.pieces.clear();
        self.examined.clear();
    }

    /// Whether the search has shown any of the read to lie in a repeat.
    #[inline(always)]
    pub fn is_repetitive(&self) -> bool {
        self.overgrowth > UNIQUE_GROWTH
    }

    /// The highest loss that is still of interest: `range` beyond the best, but for a read that
    /// stands alone only one `mismatch` beyond the closest rival, which outweighs all worse ones.
    #[inline(always)]
    pub fn loss_limit(&self, range: i32, mismatch: i32) -> i32 {
        let beyond_rival = if self.rival_loss == 0 { 0 } else { self.rival_loss + mismatch };
        (self.best_loss + range).min(if self.alone { beyond_rival } else { i32::MAX })
    }

    #[inline(always)]
    pub fn has_examined(&self, diagonal: Diagonal) -> bool {
        // With no early exit, the loop becomes vector code.
        self.examined.iter().fold(false, |found, &known| found | (known == diagonal))
    }

    /// Adds a candidate, or lets it improve on the one at the same place.
    #[inline(always)]
    pub fn add(&mut self, candidate: Candidate) {
        if !self.may_repeat {
            if candidate.clips == [0, 0] && !self.candidates.is_empty() {
                self.rival_loss = self.rival_loss.min(self.best_loss.max(candidate.loss));
            }
            self.best_loss = self.best_loss.min(candidate.loss);
            self.candidates.push(candidate);
            return;
        }
        self.best_loss = self.best_loss.min(candidate.loss);
        let len = self.read.len();
        let near = |known: &Candidate| {
            known.span.start < candidate.span.end && candidate.span.start < known.span.end
        };
        match self
            .candidates
            .iter_mut()
            .find(|known| near(known) && known.same_place(&candidate, len))
        {
            Some(known) if candidate.loss < known.loss => *known = candidate,
            Some(_) => {}
            None => self.candidates.push(candidate),
        }
    }

    /// The index of a cheapest candidate.
    #[inline(always)]
    pub fn cheapest(&self) -> Option<usize> {
        (0..self.candidates.len()).min_by_key(|&i| self.candidates[i].cost)
    }

    /// The other candidates for the same bases as candidate `chosen`, with their indexes.
    #[inline(always)]
    pub fn rivals(&self, chosen: usize) -> impl Iterator<Item = (usize, &Candidate)> {
        let others = self.candidates.iter().enumerate().filter(move |&(i, _)| i != chosen);
        others.filter(move |(_, other)| {
            other.competes_with(&self.candidates[chosen], self.read.len())
        })
    }

    /// Visits the operations of a candidate's CIGAR. Some may be empty.
    pub fn for_each_op(&self, candidate: &Candidate, mut visit: impl FnMut(Op, usize)) {
        if candidate.cigar.is_empty() {
            visit(Op::Clip, candidate.clips[0] as usize);
            visit(Op::Match, candidate.read_span(self.read.len()).len());
            visit(Op::Clip, candidate.clips[1] as usize);
        }
        for step in &self.cigars[candidate.cigar.start as usize..candidate.cigar.end as usize] {
            visit(step.op, step.len as usize);
        }
    }

    /// A lottery number for a candidate: among equals the lowest wins, whatever their order.
    pub fn lot(&self, hash: u64, candidate: usize) -> u64 {
        mix(hash, self.candidates[candidate].diagonals(self.read.len())[0].key())
    }

    /// Whether `piece` matches the text exactly when the read lies on `diagonal`.
    #[inline(always)]
    pub fn matches(&self, text: Text<'_>, piece: &Piece, diagonal: Diagonal) -> bool {
        let (span, len) = (piece.span(), self.read.len());
        let Range { mut start, end } =
            if diagonal.reverse() { len - span.end..len - span.start } else { span };
        while start < end {
            let differing = self.read.word(diagonal.reverse(), start)
                ^ text.word(diagonal.start() + start as i64);
            if differing << (2 * 32usize.saturating_sub(end - start)) != 0 {
                return false;
            }
            start += 32;
        }
        true
    }
}
