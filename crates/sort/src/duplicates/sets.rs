//! The pass over sorted signatures, in which each is a duplicate or not by the one before it.

use super::metrics::Metrics;
use super::optical;
use super::signature::{Kind, Signature};
use super::verdicts::Verdicts;

/// Picard looks for no optical duplicates in a larger set. Here that bounds the memory.
const MAX_OPTICAL_SET: usize = 300_000;

pub(super) struct Sets {
    optical_distance: u32,
    previous: Option<Signature>,
    /// The set of pairs that is going by: its size, and its first members, the kept one leading.
    size: u64,
    members: Vec<Signature>,
    verdicts: Verdicts,
    metrics: Metrics,
}

impl Sets {
    pub fn new(optical_distance: u32, verdicts: Verdicts, metrics: Metrics) -> Self {
        Self { optical_distance, previous: None, size: 0, members: Vec::new(), verdicts, metrics }
    }

    #[inline]
    pub fn next(&mut self, signature: &Signature) {
        let previous = self.previous.replace(*signature);
        match signature.kind() {
            Kind::Note => {}
            // What came before at this end is a pair, or a better single read.
            Kind::Single => {
                if previous.is_some_and(|previous| previous.shares_an_end(signature)) {
                    self.verdicts.set_duplicate(signature.fragment());
                    self.metrics.library(signature.library()).unpaired_duplicates += 1;
                }
            }
            Kind::Pair => {
                if previous.is_some_and(|previous| previous.shares_both_ends(signature)) {
                    self.verdicts.set_duplicate(signature.fragment());
                    self.metrics.library(signature.library()).pair_duplicates += 1;
                } else {
                    self.end_set();
                }
                self.size += 1;
                if self.members.len() < MAX_OPTICAL_SET {
                    self.members.push(*signature);
                }
            }
        }
    }

    fn end_set(&mut self) {
        let Some(kept) = self.members.first() else { return };
        let mut count = 0;
        if self.optical_distance > 0 && (2..=MAX_OPTICAL_SET as u64).contains(&self.size) {
            let locations = self.members.iter().map(Signature::location);
            for member in optical::duplicates(locations, self.optical_distance) {
                self.verdicts.set_optical(self.members[member].fragment());
                count += 1;
            }
            self.metrics.library(kept.library()).optical_duplicates += count;
        }
        self.metrics.count_set(self.size, count);
        self.size = 0;
        self.members.clear();
    }

    pub fn finish(mut self) -> (Verdicts, Metrics) {
        self.end_set();
        self.metrics.keep_libraries_with_reads();
        (self.verdicts, self.metrics)
    }
}
