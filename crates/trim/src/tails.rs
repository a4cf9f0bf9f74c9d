//! Poly-G and poly-A tails, and 3' ends of poor quality.

/// A shorter run of one base is mostly real.
const MIN_RUN: i32 = 10;
/// In a run each base of its kind scores 1, and each other base loses this much.
const OTHER_BASE_PENALTY: i32 = 3;
/// A run is looked for only if [`MIN_RUN`] of this many bases at that end are of its kind.
const END_LEN: usize = 16;

/// The length of `bases` before a poly-G tail. Two-colour sequencers call G where they see no
/// light, as when a cluster has run out of template.
#[inline(always)]
pub fn before_poly_g(bases: &[u8]) -> usize {
    bases.len() - run_len(b'G', bases.last_chunk(), bases.iter())
}

/// The bases that a read has of a transcript's poly-A tail.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct PolyA {
    /// The Ts at its start, if it is of the other strand than the transcript.
    pub head: usize,
    /// The As at its end.
    pub tail: usize,
}

impl PolyA {
    #[inline(always)]
    pub(crate) fn of(bases: &[u8]) -> Self {
        let tail = run_len(b'A', bases.last_chunk(), bases.iter());
        let rest = &bases[..bases.len() - tail];
        Self { head: run_len(b'T', rest.first_chunk(), rest.iter().rev()), tail }
    }
}

/// The length of a run of `letter` in which `bases` end, or 0. `end` is those at that end.
#[inline(always)]
fn run_len<'a>(
    letter: u8,
    end: Option<&[u8; END_LEN]>,
    bases: impl DoubleEndedIterator<Item = &'a u8> + ExactSizeIterator,
) -> usize {
    let count = |end: &[u8; END_LEN]| end.iter().fold(0u8, |sum, &it| sum + u8::from(it == letter));
    if end.is_some_and(|end| i32::from(count(end)) < MIN_RUN) {
        return 0;
    }
    let len = bases.len();
    let points = bases.map(|&base| if base == letter { 1 } else { -OTHER_BASE_PENALTY });
    match best_tail(points, -MIN_RUN) {
        (MIN_RUN.., start) => len - start,
        _ => 0,
    }
}

/// The length left by the rule of `bwa aln -q`: cut the tail with the highest sum of `least` minus
/// quality. `qualities` are Phred+33, and `least` is plain Phred.
pub fn before_poor_end(qualities: &[u8], least: u8) -> usize {
    let least = i32::from(least) + i32::from(b'!');
    best_tail(qualities.iter().map(|&quality| least - i32::from(quality)), 0).1
}

/// The highest sum of a tail of `points`, and where the shortest such tail starts. The search ends
/// when a sum falls below `give_up`.
pub fn best_tail(
    points: impl DoubleEndedIterator<Item = i32> + ExactSizeIterator,
    give_up: i32,
) -> (i32, usize) {
    let (mut sum, mut best) = (0, (0, points.len()));
    for (start, points) in points.enumerate().rev() {
        sum += points;
        if sum < give_up {
            break;
        }
        best = best.max((sum, start));
    }
    best
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_tail_of_ten_gs_goes_with_any_stray_base_in_it() {
        for (insert, tail) in [
            ("ACGTACGTACGTACGTACTGGGGGGGGG", ""),
            ("ACGTACGTACGTACGTACT", "GGGGGGGGGG"),
            ("ACGTACGTACGTAGGGACT", "GGGGGGGTGGGGGGGGGGGGA"),
            ("TTAGGGTTAGGGTTAGGGTTAGGG", ""),
            ("", "GGGGGGGGGGGG"),
            ("", ""),
        ] {
            assert_eq!(before_poly_g(format!("{insert}{tail}").as_bytes()), insert.len(), "{tail}");
        }
    }

    #[test]
    fn poly_a_is_as_at_the_end_or_ts_at_the_start() {
        for (head, insert, tail) in [
            ("", "TTTTTTTTTCGCATCGGATCGCAAAAAAAAA", ""),
            ("", "AAAAAAAAAAAACGCATCGGATCGCTTTTTTTTTTTT", ""),
            ("TTTTTTTTTT", "CGCATCGGATCGC", "AAAAAAACAAAAAAAAAAAG"),
            ("NTTTTTTTGTTTTTTTTT", "CGCTTCGGATCGC", ""),
            ("", "", "AAAAAAAAAAAA"),
            ("TTTTTTTTTTTT", "", ""),
        ] {
            let found = PolyA::of(format!("{head}{insert}{tail}").as_bytes());
            assert_eq!(found, PolyA { head: head.len(), tail: tail.len() }, "{head} {tail}");
        }
    }

    #[test]
    fn a_poor_end_goes_even_past_a_good_base() {
        let cut = |qualities: &[u8]| {
            before_poor_end(&Vec::from_iter(qualities.iter().map(|quality| quality + b'!')), 20)
        };
        assert_eq!(cut(&[40, 40, 30, 10, 25, 10, 5]), 3);
        assert_eq!(cut(&[2, 2, 2, 2, 40, 10]), 5);
        assert_eq!([cut(&[40, 20]), cut(&[2, 2]), cut(&[])], [2, 0, 0]);
    }
}
