//! Which of a fragment's places are reported, and how sure the first is.

use fmidx_record::MAX_MAPQ;

use super::costs::{CLIP, UNALIGNED_BASE};
use super::extend::Rules;
use super::pairs;
use super::places::Place;
use crate::context::Context;
use crate::mapq::likelihood::phred;
use crate::packed::mix;

/// Two mates that are no proper pair.
pub const APART: i32 = 70;
/// Places that cost less than this more than the best are reported with it, and count in `NH`.
const TIE: i32 = 10;
/// Leads count for this percentage of themselves, as qualities understate the errors.
const TRUST_PERCENT: i32 = 90;
/// What each seed costs a place that it has not found: a mismatch somewhere in it, or a junction.
const MISSED_SEED: i32 = 22;
/// The prior against there being an unseen place as good as the seeds allow.
const NO_RIVAL_PRIOR: i32 = 12;
/// The same against one that is beside the read's mate too.
const NO_TANDEM_PRIOR: i32 = 30;
/// A place is loose if it costs more than this percentage of what leaving the read unaligned would.
const CLOSE_PERCENT: i32 = 22;
/// The MAPQ of the loosest.
const LOOSE_MAPQ: i32 = 15;
/// A long clip is no worse a sign than this.
const LONG_CLIP: i32 = 90;

/// What is known of one read of a fragment.
#[derive(Clone, Copy)]
pub struct Evidence<'a> {
    pub places: &'a [Place],
    pub seeds: u8,
    pub len: usize,
}

impl Evidence<'_> {
    /// Whether chance would rarely give the read such a place.
    #[inline(always)]
    fn is_significant(&self, context: &Context<'_>, place: &Place) -> bool {
        place.cost - place.clips.min(2 * CLIP)
            <= UNALIGNED_BASE * (self.len as i32 - context.min_score(self.len))
    }
}

/// A place for each read that has one, by its number.
pub type Placement = [Option<u16>; 2];

/// The outcome for one fragment. It keeps its allocations for the next.
#[derive(Default)]
pub struct Choice {
    /// The primary placement first. Each of the others is a proper pair, or places one read.
    pub placements: Vec<(i32, Placement)>,
    pub is_proper: bool,
    pub mapq: [u8; 2],
    /// For each place of each read, its weight summed over all that its mate may do.
    weights: [Vec<f64>; 2],
}

impl Choice {
    /// `reads` are a single read or two mates. `hash` decides among equals.
    #[inline(always)]
    pub fn choose(&mut self, rules: &Rules<'_>, reads: &[Evidence<'_>], hash: u64, most: usize) {
        self.placements.clear();
        self.is_proper = false;
        if let [first, second] = reads {
            self.pair(rules, first.places, second.places);
        }
        let least = |read: &Evidence<'_>| read.places.iter().map(Place::cost_among_genes).min();
        let apart = reads.iter().filter_map(least).sum::<i32>() + APART;
        let best =
            self.placements.iter().map(|&(cost, _)| cost).min().filter(|&cost| cost <= apart);
        let is_significant = |&(_, placement): &(i32, Placement)| {
            reads.iter().zip(placement).any(|(read, at)| {
                at.is_some_and(|at| {
                    read.is_significant(rules.context, &read.places[usize::from(at)])
                })
            })
        };
        let chosen = best.filter(|&best| {
            self.placements.iter().any(|pair| pair.0 == best && is_significant(pair))
        });
        self.weigh(rules, reads, best.unwrap_or(apart), apart);
        match chosen {
            Some(best) => {
                self.is_proper = true;
                keep_ties(&mut self.placements, 0, best, hash, most);
            }
            None => self.place_singly(rules.context, reads, hash, most),
        }
        let primary = self.placements.first().map_or([None; 2], |&(_, placement)| placement);
        let margin = |i: usize| {
            primary[i].map_or(0, |at| unseen_margin(&reads[i], &reads[i].places[usize::from(at)]))
        };
        let margins = [margin(0), margin(1)];
        let place =
            |i: usize| primary[i].map(|at| (&reads[i].places[usize::from(at)], reads[i].len));
        for (i, at) in primary.into_iter().enumerate() {
            let Some(at) = at.map(usize::from) else { continue };
            let margin = match self.is_proper {
                true => (margins[0] + margins[1]).min(margins[i].max(0) + NO_TANDEM_PRIOR),
                false => margins[i],
            };
            let ceiling = ceiling([place(i), place(1 - i).filter(|_| self.is_proper)]);
            let mut odds = rules.context.model.likelihood.weight((margin + NO_RIVAL_PRIOR).max(0));
            if self.weights[i].len() > 1 {
                let rivals = self.weights[i].iter().enumerate().filter(|&(other, _)| other != at);
                odds += rivals.map(|(_, weight)| weight).sum::<f64>() / self.weights[i][at];
            }
            self.mapq[i] = ceiling.min(match odds {
                ..1e-6 => MAX_MAPQ,
                0.99.. => 0,
                _ => phred(odds / (1.0 + odds)).round() as u8,
            });
        }
    }

    /// Lists all proper pairs.
    #[inline(always)]
    fn pair(&mut self, rules: &Rules<'_>, firsts: &[Place], seconds: &[Place]) {
        let is_only = firsts.len() + seconds.len() == 2;
        for (first, i) in firsts.iter().zip(0..) {
            for (second, j) in
                seconds.iter().zip(0..).filter(|(second, _)| pairs::is_proper(rules, first, second))
            {
                let lie = if is_only { 0 } else { pairs::cost(rules, first, second) };
                self.placements.push((
                    first.cost_among_genes() + second.cost_among_genes() + lie,
                    [Some(i), Some(j)],
                ));
            }
        }
    }

    /// Weighs the places of each read that has several, against the `best` cost of the fragment.
    #[inline(always)]
    fn weigh(&mut self, rules: &Rules<'_>, reads: &[Evidence<'_>], best: i32, apart: i32) {
        let weight =
            |cost: i32| rules.context.model.likelihood.weight((cost - best) * TRUST_PERCENT / 100);
        for (i, (read, weights)) in reads.iter().zip(&mut self.weights).enumerate() {
            weights.clear();
            if let [_, _, ..] = read.places {
                let least = read.places.iter().map(Place::cost_among_genes).min().unwrap_or(0);
                weights.extend(
                    read.places
                        .iter()
                        .map(|place| weight(apart + place.cost_among_genes() - least)),
                );
                for &(cost, placement) in &self.placements {
                    placement[i]
                        .into_iter()
                        .for_each(|at| weights[usize::from(at)] += weight(cost));
                }
            }
        }
    }

    /// Places each read with no regard to its mate.
    fn place_singly(
        &mut self,
        context: &Context<'_>,
        reads: &[Evidence<'_>],
        hash: u64,
        most: usize,
    ) {
        self.placements.clear();
        self.placements.push((0, [None; 2]));
        for (i, read) in reads.iter().enumerate() {
            let first = self.placements.len();
            for (place, at) in
                read.places.iter().zip(0..).filter(|(place, _)| read.is_significant(context, place))
            {
                self.placements.push((
                    place.cost_among_genes(),
                    std::array::from_fn(|mate| (mate == i).then_some(at)),
                ));
            }
            if let Some(best) = self.placements[first..].iter().map(|&(cost, _)| cost).min() {
                keep_ties(&mut self.placements, first, best, hash, most);
                self.placements[0].1[i] = self.placements.remove(first).1[i];
            }
        }
    }
}

/// Of the placements from `first` on, keeps at `most` so many that tie with the `best` cost, the cheapest first.
#[inline(always)]
fn keep_ties(
    placements: &mut Vec<(i32, Placement)>,
    first: usize,
    best: i32,
    hash: u64,
    most: usize,
) {
    let candidates = &mut placements[first..];
    let draw = |placement: Placement| {
        placement.iter().fold(hash, |hash, at| mix(hash, at.map_or(0, u64::from)))
    };
    candidates.sort_unstable_by(|a, b| a.0.cmp(&b.0).then_with(|| draw(a.1).cmp(&draw(b.1))));
    let ties = candidates.partition_point(|&(cost, _)| cost < best + TIE);
    placements.truncate(first + ties.min(most));
}

/// The most MAPQ that a read or a proper pair can have at these places, each with its read's length.
/// One that fits loosely may be of a copy that the reference lacks, as ribosomal RNA often is.
#[inline(always)]
fn ceiling(places: [Option<(&Place, usize)>; 2]) -> u8 {
    let (mut lost, mut most) = (0, 0);
    for (place, len) in places.into_iter().flatten() {
        lost += place.differences() + place.clips;
        most += UNALIGNED_BASE * len as i32;
    }
    let percent = 100 * lost / most;
    (i32::from(MAX_MAPQ) - 2 * (percent - CLOSE_PERCENT).max(0)).max(LOOSE_MAPQ) as u8
}

/// How much less likely than `place` one is that no seed has found.
#[inline(always)]
fn unseen_margin(read: &Evidence<'_>, place: &Place) -> i32 {
    MISSED_SEED * i32::from(read.seeds) - (place.differences() + place.clips.min(LONG_CLIP)) * 2 / 3
}
