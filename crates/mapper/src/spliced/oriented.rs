//! One strand of a read, compared with the reference on a diagonal.

use std::ops::Range;

use super::costs::{LEAST_MISMATCH, UNALIGNED_BASE};
use super::strands::BothStrands;
use crate::mapq::likelihood::Likelihood;
use crate::packed::{PackedRead, below};

/// A match scores 1 and a mismatch loses this, in a [`Oriented::matching_end`].
pub const MISMATCH_LOSS: i32 = 4;
/// That search ends when it has fallen so far behind its best score.
const DROP: i32 = 12;

/// The read as it was sequenced, or its reverse complement. A *diagonal* is the position of its first base.
#[derive(Clone, Copy)]
pub struct Oriented<'a> {
    pub read: &'a PackedRead,
    pub reverse: bool,
    pub text: &'a BothStrands<'a>,
}

impl Oriented<'_> {
    #[inline(always)]
    pub fn len(&self) -> usize {
        self.read.len()
    }

    #[inline(always)]
    pub fn mirrored(self) -> Self {
        Self { reverse: !self.reverse, ..self }
    }

    /// The diagonal of the other strand that pairs the same bases.
    #[inline(always)]
    pub fn mirror(&self, diagonal: i64) -> i64 {
        -diagonal - self.len() as i64
    }

    /// The mismatch mask of the first 32 of `offsets`.
    #[inline(always)]
    pub fn mask(&self, diagonal: i64, offsets: Range<usize>) -> u64 {
        let theirs = self.text.word(diagonal + offsets.start as i64);
        self.read.mismatch_mask(self.reverse, offsets.start, theirs) & below(offsets.len(), 0)
    }

    /// Those of `offsets` at which the read differs, in order.
    #[inline(always)]
    pub fn mismatches(&self, diagonal: i64, offsets: Range<usize>) -> Mismatches<'_> {
        Mismatches { read: *self, diagonal, rest: offsets, mask: 0 }
    }

    #[inline(always)]
    pub fn mismatch_cost(&self, likelihood: &Likelihood, offset: usize) -> i32 {
        match self.read.is_ambiguous(self.reverse, offset) {
            true => UNALIGNED_BASE + 1,
            false => {
                likelihood.mismatch(self.read.quality(self.reverse, offset)).max(LEAST_MISMATCH)
            }
        }
    }

    #[inline(always)]
    pub fn cost(&self, likelihood: &Likelihood, diagonal: i64, offsets: Range<usize>) -> i32 {
        let mut cost = 0;
        for offset in self.mismatches(diagonal, offsets) {
            cost += self.mismatch_cost(likelihood, offset);
        }
        cost
    }

    /// How many of the bases around `offset` only repeat their neighbours.
    pub fn repeated_around(&self, offset: usize) -> usize {
        const REACH: usize = 16;
        let offset = if self.reverse { self.len() - offset } else { offset };
        self.read.repeated_bases(offset.saturating_sub(REACH)..self.len().min(offset + REACH))
    }

    /// Where the match that runs on from `start` ends, passing lone mismatches, and its score.
    #[inline(always)]
    pub fn matching_end(&self, diagonal: i64, start: usize) -> (usize, i32) {
        let (mut best, mut lost) = ((start, 0), 0);
        let mut mismatches = self.mismatches(diagonal, start..self.len());
        loop {
            let end = mismatches.next().unwrap_or(self.len());
            let score = (end - start) as i32 - lost;
            if score > best.1 {
                best = (end, score);
            }
            if end == self.len() || score + DROP <= best.1 {
                return best;
            }
            lost += 1 + MISMATCH_LOSS;
        }
    }
}

pub struct Mismatches<'a> {
    read: Oriented<'a>,
    diagonal: i64,
    /// The offsets that are yet to be compared, and what is left of the 32 before them.
    rest: Range<usize>,
    mask: u64,
}

impl Iterator for Mismatches<'_> {
    type Item = usize;

    #[inline(always)]
    fn next(&mut self) -> Option<usize> {
        while self.mask == 0 {
            if self.rest.is_empty() {
                return None;
            }
            self.mask = self.read.mask(self.diagonal, self.rest.clone());
            self.rest.start += 32;
        }
        let offset = self.rest.start - 32 + self.mask.trailing_zeros() as usize / 2;
        self.mask &= self.mask - 1;
        Some(offset)
    }
}
