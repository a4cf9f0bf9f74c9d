//! From reads as they were sequenced to the bases that are aligned.
//!
//! ```text
//! read    5' [-5][ insert .............. ][ adapter ][ GGGGGGGG ][-3] 3'
//! aligned        [.......................]
//! record         [.......................SSSSSSSSSSSSSSSSSSSSSSS]        without --trim
//! ```
//!
//! | module | job |
//! |---|---|
//! | `learn` | which adapters a library has, from its first reads |
//! | `find` | where they begin in a read or a pair |
//! | `tails` | poly-G and poly-A tails, and ends of poor quality |
//! | `structure` | which bases are UMI, or to be skipped |
//! | `read_through` | the mate's UMI, between a short insert and the adapter |
//! | `prepare` | all the cuts of a batch, as [`Trimming`] asks for them |
//! | `clip` | puts what was not aligned back into the records, as soft clips |
//!
//! This crate serves the fmidx commands and library, and may change in any release.

mod adapters;
mod clip;
mod find;
mod learn;
mod prepare;
mod read_through;
mod structure;
mod tails;
#[cfg(test)]
mod testing;

pub use self::adapters::{Adapters, InvalidAdapters};
pub use self::learn::{HEAD_READS, learn_adapters};
pub use self::prepare::{AdapterChoice, Keep, Prepared, Tail, TailKind, Trimmed, Trimming};
pub use self::structure::{InvalidStructure, ReadStructures};
pub use self::tails::PolyA;
