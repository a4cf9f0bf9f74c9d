//! Which of a fragment's alignments Bowtie 2 would report, how they pair, and their MAPQ.

use std::collections::HashSet;

use fmidx_index::Index;
use fmidx_index::internal::{AMBIGUOUS, encode};
use fmidx_mapper::Options;
use fmidx_record::MAX_MAPQ;

use super::concordance::Concordance;
use super::mapq::mapq;
use super::scores::Scores;
use crate::bowties::reads::FAILED;
use crate::rescore::{Rescorer, Stats};
use crate::run::{Fragment, Hit, ReadHits, ShortReadSearch};

/// MAPQ where Bowtie 2 does not know it.
pub const UNKNOWN_MAPQ: u8 = 255;
/// About how much the mapper's MAPQ rises with each further mismatch of the second-best hit.
const MAPQ_PER_MISMATCH: i32 = 30;

pub struct Rules {
    pub scores: Scores,
    pub concordance: Concordance,
    /// `-k`
    pub max_hits: Option<u64>,
    /// False under `--no-discordant`, and under `--no-mixed`.
    pub discordant: bool,
    pub mixed: bool,
    /// `--qc-filter`
    pub filter: bool,
    /// The mismatches with which a short read is searched, and each mate's options for that.
    pub short_read_mismatches: usize,
    pub short_read_options: [Vec<Options>; 2],
}

/// One read's alignments, with Bowtie 2's scores.
#[derive(Default)]
pub struct ScoredRead {
    /// Those that reach the minimum score, best first.
    pub hits: Vec<(Hit, Stats)>,
    /// `YF`: why the read may not align.
    pub filtered: Option<&'static [u8]>,
    min_score: i32,
    perfect_score: i32,
    mappers_mapq: u8,
}

impl ScoredRead {
    /// `XS`: the best score of any hit but `chosen`.
    pub fn second_best(&self, chosen: usize) -> Option<i32> {
        self.hits.get(usize::from(chosen == 0)).map(|(_, stats)| stats.score)
    }
}

/// The `YT` tag: `UU`, `CP`, `DP` or `UP`.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum PairType {
    #[default]
    Single,
    Concordant,
    Discordant,
    /// The mates of any other pair.
    Unpaired,
}

pub struct Pair {
    score: i32,
    /// For each mate, the number of its hit.
    pub hits: [usize; 2],
}

pub struct Selector<'a> {
    rules: &'a Rules,
    rescorer: Rescorer<'a>,
    short_reads: [ShortReadSearch<'a>; 2],
    pub pair_type: PairType,
    pub scored: [ScoredRead; 2],
    /// The concordant pairs, or the discordant one, best first.
    pub pairs: Vec<Pair>,
    /// The second best pair's score.
    pub second_score: Option<i32>,
    /// Scratch space.
    order: Vec<usize>,
    seen: HashSet<(u32, u32, bool)>,
}

impl<'a> Selector<'a> {
    pub fn new(index: &'a Index, rules: &'a Rules) -> Self {
        let rescorer = Rescorer::new(index, &rules.scores.scheme, rules.scores.search.matched);
        let short_reads =
            rules.short_read_options.each_ref().map(|options| ShortReadSearch::new(index, options));
        let (scored, pair_type, pairs, second_score, order, seen) = Default::default();
        Self { rules, rescorer, short_reads, scored, pair_type, pairs, second_score, order, seen }
    }

    /// Moves the fragment's hits into `scored`, and pairs them.
    pub fn select(&mut self, fragment: &mut Fragment<'_>) {
        for mate in 0..fragment.reads.len() {
            self.score(fragment, mate);
        }
        self.pairs.clear();
        self.second_score = None;
        self.pair_type =
            if fragment.is_pair() { self.pair(fragment.proper) } else { PairType::Single };
        // Under `-k`, Bowtie 2 stops at that many, and knows of no others.
        if let Some(max_hits) = self.rules.max_hits.map(|max_hits| max_hits as usize) {
            self.pairs.truncate(max_hits);
            self.second_score = self.pairs.get(1).map(|pair| pair.score);
            if self.pair_type != PairType::Concordant {
                self.scored.iter_mut().for_each(|scored| scored.hits.truncate(max_hits));
            }
        }
    }

    /// Aligns the mapper's hits of one read again with Bowtie 2's scores, and keeps those that pass.
    fn score(&mut self, fragment: &mut Fragment<'_>, mate: usize) {
        let read = fragment.reads[mate];
        let failed = self.rules.filter && fragment.header(mate).ends_with(FAILED.as_bytes());
        let (scores, scored, len) = (&self.rules.scores, &mut self.scored[mate], read.bases.len());
        let (min_score, perfect) = (scores.min_score.at(len), scores.scheme.matched * len as i32);
        scored.min_score = if scores.scheme.local { min_score.max(0) } else { min_score.min(0) };
        scored.perfect_score = perfect;
        let ns: i32 = read.bases.iter().map(|&base| i32::from(encode(base) == AMBIGUOUS)).sum();
        let ns_left = scores.max_ns.at(len).max(0) - ns;
        let filters: [(_, &'static [u8]); 4] =
            [(len < 2, b"LN"), (ns_left < 0, b"NS"), (min_score > perfect, b"SC"), (failed, b"QC")];
        scored.filtered = filters.into_iter().find_map(|(fails, name)| fails.then_some(name));
        scored.hits.clear();
        if scored.filtered.is_some() {
            return;
        }
        let ReadHits { parts, others } = &mut fragment.hits[mate];
        let hits = parts.drain(..).chain(others.drain(..));
        let hits = hits.chain(self.short_reads[mate].hits(read, self.rules.short_read_mismatches));
        for (number, mut hit) in hits.enumerate() {
            if number == 0 {
                scored.mappers_mapq = hit.mapq;
            }
            let stats = self.rescorer.realign(read, &mut hit, scored.min_score);
            scored.hits.extend(
                stats.filter(|stats| stats.reference_ns <= ns_left).map(|stats| (hit, stats)),
            );
        }
        if scored.hits.len() > 1 {
            // A hit comes once for each pair that it is in, and two may have been aligned into one.
            scored.hits.sort_by_key(|(_, stats)| -stats.score);
            self.seen.clear();
            scored.hits.retain(|(hit, _)| self.seen.insert(hit.position()));
        }
    }

    /// Finds the concordant pairs of hits. `proper` is whether the mapper found a proper pair.
    fn pair(&mut self, proper: bool) -> PairType {
        let (rules, [firsts, seconds]) =
            (self.rules, self.scored.each_ref().map(|scored| &scored.hits));
        self.order.splice(.., 0..seconds.len());
        self.order.sort_unstable_by_key(|&j| seconds[j].0.position());
        for (i, (first, own)) in firsts.iter().enumerate() {
            let max_distance = rules.concordance.lengths.end() + first.span().count() as i64;
            // How many hits of the second mate start less than `distance` after this one.
            let before = |distance: i64| {
                let start = |hit: &Hit, shift: i64| (hit.contig.0, i64::from(hit.offset) + shift);
                self.order.partition_point(|&j| start(&seconds[j].0, 0) < start(first, distance))
            };
            for &j in &self.order[before(-max_distance)..before(max_distance)] {
                if rules.concordance.is_concordant(first, &seconds[j].0) {
                    self.pairs.push(Pair { score: own.score + seconds[j].1.score, hits: [i, j] });
                }
            }
        }
        self.pairs.sort_unstable_by_key(|pair| (-pair.score, pair.hits));
        if let Some(&Pair { score: best, .. }) = self.pairs.first() {
            self.second_score = self.pairs.get(1).map(|pair| pair.score).or_else(|| {
                // In a repeat, the few hits listed may lack the second-best pair. Its score is then
                // estimated from the mapper's MAPQ.
                let in_repeat = self.scored.iter().filter(|scored| proper && scored.hits.len() > 1);
                let mapq = in_repeat.map(|scored| scored.mappers_mapq).min();
                let mapq = mapq.filter(|&mapq| mapq < MAX_MAPQ / 2)?;
                Some(best - i32::from(mapq) * rules.scores.mismatch_loss() / MAPQ_PER_MISMATCH)
            });
            return PairType::Concordant;
        }
        if let ([(_, first)], [(_, second)], true) = (&firsts[..], &seconds[..], rules.discordant) {
            self.pairs.push(Pair { score: first.score + second.score, hits: [0, 0] });
            return PairType::Discordant;
        } else if !rules.mixed {
            self.scored.iter_mut().for_each(|scored| scored.hits.clear());
        }
        PairType::Unpaired
    }

    /// The MAPQ of the primary record of read `mate`.
    pub fn mapq(&self, mate: usize) -> u8 {
        let scored = &self.scored[mate];
        let (reads, best, second) = match self.pairs.first() {
            Some(pair) => (&self.scored[..], pair.score, self.second_score),
            None => (std::slice::from_ref(scored), scored.hits[0].1.score, scored.second_best(0)),
        };
        let min_score = reads.iter().map(|read| read.min_score).sum();
        let perfect = reads.iter().map(|read| read.perfect_score).sum();
        match (self.rules.max_hits, second) {
            (Some(_), None) => UNKNOWN_MAPQ,
            _ => mapq(self.rules.scores.scheme.local, min_score..=perfect, best, second),
        }
    }
}
