//! The index of a run: a file that `fmidx-build` wrote, or a FASTA file indexed in memory.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use fmidx_index::{BuildOptions, Index, OpenProblem};
use fmidx_io::{input_name, input_size};

use crate::common;
use crate::indexing::read_genome;

/// From this size on, indexing takes long enough to be worth doing only once.
const WORTH_SAVING: u64 = 20_000_000;

/// The file that `path` means: as in Bowtie, an index may be named without its extension.
pub(super) fn find(path: &Path) -> PathBuf {
    let mut extended = path.as_os_str().to_owned();
    extended.push(".idx");
    let meant = !path.is_file() && Path::new(&extended).is_file();
    if meant { extended.into() } else { path.to_owned() }
}

/// Whether `path` is an fmidx index, even one that cannot be used.
pub(super) fn is_index(path: &Path) -> bool {
    use OpenProblem::{Damaged, Newer, Truncated};
    let problem = Index::open(path).map_err(|error| error.problem);
    matches!(problem, Ok(_) | Err(Truncated(1..) | Newer(_) | Damaged(_)))
}

pub(super) fn load(path: &Path, threads: usize) -> Result<Index> {
    if path != Path::new("-") {
        match Index::open(path) {
            Err(error) if matches!(error.problem, OpenProblem::NotAnIndex) => {}
            Err(error) if matches!(error.problem, OpenProblem::NotAFile) && !path.is_dir() => {}
            opened => return Ok(opened?),
        }
    }
    let genome = read_genome(&[path.to_owned()], input_size(path)?, threads)
        .context("the reference is not an fmidx index, nor can it be indexed")?;
    if genome.bases() >= WORTH_SAVING {
        common::note(
            "Indexing the reference in memory; fmidx-build would do this once for all runs",
        );
    }
    let _progress = common::progress_bar("indexing", None);
    common::start_pool(threads)?;
    Index::build(genome, &BuildOptions::default()).with_context(|| input_name(path))
}
