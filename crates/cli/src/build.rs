//! `fmidx-build`: FASTA files in, one index file out.
//!
//! All that can go wrong with the arguments, the memory or the disk is found before the sort.

use std::fs::File;
use std::os::fd::AsRawFd;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::Mutex;
use std::time::Instant;

use anyhow::{Context, Result, anyhow, bail};
use clap::{CommandFactory, Parser};
use fmidx_index::internal::{Builder, MAX_SAMPLE_RATE, Phase};
use fmidx_index::{BuildError, BuildOptions, Genome};
use fmidx_io::{Contigs, InputContext, OutputFile, input_name, input_size, read_reference};
use indicatif::{HumanBytes, HumanCount, ProgressBar};

use crate::common::{self, CommonArgs, Usage, note, progress_bar, refuse_overwrite, warn};

const EXAMPLES: &str = "\
Examples:
  fmidx-build ref.fa.gz                         writes ref.idx
  fmidx-build human.fa phix.fa -o both.idx      one index of two files
  fmidx-build --memory 5G -t 8 human.fa         in less memory, a little slower";

/// How many empty contigs are named before the rest are only counted.
const EMPTY_CONTIGS_NAMED: usize = 10;

/// Index a reference genome for fmidx-align
#[derive(Parser)]
#[command(name = "fmidx-build", version, after_help = EXAMPLES)]
struct Args {
    /// The reference: FASTA files, plain or compressed; - is standard input
    #[arg(required = true, value_name = "FASTA")]
    references: Vec<PathBuf>,

    /// The index to write [default: beside the first FASTA, ref.fa or ref.fa.gz -> ref.idx]
    #[arg(short, long, value_name = "INDEX")]
    output: Option<PathBuf>,

    /// Sample every Nth position; lower aligns repeats faster, in a larger index [default: 2 up to
    /// 256 Mbp, 4 up to 1.5 Gbp, then 8]
    #[arg(long, value_name = "N")]
    #[arg(value_parser = clap::value_parser!(u32).range(1..=i64::from(MAX_SAMPLE_RATE)))]
    sa_rate: Option<u32>,

    /// The most memory to use, such as 500M or 6G; less is slower, and gives the same index
    /// [default: about 2.2 bytes a base, or what the machine and its cgroup allow]
    #[arg(long, value_name = "SIZE", value_parser = parse_size)]
    memory: Option<u64>,

    /// Compress the index to under half its size; it gives the same output, more slowly, and its
    /// default --sa-rate is 16, or 32 above 1.5 Gbp
    #[arg(long)]
    compact: bool,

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
    let threads = args.common.apply();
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
    let output = create_index(&path)?;

    let genome = read_genome(&args.references, sizes.into_iter().sum(), threads)?;
    let (contigs, bases) = (genome.contig_count() as u64, genome.bases());
    let mut options = BuildOptions::default();
    (options.sample_rate, options.memory) = (args.sa_rate, args.memory);
    options.compact = args.compact;
    let builder = Builder::new(genome, &options).map_err(|error| explain(error, args))?;
    let size = write_index(builder, output, &path)?;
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
            // `bowtie2-build ref.fa name` and `bwa index ref.fa` are what fingers remember.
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

/// `ref.fa.gz` becomes `ref.idx`. An ending that is not FASTA's stays, as in `GRCh38.p14.idx`.
fn index_beside(reference: &Path) -> PathBuf {
    let mut path = reference.to_owned();
    let compressed = ["gz", "bgz", "bgzf", "bz2", "xz", "zst", "zstd"];
    for endings in [compressed, ["fa", "fasta", "fna", "fas", "ffn", "fsa", "mfa"]] {
        let ending = path.extension().unwrap_or_default();
        if endings.iter().any(|known| ending.eq_ignore_ascii_case(known)) {
            path.set_extension("");
        }
    }
    path.as_mut_os_string().push(".idx");
    path
}

/// Starts the file of an index, whose sections are written side by side and so not to a stream.
pub(crate) fn create_index(path: &Path) -> Result<OutputFile> {
    let refusal =
        || anyhow!("{}: an index must be a regular file; name one with -o", path.display());
    // Asked first, as opening a FIFO would wait for its reader.
    if path.exists() && !path.is_file() {
        return Err(refusal());
    }
    let output = OutputFile::create(path).map_err(|error| {
        anyhow!(
            "{}: cannot create the index: {error}; choose another place with -o",
            path.display()
        )
    })?;
    if output.is_regular() { Ok(output) } else { Err(refusal()) }
}

/// A genome that moves a bar as it is read.
struct Reading<'a> {
    genome: Genome,
    context: &'a InputContext,
    bar: ProgressBar,
}

impl Contigs for Reading<'_> {
    fn start(&mut self, name: &[u8], description: &[u8]) -> Result<(), String> {
        self.genome.start_contig(name, description).map_err(|error| error.to_string())
    }

    fn extend(&mut self, letters: &[u8]) -> Result<(), String> {
        self.bar.set_position(self.context.bytes_read());
        self.genome.push(letters).map_err(|error| error.to_string())
    }
}

/// Reads FASTA files of `total` bytes, and warns of their empty contigs.
pub(crate) fn read_genome(paths: &[PathBuf], total: Option<u64>, threads: usize) -> Result<Genome> {
    let context = InputContext::new(threads, warn);
    let bar = progress_bar("reading the reference", total);
    let mut reading = Reading { genome: Genome::new(), context: &context, bar };
    let mut seen = 0;
    for path in paths {
        read_reference(path, &mut reading, &context)?;
        for name in reading.genome.empty_contigs().skip(seen) {
            if seen < EMPTY_CONTIGS_NAMED {
                warn(&format!("{}: contig \"{name}\" is empty, and is left out", input_name(path)));
            }
            seen += 1;
        }
    }
    if seen > EMPTY_CONTIGS_NAMED {
        warn(&format!("{} more empty contigs are left out", seen - EMPTY_CONTIGS_NAMED));
    }
    Ok(reading.genome)
}

/// Adds the reference's name, and the flag that would help.
fn explain(error: BuildError, args: &Args) -> anyhow::Error {
    let remedy = match error {
        BuildError::Memory { needed, .. } if args.memory.is_some() => {
            format!("; give at least --memory {}M", needed.div_ceil(1 << 20))
        }
        BuildError::Memory { .. } => "; free some, or overrule this with --memory".into(),
        BuildError::SampleRate { .. } => "; change --sa-rate".into(),
        _ => String::new(),
    };
    anyhow!("{}: {error}{remedy}", input_name(&args.references[0]))
}

/// Checks that the disk has room, builds the index, and gives it its name. Returns its size.
pub(crate) fn write_index(builder: Builder, output: OutputFile, path: &Path) -> Result<u64> {
    let needed = builder.file_size();
    if let Some(room) = room_for(output.file()).filter(|&room| room < needed) {
        bail!(
            "{}: the index needs {}, but there is room for only {}; make room, or choose another \
             place with -o",
            path.display(),
            HumanBytes(needed),
            HumanBytes(room)
        );
    }
    let failed = || format!("{}: cannot write the index", path.display());
    let size = builder.write(output.file(), &phase_bars()).with_context(failed)?;
    output.commit().with_context(failed)?;
    Ok(size)
}

/// Shows a bar for each phase of a build in turn.
pub(crate) fn phase_bars() -> impl Fn(Phase, f64) + Sync {
    const STEPS: u64 = 1000;
    let shown = Mutex::new(None::<(Phase, ProgressBar)>);
    move |phase, done| {
        let Ok(mut shown) = shown.lock() else { return };
        shown.take_if(|(last, _)| *last != phase);
        let new = || (phase, progress_bar(&phase.to_string(), Some(STEPS)));
        shown.get_or_insert_with(new).1.set_position((done * STEPS as f64) as u64);
    }
}

/// How large `file` may grow: by the free space on its disk, and by `ulimit -f`.
#[allow(clippy::unnecessary_cast, reason = "the fields' types vary between systems")]
fn room_for(file: &File) -> Option<u64> {
    // SAFETY: all zeros is a value of both structures, and each call only fills in the one given.
    let (disk, limit) = unsafe {
        let (mut disk, mut limit): (libc::statvfs, libc::rlimit) = std::mem::zeroed();
        (
            (libc::fstatvfs(file.as_raw_fd(), &mut disk) == 0).then_some(disk),
            (libc::getrlimit(libc::RLIMIT_FSIZE, &mut limit) == 0).then_some(limit),
        )
    };
    // Some network file systems report no blocks at all.
    let disk = disk.filter(|disk| disk.f_blocks > 0);
    let free = disk.map(|disk| (disk.f_bavail as u64).saturating_mul(disk.f_frsize as u64));
    free.into_iter().chain(limit.map(|limit| limit.rlim_cur as u64)).min()
}

/// Bytes, or with K, M, G or T, powers of 1024 of them.
pub(crate) fn parse_size(text: &str) -> Result<u64, String> {
    let upper = text.to_ascii_uppercase();
    let (number, unit) = upper.split_at(upper.find(char::is_alphabetic).unwrap_or(upper.len()));
    let unit = unit.strip_suffix("IB").or(unit.strip_suffix('B')).unwrap_or(unit);
    let power = ["", "K", "M", "G", "T"].iter().position(|&known| known == unit);
    match (number.trim().parse::<f64>(), power) {
        (Ok(number), Some(power)) if number > 0.0 => {
            Ok((number * 1024f64.powi(power as i32)) as u64)
        }
        _ => Err("expected a size such as 500M or 6.5G".into()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes_are_in_powers_of_1024() {
        let sizes = ["12", "2k", "500M", "1.5GiB", "1 TB"].map(|text| parse_size(text).unwrap());
        assert_eq!(sizes, [12, 2048, 500 << 20, 3 << 29, 1 << 40]);
        assert!(
            ["", "G", "0", "-1G", "3X", "1e9", "nan"].iter().all(|bad| parse_size(bad).is_err())
        );
    }

    #[test]
    fn the_index_is_named_after_the_reference() {
        for (reference, index) in [
            ("a/ref.fa", "a/ref.idx"),
            ("GRCh38.p14.FNA.gz", "GRCh38.p14.idx"),
            ("GRCh38.p14", "GRCh38.p14.idx"),
            ("genome.zst", "genome.idx"),
            ("odd.idx", "odd.idx.idx"),
        ] {
            assert_eq!(index_beside(Path::new(reference)), Path::new(index));
        }
    }
}
