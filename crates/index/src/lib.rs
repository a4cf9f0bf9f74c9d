//! An FM-index over both strands of a DNA reference.

mod alphabet;
mod bwt;
mod coords;
mod cpu;
mod fm;
mod kmers;
mod reference;
mod text;

/// What the other fmidx crates are built on. It may change in any release.
#[doc(hidden)]
pub mod internal {
    pub use crate::alphabet::{AMBIGUOUS, complement_letter, encode};
    pub use crate::bwt::{Bwt, FlatBwt, Step};
    pub use crate::coords::{ContigId, Interval, Row, TextPos};
    pub use crate::cpu::{Level, Simd, prefetch};
    pub use crate::fm::{AnyFm, BiInterval, Fm};
    pub use crate::kmers::{KmerTable, default_kmer_length};
    pub use crate::reference::{Hole, Reference};
    pub use crate::text::Text;
}
