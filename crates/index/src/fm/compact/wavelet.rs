//! A wavelet tree over 240 bases: rank of a base, from two ranks of bits.
//!
//! The root holds each base's high bit, which parts A and C from G and T. Its two children hold the
//! low bits of each part, in their order, and are stored as one vector, left child first:
//!
//! ```text
//! bases      G A T T A C A
//! root       1 0 1 1 0 0 0
//! children   0 0 1 0 | 0 1 1        (A A C A | G T T)
//! ```
//!
//! A position's rank in the root is its position in its child, and its rank there is the answer.
//!
//! Stored: the number of Cs, the bytes that the root takes, then the two [`rrr`] vectors.

use std::hint::select_unpredictable;

use super::rrr::{self, Rrr};

pub(super) const BASES: usize = rrr::BITS;
pub(super) const MOST_BYTES: usize = 2 + 2 * rrr::MOST_BYTES;
/// The bytes that a query may read, whatever the stored length of the root.
pub(super) const WINDOW: usize = 2 + u8::MAX as usize + rrr::WINDOW;

/// Appends the tree of `bases`, each 0 to 3.
pub(super) fn encode(bases: &[u8; BASES], out: &mut Vec<u8>) {
    let mut children = [0; BASES];
    let (mut left, mut right) = (0, bases.iter().filter(|&&base| base < 2).count());
    for &base in bases {
        children[select_unpredictable(base < 2, left, right)] = base & 1;
        left += usize::from(base < 2);
        right += usize::from(base >= 2);
    }
    let start = out.len();
    out.extend([children[..left].iter().sum(), 0]);
    rrr::encode(&bases.map(|base| base >> 1), out);
    out[start + 1] = (out.len() - start - 2) as u8;
    rrr::encode(&children, out);
}

/// A stored tree. Damaged bytes give wrong numbers, which is why the arithmetic wraps.
#[derive(Clone, Copy)]
pub(super) struct WaveletTree<'a> {
    root: Rrr<'a>,
    children: Rrr<'a>,
    /// The ones in the left child.
    left_ones: usize,
}

impl<'a> WaveletTree<'a> {
    #[inline(always)]
    pub fn new(bytes: &'a [u8; WINDOW]) -> Self {
        let vector = |at: usize| Rrr(super::window::window(bytes, at));
        Self {
            root: vector(2),
            children: vector(2 + usize::from(bytes[1])),
            left_ones: bytes[0].into(),
        }
    }

    /// The zeros and the ones before `position`'s place in child `high`, and the bit there.
    #[inline(always)]
    fn descend(self, high: u8, position: usize, root_ones: usize) -> ([usize; 2], u8) {
        let right = high == 1;
        let place = select_unpredictable(right, root_ones, position.wrapping_sub(root_ones));
        let start = select_unpredictable(right, BASES - self.root.ones(), 0);
        let (ones, low) = self.children.rank(start.wrapping_add(place));
        let ones = ones.wrapping_sub(select_unpredictable(right, self.left_ones, 0));
        ([place.wrapping_sub(ones), ones], low)
    }

    /// How often `base` occurs before `position`.
    #[inline(always)]
    pub fn rank(self, base: u8, position: usize) -> usize {
        let (ranks, _) = self.descend(base >> 1 & 1, position, self.root.rank(position).0);
        ranks[usize::from(base & 1)]
    }

    /// [`Self::rank`] for each of the four bases.
    #[inline(always)]
    pub fn rank_all(self, position: usize) -> [usize; 4] {
        let (root_ones, _) = self.root.rank(position);
        let ([a, c], _) = self.descend(0, position, root_ones);
        let ([g, t], _) = self.descend(1, position, root_ones);
        [a, c, g, t]
    }

    /// The base at `position`, and how often it occurs before.
    #[inline(always)]
    pub fn base_and_rank(self, position: usize) -> (u8, usize) {
        let (root_ones, high) = self.root.rank(position);
        let (ranks, low) = self.descend(high, position, root_ones);
        (high << 1 | low, ranks[usize::from(low & 1)])
    }
}

#[cfg(test)]
mod tests {
    use rand::rngs::SmallRng;
    use rand::{Rng, SeedableRng};

    use super::*;

    #[test]
    fn ranks_equal_counting_for_runs_of_every_length() {
        let mut rng = SmallRng::seed_from_u64(2);
        for run in 1..400 {
            let mut base = rng.random_range(0..4);
            let bases = std::array::from_fn(|_| {
                base = if rng.random_ratio(1, run) { rng.random_range(0..4) } else { base };
                base
            });
            let mut code = Vec::new();
            encode(&bases, &mut code);
            code.resize_with(WINDOW, || rng.random());
            let tree = WaveletTree::new(code.first_chunk().unwrap());
            let mut seen = [0; 4];
            for (position, base) in bases.into_iter().enumerate() {
                assert_eq!(tree.rank_all(position), seen);
                assert_eq!([0, 1, 2, 3].map(|base| tree.rank(base, position)), seen);
                assert_eq!(tree.base_and_rank(position), (base, seen[usize::from(base)]));
                seen[usize::from(base)] += 1;
            }
        }
    }
}
