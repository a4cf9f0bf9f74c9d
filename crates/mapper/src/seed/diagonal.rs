//! A way to lay a read on the text.

use std::ops::Range;

use fmidx_index::internal::Text;

use crate::packed::{PackedRead, below, mismatches};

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

    /// The first offset in `span`, along this strand of `read`, at which it differs from the text.
    #[inline(always)]
    pub(super) fn first_mismatch(
        self,
        text: Text<'_>,
        read: &PackedRead,
        span: Range<usize>,
    ) -> Option<usize> {
        let mut at = span.start;
        while at < span.end {
            let theirs = text.word(self.start() + at as i64);
            let mask = mismatches(read.word(self.reverse(), at), theirs) & below(span.end - at, 0);
            if mask != 0 {
                return Some(at + mask.trailing_zeros() as usize / 2);
            }
            at += 32;
        }
        None
    }
}
