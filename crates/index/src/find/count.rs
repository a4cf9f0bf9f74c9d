//! How often each pattern occurs, at a cost that does not grow with the answer.

use rayon::prelude::*;

use super::batch::{BATCH, Batch, check};
use super::false_matches;
use super::search::PatternRows;
use crate::index::Index;
use crate::internals::Internals;
use crate::with_fm;

/// Up to this many rows are always checked one by one: it costs less than a place in the table of
/// [`false_matches`].
const FEW_ROWS: u64 = 4;
/// The time of an LF step, in starts that [`false_matches`] reads.
const STARTS_PER_STEP: u64 = 2;

impl Index {
    /// The number of matches that [`Self::locate`] would give, found without listing them.
    pub fn count(&self, pattern: impl AsRef<[u8]>) -> u64 {
        self.count_all(&[pattern.as_ref()])[0]
    }

    /// [`Self::count`] for each of `patterns`. Many at once take far less time each, and use all
    /// threads of the current [rayon](https://docs.rs/rayon) pool.
    pub fn count_all(&self, patterns: &[impl AsRef<[u8]> + Sync]) -> Vec<u64> {
        let mut counts = vec![0; patterns.len()];
        if self.is_bisulfite() {
            // Its rows do not tell C from T, so each has to be looked at.
            self.locate_all(patterns).for_each(|found| counts[found.pattern] += 1);
            return counts;
        }
        let work = patterns.par_chunks(BATCH).zip(counts.par_chunks_mut(BATCH));
        let batches: Vec<Batch> =
            work.map(|(patterns, counts)| self.count_rare(patterns, counts)).collect();

        let mut frequent: Vec<PatternRows> = (0..patterns.len())
            .filter(|&number| counts[number] > FEW_ROWS)
            .map(|number| PatternRows {
                number,
                ..batches[number / BATCH].pattern_rows(number % BATCH)
            })
            .collect();
        frequent.sort_by_key(|search| search.pattern.len);
        for searches in frequent.chunk_by(|a, b| a.pattern.len == b.pattern.len) {
            for (search, false_matches) in searches.iter().zip(self.count_false_matches(searches)) {
                counts[search.number] = counts[search.number].saturating_sub(false_matches);
            }
        }
        counts
    }

    /// Counts the matches of patterns with [`FEW_ROWS`], and only the rows of the others.
    fn count_rare(&self, patterns: &[impl AsRef<[u8]>], counts: &mut [u64]) -> Batch {
        let batch = Batch::search(self, patterns);
        let mut rare = Vec::with_capacity(patterns.len());
        for (number, count) in counts.iter_mut().enumerate() {
            match batch.candidates[number].rows.len() {
                0..=FEW_ROWS => rare.push(batch.pattern_rows(number)),
                rows => *count = rows,
            }
        }
        check(self, &rare, |search, _, _| counts[search.number] += 1);
        batch
    }

    /// The false matches of patterns of one length, by whichever way is less work.
    fn count_false_matches(&self, searches: &[PatternRows]) -> Vec<u64> {
        let rows = |search: &PatternRows| search.candidates.rows.len();
        let steps_a_row = with_fm!(self.fm(), fm => fm.sample_rate / 2 + 2);
        let steps =
            searches.iter().map(rows).fold(0, u64::saturating_add).saturating_mul(steps_a_row);
        let (reference, circles, len) = (self.reference(), self.circles(), searches[0].pattern.len);
        let are_searched = searches.iter().all(|search| search.candidates.unread == 0);
        if are_searched
            && false_matches::reads_at_most(
                reference,
                circles,
                len,
                steps.saturating_mul(STARTS_PER_STEP),
            )
        {
            let patterns: Vec<_> = searches.iter().map(|search| search.pattern).collect();
            return false_matches::count(reference, circles, &patterns);
        }
        let mut false_matches: Vec<u64> = searches.iter().map(rows).collect();
        searches.par_chunks(BATCH).zip(false_matches.par_chunks_mut(BATCH)).for_each(
            |(searches, left)| {
                let searches: Vec<PatternRows> = searches
                    .iter()
                    .zip(0..)
                    .map(|(&search, number)| PatternRows { number, ..search })
                    .collect();
                check(self, &searches, |search, _, _| left[search.number] -= 1);
            },
        );
        false_matches
    }
}
