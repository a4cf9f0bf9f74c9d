//! The library's aligner, with what it borrows.

use std::sync::Arc;

use fmidx::internal::Survey;
use fmidx::{Options, Read};
use fmidx_io::Format;
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyIterator, PyList};

use crate::errors::value_error;
use crate::index::Index;
use crate::job::{self, Cancel, Threads};
use crate::results::{Collector, Results};
use crate::stream::Stream;
use crate::{keywords, reads, sites};

type BorrowingAligner<'a> = fmidx::Aligner<'a>;

self_cell::self_cell! {
    struct OwningAligner {
        owner: (Index, Options),
        #[not_covariant]
        dependent: BorrowingAligner,
    }
}

/// Clones share one aligner.
#[pyclass(module = "fmidx._native", frozen)]
#[derive(Clone)]
pub struct Aligner {
    shared: Arc<OwningAligner>,
    pub threads: usize,
    /// Whether the work for one read has a bound. In the exhaustive modes it has none.
    has_bounded_work: bool,
}

impl Aligner {
    pub fn index(&self) -> &Index {
        &self.shared.borrow_owner().0
    }

    pub fn with<T>(&self, work: impl FnOnce(&fmidx::Aligner<'_>) -> T) -> T {
        self.shared.with_dependent(|_, aligner| work(aligner))
    }

    pub fn pool(&self) -> Threads {
        Threads(Some(self.threads))
    }

    pub fn survey(&self, reads: &[Read], paired: bool, cancel: &Cancel) -> Survey {
        self.with(|aligner| aligner.survey(&Vec::from_iter(reads), paired, || cancel.check()))
    }

    pub fn results(
        &self,
        reads: &[Read],
        first_chunk: usize,
        paired: bool,
        survey: &Survey,
        cancel: &Cancel,
    ) -> Vec<Results> {
        let new_collector = |reads| Collector::new(reads, cancel);
        let chunks = self.with(|aligner| {
            aligner.align_chunks(&Vec::from_iter(reads), first_chunk, paired, survey, new_collector)
        });
        chunks.into_iter().map(Collector::finish).collect()
    }

    /// Aligns one read, or two mates.
    fn align_fragment<const N: usize>(
        &self,
        py: Python<'_>,
        reads: [Read; N],
    ) -> PyResult<Results> {
        self.index().check()?;
        let (aligner, paired) = (self.clone(), N == 2);
        let work = move |cancel: &Cancel| {
            let survey = aligner.survey(&reads, paired, cancel);
            aligner.results(&reads, 0, paired, &survey, cancel).remove(0)
        };
        match self.has_bounded_work {
            // Waking another thread would take longer than the work.
            true => Ok(py.detach(|| work(&Cancel::default()))),
            false => job::run(py, self.pool(), work),
        }
    }
}

#[pymethods]
impl Aligner {
    #[new]
    fn new(index: &Index, keywords: &Bound<'_, PyDict>) -> PyResult<Self> {
        index.check()?;
        let options = keywords::options(keywords)?;
        let threads =
            fmidx_options::threads(keywords::get(keywords, "threads")?).map_err(value_error)?;
        let has_bounded_work = options.mapping.mode.is_gapped();
        let options = fmidx::internal::options(options);
        let shared = OwningAligner::try_new((index.clone(), options), |(index, options)| {
            fmidx::Aligner::new(index, options)
        });
        Ok(Self { shared: Arc::new(shared.map_err(value_error)?), threads, has_bounded_work })
    }

    fn header(&self) -> PyResult<String> {
        self.index().check()?;
        let text = self.with(|aligner| aligner.own_header().encode(Format::Sam));
        Ok(String::from_utf8_lossy(text.as_bytes()).into_owned())
    }

    fn align<'py>(&self, read: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyList>> {
        self.align_fragment(read.py(), [reads::read(read)?])?.pop(read.py())
    }

    fn align_pair<'py>(
        &self,
        pair: &Bound<'py, PyAny>,
    ) -> PyResult<(Bound<'py, PyList>, Bound<'py, PyList>)> {
        let py = pair.py();
        let mut results = self.align_fragment(py, reads::pair(pair)?)?;
        Ok((results.pop(py)?, results.pop(py)?))
    }

    fn align_many(&self, reads: Py<PyIterator>) -> Stream {
        Stream::new(self.clone(), reads, false)
    }

    fn align_pairs(&self, pairs: Py<PyIterator>) -> Stream {
        Stream::new(self.clone(), pairs, true)
    }

    fn search(&self, patterns: &Bound<'_, PyAny>, take: &Bound<'_, PyAny>) -> PyResult<()> {
        sites::search(self, patterns, take)
    }
}
