//! Exact matches of patterns: the public face of the index.
//!
//! The text holds both strands, so one backward search finds both ([`search`]). But the text also
//! holds filler and runs from one contig into the next, so not every row is a real match. Either
//! each row is located and checked, or, to [`count`] many, the [`phantoms`] are counted instead.

mod count;
mod locate;
mod pattern;
mod phantoms;
mod search;
#[cfg(test)]
mod tests;

pub use self::locate::{Match, Matches, Strand};
use self::pattern::Patterns;
use self::search::{Candidates, Claim};
use crate::cpu::Simd;
use crate::index::Internals;
use crate::{Index, with_fm};

/// The patterns that one thread searches together: enough to hide the misses of the last steps,
/// which few patterns reach, and few enough to stay in cache.
const BATCH: usize = 1024;

/// Patterns that have been searched.
struct Batch {
    patterns: Patterns,
    candidates: Vec<Candidates>,
}

impl Batch {
    fn search(index: &Index, patterns: &[impl AsRef<[u8]>]) -> Self {
        let longest = index.reference().bases() as usize;
        with_fm!(index.fm(), fm => Simd::detect().run(#[inline(always)] || {
            let patterns = Patterns::new(patterns, longest);
            Self { candidates: search::search_all(&fm, &patterns), patterns }
        }))
    }

    fn claim(&self, number: usize) -> Claim<'_> {
        Claim { number, pattern: self.patterns.get(number), candidates: self.candidates[number] }
    }
}

/// [`search::check_all`], on the index's layout.
fn check(index: &Index, claims: &[Claim], real: impl FnMut(&Claim, i64, bool)) {
    with_fm!(index.fm(), fm => Simd::detect().run(#[inline(always)] || {
        search::check_all(&fm, index.reference(), claims, real)
    }))
}
