//! What is said about bad input: the file, the place in it, the cause and the remedy.

use std::fmt::Display;
use std::path::Path;

use crate::input::input_name;

/// An input that cannot be read, or is not what it should be.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct InputError(String);

impl InputError {
    pub(crate) fn new(path: &Path, cause: impl Display) -> Self {
        Self(format!("{}: {cause}", input_name(path)))
    }

    /// Records and lines count from 1.
    pub(crate) fn at(path: &Path, record: u64, line: u64, cause: impl Display) -> Self {
        Self::new(path, format_args!("record {record} (line {line}): {cause}"))
    }
}

/// The start of some text from an input, quoted, and safe to print on a terminal.
pub(crate) fn quote(text: &[u8]) -> String {
    const SHOWN: usize = 80;
    let more = if text.len() > SHOWN { "..." } else { "" };
    format!("'{}{more}'", text[..text.len().min(SHOWN)].escape_ascii())
}

/// Says what a file is that starts with `head` and is neither FASTA nor FASTQ.
pub(crate) fn foreign_format(head: &[u8]) -> String {
    let starts = |magic: &[u8]| head.starts_with(magic);
    let text = head.trim_ascii_start();
    let known = if starts(b"BAM\x01") {
        "this is BAM; convert it with `samtools collate -Ou FILE | samtools fastq`"
    } else if starts(b"CRAM") {
        "this is CRAM; convert it with `samtools collate -Ou FILE | samtools fastq`"
    } else if is_sam_header(head) {
        "this is SAM; convert it with `samtools collate -Ou FILE | samtools fastq`"
    } else if starts(b"\x89FMIDX") {
        "this is an fmidx index; are the arguments swapped?"
    } else if text.starts_with(b"<") {
        "this is an HTML or XML page, as a failed download leaves; download the file again"
    } else if starts(b"version https://git-lfs") {
        "this is a Git LFS pointer; get the file with `git lfs pull`"
    } else if starts(b"NCBI.sra") {
        "this is an SRA archive; convert it with `fasterq-dump`"
    } else if starts(b"PK\x03\x04") || head.get(257..262) == Some(b"ustar") {
        "this is a zip or tar archive; unpack it first"
    } else if starts(b"\x1f\x8b") {
        "this file was compressed twice; decompress it once"
    } else if starts(b"LOCUS ") || starts(b"ID   ") {
        "this is a GenBank or EMBL entry; download the sequence as FASTA"
    } else {
        let line = text.split(|&byte| byte == b'\n' || byte == b'\r').next().unwrap_or(text);
        return format!("not FASTA or FASTQ: it starts with {}, not with '>' or '@'", quote(line));
    };
    format!("not FASTA or FASTQ: {known}")
}

pub(crate) fn is_sam_header(head: &[u8]) -> bool {
    [b"@HD\tVN:", b"@SQ\tSN:", b"@RG\tID:", b"@PG\tID:"].iter().any(|tag| head.starts_with(*tag))
}
