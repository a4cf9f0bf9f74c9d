//! What can go wrong in the library.

use fmidx_index::{BuildError, OpenError};

/// Any error of this crate. Its message names the file, read or option, and the cause.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An index file cannot be used.
    #[error(transparent)]
    Open(#[from] OpenError),
    /// An index cannot be built.
    #[error(transparent)]
    Build(#[from] BuildError),
    /// A reference's file cannot be read, or is malformed.
    #[error("{0}")]
    Reference(String),
    /// A read is malformed.
    #[error("{0}")]
    Read(String),
    /// An option is out of range, or does not suit the others.
    #[error("{0}")]
    Options(String),
    /// A header cannot be made, or is of another reference.
    #[error("{0}")]
    Header(String),
    /// A run from files to files has failed.
    #[error("{0}")]
    Run(String),
}

impl Error {
    pub(crate) fn of_options(cause: fmidx_options::Invalid) -> Self {
        Self::Options(cause.0)
    }
}
