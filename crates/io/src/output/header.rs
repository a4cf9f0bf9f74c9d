//! The header (SAMv1 §1.3), and the read groups in it.
//!
//! noodles holds it and writes it, but for two kinds of line. Users bring contig names and read
//! groups that the specification forbids and that samtools takes. noodles will not write those, so
//! `@SQ` and `@RG` are spelt here.

use std::ffi::OsString;
use std::io;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

use fmidx_index::Index;
use fmidx_record::Buffer;
use fmidx_record::fields::push_printable;
use noodles_sam::header::record::value::Map;
use noodles_sam::header::record::value::map::{self, header, program};

use super::cram;
use super::format::Format;
use crate::error::{InputError, quote};

/// The fields of a valid `@RG` line.
#[derive(Clone, Debug, PartialEq)]
pub struct ReadGroup {
    id: String,
    others: Vec<String>,
}

impl ReadGroup {
    /// Each field is `TAG:value`, and one of them is the `ID`.
    pub fn new<'a>(fields: impl IntoIterator<Item = &'a str>) -> Result<Self, String> {
        let mut others: Vec<String> = Vec::new();
        for field in fields {
            let shown = field.escape_debug();
            let [first, second, b':', _, ..] = field.as_bytes() else {
                return Err(format!("'{shown}' is not a field like 'SM:sample'"));
            };
            if !first.is_ascii_alphabetic() || !second.is_ascii_alphanumeric() {
                return Err(format!("'{shown}' does not start with a two-letter tag"));
            } else if field.chars().any(char::is_control) {
                return Err(format!("'{shown}' holds a control character"));
            } else if others.iter().any(|other| other[..2] == field[..2]) {
                return Err(format!("{} is given twice", &field[..2]));
            }
            others.push(field.to_owned());
        }
        let id = others.iter().position(|field| field.starts_with("ID:"));
        let id = others.remove(id.ok_or("it has no ID field")?).split_off(3);
        if !id.is_ascii() {
            return Err(format!(
                "the ID '{id}' goes into every record, where SAM allows only ASCII"
            ));
        }
        Ok(Self { id, others })
    }

    /// From a header line of an input, which is taken as it is if it has an ID.
    fn of_line(line: &str) -> Option<Self> {
        let mut others: Vec<_> = line.split('\t').skip(1).map(str::to_owned).collect();
        let id = others.remove(others.iter().position(|field| field.starts_with("ID:"))?);
        Some(Self { id: id[3..].to_owned(), others })
    }

    pub fn id(&self) -> &str {
        &self.id
    }

    pub fn library(&self) -> Option<&str> {
        self.others.iter().find_map(|field| field.strip_prefix("LB:"))
    }
}

/// What stands before the records.
pub struct Header<'a> {
    index: &'a Index,
    read_groups: Vec<ReadGroup>,
    /// `@HD` and `@PG`.
    frame: noodles_sam::Header,
    /// A text that stands in for all of the above.
    verbatim: Option<Buffer>,
}

impl<'a> Header<'a> {
    /// `command_line` starts with the program, or is empty.
    pub fn new(index: &'a Index, read_groups: Vec<ReadGroup>, command_line: &[OsString]) -> Self {
        let mut first = Map::<map::Header>::new(header::Version::new(1, 6));
        first.other_fields_mut().extend([
            (header::tag::SORT_ORDER, header::sort_order::UNSORTED.into()),
            (header::tag::GROUP_ORDER, header::group_order::QUERY.into()),
        ]);
        let mut command = Buffer::default();
        let words: Vec<_> = command_line.iter().map(|word| word.as_bytes()).collect();
        push_printable(&words.join(&b' '), &mut command);
        let fields = [
            (program::tag::NAME, &b"fmidx"[..]),
            (program::tag::VERSION, env!("CARGO_PKG_VERSION").as_bytes()),
            (program::tag::COMMAND_LINE, command.as_bytes()),
        ];
        let mut last = Map::<map::Program>::default();
        let given = fields.into_iter().filter(|(_, value)| !value.is_empty());
        last.other_fields_mut().extend(given.map(|(tag, value)| (tag, value.into())));
        let frame = noodles_sam::Header::builder().set_header(first).add_program("fmidx", last);
        Self { index, read_groups, frame: frame.build(), verbatim: None }
    }

    /// Exactly `text`, which may be empty.
    pub fn verbatim(index: &'a Index, text: Buffer) -> Self {
        Self { verbatim: Some(text), ..Self::new(index, Vec::new(), &[]) }
    }

    pub fn read_groups(&self) -> &[ReadGroup] {
        &self.read_groups
    }

    /// Adds the `@RG` lines of the input at `path`, but for those that are here already.
    pub fn add_read_groups(&mut self, lines: &[String], path: &Path) -> Result<(), InputError> {
        for group in lines.iter().filter_map(|line| ReadGroup::of_line(line)) {
            match self.read_groups.iter().find(|known| known.id == group.id) {
                None => self.read_groups.push(group),
                Some(known) if *known == group => {}
                Some(_) => {
                    let id = quote(group.id.as_bytes());
                    let cause = format!(
                        "another input has a different read group with the ID {id}; align each with a --read-group of its own"
                    );
                    return Err(InputError::new(path, cause));
                }
            }
        }
        Ok(())
    }

    /// Says that the records are in coordinate order.
    pub fn set_sorted(&mut self) {
        if let Some(first) = self.frame.header_mut() {
            *first.other_fields_mut() =
                [(header::tag::SORT_ORDER, header::sort_order::COORDINATE.into())].into();
        }
    }

    /// The bytes that start a file, not yet compressed.
    pub fn encode(&self, format: Format) -> Buffer {
        let text = self.text();
        match format {
            Format::Sam => return text,
            Format::Cram => return cram::file_header(text.as_bytes()),
            Format::Bam => {}
        }
        let mut out = Buffer::default();
        let count = |count: usize| (count as u32).to_le_bytes();
        out.push(b"BAM\x01");
        out.push(&count(text.len()));
        out.push(text.as_bytes());
        out.push(&count(self.index.contigs().len()));
        for contig in self.index.contigs() {
            out.push(&count(contig.name_bytes.len() + 1));
            out.push(contig.name_bytes);
            out.push(b"\0");
            out.push(&count(contig.length as usize));
        }
        out
    }

    /// The whole header as noodles reads it.
    pub fn to_noodles(&self) -> io::Result<noodles_sam::Header> {
        noodles_sam::io::Reader::new(self.text().as_bytes()).read_header()
    }

    fn text(&self) -> Buffer {
        let mut text = Buffer::default();
        if let Some(verbatim) = &self.verbatim {
            text.push(verbatim.as_bytes());
            return text;
        }
        let mut frame = noodles_sam::io::Writer::new(Vec::new());
        frame.write_header(&self.frame).expect("the frame is printable ASCII");
        let mut lines = frame.get_ref().split_inclusive(|&byte| byte == b'\n');
        text.push(lines.next().unwrap_or_default());
        for contig in self.index.contigs() {
            let (len, md5) = (contig.length, u128::from_be_bytes(contig.md5));
            text.push(b"@SQ\tSN:");
            text.push(contig.name_bytes);
            text.push(format!("\tLN:{len}\tM5:{md5:032x}").as_bytes());
            if contig.is_alt {
                text.push(b"\tAH:*");
            }
            if contig.is_circular {
                text.push(b"\tTP:circular");
            }
            text.push(b"\n");
        }
        for ReadGroup { id, others } in &self.read_groups {
            let others: String = others.iter().flat_map(|field| ["\t", field]).collect();
            text.push(format!("@RG\tID:{id}{others}\n").as_bytes());
        }
        lines.for_each(|line| text.push(line));
        text
    }
}
