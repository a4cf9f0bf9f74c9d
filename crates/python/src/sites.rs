//! Every site of many patterns, as columns of numbers.

use fmidx::internal::{CHUNK_READS, Collect, Survey};
use fmidx::{Read, Strand};
use fmidx_record::fields::SamFields;
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyTuple};
use rayon::prelude::*;

use crate::aligner::Aligner;
use crate::errors::value_error;
use crate::job::{self, Cancel};
use crate::reads;

/// The most sites that Python is handed at a time, between which it may notice Ctrl-C.
const PIECE: usize = 1 << 16;

/// The pattern's place in its chunk, the contig's number, start, end, 1 for the reverse strand,
/// and the edits. Sites are sorted by these, first to last.
type Site = [u32; 6];

struct Collector<'a> {
    sites: Vec<Site>,
    cancel: &'a Cancel,
}

impl Collect for Collector<'_> {
    fn take(&mut self, read: usize, alignment: Option<fmidx::Alignment>, _: &SamFields<'_>) {
        self.cancel.check();
        let Some(found) = alignment else { return };
        // Contigs, and their bases, are fewer than 2^31.
        let (contig, start, end) = (found.contig as u32, found.start as u32, found.end as u32);
        let reverse = u32::from(found.strand == Strand::Reverse);
        self.sites.push([read as u32, contig, start, end, reverse, found.edits]);
    }
}

/// Calls `take` with the six columns of one piece after another, each as the bytes of 64-bit numbers.
pub fn search(
    aligner: &Aligner,
    patterns: &Bound<'_, PyAny>,
    take: &Bound<'_, PyAny>,
) -> PyResult<()> {
    let py = patterns.py();
    let reads = reads::patterns(patterns)?.into_iter().map(|bases| Read::new("*", bases, None));
    let reads: Vec<Read> = reads.collect::<Result<_, _>>().map_err(value_error)?;
    aligner.index().check()?;
    let (pool, aligner) = (aligner.pool(), aligner.clone());
    let chunks: Vec<Vec<Site>> = job::run(py, pool, move |cancel| {
        let new_collector = |_| {
            cancel.check();
            Collector { sites: Vec::new(), cancel }
        };
        let (reads, survey) = (Vec::from_iter(&reads), Survey::default());
        let mut chunks =
            aligner.with(|aligner| aligner.align_chunks(&reads, 0, false, &survey, new_collector));
        chunks.par_iter_mut().for_each(|chunk| chunk.sites.sort_unstable());
        chunks.into_iter().map(|chunk| chunk.sites).collect()
    })?;

    for (first, sites) in (0..).step_by(CHUNK_READS).zip(chunks) {
        for piece in sites.chunks(PIECE) {
            let column = |column: usize| {
                let offset: i64 = if column == 0 { first } else { 0 };
                let numbers = piece.iter().map(|site| offset + i64::from(site[column]));
                PyBytes::new(py, &numbers.flat_map(i64::to_ne_bytes).collect::<Vec<u8>>())
            };
            take.call1(PyTuple::new(py, (0..6).map(column))?)?;
        }
    }
    Ok(())
}
