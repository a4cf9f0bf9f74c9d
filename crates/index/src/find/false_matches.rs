//! Counting the rows of a pattern that are not real matches, without locating any row.
//!
//! A false match lies on filler, crosses from one contig to the next, or is a second copy in a
//! circle's wrap. So it can only start in a hole or a wrap, or just before a hole or a join. Those
//! stretches are known, and are read once for all patterns of one length, however often each occurs.

use std::ops::Range;

use rayon::prelude::*;

use super::pattern::{Pattern, first_bases};
use crate::reference::Reference;
use crate::reference::circles::{Circles, WRAP};

/// The starts that one thread reads at a time.
const PIECE: usize = 1 << 16;

/// Whether at most `limit` starts would be read, found in no more steps than that.
pub(super) fn reads_at_most(
    reference: Reference,
    circles: Circles,
    len: usize,
    limit: u64,
) -> bool {
    let edges = (reference.starts.len() + reference.holes.len()) as u64;
    let wraps = circles.numbers.len() as u64 * WRAP as u64;
    let near_edges = edges.saturating_mul(len as u64).saturating_add(wraps).min(reference.bases());
    near_edges <= limit
        && reference.holes.iter().map(|hole| u64::from(hole.len)).sum::<u64>() <= limit - near_edges
}

/// The starts on the forward strand at which `len` bases are not real, in pieces.
fn suspect_starts(reference: Reference, circles: Circles, len: i64) -> Vec<Range<i64>> {
    let strand = 0..reference.bases() as i64;
    let joins = reference.starts.iter().map(|&start| start as i64..start as i64);
    // As edges, these spoil just the starts in the wraps.
    let wraps = circles
        .contigs()
        .map(|contig| circles.own_span(contig).end)
        .map(|end| end + len - 1..end + WRAP);
    let mut edges: Vec<_> =
        joins.chain(wraps).chain(reference.holes.iter().map(|h| h.within(&strand))).collect();
    edges.sort_by_key(|edge| edge.start);
    let (mut pieces, mut done) = (Vec::new(), 0);
    for edge in edges {
        let end = edge.end.min(strand.end - len + 1);
        let starts = done.max(edge.start - len + 1)..end;
        pieces.extend(starts.step_by(PIECE).map(|start| start..end.min(start + PIECE as i64)));
        done = done.max(end);
    }
    pieces
}

/// The first 32 bases of each pattern and of its reverse complement, in a hash table.
struct Heads {
    /// Where each hash value's entries begin.
    buckets: Vec<u32>,
    /// A head, its pattern's number, and whether it is the reverse complement's.
    entries: Vec<(u64, u32, bool)>,
    bits: u32,
}

impl Heads {
    /// Buckets for each entry. Most are then empty, so that the branch on them is predictable.
    const SPARSENESS: usize = 16;

    fn hash(head: u64, bits: u32) -> usize {
        (head.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> (64 - bits)) as usize
    }

    fn new(patterns: &[Pattern]) -> Self {
        let both = |(pattern, number): (&Pattern, u32)| {
            [false, true].map(|reverse| (pattern.word(0, reverse), number, reverse))
        };
        let mut entries: Vec<_> = patterns.iter().zip(0..).flat_map(both).collect();
        let bits = (entries.len() * Self::SPARSENESS).max(1 << 10).ilog2();
        entries.sort_unstable_by_key(|entry| Self::hash(entry.0, bits));
        let mut buckets = vec![0; (1 << bits) + 1];
        entries.iter().for_each(|entry| buckets[Self::hash(entry.0, bits) + 1] += 1);
        (1..buckets.len()).for_each(|i| buckets[i] += buckets[i - 1]);
        Self { buckets, entries, bits }
    }

    #[inline(always)]
    fn get(&self, head: u64) -> impl Iterator<Item = &(u64, u32, bool)> {
        let bucket = Self::hash(head, self.bits);
        let entries = self.buckets[bucket] as usize..self.buckets[bucket + 1] as usize;
        self.entries[entries].iter().filter(move |entry| entry.0 == head)
    }
}

/// The false matches of each of `patterns`, which are of one length, at most that of the strand.
pub(super) fn count(reference: Reference, circles: Circles, patterns: &[Pattern]) -> Vec<u64> {
    let (len, text) = (patterns[0].len, reference.text);
    let (heads, mask) = (Heads::new(patterns), first_bases(len));
    let pieces = suspect_starts(reference, circles, len as i64);
    let share = pieces.len().div_ceil(8 * rayon::current_num_threads()).max(1);
    let on_each_strand = pieces.par_chunks(share).map(|pieces| {
        let mut counts = vec![0; patterns.len()];
        for start in pieces.iter().cloned().flatten() {
            for &(_, number, reverse) in heads.get(text.word(start) & mask) {
                let whole = len <= 32 || patterns[number as usize].is_at(text, start, reverse);
                counts[number as usize] += u64::from(whole);
            }
        }
        counts
    });
    let across = patterns.iter().map(|&pattern| across_the_middle(reference, pattern)).collect();
    let add = |mut sums: Vec<u64>, more: Vec<u64>| {
        sums.iter_mut().zip(more).for_each(|(sum, more)| *sum += more);
        sums
    };
    on_each_strand.reduce_with(add).into_iter().fold(across, add)
}

/// The matches that run from the end of the forward strand into its reverse complement.
fn across_the_middle(reference: Reference, pattern: Pattern) -> u64 {
    let n = reference.bases() as i64;
    let base = |at: i64| match at < n {
        true => reference.text.base(at),
        false => 3 - reference.text.base(2 * n - 1 - at),
    };
    let is_at = |start: &i64| (0..pattern.len).all(|i| base(start + i as i64) == pattern.base(i));
    (n - pattern.len as i64 + 1..n).filter(is_at).count() as u64
}
