//! An alignment across the origin of a circle, cut so that no piece passes the contig's end.
//!
//! On a circle of 1,000 bases, `100M` at 970 becomes `30S70M` at 0 and `30M70S` at 970. Each piece
//! keeps the score and the MAPQ of the whole. A gap at the origin is in neither.

use std::cmp::Reverse;

use fmidx_record::Alignment;
use fmidx_record::cigar::{CigarOp, Op, push};

/// Each piece's `SA` tag lists all the others, so their number is capped to keep the output linear.
const MAX_PIECES: usize = 33;

/// An alignment that owns its CIGAR.
pub struct Piece {
    rest: Alignment<'static>,
    cigar: Vec<CigarOp>,
}

impl Piece {
    pub fn alignment(&self) -> Alignment<'_> {
        Alignment { cigar: &self.cigar, ..self.rest }
    }

    fn read_len(&self) -> usize {
        self.cigar.iter().map(|step| step.read_len() as usize).sum()
    }
}

/// The pieces of an alignment that starts on a circle of `length`, the longest first.
pub fn cut(whole: &Alignment<'_>, length: i64) -> Vec<Piece> {
    let &Alignment { offset, cigar, .. } = whole;
    let rest = Alignment { cigar: &[], ..*whole };
    let (mut pieces, mut last_lap) = (Vec::<Piece>::new(), -1);
    // The gaps since the last match, which count only if another follows in the same lap.
    let (mut position, mut in_read, mut gaps) = (i64::from(offset), 0, Vec::new());
    for &step in cigar {
        if step.op != Op::Match {
            gaps.push(step);
            position += i64::from(step.reference_len());
            in_read += step.read_len() as usize;
            continue;
        }
        let end = position + i64::from(step.len);
        while position < end {
            let (lap, offset) = (position / length, position % length);
            if std::mem::replace(&mut last_lap, lap) != lap {
                pieces.push(Piece {
                    rest: Alignment { offset: offset as u32, ..rest },
                    cigar: Vec::new(),
                });
                gaps = vec![CigarOp { op: Op::Clip, len: in_read as u32 }];
            }
            let (last, len) = (pieces.len() - 1, (end - position).min(length - offset));
            gaps.push(CigarOp { op: Op::Match, len: len as u32 });
            gaps.drain(..)
                .for_each(|step| push(&mut pieces[last].cigar, step.op, step.len as usize));
            (position, in_read) = (position + len, in_read + len as usize);
        }
    }
    // An alignment that crosses nothing keeps even a gap at its end.
    if position <= length {
        return vec![Piece { rest, cigar: cigar.to_vec() }];
    }
    for piece in &mut pieces {
        let after = in_read - piece.read_len();
        push(&mut piece.cigar, Op::Clip, after);
    }
    let matched = |step: &CigarOp| if step.op == Op::Match { step.len } else { 0 };
    pieces.sort_by_key(|piece| Reverse(piece.cigar.iter().map(matched).sum::<u32>()));
    pieces.truncate(MAX_PIECES);
    pieces
}
