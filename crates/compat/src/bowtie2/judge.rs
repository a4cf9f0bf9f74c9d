//! Which of a fragment's places Bowtie 2 would report, and as what.

use fmidx_index::Index;
use fmidx_index::internal::{AMBIGUOUS, encode};
use fmidx_mapper::Options;
use fmidx_record::{MAX_MAPQ, Read};

use super::concord::Concord;
use super::mapq::mapq;
use super::scores::Scores;
use crate::bowties::reads::FAILED;
use crate::rescore::{Rescorer, Tally};
use crate::run::{Fragment, Hit, ShortReadSearch};

/// MAPQ where Bowtie 2 does not know it.
pub const UNKNOWN_MAPQ: u8 = 255;
/// About what a rival's one further mismatch adds to the mapper's MAPQ.
const MAPQ_OF_A_MISMATCH: i32 = 30;

pub struct Rules {
    pub scores: Scores,
    pub concord: Concord,
    /// `-k`
    pub wanted: Option<u64>,
    /// Whether discordant pairs are reported, and mates alone.
    pub discordant: bool,
    pub mixed: bool,
    /// `--qc-filter`
    pub filter: bool,
    /// The mismatches with which a short read is searched, and each mate's options for that.
    pub short_read_mismatches: usize,
    pub short_read_options: [Vec<Options>; 2],
}

/// What is found of one read.
#[derive(Default)]
pub struct Found {
    /// The places that score enough, best first.
    pub hits: Vec<(Hit, Tally)>,
    /// `YF`: why the read may not align.
    pub filtered: Option<&'static [u8]>,
    /// The lowest score, and the perfect one.
    range: [i32; 2],
    /// The mapper's.
    mapq: u8,
}

impl Found {
    /// `XS`: the best score of any hit but `chosen`.
    pub fn rival(&self, chosen: usize) -> Option<i32> {
        self.hits.get(usize::from(chosen == 0)).map(|(_, tally)| tally.score)
    }
}

/// `YT`
#[derive(Clone, Copy, PartialEq)]
pub enum Class {
    Single,
    Concordant,
    Discordant,
    /// The mates of any other pair.
    Apart,
}

pub struct Judge<'a> {
    rules: &'a Rules,
    rescorer: Rescorer<'a>,
    short_reads: [ShortReadSearch<'a>; 2],
    pub found: [Found; 2],
    /// The concordant pairs, or the discordant one, best first: a score, and a hit of each mate.
    pub pairs: Vec<(i32, [usize; 2])>,
    /// The second best pair's score.
    pub second_pair: Option<i32>,
    /// Hits in the order of their places.
    order: Vec<usize>,
}

impl<'a> Judge<'a> {
    pub fn new(index: &'a Index, rules: &'a Rules) -> Self {
        let rescorer = Rescorer::new(index, &rules.scores.scale, rules.scores.search.matched);
        let (found, pairs, order) = Default::default();
        let short_reads =
            rules.short_read_options.each_ref().map(|options| ShortReadSearch::new(index, options));
        Self { rules, rescorer, short_reads, found, pairs, second_pair: None, order }
    }

    /// Takes the fragment's places.
    pub fn judge(&mut self, fragment: &mut Fragment<'_>) -> Class {
        for (mate, &read) in fragment.reads.iter().enumerate() {
            let failed = self.rules.filter && fragment.header(mate).ends_with(FAILED.as_bytes());
            let places = &mut fragment.places[mate];
            self.score(mate, read, failed, places.parts.drain(..).chain(places.others.drain(..)));
        }
        self.pairs.clear();
        self.second_pair = None;
        let class = if fragment.is_pair() { self.pair(fragment.proper) } else { Class::Single };
        // Under `-k`, Bowtie 2 stops at that many, and knows of no others.
        if let Some(wanted) = self.rules.wanted.map(|wanted| wanted as usize) {
            self.pairs.truncate(wanted);
            self.second_pair = self.pairs.get(1).map(|pair| pair.0);
            if class != Class::Concordant {
                self.found.iter_mut().for_each(|found| found.hits.truncate(wanted));
            }
        }
        class
    }

    fn score(
        &mut self,
        mate: usize,
        read: Read<'_>,
        failed: bool,
        hits: impl Iterator<Item = Hit>,
    ) {
        let (scores, found, len) = (&self.rules.scores, &mut self.found[mate], read.bases.len());
        let (lowest, perfect) = (scores.lowest.at(len), scores.scale.matched * len as i32);
        found.range = [if scores.scale.local { lowest.max(0) } else { lowest.min(0) }, perfect];
        let ns =
            read.bases.iter().map(|&letter| u32::from(encode(letter) == AMBIGUOUS)).sum::<u32>()
                as i32;
        let spare_ns = scores.most_ns.at(len).max(0) - ns;
        let filters: [(_, &'static [u8]); 4] =
            [(len < 2, b"LN"), (spare_ns < 0, b"NS"), (lowest > perfect, b"SC"), (failed, b"QC")];
        found.filtered = filters.into_iter().find_map(|(fails, name)| fails.then_some(name));
        found.hits.clear();
        if found.filtered.is_some() {
            return;
        }
        let hits = hits.chain(self.short_reads[mate].hits(read, self.rules.short_read_mismatches));
        for (number, mut hit) in hits.enumerate() {
            if number == 0 {
                found.mapq = hit.mapq;
            }
            let tally = self.rescorer.realign(read, &mut hit, found.range[0]);
            found.hits.extend(
                tally.filter(|tally| tally.reference_ns <= spare_ns).map(|tally| (hit, tally)),
            );
        }
        if found.hits.len() > 1 {
            // A hit comes once for each pair that it is in, and two may have been aligned into one.
            sort_by_place(&found.hits, &mut self.order);
            let mut repeated = vec![false; found.hits.len()];
            for two in self.order.windows(2) {
                repeated[two[1]] =
                    found.hits[two[0]].0.position() == found.hits[two[1]].0.position();
            }
            let mut repeated = repeated.into_iter();
            found.hits.retain(|_| repeated.next() == Some(false));
            found.hits.sort_by_key(|(_, tally)| -tally.score);
        }
    }

    /// `proper` is the mapper's verdict.
    fn pair(&mut self, proper: bool) -> Class {
        let (rules, [firsts, seconds]) =
            (self.rules, self.found.each_ref().map(|found| &found.hits));
        sort_by_place(seconds, &mut self.order);
        for (i, (first, own)) in firsts.iter().enumerate() {
            let reach = rules.concord.lengths.end() + first.span().count() as i64;
            let before = |offset: i64| {
                move |&j: &usize| {
                    (seconds[j].0.contig.0, i64::from(seconds[j].0.offset))
                        < (first.contig.0, i64::from(first.offset) + offset)
                }
            };
            for &j in &self.order[self.order.partition_point(before(-reach))
                ..self.order.partition_point(before(reach))]
            {
                if rules.concord.holds(first, &seconds[j].0) {
                    self.pairs.push((own.score + seconds[j].1.score, [i, j]));
                }
            }
        }
        self.pairs.sort_unstable_by_key(|&(score, hits)| (-score, hits));
        if let Some(&(best, _)) = self.pairs.first() {
            self.second_pair = self.pairs.get(1).map(|pair| pair.0).or_else(|| {
                // In a repeat, the few hits that are listed may not show the rival that the mapper saw.
                let doubts = self.found.iter().filter(|found| proper && found.hits.len() > 1);
                let mapq =
                    doubts.map(|found| found.mapq).min().filter(|&mapq| mapq < MAX_MAPQ / 2)?;
                Some(best - i32::from(mapq) * rules.scores.mismatch_loss() / MAPQ_OF_A_MISMATCH)
            });
            return Class::Concordant;
        }
        if let ([(_, first)], [(_, second)], true) = (&firsts[..], &seconds[..], rules.discordant) {
            self.pairs.push((first.score + second.score, [0, 0]));
            return Class::Discordant;
        } else if !rules.mixed {
            self.found.iter_mut().for_each(|found| found.hits.clear());
        }
        Class::Apart
    }

    /// That of the primary record of read `mate`.
    pub fn mapq(&self, mate: usize) -> u8 {
        let (found, [first, second]) = (&self.found[mate], &self.found);
        let (range, best, rival) = match self.pairs.first() {
            Some(pair) => {
                ([0, 1].map(|i| first.range[i] + second.range[i]), pair.0, self.second_pair)
            }
            None => (found.range, found.hits[0].1.score, found.rival(0)),
        };
        match (self.rules.wanted, rival) {
            (Some(_), None) => UNKNOWN_MAPQ,
            _ => mapq(self.rules.scores.scale.local, range, best, rival),
        }
    }
}

fn sort_by_place(hits: &[(Hit, Tally)], order: &mut Vec<usize>) {
    order.clear();
    order.extend(0..hits.len());
    order.sort_unstable_by_key(|&i| (hits[i].0.position(), -hits[i].1.score, i));
}
