//! The jumps that no junction names: to another anchor, across a short gap, or to an exon found by a scan.

use std::ops::Range;

use super::{AFTER_MATCH_END, CHANCE_MATCHES, Extender, Jump, JumpKind, LEAST_MATCH, Stretch};
use crate::mapq::constants::MISMATCH;
use crate::packed::below;
use crate::spliced::anchor::Anchor;
use crate::spliced::costs::{self, *};
use crate::spliced::motif::{Direction, Motif};

/// A jump is sought from this many bases before the match on a diagonal ends.
const BEFORE_MATCH_END: usize = 22;
/// The longest gap that is tried next to an intron, where too few bases lie between to compare.
const LONGEST_GAP_AT_INTRON: i64 = 3;
/// The longest gap that is found with no seed beyond it.
const LONGEST_UNSEEDED_GAP: i64 = 12;
/// The bases after such a gap that are compared to find it.
const GAP_PROBE: usize = 16;
/// The bases of the next exon that a scan needs, and the most that it uses.
const SCAN_PROBE: Range<usize> = 7..11;
/// The lengths of an exon that is found between two anchors, with the motifs on both sides of it.
const SHORT_EXON: Range<usize> = 5..24;
/// How far a scan goes, and how many of its finds are tried.
const LONGEST_SCAN: i64 = 25_000;
const SCAN_FINDS: usize = 4;
/// A scan takes as long as so many other tries.
const SCAN_TRIES: i32 = 8;

impl Extender<'_> {
    /// Tries them where the match ends. `nears_junction` says that a known one starts about there.
    #[inline(always)]
    pub(super) fn try_new_jumps(&mut self, stretch: &mut Stretch, nears_junction: bool) {
        self.workspace.tries_left -= 1;
        // Where hardly any bases have matched since a jump, that was mostly a wrong one.
        let is_trusted = stretch.is_first || stretch.match_end >= stretch.start + LEAST_MATCH;
        if is_trusted || stretch.match_cost == 0 {
            self.join_anchors(stretch);
        }
        if self.room(stretch) > CHEAPEST_JUMP {
            self.try_short_gaps(
                stretch,
                if is_trusted { LONGEST_UNSEEDED_GAP } else { LONGEST_GAP_AT_INTRON },
            );
        }
        if !is_trusted {
            return;
        }
        // An intron with no motif, or with mismatches beside it, may be a proper one beside a gap.
        let first_jump =
            stretch.best.first_jump.map(|number| self.workspace.jumps[usize::from(number)].0);
        let unseeded = match first_jump {
            Some(Jump { kind: JumpKind::NewIntron, diagonal, .. }) => Some(diagonal),
            _ => None,
        };
        if nears_junction || unseeded.is_some() {
            for shift in (1..=LONGEST_GAP_AT_INTRON).flat_map(|len| [len, -len]) {
                if self.room(stretch) > CHEAPEST_JUMP {
                    self.try_gap(stretch, shift);
                }
                if let Some(diagonal) = unseeded.filter(|&to| {
                    self.room(stretch) > CHEAPEST_JUMP + new_intron(to - stretch.diagonal)
                }) {
                    self.join(stretch, diagonal + shift);
                }
            }
        }
        if self.rules.is_last_pass && self.room(stretch) > CHEAPEST_JUMP {
            self.scan_for_exons(stretch);
        }
    }

    /// What a new GT-AG intron of `len` bases from about the match's end costs.
    fn intron_cost(&self, stretch: &Stretch, len: i64) -> i32 {
        let site = stretch.diagonal + stretch.match_end as i64;
        let near = self
            .rules
            .junctions
            .starting(site - ALTERNATIVE_SITE_BASES..site + ALTERNATIVE_SITE_BASES);
        match near
            .iter()
            .any(|junction| (i64::from(junction.len) - len).abs() <= ALTERNATIVE_SITE_BASES)
        {
            true => ALTERNATIVE_SITE,
            false => new_intron(len),
        }
    }

    /// Takes a gap at the match's end, if that is worthwhile.
    fn try_gap(&mut self, stretch: &mut Stretch, shift: i64) {
        let (leaves, joins) = (stretch.match_end, stretch.match_end + (-shift).max(0) as usize);
        if leaves > stretch.start && joins < self.read.len() {
            let (cost, diagonal) =
                (costs::gap(&self.rules.context.model.likelihood, shift), stretch.diagonal + shift);
            self.try_jump(
                stretch,
                Jump {
                    kind: JumpKind::Gap,
                    cost,
                    leaves,
                    joins,
                    diagonal,
                    direction: Direction::Unknown,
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
                || self.room(stretch) <= CHEAPEST_JUMP
            {
                return;
            }
            let takes_over = usize::from(anchor.end) > stretch.match_end + AFTER_MATCH_END / 2
                && usize::from(anchor.start) < stretch.match_end + 2 * LONGEST_INSERTION as usize;
            if shift != 0
                && takes_over
                && (shift <= LONGEST_DELETION
                    || self.room(stretch) > self.intron_cost(stretch, shift))
            {
                self.join(stretch, anchor.diagonal);
                if shift >= 2 * SHORTEST_INTRON && self.room(stretch) > 2 * CHEAPEST_JUMP {
                    self.scan_for_short_exon(stretch, anchor);
                }
            }
        }
    }

    /// Tries each short gap after which the read matches again.
    #[inline(always)]
    fn try_short_gaps(&mut self, stretch: &mut Stretch, longest: i64) {
        for len in 1..=longest {
            for (shift, inserted) in [(len, 0), (-len, len as usize)] {
                let probe = stretch.match_end + inserted;
                let probe = probe..self.read.len().min(probe + GAP_PROBE);
                if probe.len() > 2
                    && self.read.mask(stretch.diagonal + shift, probe.clone()).count_ones() as usize
                        <= probe.len() / 8
                {
                    self.try_gap(stretch, shift);
                }
            }
        }
    }

    /// Tries the likeliest jump to `diagonal`: where the two diagonals have the fewest mismatches between
    /// them, and an intron has the best motif.
    fn join(&mut self, stretch: &mut Stretch, diagonal: i64) {
        self.workspace.tries_left -= 1;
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
        let intron = (SHORTEST_INTRON..=self.rules.max_intron)
            .contains(&shift)
            .then(|| self.intron_cost(stretch, shift));
        let [starts, ends] =
            [stretch.diagonal, diagonal - 2].map(|on| read.text.word(on + first as i64));

        let mut best = (i32::MAX, None);
        let mut count = there.count_ones() as i32;
        for i in 0..end - first {
            let mismatches = MISMATCH * count;
            count += (here >> (2 * i) & 1) as i32 - (there >> (2 * i) & 1) as i32;
            if mismatches >= best.0 {
                continue;
            }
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

    /// Looks for an exon that holds the few bases between the match's end and `anchor`.
    fn scan_for_short_exon(&mut self, stretch: &mut Stretch, anchor: Anchor) {
        let (read, start) = (self.read, usize::from(anchor.start));
        for (offset, motif) in self.splice_sites(stretch) {
            for end in start.max(offset + SHORT_EXON.start)
                ..(start + CHANCE_MATCHES).min(offset + SHORT_EXON.end).min(read.len())
            {
                let (len, next_exon) = (end - offset, anchor.diagonal + end as i64);
                if read.text.word(next_exon - 2) & 15 == motif.last
                    && self.room(stretch) > 2 * CHEAPEST_JUMP
                {
                    let exon = read.read.word(read.reverse, offset) & below(len, 0)
                        | motif.first << (2 * len);
                    self.scan(stretch, offset, motif, (exon, len + 2), next_exon - SHORTEST_INTRON);
                }
            }
        }
    }

    /// Looks for an exon that begins with the bases after the match's end.
    fn scan_for_exons(&mut self, stretch: &mut Stretch) {
        for (offset, motif) in self.splice_sites(stretch) {
            let len = (self.read.len() - offset).min(SCAN_PROBE.end);
            if len >= SCAN_PROBE.start {
                self.scan(
                    stretch,
                    offset,
                    motif,
                    (self.read.read.word(self.read.reverse, offset), len),
                    self.contig_end,
                );
            }
        }
    }

    /// Tries the introns from `offset` on whose `motif` is followed by so many `bases`, before the position `limit`.
    fn scan(
        &mut self,
        stretch: &mut Stretch,
        offset: usize,
        motif: Motif,
        (bases, len): (u64, usize),
        limit: i64,
    ) {
        let longest =
            longest_intron(self.room(stretch)).min(LONGEST_SCAN).min(self.rules.max_intron);
        let site = stretch.diagonal + offset as i64;
        let ends = site + SHORTEST_INTRON
            ..(site + longest + 1).min(limit.min(self.contig_end) - len as i64);
        if ends.is_empty() {
            return;
        }
        self.workspace.tries_left -= SCAN_TRIES;
        let (simd, finds) = (self.rules.context.simd, &mut self.workspace.finds);
        let before = finds.len();
        self.read.text.find(
            simd,
            (motif.last | bases << 4, len + 2),
            ends.start - 2..ends.end - 2,
            before + SCAN_FINDS,
            finds,
        );
        for i in before..finds.len() {
            let len = self.workspace.finds[i] + 2 - site;
            let (cost, diagonal, direction) =
                (new_intron(len), stretch.diagonal + len, motif.direction);
            self.try_jump(
                stretch,
                Jump {
                    kind: JumpKind::NewIntron,
                    cost,
                    leaves: offset,
                    joins: offset,
                    diagonal,
                    direction,
                },
            );
        }
        self.workspace.finds.truncate(before);
    }
}
