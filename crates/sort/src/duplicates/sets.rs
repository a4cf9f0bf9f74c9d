//! The pass over sorted signatures, in which each is a duplicate or not by the one before it.

use super::metrics::Metrics;
use super::optical;
use super::rules::{Marking, Removal};
use super::signature::{Kind, Signature};
use super::verdicts::Verdicts;

/// Picard looks for no optical duplicates in a larger set. Here that bounds the memory.
const MAX_OPTICAL_SET: usize = 300_000;

pub(super) struct Sets<'a> {
    rules: &'a Marking,
    verdicts: &'a Verdicts,
    previous: Option<Signature>,
    /// The current pairs that share both ends.
    pairs: Set,
    /// All reads at the current end, if single reads are searched for optical duplicates.
    reads: Set,
    metrics: Metrics,
}

#[derive(Default)]
struct Set {
    size: usize,
    /// Up to [`MAX_OPTICAL_SET`] of them, in sorted order.
    members: Vec<Signature>,
}

impl Set {
    fn push(&mut self, signature: &Signature) {
        self.size += 1;
        if self.size <= MAX_OPTICAL_SET {
            self.members.push(*signature);
        }
    }

    fn clear(&mut self) {
        self.size = 0;
        self.members.clear();
    }

    fn optical_duplicates(&self, distance: u32) -> Vec<Signature> {
        if distance == 0 || !(2..=MAX_OPTICAL_SET).contains(&self.size) {
            return Vec::new();
        }
        let points = self.members.iter().map(Signature::point);
        optical::duplicates(points, distance).map(|member| self.members[member]).collect()
    }
}

impl<'a> Sets<'a> {
    pub fn new(rules: &'a Marking, verdicts: &'a Verdicts) -> Self {
        let (pairs, reads, metrics) = Default::default();
        Self { rules, verdicts, previous: None, pairs, reads, metrics }
    }

    #[inline]
    pub fn next(&mut self, signature: &Signature) {
        let previous = self.previous.replace(*signature);
        let shares_an_end = previous.is_some_and(|previous| previous.shares_an_end(signature));
        // Picard's metrics have no column for optical single reads, so only removal needs them.
        if self.rules.removal == Removal::Optical {
            if !shares_an_end {
                self.close_reads();
            }
            self.reads.push(signature);
        }
        match signature.kind() {
            Kind::UpperEndOfPair => {}
            // What came before at this end is a pair, or a better single read.
            Kind::Single => {
                if shares_an_end {
                    self.verdicts.set_duplicate(signature.fragment());
                    self.metrics.library(signature.library()).unpaired_duplicates += 1;
                }
            }
            Kind::Pair => {
                if previous.is_some_and(|previous| previous.shares_both_ends(signature)) {
                    self.verdicts.set_duplicate(signature.fragment());
                    self.metrics.library(signature.library()).pair_duplicates += 1;
                } else {
                    self.close_pairs();
                }
                self.pairs.push(signature);
            }
        }
    }

    fn close_pairs(&mut self) {
        let Some(kept) = self.pairs.members.first() else { return };
        let optical = self.pairs.optical_duplicates(self.rules.optical_distance);
        optical.iter().for_each(|pair| self.verdicts.set_optical(pair.fragment()));
        self.metrics.library(kept.library()).optical_duplicates += optical.len() as u64;
        self.metrics.count_set(self.pairs.size as u64, optical.len() as u64);
        self.pairs.clear();
    }

    /// A single read is optical if it lies beside a pair with its end, or a better single read.
    fn close_reads(&mut self) {
        let is_single = |read: &&Signature| read.kind() == Kind::Single;
        if self.reads.members.last().filter(is_single).is_some() {
            let optical = self.reads.optical_duplicates(self.rules.optical_distance);
            for read in optical.iter().filter(is_single) {
                self.verdicts.set_optical(read.fragment());
            }
        }
        self.reads.clear();
    }

    /// The counts of the duplicates that were found.
    pub fn finish(mut self) -> Metrics {
        self.close_pairs();
        self.close_reads();
        self.metrics
    }
}
