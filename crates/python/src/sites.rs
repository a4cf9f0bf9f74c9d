//! Every site of many patterns, as columns of numbers.

use fmidx::internal::{Gather, SHARE};
use fmidx::{Read, Strand};
use fmidx_mapper::Sample;
use fmidx_record::fields::SamFields;
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyTuple};
use rayon::prelude::*;

use crate::aligner::Aligner;
use crate::errors::value_error;
use crate::job::{self, Cancel};
use crate::reads;

/// The most sites that Python is handed at a time, between which it may heed Ctrl-C.
const PIECE: usize = 1 << 16;

/// The pattern's place in its share, the contig's number, start, end, 1 for the reverse strand,
/// and the edits. Sites are sorted by these, first to last.
type Site = [u32; 6];

struct Gathering<'a> {
    sites: Vec<Site>,
    cancel: &'a Cancel,
}

impl Gather for Gathering<'_> {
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
    let shares: Vec<Vec<Site>> = job::run(py, pool, move |cancel| {
        let begin = |_| {
            cancel.check();
            Gathering { sites: Vec::new(), cancel }
        };
        let (reads, sample) = (Vec::from_iter(&reads), Sample::default());
        let mut shares = aligner.with(|aligner| aligner.gather(&reads, false, &sample, begin));
        shares.par_iter_mut().for_each(|share| share.sites.sort_unstable());
        shares.into_iter().map(|share| share.sites).collect()
    })?;

    for (first, sites) in (0..).step_by(SHARE).zip(shares) {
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
