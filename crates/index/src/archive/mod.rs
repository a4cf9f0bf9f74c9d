//! The archive: an index cut down to what cannot be worked out again, for storing and shipping.
//!
//! That is the build parameters, the contig table, and the forward strand's own bases, without the
//! filler of its holes. The bases are stored as their BWT, which [`codec`] compresses; unpacking
//! inverts it and builds the index anew. `docs/internals/index-format.md` specifies the file.

mod bits;
mod codec;
mod error;
mod head;
mod huffman;
mod pack;
mod parse;
#[cfg(test)]
mod tests;
mod unpack;

pub use self::error::ArchiveError;
pub use self::pack::pack;
pub use self::parse::Archive;
