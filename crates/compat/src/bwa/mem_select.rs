//! Which of a fragment's alignments `bwa mem` would write, and which it would list in `XA`.

use std::cmp::Reverse;

use fmidx_index::Index;
use fmidx_index::internal::{AMBIGUOUS, Internals, Reference};
use fmidx_mapper::Options;
use fmidx_record::{Op, Read};

use super::alts::Alts;
use crate::rescore::ForwardRead;
use crate::run::{Fragment, Hit, ReadHits, SecondSearch};

/// The flags of `bwa mem` that are applied after the mapper has run.
pub struct Rules {
    /// `-T`, which does not apply to the mates of a proper pair.
    pub min_score: i32,
    /// What those mates must score: as much as a seed.
    pub min_score_in_pair: i32,
    /// `-k`, if it is given.
    pub seed_len: Option<usize>,
    /// `-5`
    pub five_prime_primary: bool,
    /// `-q`: whether a supplementary alignment's MAPQ may exceed the primary's.
    pub keep_supplementary_mapq: bool,
    /// `-a`
    pub all: bool,
    /// `-h`: the most hits in `XA`, without and with one on an ALT contig.
    pub max_xa: usize,
    pub max_xa_with_alt: usize,
    /// `-z`: the share of the best score that a hit needs to be in `XA`.
    pub xa_share: f64,
    /// `-u`
    pub xa_scores: bool,
    /// `-V`
    pub descriptions: bool,
    /// `-Y`
    pub soft_clips: bool,
    pub alts: Alts,
    /// For the search that finds a read's hits on all ALT contigs. `None` if none is needed.
    pub alt_search: Option<Options>,
}

pub struct Selector<'a> {
    rules: &'a Rules,
    reference: Reference<'a>,
    alt_search: Option<SecondSearch<'a>>,
}

impl<'a> Selector<'a> {
    pub fn new(index: &'a Index, rules: &'a Rules) -> Self {
        let alt_search = rules.alt_search.as_ref().map(|options| SecondSearch::new(index, options));
        Self { rules, reference: index.reference(), alt_search }
    }

    /// Leaves in `fragment` only what is to be written. Returns, for each read, which of its parts
    /// gets the `XA` tag.
    pub fn select(&mut self, fragment: &mut Fragment<'_>) -> [usize; 2] {
        let (rules, reads) = (self.rules, fragment.reads);
        // One mate with a seed is enough, because BWA finds the other beside it.
        let primaries = || fragment.hits.iter().filter_map(|hits| hits.parts.first());
        fragment.proper = fragment.proper
            && primaries().all(|hit| hit.score >= rules.min_score_in_pair)
            && primaries().zip(reads).any(|(hit, &read)| self.has_seed(read, hit));
        let is_near_alt = self.alt_search.is_some()
            && fragment.hits.iter().any(|ReadHits { parts, others }| {
                parts.iter().chain(others).any(|hit| rules.alts.is_near(hit))
            });

        let (proper, mut tagged_parts) = (fragment.proper, [0; 2]);
        for (mate, (hits, &read)) in fragment.hits.iter_mut().zip(reads).enumerate() {
            let best = self.select_parts(read, &mut hits.parts, proper);
            fragment.proper &= best == Some(0);
            let Some(best) = best.filter(|_| !(rules.all && proper)) else {
                hits.others.clear();
                continue;
            };
            if is_near_alt {
                self.add_alt_hits(read, hits, best);
            }
            hits.others.retain(|hit| self.has_seed(read, hit));
            if rules.all {
                hits.others.retain(|hit| hit.score >= rules.min_score && !rules.alts.is_alt(hit));
            } else {
                tagged_parts[mate] = self.select_xa(hits, best);
            }
        }
        tagged_parts
    }

    /// Drops the parts that fail `-T` or `-k`, and puts the primary one first. Returns where the
    /// mapper's best part is now, if it is left.
    fn select_parts(&self, read: Read<'_>, parts: &mut Vec<Hit>, proper: bool) -> Option<usize> {
        let (rules, alts) = (self.rules, &self.rules.alts);
        let passes = |hit: &Hit| hit.score >= rules.min_score && self.has_seed(read, hit);
        let mut best = parts.first().filter(|hit| proper || passes(hit)).map(|_| 0);
        if best.is_some() && parts.len() == 1 {
            return best;
        }
        let mut is_best = best.is_some();
        parts.retain(|hit| std::mem::take(&mut is_best) || passes(hit));
        let start = |&i: &usize| (alts.is_alt(&parts[i]), parts[i].read_span().start);
        if let Some(first) = (0..parts.len()).min_by_key(start).filter(|_| rules.five_prime_primary)
        {
            parts.swap(0, first);
            best = best.map(|_| first);
        }
        if let (false, [primary, rest @ ..]) = (rules.keep_supplementary_mapq, &mut parts[..]) {
            let rest = rest.iter_mut().filter(|part| !alts.is_alt(part));
            rest.for_each(|part| part.mapq = part.mapq.min(primary.mapq));
        }
        best
    }

    /// The mapper has seen only the ALT hits that share a seed with part `best`, and score nearly
    /// as much. `bwa-postalt.js` compares the haplotypes, and so needs them all.
    fn add_alt_hits(
        &mut self,
        read: Read<'_>,
        ReadHits { parts, others }: &mut ReadHits,
        best: usize,
    ) {
        let alts = &self.rules.alts;
        let in_repeat = others.iter().filter(|hit| !alts.is_alt(hit)).count() > self.rules.max_xa;
        let Some(search) = self.alt_search.as_mut().filter(|_| !in_repeat) else { return };
        let best_span = parts[best].read_span();
        for hit in search.hits(read).filter(|hit| alts.is_alt(hit)) {
            let span = hit.read_span();
            let shared = (span.start.max(best_span.start)..span.end.min(best_span.end)).len();
            let is_new = parts.iter().chain(&*others).all(|old| old.position() != hit.position());
            if is_new && 2 * shared >= span.len().min(best_span.len()) {
                others.push(hit);
            }
        }
        others.sort_by_key(|hit| (Reverse(hit.score), alts.is_alt(hit)));
    }

    /// Leaves in `others` the hits for `XA`, and returns the part that gets the tag: part `best`,
    /// or one on an ALT contig that scores more, whose tag then lists part `best` too.
    fn select_xa(&self, ReadHits { parts, others }: &mut ReadHits, best: usize) -> usize {
        let (rules, score) = (self.rules, parts[best].score);
        let better = parts.iter().position(|part| part.score > score && rules.alts.is_alt(part));
        if better.is_some() {
            others.insert(others.partition_point(|hit| hit.score > score), parts[best].clone());
        }
        let tagged = better.unwrap_or(best);
        others
            .retain(|hit| f64::from(hit.score) >= rules.xa_share * f64::from(parts[tagged].score));
        let has_alt = others.iter().any(|hit| rules.alts.is_alt(hit));
        if others.len() > if has_alt { rules.max_xa_with_alt } else { rules.max_xa } {
            others.clear();
        }
        tagged
    }

    #[inline(always)]
    fn has_seed(&self, read: Read<'_>, hit: &Hit) -> bool {
        self.rules.seed_len.is_none_or(|len| self.longest_exact_match(read, hit) >= len)
    }

    /// The longest exact match on any of the diagonals of `hit`. It may reach past a gap, since in a short
    /// tandem repeat the gap could as well lie further along.
    fn longest_exact_match(&self, read: Read<'_>, hit: &Hit) -> usize {
        let mut forward = ForwardRead::default();
        forward.load(read, hit.reverse);
        let codes = forward.codes;
        let (contig, mut text, mut longest) = (self.reference.span(hit.contig), Vec::new(), 0);
        // Where the read's first base would lie.
        let mut diagonal = contig.start + i64::from(hit.offset) - i64::from(hit.clips()[0]);
        for step in &hit.cigar {
            match step.op {
                Op::Insertion => diagonal -= i64::from(step.len),
                Op::Deletion | Op::Skip => diagonal += i64::from(step.len),
                Op::Clip => {}
                Op::Match => {
                    let start = diagonal.max(contig.start);
                    text.clear();
                    let end = contig.end.min(diagonal + codes.len() as i64);
                    self.reference.codes(start..end, &mut text);
                    let mut run = 0;
                    for (&own, &code) in codes[(start - diagonal) as usize..].iter().zip(&text) {
                        run = if own == code && own != AMBIGUOUS { run + 1 } else { 0 };
                        longest = longest.max(run);
                    }
                }
            }
        }
        longest
    }
}
