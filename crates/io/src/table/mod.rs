//! Tables of sequences: a bare list, or CSV or TSV as a spreadsheet saves it.
//!
//! ```text
//! Library 2;;              <- titles: the rows above the first sequence
//! gene;sequence;id
//! TP53;ACGTTGCAAGGC;sg1    -> sg1, ACGTTGCAAGGC
//! TP53;TTGACCGATAGC;sg2    -> sg2, TTGACCGATAGC
//! ```
//!
//! [`layout`] finds the columns in the first rows, and the table is then streamed. No row that has
//! a sequence, or was meant to, is passed over in silence.

mod cells;
mod layout;
mod rows;
#[cfg(test)]
mod tests;

use std::io::{self, Cursor, Read};
use std::path::{Path, PathBuf};

use self::layout::Layout;
use self::rows::{Row, Rows};
use crate::error::{InputError, quote};
use crate::format::unknown_format;
use crate::input::{Bytes, InputContext, peek};

/// The bytes from which the layout is told. More would see more names repeat, and take longer.
const HEAD_LEN: usize = 1 << 20;

pub(crate) struct Table {
    path: PathBuf,
    context: InputContext,
    layout: Layout,
    rows: Rows<Bytes>,
    row: Row,
    titles_left: usize,
    warned_of_gap: bool,
    /// Of the current row. The name is empty if it has none.
    pub name: Vec<u8>,
    pub letters: Vec<u8>,
}

impl Table {
    pub(crate) fn open(
        text: Bytes,
        path: &Path,
        context: &InputContext,
    ) -> Result<Self, InputError> {
        let (head, text) = peek(text, HEAD_LEN).map_err(|error| InputError::new(path, error))?;
        let layout = Layout::of(&head, head.len() < HEAD_LEN)
            .and_then(|layout| layout.ok_or_else(|| unknown_format(&head)))
            .map_err(|cause| InputError::new(path, cause))?;
        layout.warning.iter().for_each(|warning| context.warn(path, warning));
        Ok(Self {
            path: path.to_owned(),
            context: context.clone(),
            rows: Rows::new(text, layout.separator),
            row: Row::default(),
            titles_left: layout.titles.len(),
            warned_of_gap: false,
            name: Vec::new(),
            letters: Vec::new(),
            layout,
        })
    }

    /// Whether the rows look like the lines of one wrapped sequence.
    pub(crate) fn is_wrapped(&self) -> bool {
        self.layout.wrapped
    }

    /// Moves to the next sequence; returns whether there is one.
    pub(crate) fn advance(&mut self) -> io::Result<bool> {
        while self.rows.next(&mut self.row)? {
            if self.take_row().map_err(|cause| self.error(cause))? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// An error in the current row.
    pub(crate) fn error(&self, cause: String) -> io::Error {
        io::Error::other(format!("line {}: {cause}", self.row.line()))
    }

    fn take_row(&mut self) -> Result<bool, String> {
        if self.row.has_breaks() {
            self.check_quotes()?;
        }
        let (row, layout) = (&self.row, &self.layout);
        let cell = row.cell(layout.sequences);
        let is_title = self.titles_left > 0;
        self.titles_left -= usize::from(is_title);
        // Joined tables repeat their titles.
        let is_repeated = || layout.titles.iter().any(|title| title.cells().eq(row.cells()));
        match cells::sequence(cell, &mut self.letters) {
            Ok(()) if is_title || (cells::is_title(cell) && is_repeated()) => return Ok(false),
            Ok(()) if !self.letters.is_empty() => {
                self.name.clear();
                self.name.extend(cells::name(layout.names.map_or(&[], |names| row.cell(names))));
                return Ok(true);
            }
            _ if row.is_remark() => {}
            Err(_) if is_title && !cells::is_mistyped(cell) => {}
            Err(_) if !is_title && is_repeated() => {}
            Err(byte) => {
                let (byte, cell) = (quote(&[byte]), quote(cell));
                return Err(format!("{byte} is not a base, in {cell}; mend or remove the row"));
            }
            Ok(()) if std::mem::replace(&mut self.warned_of_gap, true) => {}
            Ok(()) => {
                let gap = "rows without a sequence are left out, here and from here on";
                self.context.warn(&self.path, &format!("line {}: {gap}", row.line()));
            }
        }
        Ok(false)
    }

    /// A quote that is never closed takes the rows after it into its cell.
    fn check_quotes(&self) -> Result<(), String> {
        let column = self.layout.sequences;
        for (_, cell) in self.row.cells().enumerate().filter(|&(other, _)| other != column) {
            for line in cell.split(|&byte| byte == b'\n').skip(1) {
                let cell = line.split(|&byte| byte == self.rows.separator).nth(column);
                if cell.map(cells::trim).is_some_and(cells::is_mistyped) {
                    return Err("a quote is not closed, and hides the rows after it".into());
                }
            }
        }
        Ok(())
    }

    /// The rest of the table, as FASTA.
    pub(crate) fn into_fasta(self) -> Bytes {
        Box::new(Fasta { table: self, record: Cursor::default() })
    }
}

struct Fasta {
    table: Table,
    record: Cursor<Vec<u8>>,
}

impl Read for Fasta {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.record.position() == self.record.get_ref().len() as u64 && self.table.advance()? {
            let Table { name, letters, .. } = &self.table;
            self.record.set_position(0);
            let record = self.record.get_mut();
            record.clear();
            [b">", &name[..], b"\n", letters, b"\n"].iter().for_each(|part| record.extend(*part));
        }
        self.record.read(buffer)
    }
}
