//! The best alignment within a band of diagonals: Gotoh's algorithm, with a tool's scoring scheme.
//!
//! Row `i` is base `i` of the read, and column `k` lays it on base `i + k` of the text. So a match
//! stays in its column, an insertion comes from the right of the row above, and a deletion from the
//! left.

use fmidx_record::cigar::{CigarOp, Op, push};

use super::scheme::{ForwardRead, ScoringScheme};

/// The code of the text beyond a contig's ends.
pub(super) const OUTSIDE: u8 = 12;
const IMPOSSIBLE: i32 = i32::MIN / 2;

// How a cell was reached: its best score, and whether its gaps are open for longer than one base.
const BY_INSERTION: u8 = 1;
const BY_DELETION: u8 = 2;
const STARTS: u8 = 4;
const INSERTION_EXTENDED: u8 = 8;
const DELETION_EXTENDED: u8 = 16;

#[derive(Default)]
pub(super) struct Band {
    /// For each column of the last row: the best score, and the best that ends in an insertion.
    row: Vec<[i32; 2]>,
    moves: Vec<u8>,
}

impl Band {
    /// Puts the best alignment into `cigar`, and returns where in `text` it starts. `None` if it
    /// scores below `min_score`. Gaps go as far left as they can.
    pub fn align(
        &mut self,
        scheme: &ScoringScheme,
        read: &ForwardRead,
        text: &[u8],
        min_score: i32,
        cigar: &mut Vec<CigarOp>,
    ) -> Option<usize> {
        let len = read.codes.len();
        let width = text.len() + 1 - len;
        self.row.clear();
        self.row.resize(width, [0, IMPOSSIBLE]);
        self.row.push([IMPOSSIBLE; 2]);
        self.moves.resize(len * width, 0);
        let mut best = (IMPOSSIBLE, 0, 0);
        for (i, moves) in self.moves.chunks_exact_mut(width).enumerate() {
            let barred = |allowed: bool| if allowed { 0 } else { -IMPOSSIBLE / 2 };
            let far_from_end = len - i > scheme.gap_barrier;
            let insertion =
                scheme.gap(Op::Insertion, 1) + barred(i >= scheme.gap_barrier && far_from_end);
            let deletion =
                scheme.gap(Op::Deletion, 1) + barred(i + 1 >= scheme.gap_barrier && far_from_end);
            let longer = [scheme.insertion[1] + barred(far_from_end), scheme.deletion[1]];
            let mut scores = [IMPOSSIBLE / 2; OUTSIDE as usize + 1];
            (0..5).for_each(|code| scores[code] = scheme.pair(read, i, code as u8));
            let (mut left, mut deleting, mut highest) = (IMPOSSIBLE, IMPOSSIBLE, (IMPOSSIBLE, 0));
            for (k, (way, &code)) in moves.iter_mut().zip(&text[i..]).enumerate() {
                let ([above, _], [right, inserting]) = (self.row[k], self.row[k + 1]);
                let starts = i == 0 || scheme.local && above < 0;
                let matching = if starts { 0 } else { above } + scores[usize::from(code)];
                let (opened, extended) = (right - insertion, inserting - longer[0]);
                *way = STARTS * u8::from(starts) + INSERTION_EXTENDED * u8::from(extended > opened);
                let inserting = opened.max(extended).max(IMPOSSIBLE);
                let (opened, extended) = (left - deletion, deleting - longer[1]);
                *way += DELETION_EXTENDED * u8::from(extended > opened);
                deleting = opened.max(extended).max(IMPOSSIBLE);
                left = matching.max(inserting).max(deleting);
                *way += BY_INSERTION * u8::from(inserting > matching.max(deleting))
                    + BY_DELETION * u8::from(deleting > matching && deleting >= inserting);
                self.row[k] = [left, inserting];
                if left > highest.0 {
                    highest = (left, k);
                }
            }
            if (scheme.local || i + 1 == len) && highest.0 >= best.0 {
                best = (highest.0, i, highest.1);
            } else if !scheme.local && highest.0 + scheme.matched * ((len - i) as i32) < min_score {
                return None;
            }
        }
        (best.0 >= min_score.max(IMPOSSIBLE / 4))
            .then(|| self.trace(len, width, best.1, best.2, cigar))
    }

    /// Traces back from row `i` and column `k`.
    fn trace(
        &self,
        len: usize,
        width: usize,
        mut i: usize,
        mut k: usize,
        cigar: &mut Vec<CigarOp>,
    ) -> usize {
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
                (i, k, gap) = (i - 1, k + 1, gap * u8::from(way & INSERTION_EXTENDED != 0));
            } else if gap == BY_DELETION {
                push(cigar, Op::Deletion, 1);
                (k, gap) = (k - 1, gap * u8::from(way & DELETION_EXTENDED != 0));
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
