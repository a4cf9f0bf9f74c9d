//! An FM-index over both strands of a DNA reference.

mod alphabet;
mod build;
mod bwt;
mod coords;
mod cpu;
mod error;
mod fm;
mod foreign;
mod format;
mod fuzzing;
mod genome;
mod index;
mod kmers;
mod pages;
mod progress;
mod reference;
mod sort;
#[cfg(test)]
mod testing;
#[cfg(test)]
mod tests;
mod text;
mod validate;

pub use build::BuildOptions;
pub use error::{BuildError, OpenError, OpenProblem};
pub use genome::Genome;
pub use index::{Contig, Index};

/// What the other fmidx crates are built on. It may change in any release.
#[doc(hidden)]
pub mod internal {
    pub use crate::alphabet::{AMBIGUOUS, complement_letter, encode};
    pub use crate::build::Builder;
    pub use crate::bwt::{Bwt, FlatBwt, Step};
    pub use crate::coords::{ContigId, Interval, Row, TextPos};
    pub use crate::cpu::{Level, Simd, prefetch};
    pub use crate::fm::{AnyFm, BiInterval, Fm};
    pub use crate::format::MAX_SAMPLE_RATE;
    pub use crate::fuzzing::{exercise, reseal};
    pub use crate::kmers::{KmerTable, default_kmer_length};
    pub use crate::progress::{Phase, Progress};
    pub use crate::reference::{Hole, Reference};
    pub use crate::text::Text;
}
