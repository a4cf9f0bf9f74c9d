//! The work that reads have asked for, to be done in the next round.

use fmidx_index::internal::{AMBIGUOUS, Interval};

use super::policy::{Goal, Step, next_step};
use super::query::Query;
use crate::context::{Context, MAX_QUERY_LEN};
use crate::mapq::constants::MISMATCH;
use crate::seed::{self, Seed, SeedRequest};

/// A stretch between Ns is examined in full if it has no more rows than this.
const MAX_ROWS_BETWEEN_NS: u64 = 1000;
/// A bound that no pass reaches.
const WHOLE_PASS: i32 = i32::MAX / 2;

/// Each entry names its query by number.
#[derive(Default)]
pub struct Plan {
    /// Requests for exact seeds.
    pub requests: Vec<SeedRequest>,
    /// Requests for a search scheme, each with the mismatches that it allows.
    pub schemes: Vec<(u32, u8)>,
    /// Seeds to locate.
    pub seeds: Vec<(u32, Seed)>,
    /// Scratch space for [`Self::group_seeds`].
    grouped: Vec<(u32, Seed)>,
    slots: Vec<u32>,
}

impl Plan {
    /// How many things have been asked for.
    #[inline(always)]
    pub fn len(&self) -> usize {
        self.requests.len() + self.schemes.len() + self.seeds.len()
    }

    /// Brings each query's seeds together, in their order, by a counting sort.
    pub fn group_seeds(&mut self) {
        /// Below this many seeds, a comparison sort is quicker.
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

    /// Requests more `seeds` from the query's pass, if it has room for any.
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
            self.requests.push(SeedRequest { query: number as u32, seeds });
        }
        possible
    }

    /// Requests as many seeds as would lift the pass's bound to `goal`.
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

    /// Asks for the [`next_step`] towards `goal`. False if there is none.
    pub fn advance(
        &mut self,
        context: &Context<'_>,
        query: &mut Query,
        number: usize,
        goal: Goal,
    ) -> bool {
        let step = next_step(&query.progress(context), goal, &context.limits);
        let bound = if let Goal::Bound(bound) = goal { bound } else { WHOLE_PASS };
        match step {
            Step::MoreSeeds if goal == Goal::AnyPlace => {
                self.seed(context, query, number, SeedRequest::UNTIL_HIT);
            }
            Step::MoreSeeds => {
                self.seed_towards(context, query, number, bound);
            }
            Step::TwoCopies => self.request_two_copies(query, number),
            Step::Scheme(mismatches) => self.schemes.push((number as u32, mismatches)),
            Step::MirrorFirstPass => {
                query.seeds.mirror_first_pass();
                self.seed_towards(context, query, number, bound);
            }
            Step::NextPass => {
                query.seeds.start_next_pass(&query.read);
                self.seed_towards(context, query, number, bound);
            }
            Step::SubsetOfRepeat => self.seeds.push((number as u32, query.seeds.take_common())),
            Step::Stop => {
                query.seeds.take_common();
            }
        }
        step != Step::Stop
    }

    /// The index holds a filler base for each N of the reference. That breaks a seed as a mismatch
    /// would, but adds no cost, so the bound does not rule out a copy of a place that covers Ns.
    /// This seeds the longest stretch that matches the best place exactly.
    pub fn seek_copies_over_ns(&mut self, context: &Context<'_>, query: &Query, number: usize) {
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
            let mismatch_cost = (seed.rows.len() <= MAX_ROWS_BETWEEN_NS).into();
            self.seeds.push((number as u32, Seed { mismatch_cost, ..seed }));
        }
    }

    fn request_two_copies(&mut self, query: &mut Query, number: usize) {
        let whole = query.seeds.take_common();
        let count = whole.rows.len();
        let first = query.read.tie_hash() % count;
        for row in [first, (first + count / 2) % count] {
            let rows = Interval::new(whole.rows.start.0 + row, 1);
            self.seeds.push((number as u32, Seed { rows, ..whole }));
        }
    }
}
