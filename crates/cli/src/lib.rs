//! The commands `fmidx-build`, `fmidx-align` and `fmidx-inspect`.
//!
//! Each command's module has `main`, and `command`, which describes its arguments. This crate
//! serves the binaries, and may change in any release.

pub mod align;
mod alts;
pub mod build;
pub mod common;
pub mod indexing;
pub mod inspect;
mod limits;
