//! Reads in, alignments out: the algorithms of fmidx, with no input or output.
//!
//! This crate serves the fmidx commands, and may change in any release.

mod exhaustive;
mod folding;
mod fragments;
mod gapped;
mod mapper;
mod options;
mod packed;
mod profile;
mod protocol;
mod sample;
mod schemes;

use gapped::mapq::likelihood;

pub use fragments::{FragmentModel, InvalidFragmentModel};
pub use mapper::{Given, LEARNING_PAIRS, Learner, Mapper, WINDOW_READS};
pub use options::{
    Effort, Mode, Options, Orientation, PairOptions, Reporting, Scoring, Strands, Unsuited,
};
pub use profile::Profile;
pub use protocol::{Composition, Misfit, Protocol};
pub use sample::{InvalidSample, Sample};
