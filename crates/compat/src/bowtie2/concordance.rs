//! When Bowtie 2 calls two mates concordant, and what it writes as their TLEN.

use std::ops::RangeInclusive;

use fmidx_mapper::Orientation;

use crate::run::Hit;

pub struct Concordance {
    pub orientation: Orientation,
    pub lengths: RangeInclusive<i64>,
    pub may_overlap: bool,
    pub may_contain: bool,
    pub may_dovetail: bool,
}

impl Concordance {
    pub fn is_concordant(&self, first: &Hit, second: &Hit) -> bool {
        let is_tandem = self.orientation == Orientation::Tandem;
        if first.contig != second.contig || (first.reverse == second.reverse) != is_tandem {
            return false;
        }
        let first_is_left = first.reverse == (self.orientation == Orientation::Outward);
        let (left, right) = if first_is_left {
            (first.span(), second.span())
        } else {
            (second.span(), first.span())
        };
        let len = left.end.max(right.end) - left.start.min(right.start);
        // `-X` is raised to the length of the longer read.
        let longest = (left.end - left.start).max(right.end - right.start).max(*self.lengths.end());
        let overlap = right.start < left.end && left.start < right.end;
        let contain = (right.start - left.start) * (right.end - left.end) <= 0;
        let dovetail = right.start < left.start || right.end < left.end;
        (*self.lengths.start()..=longest).contains(&len)
            && (self.may_overlap || !overlap)
            && (self.may_contain || !contain)
            && (self.may_dovetail && overlap || !dovetail)
    }
}

/// From the leftmost base of the two to the rightmost. `own` is read `mate` of its pair.
pub fn tlen(mate: usize, own: &Hit, other: &Hit, with_clips: bool) -> i32 {
    let [a, b] = [own, other].map(|hit| {
        let ([left, right], span) =
            (hit.clips().map(|clip| i64::from(clip) * i64::from(with_clips)), hit.span());
        span.start - left..span.end + right
    });
    let len = if own.contig == other.contig { a.end.max(b.end) - a.start.min(b.start) } else { 0 };
    let is_left = (a.start, own.reverse, mate) < (b.start, other.reverse, 1 - mate);
    (if is_left { len } else { -len }) as i32
}
