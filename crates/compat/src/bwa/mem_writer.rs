//! The records of `bwa mem`: each read's together, with BWA's tags in BWA's order.

use fmidx_index::Index;
use fmidx_index::internal::ContigId;
use fmidx_io::{Buffer, SamOptions};
use fmidx_record::fields::SamFields;
use fmidx_record::{Read, Role};

use crate::run::{Fragment, Hit, Line, Places, SamWriter, Tags, Writer, without_number};

pub struct Rules {
    pub min_score: i32,
    pub five_prime_first: bool,
    /// Whether further parts keep a MAPQ above the primary's.
    pub own_mapq: bool,
    pub all: bool,
    pub most_alternatives: usize,
    /// The same if any of them is on an ALT contig.
    pub most_with_alts: usize,
    /// In order.
    pub alts: Vec<ContigId>,
    pub alternative_share: f64,
    pub alternative_scores: bool,
    pub descriptions: bool,
    pub soft_clips: bool,
}

impl Rules {
    fn is_alt(&self, hit: &Hit) -> bool {
        self.alts.binary_search(&hit.contig).is_ok()
    }
}

pub struct MemWriter<'a> {
    rules: &'a Rules,
    sam: SamWriter<'a>,
    /// The contigs', if they are wanted.
    descriptions: Vec<&'a [u8]>,
    alternatives: Buffer,
}

impl<'a> MemWriter<'a> {
    pub fn new(index: &'a Index, options: &'a SamOptions, rules: &'a Rules) -> Self {
        let wanted = index.contigs().take_while(|_| rules.descriptions);
        let descriptions = wanted.map(|contig| contig.description).collect();
        Self {
            rules,
            sam: SamWriter::new(index, options),
            descriptions,
            alternatives: Buffer::default(),
        }
    }

    /// Drops the places that score too little, and puts the primary part first. Returns where the
    /// mapper's first part is now, to which the other places belong.
    fn select(&self, places: &mut Places, proper: bool) -> Option<usize> {
        let (rules, Places { parts, others }) = (self.rules, places);
        let mut best =
            parts.first().filter(|hit| proper || hit.score >= rules.min_score).map(|_| 0);
        if best.is_none() || parts.len() > 1 {
            let mut keep_anyway = best.is_some();
            parts.retain(|hit| std::mem::take(&mut keep_anyway) || hit.score >= rules.min_score);
            let start = |&i: &usize| {
                (rules.is_alt(&parts[i]), parts[i].clips()[usize::from(parts[i].reverse)])
            };
            if let Some(first) =
                (0..parts.len()).min_by_key(start).filter(|_| rules.five_prime_first)
            {
                parts.swap(0, first);
                best = best.map(|_| first);
            }
            if let (false, [primary, rest @ ..]) = (rules.own_mapq, &mut parts[..]) {
                let rest = rest.iter_mut().filter(|part| !rules.is_alt(part));
                rest.for_each(|part| part.mapq = part.mapq.min(primary.mapq));
            }
        }
        match best {
            Some(_) if rules.all && !proper => {
                others.retain(|hit| hit.score >= rules.min_score && !rules.is_alt(hit))
            }
            Some(best) if !rules.all => {
                let least = rules.alternative_share * f64::from(parts[best].score);
                others.retain(|hit| f64::from(hit.score) >= least);
                let has_alt = others.iter().any(|hit| rules.is_alt(hit));
                if others.len()
                    > if has_alt { rules.most_with_alts } else { rules.most_alternatives }
                {
                    others.clear();
                }
            }
            _ => others.clear(),
        }
        best
    }

    fn list_alternatives(&mut self, read: Read<'_>, others: &[Hit]) {
        for hit in others {
            self.sam.alternative(read, hit, &mut self.alternatives);
            if self.rules.alternative_scores {
                self.alternatives.push(format!(",{},{}", hit.score, hit.mapq).as_bytes());
            }
            self.alternatives.push(b";");
        }
    }

    #[inline(never)]
    fn write_line(&mut self, fragment: &Fragment<'_>, line: Line<'_>, out: &mut Buffer) {
        let Self { rules, sam, descriptions, alternatives } = self;
        let is_alt = line.hit.is_some_and(|hit| rules.is_alt(hit));
        sam.soft_clip_parts(rules.soft_clips || is_alt);
        sam.write(
            fragment,
            line,
            out,
            #[inline(always)]
            |fields: &mut SamFields<'_>, tags: &mut Tags| {
                if let Some(own) = &fields.alignment {
                    tags.number(b"NM", own.edits as i32);
                    tags.text(b"MD", own.differences);
                }
                if let Some((_, cigar)) = fields.mate {
                    tags.cigar(b"MC", cigar);
                }
                tags.number(b"AS", line.hit.map_or(0, |hit| hit.score));
                if line.role == Role::Secondary {
                    (fields.bases, fields.qualities) = (b"", b"");
                } else {
                    tags.number(b"XS", line.hit.and_then(|hit| hit.rival_score).unwrap_or(0));
                }
                if let Some(id) = fields.read_group {
                    tags.text(b"RG", id);
                }
                if !fields.other_parts.is_empty() {
                    tags.text(b"SA", fields.other_parts);
                    // The share that this place has of the score of a better one on an ALT contig.
                    let better = line.parts.last().filter(|part| !is_alt && rules.is_alt(part));
                    if let (Some(own), Some(better)) = (line.hit, better) {
                        let share = f64::from(own.score) / f64::from(better.score.max(1));
                        tags.0.push(format!("\tpa:f:{share:.3}").as_bytes());
                    }
                }
                if !alternatives.is_empty() {
                    tags.text(
                        if rules.alternative_scores { b"XB" } else { b"XA" },
                        alternatives.as_bytes(),
                    );
                }
                tags.0.push(fields.carried_tags);
                let description = line.hit.and_then(|hit| descriptions.get(hit.contig.0 as usize));
                if let Some(text) = description.filter(|text| !text.is_empty()) {
                    let blanked = text.iter().map(|&byte| if byte == b'\t' { b' ' } else { byte });
                    tags.text(b"XR", &blanked.collect::<Vec<_>>());
                }
            },
        );
        alternatives.clear();
    }
}

impl Writer for MemWriter<'_> {
    fn write(&mut self, mut fragment: Fragment<'_>, parcel: &mut [Buffer]) {
        let min_score = self.rules.min_score;
        // One mate must reach the limit by itself, to carry the other.
        let reaches =
            |places: &Places| places.parts.first().is_some_and(|hit| hit.score >= min_score);
        let mut proper = fragment.proper && fragment.places.iter().any(reaches);
        let mut bests = [Some(0); 2];
        for (best, places) in bests.iter_mut().zip(&mut *fragment.places) {
            *best = self.select(places, proper);
        }
        proper &= bests == [Some(0); 2];
        fragment.proper = proper;

        for (read, Places { parts, others }) in fragment.places.iter().enumerate() {
            let mate = fragment.places.get(1 - read).and_then(|mate| mate.parts.first());
            let name = without_number(fragment.name(read));
            let line = Line { mate, proper, parts, ..Line::new(read, name, None) };
            for number in 0..parts.len().max(1) {
                if !others.is_empty() && !self.rules.all && bests[read] == Some(number) {
                    self.list_alternatives(fragment.reads[read], others);
                }
                let role = if number == 0 { Role::Primary } else { Role::Supplementary };
                self.write_line(
                    &fragment,
                    Line { role, hit: parts.get(number), ..line },
                    &mut parcel[0],
                );
            }
            for hit in others.iter().filter(|_| self.rules.all) {
                let start = parcel[0].len();
                let line = Line { role: Role::Secondary, hit: Some(hit), parts: &[], ..line };
                self.write_line(&fragment, line, &mut parcel[0]);
                if !self.rules.soft_clips {
                    harden_clips(&mut parcel[0].as_bytes_mut()[start..]);
                }
            }
        }
    }
}

/// Turns the soft clips in a line of SAM into hard ones.
fn harden_clips(line: &mut [u8]) {
    let cigar = line.split_mut(|&byte| byte == b'\t').nth(5).unwrap_or_default();
    cigar.iter_mut().filter(|byte| **byte == b'S').for_each(|byte| *byte = b'H');
}
