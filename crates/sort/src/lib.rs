//! Records of BAM put in order, and their duplicates marked, in bounded memory.
//!
//! ```text
//!            +-> a key for each record ----------------------------+
//! records -> |                                                     +-> records in order, flagged
//!            +-> a signature for each read -> a bit for each fragment
//! ```
//!
//! Keys and signatures each go through the external sort of `runs/`. Duplicates are decided before
//! the first record leaves, so that the flag reaches every record of a fragment wherever it lies.
//!
//! This crate serves the fmidx commands, and may change in any release.

mod duplicates;
mod error;
mod key;
mod runs;
mod sorter;
mod temporary;
#[cfg(test)]
mod tests;
mod threads;
mod times;

pub use duplicates::{Library, Marking, Metrics, ReadGroup, Removal, Umi};
pub use error::Error;
pub use sorter::{Contig, Feeder, Options, Order, Sorted, Sorter};
pub use temporary::{Location, TempSpace};
pub use threads::in_order;
pub use times::SerialTimes;
