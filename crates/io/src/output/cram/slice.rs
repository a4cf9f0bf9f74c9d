//! A slice: some records, taken apart into streams (CRAMv3 §10), and the reference under them.

use fmidx_index::Index;
use fmidx_index::internal::Internals;
use fmidx_record::bam::{BamRecord, Tag};
use fmidx_record::fields::SamOpKind;
use fmidx_record::fields::flag::{MATE_REVERSE, MATE_UNALIGNED, UNALIGNED};
use md5::{Digest, Md5};

use super::features::{self, DerivedTags, NO_QUALITY};
use super::mates::{self, MateLink};
use super::streams::Series::*;
use super::streams::Streams;

/// What a slice has for a contig, if its records have none, or several.
pub(super) const UNPLACED: i32 = -1;
const MANY_CONTIGS: i32 = -2;

/// The flags of CRAM's own.
const HAS_QUALITIES: i32 = 1;
const DETACHED: i32 = 2;
const MATE_DOWNSTREAM: i32 = 4;

/// The part of a contig that some records cover.
#[derive(Clone, Copy, Default)]
pub(super) struct Region {
    pub contig: i32,
    /// From 1.
    pub start: i32,
    pub span: i32,
}

impl Region {
    /// `records` are sorted, and of one contig.
    fn of(records: &[BamRecord<'_>]) -> Self {
        let Some(contig) = records[0].contig() else { return Self::without(UNPLACED) };
        let start = |record: &BamRecord| record.position().unwrap_or(0);
        let ends = records.iter().map(|record| start(record) + record.span().max(1) as u32);
        let span = ends.max().expect("there are records") - start(&records[0]);
        Self { contig: contig as i32, start: start(&records[0]) as i32 + 1, span: span as i32 }
    }

    pub fn without(contig: i32) -> Self {
        Self { contig, start: 0, span: 0 }
    }
}

#[derive(Default)]
pub(super) struct Slice {
    pub region: Region,
    /// If the records are sorted, those of each contig.
    pub regions: Vec<Region>,
    pub records: usize,
    pub bases: u64,
    pub reference_md5: [u8; 16],
    pub streams: Streams,
}

fn from_one(position: Option<u32>) -> i32 {
    position.map_or(0, |position| position as i32 + 1)
}

fn or_minus_one(contig: Option<u32>) -> i32 {
    contig.map_or(UNPLACED, |contig| contig as i32)
}

/// Gives the start and the length of each part of the reference that a record covers. An intron may
/// be ten thousand times as long as its read, so its letters are never looked at.
fn for_each_exon(record: BamRecord<'_>, position: u32, mut take: impl FnMut(u32, u32)) {
    let (mut start, mut len) = (position, 0);
    for op in record.cigar() {
        if op.kind() == SamOpKind::Skip {
            take(start, len);
            (start, len) = (start + len + op.count(), 0);
        } else if op.kind().takes_reference() {
            len += op.count();
        }
    }
    take(start, len);
}

impl Slice {
    /// The records lie within their contigs. If they are `sorted`, they lose the `MD` and `NM` that
    /// a reader can work out.
    pub fn new(records: &[BamRecord<'_>], sorted: bool, index: &Index) -> Self {
        let letters = |contig: u32, start: u32, len: u64| {
            let range = start.into()..u64::from(start) + len;
            index.own_letters(contig as usize, range).expect("a record lies within its contig")
        };
        let by_contig = records.chunk_by(|a, b| a.contig() == b.contig());
        let regions: Vec<_> = if sorted { by_contig.map(Region::of).collect() } else { Vec::new() };
        let region = if let [only] = regions[..] { only } else { Region::without(MANY_CONTIGS) };
        let mut slice = Self { region, regions, records: records.len(), ..Self::default() };
        let mut reference = Vec::new();
        let reference_start = records[0].position().unwrap_or(0);
        if region.contig >= 0 {
            reference = letters(region.contig as u32, reference_start, region.span as u64);
            slice.reference_md5 = Md5::digest(&reference).into();
        }

        let (mut last_start, mut bases, mut under) = (region.start, Vec::new(), Vec::new());
        let mut derived = DerivedTags::default();
        for (&record, link) in records.iter().zip(mates::link(records)) {
            slice.push_fields(record, &mut last_start);
            slice.push_mate(record, link);
            let (streams, mut omits_tags) = (&mut slice.streams, false);
            bases.clear();
            bases.extend(record.bases());
            match record.contig().zip(record.position()).filter(|_| !record.is(UNALIGNED)) {
                None => streams.bytes(BA, &bases),
                Some((contig, position)) => {
                    under.clear();
                    for_each_exon(record, position, |start, len| match region.contig {
                        MANY_CONTIGS => under.extend(letters(contig, start, len.into())),
                        _ => under.extend(
                            &reference[(start - reference_start) as usize..][..len as usize],
                        ),
                    });
                    features::push(record, &bases, &under, streams, &mut derived);
                    streams.int(MQ, record.mapq().into());
                    omits_tags = sorted && derived.equal_those_of(record, &under);
                }
            }
            let is_omitted = |tag: &Tag| omits_tags && matches!(&tag.name, b"MD" | b"NM");
            // CRAM has room for any CIGAR.
            streams.tags(record.tags().filter(|tag| !tag.is_long_cigar() && !is_omitted(tag)));
            slice.bases += bases.len() as u64;
            match record.qualities() {
                // Left out altogether, they would be made up for a read with the feature `B`.
                [] => streams.bytes(QS, &vec![NO_QUALITY; bases.len()]),
                qualities => streams.bytes(QS, qualities),
            }
        }
        slice
    }

    pub fn compression_header(&self) -> Vec<u8> {
        self.streams.compression_header(self.region.contig != MANY_CONTIGS)
    }

    fn push_fields(&mut self, record: BamRecord<'_>, last_start: &mut i32) {
        let (streams, start) = (&mut self.streams, from_one(record.position()));
        streams.int(BF, record.flags().into());
        streams.int(RL, record.read_len() as i32);
        if self.region.contig == MANY_CONTIGS {
            streams.int(RI, or_minus_one(record.contig()));
            streams.int(AP, start);
        } else {
            streams.int(AP, start - std::mem::replace(last_start, start));
        }
        // The read group stays among the tags, and so keeps its place there.
        streams.int(RG, -1);
        streams.text(RN, record.name());
    }

    fn push_mate(&mut self, record: BamRecord<'_>, link: MateLink) {
        let streams = &mut self.streams;
        match link {
            MateLink::Upstream => streams.int(CF, HAS_QUALITIES),
            MateLink::Downstream(between) => {
                streams.int(CF, HAS_QUALITIES | MATE_DOWNSTREAM);
                streams.int(NF, between as i32);
            }
            MateLink::Detached => {
                let [reverse, unaligned] = [MATE_REVERSE, MATE_UNALIGNED].map(|f| record.is(f));
                streams.int(CF, HAS_QUALITIES | DETACHED);
                streams.int(MF, i32::from(reverse) | i32::from(unaligned) << 1);
                streams.int(NS, or_minus_one(record.mate_contig()));
                streams.int(NP, from_one(record.mate_position()));
                streams.int(TS, record.template_len());
            }
        }
    }
}
