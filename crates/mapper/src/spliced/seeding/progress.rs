//! What seeding has found of one read, and how much more of it needs seeds.

use fmidx_index::internal::UniqueLengths;

use crate::context::Context;
use crate::seed::{Pass, Seed};
use crate::spliced::anchor::Anchor;
use crate::spliced::oriented::Oriented;
use crate::spliced::strands::{from_text, in_text};

/// The seeds that must find a fragment's best place. One fewer will do where the read matches exactly.
const ENOUGH_SEEDS: u16 = 3;
/// A place matters if it has at most this many more mismatches than the best.
const RIVAL_MISMATCHES: u32 = 2;
/// Anchors this near each other count as one place when seeds are counted.
const ONE_GENE: i64 = 100_000;

/// The search for one read's anchors.
#[derive(Default)]
pub struct Progress {
    /// In the order of their diagonals, each with the seeds of this cutting that match it.
    pub anchors: Vec<(Anchor, u16)>,
    pub pass: Pass,
    /// The seeds of this cutting, and the most of any.
    pub seeds: u16,
    pub most_seeds: u16,
    /// The most seeds of one cutting that have found one place.
    pub most_hits: u16,
    /// Once an anchor holds the whole read, the most mismatches that a rival may have.
    most_mismatches: Option<u32>,
    /// The longest stretch that had too many occurrences to examine.
    pub common: Seed,
}

impl Progress {
    /// Forgets the read, and keeps the allocation.
    #[inline(always)]
    pub fn clear(&mut self) {
        self.anchors.clear();
        *self = Self { anchors: std::mem::take(&mut self.anchors), ..Self::default() };
    }

    /// Whether to cut the read under the rule with this `number`, if so many seeds have found its fragment.
    pub fn wants_cutting(&self, number: u8, fragment_hits: u16) -> bool {
        let is_perfect = self.most_mismatches == Some(RIVAL_MISMATCHES);
        let is_in_doubt =
            fragment_hits + u16::from(is_perfect) < ENOUGH_SEEDS || self.most_hits == 0;
        match number {
            0 => true,
            1 => is_in_doubt,
            _ => fragment_hits < ENOUGH_SEEDS - 1 && !self.common.rows.is_empty(),
        }
    }

    /// Gives an anchor to each of `diagonals` that has none at `middle`, unless it differs too much to matter.
    #[inline(always)]
    pub fn add_anchors(&mut self, read: Oriented<'_>, diagonals: &[i64], middle: u16) {
        let (known, most_before) = (self.anchors.len(), self.most_mismatches);
        for &diagonal in diagonals {
            let first =
                self.anchors[..known].partition_point(|(anchor, _)| anchor.diagonal < diagonal);
            let mut same = self.anchors[first..known]
                .iter()
                .take_while(|(anchor, _)| anchor.diagonal == diagonal);
            if same.any(|(anchor, _)| (anchor.start..anchor.end).contains(&middle)) {
                continue;
            }
            let anchor = Anchor::around(read, diagonal, middle.into());
            if usize::from(anchor.end - anchor.start) == read.len() {
                let most = anchor.mismatches() + RIVAL_MISMATCHES;
                self.most_mismatches =
                    Some(self.most_mismatches.map_or(most, |earlier| earlier.min(most)));
            }
            if anchor.mismatches() <= self.most_mismatches.unwrap_or(u32::MAX) {
                self.anchors.push((anchor, 1));
            }
        }
        if self.most_mismatches != most_before {
            self.anchors.retain(|(anchor, _)| Some(anchor.mismatches()) <= self.most_mismatches);
        }
        self.anchors.sort_unstable_by_key(|(anchor, _)| (anchor.diagonal, anchor.middle));
    }

    /// Credits `seed` to the anchors on whose diagonals it occurs, and returns how many they are.
    #[inline(always)]
    pub fn count_hits(&mut self, read: Oriented<'_>, seed: &Seed) -> u64 {
        let (mut count, mut last) = (0, 0);
        for (anchor, hits) in &mut self.anchors {
            if anchor.start <= seed.start
                && seed.end <= anchor.end
                && (anchor.is_exact()
                    || read.mismatches(anchor.diagonal, seed.span()).next().is_none())
                && std::mem::replace(&mut last, anchor.diagonal) != anchor.diagonal
            {
                *hits += 1;
                count += 1;
            }
        }
        count
    }

    /// Passes over the rest of the best anchor at the cursor, as far as the index says that it has no
    /// close copy. Each unique stretch there is a seed that needs no search.
    #[inline(always)]
    pub fn skip_unique(&mut self, context: &Context<'_>, read: Oriented<'_>, longest: usize) {
        const SPACING: i64 = UniqueLengths::SPACING;
        let cursor = self.pass.cursor as u16;
        // Another anchor may be a gene's exon beside its pseudogene, and the next exon needs a seed.
        let is_alone = self.anchors.len() == 1;
        let here = self
            .anchors
            .iter_mut()
            .filter(|(anchor, _)| anchor.start < cursor && cursor < anchor.end);
        let Some((anchor, hits)) = here.max_by_key(|(anchor, _)| anchor.score) else { return };
        let rest =
            in_text(anchor.diagonal + i64::from(cursor)..anchor.diagonal + i64::from(anchor.end));
        let strand = if anchor.diagonal < 0 { read.mirrored() } else { read };
        let diagonal =
            if anchor.diagonal < 0 { read.mirror(anchor.diagonal) } else { anchor.diagonal };
        let is_exact = anchor.is_exact();
        let (mut position, mut unique) = (rest.start, 0);
        loop {
            position = (position + SPACING - 1) & -SPACING;
            let room = (rest.end - position).max(0) as usize;
            if room < UniqueLengths::SHORTEST {
                break;
            }
            let len = match context.unique.at(position, longest.min(room)) {
                Some(len) => len,
                None if room < longest => break,
                None => return,
            };
            let offset = (from_text(position) - diagonal) as usize;
            unique += u16::from(is_exact || strand.mask(diagonal, offset..offset + len) == 0);
            position += len as i64;
        }
        // Where little is left, the search would be the better use of it.
        let ends_read = usize::from(anchor.end) + UniqueLengths::SHORTEST > read.len();
        if *hits + unique + u16::from(is_exact && ends_read && is_alone) >= ENOUGH_SEEDS
            || !ends_read && (unique > 0 || rest.end - rest.start < 16)
        {
            (*hits, self.seeds) = (*hits + unique, self.seeds + unique);
            self.pass.cursor = anchor.end.into();
        }
    }

    pub fn end_cutting(&mut self) {
        self.most_seeds = self.most_seeds.max(std::mem::take(&mut self.seeds));
        for place in self.anchors.chunk_by_mut(|(a, _), (b, _)| b.diagonal - a.diagonal < ONE_GENE)
        {
            // Anchors that overlap in the read are copies, and share their seeds.
            let Some(&(best, mut hits)) = place.iter().max_by_key(|(_, hits)| *hits) else {
                continue;
            };
            let is_beside = |other: &Anchor| !(best.start..best.end).contains(&other.middle);
            hits += place
                .iter()
                .filter(|(other, _)| is_beside(other))
                .map(|&(_, hits)| hits)
                .max()
                .unwrap_or(0);
            self.most_hits = self.most_hits.max(hits);
            place.iter_mut().for_each(|(_, hits)| *hits = 0);
        }
    }
}
