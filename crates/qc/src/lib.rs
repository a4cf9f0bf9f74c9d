//! Quality control: what is counted of the reads and their records, and the reports of it.
//!
//! ```text
//! reads, as in the input --+                                          +-> PREFIX.json
//!                          +-> count/ -> report/figures.rs -> JSON ---+-> PREFIX_*_mqc.json
//! records, as BAM ---------+             ^                            +-> PREFIX.html
//!                     duplicates, depths-+
//! ```
//!
//! Each worker has a [`Counter`]. It holds only whole numbers, so the sum of all is the same for any
//! threads. Records are counted as BAM, which is also what `--gather` has of them. The plots and the
//! page are made from the JSON alone, so they show nothing that it lacks.
//!
//! This crate serves the fmidx commands, and may change in any release.

mod count;
mod report;

pub use count::{Counter, ReadGroups};
pub use report::{Run, report_paths};
