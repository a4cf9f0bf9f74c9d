//! The 3' ends that are no part of the insert, though no adapter shows it.

/// Fewer Gs than this are mostly real.
const MIN_POLY_G: i32 = 10;
/// Another base among them counts against so many.
const OTHER_BASE: i32 = 3;
/// The last bases, of which [`MIN_POLY_G`] must be G for a tail to be looked for.
const LAST: usize = 16;

/// The length of `bases` before a poly-G tail. Two-colour sequencers call G where they see no
/// light, as when a cluster has run out of template.
#[inline(always)]
pub fn before_poly_g(bases: &[u8]) -> usize {
    let count = |last: &[u8; LAST]| last.iter().fold(0u8, |gs, &it| gs + u8::from(it == b'G'));
    if bases.last_chunk().is_some_and(|last| i32::from(count(last)) < MIN_POLY_G) {
        return bases.len();
    }
    let points = bases.iter().map(|&base| if base == b'G' { 1 } else { -OTHER_BASE });
    match best_tail(points, -MIN_POLY_G) {
        (MIN_POLY_G.., start) => start,
        _ => bases.len(),
    }
}

/// The length that is left by BWA's rule: the tail goes whose `qualities` fall furthest short of
/// `least` in sum. They are Phred+33, and `least` is plain Phred.
pub fn before_poor_end(qualities: &[u8], least: u8) -> usize {
    let least = i32::from(least) + i32::from(b'!');
    best_tail(qualities.iter().map(|&quality| least - i32::from(quality)), 0).1
}

/// The highest sum of a tail of `points`, and where the shortest such tail starts. The search ends
/// when a sum falls below `give_up`.
fn best_tail(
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
    fn a_poor_end_goes_even_past_a_good_base() {
        let cut = |qualities: &[u8]| {
            before_poor_end(&Vec::from_iter(qualities.iter().map(|quality| quality + b'!')), 20)
        };
        assert_eq!(cut(&[40, 40, 30, 10, 25, 10, 5]), 3);
        assert_eq!(cut(&[2, 2, 2, 2, 40, 10]), 5);
        assert_eq!([cut(&[40, 20]), cut(&[2, 2]), cut(&[])], [2, 0, 0]);
    }
}
