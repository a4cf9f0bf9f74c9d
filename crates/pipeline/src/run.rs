//! A run from its first read to its last: learn from the head of the input, then align all of it.

use std::sync::Arc;

use fmidx_adjust::Adjuster;
use fmidx_genes::Annotation;
use fmidx_io::{Header, InputContext, Reader};
use fmidx_mapper::WrongConversion;
use fmidx_options::Learned;

use crate::allocator::suit_malloc_to;
use crate::error::Error;
use crate::index_file::WatchedIndex;
use crate::intake::Intake;
use crate::job::Job;
use crate::observers::Observers;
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
    /// Is told how many bytes of the input files have been read.
    pub progress: &'a (dyn Fn(u64) + Sync),
}

pub struct Outcome {
    /// Still to be merged, if the job holds its records, and finished.
    pub outputs: Outputs,
    /// The sum of all workers' observers.
    pub observed: Observers,
    /// What was learned from the first reads of the first lane.
    pub learned: Learned,
}

/// Aligns all the reads, on a thread for each of `writers`. `header` starts the first output.
pub fn run(
    job: &Job,
    index: &WatchedIndex,
    mut outputs: Outputs,
    header: Header<'_>,
    writers: &mut [impl RecordWriter],
    callbacks: Callbacks<'_>,
) -> Result<Outcome, Error> {
    suit_malloc_to(job.threads);
    let mut writers: Vec<&mut dyn RecordWriter> = writers.iter_mut().map(|w| w as _).collect();
    let context = InputContext::new(job.threads, callbacks.warn);
    let adjuster = Adjuster::new(&job.options.adjustments, index, callbacks.warn)?;
    let read_genes = |path| Annotation::read(path, index, callbacks.warn).map(Arc::new);
    let annotation =
        job.options.junction_files.annotation.as_deref().map(read_genes).transpose()?;
    let genes = Genes::new(job, annotation.as_ref());
    let rna = genes.as_ref().map(|genes| genes.counts.clone());
    let mut observed = Observers { rna, ..Observers::default() };
    let (mut header, mut sorter, mut first_learned) = (Some(header), None, None);
    let mut fragments_taken = 0;
    let lanes = match job.options.sam.lanes.is_empty() {
        true => vec![&job.sources[..]],
        false => job.sources.chunks(1).collect(),
    };
    for (lane, sources) in lanes.into_iter().enumerate() {
        let mut reader = Reader::new(sources, job.reading, &context);
        reader.set_reference(index.shared());
        if let Some(header) = &mut header {
            header.add_inputs(&job.sources, &mut reader)?;
        }
        let mut intake = Intake::new(reader, fragments_taken);
        // Even the header waits for the first reads, so that a wrong input leaves no output at all.
        let learned = intake.learn(&job.options, index, &mut observed.times)?;
        index.check()?;
        intake.wrong_conversion.into_iter().for_each(callbacks.wrong_conversion);
        if let Some(header) = header.take() {
            sorter = outputs.begin(job, index, header, callbacks.warn)?;
            genes.iter().try_for_each(|genes| genes.begin(job, &mut outputs))?;
        }

        writers.iter_mut().for_each(|writer| writer.begin_lane(lane));
        let shared = Shared {
            job,
            index,
            learned: &learned,
            supply: Supply::new(intake, job.threads, &context)?,
            adjuster: &adjuster,
            genes: genes.as_ref(),
            sorter: sorter.as_ref(),
            ordered: Ordered::new(outputs),
            fragments_taken: fragments_taken.into(),
            progress: &|| (callbacks.progress)(context.bytes_read()),
        };
        shared.work_on_threads(&mut writers).iter().for_each(|worker| observed.add(worker));
        fragments_taken = shared.fragments_taken.into_inner();
        shared.supply.add_times(&mut observed.times);
        observed.times.order += shared.ordered.time_held();
        outputs = shared.ordered.into_outputs()?;
        index.check()?;
        first_learned.get_or_insert(learned);
    }
    outputs.held = sorter;
    observed.rna.iter().try_for_each(|counts| job.rna.write_tables(counts, index, &mut outputs))?;
    for calls in writers.iter().filter_map(|writer| writer.methylation()) {
        *observed.counts.methylation.get_or_insert_default() += calls;
    }
    observed.times.add_input(&context);
    observed.times.write = outputs.write_time;
    observed.times.order = observed.times.order.saturating_sub(outputs.write_time);
    Ok(Outcome { outputs, observed, learned: first_learned.unwrap_or_default() })
}
