//! A fast aligner of short DNA and RNA reads, built on an FM-index.
//!
//! Open or build an [`Index`], make an [`Aligner`] from [`Options`], and give it [`Read`]s:
//!
//! ```
//! use fmidx::{Aligner, BuildOptions, Genome, Index, Options, Read, Strand};
//!
//! let letters = b"TTGACCGATAGCCGTATGCAAGTCCGGATTACAGGCTTAACGTGCATCGGATCTAGCTAAGGCTCATGCA";
//! let index = Index::build(Genome::from_sequences(&[("chr1", letters)])?, &BuildOptions::default())?;
//! let options = Options::default();
//! let aligner = Aligner::new(&index, &options)?;
//!
//! let found = aligner.align(&Read::new("first", &letters[10..60], None)?);
//! let best = found.primary().unwrap();
//! assert_eq!((best.contig, best.start, best.end, best.strand), (0, 10, 60, Strand::Forward));
//! assert_eq!(best.cigar.to_string(), "50M");
//! # Ok::<(), fmidx::Error>(())
//! ```
//!
//! Each call gives what `fmidx-align` gives for a file of just those reads. To go on with noodles,
//! use [`Aligner::header`] and [`Aligned::to_records`]. A [`Read`] can be made from a record of
//! noodles or of needletail; both crates are offered here, in the versions that fit.

#![warn(missing_docs)]

mod aligned;
mod aligner;
mod error;
mod files;
#[doc(hidden)]
pub mod internal;
mod options;
mod read;
mod reference;

pub use aligned::{Aligned, Alignment, Cigar, Operation, Role};
pub use aligner::Aligner;
pub use error::Error;
pub use files::align_files;
pub use fmidx_index::{BuildError, BuildOptions, Contig, Genome, Index, OpenError, Strand};
pub use options::{Effort, Mode, Options, Protocol, Scoring};
pub use read::Read;
pub use reference::{check_header, index_fasta};
pub use {needletail, noodles_sam};
