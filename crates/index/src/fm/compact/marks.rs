//! Which rows of a page are sampled. Few are, so they are listed, a byte each, in rising order.

/// The marks compared at once, in vector code. At the default rates a page seldom has more.
const LANES: usize = 32;
/// The bytes that a query may read.
pub(super) const WINDOW: usize = 256;

/// Appends the list of the rows that are `sampled`, of which there are at most 255.
pub(super) fn encode(sampled: &[bool], out: &mut Vec<u8>) {
    out.extend(sampled.iter().zip(0..).filter(|(sampled, _)| **sampled).map(|(_, row)| row));
}

/// How many of the first `count` of `marks` are before `row`, and whether `row` is one of them.
#[inline(always)]
pub(super) fn rank(marks: &[u8; WINDOW], count: u8, row: u8) -> (u8, bool) {
    let mut before = 0u8;
    for first in (0..count).step_by(LANES) {
        let lanes: &[u8; LANES] = super::window::window(marks, first.into());
        for (&mark, lane) in lanes.iter().zip(0..LANES as u8) {
            before = before.wrapping_add(u8::from((mark < row) & (lane < count - first)));
        }
    }
    (before, (before < count) & (marks[usize::from(before)] == row))
}

#[cfg(test)]
mod tests {
    use rand::rngs::SmallRng;
    use rand::{Rng, SeedableRng};

    use super::*;

    #[test]
    fn rank_equals_counting_at_every_density() {
        let mut rng = SmallRng::seed_from_u64(6);
        for percent in 0..=100 {
            let sampled: Vec<bool> = (0..240).map(|_| rng.random_ratio(percent, 100)).collect();
            let mut marks = Vec::new();
            encode(&sampled, &mut marks);
            let count = marks.len() as u8;
            marks.resize_with(WINDOW, || rng.random());
            for row in 0..sampled.len() {
                let before = sampled[..row].iter().filter(|&&mark| mark).count() as u8;
                let found = rank(marks.first_chunk().unwrap(), count, row as u8);
                assert_eq!(found, (before, sampled[row]));
            }
        }
    }
}
