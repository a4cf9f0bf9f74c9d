//! The cheapest way to align the rest of a read, from a base whose place is known.
//!
//! The read follows its diagonal until it ends or is clipped, or it *jumps* to another diagonal, across
//! an intron or a gap, and the same choice arises again. Jumps are tried from the cheapest kind to the
//! dearest, and only while they could beat the best so far. Most reads match to their end, and try none.

mod new_jumps;

use super::anchor::Anchor;
use super::costs::*;
use super::junctions::{Junction, Junctions};
use super::motif::{Direction, Motif};
use super::oriented::Oriented;
use crate::context::Context;

/// A jump is sought up to this many bases after the match on a diagonal ends.
pub const AFTER_MATCH_END: usize = 8;
/// An intron's first bases may match the next exon's by chance, but rarely more than so many.
const CHANCE_MATCHES: usize = 6;
/// After a jump, this many bases must match before the read is clipped, or jumps where no junction is known.
const LEAST_MATCH: usize = 6;
/// The most diagonals that are followed from one anchor, each way.
const MOST_DIAGONALS: u32 = 64;
/// The most new jumps that are sought for one read. Only a tandem repeat comes to it.
const MOST_TRIES: i32 = 120;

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

impl Jump {
    #[inline(always)]
    fn across(junction: &Junction, from: i64) -> Self {
        let offset = (junction.start - from) as usize;
        let (cost, diagonal) = (junction.cost.into(), from + i64::from(junction.len));
        Self {
            kind: JumpKind::KnownIntron,
            cost,
            leaves: offset,
            joins: offset,
            diagonal,
            direction: junction.direction,
        }
    }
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
    /// How many more new jumps may be sought for this read.
    tries_left: i32,
}

impl Workspace {
    pub fn begin_read(&mut self) {
        self.tries_left = MOST_TRIES;
    }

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
    /// Only then is the text scanned for an exon that has neither a seed nor a known junction.
    pub is_last_pass: bool,
}

pub struct Extender<'a> {
    pub rules: &'a Rules<'a>,
    pub read: Oriented<'a>,
    /// In order, for the read as it was sequenced.
    pub anchors: &'a [Anchor],
    pub contig_end: i64,
    pub workspace: &'a mut Workspace,
    /// A new jump is dear to look for. It is sought only for an extension that would cost less than this.
    pub new_jump_budget: i32,
    pub diagonals_followed: u32,
}

/// A diagonal that the read is on.
pub struct Stretch {
    diagonal: i64,
    /// The offset at which the read joined it.
    start: usize,
    /// Whether it is the anchor's. If not, what came before it has a cost, and its introns a direction.
    is_first: bool,
    spent: i32,
    direction: Direction,
    /// Where the read would best be clipped if that cost only its bases, and its cost so far there.
    match_end: usize,
    pub match_cost: i32,
    /// The best that has been found from `start` on.
    best: Extension,
}

impl Extender<'_> {
    /// Follows an anchor's `diagonal` from the offset `start`, for as long as that costs less than `budget`.
    #[inline(always)]
    pub fn begin(&self, diagonal: i64, start: usize, budget: i32) -> Stretch {
        let direction = Direction::Unknown;
        let best = Extension { cost: budget, end: 0, direction, first_jump: None };
        let mut stretch = Stretch {
            diagonal,
            start,
            is_first: true,
            spent: 0,
            direction,
            match_end: start,
            match_cost: 0,
            best,
        };
        self.walk(&mut stretch);
        stretch
    }

    /// The best extension of that `stretch`, if any costs less than `budget`, which is now known better.
    /// `direction` is that of the introns on the anchor's other side.
    #[inline(always)]
    pub fn extend(
        &mut self,
        mut stretch: Stretch,
        direction: Direction,
        budget: i32,
    ) -> Option<Extension> {
        self.workspace.jumps.clear();
        (stretch.direction, stretch.best.direction) = (direction, direction);
        stretch.best.cost = stretch.best.cost.min(budget);
        self.finish(&mut stretch, budget)
    }

    /// Tries the jumps from a `stretch` that has been walked.
    #[inline(always)]
    fn finish(&mut self, stretch: &mut Stretch, budget: i32) -> Option<Extension> {
        if stretch.best.cost > 0 {
            self.improve(stretch);
        }
        if stretch.best.cost >= budget {
            return None;
        }
        if self.rules.is_last_pass {
            self.prefer_usual_junction(stretch);
        }
        Some(stretch.best)
    }

    /// What a new jump at the match's end, with all that follows it, must cost less than.
    #[inline(always)]
    fn room(&self, stretch: &Stretch) -> i32 {
        let budget = if self.workspace.tries_left > 0 { self.new_jump_budget } else { 0 };
        stretch.best.cost.min(budget - stretch.spent) - stretch.match_cost
    }

    /// Finds the best extension that stays on the diagonal.
    #[inline(always)]
    fn walk(&self, stretch: &mut Stretch) {
        let (read, likelihood) = (self.read, &self.rules.context.model.likelihood);
        let Stretch { diagonal, start, .. } = *stretch;
        let end = (self.contig_end - diagonal).clamp(start as i64, read.len() as i64) as usize;
        let ends_in_n = read.read.is_ambiguous(read.reverse, read.len() - 1);
        let (mut mismatches, mut paid, mut least) =
            (read.mismatches(diagonal, start..end), 0, i32::MAX);
        loop {
            let offset = mismatches.next().unwrap_or(end);
            let cost = paid + UNALIGNED_BASE * (read.len() - offset) as i32;
            if cost < least {
                (least, stretch.match_end, stretch.match_cost) = (cost, offset, paid);
            }
            self.end_at(
                stretch,
                offset,
                if offset < read.len() || ends_in_n { cost + CLIP } else { cost },
            );
            if offset == end {
                return;
            }
            paid += read.mismatch_cost(likelihood, offset);
            if paid >= stretch.best.cost {
                return;
            }
        }
    }

    #[inline(always)]
    fn end_at(&self, stretch: &mut Stretch, end: usize, cost: i32) {
        let may_end =
            stretch.is_first || end == self.read.len() || end >= stretch.start + LEAST_MATCH;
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
                let stops_short = stretch.match_end < self.read.len();
                if stops_short {
                    self.clip_at_splice_site(stretch);
                }
                let nears_junction = self.cross_known_junctions(stretch);
                if stops_short && self.room(stretch) > CHEAPEST_JUMP {
                    self.try_new_jumps(stretch, nears_junction);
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
    fn try_jump(&mut self, stretch: &mut Stretch, mut jump: Jump) {
        let Some(direction) = stretch.direction.with(jump.direction) else { return };
        let is_inside = jump.diagonal + (jump.joins as i64) < self.contig_end;
        if jump.cost >= stretch.best.cost || !is_inside || self.diagonals_followed >= MOST_DIAGONALS
        {
            return;
        }
        let before = self.cost_to(stretch, jump.leaves);
        if jump.kind == JumpKind::NewIntron && before + jump.cost < stretch.best.cost {
            // Any two runs of A can be joined, so such bases are no evidence.
            jump.cost += UNALIGNED_BASE * self.read.repeated_around(jump.leaves) as i32;
        }
        let paid = before + jump.cost;
        if paid < stretch.best.cost {
            self.diagonals_followed += 1;
            let mut next = Stretch {
                diagonal: jump.diagonal,
                start: jump.joins,
                is_first: false,
                spent: stretch.spent + paid,
                direction,
                match_end: jump.joins,
                match_cost: 0,
                best: Extension {
                    cost: stretch.best.cost - paid,
                    first_jump: None,
                    ..stretch.best
                },
            };
            self.walk(&mut next);
            if let Some(rest) = self.finish(&mut next, stretch.best.cost - paid) {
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
        if stretch.match_cost + clip(stretch.match_end) < stretch.best.cost
            && let Some((end, _)) = self.splice_sites(stretch).next()
        {
            self.end_at(stretch, end, self.cost_to(stretch, end) + clip(end));
        }
    }

    /// Where a read's last few bases match an intron as well as the next exon, they are taken to be of the
    /// exon, if most of the gene's reads cross that junction.
    #[inline(always)]
    fn prefer_usual_junction(&mut self, stretch: &mut Stretch) {
        let (len, diagonal) = (self.read.len(), stretch.diagonal);
        if stretch.best.first_jump.is_some() || usize::from(stretch.best.end) < len {
            return;
        }
        let first = len.saturating_sub(AFTER_MATCH_END).max(stretch.start + 1);
        for junction in
            self.rules.junctions.starting(diagonal + first as i64..diagonal + len as i64)
        {
            let jump = Jump { cost: 0, ..Jump::across(junction, diagonal) };
            if junction.is_usual
                && i64::from(junction.len) <= self.rules.max_intron
                && let Some(direction) = stretch.direction.with(jump.direction)
                && jump.diagonal + len as i64 <= self.contig_end
                && self.read.mask(jump.diagonal, jump.joins..len)
                    | self.read.mask(diagonal, jump.joins..len)
                    == 0
            {
                let first_jump = Some(self.workspace.jumps.len() as u16);
                self.workspace.jumps.push((jump, None));
                stretch.best = Extension { direction, first_jump, ..stretch.best };
                return;
            }
        }
    }

    /// Returns whether any starts near the match's end.
    #[inline(always)]
    fn cross_known_junctions(&mut self, stretch: &mut Stretch) -> bool {
        let offsets = stretch.start + 1..(stretch.match_end + AFTER_MATCH_END).min(self.read.len());
        let diagonal = stretch.diagonal;
        let junctions = self
            .rules
            .junctions
            .starting(diagonal + offsets.start as i64..diagonal + offsets.end as i64);
        // A read that leaves later has matched more, so those are likelier.
        for junction in junctions.iter().rev() {
            if i64::from(junction.len) <= self.rules.max_intron {
                self.try_jump(stretch, Jump::across(junction, diagonal));
            }
        }
        junctions.last().is_some_and(|last| last.start >= diagonal + stretch.match_end as i64)
    }
}
