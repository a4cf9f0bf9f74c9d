//! The options that decide a read's records, whoever asks for them.
//!
//! ```text
//! fmidx-align's flags  -+->  Flags  -+
//! Python's keywords    -+            +->  Options  ->  Options::check
//! the library, the stand-ins  -------+
//! ```
//!
//! To add an option, give it a field in [`Options`], its limits in `check.rs`, and a flag in
//! `flags/`. The library then needs a method that sets the field, and Python the keyword's name
//! in `keywords.rs` and in `Aligner`'s signature.
//!
//! This crate serves the fmidx commands and library, and may change in any release.

mod check;
pub mod flags;

use fmidx_io::SamOptions;
use fmidx_mapper::Given;

pub use crate::check::{Invalid, MAX_THREADS, threads};

/// A field for each stage that a read passes. The default is `fmidx-align` with no flags.
#[derive(Clone, Debug, Default)]
pub struct Options {
    pub trimming: Trimming,
    /// What need not be learned from the first reads.
    pub given: Given,
    pub mapping: fmidx_mapper::Options,
    pub sam: SamOptions,
}

/// The bases that are cut off each read before anything else looks at it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Trimming {
    /// From the 5' end of a single read or a first mate, and from that of a second mate.
    pub five_prime: [usize; 2],
    pub three_prime: usize,
    /// What is left is then cut down to this.
    pub keep: Option<Keep>,
}

/// So many bases at one end of a read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Keep {
    First(usize),
    Last(usize),
}
