//! A stand-in's run: the one place where a [`Job`] is made and started.

mod compression;
mod convert;
mod fragment;
mod sam;
mod second_search;

use std::path::PathBuf;

use anyhow::Result;
use fmidx_cli::common;
use fmidx_io::{Buffer, Format, Header, ReadOptions, Source, input_size};
use fmidx_mapper::{FragmentModel, Given, Options};
use fmidx_options::{AdapterChoice, Trimming};
use fmidx_pipeline::{Callbacks, Destination, Job, Outputs, WatchedIndex};

pub use self::compression::Compression;
pub use self::convert::Converters;
use self::fragment::FragmentCollector;
pub use self::fragment::{Fragment, Hit, ReadHits, Writer, without_number};
pub use self::sam::{SamRecord, SamWriter, Tags, contig_lines, program_line};
pub use self::second_search::{SecondSearch, ShortReadSearch};
use crate::index::IndexLocation;
use crate::overwrite::refuse_sequence_file;

#[derive(Default)]
pub struct Run {
    pub threads: usize,
    pub sources: Vec<Source>,
    /// The threads that convert any of those to FASTQ.
    pub converters: Converters,
    /// The files that are read besides `sources` and the index. No output may replace one.
    pub other_inputs: Vec<PathBuf>,
    pub reading: ReadOptions,
    pub trimming: Trimming,
    pub mapping: Options,
    pub fragments: Option<FragmentModel>,
    /// Standard output, unless given.
    pub output: Option<PathBuf>,
    /// The files of reads. Their buffers follow the output's.
    pub files: Vec<(PathBuf, Compression)>,
}

impl Run {
    /// Checks the reads and the outputs first, as opening the index may mean building it.
    pub fn open(&self, index: &IndexLocation) -> Result<WatchedIndex> {
        self.sources
            .iter()
            .flat_map(Source::paths)
            .try_for_each(|path| input_size(path).map(drop))?;
        for output in self.output.iter().chain(self.files.iter().map(|(path, _)| path)) {
            common::refuse_overwrite(output, &self.other_inputs)?;
            common::refuse_overwrite(output, &index.files)?;
        }
        self.output.as_deref().map_or(Ok(()), refuse_sequence_file)?;
        index.open(self.threads)
    }

    /// Aligns all the reads, with a writer for each thread, and returns those for their counts.
    pub fn align<W: Writer>(
        self,
        location: &IndexLocation,
        index: &WatchedIndex,
        header: Vec<u8>,
        writer: impl Fn() -> W,
    ) -> Result<Vec<W>> {
        let output = Destination { path: self.output.unwrap_or("-".into()), compressed: false };
        let files = self.files.iter().map(|(path, compression)| Destination {
            path: path.clone(),
            compressed: *compression == Compression::Gzip,
        });
        let options = fmidx_options::Options {
            // The real tools know nothing of adapters.
            trimming: Trimming { adapters: AdapterChoice::Off, ..self.trimming },
            given: Given { fragments: self.fragments, ..Given::default() },
            // Only a stand-in that asks for them knows of ALT contigs.
            mapping: Options {
                alt_contigs: self.mapping.alt_contigs.or(Some(Vec::new())),
                ..self.mapping
            },
            ..Default::default()
        };
        options.check()?;
        let job = Job {
            rna: Default::default(),
            index: location.path.clone(),
            threads: self.threads,
            sources: self.sources,
            reading: self.reading,
            options,
            omit_unaligned: false,
            finishing: Default::default(),
            qc: Default::default(),
            destinations: [output].into_iter().chain(files).collect(),
            format: Format::Sam,
            reports: Vec::new(),
            time_records: false,
        };
        let mut text = Buffer::default();
        text.push(&header);
        let mut collectors: Vec<_> =
            (0..job.threads).map(|_| FragmentCollector::new(writer())).collect();
        let outcome = fmidx_pipeline::run(
            &job,
            index,
            Outputs::create(&job)?,
            Header::verbatim(index, text),
            &mut collectors,
            Callbacks { warn: common::warn, wrong_conversion: |_| (), progress: &|_| () },
        );
        self.converters.check()?;
        let mut outputs = outcome?.outputs;
        // Without reads there was no batch, and a file of no bytes is neither bzip2 nor zstd.
        for (destination, (_, compression)) in (1..).zip(self.files) {
            let mut nothing = Buffer::default();
            compression.push(b"", &mut nothing);
            outputs.write_if_empty(destination, nothing.as_bytes())?;
        }
        outputs.finish()?;
        Ok(collectors.into_iter().map(|collector| collector.writer).collect())
    }
}
