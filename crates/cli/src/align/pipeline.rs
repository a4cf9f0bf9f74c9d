//! The threads of a run.
//!
//! ```text
//! take a batch  ->  align, format, compress  ->  write
//! one at a time        all at once               in order
//! ```
//!
//! Every thread is a worker, and does all of this for its own batch. So the text of a read stays in
//! one core's cache from the `read` call to the `write` call, and is never handed over.

use std::collections::VecDeque;
use std::sync::Mutex;
use std::thread;
use std::time::Instant;

use anyhow::{Result, anyhow};
use fmidx_index::Index;
use fmidx_io::{BamEncoder, Batch, InputContext, InputError, Reader, Text, Trim};
use fmidx_mapper::{EARLY_LEARNING_PAIRS, FragmentModel, LEARNING_PAIRS, Mapper, Read};
use indicatif::ProgressBar;

use super::collector::Collector;
use super::config::Config;
use super::destinations::Content;
use super::ordered::{Ordered, Stopped, lock};
use super::outputs::{Encoder, Outputs};
use super::summary::{Tally, Times};

/// The reads in a batch. More mean fewer system calls; fewer keep input and output in the L2 cache.
const BATCH_READS: usize = 1024;
/// Where reads have many places, batches shrink to give about this much SAM. A worker can then park
/// its whole batch and carry on, instead of waiting for its turn with the most of it unwritten.
const BATCH_OUTPUT: usize = 2 << 20;
/// The most bases that are held to learn from. Only reads of thousands of bases come to it.
const MAX_LEARNING_BASES: usize = 16 << 20;

/// What a run leaves.
pub(super) struct Outcome {
    pub outputs: Outputs,
    pub tally: Tally,
    pub fragments: Option<FragmentModel>,
}

pub(super) fn run(
    config: &Config,
    index: &Index,
    header: Text,
    mut outputs: Outputs,
    context: &InputContext,
    progress: &ProgressBar,
) -> Result<Outcome> {
    let mut intake = Intake::new(Reader::new(&config.sources, config.reading, context));
    let mut tally = Tally::default();
    // Even the header waits for the first reads, so that a wrong input leaves no output at all.
    let fragments = intake.fragment_model(config, index, &mut tally.times)?;
    let bam = (config.destinations[0].content == Content::Bam).then(|| BamEncoder::new(index));
    outputs.write(&Encoder::new(&config.destinations, bam.as_ref()).header(header))?;

    let shared = Shared {
        config,
        index,
        bam: bam.as_ref(),
        fragments: fragments.as_ref(),
        intake: Mutex::new(intake),
        ordered: Ordered::new(outputs, config.threads),
        context,
        progress,
    };
    thread::scope(|scope| {
        let spawn = |_| thread::Builder::new().spawn_scoped(scope, || shared.work());
        let helpers = (1..config.threads).map(spawn).map_while(|helper| {
            let failed = |error| anyhow!("cannot start a thread: {error}; give a lower --threads");
            helper.map_err(|error| shared.ordered.fail(failed(error))).ok()
        });
        let helpers: Vec<_> = helpers.collect();
        tally.add(&shared.work());
        for helper in helpers {
            tally.add(&helper.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
        }
    });
    let (outputs, write_time) = shared.ordered.into_outputs()?;
    tally.times.write = write_time;
    tally.times.decompress = context.decompression_time();
    Ok(Outcome { outputs, tally, fragments })
}

/// Adds the time that `work` takes to `total`.
pub(super) fn timed<T>(total: &mut std::time::Duration, work: impl FnOnce() -> T) -> T {
    let began = Instant::now();
    let result = work();
    *total += began.elapsed();
    result
}

/// The reads, in numbered batches.
struct Intake {
    /// `None` after an error.
    reader: Option<Reader>,
    /// Batches that were read before the workers started.
    ahead: VecDeque<Batch>,
    taken: u64,
}

impl Intake {
    fn new(reader: Reader) -> Self {
        Self { reader: Some(reader), ahead: VecDeque::new(), taken: 0 }
    }

    fn read(&mut self, batch: &mut Batch, reads: usize) -> Result<bool, InputError> {
        let Some(reader) = &mut self.reader else { return Ok(false) };
        reader.fill(batch, reads).inspect_err(|_| self.reader = None)
    }

    /// Reads on until `pairs` are held, or something other than pairs comes.
    fn read_ahead(&mut self, pairs: usize) -> Result<(), InputError> {
        let bases =
            |batch: &Batch| -> usize { batch.reads(Trim::default()).map(|r| r.bases.len()).sum() };
        let mut held: usize = self.ahead.iter().map(Batch::len).sum();
        let mut held_bases: usize = self.ahead.iter().map(bases).sum();
        while held < 2 * pairs
            && held_bases < MAX_LEARNING_BASES
            && self.ahead.back().is_none_or(Batch::is_paired)
        {
            let mut batch = Batch::default();
            // Small enough to share out the head of the input, however slow each read is.
            if !self.read(&mut batch, BATCH_READS / 4)? {
                break;
            }
            held += batch.len();
            held_bases += bases(&batch);
            self.ahead.push_back(batch);
        }
        Ok(())
    }

    /// The first `pairs` of those that were read ahead.
    fn head(&self, pairs: usize, trim: Trim) -> Vec<Read<'_>> {
        let batches = self.ahead.iter().filter(|batch| batch.is_paired());
        batches.flat_map(|batch| batch.reads(trim)).take(2 * pairs).collect()
    }

    /// Reads the first batch, and as many more as it takes to learn. `None` if there are no pairs.
    fn fragment_model(
        &mut self,
        config: &Config,
        index: &Index,
        times: &mut Times,
    ) -> Result<Option<FragmentModel>, InputError> {
        timed(&mut times.read, || self.read_ahead(1))?;
        if !self.ahead.front().is_some_and(Batch::is_paired) {
            return Ok(None);
        } else if config.fragments.is_some() {
            return Ok(config.fragments.clone());
        }
        let mut mapper = Mapper::new(index, &config.mapping);
        timed(&mut times.read, || self.read_ahead(EARLY_LEARNING_PAIRS))?;
        let reads = self.head(EARLY_LEARNING_PAIRS, config.trim);
        if let Some(model) = timed(&mut times.learn, || mapper.learn_fragments_early(&reads)) {
            return Ok(Some(model));
        }
        timed(&mut times.read, || self.read_ahead(LEARNING_PAIRS))?;
        let reads = self.head(LEARNING_PAIRS, config.trim);
        Ok(Some(timed(&mut times.learn, || mapper.learn_fragments(&reads))))
    }

    /// Refills `batch`, and returns its number.
    fn take(&mut self, batch: &mut Batch, reads: usize) -> Result<Option<u64>, InputError> {
        if let Some(next) = self.ahead.pop_front() {
            *batch = next;
        } else if !self.read(batch, reads)? {
            return Ok(None);
        }
        self.taken += 1;
        Ok(Some(self.taken - 1))
    }
}

struct Shared<'a> {
    config: &'a Config,
    index: &'a Index,
    bam: Option<&'a BamEncoder<'a>>,
    fragments: Option<&'a FragmentModel>,
    intake: Mutex<Intake>,
    ordered: Ordered,
    context: &'a InputContext,
    progress: &'a ProgressBar,
}

impl Shared<'_> {
    fn work(&self) -> Tally {
        let _guard = StopOnPanic(&self.ordered);
        let mut mapper = Mapper::new(self.index, &self.config.mapping);
        let mut collector = Collector::new(self.config, self.index, self.bam, &self.ordered);
        // If this stops early, the queue has the reason.
        let _ = self.align_batches(&mut mapper, &mut collector);
        collector.tally.profile += mapper.profile();
        collector.tally
    }

    fn align_batches(&self, mapper: &mut Mapper, collector: &mut Collector) -> Result<(), Stopped> {
        let mut batch = Batch::default();
        let mut size = BATCH_READS;
        loop {
            let mut intake = lock(&self.intake);
            let taken = timed(&mut collector.tally.times.read, || intake.take(&mut batch, size));
            drop(intake);
            let Some(number) = taken.map_err(|error| self.ordered.fail(error.into()))? else {
                return Ok(());
            };
            let reads: Vec<Read> = batch.reads(self.config.trim).collect();
            let mut sink = collector.begin(number, &batch, &reads);
            match self.fragments.filter(|_| batch.is_paired()) {
                Some(model) => mapper.align_pairs(&reads, model, &mut sink),
                None => mapper.align_single(&reads, &mut sink),
            }
            let output = sink.finish()?;
            size = (BATCH_OUTPUT * reads.len() / output.max(1)).min(BATCH_READS);
            self.progress.set_position(self.context.bytes_read());
        }
    }
}

/// Keeps the other workers from waiting for ever for the batch of one that panicked.
struct StopOnPanic<'a>(&'a Ordered);

impl Drop for StopOnPanic<'_> {
    fn drop(&mut self) {
        if thread::panicking() {
            self.0.fail(anyhow!("a thread panicked"));
        }
    }
}
