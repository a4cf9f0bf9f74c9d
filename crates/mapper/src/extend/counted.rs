//! Rivals whose fit is known, and whose position is not.

use super::candidate::Candidate;
use crate::mapq::Fit;

/// Each fit, and how many places have it that are no candidates.
#[derive(Default)]
pub struct CountedRivals(Vec<(Fit, i64)>);

impl CountedRivals {
    #[inline(always)]
    pub fn clear(&mut self) {
        self.0.clear();
    }

    /// Adds `places` that have this `fit`. All that have it must be added in the end, so the
    /// `candidates` that have it are among them, and are taken off.
    pub(super) fn add(&mut self, fit: Fit, places: u64, candidates: &[Candidate]) {
        match self.0.iter_mut().find(|(known, _)| *known == fit) {
            Some((_, count)) => *count += places as i64,
            None => {
                let located = candidates.iter().filter(|known| known.fit == fit).count();
                self.0.push((fit, places as i64 - located as i64));
            }
        }
    }

    /// Each fit that any of them has, and how many do.
    #[inline(always)]
    pub fn groups(&self) -> impl Iterator<Item = (&Fit, usize)> {
        self.0.iter().filter(|(_, count)| *count > 0).map(|(fit, count)| (fit, *count as usize))
    }

    #[inline(always)]
    pub(super) fn fits(&self) -> impl Iterator<Item = &Fit> {
        self.groups().map(|(fit, _)| fit)
    }
}
