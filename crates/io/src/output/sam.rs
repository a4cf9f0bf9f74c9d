//! A record as a line of SAM (SAMv1 §1.4).

use fmidx_record::fields::{Place, SamFields, SamOp, TagValue};
use fmidx_record::vector::reverse_into;
use fmidx_record::{Buffer, Pen};

/// Appends one line.
#[inline(always)]
pub fn write_sam(fields: &SamFields<'_>, out: &mut Buffer) {
    out.write(
        fields.max_len(),
        #[inline(always)]
        |pen| {
            write_columns(fields, pen);
            fields.for_each_tag(
                #[inline(always)]
                |name, value| write_tag(name, value, pen),
            );
            if !fields.carried_tags.is_empty() {
                pen.bytes(fields.carried_tags);
            }
            pen.byte(b'\n');
        },
    );
}

/// Writes SAM's eleven mandatory columns.
#[inline(always)]
fn write_columns(fields: &SamFields<'_>, pen: &mut Pen<'_>) {
    pen.bytes(fields.name);
    pen.byte(b'\t');
    pen.number(fields.flags.into());
    write_place(fields.place, None, pen);
    pen.number(fields.mapq.into());
    pen.byte(b'\t');
    match fields.cigar {
        [] => pen.byte(b'*'),
        cigar => SamOp::write_text(cigar, pen),
    }
    write_place(fields.mate_place, fields.place, pen);
    pen.signed(fields.tlen);
    pen.byte(b'\t');
    pen.bytes(if fields.bases.is_empty() { b"*" } else { fields.bases });
    pen.byte(b'\t');
    match fields.qualities {
        [] => pen.byte(b'*'),
        all if fields.is_reverse() => reverse_into(pen.blank(all.len()), all, |quality| quality),
        all => pen.bytes(all),
    }
}

/// Two columns, with the tabs around them. The contig of `before` is written as `=`.
#[inline(always)]
fn write_place(place: Option<Place<'_>>, before: Option<Place<'_>>, pen: &mut Pen<'_>) {
    pen.byte(b'\t');
    match (place, before) {
        (None, _) => pen.byte(b'*'),
        (Some(place), Some(before)) if place.contig == before.contig => pen.byte(b'='),
        (Some(Place { name: [only], .. }), _) => pen.byte(*only),
        (Some(place), _) => pen.bytes(place.name),
    }
    pen.byte(b'\t');
    pen.large_number(place.map_or(0, |place| place.offset + 1));
    pen.byte(b'\t');
}

#[inline(always)]
fn write_tag([first, second]: [u8; 2], value: TagValue<'_>, pen: &mut Pen<'_>) {
    let kind = match value {
        TagValue::Signed(_) | TagValue::Unsigned(_) => b'i',
        TagValue::Letter(_) => b'A',
        TagValue::Text(_) | TagValue::Cigar(_) => b'Z',
    };
    pen.bytes(&[b'\t', first, second, b':', kind, b':']);
    match value {
        TagValue::Signed(number) => pen.signed(number),
        TagValue::Unsigned(number) => pen.number(number),
        TagValue::Letter(letter) => pen.byte(letter),
        TagValue::Text(text) => pen.bytes(text),
        TagValue::Cigar(cigar) => SamOp::write_text(cigar, pen),
    }
}
