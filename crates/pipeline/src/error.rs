//! Why a run fails.

use std::io;
use std::path::PathBuf;

use fmidx_io::InputError;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error(transparent)]
    Input(#[from] InputError),
    #[error("{}: this output is also an input ({input}); choose another name", output.display())]
    OutputIsInput { output: PathBuf, input: String },
    #[error("{}: this output is an index; choose another name", .0.display())]
    OutputIsIndex(PathBuf),
    #[error("{}: two outputs would be this one file or stream; name them apart", .0.display())]
    SharedOutput(PathBuf),
    /// Its source tells a command whether the reader has merely stopped, as `head` does.
    #[error("standard output: cannot write")]
    StandardOutput(#[source] io::Error),
    #[error("{}: cannot write: {cause}", path.display())]
    Write { path: PathBuf, cause: io::Error },
    #[error(
        "{}: the index was overwritten, cut short or lost while in use; run again. An index in use \
         can be replaced by mv or fmidx-build, but not by cp",
        .0.display()
    )]
    IndexChanged(PathBuf),
    #[error(transparent)]
    Sort(#[from] fmidx_sort::Error),
    #[error(transparent)]
    Coverage(#[from] fmidx_coverage::Error),
    #[error("cannot start a thread: {0}; ask for fewer threads")]
    Thread(io::Error),
    #[error("a thread panicked")]
    Panic,
}
