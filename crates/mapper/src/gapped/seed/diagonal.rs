//! A way to lay a read on the text.

/// A strand of the read laid on the forward strand without gaps.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Diagonal(i64);

impl Diagonal {
    #[inline(always)]
    pub fn new(start: i64, reverse: bool) -> Self {
        Self(start << 1 | i64::from(reverse))
    }

    /// Where the strand's first base lies. It may be outside the contig, or the text.
    #[inline(always)]
    pub fn start(self) -> i64 {
        self.0 >> 1
    }

    #[inline(always)]
    pub fn reverse(self) -> bool {
        self.0 & 1 == 1
    }

    #[inline(always)]
    pub fn key(self) -> u64 {
        self.0 as u64
    }
}
