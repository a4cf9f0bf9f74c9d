//! Reads in, alignments out: the algorithms of fmidx, with no input or output.
//!
//! This crate serves the fmidx commands, and may change in any release.

mod cigar;
mod options;
mod packed;
mod record;
mod schemes;

pub use cigar::{CigarOp, Op};
pub use options::{Effort, Mode, Options, Orientation, Pairing, Reporting, Scoring, Strands};
pub use record::{Alignment, Mate, Read, Record, Role, Sink};
