//! The best alignment within a band of diagonals: Gotoh's algorithm, on a tool's scale.
//!
//! Row `i` is base `i` of the read, and column `k` lays it on base `i + k` of the text. So a match
//! stays in its column, an insertion comes from the right of the row above, and a deletion from the
//! left.

use fmidx_record::cigar::{CigarOp, Op, push};

use super::scale::{Oriented, Scale};

/// The code of the text beyond a contig's ends.
pub(super) const OUTSIDE: u8 = 12;
const NEVER: i32 = i32::MIN / 2;

// How a cell was reached: its best score, and whether its gaps are open for longer than one base.
const BY_INSERTION: u8 = 1;
const BY_DELETION: u8 = 2;
const STARTS: u8 = 4;
const INSERTION_GOES_ON: u8 = 8;
const DELETION_GOES_ON: u8 = 16;

#[derive(Default)]
pub(super) struct Band {
    /// For each column of the last row: the best score, and the best that ends in an insertion.
    row: Vec<[i32; 2]>,
    moves: Vec<u8>,
}

impl Band {
    /// Puts the best alignment into `cigar`, and returns where in `text` it starts. `None` if it
    /// scores below `floor`. Gaps go as far left as they can.
    pub fn align(
        &mut self,
        scale: &Scale,
        read: &Oriented,
        text: &[u8],
        floor: i32,
        cigar: &mut Vec<CigarOp>,
    ) -> Option<usize> {
        let len = read.codes.len();
        let width = text.len() + 1 - len;
        self.row.clear();
        self.row.resize(width, [0, NEVER]);
        self.row.push([NEVER; 2]);
        self.moves.resize(len * width, 0);
        let mut best = (NEVER, 0, 0);
        for (i, moves) in self.moves.chunks_exact_mut(width).enumerate() {
            let barred = |allowed: bool| if allowed { 0 } else { -NEVER / 2 };
            let far_from_end = len - i > scale.barrier;
            let insertion =
                scale.gap(Op::Insertion, 1) + barred(i >= scale.barrier && far_from_end);
            let deletion =
                scale.gap(Op::Deletion, 1) + barred(i + 1 >= scale.barrier && far_from_end);
            let longer = [scale.insertion[1] + barred(far_from_end), scale.deletion[1]];
            let mut scores = [NEVER / 2; OUTSIDE as usize + 1];
            (0..5).for_each(|code| scores[code] = scale.pair(read, i, code as u8));
            let (mut left, mut deleting, mut highest) = (NEVER, NEVER, (NEVER, 0));
            for (k, (way, &code)) in moves.iter_mut().zip(&text[i..]).enumerate() {
                let ([above, _], [right, inserting]) = (self.row[k], self.row[k + 1]);
                let starts = i == 0 || scale.local && above < 0;
                let matching = if starts { 0 } else { above } + scores[usize::from(code)];
                let (opened, extended) = (right - insertion, inserting - longer[0]);
                *way = STARTS * u8::from(starts) + INSERTION_GOES_ON * u8::from(extended > opened);
                let inserting = opened.max(extended).max(NEVER);
                let (opened, extended) = (left - deletion, deleting - longer[1]);
                *way += DELETION_GOES_ON * u8::from(extended > opened);
                deleting = opened.max(extended).max(NEVER);
                left = matching.max(inserting).max(deleting);
                *way += BY_INSERTION * u8::from(inserting > matching.max(deleting))
                    + BY_DELETION * u8::from(deleting > matching && deleting >= inserting);
                self.row[k] = [left, inserting];
                if left > highest.0 {
                    highest = (left, k);
                }
            }
            if (scale.local || i + 1 == len) && highest.0 >= best.0 {
                best = (highest.0, i, highest.1);
            } else if !scale.local && highest.0 + scale.matched * ((len - i) as i32) < floor {
                return None;
            }
        }
        (best.0 >= floor.max(NEVER / 4)).then(|| self.trace(len, width, (best.1, best.2), cigar))
    }

    fn trace(
        &self,
        len: usize,
        width: usize,
        end: (usize, usize),
        cigar: &mut Vec<CigarOp>,
    ) -> usize {
        let (mut i, mut k) = end;
        cigar.clear();
        push(cigar, Op::Clip, len - 1 - i);
        let mut gap = 0;
        loop {
            let way = self.moves[i * width + k];
            if gap == 0 {
                gap = way & (BY_INSERTION | BY_DELETION);
            }
            if gap == BY_INSERTION {
                push(cigar, Op::Insertion, 1);
                (i, k, gap) = (i - 1, k + 1, gap * u8::from(way & INSERTION_GOES_ON != 0));
            } else if gap == BY_DELETION {
                push(cigar, Op::Deletion, 1);
                (k, gap) = (k - 1, gap * u8::from(way & DELETION_GOES_ON != 0));
            } else {
                push(cigar, Op::Match, 1);
                if way & STARTS != 0 {
                    break;
                }
                i -= 1;
            }
        }
        push(cigar, Op::Clip, i);
        cigar.reverse();
        i + k
    }
}
