//! A way to lay a read on the text.

use std::hint::select_unpredictable;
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

    /// Whether the bases of `span`, along `read` as it was sequenced, match the text exactly.
    #[inline(always)]
    pub fn matches(self, text: Text<'_>, read: &PackedRead, span: Range<usize>) -> bool {
        let mut at = select_unpredictable(self.reverse(), read.len() - span.end, span.start);
        let (end, mut marks) = (at + span.len(), 0);
        while at < end {
            let theirs = text.word(self.start() + at as i64);
            marks |= mismatches(read.word(self.reverse(), at), theirs) & below(end - at, 0);
            at += 32;
        }
        marks == 0
    }
}
