//! An intron, as an annotation or a spliced alignment gives it.

use fmidx_index::Strand;
use fmidx_index::internal::ContigId;

/// The bases of a contig that splicing takes out. Introns are ordered by their fields.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Intron {
    pub contig: ContigId,
    /// The first base's offset in the contig, from 0.
    pub start: u32,
    /// The offset after the last base.
    pub end: u32,
    /// The transcript's strand, if it is known.
    pub strand: Option<Strand>,
}
