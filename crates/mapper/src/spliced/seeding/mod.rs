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

mod progress;

use fmidx_index::internal::{Interval, Positions, Row, default_kmer_length};
use fmidx_index::with_fm;

use self::progress::Progress;
use super::anchor::Seeded;
use super::oriented::Oriented;
use super::strands::{BothStrands, from_text};
use crate::context::{Context, MAX_QUERY_LEN};
use crate::packed::PackedRead;
use crate::profile::{Profile, Stage};
use crate::seed::{Found, Pass, Seed, SeedRequest, SeedRule, SeedRules, Seeder, spaced_rows};

/// For each cutting of the read: `min_hit_len` less the chance length, `rows` and `growth` of its rule.
/// The first allows more rows than for DNA, so that a seed stops short of a junction, and finds a gene
/// beside its processed pseudogenes.
const RULES: [(isize, u64, u64); 3] = [(1, 3, 1), (0, 10, 2), (-1, 30, 6)];
/// A stretch that is unique only from this many bases beyond a seed's length has a close copy.
const CLOSE_COPY_BASES: usize = 8;
/// The occurrences that are examined of a stretch that is too common for any rule.
const SAMPLED_ROWS: u64 = 32;
/// A read keeps this many anchors, the best-scoring.
const MOST_ANCHORS: usize = 128;
pub struct Seeding {
    rules: SeedRules,
    seeder: Seeder,
    reads: Vec<Progress>,
    /// The reads that are being cut.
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
        self.reads[..reads.len()].iter_mut().for_each(Progress::clear);
        for number in 0..RULES.len() as u8 {
            for (first, fragment) in
                (0..).step_by(mates).zip(self.reads[..reads.len()].chunks_mut(mates))
            {
                let hits = fragment.iter().map(|read| read.most_hits).sum();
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
                let count = read.common.rows.len().min(SAMPLED_ROWS);
                self.rows.extend(spaced_rows(read.common.rows, count, &reads[number as usize]));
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
                context.unique.prefetch(start, 0);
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
        seeded.seeds = read.most_seeds.try_into().unwrap_or(u8::MAX);
        seeded.is_repetitive = !read.common.rows.is_empty() || read.anchors.len() > MOST_ANCHORS;
    }
}
