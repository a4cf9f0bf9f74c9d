//! The command line of `fmidx-align`, and the [`Job`] that it stands for.
//!
//! The flags of files, sorting and tags are here. Those of aligning are in `fmidx_options::flags`.

mod finishing;
mod input;
mod output;
mod qc;
mod rna;
mod tags;

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use clap::Parser;
use fmidx_io::{ReadOptions, Source};
use fmidx_options::flags::Flags;
use fmidx_options::{Options, Trimming};
use fmidx_pipeline::{Job, Selection};

use self::finishing::FinishingArgs;
pub(super) use self::finishing::OPTICAL_DISTANCE;
use self::input::InputArgs;
use self::output::OutputArgs;
use self::qc::QcArgs;
use self::rna::RnaOutputArgs;
use self::tags::TagArgs;
use crate::common::{CommonArgs, Usage, note, refuse};

const USAGE: &str = "\
fmidx-align [OPTIONS] <INDEX> <READS> [MATES]
       fmidx-align [OPTIONS] -x <INDEX> {-U <READS> | -1 <READS> -2 <MATES> | --interleaved <PAIRS>}";

const EXAMPLES: &str = "\
Examples:
  fmidx-align ref.idx reads.fq.gz > out.sam
  fmidx-align ref.idx r1.fq.gz r2.fq.gz -R '@RG\\tID:1\\tSM:x' --sort --mark-duplicates -o out.bam
  fmidx-align ref.fa reads.fq -o out.bam          # index a small reference in memory
  fmidx-align ref.idx guides.fa -v 3 -a           # every site with at most 3 mismatches
  fmidx-align host.idx r1.fq r2.fq --un-pairs clean_%.fq.gz -o /dev/null

These flags of Bowtie and BWA are accepted, and change nothing: -q, -f, --phred33, --mm, --reorder,
--best, --dovetail, -y, --sam, -K N.";

/// Align short DNA or RNA reads to a reference, and write SAM, BAM or CRAM
#[derive(Parser, Debug)]
#[command(name = "fmidx-align", version, override_usage = USAGE, after_help = EXAMPLES)]
#[command(args_override_self = true, arg_required_else_help = true, max_term_width = 100)]
#[command(disable_help_flag = true)]
pub(super) struct Args {
    /// An index or a FASTA reference; then reads in FASTQ, FASTA or unaligned BAM, and their mates.
    /// Files may be compressed, and - is standard input
    #[arg(value_name = "INDEX READS MATES")]
    files: Vec<OsString>,

    #[command(flatten)]
    common: CommonArgs,

    /// Print the work and the time of each stage
    #[arg(long)]
    profile: bool,
    /// Print help: -h for the common options, --help for all
    #[arg(short, long, action = clap::ArgAction::Help)]
    help: Option<bool>,

    #[command(flatten, next_help_heading = "Input")]
    input: InputArgs,
    #[command(flatten)]
    aligning: Flags,
    #[command(flatten, next_help_heading = "Output")]
    output: OutputArgs,
    #[command(flatten, next_help_heading = "RNA")]
    rna: RnaOutputArgs,
    #[command(flatten, next_help_heading = "Sorting and duplicates")]
    finishing: FinishingArgs,
    #[command(flatten, next_help_heading = "Quality control and coverage")]
    qc: QcArgs,
    #[command(flatten, next_help_heading = "Header and tags")]
    tags: TagArgs,
    #[command(flatten)]
    _ignored: IgnoredArgs,
}

/// What a command line asks for.
pub(super) struct Request {
    pub job: Job,
    /// One for each of the job's files of reads.
    pub selections: Vec<Selection>,
    /// Whether the inputs are aligned chunks, which are only to be sorted and marked.
    pub gather: bool,
    pub summary: Option<PathBuf>,
    pub duplicate_metrics: Option<PathBuf>,
    /// The prefix of the reports of quality.
    pub qc: Option<PathBuf>,
}

impl Args {
    pub(super) fn output(&self) -> Option<&Path> {
        self.output.output.as_deref()
    }

    pub(super) fn qc_prefix(&self) -> Option<&Path> {
        self.qc.qc.as_deref()
    }

    /// Those that decide the records.
    pub(super) fn options(&self) -> Option<Options> {
        self.aligning.options().ok()
    }

    /// Whether the records may lack reads or bases of the input.
    pub(super) fn may_lose_bases(&self) -> bool {
        let Options { trimming, adjustments, .. } = self.options().unwrap_or_default();
        let only_clips = Trimming {
            adapters: trimming.adapters,
            is_rna: trimming.is_rna,
            ..Trimming::default()
        };
        trimming != only_clips || adjustments.min_mapq > 0 || self.output.no_unal
    }

    /// Checks the flags against each other, and turns them once into what the run needs.
    pub(super) fn request(&self) -> Result<Request, Usage> {
        let (index, sources) = input::inputs(&self.input, &self.files)?;
        let mut options = self.aligning.options()?;
        self.tags.fill_in(&mut options.sam, sources.len())?;
        options.check()?;
        let has_pairs = sources.iter().any(|source| !matches!(source, Source::Single(_)));
        if has_pairs && options.trimming.structures.is_some_and(|it| !it.has_second()) {
            return refuse(
                "--read-structure needs a structure for each mate, such as 5M2S+T,5M2S+T; that of a \
                 mate without a UMI is +T",
            );
        }
        let has_inline_umis = options.trimming.inline_umis().is_some();
        let level = self.output.compression_level.unwrap_or_default();
        let finishing = finishing::finishing(&self.finishing, level, has_inline_umis)?;
        let wanted = self.common.apply()?;
        let threads = wanted.min(finishing.most_threads());
        if threads < wanted {
            note(format_args!("Using {threads} threads, as --memory has no room for {wanted}"));
        }
        let qc = self.qc.wanted(finishing.sort)?;
        let track = qc.track.as_ref().map(|(path, _)| path);
        let mut files = output::files(&self.output, &sources, track)?;
        let gather = self.finishing.gather;
        if gather && (!files.selections.is_empty() || sources.iter().any(|s| s.paths().len() > 1)) {
            return refuse(
                "--gather takes its files with commas between, and writes no files of reads",
            );
        } else if gather && options.adjustments.primers.is_some() && !qc.figures {
            return refuse(
                "--primers cannot be used with --gather, which clips nothing, except to name the \
                 amplicons for --qc",
            );
        }
        let mut rna = self.rna.outputs(&options, gather, &mut files.destinations)?;
        rna.gene_coverage = qc.figures;
        let summary = self.output.summary.clone();
        let duplicate_metrics = self.finishing.duplicate_metrics.clone();
        let job = Job {
            destinations: files.destinations,
            rna,
            format: files.format,
            index: super::reference::find(&index),
            sources,
            reading: ReadOptions {
                phred64: self.input.phred64,
                skip: self.input.skip.unwrap_or(0),
                limit: self.input.upto,
                ..ReadOptions::default()
            },
            options,
            omit_unaligned: self.output.no_unal,
            finishing,
            qc,
            reports: summary
                .iter()
                .chain(&duplicate_metrics)
                .chain(self.rna.reports())
                .cloned()
                .chain(self.qc.files())
                .collect(),
            threads,
            time_records: self.profile,
        };
        let qc = self.qc.qc.clone();
        Ok(Request { job, selections: files.selections, gather, summary, duplicate_metrics, qc })
    }
}

// Flags of Bowtie and BWA that ask for what fmidx always does.
#[derive(clap::Args, Debug)]
struct IgnoredArgs {
    #[arg(short = 'q', hide = true)]
    fastq: bool,
    #[arg(short = 'f', hide = true)]
    fasta: bool,
    #[arg(long, alias = "phred33-quals", hide = true)]
    phred33: bool,
    #[arg(long, hide = true)]
    mm: bool,
    #[arg(long, hide = true)]
    reorder: bool,
    #[arg(long, hide = true)]
    best: bool,
    #[arg(long, hide = true, conflicts_with = "no_dovetail")]
    dovetail: bool,
    #[arg(short = 'y', long, hide = true)]
    tryhard: bool,
    #[arg(long, hide = true)]
    sam: bool,
    /// BWA: give the same output whatever the threads.
    #[arg(short = 'K', hide = true)]
    reproducible: Option<u64>,
}
