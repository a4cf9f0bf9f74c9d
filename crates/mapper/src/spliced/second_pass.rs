//! The second pass: from each fragment's anchors to its records, with the junctions of all reads.

use fmidx_record::{Read, Sink};

use super::anchor::{Anchor, Seeded};
use super::choose::{APART, Choice, Evidence};
use super::extend::Rules;
use super::oriented::Oriented;
use super::places::{Place, Places};
use super::records::{Placed, Reporter};
use super::strands::BothStrands;
use super::{pack, pairs};
use crate::context::MAX_QUERY_LEN;
use crate::packed::PackedRead;
use crate::profile::{Profile, Stage};

/// The most places that are reported of a read, unless the user sets a limit.
const MOST_PLACES: u64 = 10;
/// The most places of a read beside which its mate is looked for.
const RESCUES: usize = 8;
/// How many reads ahead the text under the anchors is prefetched.
const LOOKAHEAD: usize = 6;

/// Its arrays hold the reads of one fragment.
#[derive(Default)]
pub struct SecondPass {
    most_places: usize,
    reads: Vec<PackedRead>,
    seeded: [Seeded; 2],
    places: [Places; 2],
    rescued: Vec<Anchor>,
    choice: Choice,
    reporter: Reporter,
}

impl SecondPass {
    /// `limit` is that of `-k`.
    pub fn new(limit: Option<u64>) -> Self {
        Self {
            most_places: limit.unwrap_or(MOST_PLACES).min(u16::MAX.into()) as usize,
            ..Self::default()
        }
    }

    /// Each `mates` of `reads` in turn are one fragment.
    pub fn run(
        &mut self,
        rules: &Rules<'_>,
        reads: &[Read<'_>],
        mates: usize,
        mut seeds: &[u32],
        sink: &mut impl Sink,
        profile: &mut Profile,
    ) {
        let (context, mut ahead) = (rules.context, seeds);
        let text = &BothStrands(*context.reference);
        for (number, fragment) in (0..).step_by(mates).zip(reads.chunks_exact(mates)) {
            for read in reads.iter().take(number + mates + LOOKAHEAD).skip(if number == 0 {
                0
            } else {
                number + LOOKAHEAD
            }) {
                for anchor in Seeded::skip(&mut ahead) {
                    text.prefetch(anchor.diagonal, read.bases.len().min(MAX_QUERY_LEN));
                }
            }
            pack(context, fragment, &mut self.reads, profile);

            profile.enter(Stage::Extend);
            for i in 0..mates {
                let read = Oriented { read: &self.reads[i], reverse: false, text };
                let min_score = if mates == 2 {
                    context.min_score_beside_mate(read.len())
                } else {
                    context.min_score(read.len())
                };
                self.seeded[i].unpack(&mut seeds);
                let anchors = &self.seeded[i].anchors;
                self.places[i].clear(read.len(), min_score);
                self.places[i].add(rules, read, anchors, anchors);
                profile.count(Stage::Extend, 1, self.seeded[i].anchors.len() as u64);
            }
            if mates == 2 {
                profile.enter(Stage::Rescue);
                (0..2).for_each(|i| self.rescue(rules, text, i, profile));
            }

            profile.enter(Stage::Decide);
            let both = [0, mates - 1];
            let evidence = both.map(|i| Evidence {
                places: &self.places[i].list,
                seeds: self.seeded[i].seeds,
                len: self.reads[i].len(),
            });
            self.choice.choose(
                rules,
                &evidence[..mates],
                self.reads[0].tie_hash(),
                self.most_places,
            );
            profile.count(Stage::Decide, mates as u64, 1);

            profile.enter(Stage::Report);
            let placed = both.map(|i| Placed {
                read: Oriented { read: &self.reads[i], reverse: false, text },
                places: &self.places[i],
                left_out: fragment[i].bases.len() - self.reads[i].len(),
            });
            self.reporter.report(context, number, &placed[..mates], &self.choice, sink);
            profile.count(
                Stage::Report,
                mates as u64,
                (mates * self.choice.placements.len()) as u64,
            );
        }
    }

    /// Looks for read number `i` beside those of its mate's best places that it has no good place for.
    #[inline(always)]
    fn rescue(
        &mut self,
        rules: &Rules<'_>,
        text: &BothStrands<'_>,
        i: usize,
        profile: &mut Profile,
    ) {
        let (own, mates) = (&self.places[i].list, &self.places[1 - i].list);
        let least = |places: &[Place]| places.iter().map(|place| place.cost).min().unwrap_or(0);
        let (own_best, mates_best) = (least(own), least(mates));
        let is_served = |mate: &Place| {
            let is_good =
                |place: &&Place| place.cost <= own_best + APART && place.clips <= APART + APART;
            own.iter().filter(is_good).any(|place| {
                pairs::is_proper(rules, place, mate)
                    && (!self.seeded[i].is_repetitive || pairs::cost(rules, place, mate) <= 0)
            })
        };
        let read = Oriented { read: &self.reads[i], reverse: false, text };
        self.rescued.clear();
        for mate in mates
            .iter()
            .filter(|mate| mate.cost <= mates_best + APART / 2 && !is_served(mate))
            .take(RESCUES)
        {
            pairs::rescue(rules, read, mate, &mut self.rescued);
            profile.count(Stage::Rescue, 1, 1);
        }
        if !self.rescued.is_empty() {
            let anchors = &mut self.seeded[i].anchors;
            anchors.extend(&self.rescued);
            anchors.sort_by_key(|anchor| anchor.diagonal);
            self.places[i].add(rules, read, anchors, &self.rescued);
        }
    }
}
