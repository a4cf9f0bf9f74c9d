//! The matches of each pattern, in order, in bounded memory.
//!
//! The work is cut into jobs of about equal output, and a wave of them runs whenever the caller has
//! taken all matches so far. A pattern's rows are located and then sorted. One that occurs almost
//! everywhere is found sooner, and already in order, by reading the text.

use std::iter::Flatten;
use std::ops::Range;
use std::vec;

use rayon::prelude::*;

use super::batch::{BATCH, Batch, check};
use super::pattern::Pattern;
use super::search::{Candidates, is_real};
use crate::index::Index;
use crate::internals::Internals;
use crate::reference::Reference;
use crate::reference::text::Text;

/// The rows, or the starts in the text, that make a job.
const JOB: u64 = 1 << 14;
/// A wave has this many jobs a thread: more even out the threads' work, fewer hold less memory.
const WAVE_JOBS: u64 = 8;
/// Locating and sorting one row takes as long as reading about this many bases of the text.
const BASES_PER_ROW: u64 = 256;

/// The strand on which a pattern matches.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Strand {
    /// The contig has the pattern.
    Forward,
    /// The contig has the pattern's reverse complement.
    Reverse,
}

/// One occurrence of a pattern. Matches are ordered by their fields, first to last.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub struct Match {
    /// The pattern's place among those given to [`Index::locate_all`]; 0 for [`Index::locate`].
    pub pattern: usize,
    /// The contig's place among [`Index::contigs`].
    pub contig: usize,
    /// The leftmost base of the match in the contig, from 0, on either strand. On a circular
    /// contig the match may go on across the origin.
    pub start: u64,
    /// Whether the pattern or its reverse complement stands there.
    pub strand: Strand,
}

impl Match {
    #[inline(always)]
    fn new(pattern: usize, reference: Reference, start: i64, reverse: bool) -> Self {
        let contig = reference.contig_at(start);
        Self {
            pattern,
            contig: contig.0 as usize,
            start: (start - reference.span(contig).start) as u64,
            strand: if reverse { Strand::Reverse } else { Strand::Forward },
        }
    }
}

impl Index {
    /// Every exact match of `pattern`, on both strands, in order of contig, start and strand. A
    /// pattern that is its own reverse complement matches twice at each place.
    ///
    /// Case is ignored, and U is T. A match never holds an N or another IUPAC letter, on either
    /// side, and never passes the end of a contig that is not circular. The empty pattern has no match.
    pub fn locate(&self, pattern: impl AsRef<[u8]>) -> Matches<'_> {
        self.locate_all(&[pattern.as_ref()])
    }

    /// [`Self::locate`] for each of `patterns` in turn. Many at once take far less time each, and
    /// use all threads of the current [rayon](https://docs.rs/rayon) pool.
    pub fn locate_all(&self, patterns: &[impl AsRef<[u8]> + Sync]) -> Matches<'_> {
        Matches {
            index: self,
            batches: patterns.par_chunks(BATCH).map(|some| Batch::search(self, some)).collect(),
            pattern: 0,
            scanned: 0,
            ready: Vec::new().into_iter().flatten(),
        }
    }
}

/// An iterator over matches, which finds them as they are asked for.
pub struct Matches<'a> {
    index: &'a Index,
    batches: Vec<Batch>,
    /// The first pattern that jobs do not yet cover, and how much of the text they do cover for it.
    pattern: usize,
    scanned: u64,
    ready: Flatten<vec::IntoIter<Vec<Match>>>,
}

enum Job {
    /// Locate the rows of these patterns, all of one batch.
    Rows(Range<usize>),
    /// Look for one pattern at these starts.
    Scan(usize, Range<u64>),
}

impl Matches<'_> {
    /// The next job, and its size.
    fn next_job(&mut self) -> Option<(Job, u64)> {
        let first = self.pattern;
        let rest = &self.batches.get(first / BATCH)?.candidates[first % BATCH..];
        let bases = self.index.reference().bases();
        let most_rows = JOB.max(bases / BASES_PER_ROW);
        let is_scanned = |found: &Candidates| found.rows.len() > most_rows && found.unread == 0;
        if is_scanned(rest.first()?) {
            let starts = self.scanned..bases.min(self.scanned + JOB);
            self.pattern += usize::from(starts.end == bases);
            self.scanned = starts.end % bases;
            return Some((Job::Scan(first, starts), JOB));
        }
        let mut size = 0;
        for candidates in rest {
            if is_scanned(candidates) || size >= JOB {
                break;
            }
            size += candidates.rows.len();
            self.pattern += 1;
        }
        Some((Job::Rows(first..self.pattern), size))
    }

    fn run(&self, job: Job) -> Vec<Match> {
        let (reference, circles) = (self.index.reference(), self.index.circles());
        let mut matches = Vec::new();
        match job {
            Job::Rows(numbers) => {
                let (batch, first) = (&self.batches[numbers.start / BATCH], numbers.start / BATCH);
                let searches: Vec<_> =
                    numbers.map(|number| batch.pattern_rows(number % BATCH)).collect();
                check(self.index, &searches, |search, start, reverse| {
                    let number = first * BATCH + search.number;
                    matches.push(Match::new(number, reference, start, reverse));
                });
                for of_one in matches.chunk_by_mut(|a, b| a.pattern == b.pattern) {
                    // Contigs are shorter than 2^31 bases, and one key sorts faster than three.
                    of_one.sort_unstable_by_key(|m| {
                        (m.contig as u64) << 32 | m.start << 1 | m.strand as u64
                    });
                }
            }
            Job::Scan(number, starts) => {
                let pattern = self.batches[number / BATCH].patterns.get(number % BATCH);
                for first in starts.step_by(32).map(|first| first as i64) {
                    let mut found = matches_of_32(reference.text, first, pattern);
                    while found != 0 {
                        let bit = found.trailing_zeros();
                        found &= found - 1;
                        let start = first + i64::from(bit / 2);
                        if is_real(reference, start, pattern.len)
                            && !circles.is_wrapped(reference.contig_at(start), start)
                        {
                            matches.push(Match::new(number, reference, start, bit % 2 == 1));
                        }
                    }
                }
            }
        }
        matches
    }

    /// Runs the next wave of jobs. `None` if there is none.
    fn refill(&mut self) -> Option<()> {
        let (job, mut size) = self.next_job()?;
        let mut jobs = vec![job];
        while size < JOB * WAVE_JOBS * rayon::current_num_threads() as u64
            && let Some((job, more)) = self.next_job()
        {
            jobs.push(job);
            size += more;
        }
        let found: Vec<Vec<Match>> = jobs.into_par_iter().map(|job| self.run(job)).collect();
        self.ready = found.into_iter().flatten();
        Some(())
    }
}

impl Iterator for Matches<'_> {
    type Item = Match;

    #[inline]
    fn next(&mut self) -> Option<Match> {
        loop {
            if let Some(found) = self.ready.next() {
                return Some(found);
            }
            self.refill()?;
        }
    }
}

/// Tries 32 starts at once. Bit `2i` says that `pattern` stands at `first + i`, and bit `2i + 1`
/// that its reverse complement does.
fn matches_of_32(text: Text, first: i64, pattern: Pattern) -> u64 {
    const EVEN_BITS: u64 = 0x5555_5555_5555_5555;
    let mut alive = u64::MAX;
    for offset in 0..pattern.len {
        let word = text.word(first + offset as i64);
        let equal_to = |base: u8| {
            let differences = word ^ (EVEN_BITS * u64::from(base));
            !(differences | differences >> 1) & EVEN_BITS
        };
        let complement = 3 - pattern.base(pattern.len - 1 - offset);
        alive &= equal_to(pattern.base(offset)) | equal_to(complement) << 1;
        if alive == 0 {
            break;
        }
    }
    alive
}
