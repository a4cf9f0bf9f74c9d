//! One read while its search goes on.

use std::cell::Cell;

use fmidx_index::internal::prefetch_whole;
use fmidx_record::Read;

use crate::gapped::context::{Context, MAX_QUERY_LEN};
use crate::gapped::extend::{Candidate, Candidates, Extender};
use crate::gapped::mapq::constants::DECISIVE;
use crate::gapped::mapq::{Placement, Searched, SeedCosts};
use crate::gapped::seed::{Diagonal, Seed, Seeds, UniqueSeeds, Walk};
use crate::packed::PackedRead;
use crate::profile::Profile;

/// A read, or a part of one, of at most [`MAX_QUERY_LEN`] bases, and what each stage knows of it.
#[derive(Default)]
pub struct Query {
    pub read: PackedRead,
    /// Whether it may align forward, and in reverse.
    pub strands: [bool; 2],
    pub seeds: Seeds,
    pub candidates: Candidates,
    /// The last answer of [`Self::seed_costs`], which each decision asks for again.
    last_costs: Cell<Option<(CostsKey, SeedCosts)>>,
}

/// A place's diagonals and clips, the number of seeds, and the unique ones.
type CostsKey = ([Diagonal; 2], [u32; 2], usize, UniqueSeeds);

impl Query {
    /// Takes on a new read, keeping most allocations. One that is too long counts as empty.
    #[inline(always)]
    pub(super) fn load(&mut self, context: &Context<'_>, read: Read<'_>, strands: [bool; 2]) {
        self.read.load(if read.bases.len() <= MAX_QUERY_LEN { read } else { Read::default() });
        self.strands = strands;
        self.forget_seeds();
        self.candidates.start(context, self.read.len(), context.min_score(self.read.len()));
    }

    #[inline(always)]
    pub(super) fn forget_seeds(&mut self) {
        self.seeds.clear();
        self.last_costs.set(None);
    }

    /// Starts to load the query itself. The index has pushed it out of the near caches.
    #[inline(always)]
    pub(super) fn prefetch_fields(&self) {
        prefetch_whole(self);
    }

    /// Starts to load the lists that those fields point to.
    #[inline(always)]
    pub(super) fn prefetch(&self) {
        self.read.prefetch();
        self.seeds.prefetch();
    }

    /// Extends the diagonals that were postponed. Returns whether that found anything.
    #[inline(always)]
    pub(super) fn catch_up(
        &mut self,
        context: &Context<'_>,
        extender: &mut Extender,
        profile: &mut Profile,
    ) -> bool {
        let before = self.candidates.revision();
        if self.candidates.has_postponed() {
            extender.catch_up(context, &self.read, &mut self.candidates, profile);
            self.vouch(context);
        }
        self.candidates.revision() != before
    }

    /// The walk for the unique seeds of the cheapest place, if that is new and the read is in doubt.
    #[inline(always)]
    pub(super) fn walk(&self, context: &Context<'_>) -> Option<Walk> {
        let best = &self.candidates[self.candidates.cheapest()?];
        let (footing, goal) = (best.footing(self.read.len()), best.fit.cost + DECISIVE);
        (self.seeds.bound() < goal && self.seeds.unique(footing.diagonals).is_none())
            .then(|| Walk::new(context, (&self.read, &self.seeds), footing, goal))
    }

    /// Takes those seeds.
    #[inline(always)]
    pub(super) fn vouch(&mut self, context: &Context<'_>) {
        if let Some(mut walk) = self.walk(context) {
            context.simd.run(
                #[inline(always)]
                || self.seeds.add_unique(context, &self.read, &mut walk),
            );
        }
    }

    /// Whether it has one place, and no other could matter.
    #[inline(always)]
    pub(super) fn is_plain(&self) -> bool {
        matches!(&self.candidates[..], [only] if self.seeds.bound() >= only.fit.cost + DECISIVE)
    }

    /// What MAPQ needs to know of the read, if it is put at `best`.
    #[inline(always)]
    pub(super) fn placement(&self, context: &Context<'_>, best: &Candidate) -> Placement {
        let searched = Searched {
            bound: self.seeds.bound(),
            seeds: SeedCosts::default(),
            located: self.seeds.repeats().crowd(),
            repetitive: self.seeds.is_repetitive(),
            has_relatives: self.candidates.len() > 1,
        };
        let (read_len, fit) = (self.read.len(), best.fit);
        let mut placement =
            Placement { fit, read_len, aligned: best.read_span(read_len), searched };
        if !placement.rests_on_bound() {
            placement.searched.seeds = self.seed_costs(context, best);
        }
        placement
    }

    fn seed_costs(&self, context: &Context<'_>, best: &Candidate) -> SeedCosts {
        let (read, text) = (&self.read, context.reference.text);
        let diagonals = best.diagonals(read.len());
        let unique = self.seeds.unique(diagonals).unwrap_or_default();
        let asked = (diagonals, best.clips, self.seeds.len(), unique);
        if let Some((_, costs)) = self.last_costs.get().filter(|&(last, _)| last == asked) {
            return costs;
        }
        let matches = |seed: &Seed| {
            best.fit.loss == 0
                || seed.matches(text, read, diagonals[0])
                || (diagonals[1] != diagonals[0] && seed.matches(text, read, diagonals[1]))
        };
        let (mut most, aligned) = (SeedCosts::matching(unique.worth), best.read_span(read.len()));
        let mut counted = 0;
        for pass in self.seeds.by_pass() {
            let mut costs = SeedCosts::default();
            for seed in pass {
                let (span, likelihood) = (seed.span(), &context.model.likelihood);
                costs.add(
                    likelihood,
                    (seed.worth.into(), read.qualities().get(span.clone())),
                    !seed.rows.is_empty() && matches(seed),
                    aligned.start <= span.start && span.end <= aligned.end,
                );
                counted += 1;
                if counted == unique.beyond {
                    most = most.and(costs);
                }
            }
            most = most.or(costs);
        }
        self.last_costs.set(Some((asked, most)));
        most
    }
}

/// The candidates of each read of a pair.
#[inline(always)]
pub fn candidates_of(reads: &[Query; 2]) -> [&Candidates; 2] {
    [&reads[0].candidates, &reads[1].candidates]
}
