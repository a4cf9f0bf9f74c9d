//! The ways to pair two reads' candidates, and the choice among them.
//!
//! Any candidate of one read may go with any of the other's, at the price of their lying apart.
//! Only the proper pairings, which pay less, are listed.

use super::Context;
use super::candidate::Candidate;
use super::library::Library;
use super::mapq::{self, Tempering};
use super::proof::{self, NO_RIVAL_PRIOR};
use super::query::Query;
use super::single::{self, Choice};
use crate::packed::mix;

/// The odds against a second place for a mate in the window that holds its first: a tandem repeat.
pub(super) const NO_TANDEM_PRIOR: i32 = 32;
/// Up to this many combinations, trying each is quicker than sorting.
const FEW_COMBINATIONS: usize = 64;

/// A candidate of each read.
#[derive(Clone, Copy, Debug)]
pub(super) struct Pairing {
    pub candidates: [usize; 2],
    /// That of both reads and of the fragment.
    pub cost: i32,
    pub proper: bool,
}

impl Pairing {
    /// The part of the cost that is the fragment's.
    #[inline(always)]
    pub fn fragment_cost(self, reads: &[Query; 2]) -> i32 {
        let [first, second] = self.chosen(reads);
        self.cost - first.cost - second.cost
    }

    /// Each read's [`proof::margin`] at its place.
    #[inline(always)]
    pub fn margins(self, context: &Context<'_>, reads: &[Query; 2]) -> [i32; 2] {
        let [first, second] = self.chosen(reads);
        [proof::margin(context, &reads[0], first), proof::margin(context, &reads[1], second)]
    }

    /// What comes off the sum of the two reads' margins, for the fragment and for their mismatches.
    #[inline(always)]
    pub fn doubt(self, reads: &[Query; 2]) -> i32 {
        self.fragment_cost(reads) / 3 + proof::suspicion(reads, self.chosen(reads))
    }

    #[inline(always)]
    pub fn chosen(self, reads: &[Query; 2]) -> [&Candidate; 2] {
        [&reads[0].candidates[self.candidates[0]], &reads[1].candidates[self.candidates[1]]]
    }
}

/// The proper pairings of one fragment.
#[derive(Default)]
pub(super) struct Pairings {
    pub list: Vec<Pairing>,
    by_position: Vec<(i64, usize)>,
    /// For each candidate of a read, the weight of all the pairings that it is in.
    weights: Vec<f64>,
}

impl Pairings {
    #[inline(always)]
    pub fn collect(&mut self, library: &Library, reads: &[Query; 2]) {
        let [firsts, seconds] = [&reads[0].candidates, &reads[1].candidates];
        self.list.clear();
        let mut try_pair = |i: usize, j: usize| {
            if let Some(cost) = library.pair_cost(&firsts[i], &seconds[j]) {
                self.list.push(Pairing {
                    candidates: [i, j],
                    cost: firsts[i].cost + seconds[j].cost + cost,
                    proper: true,
                });
            }
        };
        if firsts.len() * seconds.len() <= FEW_COMBINATIONS {
            (0..firsts.len()).for_each(|i| (0..seconds.len()).for_each(|j| try_pair(i, j)));
            return;
        }
        self.by_position.clear();
        self.by_position.extend(seconds.iter().map(|second| second.span.start).zip(0..));
        self.by_position.sort_unstable();
        let len = reads[1].read.len();
        for (i, first) in firsts.iter().enumerate() {
            // Clips and gaps move a start by less than the read's length.
            let starts = library.mate_starts((0, first), len, u32::MAX);
            let from =
                self.by_position.partition_point(|&(start, _)| start < starts.start - len as i64);
            let near = self.by_position[from..]
                .iter()
                .take_while(|&&(start, _)| start < starts.end + len as i64);
            near.for_each(|&(_, j)| try_pair(i, j));
        }
    }

    /// A cheapest pairing, proper or not, if both reads have candidates.
    #[inline(always)]
    pub fn cheapest(&self, library: &Library, reads: &[Query; 2]) -> Option<Pairing> {
        let candidates = [reads[0].cheapest()?, reads[1].cheapest()?];
        let cost = reads[0].candidates[candidates[0]].cost
            + reads[1].candidates[candidates[1]].cost
            + library.apart;
        let proper = self
            .list
            .iter()
            .min_by_key(|pairing| pairing.cost)
            .filter(|pairing| pairing.cost <= cost);
        Some(proper.copied().unwrap_or(Pairing { candidates, cost, proper: false }))
    }

    /// Each read's place and its quality, and whether the two make a proper pair.
    #[inline(always)]
    pub fn choose(
        &mut self,
        context: &Context<'_>,
        library: &Library,
        reads: &[Query; 2],
    ) -> ([Option<Choice>; 2], bool) {
        self.collect(library, reads);
        let Some(mut best) = self.cheapest(library, reads) else {
            return (
                [single::choose(context, &reads[0]), single::choose(context, &reads[1])],
                false,
            );
        };
        let lowest = best.cost;
        let equals = self.list.iter().filter(|pairing| pairing.cost == lowest);
        let mut tied = [false; 2];
        let mut limits = [0; 2];
        if !best.proper {
            for mate in 0..2 {
                let Choice { candidate, mapq } =
                    single::choose(context, &reads[mate]).expect("it has candidates");
                (best.candidates[mate], limits[mate]) = (candidate, mapq);
            }
        } else if equals.clone().nth(1).is_some() {
            let hash = mix(reads[0].read.tie_hash(), reads[1].read.tie_hash());
            let lot = |pairing: &&Pairing| {
                reads[1].lot(reads[0].lot(hash, pairing.candidates[0]), pairing.candidates[1])
            };
            best = *equals.clone().min_by_key(lot).unwrap_or(&best);
            tied = [0, 1].map(|mate| {
                equals.clone().any(|pairing| pairing.candidates[mate] != best.candidates[mate])
            });
        }

        let chosen = best.chosen(reads);
        let lens = [reads[0].read.len(), reads[1].read.len()];
        if best.proper {
            let surprise = mapq::surprise(context, chosen[0], lens[0])
                + mapq::surprise(context, chosen[1], lens[1]);
            let exact = chosen[0].loss + chosen[1].loss == 0;
            let limit = mapq::chance_limit(context, surprise - library.window_cost(), exact)
                .min(mapq::likeness_limit([(chosen[0], lens[0]), (chosen[1], lens[1])]));
            limits =
                [0, 1].map(|mate| limit.min(mapq::part_limit(context, chosen[mate], lens[mate])));
        }
        let margins = best.margins(context, reads);
        let choices = [0, 1].map(
            #[inline(always)]
            |mate| {
                let odds = self.odds(context, library, reads, (best, margins), mate);
                let mapq = if tied[mate] { 0 } else { mapq::from_odds(odds).min(limits[mate]) };
                Some(Choice { candidate: best.candidates[mate], mapq })
            },
        );
        (choices, best.proper)
    }

    /// The odds that read `mate` is not where `best` puts it.
    #[inline(always)]
    fn odds(
        &mut self,
        context: &Context<'_>,
        library: &Library,
        reads: &[Query; 2],
        (best, margins): (Pairing, [i32; 2]),
        mate: usize,
    ) -> f64 {
        let (ours, theirs) = (&reads[mate], &reads[1 - mate]);
        let (chosen, partner) = (
            &ours.candidates[best.candidates[mate]],
            &theirs.candidates[best.candidates[1 - mate]],
        );
        let (len, likelihood) = (ours.read.len(), &context.likelihood);
        let fragment_cost = best.fragment_cost(reads);

        // Unseen: both reads; this read, apart from its mate; this read, beside a seen mate.
        let mut unseen =
            likelihood.weight(margins[0] + margins[1] - best.doubt(reads) + NO_RIVAL_PRIOR);
        let excused = proof::shared_divergence(chosen, partner);
        unseen += likelihood
            .weight(margins[mate] + excused + library.apart - fragment_cost + NO_RIVAL_PRIOR);
        for (i, anchor) in
            theirs.candidates.iter().enumerate().filter(|(_, anchor)| !anchor.mate_sought)
        {
            let prior = NO_RIVAL_PRIOR
                + if best.proper && i == best.candidates[1 - mate] { NO_TANDEM_PRIOR } else { 0 };
            unseen += likelihood
                .weight(margins[mate] + anchor.cost - partner.cost - fragment_cost / 3 + prior);
        }
        if ours.candidates.len() == 1 {
            return unseen;
        }

        let differences = chosen.cost - chosen.clip_cost + partner.cost - partner.clip_cost;
        let tempering = Tempering::new(differences, len + theirs.read.len());
        let weight = |cost: i32| likelihood.weight(tempering.apply(cost - best.cost));
        // Beside a rival, the mate may have scored just too little to be seen.
        let spare = partner.score - context.min_score_beside_mate(theirs.read.len());
        let apart = library.apart.min(fragment_cost + likelihood.of_points(spare + 1));
        let anywhere: f64 =
            theirs.candidates.iter().map(|other| weight(other.cost + chosen.cost + apart)).sum();
        self.weights.clear();
        self.weights.extend(
            ours.candidates.iter().map(|own| anywhere * weight(own.cost - chosen.cost + best.cost)),
        );
        for pairing in &self.list {
            let (own, other) = (pairing.candidates[mate], pairing.candidates[1 - mate]);
            let allowance = ours.candidates[own].allowance(chosen, likelihood)
                + theirs.candidates[other].allowance(partner, likelihood);
            self.weights[own] += weight(pairing.cost - allowance);
        }
        let rivals: f64 = ours.rivals(best.candidates[mate]).map(|(i, _)| self.weights[i]).sum();
        unseen + rivals / self.weights[best.candidates[mate]]
    }
}
