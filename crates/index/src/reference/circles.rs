//! Circular contigs.
//!
//! A circle is stored *unrolled*: its last base is followed by its first [`WRAP`] bases again. So
//! whatever crosses the origin is one stretch of the text, and is searched and scored like any other.
//! In return, what lies just after the origin is there twice, and must be taken only once.
//!
//! ```text
//! GATTACAGGC GATT
//! first lap  wrap
//! ```

use std::ops::Range;

use crate::coords::ContigId;

/// More reaches further across the origin, and makes more of a circle look like a repeat.
pub const WRAP: i64 = 2048;

/// Which contigs of a reference are circular.
#[derive(Clone, Copy)]
pub struct Circles<'a> {
    /// In order.
    pub(crate) numbers: &'a [u32],
    /// As in [`super::Reference`].
    pub(crate) starts: &'a [u64],
}

impl Circles<'_> {
    #[inline(always)]
    pub fn is_empty(&self) -> bool {
        self.numbers.is_empty()
    }

    pub fn contigs(&self) -> impl Iterator<Item = ContigId> {
        self.numbers.iter().copied().map(ContigId)
    }

    /// Where a contig's own bases lie: for a circle, the first lap.
    pub fn own_span(&self, contig: ContigId) -> Range<i64> {
        let [start, end] = [0, 1].map(|side| self.starts[contig.0 as usize + side] as i64);
        start..end - if self.numbers.binary_search(&contig.0).is_ok() { WRAP } else { 0 }
    }

    /// The length of a contig, if it is circular. It may be of either half of a converted strand.
    #[inline(always)]
    pub fn length(&self, contig: ContigId) -> Option<i64> {
        if self.is_empty() {
            return None;
        }
        let number = contig.0 % (self.starts.len() - 1) as u32;
        let [start, end] = [0, 1].map(|side| self.starts[number as usize + side] as i64);
        self.numbers.binary_search(&number).is_ok().then_some(end - start - WRAP)
    }

    /// Whether `position` of `contig` is in its wrap, and so a second copy.
    #[inline(always)]
    pub fn is_wrapped(&self, contig: ContigId, position: i64) -> bool {
        !self.is_empty() && position >= self.own_span(contig).end
    }
}
