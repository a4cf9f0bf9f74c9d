//! The alignments of a chunk of reads, between the thread that found them and Python.
//!
//! They lie in two buffers, and become Python's objects only when they are asked for. So the
//! threads allocate next to nothing, and the garbage collector sees few objects at a time.

use std::ops::Range;

use fmidx::internal::Collect;
use fmidx_io::write_sam;
use fmidx_record::Buffer;
use fmidx_record::fields::SamFields;
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyList};

use crate::alignment::{Alignment, Numbers};
use crate::job::Cancel;

struct Entry {
    read: usize,
    numbers: Numbers,
    /// In [`Results::sam`].
    line: Range<usize>,
}

#[derive(Default)]
pub struct Results {
    entries: Vec<Entry>,
    sam: Buffer,
    /// The reads that have not yet been handed out, and where their entries begin.
    reads: Range<usize>,
    next_entry: usize,
}

impl Results {
    pub fn is_empty(&self) -> bool {
        self.reads.is_empty()
    }

    /// The alignments of the next read.
    pub fn pop<'py>(&mut self, py: Python<'py>) -> PyResult<Bound<'py, PyList>> {
        let (read, rest) = (self.reads.next(), &self.entries[self.next_entry..]);
        let count = rest.iter().take_while(|entry| Some(entry.read) == read).count();
        self.next_entry += count;
        let alignment = |entry: &Entry| Alignment {
            numbers: entry.numbers,
            line: PyBytes::new(py, &self.sam.as_bytes()[entry.line.clone()]).unbind(),
        };
        PyList::new(py, rest[..count].iter().map(alignment))
    }
}

/// Collects the [`Results`] of one chunk.
pub struct Collector<'a> {
    results: Results,
    cancel: &'a Cancel,
}

impl<'a> Collector<'a> {
    pub fn new(reads: usize, cancel: &'a Cancel) -> Self {
        cancel.check();
        let entries = Vec::with_capacity(reads);
        Self { results: Results { entries, reads: 0..reads, ..Results::default() }, cancel }
    }

    pub fn finish(mut self) -> Results {
        // The records of two mates come mixed. The sort is stable.
        self.results.entries.sort_by_key(|entry| entry.read);
        self.results
    }
}

impl Collect for Collector<'_> {
    fn take(&mut self, read: usize, alignment: Option<fmidx::Alignment>, fields: &SamFields<'_>) {
        self.cancel.check();
        let (Some(alignment), Results { entries, sam, .. }) = (alignment, &mut self.results) else {
            return;
        };
        let start = sam.len();
        write_sam(fields, sam);
        entries.push(Entry { read, numbers: alignment.into(), line: start..sam.len() - 1 });
    }
}
