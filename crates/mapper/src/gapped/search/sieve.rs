//! Between locating and extending: the diagonals that are not to be extended as they are.
//!
//! - On a bisulfite index, one in the half that is converted the other way is dropped.
//! - One on an ALT contig is set aside, so the search goes as if the reference had no such contigs.
//!
//! An ordinary index has neither, and no sieve.

use super::query::Query;
use crate::gapped::context::Context;
use crate::gapped::seed::Diagonal;
use crate::packed::{PackedRead, marked_offsets};

#[derive(Default)]
pub struct Sieve {
    /// Each with the number of its query.
    pub set_aside: Vec<(u32, Diagonal)>,
    /// Whether it is those on the primary assembly that are set aside.
    pub keeps_alts: bool,
}

impl Sieve {
    pub fn new(context: &Context<'_>) -> Option<Self> {
        (context.real_bases.is_some() || !context.alts.is_empty()).then(Self::default)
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
                if context.real_bases.is_some_and(|real| !real.suits(read, on.reverse(), on.start())) {
                    continue;
                } else if is_on_alt(context, read, on) != self.keeps_alts {
                    self.set_aside.push((*number, on));
                    continue;
                }
                diagonals[kept] = on;
                kept += 1;
            }
            start = std::mem::replace(end, kept);
        }
        diagonals.truncate(kept);
    }
}

#[inline(always)]
fn is_on_alt(context: &Context<'_>, read: &PackedRead, on: Diagonal) -> bool {
    let (start, end) = (on.start(), on.start() + read.len() as i64);
    match &context.alts[context.alts.partition_point(|alt| alt.end <= start)..] {
        [alt, ..] if alt.start <= start && end <= alt.end => true,
        later @ [alt, ..] if alt.start < end => {
            let at = foothold(context, read, on);
            later.iter().take_while(|alt| alt.start <= at).any(|alt| at < alt.end)
        }
        _ => false,
    }
}

/// The middle of the longest stretch that matches on a diagonal. If the diagonal runs from one
/// contig into the next, that tells on which of them its seed lies.
#[cold]
fn foothold(context: &Context<'_>, read: &PackedRead, on: Diagonal) -> i64 {
    let masks: Vec<u64> =
        read.mismatch_masks(context.reference.text, on.reverse(), on.start()).collect();
    let (mut from, mut longest) = (0, 0..0);
    for end in marked_offsets(&masks).chain([read.len()]) {
        if end - from > longest.len() {
            longest = from..end;
        }
        from = end + 1;
    }
    on.start() + longest.start.midpoint(longest.end) as i64
}
