//! Runs a [`Job`]: intake -> workers -> ordered output. It knows no flag, and prints nothing.
//!
//! A command makes a `Job`, creates its [`Outputs`], opens its index, calls [`run`], and merges and
//! finishes the outputs. This crate serves the fmidx commands, and may change in any release.

mod collector;
mod counts;
mod error;
mod finishing;
mod gather;
mod index_file;
mod intake;
mod job;
mod lock;
mod times;
mod workers;
mod writing;

pub use collector::{Collect, Collector};
pub use counts::Counts;
pub use error::Error;
pub use finishing::{Finished, Finishing};
pub use fmidx_sort::{Library, Marking, Metrics, Removal, Umi};
pub use gather::gather;
pub use index_file::{WatchedIndex, is_index};
pub use job::{Content, Destination, Fate, Job, Selection};
pub use times::Times;
pub use workers::{Outcome, Surroundings, run};
pub use writing::outputs::{Outputs, refuse_overwrite};
