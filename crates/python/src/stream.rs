//! Aligning an iterable of any length, in bounded memory unless it is of RNA.
//!
//! As in the command, the head is learned from; for RNA, all reads are taken for the first pass. Then
//! the pool aligns one batch while Python uses the results of the batch before, and gives the reads
//! of the next.

use std::collections::VecDeque;
use std::sync::Arc;
use std::vec;

use fmidx::Read;
use fmidx::internal::{CHUNK_READS, Survey};
use pyo3::exceptions::PyException;
use pyo3::prelude::*;
use pyo3::types::PyIterator;

use crate::aligner::Aligner;
use crate::errors::at;
use crate::job::{self, Job};
use crate::reads;
use crate::results::Results;

/// A batch has this many chunks for each thread: more even out their work, fewer hold less memory.
const CHUNKS_PER_THREAD: usize = 8;
/// The most chunks in a batch. Python could not keep more threads busy.
const MAX_CHUNKS: usize = 128;

/// Gives a list of alignments for each read, or two for each pair. It is of no use after an error.
#[pyclass(module = "fmidx._native")]
pub struct Stream {
    aligner: Aligner,
    source: Source,
    survey: Option<Arc<Survey>>,
    /// The chunks that have been started.
    chunks: usize,
    /// The reads come back, as it is quickest to free memory on the thread that took it.
    running: Option<Job<(Vec<Results>, Vec<Read>)>>,
    ready: vec::IntoIter<Results>,
    current: Results,
}

struct Source {
    /// `None` once it has ended.
    items: Option<Py<PyIterator>>,
    paired: bool,
    taken: usize,
    /// Taken, and not yet in a batch.
    waiting: VecDeque<Read>,
    /// What ended it early. It is raised after the results of the reads before it.
    failure: Option<PyErr>,
}

impl Source {
    /// Takes items until `count` reads are waiting, or there are no more.
    fn fill(&mut self, py: Python<'_>, count: usize) -> PyResult<()> {
        let Some(items) = self.items.take() else { return Ok(()) };
        let mut items = items.into_bound(py);
        while self.waiting.len() < count {
            // Taking the items of a list runs no Python code, which would look for signals.
            py.check_signals()?;
            match items.next().map(|item| self.push(&item?)) {
                Some(Ok(())) => self.taken += 1,
                // Ctrl-C cannot wait.
                Some(Err(error)) if !error.is_instance_of::<PyException>(py) => return Err(error),
                end => {
                    self.failure = end.and_then(Result::err);
                    return Ok(());
                }
            }
        }
        self.items = Some(items.unbind());
        Ok(())
    }

    fn push(&mut self, item: &Bound<'_, PyAny>) -> PyResult<()> {
        let (name, pushed) = match self.paired {
            true => ("pairs", reads::pair(item).map(|pair| self.waiting.extend(pair))),
            false => ("reads", reads::read(item).map(|read| self.waiting.push_back(read))),
        };
        pushed.map_err(|error| at(item.py(), format_args!("{name}[{}]", self.taken), error))
    }
}

impl Stream {
    pub fn new(aligner: Aligner, items: Py<PyIterator>, paired: bool) -> Self {
        let source = Source {
            items: Some(items),
            paired,
            taken: 0,
            waiting: VecDeque::new(),
            failure: None,
        };
        let (survey, chunks, running, ready, current) = Default::default();
        Self { aligner, source, survey, chunks, running, ready, current }
    }

    fn survey(&mut self, py: Python<'_>) -> PyResult<Arc<Survey>> {
        if let Some(survey) = &self.survey {
            return Ok(Arc::clone(survey));
        }
        self.source.fill(py, self.aligner.with(|aligner| aligner.surveyed_reads()))?;
        self.aligner.index().check()?;
        let (aligner, paired) = (self.aligner.clone(), self.source.paired);
        let mut head = std::mem::take(&mut self.source.waiting);
        let work = move |cancel: &_| (aligner.survey(head.make_contiguous(), paired, cancel), head);
        let survey;
        (survey, self.source.waiting) = job::run(py, self.aligner.pool(), work)?;
        Ok(Arc::clone(self.survey.insert(Arc::new(survey))))
    }

    /// Waits for the running batch, and starts the next. Returns whether there was either.
    fn advance(&mut self, py: Python<'_>) -> PyResult<bool> {
        let survey = self.survey(py)?;
        let size = CHUNK_READS * (CHUNKS_PER_THREAD * self.aligner.threads).min(MAX_CHUNKS);
        self.source.fill(py, size)?;
        let done = self.running.take().map(|job| job.wait(py)).transpose()?;
        self.aligner.index().check()?;

        let waiting = &mut self.source.waiting;
        if !waiting.is_empty() {
            let batch: Vec<Read> = waiting.drain(..size.min(waiting.len())).collect();
            let (aligner, paired) = (self.aligner.clone(), self.source.paired);
            let first = self.chunks;
            self.chunks += batch.len().div_ceil(CHUNK_READS);
            let align =
                move |cancel: &_| (aligner.results(&batch, first, paired, &survey, cancel), batch);
            self.running = Some(Job::start(py, self.aligner.pool(), align)?);
        }
        let goes_on = done.is_some() || self.running.is_some();
        self.ready = done.map(|(results, _)| results).unwrap_or_default().into_iter();
        Ok(goes_on)
    }
}

#[pymethods]
impl Stream {
    fn __iter__(this: Py<Self>) -> Py<Self> {
        this
    }

    fn __next__<'py>(&mut self, py: Python<'py>) -> PyResult<Option<Bound<'py, PyAny>>> {
        while self.current.is_empty() {
            if let Some(results) = self.ready.next() {
                self.current = results;
            } else if !self.advance(py)? {
                return self.source.failure.take().map_or(Ok(None), Err);
            }
        }
        let first = self.current.pop(py)?;
        Ok(Some(match self.source.paired {
            true => (first, self.current.pop(py)?).into_pyobject(py)?.into_any(),
            false => first.into_any(),
        }))
    }
}
