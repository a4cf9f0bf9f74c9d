//! The fixed start of an archive, and the sizes that its writer and its reader share.

use bytemuck::{Pod, Zeroable};

use super::codec;

pub(super) const VERSION: u32 = 1;
/// The version of an archive that also lists the stretches of [`crate::reference::file_letters`].
/// Each archive has the least version that holds it, so that older releases unpack all that they can.
pub(super) const SPELT_VERSION: u32 = 2;
/// The version of the archive of an index that has features. It lists the stretches, and those.
pub(super) const FEATURED_VERSION: u32 = 3;
/// The rows of the BWT that are coded together, and apart from the others.
pub(super) const CHUNK_ROWS: usize = 1 << codec::CHUNK_BITS;
/// The row of every position that this divides is stored, for a walk of the inversion to start at.
pub(super) const CHECKPOINT_SPACING: u64 = 1 << 15;

/// The start of the file.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Head {
    pub magic: [u8; 8],
    pub version: u32,
    /// These four are those of the index's header.
    pub layout: u32,
    pub sample_rate: u32,
    pub kmer_length: u32,
    pub index_checksum: u32,
    /// CRC-32 of the stored bases, packed as in [`crate::reference::text`].
    pub bases_checksum: u32,
}
