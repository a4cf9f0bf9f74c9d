//! BAM (SAMv1 §4.2), translated from our own lines of SAM.
//!
//! Going by way of the text makes the two formats equal by construction, and costs little beside
//! the compression that follows. The text is trusted: a line that we did not write may panic.

use std::collections::HashMap;
use std::str::FromStr;

use fmidx_index::Index;

use crate::output::buffer::Buffer;
use crate::output::sam::comment::parse;

const CIGAR_LETTERS: &[u8] = b"MIDNSHP=X";
const SKIP: u32 = 3;
const SOFT_CLIP: u32 = 4;
/// Bit `i` is set if CIGAR operation `i` takes up reference.
const TAKES_REFERENCE: u32 = 0b1_1000_1101;

/// The four-bit code of each letter.
const NIBBLES: [u8; 256] = {
    let (letters, mut table, mut code) = (b"=ACMGRSVTWYHKDBN", [15; 256], 0);
    while code < letters.len() {
        table[letters[code] as usize] = code as u8;
        code += 1;
    }
    table
};

/// Makes BAM, not yet compressed.
pub struct BamEncoder<'a> {
    index: &'a Index,
    contig_numbers: HashMap<&'a [u8], i32>,
}

impl<'a> BamEncoder<'a> {
    pub fn new(index: &'a Index) -> Self {
        let names = index.contigs().map(|contig| contig.name.as_bytes());
        Self { index, contig_numbers: names.zip(0..).collect() }
    }

    pub fn header(&self, sam_header: &Buffer, out: &mut Vec<u8>) {
        out.extend(b"BAM\x01");
        out.extend((sam_header.len() as u32).to_le_bytes());
        out.extend(sam_header.as_bytes());
        out.extend((self.contig_numbers.len() as u32).to_le_bytes());
        for contig in self.index.contigs() {
            out.extend((contig.name.len() as u32 + 1).to_le_bytes());
            out.extend(contig.name.bytes().chain([0]));
            out.extend((contig.length as u32).to_le_bytes());
        }
    }

    /// Translates lines that a [`crate::Formatter`] wrote.
    pub fn records(&self, lines: &Buffer, out: &mut Vec<u8>) {
        let mut cigar = Vec::new();
        for line in terminated(lines.as_bytes(), b'\n') {
            let start = out.len();
            out.extend([0; 4]);
            self.record(line, &mut cigar, out);
            let len = (out.len() - start - 4) as u32;
            out[start..start + 4].copy_from_slice(&len.to_le_bytes());
        }
    }

    fn record(&self, line: &[u8], cigar: &mut Vec<u32>, out: &mut Vec<u8>) {
        let mut fields = terminated(line, b'\t');
        let [name, flags, contig, position, mapq, ops, mate_contig, mate_position, tlen, seq, qual] =
            std::array::from_fn(|_| fields.next().expect("a line of SAM has 11 fields"));
        let number_of = |name| self.contig_numbers.get(name).copied().unwrap_or(-1);
        let contig = number_of(contig);
        let mate_contig = if mate_contig == b"=" { contig } else { number_of(mate_contig) };
        let position = integer(position) - 1;
        let bases = if seq == b"*" { &[] } else { seq };

        parse_cigar(ops, cigar);
        let spanning = cigar.iter().filter(|&op| TAKES_REFERENCE >> (op & 15) & 1 == 1);
        let span: u32 = spanning.map(|op| op >> 4).sum();
        // §4.2.2: a CIGAR too long for its field goes into a tag.
        let stand_in = [(bases.len() as u32) << 4 | SOFT_CLIP, span << 4 | SKIP];
        let too_long = cigar.len() > usize::from(u16::MAX);
        let stored = if too_long { &stand_in } else { &cigar[..] };

        out.extend(contig.to_le_bytes());
        out.extend((position as i32).to_le_bytes());
        out.extend([name.len() as u8 + 1, integer(mapq) as u8]);
        out.extend(bin(position, position + i64::from(span.max(1))).to_le_bytes());
        out.extend((stored.len() as u16).to_le_bytes());
        out.extend((integer(flags) as u16).to_le_bytes());
        out.extend((bases.len() as u32).to_le_bytes());
        out.extend(mate_contig.to_le_bytes());
        out.extend((integer(mate_position) as i32 - 1).to_le_bytes());
        out.extend((integer(tlen) as i32).to_le_bytes());
        out.extend_from_slice(name);
        out.push(0);
        out.extend(stored.iter().flat_map(|op| op.to_le_bytes()));

        let nibble = |letter: &u8| NIBBLES[usize::from(*letter)];
        let (pairs, odd) = bases.as_chunks();
        out.extend(pairs.iter().map(|[first, second]| nibble(first) << 4 | nibble(second)));
        out.extend(odd.iter().map(|last| nibble(last) << 4));
        if qual == b"*" {
            out.resize(out.len() + bases.len(), 0xff);
        } else {
            out.extend(qual.iter().map(|quality| quality.wrapping_sub(b'!')));
        }

        fields.for_each(|tag| push_tag(tag, out));
        if too_long {
            out.extend(b"CGBI");
            out.extend((cigar.len() as u32).to_le_bytes());
            out.extend(cigar.iter().flat_map(|op| op.to_le_bytes()));
        }
    }
}

/// The pieces of `text` that `end` separates or ends.
fn terminated(mut text: &[u8], end: u8) -> impl Iterator<Item = &[u8]> {
    std::iter::from_fn(move || {
        let piece = &text[..memchr::memchr(end, text).unwrap_or(text.len())];
        let any = !text.is_empty();
        text = text.get(piece.len() + 1..).unwrap_or_default();
        any.then_some(piece)
    })
}

fn parse_cigar(text: &[u8], cigar: &mut Vec<u32>) {
    cigar.clear();
    for op in text.split_inclusive(|byte| !byte.is_ascii_digit()) {
        if let [len @ .., letter] = op
            && let Some(code) = CIGAR_LETTERS.iter().position(|known| known == letter)
        {
            cigar.push((integer(len) as u32) << 4 | code as u32);
        }
    }
}

fn push_tag(tag: &[u8], out: &mut Vec<u8>) {
    let (kind, value) = (tag[3], &tag[5..]);
    out.extend_from_slice(&tag[..2]);
    match kind {
        b'A' => out.extend([kind, value[0]]),
        b'i' | b'f' => {
            let kind = if kind == b'i' { narrowest_kind(integer(value)) } else { kind };
            out.push(kind);
            push_number(kind, value, out);
        }
        b'B' => {
            let items = || value.split(|&byte| byte == b',').skip(1);
            out.extend([kind, value[0]]);
            out.extend((items().count() as u32).to_le_bytes());
            items().for_each(|item| push_number(value[0], item, out));
        }
        _ => {
            out.push(kind);
            out.extend_from_slice(value);
            out.push(0);
        }
    }
}

fn narrowest_kind(value: i64) -> u8 {
    match value {
        ..-0x8000 => b'i',
        -0x8000..-0x80 => b's',
        -0x80..0 => b'c',
        0..0x100 => b'C',
        0x100..0x1_0000 => b'S',
        _ => b'I',
    }
}

fn push_number(kind: u8, text: &[u8], out: &mut Vec<u8>) {
    match kind.to_ascii_lowercase() {
        b'f' => out.extend(checked::<f32>(text).to_le_bytes()),
        b'c' => out.push(integer(text) as u8),
        b's' => out.extend((integer(text) as u16).to_le_bytes()),
        _ => out.extend((integer(text) as u32).to_le_bytes()),
    }
}

fn checked<T: FromStr>(text: &[u8]) -> T {
    parse(text).expect("numbers are checked before they enter a line")
}

/// Digits, perhaps after a sign.
fn integer(text: &[u8]) -> i64 {
    let digits = text.iter().filter(|byte| byte.is_ascii_digit());
    let size = digits.fold(0, |size, digit| size * 10 + i64::from(digit - b'0'));
    if text.starts_with(b"-") { -size } else { size }
}

/// The smallest bin of the index that holds `start..end` (§5.3). Beyond 2^29 it has no meaning.
fn bin(start: i64, end: i64) -> u16 {
    let levels = [(14, 4681), (17, 585), (20, 73), (23, 9), (26, 1)];
    let level = levels.into_iter().find(|(shift, _)| start >> shift == (end - 1) >> shift);
    level.map_or(0, |(shift, first)| (first + (start >> shift)) as u16)
}
