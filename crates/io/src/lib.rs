//! FASTA and FASTQ in, SAM and BAM out.
//!
//! This crate serves the fmidx commands, and may change in any release.

mod error;
mod input;
mod letters;
mod output;
mod reads;
mod reference;
mod scan;

pub use error::InputError;
pub use input::{Input, InputContext, input_name, input_size};
pub use output::*;
pub use reads::{Batch, ReadOptions, Reader, Source, Trim};
pub use reference::{Contigs, read_reference};
