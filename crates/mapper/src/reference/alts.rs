//! Places on ALT contigs, which are other haplotypes of stretches of the primary assembly.
//!
//! The search has set their diagonals aside, so a read's place and MAPQ are those that it would
//! have without such contigs. Here they are extended. The best is the read's place if it has no
//! other, and is a supplementary one if it scores more than that other.

use crate::context::Context;
use crate::extend::{Candidates, RivalRange};
use crate::gapped::{Outcomes, PartAligner, Place, long};
use crate::pair::InsertSizes;
use crate::profile::Profile;
use crate::search::{Choice, Chooser, Query, Search};
use crate::seed::Diagonal;

#[derive(Default)]
pub struct AltPlaces {
    /// How many places of a read are listed, under `-k` or `-a`.
    limit: Option<u64>,
    /// They stand in for a fragment's own candidates while its ALT places are chosen.
    candidates: [Candidates; 2],
    diagonals: Vec<Diagonal>,
    /// By read, the best place of each that has another place too, and its further places.
    bests: Vec<(usize, Place)>,
    others: Vec<(usize, Place)>,
}

impl AltPlaces {
    pub fn new(limit: Option<u64>) -> Self {
        Self { limit, ..Self::default() }
    }

    /// Finds those of the reads that `search` has settled, and gives them to those that have no
    /// place. The reads are pairs if there are `sizes`.
    pub fn find(
        &mut self,
        context: &Context<'_>,
        sizes: Option<&InsertSizes>,
        search: &mut Search,
        chooser: &mut Chooser,
        outcomes: &mut Outcomes,
        profile: &mut Profile,
    ) {
        let (size, lists) = (1 + usize::from(sizes.is_some()), self.limit.is_some());
        let fragment = |number: u32| number as usize / size * size;
        let (filter, queries, extender) = search.filter();
        filter.set_aside.sort_unstable();
        filter.set_aside.dedup();
        for set_aside in filter.set_aside.chunk_by(|a, b| fragment(a.0) == fragment(b.0)) {
            let first = fragment(set_aside[0].0);
            let mates = &mut queries[first..first + size];
            let score = |i: usize| outcomes.reads[first + i].primary.as_ref().map(|own| own.score);
            let perfect = |i: usize| mates[i].perfect_score(context);
            if !lists && (0..size).all(|i| score(i) == Some(perfect(i))) {
                continue;
            }
            for (i, (query, found)) in mates.iter().zip(&mut self.candidates).enumerate() {
                let (read, range) = (&query.read, context.rival_range);
                let least = score(i).map_or(i32::MIN, |score| score - range);
                found.start(context, read.len(), context.min_score(read.len()).max(least));
                let own = set_aside.iter().filter(|(number, _)| *number as usize == first + i);
                self.diagonals.clear();
                self.diagonals.extend(own.map(|&(_, diagonal)| diagonal));
                let range = RivalRange::uncut(range);
                extender.extend(context, read, found, &self.diagonals, range, profile);
            }

            self.swap_candidates(mates);
            let choices = match (sizes, mates.first_chunk()) {
                (Some(sizes), Some(pair)) => chooser.pair(context, sizes, pair).0,
                _ => [chooser.single(context, &mates[0]), None],
            };
            for ((read, query), choice) in (first..).zip(&*mates).zip(choices) {
                let Some(choice) = choice else { continue };
                let best = outcomes.place(context, query, choice, [0, 0]);
                self.take(outcomes, read, best);
                for (candidate, _) in query.candidates.rivals(choice.candidate).filter(|_| lists) {
                    let choice = Choice { candidate, mapq: 0 };
                    self.others.push((read, outcomes.place(context, query, choice, [0, 0])));
                }
            }
            self.swap_candidates(mates);
        }
    }

    fn swap_candidates(&mut self, mates: &mut [Query]) {
        for (query, candidates) in mates.iter_mut().zip(&mut self.candidates) {
            std::mem::swap(&mut query.candidates, candidates);
        }
    }

    fn take(&mut self, outcomes: &mut Outcomes, read: usize, best: Place) {
        match outcomes.reads[read].primary {
            Some(_) => self.bests.push((read, best)),
            None => outcomes.reads[read].replace(best),
        }
    }

    /// The same for the long read numbered `number`, whose segments have just been placed.
    pub fn find_long(&mut self, aligner: &mut PartAligner<'_>, number: usize) {
        if aligner.search.filter().0.set_aside.is_empty() {
            return;
        }
        let outcome = &mut aligner.outcomes.reads[number];
        let own = (outcome.primary.take(), std::mem::take(&mut outcome.supplementary));
        aligner.search.filter().0.keeps_alts = true;
        long::place(aligner, number);
        aligner.search.filter().0.keeps_alts = false;
        let outcome = &mut aligner.outcomes.reads[number];
        let best = outcome.primary.take();
        (outcome.primary, outcome.supplementary) = own;
        best.into_iter().for_each(|best| self.take(aligner.outcomes, number, best));
    }

    /// Adds the places that are left to those of their reads.
    pub fn report(&mut self, context: &Context<'_>, outcomes: &mut Outcomes) {
        for (read, best) in self.bests.drain(..) {
            let outcome = &mut outcomes.reads[read];
            let Some(lead) = outcome.primary.as_ref().map(|own| best.score - own.score) else {
                continue;
            };
            if lead > 0 {
                let mapq = context.model.likelihood.of_points(lead).min(best.mapq.into()) as u8;
                outcome.supplementary.push(Place { mapq, ..best });
            } else {
                self.others.push((read, Place { mapq: 0, ..best }));
            }
        }
        let room = self.limit.map_or(0, |limit| limit - 1) as usize;
        for (read, place) in self.others.drain(..) {
            let outcome = &mut outcomes.reads[read];
            if room > 0 && outcome.primary.is_some() && !outcome.lists_pairs {
                let at = outcome.secondary.partition_point(|other| other.score >= place.score);
                outcome.secondary.insert(at, place);
                outcome.secondary.truncate(room);
            }
        }
    }
}
