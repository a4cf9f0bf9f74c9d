//! The depth of coverage, by mosdepth's default rules, in little memory and on all threads.
//!
//! ```text
//! sorted records -> aligned blocks, by window -> temporary file -> runs of one depth -+-> figures
//!                   blocks.rs, collect.rs        store.rs          runs.rs, scan.rs   +-> track
//! ```
//!
//! The threads of the sort's merge see the records once duplicates are known, but in no order, and a
//! spliced read may reach far ahead. So they only note each aligned block, in 4 bytes, under the
//! window of the reference that it lies in. Afterwards each window's depth follows from its own
//! blocks, and the number of reads is known, by which a track may be scaled.
//!
//! This crate serves the fmidx commands, and may change in any release.

mod amplicons;
mod bins;
mod blocks;
mod collect;
mod depths;
mod regions;
mod runs;
mod scan;
mod store;
#[cfg(test)]
mod tests;

use std::io;

pub use crate::collect::{Collected, Collector};
pub use crate::depths::{Depths, GC_WINDOW_LEN, MAX_DEPTH, Profile, Sum};
pub use crate::regions::{Region, Regions, Targets};
pub use crate::scan::{Coverage, Track, TrackOptions};

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error(transparent)]
    Temporary(#[from] fmidx_sort::Error),
    #[error("cannot write the track")]
    Track(#[source] io::Error),
}
