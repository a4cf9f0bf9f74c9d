//! Decompressed text, which several threads can hold parts of without copying it.

use std::ops::Range;
use std::sync::Arc;
use std::sync::mpsc::Sender;

use crate::reads::{RecordBounds, find_records};

/// A buffer, and the part of it that is text.
#[derive(Default)]
pub(super) struct Filled {
    pub buffer: Vec<u8>,
    pub range: Range<usize>,
    /// One unbroken series of FASTQ records within it, if they were looked for.
    records: Vec<RecordBounds>,
}

impl Filled {
    pub(super) fn new(mut buffer: Vec<u8>, range: Range<usize>, parse: bool) -> Self {
        let records = if parse { find_records(&mut buffer, range.clone()) } else { Vec::new() };
        Self { buffer, range, records }
    }
}

/// Gives its buffer back to be refilled once no thread holds any of its text.
struct Loan {
    filled: Filled,
    lender: Option<Sender<Vec<u8>>>,
}

impl Drop for Loan {
    fn drop(&mut self) {
        if let Some(lender) = &self.lender {
            drop(lender.send(std::mem::take(&mut self.filled.buffer)));
        }
    }
}

/// Some bytes of a shared buffer.
#[derive(Clone)]
pub(crate) struct Text {
    loan: Arc<Loan>,
    range: Range<usize>,
    /// The numbers of the buffer's records that lie wholly within `range`.
    records: Range<usize>,
}

impl Text {
    pub(super) fn lent(filled: Filled, lender: Option<Sender<Vec<u8>>>) -> Self {
        let (range, records) = (filled.range.clone(), 0..filled.records.len());
        Self { loan: Arc::new(Loan { filled, lender }), range, records }
    }

    pub(crate) fn new(bytes: Vec<u8>, parse: bool) -> Self {
        let len = bytes.len();
        Self::lent(Filled::new(bytes, 0..len, parse), None)
    }

    pub(crate) fn bytes(&self) -> &[u8] {
        &self.loan.filled.buffer[self.range.clone()]
    }

    /// Their positions count from the start of the buffer, as [`Text::start`] does.
    pub(crate) fn records(&self) -> &[RecordBounds] {
        &self.loan.filled.records[self.records.clone()]
    }

    /// Whether its buffer is one of the few that go round.
    pub(crate) fn is_lent(&self) -> bool {
        self.loan.lender.is_some()
    }

    pub(crate) fn start(&self) -> usize {
        self.range.start
    }

    /// Drops the first `len` bytes.
    pub(crate) fn advance(&mut self, len: usize) {
        self.range.start += len;
        self.records.start += self.records().partition_point(|r| r.start() < self.range.start);
    }

    /// Splits off the text up to the end of record number `count`, counted from 1.
    pub(crate) fn take_records(&mut self, count: usize) -> Self {
        let (end, next) = (self.records()[count - 1].end(), self.records.start + count);
        let mut taken = self.clone();
        (taken.range.end, taken.records.end) = (end, next);
        (self.range.start, self.records.start) = (end, next);
        taken
    }
}
