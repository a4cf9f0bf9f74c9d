//! The mode for RNA: the best alignments of each read or pair, across introns.
//!
//! It takes two passes over the reads, and only the first searches the index.
//!
//! ```text
//! first pass     seeding -> anchors -> reads with two anchors show junctions
//!                              |                      |
//! second pass               extend across the junctions of all reads -> places -> choose -> records
//! ```
//!
//! `docs/internals/spliced-mode.md` has the method and its words.

mod anchor;
mod choose;
mod costs;
mod extend;
mod junctions;
mod motif;
mod oriented;
mod pairs;
mod places;
mod records;
mod seeding;
mod strands;

use fmidx_index::Index;
use fmidx_record::{Read, Sink};

use self::anchor::{Anchor, Seeded};
use self::choose::{APART, Choice, Evidence};
use self::costs::{SHORTEST_INTRON, UNALIGNED_BASE};
use self::extend::Rules;
pub use self::junctions::{FoundJunctions, Junctions};
use self::oriented::Oriented;
use self::places::{Place, Places};
use self::records::{Placed, Reporter};
use self::seeding::Seeding;
use self::strands::{BothStrands, in_text};
use crate::context::{BLOCK_READS, Context, MAX_QUERY_LEN};
use crate::options::{Effort, Options, Strands};
use crate::packed::PackedRead;
use crate::profile::{Profile, Stage};
use crate::reference::RealCoordinates;

/// The most places that are reported of a read, unless the user sets a limit.
const MOST_PLACES: u64 = 10;
/// A read shows a junction only if it has this many bases on each side.
const LEAST_OVERHANG: u16 = 12;
/// The most places of a read beside which its mate is looked for.
const RESCUES: usize = 8;
/// How many reads ahead the text under the anchors is prefetched.
const LOOKAHEAD: usize = 6;

/// Aligns batches of RNA reads. A read's records depend on nothing but its mate and the junctions.
pub struct SplicedMapper<'a> {
    context: Context<'a>,
    options: &'a Options,
    coordinates: Option<RealCoordinates<'a>>,
    seeding: Seeding,
    work: Work,
    profile: Profile,
}

/// The buffers of both passes.
#[derive(Default)]
struct Work {
    reads: Vec<PackedRead>,
    seeded: [Seeded; 2],
    places: [Places; 2],
    rescued: Vec<Anchor>,
    choice: Choice,
    reporter: Reporter,
}

impl<'a> SplicedMapper<'a> {
    pub fn new(index: &'a Index, options: &'a Options) -> Self {
        let mut context = Context::new(index, options, Effort::VeryFast);
        context.model.likelihood.ignore_qualities(options.ignore_qualities);
        let (seeding, coordinates) = (Seeding::new(&context), RealCoordinates::new(index));
        Self {
            context,
            options,
            coordinates,
            seeding,
            work: Work::default(),
            profile: Profile::default(),
        }
    }

    /// Seeds `reads`, and adds the junctions that they show to `found`. Returns what the second pass
    /// needs of them. If `paired`, reads `2i` and `2i + 1` are mates.
    pub fn first_pass(
        &mut self,
        reads: &[Read<'_>],
        paired: bool,
        junctions: &Junctions,
        found: &mut FoundJunctions,
    ) -> Vec<u32> {
        let Self { context, options, seeding, work, profile, .. } = self;
        let (rules, text) =
            (rules(context, options, junctions, false), &BothStrands(*context.reference));
        let (mates, mut seeds) = (1 + usize::from(paired), Vec::with_capacity(8 * reads.len()));
        for block in reads.chunks(BLOCK_READS) {
            profile.enter(Stage::Pack);
            work.load(context, block);
            profile.count(
                Stage::Pack,
                block.len() as u64,
                block.iter().map(|read| read.bases.len() as u64).sum(),
            );
            seeding.search(context, &work.reads[..block.len()], mates, profile);
            profile.enter(Stage::Junctions);
            for (number, read) in work.reads[..block.len()].iter().enumerate() {
                let (seeded, places) = (&mut work.seeded[0], &mut work.places[0]);
                seeding.result(number, seeded);
                keep_allowed(context, options.strands, number % mates == 1, &mut seeded.anchors);
                seeded.pack(&mut seeds);
                if may_be_spliced(&seeded.anchors, rules.max_intron) {
                    let read = Oriented { read, reverse: false, text };
                    places.find(&rules, read, &seeded.anchors, context.min_score(read.len()));
                    count_junctions(places, found);
                    profile.count(Stage::Junctions, 1, seeded.anchors.len() as u64);
                }
            }
        }
        profile.enter(Stage::Idle);
        seeds
    }

    /// Aligns the same reads, given the `seeds` that the first pass returned for them.
    pub fn second_pass(
        &mut self,
        reads: &[Read<'_>],
        paired: bool,
        junctions: &Junctions,
        seeds: &[u32],
        sink: &mut impl Sink,
    ) {
        let Self { context, options, coordinates, work, profile, .. } = self;
        let most = options.reporting.limit.unwrap_or(MOST_PLACES).min(u16::MAX.into()) as usize;
        let batch = Batch {
            rules: rules(context, options, junctions, true),
            reads,
            mates: 1 + usize::from(paired),
            seeds,
            most,
        };
        match coordinates {
            Some(coordinates) => work.align(&batch, &mut coordinates.before(sink, None), profile),
            None => work.align(&batch, sink, profile),
        }
        profile.enter(Stage::Idle);
    }

    /// The work done so far.
    pub fn profile(&self) -> &Profile {
        &self.profile
    }

    /// Sets whether [`Self::profile`] records times as well as counts.
    pub fn time_stages(&mut self, timed: bool) {
        self.profile.is_timed = timed;
    }
}

fn rules<'a>(
    context: &'a Context<'a>,
    options: &Options,
    junctions: &'a Junctions,
    scans: bool,
) -> Rules<'a> {
    Rules {
        context,
        junctions,
        max_intron: options.splicing.unwrap_or_default().max_intron.into(),
        scans,
    }
}

/// The input of a second pass.
struct Batch<'a> {
    rules: Rules<'a>,
    reads: &'a [Read<'a>],
    /// The reads of a fragment.
    mates: usize,
    seeds: &'a [u32],
    /// The most places to report of each.
    most: usize,
}

impl Work {
    fn load(&mut self, context: &Context<'_>, reads: &[Read<'_>]) {
        self.reads.resize_with(reads.len().max(self.reads.len()), PackedRead::default);
        context.simd.run(
            #[inline(always)]
            || {
                for (packed, read) in self.reads.iter_mut().zip(reads) {
                    packed.load(read.part(0..read.bases.len().min(MAX_QUERY_LEN)));
                }
            },
        );
    }

    fn align(&mut self, batch: &Batch<'_>, sink: &mut impl Sink, profile: &mut Profile) {
        let (Batch { rules, mates, .. }, mut seeds) = (batch, batch.seeds);
        let (context, mut ahead) = (rules.context, batch.seeds);
        let text = &BothStrands(*context.reference);
        for (number, fragment) in (0..).step_by(*mates).zip(batch.reads.chunks_exact(*mates)) {
            profile.enter(Stage::Extend);
            for _ in 0..if number == 0 { LOOKAHEAD } else { *mates } {
                if !ahead.is_empty() {
                    self.seeded[0].unpack(&mut ahead);
                    self.seeded[0].anchors.iter().for_each(|anchor| {
                        text.prefetch(anchor.diagonal, fragment[0].bases.len().min(MAX_QUERY_LEN))
                    });
                }
            }
            self.load(context, fragment);
            for i in 0..*mates {
                let read = Oriented { read: &self.reads[i], reverse: false, text };
                let min_score = if *mates == 2 {
                    context.min_score_beside_mate(read.len())
                } else {
                    context.min_score(read.len())
                };
                self.seeded[i].unpack(&mut seeds);
                self.places[i].find(rules, read, &self.seeded[i].anchors, min_score);
                profile.count(Stage::Extend, 1, self.seeded[i].anchors.len() as u64);
            }
            if *mates == 2 {
                profile.enter(Stage::Rescue);
                (0..2).for_each(|i| self.rescue(rules, text, i, profile));
            }

            profile.enter(Stage::Decide);
            let reads =
                [0, *mates - 1].map(|i| Oriented { read: &self.reads[i], reverse: false, text });
            let tests =
                reads.map(|read| move |place: &Place| is_significant(context, read.len(), place));
            let evidence = [0, 1].map(|i| Evidence {
                places: &self.places[i].list,
                seeds: self.seeded[i].seeds,
                is_significant: &tests[i],
            });
            self.choice.choose(rules, &evidence[..*mates], self.reads[0].tie_hash(), batch.most);
            profile.count(Stage::Decide, *mates as u64, 1);

            profile.enter(Stage::Report);
            let placed = [0, *mates - 1].map(|i| Placed {
                read: reads[i],
                places: &self.places[i],
                left_out: fragment[i].bases.len() - reads[i].len(),
            });
            self.reporter.report(context, number, &placed[..*mates], &self.choice, sink);
            profile.count(
                Stage::Report,
                *mates as u64,
                (*mates * self.choice.placements.len()) as u64,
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

/// Whether chance would rarely give a read of `len` bases such a place.
fn is_significant(context: &Context<'_>, len: usize, place: &Place) -> bool {
    let edges = place.clips.min(2 * costs::CLIP);
    place.cost - edges <= UNALIGNED_BASE * (len as i32 - context.min_score(len))
}

/// Drops the anchors on a strand that is ruled out, and those that only repeat others: beyond a circle's end, or
/// on an ALT contig.
#[inline(always)]
fn keep_allowed(
    context: &Context<'_>,
    strands: Strands,
    is_second: bool,
    anchors: &mut Vec<Anchor>,
) {
    if strands != Strands::Both {
        anchors
            .retain(|anchor| (anchor.diagonal < 0) == ((strands == Strands::Reverse) != is_second));
    }
    let start = |anchor: &Anchor| {
        in_text(anchor.diagonal + i64::from(anchor.start)..anchor.diagonal + i64::from(anchor.end))
            .start
    };
    if anchors.iter().any(|anchor| context.reference.repeats_another(start(anchor))) {
        let best = anchors.iter().map(|anchor| anchor.score).max().unwrap_or(0);
        if anchors.iter().any(|anchor| {
            2 * anchor.score >= best && !context.reference.repeats_another(start(anchor))
        }) {
            anchors.retain(|anchor| !context.reference.repeats_another(start(anchor)));
        }
    }
}

/// Whether one anchor takes over where another ends, an intron further on.
#[inline(always)]
fn may_be_spliced(anchors: &[Anchor], max_intron: i64) -> bool {
    anchors.iter().enumerate().any(|(i, first)| {
        let near =
            anchors[i + 1..].iter().take_while(|next| next.diagonal - first.diagonal <= max_intron);
        near.into_iter().any(|next| {
            next.diagonal - first.diagonal >= SHORTEST_INTRON
                && next.start >= first.start + LEAST_OVERHANG / 2
                && next.end >= first.end + LEAST_OVERHANG / 2
                && next.start <= first.end + LEAST_OVERHANG
        })
    })
}

/// Counts the introns of the places that fit best when introns are free. So a gene's junction is found
/// although its processed pseudogene holds the whole read.
fn count_junctions(places: &Places, found: &mut FoundJunctions) {
    let fit = |place: &Place| place.differences() + place.clips;
    let best = places.list.iter().map(fit).min().unwrap_or(0);
    for place in places.list.iter().filter(|place| place.is_spliced && fit(place) <= best) {
        if places
            .list
            .iter()
            .any(|other| other.cost < place.cost && places.shared_bases(place, other) > 0)
        {
            continue;
        }
        let blocks = places.blocks(place);
        let (start, end) = (blocks[0].start, blocks[blocks.len() - 1].end);
        for (before, after) in blocks.iter().zip(&blocks[1..]) {
            if after.follows_intron()
                && (after.start - start).min(end - after.start) >= LEAST_OVERHANG
            {
                found.count(before.span().end..after.span().start);
            }
        }
    }
}
