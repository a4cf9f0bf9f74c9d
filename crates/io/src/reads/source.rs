//! Which files hold the reads, and which of those are wanted.

use std::path::PathBuf;

/// The files that hold one set of reads.
#[derive(Clone, Debug, PartialEq)]
pub enum Source {
    /// If it is SAM, BAM or CRAM, its flags say which reads are pairs. So too if `Interleaved`.
    Single(PathBuf),
    Paired(PathBuf, PathBuf),
    Interleaved(PathBuf),
}

impl Source {
    pub fn paths(&self) -> Vec<&PathBuf> {
        match self {
            Self::Single(path) | Self::Interleaved(path) => vec![path],
            Self::Paired(first, second) => vec![first, second],
        }
    }

    pub fn is_paired(&self) -> bool {
        !matches!(self, Self::Single(_))
    }
}

/// A *fragment* is a single read or a pair.
#[derive(Clone, Copy, Debug, Default)]
pub struct ReadOptions {
    pub phred64: bool,
    /// The fragments to pass over, counted across all sources.
    pub skip: u64,
    /// The most fragments to take after those.
    pub limit: Option<u64>,
    /// Whether mates are paired whatever their names.
    pub any_names: bool,
    /// Whether an interleaved file may hold single reads too: those with no namesake beside them.
    pub mixed: bool,
}
