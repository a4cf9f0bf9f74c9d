//! From a read's anchors to its places.

use std::cmp::Reverse;
use std::ops::Range;

use fmidx_index::internal::ContigId;

use super::anchor::Anchor;
use super::costs::{CLIP, UNALIGNED_BASE};
use super::extend::{Extender, JumpKind, Rules, Workspace};
use super::motif::Direction;
use super::oriented::Oriented;

/// Places that cost more than the best by this cannot matter, even beside the read's mate.
const RIVAL_RANGE: i32 = 75;
/// The same for places with a gap or an intron that has to be looked for.
const NEW_JUMP_RANGE: i32 = 30;
/// An anchor may pass a junction by so many bases, with a mismatch among them.
const MAY_OVERRUN: usize = 8;
/// What a place gains by an intron. A processed pseudogene holds the same bases without one, and is
/// far less often transcribed.
pub const SPLICED: i32 = 15;

/// Bases of a read that lie on one diagonal.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Block {
    pub start: u16,
    pub end: u16,
    pub diagonal: i64,
    /// What lies between it and the block before.
    pub after: Option<JumpKind>,
}

impl Block {
    #[inline(always)]
    pub fn span(&self) -> Range<i64> {
        self.diagonal + i64::from(self.start)..self.diagonal + i64::from(self.end)
    }

    #[inline(always)]
    pub fn follows_intron(&self) -> bool {
        matches!(self.after, Some(JumpKind::KnownIntron | JumpKind::NewIntron))
    }
}

/// An alignment of a read as it was sequenced.
#[derive(Clone, Debug)]
pub struct Place {
    pub contig: ContigId,
    pub span: Range<i64>,
    /// In [`Places::blocks`].
    blocks: Range<u32>,
    pub cost: i32,
    /// The part of that which is for known introns, for new ones, and for clips.
    pub known_introns: i32,
    pub new_introns: i32,
    pub clips: i32,
    pub is_spliced: bool,
    pub direction: Direction,
}

impl Place {
    /// Its cost beside a place in another gene. How often a junction is used says nothing about that.
    #[inline(always)]
    pub fn cost_among_genes(&self) -> i32 {
        self.cost - self.known_introns - SPLICED * i32::from(self.is_spliced)
    }

    /// The cost of its mismatches and gaps.
    #[inline(always)]
    pub fn differences(&self) -> i32 {
        self.cost - self.known_introns - self.new_introns - self.clips
    }
}

/// The places of one read.
#[derive(Default)]
pub struct Places {
    pub list: Vec<Place>,
    blocks: Vec<Block>,
    /// What a further place must cost less than.
    budget: i32,
    new_jump_budget: i32,
    by_score: Vec<Anchor>,
    workspace: Workspace,
}

impl Places {
    /// Finds those of `read` that score at least so many matches.
    #[inline(always)]
    pub fn find(
        &mut self,
        rules: &Rules<'_>,
        read: Oriented<'_>,
        anchors: &[Anchor],
        min_score: i32,
    ) {
        self.list.clear();
        self.blocks.clear();
        self.budget = UNALIGNED_BASE * (read.len() as i32 - min_score) + 2 * CLIP + 1;
        self.new_jump_budget = self.budget;
        self.add(rules, read, anchors, anchors);
    }

    /// Adds those that pass through `new`, which are among the read's `anchors`.
    pub fn add(
        &mut self,
        rules: &Rules<'_>,
        read: Oriented<'_>,
        anchors: &[Anchor],
        new: &[Anchor],
    ) {
        self.workspace.begin_read();
        self.by_score.clear();
        self.by_score.extend(new);
        self.by_score.sort_unstable_by_key(|anchor| (Reverse(anchor.score), anchor.diagonal));
        rules.context.simd.run(
            #[inline(always)]
            || {
                for i in 0..self.by_score.len() {
                    let anchor = self.by_score[i];
                    let holds = |block: &Block| {
                        block.diagonal == anchor.diagonal
                            && (block.start..block.end).contains(&anchor.middle)
                    };
                    let before = self.blocks.len();
                    if self.blocks.iter().any(holds) {
                        continue;
                    }
                    match self.extend(rules, read, anchors, anchor) {
                        Some(place) => self.keep(
                            place,
                            read.len(),
                            if rules.is_last_pass { NEW_JUMP_RANGE } else { RIVAL_RANGE },
                        ),
                        None => self.blocks.truncate(before),
                    }
                }
            },
        );
    }

    #[inline(always)]
    pub fn blocks(&self, place: &Place) -> &[Block] {
        &self.blocks[place.blocks.start as usize..place.blocks.end as usize]
    }

    /// The best place through `anchor`: towards the read's 5' end, and then towards its 3' end.
    #[inline(always)]
    fn extend(
        &mut self,
        rules: &Rules<'_>,
        read: Oriented<'_>,
        anchors: &[Anchor],
        anchor: Anchor,
    ) -> Option<Place> {
        let (len, middle, first) = (read.len(), usize::from(anchor.middle), self.blocks.len());
        // The anchor's own mismatches rule most rivals out, and it costs little to count them.
        let likelihood = &rules.context.model.likelihood;
        let inside = |offsets| {
            if anchor.is_exact() { 0 } else { read.cost(likelihood, anchor.diagonal, offsets) }
        };
        let tail_least = inside(
            middle..usize::from(anchor.end).saturating_sub(if usize::from(anchor.end) < len {
                MAY_OVERRUN
            } else {
                0
            }),
        );
        if tail_least
            + inside(
                usize::from(anchor.start) + if anchor.start > 0 { MAY_OVERRUN } else { 0 }..middle,
            )
            >= self.budget
        {
            return None;
        }
        let (contig, limits) = read.text.contig_at(anchor.diagonal + middle as i64);
        if !limits.contains(&(anchor.diagonal + middle as i64)) {
            return None;
        }
        let (mut known_introns, mut new_introns) = (0, 0);
        let mut count = |kind, cost| match kind {
            JumpKind::Gap => {}
            JumpKind::KnownIntron => known_introns += cost,
            JumpKind::NewIntron => new_introns += cost,
        };

        let workspace = &mut self.workspace;
        let mut extender = Extender {
            rules,
            read: read.mirrored(),
            anchors,
            contig_end: -limits.start,
            workspace,
            new_jump_budget: self.new_jump_budget - tail_least,
            diagonals_followed: 0,
        };
        let head = extender.extend(
            read.mirror(anchor.diagonal),
            len - middle,
            Direction::Unknown,
            self.budget - tail_least,
        )?;
        let mut block =
            Block { start: 0, end: anchor.middle, diagonal: anchor.diagonal, after: None };
        for jump in extender.workspace.jumps(&head) {
            count(jump.kind, jump.cost);
            self.blocks.push(Block {
                start: (len - jump.leaves) as u16,
                after: Some(jump.kind),
                ..block
            });
            (block.end, block.diagonal) = ((len - jump.joins) as u16, read.mirror(jump.diagonal));
        }
        self.blocks.push(Block { start: len as u16 - head.end, ..block });
        self.blocks[first..].reverse();

        extender = Extender {
            read,
            contig_end: limits.end,
            new_jump_budget: self.new_jump_budget - head.cost,
            diagonals_followed: 0,
            ..extender
        };
        let tail = extender.extend(
            anchor.diagonal,
            middle,
            head.direction.mirrored(),
            self.budget - head.cost,
        )?;
        let mut block = self.blocks.pop()?;
        for jump in extender.workspace.jumps(&tail) {
            count(jump.kind, jump.cost);
            self.blocks.push(Block { end: jump.leaves as u16, ..block });
            block = Block {
                start: jump.joins as u16,
                end: 0,
                diagonal: jump.diagonal,
                after: Some(jump.kind),
            };
        }
        self.blocks.push(Block { end: tail.end, ..block });

        let blocks = &self.blocks[first..];
        let clipped = [head.end, tail.end].map(|end| (len - usize::from(end)) as i32);
        let cost = head.cost + tail.cost;
        let clips: i32 =
            clipped.iter().map(|&bases| UNALIGNED_BASE * bases + CLIP * i32::from(bases > 0)).sum();
        blocks.iter().all(|block| block.start < block.end).then(|| Place {
            contig,
            span: blocks[0].span().start..blocks[blocks.len() - 1].span().end,
            blocks: first as u32..self.blocks.len() as u32,
            cost,
            known_introns,
            new_introns,
            clips: clips.min(cost - known_introns - new_introns),
            is_spliced: blocks.iter().any(Block::follows_intron),
            direction: tail.direction,
        })
    }

    /// Of two alignments that put most bases at the same positions, only the cheaper is a place.
    #[inline(always)]
    fn keep(&mut self, place: Place, len: usize, new_jump_range: i32) {
        self.budget = self.budget.min(place.cost + RIVAL_RANGE);
        self.new_jump_budget = self.new_jump_budget.min(place.cost + new_jump_range);
        let is_same = |other: &Place| {
            let aligned = |place: &Place| {
                self.blocks(place).iter().map(|block| usize::from(block.end - block.start)).sum()
            };
            let shared = self.shared_bases(&place, other);
            shared > 0 && 2 * shared >= len.min(aligned(&place)).min(aligned(other))
        };
        match self.list.iter().position(is_same) {
            Some(same) if self.list[same].cost > place.cost => self.list[same] = place,
            Some(_) => {}
            None => self.list.push(place),
        }
    }

    /// How many bases of the read two places put at the same positions.
    #[inline(always)]
    pub fn shared_bases(&self, one: &Place, other: &Place) -> usize {
        if one.span.end <= other.span.start || other.span.end <= one.span.start {
            return 0;
        }
        let shared = |ours: &Block| -> usize {
            let same = self.blocks(other).iter().filter(|theirs| theirs.diagonal == ours.diagonal);
            same.map(|theirs| {
                usize::from(ours.end.min(theirs.end).saturating_sub(ours.start.max(theirs.start)))
            })
            .sum()
        };
        self.blocks(one).iter().map(shared).sum()
    }
}
