//! The records of `bwa mem`: each read's together, with BWA's tags in BWA's order.

use fmidx_index::Index;
use fmidx_io::{Buffer, SamOptions};
use fmidx_record::Role;
use fmidx_record::fields::{SamFields, flag};

use super::mem_select::{Rules, Selector};
use crate::run::{Fragment, ReadHits, SamRecord, SamWriter, Tags, Writer, without_number};

pub struct MemWriter<'a> {
    rules: &'a Rules,
    selector: Selector<'a>,
    sam: SamWriter<'a>,
    /// The contigs' descriptions, under `-V`.
    descriptions: Vec<&'a [u8]>,
    xa: Buffer,
}

impl<'a> MemWriter<'a> {
    pub fn new(index: &'a Index, options: &'a SamOptions, rules: &'a Rules) -> Self {
        let max_hits = index.contigs().take_while(|_| rules.descriptions);
        let descriptions = max_hits.map(|contig| contig.description).collect();
        let mut sam = SamWriter::new(index, options);
        sam.unaligned_on_mates_strand = true;
        Self {
            rules,
            selector: Selector::new(index, rules),
            sam,
            descriptions,
            xa: Buffer::default(),
        }
    }

    #[inline(never)]
    fn write_line(&mut self, fragment: &Fragment<'_>, line: SamRecord<'_>, out: &mut Buffer) {
        let Self { rules, sam, descriptions, xa, .. } = self;
        let is_alt = line.hit.is_some_and(|hit| rules.alts.is_alt(hit));
        sam.soft_clip_parts(rules.soft_clips || is_alt);
        sam.write(
            fragment,
            line,
            out,
            #[inline(always)]
            |fields: &mut SamFields<'_>, tags: &mut Tags| {
                if fields.flags & flag::MATE_UNALIGNED != 0 && fields.is_reverse() {
                    fields.flags |= flag::MATE_REVERSE;
                }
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
                    // `pa`: this alignment's score, divided by that of a better one on an ALT contig.
                    let better =
                        line.parts.last().filter(|part| !is_alt && rules.alts.is_alt(part));
                    if let (Some(own), Some(better)) = (line.hit, better) {
                        let share = f64::from(own.score) / f64::from(better.score.max(1));
                        tags.0.push(format!("\tpa:f:{share:.3}").as_bytes());
                    }
                }
                if !xa.is_empty() {
                    tags.text(if rules.xa_scores { b"XB" } else { b"XA" }, xa.as_bytes());
                }
                tags.0.push(fields.carried_tags);
                let description = line.hit.and_then(|hit| descriptions.get(hit.contig.0 as usize));
                if let Some(text) = description.filter(|text| !text.is_empty()) {
                    let blanked = text.iter().map(|&byte| if byte == b'\t' { b' ' } else { byte });
                    tags.text(b"XR", &blanked.collect::<Vec<_>>());
                }
            },
        );
        xa.clear();
    }
}

impl Writer for MemWriter<'_> {
    fn write(&mut self, mut fragment: Fragment<'_>, buffers: &mut [Buffer]) {
        let tagged_parts = self.selector.select(&mut fragment);
        let proper = fragment.proper;
        for (read, ReadHits { parts, others }) in fragment.hits.iter().enumerate() {
            let mate = fragment.hits.get(1 - read).and_then(|mate| mate.parts.first());
            let name = without_number(fragment.name(read));
            let line = SamRecord { mate, proper, parts, ..SamRecord::new(read, name, None) };
            for number in 0..parts.len().max(1) {
                if !others.is_empty() && !self.rules.all && tagged_parts[read] == number {
                    let with_scores = self.rules.xa_scores;
                    self.sam.xa(fragment.reads[read], others, with_scores, &mut self.xa);
                }
                let role = if number == 0 { Role::Primary } else { Role::Supplementary };
                let line = SamRecord { role, hit: parts.get(number), ..line };
                self.write_line(&fragment, line, &mut buffers[0]);
            }
            for hit in others.iter().filter(|_| self.rules.all) {
                let start = buffers[0].len();
                let line = SamRecord { role: Role::Secondary, hit: Some(hit), parts: &[], ..line };
                self.write_line(&fragment, line, &mut buffers[0]);
                if !self.rules.soft_clips {
                    harden_clips(&mut buffers[0].as_bytes_mut()[start..]);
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
