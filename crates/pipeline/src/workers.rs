//! The threads of a run.
//!
//! ```text
//! take a batch  ->  align, format, compress  ->  write
//! one at a time        all at once               in order
//! ```
//!
//! Every thread is a worker, and does all of this for its own batch. So the text of a read stays in
//! one core's cache from the `read` call to the `write` call, and is never handed over.

use std::sync::Mutex;
use std::thread;
use std::time::Instant;

use fmidx_io::{Batch, Header, InputContext, Reader};
use fmidx_mapper::{Mapper, Misfit, Profile, Sample};
use fmidx_record::{Read, Record, Role, Sink};
use fmidx_sort::Sorter;

use crate::collector::Collect;
use crate::error::Error;
use crate::index_file::WatchedIndex;
use crate::intake::{BATCH_READS, Intake};
use crate::job::Job;
use crate::lock::lock;
use crate::times::{Times, timed};
use crate::writing::encoder::{Encoder, Parcel};
use crate::writing::ordered::{Ordered, Stopped, Turn};
use crate::writing::outputs::Outputs;

/// Where reads have many places, batches shrink to give about this much output. A worker can then
/// park its whole batch and carry on, instead of waiting for its turn with the most of it unwritten.
const BATCH_OUTPUT: usize = 2 << 20;
/// A batch's output is sent on in pieces of this size, as one read may have millions of records.
const PIECE_LEN: usize = 1 << 20;

/// How a run reaches its user.
#[derive(Clone, Copy)]
pub struct Surroundings<'a> {
    pub warn: fn(&str),
    /// Is told if the first reads seem not to be what the index is for.
    pub doubt: fn(Misfit),
    /// Is told how many bytes of the input files have been read.
    pub progress: &'a (dyn Fn(u64) + Sync),
}

/// What a run leaves.
pub struct Outcome {
    /// Still to be merged, if the job holds its records, and finished.
    pub outputs: Outputs,
    pub times: Times,
    pub profile: Profile,
    pub sample: Sample,
}

/// Aligns all the reads, on a thread for each of `collectors`. `header` starts the first output.
pub fn run(
    job: &Job,
    index: &WatchedIndex,
    (mut outputs, header): (Outputs, Header<'_>),
    mut collectors: Vec<&mut dyn Collect>,
    surroundings: Surroundings<'_>,
) -> Result<Outcome, Error> {
    let context = InputContext::new(job.threads, surroundings.warn);
    let (mut times, mut profile) = (Times::default(), Profile::default());
    let (mut header, mut sorter, mut taken, mut first_sample) = (Some(header), None, 0, None);
    let lanes = match job.sam.lanes.is_empty() {
        true => vec![&job.sources[..]],
        false => job.sources.chunks(1).collect(),
    };
    for (lane, sources) in lanes.into_iter().enumerate() {
        let mut reader = Reader::new(sources, job.reading, &context);
        reader.set_reference(index.shared());
        if let Some(header) = &mut header {
            header.add_inputs(&job.sources, &mut reader)?;
        }
        let mut intake = Intake::new(reader);
        // Even the header waits for the first reads, so that a wrong input leaves no output at all.
        let sample = intake.learn(job, index, &mut times)?;
        index.check()?;
        intake.misfit.into_iter().for_each(surroundings.doubt);
        if let Some(header) = header.take() {
            sorter = outputs.begin(job, index, header, surroundings.warn)?;
        }
        collectors.iter_mut().for_each(|collector| collector.begin_lane(lane));
        let shared = Shared {
            job,
            index,
            sample: &sample,
            intake: Mutex::new((intake, taken)),
            sorter: sorter.as_ref(),
            ordered: Ordered::new(outputs, job.threads),
            progress: &|| (surroundings.progress)(context.bytes_read()),
        };
        for (worker_times, worker_profile) in shared.work_on_threads(&mut collectors) {
            times.add(&worker_times);
            profile += &worker_profile;
        }
        taken = lock(&shared.intake).1;
        let write_time;
        (outputs, write_time) = shared.ordered.into_outputs()?;
        times.write += write_time;
        first_sample = first_sample.or(Some(sample));
    }
    outputs.held = sorter;
    times.decompress = context.decompression_time();
    Ok(Outcome { outputs, times, profile, sample: first_sample.unwrap_or_default() })
}

struct Shared<'a> {
    job: &'a Job,
    index: &'a WatchedIndex,
    sample: &'a Sample,
    /// With the number of fragments that have been taken.
    intake: Mutex<(Intake, u64)>,
    sorter: Option<&'a Sorter>,
    ordered: Ordered,
    progress: &'a (dyn Fn() + Sync),
}

impl Shared<'_> {
    fn work_on_threads(&self, collectors: &mut [&mut dyn Collect]) -> Vec<(Times, Profile)> {
        let Some((own, others)) = collectors.split_first_mut() else { return Vec::new() };
        thread::scope(|scope| {
            let helpers = others.iter_mut().map_while(|collector| {
                let helper = thread::Builder::new().spawn_scoped(scope, || self.work(*collector));
                helper.map_err(|error| self.ordered.fail(Error::Thread(error))).ok()
            });
            let helpers: Vec<_> = helpers.collect();
            let own = self.work(*own);
            let others = helpers.into_iter().map(|helper| {
                helper.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
            });
            [own].into_iter().chain(others).collect()
        })
    }

    fn work(&self, collector: &mut dyn Collect) -> (Times, Profile) {
        let _guard = StopOnPanic(&self.ordered);
        let mut mapper = Mapper::new(self.index, &self.job.mapping);
        mapper.time_stages(self.job.time_records);
        let encoder = Encoder::new(self.job, self.index, self.sorter);
        let (parcel, times) = (encoder.empty_parcel(), Times::default());
        let mut worker = Worker { shared: self, collector, encoder, parcel, times };
        // If this stops early, the queue has the reason.
        let _ = worker.align_batches(&mut mapper);
        (worker.times, mapper.profile().clone())
    }
}

struct Worker<'a> {
    shared: &'a Shared<'a>,
    collector: &'a mut dyn Collect,
    encoder: Encoder<'a>,
    parcel: Parcel,
    times: Times,
}

impl Worker<'_> {
    fn align_batches(&mut self, mapper: &mut Mapper) -> Result<(), Stopped> {
        let Shared { job, sample, intake, ordered, progress, .. } = self.shared;
        let mut batch = Batch::default();
        let mut size = BATCH_READS;
        loop {
            let mut intake = lock(intake);
            let taken = timed(&mut self.times.read, || intake.0.take(&mut batch, size));
            self.encoder.fragment = intake.1;
            intake.1 += (batch.len() / if batch.is_paired() { 2 } else { 1 }) as u64;
            drop(intake);
            let Some(number) = taken.map_err(|error| ordered.fail(error.into()))? else {
                return Ok(());
            };
            let mut reads: Vec<Read> = batch.reads(job.trim).collect();
            self.collector.trim(&mut reads);
            let turn = Turn { batch: number, piece: 0 };
            let mut sink =
                BatchSink { worker: self, batch: &batch, reads: &reads, turn, sent: Ok(0) };
            mapper.align(&reads, batch.is_paired(), sample, &mut sink);
            sink.worker.collector.end_batch(&batch, &reads, &mut sink.worker.parcel);
            sink.send(true);
            size = (BATCH_OUTPUT * reads.len() / sink.sent?.max(1)).min(BATCH_READS);
            self.shared.index.mend_pages();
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
        let Worker { shared, encoder, parcel, times, .. } = self.worker;
        let Ok(sent) = self.sent else { return };
        let len = parcel[0].len();
        let encoded = timed(&mut times.compress, || encoder.encode(parcel));
        let sound =
            encoded.and_then(|()| shared.index.check()).map_err(|error| shared.ordered.fail(error));
        let submitted = sound.and_then(|()| shared.ordered.submit(self.turn, ends_batch, parcel));
        self.sent = submitted.map(|()| sent + len);
        self.turn = self.turn.next(ends_batch);
    }
}

impl Sink for BatchSink<'_, '_> {
    // Kept out of the mapper's loops, which call it from many places.
    #[inline(never)]
    fn record(&mut self, record: &Record<'_>) {
        if self.sent.is_err() {
            return;
        }
        let Worker { shared, collector, parcel, times, .. } = self.worker;
        // Reading the clock twice would add half to the cost of a record.
        let began = shared.job.time_records.then(Instant::now);
        collector.record(record, self.batch, self.reads, parcel);
        if let Some(began) = began {
            times.format += began.elapsed();
        }
        // Duplicates are judged by both mates' primary records, so those stay together.
        let mate_follows = || {
            record.role == Role::Primary && record.mate.is_some() && record.read.is_multiple_of(2)
        };
        if parcel[0].len() >= PIECE_LEN && !mate_follows() {
            self.send(false);
        }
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
