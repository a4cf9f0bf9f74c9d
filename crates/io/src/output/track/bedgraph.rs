//! bedGraph: a line for each interval, with its contig, start, end and value.
//!
//! An interval may go on from one part into the next, so the writer formats those at the parts' ends.

use std::fs::File;
use std::io::{self, Write};

use fmidx_index::Index;
use fmidx_index::internal::{ContigId, Internals};
use fmidx_record::Buffer;

use super::{TrackEncoding, TrackFormat, TrackInterval};
use crate::output::bgzf::{BGZF_EOF, BgzfEncoder};

/// Three numbers, the tabs and the line's end. No `f32` takes more than 48 characters.
const MAX_NUMBERS_LEN: usize = 72;

pub(super) struct Part {
    first: Option<TrackInterval>,
    /// The intervals between the first and the last.
    lines: Vec<u8>,
    /// Unless there is only one.
    last: Option<TrackInterval>,
}

pub(super) struct Encoder<'a> {
    index: &'a Index,
    bgzf: Option<BgzfEncoder>,
    text: Buffer,
}

impl<'a> Encoder<'a> {
    pub fn new(index: &'a Index, encoding: TrackEncoding) -> Self {
        let compressed = encoding.format == TrackFormat::BedGraph { compressed: true };
        let bgzf = compressed.then(|| BgzfEncoder::new(encoding.level));
        Self { index, bgzf, text: Buffer::default() }
    }

    pub fn encode(&mut self, mut intervals: &[TrackInterval]) -> Part {
        let first = intervals.split_off_first().copied();
        let last = intervals.split_off_last().copied();
        Part { first, lines: self.lines(intervals), last }
    }

    fn lines(&mut self, intervals: &[TrackInterval]) -> Vec<u8> {
        self.text.clear();
        for of_contig in intervals.chunk_by(|a, b| a.contig == b.contig) {
            let name = self.index.contig_name_bytes(ContigId(of_contig[0].contig));
            for &TrackInterval { start, end, value, .. } in of_contig {
                self.text.write(name.len() + MAX_NUMBERS_LEN, |pen| {
                    pen.bytes(name);
                    for position in [start, end] {
                        pen.byte(b'\t');
                        pen.large_number(position);
                    }
                    pen.byte(b'\t');
                    match value as u32 {
                        whole if whole as f32 == value => pen.number(whole),
                        _ => pen.bytes(value.to_string().as_bytes()),
                    }
                    pen.byte(b'\n');
                });
            }
        }
        let Some(bgzf) = &mut self.bgzf else { return self.text.as_bytes().to_vec() };
        let mut compressed = Buffer::default();
        bgzf.compress(self.text.as_bytes(), &mut compressed);
        compressed.as_bytes().to_vec()
    }
}

pub(super) struct Writer<'a> {
    file: &'a File,
    encoder: Encoder<'a>,
    /// The last interval so far, which is not yet written.
    open: Option<TrackInterval>,
}

impl<'a> Writer<'a> {
    pub fn new(index: &'a Index, encoding: TrackEncoding, file: &'a File) -> Self {
        Self { file, encoder: Encoder::new(index, encoding), open: None }
    }

    pub fn write(&mut self, Part { first, lines, last }: Part) -> io::Result<()> {
        if let Some(first) = first
            && !self.open.as_mut().is_some_and(|open| open.join(&first))
        {
            self.replace_open(Some(first))?;
        }
        if last.is_some() {
            self.replace_open(last)?;
        }
        self.file.write_all(&lines)
    }

    fn replace_open(&mut self, next: Option<TrackInterval>) -> io::Result<()> {
        let closed = std::mem::replace(&mut self.open, next);
        self.file.write_all(&self.encoder.lines(closed.as_slice()))
    }

    pub fn finish(mut self) -> io::Result<()> {
        self.replace_open(None)?;
        self.file.write_all(if self.encoder.bgzf.is_some() { BGZF_EOF } else { b"" })
    }
}
