//! The records of `bwa samse` and `sampe`: end-to-end alignments within the limits of `aln`, with
//! BWA's counts of hits and its MAPQ.

use fmidx_index::Index;
use fmidx_io::{Buffer, SamOptions};
use fmidx_mapper::Options;
use fmidx_record::{CigarOp, Op, Read};

use crate::rescore::{Rescorer, ScoringScheme, Stats};
use crate::run::{
    Fragment, Hit, ReadHits, SamRecord, SamWriter, ShortReadSearch, Writer, without_number,
};

/// `-q` leaves at least this many bases.
const MIN_TRIMMED_LEN: usize = 35;
/// The most gap extensions, unless `-e` is given.
const MAX_EXTENSIONS: i32 = 6;
/// Mate rescue: a read beyond the limits is kept if it has this score, and its mate this MAPQ.
const RESCUE_SCORE: i32 = 20;
const ANCHOR_MAPQ: u8 = 17;
/// The highest MAPQ of both reads after a rescue.
const RESCUE_MAPQ: u8 = 29;
/// The highest MAPQ of a read in a repeat whose mate decides between the copies.
const REPEAT_MAPQ: u8 = 36;
/// A barcode's bases below this quality are written in lower case.
const MIN_BARCODE_QUALITY: u8 = b'!' + 13;

/// `-n`: how many differences a read may have.
pub enum MaxDifferences {
    Fixed(i32),
    /// Enough that only this share of reads with 2 % errors has more.
    Missing(f64),
}

impl MaxDifferences {
    fn at(&self, len: usize) -> i32 {
        let (missing, mean) = match *self {
            Self::Fixed(count) => return count,
            Self::Missing(share) => (share, 0.02 * len as f64),
        };
        let mut chance = (-mean).exp();
        let mut beyond = 1.0 - chance;
        let enough = |&count: &i32| {
            chance *= mean / f64::from(count);
            beyond -= chance;
            beyond < missing
        };
        (1..1000).find(enough).unwrap_or(2)
    }
}

/// The flags of one `aln`.
pub struct Limits {
    pub scheme: ScoringScheme,
    pub max_differences: MaxDifferences,
    pub gaps: i32,
    pub extensions: Option<i32>,
    pub seed_len: usize,
    pub seed_differences: usize,
    pub trim_quality: i32,
    pub barcode_len: usize,
    pub skip_filtered: bool,
    pub count_all: bool,
    pub max_x0_for_x1: i32,
}

impl Limits {
    fn differences(&self, stats: &Stats) -> i32 {
        stats.mismatches + if self.extensions.is_some() { stats.gaps } else { stats.gap_bases }
    }

    /// The length that `-q` leaves: it cuts where the sum of the shortfalls in quality peaks.
    fn trimmed_len(&self, read: Read<'_>) -> usize {
        let (mut sum, mut best) = (0, (0, read.bases.len()));
        for (at, &quality) in read.qualities.iter().enumerate().skip(MIN_TRIMMED_LEN).rev() {
            sum += self.trim_quality - i32::from(quality - b'!');
            if sum < 0 {
                break;
            } else if sum > best.0 {
                best = (sum, at);
            }
        }
        best.1
    }
}

pub struct Rules {
    /// For each mate.
    pub limits: Vec<Limits>,
    /// The most hits in `XA`: outside a proper pair, and in one.
    pub max_xa: [usize; 2],
    pub rescue: bool,
    /// `-a`
    pub max_insert: u32,
    pub short_read_options: Vec<Options>,
}

/// One read's alignments within the limits.
#[derive(Default)]
struct ScoredRead {
    /// The chosen one is first.
    hits: Vec<(Hit, Stats)>,
    /// Whether the chosen one is where the mapper put the read.
    is_mappers_choice: bool,
    /// `X0` and `X1`: the number of best hits, and of suboptimal ones.
    counts: [i32; 2],
    single_end_mapq: u8,
    rescued: bool,
    trimmed_len: usize,
}

pub struct AlnWriter<'a> {
    rules: &'a Rules,
    rescorers: Vec<Rescorer<'a>>,
    short_reads: ShortReadSearch<'a>,
    sam: SamWriter<'a>,
    reads: [ScoredRead; 2],
    xa: Buffer,
}

impl<'a> AlnWriter<'a> {
    pub fn new(index: &'a Index, options: &'a SamOptions, rules: &'a Rules) -> Self {
        let rescorers =
            rules.limits.iter().map(|limits| Rescorer::new(index, &limits.scheme, 1)).collect();
        let (reads, xa) = Default::default();
        let short_reads = ShortReadSearch::new(index, &rules.short_read_options);
        let mut sam = SamWriter::new(index, options);
        sam.unaligned_on_mates_strand = true;
        Self { rules, rescorers, short_reads, sam, reads, xa }
    }

    /// Keeps those of the mapper's hits of one read that are within the limits, and counts them.
    fn select(&mut self, mate: usize, read: Read<'_>, found: &ReadHits, proper: bool) {
        let (limits, rescorer, scored) =
            (&self.rules.limits[mate], &mut self.rescorers[mate], &mut self.reads[mate]);
        let len = limits.trimmed_len(read);
        let (allowed, scheme) = (limits.max_differences.at(len), &limits.scheme);
        let [open, extend] = scheme.deletion;
        let min_score = -(allowed * scheme.ambiguous.max(extend)
            + limits.gaps.min(allowed) * open
            + limits.extensions.unwrap_or(0) * extend);
        let hits = &mut scored.hits;
        hits.clear();
        // Adds a hit of the trimmed read, if it is new and within the limits.
        let mut add = |hits: &mut Vec<(Hit, Stats)>, mut hit: Hit, known: usize| {
            let Some(stats) = rescorer.realign(read.part(0..len), &mut hit, min_score) else {
                return;
            };
            let in_seed =
                rescorer.differences.iter().filter(|difference| difference.at < limits.seed_len);
            if limits.differences(&stats) <= allowed
                && stats.gaps <= limits.gaps
                && stats.gap_bases - stats.gaps <= limits.extensions.unwrap_or(MAX_EXTENSIONS)
                && (len <= limits.seed_len || in_seed.count() <= limits.seed_differences)
                && hits[..known].iter().all(|(other, _)| other.position() != hit.position())
            {
                if len < read.bases.len() {
                    let clip = CigarOp { op: Op::Clip, len: (read.bases.len() - len) as u32 };
                    hit.cigar.insert(if hit.reverse { 0 } else { hit.cigar.len() }, clip);
                }
                hits.push((hit, stats));
            }
        };
        let mut is_mappers_choice = false;
        for (number, hit) in found.parts.iter().take(1).chain(&found.others).enumerate() {
            if let Some(hit) = without_end(hit, read.bases.len() - len) {
                add(hits, hit, 0);
                is_mappers_choice |= number == 0 && !hits.is_empty();
            }
        }
        // Without `-N`, BWA looks no further than one difference beyond the best alignment.
        let fewest = hits.iter().map(|(_, stats)| limits.differences(stats)).min();
        let depth = fewest.filter(|_| !limits.count_all).map_or(allowed, |n| allowed.min(n + 1));
        let known = hits.len();
        for hit in self.short_reads.hits(read.part(0..len), depth as usize) {
            add(hits, hit, known);
        }
        let best = hits.iter().map(|&(_, stats)| stats).max_by_key(|stats| stats.score);
        let best = best.unwrap_or_default();
        // A read in a proper pair stays there, even if it has a better hit elsewhere.
        let kept = usize::from(is_mappers_choice && (proper || hits[0].1.score == best.score));
        hits[kept..].sort_by_key(|(_, stats)| -stats.score);
        if !limits.count_all {
            let is_near = |stats: &Stats| {
                stats.score >= best.score - scheme.ambiguous
                    && limits.differences(stats) <= limits.differences(&best) + 1
            };
            let near = hits[kept..].iter().take_while(|(_, stats)| is_near(stats)).count();
            hits.truncate(kept + near);
        }
        let equal = hits.iter().filter(|(_, stats)| stats.score == best.score).count() as i32;
        scored.counts = [equal, hits.len() as i32 - equal];
        scored.single_end_mapq = match scored.counts {
            [0 | 2.., _] => 0,
            _ if hits[0].1.score < best.score => 0,
            _ if best.mismatches == allowed => 25,
            [_, 0] => 37,
            [_, next] => (23.5 - 10.0 * f64::from(next).log10()) as u8,
        };
        (scored.is_mappers_choice, scored.rescued, scored.trimmed_len) = (kept == 1, false, len);
    }

    /// Pairs the hits of mates that the mapper could not pair, because one was too short for it.
    /// The best two that face each other become the chosen ones. Returns whether there are any.
    fn pair_short_reads(&mut self) -> bool {
        let face_each_other = |a: &Hit, b: &Hit| {
            let (forward, reverse) = if a.reverse { (b, a) } else { (a, b) };
            let insert = reverse.span().end - forward.span().start;
            (a.contig == b.contig && a.reverse != b.reverse)
                && (1..=self.rules.max_insert.into()).contains(&insert)
        };
        let [firsts, seconds] = self.reads.each_mut().map(|read| &mut read.hits);
        let best = (0..firsts.len())
            .flat_map(|i| (0..seconds.len()).map(move |j| (i, j)))
            .filter(|&(i, j)| face_each_other(&firsts[i].0, &seconds[j].0))
            .min_by_key(|&(i, j)| -firsts[i].1.score - seconds[j].1.score);
        let Some((i, j)) = best else { return false };
        for (read, chosen) in self.reads.iter_mut().zip([i, j]) {
            read.hits[..=chosen].rotate_right(1);
            read.single_end_mapq *= u8::from(chosen == 0);
        }
        true
    }

    /// Rescues a read that the mapper aligned beside a mate of high MAPQ, and sets each read's
    /// MAPQ. Returns whether they are a proper pair.
    fn pair(&mut self, fragment: &Fragment<'_>) -> bool {
        for mate in (0..2).filter(|_| fragment.proper && self.rules.rescue) {
            let (anchor, hit) = (&self.reads[1 - mate], &fragment.hits[mate].parts[0]);
            if anchor.is_mappers_choice
                && anchor.single_end_mapq >= ANCHOR_MAPQ
                && !self.reads[mate].is_mappers_choice
                && hit.score >= RESCUE_SCORE
            {
                let single_end_mapq = anchor.single_end_mapq.min(RESCUE_MAPQ);
                let stats = self.rescorers[mate].stats(fragment.reads[mate], hit);
                self.reads[1 - mate].single_end_mapq = single_end_mapq;
                let scored = &mut self.reads[mate];
                scored.hits.splice(.., [(hit.clone(), stats)]);
                (scored.rescued, scored.single_end_mapq) = (true, single_end_mapq);
            }
        }
        let proper = if fragment.hits.iter().any(|found| found.parts.is_empty()) {
            self.pair_short_reads()
        } else {
            fragment.proper && self.reads.iter().all(|read| read.is_mappers_choice || read.rescued)
        };
        let own = self.reads.each_ref().map(|read| read.single_end_mapq);
        let rescued = self.reads.iter().any(|read| read.rescued);
        for (mate, scored) in self.reads.iter_mut().enumerate() {
            let Some((hit, _)) = scored.hits.first_mut() else { continue };
            hit.mapq = match (own[mate], own[1 - mate]) {
                (mapq, _) if !proper || rescued => mapq,
                (0, other) => other.min(REPEAT_MAPQ).min(hit.mapq),
                (mapq, 0) => mapq,
                (mapq, other) => (mapq + other).min(60),
            };
        }
        proper
    }
}

/// `hit` without the last `cut` bases of its read, if any aligned base is left.
fn without_end(hit: &Hit, mut cut: usize) -> Option<Hit> {
    let mut hit = hit.clone();
    while cut > 0 {
        let end = if hit.reverse { 0 } else { hit.cigar.len().checked_sub(1)? };
        let step = hit.cigar.get_mut(end)?;
        let len = match step.op {
            Op::Deletion | Op::Skip => step.len,
            Op::Match | Op::Insertion | Op::Clip => step.len.min(cut as u32),
        };
        let taken = CigarOp { op: step.op, len };
        (step.len, cut) = (step.len - len, cut - taken.read_len() as usize);
        if step.len == 0 {
            hit.cigar.remove(end);
        }
        hit.offset += taken.reference_len() * u32::from(hit.reverse);
        // The mapper's score is no longer that of these bases.
        hit.score = 0;
    }
    hit.cigar.iter().any(|step| step.op == Op::Match).then_some(hit)
}

/// The bases that `-B` takes off each read of a fragment.
fn barcode(fragment: &Fragment<'_>, limits: &[Limits]) -> Vec<u8> {
    let mut barcode = Vec::new();
    for (mate, limits) in limits.iter().enumerate().filter(|(_, limits)| limits.barcode_len > 0) {
        let Some(read) = fragment.batch.reads().nth(fragment.first + mate) else {
            continue;
        };
        barcode.extend(read.bases.iter().enumerate().take(limits.barcode_len).map(|(at, base)| {
            let is_poor =
                read.qualities.get(at).is_some_and(|&quality| quality < MIN_BARCODE_QUALITY);
            if is_poor { base.to_ascii_lowercase() } else { *base }
        }));
    }
    barcode
}

impl Writer for AlnWriter<'_> {
    fn write(&mut self, fragment: Fragment<'_>, buffers: &mut [Buffer]) {
        let rules = self.rules;
        let comment = || &fragment.header(0)[fragment.name(0).len()..];
        if rules.limits[0].skip_filtered
            && comment().split(|&byte| byte == b':').nth(1) == Some(b"Y")
        {
            return;
        }
        for (mate, (&read, hits)) in fragment.reads.iter().zip(&*fragment.hits).enumerate() {
            self.select(mate, read, hits, fragment.proper);
        }
        let proper = self.pair(&fragment);
        let barcode = barcode(&fragment, &rules.limits);
        for (number, &read) in fragment.reads.iter().enumerate() {
            let (own, other) = (&self.reads[number], &self.reads[1 - number]);
            self.xa.clear();
            if own.hits.len() <= rules.max_xa[usize::from(proper)].saturating_add(1) {
                let others = own.hits.iter().skip(1).map(|(hit, _)| hit);
                self.sam.xa(read, others, false, &mut self.xa);
            }
            let (chosen, mate) = (own.hits.first(), other.hits.first().map(|(hit, _)| hit));
            let name = without_number(fragment.name(number));
            let line = SamRecord {
                mate,
                proper,
                ..SamRecord::new(number, name, chosen.map(|(hit, _)| hit))
            };
            self.sam.write(&fragment, line, &mut buffers[0], |fields, tags| {
                if let Some(id) = fields.read_group {
                    tags.text(b"RG", id);
                }
                if !barcode.is_empty() {
                    tags.text(b"BC", &barcode);
                }
                if own.trimmed_len < read.bases.len() {
                    tags.number(b"XC", own.trimmed_len as i32);
                }
                let (Some((_, stats)), Some(aligned)) = (chosen, &fields.alignment) else { return };
                let kind = if own.rescued { b'M' } else { b"UR"[usize::from(own.counts[0] > 1)] };
                tags.0.push(&[b'\t', b'X', b'T', b':', b'A', b':', kind]);
                tags.number(b"NM", aligned.edits as i32);
                if stats.reference_ns > 0 {
                    tags.number(b"XN", stats.reference_ns);
                }
                if fragment.is_pair() {
                    tags.number(b"SM", own.single_end_mapq.into());
                    tags.number(b"AM", own.single_end_mapq.min(other.single_end_mapq).into());
                }
                if !own.rescued {
                    tags.number(b"X0", own.counts[0]);
                    if own.counts[0] <= rules.limits[number].max_x0_for_x1 {
                        tags.number(b"X1", own.counts[1]);
                    }
                }
                tags.number(b"XM", stats.mismatches);
                tags.number(b"XO", stats.gaps);
                tags.number(b"XG", stats.gap_bases);
                tags.text(b"MD", aligned.differences);
                if !self.xa.is_empty() {
                    tags.text(b"XA", self.xa.as_bytes());
                }
            });
        }
    }
}
