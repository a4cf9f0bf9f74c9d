//! SAM as a tool writes it: fmidx's eleven columns, and that tool's own header and tags.

use fmidx_index::Index;
use fmidx_index::internal::{ContigId, Simd, complement_letter};
use fmidx_io::{Buffer, SamOptions, write_sam};
use fmidx_record::fields::{Describer, Label, SamFields, SamOp, flag};
use fmidx_record::{Alignment, Mate, Read, Record, Role};

use super::fragment::{Fragment, Hit};
use crate::args::FMIDX;

/// The `@SQ` lines. `names` replace the contigs' own, unless there are none.
pub fn contig_lines(index: &Index, names: &[Vec<u8>], alts: &[ContigId]) -> Vec<u8> {
    let mut text = Vec::new();
    for (number, contig) in index.contigs().enumerate() {
        text.extend(b"@SQ\tSN:");
        text.extend(names.get(number).map_or(contig.name_bytes, |name| name));
        let alt = if alts.binary_search(&ContigId(number as u32)).is_ok() { "\tAH:*" } else { "" };
        text.extend(format!("\tLN:{}{alt}\n", contig.length).bytes());
    }
    text
}

/// The `@PG` line. It has the tool's `id` and `version`, for programs that look for those.
pub fn program_line(id: &str, version: &str, command_line: &str) -> String {
    format!(
        "@PG\tID:{id}\tPN:{id}\tVN:{version}\tDS:{FMIDX}, standing in for {id}\tCL:{command_line}\n"
    )
}

/// The tags of one record, each after a tab.
#[derive(Default)]
pub struct Tags(pub Buffer);

impl Tags {
    #[inline(always)]
    pub fn number(&mut self, name: &[u8; 2], value: i32) {
        self.0.write(20, |pen| {
            pen.bytes(&[b'\t', name[0], name[1], b':', b'i', b':']);
            pen.signed(value);
        });
    }

    #[inline(always)]
    pub fn text(&mut self, name: &[u8; 2], value: &[u8]) {
        self.0.write(6 + value.len(), |pen| {
            pen.bytes(&[b'\t', name[0], name[1], b':', b'Z', b':']);
            pen.bytes(value);
        });
    }

    #[inline(always)]
    pub fn cigar(&mut self, name: &[u8; 2], cigar: &[SamOp]) {
        self.text(name, b"");
        self.0.write(SamOp::MAX_TEXT_LEN * cigar.len(), |pen| SamOp::write_text(cigar, pen));
    }
}

/// What a stand-in has decided about one record.
#[derive(Clone, Copy)]
pub struct SamRecord<'a> {
    /// 0, or 1 for a second mate.
    pub read: usize,
    pub name: &'a [u8],
    pub role: Role,
    pub hit: Option<&'a Hit>,
    pub mate: Option<&'a Hit>,
    pub proper: bool,
    /// All parts of a split read.
    pub parts: &'a [Hit],
}

impl<'a> SamRecord<'a> {
    pub fn new(read: usize, name: &'a [u8], hit: Option<&'a Hit>) -> Self {
        Self { read, name, role: Role::Primary, hit, mate: None, proper: false, parts: &[] }
    }
}

pub struct SamWriter<'a> {
    options: &'a SamOptions,
    describer: Describer<'a>,
    simd: Simd,
    tags: Tags,
    /// Names to write in place of the contigs' own, unless it is empty.
    pub names: &'a [Vec<u8>],
    /// The quality to write for a read that has none.
    pub default_quality: Option<u8>,
    default_qualities: Vec<u8>,
    /// Whether an unaligned read is written on its mate's strand, as BWA does.
    pub unaligned_on_mates_strand: bool,
    reverse_complement: Vec<u8>,
}

impl<'a> SamWriter<'a> {
    pub fn new(index: &'a Index, options: &'a SamOptions) -> Self {
        let (simd, tags) = (Simd::detect(), Tags::default());
        let describer = Describer::new(index, options.fields, simd);
        Self {
            options,
            describer,
            simd,
            tags,
            names: &[],
            default_quality: None,
            default_qualities: Vec::new(),
            unaligned_on_mates_strand: false,
            reverse_complement: Vec::new(),
        }
    }

    /// Whether supplementary alignments are soft-clipped from now on.
    pub fn soft_clip_parts(&mut self, soft: bool) {
        self.describer.options.soft_clip_parts = soft;
    }

    /// Appends a record. `finish` adds all of its tags, and may change its fields.
    #[inline(always)]
    pub fn write(
        &mut self,
        fragment: &Fragment<'_>,
        line: SamRecord<'_>,
        out: &mut Buffer,
        finish: impl FnOnce(&mut SamFields<'_>, &mut Tags),
    ) {
        let mut parts = Vec::new();
        if line.parts.len() > 1 {
            parts.extend(line.parts.iter().map(Hit::alignment));
        }
        let mate =
            Mate { alignment: line.mate.map(Hit::alignment), proper: line.proper, tlen: None };
        let record = Record {
            role: line.role,
            mate: fragment.is_pair().then_some(mate),
            parts: &parts,
            ..record(line.read, line.hit.map(Hit::alignment))
        };
        let mut label = self.options.label(fragment.batch, fragment.first + line.read);
        if !line.name.is_empty() {
            label.name = line.name;
        }
        out.prefetch();
        self.simd.run(
            #[inline(always)]
            || {
                let mut fields = self.describer.describe(&record, fragment.reads, label);
                if let (Some(quality), []) = (self.default_quality, fields.qualities) {
                    self.default_qualities.resize(fields.bases.len(), quality);
                    fields.qualities = &self.default_qualities;
                }
                let follows_mate = self.unaligned_on_mates_strand && line.hit.is_none();
                if follows_mate && line.mate.is_some_and(|mate| mate.reverse) {
                    let bases = fields.bases.iter().rev().map(|&base| complement_letter(base));
                    self.reverse_complement.splice(.., bases);
                    fields.bases = &self.reverse_complement;
                    fields.flags |= flag::REVERSE;
                }
                if !self.names.is_empty() {
                    for place in fields.place.iter_mut().chain(&mut fields.mate_place) {
                        place.name = &self.names[place.contig.0 as usize];
                    }
                }
                self.tags.0.clear();
                finish(&mut fields, &mut self.tags);
                (fields.alignment, fields.mate, fields.read_group) = (None, None, None);
                (fields.other_parts, fields.carried_tags) = (b"", self.tags.0.as_bytes());
                write_sam(&fields, out);
            },
        );
    }

    /// Appends the value of BWA's `XA` tag or, `with_scores`, of its `XB`.
    pub fn xa<'h>(
        &mut self,
        read: Read<'_>,
        hits: impl IntoIterator<Item = &'h Hit>,
        with_scores: bool,
        out: &mut Buffer,
    ) {
        for hit in hits {
            let record = record(0, Some(hit.alignment()));
            let fields = self.describer.describe(&record, &[read], Label::default());
            out.write(fields.max_len(), |pen| {
                pen.bytes(fields.place.map_or(b"*", |place| place.name));
                pen.bytes(if hit.reverse { b",-" } else { b",+" });
                pen.large_number(hit.offset + 1);
                pen.byte(b',');
                SamOp::write_text(fields.cigar, pen);
                pen.byte(b',');
                pen.number(fields.alignment.map_or(0, |tags| tags.edits));
                if with_scores {
                    pen.bytes(format!(",{},{}", hit.score, hit.mapq).as_bytes());
                }
                pen.byte(b';');
            });
        }
    }
}

#[inline(always)]
fn record(read: usize, alignment: Option<Alignment<'_>>) -> Record<'_> {
    let role = Role::Primary;
    Record {
        read,
        role,
        alignment,
        mate: None,
        parts: &[],
        reported: None,
        hit: None,
        suppressed: false,
    }
}
