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

use anyhow::{Result, anyhow};
use fmidx_index::Index;
use fmidx_io::{BamEncoder, Batch, Buffer, InputContext, Reader};
use fmidx_mapper::{FragmentModel, Mapper};
use fmidx_record::Read;
use indicatif::ProgressBar;

use super::collector::Collector;
use super::config::Config;
use super::destinations::Content;
use super::intake::{BATCH_READS, Intake};
use super::ordered::{Ordered, Stopped, lock};
use super::outputs::{Encoder, Outputs};
use super::summary::{Tally, timed};

/// Where reads have many places, batches shrink to give about this much SAM. A worker can then park
/// its whole batch and carry on, instead of waiting for its turn with the most of it unwritten.
const BATCH_OUTPUT: usize = 2 << 20;

/// What a run leaves.
pub(super) struct Outcome {
    pub outputs: Outputs,
    pub tally: Tally,
    pub fragments: Option<FragmentModel>,
}

pub(super) fn run(
    config: &Config,
    index: &Index,
    header: Buffer,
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
