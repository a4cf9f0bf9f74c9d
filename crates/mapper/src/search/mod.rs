//! The search loop: rounds of work on a block of reads, until each is settled or out of options.
//!
//! A [`round`] seeds and extends as a [`plan`] says. Then each read ([`single`]) or pair
//! ([`paired`]) asks whether a place that it has not seen could still matter, and if so puts the
//! step that the [`policy`] names in the plan. When none asks for more, [`choose`] picks its place.

mod choose;
mod paired;
mod plan;
pub(crate) mod policy;
mod query;
mod round;
mod short;
mod single;
#[cfg(test)]
mod tests;
mod unique_probes;

use std::mem::{replace, take};

use fmidx_record::Read;

pub(crate) use self::choose::{Choice, Chooser};
use self::paired::Planner;
use self::plan::Plan;
pub(crate) use self::policy::Purpose;
use self::policy::{Goal, poor_fit};
pub(crate) use self::query::{Query, candidates_of};
use self::round::Round;
use crate::context::Context;
use crate::extend::Extender;
use crate::pair::{InsertSizes, Pairings, Rescuer};
use crate::profile::{Profile, Stage};
use crate::reference::{DiagonalFilter, Target};
use crate::seed::SeedRequest;

pub(crate) struct Search {
    /// Only the first `len` are in use. The rest are kept for their allocations.
    queries: Vec<Query>,
    len: usize,
    has_begun: bool,
    /// Whether to go on checking, after each round, if the reads are foreign: see [`poor_fit`].
    may_be_foreign: bool,
    /// The reads or pairs that have work in the plan.
    active: Vec<usize>,
    plan: Plan,
    round: Round,
    pairings: Pairings,
    rescuer: Rescuer,
}

impl Search {
    pub fn new(context: &Context<'_>) -> Self {
        let (queries, active, plan, pairings, rescuer) = Default::default();
        Self {
            queries,
            len: 0,
            has_begun: false,
            may_be_foreign: false,
            active,
            plan,
            round: Round::new(context),
            pairings,
            rescuer,
        }
    }

    pub fn queries(&mut self) -> &mut [Query] {
        &mut self.queries[..self.len]
    }

    /// Takes on new reads, each with the part of the text that it may align to.
    pub fn load<'r>(
        &mut self,
        context: &Context<'_>,
        reads: impl ExactSizeIterator<Item = (Read<'r>, Target)>,
        purpose: Purpose,
        profile: &mut Profile,
    ) {
        profile.enter(Stage::Pack);
        (self.len, self.has_begun, self.may_be_foreign) = (reads.len(), false, false);
        self.round.filter.clear();
        self.queries.resize_with(self.len.max(self.queries.len()), Query::default);
        context.simd.run(
            #[inline(always)]
            || {
                for (query, (read, target)) in self.queries.iter_mut().zip(reads) {
                    query.load(context, read, target, purpose);
                    profile.count(Stage::Pack, 1, query.read.len() as u64);
                }
            },
        );
    }

    /// Turns on the check for foreign reads. The loaded queries must be typical of their library,
    /// as whole reads are and clipped ends are not.
    pub fn watch_for_foreign_reads(&mut self) {
        self.may_be_foreign = true;
    }

    /// The filter, and what is needed to extend the diagonals that it has set aside on ALT contigs.
    pub fn filter(&mut self) -> (&mut DiagonalFilter, &mut [Query], &mut Extender) {
        (&mut self.round.filter, &mut self.queries[..self.len], &mut self.round.extender)
    }

    /// Runs the first round, in which most reads find their place, unless it has run.
    pub fn begin(&mut self, context: &Context<'_>, single: bool, profile: &mut Profile) {
        if replace(&mut self.has_begun, true) {
            return;
        }
        self.round.filter.paired = !single;
        for (number, query) in self.queries[..self.len].iter_mut().enumerate() {
            if single {
                query.candidates.set_single();
                if query.purpose == Purpose::Read
                    && policy::is_very_short(query.read.len(), &context.limits)
                {
                    query.seeds.be_strict();
                }
            }
            self.plan.seed(context, query, number, SeedRequest::UNTIL_HIT);
        }
        profile.count(Stage::Seed, self.len as u64, 0);
        self.round.run(context, &mut self.queries, &mut self.plan, profile);
        profile.enter(Stage::Decide);
    }

    /// The first round for pairs. One read of each is seeded, and the other looked for beside it.
    pub fn begin_pairs(
        &mut self,
        context: &Context<'_>,
        sizes: &InsertSizes,
        profile: &mut Profile,
    ) {
        if replace(&mut self.has_begun, true) {
            return;
        }
        let (queries, plan, round) =
            (&mut self.queries[..self.len], &mut self.plan, &mut self.round);
        round.filter.paired = true;
        profile.count(Stage::Seed, queries.len() as u64, 0);
        profile.enter(Stage::Seed);
        for number in (0..queries.len()).step_by(2) {
            plan.seed(context, &queries[number], number, SeedRequest::UNTIL_EARLY_HIT);
        }
        round.seed(context, queries, plan, profile);
        for number in (1..queries.len()).step_by(2) {
            if queries[number - 1].seeds.last().is_none_or(|seed| !seed.occurs) {
                plan.seed(context, &queries[number], number, SeedRequest::UNTIL_EARLY_HIT);
            }
        }
        round.run(context, queries, plan, profile);
        round.quick_rescue(context, sizes, queries, profile);
        for (number, query) in queries.iter().enumerate() {
            if query.seeds.bound() == 0 || query.candidates.is_empty() {
                plan.seed(context, query, number, SeedRequest::UNTIL_HIT);
            }
        }
        round.run(context, queries, plan, profile);
        profile.enter(Stage::Decide);
    }

    /// Searches for each read on its own.
    pub fn settle_singly(&mut self, context: &Context<'_>, profile: &mut Profile) {
        self.begin(context, true, profile);
        self.settle(
            context,
            profile,
            #[inline(always)]
            |[query], number, plan, _, _| single::plan(context, query, number, plan),
        );
    }

    /// Searches for pairs, whose mates are adjacent.
    pub fn settle_pairs(
        &mut self,
        context: &Context<'_>,
        sizes: &InsertSizes,
        profile: &mut Profile,
    ) {
        self.begin_pairs(context, sizes, profile);
        let (mut pairings, mut rescuer) = (take(&mut self.pairings), take(&mut self.rescuer));
        let mut planner =
            Planner { context, sizes, pairings: &mut pairings, rescuer: &mut rescuer };
        self.settle(
            context,
            profile,
            #[inline(always)]
            |reads, number, plan, extender, profile| {
                planner.plan(reads, number, plan, extender, profile)
            },
        );
        (self.pairings, self.rescuer) = (pairings, rescuer);
    }

    /// Starts the search again, keeping the candidates, and takes every pass to its end.
    pub fn find_all_places(&mut self, context: &Context<'_>, profile: &mut Profile) {
        for query in self.queries() {
            query.forget_seeds();
            query.candidates.start_over();
        }
        (self.has_begun, self.may_be_foreign) = (false, false);
        self.begin(context, false, profile);
        self.settle(context, profile, |[query], number, plan, _, _| {
            plan.advance(context, query, number, Goal::AllPlaces);
        });
    }

    /// Runs rounds until `plan` asks for nothing more for any group of `N` queries.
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
                self.may_be_foreign = mark_foreign(context, &mut queries[..self.len]);
            }
            let (groups, _) = queries.as_chunks_mut::<N>();
            let mut kept = 0;
            context.simd.run(
                #[inline(always)]
                || {
                    for turn in 0..active.len() {
                        let (group, requested) = (active[turn], self.plan.len());
                        if let Some(&ahead) = active.get(turn + 4) {
                            groups[ahead].iter().for_each(Query::prefetch_fields);
                        }
                        let (reads, extender) = (&mut groups[group], &mut round.extender);
                        plan_group(
                            context,
                            reads,
                            &mut self.plan,
                            extender,
                            profile,
                            #[inline(always)]
                            |reads, work, extender, profile| {
                                plan(reads, N * group, work, extender, profile)
                            },
                        );
                        active[kept] = group;
                        kept += usize::from(self.plan.len() > requested);
                    }
                },
            );
            active.truncate(kept);
            if kept > 0 {
                round.run(context, queries, &mut self.plan, profile);
                profile.enter(Stage::Decide);
            }
        }
        self.seek_copies_over_ns(context, profile);
    }

    /// One more round, for the reads whose places cover Ns of the reference.
    fn seek_copies_over_ns(&mut self, context: &Context<'_>, profile: &mut Profile) {
        let queries = &mut self.queries[..self.len];
        for (number, query) in queries.iter().enumerate() {
            if query.candidates.covers_reference_n() {
                self.plan.seek_copies_over_ns(context, query, number);
            }
        }
        if self.plan.len() > 0 {
            self.round.run(context, queries, &mut self.plan, profile);
            for query in queries {
                query.extend_postponed(context, &mut self.round.extender, profile);
            }
            profile.enter(Stage::Decide);
        }
    }
}

/// Lets `ask` add to `plan` what some `reads` need next. If that is nothing, they must first extend
/// their postponed diagonals. If those give a new candidate, it asks again.
#[inline(always)]
fn plan_group<const N: usize>(
    context: &Context<'_>,
    reads: &mut [Query; N],
    plan: &mut Plan,
    extender: &mut Extender,
    profile: &mut Profile,
    mut ask: impl FnMut(&mut [Query; N], &mut Plan, &mut Extender, &mut Profile),
) {
    let requested = plan.len();
    for query in reads.iter_mut() {
        if query.is_time_for_postponed(context) {
            query.extend_postponed(context, extender, profile);
        }
    }
    loop {
        ask(reads, plan, extender, profile);
        let extend_postponed =
            |query: &mut Query| query.extend_postponed(context, extender, profile);
        if plan.len() > requested || !reads.iter_mut().any(extend_postponed) {
            break;
        }
    }
}

/// Whether the queries seem foreign so far. Sets or lifts their reduced budgets to match.
fn mark_foreign(context: &Context<'_>, queries: &mut [Query]) -> bool {
    let placed = queries.iter().filter(|query| !query.candidates.is_empty());
    let are_foreign =
        poor_fit::are_foreign(queries.len(), placed.map(|query| query.fits_poorly(context)));
    if queries[0].candidates.reduced_budget.is_some() != are_foreign {
        for query in queries {
            let budget = poor_fit::alignments(&context.limits, query.perfect_score(context));
            query.candidates.reduced_budget = are_foreign.then_some(budget);
        }
    }
    are_foreign
}
