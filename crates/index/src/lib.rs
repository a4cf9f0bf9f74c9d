//! An FM-index over both strands of a DNA reference.
//!
//! [`Index::open`] maps a file that `fmidx-build` wrote, and [`Index::build`] makes an index in
//! memory. Either counts and locates patterns, and gives the reference back:
//!
//! ```
//! use fmidx_index::{BuildOptions, Genome, Index, Strand};
//!
//! let mut genome = Genome::new();
//! genome.start_contig(b"chr1", b"an example")?;
//! genome.push(b"GATTACANNNNTGTAATC")?;
//! let index = Index::build(genome, &BuildOptions::default())?;
//!
//! assert_eq!(index.count("TTACA"), 2);
//! let places: Vec<_> = index.locate("TTACA").map(|found| (found.start, found.strand)).collect();
//! assert_eq!(places, [(2, Strand::Forward), (11, Strand::Reverse)]);
//! assert_eq!(index.count_all(&["AT", "CANN"]), [4, 0]);
//! assert_eq!(index.extract(0, 5..9).unwrap(), b"CANN");
//! # Ok::<(), fmidx_index::BuildError>(())
//! ```

mod alphabet;
mod archive;
mod build;
mod bwt;
mod compact;
mod coords;
mod cpu;
mod error;
mod extract;
mod find;
mod fm;
mod foreign;
mod format;
mod fuzzing;
mod genome;
mod index;
mod invert;
mod kmers;
mod pages;
mod progress;
mod reference;
mod sort;
mod summary;
#[cfg(test)]
mod testing;
#[cfg(test)]
mod tests;
mod text;
mod validate;
mod verify;

pub use build::BuildOptions;
pub use error::{BuildError, OpenError, OpenProblem};
pub use find::{Match, Matches, Strand};
pub use genome::Genome;
pub use index::{Contig, Index};

/// What the other fmidx crates are built on. It may change in any release.
#[doc(hidden)]
pub mod internal {
    pub use crate::alphabet::{AMBIGUOUS, complement_letter, encode};
    pub use crate::archive::{Archive, ArchiveError, pack};
    pub use crate::build::Builder;
    pub use crate::bwt::{Bwt, FlatBwt, Step};
    pub use crate::compact::CompactBwt;
    pub use crate::coords::{ContigId, Interval, Row, TextPos};
    pub use crate::cpu::{Level, Simd, prefetch};
    pub use crate::fm::{AnyFm, BiInterval, Fm, Positions};
    pub use crate::format::MAX_SAMPLE_RATE;
    pub use crate::fuzzing::{exercise, reseal};
    pub use crate::index::Internals;
    pub use crate::kmers::{KmerTable, default_kmer_length};
    pub use crate::progress::{Phase, Progress};
    pub use crate::reference::{Hole, Reference};
    pub use crate::summary::Summary;
    pub use crate::text::{Text, reversed};
    pub use crate::verify::verify;
}
