//! Reads in, alignments out: the algorithms of fmidx, with no input or output.
//!
//! Start at [`Mapper`], which hands a batch of reads to a mode.
//!
//! | module | job |
//! |---|---|
//! | `gapped`, `exhaustive` | the modes: the best alignment of each read, or all within a limit |
//! | `spliced` | the mode for RNA, which has an entry point of its own: [`SplicedMapper`] |
//! | `search` | the loop over the stages, and in `policy` every decision about effort |
//! | `seed`, `extend`, `pair`, `mapq` | the stages. Their caller decides how hard to search |
//! | `reference` | the text that is searched: bisulfite, circles and ALT contigs are here |
//! | `sample`, `fragments` | what is learned from the reads: divergence, qualities, insert sizes |
//! | `schemes` | backward search with mismatches or edits |
//! | `packed` | a read at two bits a base |
//! `docs/internals/default-mode.md` defines the words: place, diagonal, loss, cost, bound, pass.
//!
//! This crate serves the fmidx commands, and may change in any release.

mod context;
mod exhaustive;
mod extend;
mod fragments;
mod gapped;
mod mapper;
mod mapq;
mod options;
mod packed;
mod pair;
mod profile;
mod reference;
mod sample;
mod schemes;
mod search;
mod seed;
mod short_list;
mod spliced;
#[cfg(test)]
mod testing;

pub use context::BLOCK_READS;
pub use fragments::{FragmentModel, InvalidFragmentModel};
pub use mapper::{Given, LEARNING_PAIRS, Learner, Mapper};
pub use options::{
    Effort, Mode, Options, Orientation, PairOptions, Reporting, Scoring, Splicing, Strands,
    Unsuited,
};
pub use profile::Profile;
pub use reference::bisulfite::{Composition, Protocol, WrongConversion};
pub use sample::{InvalidSample, Sample};
pub use spliced::{FoundJunctions, Junctions, SplicedMapper};
