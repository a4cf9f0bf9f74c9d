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
mod junction_files;
mod learned;

use fmidx_adjust::Adjustments;
use fmidx_io::SamOptions;
use fmidx_mapper::{Given, Mode};
pub use fmidx_trim::{AdapterChoice, Adapters, Keep, ReadStructures, Trimming};

pub use crate::check::{Invalid, MAX_THREADS, threads};
pub use crate::junction_files::{JunctionFiles, Known};
pub use crate::learned::Learned;

/// A field for each stage that a read passes. The default is `fmidx-align` with no flags.
#[derive(Clone, Debug, Default)]
pub struct Options {
    pub trimming: Trimming,
    /// What need not be learned from the first reads.
    pub given: Given,
    pub mapping: fmidx_mapper::Options,
    pub junction_files: JunctionFiles,
    pub adjustments: Adjustments,
    pub sam: SamOptions,
}

impl Options {
    pub fn is_rna(&self) -> bool {
        self.mapping.splicing.is_some()
    }

    /// How reads are trimmed in this mode. Only the default mode can soft-clip, so the others
    /// leave adapters alone unless they are to be cut.
    pub fn trimming_in_mode(&self) -> Trimming {
        match self.trimming.cuts_adapters || self.mapping.mode == Mode::Local {
            true => Trimming { is_rna: self.is_rna(), ..self.trimming },
            false => Trimming { adapters: AdapterChoice::Off, ..self.trimming },
        }
    }

    /// The adapters, unless they are to be learned from the first reads.
    pub fn known_adapters(&self) -> Option<Adapters> {
        match self.trimming_in_mode().adapters {
            AdapterChoice::Learn => None,
            AdapterChoice::Given(adapters) => Some(adapters),
            AdapterChoice::Off => Some(Adapters::default()),
        }
    }

    /// Learns nothing from the first reads. Adapters that have been chosen stay.
    pub fn assume(&mut self, learned: Learned) {
        self.given.sample = Some(learned.sample);
        if self.trimming.adapters == AdapterChoice::Learn {
            self.trimming.adapters = AdapterChoice::Given(learned.adapters);
        }
    }
}
