//! Choosing the clips that lose least on one diagonal, by Kadane's algorithm.
//!
//! The algorithm walks along the read with two alignments: the best that has ended in a clip, and
//! the best that is still open. Both change only at a mismatch. A table holds what any eight bases
//! do to them, so a read in a repeat, with dozens of mismatches, takes no branch on any.

use super::ungapped::Ungapped;
use crate::context::MAX_QUERY_LEN;
use crate::options::Scoring;
use crate::packed::{PackedRead, marked_offsets};

/// An alignment as one number, so that the least is the best: it loses least, then ends last, then
/// starts first.
type Key = i64;
/// The bits of a key that its end takes, and its start.
const OFFSET_BITS: u32 = MAX_QUERY_LEN.ilog2() + 1;
/// Worse than any alignment, and safe to add to.
const NONE: Key = Key::MAX / 4;
/// The bases of one step through the table.
const STEP: Key = 8;

#[inline(always)]
fn points(points: i32) -> Key {
    Key::from(points) << (2 * OFFSET_BITS)
}

/// What eight bases with one pattern of mismatches add, at the least, to an alignment.
#[derive(Clone, Copy)]
struct Step {
    /// To one that takes them all in.
    through: Key,
    /// To one that ends at a mismatch among them, rather than before them.
    ending: Key,
    /// To one that starts after a mismatch among them, rather than after them all.
    starting: Key,
}

/// The two alignments at some base of the read. So that no step needs to know which base that is,
/// `open` is counted from a clip of all before it, and `closed` from that and a clip of the rest.
#[derive(Clone, Copy)]
struct Walk {
    open: Key,
    closed: Key,
}

pub struct ClipChooser {
    scoring: Scoring,
    /// What each clipped base adds, at the start and at the end.
    per_base: [Key; 2],
    /// By a byte of [`folded`].
    steps: Box<[Step; 256]>,
}

/// Brings the marks of each eight bases of a mismatch mask into the first of their two bytes.
#[inline(always)]
fn folded(mask: u64) -> [u8; 8] {
    (mask | mask >> 7).to_le_bytes()
}

impl ClipChooser {
    pub fn new(scoring: Scoring) -> Self {
        let (matched, mismatch) = (points(scoring.matched), points(scoring.mismatch_loss()));
        let per_base @ [at_start, at_end] = [matched + 1, matched + (1 << OFFSET_BITS)];
        let step = |pattern: usize| {
            let mask = [(pattern & 0x55 | (pattern & 0xaa) << 7) as u64];
            let (mut through, mut ending, mut starting) = (0, NONE, NONE);
            for offset in marked_offsets(&mask).map(|offset| offset as Key) {
                ending = least(ending, through - at_end * offset);
                starting = least(starting + mismatch, at_start * (offset + 1 - STEP));
                through += mismatch;
            }
            Step { through: through - STEP * at_start, ending, starting }
        };
        Self { scoring, per_base, steps: Box::new(std::array::from_fn(step)) }
    }

    /// The best alignment of a strand of `read` on the diagonal that has these mismatch `masks`.
    #[inline(always)]
    pub fn best(
        &self,
        may_clip: bool,
        read: &PackedRead,
        reverse: bool,
        masks: &[u64],
    ) -> Ungapped {
        let (len, [at_start, at_end]) = (read.len() as Key, self.per_base);
        let clip = points(if may_clip { self.scoring.clip } else { i32::MAX / 4 });
        let (first, passed) = (Walk { open: -clip, closed: NONE }, 32 * masks.len() as Key);
        let finish = |Walk { open, closed }| {
            clip + passed * at_start + least(open, closed + clip + (len - passed) * at_end)
        };
        let mut walk = first;
        for (i, &mask) in masks.iter().enumerate() {
            walk = match read.ambiguous_in(reverse, i) {
                0 => self.by_table(walk, mask),
                ns => self.by_mismatch(walk, mask, ns),
            };
        }
        // The table knows of no alignment that starts and ends within one step.
        if finish(walk) >= 2 * clip + points(self.scoring.matched) * (len - STEP) {
            walk = first;
            for (i, &mask) in masks.iter().enumerate() {
                walk = self.by_mismatch(walk, mask, read.ambiguous_in(reverse, i));
            }
        }
        let best = finish(walk);
        let field = |i: u32| (best >> (i * OFFSET_BITS)) as usize % (1 << OFFSET_BITS);
        let loss = (best >> (2 * OFFSET_BITS)) as i32;
        Ungapped { loss, start: field(0), end: read.len() - field(1) }
    }

    /// Walks through 32 bases that have no N.
    #[inline(always)]
    fn by_table(&self, Walk { mut open, mut closed }: Walk, mask: u64) -> Walk {
        let per_step = STEP * (self.per_base[1] - self.per_base[0]);
        for [pattern, _] in folded(mask).as_chunks().0 {
            let step = &self.steps[usize::from(*pattern)];
            closed = least(closed, open + step.ending) + per_step;
            open = least(open + step.through, step.starting);
        }
        Walk { open, closed }
    }

    /// Walks through any 32 bases, of which `ns` marks the Ns.
    #[inline(always)]
    fn by_mismatch(&self, Walk { mut open, mut closed }: Walk, mask: u64, ns: u64) -> Walk {
        let [at_start, at_end] = self.per_base;
        for offset in marked_offsets(&[mask]) {
            let loss = points(self.scoring.difference_loss(ns >> (2 * offset) & 1 == 1));
            let offset = offset as Key;
            closed = least(closed, open - at_end * offset);
            open = least(open + loss, at_start * (offset + 1));
        }
        Walk { open: open - 32 * at_start, closed: closed + 32 * (at_end - at_start) }
    }
}

/// The compiler would turn a plain `min` into a branch.
#[inline(always)]
fn least(one: Key, other: Key) -> Key {
    std::hint::select_unpredictable(one.wrapping_sub(other) < 0, one, other)
}

#[cfg(test)]
mod tests {
    use fmidx_index::internal::Text;
    use fmidx_record::Read;
    use rand::prelude::*;

    use super::*;

    #[test]
    fn the_best_clips_lose_as_little_as_the_best_of_all() {
        let (rng, mut read) = (&mut SmallRng::seed_from_u64(1), PackedRead::default());
        let mut shortened = 0;
        for _ in 0..3000 {
            let (len, noise) = (rng.random_range(1..100), rng.random_range(0.0..1.0f64).powi(2));
            let others = if rng.random_bool(0.2) { &b"CN"[..] } else { b"C" };
            let mut base =
                |_| if rng.random_bool(noise) { *others.choose(rng).unwrap() } else { b'A' };
            let bases: Vec<u8> = (0..len).map(&mut base).collect();
            let [matched, mismatch, clip] = [1..3, 1..9, 0..8].map(|range| rng.random_range(range));
            let scoring = Scoring { matched, mismatch, clip, ..Scoring::default() };
            read.load(Read { bases: &bases, qualities: &[] });
            let masks = Vec::from_iter(read.mismatch_masks(Text::new(&[0; 64]), false, 0));

            let loss = |start: usize, end: usize| {
                let differing = bases[start..end].iter().filter(|&&base| base != b'A');
                differing.map(|&base| scoring.difference_loss(base == b'N')).sum::<i32>()
                    + matched * (len - (end - start)) as i32
                    + clip * (i32::from(start > 0) + i32::from(end < len))
            };
            let whole = ClipChooser::new(scoring).best(false, &read, false, &masks);
            assert_eq!(whole, Ungapped { loss: loss(0, len), start: 0, end: len });
            let best = ClipChooser::new(scoring).best(true, &read, false, &masks);
            if let Some(quick) = Ungapped::whole(&scoring, &read, &masks) {
                assert_eq!(quick, best);
                shortened += 1;
            }
            assert_eq!(best.loss, loss(best.start, best.end));
            let least =
                (0..len).flat_map(|start| (start + 1..=len).map(move |end| loss(start, end)));
            assert!(
                !bases.windows(3).any(|run| run == b"AAA") || Some(best.loss) <= least.min(),
                "{best:?}"
            );
        }
        assert!(shortened > 100);
    }
}
