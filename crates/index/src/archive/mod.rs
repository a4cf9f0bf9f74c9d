//! The archive: an index cut down to what cannot be worked out again, for storing and shipping.
//!
//! That is the build parameters, the contig table, and the forward strand's own bases, without the
//! filler of its holes. The bases are stored as their BWT, which [`codec`] compresses; unpacking
//! inverts it and builds the index anew. `docs/inspect.md` specifies the file.

mod bits;
mod codec;
mod huffman;
mod pack;
mod parse;
#[cfg(test)]
mod tests;
mod unpack;

use bytemuck::{Pod, Zeroable};
use thiserror::Error;

pub use self::pack::pack;
pub use self::parse::Archive;
use crate::error::{BuildError, OpenProblem};

const MAGIC: [u8; 8] = *b"\x89FMARC\r\n";
const VERSION: u32 = 1;
/// The rows of the BWT that are coded together, and apart from the others.
const CHUNK_ROWS: usize = 1 << codec::CHUNK_BITS;
/// The row of every position that this divides is stored, for a walk of the inversion to start at.
const CHECKPOINT_SPACING: u64 = 1 << 15;

/// The start of the file.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Head {
    magic: [u8; 8],
    version: u32,
    /// These four are those of the index's header.
    layout: u32,
    sample_rate: u32,
    kmer_length: u32,
    index_checksum: u32,
    /// CRC-32 of the stored bases, packed as in [`crate::text`].
    bases_checksum: u32,
}

/// Why an index could not be packed, or an archive unpacked.
#[derive(Debug, Error)]
#[non_exhaustive]
pub enum ArchiveError {
    #[error("not an fmidx archive; `fmidx-inspect pack` makes one from an index")]
    NotAnArchive,
    #[error("this is an index, not an archive; it can be used as it is")]
    AnIndex,
    #[error("the archive is truncated; copy or pack it again")]
    Truncated,
    #[error("the archive was made by a newer fmidx ({0}); upgrade to unpack it")]
    Newer(String),
    #[error("the archive is damaged: {0}; copy or pack it again")]
    Damaged(&'static str),
    #[error(transparent)]
    Index(#[from] OpenProblem),
    #[error(transparent)]
    Build(#[from] BuildError),
    #[error(transparent)]
    Io(#[from] std::io::Error),
}

/// Whether a file that begins with `start` is an archive.
pub(crate) fn is_archive(start: &[u8]) -> bool {
    start.starts_with(&MAGIC)
}
