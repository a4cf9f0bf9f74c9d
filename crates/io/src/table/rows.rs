//! The rows of a table, cut by the `csv` crate, with the line on which each begins.

use std::io::{self, Chain, Read};

use csv::{ByteRecord, ReaderBuilder};

use super::cells;

/// The most bytes in a row, so that a file without line ends cannot fill the memory.
const MAX_ROW_LEN: usize = 1 << 27;

#[derive(Clone, Default)]
pub(super) struct Row {
    record: ByteRecord,
    /// Whether blanks separate the cells. Any number of them then counts as one.
    spaced: bool,
    /// The line that follows it.
    next_line: u64,
}

impl Row {
    /// The line on which it begins. The record's own position is that of blank lines before it.
    pub(super) fn line(&self) -> u64 {
        let breaks = memchr::memchr_iter(b'\n', self.record.as_slice()).count() as u64;
        self.next_line.saturating_sub(1 + breaks).max(1)
    }

    /// Whether a quoted cell goes on over a line's end.
    pub(super) fn has_breaks(&self) -> bool {
        self.record.as_slice().contains(&b'\n')
    }

    /// The cells, trimmed.
    pub(super) fn cells(&self) -> impl Iterator<Item = &[u8]> {
        self.record.iter().filter(|cell| !(self.spaced && cell.is_empty())).map(cells::trim)
    }

    pub(super) fn cell(&self, column: usize) -> &[u8] {
        match self.spaced {
            true => self.cells().nth(column).unwrap_or_default(),
            false => cells::trim(self.record.get(column).unwrap_or_default()),
        }
    }

    /// Whether the row is a comment, or the fence around a table that was copied from Markdown.
    pub(super) fn is_remark(&self) -> bool {
        self.cell(0).starts_with(b"#") || self.cell(0).starts_with(b"```")
    }
}

pub(super) struct Rows<R> {
    reader: csv::Reader<Chain<Lines<R>, &'static [u8]>>,
    pub separator: u8,
}

impl<R: Read> Rows<R> {
    pub(super) fn new(text: R, separator: u8) -> Self {
        let lines = Lines { text, after_cr: false, row_len: 0 }.chain(&b"\n"[..]);
        let mut builder = ReaderBuilder::new();
        builder.has_headers(false).flexible(true).delimiter(separator);
        Self { reader: builder.from_reader(lines), separator }
    }

    /// Reads the next row that is not empty; returns whether there is one.
    pub(super) fn next(&mut self, row: &mut Row) -> io::Result<bool> {
        row.spaced = self.separator == b' ';
        loop {
            self.reader.get_mut().get_mut().0.row_len = 0;
            if !self.reader.read_byte_record(&mut row.record)? {
                return Ok(false);
            } else if row.cells().any(|cell| !cell.is_empty()) {
                row.next_line = self.reader.position().line();
                return Ok(true);
            }
        }
    }
}

/// Text whose lines all end in LF, which is the only line end that the `csv` crate counts.
struct Lines<R> {
    text: R,
    after_cr: bool,
    row_len: usize,
}

impl<R: Read> Read for Lines<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            let count = self.text.read(buffer)?;
            self.row_len += count;
            if self.row_len > MAX_ROW_LEN {
                return Err(io::Error::other(format!("a row is longer than {MAX_ROW_LEN} bytes")));
            }
            if !self.after_cr && memchr::memchr(b'\r', &buffer[..count]).is_none() {
                return Ok(count);
            }
            let mut len = 0;
            for at in 0..count {
                let byte = buffer[at];
                buffer[len] = if byte == b'\r' { b'\n' } else { byte };
                len += usize::from(!(self.after_cr && byte == b'\n'));
                self.after_cr = byte == b'\r';
            }
            if len > 0 || count == 0 {
                return Ok(len);
            }
        }
    }
}
