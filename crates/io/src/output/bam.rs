//! A record as BAM (SAMv1 §4.2), not yet compressed.

use std::str::FromStr;

use fmidx_record::fields::{Place, SamFields, SamOp, SamOpKind, TagValue};
use fmidx_record::vector::{VECTOR_LEN, reverse_into};
use fmidx_record::{Buffer, Pen};

/// The four-bit code of each letter.
const NIBBLES: [u8; 256] = {
    let (letters, mut table, mut code) = (b"=ACMGRSVTWYHKDBN", [15; 256], 0);
    while code < letters.len() {
        table[letters[code] as usize] = code as u8;
        code += 1;
    }
    table
};

/// Appends one record, with its length before it.
#[inline(always)]
pub fn write_bam(fields: &SamFields<'_>, out: &mut Buffer) {
    let start = out.len();
    out.write(
        fields.max_len(),
        #[inline(always)]
        |pen| {
            pen.blank(4);
            write_body(fields, pen);
        },
    );
    let (len, body) = out.as_bytes_mut()[start..].split_at_mut(4);
    len.copy_from_slice(&(body.len() as u32).to_le_bytes());
}

#[inline(always)]
fn write_body(fields: &SamFields<'_>, pen: &mut Pen<'_>) {
    let SamFields { name, cigar, bases, reference_len, .. } = *fields;
    // §4.2.2: a CIGAR too long for its field goes into a tag, and two operations stand in for it.
    let too_long = cigar.len() > usize::from(u16::MAX);
    let start = fields.place.map_or(-1, |place| i64::from(place.offset));

    write_place(fields.place, pen);
    pen.bytes(&[name.len() as u8 + 1, fields.mapq]);
    pen.bytes(&bin(start, start + i64::from(reference_len.max(1))).to_le_bytes());
    pen.bytes(&(if too_long { 2 } else { cigar.len() as u16 }).to_le_bytes());
    pen.bytes(&fields.flags.to_le_bytes());
    pen.bytes(&(bases.len() as u32).to_le_bytes());
    write_place(fields.mate_place, pen);
    pen.bytes(&fields.tlen.to_le_bytes());
    pen.bytes(name);
    pen.byte(0);
    if too_long {
        let clip = SamOp { kind: SamOpKind::SoftClip, len: bases.len() as u32 };
        write_cigar(&[clip, SamOp { kind: SamOpKind::Skip, len: reference_len }], pen);
    } else {
        write_cigar(cigar, pen);
    }
    pack(bases, pen.blank(bases.len().div_ceil(2)));
    write_qualities(fields, pen.blank(bases.len()));

    fields.for_each_tag(
        #[inline(always)]
        |name, value| write_tag(name, value, pen),
    );
    if !fields.carried_tags.is_empty() {
        write_carried_tags(fields.carried_tags, pen);
    }
    if too_long {
        pen.bytes(b"CGBI");
        pen.bytes(&(cigar.len() as u32).to_le_bytes());
        write_cigar(cigar, pen);
    }
}

#[inline(always)]
fn write_place(place: Option<Place<'_>>, pen: &mut Pen<'_>) {
    let (contig, offset) = place.map_or((u32::MAX, u32::MAX), |at| (at.contig.0, at.offset));
    pen.bytes(&contig.to_le_bytes());
    pen.bytes(&offset.to_le_bytes());
}

#[inline(always)]
fn write_cigar(cigar: &[SamOp], pen: &mut Pen<'_>) {
    cigar.iter().for_each(|step| pen.bytes(&(step.len << 4 | step.kind as u32).to_le_bytes()));
}

/// Two bases to a byte. Whole vectors of A, C, G and T need no table.
#[inline(always)]
fn pack(bases: &[u8], out: &mut [u8]) {
    let by_table = |bases: &[u8], out: &mut [u8]| {
        let nibble = |letter: Option<&u8>| letter.map_or(0, |&letter| NIBBLES[usize::from(letter)]);
        for (two, out) in bases.chunks(2).zip(out) {
            *out = nibble(two.first()) << 4 | nibble(two.get(1));
        }
    };
    let even = bases.len() & !1;
    if even < VECTOR_LEN {
        return by_table(bases, out);
    }
    // The last vector overlaps the one before it.
    for start in (0..even).step_by(VECTOR_LEN) {
        let start = start.min(even - VECTOR_LEN);
        let (letters, out) =
            (&bases[start..][..VECTOR_LEN], &mut out[start / 2..][..VECTOR_LEN / 2]);
        let (mut codes, mut all_known) = ([0; VECTOR_LEN], true);
        for (code, &letter) in codes.iter_mut().zip(letters) {
            let is = |base, code| if letter == base { code } else { 0u8 };
            *code = is(b'A', 1) | is(b'C', 2) | is(b'G', 4) | is(b'T', 8);
            all_known &= *code != 0;
        }
        for (out, &two) in out.iter_mut().zip(codes.as_chunks().0) {
            let two = u16::from_le_bytes(two);
            *out = (two << 4 | two >> 8) as u8;
        }
        if !all_known {
            by_table(letters, out);
        }
    }
    by_table(&bases[even..], &mut out[even / 2..]);
}

#[inline(always)]
fn write_qualities(fields: &SamFields<'_>, out: &mut [u8]) {
    let phred = |letter: u8| letter.wrapping_sub(b'!');
    match fields.qualities {
        [] => out.fill(0xff),
        all if fields.is_reverse() => reverse_into(out, all, phred),
        all => out.iter_mut().zip(all).for_each(|(out, &letter)| *out = phred(letter)),
    }
}

#[inline(always)]
fn write_tag(name: [u8; 2], value: TagValue<'_>, pen: &mut Pen<'_>) {
    pen.bytes(&name);
    match value {
        TagValue::Signed(number) => return write_integer(number.into(), pen),
        TagValue::Unsigned(number) => return write_integer(number.into(), pen),
        TagValue::Letter(letter) => return pen.bytes(&[b'A', letter]),
        TagValue::Text(text) => {
            pen.byte(b'Z');
            pen.bytes(text);
        }
        TagValue::Cigar(cigar) => {
            pen.byte(b'Z');
            SamOp::write_text(cigar, pen);
        }
    }
    pen.byte(0);
}

/// The narrowest type that holds `number`, and then the number.
#[inline(always)]
fn write_integer(number: i64, pen: &mut Pen<'_>) {
    let kind = match number {
        0..0x100 => return pen.bytes(&[b'C', number as u8]),
        ..-0x8000 => b'i',
        -0x8000..-0x80 => b's',
        -0x80..0 => b'c',
        0x100..0x1_0000 => b'S',
        _ => b'I',
    };
    pen.byte(kind);
    write_as(kind, number, pen);
}

#[inline(always)]
fn write_as(kind: u8, number: i64, pen: &mut Pen<'_>) {
    match kind.to_ascii_lowercase() {
        b'c' => pen.byte(number as u8),
        b's' => pen.bytes(&(number as u16).to_le_bytes()),
        _ => pen.bytes(&(number as u32).to_le_bytes()),
    }
}

/// These tags are the only text that is parsed. They have been checked.
#[inline(never)]
fn write_carried_tags(tags: &[u8], pen: &mut Pen<'_>) {
    for tag in tags.split(|&byte| byte == b'\t').skip(1) {
        let (name, kind, value) = ([tag[0], tag[1]], tag[3], &tag[5..]);
        pen.bytes(&name);
        match kind {
            b'A' => pen.bytes(&[kind, value[0]]),
            b'i' => write_integer(checked(value), pen),
            b'f' => {
                pen.byte(kind);
                write_item(kind, value, pen);
            }
            b'B' => {
                let items = || value.split(|&byte| byte == b',').skip(1);
                pen.bytes(&[kind, value[0]]);
                pen.bytes(&(items().count() as u32).to_le_bytes());
                items().for_each(|item| write_item(value[0], item, pen));
            }
            _ => {
                pen.byte(kind);
                pen.bytes(value);
                pen.byte(0);
            }
        }
    }
}

fn write_item(kind: u8, text: &[u8], pen: &mut Pen<'_>) {
    match kind {
        b'f' => pen.bytes(&checked::<f32>(text).to_le_bytes()),
        _ => write_as(kind, checked(text), pen),
    }
}

fn checked<T: FromStr>(text: &[u8]) -> T {
    let number = str::from_utf8(text).ok().and_then(|text| text.parse().ok());
    number.expect("numbers are checked before they enter a record")
}

/// The smallest bin of the index that holds `start..end` (§5.3). Beyond 2^29 it has no meaning.
#[inline(always)]
fn bin(start: i64, end: i64) -> u16 {
    let levels = [(14, 4681), (17, 585), (20, 73), (23, 9), (26, 1)];
    let level = levels.into_iter().find(|(shift, _)| start >> shift == (end - 1) >> shift);
    level.map_or(0, |(shift, first)| (first + (start >> shift)) as u16)
}
