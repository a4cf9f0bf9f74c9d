//! What can go wrong with an archive.

use thiserror::Error;

use crate::error::{BuildError, OpenProblem};

/// Why an index could not be packed, or an archive unpacked.
#[derive(Debug, Error)]
#[non_exhaustive]
pub enum ArchiveError {
    #[error("not an fmidx archive; `fmidx-inspect pack` makes one from an index")]
    NotAnArchive,
    #[error("this is an index, not an archive; it can be used as it is")]
    AnIndex,
    #[error("the archive is truncated; copy or pack it again")]
    Truncated,
    #[error("the archive was made by a newer fmidx ({0}); upgrade to unpack it")]
    Newer(String),
    #[error("the archive is damaged: {0}; copy or pack it again")]
    Damaged(&'static str),
    #[error(transparent)]
    Index(#[from] OpenProblem),
    #[error(transparent)]
    Build(#[from] BuildError),
    #[error(transparent)]
    Io(#[from] std::io::Error),
}
