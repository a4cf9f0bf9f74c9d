//! The depths and the track, beside an array with a count for every base.

use std::collections::BTreeSet;
use std::io::{Read, Seek};

use fmidx_index::Index;
use fmidx_index::internal::Internals;
use fmidx_io::{Level, TrackFormat};
use fmidx_record::fields::flag::{DUPLICATE, FIRST, PAIRED, PROPER, SECOND, SUPPLEMENTARY};
use rand::prelude::*;

use super::*;

const LENGTHS: [usize; 4] = [300_000, 700, 1 << 16, 5];

struct Alignment {
    start: usize,
    cigar: Vec<(u32, char)>,
}

impl Alignment {
    /// It may not fit its contig.
    fn random(rng: &mut SmallRng, start: usize) -> Self {
        let mut cigar = vec![(rng.random_range(1..90), 'M')];
        for _ in 0..rng.random_range(0..3) {
            let gaps = [(3, 'D'), (2, 'I'), (40, 'N'), (rng.random_range(1..140_000), 'N')];
            cigar.extend([*gaps.choose(rng).unwrap(), (rng.random_range(1..90), 'M')]);
        }
        Self { start, cigar }
    }

    fn bases(&self) -> BTreeSet<usize> {
        let (mut bases, mut at) = (BTreeSet::new(), self.start);
        for &(len, op) in self.cigar.iter().filter(|(_, op)| *op != 'I') {
            bases.extend((at..at + len as usize).take_while(|_| op == 'M'));
            at += len as usize;
        }
        bases
    }

    fn record(&self, contig: usize, flags: u16, mate: &Self) -> Vec<u8> {
        let (contig, counts) = (contig as u32, self.cigar.len() as u32 | u32::from(flags) << 16);
        let fields = [contig, self.start as u32, 4, counts, 0, contig, mate.start as u32, 0, 0x61];
        let op = |&(len, op): &(u32, char)| len << 4 | "MIDN".find(op).unwrap() as u32;
        let numbers = fields.into_iter().chain(self.cigar.iter().map(op));
        let mut body = Vec::from_iter(numbers.flat_map(u32::to_le_bytes));
        let text: String = mate.cigar.iter().map(|(len, op)| format!("{len}{op}")).collect();
        body.extend(format!("MCZ{text}\0").bytes());
        [&(body.len() as u32).to_le_bytes()[..], &body].concat()
    }
}

/// Sorted records, and the depth of each base.
fn random_records(rng: &mut SmallRng, pairs: usize) -> (Vec<Vec<u8>>, Vec<Vec<u64>>) {
    let (mut records, mut depths) = (Vec::new(), LENGTHS.map(|len| vec![0; len]).to_vec());
    for _ in 0..pairs {
        let contig = *[0, 0, 0, 1, 2].choose(rng).unwrap();
        let start = rng.random_range(0..LENGTHS[contig]);
        let starts = [start, (start + rng.random_range(0..12) * 10).saturating_sub(60)];
        let mates = starts.map(|start| Alignment::random(rng, start));
        let bases = mates.each_ref().map(Alignment::bases);
        if bases.iter().any(|bases| bases.last() >= Some(&LENGTHS[contig])) {
            continue;
        }
        let flags = *[PROPER, PROPER, 0, DUPLICATE, PROPER | SUPPLEMENTARY].choose(rng).unwrap();
        let counted: Vec<_> = match flags {
            PROPER => bases[0].union(&bases[1]).collect(),
            DUPLICATE => Vec::new(),
            _ => bases.iter().flatten().collect(),
        };
        counted.into_iter().for_each(|&base| depths[contig][base] += 1);
        for (own, side) in [FIRST, SECOND].into_iter().enumerate() {
            let record = mates[own].record(contig, flags | PAIRED | side, &mates[1 - own]);
            records.push((contig, mates[own].start, record));
        }
    }
    records.sort();
    (records.into_iter().map(|(.., record)| record).collect(), depths)
}

fn sum(depths: &[u64]) -> Sum {
    let covered = depths.iter().filter(|&&depth| depth > 0).count() as u64;
    Sum { bases: depths.len() as u64, covered, depth: depths.iter().sum() }
}

fn bedgraph(depths: &[Vec<u64>], bin_len: usize) -> String {
    let mut text = String::new();
    for (contig, depths) in depths.iter().enumerate() {
        let bins = Vec::from_iter(depths.chunks(bin_len).map(|bin| sum(bin).mean() as f32));
        let mut start = 0;
        for alike in bins.chunk_by(|a, b| a == b) {
            let end = depths.len().min(start + alike.len() * bin_len);
            text += &format!("{contig}\t{start}\t{end}\t{}\n", alike[0]);
            start = end;
        }
    }
    text
}

#[test]
fn the_figures_and_the_track_are_those_of_a_count_for_every_base() {
    let rng = &mut SmallRng::seed_from_u64(1);
    let letters =
        LENGTHS.map(|len| Vec::from_iter((0..len).map(|_| b"ACGT"[rng.random_range(0..4)])));
    let named = [0, 1, 2, 3].map(|contig| (["0", "1", "2", "3"][contig], &letters[contig][..]));
    let index = Index::from_sequences(&named).unwrap();
    let spans = [(0, 65_000..140_000), (1, 10..20), (0, 100..70_000), (0, 300..400), (2, 9..9)];
    let regions = spans.clone().map(|(contig, span)| Region { contig, span, name: String::new() });
    let (targets, no_amplicons) =
        (Targets::new(Regions::new(regions.to_vec())), Regions::default());

    for (pairs, bin_len, threads) in [(0, 1, 1), (50, 7, 2), (30_000, 1, 3), (30_000, 70_001, 2)] {
        let (records, expected) = random_records(rng, pairs);
        let targets = (bin_len > 1).then_some(&targets);
        let coverage =
            Coverage::new(&index, targets, &no_amplicons, &std::env::temp_dir()).unwrap();
        let (mut collector, mut collected) = (coverage.collector(), Collected::default());
        for part in records.chunks(997).rev() {
            collected.add(collector.collect(&part.concat(), |_| 0).unwrap());
        }
        let (mut file, mut text) = (tempfile::tempfile().unwrap(), String::new());
        let format = TrackFormat::BedGraph { compressed: false };
        let options = TrackOptions { format, bin_len, per_million: false };
        let track = Track { options, level: Level::QUICKEST, file: &file };
        let depths = coverage.scan(collected, Some(track), threads).unwrap();
        file.rewind().and_then(|()| file.read_to_string(&mut text)).unwrap();

        assert!(text == bedgraph(&expected, bin_len as usize), "{pairs} pairs, bins of {bin_len}");
        assert_eq!(depths.contigs, Vec::from_iter(expected.iter().map(|it| sum(it))));
        assert_eq!(depths.by_group.iter().sum::<u64>(), depths.total.depth);
        let joined = expected.concat();
        let bins = joined.chunks(depths.profile.bin_len as usize);
        assert_eq!(depths.profile.bins, Vec::from_iter(bins.map(sum)));
        let mut histogram = vec![0; *joined.iter().max().unwrap() as usize + 1];
        joined.iter().for_each(|&depth| histogram[depth as usize] += 1);
        assert_eq!(depths.histogram, histogram);
        if targets.is_some() {
            let each = spans.clone().map(|(contig, span)| {
                sum(&expected[contig as usize][span.start as usize..span.end as usize])
            });
            assert_eq!(depths.targets, each);
            let merged = [&expected[0][100..140_000], &expected[1][10..20]].concat();
            assert_eq!(depths.on_target, sum(&merged));
            assert_eq!(depths.target_histogram.iter().sum::<u64>(), merged.len() as u64);
        } else {
            let mut by_gc = vec![Sum::default(); 101];
            for (letters, depths) in letters.iter().zip(&expected) {
                for (letters, depths) in letters.chunks_exact(100).zip(depths.chunks(100)) {
                    by_gc[letters.iter().filter(|it| b"CG".contains(it)).count()].add(sum(depths));
                }
            }
            assert_eq!(depths.by_gc, by_gc);
        }
    }
}
