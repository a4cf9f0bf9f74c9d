//! The two passes over the reads of RNA.
//!
//! ```text
//! every lane  ->  first pass  ->  junctions found  ->  second pass  ->  the rest of the run
//!                 first.rs  |                          ^  workers.rs
//!                           +->  reads and their seeds +
//!                                kept.rs
//! ```
//!
//! A junction that the last read shows may place the first read, so no record is made until all
//! reads have been seen. They are kept, not read again: the input may be a pipe, and inflating it
//! takes much longer than unpacking.

mod first;
mod kept;

pub(crate) use self::first::FirstPass;
pub(crate) use self::kept::{KeptLane, Store};
