//! The index of a sorted BAM: BAI (SAMv1 §5), or CSI where a contig is too long for that.
//!
//! Both divide a contig into windows of 16 kb, and gather those eight at a time into a tree of bins.
//! A record belongs to the smallest bin that holds it. Neighbours in the file nearly always lie in
//! the same windows, so each thread sums up its own blocks as a few *stretches*, and only those are
//! entered in order.

use std::collections::BTreeMap;

use fmidx_record::Buffer;
use fmidx_record::bam::BamRecord;
use fmidx_record::fields::flag::UNALIGNED;

use crate::output::bgzf::{BGZF_EOF, BgzfEncoder};

const WINDOW_BITS: u32 = 14;
/// The levels of BAI's tree, below its root.
const BAI_DEPTH: u32 = 5;

/// Consecutive records that touch the same windows. Offsets are virtual (§4.1.1).
#[derive(Debug)]
pub(super) struct Stretch {
    /// The contig, the first window and the last; none for unplaced records.
    place: Option<(u32, u32, u32)>,
    offsets: [u64; 2],
    /// Of aligned and of unaligned records.
    counts: [u64; 2],
}

/// Adds the records of a block that starts and ends at these offsets in the file.
pub(super) fn note_block(records: &[u8], start: usize, end: usize, stretches: &mut Vec<Stretch>) {
    let mut done = 0;
    for record in BamRecord::all(records) {
        let place = record.contig().map(|contig| {
            let first = u64::from(record.position().unwrap_or(0));
            let last = first + record.span().max(1) - 1;
            (contig, (first >> WINDOW_BITS) as u32, (last >> WINDOW_BITS) as u32)
        });
        if stretches.last().is_none_or(|last| last.place != place) {
            let offsets = [(start << 16 | done) as u64; 2];
            stretches.push(Stretch { place, offsets, counts: [0; 2] });
        }
        done += record.bytes().len();
        let stretch = stretches.last_mut().expect("there is one by now");
        stretch.offsets[1] =
            if done < records.len() { start << 16 | done } else { end << 16 } as u64;
        stretch.counts[usize::from(record.is(UNALIGNED))] += 1;
    }
}

/// What is known of the contig that is going by.
#[derive(Default)]
struct Contig {
    bins: BTreeMap<u32, Vec<[u64; 2]>>,
    /// For each window, the first record that reaches it or goes beyond.
    windows: Vec<u64>,
    offsets: Option<[u64; 2]>,
    counts: [u64; 2],
}

pub(super) struct BamIndex {
    depth: u32,
    contig_count: u32,
    /// The file so far, which has the contigs before `contig`.
    bytes: Vec<u8>,
    contig_number: u32,
    contig: Contig,
    unplaced: u64,
}

impl BamIndex {
    pub fn new(contig_count: usize, longest: u64) -> Self {
        let deep_enough = |depth: &u32| longest <= 1 << (WINDOW_BITS + 3 * depth);
        let depth = (BAI_DEPTH..).find(deep_enough).expect("lengths are below 2^32");
        let (contig_count, contig) = (contig_count as u32, Contig::default());
        let mut index =
            Self { depth, contig_count, bytes: Vec::new(), contig_number: 0, contig, unplaced: 0 };
        if index.is_csi() {
            index.bytes.extend(b"CSI\x01");
            index.bytes.extend([WINDOW_BITS, depth, 0].map(u32::to_le_bytes).as_flattened());
        } else {
            index.bytes.extend(b"BAI\x01");
        }
        index.bytes.extend(contig_count.to_le_bytes());
        index
    }

    pub fn is_csi(&self) -> bool {
        self.depth > BAI_DEPTH
    }

    /// Enters the next stretches, whose offsets count from `base` in the file.
    pub fn add(&mut self, stretches: &[Stretch], base: u64) {
        for stretch in stretches {
            let Some((number, first, last)) = stretch.place else {
                self.unplaced += stretch.counts[0] + stretch.counts[1];
                continue;
            };
            self.end_contigs_before(number);
            let [start, end] = stretch.offsets.map(|offset| offset + (base << 16));
            let contig = &mut self.contig;
            let chunks = contig.bins.entry(bin(first, last, self.depth)).or_default();
            match chunks.last_mut() {
                // A reader inflates the whole block anyway.
                Some(chunk) if chunk[1] >> 16 == start >> 16 => chunk[1] = end,
                _ => chunks.push([start, end]),
            }
            contig.windows.resize(contig.windows.len().max(last as usize + 1), start);
            contig.offsets.get_or_insert([start; 2])[1] = end;
            contig.counts = [0, 1].map(|i| contig.counts[i] + stretch.counts[i]);
        }
    }

    fn end_contigs_before(&mut self, number: u32) {
        while self.contig_number < number {
            let Contig { mut bins, windows, offsets, counts } = std::mem::take(&mut self.contig);
            self.contig_number += 1;
            // A bin beyond the tree holds the contig's totals.
            bins.extend(
                offsets.map(|offsets| (first_bin(self.depth + 1) + 1, vec![offsets, counts])),
            );
            self.bytes.extend((bins.len() as u32).to_le_bytes());
            for (bin, chunks) in bins {
                self.bytes.extend(bin.to_le_bytes());
                if self.is_csi() {
                    let level = (0..=self.depth).find(|&level| bin < first_bin(level + 1));
                    let window = level.map(|l| (bin - first_bin(l)) << (3 * (self.depth - l)));
                    self.bytes.extend(window.map_or(0, |w| windows[w as usize]).to_le_bytes());
                }
                self.bytes.extend((chunks.len() as u32).to_le_bytes());
                self.bytes.extend(chunks.as_flattened().iter().flat_map(|n| n.to_le_bytes()));
            }
            if !self.is_csi() {
                self.bytes.extend((windows.len() as u32).to_le_bytes());
                self.bytes.extend(windows.iter().flat_map(|offset| offset.to_le_bytes()));
            }
        }
    }

    /// The index's file.
    pub fn finish(mut self) -> Vec<u8> {
        self.end_contigs_before(self.contig_count);
        self.bytes.extend(self.unplaced.to_le_bytes());
        if !self.is_csi() {
            return self.bytes;
        }
        let mut compressed = Buffer::default();
        BgzfEncoder::default().compress(&self.bytes, &mut compressed);
        [compressed.as_bytes(), BGZF_EOF].concat()
    }
}

fn first_bin(level: u32) -> u32 {
    ((1 << (3 * level)) - 1) / 7
}

/// The smallest bin that holds these two windows.
fn bin(first: u32, last: u32, depth: u32) -> u32 {
    let up = (u32::BITS - (first ^ last).leading_zeros()).div_ceil(3);
    first_bin(depth - up) + (first >> (3 * up))
}
