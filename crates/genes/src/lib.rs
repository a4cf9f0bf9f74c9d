//! Genes and transcripts: reading an annotation, and placing aligned reads in it.
//!
//! ```text
//! read/  ->  Annotation  ->  gene_map.rs  ->  counts/: genes, junctions, strands, coverage
//!                        ->  on_transcripts.rs
//! ```
//!
//! This crate serves the fmidx commands, and may change in any release.

mod annotation;
mod counts;
mod gene_map;
mod motif;
mod on_transcripts;
mod place;
mod read;
#[cfg(test)]
mod testing;

pub use annotation::{Annotation, Exon, GeneId, Transcript};
pub use counts::{GeneCoverage, RnaCounts, StrandCounts, Strandedness, Wanted};
pub use on_transcripts::{Hit, Hits, TranscriptMap};
pub use place::Place;
pub use read::read_junctions;
