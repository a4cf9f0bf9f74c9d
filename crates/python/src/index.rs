//! An index, and the exact searches in it.

use std::ops::Deref;
use std::path::PathBuf;
use std::sync::Arc;

use fmidx::Strand;
use fmidx_pipeline::WatchedIndex;
use pyo3::exceptions::PyOSError;
use pyo3::prelude::*;

use crate::job::{self, Threads};
use crate::{errors, reads};

/// The patterns that are counted between two looks at whether the job is still wanted.
const COUNTED_AT_ONCE: usize = 1 << 20;

/// Clones share one index.
#[pyclass(module = "fmidx._native", frozen)]
#[derive(Clone)]
pub struct Index(pub Arc<WatchedIndex>);

impl Deref for Index {
    type Target = fmidx::Index;

    fn deref(&self) -> &fmidx::Index {
        &self.0
    }
}

impl Index {
    /// Fails if the file has been written to. Reading one that has shrunk would end the process.
    pub fn check(&self) -> PyResult<()> {
        self.0.check().map_err(|error| PyOSError::new_err(error.to_string()))
    }
}

#[pymethods]
impl Index {
    #[new]
    fn new(path: PathBuf) -> PyResult<Self> {
        Ok(Self(Arc::new(WatchedIndex::open(&path).map_err(errors::of_opening)?)))
    }

    fn lengths(&self) -> PyResult<Vec<(&str, u64)>> {
        self.check()?;
        Ok(self.contigs().map(|contig| (contig.name, contig.length)).collect())
    }

    #[pyo3(name = "extract")]
    fn letters(&self, py: Python<'_>, contig: usize, start: u64, end: u64) -> PyResult<String> {
        self.check()?;
        let letters = py.detach(|| fmidx::Index::extract(self, contig, start..end));
        let letters = letters.ok_or_else(|| errors::value_error("no such range"))?;
        String::from_utf8(letters).map_err(errors::value_error)
    }

    #[pyo3(name = "count")]
    fn count_one(&self, pattern: &Bound<'_, PyAny>) -> PyResult<u64> {
        let (index, letters) = (self.clone(), reads::pattern(pattern)?);
        self.check()?;
        job::run(pattern.py(), Threads::default(), move |_| index.count(letters))
    }

    fn count_many(&self, patterns: &Bound<'_, PyAny>, threads: Threads) -> PyResult<Vec<u64>> {
        let (index, all) = (self.clone(), reads::patterns(patterns)?);
        self.check()?;
        job::run(patterns.py(), threads, move |cancel| {
            let pieces = all.chunks(COUNTED_AT_ONCE).inspect(|_| cancel.check());
            pieces.flat_map(|some| index.count_all(some)).collect()
        })
    }

    /// The contig's number, the start, and whether the strand is the reverse one.
    #[pyo3(name = "locate")]
    fn locate_one(&self, pattern: &Bound<'_, PyAny>) -> PyResult<Vec<(usize, u64, bool)>> {
        let (index, letters) = (self.clone(), reads::pattern(pattern)?);
        self.check()?;
        job::run(pattern.py(), Threads::default(), move |cancel| {
            let all = index.locate(letters).inspect(|_| cancel.check());
            all.map(|found| (found.contig, found.start, found.strand == Strand::Reverse)).collect()
        })
    }
}
