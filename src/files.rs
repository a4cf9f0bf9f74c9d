//! Whole runs, from files to files.

use std::ffi::{OsStr, OsString};

use fmidx_cli::align::embedded::{self, Failure};

use crate::error::Error;

/// Does in this process what `fmidx-align` does with these arguments. So it has all that needs a
/// whole run: sorting, duplicates, QC, coverage, and the counts of genes and junctions.
///
/// ```
/// # let folder = tempfile::tempdir()?;
/// # let bam = folder.path().join("x.bam");
/// # let bam = bam.to_str().unwrap();
/// fmidx::align_files(["data/ref.fa", "data/single.fq", "--sort", "--quiet", "-o", bam])?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// Messages go to standard error; runs at the same time share the latest one's `--quiet`. Fatal
/// signals that the program does not handle get a handler that removes unfinished files. A run on
/// 16 threads or more gives glibc's `malloc` more arenas.
pub fn align_files(arguments: impl IntoIterator<Item = impl AsRef<OsStr>>) -> Result<(), Error> {
    let mut command_line = vec![OsString::from("fmidx-align")];
    command_line.extend(arguments.into_iter().map(|word| word.as_ref().to_owned()));
    embedded::align_files(&command_line).map_err(|failure| match failure {
        Failure::Usage(cause) => Error::Options(cause),
        Failure::Run(cause) => Error::Run(cause),
    })
}
