//! The work that reads order for the next round, and what a read in doubt should try next.

use fmidx_index::internal::{AMBIGUOUS, Interval};

use super::query::Query;
use crate::gapped::context::{Context, MAX_QUERY_LEN};
use crate::gapped::mapq::constants::{DECISIVE, DOUBLING, MISMATCH};
use crate::gapped::seed::{self, Order, Seed};

/// Had a read with a bound this high a good place, the earlier passes would have found it.
const WELL_SEARCHED: i32 = 100;
/// Nor is its commonest stretch sampled, unless that is this much longer than a seed must be.
const TELLING_STRETCH: usize = 5;
/// Among foreign reads it must be one part in so many of the read, as one is if it has two differences.
const SPARED_SHARE: usize = 3;
/// That of a clipped end must have so many fifths of the score that a part needs.
const PART_FIFTHS: i32 = 4;
/// An unseen place matters only if it could be this near to the best rival seen.
const BEYOND_RIVAL: i32 = 10;
/// A margin beyond which no more seeds are wanted, whatever the bound.
const COMFORTABLE: i32 = DECISIVE + 2 * DOUBLING;
/// A stretch between Ns is examined in full if it has no more rows than this.
const TWIN_ROWS: u64 = 1000;
/// A goal that no pass reaches.
pub const WHOLE_PASS: i32 = i32::MAX / 2;

/// How much of a lead over unseen places is worth working for, at most `cap`, when the best has
/// this `lead` over those seen.
#[inline(always)]
pub fn lead_wanted(lead: Option<i32>, cap: i32) -> i32 {
    lead.map_or(cap, |lead| cap.min(lead + BEYOND_RIVAL))
}

/// How much more bound the first pass should go for, when a decisive one lacks `missing`. A
/// comfortable `margin` will do instead, to which seeds add about two thirds of their worth.
#[inline(always)]
pub fn worth_seeding(missing: i32, margin: impl FnOnce() -> i32) -> i32 {
    if missing <= 0 { 0 } else { missing.min(3 * (COMFORTABLE - margin()) / 2) }
}

/// Each entry names its query by number.
#[derive(Default)]
pub struct Plan {
    /// For exact seeds.
    pub orders: Vec<Order>,
    /// For a search scheme, with so many mismatches.
    pub schemes: Vec<(u32, u8)>,
    /// Seeds to locate.
    pub seeds: Vec<(u32, Seed)>,
    /// Room for [`Self::group_seeds`].
    grouped: Vec<(u32, Seed)>,
    slots: Vec<u32>,
}

impl Plan {
    /// How many things have been ordered.
    #[inline(always)]
    pub fn len(&self) -> usize {
        self.orders.len() + self.schemes.len() + self.seeds.len()
    }

    /// Brings each query's seeds together, in their order, by a counting sort.
    pub fn group_seeds(&mut self) {
        /// Fewer seeds are sorted sooner than the queries are counted.
        const FEW: usize = 32;
        if self.seeds.len() < FEW {
            return self.seeds.sort_by_key(|&(number, _)| number);
        }
        self.slots.clear();
        self.slots.resize(self.seeds.iter().fold(0, |most, seed| seed.0.max(most)) as usize + 1, 0);
        self.seeds.iter().for_each(|&(number, _)| self.slots[number as usize] += 1);
        self.slots.iter_mut().fold(0, |first, slot| first + std::mem::replace(slot, first));
        self.grouped.clone_from(&self.seeds);
        for seed in &self.grouped {
            let slot = &mut self.slots[seed.0 as usize];
            self.seeds[*slot as usize] = *seed;
            *slot += 1;
        }
    }

    /// Orders more `seeds` from the query's pass, if it has room for any.
    #[inline(always)]
    pub fn seed(
        &mut self,
        context: &Context<'_>,
        query: &Query,
        number: usize,
        seeds: u16,
    ) -> bool {
        let possible = query.seeds.has_room(context, &query.read);
        if possible {
            self.orders.push(Order { query: number as u32, seeds });
        }
        possible
    }

    /// Orders as many seeds as would lift the pass's bound to `goal`.
    #[inline(always)]
    pub fn seed_towards(
        &mut self,
        context: &Context<'_>,
        query: &Query,
        number: usize,
        goal: i32,
    ) -> bool {
        let seeds = (goal - query.seeds.pass().bound + MISMATCH - 1) / MISMATCH;
        self.seed(context, query, number, seeds.clamp(1, MAX_QUERY_LEN as i32) as u16)
    }

    /// Orders the next thing that could lift the bound to `goal`: a search scheme, the next pass, or
    /// after the last, a sample of the commonest stretch. False if all that has been done.
    pub fn escalate(
        &mut self,
        context: &Context<'_>,
        query: &mut Query,
        number: usize,
        goal: Option<i32>,
    ) -> bool {
        let Query { read, seeds, candidates, .. } = &*query;
        let common = seeds.repeats().common;
        if candidates.is_alone() && common.span().len() == read.len() && common.rows.len() > 1 {
            self.show_tie(query, number);
            return true;
        }
        // A clipped end must score more than a read, so much that exact seeds will find it.
        let is_part = candidates.min_score() > context.min_score(read.len());
        if !is_part
            && let Some(mismatches) =
                seed::mismatches_wanted(context, read, seeds, candidates.best_loss(), goal)
        {
            self.schemes.push((number as u32, mismatches));
            return true;
        }
        // Exact seeds can add nothing to what a scheme has said of a place's rivals.
        if seeds.searched_below() > 1 && goal.is_some() {
            return false;
        }
        // Most such ends are adapter or inserted bases, so dear seeds need a sign of a repeat.
        let stretch_score = common.span().len() as i32 * context.scoring.matched;
        let is_junk =
            is_part && goal.is_none() && stretch_score < candidates.min_score() / 5 * PART_FIFTHS;
        let is_hopeless =
            is_junk || candidates.is_stranger(context) && seeds.bound() >= WELL_SEARCHED;
        let passes = &context.limits.passes;
        if goal.is_none()
            && query.candidates.is_empty()
            && query.seeds.mirror_first_pass()
            && self.seed_towards(context, query, number, WHOLE_PASS)
        {
            return true;
        }
        let is_spared = query.candidates.is_spared(context);
        let last =
            if is_spared { 0 } else { (passes.len() - 1).saturating_sub(is_hopeless.into()) };
        while usize::from(query.seeds.pass().number) < last {
            query.seeds.start_next_pass(&query.read);
            if self.seed_towards(context, query, number, goal.unwrap_or(WHOLE_PASS)) {
                return true;
            }
        }
        let common = query.seeds.take_common();
        let mut shortest = if is_hopeless { passes[0].telling + TELLING_STRETCH } else { 1 };
        if is_spared {
            shortest = shortest.max(query.read.len() / SPARED_SHARE);
        }
        let worth_sampling = !is_junk
            && common.span().len() >= shortest
            && goal.is_none_or(|goal| query.seeds.bound() < goal);
        if worth_sampling {
            self.seeds.push((number as u32, common));
        }
        worth_sampling
    }

    /// The text holds filler for an N, which spoils seeds as a mismatch would, at no cost. So a twin
    /// of a place that covers Ns may be unseen whatever the bound: seed the longest stretch between.
    pub fn seek_twins(&mut self, context: &Context<'_>, query: &Query, number: usize) {
        let Some(best) = query.candidates.cheapest().map(|i| &query.candidates[i]) else { return };
        let (len, start) = (query.read.len(), best.diagonals(query.read.len())[0].start());
        let (mut ours, mut theirs) = (Vec::new(), Vec::new());
        query.read.codes(best.reverse, &mut ours);
        context.reference.codes(start..start + len as i64, &mut theirs);
        let (mut longest, mut from) = (0..0, 0);
        for end in 1..=len {
            if ours[end - 1] != theirs[end - 1] || ours[end - 1] == AMBIGUOUS {
                from = end;
            } else if end - from > longest.len() {
                longest = from..end;
            }
        }
        let span = if best.reverse { len - longest.end..len - longest.start } else { longest };
        if !span.is_empty() {
            let seed = seed::stretch(context, &query.read, span);
            let worth = (seed.rows.len() <= TWIN_ROWS).into();
            self.seeds.push((number as u32, Seed { worth, ..seed }));
        }
    }

    /// The whole read occurs many times, so any two of them will do to show the tie.
    fn show_tie(&mut self, query: &mut Query, number: usize) {
        let whole = query.seeds.take_common();
        let count = whole.rows.len();
        let first = query.read.tie_hash() % count;
        for row in [first, (first + count / 2) % count] {
            let rows = Interval::new(whole.rows.start.0 + row, 1);
            self.seeds.push((number as u32, Seed { rows, ..whole }));
        }
    }
}
