//! SAM, BAM and CRAM, and the files that they go into.

mod bam;
mod bgzf;
pub(crate) mod cram;
mod file;
mod format;
mod formatter;
mod header;
mod page_cache;
mod programs;
mod recode;
mod sam;
mod signals;
#[cfg(test)]
mod tests;
mod track;

pub use bam::write_bam;
pub use bgzf::{BGZF_EOF, BgzfEncoder, Level};
pub use cram::CRAM_EOF;
pub use file::{ClosedFile, OutputFile, same_file, same_stream};
pub use fmidx_record::Buffer;
pub use format::Format;
pub use formatter::{Formatter, SamOptions};
pub use header::{Header, ReadGroup, bam_header};
pub use page_cache::PagePreparer;
pub use recode::{Encoding, FileIndexer, Part, Recoder};
pub use sam::write_sam;
pub use signals::{abandon, abandon_on_bus_error};
pub use track::{TrackEncoder, TrackEncoding, TrackFormat, TrackInterval, TrackPart, TrackWriter};
