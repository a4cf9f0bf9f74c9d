//! The threads of a run.
//!
//! ```text
//! take a batch  ->  prepare, align, observe, format, compress  ->  write
//! supply.rs                        all at once                     in order
//! ```
//!
//! A worker does all of this for its own batch, so the reads and their records stay in one core's
//! cache.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::thread;
use std::time::Instant;

use fmidx_adjust::{AdjustedSink, Adjuster};
use fmidx_io::Batch;
use fmidx_mapper::{Junctions, Mapper, Profile, SplicedMapper};
use fmidx_options::Learned;
use fmidx_record::{Read, Record, Role, Sink};
use fmidx_sort::Sorter;

use crate::error::Error;
use crate::index_file::WatchedIndex;
use crate::intake::{BATCH_READS, Failure};
use crate::job::Job;
use crate::observers::{Observers, timed};
use crate::qc::Qc;
use crate::rna_outputs::Genes;
use crate::supply::Supply;
use crate::threads::{PROMOTING_WORKERS, on_threads};
use crate::writing::encoder::{Buffers, Encoder};
use crate::writing::ordered::{Ordered, Spares, Stopped, Turn};
use crate::writing::records::RecordWriter;
use crate::writing::transcripts::TranscriptWriter;

/// Where reads have many places, batches shrink to give about this much output. A worker can then
/// post its whole batch and carry on, instead of waiting for its turn with the most of it unwritten.
const BATCH_OUTPUT: usize = 2 << 20;
/// A batch's output is sent on in pieces of this size, as one read may have millions of records.
const PIECE_LEN: usize = 1 << 20;

/// What the workers share.
pub(crate) struct Shared<'a> {
    pub job: &'a Job,
    pub index: &'a WatchedIndex,
    pub learned: &'a Learned,
    /// For RNA, all that are known after the first pass.
    pub junctions: Option<&'a Junctions>,
    pub supply: Supply<'a>,
    /// The single reads and pairs so far, with those of earlier lanes.
    pub fragments_taken: &'a AtomicU64,
    /// Each worker takes a clone.
    pub adjuster: &'a Adjuster,
    pub genes: Option<&'a Genes>,
    pub sorter: Option<&'a Sorter>,
    /// If reads and records are to be counted for it.
    pub qc: Option<&'a Qc>,
    pub lane: usize,
    pub ordered: Ordered,
    pub progress: &'a (dyn Fn() + Sync),
}

impl Shared<'_> {
    /// Runs a worker for each of `writers`, the first on this thread, until the reads run out.
    pub(crate) fn work_on_threads(&self, writers: &mut [&mut dyn RecordWriter]) -> Vec<Observers> {
        on_threads(
            writers,
            |number, writer, wait_for_others| self.work(number, *writer, wait_for_others),
            |error| _ = self.ordered.fail(error),
        )
    }

    fn work(
        &self,
        number: usize,
        writer: &mut dyn RecordWriter,
        wait_for_others: impl FnOnce(),
    ) -> Observers {
        let _guards = (FailOnPanic(&self.ordered), self.supply.stop_on_exit());
        let mut mapper = AnyMapper::new(self);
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

enum AnyMapper<'a> {
    Dna(Box<Mapper<'a>>, &'a Learned),
    Rna(Box<SplicedMapper<'a>>, &'a Junctions),
}

impl<'a> AnyMapper<'a> {
    fn new(&Shared { job, index, learned, junctions, .. }: &Shared<'a>) -> Self {
        let mut mapper = match junctions {
            None => Self::Dna(Mapper::new(index, &job.options.mapping).into(), learned),
            Some(all) => Self::Rna(SplicedMapper::new(index, &job.options.mapping).into(), all),
        };
        match &mut mapper {
            Self::Dna(mapper, _) => mapper.time_stages(job.time_records),
            Self::Rna(mapper, _) => mapper.time_stages(job.time_records),
        }
        mapper
    }

    fn align(&mut self, reads: &[Read<'_>], paired: bool, seeds: &[u32], sink: &mut impl Sink) {
        match self {
            Self::Dna(mapper, learned) => mapper.align(reads, paired, &learned.sample, sink),
            Self::Rna(mapper, junctions) => {
                mapper.second_pass(reads, paired, junctions, seeds, sink)
            }
        }
    }

    fn profile(&self) -> &Profile {
        match self {
            Self::Dna(mapper, _) => mapper.profile(),
            Self::Rna(mapper, _) => mapper.profile(),
        }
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
        mapper: &mut AnyMapper,
        adjuster: &mut Adjuster,
    ) -> Result<(), Stopped> {
        let Shared { job, index, learned, supply, ordered, progress, .. } = self.shared;
        let (mut batch, mut seeds) = (Batch::default(), Vec::new());
        let mut size = BATCH_READS;
        loop {
            let taken = supply.take(&mut batch, &mut seeds, size, &mut self.observers.times);
            let stop = |Failure { batch, error }| ordered.fail_at(batch, error);
            let Some(position) = taken.map_err(stop)? else { return Ok(()) };
            self.shared.fragments_taken.fetch_add(batch.fragments() as u64, Relaxed);
            let (trimming, paired) = (job.options.trimming_in_mode(), batch.is_paired());
            let prepared = trimming.prepare(batch.reads(), paired, &learned.adapters);
            let reads = &prepared.reads;
            self.observers.counts.trimmed += prepared.trimmed;
            if let Shared { qc: Some(qc), lane, .. } = *self.shared {
                let Observers { qc: counter, times, .. } = &mut self.observers;
                timed(&mut times.qc, || {
                    qc.count_reads(job, lane, &batch, &prepared.tails, counter)
                });
            }

            self.encoder.fragment = position.first_fragment;
            let turn = Turn { batch: position.batch, piece: 0 };
            let mut sink = BatchSink { worker: self, batch: &batch, reads, turn, sent: Ok(0) };
            mapper.align(
                &prepared.inserts,
                paired,
                &seeds,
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
        if let Some(Qc { groups, .. }) = shared.qc {
            let (records, is_bisulfite) = (buffers[0].as_bytes(), shared.index.is_bisulfite());
            let count = || observers.qc.count_records(records, groups, is_bisulfite);
            timed(&mut observers.times.qc, count);
        }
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
        observers.observe(record, shared.index);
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

/// Keeps the other workers from waiting for ever for the batch of one that panicked.
struct FailOnPanic<'a>(&'a Ordered);

impl Drop for FailOnPanic<'_> {
    fn drop(&mut self) {
        if thread::panicking() {
            self.0.fail(Error::Panic);
        }
    }
}
