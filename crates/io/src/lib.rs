//! FASTA and FASTQ in, SAM and BAM out.
//!
//! This crate serves the fmidx commands, and may change in any release.

mod bam;
mod bgzf_writer;
mod buffer;
mod error;
mod input;
mod letters;
mod output_file;
mod reads;
mod reference;
mod sam;
mod scan;
mod signals;

pub use bam::BamEncoder;
pub use bgzf_writer::{BGZF_EOF, BgzfEncoder};
pub use buffer::Buffer;
pub use error::InputError;
pub use input::{Input, InputContext, input_name, input_size};
pub use output_file::{ClosedFile, OutputFile, same_file};
pub use reads::{Batch, ReadOptions, Reader, Source, Trim};
pub use reference::{Contigs, read_reference};
pub use sam::{Formatter, ReadGroup, SamOptions, header};
