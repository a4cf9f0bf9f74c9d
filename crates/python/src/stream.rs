//! Aligning an iterable of any length, in bounded memory.
//!
//! As in the command, the learned is learned once, from the head. Then the pool aligns one batch
//! while Python uses the results of the batch before, and gives the reads of the next.

use std::sync::Arc;
use std::vec;

use fmidx::Read;
use fmidx::internal::{CHUNK_READS, LEARNING_READS};
use fmidx_options::Learned;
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
    learned: Option<Arc<Learned>>,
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
    waiting: Vec<Read>,
    /// What ended it early. It is raised after the results of the reads before it.
    failure: Option<PyErr>,
}

impl Source {
    /// Takes items until `count` reads are waiting, or there are no more.
    fn fill(&mut self, py: Python<'_>, count: usize) -> PyResult<()> {
        let Some(items) = self.items.take() else { return Ok(()) };
        let mut items = items.into_bound(py);
        while self.waiting.len() < count {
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
            false => ("reads", reads::read(item).map(|read| self.waiting.push(read))),
        };
        pushed.map_err(|error| at(item.py(), format_args!("{name}[{}]", self.taken), error))
    }
}

impl Stream {
    pub fn new(aligner: Aligner, items: Py<PyIterator>, paired: bool) -> Self {
        let source =
            Source { items: Some(items), paired, taken: 0, waiting: Vec::new(), failure: None };
        let (learned, running, ready, current) = Default::default();
        Self { aligner, source, learned, running, ready, current }
    }

    fn learned(&mut self, py: Python<'_>) -> PyResult<Arc<Learned>> {
        if let Some(learned) = &self.learned {
            return Ok(Arc::clone(learned));
        }
        self.source.fill(py, LEARNING_READS)?;
        self.aligner.index().check()?;
        let (aligner, paired) = (self.aligner.clone(), self.source.paired);
        let head = std::mem::take(&mut self.source.waiting);
        let learn = move |_: &_| (aligner.learn(&head, paired), head);
        let learned;
        (learned, self.source.waiting) = job::run(py, self.aligner.pool(), learn)?;
        Ok(Arc::clone(self.learned.insert(Arc::new(learned))))
    }

    /// Waits for the running batch, and starts the next. Returns whether there was either.
    fn advance(&mut self, py: Python<'_>) -> PyResult<bool> {
        let learned = self.learned(py)?;
        let size = CHUNK_READS * (CHUNKS_PER_THREAD * self.aligner.threads).min(MAX_CHUNKS);
        self.source.fill(py, size)?;
        let done = self.running.take().map(|job| job.wait(py)).transpose()?;
        self.aligner.index().check()?;

        let waiting = &mut self.source.waiting;
        if !waiting.is_empty() {
            let batch: Vec<Read> = waiting.drain(..size.min(waiting.len())).collect();
            let (aligner, paired) = (self.aligner.clone(), self.source.paired);
            let align =
                move |cancel: &_| (aligner.results(&batch, paired, &learned, cancel), batch);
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
