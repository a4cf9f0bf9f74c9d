//! All that a run needs, as plain data that has been checked. Each command line makes one.

use std::path::PathBuf;

use fmidx_io::{Encoding, Format, ReadOptions, Source};
use fmidx_options::Options;

use crate::finishing::Finishing;
use crate::qc::QcWanted;
use crate::rna_outputs::RnaOutputs;

pub struct Job {
    /// The index, or the FASTA that stands for it.
    pub index: PathBuf,
    pub threads: usize,

    /// Pairs come before single reads.
    pub sources: Vec<Source>,
    pub reading: ReadOptions,
    pub options: Options,
    pub omit_unaligned: bool,
    pub finishing: Finishing,
    pub qc: QcWanted,

    /// The files that are written batch by batch: the alignments first, then any files of reads.
    pub destinations: Vec<Destination>,
    pub rna: RnaOutputs,
    /// The format that the alignments are written in.
    pub format: Format,
    /// The files that the command writes when the run is over, such as a summary.
    pub reports: Vec<PathBuf>,
    /// Whether to time the formatting of each record, which slows it.
    pub time_records: bool,
}

impl Job {
    /// The input files.
    pub fn read_paths(&self) -> impl Iterator<Item = &PathBuf> {
        self.sources.iter().flat_map(Source::paths)
    }

    /// The inputs other than the reads and the index.
    pub fn other_inputs(&self) -> impl Iterator<Item = &PathBuf> {
        let beds = self.options.adjustments.primers.iter().chain(&self.qc.targets);
        beds.chain(self.options.junction_files.paths())
    }

    /// How the alignments are written.
    pub fn encoding(&self) -> Encoding {
        Encoding {
            format: self.format,
            compressed: self.destinations[0].compressed,
            level: self.finishing.level,
            sorted: self.finishing.sort,
        }
    }

    /// The format in which the alignments leave the workers. The sort takes only BAM, and so does
    /// the counting for quality control.
    pub(crate) fn worker_format(&self) -> Format {
        if self.finishing.holds_records() || self.qc.figures { Format::Bam } else { self.format }
    }
}

pub struct Destination {
    /// `-` is standard output.
    pub path: PathBuf,
    /// As BGZF, which is also gzip.
    pub compressed: bool,
}
