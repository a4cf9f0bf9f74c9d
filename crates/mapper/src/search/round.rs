//! One round of the search, for all the reads that need it: seed, locate, extend.
//!
//! Each step is one loop over many reads, so that their cache misses overlap.

use fmidx_index::internal::{NEAR, in_bursts, prefetch};
use fmidx_index::with_fm;

use super::plan::Plan;
use super::query::Query;
use super::{short, unique_probes};
use crate::context::Context;
use crate::extend::Extender;
use crate::packed::MASKS_PER_VECTOR;
use crate::pair::{Anchor, InsertSizes, quick_rescue};
use crate::profile::{Profile, Stage};
use crate::reference::DiagonalFilter;
use crate::seed::{Diagonal, Found, Locator, Seeder, ShortSearch};

/// The text is prefetched for between this many diagonals ahead and twice as many.
const LOOKAHEAD: usize = 16;

/// The buffers of a round.
pub struct Round {
    pub extender: Extender,
    pub filter: DiagonalFilter,
    seeder: Seeder,
    short: ShortSearch,
    found: Vec<(u32, Found)>,
    locator: Locator,
    diagonals: Vec<Diagonal>,
    /// The number of each query that has diagonals, and the index in `diagonals` at which they end.
    ends: Vec<(u32, usize)>,
    /// The numbers of the queries beside which [`Self::quick_rescue`] looks.
    anchors: Vec<usize>,
}

impl Round {
    pub fn new(context: &Context<'_>) -> Self {
        let (seeder, found, locator, diagonals, ends, anchors) = Default::default();
        let (extender, short) = (Extender::new(context), ShortSearch::new(context));
        let filter = DiagonalFilter::default();
        Self { extender, filter, seeder, short, found, locator, diagonals, ends, anchors }
    }

    /// Carries out `plan`, and leaves it empty.
    pub fn run(
        &mut self,
        context: &Context<'_>,
        queries: &mut [Query],
        plan: &mut Plan,
        profile: &mut Profile,
    ) {
        profile.enter(Stage::Seed);
        self.seed(context, queries, plan, profile);
        if !plan.schemes.is_empty() {
            profile.enter(Stage::Schemes);
            short::run_schemes(context, &mut self.short, queries, plan, profile);
        }
        profile.enter(Stage::Locate);
        self.locate(context, queries, plan, profile);
        self.filter.apply(context, queries, &mut self.diagonals, &mut self.ends);
        profile.enter(Stage::Verify);
        self.extend(context, queries, profile);
    }

    /// Looks for each read that has no place beside a mate that has just one.
    pub fn quick_rescue(
        &mut self,
        context: &Context<'_>,
        sizes: &InsertSizes,
        queries: &mut [Query],
        profile: &mut Profile,
    ) {
        profile.enter(Stage::Rescue);
        self.diagonals.clear();
        self.ends.clear();
        self.anchors.clear();
        let is_anchor = |&number: &usize| {
            queries[number].candidates.len() == 1 && queries[number ^ 1].candidates.is_empty()
        };
        self.anchors.extend((0..queries.len()).filter(is_anchor));
        let anchor =
            |number: usize| Anchor { mate: number % 2, place: &queries[number].candidates[0] };
        context.simd.run(
            #[inline(always)]
            || {
                for (ahead, now) in in_bursts(&self.anchors) {
                    for &number in ahead {
                        let mate = &queries[number ^ 1].read;
                        mate.prefetch();
                        quick_rescue::prefetch(context, sizes, anchor(number), mate.len());
                    }
                    for &number in now {
                        let read = &queries[number ^ 1].read;
                        if let Some(on) = quick_rescue::find(context, sizes, anchor(number), read) {
                            self.diagonals.push(on);
                            self.ends.push((number as u32 ^ 1, self.diagonals.len()));
                        }
                    }
                }
            },
        );
        profile.enter(Stage::Verify);
        self.extend(context, queries, profile);
    }

    /// Fills the requests of `plan`, and adds to it the seeds that must be located.
    pub fn seed(
        &mut self,
        context: &Context<'_>,
        queries: &mut [Query],
        plan: &mut Plan,
        profile: &mut Profile,
    ) {
        self.found.clear();
        let state =
            |number: u32| (&queries[number as usize].read, queries[number as usize].seeds.pass());
        let steps = with_fm!(context.fm, fm => self.seeder.find(&fm, context.simd, &context.limits.seeds, &plan.requests, state, &mut self.found));
        profile.count(Stage::Seed, 0, steps);
        plan.requests.clear();
        context.simd.run(
            #[inline(always)]
            || {
                for (turn, &(number, found)) in self.found.iter().enumerate() {
                    if let Some(&(far, _)) = self.found.get(turn + 2 * NEAR) {
                        queries[far as usize].prefetch_for_seeds();
                    }
                    if let Some(&(near, Found::Rare(seed))) = self.found.get(turn + NEAR) {
                        let near = &queries[near as usize];
                        if let Some(on) = near.candidates.examined().first() {
                            context.reference.text.prefetch(on.start(), 0);
                        }
                        prefetch(near.read.qualities(), seed.start.into());
                    }
                    let Query { read, seeds, candidates, .. } = &mut queries[number as usize];
                    if let Some(seed) = found.record(context, read, seeds)
                        && !seed.occurs_only_on(context, read, candidates.examined())
                    {
                        plan.seeds.push((number, seed));
                    }
                }
            },
        );
    }

    fn locate(
        &mut self,
        context: &Context<'_>,
        queries: &mut [Query],
        plan: &mut Plan,
        profile: &mut Profile,
    ) {
        plan.group_seeds();
        for (number, seed) in &mut plan.seeds {
            let Query { read, seeds, .. } = &mut queries[*number as usize];
            let is_first = seeds.repeats().located == 0;
            self.locator.queue(context, read, seeds, seed);
            profile.count(Stage::Locate, is_first.into(), seed.rows.len());
        }
        self.diagonals.clear();
        self.ends.clear();
        let mut add_diagonals = self.locator.locate(context);
        for (number, seed) in plan.seeds.drain(..) {
            let query = &queries[number as usize];
            add_diagonals(&seed, query.read.len(), query.target.strands, &mut self.diagonals);
            self.ends.pop_if(|last| last.0 == number);
            self.ends.push((number, self.diagonals.len()));
        }
    }

    fn extend(&mut self, context: &Context<'_>, queries: &mut [Query], profile: &mut Profile) {
        let (mut start, mut prefetched) = (0, 0);
        for (turn, &(number, end)) in self.ends.iter().enumerate() {
            let prefetch = |on: Diagonal, number: u32| {
                let len = queries[number as usize].read.len();
                context
                    .reference
                    .text
                    .prefetch(on.start(), len.next_multiple_of(32 * MASKS_PER_VECTOR));
            };
            if prefetched < end + LOOKAHEAD {
                let ahead = self.diagonals.iter().take(end + 2 * LOOKAHEAD).skip(prefetched);
                ahead.for_each(|&on| prefetch(on, number));
                prefetched = end + 2 * LOOKAHEAD;
            }
            if turn.is_multiple_of(LOOKAHEAD) {
                let firsts = self.ends.iter().skip(turn + 1).take(LOOKAHEAD);
                let firsts = firsts.filter_map(|&(_, first)| self.diagonals.get(first));
                let len = queries[number as usize].read.len();
                firsts.for_each(|on| context.unique.prefetch(on.start(), len));
            }
            if let Some(&[(_, from), (near, to), _, (far, _)]) = self.ends.get(turn + 1..turn + 5) {
                queries[far as usize].prefetch_fields();
                queries[near as usize].read.prefetch();
                // Again, as a processor drops some prefetches.
                self.diagonals[from..to].iter().for_each(|&on| prefetch(on, near));
            }
            let Query { read, seeds, candidates, .. } = &mut queries[number as usize];
            let (count, range) = (end - start, candidates.rival_range(context));
            profile.count(
                Stage::Verify,
                (seeds.repeats().located as usize == count).into(),
                count as u64,
            );
            let diagonals = &self.diagonals[start..end];
            candidates.postpone_poor(seeds.has_cheap_seeds(context, read));
            self.extender.extend(context, read, candidates, diagonals, range, profile);
            candidates.postpone_poor(false);
            if context.unique.is_stored() {
                queries[number as usize].add_unique_seeds(context);
            }
            start = end;
        }
        if !context.unique.is_stored() {
            unique_probes::add_unique_seeds_together(
                context,
                queries,
                self.ends.iter().map(|end| end.0 as usize),
            );
        }
    }
}
