//! Finding 8-base words of the read in a short stretch of text, without an index.
//!
//! Eight bases are one `u16`, so a vector compares a word with dozens of positions at once. That
//! tells cheaply on which diagonals a read has anything to gain: beside a known diagonal, where a
//! gap may lead; or beside the mate.

use fmidx_index::internal::Text;

use crate::packed::PackedRead;

pub(super) const WORD_LEN: usize = 8;
/// Diagonals are looked at in blocks of this many, a whole number of vectors at every level.
const BLOCK: usize = 32;
/// The most diagonals to either side that [`WordWindow::nearest`] looks at.
pub(super) const MAX_REACH: usize = 2 * BLOCK;

/// The word that starts at each position of a stretch of text.
#[derive(Default)]
pub(super) struct WordWindow {
    words: Vec<u16>,
    /// The words before the stretch: loading is quicker from a whole byte.
    skew: usize,
}

impl WordWindow {
    /// Covers a read of `len` bases on each of `diagonals` diagonals from `start` on.
    #[inline(always)]
    pub fn load(&mut self, text: Text<'_>, start: i64, diagonals: usize, len: usize) {
        let origin = start & !3;
        self.skew = (start - origin) as usize;
        let chunks = (self.skew + diagonals.next_multiple_of(BLOCK) + len).div_ceil(16);
        if self.words.len() < 16 * chunks {
            self.words.resize(16 * chunks, 0);
        }
        for (i, words) in self.words.as_chunks_mut::<16>().0[..chunks].iter_mut().enumerate() {
            let bases = text.word(origin + 16 * i as i64);
            let (low, high) = (bases as u32, (bases >> 16) as u32);
            for (j, word) in words.iter_mut().enumerate() {
                *word = (if j < 8 { low } else { high } >> (2 * (j % 8))) as u16;
            }
        }
    }

    /// Among diagonals `0..2 * reach`, with `reach` a multiple of 16, the nearest to diagonal
    /// `reach` on which `word`, at `offset` in the read, matches. Returns the signed distance.
    #[inline(always)]
    pub fn nearest(&self, word: u16, offset: usize, reach: usize) -> Option<i32> {
        /// Orders the diagonals by distance: 0, -1, 1, -2, ...
        const RANKS: [u16; 2 * MAX_REACH] = {
            let mut ranks = [0; 2 * MAX_REACH];
            let mut i = 0;
            while i < ranks.len() {
                ranks[i] = (2 * i.abs_diff(MAX_REACH) - (i < MAX_REACH) as usize) as u16;
                i += 1;
            }
            ranks
        };
        let (blocks, _) = self.words[self.skew + offset..][..2 * reach].as_chunks::<BLOCK>();
        let mut best = [u16::MAX; BLOCK];
        for (words, ranks) in blocks.iter().zip(RANKS[MAX_REACH - reach..].as_chunks::<BLOCK>().0) {
            for i in 0..BLOCK {
                best[i] = best[i].min(if words[i] == word { ranks[i] } else { u16::MAX });
            }
        }
        let rank = best.into_iter().fold(u16::MAX, u16::min);
        (rank != u16::MAX)
            .then(|| if rank % 2 == 0 { i32::from(rank / 2) } else { -i32::from(rank / 2 + 1) })
    }

    /// Calls `found(votes, diagonal)` for each of the first `diagonals` on which at least `quorum`
    /// of `words`, each with its offset in the read, match.
    #[inline(always)]
    pub fn vote(
        &self,
        words: &[(u16, usize)],
        diagonals: usize,
        quorum: u16,
        mut found: impl FnMut(u16, usize),
    ) {
        for first in (0..diagonals).step_by(BLOCK) {
            let mut votes = [0u16; BLOCK];
            for &(word, offset) in words {
                let here = &self.words[self.skew + first + offset..][..BLOCK];
                for i in 0..BLOCK {
                    votes[i] += u16::from(here[i] == word);
                }
            }
            if votes.into_iter().fold(0, u16::max) >= quorum {
                for (diagonal, votes) in
                    (first..diagonals).zip(votes).filter(|&(_, votes)| votes >= quorum)
                {
                    found(votes, diagonal);
                }
            }
        }
    }
}

/// The word at `offset` of a strand of the read.
#[inline(always)]
pub(super) fn read_word(read: &PackedRead, reverse: bool, offset: usize) -> u16 {
    read.word(reverse, offset) as u16
}
