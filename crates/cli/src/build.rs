//! `fmidx-build`: FASTA files in, one index file out.
//!
//! All that can go wrong with the arguments, the memory or the disk is found before the sort.

use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::Instant;

use anyhow::{Result, anyhow, bail};
use clap::{CommandFactory, Parser};
use fmidx_index::internal::{Builder, MAX_SAMPLE_RATE};
use fmidx_index::{BuildError, BuildOptions};
use fmidx_io::{input_name, input_size};
use indicatif::{HumanBytes, HumanCount};

use crate::alts::AltFiles;
use crate::common::{self, CommonArgs, Usage, note, refuse_overwrite};
use crate::indexing::{create_index, index_beside, parse_size, read_genome, write_index};

const EXAMPLES: &str = "\
Examples:
  fmidx-build ref.fa.gz                         writes ref.idx
  fmidx-build human.fa phix.fa -o both.idx      one index of two files
  fmidx-build --memory 5G -t 8 human.fa         in less memory, a little slower";

/// Index a reference genome for fmidx-align
#[derive(Parser)]
#[command(name = "fmidx-build", version, after_help = EXAMPLES)]
struct Args {
    /// The reference: FASTA files, plain or compressed; - is standard input
    #[arg(required = true, value_name = "FASTA")]
    references: Vec<PathBuf>,

    /// The index to write [default: next to the first FASTA: ref.fa or ref.fa.gz gives ref.idx]
    #[arg(short, long, value_name = "INDEX")]
    output: Option<PathBuf>,

    /// Store every Nth entry of the suffix array; a lower N aligns repeats faster, and makes the
    /// index larger [default: 2 up to 256 Mbp, 4 up to 1.5 Gbp, then 8]
    #[arg(long, value_name = "N")]
    #[arg(value_parser = clap::value_parser!(u32).range(1..=i64::from(MAX_SAMPLE_RATE)))]
    sa_rate: Option<u32>,

    /// The most memory to use, such as 500M or 6G; less is slower, and gives the same index
    /// [default: about 2.2 bytes a base, or what the machine and its cgroup allow]
    #[arg(long, value_name = "SIZE", value_parser = parse_size)]
    memory: Option<u64>,

    /// Make an index of under half the size, which gives the same alignments more slowly; its
    /// default --sa-rate is 16, or 32 above 1.5 Gbp
    #[arg(long)]
    compact: bool,

    /// Index for bisulfite or EM-seq reads; the index is twice as large, and takes twice the memory
    /// to build
    #[arg(long)]
    bisulfite: bool,

    /// A file that lists the ALT contigs: a name on each line, or BWA's .alt file [default:
    /// ref.fa.alt, if it is next to ref.fa]
    #[arg(long, value_name = "FILE")]
    alt: Option<PathBuf>,

    /// Circular contigs, such as chrM or a plasmid, so that reads align across their origins
    #[arg(long, value_name = "NAME,...", value_delimiter = ',')]
    circular: Vec<String>,

    #[command(flatten)]
    common: CommonArgs,
}

pub fn command() -> clap::Command {
    Args::command()
}

pub fn main() -> ExitCode {
    common::run("fmidx-build", || build(&Args::parse()))
}

fn build(args: &Args) -> Result<()> {
    let started = Instant::now();
    let threads = args.common.apply()?;
    common::start_pool(threads)?;
    let sizes = input_sizes(&args.references)?;
    let path = match (&args.output, sizes[0]) {
        (Some(path), _) => path.clone(),
        (None, Some(_)) if args.references[0] != Path::new("-") => {
            index_beside(&args.references[0])
        }
        (None, _) => bail!(Usage("the reference is a stream, so name the index with -o".into())),
    };
    refuse_overwrite(&path, &args.references)?;
    refuse_overwrite(&path, args.alt.as_slice())?;
    let alts = AltFiles::read(args.alt.as_deref(), &args.references)?;
    let output = create_index(&path)?;

    let genome = read_genome(&args.references, sizes.into_iter().sum(), threads)?;
    let (contigs, bases) = (genome.contig_count() as u64, genome.bases());
    let mut options = BuildOptions::default();
    (options.sample_rate, options.memory) = (args.sa_rate, args.memory);
    (options.compact, options.bisulfite) = (args.compact, args.bisulfite);
    options.alt_contigs = alts.contigs_of(&genome)?;
    options.circular_contigs.clone_from(&args.circular);
    let builder = Builder::new(genome, &options).map_err(|error| explain(error, args))?;
    let size = write_index(builder, output, &path)?;
    if let [fasta] = &args.references[..] {
        fmidx_io::note_original_fasta(&path, fasta);
    }
    note(format_args!(
        "{}: {} bases in {} contig{}, {}, built in {:.1} s",
        path.display(),
        HumanCount(bases),
        HumanCount(contigs),
        if contigs == 1 { "" } else { "s" },
        HumanBytes(size),
        started.elapsed().as_secs_f64()
    ));
    Ok(())
}

/// The size of each reference that is a regular file. Fails if any is missing.
fn input_sizes(references: &[PathBuf]) -> Result<Vec<Option<u64>>> {
    let size = |(number, path): (usize, &PathBuf)| {
        input_size(path).map_err(|error| {
            // `bowtie2-build ref.fa name` and `bwa index ref.fa` are what people type from habit.
            if number > 0 && number == references.len() - 1 && !path.exists() {
                anyhow!("{error}; if this is to be the index, put -o before it")
            } else if path.to_string_lossy().contains(',') {
                anyhow!("{error}; put spaces between several files, not commas")
            } else {
                error.into()
            }
        })
    };
    references.iter().enumerate().map(size).collect()
}

/// Adds the reference's name, and the flag that would help.
fn explain(error: BuildError, args: &Args) -> anyhow::Error {
    let remedy = match error {
        BuildError::Memory { needed, .. } if args.memory.is_some() => {
            format!("; give at least --memory {}M", needed.div_ceil(1 << 20))
        }
        BuildError::Memory { .. } => {
            "; free some memory, or set the limit yourself with --memory".into()
        }
        BuildError::SampleRate { .. } => "; change --sa-rate".into(),
        BuildError::UnknownContig(_) => {
            "; --circular takes the first words of FASTA headers".into()
        }
        _ => String::new(),
    };
    anyhow!("{}: {error}{remedy}", input_name(&args.references[0]))
}
