//! Runs a [`Job`]. It knows no flag, and prints nothing.
//!
//! ```text
//! read    ->   prepare   ->   align    ->   adjust     ->   sort and mark   ->   write
//! intake.rs    fmidx-trim     workers.rs    fmidx-adjust    finishing.rs         writing/
//!                                             |
//!                                           observers/: counts and times
//! ```
//!
//! The reads of RNA go through a first pass, in `passes/`, before they are aligned.
//!
//! A command makes a `Job`, creates its [`Outputs`], opens its index, calls [`run()`], and merges
//! and finishes the outputs. This crate serves the fmidx commands and library, and may change in
//! any release.

mod allocator;
mod error;
mod finishing;
mod gather;
mod index_file;
mod intake;
mod job;
mod lock;
mod observers;
mod passes;
mod qc;
mod queue;
mod rna_outputs;
mod run;
mod supply;
mod threads;
mod workers;
mod writing;

pub use error::Error;
pub use finishing::{Finished, Finishing};
pub use fmidx_sort::{Library, Marking, Metrics, Removal, Umi};
pub use fmidx_trim::Trimmed;
pub use gather::gather;
pub use index_file::{WatchedIndex, is_index};
pub use job::{Destination, Job};
pub use observers::{Counts, Observers, SplicingSigns, Times};
pub use qc::{ChunkReads, Qc, QcWanted, ReadsOfChunk};
pub use rna_outputs::RnaOutputs;
pub use run::{Callbacks, Outcome, run};
pub use writing::outputs::{Outputs, refuse_overwrite};
pub use writing::records::{Fragments, RecordWriter, Selection, StandardWriter};
