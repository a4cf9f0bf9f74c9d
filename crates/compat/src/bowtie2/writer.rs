//! Bowtie 2's records, in its order and with its tags.

use fmidx_index::Index;
use fmidx_io::{Buffer, SamOptions};
use fmidx_record::Role;

use super::concordance::tlen;
use super::files::{ReadFile, ReadFileWriter};
use super::select::{PairType, Rules, Selector, UNKNOWN_MAPQ};
use super::summary::Counts;
use crate::rescore::DEFAULT_QUALITY;
use crate::run::{Fragment, SamRecord, SamWriter, Writer, without_number};

/// How the records are written.
pub struct OutputOptions {
    pub sam: SamOptions,
    pub names: Vec<Vec<u8>>,
    pub files: Vec<ReadFile>,
    /// With `-b`: whether only the pairs are aligned, or only the single reads.
    pub only_pairs: Option<bool>,
    pub omit_unaligned: bool,
    pub omit_secondary_bases: bool,
    pub whole_names: bool,
    pub tlen_with_clips: bool,
}

pub struct Bowtie2Writer<'a> {
    rules: &'a Rules,
    output: &'a OutputOptions,
    selector: Selector<'a>,
    sam: SamWriter<'a>,
    read_files: ReadFileWriter<'a>,
    pub counts: Counts,
}

impl<'a> Bowtie2Writer<'a> {
    pub fn new(index: &'a Index, rules: &'a Rules, output: &'a OutputOptions) -> Self {
        let mut sam = SamWriter::new(index, &output.sam);
        (sam.names, sam.default_quality) = (&output.names, Some(DEFAULT_QUALITY));
        let (selector, read_files) =
            (Selector::new(index, rules), ReadFileWriter::new(&output.files));
        Self { rules, output, selector, sam, read_files, counts: Counts::default() }
    }

    /// Writes read `read` at its hit `chosen[read]`, if it has such a hit.
    #[inline(never)]
    fn write_line(
        &mut self,
        fragment: &Fragment<'_>,
        role: Role,
        read: usize,
        chosen: [usize; 2],
        out: &mut Buffer,
    ) {
        let (output, selector, scored) = (self.output, &self.selector, &self.selector.scored[read]);
        let pair_type = selector.pair_type;
        let own = scored.hits.get(chosen[read]);
        let mate =
            selector.scored[1 - read].hits.get(chosen[1 - read]).filter(|_| fragment.is_pair());
        let name = if output.whole_names { fragment.header(read) } else { fragment.name(read) };
        let name = if fragment.is_pair() { without_number(name) } else { name };
        let line = SamRecord {
            role,
            mate: mate.map(|(hit, _)| hit),
            proper: pair_type == PairType::Concordant,
            ..SamRecord::new(read, name, own.map(|(hit, _)| hit))
        };
        let second_best =
            scored.second_best(selector.pairs.first().map_or(0, |pair| pair.hits[read]));
        let second_best = second_best.filter(|_| self.rules.max_hits != Some(1));
        self.sam.write(
            fragment,
            line,
            out,
            #[inline(always)]
            |fields, tags| {
                if let (Some((hit, stats)), Some(aligned)) = (own, &fields.alignment) {
                    fields.mapq =
                        if role == Role::Primary { selector.mapq(read) } else { UNKNOWN_MAPQ };
                    tags.number(b"AS", stats.score);
                    if let Some(score) = second_best {
                        tags.number(b"XS", score);
                    }
                    tags.number(b"XN", stats.reference_ns);
                    tags.number(b"XM", stats.mismatches);
                    tags.number(b"XO", stats.gaps);
                    tags.number(b"XG", stats.gap_bases);
                    tags.number(b"NM", aligned.edits as i32);
                    tags.text(b"MD", aligned.differences);
                    fields.tlen = 0;
                    if let Some((other, stats)) = mate.filter(|_| pair_type != PairType::Unpaired) {
                        tags.number(b"YS", stats.score);
                        fields.tlen = tlen(read, hit, other, output.tlen_with_clips);
                    }
                }
                tags.text(b"YT", [b"UU", b"CP", b"DP", b"UP"][pair_type as usize]);
                if let Some(reason) = scored.filtered {
                    tags.text(b"YF", reason);
                }
                if let Some(id) = fields.read_group {
                    tags.text(b"RG", id);
                }
                if output.sam.comments {
                    tags.0.push(fields.carried_tags);
                }
                if role == Role::Secondary && output.omit_secondary_bases {
                    (fields.bases, fields.qualities) = (b"", b"");
                }
            },
        );
    }
}

impl Writer for Bowtie2Writer<'_> {
    fn write(&mut self, mut fragment: Fragment<'_>, buffers: &mut [Buffer]) {
        if self.output.only_pairs.is_some_and(|pairs| pairs != fragment.is_pair()) {
            return;
        }
        self.selector.select(&mut fragment);
        let (pair_type, out) = (self.selector.pair_type, &mut buffers[0]);
        let (max_hits, size) = (self.rules.max_hits.unwrap_or(1) as usize, fragment.reads.len());
        let role = |rank: usize| if rank == 0 { Role::Primary } else { Role::Secondary };
        let hits = self.selector.scored.each_ref().map(|scored| scored.hits.len());
        for rank in 0..self.selector.pairs.len().min(max_hits) {
            for read in 0..2 {
                self.write_line(&fragment, role(rank), read, self.selector.pairs[rank].hits, out);
            }
        }
        if self.selector.pairs.is_empty() {
            for (read, rank) in (0..size)
                .flat_map(|read| (0..hits[read].min(max_hits)).map(move |rank| (read, rank)))
            {
                let chosen = [0, 1].map(|mate| if mate == read { rank } else { 0 });
                self.write_line(&fragment, role(rank), read, chosen, out);
            }
            for read in (0..size).filter(|&read| hits[read] == 0 && !self.output.omit_unaligned) {
                self.write_line(&fragment, Role::Primary, read, [0, 0], out);
            }
        }

        let counts = &mut self.counts;
        match pair_type {
            PairType::Single => counts.singles[hits[0].min(2)] += 1,
            PairType::Concordant => {
                counts.concordant[1 + usize::from(self.selector.second_score.is_some())] += 1
            }
            PairType::Discordant => counts.discordant += 1,
            PairType::Unpaired => hits.iter().for_each(|&count| counts.mates[count.min(2)] += 1),
        }
        counts.concordant[0] +=
            u64::from(matches!(pair_type, PairType::Discordant | PairType::Unpaired));
        self.read_files.add(
            &fragment,
            hits.map(|count| count > 0),
            pair_type == PairType::Concordant,
        );
    }

    fn end_batch(&mut self, buffers: &mut [Buffer]) {
        self.read_files.end_batch(&mut buffers[1..]);
    }
}
