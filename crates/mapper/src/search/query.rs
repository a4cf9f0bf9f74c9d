//! One read while its search goes on.

use std::cell::Cell;

use fmidx_index::internal::prefetch_whole;
use fmidx_record::Read;

use super::policy::{Progress, Purpose, poor_fit};
use crate::context::{Context, MAX_QUERY_LEN};
use crate::extend::{Candidate, Candidates, Extender};
use crate::mapq::constants::DECISIVE;
use crate::mapq::{Placement, Searched, SeedCosts};
use crate::packed::PackedRead;
use crate::profile::Profile;
use crate::reference::Target;
use crate::seed::{self, Diagonal, Seeds, UniqueScan, UniqueSeeds};

/// A read, or a part of one, of at most [`MAX_QUERY_LEN`] bases, and what each stage knows of it.
/// Every round walks through a block's queries, so each takes as few cache lines as it can.
#[derive(Default)]
#[repr(align(64))]
pub struct Query {
    pub read: PackedRead,
    pub target: Target,
    pub purpose: Purpose,
    pub seeds: Seeds,
    pub candidates: Candidates,
    /// The last answer of [`Self::seed_costs`], which each decision asks for again.
    last_costs: Cell<Option<(CostsKey, SeedCosts)>>,
}

/// What `seed_costs` depends on: a place's diagonals and clips, the seed count, the unique seeds.
type CostsKey = ([Diagonal; 2], [u16; 2], u32, UniqueSeeds);

impl Query {
    /// Takes on a new read, keeping most allocations. One that is too long counts as empty.
    #[inline(always)]
    pub(super) fn load(
        &mut self,
        context: &Context<'_>,
        read: Read<'_>,
        target: Target,
        purpose: Purpose,
    ) {
        self.read.load(if read.bases.len() <= MAX_QUERY_LEN { read } else { Read::default() });
        target.adapt(&mut self.read);
        (self.target, self.purpose) = (target, purpose);
        self.forget_seeds();
        self.candidates.start(context, self.read.len(), context.min_score(self.read.len()));
    }

    #[inline(always)]
    pub(super) fn forget_seeds(&mut self) {
        self.seeds.clear();
        self.last_costs.set(None);
    }

    #[inline(always)]
    pub fn perfect_score(&self, context: &Context<'_>) -> i32 {
        context.scoring.matched * self.read.len() as i32
    }

    /// Whether it has no place, or none that is much like it.
    #[inline(always)]
    pub(super) fn fits_poorly(&self, context: &Context<'_>) -> bool {
        self.candidates.best_loss() > poor_fit::max_good_loss(self.perfect_score(context))
    }

    /// What the policy needs to know of it.
    #[inline(always)]
    pub(super) fn progress(&self, context: &Context<'_>) -> Progress {
        let Self { read, seeds, candidates, .. } = self;
        let (pass, repeat) = (seeds.pass(), seeds.repeats().common);
        Progress {
            purpose: self.purpose,
            read_len: read.len(),
            is_single: candidates.is_single(),
            min_score: candidates.min_score(),
            usual_min_score: context.min_score(read.len()),
            has_place: !candidates.is_empty(),
            best_mismatches: candidates.best_loss() / context.scoring.mismatch_loss(),
            fits_poorly: self.fits_poorly(context),
            among_foreign: candidates.reduced_budget.is_some(),
            is_diverged: context.model.divergence > 0,
            pass: pass.number.into(),
            earlier_passes: pass.earlier.into(),
            has_room: seeds.has_room(context, read),
            bound: seeds.bound(),
            searched_below: seeds.searched_below().into(),
            bound_per_mismatch: seed::bound_per_mismatch(context, read),
            repeat_len: repeat.span().len(),
            repeat_score: repeat.span().len() as i32 * context.scoring.matched,
            repeat_rows: repeat.rows.len(),
            extra_bases: seeds.repeats().extra_bases,
        }
    }

    /// Prefetches the struct itself, which look-ups in the index have pushed out of the cache.
    #[inline(always)]
    pub(super) fn prefetch_fields(&self) {
        prefetch_whole(self);
    }

    /// Prefetches only the fields that a new seed needs.
    #[inline(always)]
    pub(super) fn prefetch_for_seeds(&self) {
        prefetch_whole(&self.read);
        prefetch_whole(&self.seeds);
    }

    /// Whether it has postponed diagonals that should be extended before any costlier seeds are sought.
    /// A read of a pair that has a place waits longer, as its mate may yet rule them out.
    #[inline(always)]
    pub(super) fn is_time_for_postponed(&self, context: &Context<'_>) -> bool {
        let Self { read, seeds, candidates, .. } = self;
        candidates.has_postponed()
            && !seeds.has_cheap_seeds(context, read)
            && (candidates.is_single() || candidates.is_empty() || seeds.pass().number > 0)
    }

    /// Extends the diagonals that were postponed. Returns whether that found anything.
    #[inline(always)]
    pub(super) fn extend_postponed(
        &mut self,
        context: &Context<'_>,
        extender: &mut Extender,
        profile: &mut Profile,
    ) -> bool {
        let before = self.candidates.change_count();
        if self.candidates.has_postponed() {
            extender.extend_postponed(context, &self.read, &mut self.candidates, profile);
            self.add_unique_seeds(context);
        }
        self.candidates.change_count() != before
    }

    /// The scan for the unique seeds of the cheapest place, if that is new and the read is in doubt.
    #[inline(always)]
    pub(super) fn unique_scan(&self, context: &Context<'_>) -> Option<UniqueScan> {
        let best = &self.candidates[self.candidates.cheapest()?];
        let (place, goal) = (best.aligned_span(self.read.len()), best.fit.cost + DECISIVE);
        (self.seeds.bound() < goal && self.seeds.unique(place.diagonals).is_none())
            .then(|| UniqueScan::new(context, &self.read, &self.seeds, place, goal))
    }

    /// Runs [`Self::unique_scan`], if there is one, and raises the bound by its seeds.
    #[inline(always)]
    pub(super) fn add_unique_seeds(&mut self, context: &Context<'_>) {
        if let Some(mut scan) = self.unique_scan(context) {
            context.simd.run(
                #[inline(always)]
                || self.seeds.add_unique(context, &self.read, &mut scan),
            );
        }
    }

    /// Whether it has one place, and no other could matter.
    #[inline(always)]
    pub(super) fn is_settled(&self) -> bool {
        matches!(&self.candidates[..], [only] if self.seeds.bound() >= only.fit.cost + DECISIVE)
    }

    /// What MAPQ needs to know of the read, if it is put at `best`.
    #[inline(always)]
    pub(super) fn placement(&self, context: &Context<'_>, best: &Candidate) -> Placement {
        let searched = Searched {
            bound: self.seeds.bound(),
            seeds: SeedCosts::default(),
            located: self.seeds.repeats().known_copies(),
            repetitive: self.seeds.is_repetitive(),
            has_other_places: self.candidates.has_other_places(),
            has_lookalike: self.candidates.has_lookalike(),
        };
        let (read_len, fit) = (self.read.len(), best.fit);
        let mut placement =
            Placement { fit, read_len, aligned: best.read_span(read_len), searched };
        if !placement.is_decided_by_bound() {
            placement.searched.seeds = self.seed_costs(context, best);
        }
        placement
    }

    /// How unlikely it is that an unseen origin differs from the read in every seed, by the pass
    /// that makes it least likely. See [`crate::mapq::unseen`].
    #[inline(always)]
    fn seed_costs(&self, context: &Context<'_>, best: &Candidate) -> SeedCosts {
        let diagonals = best.diagonals(self.read.len());
        let unique = self.seeds.unique(diagonals).unwrap_or_default();
        let asked =
            (diagonals, best.clips.map(|clip| clip as u16), self.seeds.len() as u32, unique);
        if let Some((_, costs)) = self.last_costs.get().filter(|&(last, _)| last == asked) {
            return costs;
        }
        let costs = context.simd.run(
            #[inline(always)]
            || self.add_up_seeds(context, best, diagonals, unique),
        );
        self.last_costs.set(Some((asked, costs)));
        costs
    }

    #[inline(always)]
    fn add_up_seeds(
        &self,
        context: &Context<'_>,
        best: &Candidate,
        [first, last]: [Diagonal; 2],
        unique: UniqueSeeds,
    ) -> SeedCosts {
        let (read, text) = (&self.read, context.reference.text);
        let (mut most, aligned) = (SeedCosts::matching(unique.bound), best.read_span(read.len()));
        let mut counted = 0;
        for pass in self.seeds.by_pass() {
            let mut costs = SeedCosts::default();
            for seed in pass {
                let (span, likelihood) = (seed.span(), &context.model.likelihood);
                let matches = seed.occurs
                    && (best.fit.loss == 0
                        || first.matches(text, read, span.clone())
                        || (last != first && last.matches(text, read, span.clone())));
                costs.add(
                    likelihood,
                    seed.mismatch_cost.into(),
                    read.qualities().get(span.clone()),
                    matches,
                    aligned.start <= span.start && span.end <= aligned.end,
                );
                counted += 1;
                if counted == unique.seeds_before {
                    most = most.and(costs);
                }
            }
            most = most.or(costs);
        }
        most
    }
}

/// The candidates of each read of a pair.
#[inline(always)]
pub fn candidates_of(reads: &[Query; 2]) -> [&Candidates; 2] {
    [&reads[0].candidates, &reads[1].candidates]
}
