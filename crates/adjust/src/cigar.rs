//! Clipping a CIGAR by bases of the reference.
//!
//! ```text
//! 3S 10M 2I 50M, less 24 bases  ->  29S 36M, which starts 24 bases later
//!    22M 5D 50M, less 24 bases  ->  22S 50M, which starts 27 bases later
//! ```
//!
//! What is left always begins and ends with `M`: a gap or an intron that the clip reaches goes with it.

use fmidx_record::{CigarOp, Op};

/// Clips the first `left` and the last `right` bases of the reference that `cigar` covers. Returns
/// how much later the alignment starts, or `None` if nothing is left of it.
pub(crate) fn clip(cigar: &mut Vec<CigarOp>, left: u32, right: u32) -> Option<u32> {
    let shift = if left > 0 { clip_start(cigar, left)? } else { 0 };
    if right > 0 {
        cigar.reverse();
        clip_start(cigar, right)?;
        cigar.reverse();
    }
    Some(shift)
}

fn clip_start(cigar: &mut Vec<CigarOp>, bases: u32) -> Option<u32> {
    let (mut of_read, mut of_reference) = (0, 0);
    for (i, &step) in cigar.iter().enumerate() {
        let rest = bases.saturating_sub(of_reference);
        if step.op == Op::Match && step.len > rest {
            cigar[i].len -= rest;
            cigar.splice(..i, [CigarOp { op: Op::Clip, len: of_read + rest }]);
            return Some(of_reference + rest);
        }
        of_read += step.read_len();
        of_reference += step.reference_len();
    }
    None
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parse(text: &str) -> Vec<CigarOp> {
        let ops = [
            ("M", Op::Match),
            ("I", Op::Insertion),
            ("D", Op::Deletion),
            ("N", Op::Skip),
            ("S", Op::Clip),
        ];
        let step = |word: &str| {
            let (len, letter) = word.split_at(word.len() - 1);
            let op = ops.iter().find(|op| op.0 == letter).unwrap().1;
            CigarOp { op, len: len.parse().unwrap() }
        };
        text.split(' ').map(step).collect()
    }

    #[test]
    fn what_is_left_begins_and_ends_with_a_match() {
        for (before, left, right, expected) in [
            ("100M", 0, 0, Some((0, "100M"))),
            ("100M", 24, 20, Some((24, "24S 56M 20S"))),
            ("3S 10M 2I 50M 9S", 24, 0, Some((24, "29S 36M 9S"))),
            ("50M 2D 10M 9S", 0, 24, Some((0, "38M 31S"))),
            ("22M 5D 50M", 24, 0, Some((27, "22S 50M"))),
            ("24M 5D 50M", 24, 0, Some((29, "24S 50M"))),
            ("24M 5I 50M 1I 4M", 24, 4, Some((24, "29S 50M 5S"))),
            ("25M 5D 50M", 24, 0, Some((24, "24S 1M 5D 50M"))),
            ("20M 900N 50M 700N 30M", 24, 4, Some((920, "20S 50M 700N 26M 4S"))),
            ("45M", 24, 20, Some((24, "24S 1M 20S"))),
            ("44M", 24, 20, None),
            ("20M 30S", 24, 0, None),
            ("24M 9D 20M", 24, 20, None),
        ] {
            let mut cigar = parse(before);
            let found = clip(&mut cigar, left, right).map(|shift| (shift, cigar));
            assert_eq!(found, expected.map(|(shift, text)| (shift, parse(text))), "{before}");
        }
    }
}
