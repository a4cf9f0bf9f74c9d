//! A shortcut past the searches for a position's contig and for its holes.
//!
//! The forward strand is cut into blocks of one size. Most lie, with the next, in one contig and on
//! no hole. A stretch that starts in such a *plain* block, and is no longer than one, does too.

use super::Reference;
use crate::coords::ContigId;

/// More make more of the blocks plain, and take more of the cache.
const MOST_BLOCKS: u64 = 2048;
/// A block is longer than most reads.
const LEAST_BITS: u32 = 10;
const NOT_PLAIN: u32 = u32::MAX;

#[derive(Default)]
pub(crate) struct PlainBlocks {
    /// A block has `1 << bits` bases.
    bits: u32,
    contigs: Vec<u32>,
}

impl PlainBlocks {
    /// Knows of no block, so that every question takes the long way.
    pub const NONE: &Self = &Self { bits: 0, contigs: Vec::new() };

    pub fn new(reference: Reference<'_>) -> Self {
        let bits = ((reference.bases() / MOST_BLOCKS).max(1).ilog2() + 1).max(LEAST_BITS);
        let contigs = (0..reference.bases() as i64).step_by(1 << bits).map(|start| {
            let (contig, end) = (reference.contig_at(start), start + (2 << bits));
            let is_plain =
                end <= reference.span(contig).end && reference.holes(start..end).is_empty();
            if is_plain { contig.0 } else { NOT_PLAIN }
        });
        Self { bits, contigs: contigs.collect() }
    }

    /// The contig of `len` bases from `start`, if it is known that they have one, and no hole.
    #[inline(always)]
    pub fn contig(&self, start: i64, len: i64) -> Option<ContigId> {
        let &contig = self.contigs.get((start >> self.bits) as usize)?;
        (contig != NOT_PLAIN && len >> self.bits == 0).then_some(ContigId(contig))
    }
}

#[cfg(test)]
mod tests {
    use rand::prelude::*;

    use super::*;
    use crate::reference::Hole;
    use crate::reference::text::Text;

    #[test]
    fn the_shortcut_changes_no_answer() {
        let (mut rng, mut shortened) = (SmallRng::seed_from_u64(1), 0);
        for _ in 0..50 {
            let (mut starts, mut holes) = (vec![0], Vec::new());
            for _ in 0..rng.random_range(1..6) {
                let (start, len) = (starts[starts.len() - 1], rng.random_range(1..20_000));
                let hole = Hole { start: start + rng.random_range(0..len), len: 1, letter: 0 };
                holes.extend(rng.random_bool(0.7).then_some(hole));
                starts.push(start + len);
            }
            let slow = Reference::new(Text::new(&[]), &starts, &holes);
            let plain = &PlainBlocks::new(slow);
            let fast = Reference { plain, ..slow };
            for _ in 0..2000 {
                let start = rng.random_range(-100..slow.bases() as i64 + 100);
                let len = rng.random_range(0..3000);
                assert_eq!(fast.contig_at(start), slow.contig_at(start));
                assert_eq!(fast.holes(start..start + len), slow.holes(start..start + len));
                shortened += usize::from(plain.contig(start, len).is_some());
            }
        }
        assert!(shortened > 10_000);
    }
}
