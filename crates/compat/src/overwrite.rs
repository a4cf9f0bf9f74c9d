//! Refusing to write over reads or a reference.
//!
//! The Bowties take a spare operand for their output, so `bowtie ref a.fq b.fq` destroys `b.fq`.
//! Here that is an error.

use std::io::{self, BufRead, BufReader, BufWriter, Read};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};
use fmidx_cli::common::refuse_overwrite;
use fmidx_io::{Input, InputContext, OutputFile};

/// How much of a file is read to tell its format: enough for the first lines of a very long read.
const SNIFFED_BYTES: u64 = 1 << 22;

/// Refuses an output that is an existing FASTA or FASTQ file, compressed or not.
pub fn refuse_sequence_file(output: &Path) -> Result<()> {
    if output != "-"
        && output.is_file()
        && let Some(format) = sequence_format(output)
    {
        bail!(
            "{}: this is a {format} file, and the output would replace it; name another output, \
             or, if these are reads to align, join the files of reads with commas",
            output.display()
        );
    }
    Ok(())
}

/// Writes a whole file, unless it would replace one of `inputs`, or a FASTA or FASTQ file.
pub fn write_file(
    path: &Path,
    inputs: &[PathBuf],
    write: impl FnOnce(&mut BufWriter<OutputFile>) -> io::Result<()>,
) -> Result<()> {
    refuse_overwrite(path, inputs)?;
    refuse_sequence_file(path)?;
    let written = OutputFile::create(path).and_then(|file| {
        let mut out = BufWriter::with_capacity(1 << 16, file);
        write(&mut out)?;
        out.into_inner()?.commit()
    });
    written.with_context(|| format!("{}: cannot write", path.display()))
}

fn sequence_format(path: &Path) -> Option<&'static str> {
    let input = Input::open(path, &InputContext::new(1, |_| ())).ok()?;
    let lines = BufReader::new(input.take(SNIFFED_BYTES)).split(b'\n').map_while(Result::ok);
    let mut first_bytes = lines.filter_map(|line| line.trim_ascii().first().copied());
    match (first_bytes.next()?, first_bytes.next()?) {
        (b'>', _) => Some("FASTA"),
        // SAM starts with `@` too, but has no line that starts with `+`.
        (b'@', second) if second == b'+' || first_bytes.any(|byte| byte == b'+') => Some("FASTQ"),
        _ => None,
    }
}
