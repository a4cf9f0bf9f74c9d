//! The cheapest way to align the rest of a read, from a base whose place is known.
//!
//! The read follows its diagonal until it ends or is clipped, or it *jumps* to another diagonal, across
//! an intron or a gap, and the same choice arises again. Jumps are tried from the cheapest kind to the
//! dearest, and only while they could beat the best so far. Most reads match to their end, and try none.

use std::ops::Range;

use super::anchor::Anchor;
use super::costs::{self, *};
use super::junctions::Junctions;
use super::motif::{Direction, Motif};
use super::oriented::Oriented;
use crate::context::Context;
use crate::mapq::constants::MISMATCH;
use crate::packed::below;

/// A jump is sought from this many bases before the match on a diagonal ends, to this many after.
const BEFORE_MATCH_END: usize = 22;
const AFTER_MATCH_END: usize = 8;
/// An intron's first bases may match the next exon's by chance, but rarely more than so many.
const CHANCE_MATCHES: usize = 6;
/// After a jump, this many bases must match before the read is clipped, or jumps where no junction is known.
const LEAST_MATCH: usize = 7;
/// The longest gap that is found with no seed beyond it.
const LONGEST_UNSEEDED_GAP: i64 = 12;
/// The bases after such a gap that are compared to find it.
const GAP_PROBE: usize = 16;
/// The bases of the next exon that a scan needs, and the most that it uses.
const SCAN_PROBE: Range<usize> = 7..11;
/// How far a scan goes, and how many of its finds are tried.
const LONGEST_SCAN: i64 = 40_000;
const SCAN_FINDS: usize = 4;
/// The most diagonals that are followed from one anchor, each way.
const MOST_DIAGONALS: u32 = 64;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum JumpKind {
    Gap,
    KnownIntron,
    NewIntron,
}

#[derive(Clone, Copy, Debug)]
pub struct Jump {
    pub kind: JumpKind,
    pub cost: i32,
    /// The offsets at which the read leaves its diagonal, and joins the next. An insertion lies between.
    pub leaves: usize,
    pub joins: usize,
    pub diagonal: i64,
    pub direction: Direction,
}

/// An alignment of the rest of a read.
#[derive(Clone, Copy, Debug)]
pub struct Extension {
    pub cost: i32,
    /// The offset at which it ends.
    pub end: u16,
    /// That of its introns, and of those before it.
    pub direction: Direction,
    /// Its first jump, in [`Workspace::jumps`].
    first_jump: Option<u16>,
}

#[derive(Default)]
pub struct Workspace {
    /// Each with the number of the next.
    jumps: Vec<(Jump, Option<u16>)>,
    finds: Vec<i64>,
}

impl Workspace {
    /// Those of the last extension that was made.
    pub fn jumps(&self, extension: &Extension) -> impl Iterator<Item = &Jump> {
        let at = |number: Option<u16>| number.map(|number| &self.jumps[usize::from(number)]);
        std::iter::successors(at(extension.first_jump), move |(_, next)| at(*next))
            .map(|(jump, _)| jump)
    }
}

/// What all extensions of a pass share.
#[derive(Clone, Copy)]
pub struct Rules<'a> {
    pub context: &'a Context<'a>,
    pub junctions: &'a Junctions,
    pub max_intron: i64,
    /// Whether to scan the text for an exon that has neither a seed nor a known junction.
    pub scans: bool,
}

pub struct Extender<'a> {
    pub rules: &'a Rules<'a>,
    pub read: Oriented<'a>,
    /// In order, for the read as it was sequenced.
    pub anchors: &'a [Anchor],
    pub contig_end: i64,
    pub workspace: &'a mut Workspace,
    pub diagonals_followed: u32,
}

/// A diagonal that the read is on.
struct Stretch {
    diagonal: i64,
    /// The offset at which the read joined it, and the direction of the introns before.
    start: usize,
    direction: Direction,
    /// Where the read would best be clipped if that cost only its bases, and its cost so far there.
    match_end: usize,
    match_cost: i32,
    /// The best that has been found from `start` on.
    best: Extension,
}

impl Stretch {
    /// Whether a jump of this cost from the match's end could do better.
    #[inline(always)]
    fn can_afford(&self, jump: i32) -> bool {
        self.match_cost + jump < self.best.cost
    }
}

impl Extender<'_> {
    /// The best extension from the offset `start` on `diagonal`, if any costs less than `budget`.
    #[inline(always)]
    pub fn extend(
        &mut self,
        diagonal: i64,
        start: usize,
        direction: Direction,
        budget: i32,
    ) -> Option<Extension> {
        self.workspace.jumps.clear();
        self.follow(diagonal, start, direction, budget)
    }

    #[inline(always)]
    fn follow(
        &mut self,
        diagonal: i64,
        start: usize,
        direction: Direction,
        budget: i32,
    ) -> Option<Extension> {
        let mut stretch = self.walk(diagonal, start, direction, budget);
        if stretch.best.cost > 0 {
            self.improve(&mut stretch);
        }
        (stretch.best.cost < budget).then_some(stretch.best)
    }

    /// The best extension that stays on the diagonal.
    #[inline(always)]
    fn walk(&self, diagonal: i64, start: usize, direction: Direction, budget: i32) -> Stretch {
        let (read, likelihood) = (self.read, &self.rules.context.model.likelihood);
        let end = (self.contig_end - diagonal).clamp(start as i64, read.len() as i64) as usize;
        let best = Extension { cost: budget, end: 0, direction, first_jump: None };
        let mut stretch =
            Stretch { diagonal, start, direction, match_end: start, match_cost: 0, best };
        let (mut mismatches, mut paid, mut least) =
            (read.mismatches(diagonal, start..end), 0, i32::MAX);
        loop {
            let offset = mismatches.next().unwrap_or(end);
            let cost = paid + UNALIGNED_BASE * (read.len() - offset) as i32;
            if cost < least {
                (least, stretch.match_end, stretch.match_cost) = (cost, offset, paid);
            }
            self.end_at(&mut stretch, offset, if offset < read.len() { cost + CLIP } else { cost });
            if offset == end {
                return stretch;
            }
            paid += read.mismatch_cost(likelihood, offset);
            if paid >= stretch.best.cost {
                return stretch;
            }
        }
    }

    #[inline(always)]
    fn end_at(&self, stretch: &mut Stretch, end: usize, cost: i32) {
        let may_end = self.diagonals_followed == 0
            || end == self.read.len()
            || end >= stretch.start + LEAST_MATCH;
        if cost < stretch.best.cost && may_end {
            stretch.best =
                Extension { cost, end: end as u16, direction: stretch.direction, first_jump: None };
        }
    }

    #[inline(never)]
    fn improve(&mut self, stretch: &mut Stretch) {
        self.rules.context.simd.run(
            #[inline(always)]
            || {
                let is_first = self.diagonals_followed == 0;
                let stops_short = stretch.match_end < self.read.len();
                if stops_short {
                    self.clip_at_splice_site(stretch);
                }
                self.cross_known_junctions(stretch);
                if !stops_short || !is_first && stretch.match_end < stretch.start + LEAST_MATCH {
                    return;
                }
                if stretch.can_afford(CHEAPEST_JUMP) {
                    self.join_anchors(stretch);
                }
                if stretch.can_afford(CHEAPEST_JUMP) {
                    self.join_nearby_diagonals(stretch);
                }
                if self.rules.scans && stretch.can_afford(CHEAPEST_JUMP) {
                    self.scan_for_exons(stretch);
                }
            },
        );
    }

    /// The cost of staying on the diagonal up to `end`.
    #[inline(always)]
    fn cost_to(&self, stretch: &Stretch, end: usize) -> i32 {
        let cost = |offsets| {
            self.read.cost(&self.rules.context.model.likelihood, stretch.diagonal, offsets)
        };
        match end < stretch.match_end {
            true if stretch.match_cost == 0 => 0,
            true => stretch.match_cost - cost(end..stretch.match_end),
            false => stretch.match_cost + cost(stretch.match_end..end),
        }
    }

    /// Takes `jump`, if the best that follows it makes that worthwhile.
    #[inline(always)]
    fn try_jump(&mut self, stretch: &mut Stretch, jump: Jump) {
        let Some(direction) = stretch.direction.with(jump.direction) else { return };
        let is_inside = jump.diagonal + (jump.joins as i64) < self.contig_end;
        if jump.cost >= stretch.best.cost || !is_inside || self.diagonals_followed >= MOST_DIAGONALS
        {
            return;
        }
        let paid = self.cost_to(stretch, jump.leaves) + jump.cost;
        if paid < stretch.best.cost {
            self.diagonals_followed += 1;
            if let Some(rest) =
                self.follow(jump.diagonal, jump.joins, direction, stretch.best.cost - paid)
            {
                let first_jump = Some(self.workspace.jumps.len() as u16);
                self.workspace.jumps.push((jump, rest.first_jump));
                stretch.best = Extension { cost: paid + rest.cost, first_jump, ..rest };
            }
        }
    }

    /// The offsets near the match's end at which a GT-AG intron could begin, from the last to the first.
    #[inline(always)]
    fn splice_sites(&self, stretch: &Stretch) -> impl Iterator<Item = (usize, Motif)> + use<> {
        let first = stretch.match_end.saturating_sub(CHANCE_MATCHES).max(stretch.start + 1);
        let (bases, direction) =
            (self.read.text.word(stretch.diagonal + first as i64), stretch.direction);
        (first..=stretch.match_end).rev().filter_map(move |offset| {
            let motif = Motif::USUAL
                .into_iter()
                .find(|motif| motif.first == bases >> (2 * (offset - first)) & 15)?;
            direction.with(motif.direction).map(|_| (offset, motif))
        })
    }

    #[inline(always)]
    fn clip_at_splice_site(&self, stretch: &mut Stretch) {
        let clip =
            |end: usize| CLIP_AT_SPLICE_SITE + UNALIGNED_BASE * (self.read.len() - end) as i32;
        if stretch.can_afford(clip(stretch.match_end))
            && let Some((end, _)) = self.splice_sites(stretch).next()
        {
            self.end_at(stretch, end, self.cost_to(stretch, end) + clip(end));
        }
    }

    #[inline(always)]
    fn cross_known_junctions(&mut self, stretch: &mut Stretch) {
        let offsets = stretch.start + 1..(stretch.match_end + AFTER_MATCH_END).min(self.read.len());
        let diagonal = stretch.diagonal;
        let junctions = self
            .rules
            .junctions
            .starting(diagonal + offsets.start as i64..diagonal + offsets.end as i64);
        // A read that leaves later has matched more, so those are likelier.
        for junction in junctions.iter().rev() {
            let offset = (junction.start - diagonal) as usize;
            self.try_jump(
                stretch,
                Jump {
                    kind: JumpKind::KnownIntron,
                    cost: junction.cost.into(),
                    leaves: offset,
                    joins: offset,
                    diagonal: diagonal + i64::from(junction.len),
                    direction: junction.direction,
                },
            );
        }
    }

    /// Tries the diagonals of the anchors that take over where the match ends, nearest first.
    #[inline(always)]
    fn join_anchors(&mut self, stretch: &mut Stretch) {
        let (anchors, read) = (self.anchors, self.read);
        let nearest = stretch.diagonal - LONGEST_INSERTION;
        let first = match read.reverse {
            false => anchors.partition_point(|anchor| anchor.diagonal < nearest),
            true => {
                anchors.len()
                    - anchors.partition_point(|anchor| read.mirror(anchor.diagonal) >= nearest)
            }
        };
        for i in first..anchors.len() {
            let anchor = if read.reverse {
                anchors[anchors.len() - 1 - i].mirrored(read.len())
            } else {
                anchors[i]
            };
            let shift = anchor.diagonal - stretch.diagonal;
            if shift > self.rules.max_intron.max(LONGEST_DELETION)
                || shift > LONGEST_DELETION && !stretch.can_afford(new_intron(shift) - MISMATCH)
            {
                return;
            }
            if shift != 0 && usize::from(anchor.end) > stretch.match_end {
                self.join(stretch, anchor.diagonal);
            }
        }
    }

    /// Tries each short gap after which the read matches again.
    #[inline(always)]
    fn join_nearby_diagonals(&mut self, stretch: &mut Stretch) {
        for len in 1..=LONGEST_UNSEEDED_GAP {
            for (shift, inserted) in [(len, 0), (-len, len as usize)] {
                let probe = stretch.match_end + inserted;
                let probe = probe..self.read.len().min(probe + GAP_PROBE);
                if probe.len() > 2
                    && self.read.mask(stretch.diagonal + shift, probe.clone()).count_ones() as usize
                        <= probe.len() / 8
                {
                    self.join(stretch, stretch.diagonal + shift);
                }
            }
        }
    }

    /// Tries the likeliest jump to `diagonal`: where the two diagonals have the fewest mismatches between
    /// them, and an intron has the best motif.
    #[inline(always)]
    fn join(&mut self, stretch: &mut Stretch, diagonal: i64) {
        let (read, shift) = (self.read, diagonal - stretch.diagonal);
        let inserted = (-shift).max(0) as usize;
        let first = stretch.match_end.saturating_sub(BEFORE_MATCH_END).max(stretch.start + 1);
        let end = (stretch.match_end + AFTER_MATCH_END).min(read.len().saturating_sub(inserted));
        if first >= end {
            return;
        }
        let here = read.mask(stretch.diagonal, first..end);
        let there = read.mask(diagonal, first + inserted..end + inserted);
        let gap = (shift <= LONGEST_DELETION)
            .then(|| costs::gap(&self.rules.context.model.likelihood, shift));
        let intron =
            (SHORTEST_INTRON..=self.rules.max_intron).contains(&shift).then(|| new_intron(shift));
        let [starts, ends] =
            [stretch.diagonal, diagonal - 2].map(|on| read.text.word(on + first as i64));

        let mut best = (i32::MAX, None);
        for i in 0..end - first {
            let mismatches =
                MISMATCH * (here & below(i, 0) | there & !below(i, 0)).count_ones() as i32;
            let motif = Motif::of(starts >> (2 * i), ends >> (2 * i));
            let motif = if stretch.direction.with(motif.direction).is_some() {
                motif
            } else {
                &Motif::NONE
            };
            if let Some(cost) = gap.filter(|cost| mismatches + cost < best.0) {
                best = (mismatches + cost, Some((i, JumpKind::Gap, cost, Direction::Unknown)));
            }
            if let Some(cost) =
                intron.map(|cost| cost + motif.cost).filter(|cost| mismatches + cost < best.0)
            {
                best = (mismatches + cost, Some((i, JumpKind::NewIntron, cost, motif.direction)));
            }
        }
        if let Some((i, kind, cost, direction)) = best.1 {
            let (leaves, joins) = (first + i, first + i + inserted);
            self.try_jump(stretch, Jump { kind, cost, leaves, joins, diagonal, direction });
        }
    }

    /// Looks through the text downstream for the end of a GT-AG intron and the read's next bases.
    #[inline(always)]
    fn scan_for_exons(&mut self, stretch: &mut Stretch) {
        let (read, diagonal) = (self.read, stretch.diagonal);
        for (offset, motif) in self.splice_sites(stretch) {
            let probe = (read.len() - offset).min(SCAN_PROBE.end);
            let longest = longest_intron(stretch.best.cost - stretch.match_cost)
                .min(LONGEST_SCAN)
                .min(self.rules.max_intron);
            let site = diagonal + offset as i64;
            let ends =
                site + SHORTEST_INTRON..(site + longest + 1).min(self.contig_end - probe as i64);
            if probe < SCAN_PROBE.start || ends.is_empty() {
                continue;
            }
            let pattern = (motif.last | read.read.word(read.reverse, offset) << 4, probe + 2);
            let (simd, before) = (self.rules.context.simd, self.workspace.finds.len());
            read.text.find(
                simd,
                pattern,
                ends.start - 2..ends.end - 2,
                before + SCAN_FINDS,
                &mut self.workspace.finds,
            );
            for i in before..self.workspace.finds.len() {
                let len = self.workspace.finds[i] + 2 - site;
                self.try_jump(
                    stretch,
                    Jump {
                        kind: JumpKind::NewIntron,
                        cost: new_intron(len),
                        leaves: offset,
                        joins: offset,
                        diagonal: diagonal + len,
                        direction: motif.direction,
                    },
                );
            }
            self.workspace.finds.truncate(before);
        }
    }
}
