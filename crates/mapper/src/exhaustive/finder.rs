//! The hits of a read up to some depth, as a stream.
//!
//! Most reads have a few candidate rows, and only a batch of them keeps the memory busy: their
//! hits are worked out ahead, together. A read with many rows is a batch by itself, and its hits
//! are worked out as they are asked for, so that they need no room and a search can stop early.

use std::ops::Range;

use fmidx_index::internal::{AnyFm, Reference, Simd};
use fmidx_index::with_fm;

use super::hit::{Hit, Query, Rule, Visit};
use super::loci::LocusFinder;
use super::ungapped::{Verifier, Walk};
use crate::options::Scoring;
use crate::schemes::{Pattern, Searcher, Seed};

/// The most rows of a read whose hits are worked out ahead. More would be wasted on reads that
/// turn out to be ties.
const FEW_ROWS: u64 = 24;
/// The steps that one batch of searches may take, which bounds its memory, and one read's share
/// at depth 1. Each error more quadruples that share.
const BATCH_WORK: u32 = 1 << 18;
const READ_WORK: u32 = 1 << 10;
/// The steps after which a read that is searched alone goes on in the text, to bound its memory.
const LONE_WORK: u32 = 1 << 21;
/// The most seeds that wait for their reads' turns. Beyond that, a search is done again.
const MOST_SAVED_SEEDS: usize = 1 << 18;
/// The rows that are verified at a time grow from the first number to the second: a few may
/// settle a read, but many overlap their cache misses better.
const ROWS_AT_A_TIME: Range<usize> = 8..512;

/// What has been worked out ahead for a read.
#[derive(Clone)]
enum Saved {
    Hits(Range<usize>),
    Seeds(Range<usize>),
    Nothing,
}

pub(super) struct Finder<'a> {
    fm: AnyFm<'a>,
    simd: Simd,
    rule: Rule,
    searcher: Searcher,
    verifier: Verifier<'a>,
    loci: LocusFinder<'a>,
    /// By slot, with the depth of the search without gaps that it comes from.
    saved: Vec<(u8, Saved)>,
    saved_hits: Vec<Hit>,
    saved_seeds: Vec<Seed>,
    /// Those of the read whose hits are streaming.
    seeds: Vec<Seed>,
    hits: Vec<Hit>,
}

impl<'a> Finder<'a> {
    pub fn new(fm: AnyFm<'a>, reference: Reference<'a>, rule: Rule, scoring: Scoring) -> Self {
        Self {
            fm,
            simd: Simd::detect(),
            rule,
            searcher: Searcher::new(reference.bases()),
            verifier: Verifier::new(reference, rule, scoring),
            loci: LocusFinder::new(reference),
            saved: Vec::new(),
            saved_hits: Vec::new(),
            saved_seeds: Vec::new(),
            seeds: Vec::new(),
            hits: Vec::new(),
        }
    }

    /// Forgets the last batch, and makes room for one of `slots` reads.
    pub fn clear(&mut self, slots: usize) {
        self.saved.clear();
        self.saved.resize(slots, (0, Saved::Nothing));
        self.saved_hits.clear();
        self.saved_seeds.clear();
    }

    /// Searches ahead for the reads in `slots`. It changes no result of [`Self::each_hit`].
    pub fn prepare(&mut self, queries: &[Query], slots: &[usize], depth: u8) {
        let (depth, rule) = (self.rule.ungapped_depth(depth), self.rule);
        let work_cap = (READ_WORK << (2 * depth.saturating_sub(1))).min(BATCH_WORK);
        for slots in slots.chunks((BATCH_WORK / work_cap) as usize) {
            let query = |pattern: u32| &queries[slots[pattern as usize]];
            let patterns = slots.iter().map(|&slot| pattern(&queries[slot], rule, depth, work_cap));
            with_fm!(self.fm, fm => self.simd.run(#[inline(always)] || {
                self.searcher.search(&fm, patterns);
                for (pattern, &slot) in slots.iter().enumerate() {
                    self.saved[slot] = (depth, self.save(pattern, &queries[slot]));
                }
                self.verifier.verify(&fm, depth, query, #[inline(always)] |pattern, hit| {
                    if let (_, Saved::Hits(hits)) = &mut self.saved[slots[pattern as usize]] {
                        let next = self.saved_hits.len();
                        *hits = next - hits.len()..next + 1;
                        self.saved_hits.push(hit);
                    }
                });
            }));
        }
    }

    /// Hands a pattern's rows to the verifier if they are few, or else saves its seeds.
    #[inline(always)]
    fn save(&mut self, pattern: usize, query: &Query) -> Saved {
        let (seeds, first) = (self.searcher.seeds(pattern), self.saved_seeds.len());
        if query.codes.is_empty() {
            Saved::Hits(0..0)
        } else if self.searcher.capped(pattern) {
            Saved::Nothing
        } else if seeds.iter().map(|seed| seed.rows.len()).sum::<u64>() <= FEW_ROWS {
            for seed in seeds {
                self.verifier.add(&mut Walk::new(seed, query), usize::MAX);
            }
            Saved::Hits(0..0)
        } else if first + seeds.len() <= MOST_SAVED_SEEDS {
            self.saved_seeds.extend_from_slice(seeds);
            Saved::Seeds(first..self.saved_seeds.len())
        } else {
            Saved::Nothing
        }
    }

    /// All hits of a read up to `depth`, if they have been worked out ahead.
    pub fn prepared(&self, slot: usize, depth: u8) -> Option<&[Hit]> {
        match &self.saved[slot] {
            (saved, Saved::Hits(hits)) if *saved == depth => Some(&self.saved_hits[hits.clone()]),
            _ => None,
        }
    }

    /// Shows `visit` each hit of a read up to `depth`, once, and always in the same order.
    pub fn each_hit(&mut self, query: &Query, depth: u8, visit: Visit<Hit>) {
        if query.codes.is_empty() {
            return;
        }
        let ungapped = self.rule.ungapped_depth(depth);
        let wants_more = match self.prepared(query.slot, ungapped) {
            Some(hits) => visit(hits, if ungapped < depth { 1 } else { 0 }),
            None => self.stream(query, ungapped, visit),
        };
        if wants_more && ungapped < depth {
            with_fm!(self.fm, fm => self.simd.run(#[inline(always)] || {
                self.loci.each_inexact(&fm, &mut self.searcher, query, depth, visit);
            }));
        }
    }

    /// The hits without gaps, from the seeds with the fewest errors first. Returns whether `visit`
    /// wants more.
    fn stream(&mut self, query: &Query, depth: u8, visit: Visit<Hit>) -> bool {
        with_fm!(self.fm, fm => self.simd.run(#[inline(always)] || {
            self.seeds.clear();
            match self.saved[query.slot].clone() {
                (saved, Saved::Seeds(seeds)) if saved == depth => {
                    self.seeds.extend_from_slice(&self.saved_seeds[seeds]);
                }
                _ => {
                    self.searcher.search(&fm, [pattern(query, self.rule, depth, LONE_WORK)]);
                    self.seeds.extend_from_slice(self.searcher.seeds(0));
                }
            }
            self.seeds.sort_by_key(|seed| seed.errors);
            let mut seeds = self.seeds.iter().map(|seed| (seed.errors, Walk::new(seed, query)));
            let (mut current, mut rows) = (seeds.next(), ROWS_AT_A_TIME.start);
            while current.is_some() {
                while let Some((_, walk)) = &mut current && self.verifier.waiting() < rows {
                    self.verifier.add(walk, rows - self.verifier.waiting());
                    if walk.is_done() {
                        current = seeds.next();
                    }
                }
                self.hits.clear();
                self.verifier.verify(&fm, depth, |_| query, |_, hit| self.hits.push(hit));
                if !visit(&self.hits, current.as_ref().map_or(0, |&(errors, _)| errors)) {
                    return false;
                }
                rows = (4 * rows).min(ROWS_AT_A_TIME.end);
            }
            true
        }))
    }
}

#[inline(always)]
fn pattern(query: &Query, rule: Rule, errors: u8, work_cap: u32) -> Pattern<'_> {
    Pattern { codes: &query.codes[..query.codes.len().min(rule.seed_len)], errors, work_cap }
}
