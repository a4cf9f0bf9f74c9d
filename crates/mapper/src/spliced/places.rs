//! From a read's anchors to its places.

use std::cmp::Reverse;
use std::ops::Range;

use fmidx_index::internal::ContigId;

use super::anchor::Anchor;
use super::costs::{CHEAPEST_JUMP, CLIP, LEAST_MISMATCH, UNALIGNED_BASE};
use super::extend::{AFTER_MATCH_END, Extender, JumpKind, Rules, Workspace};
use super::motif::Direction;
use super::oriented::Oriented;

/// Places that cost more than the best by this cannot matter, even beside the read's mate.
const RIVAL_RANGE: i32 = 65;
/// The same for places with a gap or an intron that has to be looked for.
const NEW_JUMP_RANGE: i32 = 30;
/// Both, in the first pass: enough for two new introns beside a pseudogene that has none.
const FIRST_PASS_RANGE: i32 = 150;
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
    /// Begins a read of `len` bases, whose places must score at least so many matches.
    #[inline(always)]
    pub fn clear(&mut self, len: usize, min_score: i32) {
        self.list.clear();
        self.blocks.clear();
        self.budget = UNALIGNED_BASE * (len as i32 - min_score) + 2 * CLIP + 1;
        self.new_jump_budget = self.budget;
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
                        Some(place) => self.keep(place, read.len(), rules.is_last_pass),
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
        if self.is_dead_end(rules, anchor, len)
            || self.is_dead_end(rules, anchor.mirrored(len), len)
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

        let (workspace, new_jump_budget) = (&mut self.workspace, self.new_jump_budget);
        let mut extender = Extender {
            rules,
            read,
            anchors,
            contig_end: limits.end,
            workspace,
            new_jump_budget,
            diagonals_followed: 0,
        };
        // The mismatches on the anchor's own diagonal rule most rivals out, before any jump is tried.
        let tail = extender.begin(anchor.diagonal, middle, self.budget);
        let budget = self.budget - tail.match_cost;
        extender = Extender {
            read: read.mirrored(),
            contig_end: -limits.start,
            new_jump_budget: new_jump_budget - tail.match_cost,
            ..extender
        };
        let head = extender.begin(read.mirror(anchor.diagonal), len - middle, budget);
        let head = extender.extend(head, Direction::Unknown, budget)?;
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
        let tail = extender.extend(tail, head.direction.mirrored(), self.budget - head.cost)?;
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

    /// Whether the read goes on so far after `anchor` that only a known junction could make it a place,
    /// and there is none.
    #[inline(always)]
    fn is_dead_end(&self, rules: &Rules<'_>, anchor: Anchor, len: usize) -> bool {
        let end = anchor.diagonal + i64::from(anchor.end);
        let paid = LEAST_MISMATCH * anchor.mismatches() as i32;
        paid + UNALIGNED_BASE * (len as i32 - i32::from(anchor.end)) >= self.budget
            && paid + CHEAPEST_JUMP >= self.new_jump_budget
            && rules
                .junctions
                .starting(anchor.diagonal + i64::from(anchor.middle)..end + AFTER_MATCH_END as i64)
                .is_empty()
    }

    /// Of two alignments that put most bases at the same positions, only the cheaper is a place.
    #[inline(always)]
    fn keep(&mut self, place: Place, len: usize, is_last_pass: bool) {
        let (range, new_jump_range) = if is_last_pass {
            (RIVAL_RANGE, NEW_JUMP_RANGE)
        } else {
            (FIRST_PASS_RANGE, FIRST_PASS_RANGE)
        };
        self.budget = self.budget.min(place.cost + range);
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
