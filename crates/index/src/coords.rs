//! The index's coordinate systems, each a type of its own.
//!
//! The contigs are joined into one *forward strand* of `n` bases. The *text* is that strand, then
//! its reverse complement, then a sentinel that sorts first: `2n + 1` suffixes, one to a *row*.

/// The rank of a suffix among all suffixes of the text. Row 0 is the sentinel alone.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Row(pub u64);

/// A position in the two-strand text.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct TextPos(pub u64);

/// A contig's number, in the order of the reference's files.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ContigId(pub u32);

/// The rows `start..end`: all the suffixes that begin with some pattern.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Interval {
    pub start: Row,
    pub end: Row,
}

impl Interval {
    #[inline(always)]
    pub fn new(start: u64, len: u64) -> Self {
        Self { start: Row(start), end: Row(start.wrapping_add(len)) }
    }

    #[inline(always)]
    pub fn len(self) -> u64 {
        self.end.0.saturating_sub(self.start.0)
    }

    #[inline(always)]
    pub fn is_empty(self) -> bool {
        self.end <= self.start
    }

    #[inline(always)]
    pub fn rows(self) -> impl Iterator<Item = Row> {
        (self.start.0..self.end.0).map(Row)
    }
}

impl TextPos {
    /// Where a match of `len` bases that starts here starts on the forward strand of `n` bases,
    /// and whether it is the pattern's reverse complement that stands there. A match across the
    /// middle of the text is no real one, and comes out as running past the strand's end.
    #[inline(always)]
    pub fn on_forward_strand(self, len: usize, n: u64) -> (i64, bool) {
        let reverse = self.0 >= n;
        let mirrored = (2 * n).wrapping_sub(self.0).wrapping_sub(len as u64);
        ((if reverse { mirrored } else { self.0 }) as i64, reverse)
    }
}
