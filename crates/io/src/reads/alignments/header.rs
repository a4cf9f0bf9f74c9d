//! The header of SAM, BAM or CRAM (SAMv1 §1.3). Only the lines that matter here must be sound.

use std::io::{self, BufRead, Read};

use crate::error::{InputError, quote};
use crate::input::{InputContext, input_size};
use crate::reads::{ReadOptions, Reader, Source};

/// The longest line. A program's command line can be long.
const MAX_LINE_LEN: u64 = 1 << 26;

/// What stays of the header of SAM, BAM or CRAM.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct SamHeader {
    /// The `@RG` lines, whole but for their line ends. Each has an `ID`.
    pub read_groups: Vec<String>,
    /// The `@PG` lines.
    pub programs: Vec<String>,
    /// The `@CO` lines.
    pub comments: Vec<String>,
}

impl SamHeader {
    pub(crate) fn parse(text: &str) -> io::Result<Self> {
        Ok(Header::read(&mut text.as_bytes())?.kept)
    }

    /// `None` for other formats, and for a pipe, which can be read only once.
    pub(crate) fn of_file(source: &Source) -> Result<Option<Self>, InputError> {
        let path = source.paths()[0];
        if path == "-" || input_size(path)?.is_none() {
            return Ok(None);
        }
        let (sources, silent) = (std::slice::from_ref(source), InputContext::new(1, |_| ()));
        Ok(Reader::new(sources, ReadOptions::default(), &silent).headers()?.pop().flatten())
    }
}

#[derive(Default)]
pub(super) struct Header {
    pub kept: SamHeader,
    /// The `@SQ` lines.
    pub contigs: Vec<String>,
    pub sorted_by_position: bool,
}

impl Header {
    /// Takes lines for as long as they start with `@`.
    pub(super) fn read(text: &mut impl BufRead) -> io::Result<Self> {
        let (mut header, mut bytes) = (Self::default(), Vec::new());
        while matches!(text.fill_buf()?, [b'@' | b'\r' | b'\n', ..]) {
            bytes.clear();
            if text.take(MAX_LINE_LEN).read_until(b'\n', &mut bytes)? as u64 == MAX_LINE_LEN {
                return Err(io::Error::other("a line of the header does not end"));
            }
            let line = String::from_utf8_lossy(&bytes);
            let line = line.trim_end_matches(['\n', '\r', '\t', '\0']);
            match line.split('\t').next() {
                _ if line.contains('\r') => {
                    return Err(io::Error::other("the header's lines must end in LF or CRLF"));
                }
                Some("@HD") => header.sorted_by_position = field(line, "SO:") == Some("coordinate"),
                Some("@SQ") => header.contigs.push(line.to_owned()),
                Some("@RG") if field(line, "ID:").is_none_or(str::is_empty) => {
                    let line = quote(line.as_bytes());
                    return Err(io::Error::other(format!("the header line {line} has no ID")));
                }
                Some("@RG") => header.kept.read_groups.push(line.to_owned()),
                Some("@PG") => header.kept.programs.push(line.to_owned()),
                Some("@CO") if line.contains('\t') => header.kept.comments.push(line.to_owned()),
                _ => {}
            }
        }
        Ok(header)
    }
}

/// The value of the field that starts with `key`.
pub(super) fn field<'a>(line: &'a str, key: &str) -> Option<&'a str> {
    line.split('\t').find_map(|field| field.strip_prefix(key))
}
