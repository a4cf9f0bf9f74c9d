//! Looking for a read in the text beside its mate, where no seed has put it.

use super::Context;
use super::candidate::{Candidate, Diagonal};
use super::library::Library;
use super::query::Query;
use super::words::{WORD_LEN, WordWindow, read_word};
use crate::fragments::LONGEST;

/// The most diagonals of one window that are verified. Only a tandem repeat has so many.
const DIAGONALS: usize = 64;
/// Nor are those verified that have this many fewer votes than the best.
const BEHIND: u16 = 3;
/// Whatever limit the user sets on fragments, only so many of the likeliest lengths are tried for a
/// read that has a place already. For one that has none, it is [`LONGEST`].
const WIDEST: u32 = 20_000;
/// Prefetching covers so many of them.
const PREFETCHED: u32 = 2000;
/// From this many words on, one that matches alone is too likely to be chance.
const MANY_WORDS: usize = 6;

#[derive(Default)]
pub(super) struct Rescuer {
    window: WordWindow,
    words: Vec<(u16, usize)>,
    votes: Vec<(std::cmp::Reverse<u16>, Diagonal)>,
    diagonals: Vec<Diagonal>,
}

impl Rescuer {
    /// Starts to load the text that [`Self::scan`] will need.
    pub fn prefetch(
        context: &Context<'_>,
        library: &Library,
        (mate, anchor): (usize, &Candidate),
        len: usize,
    ) {
        let starts = library.mate_starts((mate, anchor), len, PREFETCHED);
        context
            .reference
            .text
            .prefetch(starts.start, (starts.end - starts.start).max(0) as usize + len);
    }

    /// The likeliest diagonals for `query` if read `mate` lies at `anchor`, given that it may
    /// lose at most `limit` points there.
    pub fn scan(
        &mut self,
        context: &Context<'_>,
        library: &Library,
        (mate, anchor): (usize, &Candidate),
        query: &Query,
        limit: i32,
    ) -> &[Diagonal] {
        let (len, reverse) = (query.read.len(), library.orientation.mate_reverse(anchor.reverse));
        let width = if query.candidates.is_empty() { LONGEST } else { WIDEST };
        let starts = library.mate_starts((mate, anchor), len, width);
        let contig = context.reference.span(anchor.contig);
        let first = starts.start.max(contig.start - len as i64);
        let count = (starts.end.min(contig.end) - first).max(0) as usize;

        // Each difference spoils one word, so of two more words than differences, two must match.
        let differences = (limit / context.scoring.mismatch_loss()).max(0) as usize;
        let disjoint = len / WORD_LEN;
        // A short read has too few words for that, so they overlap.
        let wanted = if disjoint < MANY_WORDS && differences + 2 > disjoint {
            (2 * disjoint).saturating_sub(1)
        } else {
            disjoint.min(differences + 2)
        };
        self.votes.clear();
        context.simd.run(
            #[inline(always)]
            || {
                self.words.clear();
                for i in 0..wanted {
                    let offset = i * (len - WORD_LEN) / (wanted - 1).max(1);
                    self.words.push((read_word(&query.read, reverse, offset), offset));
                }
                self.window.load(context.reference.text, first, count, len);
                self.window.vote(
                    &self.words,
                    count,
                    if disjoint < MANY_WORDS { 1 } else { 2 },
                    |votes, diagonal| {
                        self.votes.push((
                            std::cmp::Reverse(votes),
                            Diagonal::new(first + diagonal as i64, reverse),
                        ));
                    },
                );
            },
        );
        self.votes.sort_unstable();
        self.diagonals.clear();
        let close = self.votes.iter().take_while(|(votes, _)| votes.0 + BEHIND > self.votes[0].0.0);
        self.diagonals.extend(close.take(DIAGONALS).map(|&(_, diagonal)| diagonal));
        &self.diagonals
    }
}
