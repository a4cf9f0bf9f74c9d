//! Bowtie 2's records, in its order and with its tags.

use fmidx_index::Index;
use fmidx_io::{Buffer, SamOptions};
use fmidx_record::Role;

use super::concord::tlen;
use super::files::{Copier, ReadFile};
use super::judge::{Class, Judge, Rules, UNKNOWN_MAPQ};
use super::summary::Counts;
use crate::rescore::DEFAULT_QUALITY;
use crate::run::{Fragment, Line, SamWriter, Writer, without_number};

/// How the records are written.
pub struct Style {
    pub sam: SamOptions,
    pub names: Vec<Vec<u8>>,
    pub files: Vec<ReadFile>,
    /// Of a BAM file, either the pairs or the single reads are taken.
    pub only_pairs: Option<bool>,
    pub omit_unaligned: bool,
    pub omit_secondary_bases: bool,
    pub whole_names: bool,
    pub tlen_with_clips: bool,
}

pub struct Bowtie2Writer<'a> {
    rules: &'a Rules,
    style: &'a Style,
    judge: Judge<'a>,
    sam: SamWriter<'a>,
    copier: Copier<'a>,
    pub counts: Counts,
}

impl<'a> Bowtie2Writer<'a> {
    pub fn new(index: &'a Index, rules: &'a Rules, style: &'a Style) -> Self {
        let mut sam = SamWriter::new(index, &style.sam);
        (sam.names, sam.default_quality) = (&style.names, Some(DEFAULT_QUALITY));
        let (judge, copier) = (Judge::new(index, rules), Copier::new(&style.files));
        Self { rules, style, judge, sam, copier, counts: Counts::default() }
    }

    /// Writes read `read` at its hit `chosen[read]`, if it has such a hit.
    #[inline(never)]
    fn write_line(
        &mut self,
        fragment: &Fragment<'_>,
        (class, role): (Class, Role),
        (read, chosen): (usize, [usize; 2]),
        out: &mut Buffer,
    ) {
        let (style, judge, found) = (self.style, &self.judge, &self.judge.found[read]);
        let own = found.hits.get(chosen[read]);
        let mate = judge.found[1 - read].hits.get(chosen[1 - read]).filter(|_| fragment.is_pair());
        let name = if style.whole_names { fragment.header(read) } else { fragment.name(read) };
        let name = if fragment.is_pair() { without_number(name) } else { name };
        let line = Line {
            role,
            mate: mate.map(|(hit, _)| hit),
            proper: class == Class::Concordant,
            ..Line::new(read, name, own.map(|(hit, _)| hit))
        };
        let rival = found.rival(judge.pairs.first().map_or(0, |pair| pair.1[read]));
        let rival = rival.filter(|_| self.rules.wanted != Some(1));
        self.sam.write(
            fragment,
            line,
            out,
            #[inline(always)]
            |fields, tags| {
                if let (Some((hit, tally)), Some(aligned)) = (own, &fields.alignment) {
                    fields.mapq =
                        if role == Role::Primary { judge.mapq(read) } else { UNKNOWN_MAPQ };
                    tags.number(b"AS", tally.score);
                    if let Some(score) = rival {
                        tags.number(b"XS", score);
                    }
                    tags.number(b"XN", tally.reference_ns);
                    tags.number(b"XM", tally.mismatches);
                    tags.number(b"XO", tally.gaps);
                    tags.number(b"XG", tally.gap_bases);
                    tags.number(b"NM", aligned.edits as i32);
                    tags.text(b"MD", aligned.differences);
                    fields.tlen = 0;
                    if let Some((other, tally)) = mate.filter(|_| class != Class::Apart) {
                        tags.number(b"YS", tally.score);
                        fields.tlen = tlen(read, hit, other, style.tlen_with_clips);
                    }
                }
                tags.text(b"YT", [b"UU", b"CP", b"DP", b"UP"][class as usize]);
                if let Some(reason) = found.filtered {
                    tags.text(b"YF", reason);
                }
                if let Some(id) = fields.read_group {
                    tags.text(b"RG", id);
                }
                if style.sam.comments {
                    tags.0.push(fields.carried_tags);
                }
                if role == Role::Secondary && style.omit_secondary_bases {
                    (fields.bases, fields.qualities) = (b"", b"");
                }
            },
        );
    }
}

impl Writer for Bowtie2Writer<'_> {
    fn write(&mut self, mut fragment: Fragment<'_>, parcel: &mut [Buffer]) {
        if self.style.only_pairs.is_some_and(|pairs| pairs != fragment.is_pair()) {
            return;
        }
        let (class, out) = (self.judge.judge(&mut fragment), &mut parcel[0]);
        let (wanted, size) = (self.rules.wanted.unwrap_or(1) as usize, fragment.reads.len());
        let kind = |rank: usize| (class, if rank == 0 { Role::Primary } else { Role::Secondary });
        let hits = self.judge.found.each_ref().map(|found| found.hits.len());
        for rank in 0..self.judge.pairs.len().min(wanted) {
            for read in 0..2 {
                self.write_line(&fragment, kind(rank), (read, self.judge.pairs[rank].1), out);
            }
        }
        if self.judge.pairs.is_empty() {
            for (read, rank) in
                (0..size).flat_map(|read| (0..hits[read].min(wanted)).map(move |rank| (read, rank)))
            {
                let chosen = [0, 1].map(|mate| if mate == read { rank } else { 0 });
                self.write_line(&fragment, kind(rank), (read, chosen), out);
            }
            for read in (0..size).filter(|&read| hits[read] == 0 && !self.style.omit_unaligned) {
                self.write_line(&fragment, kind(0), (read, [0, 0]), out);
            }
        }

        let counts = &mut self.counts;
        match class {
            Class::Single => counts.singles[hits[0].min(2)] += 1,
            Class::Concordant => {
                counts.concordant[1 + usize::from(self.judge.second_pair.is_some())] += 1
            }
            Class::Discordant => counts.discordant += 1,
            Class::Apart => hits.iter().for_each(|&places| counts.mates[places.min(2)] += 1),
        }
        counts.concordant[0] += u64::from(matches!(class, Class::Discordant | Class::Apart));
        self.copier.take(&fragment, hits.map(|places| places > 0), class == Class::Concordant);
    }

    fn end_batch(&mut self, parcel: &mut [Buffer]) {
        self.copier.end_batch(&mut parcel[1..]);
    }
}
