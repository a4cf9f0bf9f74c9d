//! One file of reads, read straight into the buffer of one batch after another.
//!
//! Each read of the file is sized to end just after the batch's last record, so that little text
//! is left to be carried over to the next batch.

use std::path::{Path, PathBuf};

use fmidx_record::MAX_READ_LEN;

use super::batch::{Batch, Entry, MAX_BATCH_BYTES, TIDY};
use super::clean::{self, PADDING};
use super::names::RENAMED;
use super::parsed::Parsed;
use super::source::ReadOptions;
use super::tolerant::{self, Cursor, Format, LOWEST_PHRED64, MEND, Parser, Stop};
use crate::error::{InputError, quote};
use crate::format::unknown_format;
use crate::input::{Input, InputContext, Text, fill};

/// The most text in one record: the longest read, with room for its header and line ends.
const MAX_RECORD_LEN: usize = 4 * MAX_READ_LEN;
/// What is read beyond the estimate, so that reads of uneven length seldom need a second call.
const SPARE_LEN: usize = 1 << 12;
/// The reads, from the start of a file, whose qualities are searched for signs of Phred+64.
const SAMPLED_READS: u64 = 1000;
/// Phred+33 qualities seldom pass 50. This is 55 there, and a modest 24 in Phred+64.
const TOO_GOOD: u8 = b'X';

/// A place before a record.
pub(super) struct Mark {
    at: usize,
    records: u64,
    lines: u64,
}

pub(super) struct ReadFile {
    pub path: PathBuf,
    input: Input,
    /// Records that come before the rest of `input`.
    parsed: Parsed,
    context: InputContext,
    options: ReadOptions,
    /// Which of a batch's buffers is this file's.
    buffer: usize,
    /// The text that is read but not parsed is `at..end` there; between batches, it is `carried`.
    at: usize,
    end: usize,
    carried: Vec<u8>,
    ended: bool,
    format: Option<Format>,
    /// The records, lines and bytes taken so far.
    pub records: u64,
    lines: u64,
    bytes: u64,
    /// The lines before the last record that the plain parser took.
    lines_before: u64,
    /// The lowest and the highest quality in the sample.
    qualities: (u8, u8),
    renamed: bool,
    /// Whether the text is made from a table, so that its lines are not the file's.
    pub is_table: bool,
}

impl ReadFile {
    pub(super) fn new(
        path: &Path,
        input: Input,
        buffer: usize,
        options: ReadOptions,
        context: &InputContext,
    ) -> Self {
        Self {
            path: path.to_owned(),
            input,
            parsed: Parsed::default(),
            context: context.clone(),
            options,
            buffer,
            at: 0,
            end: 0,
            carried: Vec::new(),
            ended: false,
            format: None,
            records: 0,
            lines: 0,
            bytes: 0,
            lines_before: 0,
            qualities: (u8::MAX, 0),
            renamed: false,
            is_table: false,
        }
    }

    /// How many records, up to `wanted` and in multiples of `step`, make the next batch, if other
    /// threads have parsed them all. Call it between batches.
    pub(super) fn count_parsed(&mut self, wanted: usize, step: usize) -> Option<usize> {
        let is_usual = self.format == Some(Format::Fastq) && self.records >= SAMPLED_READS;
        if !is_usual || !self.input.parses() {
            return None;
        }
        if !self.carried.is_empty() {
            (self.bytes, self.ended) = (self.bytes - self.carried.len() as u64, false);
            self.input.put_back(Text::new(std::mem::take(&mut self.carried), false));
        }
        self.parsed.prepare(&mut self.input, wanted, step)
    }

    /// Takes no more records than [`ReadFile::count_parsed`] has counted.
    pub(super) fn take_parsed(&mut self, count: usize) -> Vec<Text> {
        let texts = self.parsed.take(count);
        self.records += count as u64;
        self.lines += 4 * count as u64;
        self.bytes += texts.iter().map(|text| text.bytes().len() as u64).sum::<u64>();
        texts
    }

    pub(super) fn begin_batch(&mut self, batch: &mut Batch) {
        self.parsed.put_back(&mut self.input);
        let text = &mut batch.buffers[self.buffer];
        (self.at, self.end) = (0, self.carried.len());
        grow(text, self.end);
        text[..self.end].copy_from_slice(&self.carried);
        text[self.end..][..PADDING].fill(0);
    }

    pub(super) fn end_batch(&mut self, batch: &Batch) {
        self.carried.clear();
        self.carried.extend_from_slice(&batch.buffers[self.buffer][self.at..self.end]);
    }

    /// The bytes of this file that the batch's records take.
    #[inline(always)]
    pub(super) fn batch_bytes(&self) -> usize {
        self.at
    }

    /// The next record; `wanted` is how many more this batch hopes for.
    #[inline(always)]
    pub(super) fn next(
        &mut self,
        batch: &mut Batch,
        wanted: usize,
    ) -> Result<Option<Entry>, InputError> {
        if self.format == Some(Format::Fastq)
            && !self.options.phred64
            && let Some(entry) = clean::parse(&batch.buffers[self.buffer], self.buffer, self.at)
        {
            self.at = entry.record.end as usize;
            self.records += 1;
            self.lines += 4;
            if self.records <= SAMPLED_READS {
                self.watch_qualities(Some(batch.text(entry.qualities)));
            }
            return Ok(Some(entry));
        }
        self.next_tolerantly(batch, wanted)
    }

    /// The place of `entry`, the last record that was taken. It holds until the batch ends.
    #[inline(always)]
    pub(super) fn mark(&self, entry: &Entry) -> Mark {
        let lines =
            if entry.bases.buffer as usize == TIDY { self.lines_before } else { self.lines - 4 };
        Mark { at: entry.record.start as usize, records: self.records - 1, lines }
    }

    pub(super) fn go_back(&mut self, mark: Mark) {
        Mark { at: self.at, records: self.records, lines: self.lines } = mark;
    }

    #[inline(never)]
    fn next_tolerantly(
        &mut self,
        batch: &mut Batch,
        wanted: usize,
    ) -> Result<Option<Entry>, InputError> {
        let (start, tidy_len) = (self.at, batch.buffers[TIDY].len());
        loop {
            match self.parse(batch) {
                Ok(entry) => {
                    self.watch_qualities(entry.map(|entry| batch.text(entry.qualities)));
                    return Ok(entry);
                }
                Err(Stop::Invalid(cause)) => return Err(self.error_in_next(cause)),
                Err(Stop::NeedMore) if self.end - self.at > MAX_RECORD_LEN => {
                    self.lines += 1;
                    return Err(self.error_in_next(tolerant::too_long()));
                }
                Err(Stop::NeedMore) => {
                    batch.buffers[TIDY].truncate(tidy_len);
                    // Endless blank lines would fill memory. A few stay, for `go_back` to count.
                    if self.at - start > SPARE_LEN {
                        batch.buffers[self.buffer].copy_within(self.at..self.end, start);
                        (self.at, self.end) = (start, self.end - (self.at - start));
                    }
                    self.read_more(&mut batch.buffers[self.buffer], wanted)?;
                }
            }
        }
    }

    fn parse(&mut self, batch: &mut Batch) -> Result<Option<Entry>, Stop> {
        let [texts @ .., tidy] = &mut batch.buffers;
        let text = &texts[self.buffer][..self.end];
        let (buffer, is_whole) = (self.buffer, self.ended);
        let mut cursor = Cursor { text, buffer, at: self.at, lines: self.lines, is_whole };
        let mark = match self.format {
            None => cursor.skip_to_first_record(),
            Some(_) => cursor.skip_to_record(),
        };
        (self.at, self.lines) = (cursor.at, cursor.lines);
        let Some(mark) = mark? else { return Ok(None) };

        let rest = &text[self.at..];
        let format = match (mark, self.format) {
            (b'@', None | Some(Format::Fastq)) => Format::Fastq,
            (b'>', None | Some(Format::Fasta)) => Format::Fasta,
            (_, None) => return Err(unknown_format(rest).into()),
            (_, Some(_)) => {
                self.lines += 1;
                let line = quote(rest.split(|byte| b"\r\n".contains(byte)).next().unwrap_or(rest));
                return Err(
                    format!("a record must start with '@', but {line} is here; {MEND}").into()
                );
            }
        };
        (self.format, self.lines_before) = (Some(format), self.lines);

        let (phred64, number) = (self.options.phred64, self.records + 1);
        let mut parser = Parser { cursor, tidy, phred64, number, renamed: false };
        let entry = parser.record(format);
        if !matches!(entry, Err(Stop::NeedMore)) {
            (self.at, self.lines) = (parser.cursor.at, parser.cursor.lines);
        }
        let entry = entry?;
        self.records += 1;
        if parser.renamed && !std::mem::replace(&mut self.renamed, true) {
            self.context
                .warn(&self.path, &format!("record {number}: {RENAMED}, here and from here on"));
        }
        Ok(Some(entry))
    }

    fn read_more(&mut self, text: &mut Vec<u8>, wanted: usize) -> Result<(), InputError> {
        let mean_len = self.bytes.checked_div(self.records).unwrap_or(0) as usize;
        let estimate = mean_len.saturating_mul(wanted).min(MAX_BATCH_BYTES.saturating_sub(self.at));
        // A long record is parsed anew after each read, so its text at least doubles.
        let len = estimate.max(self.end - self.at) + SPARE_LEN;
        grow(text, self.end + len);
        let count = fill(&mut self.input, &mut text[self.end..][..len])
            .map_err(|error| self.error_after_last(error))?;
        self.ended = count < len;
        self.end += count;
        self.bytes += count as u64;
        text[self.end..][..PADDING].fill(0);
        Ok(())
    }

    /// Takes each record's qualities, and `None` at the end of the file.
    #[cold]
    fn watch_qualities(&mut self, qualities: Option<&[u8]>) {
        if self.records > SAMPLED_READS || self.options.phred64 {
            return;
        }
        let widen = |(low, high): (u8, u8), &quality: &u8| (low.min(quality), high.max(quality));
        self.qualities = qualities.unwrap_or_default().iter().fold(self.qualities, widen);
        if qualities.is_none() || self.records == SAMPLED_READS {
            let (lowest, highest) = std::mem::take(&mut self.qualities);
            // A constant '~' is how some tools say that there are no qualities.
            if (LOWEST_PHRED64..b'~').contains(&lowest) && highest >= TOO_GOOD {
                let doubt = "the qualities look like Phred+64; if they are, give --phred64";
                self.context.warn(&self.path, doubt);
            }
        }
    }

    fn error_in_next(&self, cause: String) -> InputError {
        match self.format {
            Some(_) if self.is_table => {
                InputError::new(&self.path, format_args!("record {}: {cause}", self.records + 1))
            }
            Some(_) => InputError::at(&self.path, self.records + 1, self.lines.max(1), cause),
            None => InputError::new(&self.path, cause),
        }
    }

    fn error_after_last(&self, error: std::io::Error) -> InputError {
        match self.records {
            records if records == 0 || self.is_table => InputError::new(&self.path, error),
            records => InputError::new(&self.path, format_args!("after record {records}: {error}")),
        }
    }
}

/// Makes room for `len` bytes of text. Buffers never shrink, so they are zeroed only once.
pub(super) fn grow(text: &mut Vec<u8>, len: usize) {
    if text.len() < len + PADDING {
        text.resize(len + PADDING, 0);
    }
}
