//! Scanning the text beside a mate for the diagonals on which a read's k-mers match.

use std::cmp::Reverse;

use super::insert_sizes::{Anchor, InsertSizes};
use crate::context::Context;
use crate::extend::kmers::{KMER_LEN, KmerWindow, read_kmer};
use crate::fragments::LONGEST;
use crate::packed::PackedRead;
use crate::seed::Diagonal;

/// The most diagonals of one window that are verified. Only a tandem repeat has so many.
const DIAGONALS: usize = 64;
/// A diagonal is skipped if it has this many fewer votes (matching k-mers) than the best.
const BEHIND: u16 = 3;
/// Whatever limit the user sets on fragments, only this many of the likeliest lengths are tried for
/// a read that has a place already. For one that has none, it is [`LONGEST`].
const WIDEST: u32 = 20_000;
/// Prefetching covers this many of the likeliest lengths.
const PREFETCHED: u32 = 2000;
/// From this many k-mers on, one that matches alone is too likely to be chance.
const MANY_KMERS: usize = 6;

#[derive(Default)]
pub struct Scanner {
    window: KmerWindow,
    kmers: Vec<(u16, usize)>,
    votes: Vec<(Reverse<u16>, Diagonal)>,
    diagonals: Vec<Diagonal>,
}

impl Scanner {
    /// Starts to load the text that [`Self::scan`] will need.
    pub fn prefetch(context: &Context<'_>, sizes: &InsertSizes, anchor: Anchor<'_>, len: usize) {
        for (_, starts) in sizes.mate_starts(anchor, len, PREFETCHED) {
            context.reference.text.prefetch(starts.start, starts.count() + len);
        }
    }

    /// The likeliest diagonals for `read` beside `anchor`, given that it may
    /// lose at most `limit` points there.
    pub fn scan(
        &mut self,
        context: &Context<'_>,
        sizes: &InsertSizes,
        anchor: Anchor<'_>,
        read: &PackedRead,
        has_place: bool,
        limit: i32,
    ) -> &[Diagonal] {
        let (len, width) = (read.len(), if has_place { WIDEST } else { LONGEST });
        let allowed = context.reference.read_starts(anchor.place.contig, len);
        // Each difference spoils one k-mer, so of `differences + 2` k-mers, two must match.
        let differences = (limit / context.scoring.mismatch_loss()).max(0) as usize;
        let disjoint = len / KMER_LEN;
        // A short read has too few k-mers for that, so they overlap.
        let wanted = if disjoint < MANY_KMERS && differences + 2 > disjoint {
            (2 * disjoint).saturating_sub(1)
        } else {
            disjoint.min(differences + 2)
        };
        // They are evenly spread. This is the step from one to the next, in 65,536ths of a base.
        let stride = (len.saturating_sub(KMER_LEN) << 16).div_ceil(wanted.max(2) - 1);
        self.votes.clear();
        for (reverse, starts) in sizes.mate_starts(anchor, len, width) {
            let first = starts.start.max(allowed.start);
            let count = (starts.end.min(allowed.end) - first).max(0) as usize;
            context.simd.run(
                #[inline(always)]
                || {
                    self.kmers.clear();
                    for i in 0..wanted {
                        let offset = (i * stride) >> 16;
                        self.kmers.push((read_kmer(read, reverse, offset), offset));
                    }
                    self.window.load(context.reference.text, first, count, len);
                    let quorum = if disjoint < MANY_KMERS { 1 } else { 2 };
                    self.window.vote(&self.kmers, count, quorum, |votes, at| {
                        self.votes
                            .push((Reverse(votes), Diagonal::new(first + at as i64, reverse)));
                    });
                },
            );
        }
        self.votes.sort_unstable();
        self.diagonals.clear();
        let close = self.votes.iter().take_while(|(votes, _)| votes.0 + BEHIND > self.votes[0].0.0);
        self.diagonals.extend(close.take(DIAGONALS).map(|&(_, diagonal)| diagonal));
        &self.diagonals
    }
}
