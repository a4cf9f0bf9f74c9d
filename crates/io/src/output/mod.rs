//! SAM and BAM, and the files that they go into.

mod bam;
mod bgzf;
mod buffer;
mod file;
mod sam;
mod signals;

pub use bam::BamEncoder;
pub use bgzf::{BGZF_EOF, BgzfEncoder};
pub use buffer::Buffer;
pub use file::{ClosedFile, OutputFile, same_file};
pub use sam::{Formatter, ReadGroup, SamOptions, header};
