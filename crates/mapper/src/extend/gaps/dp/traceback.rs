//! From the filled cells back to a CIGAR.
//!
//! Walking back from the end, a match is taken whenever it explains the score. That puts off each
//! gap for as long as can be, and so leaves it leftmost.

use fmidx_index::internal::AMBIGUOUS;
use fmidx_record::cigar::{CigarOp, Op, push};
use fmidx_record::vector::{VECTOR_LEN, mask};

use super::Path;
use super::lanes::Score;
use super::matrix::{IMPOSSIBLE, Matrix};

/// How many codes just before offset `end` of two sequences are the same base.
#[inline(always)]
pub fn equal_before(read: &[u8], window: &[u8], end: usize) -> usize {
    let differ = |ours: u8, theirs: u8| (ours != theirs) | (ours == AMBIGUOUS);
    let mut left = end;
    while left > 0 {
        let first = left.saturating_sub(VECTOR_LEN);
        let vectors = [read, window].map(|codes| codes[first..].first_chunk::<VECTOR_LEN>());
        let differing = match vectors {
            [Some(ours), Some(theirs)] => mask(|i| differ(ours[i], theirs[i])),
            _ => (0..left).fold(0, |bits, i| bits | u32::from(differ(read[i], window[i])) << i),
        };
        if let before @ 1.. = differing << (first + VECTOR_LEN - left) {
            return end - left + before.leading_zeros() as usize;
        }
        left = first;
    }
    end
}

impl<S: Score> Matrix<S> {
    /// The score after `used` bases of the read, on `diagonal`.
    #[inline(always)]
    fn cell(&self, used: usize, diagonal: usize) -> i32 {
        match used.checked_sub(1) {
            Some(i) => {
                self.cells[(2 * i + diagonal) * self.lanes() + diagonal / 2].into() - self.zero
            }
            None => 0,
        }
    }

    /// The last cell that holds `score`, as the bases used and the diagonal.
    #[inline(always)]
    fn find_last(&self, len: usize, score: S) -> Option<(usize, usize)> {
        let cells = &self.cells[..2 * (len + self.lanes() - 1) * self.lanes()];
        let has_score =
            |cells: &[S]| cells.iter().fold(false, |found, &cell| found | (cell == score));
        // Every anti-diagonal lies within one block, and only the last block may be short.
        const BLOCK: usize = 128;
        let (blocks, rest) = cells.as_chunks::<BLOCK>();
        for number in (0..=blocks.len()).rev() {
            if blocks.get(number).is_some_and(|block| !has_score(block)) {
                continue;
            }
            let block = blocks.get(number).map_or(rest, |block| block);
            for (i, cells) in block.chunks_exact(self.lanes()).enumerate().rev() {
                if !cells.as_chunks::<8>().0.iter().any(|cells| has_score(cells)) {
                    continue;
                }
                let number = number * BLOCK / self.lanes() + i;
                let used = |lane: usize| (number / 2 + 1).wrapping_sub(lane);
                if let Some(lane) = (0..self.lanes())
                    .find(|&lane| cells[lane] == score && (1..=len).contains(&used(lane)))
                {
                    return Some((used(lane), 2 * lane + number % 2));
                }
            }
        }
        None
    }

    #[inline(always)]
    pub(super) fn trace(
        &self,
        [read, window]: [&[u8]; 2],
        highest: S,
        favoured: usize,
        least: i32,
        cigar: &mut Vec<CigarOp>,
    ) -> Option<Path> {
        let (scoring, width, len) = (&self.scoring, 2 * self.lanes(), read.len());
        let rank =
            |diagonal: usize| self.cell(len, diagonal) * 256 - diagonal.abs_diff(favoured) as i32;
        let (mut used, mut diagonal) = (len, (0..width).max_by_key(|&diagonal| rank(diagonal))?);
        let mut score = self.cell(used, diagonal);
        let clipped = highest.into() - self.zero - self.clip;
        if score.max(clipped) < least.max(IMPOSSIBLE / 2 + 1) {
            return None;
        }
        if clipped > score {
            (used, diagonal) = self.find_last(len, highest)?;
            score = clipped;
        }

        cigar.clear();
        push(cigar, Op::Clip, len - used);
        while used > 0 {
            let run_end = used;
            loop {
                // Equal bases can nearly always be taken at once: a gap among them could stand before.
                let equal = equal_before(read, &window[diagonal..], used);
                let gained = self.cell(used, diagonal) - self.cell(used - equal, diagonal);
                if gained == equal as i32 * scoring.matched {
                    used -= equal;
                }
                if used == 0
                    || self.cell(used - 1, diagonal)
                        + scoring.pair(read[used - 1], window[used - 1 + diagonal])
                        != self.cell(used, diagonal)
                {
                    break;
                }
                used -= 1;
            }
            let here = self.cell(used, diagonal);
            push(cigar, Op::Match, run_end - used);
            if used == 0 {
                break;
            }
            // A gap that does as well as a clip is preferred, as at the other end, so that the two
            // strands are treated alike.
            let gap = (1..width).find_map(|gap| {
                let (deletion, insertion) =
                    (scoring.gap(Op::Deletion, gap), scoring.gap(Op::Insertion, gap));
                if gap <= diagonal && self.cell(used, diagonal - gap) - deletion == here {
                    Some((Op::Deletion, gap))
                } else if gap <= used
                    && diagonal + gap < width
                    && self.cell(used - gap, diagonal + gap) - insertion >= here
                {
                    Some((Op::Insertion, gap))
                } else {
                    None
                }
            });
            let Some((op, gap)) = gap else { break };
            push(cigar, op, gap);
            (used, diagonal) = if op == Op::Deletion {
                (used, diagonal - gap)
            } else {
                (used - gap, diagonal + gap)
            };
        }
        push(cigar, Op::Clip, used);
        cigar.reverse();
        cigar
            .iter()
            .any(|op| op.op == Op::Match)
            .then_some(Path { window_start: used + diagonal, score })
    }
}
