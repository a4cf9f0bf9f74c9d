//! The first pass: each read's anchors, and the junctions that reads with two of them show.

use super::anchor::{Anchor, Seeded};
use super::costs::SHORTEST_INTRON;
use super::extend::Rules;
use super::junctions::FoundJunctions;
use super::oriented::Oriented;
use super::places::{Block, Place, Places};
use super::seeding::Seeding;
use super::strands::{BothStrands, in_text};
use crate::context::Context;
use crate::options::Strands;
use crate::packed::PackedRead;
use crate::profile::{Profile, Stage};

/// A read shows a junction only if it has this many bases on each side.
const LEAST_OVERHANG: u16 = 12;

pub struct FirstPass {
    strands: Strands,
    seeding: Seeding,
    seeded: Seeded,
    /// The anchors from which a read is extended.
    starts: Vec<Anchor>,
    places: Places,
}

impl FirstPass {
    pub fn new(context: &Context<'_>, strands: Strands) -> Self {
        Self {
            strands,
            seeding: Seeding::new(context),
            seeded: Seeded::default(),
            starts: Vec::new(),
            places: Places::default(),
        }
    }

    /// Appends the anchors of `reads` to `seeds`. Each `mates` reads in turn are one fragment.
    pub fn run(
        &mut self,
        rules: &Rules<'_>,
        reads: &[PackedRead],
        mates: usize,
        seeds: &mut Vec<u32>,
        found: &mut FoundJunctions,
        profile: &mut Profile,
    ) {
        let Self { seeding, seeded, starts, places, .. } = self;
        let (context, text) = (rules.context, &BothStrands(*rules.context.reference));
        seeding.search(context, reads, mates, profile);
        profile.enter(Stage::Junctions);
        for (number, read) in reads.iter().enumerate() {
            seeding.result(number, seeded);
            keep_allowed(context, self.strands, number % mates == 1, &mut seeded.anchors);
            seeded.pack(seeds);
            find_starts(&seeded.anchors, read.len(), rules.max_intron, starts);
            if !starts.is_empty() {
                let read = Oriented { read, reverse: false, text };
                places.clear(read.len(), context.min_score(read.len()));
                places.add(rules, read, &seeded.anchors, starts);
                count_junctions(read, places, found);
                profile.count(Stage::Junctions, 1, starts.len() as u64);
            }
        }
    }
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

/// Replaces `starts` with each anchor from which another takes over, an intron further on, and then the
/// best of all, which they must match. None counts if one anchor holds the read with fewer mismatches.
#[inline(always)]
fn find_starts(anchors: &[Anchor], len: usize, max_intron: i64, starts: &mut Vec<Anchor>) {
    starts.clear();
    let Some(&best) =
        anchors.iter().max_by_key(|anchor| anchor.score).filter(|_| anchors.len() > 1)
    else {
        return;
    };
    // An anchor may pass its junction by a mismatch and a few matches.
    let most_mismatches =
        if usize::from(best.end - best.start) == len { best.mismatches() + 1 } else { u32::MAX };
    for (i, first) in anchors.iter().enumerate() {
        let mut near =
            anchors[i + 1..].iter().take_while(|next| next.diagonal - first.diagonal <= max_intron);
        if near.any(|next| {
            next.diagonal - first.diagonal >= SHORTEST_INTRON
                && next.start >= first.start + LEAST_OVERHANG / 2
                && next.end >= first.end + LEAST_OVERHANG / 2
                && next.start <= first.end + 2 * LEAST_OVERHANG
                && first.mismatches() + next.mismatches() <= most_mismatches
        }) {
            starts.push(*first);
        }
    }
    if !starts.is_empty() && !starts.contains(&best) {
        starts.push(best);
    }
}

/// Counts the introns of the places that fit best when introns are free. So a gene's junction is found
/// although its processed pseudogene holds the whole read.
fn count_junctions(read: Oriented<'_>, places: &Places, found: &mut FoundJunctions) {
    let fit = |place: &Place| place.differences() + place.clips;
    let best = places.list.iter().map(fit).min().unwrap_or(0);
    for place in places.list.iter().filter(|place| place.is_spliced && fit(place) <= best) {
        let mut cheaper = places.list.iter().filter(|other| other.cost < place.cost).peekable();
        let is_cheapest = cheaper.peek().is_none();
        if cheaper.any(|other| places.shared_bases(place, other) > 0) {
            continue;
        }
        let blocks = places.blocks(place);
        let (start, end) = (blocks[0].start, blocks[blocks.len() - 1].end);
        for (before, after) in blocks.iter().zip(&blocks[1..]) {
            if after.follows_intron()
                && (after.start - start).min(end - after.start) >= LEAST_OVERHANG
                && (is_cheapest || !joins_copies(read, before, after))
            {
                found.count(before.span().end..after.span().start);
            }
        }
    }
}

/// Whether either diagonal also resembles the read beyond the junction. Then the two are copies of a repeat,
/// between which a read of any third copy can find an intron.
fn joins_copies(read: Oriented<'_>, before: &Block, after: &Block) -> bool {
    let at = usize::from(after.start);
    [(before.diagonal, at..read.len().min(at + 32)), (after.diagonal, at.saturating_sub(32)..at)]
        .into_iter()
        .any(|(diagonal, offsets)| {
            5 * read.mask(diagonal, offsets.clone()).count_ones() as usize <= 2 * offsets.len()
        })
}
