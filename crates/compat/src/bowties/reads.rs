//! The flags and operands with which both Bowties name their index, their reads and their output.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use anyhow::{Result, anyhow, bail};
use fmidx_io::{ReadOptions, Source};
use fmidx_options::Trimming;

pub use super::formats::FAILED;
use super::formats::{Qualities, ReadFormat, convert};
use crate::args::Args;
use crate::run::Run;

/// Splits each value at its commas, unless a file has exactly that name.
pub fn list<'a>(values: impl IntoIterator<Item = &'a OsStr>) -> Vec<PathBuf> {
    let names = values.into_iter().flat_map(|value| {
        let whole = Path::new(value).exists();
        value.as_bytes().split(move |&byte| byte == b',' && !whole)
    });
    names.filter(|name| !name.is_empty()).map(|name| OsStr::from_bytes(name).into()).collect()
}

fn format(args: &Args) -> Result<ReadFormat> {
    Ok(match args.last_of(&["-q", "-f", "-c", "-r", "--qseq", "-F"]) {
        Some("-c") => ReadFormat::CommandLine,
        Some("-r") => ReadFormat::Raw,
        Some("--qseq") => ReadFormat::Qseq { filter: args.has("--qc-filter") },
        Some("-F") => {
            let text = args.text("-F").unwrap_or_default();
            let number = |field: &str| {
                field.trim_start_matches(['k', 'i', ':']).parse().ok().filter(|&n: &u32| n > 0)
            };
            match text.split(',').map(number).collect::<Vec<_>>()[..] {
                [Some(len), Some(step)] => {
                    ReadFormat::Windows { len: len as usize, step: step as usize }
                }
                _ => bail!("-F takes a length and a step, like k:50,i:10, and not '{text}'"),
            }
        }
        _ => ReadFormat::Fastq,
    })
}

/// Returns the index's prefix, and a run with its reads, threads and output. If no flag names the
/// index, the reads or the output, each is taken from the operands, in that order.
pub fn run(args: &Args) -> Result<(PathBuf, Run)> {
    let mut operands = args.operands.iter().map(|operand| &**operand);
    let prefix = args.path("-x").or_else(|| operands.next().map(Into::into));
    let prefix = prefix.ok_or_else(|| anyhow!("no index is given; name it with -x"))?;

    let format = format(args)?;
    let encoding = args.last_of(&["--phred33", "--phred64", "--solexa-quals"]);
    let qualities = Qualities {
        numbers: args.has("--int-quals"),
        phred64: encoding == Some("--phred64"),
        solexa: encoding == Some("--solexa-quals"),
    };
    let tabbed = list(args.values("--12").chain(args.values("--tab5")));
    // fmidx reads Phred+64 itself, unless that would convert some file twice.
    let is_native =
        format == ReadFormat::Fastq && tabbed.is_empty() && !qualities.numbers && !qualities.solexa;
    let needs_no_conversion = is_native || args.has("-f") || qualities == Qualities::default();
    let mut run = Run {
        threads: args.threads("-p")?,
        reading: ReadOptions {
            phred64: qualities.phred64 && is_native,
            skip: args.number("-s", 0..)?.unwrap_or(0),
            limit: args.number("-u", 0..)?,
            any_names: true,
            mixed: !tabbed.is_empty(),
        },
        trimming: Trimming {
            five_prime: [args.number("-5", 0..)?.unwrap_or(0); 2],
            three_prime: args.number("-3", 0..)?.unwrap_or(0),
            ..Trimming::default()
        },
        ..Run::default()
    };
    let mut open = |format: ReadFormat, path: PathBuf| match format {
        ReadFormat::Fastq if needs_no_conversion => Ok(path),
        _ => {
            run.other_inputs.push(path.clone());
            run.converters.start(move |out| convert(format, qualities, &path, out))
        }
    };
    let paths = |values: Vec<&OsStr>| match format {
        ReadFormat::CommandLine if !values.is_empty() => vec![values.join(OsStr::new(",")).into()],
        _ => list(values),
    };

    let [firsts, seconds, interleaved] =
        ["-1", "-2", "--interleaved"].map(|flag| paths(args.values(flag).collect()));
    let mut singles = paths(args.values("--unpaired").chain(args.values("-U")).collect());
    singles.extend(list(args.values("-b")));
    if firsts.len() != seconds.len() {
        bail!("-1 names {} files, but -2 names {}", firsts.len(), seconds.len());
    }
    let mut sources = Vec::new();
    for (first, second) in firsts.into_iter().zip(seconds) {
        sources.push(Source::Paired(open(format, first)?, open(format, second)?));
    }
    for (format, path) in interleaved
        .into_iter()
        .map(|path| (format, path))
        .chain(tabbed.into_iter().map(|path| (ReadFormat::Tabbed, path)))
    {
        sources.push(Source::Interleaved(open(format, path)?));
    }
    if sources.is_empty() && singles.is_empty() {
        singles = paths(operands.next().into_iter().collect());
    }
    for path in singles {
        sources.push(Source::Single(open(format, path)?));
    }
    if sources.is_empty() {
        bail!("no reads are given");
    }
    run.sources = sources;
    run.output = args.path("--output").or_else(|| operands.next().map(Into::into));
    if let Some(extra) = operands.next() {
        bail!(
            "{} is one operand too many; join several files of reads with commas",
            extra.display()
        );
    }
    Ok((prefix, run))
}
