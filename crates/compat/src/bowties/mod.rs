//! What Bowtie and Bowtie 2 have in common: their builders and inspectors, the formats of their
//! reads, and many of their flags.

pub mod build;
pub mod flags;
mod formats;
pub mod inspect;
pub mod reads;

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::Instant;

use anyhow::{Result, bail};
use fmidx_cli::common::{self, note};
use fmidx_index::Index;
use fmidx_io::Buffer;
use fmidx_mapper::{Orientation, PairOptions, Strands};

use crate::args::{self, Args, Call, FMIDX, Tool};
use crate::index::Family;
use crate::run::Fragment;

/// The tool's name, and the version that we report.
pub fn release(family: Family) -> (&'static str, &'static str) {
    if family == Family::Bowtie { ("Bowtie", "1.3.1") } else { ("Bowtie 2", "2.5.4") }
}

fn usage(call: &Call, family: Family, tool: &Tool) -> String {
    let (name, version) = release(family);
    format!("{name} version {version} as {FMIDX} stands in for it\n{}", tool.usage(call.name))
}

/// Runs `act` on the arguments, unless they ask for the version or the usage, or there are none.
pub fn start(
    call: &Call,
    family: Family,
    tool: &'static Tool,
    act: impl FnOnce(&Args) -> Result<ExitCode>,
) -> Result<ExitCode> {
    let args = Args::parse(tool, call.words)?;
    if args.has("--version") {
        // Pipelines match the whole first line, including the name of the real binary.
        let binary = match call.name {
            "bowtie-build" | "bowtie-inspect" => "",
            "bowtie" | "bowtie2" => "-align-s",
            _ => "-s",
        };
        let ((name, version), own) = (release(family), call.name);
        args::print(format!(
            "{own}{binary} version {version}\n64-bit\nThis is {FMIDX}, standing in for {name}\n"
        ))?;
    } else if args.has("-h") {
        args::print(usage(call, family, tool))?;
    } else if call.words.is_empty() {
        common::print(usage(call, family, tool));
        return Ok(ExitCode::FAILURE);
    } else {
        common::set_quiet(args.has("--quiet"));
        let began = Instant::now();
        let status = act(&args)?;
        if args.has("--time") {
            let seconds = began.elapsed().as_secs();
            let time =
                format!("{:02}:{:02}:{:02}", seconds / 3600, seconds / 60 % 60, seconds % 60);
            note(format_args!("Time searching: {time}\nOverall time: {time}"));
        }
        return Ok(status);
    }
    Ok(ExitCode::SUCCESS)
}

pub fn strands(args: &Args) -> Result<Strands> {
    Ok(match (args.has("--norc"), args.has("--nofw")) {
        (true, true) => bail!("--nofw and --norc together leave no strand to align to"),
        (true, false) => Strands::Forward,
        (false, true) => Strands::Reverse,
        (false, false) => Strands::Both,
    })
}

/// `-I`, `-X` and the orientation of the mates.
pub fn pairing(args: &Args, default_max: u32) -> Result<PairOptions> {
    let (min, max) =
        (args.number("-I", 0..)?.unwrap_or(0), args.number("-X", 1..)?.unwrap_or(default_max));
    if min > max {
        bail!("-I {min} is more than -X {max}, so no pair could be proper");
    }
    let orientation = match args.last_of(&["--fr", "--rf", "--ff"]) {
        Some("--rf") => Orientation::Outward,
        Some("--ff") => Orientation::Tandem,
        _ => Orientation::Inward,
    };
    Ok(PairOptions {
        min_len: Some(min),
        max_len: Some(max),
        orientation: Some(orientation),
        ..PairOptions::default()
    })
}

/// The value of `-k`, or `u64::MAX` for `-a`.
pub fn max_hits(args: &Args) -> Result<Option<u64>> {
    if args.has("-a") { Ok(Some(u64::MAX)) } else { args.number("-k", 1..) }
}

/// Each contig's whole header line.
pub fn full_names(index: &Index) -> impl Iterator<Item = Vec<u8>> {
    index.contigs().map(|contig| match contig.description {
        [] => contig.name_bytes.to_vec(),
        description => [contig.name_bytes, b" ", description].concat(),
    })
}

/// The contigs' names under `--refidx` or `--fullref`. Empty if neither is given.
pub fn contig_names(args: &Args, index: &Index) -> Vec<Vec<u8>> {
    match args.last_of(&["--refidx", "--fullref"]) {
        Some("--refidx") => {
            (0..index.contigs().len()).map(|number| number.to_string().into()).collect()
        }
        Some(_) => full_names(index).collect(),
        None => Vec::new(),
    }
}

/// Puts a mate's number before the extension: with `_` as `separator`, `un.fq` becomes `un_1.fq`.
pub fn with_mate_number(path: &Path, separator: u8, mate: usize) -> PathBuf {
    if path == "/dev/null" {
        return path.to_owned();
    }
    let name = path.file_name().unwrap_or_default().as_bytes();
    let (stem, extension) = name.split_at(memchr::memrchr(b'.', name).unwrap_or(name.len()));
    let name = [stem, &[separator, b'1' + mate as u8], extension].concat();
    path.with_file_name(OsStr::from_bytes(&name))
}

/// The `@PG` line. The Bowties put their command line in quotes.
pub fn program_line(id: &str, family: Family, call: &Call) -> String {
    crate::run::program_line(id, release(family).1, &format!("\"{}\"", call.command_line()))
}

/// Appends a read's record as it stands in the input.
pub fn copy_read(fragment: &Fragment<'_>, mate: usize, out: &mut Buffer) {
    let record = fragment.batch.record(fragment.first + mate);
    out.push(record);
    if !matches!(record.last(), Some(b'\n' | b'\r')) {
        out.push(b"\n");
    }
}

/// A count and its share, as both summaries print them.
pub fn share(count: u64, of: u64) -> String {
    format!("{count} ({})", percent(count, of))
}

pub fn percent(count: u64, of: u64) -> String {
    format!("{:.2}%", 100.0 * count as f64 / of.max(1) as f64)
}
