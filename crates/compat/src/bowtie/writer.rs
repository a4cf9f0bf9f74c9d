//! Which of a fragment's hits Bowtie would report, and their records.

use std::collections::HashMap;

use fmidx_index::Index;
use fmidx_index::internal::Internals;
use fmidx_io::{Buffer, SamOptions};

use super::columns::{Columns, Values};
use super::files::{Outcome, ReadFile};
use crate::bowties::copy_read;
use crate::rescore::{DEFAULT_QUALITY, Difference, Rescorer, ScoringScheme};
use crate::run::{Fragment, Hit, SamRecord, SamWriter, Writer, without_number};

/// Under `-n`, Bowtie skips shorter reads.
const MIN_READ_LEN: usize = 4;

pub struct Rules {
    pub scheme: ScoringScheme,
    /// `-l`: only mismatches in the seed count for the stratum. `None` under `-v`.
    pub seed_len: Option<usize>,
    /// `-k`
    pub max_hits: usize,
    /// `-M`
    pub sample_above: usize,
    pub may_contain: bool,
    /// `None` for SAM.
    pub columns: Option<Columns>,
    pub sam: SamOptions,
    pub names: Vec<Vec<u8>>,
    pub mapq: u8,
    pub omit_unaligned: bool,
    pub whole_names: bool,
    pub files: Vec<ReadFile>,
}

#[derive(Clone, Copy, Default)]
pub struct Counts {
    /// Fragments, by their [`Outcome`].
    pub outcomes: [u64; 3],
    /// The hits of single reads, and of pairs.
    pub reported: [u64; 2],
}

impl Counts {
    pub fn add(self, other: Self) -> Self {
        Self {
            outcomes: [0, 1, 2].map(|i| self.outcomes[i] + other.outcomes[i]),
            reported: [0, 1].map(|i| self.reported[i] + other.reported[i]),
        }
    }
}

pub struct BowtieWriter<'a> {
    index: &'a Index,
    rules: &'a Rules,
    rescorer: Rescorer<'a>,
    sam: SamWriter<'a>,
    /// The ranks of the fragment's hits that Bowtie would report too.
    ranks: Vec<usize>,
    /// For column 7: the number of a read's hits by strand and mismatches, if it has several.
    copies: HashMap<(bool, Vec<Difference>), usize>,
    pub counts: Counts,
}

/// The hit of that `rank`, from 0 for the best. Two mates' hits of the same rank are a pair.
fn hit<'a>(fragment: &'a Fragment<'_>, mate: usize, rank: usize) -> &'a Hit {
    let hits = &fragment.hits[mate];
    rank.checked_sub(1).map_or(&hits.parts[0], |other| &hits.others[other])
}

impl<'a> BowtieWriter<'a> {
    pub fn new(index: &'a Index, rules: &'a Rules) -> Self {
        let mut sam = SamWriter::new(index, &rules.sam);
        (sam.names, sam.default_quality) = (&rules.names, Some(DEFAULT_QUALITY));
        let (rescorer, (ranks, copies, counts)) =
            (Rescorer::new(index, &rules.scheme, 1), Default::default());
        Self { index, rules, rescorer, sam, ranks, copies, counts }
    }

    /// Bowtie reports no hit that touches an N of the reference, and no mate within the other.
    fn is_reported(&self, fragment: &Fragment<'_>, rank: usize) -> bool {
        let (reference, last) = (self.index.reference(), fragment.reads.len() - 1);
        let span = |mate: usize| {
            let hit = hit(fragment, mate, rank);
            let (span, origin) = (hit.span(), reference.span(hit.contig).start);
            origin + span.start..origin + span.end
        };
        let is_long_enough = |mate: usize| {
            fragment.reads[mate].bases.len() >= MIN_READ_LEN || self.rules.seed_len.is_none()
        };
        let (first, second) = (span(0), span(last));
        (0..=last).all(|mate| is_long_enough(mate) && reference.holes(span(mate)).is_empty())
            && (last == 0
                || self.rules.may_contain
                || first.start != second.start && first.end != second.end)
    }

    fn name<'f>(&self, fragment: &Fragment<'f>, mate: usize) -> &'f [u8] {
        let name = if self.rules.whole_names { fragment.header(mate) } else { fragment.name(mate) };
        if fragment.is_pair() { without_number(name) } else { name }
    }

    fn count_copies(&mut self, fragment: &Fragment<'_>) {
        self.copies.clear();
        for &rank in self.ranks.iter().filter(|_| self.ranks.len() > 1 && !fragment.is_pair()) {
            let hit = hit(fragment, 0, rank);
            self.rescorer.stats(fragment.reads[0], hit);
            *self.copies.entry((hit.reverse, self.rescorer.differences.clone())).or_default() += 1;
        }
    }

    fn write_hit(
        &mut self,
        fragment: &Fragment<'_>,
        mate: usize,
        rank: usize,
        sampled: bool,
        out: &mut Buffer,
    ) {
        let (rules, read, own) = (self.rules, fragment.reads[mate], hit(fragment, mate, rank));
        let quality_sum = -self.rescorer.stats(read, own).score;
        let mismatches = &self.rescorer.differences;
        let seed_len = rules.seed_len.unwrap_or(usize::MAX);
        let stratum = mismatches.iter().filter(|mismatch| mismatch.at < seed_len).count();
        if let Some(columns) = &rules.columns {
            let (header, number): (_, &[u8]) = (fragment.header(mate), [b"/1", b"/2"][mate]);
            let copies = match self.copies.len() {
                _ if sampled => rules.sample_above,
                0 => 0,
                _ => self.copies[&(own.reverse, mismatches.clone())] - 1,
            };
            let name = [
                header,
                if fragment.is_pair() && !header.ends_with(number) { number } else { b"" },
            ];
            let renamed = rules.names.get(own.contig.0 as usize).map(Vec::as_slice);
            let contig = renamed.unwrap_or_else(|| self.index.contig_name_bytes(own.contig));
            return columns.write(
                &Values { name, contig, read, hit: own, copies, mismatches, stratum, quality_sum },
                out,
            );
        }
        let other = fragment.is_pair().then(|| hit(fragment, 1 - mate, rank));
        let line = SamRecord {
            mate: other,
            proper: true,
            ..SamRecord::new(mate, self.name(fragment, mate), Some(own))
        };
        let hit_count = if sampled { rules.sample_above + 1 } else { self.ranks.len() };
        self.sam.write(fragment, line, out, |fields, tags| {
            fields.mapq = if sampled { 0 } else { rules.mapq };
            if let Some((own, other)) = other.map(|other| (own.span(), other.span())) {
                let len = (own.end.max(other.end) - own.start.min(other.start)) as i32;
                fields.tlen = if (own.start, mate) < (other.start, 1 - mate) { len } else { -len };
            }
            tags.number(b"XA", stratum as i32);
            if let Some(aligned) = &fields.alignment {
                tags.text(b"MD", aligned.differences);
                tags.number(b"NM", aligned.edits as i32);
            }
            tags.number(b"XM", hit_count as i32);
        });
    }
}

impl Writer for BowtieWriter<'_> {
    fn write(&mut self, fragment: Fragment<'_>, buffers: &mut [Buffer]) {
        let (rules, size) = (self.rules, fragment.reads.len());
        let counts = fragment.hits.iter().map(|hits| hits.parts.len() + hits.others.len());
        let found = counts.min().unwrap_or(0);
        let mut ranks = std::mem::take(&mut self.ranks);
        ranks.splice(.., (0..found).filter(|&rank| self.is_reported(&fragment, rank)));
        let sampled = ranks.len() > rules.sample_above;
        ranks.truncate(if sampled { 1 } else { rules.max_hits });
        self.ranks = ranks;
        let outcome = match self.ranks.len() {
            _ if sampled || fragment.suppressed => Outcome::TooMany,
            0 => Outcome::Unaligned,
            _ => Outcome::Aligned,
        };
        self.counts.outcomes[outcome as usize] += 1;
        self.counts.reported[size - 1] += self.ranks.len() as u64;

        if rules.columns.is_some() {
            self.count_copies(&fragment);
        } else if outcome == Outcome::Unaligned && !rules.omit_unaligned {
            for mate in 0..size {
                let line = SamRecord::new(mate, self.name(&fragment, mate), None);
                self.sam.write(&fragment, line, &mut buffers[0], |_, tags| tags.number(b"XM", 0));
            }
        }
        for number in 0..self.ranks.len() {
            let rank = self.ranks[number];
            let left =
                usize::from(hit(&fragment, size - 1, rank).offset < hit(&fragment, 0, rank).offset);
            for mate in [left, 1 - left].into_iter().take(size) {
                self.write_hit(&fragment, mate, rank, sampled, &mut buffers[0]);
            }
        }
        for (file, out) in rules.files.iter().zip(&mut buffers[1..]) {
            if file.outcomes.contains(&outcome) && file.mate.is_some() == fragment.is_pair() {
                copy_read(&fragment, file.mate.unwrap_or(0), out);
            }
        }
    }
}
