//! Patterns that are searched together, on whichever layout the index has.

use super::pattern::Patterns;
use super::search::{self, Candidates, PatternRows};
use crate::index::Index;
use crate::internals::Internals;
use crate::machine::cpu::Simd;
use crate::reference::circles::WRAP;
use crate::with_fm;

/// The patterns that one thread searches together: enough to hide the misses of the last steps,
/// which few patterns reach, and few enough to stay in cache.
pub(super) const BATCH: usize = 1024;

/// Patterns that have been searched.
pub(super) struct Batch {
    pub patterns: Patterns,
    pub candidates: Vec<Candidates>,
}

impl Batch {
    pub fn search(index: &Index, patterns: &[impl AsRef<[u8]>]) -> Self {
        // A longer pattern matches nowhere, or a longer search might leave a circle's wrap.
        let (longest, most_searched) = match index.circles().is_empty() {
            true => (index.reference().bases() as usize, usize::MAX),
            false => (usize::MAX, WRAP as usize),
        };
        with_fm!(index.fm(), fm => Simd::detect().run(#[inline(always)] || {
            let patterns = Patterns::new(patterns, longest);
            let converted = index.is_bisulfite().then(|| patterns.converted());
            let candidates = search::search_all(&fm, converted.as_ref().unwrap_or(&patterns), most_searched);
            Self { candidates, patterns }
        }))
    }

    pub fn pattern_rows(&self, number: usize) -> PatternRows<'_> {
        PatternRows {
            number,
            pattern: self.patterns.get(number),
            candidates: self.candidates[number],
        }
    }
}

/// [`search::check_all`], on the index's layout.
pub(super) fn check(
    index: &Index,
    searches: &[PatternRows],
    real: impl FnMut(&PatternRows, i64, bool),
) {
    with_fm!(index.fm(), fm => Simd::detect().run(#[inline(always)] || {
        search::check_all(&fm, index.reference(), index.circles(), searches, real)
    }))
}
