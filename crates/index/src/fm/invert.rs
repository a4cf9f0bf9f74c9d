//! Reading the text back out of the BWT.
//!
//! The LF mapping leads from a position's row to the row of the position before, and names the base
//! there, so a walk reads the text backwards. Each step waits on memory. Walks that start from
//! *checkpoints*, positions whose rows are known, are independent, so many take turns while the
//! others' blocks load, and each thread has such a group.

use std::ops::Range;

use crate::coords::Row;
use crate::fm::bwt::Bwt;

/// The walks in a group: enough to hide a miss, few enough that their blocks stay in cache.
const GROUP_WALKS: usize = 32;

/// A walk that has got to `row`.
#[derive(Clone, Copy)]
pub(crate) struct Walk {
    pub row: Row,
    /// The last 32 bases that it passed, packed as in [`crate::reference::text`].
    pub word: u64,
}

/// Walks through consecutive stretches of the text, of one length, each from its end to its start.
pub(crate) struct WalkGroup<'a> {
    /// Where the first stretch starts.
    start: u64,
    pub len: u64,
    /// The row of each stretch's end.
    ends: &'a [Row],
}

impl<'a> WalkGroup<'a> {
    /// The groups that cover a text of `len` bases. `checkpoints` holds the row of each position
    /// below `len` that `spacing` divides. The last stretch, from row 0, is a group of its own.
    pub fn covering(len: u64, spacing: u64, checkpoints: &'a [Row]) -> Vec<Self> {
        let Some((_, inner)) = checkpoints.split_first() else { return Vec::new() };
        let starts = (0..).step_by(GROUP_WALKS).map(|stretch| stretch * spacing);
        let whole = inner.chunks(GROUP_WALKS).zip(starts);
        let last = inner.len() as u64 * spacing;
        whole
            .map(|(ends, start)| Self { start, len: spacing, ends })
            .chain([Self { start: last, len: len - last, ends: &[Row(0)] }])
            .collect()
    }

    /// The positions that the group covers.
    pub fn span(&self) -> Range<u64> {
        self.start..self.start + self.len * self.ends.len() as u64
    }

    /// Walks back. After each step, `visit` is told how far into its stretch every walk is.
    #[inline(always)]
    pub fn walk<E>(
        &self,
        bwt: impl Bwt,
        mut visit: impl FnMut(u64, &[Walk]) -> Result<(), E>,
    ) -> Result<(), E> {
        let mut walks: Vec<Walk> = self.ends.iter().map(|&row| Walk { row, word: 0 }).collect();
        for offset in (0..self.len).rev() {
            for walk in &mut walks {
                let (base, row) = bwt.previous(walk.row);
                bwt.prefetch(row);
                *walk = Walk { row, word: walk.word << 2 | u64::from(base) };
            }
            visit(offset, &walks)?;
        }
        Ok(())
    }
}
