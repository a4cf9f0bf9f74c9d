//! How often each pattern occurs, at a cost that does not grow with the answer.

use rayon::prelude::*;

use super::batch::{BATCH, Batch, check};
use super::phantoms;
use super::search::Claim;
use crate::index::Index;
use crate::internals::Internals;
use crate::with_fm;

/// Up to this many rows are always checked one by one: it costs less than a place in the table of
/// [`phantoms`].
const FEW_ROWS: u64 = 4;
/// The time of an LF step, in starts that [`phantoms`] reads.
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

        let mut frequent: Vec<Claim> = (0..patterns.len())
            .filter(|&number| counts[number] > FEW_ROWS)
            .map(|number| Claim { number, ..batches[number / BATCH].claim(number % BATCH) })
            .collect();
        frequent.sort_by_key(|claim| claim.pattern.len);
        for claims in frequent.chunk_by(|a, b| a.pattern.len == b.pattern.len) {
            for (claim, phantoms) in claims.iter().zip(self.count_phantoms(claims)) {
                counts[claim.number] = counts[claim.number].saturating_sub(phantoms);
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
                0..=FEW_ROWS => rare.push(batch.claim(number)),
                rows => *count = rows,
            }
        }
        check(self, &rare, |claim, _, _| counts[claim.number] += 1);
        batch
    }

    /// The phantoms of patterns of one length, by whichever way is less work.
    fn count_phantoms(&self, claims: &[Claim]) -> Vec<u64> {
        let rows = |claim: &Claim| claim.candidates.rows.len();
        let steps_a_row = with_fm!(self.fm(), fm => fm.sample_rate / 2 + 2);
        let steps =
            claims.iter().map(rows).fold(0, u64::saturating_add).saturating_mul(steps_a_row);
        let (reference, len) = ((self.reference(), self.circles()), claims[0].pattern.len);
        let are_searched = claims.iter().all(|claim| claim.candidates.unread == 0);
        if are_searched
            && phantoms::reads_at_most(reference, len, steps.saturating_mul(STARTS_PER_STEP))
        {
            let patterns: Vec<_> = claims.iter().map(|claim| claim.pattern).collect();
            return phantoms::count(reference, &patterns);
        }
        let mut phantoms: Vec<u64> = claims.iter().map(rows).collect();
        claims.par_chunks(BATCH).zip(phantoms.par_chunks_mut(BATCH)).for_each(|(claims, left)| {
            let claims: Vec<Claim> =
                claims.iter().zip(0..).map(|(&claim, number)| Claim { number, ..claim }).collect();
            check(self, &claims, |claim, _, _| left[claim.number] -= 1);
        });
        phantoms
    }
}
