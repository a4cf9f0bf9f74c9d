//! What can go wrong in a sort.

use std::io;
use std::path::PathBuf;

/// The causes are part of the text, so that none is taken for a fault of the output.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("{}: cannot {action} a temporary file: {cause}", folder.display())]
    Temporary { folder: PathBuf, action: &'static str, cause: io::Error },
    #[error("cannot get {} MiB for sorting: {cause}", bytes >> 20)]
    Memory { bytes: usize, cause: io::Error },
}
