//! Poly-G tails and 3' ends of poor quality.

/// Fewer Gs than this are mostly real.
const MIN_POLY_G: i32 = 10;
/// In a tail each G scores 1, and each other base loses this much.
const OTHER_BASE_PENALTY: i32 = 3;
/// A tail is looked for only if [`MIN_POLY_G`] of this many last bases are G.
const END_LEN: usize = 16;

/// The length of `bases` before a poly-G tail. Two-colour sequencers call G where they see no
/// light, as when a cluster has run out of template.
#[inline(always)]
pub fn before_poly_g(bases: &[u8]) -> usize {
    let count = |last: &[u8; END_LEN]| last.iter().fold(0u8, |gs, &it| gs + u8::from(it == b'G'));
    if bases.last_chunk().is_some_and(|last| i32::from(count(last)) < MIN_POLY_G) {
        return bases.len();
    }
    let points = bases.iter().map(|&base| if base == b'G' { 1 } else { -OTHER_BASE_PENALTY });
    match best_tail(points, -MIN_POLY_G) {
        (MIN_POLY_G.., start) => start,
        _ => bases.len(),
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
