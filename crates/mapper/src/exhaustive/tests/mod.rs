//! Each mode, and each way of reporting, against a scan of the text.

mod pairs;

use std::collections::BTreeMap;

use fmidx_index::internal::Internals;
use fmidx_index::{BuildOptions, Index};
use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

use crate::Mapper;
use crate::options::{Mode, Options, Reporting, Strands};
use crate::schemes::naive::{Place, Sample, differ, reverse_complement};
use fmidx_record::cigar::{CigarOp, Op};
use fmidx_record::{Read, Record, Role, Sink};

const ALL: Reporting = Reporting {
    limit: Some(u64::MAX),
    suppress_above: None,
    best_stratum: false,
    seen_only: false,
    five_prime_primary: false,
};

/// Bases and qualities.
type OwnedRead = (Vec<u8>, Vec<u8>);

#[derive(Clone, Debug, PartialEq)]
struct Line {
    /// With a stratum of 0.
    place: Option<Place>,
    cigar: Vec<CigarOp>,
    mapq: u8,
    scores: Option<(i32, Option<i32>)>,
    role: Role,
    reported: Option<u64>,
    suppressed: bool,
    proper: bool,
}

/// The lines of each read.
struct Lines(Vec<Vec<Line>>);

impl Sink for Lines {
    fn record(&mut self, record: &Record<'_>) {
        let lines = &mut self.0;
        let alignment = record.alignment;
        assert_eq!(record.role == Role::Primary, record.read == lines.len());
        lines.resize(lines.len().max(record.read + 1), Vec::new());
        lines[record.read].push(Line {
            place: alignment.map(|found| Place {
                contig: found.contig.0 as usize,
                start: found.offset as usize,
                reverse: found.reverse,
                end: found.cigar.iter().fold(found.offset, |end, op| end + op.reference_len())
                    as usize,
                stratum: 0,
            }),
            cigar: alignment.map_or(Vec::new(), |found| found.cigar.to_vec()),
            mapq: alignment.map_or(0, |found| found.mapq),
            scores: alignment.map(|found| (found.score, found.rival_score)),
            role: record.role,
            reported: record.reported,
            suppressed: record.suppressed,
            proper: record.mate.is_some_and(|mate| mate.proper),
        });
    }
}

/// The reads are pairs if the options give an orientation.
fn align(index: &Index, options: &Options, reads: &[OwnedRead]) -> Vec<Vec<Line>> {
    let reads: Vec<Read> =
        reads.iter().map(|(bases, qualities)| Read { bases, qualities }).collect();
    let (mut mapper, mut lines) = (Mapper::new(index, options), Lines(Vec::new()));
    mapper.align(&reads, options.pairing.orientation.is_some(), &Default::default(), &mut lines);
    assert_eq!(lines.0.len(), reads.len());
    lines.0
}

fn with_qualities(rng: &mut SmallRng, bases: Vec<u8>) -> OwnedRead {
    let count = if rng.random_ratio(1, 5) { 0 } else { bases.len() };
    (bases, (0..count).map(|_| rng.random_range(b'!'..=b'J')).collect())
}

fn random_options(rng: &mut SmallRng, mode: Mode) -> Options {
    let reporting = Reporting {
        limit: [None, Some(1), Some(3), Some(150), Some(u64::MAX)][rng.random_range(0..5)],
        suppress_above: [None, None, Some(1), Some(3), Some(200)][rng.random_range(0..5)],
        best_stratum: rng.random(),
        ..Reporting::default()
    };
    Options { mode, reporting, ..Options::default() }
}

/// Checks the lines of one read against all its places, each with its fragment's stratum.
fn check_report(lines: &[Line], mut places: Vec<Place>, reporting: Reporting) {
    places.sort_by_key(|place| place.stratum);
    let best = places.first().map_or(0, |place| place.stratum);
    places.retain(|place| !reporting.best_stratum || place.stratum == best);
    let suppressed = reporting.suppress_above.is_some_and(|most| places.len() as u64 > most);
    assert_eq!(lines[0].suppressed, suppressed);
    if suppressed || places.is_empty() {
        assert!(lines.len() == 1 && lines[0].place.is_none(), "{lines:?}");
        return;
    }
    let count = reporting.limit.unwrap_or(1).min(places.len() as u64);
    assert_eq!(lines.len() as u64, count);
    let mut unclaimed = BTreeMap::new();
    places.iter().for_each(|&place| *unclaimed.entry(place).or_insert(0) += 1);
    for (line, due) in lines.iter().zip(&places) {
        let place = Place { stratum: due.stratum, ..line.place.unwrap() };
        *unclaimed
            .get_mut(&place)
            .filter(|left| **left > 0)
            .unwrap_or_else(|| panic!("{place:?}")) -= 1;
        assert_eq!(line.reported, reporting.limit.and(Some(count)));
    }
}

/// The edits and the score of a line, from its CIGAR.
fn recount(sample: &Sample, bases: &[u8], line: &Line) -> (usize, i32) {
    let place = line.place.unwrap();
    let read = if place.reverse { reverse_complement(bases) } else { bases.to_vec() };
    let (mut read, mut text) = (&read[..], &sample.contigs[place.contig][place.start..place.end]);
    let (mut edits, mut score) = (0, 0);
    for op in &line.cigar {
        let ours = read.split_off(..op.read_len() as usize).unwrap();
        let theirs = text.split_off(..op.reference_len() as usize).unwrap();
        if op.op != Op::Match {
            (edits, score) = (edits + op.len as usize, score - 6 - op.len as i32);
        }
        for (&a, &b) in ours.iter().zip(theirs) {
            edits += usize::from(differ(a, b));
            score += if differ(a, a) {
                -1
            } else if a == b {
                1
            } else {
                -4
            };
        }
    }
    assert!(read.is_empty());
    (edits, score)
}

fn check_single_reads(seed: u64, modes: impl Iterator<Item = Mode>, reads_each: usize) {
    let rng = &mut SmallRng::seed_from_u64(seed);
    for mode in modes {
        let sample = Sample::new(rng, 3000);
        let index = sample.index(&BuildOptions::default());
        let (errors, gaps) = match mode {
            Mode::Edits(errors) => (usize::from(errors) + 1, true),
            _ => (5, false),
        };
        let reads: Vec<OwnedRead> = (0..reads_each)
            .map(|i| {
                let len = if i < 4 {
                    1 + 3 * i
                } else {
                    rng.random_range(1..=[40, 100, 100, 400][i % 4])
                };
                let bases = sample.read(rng, len, errors, gaps);
                with_qualities(rng, bases)
            })
            .collect();
        let places: Vec<_> = reads.iter().map(|read| sample.scan(mode, &read.0, &read.1)).collect();
        let everything =
            align(&index, &Options { mode, reporting: ALL, ..Options::default() }, &reads);
        for ((lines, places), read) in everything.iter().zip(&places).zip(&reads) {
            check_report(lines, places.clone(), ALL);
            for line in lines.iter().filter(|line| line.place.is_some()) {
                let (edits, score) = recount(&sample, &read.0, line);
                assert_eq!(line.scores.unwrap().0, score);
                let place = Place { stratum: edits, ..line.place.unwrap() };
                assert!(
                    matches!(mode, Mode::Seeded { .. }) || places.binary_search(&place).is_ok()
                );
            }
        }
        for strands in
            [Strands::Both, Strands::Both, Strands::Both, Strands::Forward, Strands::Reverse]
        {
            let options = Options { strands, ..random_options(rng, mode) };
            for (i, lines) in align(&index, &options, &reads).iter().enumerate() {
                let mut places = places[i].clone();
                places.retain(|place| {
                    strands == Strands::Both || place.reverse == (strands == Strands::Reverse)
                });
                check_report(lines, places, options.reporting);
                if strands == Strands::Both && !lines[0].suppressed {
                    let primary = Line { reported: lines[0].reported, ..everything[i][0].clone() };
                    assert_eq!(lines[0], primary, "reporting must not change the primary record");
                }
            }
        }
    }
}

#[test]
fn mismatches_equal_a_scan() {
    check_single_reads(1, (0..10).map(|round| Mode::Mismatches(round % 5)), 140);
}

#[test]
fn the_seed_and_quality_rule_equals_a_scan() {
    let mode = |round: usize| Mode::Seeded {
        mismatches: (round % 4) as u8,
        seed_len: [5, 18, 28][round % 3],
        quality_sum: [70, 9, 80, 30, 400][round % 5],
        rounded: round % 7 != 3,
    };
    check_single_reads(2, (0..12).map(mode), 60);
}

#[test]
fn edits_equal_a_scan() {
    check_single_reads(3, (0..8).map(Mode::Edits), 40);
}

#[test]
fn records_depend_on_neither_batch_nor_sample_rate() {
    let rng = &mut SmallRng::seed_from_u64(5);
    let sample = Sample::new(rng, 5000);
    let mut sparse = BuildOptions::default();
    sparse.sample_rate = Some(16);
    let (index, sparse) = (sample.index(&BuildOptions::default()), sample.index(&sparse));
    let reads: Vec<_> =
        (0..300).map(|i| (sample.read(rng, i % 40 + 6, 2, false), Vec::new())).collect();
    for mode in [Mode::Mismatches(2), Mode::Edits(1)] {
        let reporting = Reporting { limit: Some(3), ..Reporting::default() };
        let options = Options { mode, reporting, ..Options::default() };
        let one_by_one: Vec<_> =
            reads.chunks(1).flat_map(|read| align(&sparse, &options, read)).collect();
        assert_eq!(align(&index, &options, &reads), one_by_one);
    }
}

const UNIT: &[u8] = b"GATTACAGGCTTCAACGTCATGCCAGTAAGCT";

#[test]
fn ties_are_spread_evenly_and_get_mapq_0() {
    let rng = &mut SmallRng::seed_from_u64(6);
    for (copies, read) in [(3, UNIT), (40, UNIT), (40, &[&UNIT[..31], b"A"].concat())] {
        let index = Sample { contigs: vec![UNIT.to_vec(); copies] }.index(&BuildOptions::default());
        let qualities = |_| (0..32).map(|_| rng.random_range(b'5'..b'J')).collect();
        let reads: Vec<_> = (0..100 * copies).map(qualities).map(|q| (read.to_vec(), q)).collect();
        let mut chosen = vec![0; copies];
        for lines in
            align(&index, &Options { mode: Mode::Mismatches(2), ..Options::default() }, &reads)
        {
            assert_eq!(lines[0].mapq, 0);
            chosen[lines[0].place.unwrap().contig] += 1;
        }
        assert!(chosen.iter().all(|times| (65..=135).contains(times)), "{chosen:?}");
    }
}

#[test]
fn mapq_follows_the_quality_of_the_base_that_tells_two_copies_apart() {
    let other = [b"C", &UNIT[1..]].concat();
    let index = Sample { contigs: vec![UNIT.to_vec(), other] }.index(&BuildOptions::default());
    let reads =
        [b'+', b'5', b'I'].map(|first| (UNIT.to_vec(), [&[first], &[b'I'; 31][..]].concat()));
    let lines = align(&index, &Options { mode: Mode::Mismatches(2), ..Options::default() }, &reads);
    assert_eq!(lines.iter().map(|lines| lines[0].mapq).collect::<Vec<_>>(), [11, 21, 27]);
}

#[test]
fn a_gap_in_a_run_is_whole_and_leftmost_on_either_strand() {
    let index = Index::from_sequences(&[("c", b"GATTACAGGCTCACACACATGCCAGTAAGCT")]).unwrap();
    let read = b"GATTACAGGCTCACACATGCCAGTAAGCT";
    let reads = [(read.to_vec(), Vec::new()), (reverse_complement(read), Vec::new())];
    let expected = [(Op::Match, 11), (Op::Deletion, 2), (Op::Match, 18)];
    for lines in align(
        &index,
        &Options { mode: Mode::Edits(3), reporting: ALL, ..Options::default() },
        &reads,
    ) {
        assert_eq!(lines.len(), 1);
        assert_eq!(lines[0].cigar, expected.map(|(op, len)| CigarOp { op, len }));
    }
}

#[test]
fn empty_and_very_long_reads_work() {
    let rng = &mut SmallRng::seed_from_u64(7);
    let text: Vec<u8> = (0..70_000).map(|_| b"ACGT"[rng.random_range(0..4)]).collect();
    let index = Index::from_sequences(&[("c", &text)]).unwrap();
    let mut long = reverse_complement(&text[9..69_000]);
    (long[3], long[68_000]) = (b'N', b'N');
    let reads = [(Vec::new(), Vec::new()), (long, Vec::new())];
    for mode in [Mode::Mismatches(2), Mode::Edits(7)] {
        let lines = align(&index, &Options { mode, ..Options::default() }, &reads);
        assert_eq!(lines[0][0].place, None);
        let place = Place { contig: 0, start: 9, reverse: true, end: 69_000, stratum: 0 };
        assert_eq!(lines[1][0].place, Some(place));
    }
}
