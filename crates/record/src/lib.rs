//! Reads and alignments: what the mapper and the file formats share, so that neither knows the other.
//!
//! This crate serves the fmidx commands, and may change in any release.

pub mod bam;
mod buffer;
pub mod cigar;
pub mod fields;
mod intron;
mod record;
pub mod vector;

pub use buffer::{Buffer, Pen};
pub use cigar::{CigarOp, Op};
pub use fmidx_index::Strand;
pub use intron::Intron;
pub use record::{Alignment, MAX_MAPQ, MAX_READ_LEN, Mate, Read, Record, Role, Sink};
