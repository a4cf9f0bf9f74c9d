//! The header and the records of BAM (SAMv1 §4.2), once inflated.

use std::io::{self, BufRead, ErrorKind, Read};

use super::chunk::{Chunk, Fields};
use super::cutter::MAX_RECORD_LEN;
use super::header::Header;
use super::tags;

/// The fields that every record has.
const MIN_RECORD_LEN: usize = 32;
/// What stands for each quality of a read that has none.
const NO_QUALITY: u8 = 0xff;

/// The two bases in each byte.
static BASES: [[u8; 2]; 256] = {
    let (letters, mut table, mut byte) = (b"=ACMGRSVTWYHKDBN", [[0; 2]; 256], 0);
    while byte < table.len() {
        table[byte] = [letters[byte / 16], letters[byte % 16]];
        byte += 1;
    }
    table
};

pub(super) fn read_header(bytes: &mut impl BufRead) -> io::Result<Header> {
    fn number(bytes: &mut impl Read) -> io::Result<u64> {
        let mut four = [0; 4];
        bytes.read_exact(&mut four).map(|()| u32::from_le_bytes(four).into())
    }
    fn skip(bytes: &mut impl Read, len: u64) -> io::Result<()> {
        let skipped = io::copy(&mut bytes.take(len), &mut io::sink())?;
        if skipped == len { Ok(()) } else { Err(ErrorKind::UnexpectedEof.into()) }
    }
    let (_magic, text_len) = (number(bytes)?, number(bytes)?);
    let mut text = bytes.take(text_len);
    let (header, padding) = (Header::read(&mut text)?, text.limit());
    skip(bytes, padding)?;
    for _contig in 0..number(bytes)? {
        let name_len = number(bytes)?;
        skip(bytes, name_len + 4)?;
    }
    Ok(header)
}

/// The length of the record with which `bytes` start, with the field that states it.
fn record_len(bytes: &[u8]) -> Option<Result<usize, String>> {
    Some(match u32::from_le_bytes(*bytes.first_chunk()?) as usize {
        len @ MIN_RECORD_LEN..=MAX_RECORD_LEN => Ok(4 + len),
        _ if bytes.starts_with(b"BAM\x01") => {
            Err("another BAM file starts here; give joined files one by one".into())
        }
        len => Err(format!("it has an impossible length, {len} bytes")),
    })
}

pub(super) fn whole_len(bytes: &[u8]) -> usize {
    let mut at = 0;
    loop {
        match record_len(&bytes[at..]) {
            Some(Ok(len)) if at + len <= bytes.len() => at += len,
            // `restore` will say what is wrong.
            Some(Err(_)) => return bytes.len(),
            _ => return at,
        }
    }
}

pub(super) fn restore(mut bytes: &[u8], chunk: &mut Chunk) -> Result<(), String> {
    let mut record = noodles_bam::Record::default();
    let (mut bases, mut qualities, mut scratch) = (Vec::new(), Vec::new(), Vec::new());
    while !bytes.is_empty() {
        let whole = record_len(bytes).transpose()?.and_then(|len| bytes.split_off(..len));
        let whole =
            whole.ok_or("the file ends inside this record, so it is truncated; copy it again")?;
        let read = noodles_bam::io::Reader::from(whole).read_record(&mut record);
        read.map_err(|_| "its fields are longer than it is, so the file is damaged")?;
        if chunk.skips(record.flags()) {
            continue;
        }
        let (sequence, scores) = (record.sequence(), record.quality_scores());
        bases.clear();
        bases.extend(sequence.as_bytes().iter().map(|&two| BASES[usize::from(two)]));
        qualities.clear();
        if scores.as_bytes().first() != Some(&NO_QUALITY) {
            qualities.extend(scores.as_bytes().iter().map(|score| score.saturating_add(33)));
        }
        let fields = Fields {
            name: record.name().map_or(&[], |name| name),
            flags: record.flags(),
            bases: &bases.as_flattened()[..sequence.len()],
            qualities: &qualities,
        };
        chunk.push(fields, |reversed, out| {
            tags::push_typed(record.data().iter(), reversed, &mut scratch, out)
        })?;
    }
    Ok(())
}
