//! The threads of a run.
//!
//! ```text
//! take a batch  ->  prepare, align, observe, format, compress  ->  write
//! one at a time                    all at once                     in order
//! ```
//!
//! Every thread is a worker, and does all of this for its own batch. So the text of a read stays in
//! one core's cache from the `read` call to the `write` call, and is never handed over.

use std::sync::Mutex;
use std::thread;
use std::time::Instant;

use fmidx_adjust::{AdjustedSink, Adjuster};
use fmidx_io::Batch;
use fmidx_mapper::Mapper;
use fmidx_options::Learned;
use fmidx_record::{Read, Record, Role, Sink};
use fmidx_sort::Sorter;

use crate::error::Error;
use crate::index_file::WatchedIndex;
use crate::intake::{BATCH_READS, Intake};
use crate::job::Job;
use crate::lock::lock;
use crate::observers::{Observers, timed};
use crate::writing::encoder::{Buffers, Encoder};
use crate::writing::ordered::{Ordered, Stopped, Turn};
use crate::writing::records::RecordWriter;

/// Where reads have many places, batches shrink to give about this much output. A worker can then
/// park its whole batch and carry on, instead of waiting for its turn with the most of it unwritten.
const BATCH_OUTPUT: usize = 2 << 20;
/// A batch's output is sent on in pieces of this size, as one read may have millions of records.
const PIECE_LEN: usize = 1 << 20;

/// What the workers share.
pub(crate) struct Shared<'a> {
    pub job: &'a Job,
    pub index: &'a WatchedIndex,
    pub learned: &'a Learned,
    pub intake: Mutex<Intake>,
    /// Each worker takes a clone.
    pub adjuster: &'a Adjuster,
    pub sorter: Option<&'a Sorter>,
    pub ordered: Ordered,
    pub progress: &'a (dyn Fn() + Sync),
}

impl Shared<'_> {
    /// Runs a worker for each of `writers`, the first on this thread, until the reads run out.
    pub(crate) fn work_on_threads(&self, writers: &mut [&mut dyn RecordWriter]) -> Vec<Observers> {
        let Some((own, others)) = writers.split_first_mut() else { return Vec::new() };
        thread::scope(|scope| {
            let threads = others.iter_mut().map_while(|writer| {
                let thread = thread::Builder::new().spawn_scoped(scope, || self.work(*writer));
                thread.map_err(|error| self.ordered.fail(Error::Thread(error))).ok()
            });
            let threads: Vec<_> = threads.collect();
            let own = self.work(*own);
            let others = threads.into_iter().map(|thread| {
                thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
            });
            [own].into_iter().chain(others).collect()
        })
    }

    fn work(&self, writer: &mut dyn RecordWriter) -> Observers {
        let _guard = StopOnPanic(&self.ordered);
        let mut mapper = Mapper::new(self.index, &self.job.options.mapping);
        mapper.time_stages(self.job.time_records);
        let encoder = Encoder::new(self.job, self.index, self.sorter);
        let (buffers, observers) = (encoder.empty_buffers(), Observers::default());
        let mut worker = Worker { shared: self, writer, encoder, buffers, observers };
        let mut adjuster = self.adjuster.clone();
        // If this stops early, the queue has the reason.
        let _ = worker.align_batches(&mut mapper, &mut adjuster);
        worker.observers.counts.adjusted = adjuster.counts();
        Observers { profile: mapper.profile().clone(), ..worker.observers }
    }
}

struct Worker<'a> {
    shared: &'a Shared<'a>,
    writer: &'a mut dyn RecordWriter,
    encoder: Encoder<'a>,
    buffers: Buffers,
    observers: Observers,
}

impl Worker<'_> {
    fn align_batches(
        &mut self,
        mapper: &mut Mapper,
        adjuster: &mut Adjuster,
    ) -> Result<(), Stopped> {
        let Shared { job, learned, intake, ordered, progress, .. } = self.shared;
        let mut batch = Batch::default();
        let mut size = BATCH_READS;
        loop {
            let mut intake = lock(intake);
            let taken = timed(&mut self.observers.times.read, || intake.take(&mut batch, size));
            drop(intake);
            let Some(position) = taken.map_err(|error| ordered.fail(error.into()))? else {
                return Ok(());
            };
            let (trimming, paired) = (job.options.trimming_in_mode(), batch.is_paired());
            let prepared = trimming.prepare(batch.reads(), paired, &learned.adapters);
            let reads = &prepared.reads;
            self.observers.counts.trimmed += prepared.trimmed;

            self.encoder.fragment = position.first_fragment;
            let turn = Turn { batch: position.batch, piece: 0 };
            let mut sink = BatchSink { worker: self, batch: &batch, reads, turn, sent: Ok(0) };
            mapper.align(
                &prepared.inserts,
                paired,
                &learned.sample,
                &mut prepared.clipping(&mut adjuster.before(&mut sink)),
            );
            sink.worker.writer.end_batch(&batch, reads, &mut sink.worker.buffers);
            sink.send(true);

            size = (BATCH_OUTPUT * reads.len() / sink.sent?.max(1)).min(BATCH_READS);
            self.shared.index.promote_pages();
            progress();
        }
    }
}

/// Takes one batch's records from the mapper to the queue.
struct BatchSink<'a, 'b> {
    worker: &'b mut Worker<'a>,
    batch: &'b Batch,
    reads: &'b [Read<'b>],
    turn: Turn,
    /// The bytes of alignments sent on so far, before compression.
    sent: Result<usize, Stopped>,
}

impl BatchSink<'_, '_> {
    #[cold]
    fn send(&mut self, ends_batch: bool) {
        let Worker { shared, encoder, buffers, observers, .. } = self.worker;
        let Ok(sent) = self.sent else { return };
        let len = buffers[0].len();
        let encoded = timed(&mut observers.times.compress, || encoder.encode(buffers));
        let checked =
            encoded.and_then(|()| shared.index.check()).map_err(|error| shared.ordered.fail(error));
        let submitted =
            checked.and_then(|()| shared.ordered.submit(self.turn, ends_batch, buffers));
        self.sent = submitted.map(|()| sent + len);
        self.turn = self.turn.next(ends_batch);
    }
}

impl Sink for BatchSink<'_, '_> {
    #[inline(never)]
    fn record(&mut self, record: &Record<'_>) {
        if self.sent.is_err() {
            return;
        }
        let Worker { shared, writer, buffers, observers, .. } = self.worker;
        observers.observe(record);
        // Reading the clock twice would add half to the cost of a record.
        let began = shared.job.time_records.then(Instant::now);
        writer.write(record, self.batch, self.reads, buffers);
        if let Some(began) = began {
            observers.times.format += began.elapsed();
        }
        // Duplicates are judged by both mates' primary records, so those stay together.
        let mate_follows = || {
            record.role == Role::Primary && record.mate.is_some() && record.read.is_multiple_of(2)
        };
        if buffers[0].len() >= PIECE_LEN && !mate_follows() {
            self.send(false);
        }
    }
}

impl AdjustedSink for BatchSink<'_, '_> {
    fn leave_out(&mut self, primary: &Record<'_>) {
        let Worker { writer, buffers, observers, .. } = self.worker;
        observers.observe(primary);
        writer.leave_out(primary, self.batch, self.reads[primary.read], buffers);
    }
}

/// Keeps the other workers from waiting for ever for the batch of one that panicked.
struct StopOnPanic<'a>(&'a Ordered);

impl Drop for StopOnPanic<'_> {
    fn drop(&mut self) {
        if thread::panicking() {
            self.0.fail(Error::Panic);
        }
    }
}
