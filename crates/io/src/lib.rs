//! Reads and references in, alignments out.
//!
//! This crate serves the fmidx commands, and may change in any release.

mod aligned;
mod alt_file;
mod bed;
mod error;
mod format;
mod input;
mod letters;
mod original_fasta;
mod output;
mod reads;
mod reference;
pub mod regions;
mod table;

pub use aligned::AlignedBam;
pub use alt_file::{AltFile, alt_file_beside};
pub use bed::{BedRegion, read_bed};
pub use error::{InputError, input_name};
pub use input::{Input, InputContext, SerialStage, input_size};
pub use letters::read_letters;
pub use original_fasta::{is_index_of, note_original_fasta};
pub use output::*;
pub use reads::{
    Batch, BatchPacker, Claim, ReadOptions, Reader, SamHeader, Source, Taken, pair_name, read_name,
};
pub use reference::{Contigs, read_patterns, read_reference};
