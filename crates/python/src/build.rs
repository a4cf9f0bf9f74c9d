//! Reading a reference, and indexing it.

use std::cell::RefCell;
use std::fs::File;
use std::mem;
use std::path::PathBuf;
use std::sync::Arc;

use fmidx::BuildOptions;
use fmidx_index::internal::Builder;
use fmidx_io::{AltFile, Contigs, InputContext, alt_file_beside, read_reference};
use pyo3::prelude::*;

use crate::errors::{of_building, value_error};
use crate::index::Index;
use crate::job::{self, Cancel, Threads};
use crate::reads::text;

/// The letters that are packed between two looks at Ctrl-C.
const PIECE: usize = 1 << 24;

thread_local! {
    /// What the reader of a file on this thread has warned of.
    static WARNINGS: RefCell<Vec<String>> = RefCell::default();
}

/// A genome whose reading can be cancelled.
struct Reading<'a>(fmidx::Genome, &'a Cancel);

impl Contigs for Reading<'_> {
    fn start(&mut self, name: &[u8], description: &[u8]) -> Result<(), String> {
        self.0.start(name, description)
    }

    fn extend(&mut self, letters: &[u8]) -> Result<(), String> {
        self.1.check();
        self.0.extend(letters)
    }
}

/// The keywords of `Index.build`, as a dict.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct BuildKeywords {
    sa_rate: Option<u32>,
    memory: Option<u64>,
    compact: bool,
    bisulfite: bool,
    alt: Vec<String>,
    circular: Vec<String>,
}

/// A reference on its way into an index. It is of no use after an error.
#[pyclass(module = "fmidx._native")]
pub struct Genome {
    genome: fmidx::Genome,
    threads: Threads,
}

#[pymethods]
impl Genome {
    #[new]
    fn new(threads: Threads) -> Self {
        Self { genome: fmidx::Genome::new(), threads }
    }

    fn add(&mut self, name: &Bound<'_, PyAny>, letters: &Bound<'_, PyAny>) -> PyResult<()> {
        let py = name.py();
        self.genome.start_contig(text(name)?, b"").map_err(of_building)?;
        for piece in text(letters)?.chunks(PIECE) {
            py.check_signals()?;
            py.detach(|| self.genome.push(piece)).map_err(of_building)?;
        }
        Ok(())
    }

    /// Adds the contigs of a file, and returns the warnings about it.
    fn read(&mut self, py: Python<'_>, path: PathBuf) -> PyResult<Vec<String>> {
        let genome = mem::take(&mut self.genome);
        let (genome, warnings) = job::run(py, self.threads, move |cancel| {
            let mut reading = Reading(genome, cancel);
            let warn = |warning: &str| WARNINGS.with_borrow_mut(|all| all.push(warning.to_owned()));
            WARNINGS.take();
            let read = read_reference(&path, &mut reading, &InputContext::new(1, warn));
            (read.map(|_| reading.0), WARNINGS.take())
        })?;
        self.genome = genome.map_err(value_error)?;
        Ok(warnings)
    }

    fn empty_contigs(&self) -> Vec<&str> {
        self.genome.empty_contigs().collect()
    }

    /// The contigs that are named in the `.alt` file beside the FASTA file at `path`, if there is one.
    fn alts_beside(&self, path: PathBuf) -> PyResult<Vec<String>> {
        let Some(path) = alt_file_beside(&path) else { return Ok(Vec::new()) };
        let file = AltFile::read(&path, &InputContext::new(1, |_| ())).map_err(value_error)?;
        Ok(file.among(self.genome.contig_names()))
    }

    /// Makes the index in memory, or else writes it to `file`, which must be there and be empty.
    fn build(
        &mut self,
        py: Python<'_>,
        file: Option<PathBuf>,
        keywords: BuildKeywords,
    ) -> PyResult<Option<Index>> {
        let mut options = BuildOptions::default();
        (options.sample_rate, options.memory) = (keywords.sa_rate, keywords.memory);
        (options.compact, options.bisulfite) = (keywords.compact, keywords.bisulfite);
        (options.alt_contigs, options.circular_contigs) = (keywords.alt, keywords.circular);
        let file =
            file.map(|path| File::options().read(true).write(true).open(path)).transpose()?;
        let genome = mem::take(&mut self.genome);
        let built = job::run(py, self.threads, move |cancel| {
            let (builder, progress) = (Builder::new(genome, &options)?, |_, _| cancel.check());
            match file {
                None => builder.in_memory(&progress).map(Some),
                Some(file) => builder.write(&file, &progress).map(|_| None),
            }
        })?;
        Ok(built.map_err(of_building)?.map(|index| Index(Arc::new(index.into()))))
    }
}
