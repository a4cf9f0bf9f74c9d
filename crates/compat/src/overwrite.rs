//! Refusing to write over reads or a reference.
//!
//! The Bowties take a spare operand for their output, so `bowtie ref a.fq b.fq` destroys `b.fq`.
//! Here that is an error.

use std::io::{BufRead, BufReader, Read};
use std::path::Path;

use anyhow::{Result, bail};
use fmidx_io::{Input, InputContext};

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
