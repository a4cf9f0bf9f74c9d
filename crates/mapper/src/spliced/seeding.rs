//! From a block of reads to their anchors.
//!
//! A read is cut into seeds from one end to the other. When a seed's anchor lies in unique sequence, the
//! next seed starts where that anchor ends, which for a spliced read is the start of the next exon:
//!
//! ```text
//! read      ---------------------------------|--------------------------
//! seeds     ================                  ================
//! anchors   #################################|##########################
//! ```
//!
//! A fragment whose best place is found by too few seeds is cut again, into commoner ones.

use fmidx_index::internal::{Interval, Positions, Row, UniqueLengths, default_kmer_length};
use fmidx_index::with_fm;

use super::anchor::{Anchor, Seeded};
use super::oriented::Oriented;
use super::strands::{BothStrands, from_text, in_text};
use crate::context::{Context, MAX_QUERY_LEN};
use crate::packed::PackedRead;
use crate::profile::{Profile, Stage};
use crate::seed::{Found, Pass, Seed, SeedRequest, SeedRule, SeedRules, Seeder};

/// For each cutting of the read: `min_hit_len` less the chance length, `rows` and `growth` of its rule.
/// The first allows more rows than for DNA, so that a seed stops short of a junction, and finds a gene
/// beside its processed pseudogenes.
const RULES: [(isize, u64, u64); 3] = [(1, 3, 1), (0, 10, 2), (-1, 30, 6)];
/// The seeds that must find a fragment's best place. One fewer will do where the read matches exactly.
const ENOUGH_SEEDS: u8 = 3;
/// A stretch that is unique only from this many bases beyond a seed's length has a close copy.
const CLOSE_COPY_BASES: usize = 8;
/// The occurrences that are examined of a stretch that is too common for any rule.
const SAMPLED_ROWS: u64 = 32;
/// A read keeps this many anchors, the best-scoring.
const MOST_ANCHORS: usize = 128;
/// A place matters if it has at most this many more mismatches than the best.
const RIVAL_MISMATCHES: u32 = 2;
/// Anchors this near each other count as one place when seeds are counted.
const ONE_GENE: i64 = 100_000;

/// The search for one read's anchors.
#[derive(Default)]
struct Progress {
    /// In the order of their diagonals, each with the seeds of this cutting that match it.
    anchors: Vec<(Anchor, u8)>,
    pass: Pass,
    /// The seeds of this cutting, and the most of any.
    seeds: u8,
    most_seeds: u8,
    /// The most seeds of one cutting that have found one place.
    most_hits: u8,
    /// Once an anchor holds the whole read, the most mismatches that a rival may have.
    most_mismatches: Option<u32>,
    /// The longest stretch that had too many occurrences to examine.
    common: Seed,
}

pub struct Seeding {
    rules: SeedRules,
    seeder: Seeder,
    reads: Vec<Progress>,
    /// The reads that are being cut, and those that go on in the next round.
    requests: Vec<SeedRequest>,
    found: Vec<(u32, Found)>,
    /// The seeds whose rows are being located, each with its read.
    located: Vec<(u32, Seed)>,
    rows: Vec<Row>,
    positions: Positions,
    diagonals: Vec<i64>,
}

impl Seeding {
    pub fn new(context: &Context<'_>) -> Self {
        let min_len = default_kmer_length(context.reference.bases());
        let rules = RULES.map(|(beyond, rows, growth)| {
            let min_hit_len =
                context.limits.chance_length.saturating_add_signed(beyond).max(min_len);
            SeedRule { min_len, min_hit_len, rows, growth, fast_growth_len: MAX_QUERY_LEN }
        });
        let (seeder, reads, requests, found, located, rows, positions, diagonals) =
            Default::default();
        let rules = SeedRules::new(rules.to_vec());
        Self { rules, seeder, reads, requests, found, located, rows, positions, diagonals }
    }

    /// Finds the anchors of `reads`, of which each `mates` in turn are one fragment.
    pub fn search(
        &mut self,
        context: &Context<'_>,
        reads: &[PackedRead],
        mates: usize,
        profile: &mut Profile,
    ) {
        self.reads.resize_with(reads.len().max(self.reads.len()), Progress::default);
        for read in &mut self.reads[..reads.len()] {
            read.anchors.clear();
            *read = Progress { anchors: std::mem::take(&mut read.anchors), ..Progress::default() };
        }
        for number in 0..RULES.len() as u8 {
            for (first, fragment) in
                (0..).step_by(mates).zip(self.reads[..reads.len()].chunks_mut(mates))
            {
                let hits = fragment.iter().fold(0, |sum, read| read.most_hits.saturating_add(sum));
                for (query, read) in (first..).zip(fragment) {
                    if read.wants_cutting(number, hits) {
                        read.pass = Pass { number, from_end: number % 2 == 1, ..Pass::default() };
                        self.requests.push(SeedRequest { query, seeds: 1 });
                    }
                }
            }
            while !self.requests.is_empty() {
                self.cut_seeds(context, reads, profile);
                self.locate(context, reads, profile);
                self.advance(context, reads);
            }
        }
        for (number, read) in (0..).zip(&self.reads[..reads.len()]) {
            if read.most_hits == 0 && !read.common.rows.is_empty() {
                let Interval { start, end } = read.common.rows;
                let (all, first) = (end.0 - start.0, reads[number as usize].tie_hash());
                let count = all.min(SAMPLED_ROWS);
                self.rows.extend(
                    (0..count).map(|i| Row(start.0 + (first % all + i * all / count) % all)),
                );
                self.located.push((number, Seed { rows: Interval::new(0, count), ..read.common }));
            }
        }
        self.locate(context, reads, profile);
    }

    /// Cuts one more seed of each read, and queues its rows unless its anchors account for them all.
    fn cut_seeds(&mut self, context: &Context<'_>, reads: &[PackedRead], profile: &mut Profile) {
        profile.enter(Stage::Seed);
        let state = |number: u32| (&reads[number as usize], self.reads[number as usize].pass);
        let steps = with_fm!(context.fm, fm => self.seeder.find(&fm, context.simd, &self.rules, &self.requests, state, &mut self.found));
        profile.count(Stage::Seed, 0, steps);
        let text = &BothStrands(*context.reference);
        for (number, found) in self.found.drain(..) {
            let progress = &mut self.reads[number as usize];
            match found {
                Found::Done { cursor } => progress.pass.cursor = cursor,
                Found::Common(seed) if seed.span().len() > progress.common.span().len() => {
                    progress.common = seed
                }
                Found::Common(_) => {}
                Found::Rare(seed) => {
                    progress.seeds += 1;
                    let read = Oriented { read: &reads[number as usize], reverse: false, text };
                    if !seed.rows.is_empty() && progress.count_hits(read, &seed) < seed.rows.len() {
                        self.rows.extend(seed.rows.rows());
                        self.located.push((number, seed));
                    }
                }
            }
        }
    }

    /// Gives an anchor to each occurrence of the queued seeds that has none.
    fn locate(&mut self, context: &Context<'_>, reads: &[PackedRead], profile: &mut Profile) {
        profile.enter(Stage::Locate);
        profile.count(Stage::Locate, 0, self.rows.len() as u64);
        with_fm!(context.fm, fm => context.simd.run(
            #[inline(always)]
            || fm.locate_all(&self.rows, &mut self.positions)
        ));
        self.rows.clear();

        profile.enter(Stage::Verify);
        let (text, mut positions) = (&BothStrands(*context.reference), self.positions.iter());
        self.diagonals.clear();
        for (number, seed) in &self.located {
            for position in positions.by_ref().take(seed.rows.len() as usize) {
                let (start, flipped) =
                    position.on_forward_strand(seed.span().len(), context.reference.bases());
                let diagonal = match flipped != seed.complemented {
                    true => -from_text(start) - i64::from(seed.end),
                    false => from_text(start) - i64::from(seed.start),
                };
                text.prefetch(diagonal, reads[*number as usize].len());
                context.unique.prefetch(start);
                self.diagonals.push(diagonal);
            }
        }
        profile.count(Stage::Verify, 0, self.diagonals.len() as u64);
        let mut diagonals = &self.diagonals[..];
        context.simd.run(
            #[inline(always)]
            || {
                for (number, seed) in self.located.drain(..) {
                    let read = Oriented { read: &reads[number as usize], reverse: false, text };
                    let (own, rest) = diagonals.split_at(seed.rows.len() as usize);
                    self.reads[number as usize].add_anchors(
                        read,
                        own,
                        seed.start.midpoint(seed.end),
                    );
                    diagonals = rest;
                }
            },
        );
    }

    /// Moves each read on to its next seed, or ends its cutting.
    fn advance(&mut self, context: &Context<'_>, reads: &[PackedRead]) {
        let text = &BothStrands(*context.reference);
        context.simd.run(
            #[inline(always)]
            || {
                let mut kept = 0;
                for i in 0..self.requests.len() {
                    let number = self.requests[i].query as usize;
                    let (read, progress) = (
                        Oriented { read: &reads[number], reverse: false, text },
                        &mut self.reads[number],
                    );
                    let rule = &self.rules.passes[usize::from(progress.pass.number)];
                    if progress.pass.number == 0 {
                        progress.skip_unique(context, read, rule.min_hit_len + CLOSE_COPY_BASES);
                    }
                    if progress.pass.cursor + rule.min_hit_len <= read.len() {
                        self.requests[kept] = self.requests[i];
                        kept += 1;
                    } else {
                        progress.end_cutting();
                    }
                }
                self.requests.truncate(kept);
            },
        );
    }

    /// What has been found of the read with this `number`.
    pub fn result(&self, number: usize, seeded: &mut Seeded) {
        let read = &self.reads[number];
        seeded.anchors.clear();
        seeded.anchors.extend(read.anchors.iter().map(|&(anchor, _)| anchor));
        if seeded.anchors.len() > MOST_ANCHORS {
            seeded.anchors.sort_by_key(|anchor| std::cmp::Reverse(anchor.score));
            seeded.anchors.truncate(MOST_ANCHORS);
            seeded.anchors.sort_by_key(|anchor| anchor.diagonal);
        }
        seeded.seeds = read.most_seeds;
        seeded.is_repetitive = !read.common.rows.is_empty() || read.anchors.len() > MOST_ANCHORS;
    }
}

impl Progress {
    /// Whether to cut the read under the rule with this `number`, if so many seeds have found its fragment.
    fn wants_cutting(&self, number: u8, fragment_hits: u8) -> bool {
        let is_perfect = self.most_mismatches == Some(RIVAL_MISMATCHES);
        let is_in_doubt =
            fragment_hits.saturating_add(is_perfect.into()) < ENOUGH_SEEDS || self.most_hits == 0;
        match number {
            0 => true,
            1 => is_in_doubt,
            _ => fragment_hits < ENOUGH_SEEDS - 1 && !self.common.rows.is_empty(),
        }
    }

    /// Gives an anchor to each of `diagonals` that has none at `middle`, unless it differs too much to matter.
    #[inline(always)]
    fn add_anchors(&mut self, read: Oriented<'_>, diagonals: &[i64], middle: u16) {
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
    fn count_hits(&mut self, read: Oriented<'_>, seed: &Seed) -> u64 {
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
    fn skip_unique(&mut self, context: &Context<'_>, read: Oriented<'_>, longest: usize) {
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
            unique += u8::from(is_exact || strand.mask(diagonal, offset..offset + len) == 0);
            position += len as i64;
        }
        // Where little is left, the search would be the better use of it.
        let ends_read = usize::from(anchor.end) + UniqueLengths::SHORTEST > read.len();
        if *hits + unique + u8::from(is_exact && ends_read && is_alone) >= ENOUGH_SEEDS
            || !ends_read && (unique > 0 || rest.end - rest.start < 16)
        {
            (*hits, self.seeds) = (*hits + unique, self.seeds + unique);
            self.pass.cursor = anchor.end.into();
        }
    }

    fn end_cutting(&mut self) {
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
