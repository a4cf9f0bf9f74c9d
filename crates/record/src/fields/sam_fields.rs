//! One line of SAM, or one record of BAM, as typed values.

use fmidx_index::Strand;
use fmidx_index::internal::ContigId;

use crate::buffer::Pen;
use crate::cigar::{CigarOp, Op};

/// The bits of FLAG.
pub mod flag {
    pub const PAIRED: u16 = 0x1;
    pub const PROPER: u16 = 0x2;
    pub const UNALIGNED: u16 = 0x4;
    pub const MATE_UNALIGNED: u16 = 0x8;
    pub const REVERSE: u16 = 0x10;
    pub const MATE_REVERSE: u16 = 0x20;
    pub const FIRST: u16 = 0x40;
    pub const SECOND: u16 = 0x80;
    pub const SECONDARY: u16 = 0x100;
    pub const FAILED_QC: u16 = 0x200;
    pub const DUPLICATE: u16 = 0x400;
    pub const SUPPLEMENTARY: u16 = 0x800;
}

/// The CIGAR operations of SAM, numbered as in BAM.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SamOpKind {
    Match = 0,
    Insertion = 1,
    Deletion = 2,
    Skip = 3,
    SoftClip = 4,
    HardClip = 5,
    Padding = 6,
    Same = 7,
    Different = 8,
}

impl SamOpKind {
    #[inline(always)]
    pub fn letter(self) -> u8 {
        b"MIDNSHP=X"[self as usize]
    }

    #[inline(always)]
    pub fn takes_read(self) -> bool {
        match self {
            Self::Match | Self::Same | Self::Different | Self::Insertion | Self::SoftClip => true,
            Self::Deletion | Self::Skip | Self::HardClip | Self::Padding => false,
        }
    }

    #[inline(always)]
    pub fn takes_reference(self) -> bool {
        match self {
            Self::Match | Self::Same | Self::Different | Self::Deletion | Self::Skip => true,
            Self::Insertion | Self::SoftClip | Self::HardClip | Self::Padding => false,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SamOp {
    pub kind: SamOpKind,
    pub len: u32,
}

impl SamOp {
    /// A length and a letter.
    pub const MAX_TEXT_LEN: usize = 11;

    /// One of the mapper's operations, with `clip` for a clip.
    #[inline(always)]
    pub(super) fn of(step: CigarOp, clip: SamOpKind) -> Self {
        let kind = match step.op {
            Op::Match => SamOpKind::Match,
            Op::Insertion => SamOpKind::Insertion,
            Op::Deletion => SamOpKind::Deletion,
            Op::Skip => SamOpKind::Skip,
            Op::Clip => clip,
        };
        Self { kind, len: step.len }
    }

    /// Writes a CIGAR as text.
    #[inline(always)]
    pub fn write_text(cigar: &[Self], pen: &mut Pen<'_>) {
        for step in cigar {
            pen.number(step.len);
            pen.byte(step.kind.letter());
        }
    }
}

/// RNAME and POS, or RNEXT and PNEXT.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Place<'a> {
    pub contig: ContigId,
    pub name: &'a [u8],
    /// From 0.
    pub offset: u32,
}

/// The tags of an aligned read.
#[derive(Clone, Copy, Debug)]
pub struct AlignmentTags<'a> {
    /// `NM`
    pub edits: u32,
    /// `MD`
    pub differences: &'a [u8],
    /// `AS`
    pub score: i32,
    /// `XS:i`
    pub rival_score: Option<i32>,
    /// `XS:A`
    pub transcript_strand: Option<Strand>,
}

#[derive(Clone, Copy, Debug)]
pub enum TagValue<'a> {
    Signed(i32),
    Unsigned(u32),
    Letter(u8),
    Text(&'a [u8]),
    /// Stored as text in either format.
    Cigar(&'a [SamOp]),
}

/// A record, ready to be written.
#[derive(Clone, Copy, Debug)]
pub struct SamFields<'a> {
    pub name: &'a [u8],
    pub flags: u16,
    /// An unaligned read stands where its mate does.
    pub place: Option<Place<'a>>,
    pub mapq: u8,
    /// Empty for an unaligned read.
    pub cigar: &'a [SamOp],
    /// The bases of the reference that the CIGAR covers.
    pub reference_len: u32,
    pub mate_place: Option<Place<'a>>,
    pub tlen: i32,
    /// Along the forward strand, without hard clips.
    pub bases: &'a [u8],
    /// Phred+33, or none. They are in the order of sequencing, so a writer turns them round as it
    /// copies them if the record [`SamFields::is_reverse`].
    pub qualities: &'a [u8],

    pub alignment: Option<AlignmentTags<'a>>,
    /// `MQ` and `MC`
    pub mate: Option<(u8, &'a [SamOp])>,
    /// `NH`
    pub reported: Option<u32>,
    /// `HI`
    pub hit: Option<u32>,
    /// `RG`
    pub read_group: Option<&'a [u8]>,
    /// `SA`; empty unless the read is split.
    pub other_parts: &'a [u8],
    /// Valid tags that came with the read, then those of methylation, as SAM text with a tab before each.
    pub carried_tags: &'a [u8],
}

impl SamFields<'_> {
    #[inline(always)]
    pub fn is_reverse(&self) -> bool {
        self.flags & flag::REVERSE != 0
    }

    /// Our own tags, in the order of output. [`SamFields::carried_tags`] follow them.
    #[inline(always)]
    pub fn for_each_tag(&self, mut take: impl FnMut([u8; 2], TagValue<'_>)) {
        if let Some(tags) = &self.alignment {
            take(*b"NM", TagValue::Unsigned(tags.edits));
            take(*b"MD", TagValue::Text(tags.differences));
            take(*b"AS", TagValue::Signed(tags.score));
            if let Some(score) = tags.rival_score {
                take(*b"XS", TagValue::Signed(score));
            } else if let Some(strand) = tags.transcript_strand {
                take(*b"XS", TagValue::Letter(if strand == Strand::Forward { b'+' } else { b'-' }));
            }
        }
        // A mate's CIGAR of `=` and `X` stands after the read group.
        let mut late_cigar = None;
        if let Some((mapq, cigar)) = self.mate {
            take(*b"MQ", TagValue::Unsigned(mapq.into()));
            match cigar.iter().any(|step| step.kind == SamOpKind::Match) {
                true => take(*b"MC", TagValue::Cigar(cigar)),
                false => late_cigar = Some(cigar),
            }
        }
        if let Some(places) = self.reported {
            take(*b"NH", TagValue::Unsigned(places));
            if let Some(hit) = self.hit {
                take(*b"HI", TagValue::Unsigned(hit));
            }
        }
        if let Some(id) = self.read_group {
            take(*b"RG", TagValue::Text(id));
        }
        if let Some(cigar) = late_cigar {
            take(*b"MC", TagValue::Cigar(cigar));
        }
        if !self.other_parts.is_empty() {
            take(*b"SA", TagValue::Text(self.other_parts));
        }
    }

    /// No less than the record's length in SAM or in BAM.
    #[inline(always)]
    pub fn max_len(&self) -> usize {
        /// The numbers, tabs and tag names.
        const FIXED: usize = 256;
        let name_len = |place: Option<Place<'_>>| place.map_or(0, |place| place.name.len());
        let ops = self.cigar.len() + self.mate.map_or(0, |(_, cigar)| cigar.len());
        FIXED
            + (self.name.len() + name_len(self.place) + name_len(self.mate_place))
            + (2 * self.bases.len() + SamOp::MAX_TEXT_LEN * ops)
            + self.alignment.map_or(0, |tags| tags.differences.len())
            + (self.read_group.map_or(0, <[u8]>::len) + self.other_parts.len())
            // An array's item may take two bytes as text, and four in BAM.
            + 2 * self.carried_tags.len()
    }
}
