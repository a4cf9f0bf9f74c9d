//! Which tags stay with a read, and their text in SAM (SAMv1 §1.5).

use std::io::{self, Write};

use noodles_sam::alignment::record::data::field::value::Array;
use noodles_sam::alignment::record::data::field::{Tag, Value};

use crate::error::quote;

/// Whether a field tells of the old alignment. Tags that the specification leaves to each program
/// go by their type as well: `XM:i` is Bowtie's mismatches, but `XM:Z` is Drop-seq's barcode.
#[rustfmt::skip]
fn is_stale(field: [u8; 4]) -> bool {
    matches!(
        &field,
        // SAMtags §1.1, and the program that last changed the record.
        b"AM:i" | b"AS:i" | b"BQ:Z" | b"CC:Z" | b"CG:B" | b"CP:i" | b"H0:i" | b"H1:i" | b"H2:i"
        | b"HI:i" | b"IH:i" | b"MC:Z" | b"MD:Z" | b"MQ:i" | b"NH:i" | b"NM:i" | b"PQ:i" | b"SA:Z"
        | b"SM:i" | b"TS:A" | b"UQ:i" | b"PG:Z"
        // BWA and Bowtie.
        | b"X0:i" | b"X1:i" | b"XA:Z" | b"XA:i" | b"XC:i" | b"XE:i" | b"XF:i" | b"XG:i" | b"XM:i"
        | b"XN:i" | b"XO:i" | b"XS:i" | b"XT:A" | b"pa:f" | b"YF:Z" | b"YS:i" | b"YT:Z"
        // HISAT, STAR and minimap2.
        | b"XS:A" | b"ZS:i" | b"nM:i" | b"jM:B" | b"jI:B" | b"uT:A" | b"cm:i" | b"cs:Z" | b"de:f"
        | b"dv:f" | b"nn:i" | b"rl:i" | b"s1:i" | b"s2:i" | b"tp:A" | b"ts:A" | b"zd:i"
        // What samtools and Picard add to mark duplicates.
        | b"ms:i" | b"ct:Z" | b"do:Z" | b"dc:i" | b"DT:Z" | b"DI:i" | b"DS:i"
    )
}

/// Appends a tab and `field`, unless it is stale. On a `reversed` read, a value that has a quality
/// for each base is turned back with the read. `MM` and `ML` never were turned.
pub(super) fn push(field: &[u8], reversed: bool, out: &mut Vec<u8>) -> Result<(), String> {
    let (head, value) = match field.split_first_chunk() {
        Some((&head @ [_, _, b':', _], [b':', value @ ..])) => (head, value),
        _ => return Err(format!("{} is not a tag", quote(field))),
    };
    if is_stale(head) {
        return Ok(());
    } else if memchr::memchr3(b'\t', b'\n', b'\r', field).is_some() {
        return Err(format!("the tag {} holds a tab or a line end", quote(field)));
    }
    out.push(b'\t');
    out.extend_from_slice(field);
    if reversed && matches!(&head, b"OQ:Z" | b"U2:Z") {
        let start = out.len() - value.len();
        out[start..].reverse();
    }
    Ok(())
}

/// The same for the typed fields of BAM and CRAM.
pub(super) fn push_typed<'a>(
    fields: impl Iterator<Item = io::Result<(Tag, Value<'a>)>>,
    reversed: bool,
    scratch: &mut Vec<u8>,
    out: &mut Vec<u8>,
) -> Result<(), String> {
    for field in fields {
        let formatted = field.and_then(|(tag, value)| write_text(tag, &value, scratch));
        formatted.map_err(|error| format!("a tag is damaged ({error})"))?;
        push(scratch, reversed, out)?;
    }
    Ok(())
}

fn write_text(tag: Tag, value: &Value<'_>, out: &mut Vec<u8>) -> io::Result<()> {
    fn list<N: std::fmt::Display>(
        kind: char,
        mut numbers: impl Iterator<Item = io::Result<N>>,
        out: &mut Vec<u8>,
    ) -> io::Result<()> {
        write!(out, ":B:{kind}")?;
        numbers.try_for_each(|number| write!(out, ",{}", number?))
    }
    out.clear();
    out.extend_from_slice(tag.as_ref());
    match value {
        Value::Character(letter) => out.write_all(&[b':', b'A', b':', *letter]),
        Value::Float(number) => write!(out, ":f:{number}"),
        Value::String(text) => out.write_all(b":Z:").and_then(|()| out.write_all(text)),
        Value::Hex(digits) => out.write_all(b":H:").and_then(|()| out.write_all(digits)),
        Value::Array(Array::Int8(numbers)) => list('c', numbers.iter(), out),
        Value::Array(Array::UInt8(numbers)) => list('C', numbers.iter(), out),
        Value::Array(Array::Int16(numbers)) => list('s', numbers.iter(), out),
        Value::Array(Array::UInt16(numbers)) => list('S', numbers.iter(), out),
        Value::Array(Array::Int32(numbers)) => list('i', numbers.iter(), out),
        Value::Array(Array::UInt32(numbers)) => list('I', numbers.iter(), out),
        Value::Array(Array::Float(numbers)) => list('f', numbers.iter(), out),
        integer => write!(out, ":i:{}", integer.as_int().unwrap_or_default()),
    }
}
