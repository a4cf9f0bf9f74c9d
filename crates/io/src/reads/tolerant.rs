//! The plain parser, which defines what a record of FASTQ or FASTA is.
//!
//! It takes any line end, blank lines, trailing blanks, wrapped lines and every spelling of a base,
//! and writes a tidy copy of what it finds. [`super::clean`] is a short cut for the usual case.

use std::ops::Range;

use fmidx_record::MAX_READ_LEN;

use super::batch::{Entry, Span, TIDY};
use super::names::{MAX_NAME_LEN, is_name_byte, mend, name_too_long};
use crate::error::quote;
use crate::input::BOM;
use crate::letters::{CANONICAL, ONLY_NUMBERS, is_blank, is_remark, not_a_base};

/// The longest header line.
pub(super) const MAX_HEADER_LEN: usize = 1 << 16;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Format {
    Fastq,
    Fasta,
}

/// Why there is no record.
pub(super) enum Stop {
    /// The text ends too soon to tell, and the file has more.
    NeedMore,
    Invalid(String),
}

impl<T: Into<String>> From<T> for Stop {
    fn from(cause: T) -> Self {
        Self::Invalid(cause.into())
    }
}

#[inline(always)]
pub(super) fn is_quality(byte: u8) -> bool {
    byte.wrapping_sub(b'!') <= b'~' - b'!'
}

pub(super) fn too_long() -> String {
    format!(
        "the read is longer than the limit of {MAX_READ_LEN} bases; if this file is the reference, \
         the arguments are swapped"
    )
}

/// A place in the text of a file, of which more may follow.
#[derive(Clone, Copy)]
pub(super) struct Cursor<'a> {
    pub text: &'a [u8],
    /// The number of the batch's buffer that `text` is.
    pub buffer: usize,
    pub at: usize,
    /// The lines that lie before `at`.
    pub lines: u64,
    /// Whether the file ends where `text` does.
    pub is_whole: bool,
}

impl Cursor<'_> {
    /// Takes a line, and returns it without its trailing blanks; `None` at the end of the file.
    fn line(&mut self) -> Result<Option<Range<usize>>, Stop> {
        let rest = &self.text[self.at..];
        let len = memchr::memchr2(b'\n', b'\r', rest).unwrap_or(rest.len());
        let ending = match rest[len..] {
            [] | [b'\r'] if !self.is_whole => return Err(Stop::NeedMore),
            [] if len == 0 => return Ok(None),
            [] => 0,
            [b'\r', b'\n', ..] => 2,
            _ => 1,
        };
        let line = self.at..self.at + rest[..len].trim_ascii_end().len();
        self.at += len + ending;
        self.lines += 1;
        Ok(Some(line))
    }

    /// Moves past the `;` lines with which FASTA may open, too.
    pub(super) fn skip_to_first_record(&mut self) -> Result<Option<u8>, Stop> {
        while self.skip_to_record()? == Some(b';') {
            self.line()?;
        }
        self.skip_to_record()
    }

    /// Moves past blank lines and byte-order marks; returns the first byte of what follows.
    pub(super) fn skip_to_record(&mut self) -> Result<Option<u8>, Stop> {
        loop {
            match self.text[self.at..] {
                [] if self.is_whole => return Ok(None),
                [] | [0xef] | [0xef, _] if !self.is_whole => return Err(Stop::NeedMore),
                [b'\n' | b'\r', ..] => _ = self.line()?,
                [byte, ..] if is_blank(byte) => self.at += 1,
                ref rest if rest.starts_with(BOM) => self.at += BOM.len(),
                ref rest => return Ok(rest.first().copied()),
            }
        }
    }
}

/// Parses one record.
pub(super) struct Parser<'a> {
    pub cursor: Cursor<'a>,
    pub tidy: &'a mut Vec<u8>,
    pub phred64: bool,
    /// The record's number, which names a read that has no name.
    pub number: u64,
    /// Set if the name had bytes that SAM forbids.
    pub renamed: bool,
}

impl Parser<'_> {
    /// The cursor must stand on the record's `@` or `>`.
    pub(super) fn record(&mut self, format: Format) -> Result<Entry, Stop> {
        let Cursor { text, buffer, at: start, .. } = self.cursor;
        let header = self.header()?;
        let name_len = text[header.clone()].iter().take_while(|&&byte| !is_blank(byte)).count();
        let name = self.name(header.start..header.start + name_len)?;
        let (bases, qualities) = match format {
            Format::Fasta => (self.fasta_bases()?, 0..0),
            Format::Fastq => {
                let bases = self.fastq_bases(&text[header.clone()])?;
                (bases.clone(), self.qualities(bases.len())?)
            }
        };
        Ok(Entry {
            record: Span::new(buffer, start..self.cursor.at),
            name,
            comment: Span::new(buffer, header.start + name_len..header.end),
            bases: Span::new(TIDY, bases),
            qualities: Span::new(TIDY, qualities),
        })
    }

    /// The first line, without its mark and the blanks around it.
    fn header(&mut self) -> Result<Range<usize>, Stop> {
        let (text, start) = (self.cursor.text, self.cursor.at);
        let allowed = text[start..].get(..=MAX_HEADER_LEN);
        if allowed.is_some_and(|allowed| memchr::memchr2(b'\n', b'\r', allowed).is_none()) {
            return Err(format!("the header line is longer than {MAX_HEADER_LEN} bytes").into());
        }
        let end = self.line()?.end;
        Ok(end - text[start + 1..end].trim_ascii_start().len()..end)
    }

    fn name(&mut self, name: Range<usize>) -> Result<Span, Stop> {
        let (text, first) = (&self.cursor.text[name.clone()], self.tidy.len());
        if text.len() > MAX_NAME_LEN {
            return Err(name_too_long(text).into());
        } else if text.is_empty() {
            self.tidy.extend_from_slice(self.number.to_string().as_bytes());
        } else if text.iter().all(|&byte| is_name_byte(byte)) {
            return Ok(Span::new(self.cursor.buffer, name));
        } else {
            self.renamed = true;
            self.tidy.extend_from_slice(text);
            mend(&mut self.tidy[first..]);
        }
        Ok(Span::new(TIDY, first..self.tidy.len()))
    }

    /// A line that the record cannot do without.
    fn line(&mut self) -> Result<Range<usize>, Stop> {
        self.cursor.line()?.ok_or_else(|| TRUNCATED.into())
    }

    fn fasta_bases(&mut self) -> Result<Range<usize>, Stop> {
        let (first, mut numbered) = (self.tidy.len(), false);
        loop {
            let mut ahead = self.cursor;
            if matches!(ahead.skip_to_record()?, None | Some(b'>')) {
                let bases = first..self.tidy.len();
                return if numbered && bases.is_empty() {
                    Err(ONLY_NUMBERS.into())
                } else {
                    Ok(bases)
                };
            }
            self.cursor = ahead;
            let line = &self.cursor.text[self.line()?];
            if !is_remark(line) {
                numbered |= CANONICAL.push_fasta_line(line, self.tidy).map_err(not_a_base)?;
            }
            if self.tidy.len() - first > MAX_READ_LEN {
                return Err(too_long().into());
            }
        }
    }

    /// Takes the lines of bases, and the `+` line after them.
    fn fastq_bases(&mut self, header: &[u8]) -> Result<Range<usize>, Stop> {
        let first = self.tidy.len();
        loop {
            let line = &self.cursor.text[self.line()?];
            if let Some(repeated) = line.strip_prefix(b"+").map(<[u8]>::trim_ascii_start) {
                // Tools that add to a header or cut it short often leave this copy alone.
                if header.starts_with(repeated) || repeated.starts_with(header) {
                    return Ok(first..self.tidy.len());
                }
                let (repeated, header) = (quote(repeated), quote(header));
                return Err(format!("the '+' line names {repeated}, not {header}; {MEND}").into());
            }
            if let Some(&byte) = line.get(CANONICAL.push(line, self.tidy)) {
                return Err(not_a_base(byte).into());
            } else if self.tidy.len() - first > MAX_READ_LEN {
                return Err(too_long().into());
            }
        }
    }

    /// Takes lines until there are `count` qualities: a line of them may start with `@` or `+`.
    fn qualities(&mut self, count: usize) -> Result<Range<usize>, Stop> {
        let first = self.tidy.len();
        let mut ahead = self.cursor;
        if count == 0 && ahead.line()?.is_some_and(|line| line.is_empty()) {
            self.cursor = ahead;
        }
        while self.tidy.len() - first < count {
            let found = self.tidy.len() - first;
            let line = &self.cursor.text[self.line()?];
            let valid = line.iter().fold(true, |valid, &byte| valid & is_quality(byte));
            let fits = found + line.len() <= count;
            if !(valid && fits) && line.starts_with(b"@") && line.len() != count {
                // This is the next record's header.
                self.cursor.lines -= 1;
                return Err(miscounted(count, found));
            } else if let Some(&byte) = line.iter().find(|&&byte| !valid && !is_quality(byte)) {
                return Err(format!("{} is not a base quality; {MEND}", quote(&[byte])).into());
            } else if !fits {
                return Err(miscounted(count, found + line.len()));
            }
            self.tidy.extend_from_slice(line);
        }
        if self.phred64 {
            to_phred33(&mut self.tidy[first..])?;
        }
        Ok(first..self.tidy.len())
    }
}

const TRUNCATED: &str = "the file ends inside this record, so it is truncated; copy it again";
pub(super) const MEND: &str = "the file is damaged here, so mend it or make it again";

fn miscounted(bases: usize, qualities: usize) -> Stop {
    format!("{bases} bases, but {qualities} qualities; {MEND}").into()
}

/// The lowest quality of the Phred+64 family: Solexa's -5.
pub(super) const LOWEST_PHRED64: u8 = b';';

fn to_phred33(qualities: &mut [u8]) -> Result<(), Stop> {
    if let Some(lowest) = qualities.iter().copied().min().filter(|&low| low < LOWEST_PHRED64) {
        let lowest = quote(&[lowest]);
        return Err(format!("the quality {lowest} is not Phred+64; leave out --phred64").into());
    }
    qualities.iter_mut().for_each(|quality| *quality = quality.saturating_sub(64) + 33);
    Ok(())
}
