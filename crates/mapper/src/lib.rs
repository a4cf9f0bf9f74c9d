//! Reads in, alignments out: the algorithms of fmidx, with no input or output.
//!
//! This crate serves the fmidx commands, and may change in any release.

mod cigar;
mod dp;
mod exhaustive;
mod fragments;
mod gapped;
mod likelihood;
mod mapper;
mod options;
mod packed;
mod profile;
mod record;
mod schemes;

pub use cigar::{CigarOp, Op};
pub use fragments::{FragmentModel, InvalidFragmentModel};
pub use mapper::{EARLY_LEARNING_PAIRS, LEARNING_PAIRS, MAX_READ_LEN, Mapper};
pub use options::{Effort, Mode, Options, Orientation, PairOptions, Reporting, Scoring, Strands};
pub use profile::Profile;
pub use record::{Alignment, MAX_MAPQ, Mate, Read, Record, Role, Sink};
