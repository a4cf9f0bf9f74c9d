//! Chunks that were aligned apart, put through the sort as if one run had aligned them.
//!
//! The sort sees the same records in the same order, so it breaks ties and marks duplicates alike.

use std::path::Path;
use std::sync::{Arc, Mutex};
use std::thread;

use fmidx_genes::{Annotation, RnaCounts};
use fmidx_index::Index;
use fmidx_io::{AlignedBam, Header, InputContext};
use fmidx_sort::Sorter;

use crate::error::Error;
use crate::job::Job;
use crate::lock::lock;
use crate::rna_outputs::Genes;
use crate::run::Callbacks;
use crate::writing::outputs::Outputs;

/// Takes the job's sources for unsorted BAM files, and leaves their records for [`Outputs::merge`].
/// The job must be one that holds its records. If it is of RNA, they are counted as such.
pub fn gather(
    job: &Job,
    index: &Index,
    outputs: &mut Outputs,
    mut header: Header<'_>,
    callbacks: Callbacks<'_>,
) -> Result<Option<RnaCounts>, Error> {
    let mut paths: Vec<&Path> = job.read_paths().map(|path| path.as_path()).collect();
    AlignedBam::check_chunks(&paths, index, &mut header)?;
    let read = |path| Annotation::read(path, index, callbacks.warn).map(Arc::new);
    let annotation = job.options.junction_files.annotation.as_deref().map(read).transpose()?;
    let mut rna = Genes::new(job, annotation.as_ref()).map(|genes| genes.counts);
    let sorter = outputs.begin(job, index, header, callbacks.warn)?.expect("records are held");
    let context = InputContext::new(job.threads, callbacks.warn);
    paths.reverse();
    let files = Mutex::new(Files { paths, open: None, fragments: 0 });
    let work = || {
        let mut rna = rna.clone();
        let result = push_all(&files, index, &context, &sorter, &mut rna, callbacks.progress);
        result.inspect_err(|_| *lock(&files) = Files::default()).map(|()| rna)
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
    if let Some(rna) = &mut rna {
        counted.iter().flatten().for_each(|counts| rna.add(counts));
        job.rna.write_tables(rna, index, outputs)?;
    }
    Ok(rna)
}

#[derive(Default)]
struct Files<'a> {
    /// The next one last.
    paths: Vec<&'a Path>,
    open: Option<(&'a Path, AlignedBam)>,
    /// How many have been taken.
    fragments: u64,
}

fn push_all(
    files: &Mutex<Files<'_>>,
    index: &Index,
    context: &InputContext,
    sorter: &Sorter,
    rna: &mut Option<RnaCounts>,
    progress: &(dyn Fn(u64) + Sync),
) -> Result<(), Error> {
    let (mut records, mut feeder) = (Vec::new(), sorter.feeder());
    loop {
        let mut files = lock(files);
        let (path, mut bam) = match files.open.take() {
            Some(open) => open,
            None => match files.paths.pop() {
                Some(path) => (path, AlignedBam::open(path, index, context)?),
                None => return Ok(()),
            },
        };
        let Some(count) = bam.fill(&mut records)? else { continue };
        let first = files.fragments;
        (files.open, files.fragments) = (Some((path, bam)), first + count);
        drop(files);
        AlignedBam::check(&records, index, path)?;
        rna.iter_mut().for_each(|rna| rna.observe_bam(&records));
        feeder.push(first, &records)?;
        progress(context.bytes_read());
    }
}
