//! Reads in, alignments out: the algorithms of fmidx, with no input or output.
//!
//! This crate serves the fmidx commands, and may change in any release.

mod exhaustive;
mod fragments;
mod gapped;
mod mapper;
mod options;
mod packed;
mod profile;
mod schemes;

use gapped::mapq::likelihood;

pub use fragments::{FragmentModel, InvalidFragmentModel};
pub use mapper::{EARLY_LEARNING_PAIRS, LEARNING_PAIRS, Mapper};
pub use options::{Effort, Mode, Options, Orientation, PairOptions, Reporting, Scoring, Strands};
pub use profile::Profile;
