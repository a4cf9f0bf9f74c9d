//! Records taken apart into a stream for each field (CRAMv3 §10), and the header that says so (§8.4).

use std::collections::{BTreeMap, HashMap};

use fmidx_index::Index;
use fmidx_index::internal::Internals;
use fmidx_record::bam::BamRecord;
use fmidx_record::fields::flag::{MATE_REVERSE, MATE_UNALIGNED, UNALIGNED};
use md5::{Digest, Md5};

use super::numbers::{push_int, push_sized};

/// What a slice has for a contig, if its records have none, or several.
const UNPLACED: i32 = -1;
const MANY_CONTIGS: i32 = -2;

/// The flags of CRAM's own.
const HAS_QUALITIES: i32 = 1;
const CARRIES_MATE: i32 = 2;

/// Encodings (§13).
const EXTERNAL: u8 = 1;
const BYTE_ARRAY_LEN: u8 = 4;
const BYTE_ARRAY_STOP: u8 = 5;

/// The data series, by the specification's names. Those from `RN` on are texts that end in NUL.
#[rustfmt::skip]
#[allow(clippy::upper_case_acronyms)]
#[derive(Clone, Copy)]
enum Series { BF, CF, RI, RL, AP, RG, MF, NS, NP, TS, TL, FN, FC, FP, DL, BA, QS, BS, RS, PD, HC, MQ, RN, IN, SC, BB }
const NAMES: &[u8] = b"BFCFRIRLAPRGMFNSNPTSTLFNFCFPDLBAQSBSRSPDHCMQRNINSCBB";
const SERIES: usize = NAMES.len() / 2;
use Series::*;

/// A substitution is the read's base's place among these, leaving out the reference's.
const BASES: &[u8] = b"ACGTN";
const SUBSTITUTIONS_IN_ORDER: [u8; 5] = [0b00_01_10_11; 5];

/// The part of a contig that some records cover.
#[derive(Clone, Copy, Default)]
pub(super) struct Reach {
    pub contig: i32,
    /// From 1.
    pub start: i32,
    pub span: i32,
}

impl Reach {
    /// `records` are sorted, and of one contig.
    fn of(records: &[BamRecord<'_>]) -> Self {
        let Some(contig) = records[0].contig() else { return Self::without(UNPLACED) };
        let start = |record: &BamRecord| record.position().unwrap_or(0);
        let ends = records.iter().map(|record| start(record) + record.span().max(1) as u32);
        let span = ends.max().expect("there are records") - start(&records[0]);
        Self { contig: contig as i32, start: start(&records[0]) as i32 + 1, span: span as i32 }
    }

    fn without(contig: i32) -> Self {
        Self { contig, start: 0, span: 0 }
    }
}

#[derive(Default)]
pub(super) struct Slice {
    pub reach: Reach,
    /// If the records are sorted, those of each contig.
    pub reaches: Vec<Reach>,
    pub records: usize,
    pub bases: u64,
    pub reference_md5: [u8; 16],
    series: [Vec<u8>; SERIES],
    /// By a tag's name and type, its values.
    tags: BTreeMap<i32, Vec<u8>>,
    /// The lists of tags that records have, each ended by NUL, and their numbers.
    tag_lists: Vec<u8>,
    tag_list_numbers: HashMap<Vec<u8>, i32>,
}

fn from_one(position: Option<u32>) -> i32 {
    position.map_or(0, |position| position as i32 + 1)
}

fn or_minus_one(contig: Option<u32>) -> i32 {
    contig.map_or(UNPLACED, |contig| contig as i32)
}

impl Slice {
    /// The number of that stream.
    pub const QUALITIES: i32 = QS as i32 + 1;

    /// The records lie within their contigs.
    pub fn new(records: &[BamRecord<'_>], sorted: bool, index: &Index) -> Self {
        let letters = |contig: u32, start: u32, len: u64| {
            let range = start.into()..u64::from(start) + len;
            index.own_letters(contig as usize, range).expect("a record lies within its contig")
        };
        let by_contig = records.chunk_by(|a, b| a.contig() == b.contig());
        let reaches: Vec<_> = if sorted { by_contig.map(Reach::of).collect() } else { Vec::new() };
        let reach = if let [only] = reaches[..] { only } else { Reach::without(MANY_CONTIGS) };
        let mut slice = Self { reach, reaches, records: records.len(), ..Self::default() };
        let mut reference = Vec::new();
        let mut reference_start = records[0].position().unwrap_or(0);
        if reach.contig >= 0 {
            reference = letters(reach.contig as u32, reference_start, reach.span as u64);
            slice.reference_md5 = Md5::digest(&reference).into();
        }

        let (mut last_start, mut bases, mut tag_list) = (reach.start, Vec::new(), Vec::new());
        for &record in records {
            slice.push_fields(record, &mut last_start);
            slice.push_tags(record, &mut tag_list);
            bases.clear();
            bases.extend(record.bases());
            match record.contig().zip(record.position()).filter(|_| !record.is(UNALIGNED)) {
                None => slice.bytes(BA, &bases),
                Some((contig, position)) => {
                    if reach.contig == MANY_CONTIGS {
                        (reference, reference_start) =
                            (letters(contig, position, record.span()), position);
                    }
                    let reference = &reference[(position - reference_start) as usize..];
                    slice.push_features(record, &bases, reference);
                    slice.int(MQ, record.mapq().into());
                }
            }
            slice.bytes(QS, record.qualities());
            slice.bases += bases.len() as u64;
        }
        slice
    }

    fn int(&mut self, series: Series, number: i32) {
        push_int(&mut self.series[series as usize], number);
    }

    fn bytes(&mut self, series: Series, bytes: &[u8]) {
        self.series[series as usize].extend_from_slice(bytes);
    }

    fn text(&mut self, series: Series, text: &[u8]) {
        self.bytes(series, text);
        self.bytes(series, &[0]);
    }

    fn push_fields(&mut self, record: BamRecord<'_>, last_start: &mut i32) {
        self.int(BF, record.flags().into());
        self.int(CF, CARRIES_MATE | if record.qualities().is_empty() { 0 } else { HAS_QUALITIES });
        self.int(RL, record.read_len() as i32);
        let start = from_one(record.position());
        if self.reach.contig == MANY_CONTIGS {
            self.int(RI, or_minus_one(record.contig()));
            self.int(AP, start);
        } else {
            self.int(AP, start - std::mem::replace(last_start, start));
        }
        // The read group stays among the tags, and so keeps its place there.
        self.int(RG, -1);
        self.text(RN, record.name());
        self.int(
            MF,
            i32::from(record.is(MATE_REVERSE)) | i32::from(record.is(MATE_UNALIGNED)) << 1,
        );
        self.int(NS, or_minus_one(record.mate_contig()));
        self.int(NP, from_one(record.mate_position()));
        self.int(TS, record.template_len());
    }

    fn push_tags(&mut self, record: BamRecord<'_>, list: &mut Vec<u8>) {
        list.clear();
        // CRAM has room for any CIGAR.
        for tag in record.tags().filter(|tag| !tag.is_long_cigar()) {
            let key = [0, tag.name[0], tag.name[1], tag.kind];
            list.extend_from_slice(&key[1..]);
            let values = self.tags.entry(i32::from_be_bytes(key)).or_default();
            let is_text = matches!(tag.kind, b'Z' | b'H');
            push_int(values, (tag.value.len() + usize::from(is_text)) as i32);
            values.extend_from_slice(tag.value);
            values.extend(is_text.then_some(0));
        }
        let number = self.tag_list_numbers.get(list).copied().unwrap_or_else(|| {
            let number = self.tag_list_numbers.len() as i32;
            self.tag_list_numbers.insert(list.clone(), number);
            self.tag_lists.extend(list.iter().chain(&[0]));
            number
        });
        self.int(TL, number);
    }

    /// Where and how the read differs from the reference (§10.6).
    fn push_features(&mut self, record: BamRecord<'_>, bases: &[u8], mut reference: &[u8]) {
        let (mut count, mut last) = (0, 0);
        let mut feature = |slice: &mut Self, code: u8, at: usize| {
            slice.bytes(FC, &[code]);
            slice.int(FP, (at + 1 - last) as i32);
            (count, last) = (count + 1, at + 1);
        };
        let mut at = 0;
        for op in record.cigar() {
            let (letter, len) = (op.letter(), op.count() as usize);
            if let b'M' | b'=' | b'X' = letter {
                let pairs = bases[at..at + len].iter().zip(reference).zip(at..);
                for ((&base, &expected), at) in pairs.filter(|((a, b), _)| a != b) {
                    let place = |base| BASES.iter().position(|&known| known == base);
                    // Readers disagree on what can stand in for a letter that is no base.
                    if let (Some(new), Some(old @ 0..4)) = (place(base), place(expected)) {
                        feature(self, b'X', at);
                        self.bytes(BS, &[(new - usize::from(new > old)) as u8]);
                    } else {
                        feature(self, b'b', at);
                        self.text(BB, &[base]);
                    }
                }
            } else {
                feature(self, letter, at);
                match letter {
                    b'I' => self.text(IN, &bases[at..at + len]),
                    b'S' => self.text(SC, &bases[at..at + len]),
                    b'D' => self.int(DL, len as i32),
                    b'N' => self.int(RS, len as i32),
                    b'H' => self.int(HC, len as i32),
                    _ => self.int(PD, len as i32),
                }
            }
            at += if op.takes_read() { len } else { 0 };
            reference = &reference[if op.takes_reference() { len } else { 0 }..];
        }
        self.int(FN, count);
    }

    /// Each stream that has bytes, with its number.
    pub fn streams(&self) -> impl Iterator<Item = (i32, &[u8])> + Clone {
        let all = (1..).zip(&self.series).chain(self.tags.iter().map(|(id, bytes)| (*id, bytes)));
        all.filter(|(_, bytes)| !bytes.is_empty()).map(|(id, bytes)| (id, &bytes[..]))
    }

    pub fn compression_header(&self) -> Vec<u8> {
        let mut kept = b"RN\x01RR\x01AP".to_vec();
        kept.push((self.reach.contig != MANY_CONTIGS).into());
        kept.extend(b"SM".iter().chain(&SUBSTITUTIONS_IN_ORDER).chain(b"TD"));
        push_sized(&mut kept, &self.tag_lists);

        let mut series = Vec::new();
        for (name, id) in NAMES.chunks(2).zip(1..) {
            series.extend(name);
            series.extend(match id > RN as i32 {
                true => encoding(BYTE_ARRAY_STOP, &[0], id),
                false => encoding(EXTERNAL, &[], id),
            });
        }
        let mut tags = Vec::new();
        for &id in self.tags.keys() {
            push_int(&mut tags, id);
            tags.push(BYTE_ARRAY_LEN);
            push_sized(&mut tags, &encoding(EXTERNAL, &[], id).repeat(2));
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

/// An encoding whose last parameter is the number of a stream.
fn encoding(kind: u8, first_parameters: &[u8], stream: i32) -> Vec<u8> {
    let (mut encoding, mut parameters) = (vec![kind], first_parameters.to_vec());
    push_int(&mut parameters, stream);
    push_sized(&mut encoding, &parameters);
    encoding
}
