//! What an aligner finds for a read.

use std::fmt;
use std::ops::Range;

use fmidx_index::Strand;
use fmidx_io::write_bam;
use fmidx_record::fields::SamFields;
use fmidx_record::{Buffer, Op, Record};
use noodles_sam::alignment::RecordBuf;

use crate::internal::Collect;

/// All that was found for one read.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Aligned {
    alignments: Vec<Alignment>,
    /// The read's records as the command would write them, in BAM.
    records: Vec<u8>,
}

/// One alignment of a read, or of a part of it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Alignment {
    /// The contig's number in [`Index::contigs`](crate::Index::contigs).
    pub contig: usize,
    /// The first aligned base's offset in the contig, from 0.
    pub start: u64,
    /// The offset after the last aligned base.
    pub end: u64,
    /// [`Strand::Reverse`] if it is the read's reverse complement that aligns.
    pub strand: Strand,
    /// The bases of the read that align, counted from its start as it was given.
    pub read_span: Range<usize>,
    /// Along the contig, and over the whole read as it was trimmed.
    pub cigar: Cigar,
    /// -10 log10 of the chance that the location is wrong, from 0 to 60.
    pub mapq: u8,
    /// SAM's `AS`.
    pub score: i32,
    /// SAM's `NM`: the mismatches, and the bases inserted and deleted.
    pub edits: u32,
    /// SAM's `XS:A`: for a spliced read, the strand of its transcript, if the introns tell it.
    pub transcript_strand: Option<Strand>,
    /// What this alignment is among those of its read.
    pub role: Role,
    /// Whether the read and its mate form a proper pair: their orientation and insert size fit.
    pub is_proper_pair: bool,
}

/// What an alignment is among those of its read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// The best.
    Primary,
    /// Another alignment of the same bases.
    Secondary,
    /// The alignment of other bases of a split read.
    Supplementary,
}

/// How a read lies on its contig. It prints as in SAM.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Cigar(Vec<(Operation, u32)>);

/// A step of a [`Cigar`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Operation {
    /// `M`: bases of the read against bases of the contig, alike or not.
    Match,
    /// `I`: bases that only the read has.
    Insertion,
    /// `D`: bases that only the contig has.
    Deletion,
    /// `S`: bases left out at an end of the read.
    Clip,
    /// `N`: an intron.
    Skip,
}

impl Cigar {
    /// Each operation with its length.
    pub fn operations(&self) -> &[(Operation, u32)] {
        &self.0
    }
}

impl fmt::Display for Cigar {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let letter = |operation| char::from(b"MIDSN"[operation as usize]);
        self.0.iter().try_for_each(|&(operation, len)| write!(f, "{len}{}", letter(operation)))
    }
}

impl Aligned {
    /// The best alignment, unless the read does not align.
    pub fn primary(&self) -> Option<&Alignment> {
        self.alignments.first()
    }

    /// All alignments, the primary first. There are none if the read does not align.
    pub fn alignments(&self) -> &[Alignment] {
        &self.alignments
    }

    /// The read's records as `fmidx-align` writes them, the primary first. A read that does not
    /// align has one. They go with [`Aligner::header`](crate::Aligner::header).
    pub fn to_records(&self) -> Vec<RecordBuf> {
        let mut reader = noodles_bam::io::Reader::from(&self.records[..]);
        let records = reader.record_bufs(&Default::default()).collect::<Result<_, _>>();
        records.expect("our own BAM is valid")
    }
}

/// Sorts the mapper's records to their reads.
pub(crate) struct ByRead {
    pub found: Vec<Aligned>,
    bam: Buffer,
}

impl ByRead {
    pub fn new(reads: usize) -> Self {
        Self { found: vec![Aligned::default(); reads], bam: Buffer::default() }
    }
}

impl Collect for ByRead {
    fn take(&mut self, read: usize, alignment: Option<Alignment>, fields: &SamFields<'_>) {
        self.bam.clear();
        write_bam(fields, &mut self.bam);
        self.found[read].records.extend_from_slice(self.bam.as_bytes());
        self.found[read].alignments.extend(alignment);
    }
}

impl Alignment {
    /// That of one of the mapper's records, unless its read is unaligned. `trimmed` bases were cut
    /// off the read's start.
    pub(crate) fn of(record: &Record<'_>, fields: &SamFields<'_>, trimmed: usize) -> Option<Self> {
        let (found, tags) = (record.alignment?, fields.alignment?);
        let clip = |end: Option<&fmidx_record::CigarOp>| {
            end.filter(|end| end.op == Op::Clip).map_or(0, |end| end.len as usize)
        };
        let (left, right) = (clip(found.cigar.first()), clip(found.cigar.last()));
        let len = found.cigar.iter().map(|step| step.read_len() as usize).sum::<usize>();
        let (before, after) = if found.reverse { (right, left) } else { (left, right) };
        let operation = |op| match op {
            Op::Match => Operation::Match,
            Op::Insertion => Operation::Insertion,
            Op::Deletion => Operation::Deletion,
            Op::Skip => Operation::Skip,
            Op::Clip => Operation::Clip,
        };
        Some(Self {
            contig: found.contig.0 as usize,
            start: found.offset.into(),
            end: u64::from(found.offset) + u64::from(fields.reference_len),
            strand: if found.reverse { Strand::Reverse } else { Strand::Forward },
            read_span: trimmed + before..trimmed + len - after,
            cigar: Cigar(found.cigar.iter().map(|step| (operation(step.op), step.len)).collect()),
            mapq: found.mapq,
            score: found.score,
            edits: tags.edits,
            transcript_strand: found.transcript_strand,
            role: match record.role {
                fmidx_record::Role::Primary => Role::Primary,
                fmidx_record::Role::Secondary => Role::Secondary,
                fmidx_record::Role::Supplementary => Role::Supplementary,
            },
            is_proper_pair: record.mate.is_some_and(|mate| mate.proper),
        })
    }
}
