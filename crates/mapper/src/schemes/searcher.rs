//! The state of a batch of searches, which [`super::mismatches`] and [`super::edits`] run.

use fmidx_index::internal::{AMBIGUOUS, BiInterval};

use super::plan::{MAX_SPAN, Plans};
use super::seed::{Pattern, Seed};

/// A string of the text that one search without gaps has matched so far.
#[derive(Clone, Copy, Default)]
pub(super) struct Branch {
    /// Turned so that the next step extends it to the left. The complement is right only if the
    /// search is still to turn.
    pub(super) matched: BiInterval,
    pub(super) step: u32,
    pub(super) pattern: u16,
    pub(super) errors: u8,
    /// What they cost together, if the caller gives them costs.
    pub(super) cost: u8,
}

impl Branch {
    #[inline(always)]
    pub(super) fn with_mismatch(self, cost: u8) -> Self {
        Self { errors: self.errors + 1, cost: self.cost.saturating_add(cost), ..self }
    }
}

/// A pattern's share of a batch.
#[derive(Clone, Copy)]
pub(super) struct Progress {
    /// Where its codes begin in [`Searcher::codes`].
    pub(super) codes: u32,
    pub(super) work: u32,
    pub(super) work_cap: u32,
}

/// Searches batches of patterns, and holds the last batch's seeds.
pub(crate) struct Searcher {
    pub(super) plans: Plans,
    /// For each pattern its codes backwards, then their complements forwards.
    pub(super) codes: Vec<u8>,
    pub(super) progress: Vec<Progress>,
    pub(super) branches: Vec<Branch>,
    pub(super) next_branches: Vec<Branch>,
    /// The seeds in the order that they were found, and then grouped by pattern.
    pub(super) found: Vec<Seed>,
    seeds: Vec<Seed>,
    seed_starts: Vec<u32>,
}

impl Searcher {
    /// For an index whose forward strand has `bases`.
    pub fn new(bases: u64) -> Self {
        Self {
            plans: Plans::new(bases),
            codes: Vec::new(),
            progress: Vec::new(),
            branches: Vec::new(),
            next_branches: Vec::new(),
            found: Vec::new(),
            seeds: Vec::new(),
            seed_starts: Vec::new(),
        }
    }

    /// Every place within the pattern's errors, on either strand, is among these seeds' rows. They
    /// depend on the pattern and the text alone: not on the batch, nor on how the index is stored.
    #[inline(always)]
    pub fn seeds(&self, pattern: usize) -> &[Seed] {
        &self.seeds[self.seed_starts[pattern] as usize..self.seed_starts[pattern + 1] as usize]
    }

    /// Whether the pattern passed its cap. Its seeds still miss nothing, but may have many rows.
    #[inline(always)]
    pub fn capped(&self, pattern: usize) -> bool {
        self.progress[pattern].work > self.progress[pattern].work_cap
    }

    pub(super) fn clear(&mut self) {
        self.codes.clear();
        self.progress.clear();
        self.found.clear();
    }

    /// Adds a pattern to the batch, and returns the length that is searched.
    #[inline(always)]
    pub(super) fn add(&mut self, pattern: &Pattern) -> usize {
        let codes = &pattern.codes[..pattern.codes.len().min(MAX_SPAN)];
        let first = self.codes.len() as u32;
        self.progress.push(Progress { codes: first, work: 0, work_cap: pattern.work_cap });
        self.codes.extend(codes.iter().rev());
        self.codes.extend(codes.iter().map(|&code| if code < AMBIGUOUS { 3 - code } else { code }));
        codes.len()
    }

    /// A counting sort, which keeps each pattern's seeds in the order that they were found.
    pub(super) fn group_seeds(&mut self) {
        self.seed_starts.clear();
        self.seed_starts.resize(self.progress.len() + 2, 0);
        for seed in &self.found {
            self.seed_starts[seed.pattern as usize + 2] += 1;
        }
        for pattern in 2..self.seed_starts.len() {
            self.seed_starts[pattern] += self.seed_starts[pattern - 1];
        }
        self.seeds.resize(self.found.len(), Seed::default());
        for seed in &self.found {
            let slot = &mut self.seed_starts[seed.pattern as usize + 1];
            self.seeds[*slot as usize] = *seed;
            *slot += 1;
        }
    }
}
