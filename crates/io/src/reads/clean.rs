//! The fast parser, for a FASTQ record as sequencers write it: four lines, ACGTN, nothing to mend.
//!
//! It looks for the end of each line by looking for the first byte that the line may not hold, so
//! one pass both cuts and checks. Whatever it declines goes to [`super::tolerant`].

use std::ops::Range;

use fmidx_index::internal::Simd;
use fmidx_record::vector::{VECTOR_LEN, mask};

use super::batch::{Entry, Span};
use super::names::{MAX_NAME_LEN, is_name_byte};
use super::tolerant::{MAX_HEADER_LEN, is_quality};
use crate::letters::{is_blank, is_line_end, is_plain};

/// The zeros that must follow the text. They end every line, and make every record incomplete.
pub(super) const PADDING: usize = 2 * VECTOR_LEN;

/// Where the parts of a record that [`parse`] has taken lie in a buffer: an [`Entry`] in brief.
#[derive(Clone, Copy)]
pub(crate) struct RecordBounds {
    start: u32,
    name_end: u32,
    header_end: u32,
    bases_end: u32,
    end: u32,
}

impl RecordBounds {
    pub(crate) fn start(&self) -> usize {
        self.start as usize
    }

    pub(crate) fn end(&self) -> usize {
        self.end as usize
    }

    /// The record's entry once it has been copied to `start` of a batch's buffer.
    #[inline(always)]
    pub(super) fn entry(&self, buffer: usize, start: usize) -> Entry {
        let [name_end, header_end, bases_end, end] =
            [self.name_end, self.header_end, self.bases_end, self.end]
                .map(|at| start + (at - self.start) as usize);
        let bases = header_end + 1..bases_end;
        Entry {
            record: Span::new(buffer, start..end),
            name: Span::new(buffer, start + 1..name_end),
            comment: Span::new(buffer, name_end..header_end),
            qualities: Span::new(buffer, end - 1 - bases.len()..end - 1),
            bases: Span::new(buffer, bases),
        }
    }
}

/// The first unbroken series of records in a `range` of `buffer`, which may start in mid-record.
/// Bytes after the range are overwritten.
///
/// Whether the series truly starts with a record is for the caller to find out, from the text before
/// it. If so, these are the very records that a parser would find that came from the file's start.
pub(crate) fn find_records(buffer: &mut Vec<u8>, range: Range<usize>) -> Vec<RecordBounds> {
    /// A record starts within so many lines, if all are clean.
    const LINES: usize = 4;
    let padded_len = range.end + PADDING;
    buffer.reserve_exact(padded_len.saturating_sub(buffer.len()));
    buffer.resize(buffer.len().max(padded_len), 0);
    buffer[range.end..padded_len].fill(0);
    let text = &buffer[..padded_len];
    let line_ends = memchr::memchr_iter(b'\n', &text[range.clone()]).take(LINES);
    let mut records = Vec::new();
    Simd::detect().run(
        #[inline(always)]
        || {
            for mut at in [0].into_iter().chain(line_ends.map(|end| end + 1)) {
                at += range.start;
                while let Some(Entry { record, name, bases, comment, .. }) = parse(text, 0, at) {
                    if records.is_empty() {
                        // A guess with some to spare, so that the list is seldom moved.
                        records.reserve(range.len() / record.range().len() * 9 / 8);
                    }
                    records.push(RecordBounds {
                        start: record.start,
                        name_end: name.end,
                        header_end: comment.end,
                        bases_end: bases.end,
                        end: record.end,
                    });
                    at = record.end as usize;
                }
                if !records.is_empty() {
                    break;
                }
            }
        },
    );
    records
}

/// The record at `start` of `text`, which is the batch's buffer number `buffer`.
#[inline(always)]
pub(super) fn parse(text: &[u8], buffer: usize, start: usize) -> Option<Entry> {
    let name = start + 1..skip_while(text, start + 1, is_name_byte);
    if text[start] != b'@' || !(1..=MAX_NAME_LEN).contains(&name.len()) {
        return None;
    }
    let mut header_end = name.end;
    if is_blank(text[header_end]) {
        header_end = skip_while(text, header_end, |byte| !is_line_end(byte) & (byte != 0));
    }
    if text[header_end] != b'\n' || header_end - start > MAX_HEADER_LEN {
        return None;
    }

    let bases = header_end + 1..skip_while(text, header_end + 1, is_plain);
    if text[bases.end..bases.end + 2] != *b"\n+" || bases.len() > fmidx_record::MAX_READ_LEN {
        return None;
    }
    let mut plus_end = bases.end + 2;
    if text[plus_end] != b'\n' {
        let repeated = &text[name.start..=header_end];
        if !text[plus_end..].starts_with(repeated) {
            return None;
        }
        plus_end += repeated.len() - 1;
    }

    let qualities = plus_end + 1..skip_while(text, plus_end + 1, is_quality);
    if qualities.len() != bases.len() || text[qualities.end] != b'\n' {
        return None;
    }
    Some(Entry {
        record: Span::new(buffer, start..qualities.end + 1),
        comment: Span::new(buffer, name.end..header_end),
        name: Span::new(buffer, name),
        bases: Span::new(buffer, bases),
        qualities: Span::new(buffer, qualities),
    })
}

/// The position of the first byte from `start` on that fails `test`. One must do so at least
/// [`VECTOR_LEN`] bytes before the end of `text`.
#[inline(always)]
fn skip_while(text: &[u8], start: usize, test: impl Fn(u8) -> bool) -> usize {
    let mut at = start;
    while let Some(bytes) = text[at..].first_chunk::<VECTOR_LEN>() {
        let failed = !mask(|i| test(bytes[i]));
        if failed != 0 {
            return at + failed.trailing_zeros() as usize;
        }
        at += VECTOR_LEN;
    }
    at
}
