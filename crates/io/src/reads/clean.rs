//! The fast parser, for a FASTQ record as sequencers write it: four lines, ACGTN, nothing to mend.
//!
//! It looks for the end of each line by looking for the first byte that the line may not hold, so
//! one pass both cuts and checks. Whatever it declines goes to [`super::tolerant`].

use fmidx_record::vector::{VECTOR_LEN, mask};

use super::batch::{Entry, Span};
use super::names::{MAX_NAME_LEN, is_name_byte};
use super::tolerant::{MAX_HEADER_LEN, is_quality};
use crate::letters::{is_blank, is_line_end, is_plain};

/// The zeros that must follow the text. They end every line, and make every record incomplete.
pub(super) const PADDING: usize = 2 * VECTOR_LEN;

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
