//! Places on ALT contigs, which are other haplotypes of stretches of the primary assembly.
//!
//! The search has set their diagonals aside, so a read's place and MAPQ are those that it would
//! have without such contigs. Here they are extended. The best is the read's place if it has no
//! other, and is a supplementary one if it scores more than that other.

use fmidx_record::Read;

use super::long;
use super::outcomes::{Outcomes, Place};
use crate::gapped::context::Context;
use crate::gapped::extend::Candidates;
use crate::gapped::pair::InsertSizes;
use crate::gapped::search::{Choice, Chooser, Query, Search};
use crate::gapped::seed::Diagonal;
use crate::profile::Profile;

#[derive(Default)]
pub struct AltPlaces {
    /// They stand in for a fragment's own candidates while its ALT places are chosen.
    candidates: [Candidates; 2],
    diagonals: Vec<Diagonal>,
    /// By read, the best place of each that has another place too, and its further places.
    bests: Vec<(usize, Place)>,
    others: Vec<(usize, Place)>,
}

impl AltPlaces {
    /// Finds those of the reads that `search` has settled, and gives them to those that have no
    /// place. The reads are pairs if there are `sizes`. If it `lists`, all places are wanted.
    pub fn find(
        &mut self,
        (context, sizes, lists): (&Context<'_>, Option<&InsertSizes>, bool),
        (search, chooser): (&mut Search, &mut Chooser),
        outcomes: &mut Outcomes,
        profile: &mut Profile,
    ) {
        let size = 1 + usize::from(sizes.is_some());
        let fragment = |number: u32| number as usize / size * size;
        let (set_aside, queries, extender) = search.set_aside();
        for set_aside in set_aside.chunk_by(|a, b| fragment(a.0) == fragment(b.0)) {
            let first = fragment(set_aside[0].0);
            let mates = &mut queries[first..first + size];
            let score = |i: usize| outcomes.reads[first + i].primary.as_ref().map(|own| own.score);
            let perfect = |i: usize| context.scoring.matched * mates[i].read.len() as i32;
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

    /// The same for a long read whose windows `search` has just placed.
    pub fn find_long(
        &mut self,
        context: &Context<'_>,
        search: &mut Search,
        (number, read): (usize, Read<'_>),
        outcomes: &mut Outcomes,
        profile: &mut Profile,
    ) {
        if search.set_aside().0.is_empty() {
            return;
        }
        let own = std::mem::take(&mut outcomes.reads[number]);
        search.keep_to_alts(true);
        long::place(context, search, (number, read, own.strands), outcomes, profile);
        search.keep_to_alts(false);
        if let Some(best) = std::mem::replace(&mut outcomes.reads[number], own).primary {
            self.take(outcomes, number, best);
        }
    }

    /// Adds the places that are left to those of their reads, of which up to `limit` are listed.
    pub fn report(&mut self, context: &Context<'_>, limit: Option<u64>, outcomes: &mut Outcomes) {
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
        let room = limit.map_or(0, |limit| limit - 1) as usize;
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
