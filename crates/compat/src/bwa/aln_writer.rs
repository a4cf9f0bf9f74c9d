//! The records of `bwa samse` and `sampe`: whole reads within the limits of `aln`, their places
//! counted, and BWA's few values of MAPQ.

use fmidx_index::Index;
use fmidx_io::{Buffer, SamOptions};
use fmidx_mapper::Options;
use fmidx_record::{CigarOp, Op, Read};

use crate::rescore::{Rescorer, Scale, Tally};
use crate::run::{Fragment, Hit, Line, Places, SamWriter, ShortReadSearch, Writer, without_number};

/// `-q` leaves this many bases.
const SHORTEST_TRIMMED: usize = 35;
/// The most further bases in gaps, without `-e`.
const EXTENSIONS: i32 = 6;
/// A mate beyond the limits is kept if it has this score, and the read beside it this MAPQ.
const RESCUE_SCORE: i32 = 20;
const ANCHOR_MAPQ: u8 = 17;
/// The MAPQ of both then, at most.
const RESCUE_MAPQ: u8 = 29;
/// The MAPQ of a read in a repeat, at most, if its mate settles its place.
const PLACED_BY_MATE: u8 = 36;
/// A barcode's bases below this quality are written in lower case.
const POOR_BARCODE: u8 = b'!' + 13;

/// How many differences a read may have.
pub enum Allowance {
    Fixed(i32),
    /// As many as miss only this share of reads with 2 % errors.
    Missing(f64),
}

impl Allowance {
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
    pub scale: Scale,
    pub allowance: Allowance,
    pub gaps: i32,
    pub extensions: Option<i32>,
    pub seed_len: usize,
    pub seed_differences: usize,
    pub trim_quality: i32,
    pub barcode_len: usize,
    pub skip_filtered: bool,
    pub count_all: bool,
    pub most_for_x1: i32,
}

impl Limits {
    fn differences(&self, tally: &Tally) -> i32 {
        tally.mismatches + if self.extensions.is_some() { tally.gaps } else { tally.gap_bases }
    }

    /// The length that `-q` leaves: it cuts where the sum of the shortfalls in quality peaks.
    fn trimmed_len(&self, read: Read<'_>) -> usize {
        let (mut sum, mut best) = (0, (0, read.bases.len()));
        for (at, &quality) in read.qualities.iter().enumerate().skip(SHORTEST_TRIMMED).rev() {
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
    /// Outside a proper pair, and in one.
    pub most_alternatives: [usize; 2],
    pub rescue: bool,
    pub short_read_options: Vec<Options>,
}

/// What is found of one read.
#[derive(Default)]
struct Verdict {
    /// The places within the limits, the chosen one first.
    hits: Vec<(Hit, Tally)>,
    /// Whether the chosen one is where the mapper put the read.
    stayed: bool,
    /// X0 and X1: the best places, and the next best.
    counts: [i32; 2],
    own_mapq: u8,
    rescued: bool,
    trimmed_len: usize,
}

pub struct AlnWriter<'a> {
    rules: &'a Rules,
    rescorers: Vec<Rescorer<'a>>,
    short_reads: ShortReadSearch<'a>,
    sam: SamWriter<'a>,
    verdicts: [Verdict; 2],
    alternatives: Buffer,
}

impl<'a> AlnWriter<'a> {
    pub fn new(index: &'a Index, options: &'a SamOptions, rules: &'a Rules) -> Self {
        let rescorers =
            rules.limits.iter().map(|limits| Rescorer::new(index, &limits.scale, 1)).collect();
        let (verdicts, alternatives) = Default::default();
        let short_reads = ShortReadSearch::new(index, &rules.short_read_options);
        let mut sam = SamWriter::new(index, options);
        sam.unaligned_on_mates_strand = true;
        Self { rules, rescorers, short_reads, sam, verdicts, alternatives }
    }

    fn judge(&mut self, mate: usize, read: Read<'_>, places: &Places, proper: bool) {
        let (limits, rescorer, verdict) =
            (&self.rules.limits[mate], &mut self.rescorers[mate], &mut self.verdicts[mate]);
        let len = limits.trimmed_len(read);
        let (allowed, scale) = (limits.allowance.at(len), &limits.scale);
        let [open, extend] = scale.deletion;
        let floor = -(allowed * scale.ambiguous.max(extend)
            + limits.gaps.min(allowed) * open
            + limits.extensions.unwrap_or(0) * extend);
        let mut hits = std::mem::take(&mut verdict.hits);
        hits.clear();
        // Adds a hit of the trimmed read, if it is new and within the limits.
        let mut add = |hits: &mut Vec<(Hit, Tally)>, mut hit: Hit, known: usize| {
            let Some(tally) = rescorer.realign(read.part(0..len), &mut hit, floor) else { return };
            let in_seed =
                rescorer.differences.iter().filter(|difference| difference.at < limits.seed_len);
            if limits.differences(&tally) <= allowed
                && tally.gaps <= limits.gaps
                && tally.gap_bases - tally.gaps <= limits.extensions.unwrap_or(EXTENSIONS)
                && (len <= limits.seed_len || in_seed.count() <= limits.seed_differences)
                && hits[..known].iter().all(|(other, _)| other.position() != hit.position())
            {
                if len < read.bases.len() {
                    let clip = CigarOp { op: Op::Clip, len: (read.bases.len() - len) as u32 };
                    hit.cigar.insert(if hit.reverse { 0 } else { hit.cigar.len() }, clip);
                }
                hits.push((hit, tally));
            }
        };
        let mut stayed = false;
        for (number, hit) in places.parts.iter().take(1).chain(&places.others).enumerate() {
            if let Some(hit) = without_end(hit, read.bases.len() - len) {
                add(&mut hits, hit, 0);
                stayed |= number == 0 && !hits.is_empty();
            }
        }
        // Without `-N`, BWA looks no further than one difference beyond the best alignment.
        let fewest = hits.iter().map(|(_, tally)| limits.differences(tally)).min();
        let depth = fewest.filter(|_| !limits.count_all).map_or(allowed, |n| allowed.min(n + 1));
        let known = hits.len();
        for hit in self.short_reads.hits(read.part(0..len), depth as usize) {
            add(&mut hits, hit, known);
        }
        let best = hits
            .iter()
            .map(|(_, tally)| *tally)
            .max_by_key(|tally| tally.score)
            .unwrap_or_default();
        // A read keeps its place beside its mate, even if it has a better one elsewhere.
        let kept = usize::from(stayed && (proper || hits[0].1.score == best.score));
        hits[kept..].sort_by_key(|(_, tally)| -tally.score);
        if !limits.count_all {
            let is_near = |tally: &Tally| {
                tally.score >= best.score - scale.ambiguous
                    && limits.differences(tally) <= limits.differences(&best) + 1
            };
            hits.truncate(
                kept + hits[kept..].iter().take_while(|(_, tally)| is_near(tally)).count(),
            );
        }
        let equal = hits.iter().filter(|(_, tally)| tally.score == best.score).count() as i32;
        let counts = [equal, hits.len() as i32 - equal];
        let own_mapq = match counts {
            [0 | 2.., _] => 0,
            _ if hits[0].1.score < best.score => 0,
            _ if best.mismatches == allowed => 25,
            [_, 0] => 37,
            [_, next] => (23.5 - 10.0 * f64::from(next).log10()) as u8,
        };
        *verdict =
            Verdict { hits, stayed: kept == 1, counts, own_mapq, rescued: false, trimmed_len: len };
    }

    /// Keeps a mate that the mapper placed beside a sure read, and sets each read's MAPQ. Returns
    /// whether they are a proper pair.
    fn pair(&mut self, fragment: &Fragment<'_>) -> bool {
        for mate in (0..2).filter(|_| fragment.proper && self.rules.rescue) {
            let (anchor, hit) = (&self.verdicts[1 - mate], &fragment.places[mate].parts[0]);
            if anchor.stayed
                && anchor.own_mapq >= ANCHOR_MAPQ
                && !self.verdicts[mate].stayed
                && hit.score >= RESCUE_SCORE
            {
                let own_mapq = anchor.own_mapq.min(RESCUE_MAPQ);
                let tally = self.rescorers[mate].tally(fragment.reads[mate], hit);
                self.verdicts[1 - mate].own_mapq = own_mapq;
                let verdict = &mut self.verdicts[mate];
                verdict.hits.splice(.., [(hit.clone(), tally)]);
                (verdict.rescued, verdict.own_mapq) = (true, own_mapq);
            }
        }
        let proper = fragment.proper
            && self.verdicts.iter().all(|verdict| verdict.stayed || verdict.rescued);
        let (own, rescued) =
            (self.verdicts.each_ref().map(|v| v.own_mapq), self.verdicts.iter().any(|v| v.rescued));
        for (mate, verdict) in self.verdicts.iter_mut().enumerate() {
            let Some((hit, _)) = verdict.hits.first_mut() else { continue };
            hit.mapq = match (own[mate], own[1 - mate]) {
                (mapq, _) if !proper || rescued => mapq,
                (0, other) => other.min(PLACED_BY_MATE).min(hit.mapq),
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
        let len = if step.op == Op::Deletion { step.len } else { step.len.min(cut as u32) };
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
            let is_poor = read.qualities.get(at).is_some_and(|&quality| quality < POOR_BARCODE);
            if is_poor { base.to_ascii_lowercase() } else { *base }
        }));
    }
    barcode
}

impl Writer for AlnWriter<'_> {
    fn write(&mut self, fragment: Fragment<'_>, parcel: &mut [Buffer]) {
        let rules = self.rules;
        let comment = || &fragment.header(0)[fragment.name(0).len()..];
        if rules.limits[0].skip_filtered
            && comment().split(|&byte| byte == b':').nth(1) == Some(b"Y")
        {
            return;
        }
        for (mate, (&read, places)) in fragment.reads.iter().zip(&*fragment.places).enumerate() {
            self.judge(mate, read, places, fragment.proper);
        }
        let proper = self.pair(&fragment);
        let barcode = barcode(&fragment, &rules.limits);
        for (number, &read) in fragment.reads.iter().enumerate() {
            let (own, other) = (&self.verdicts[number], &self.verdicts[1 - number]);
            self.alternatives.clear();
            if own.hits.len() <= rules.most_alternatives[usize::from(proper)].saturating_add(1) {
                for (hit, _) in own.hits.iter().skip(1) {
                    self.sam.alternative(read, hit, &mut self.alternatives);
                    self.alternatives.push(b";");
                }
            }
            let (chosen, mate) = (own.hits.first(), other.hits.first().map(|(hit, _)| hit));
            let name = without_number(fragment.name(number));
            let line = Line { mate, proper, ..Line::new(number, name, chosen.map(|(hit, _)| hit)) };
            self.sam.write(&fragment, line, &mut parcel[0], |fields, tags| {
                if let Some(id) = fields.read_group {
                    tags.text(b"RG", id);
                }
                if !barcode.is_empty() {
                    tags.text(b"BC", &barcode);
                }
                if own.trimmed_len < read.bases.len() {
                    tags.number(b"XC", own.trimmed_len as i32);
                }
                let (Some((_, tally)), Some(aligned)) = (chosen, &fields.alignment) else { return };
                let kind = if own.rescued { b'M' } else { b"UR"[usize::from(own.counts[0] > 1)] };
                tags.0.push(&[b'\t', b'X', b'T', b':', b'A', b':', kind]);
                tags.number(b"NM", aligned.edits as i32);
                if tally.reference_ns > 0 {
                    tags.number(b"XN", tally.reference_ns);
                }
                if fragment.is_pair() {
                    tags.number(b"SM", own.own_mapq.into());
                    tags.number(b"AM", own.own_mapq.min(other.own_mapq).into());
                }
                if !own.rescued {
                    tags.number(b"X0", own.counts[0]);
                    if own.counts[0] <= rules.limits[number].most_for_x1 {
                        tags.number(b"X1", own.counts[1]);
                    }
                }
                tags.number(b"XM", tally.mismatches);
                tags.number(b"XO", tally.gaps);
                tags.number(b"XG", tally.gap_bases);
                tags.text(b"MD", aligned.differences);
                if !self.alternatives.is_empty() {
                    tags.text(b"XA", self.alternatives.as_bytes());
                }
            });
        }
    }
}
