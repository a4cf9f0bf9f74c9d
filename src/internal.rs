//! What the Python package is built on, with the hidden methods of [`Aligner`](crate::Aligner). It
//! may change in any release.

use fmidx_mapper::{BLOCK_READS, Junctions, LEARNING_PAIRS};
use fmidx_options::Learned;
use fmidx_record::fields::SamFields;

use crate::aligned::Alignment;
use crate::options::Options;

/// The most reads, each mate counting as one, that are learned from.
pub(crate) const LEARNING_READS: usize = 2 * LEARNING_PAIRS;
/// The reads that one thread takes at a time. It holds whole blocks.
pub const CHUNK_READS: usize = 2 * BLOCK_READS;

/// What must be known of an input before any of its reads is aligned.
#[derive(Default)]
pub struct Survey {
    pub(crate) learned: Learned,
    /// For RNA: all the junctions, and the seeds of each chunk.
    pub(crate) first_pass: Option<(Junctions, Vec<Vec<u32>>)>,
}

/// Keeps what it wants of the records of one chunk.
pub trait Collect: Send {
    /// Takes a record of the read that has this place in the chunk. The fragments come in order,
    /// and the primary record of a read before its others.
    fn take(&mut self, read: usize, alignment: Option<Alignment>, fields: &SamFields<'_>);
}

/// Wraps options that were filled in without the library's methods.
pub fn options(options: fmidx_options::Options) -> Options {
    Options(options)
}
