//! The flags that name the index and the reads.

use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use fmidx_io::Source;

use crate::common::{Usage, refuse};

#[derive(clap::Args, Debug)]
pub(super) struct InputArgs {
    /// The index, or a FASTA reference
    #[arg(short = 'x', long, value_name = "INDEX")]
    pub index: Option<PathBuf>,
    /// Single reads: a file, or several with commas between
    #[arg(short = 'U', value_name = "FILES")]
    pub single: Vec<OsString>,
    /// The first reads of pairs
    #[arg(short = '1', value_name = "FILES", requires = "second")]
    pub first: Vec<OsString>,
    /// Their mates, in the same order
    #[arg(short = '2', value_name = "FILES", requires = "first")]
    pub second: Vec<OsString>,
    /// Pairs, each read followed by its mate
    #[arg(long, value_name = "FILES")]
    pub interleaved: Vec<OsString>,
    /// Skip the first N reads or pairs
    #[arg(short, long, value_name = "N")]
    pub skip: Option<u64>,
    /// Stop after N reads or pairs, not counting those skipped
    #[arg(short, long, alias = "qupto", value_name = "N")]
    pub upto: Option<u64>,
    /// Qualities are Phred+64, as from Illumina 1.3 to 1.7
    #[arg(long, aliases = ["phred64-quals", "solexa1.3-quals"], conflicts_with = "phred33")]
    pub phred64: bool,
}

/// The index and the reads. `operands` are the words that follow no flag.
pub(super) fn inputs(
    input: &InputArgs,
    operands: &[OsString],
) -> Result<(PathBuf, Vec<Source>), Usage> {
    for word in operands.iter().filter(|word| !Path::new(word).exists()) {
        match word.to_str() {
            Some("mem") => return refuse("there is no `mem`: run `fmidx-align INDEX READS`"),
            Some(number) if number.parse::<u64>().is_ok() => {
                return refuse(format!("{number} is neither a file nor the value of a flag"));
            }
            _ => {}
        }
    }
    let (index, files) = match (&input.index, operands) {
        (Some(index), files) => (index.clone(), files),
        (None, [index, files @ ..]) => (index.into(), files),
        (None, []) => return refuse("no index is given; run `fmidx-align INDEX READS`"),
    };

    let mut sources = paired(&input.first, &input.second)?;
    sources.extend(list(&input.interleaved)?.into_iter().map(Source::Interleaved));
    sources.extend(list(&input.single)?.into_iter().map(Source::Single));
    match files {
        [] if sources.is_empty() => {
            return refuse("both an index and reads are needed: `fmidx-align INDEX READS [MATES]`");
        }
        [] => {}
        [_] if sources.is_empty() => sources.extend(list(files)?.into_iter().map(Source::Single)),
        [_, _] if sources.is_empty() => sources = paired(&files[..1], &files[1..])?,
        [.., last] => {
            return refuse(format!(
                "{} is one file too many; name the output with -o, and join several inputs with \
                 commas",
                last.display()
            ));
        }
    }
    let paths = sources.iter().flat_map(Source::paths).chain([&index]);
    if paths.filter(|path| *path == Path::new("-")).count() > 1 {
        return refuse("standard input (-) can be read only once; for pairs use --interleaved -");
    }
    Ok((index, sources))
}

fn paired(first: &[OsString], second: &[OsString]) -> Result<Vec<Source>, Usage> {
    let (first, second) = (list(first)?, list(second)?);
    if first.len() != second.len() {
        let (a, b) = (first.len(), second.len());
        return refuse(format!(
            "the lists of mates must be equally long, but have {a} and {b} files"
        ));
    }
    Ok(first.into_iter().zip(second).map(|(first, second)| Source::Paired(first, second)).collect())
}

/// Cuts each value at its commas, unless a file has that very name.
fn list(values: &[OsString]) -> Result<Vec<PathBuf>, Usage> {
    let mut paths = Vec::new();
    for value in values {
        let whole = Path::new(value).exists();
        for name in value.as_bytes().split(|&byte| byte == b',' && !whole) {
            if name.is_empty() {
                return refuse(format!(
                    "the list of files '{}' has an empty name",
                    value.display()
                ));
            }
            paths.push(OsStr::from_bytes(name).into());
        }
    }
    Ok(paths)
}
