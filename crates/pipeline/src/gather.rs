//! Chunks that were aligned apart, put through the sort as if one run had aligned them.
//!
//! The sort sees the same records in the same order, so it breaks ties and marks duplicates alike.

use std::path::Path;
use std::sync::{Arc, Mutex};
use std::thread;

use fmidx_genes::Annotation;
use fmidx_index::Index;
use fmidx_io::{AlignedBam, Header, InputContext};
use fmidx_qc::{Counter, ReadGroups};
use fmidx_sort::Sorter;

use crate::error::Error;
use crate::job::Job;
use crate::lock::lock;
use crate::observers::Observers;
use crate::qc::{ReadsOfChunk, Recounter, find_chunks_reads};
use crate::rna_outputs::Genes;
use crate::run::Callbacks;
use crate::writing::outputs::Outputs;

/// Takes the job's sources for unsorted BAM files, and leaves their records for [`Outputs::merge`].
/// The job must be one that holds its records. Of the observers, only those of RNA and of quality
/// control see anything.
pub fn gather(
    job: &Job,
    index: &Index,
    outputs: &mut Outputs,
    mut header: Header<'_>,
    callbacks: Callbacks<'_>,
    reads_of_chunk: ReadsOfChunk<'_>,
) -> Result<Observers, Error> {
    let paths: Vec<&Path> = job.read_paths().map(|path| path.as_path()).collect();
    AlignedBam::check_chunks(&paths, index, &mut header)?;
    let read = |path| Annotation::read(path, index, callbacks.warn).map(Arc::new);
    let annotation = job.options.junction_files.annotation.as_deref().map(read).transpose()?;
    let rna = Genes::new(job, annotation.as_ref()).map(|genes| genes.counts);
    let sorter = outputs.begin(job, index, header, callbacks.warn)?.expect("records are held");
    let context = InputContext::new(job.threads, callbacks.warn);
    let qc = outputs.qc().filter(|_| job.qc.figures);
    let (groups, mut counter) = (qc.as_ref().map(|qc| &qc.groups), Counter::default());
    let mut chunks = Vec::new();
    for path in paths {
        let find = |groups| find_chunks_reads(path, index, groups, reads_of_chunk, &mut counter);
        chunks.push(Chunk { path, recounter: groups.map(find).transpose()?.flatten() });
    }
    let files = Mutex::new(Files { chunks: &chunks, open: None, fragments: 0 });
    let work = || {
        let mut own = Observers { rna: rna.clone(), ..Observers::default() };
        let result =
            push_all(&files, index, &context, &sorter, groups, &mut own, callbacks.progress);
        result.inspect_err(|_| *lock(&files) = Files::default()).map(|()| own)
    };
    let counted: Vec<_> = thread::scope(|scope| {
        let spawn = |_| thread::Builder::new().spawn_scoped(scope, work).map_err(Error::Thread);
        let threads: Vec<_> = (0..job.threads).map(spawn).collect();
        threads
            .into_iter()
            .map(|thread| thread?.join().map_err(|_| Error::Panic)?)
            .collect::<Result<_, _>>()
    })?;
    outputs.held = Some(sorter);
    let mut observed = Observers { rna, qc: counter, ..Observers::default() };
    counted.iter().for_each(|own| observed.add(own));
    observed.rna.iter().try_for_each(|rna| job.rna.write_tables(rna, index, outputs))?;
    Ok(observed)
}

struct Chunk<'a> {
    path: &'a Path,
    /// If its reads are to be counted from its records.
    recounter: Option<Recounter>,
}

#[derive(Default)]
struct Files<'a> {
    /// Those not yet opened.
    chunks: &'a [Chunk<'a>],
    open: Option<(&'a Chunk<'a>, AlignedBam)>,
    /// How many have been taken.
    fragments: u64,
}

/// Counts the records for quality control, if it is given their `groups`.
fn push_all(
    files: &Mutex<Files<'_>>,
    index: &Index,
    context: &InputContext,
    sorter: &Sorter,
    groups: Option<&ReadGroups>,
    Observers { rna, qc, .. }: &mut Observers,
    progress: &(dyn Fn(u64) + Sync),
) -> Result<(), Error> {
    let (mut records, mut feeder) = (Vec::new(), sorter.feeder());
    loop {
        let mut files = lock(files);
        let (chunk, mut bam) = match files.open.take() {
            Some(open) => open,
            None => match files.chunks.split_off_first() {
                Some(chunk) => (chunk, AlignedBam::open(chunk.path, index, context)?),
                None => return Ok(()),
            },
        };
        let Some(count) = bam.fill(&mut records)? else { continue };
        let first = files.fragments;
        (files.open, files.fragments) = (Some((chunk, bam)), first + count);
        drop(files);
        AlignedBam::check(&records, index, chunk.path)?;
        if let Some(groups) = groups {
            chunk.recounter.iter().for_each(|it| it.count_reads(&records, groups, qc));
            qc.count_records(&records, groups, index.is_bisulfite());
        }
        rna.iter_mut().for_each(|rna| rna.observe_bam(&records));
        feeder.push(first, &records)?;
        progress(context.bytes_read());
    }
}
