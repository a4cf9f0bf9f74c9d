//! The search loop: rounds of work on a chunk of reads, until each is settled or out of options.
//!
//! A [`round`] seeds and extends as a [`plan`] says. Then each read ([`single`]) or pair
//! ([`paired`]) asks whether a place that it has not seen could still matter, and if so puts the
//! cheapest next step in the plan. When none has anything left to ask, [`choose`] picks its place.

mod choose;
mod foreign;
mod paired;
mod plan;
mod probing;
mod query;
mod round;
mod sieve;
mod single;
#[cfg(test)]
mod tests;

use fmidx_index::internal::Conversion;
use fmidx_record::Read;

pub(super) use self::choose::{Choice, Chooser};
use self::paired::Planner;
use self::plan::{Plan, WHOLE_PASS};
pub(super) use self::query::{Query, candidates_of};
use self::round::Round;
use super::context::Context;
use super::extend::Extender;
use super::pair::{InsertSizes, Pairings, Rescuer};
use super::seed::{Diagonal, Order};
use crate::profile::{Profile, Stage};

pub(super) struct Search {
    /// Those from `len` on are spare, kept for their allocations.
    queries: Vec<Query>,
    len: usize,
    has_begun: bool,
    /// Whether the queries are a sample that has seemed [`foreign`] after each round so far.
    may_be_foreign: bool,
    /// The reads or pairs that have work in the plan.
    active: Vec<usize>,
    plan: Plan,
    round: Round,
    pairing: (Pairings, Rescuer),
}

impl Search {
    pub fn new(context: &Context<'_>) -> Self {
        let (queries, active, plan, pairing) = Default::default();
        Self {
            queries,
            len: 0,
            has_begun: false,
            may_be_foreign: false,
            active,
            plan,
            round: Round::new(context),
            pairing,
        }
    }

    pub fn queries(&mut self) -> &mut [Query] {
        &mut self.queries[..self.len]
    }

    /// Takes on new reads, each with the strands allowed to it.
    pub fn load<'r>(
        &mut self,
        context: &Context<'_>,
        reads: impl ExactSizeIterator<Item = (Read<'r>, [bool; 2])>,
        profile: &mut Profile,
    ) {
        profile.enter(Stage::Pack);
        (self.len, self.has_begun, self.may_be_foreign) = (reads.len(), false, false);
        self.round.sieve.iter_mut().for_each(|sieve| sieve.set_aside.clear());
        self.queries.resize_with(self.len.max(self.queries.len()), Query::default);
        context.simd.run(
            #[inline(always)]
            || {
                for (query, (read, strands)) in self.queries.iter_mut().zip(reads) {
                    query.load(context, read, strands);
                    profile.count(Stage::Pack, 1, query.read.len() as u64);
                }
            },
        );
    }

    /// Converts the reads that were just loaded. For an ordinary index there are no `conversions`.
    pub fn convert(&mut self, conversions: impl Iterator<Item = Conversion>) {
        for (conversion, query) in conversions.zip(self.queries()) {
            query.read.convert(conversion);
        }
    }

    /// Says that those reads are a fair draw from their sample, so that if most stay without a place,
    /// it is foreign.
    pub fn take_as_sample(&mut self) {
        self.may_be_foreign = true;
    }

    /// From now on searches the ALT contigs alone, or else all but those.
    pub fn keep_to_alts(&mut self, alts: bool) {
        self.round.sieve.iter_mut().for_each(|sieve| sieve.keeps_alts = alts);
    }

    /// The diagonals that were passed over for that reason, by query, and the means to extend them.
    pub fn set_aside(&mut self) -> (&[(u32, Diagonal)], &mut [Query], &mut Extender) {
        let Round { sieve, extender, .. } = &mut self.round;
        let diagonals = sieve.as_mut().map_or(&[][..], |sieve| {
            sieve.set_aside.sort_unstable();
            sieve.set_aside.dedup();
            &sieve.set_aside
        });
        (diagonals, &mut self.queries[..self.len], extender)
    }

    /// Runs the first round, in which most reads find their place, unless it has run.
    pub fn begin(&mut self, context: &Context<'_>, alone: bool, profile: &mut Profile) {
        if std::mem::replace(&mut self.has_begun, true) {
            return;
        }
        self.round.sieve.iter_mut().for_each(|sieve| sieve.paired = !alone);
        for (number, query) in self.queries[..self.len].iter_mut().enumerate() {
            if alone {
                query.candidates.stand_alone();
            }
            self.plan.seed(context, query, number, Order::FIRST_HIT);
        }
        profile.count(Stage::Seed, self.len as u64, 0);
        self.round.run(context, &mut self.queries, &mut self.plan, profile);
        profile.enter(Stage::Decide);
    }

    /// The same for pairs. One read of each is seeded, and the other looked for beside it.
    pub fn begin_pairs(
        &mut self,
        context: &Context<'_>,
        sizes: &InsertSizes,
        profile: &mut Profile,
    ) {
        if std::mem::replace(&mut self.has_begun, true) {
            return;
        }
        let (queries, plan, round) =
            (&mut self.queries[..self.len], &mut self.plan, &mut self.round);
        round.sieve.iter_mut().for_each(|sieve| sieve.paired = true);
        profile.count(Stage::Seed, queries.len() as u64, 0);
        profile.enter(Stage::Seed);
        for number in (0..queries.len()).step_by(2) {
            plan.seed(context, &queries[number], number, Order::EASY_HIT);
        }
        round.seed(context, queries, plan, profile);
        for number in (1..queries.len()).step_by(2) {
            if queries[number - 1].seeds.last().is_none_or(|seed| seed.rows.is_empty()) {
                plan.seed(context, &queries[number], number, Order::EASY_HIT);
            }
        }
        round.run(context, queries, plan, profile);
        round.glance(context, sizes, queries, profile);
        for (number, query) in queries.iter().enumerate() {
            if query.seeds.bound() == 0 || query.candidates.is_empty() {
                plan.seed(context, query, number, Order::FIRST_HIT);
            }
        }
        round.run(context, queries, plan, profile);
        profile.enter(Stage::Decide);
    }

    /// Searches for each read on its own.
    pub fn settle_singly(&mut self, context: &Context<'_>, profile: &mut Profile) {
        self.begin(context, true, profile);
        self.settle(context, profile, |[query], number, plan, _, _| {
            single::plan(context, query, number, plan)
        });
    }

    /// Searches for pairs, whose mates are adjacent.
    pub fn settle_pairs(
        &mut self,
        context: &Context<'_>,
        sizes: &InsertSizes,
        profile: &mut Profile,
    ) {
        self.begin_pairs(context, sizes, profile);
        let (mut pairings, mut rescuer) = std::mem::take(&mut self.pairing);
        let mut planner =
            Planner { context, sizes, pairings: &mut pairings, rescuer: &mut rescuer };
        self.settle(context, profile, |reads, number, plan, extender, profile| {
            planner.plan(reads, number, plan, extender, profile)
        });
        self.pairing = (pairings, rescuer);
    }

    /// Starts the search again, keeping the candidates, and takes every pass to its end.
    pub fn exhaust(&mut self, context: &Context<'_>, profile: &mut Profile) {
        for query in self.queries() {
            query.forget_seeds();
            query.candidates.start_over();
        }
        (self.has_begun, self.may_be_foreign) = (false, false);
        self.begin(context, false, profile);
        self.settle(context, profile, |[query], number, plan, _, _| {
            let _ = plan.seed_towards(context, query, number, WHOLE_PASS)
                || plan.escalate(context, query, number, None);
        });
    }

    /// Runs rounds until `plan` orders nothing more for any group of `N` queries.
    #[inline(always)]
    fn settle<const N: usize>(
        &mut self,
        context: &Context<'_>,
        profile: &mut Profile,
        mut plan: impl FnMut(&mut [Query; N], usize, &mut Plan, &mut Extender, &mut Profile),
    ) {
        let Self { queries, active, round, .. } = self;
        active.clear();
        active.extend(0..self.len / N);
        profile.count(Stage::Decide, self.len as u64, 0);
        while !active.is_empty() {
            profile.count(Stage::Decide, 0, (N * active.len()) as u64);
            if self.may_be_foreign {
                self.may_be_foreign = foreign::judge(context, &mut queries[..self.len]);
            }
            let (groups, _) = queries.as_chunks_mut::<N>();
            let mut kept = 0;
            for turn in 0..active.len() {
                let (group, ordered) = (active[turn], self.plan.len());
                if let Some(&ahead) = active.get(turn + 4) {
                    groups[ahead].iter().for_each(Query::prefetch_fields);
                }
                let (reads, extender) = (&mut groups[group], &mut round.extender);
                for query in reads.iter_mut() {
                    if query.candidates.has_postponed()
                        && !query.seeds.has_cheap_seeds(context, &query.read)
                    {
                        query.catch_up(context, extender, profile);
                    }
                }
                // No group is settled until what it has postponed is extended, and changes nothing.
                loop {
                    plan(reads, N * group, &mut self.plan, extender, profile);
                    let mut catch_up =
                        |query: &mut Query| query.catch_up(context, extender, profile);
                    if self.plan.len() > ordered || !reads.iter_mut().any(&mut catch_up) {
                        break;
                    }
                }
                active[kept] = group;
                kept += usize::from(self.plan.len() > ordered);
            }
            active.truncate(kept);
            if kept > 0 {
                round.run(context, queries, &mut self.plan, profile);
                profile.enter(Stage::Decide);
            }
        }
        self.seek_twins(context, profile);
    }

    /// One more round, for the reads whose places cover Ns of the reference.
    fn seek_twins(&mut self, context: &Context<'_>, profile: &mut Profile) {
        let queries = &mut self.queries[..self.len];
        for (number, query) in queries.iter().enumerate() {
            if query.candidates.met_holes() {
                self.plan.seek_twins(context, query, number);
            }
        }
        if self.plan.len() > 0 {
            self.round.run(context, queries, &mut self.plan, profile);
            for query in queries {
                query.catch_up(context, &mut self.round.extender, profile);
            }
            profile.enter(Stage::Decide);
        }
    }
}
