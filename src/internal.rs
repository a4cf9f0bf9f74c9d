//! What the Python package is built on, with the hidden methods of [`Aligner`](crate::Aligner). It
//! may change in any release.

use fmidx_mapper::{BLOCK_READS, LEARNING_PAIRS};
use fmidx_record::fields::SamFields;

use crate::aligned::Alignment;
use crate::options::Options;

/// The most reads, each mate counting as one, that are learned from.
pub const LEARNING_READS: usize = 2 * LEARNING_PAIRS;
/// The reads that one thread takes at a time. It holds whole blocks.
pub const CHUNK_READS: usize = 2 * BLOCK_READS;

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
