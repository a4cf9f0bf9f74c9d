//! The search loop: rounds of work on a chunk of reads, until each is settled or out of options.

use super::cut::Order;
use super::library::Library;
use super::pair::{PairPlanner, Tools};
use super::plan::{Plan, WHOLE_PASS};
use super::query::Query;
use super::report::Outcomes;
use super::rounds::Round;
use super::verify::Verifier;
use super::{Context, MAX_QUERY_LEN, single};
use crate::profile::{Profile, Stage};
use fmidx_record::Read;

pub(super) struct Search {
    /// Those from `len` on are spare, kept for their allocations.
    queries: Vec<Query>,
    len: usize,
    /// The queries, or first mates, that have work in the plan.
    active: Vec<usize>,
    plan: Plan,
    round: Round,
    verifier: Verifier,
    planner: PairPlanner,
}

impl Search {
    pub fn new(context: &Context<'_>) -> Self {
        let ((plan, planner), round) = (Default::default(), Round::new(context));
        Self {
            queries: vec![],
            len: 0,
            active: vec![],
            plan,
            round,
            verifier: Verifier::new(context),
            planner,
        }
    }

    pub fn queries(&mut self) -> &mut [Query] {
        &mut self.queries[..self.len]
    }

    /// Takes on new reads, each with the strands allowed to it. One that is too long counts as empty.
    pub fn load<'r>(
        &mut self,
        context: &Context<'_>,
        reads: impl ExactSizeIterator<Item = (Read<'r>, [bool; 2])>,
        profile: &mut Profile,
    ) {
        profile.enter(Stage::Pack);
        self.len = reads.len();
        self.queries.resize_with(self.len.max(self.queries.len()), Query::default);
        context.simd.run(
            #[inline(always)]
            || {
                for (query, (read, strands)) in self.queries.iter_mut().zip(reads) {
                    query.read.load(if read.bases.len() <= MAX_QUERY_LEN {
                        read
                    } else {
                        Read::default()
                    });
                    query.restart();
                    query.strands = strands;
                    context.require(query, context.min_score(query.read.len()));
                    profile.count(Stage::Pack, 1, query.read.len() as u64);
                }
            },
        );
    }

    /// Runs rounds until `plan` orders nothing more for any group of `N` queries.
    #[inline(always)]
    fn settle<const N: usize>(
        &mut self,
        context: &Context<'_>,
        profile: &mut Profile,
        mut plan: impl FnMut(
            &mut [Query; N],
            usize,
            &mut Plan,
            (&mut PairPlanner, &mut Verifier, &mut Profile),
        ),
    ) {
        let Self { queries, active, verifier, planner, .. } = self;
        active.clear();
        active.extend(0..self.len / N);
        for (number, query) in queries[..self.len].iter().enumerate() {
            self.plan.cut(context, query, number, Order::FIRST_HIT);
        }
        profile.count(Stage::Seed, self.len as u64, 0);
        profile.count(Stage::Decide, self.len as u64, 0);
        while !active.is_empty() {
            self.round.run(context, queries, &mut self.plan, verifier, profile);
            profile.enter(Stage::Decide);
            profile.count(Stage::Decide, 0, (N * active.len()) as u64);
            let (groups, _) = queries.as_chunks_mut::<N>();
            let mut kept = 0;
            for turn in 0..active.len() {
                let (group, ordered) = (active[turn], self.plan.len());
                plan(&mut groups[group], N * group, &mut self.plan, (planner, verifier, profile));
                active[kept] = group;
                kept += usize::from(self.plan.len() > ordered);
            }
            active.truncate(kept);
        }
    }

    /// Searches for each read on its own.
    pub fn settle_singly(&mut self, context: &Context<'_>, profile: &mut Profile) {
        self.queries().iter_mut().for_each(|query| query.alone = true);
        self.settle(context, profile, |[query], number, plan, _| {
            single::plan(context, query, number, plan)
        });
    }

    /// Starts the search again, keeping the candidates, and takes every pass to its end.
    pub fn exhaust(&mut self, context: &Context<'_>, profile: &mut Profile) {
        self.queries().iter_mut().for_each(Query::restart_passes);
        self.settle(context, profile, |[query], number, plan, _| {
            let _ = plan.cut_towards(context, query, number, WHOLE_PASS)
                || plan.escalate(context, query, number, None);
        });
    }

    pub fn place_singly(
        &mut self,
        context: &Context<'_>,
        outcomes: &mut Outcomes,
        profile: &mut Profile,
    ) {
        self.settle_singly(context, profile);
        for query in &self.queries[..self.len] {
            outcomes.push(context, query, single::choose(context, query), false);
        }
    }

    pub fn place_pairs(
        &mut self,
        context: &Context<'_>,
        library: &Library,
        outcomes: &mut Outcomes,
        profile: &mut Profile,
    ) {
        self.settle(context, profile, |reads, number, plan, (planner, verifier, profile)| {
            planner.plan(&mut Tools { context, library, verifier, profile }, reads, number, plan);
        });
        for reads in self.queries[..self.len].as_chunks().0 {
            let (choices, proper) = self.planner.pairings.choose(context, library, reads);
            outcomes.push(context, &reads[0], choices[0], proper);
            outcomes.push(context, &reads[1], choices[1], proper);
        }
    }
}
