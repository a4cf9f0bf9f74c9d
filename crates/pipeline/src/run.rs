//! A run from its first read to its last: learn from the head of the input, then align all of it.

use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::thread;

use fmidx_adjust::Adjuster;
use fmidx_io::{Header, InputContext, Reader, Source};
use fmidx_mapper::{Junctions, WrongConversion};
use fmidx_options::{Known, Learned};
use fmidx_sort::Sorter;

use crate::allocator::suit_malloc_to;
use crate::error::Error;
use crate::index_file::WatchedIndex;
use crate::intake::Intake;
use crate::job::Job;
use crate::lock::lock;
use crate::observers::{Observers, timed};
use crate::passes::{FirstPass, Store};
use crate::rna_outputs::Genes;
use crate::supply::Supply;
use crate::workers::Shared;
use crate::writing::ordered::Ordered;
use crate::writing::outputs::Outputs;
use crate::writing::records::RecordWriter;

/// How a run tells its command what is going on.
#[derive(Clone, Copy)]
pub struct Callbacks<'a> {
    pub warn: fn(&str),
    /// The first reads are not bisulfite-converted in the way that the index and options expect.
    pub wrong_conversion: fn(WrongConversion),
    /// Is told how many bytes of the input files have been read. Each pass over RNA counts for
    /// half of them.
    pub progress: &'a (dyn Fn(u64) + Sync),
}

pub struct Outcome {
    /// Still to be merged, if the job holds its records, and finished.
    pub outputs: Outputs,
    /// The sum of all workers' observers.
    pub observed: Observers,
    /// What was learned from the first reads of the first lane.
    pub learned: Learned,
    /// The bytes of the temporary files that held reads between the passes over RNA.
    pub reads_on_disk: u64,
}

/// Aligns all the reads, on a thread for each of `writers`. `header` starts the first output.
pub fn run(
    job: &Job,
    index: &WatchedIndex,
    mut outputs: Outputs,
    mut header: Header<'_>,
    writers: &mut [impl RecordWriter],
    callbacks: Callbacks<'_>,
) -> Result<Outcome, Error> {
    suit_malloc_to(job.threads);
    let mut run = Run {
        job,
        index,
        callbacks,
        context: &InputContext::new(job.threads, callbacks.warn),
        lanes: match job.options.sam.lanes.is_empty() {
            true => vec![&job.sources[..]],
            false => job.sources.chunks(1).collect(),
        },
        writers: writers.iter_mut().map(|writer| writer as _).collect(),
        adjuster: Adjuster::new(&job.options.adjustments, index, callbacks.warn)?,
        genes: None,
        sorter: None,
        fragments_taken: 0.into(),
        observed: Observers::default(),
    };
    // Even the header waits for the first reads, so that a wrong input leaves no output at all.
    let (first_lane, known) = run.open_inputs(&mut header)?;
    run.sorter = outputs.begin(job, index, header, callbacks.warn)?;
    run.genes = Genes::new(job, known.as_ref().and_then(|known| known.annotation.as_ref()));
    if let Some(genes) = &run.genes {
        genes.begin(job, &mut outputs)?;
        run.observed.rna = Some(genes.counts.clone());
    }
    let learned = first_lane.learned.clone();
    let (mut outputs, reads_on_disk) = match &known {
        None => (run.in_one_pass(first_lane, outputs)?, 0),
        Some(known) => run.in_two_passes(first_lane, known, outputs)?,
    };

    let Run { mut observed, context, writers, sorter, .. } = run;
    outputs.held = sorter;
    observed.rna.iter().try_for_each(|counts| job.rna.write_tables(counts, index, &mut outputs))?;
    for calls in writers.iter().filter_map(|writer| writer.methylation()) {
        *observed.counts.methylation.get_or_insert_default() += calls;
    }
    observed.times.add_input(context);
    observed.times.write = outputs.write_time;
    observed.times.order = observed.times.order.saturating_sub(outputs.write_time);
    Ok(Outcome { outputs, observed, learned, reads_on_disk })
}

struct Run<'a> {
    job: &'a Job,
    index: &'a WatchedIndex,
    callbacks: Callbacks<'a>,
    context: &'a InputContext,
    /// The files of each. A lane has its own read group, and is learned from on its own.
    lanes: Vec<&'a [Source]>,
    writers: Vec<&'a mut dyn RecordWriter>,
    adjuster: Adjuster,
    genes: Option<Genes>,
    sorter: Option<Sorter>,
    /// The single reads and pairs so far, in all lanes.
    fragments_taken: AtomicU64,
    observed: Observers,
}

/// A lane whose first reads have been learned from.
struct OpenLane {
    intake: Intake,
    learned: Learned,
}

impl Run<'_> {
    /// Opens the first lane, while for RNA another thread reads the annotation.
    fn open_inputs(&mut self, header: &mut Header<'_>) -> Result<(OpenLane, Option<Known>), Error> {
        let (options, index, warn) = (&self.job.options, self.index, self.callbacks.warn);
        thread::scope(|scope| {
            let read = || options.junction_files.read(index, warn);
            let reading =
                options.is_rna().then(|| thread::Builder::new().spawn_scoped(scope, read));
            let reading = reading.transpose().map_err(Error::Thread)?;
            let lane = self.open(0, Some(header))?;
            let known =
                reading.map(|thread| thread.join().map_err(|_| Error::Panic)).transpose()?;
            Ok((lane, known.transpose()?))
        })
    }

    fn open(&mut self, lane: usize, header: Option<&mut Header<'_>>) -> Result<OpenLane, Error> {
        let mut reader = Reader::new(self.lanes[lane], self.job.reading, self.context);
        reader.set_reference(self.index.shared());
        if let Some(header) = header {
            header.add_inputs(&self.job.sources, &mut reader)?;
        }
        let mut intake = Intake::new(reader, self.fragments_taken.load(Relaxed));
        let learned = intake.learn(&self.job.options, self.index, &mut self.observed.times)?;
        self.index.check()?;
        self.observed.counts.is_wrongly_converted |= intake.wrong_conversion.is_some();
        intake.wrong_conversion.into_iter().for_each(self.callbacks.wrong_conversion);
        Ok(OpenLane { intake, learned })
    }

    fn in_one_pass(&mut self, first: OpenLane, mut outputs: Outputs) -> Result<Outputs, Error> {
        let (context, progress, mut first) = (self.context, self.callbacks.progress, Some(first));
        for lane in 0..self.lanes.len() {
            let OpenLane { intake, learned } =
                first.take().map_or_else(|| self.open(lane, None), Ok)?;
            let supply = Supply::new(intake, self.job.threads, context)?;
            let progress = &|_| progress(context.bytes_read());
            outputs = self.align(lane, &learned, None, supply, progress, outputs)?;
        }
        Ok(outputs)
    }

    /// Also returns the bytes of the reads that went to temporary files.
    fn in_two_passes(
        &mut self,
        first: OpenLane,
        known: &Known,
        mut outputs: Outputs,
    ) -> Result<(Outputs, u64), Error> {
        let (job, index, context) = (self.job, self.index, self.context);
        let (progress, mut first) = (self.callbacks.progress, Some(first));
        let store = Store::new(job, job.finishing.room(job, index, outputs.folder()));
        let (found, mut kept) = (Mutex::new(None), Vec::new());
        for lane in 0..self.lanes.len() {
            let OpenLane { intake, learned } =
                first.take().map_or_else(|| self.open(lane, None), Ok)?;
            let pass = FirstPass {
                job,
                index,
                learned: &learned,
                junctions: &known.junctions,
                found: &found,
                supply: Supply::new(intake, job.threads, context)?,
                fragments_taken: &self.fragments_taken,
                progress: &|| progress(context.bytes_read() / 2),
            };
            let batches = pass.run(&store, &mut self.observed)?;
            drop(pass);
            kept.push((learned, batches));
        }

        let found = lock(&found).take().unwrap_or_default();
        let add_found = || known.junctions.with(index, &found);
        let junctions = timed(&mut self.observed.times.junctions, add_found);
        let (half, all) = (context.bytes_read() / 2, self.fragments_taken.swap(0, Relaxed));
        for (lane, (learned, batches)) in kept.into_iter().enumerate() {
            let progress = &|done| progress(half + (half as f64 * done as f64 / all as f64) as u64);
            let supply = Supply::Kept(batches);
            outputs = self.align(lane, &learned, Some(&junctions), supply, progress, outputs)?;
        }
        Ok((outputs, store.close()))
    }

    /// Aligns one lane, and writes or holds its records. `progress` is told how many single reads
    /// and pairs of all lanes have been taken.
    fn align(
        &mut self,
        lane: usize,
        learned: &Learned,
        junctions: Option<&Junctions>,
        supply: Supply<'_>,
        progress: &(dyn Fn(u64) + Sync),
        outputs: Outputs,
    ) -> Result<Outputs, Error> {
        let Self { job, index, writers, fragments_taken, observed, .. } = self;
        writers.iter_mut().for_each(|writer| writer.begin_lane(lane));
        let qc = outputs.qc().filter(|_| job.qc.figures);
        let shared = Shared {
            job,
            index,
            learned,
            junctions,
            supply,
            adjuster: &self.adjuster,
            genes: self.genes.as_ref(),
            sorter: self.sorter.as_ref(),
            qc: qc.as_deref(),
            lane,
            ordered: Ordered::new(outputs),
            fragments_taken,
            progress: &|| progress(fragments_taken.load(Relaxed)),
        };
        shared.work_on_threads(writers).iter().for_each(|worker| observed.add(worker));
        shared.supply.add_times(&mut observed.times);
        observed.times.order += shared.ordered.time_held();
        let outputs = shared.ordered.into_outputs()?;
        index.check()?;
        Ok(outputs)
    }
}
