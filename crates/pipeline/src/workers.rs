//! The threads of a run.
//!
//! ```text
//! take a batch  ->  prepare, align, observe, format, compress  ->  write
//! supply.rs                        all at once                     in order
//! ```
//!
//! A worker does all of this for its own batch, so the reads and their records stay in one core's
//! cache.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::mpsc::channel;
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
use crate::intake::{BATCH_READS, Failure};
use crate::job::Job;
use crate::observers::{Observers, timed};
use crate::rna_outputs::Genes;
use crate::supply::Supply;
use crate::writing::encoder::{Buffers, Encoder};
use crate::writing::ordered::{Ordered, Spares, Stopped, Turn};
use crate::writing::records::RecordWriter;
use crate::writing::transcripts::TranscriptWriter;

/// Where reads have many places, batches shrink to give about this much output. A worker can then
/// post its whole batch and carry on, instead of waiting for its turn with the most of it unwritten.
const BATCH_OUTPUT: usize = 2 << 20;
/// A batch's output is sent on in pieces of this size, as one read may have millions of records.
const PIECE_LEN: usize = 1 << 20;
/// The workers that move the index into huge pages. More would queue for a lock in the kernel.
const PROMOTING_WORKERS: usize = 4;

/// What the workers share.
pub(crate) struct Shared<'a> {
    pub job: &'a Job,
    pub index: &'a WatchedIndex,
    pub learned: &'a Learned,
    pub supply: Supply,
    /// The single reads and pairs so far, with those of earlier lanes.
    pub fragments_taken: AtomicU64,
    /// Each worker takes a clone.
    pub adjuster: &'a Adjuster,
    pub genes: Option<&'a Genes>,
    pub sorter: Option<&'a Sorter>,
    pub ordered: Ordered,
    pub progress: &'a (dyn Fn() + Sync),
}

impl Shared<'_> {
    /// Runs a worker for each of `writers`, the first on this thread, until the reads run out.
    pub(crate) fn work_on_threads(&self, writers: &mut [&mut dyn RecordWriter]) -> Vec<Observers> {
        let Some((own, others)) = writers.split_first_mut() else { return Vec::new() };
        // Starting a thread takes the kernel's lock on the address space several times. If those that
        // have started were at work already, the others would queue for it far longer.
        let all_started = OnceLock::new();
        let (starting, started) = channel::<()>();
        thread::scope(|scope| {
            let threads = others.iter_mut().zip(1..).map_while(|(writer, number)| {
                let (starting, all_started) = (starting.clone(), &all_started);
                let work = move || {
                    self.work(number, *writer, || {
                        drop(starting);
                        all_started.wait();
                    })
                };
                let thread = thread::Builder::new().spawn_scoped(scope, work);
                thread.map_err(|error| self.ordered.fail(Error::Thread(error))).ok()
            });
            let threads: Vec<_> = threads.collect();
            drop(starting);
            _ = started.recv();
            all_started.get_or_init(|| ());
            let own = self.work(0, *own, || ());
            let others = threads.into_iter().map(|thread| {
                thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
            });
            [own].into_iter().chain(others).collect()
        })
    }

    fn work(
        &self,
        number: usize,
        writer: &mut dyn RecordWriter,
        wait_for_others: impl FnOnce(),
    ) -> Observers {
        let _guard = StopOnExit(self);
        let mut mapper = Mapper::new(self.index, &self.job.options.mapping);
        mapper.time_stages(self.job.time_records);
        let encoder = Encoder::new(self.job, self.index, self.sorter);
        let (buffers, observers) = (encoder.empty_buffers(), Observers::default());
        let mut adjuster = self.adjuster.clone();
        let spares = Spares::default();
        let transcripts = self.genes.and_then(Genes::transcript_writer);
        let mut worker = Worker {
            shared: self,
            writer,
            transcripts,
            encoder,
            buffers,
            spares,
            number,
            observers,
        };
        worker.observers.rna = self.genes.map(|genes| genes.counts.clone());
        wait_for_others();
        // If this stops early, the queue has the reason.
        let _ = worker.align_batches(&mut mapper, &mut adjuster);
        worker.observers.counts.adjusted = adjuster.counts();
        Observers { profile: mapper.profile().clone(), ..worker.observers }
    }
}

struct Worker<'a> {
    shared: &'a Shared<'a>,
    writer: &'a mut dyn RecordWriter,
    transcripts: Option<TranscriptWriter<'a>>,
    encoder: Encoder<'a>,
    buffers: Buffers,
    spares: Spares,
    /// Counted from 0.
    number: usize,
    observers: Observers,
}

impl Worker<'_> {
    fn align_batches(
        &mut self,
        mapper: &mut Mapper,
        adjuster: &mut Adjuster,
    ) -> Result<(), Stopped> {
        let Shared { job, index, learned, supply, ordered, progress, .. } = self.shared;
        let mut batch = Batch::default();
        let mut size = BATCH_READS;
        loop {
            let taken = supply.take(&mut batch, size, &mut self.observers.times);
            let stop = |Failure { batch, error }| ordered.fail_at(batch, error);
            let Some(position) = taken.map_err(stop)? else { return Ok(()) };
            self.shared.fragments_taken.fetch_add(batch.fragments() as u64, Relaxed);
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
                &mut prepared.clipping(index, &mut adjuster.before(&mut sink)),
            );
            sink.worker.writer.end_batch(&batch, reads, &mut sink.worker.buffers);
            if let Some(transcripts) = &mut sink.worker.transcripts {
                transcripts.flush(&batch, reads, &mut sink.worker.buffers);
            }
            sink.send(true);

            size = (BATCH_OUTPUT * reads.len() / sink.sent?.max(1)).min(BATCH_READS);
            if self.number < PROMOTING_WORKERS {
                index.promote_pages();
            }
            // The progress bar has a lock.
            if self.number == 0 {
                progress();
            }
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
        let Worker { shared, encoder, buffers, spares, observers, .. } = self.worker;
        let Ok(sent) = self.sent else { return };
        let len = buffers[0].len();
        let encoded = timed(&mut observers.times.compress, || encoder.encode(buffers));
        let submitted = encoded.map_err(|error| shared.ordered.fail(error)).and_then(|()| {
            if shared.sorter.is_some() && buffers.len() == 1 {
                // The sort has taken all, and the index is checked before any of that is written.
                return shared.ordered.check();
            }
            shared.index.check().map_err(|error| shared.ordered.fail(error))?;
            shared.ordered.submit(self.turn, ends_batch, buffers, spares)
        });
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
        let Worker { shared, writer, transcripts, buffers, observers, .. } = self.worker;
        observers.observe(record);
        // Reading the clock twice would add half to the cost of a record.
        let began = shared.job.time_records.then(Instant::now);
        writer.write(record, self.batch, self.reads, buffers);
        if let Some(transcripts) = transcripts {
            transcripts.write(record, self.batch, self.reads, buffers);
        }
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
        observers.leave_out(primary);
        writer.leave_out(primary, self.batch, self.reads[primary.read], buffers);
    }
}

/// Keeps the other workers from waiting for ever, for input or for the batch of one that panicked.
struct StopOnExit<'a>(&'a Shared<'a>);

impl Drop for StopOnExit<'_> {
    fn drop(&mut self) {
        if thread::panicking() {
            self.0.ordered.fail(Error::Panic);
        }
        self.0.supply.stop();
    }
}
