//! A record of BAM as a line of SAM, for output that is both sorted and text.

use fmidx_index::Index;
use fmidx_index::internal::{ContigId, Internals};
use fmidx_record::bam::{BamRecord, Tag, number_size};
use fmidx_record::{Buffer, Pen};

/// The most text that a byte of BAM gives: a float of 47 digits and its comma, from four bytes.
const GROWTH: usize = 13;

pub(super) fn write(record: BamRecord<'_>, index: &Index, out: &mut Buffer) {
    let name = |contig: Option<u32>| match contig {
        Some(contig) => index.contig_name_bytes(ContigId(contig)),
        None => b"*",
    };
    let (contig, mate_contig) = (record.contig(), record.mate_contig());
    let mate_name =
        if contig.is_some() && contig == mate_contig { b"=" } else { name(mate_contig) };
    let name = name(contig);
    out.write(GROWTH * record.bytes().len() + name.len() + mate_name.len(), |pen| {
        pen.bytes(record.name());
        pen.byte(b'\t');
        pen.number(record.flags().into());
        write_place(name, record.position(), pen);
        pen.number(record.mapq().into());
        pen.byte(b'\t');
        for op in record.cigar() {
            pen.number(op.count());
            pen.byte(op.kind().letter());
        }
        if record.cigar().next().is_none() {
            pen.byte(b'*');
        }
        write_place(mate_name, record.mate_position(), pen);
        pen.signed(record.template_len());
        write_column(record.read_len(), record.bases(), pen);
        let qualities = record.qualities();
        write_column(qualities.len(), qualities.iter().map(|q| q.wrapping_add(b'!')), pen);
        record.tags().filter(|tag| !tag.is_long_cigar()).for_each(|tag| write_tag(tag, pen));
        pen.byte(b'\n');
    });
}

fn write_place(contig: &[u8], position: Option<u32>, pen: &mut Pen<'_>) {
    pen.byte(b'\t');
    pen.bytes(contig);
    pen.byte(b'\t');
    pen.large_number(position.map_or(0, |position| position + 1));
    pen.byte(b'\t');
}

fn write_column(len: usize, letters: impl Iterator<Item = u8>, pen: &mut Pen<'_>) {
    pen.bytes(if len == 0 { b"\t*" } else { b"\t" });
    pen.blank(len).iter_mut().zip(letters).for_each(|(out, letter)| *out = letter);
}

fn write_tag(Tag { name, kind, value }: Tag<'_>, pen: &mut Pen<'_>) {
    let is_integer = kind != b'f' && number_size(kind).is_some();
    pen.bytes(&[b'\t', name[0], name[1], b':', if is_integer { b'i' } else { kind }, b':']);
    match kind {
        b'A' | b'Z' | b'H' => pen.bytes(value),
        b'B' => {
            pen.byte(value[0]);
            for item in value[5..].chunks(number_size(value[0]).expect("the tag was checked")) {
                pen.byte(b',');
                write_number(value[0], item, pen);
            }
        }
        _ => write_number(kind, value, pen),
    }
}

fn write_number(kind: u8, bytes: &[u8], pen: &mut Pen<'_>) {
    let bits = bytes.iter().rfold(0, |bits, &byte| bits << 8 | u32::from(byte));
    let unused = 32 - 8 * bytes.len();
    match kind {
        b'f' => pen.bytes(f32::from_bits(bits).to_string().as_bytes()),
        b'c' | b's' | b'i' => pen.signed((bits as i32) << unused >> unused),
        _ => pen.number(bits),
    }
}
