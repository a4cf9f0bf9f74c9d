//! FASTA and FASTQ in, SAM and BAM out.
//!
//! This crate serves the fmidx commands, and may change in any release.

mod error;
mod input;
mod letters;
mod output_file;
mod reference;

pub use error::InputError;
pub use input::{Input, InputContext, input_name, input_size};
pub use output_file::{ClosedFile, OutputFile, same_file};
pub use reference::{Contigs, read_reference};
