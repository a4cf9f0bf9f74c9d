//! The streams that a slice's records are taken apart into (CRAMv3 §10), and the header that tells
//! a reader of them (§8.4). Each field and each tag has a stream of its own.

use std::collections::{BTreeMap, HashMap};

use fmidx_record::bam::{Tag, number_size};

use super::numbers::{push_int, push_sized};

/// Encodings (§13).
const EXTERNAL: u8 = 1;
const HUFFMAN: u8 = 3;
const BYTE_ARRAY_LEN: u8 = 4;
const BYTE_ARRAY_STOP: u8 = 5;

/// The data series, by the specification's names. Those from `RN` on are texts that end in NUL.
#[rustfmt::skip]
#[allow(clippy::upper_case_acronyms)]
#[derive(Clone, Copy)]
pub(super) enum Series {
    BF, CF, RI, RL, AP, RG, MF, NS, NP, TS, NF, TL, FN, FC, FP, DL, BA, QS, BS, RS, PD, HC, MQ,
    RN, IN, SC,
}
const NAMES: &[u8] = b"BFCFRIRLAPRGMFNSNPTSNFTLFNFCFPDLBAQSBSRSPDHCMQRNINSC";
const SERIES: usize = NAMES.len() / 2;

/// The substitution matrix that [`super::features`] goes by: each base's others, in their order.
const SUBSTITUTIONS_IN_ORDER: [u8; 5] = [0b00_01_10_11; 5];
/// A tag's text has its NUL, so another byte must end it. SAM allows no tab there.
const END_OF_TEXT: u8 = b'\t';

#[derive(Default)]
pub(super) struct Streams {
    series: [Vec<u8>; SERIES],
    /// By a tag's name and type, its values.
    tags: BTreeMap<i32, Vec<u8>>,
    /// The lists of tags that records have, each ended by NUL, and their numbers.
    tag_lists: Vec<u8>,
    tag_list_numbers: HashMap<Vec<u8>, i32>,
    /// That of the record in hand.
    tag_list: Vec<u8>,
}

impl Streams {
    pub fn int(&mut self, series: Series, number: i32) {
        push_int(&mut self.series[series as usize], number);
    }

    pub fn bytes(&mut self, series: Series, bytes: &[u8]) {
        self.series[series as usize].extend_from_slice(bytes);
    }

    pub fn text(&mut self, series: Series, text: &[u8]) {
        self.bytes(series, text);
        self.bytes(series, &[0]);
    }

    /// Adds the tags of one record.
    pub fn tags<'a>(&mut self, tags: impl Iterator<Item = Tag<'a>>) {
        let list = &mut self.tag_list;
        list.clear();
        for Tag { name, kind, value } in tags {
            let key = [0, name[0], name[1], kind];
            list.extend_from_slice(&key[1..]);
            let values = self.tags.entry(i32::from_be_bytes(key)).or_default();
            match kind {
                b'Z' | b'H' => values.extend(value.iter().chain(&[0, END_OF_TEXT])),
                b'B' => push_sized(values, value),
                _ => values.extend_from_slice(value),
            }
        }
        let number = self.tag_list_numbers.get(list).copied().unwrap_or_else(|| {
            let number = self.tag_list_numbers.len() as i32;
            self.tag_list_numbers.insert(list.clone(), number);
            self.tag_lists.extend(list.iter().chain(&[0]));
            number
        });
        self.int(Series::TL, number);
    }

    /// Each stream that has bytes, with its number.
    pub fn iter(&self) -> impl Iterator<Item = (i32, &[u8])> + Clone {
        let all = (1..).zip(&self.series).chain(self.tags.iter().map(|(id, bytes)| (*id, bytes)));
        all.filter(|(_, bytes)| !bytes.is_empty()).map(|(id, bytes)| (id, &bytes[..]))
    }

    /// With `relative_starts`, `AP` holds each record's distance from the one before.
    pub fn compression_header(&self, relative_starts: bool) -> Vec<u8> {
        let mut kept = b"RN\x01RR\x01AP".to_vec();
        kept.push(relative_starts.into());
        kept.extend(b"SM".iter().chain(&SUBSTITUTIONS_IN_ORDER).chain(b"TD"));
        push_sized(&mut kept, &self.tag_lists);

        let mut series = Vec::new();
        for (name, id) in NAMES.chunks(2).zip(1..) {
            series.extend(name);
            series.extend(match id > Series::RN as i32 {
                true => in_stream(BYTE_ARRAY_STOP, &[0], id),
                false => in_stream(EXTERNAL, &[], id),
            });
        }
        let mut tags = Vec::new();
        for &id in self.tags.keys() {
            push_int(&mut tags, id);
            tags.extend(tag_encoding(id));
        }

        let mut header = Vec::new();
        for (count, entries) in [(5, kept), (SERIES, series), (self.tags.len(), tags)] {
            let mut map = Vec::new();
            push_int(&mut map, count as i32);
            map.extend(entries);
            push_sized(&mut header, &map);
        }
        header
    }
}

/// The last byte of a tag's `id` is its type.
fn tag_encoding(id: i32) -> Vec<u8> {
    let values = in_stream(EXTERNAL, &[], id);
    let lengths = match id as u8 {
        b'Z' | b'H' => return in_stream(BYTE_ARRAY_STOP, &[END_OF_TEXT], id),
        b'B' => values.clone(),
        // A code of one symbol, which takes no bits.
        kind => encoding(HUFFMAN, &[1, number_size(kind).unwrap_or(1) as u8, 1, 0]),
    };
    encoding(BYTE_ARRAY_LEN, &[lengths, values].concat())
}

/// An encoding whose last parameter is the number of a stream.
fn in_stream(kind: u8, first_parameters: &[u8], stream: i32) -> Vec<u8> {
    let mut parameters = first_parameters.to_vec();
    push_int(&mut parameters, stream);
    encoding(kind, &parameters)
}

fn encoding(kind: u8, parameters: &[u8]) -> Vec<u8> {
    let mut encoding = vec![kind];
    push_sized(&mut encoding, parameters);
    encoding
}
