//! The header (SAMv1 §1.3), and the read groups in it.
//!
//! It is not left to noodles, which refuses contig names and read groups that users bring and that
//! samtools takes.

use std::collections::HashSet;
use std::ffi::OsString;
use std::io;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

use fmidx_index::Index;
use fmidx_record::Buffer;
use fmidx_record::fields::push_printable;

use super::cram;
use super::format::Format;
use super::programs::Programs;
use crate::error::{InputError, input_name, quote};
use crate::original_fasta::OriginalFasta;
use crate::reads::{Reader, SamHeader, Source};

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

    pub fn sample(&self) -> Option<&str> {
        self.others.iter().find_map(|field| field.strip_prefix("SM:"))
    }
}

/// What stands before the records.
pub struct Header<'a> {
    index: &'a Index,
    read_groups: Vec<ReadGroup>,
    is_sorted: bool,
    /// Each contig's `UR`.
    fasta: Option<String>,
    /// Those that the inputs have passed through.
    programs: Programs,
    own_program_line: String,
    /// The inputs' `@CO` lines.
    comments: Vec<String>,
    /// A text that stands in for all of the above.
    verbatim: Option<Buffer>,
    /// Whether a chunk that is gathered had its UMIs moved to `RX` by a read structure.
    pub has_inline_umis: bool,
}

impl<'a> Header<'a> {
    /// `command_line` starts with the program, or is empty.
    pub fn new(index: &'a Index, read_groups: Vec<ReadGroup>, command_line: &[OsString]) -> Self {
        let mut command = Buffer::default();
        let words: Vec<_> = command_line.iter().map(|word| word.as_bytes()).collect();
        push_printable(&words.join(&b' '), &mut command);
        let (version, command) = (env!("CARGO_PKG_VERSION"), command.as_bytes());
        let command = String::from_utf8_lossy(command);
        Self {
            index,
            read_groups,
            is_sorted: false,
            fasta: None,
            programs: Programs::default(),
            own_program_line: format!("@PG\tID:fmidx\tPN:fmidx\tVN:{version}\tCL:{command}"),
            comments: Vec::new(),
            verbatim: None,
            has_inline_umis: false,
        }
    }

    /// Exactly `text`, which may be empty.
    pub fn verbatim(index: &'a Index, text: Buffer) -> Self {
        Self { verbatim: Some(text), ..Self::new(index, Vec::new(), &[]) }
    }

    pub fn read_groups(&self) -> &[ReadGroup] {
        &self.read_groups
    }

    /// Takes over the `@PG` and `@CO` lines of those `sources` that are SAM, BAM or CRAM, and their
    /// read groups unless the user has given some. `reader` is about to read the first sources, or
    /// all; of the others, pipes are passed over.
    pub fn add_inputs(
        &mut self,
        sources: &[Source],
        reader: &mut Reader,
    ) -> Result<(), InputError> {
        let (mut headers, has_own_groups) = (reader.headers()?, !self.read_groups.is_empty());
        for source in &sources[headers.len()..] {
            headers.push(SamHeader::of_file(source)?);
        }
        for (source, header) in sources.iter().zip(headers) {
            let Some(header) = header else { continue };
            if !has_own_groups {
                self.add_read_groups(&header.read_groups, source.paths()[0])?;
            }
            self.add_history(&header);
        }
        Ok(())
    }

    /// Adds an input's `@PG` and `@CO` lines, but for those that are here already.
    pub(crate) fn add_history(&mut self, input: &SamHeader) {
        self.programs.add_input(&input.programs);
        let known: HashSet<_> = self.comments.iter().collect();
        let new: Vec<_> = input.comments.iter().filter(|&c| !known.contains(c)).cloned().collect();
        self.comments.extend(new);
    }

    /// Adds the `@RG` lines of the input at `path`, but for those that are here already.
    pub(crate) fn add_read_groups(
        &mut self,
        lines: &[String],
        path: &Path,
    ) -> Result<(), InputError> {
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
        self.is_sorted = true;
    }

    /// Tells readers of CRAM where the reference's FASTA file is, or warns that they must be told.
    /// `index_path` is the index's file, or the FASTA file that was given in its place.
    pub fn name_reference(&mut self, index_path: &Path, threads: usize, warn: fn(&str)) {
        let found = OriginalFasta::find(self.index, index_path, threads);
        match &found {
            None => warn(&format!(
                "{}: its FASTA file was not found, so the CRAM cannot name it; read the CRAM with \
                 `samtools view -T REF.fa`, or link that file beside the index, under its name with .fa",
                input_name(index_path)
            )),
            Some(OriginalFasta { path, is_plain_gzip: true }) => warn(&format!(
                "{}: samtools needs this file to read the CRAM, but takes no plain gzip; compress it \
                 with bgzip instead, or give samtools an unpacked copy with -T",
                path.display()
            )),
            Some(_) => {}
        }
        self.fasta = found.map(|fasta| fasta.path.display().to_string());
    }

    /// The bytes that start a file, not yet compressed.
    pub fn encode(&self, format: Format) -> Buffer {
        let text = self.text();
        let contigs = self.index.contigs().map(|contig| (contig.name_bytes, contig.length as u32));
        match format {
            Format::Sam => text,
            Format::Cram => cram::file_header(text.as_bytes()),
            Format::Bam => bam_header(text.as_bytes(), contigs),
        }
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
        let order = if self.is_sorted { "SO:coordinate" } else { "SO:unsorted\tGO:query" };
        text.push(format!("@HD\tVN:1.6\t{order}\n").as_bytes());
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
            if let Some(path) = &self.fasta {
                text.push(format!("\tUR:{path}").as_bytes());
            }
            text.push(b"\n");
        }
        for ReadGroup { id, others } in &self.read_groups {
            let others: String = others.iter().flat_map(|field| ["\t", field]).collect();
            text.push(format!("@RG\tID:{id}{others}\n").as_bytes());
        }
        text.push(self.programs.text(&self.own_program_line).as_bytes());
        for comment in &self.comments {
            text.push(format!("{comment}\n").as_bytes());
        }
        text
    }
}

/// The start of a BAM file (SAMv1 §4.2): the header's `text`, and each contig's name and length.
pub fn bam_header<'a>(
    text: &[u8],
    contigs: impl ExactSizeIterator<Item = (&'a [u8], u32)>,
) -> Buffer {
    let mut out = Buffer::default();
    let count = |count: usize| (count as u32).to_le_bytes();
    out.push(b"BAM\x01");
    out.push(&count(text.len()));
    out.push(text);
    out.push(&count(contigs.len()));
    for (name, length) in contigs {
        out.push(&count(name.len() + 1));
        out.push(name);
        out.push(b"\0");
        out.push(&length.to_le_bytes());
    }
    out
}
