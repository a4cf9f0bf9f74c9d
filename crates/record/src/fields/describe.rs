//! From the mapper's record to all the fields of SAM, without allocating.

use fmidx_index::Index;
use fmidx_index::internal::{ContigId, Internals, Simd};

use super::comment;
use super::comparison::{Comparison, reference_len};
use super::kept::{self, SeqLayout};
use super::methylation::{Caller, Methylation};
use super::sam_fields::{AlignmentTags, Place, SamFields, SamOp, SamOpKind, flag};
use crate::buffer::Buffer;
use crate::cigar::{CigarOp, Op};
use crate::record::{Alignment, Read, Record, Role};

/// What the user may choose about the fields.
#[derive(Clone, Copy, Debug, Default)]
pub struct FieldOptions {
    /// CIGARs have `=` and `X` in place of `M`.
    pub xeq: bool,
    /// The further parts of a split read are flagged as secondary, not supplementary.
    pub parts_as_secondary: bool,
    /// Those parts are soft-clipped, not hard-clipped, so that each has the whole read.
    pub soft_clip_parts: bool,
}

impl FieldOptions {
    #[inline(always)]
    fn hard_clips(self, record: &Record<'_>) -> bool {
        record.role == Role::Supplementary && !self.soft_clip_parts
    }
}

/// The bases that hard clips take from the left and the right of SEQ.
#[inline(always)]
fn hard_clips(alignment: &Alignment<'_>, hard_clipped: bool) -> [usize; 2] {
    let clipped = |end: Option<&CigarOp>| {
        end.filter(|end| hard_clipped && end.op == Op::Clip).map_or(0, |end| end.len as usize)
    };
    [clipped(alignment.cigar.first()), clipped(alignment.cigar.last())]
}

/// What is known of a read besides its bases and qualities.
#[derive(Clone, Copy, Debug, Default)]
pub struct Label<'a> {
    pub name: &'a [u8],
    /// Text to carry over as tags: see [`super::comment`].
    pub comment: &'a [u8],
    /// Whether `comment` holds the tags that the read had in SAM, BAM or CRAM: see [`super::kept`].
    pub is_tagged: bool,
    pub read_group: Option<&'a [u8]>,
    /// Whether the read came with FLAG 0x200.
    pub failed_qc: bool,
    /// A promise that the read has only A, C, G, T and N, which are quicker to complement.
    pub is_plain: bool,
}

/// A contig and an offset in it.
type Position = (ContigId, u32);

/// Enough for the chromosomes of most genomes.
const RECENT_NAMES: usize = 128;

/// The contigs' names. The index checks a name each time that it is asked, so they are remembered.
struct Names<'a> {
    index: &'a Index,
    recent: [Option<(ContigId, &'a [u8])>; RECENT_NAMES],
}

impl<'a> Names<'a> {
    #[inline(always)]
    fn place(&mut self, (contig, offset): Position) -> Place<'a> {
        let name = match &mut self.recent[contig.0 as usize % RECENT_NAMES] {
            Some((known, name)) if *known == contig => *name,
            slot => slot.insert((contig, self.index.contig_name_bytes(contig))).1,
        };
        Place { contig, name, offset }
    }
}

/// Works out the fields of the mapper's records. It must be given them in the mapper's order.
pub struct Describer<'a> {
    names: Names<'a>,
    pub options: FieldOptions,
    comparison: Comparison<'a>,
    /// For a bisulfite index.
    caller: Option<Box<Caller<'a>>>,
    simd: Simd,
    /// Where the primary record of each read of this fragment stands.
    primaries: [Option<Position>; 2],
    // The buffers that `SamFields` borrows from.
    cigar: Vec<SamOp>,
    mate_cigar: Vec<SamOp>,
    differences: Buffer,
    other_parts: Buffer,
    kept_tags: Buffer,
    carried_tags: Buffer,
}

impl<'a> Describer<'a> {
    pub fn new(index: &'a Index, options: FieldOptions, simd: Simd) -> Self {
        Self {
            names: Names { index, recent: [None; RECENT_NAMES] },
            options,
            comparison: Comparison::new(index.reference(), simd),
            caller: index.is_bisulfite().then(|| Box::new(Caller::new(index))),
            simd,
            primaries: [None; 2],
            cigar: Vec::new(),
            mate_cigar: Vec::new(),
            differences: Buffer::default(),
            other_parts: Buffer::default(),
            kept_tags: Buffer::default(),
            carried_tags: Buffer::default(),
        }
    }

    #[inline(never)]
    fn note_carried_tags(&mut self, record: &Record<'_>, read: Read<'_>, label: Label<'_>) {
        let (mut tags, has_read_group) = (label.comment, label.read_group.is_some());
        if label.is_tagged {
            let (alignment, hard) = (record.alignment.as_ref(), self.options.hard_clips(record));
            let clips = alignment.map_or([0, 0], |alignment| hard_clips(alignment, hard));
            let reverse = alignment.is_some_and(|alignment| alignment.reverse);
            let layout = SeqLayout { reverse, clips, read_len: read.bases.len() };
            self.kept_tags.clear();
            kept::fit(tags, layout, has_read_group, &mut self.kept_tags);
            tags = self.kept_tags.as_bytes();
        }
        comment::write(tags, has_read_group, &mut self.carried_tags);
    }

    /// The calls of all primary records so far, if the index is for bisulfite.
    pub fn methylation(&self) -> Option<Methylation> {
        self.caller.as_ref().map(|caller| caller.total)
    }

    #[inline(never)]
    fn note_methylation(&mut self, record: &Record<'_>, bases: &[u8]) {
        let (Some(caller), tags) = (&mut self.caller, &mut self.carried_tags) else { return };
        if !tags.is_empty() {
            Caller::remove_old(tags);
        }
        if let Some(alignment @ Alignment { conversion: Some(conversion), .. }) = &record.alignment
        {
            let clips = hard_clips(alignment, self.options.hard_clips(record));
            let is_primary = record.role == Role::Primary;
            self.simd.run(
                #[inline(always)]
                || caller.write(alignment, *conversion, bases, clips, is_primary, tags),
            );
        }
    }

    /// `reads` are those that the mapper was given. It is quickest inside [`Simd::run`].
    #[inline(always)]
    pub fn describe<'s>(
        &'s mut self,
        record: &Record<'_>,
        reads: &[Read<'s>],
        label: Label<'s>,
    ) -> SamFields<'s> {
        let read = reads[record.read];
        let mate = record.mate.as_ref().and_then(|mate| mate.alignment.as_ref());
        let (here, there) = self.positions(record, mate);
        // These compare other alignments with the reference, so they come before the record's own.
        if let Some(mate) = mate {
            self.note_mate_cigar(mate, reads[record.read ^ 1]);
        }
        self.other_parts.clear();
        if !record.parts.is_empty() {
            self.note_other_parts(record, read);
        }
        self.carried_tags.clear();
        if !label.comment.is_empty() {
            self.note_carried_tags(record, read, label);
        }
        if self.caller.is_some() {
            self.note_methylation(record, read.bases);
        }

        let mut fields = SamFields {
            name: label.name,
            flags: flags(record, mate, self.options)
                | (flag::FAILED_QC * u16::from(label.failed_qc)),
            place: here.map(|position| self.names.place(position)),
            mapq: 0,
            cigar: &[],
            reference_len: 0,
            mate_place: there.map(|position| self.names.place(position)),
            tlen: 0,
            bases: read.bases,
            qualities: read.qualities,
            alignment: None,
            mate: mate.map(|mate| (mate.mapq, &self.mate_cigar[..])),
            reported: None,
            hit: None,
            read_group: label.read_group,
            other_parts: self.other_parts.as_bytes(),
            carried_tags: self.carried_tags.as_bytes(),
        };
        let Some(alignment) = &record.alignment else { return fields };

        let comparison = &mut self.comparison;
        comparison.compare(alignment, read.bases, label.is_plain);
        let hard_clipped = self.options.hard_clips(record);
        let clip = if hard_clipped { SamOpKind::HardClip } else { SamOpKind::SoftClip };
        convert(alignment.cigar, clip, self.options.xeq.then_some(comparison), &mut self.cigar);
        self.differences.clear();
        self.differences.write(
            comparison.max_md_len(alignment.cigar),
            #[inline(always)]
            |pen| comparison.write_md(alignment.cigar, pen),
        );

        let [left, right] = hard_clips(alignment, hard_clipped);
        let len = read.bases.len();
        let sequenced = if alignment.reverse { right..len - left } else { left..len - right };
        fields.bases = &comparison.bases(len - right)[left..];
        fields.qualities = read.qualities.get(sequenced).unwrap_or_default();
        fields.mapq = alignment.mapq;
        fields.cigar = &self.cigar;
        fields.reference_len = comparison.reference_len();
        fields.tlen = record.tlen();
        fields.reported = record.reported.map(|places| u32::try_from(places).unwrap_or(u32::MAX));
        fields.hit = record.hit;
        fields.alignment = Some(AlignmentTags {
            edits: comparison.edits(),
            differences: self.differences.as_bytes(),
            score: alignment.score,
            rival_score: alignment.rival_score,
            transcript_strand: alignment.transcript_strand,
        });
        fields
    }

    /// RNAME and POS, and RNEXT and PNEXT. An unaligned read stands where its mate's primary record
    /// does.
    #[inline(always)]
    fn positions(
        &mut self,
        record: &Record<'_>,
        mate: Option<&Alignment<'_>>,
    ) -> (Option<Position>, Option<Position>) {
        let position = |alignment: &Alignment<'_>| (alignment.contig, alignment.offset);
        let (own, mate) = (record.alignment.as_ref().map(position), mate.map(position));
        if record.mate.is_none() {
            return (own, None);
        } else if record.role == Role::Primary {
            self.primaries[record.read % 2] = own.or(mate);
        }
        (own.or(mate), mate.or(self.primaries[record.read % 2]))
    }

    #[inline(always)]
    fn note_mate_cigar(&mut self, mate: &Alignment<'_>, read: Read<'_>) {
        if self.options.xeq {
            self.compare_other(mate, read);
        }
        let xeq = self.options.xeq.then_some(&self.comparison);
        convert(mate.cigar, SamOpKind::SoftClip, xeq, &mut self.mate_cigar);
    }

    /// Keeps a second copy of the comparison out of the fast path.
    #[inline(never)]
    fn compare_other(&mut self, alignment: &Alignment<'_>, read: Read<'_>) {
        self.comparison.compare(alignment, read.bases, false);
    }

    /// The value of `SA` (SAMtags §1.1).
    #[inline(never)]
    fn note_other_parts(&mut self, record: &Record<'_>, read: Read<'_>) {
        /// The numbers and commas of one part.
        const FIXED_LEN: usize = 64;
        for part in record.parts.iter().filter(|&part| Some(part) != record.alignment.as_ref()) {
            self.compare_other(part, read);
            let xeq = self.options.xeq.then_some(&self.comparison);
            convert(part.cigar, SamOpKind::SoftClip, xeq, &mut self.cigar);
            self.other_parts.push(self.names.place((part.contig, part.offset)).name);
            self.other_parts.write(FIXED_LEN + SamOp::MAX_TEXT_LEN * self.cigar.len(), |pen| {
                pen.byte(b',');
                pen.large_number(part.offset + 1);
                pen.bytes(if part.reverse { b",-," } else { b",+," });
                SamOp::write_text(&self.cigar, pen);
                pen.byte(b',');
                pen.number(part.mapq.into());
                pen.byte(b',');
                pen.number(self.comparison.edits());
                pen.byte(b';');
            });
        }
    }
}

#[inline(always)]
fn flags(record: &Record<'_>, mate: Option<&Alignment<'_>>, options: FieldOptions) -> u16 {
    let set = |bit, on| bit * u16::from(on);
    let mut flags = match record.role {
        Role::Primary => 0,
        Role::Supplementary if !options.parts_as_secondary => flag::SUPPLEMENTARY,
        Role::Secondary
            if record.parts.first().is_some_and(|&first| Some(first) != record.alignment) =>
        {
            flag::SECONDARY | flag::SUPPLEMENTARY
        }
        _ => flag::SECONDARY,
    };
    flags |= record.alignment.map_or(flag::UNALIGNED, |own| set(flag::REVERSE, own.reverse));
    if let Some(pair) = &record.mate {
        flags |= flag::PAIRED | [flag::FIRST, flag::SECOND][record.read % 2];
        flags |= set(flag::PROPER, pair.proper);
        flags |= mate.map_or(flag::MATE_UNALIGNED, |m| set(flag::MATE_REVERSE, m.reverse));
    }
    flags
}

impl Record<'_> {
    /// SAM's TLEN, between the mates' 5' ends as `samtools fixmate` measures it.
    #[inline(always)]
    pub fn tlen(&self) -> i32 {
        let five_prime_end = |alignment: &Alignment<'_>| {
            alignment.offset + reference_len(alignment.cigar) * u32::from(alignment.reverse)
        };
        let Some(pair) = &self.mate else { return 0 };
        match (&self.alignment, &pair.alignment) {
            (Some(own), Some(mate)) if own.contig == mate.contig => {
                pair.tlen.unwrap_or(five_prime_end(mate).wrapping_sub(five_prime_end(own)) as i32)
            }
            _ => 0,
        }
    }
}

/// Puts the CIGAR as it is written into `out`: with `=` and `X` if there is a comparison.
#[inline(always)]
fn convert(cigar: &[CigarOp], clip: SamOpKind, xeq: Option<&Comparison<'_>>, out: &mut Vec<SamOp>) {
    out.clear();
    match xeq {
        Some(comparison) => comparison.xeq_cigar(cigar, clip, out),
        None => cigar.iter().for_each(|&step| out.push(SamOp::of(step, clip))),
    }
}
