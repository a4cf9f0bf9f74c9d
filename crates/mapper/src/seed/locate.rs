//! From the rows of seeds to diagonals, for many reads at once.

use fmidx_index::internal::{Interval, Positions, Row};
use fmidx_index::with_fm;

use super::diagonal::Diagonal;
use super::seeds::{Seed, Seeds};
use crate::context::Context;
use crate::packed::PackedRead;

/// So many of `rows`, evenly spaced from a start that the read's hash picks, to spread the reads.
#[inline(always)]
pub fn spaced_rows(rows: Interval, count: u64, read: &PackedRead) -> impl Iterator<Item = Row> {
    let (all, start) = (rows.len(), read.tie_hash() % rows.len());
    (0..count).map(move |i| Row(rows.start.0 + (start + i * all / count) % all))
}

/// Takes seeds one by one, locates all their rows together, and gives back each seed's diagonals.
#[derive(Default)]
pub struct Locator {
    rows: Vec<Row>,
    positions: Positions,
}

impl Locator {
    /// Queues the rows of `seed`, or a subset of them, and shrinks `seed.rows` to that many.
    #[inline(always)]
    pub fn queue(
        &mut self,
        context: &Context<'_>,
        read: &PackedRead,
        seeds: &mut Seeds,
        seed: &mut Seed,
    ) {
        // Only a seed that counts towards the bound must be examined in full.
        if seed.mismatch_cost > 0 || seed.rows.len() <= context.limits.subset_rows {
            self.rows.extend(seed.rows.rows());
        } else {
            self.rows.extend(spaced_rows(seed.rows, context.limits.subset_rows, read));
            seed.rows = Interval::new(seed.rows.start.0, context.limits.subset_rows);
        }
        seeds.repeats.located += seed.rows.len() as u32;
    }

    /// Locates and empties the queue. Call the returned closure with the same seeds in the same
    /// order, each with its read's length and the strands allowed. It appends their diagonals.
    #[inline(always)]
    pub fn locate(
        &mut self,
        context: &Context<'_>,
    ) -> impl FnMut(&Seed, usize, [bool; 2], &mut Vec<Diagonal>) {
        with_fm!(context.fm, fm => context.simd.run(
            #[inline(always)]
            || fm.locate_all(&self.rows, &mut self.positions)
        ));
        self.rows.clear();
        let (mut positions, bases) = (self.positions.iter(), context.reference.bases());
        move |seed, read_len, strands, diagonals| {
            let span = seed.span();
            for position in positions.by_ref().take(seed.rows.len() as usize) {
                let (start, flipped) = position.on_forward_strand(span.len(), bases);
                let reverse = flipped != seed.complemented;
                let offset = if reverse { read_len - span.end } else { span.start };
                if strands[usize::from(reverse)] {
                    diagonals.push(Diagonal::new(start - offset as i64, reverse));
                }
            }
        }
    }
}
