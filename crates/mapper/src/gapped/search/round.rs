//! One round of the search, for all the reads that need it: seed, locate, extend.
//!
//! Each step is one loop over many reads, so that their cache misses overlap.

use fmidx_index::with_fm;

use super::plan::Plan;
use super::query::Query;
use super::sieve::Sieve;
use crate::gapped::context::Context;
use crate::gapped::extend::Extender;
use crate::gapped::seed::{Diagonal, Found, Locator, Seeder, ShortSearch};
use crate::packed::BLOCK;
use crate::profile::{Profile, Stage};

/// The text of so many diagonals is prefetched together, when as few are left.
const LOOKAHEAD: usize = 16;

/// The buffers of a round.
pub struct Round {
    pub extender: Extender,
    pub sieve: Option<Sieve>,
    seeder: Seeder,
    short: ShortSearch,
    found: Vec<(u32, Found)>,
    locator: Locator,
    diagonals: Vec<Diagonal>,
    /// Each query that has diagonals, and where they end.
    ends: Vec<(u32, usize)>,
}

impl Round {
    pub fn new(context: &Context<'_>) -> Self {
        let (seeder, found, locator, diagonals, ends) = Default::default();
        let (extender, short) = (Extender::new(context), ShortSearch::new(context));
        let sieve = Sieve::new(context);
        Self { extender, sieve, seeder, short, found, locator, diagonals, ends }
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
            self.seed_short(context, queries, plan, profile);
        }
        profile.enter(Stage::Locate);
        self.locate(context, queries, plan, profile);
        if let Some(sieve) = &mut self.sieve {
            sieve.sift(context, queries, &mut self.diagonals, &mut self.ends);
        }
        profile.enter(Stage::Verify);
        self.extend(context, queries, profile);
    }

    fn seed(
        &mut self,
        context: &Context<'_>,
        queries: &mut [Query],
        plan: &mut Plan,
        profile: &mut Profile,
    ) {
        self.found.clear();
        let state = |number: u32| (&queries[number as usize].read, &queries[number as usize].seeds);
        let steps = with_fm!(context.fm, fm => self.seeder.find((&fm, context.simd), &context.limits, &plan.orders, state, &mut self.found));
        profile.count(Stage::Seed, 0, steps);
        plan.orders.clear();
        context.simd.run(
            #[inline(always)]
            || {
                for &(number, found) in &self.found {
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

    fn seed_short(
        &mut self,
        context: &Context<'_>,
        queries: &mut [Query],
        plan: &mut Plan,
        profile: &mut Profile,
    ) {
        let reads =
            plan.schemes.iter().map(|&(number, most)| (&queries[number as usize].read, most));
        self.short.search(context, reads);
        for (i, (number, _)) in plan.schemes.drain(..).enumerate() {
            let Query { read, seeds, candidates, .. } = &mut queries[number as usize];
            let is_first = seeds.searched_below() == 0;
            let locate = |seed| plan.seeds.push((number, seed));
            let finds =
                self.short.collect(context, (i, read), seeds, candidates.best_loss(), locate);
            profile.count(Stage::Schemes, is_first.into(), finds as u64);
        }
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
            add_diagonals(&seed, query.read.len(), query.strands, &mut self.diagonals);
            self.ends.pop_if(|last| last.0 == number);
            self.ends.push((number, self.diagonals.len()));
        }
    }

    fn extend(&mut self, context: &Context<'_>, queries: &mut [Query], profile: &mut Profile) {
        let (mut start, mut prefetched) = (0, 0);
        for (turn, &(number, end)) in self.ends.iter().enumerate() {
            if prefetched < end + LOOKAHEAD {
                let len = queries[number as usize].read.len().next_multiple_of(32 * BLOCK);
                for ahead in self.diagonals.iter().take(end + 2 * LOOKAHEAD).skip(prefetched) {
                    context.reference.text.prefetch(ahead.start(), len);
                }
                prefetched = end + 2 * LOOKAHEAD;
            }
            if let Some(&(ahead, _)) = self.ends.get(turn + 4) {
                queries[ahead as usize].prefetch_fields();
            }
            if let Some(&(ahead, _)) = self.ends.get(turn + 2) {
                queries[ahead as usize].prefetch();
            }
            let Query { read, seeds, candidates, .. } = &mut queries[number as usize];
            let (count, range) = (end - start, context.rival_range);
            profile.count(
                Stage::Verify,
                (seeds.repeats().located as usize == count).into(),
                count as u64,
            );
            let diagonals = &self.diagonals[start..end];
            candidates.set_patient(seeds.has_cheap_seeds(context, read));
            self.extender.extend(context, read, candidates, diagonals, range, profile);
            candidates.set_patient(false);
            start = end;
        }
    }
}
