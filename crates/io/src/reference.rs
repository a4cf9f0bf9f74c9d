//! A reference or a set of patterns, in FASTA or as a table, streamed to whoever takes it.
//!
//! The text is parsed in pieces. Each ends with a line, unless the line is longer than a piece, so
//! a chromosome on one line costs no memory.

use std::io::{self, Read};
use std::path::Path;

use fmidx_index::Genome;

use crate::error::{InputError, quote};
use crate::format::{Detected, Format, detect, unknown_format};
use crate::input::{BOM, Input, InputContext, fill};
use crate::letters::{ONLY_NUMBERS, VERBATIM, is_blank, is_line_end, is_remark, not_a_base};
use crate::table::Table;

/// The bytes parsed at a time: few system calls, but within the cache.
const PIECE_LEN: usize = 1 << 18;
/// The longest header line.
const MAX_HEADER_LEN: usize = 1 << 20;
const NOT_READS: &str = "but FASTA or a table is needed here; are the arguments swapped?";

/// Adds the contigs of a file, a pipe or `-` to `genome`. It is FASTA or a table, and may be
/// compressed. A row without a name takes its number.
pub fn read_reference(
    path: &Path,
    genome: &mut impl Contigs,
    context: &InputContext,
) -> Result<(), InputError> {
    match read(path, Role::Reference, genome, context)? {
        0 => Err(InputError::new(path, "holds no sequence; a reference must be FASTA")),
        _ => Ok(()),
    }
}

/// The same for patterns. There may be none, and a row without a name gets an empty one.
pub fn read_patterns(
    path: &Path,
    patterns: &mut impl Contigs,
    context: &InputContext,
) -> Result<(), InputError> {
    read(path, Role::Patterns, patterns, context).map(drop)
}

/// Takes the sequences of a file, or says why not.
pub trait Contigs {
    fn start(&mut self, name: &[u8], description: &[u8]) -> Result<(), String>;
    /// More letters of the contig last started, as the file has them: IUPAC, U, X or `.`, in
    /// either case.
    fn extend(&mut self, letters: &[u8]) -> Result<(), String>;
}

impl Contigs for Genome {
    fn start(&mut self, name: &[u8], description: &[u8]) -> Result<(), String> {
        self.start_contig(name, description).map_err(|error| error.to_string())
    }

    fn extend(&mut self, letters: &[u8]) -> Result<(), String> {
        self.push(letters).map_err(|error| error.to_string())
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Role {
    Reference,
    Patterns,
}

/// Returns the number of sequences.
fn read(
    path: &Path,
    role: Role,
    contigs: &mut impl Contigs,
    context: &InputContext,
) -> Result<u64, InputError> {
    let Detected { format, bytes: text, .. } = detect(Input::open(path, context)?, path)?;
    match format {
        Format::Fastx => parse_fasta(text, path, PIECE_LEN, contigs),
        Format::Table => {
            let table = Table::open(text, path, context)?;
            if role == Role::Reference && table.is_wrapped() {
                let warning = "each line is taken as a contig; if they are one sequence, put a line \
                             such as '>name' above them";
                context.warn(path, warning);
            }
            take_rows(table, role, contigs).map_err(|error| InputError::new(path, error))
        }
        _ => Err(InputError::new(path, format_args!("this is {}, {NOT_READS}", format.name()))),
    }
}

fn take_rows(mut table: Table, role: Role, contigs: &mut impl Contigs) -> io::Result<u64> {
    let mut count = 0;
    while table.advance()? {
        count += 1;
        if table.name.is_empty() && role == Role::Reference {
            table.name = count.to_string().into_bytes();
        }
        let taken = contigs.start(&table.name, b"").and_then(|()| contigs.extend(&table.letters));
        taken.map_err(|cause| table.error(cause))?;
    }
    Ok(count)
}

fn parse_fasta(
    mut input: impl Read,
    path: &Path,
    piece_len: usize,
    contigs: &mut impl Contigs,
) -> Result<u64, InputError> {
    let mut parser = Parser { line: 1, ..Parser::default() };
    let (mut piece, mut kept) = (vec![0; piece_len], 0);
    loop {
        let count = fill(&mut input, &mut piece[kept..]);
        let len = kept + count.map_err(|error| parser.error(path, error))?;
        if len < piece_len {
            parser.finish(&piece[..len], contigs).map_err(|cause| parser.error(path, cause))?;
            return Ok(parser.records);
        }
        let end = memchr::memrchr2(b'\n', b'\r', &piece).map_or(len, |last| last + 1);
        parser.parse(&piece[..end], contigs).map_err(|cause| parser.error(path, cause))?;
        piece.copy_within(end.., 0);
        kept = len - end;
    }
}

#[derive(Clone, Copy, Default, PartialEq)]
enum State {
    /// Nothing but blanks has been seen on this line.
    #[default]
    LineStart,
    Header,
    Remark,
    Sequence,
}

#[derive(Default)]
struct Parser {
    state: State,
    /// Whether the last byte was a CR, so that a LF now ends no further line.
    after_cr: bool,
    records: u64,
    line: u64,
    header: Vec<u8>,
    letters: Vec<u8>,
    /// What the lines of this record have held.
    has_letters: bool,
    has_numbers: bool,
}

impl Parser {
    fn error(&self, path: &Path, cause: impl std::fmt::Display) -> InputError {
        match self.records {
            0 => InputError::new(path, cause),
            record => InputError::at(path, record, self.line, cause),
        }
    }

    fn parse(&mut self, mut text: &[u8], contigs: &mut impl Contigs) -> Result<(), String> {
        while let Some(&first) = text.first() {
            let after_cr = std::mem::replace(&mut self.after_cr, first == b'\r');
            let line_len = || memchr::memchr2(b'\n', b'\r', text).unwrap_or(text.len());
            let used = match self.state {
                state if is_line_end(first) => {
                    if state == State::Header {
                        self.start_contig(contigs)?;
                    }
                    self.line += u64::from(!(after_cr && first == b'\n'));
                    self.state = State::LineStart;
                    1
                }
                State::Header => {
                    let len = line_len();
                    self.header.extend_from_slice(&text[..len]);
                    if self.header.len() > MAX_HEADER_LEN {
                        return Err(format!("the header is longer than {MAX_HEADER_LEN} bytes"));
                    }
                    len
                }
                State::LineStart if first == b'>' => {
                    self.end_contig(contigs)?;
                    self.header.clear();
                    self.records += 1;
                    self.state = State::Header;
                    1
                }
                State::LineStart if is_blank(first) || BOM.contains(&first) => 1,
                State::LineStart if is_remark(text) => {
                    self.state = State::Remark;
                    1
                }
                State::Remark => line_len(),
                _ if self.records == 0 => return Err(not_fasta(text)),
                _ => {
                    let line = &text[..line_len()];
                    self.has_numbers |=
                        VERBATIM.push_fasta_line(line, &mut self.letters).map_err(not_a_base)?;
                    self.state = State::Sequence;
                    line.len()
                }
            };
            text = &text[used..];
        }
        self.flush(contigs)
    }

    fn start_contig(&self, contigs: &mut impl Contigs) -> Result<(), String> {
        let header = self.header.trim_ascii();
        let name_len = header.iter().position(|&byte| is_blank(byte)).unwrap_or(header.len());
        let (name, description) = header.split_at(name_len);
        contigs.start(name, description.trim_ascii_start())
    }

    fn end_contig(&mut self, contigs: &mut impl Contigs) -> Result<(), String> {
        self.flush(contigs)?;
        match (std::mem::take(&mut self.has_letters), std::mem::take(&mut self.has_numbers)) {
            (false, true) => Err(ONLY_NUMBERS.into()),
            _ => Ok(()),
        }
    }

    /// Parses the last piece.
    fn finish(&mut self, text: &[u8], contigs: &mut impl Contigs) -> Result<(), String> {
        self.parse(text, contigs)?;
        if self.state == State::Header {
            self.start_contig(contigs)?;
        }
        self.end_contig(contigs)
    }

    fn flush(&mut self, contigs: &mut impl Contigs) -> Result<(), String> {
        if !self.letters.is_empty() {
            contigs.extend(&self.letters)?;
            self.letters.clear();
            self.has_letters = true;
        }
        Ok(())
    }
}

fn not_fasta(text: &[u8]) -> String {
    if text.starts_with(b"@") {
        let name = text.split(u8::is_ascii_whitespace).next().unwrap_or(text);
        return format!("this is FASTQ (it starts with {}), {NOT_READS}", quote(name));
    }
    unknown_format(text)
}

#[cfg(test)]
mod tests {
    use super::*;

    impl Contigs for Vec<String> {
        fn start(&mut self, name: &[u8], _description: &[u8]) -> Result<(), String> {
            self.push(format!("{}=", name.escape_ascii()));
            Ok(())
        }

        fn extend(&mut self, letters: &[u8]) -> Result<(), String> {
            self.last_mut().unwrap().push_str(str::from_utf8(letters).unwrap());
            Ok(())
        }
    }

    #[test]
    fn names_and_letters_are_the_files_own_wherever_a_piece_ends() {
        let text =
            "; one\r\n>a(+),[1] x\r\nORIGIN\r\n 1 acgu XXry\r\n//\r\n>b\nACGTACGTACGTACGT.\n>c";
        for piece_len in 8..text.len() + 2 {
            let mut found = Vec::new();
            parse_fasta(text.as_bytes(), Path::new("x"), piece_len, &mut found).unwrap();
            assert_eq!(found, ["a(+),[1]=acguXXry", "b=ACGTACGTACGTACGT.", "c="], "{piece_len}");
        }
    }
}
