//! The hits of a read up to some depth, as a stream.
//!
//! Most reads have a few candidate rows, and only a batch of them keeps the memory busy: their
//! hits are worked out ahead, together. A read with many rows is a batch by itself, and its hits
//! are worked out as they are asked for, so that they need no room and a search can stop early.
//! If only its hits in some windows are wanted, and those are small, they are scanned instead.

use std::ops::Range;
use std::slice::from_ref;

use fmidx_index::internal::{AnyFm, Internals, Simd};
use fmidx_index::{Index, with_fm};

use super::hit::{Cost, Hit, LowerBound, Query, Rule, Visit, Windows, starts_in};
use super::loci::LocusFinder;
use super::ungapped::{RowCursor, Verifier};
use crate::options::Scoring;
use crate::schemes::{Pattern, Searcher, Seed};

/// The most rows of a read whose hits are worked out ahead. More would be wasted on reads that
/// turn out to be ties.
pub(super) const FEW_ROWS: u64 = 24;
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
/// How many starts are tried in the time that one row is located and checked.
const STARTS_PER_ROW: u64 = 8;
/// The starts that are scanned at a time, which bounds the hits that are held.
const STARTS_AT_A_TIME: usize = 1 << 12;
/// The equal hits in the first round of a read with N. Each round then doubles their number.
/// It is above [`FEW_ROWS`], as hits that are worked out ahead are all of one round.
const FIRST_ROUND: u64 = if cfg!(test) { 1 << 5 } else { 1 << 12 };

/// What has been worked out ahead for a read.
#[derive(Clone)]
enum Saved {
    Hits(Range<usize>),
    Seeds(Range<usize>),
    Nothing,
}

/// The seeds of one read, with the fewest errors first.
#[derive(Default)]
struct ReadSeeds {
    /// The read's slot, and the depth of its search.
    owner: Option<(usize, u8)>,
    seeds: Vec<Seed>,
}

pub(super) struct Finder<'a> {
    fm: AnyFm<'a>,
    simd: Simd,
    pub rule: Rule,
    bases: u64,
    searcher: Searcher,
    verifier: Verifier<'a>,
    loci: LocusFinder<'a>,
    /// By slot, with the depth of the search without gaps that it comes from.
    saved: Vec<(u8, Saved)>,
    saved_hits: Vec<Hit>,
    saved_seeds: Vec<Seed>,
    /// Those of the last read to stream from an even slot, and from an odd one.
    seeds: [ReadSeeds; 2],
    hits: Vec<Hit>,
}

impl<'a> Finder<'a> {
    pub fn new(index: &'a Index, rule: Rule, scoring: Scoring) -> Self {
        let (reference, circles) = (index.reference(), index.circles());
        Self {
            fm: index.fm(),
            simd: Simd::detect(),
            rule,
            bases: reference.bases(),
            searcher: Searcher::new(reference.bases()),
            verifier: Verifier::new(reference, circles, rule, scoring),
            loci: LocusFinder::new(reference, circles),
            saved: Vec::new(),
            saved_hits: Vec::new(),
            saved_seeds: Vec::new(),
            seeds: Default::default(),
            hits: Vec::new(),
        }
    }

    /// Forgets the last batch, and makes room for one of `slots` reads.
    pub fn clear(&mut self, slots: usize) {
        self.saved.clear();
        self.saved.resize(slots, (0, Saved::Nothing));
        self.saved_hits.clear();
        self.saved_seeds.clear();
        self.seeds.iter_mut().for_each(|seeds| seeds.owner = None);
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
                self.verifier.add(&mut RowCursor::new(seed, query), usize::MAX);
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

    /// Roughly how many rows it takes to list a read's hits up to `depth`.
    pub fn abundance(&mut self, query: &Query, depth: u8) -> u64 {
        let ungapped = self.rule.ungapped_depth(depth);
        // A search with gaps cannot be sized up without running it. By chance, each edit makes up
        // for about three bases.
        let exact_bases = query.codes.len().saturating_sub(3 * usize::from(depth)).min(31);
        let gapped = if ungapped < depth { (2 * self.bases) >> (2 * exact_bases) } else { 0 };
        gapped
            + match self.prepared(query.slot, ungapped) {
                Some(hits) => hits.len() as u64,
                None => self.seeds_of(query, ungapped).iter().map(|seed| seed.rows.len()).sum(),
            }
    }

    /// The cost of a read's best hit, if it has any.
    pub fn best_cost(&mut self, query: &Query) -> Option<Cost> {
        let least = self.rule.least_cost(query);
        (least.stratum..=self.rule.errors).find_map(|depth| {
            let mut best = None;
            self.search(query, depth, None, &mut |hits, _| {
                best = hits.iter().map(|hit| hit.cost).chain(best).min();
                best != Some(least)
            });
            best
        })
    }

    /// Shows `visit` each hit of a read up to `depth`, once, and always in the same order.
    pub fn each_hit(&mut self, query: &Query, depth: u8, visit: Visit<Hit>) {
        let least = self.rule.least_cost(query);
        if least == Cost::default() || self.prepared(query.slot, depth).is_some() {
            self.search(query, depth, None, visit);
        } else if least.stratum <= depth
            && self.in_rounds(query, least, visit)
            && least.stratum < depth
        {
            let next = LowerBound::Stratum(least.stratum + 1);
            _ = visit(&[], next)
                && self.search(query, depth, None, &mut |hits, lower_bound| {
                    let mut later = hits.iter().filter(|hit| hit.cost.stratum > least.stratum);
                    later.all(|hit| visit(from_ref(hit), next)) && visit(&[], lower_bound)
                });
        }
    }

    /// The lowest stratum of a read with N. It has no exact match to settle it, and a trimmer may
    /// have left so little else that it fits everywhere.
    fn in_rounds(&mut self, query: &Query, least: Cost, visit: Visit<Hit>) -> bool {
        let (lower_bound, mut round, mut shown) = (LowerBound::Stratum(least.stratum), 0, 0);
        self.search(query, least.stratum, None, &mut |hits, _| {
            hits.iter().all(|&hit| {
                if hit.cost != least {
                    return visit(&[hit], lower_bound);
                }
                shown += 1;
                let (hit, is_last) = (Hit { round, ..hit }, shown == FIRST_ROUND << round);
                round += u8::from(is_last);
                visit(&[hit], if is_last { LowerBound::Drawn(least) } else { lower_bound })
            })
        })
    }

    /// Shows `visit` each hit up to `depth`, and returns whether it wants more. Given `windows`, it
    /// may leave out the hits outside them, and those near their edges are not to be trusted.
    pub fn search(
        &mut self,
        query: &Query,
        depth: u8,
        windows: Option<&Windows>,
        visit: Visit<Hit>,
    ) -> bool {
        if query.codes.is_empty() {
            return true;
        }
        let ungapped = self.rule.ungapped_depth(depth);
        let wants_more = if let Some(hits) = self.prepared(query.slot, ungapped) {
            visit(hits, LowerBound::Stratum(u8::from(ungapped < depth)))
        } else if let Some(windows) = windows
            && starts_in(windows) / STARTS_PER_ROW < self.abundance(query, ungapped)
        {
            self.scan(query, ungapped, windows, visit)
        } else {
            self.stream(query, ungapped, visit)
        };
        if !wants_more || ungapped == depth {
            return wants_more;
        }
        with_fm!(self.fm, fm => self.simd.run(#[inline(always)] || {
            self.loci.each_inexact(&fm, &mut self.searcher, query, depth, windows, visit)
        }))
    }

    /// The hits without gaps that start in `windows`. Returns whether `visit` wants more.
    fn scan(&mut self, query: &Query, depth: u8, windows: &Windows, visit: Visit<Hit>) -> bool {
        self.simd.run(
            #[inline(always)]
            || {
                for reverse in [false, true].into_iter().filter(|&reverse| query.allows(reverse)) {
                    for window in &windows[usize::from(reverse)] {
                        for start in window.clone().step_by(STARTS_AT_A_TIME) {
                            let starts = start..window.end.min(start + STARTS_AT_A_TIME as i64);
                            self.hits.clear();
                            self.verifier.scan(query, starts, reverse, depth, &mut self.hits);
                            if !visit(&self.hits, LowerBound::Stratum(0)) {
                                return false;
                            }
                        }
                    }
                }
                true
            },
        )
    }

    /// The seeds of a search without gaps, which is run unless they are at hand.
    fn seeds_of(&mut self, query: &Query, depth: u8) -> &[Seed] {
        let ReadSeeds { owner, seeds } = &mut self.seeds[query.slot % 2];
        if owner.replace((query.slot, depth)) != *owner {
            seeds.clear();
            match self.saved[query.slot].clone() {
                _ if query.codes.is_empty() => {}
                (saved, Saved::Seeds(range)) if saved == depth => {
                    seeds.extend_from_slice(&self.saved_seeds[range]);
                }
                _ => with_fm!(self.fm, fm => self.simd.run(#[inline(always)] || {
                    self.searcher.search(&fm, [pattern(query, self.rule, depth, LONE_WORK)]);
                    seeds.extend_from_slice(self.searcher.seeds(0));
                })),
            }
            seeds.sort_by_key(|seed| seed.errors);
        }
        seeds
    }

    /// The hits without gaps, from the seeds with the fewest errors first. Returns whether `visit`
    /// wants more.
    fn stream(&mut self, query: &Query, depth: u8, visit: Visit<Hit>) -> bool {
        self.seeds_of(query, depth);
        with_fm!(self.fm, fm => self.simd.run(#[inline(always)] || {
            let seeds = self.seeds[query.slot % 2].seeds.iter();
            let mut seeds = seeds.map(|seed| (seed.errors, RowCursor::new(seed, query)));
            let (mut current, mut rows) = (seeds.next(), ROWS_AT_A_TIME.start);
            while current.is_some() {
                while let Some((_, cursor)) = &mut current && self.verifier.waiting() < rows {
                    self.verifier.add(cursor, rows - self.verifier.waiting());
                    if cursor.is_done() {
                        current = seeds.next();
                    }
                }
                self.hits.clear();
                self.verifier.verify(&fm, depth, |_| query, |_, hit| self.hits.push(hit));
                let errors = current.as_ref().map_or(0, |&(errors, _)| errors);
                if !visit(&self.hits, LowerBound::Stratum(errors)) {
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
