//! What goes into the mapper, and what comes out.

use fmidx_index::Strand;
use fmidx_index::internal::{ContigId, Conversion};

use crate::cigar::CigarOp;

/// The highest mapping quality.
pub const MAX_MAPQ: u8 = 60;
/// The longest read that may be aligned.
pub const MAX_READ_LEN: usize = 1_000_000;

/// A read as it is to be aligned, after any trimming.
#[derive(Clone, Copy, Debug, Default)]
pub struct Read<'a> {
    /// Upper-case IUPAC letters.
    pub bases: &'a [u8],
    /// Phred+33, one for each base, or none at all.
    pub qualities: &'a [u8],
}

impl Read<'_> {
    /// The bases in `span`, as a read of their own.
    #[inline]
    pub fn part(&self, span: std::ops::Range<usize>) -> Self {
        Self {
            bases: &self.bases[span.clone()],
            qualities: self.qualities.get(span).unwrap_or_default(),
        }
    }
}

/// One placement of a read. It never passes the end of its contig.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Alignment<'a> {
    pub contig: ContigId,
    /// The first aligned base's offset in the contig, from 0.
    pub offset: u32,
    /// Whether it is the read's reverse complement that aligns.
    pub reverse: bool,
    /// Covers the whole read, clips included.
    pub cigar: &'a [CigarOp],
    pub mapq: u8,
    /// SAM's `AS`.
    pub score: i32,
    /// SAM's `XS:i`: the best score at another place, if one was found. Never for RNA.
    pub rival_score: Option<i32>,
    /// SAM's `XS:A`: the strand of a spliced read's transcript, if its introns tell it.
    pub transcript_strand: Option<Strand>,
    /// For a bisulfite read, the base that it has lost, seen along the forward strand.
    pub conversion: Option<Conversion>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Primary,
    /// Another place for the same bases, for RNA or under `-k` or `-a`.
    Secondary,
    /// The place of other bases of a split read.
    Supplementary,
}

/// What a record says of the other read of its pair.
#[derive(Clone, Copy, Debug)]
pub struct Mate<'a> {
    pub alignment: Option<Alignment<'a>>,
    /// Whether the two lie as a fragment of this library would.
    pub proper: bool,
    /// TLEN, if it is not what their offsets say: on a circular contig.
    pub tlen: Option<i32>,
}

/// All that the mapper knows about one line of SAM.
#[derive(Clone, Copy, Debug)]
pub struct Record<'a> {
    /// The read's index in its batch. In a batch of pairs, `2i` and `2i + 1` are mates.
    pub read: usize,
    pub role: Role,
    /// `None` for an unaligned read, whose only record this is.
    pub alignment: Option<Alignment<'a>>,
    /// `None` for a single read.
    pub mate: Option<Mate<'a>>,
    /// All parts of a split read, the primary first and this one among them. Otherwise empty.
    /// A secondary place has parts of its own if it crosses the origin of a circular contig.
    pub parts: &'a [Alignment<'a>],
    /// SAM's `NH`: the places reported for this read, for RNA or under `-k` or `-a`.
    pub reported: Option<u64>,
    /// SAM's `HI`, for RNA: which of those places this is, from 1.
    pub hit: Option<u32>,
    /// Whether the read is unaligned because it has more places than `-m` allows.
    pub suppressed: bool,
}

impl Record<'_> {
    /// The indexes of its read and of any mate, in their order.
    pub fn fragment(&self) -> std::ops::Range<usize> {
        let first = if self.mate.is_some() { self.read & !1 } else { self.read };
        first..first + 1 + usize::from(self.mate.is_some())
    }
}

/// Takes a batch's records in the order of output: fragment after fragment, and within a fragment
/// the primary record of each read first. One read may have millions, so they are not collected.
pub trait Sink {
    fn record(&mut self, record: &Record<'_>);
}
