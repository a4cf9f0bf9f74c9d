//! The index of a run: a file that `fmidx-build` wrote, or a FASTA file indexed in memory.
//!
//! BWA's users name the FASTA, and expect the index beside it to be used. It is, if it holds the
//! same contigs. Dates and sizes cannot tell, as files are copied, restored and edited in place, so
//! the FASTA is read, and each contig's MD5 is compared with the index's.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use fmidx_index::{BuildOptions, Index, OpenProblem};
use fmidx_io::{input_name, input_size, is_index_of};
use fmidx_pipeline::{WatchedIndex, is_index};

use crate::alts::AltFiles;
use crate::common::{self, note};
use crate::indexing::{index_beside, read_genome, warn_of_odd_name};

/// From this size on, indexing is slow enough that the user should hear of `fmidx-build`.
const LARGE_REFERENCE: u64 = 20_000_000;

/// The file that `path` means: as in Bowtie, an index may be named without its extension.
pub fn find(path: &Path) -> PathBuf {
    if !path.is_file() && extended(path).is_file() { extended(path) } else { path.to_owned() }
}

fn extended(path: &Path) -> PathBuf {
    let mut extended = path.as_os_str().to_owned();
    extended.push(".idx");
    extended.into()
}

pub fn load(path: &Path, threads: usize) -> Result<WatchedIndex> {
    let Some(index) = open(path, threads)? else { return build(path, threads) };
    index.contigs().any(|contig| warn_of_odd_name(contig.name_bytes));
    Ok(index)
}

/// `None` if `path` is a reference that has no index.
fn open(path: &Path, threads: usize) -> Result<Option<WatchedIndex>> {
    if path == Path::new("-") {
        return Ok(None);
    }
    match common::open_index(path) {
        Ok(index) => Ok(Some(index)),
        Err(error) => match error.problem {
            OpenProblem::NotAnIndex => Ok(open_beside(path, threads)),
            OpenProblem::NotAFile if !path.is_dir() => Ok(None),
            _ => Err(error.into()),
        },
    }
}

fn build(path: &Path, threads: usize) -> Result<WatchedIndex> {
    let genome = read_genome(&[path.to_owned()], input_size(path)?, threads)
        .context("the reference is not an fmidx index, nor can it be indexed")?;
    let mut options = BuildOptions::default();
    options.alt_contigs = AltFiles::read(None, &[path.to_owned()])?.contigs_of(&genome)?;
    if genome.bases() >= LARGE_REFERENCE {
        let remedy = match path.is_file() {
            true => format!("run `fmidx-build {}`", path.display()),
            false => "make an index with fmidx-build, and name that".to_owned(),
        };
        note(format_args!("Indexing the reference in memory; to do that only once, {remedy}"));
    }
    let _progress = common::progress_bar("indexing", None);
    // Not the global pool, which belongs to any program that has called the library.
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build()?;
    Ok(pool.install(|| Index::build(genome, &options)).with_context(|| input_name(path))?.into())
}

/// The index beside `fasta`, if it is of that very reference.
fn open_beside(fasta: &Path, threads: usize) -> Option<WatchedIndex> {
    let mut candidates = vec![index_beside(fasta), extended(fasta)];
    candidates.dedup();
    for path in candidates.iter().filter(|path| is_index(path)) {
        let (name, fasta_name) = (path.display(), fasta.display());
        match common::open_index(path) {
            Ok(index) if holds_only(&index, fasta, threads) => {
                note(format_args!("Using {name}, the index of {fasta_name}"));
                return Some(index);
            }
            Ok(_) => note(format_args!(
                "Not using {name}, which was not built from {fasta_name} as it is now"
            )),
            Err(error) => note(format_args!("Not using {error}")),
        }
    }
    None
}

fn holds_only(index: &Index, fasta: &Path, threads: usize) -> bool {
    let _progress = common::progress_bar("comparing the reference with its index", None);
    // Any fault of the file is reported when it is read again, to be indexed.
    is_index_of(index, fasta, threads)
}
