//! The end of a search: choosing the likeliest place, and gathering the [`Evidence`] for its MAPQ.

use super::query::{Query, candidates_of};
use crate::context::Context;
use crate::mapq::{Evidence, Fit, Fragment, Mate, MatePlace, Placement, ProperPairing};
use crate::pair::{InsertSizes, Pairing, Pairings};

/// A chosen candidate.
#[derive(Clone, Copy, Debug)]
pub struct Choice {
    pub candidate: usize,
    pub mapq: u8,
}

/// The buffers that evidence is gathered in.
#[derive(Default)]
pub struct Chooser {
    pairings: Pairings,
    rivals: Vec<Fit>,
    places: Vec<MatePlace>,
    proper: Vec<ProperPairing>,
}

impl Chooser {
    #[inline(always)]
    pub fn single(&mut self, context: &Context<'_>, query: &Query) -> Option<Choice> {
        let candidate = likeliest(query).filter(|&i| is_significant(context, query, i))?;
        self.gather_rivals(query, candidate);
        let best = &query.placement(context, &query.candidates[candidate]);
        let mapq = context.model.mapq(&Evidence { best, rivals: &self.rivals, mate: None });
        Some(Choice { candidate, mapq })
    }

    /// Each read's choice, and whether the two make a proper pair.
    #[inline(always)]
    pub fn pair(
        &mut self,
        context: &Context<'_>,
        sizes: &InsertSizes,
        reads: &[Query; 2],
    ) -> ([Option<Choice>; 2], bool) {
        if let Some(cost) = settled_fragment(sizes, reads) {
            let [first, second] = reads;
            let placed = [
                first.placement(context, &first.candidates[0]),
                second.placement(context, &second.candidates[0]),
            ];
            let fragment =
                sizes.fragment([&first.candidates[0], &second.candidates[0]], cost, true);
            if is_significant_pair(context, reads, [0, 0], fragment) {
                let mapqs = context.model.mapq_of_settled_pair(&placed, fragment);
                return (mapqs.map(|mapq| Some(Choice { candidate: 0, mapq })), true);
            }
        }
        let is_reportable = |best: &Pairing| {
            let fragment = best.fragment(sizes, candidates_of(reads));
            is_significant_pair(context, reads, best.candidates, fragment)
        };
        let Some(cheapest) =
            self.pairings.collect(sizes, candidates_of(reads)).filter(is_reportable)
        else {
            return (reads.each_ref().map(|query| self.single(context, query)), false);
        };
        let (best, tied) = self.break_ties(reads, cheapest);
        let placed = placements(context, reads, best);
        let mut choices = [None; 2];
        for (ours, theirs) in [(0, 1), (1, 0)] {
            let candidate = best.candidates[ours];
            self.gather_rivals(&reads[ours], candidate);
            self.gather_mate(reads, best, ours);
            let least = context.min_score_beside_mate(placed[theirs].read_len);
            let mate = Some(Mate {
                best: &placed[theirs],
                fragment: best.fragment(sizes, candidates_of(reads)),
                spare_points: placed[theirs].fit.score - least,
                places: &self.places,
                pairings: &self.proper,
                tied: tied[ours],
            });
            let evidence = Evidence { best: &placed[ours], rivals: &self.rivals, mate };
            choices[ours] = Some(Choice { candidate, mapq: context.model.mapq(&evidence) });
        }
        (choices, best.proper)
    }

    /// Picks by hash among the pairings as cheap as `best`. Also returns, for each read, whether
    /// tied proper pairings put it at different places.
    #[inline(always)]
    fn break_ties(&self, reads: &[Query; 2], best: Pairing) -> (Pairing, [bool; 2]) {
        if !best.proper {
            let candidates = [0, 1].map(|i| likeliest(&reads[i]).unwrap_or(best.candidates[i]));
            return (Pairing { candidates, ..best }, [false; 2]);
        }
        let equals = self.pairings.iter().filter(|pairing| pairing.cost == best.cost);
        if equals.clone().nth(1).is_none() {
            return (best, [false; 2]);
        }
        let rank = |pairing: &&Pairing| {
            let [one, other] = [0, 1].map(|i| reads[i].candidates.tie_rank(pairing.candidates[i]));
            one.wrapping_add(other)
        };
        let drawn = *equals.clone().min_by_key(rank).unwrap_or(&best);
        let differs =
            |i: usize| equals.clone().any(|other| other.candidates[i] != drawn.candidates[i]);
        (drawn, [0, 1].map(differs))
    }

    #[inline(always)]
    fn gather_rivals(&mut self, query: &Query, chosen: usize) {
        self.rivals.clear();
        if query.candidates.len() > 1 {
            self.rivals.extend(query.candidates.rivals(chosen).map(|(_, rival)| rival.fit));
        }
        for (&fit, count) in query.candidates.counted.groups() {
            self.rivals.extend(std::iter::repeat_n(fit, count));
        }
    }

    /// Gathers the mate's places and the proper pairings for read `ours`, after `gather_rivals`.
    #[inline(always)]
    fn gather_mate(&mut self, reads: &[Query; 2], best: Pairing, ours: usize) {
        let theirs = 1 - ours;
        let (own, other) = (&reads[ours].candidates, &reads[theirs].candidates);
        self.places.clear();
        for (i, place) in other.iter().enumerate() {
            let is_best = i == best.candidates[theirs];
            self.places.push(MatePlace { cost: place.fit.cost, is_best, scanned: place.scanned });
        }
        self.proper.clear();
        if self.rivals.is_empty() {
            return;
        }
        for &Pairing { candidates, fragment_cost, .. } in self.pairings.iter() {
            let moves_read = own.is_rival(candidates[ours], best.candidates[ours]);
            if moves_read || candidates[ours] == best.candidates[ours] {
                let (read, mate) = (own[candidates[ours]].fit, other[candidates[theirs]].fit);
                self.proper.push(ProperPairing { read, mate, fragment_cost, moves_read });
            }
        }
    }
}

/// The cost of the fragment, if it is proper and each read has one place that no other could rival.
/// This is the fast path that most pairs take.
#[inline(always)]
pub(super) fn settled_fragment(sizes: &InsertSizes, [first, second]: &[Query; 2]) -> Option<i32> {
    if !(first.is_settled() && second.is_settled()) {
        return None;
    }
    sizes.pair_cost(&first.candidates[0], &second.candidates[0])
}

/// Whether candidate `i` is good enough to report with no mate beside it. If the user has set a
/// minimum score, every candidate is.
#[inline(always)]
fn is_significant(context: &Context<'_>, query: &Query, i: usize) -> bool {
    let (place, read) = (&query.candidates[i], &query.read);
    let aligned = place.read_span(read.len());
    context.scoring.min_score.is_some()
        || context.model.is_significant(
            place.fit.score + place.reference_n_penalty,
            aligned.len(),
            read.len(),
            || read.repeated_bases(aligned),
        )
}

/// Whether a pairing is good enough to report. A proper pair is, unless its mates overlap so far
/// that they count as one read: then one must be significant alone. Mates apart must both be.
#[inline(always)]
fn is_significant_pair(
    context: &Context<'_>,
    reads: &[Query; 2],
    candidates: [usize; 2],
    fragment: Fragment,
) -> bool {
    let alone = |mate: usize| is_significant(context, &reads[mate], candidates[mate]);
    match fragment.proper {
        true => !fragment.is_one_read() || alone(0) || alone(1),
        false => alone(0) && alone(1),
    }
}

/// The cheapest candidate. Ties go to the lowest `tie_rank`.
#[inline(always)]
fn likeliest(query: &Query) -> Option<usize> {
    let candidates = &query.candidates;
    let first = candidates.cheapest()?;
    let cost = candidates[first].fit.cost;
    let equals = (first..candidates.len()).filter(|&i| candidates[i].fit.cost == cost);
    if equals.clone().nth(1).is_none() {
        return Some(first);
    }
    equals.min_by_key(|&i| candidates.tie_rank(i))
}

/// Each read at the place that `pairing` gives it.
#[inline(always)]
pub(super) fn placements(
    context: &Context<'_>,
    reads: &[Query; 2],
    pairing: Pairing,
) -> [Placement; 2] {
    let [first, second] = pairing.chosen(candidates_of(reads));
    [reads[0].placement(context, first), reads[1].placement(context, second)]
}
