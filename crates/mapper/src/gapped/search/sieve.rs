//! Between locating and extending: what becomes of a diagonal that is no place on the reference.
//!
//! On an ordinary index every diagonal is one, and there is no sieve.

use super::query::Query;
use crate::gapped::context::Context;
use crate::gapped::seed::Diagonal;

pub struct Sieve;

impl Sieve {
    pub fn new(context: &Context<'_>) -> Option<Self> {
        context.real_bases.map(|_| Self)
    }

    /// `ends` has each query that has `diagonals`, and where they end.
    #[inline(never)]
    pub fn sift(
        &mut self,
        context: &Context<'_>,
        queries: &[Query],
        diagonals: &mut Vec<Diagonal>,
        ends: &mut [(u32, usize)],
    ) {
        let (mut start, mut kept) = (0, 0);
        for (number, end) in ends {
            let read = &queries[*number as usize].read;
            for i in start..*end {
                let on = diagonals[i];
                diagonals[kept] = on;
                let suits = context
                    .real_bases
                    .is_none_or(|real| real.suits(read, on.reverse(), on.start()));
                kept += usize::from(suits);
            }
            start = std::mem::replace(end, kept);
        }
        diagonals.truncate(kept);
    }
}
