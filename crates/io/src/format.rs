//! The format of an input, told from its first bytes.

use std::path::Path;

use crate::error::{InputError, quote};
use crate::input::{BOM, Input};
use crate::letters::is_line_end;

/// The bytes that are looked at. The comments that open a FASTA file must end within them.
const HEAD_LEN: usize = 1 << 16;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Format {
    /// FASTA or FASTQ, or nothing but blanks.
    Fastx,
    Sam,
    Bam,
    Cram,
    /// Any other text may be a table.
    Table,
}

impl Format {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Fastx => "FASTA or FASTQ",
            Self::Sam => "SAM",
            Self::Bam => "BAM",
            Self::Cram => "CRAM",
            Self::Table => "a table",
        }
    }
}

pub(crate) struct Detected {
    pub format: Format,
    /// The whole input.
    pub bytes: Box<Input>,
}

/// It is an error if the input is of a kind that fmidx does not read.
pub(crate) fn detect(mut input: Input, path: &Path) -> Result<Detected, InputError> {
    let head = input.peek(HEAD_LEN).map_err(|error| InputError::new(path, error))?;
    let format = match &head[..] {
        [b'B', b'A', b'M', 1, ..] => Format::Bam,
        [b'C', b'R', b'A', b'M', 1..=4, ..] => Format::Cram,
        head if is_sam(head) => Format::Sam,
        head if is_fastx(head) => Format::Fastx,
        head => match foreign_format(head) {
            Some(kind) => return Err(InputError::new(path, format!("not FASTA or FASTQ: {kind}"))),
            None => Format::Table,
        },
    };
    Ok(Detected { format, bytes: Box::new(input) })
}

fn lines(text: &[u8]) -> impl Iterator<Item = &[u8]> {
    let lines = text.split(|&byte| is_line_end(byte)).map(|line| {
        let margin = line.iter().take_while(|b| b.is_ascii_whitespace() || BOM.contains(b)).count();
        &line[margin..]
    });
    lines.filter(|line| !line.is_empty())
}

fn is_fastx(head: &[u8]) -> bool {
    match lines(head).next() {
        None | Some([b'@', ..]) => true,
        Some(_) => lines(head).find(|line| line[0] != b';').is_some_and(|line| line[0] == b'>'),
    }
}

/// `samtools view` leaves the header out unless it is asked for.
fn is_sam(head: &[u8]) -> bool {
    let line = lines(head).next().unwrap_or_default();
    let fields: Vec<_> = line.splitn(11, |&byte| byte == b'\t').collect();
    let is_number = |field: &[u8]| !field.is_empty() && field.iter().all(u8::is_ascii_digit);
    let is_cigar = |field: &[u8]| field == b"*" || matches!(field, [b'0'..=b'9', .., b'='..=b'X']);
    match fields[..] {
        [b"@HD" | b"@SQ" | b"@RG" | b"@PG" | b"@CO", _, ..] => true,
        [_, flag, _, at, mapq, cigar, _, _, _, _, ..] => {
            [flag, at, mapq].into_iter().all(is_number) && is_cigar(cigar)
        }
        _ => false,
    }
}

/// Says what a file is that users bring by mistake.
fn foreign_format(head: &[u8]) -> Option<&'static str> {
    let starts = |magic: &[u8]| head.starts_with(magic);
    let line = lines(head).next().unwrap_or_default();
    Some(if starts(b"\x89FMIDX") {
        "this is an fmidx index; are the arguments swapped?"
    } else if line.starts_with(b"<") {
        "this is an HTML or XML page, as a failed download leaves; download the file again"
    } else if starts(b"version https://git-lfs") {
        "this is a Git LFS pointer; get the file with `git lfs pull`"
    } else if starts(b"NCBI.sra") {
        "this is an SRA archive; convert it with `fasterq-dump`"
    } else if starts(b"\xd0\xcf\x11\xe0") || (starts(b"PK") && is_workbook(head)) {
        "this is a spreadsheet; save it as CSV"
    } else if starts(b"PK\x03\x04") || head.get(257..262) == Some(b"ustar") {
        "this is a zip or tar archive; unpack it first"
    } else if starts(b"\x1f\x8b") {
        "this file was compressed twice; decompress it once"
    } else if starts(b"##fileformat=VCF") {
        "this is VCF, which lists variants"
    } else if (starts(b"LOCUS ") && has(line, b" bp")) || (starts(b"ID   ") && has(line, b";")) {
        "this is a GenBank or EMBL entry; download the sequence as FASTA"
    } else {
        return None;
    })
}

fn is_workbook(head: &[u8]) -> bool {
    [&b"[Content_Types].xml"[..], b"xl/workbook", b"opendocument"]
        .iter()
        .any(|part| has(head, part))
}

fn has(text: &[u8], part: &[u8]) -> bool {
    memchr::memmem::find(text, part).is_some()
}

/// What is said of a file that starts with `head` and is of no known format.
pub(crate) fn unknown_format(head: &[u8]) -> String {
    format!(
        "not FASTA or FASTQ: it starts with {}, not with '>' or '@'; nor is it a table with a \
         column of sequences",
        quote(lines(head).next().unwrap_or(head))
    )
}
