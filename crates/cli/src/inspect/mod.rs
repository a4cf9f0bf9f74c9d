//! `fmidx-inspect`: what an index can do besides aligning. Each command has a file here.

mod archive;
mod explain;
mod fasta;
mod gene_table;
mod info;
mod matches;
mod patterns;
mod region;
mod transcripts;

use std::io::{self, BufWriter, StdoutLock, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::{Context, Result, anyhow, bail};
use clap::{CommandFactory, Parser};
use fmidx_genes::Annotation;
use fmidx_index::internal::{Internals, verify};
use fmidx_index::{Index, with_fm};

use self::patterns::PatternArgs;
use crate::common::{self, CommonArgs, Usage, open_index, refuse_overwrite};
use crate::indexing::phase_bars;

const EXAMPLES: &str = "\
Examples:
  fmidx-inspect info ref.idx
  fmidx-inspect fasta ref.idx chr1:1,001-1,100
  fmidx-inspect count ref.idx GAATTC GGATCC
  fmidx-inspect locate ref.idx --file guides.txt > guides.bed
  fmidx-inspect pack ref.idx -o ref.fmz
  fmidx-inspect unpack ref.fmz -o ref.idx
  fmidx-inspect gene-table liver.tab skin.tab > counts.tsv";

const BUFFER_BYTES: usize = 1 << 16;
const WRITE_FAILED: &str = "cannot write to standard output";

/// Look into an index, search it for exact matches, check it, or pack it for shipping; or join
/// counts of genes
#[derive(Parser)]
#[command(name = "fmidx-inspect", version, after_help = EXAMPLES)]
struct Args {
    #[command(subcommand)]
    command: Command,

    #[command(flatten)]
    common: CommonArgs,
}

#[derive(clap::Args)]
struct IndexArg {
    /// An index from fmidx-build
    #[arg(value_name = "INDEX")]
    path: PathBuf,
}

#[derive(clap::Subcommand)]
enum Command {
    /// Show the contigs, how the index was built, and the size of each of its parts
    Info {
        #[command(flatten)]
        index: IndexArg,
        /// Write JSON
        #[arg(long)]
        json: bool,
    },
    /// Check that the index is undamaged: its checksums, and that its parts agree
    Verify(IndexArg),
    /// Write the reference, or regions of it, as FASTA
    Fasta {
        #[command(flatten)]
        index: IndexArg,
        /// NAME, NAME:FROM or NAME:FROM-TO, counted from 1, as in samtools
        #[arg(value_name = "REGION")]
        regions: Vec<String>,
    },
    /// Write the transcripts of an annotation as FASTA, as --transcript-bam of fmidx-align has them
    Transcripts {
        #[command(flatten)]
        index: IndexArg,
        /// The genes, as GTF, GFF3 or BED12
        annotation: PathBuf,
    },
    /// Write a BED6 line for each exact match of each pattern, on either strand
    Locate {
        #[command(flatten)]
        index: IndexArg,
        #[command(flatten)]
        patterns: PatternArgs,
    },
    /// Write each pattern and the number of its exact matches, on either strand
    Count {
        #[command(flatten)]
        index: IndexArg,
        #[command(flatten)]
        patterns: PatternArgs,
    },
    /// Show how the FM-index finds a pattern, step by step
    Explain {
        #[command(flatten)]
        index: IndexArg,
        /// Bases to look for, in either case
        pattern: String,
    },
    /// Compress an index into an archive, for storing and shipping
    Pack {
        #[command(flatten)]
        index: IndexArg,
        #[command(flatten)]
        target: archive::Target,
    },
    /// Restore an index from its archive, byte for byte
    Unpack {
        /// The archive; - is standard input
        archive: PathBuf,
        #[command(flatten)]
        target: archive::Target,
    },
    /// Join the files of fmidx-align --gene-counts into a table with a column for each sample
    GeneTable(gene_table::Args),
}

pub fn command() -> clap::Command {
    Args::command()
}

pub fn main() -> ExitCode {
    common::run("fmidx-inspect", || inspect(Args::parse()))
}

type Stdout = BufWriter<StdoutLock<'static>>;

fn inspect(args: Args) -> Result<()> {
    let threads = args.common.apply()?;
    common::start_pool(threads)?;
    let out = &mut BufWriter::with_capacity(BUFFER_BYTES, io::stdout().lock());
    match &args.command {
        Command::Info { index, json } => {
            let write = if *json { info::json } else { info::text };
            index.with(|index| write(index, out).context(WRITE_FAILED))?;
        }
        Command::Verify(index) => {
            let name = index.path.display();
            index.with(|index| {
                verify(index, &phase_bars()).map_err(|fault| anyhow!("{name}: {fault}"))
            })?;
            writeln!(out, "{name}: OK").context(WRITE_FAILED)?;
        }
        Command::Fasta { index, regions } => {
            index.with(|index| fasta::write(index, regions, out))?
        }
        Command::Transcripts { index, annotation } => {
            refuse_overwrite(Path::new("-"), &[annotation])?;
            index.with(|index| {
                let annotation = Annotation::read(annotation, index, common::warn)?;
                transcripts::write(&annotation, index, out).context(WRITE_FAILED)
            })?
        }
        Command::Locate { index, patterns } => {
            index.answer(patterns, threads, matches::locate, out)?
        }
        Command::Count { index, patterns } => {
            index.answer(patterns, threads, matches::count, out)?
        }
        Command::Explain { index, pattern } => {
            if patterns::check(pattern.as_bytes()) != Ok(true) {
                bail!(Usage(format!("pattern {pattern:?}: give one or more of A, C, G and T")));
            }
            let pattern = pattern.to_ascii_uppercase().replace('U', "T");
            let name = index.path.display();
            index.with(|index| {
                if index.is_bisulfite() {
                    bail!("{name}: explain needs an index built without --bisulfite");
                }
                with_fm!(index.fm(), fm => explain::write(index, fm, &pattern, out))
                    .context(WRITE_FAILED)
            })?;
        }
        Command::Pack { index, target } => archive::pack(&index.path, target)?,
        Command::Unpack { archive, target } => archive::unpack(archive, target)?,
        Command::GeneTable(files) => gene_table::write(files, out)?,
    }
    out.flush().context(WRITE_FAILED)
}

impl IndexArg {
    /// Does `work` on the index, unless standard output leads to it. If the file is changed
    /// meanwhile, that is the error.
    fn with(&self, work: impl FnOnce(&Index) -> Result<()>) -> Result<()> {
        refuse_overwrite(Path::new("-"), &[&self.path])?;
        let index = open_index(&self.path)?;
        let done = work(&index);
        index.check()?;
        done
    }

    fn answer(
        &self,
        patterns: &PatternArgs,
        threads: usize,
        write: fn(&Index, &patterns::Batch, &mut Stdout) -> io::Result<()>,
        out: &mut Stdout,
    ) -> Result<()> {
        refuse_overwrite(Path::new("-"), patterns.file.as_slice())?;
        self.with(|index| {
            patterns.for_each_batch(threads, |batch| write(index, batch, out).context(WRITE_FAILED))
        })
    }
}
