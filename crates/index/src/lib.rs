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

// Each module imports only from the groups above its own.
mod coords;
mod machine;
mod progress;

mod reference;

mod error;
mod fm;
mod sort;

mod file;

mod index;

mod build;

mod internals;

mod archive;
mod find;
mod inspect;

#[cfg(test)]
mod testing;
#[cfg(test)]
mod tests;

pub use build::BuildOptions;
pub use build::genome::Genome;
pub use error::{BuildError, OpenError, OpenProblem};
pub use find::{Match, Matches, Strand};
pub use index::{Contig, Index};

/// What the other fmidx crates are built on. It may change in any release.
#[doc(hidden)]
pub mod internal {
    pub use crate::archive::{Archive, ArchiveError, pack};
    pub use crate::build::Builder;
    pub use crate::build::memory::available as available_memory;
    pub use crate::coords::{ContigId, Interval, Row, TextPos};
    pub use crate::file::format::MAX_SAMPLE_RATE;
    pub use crate::fm::bwt::{Bwt, FlatBwt, Step};
    pub use crate::fm::compact::CompactBwt;
    pub use crate::fm::kmers::{KmerTable, default_kmer_length};
    pub use crate::fm::unique::{Probe, UniqueLengths};
    pub use crate::fm::{AnyFm, BiInterval, Fm, Positions};
    pub use crate::inspect::fuzzing::{exercise, reseal};
    pub use crate::inspect::summary::Summary;
    pub use crate::inspect::verify::verify;
    pub use crate::internals::Internals;
    pub use crate::machine::cpu::{
        BURST, Level, NEAR, Simd, bursts, in_bursts, prefetch, prefetch_whole,
    };
    pub use crate::progress::{Phase, Progress};
    pub use crate::reference::alphabet::{AMBIGUOUS, complement_letter, encode};
    pub use crate::reference::circles::{Circles, WRAP};
    pub use crate::reference::converted::Conversion;
    pub use crate::reference::names::is_sam_name;
    pub use crate::reference::text::{Text, reversed};
    pub use crate::reference::{Hole, Reference};
}
