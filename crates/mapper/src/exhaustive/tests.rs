//! Each mode, and each way of reporting, against a scan of the text.

use std::collections::BTreeMap;
use std::ops::Range;

use fmidx_index::internal::Internals;
use fmidx_index::{BuildOptions, Index};
use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

use super::finder::Finder;
use super::hit::{Query, Rule};
use super::pairs::{Layout, PairSearch, Scratch};
use super::ranking::Ranking;
use crate::options::{Mode, Options, Orientation, PairOptions, Reporting, Scoring, Strands};
use crate::schemes::naive::{Place, Sample, differ, reverse_complement};
use crate::{FragmentModel, Mapper};
use fmidx_record::cigar::{CigarOp, Op};
use fmidx_record::{Read, Record, Role, Sink};

const ALL: Reporting =
    Reporting { limit: Some(u64::MAX), suppress_above: None, best_stratum: false };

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
    match options.pairing.orientation {
        Some(_) => mapper.align_pairs(&reads, &FragmentModel::default(), &mut lines),
        None => mapper.align_single(&reads, &mut lines),
    }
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
    };
    check_single_reads(2, (0..12).map(mode), 60);
}

#[test]
fn edits_equal_a_scan() {
    check_single_reads(3, (0..8).map(Mode::Edits), 40);
}

#[test]
fn pairs_equal_a_scan() {
    check_pairs(4, 30, |rng| Sample::new(rng, 2000), [6..50, 9..50]);
}

#[test]
fn pairs_with_tiny_mates_equal_a_scan() {
    check_pairs(8, 6, |rng| Sample::new(rng, 600), [1..5, 15..40]);
    check_pairs(9, 6, |rng| Sample::new(rng, 600), [15..40, 1..5]);
    check_pairs(10, 1, |rng| Sample::new(rng, 250), [1..7, 2..7]);
}

#[test]
fn pairs_in_a_tandem_repeat_equal_a_scan() {
    let repeat = |rng: &mut SmallRng| {
        let mut text = UNIT[..rng.random_range(4..8)].repeat(90);
        for _ in 0..4 {
            text[rng.random_range(0..360)] = b"ACGTN"[rng.random_range(0..5)];
        }
        Sample { contigs: vec![text] }
    };
    check_pairs(11, 4, repeat, [12..30, 12..30]);
}

fn check_pairs(
    seed: u64,
    pairs: usize,
    sample: impl Fn(&mut SmallRng) -> Sample,
    lens: [Range<usize>; 2],
) {
    let rng = &mut SmallRng::seed_from_u64(seed);
    let mut proper = 0;
    for round in 0..36 {
        let sample = sample(rng);
        let (index, text) = (sample.index(&BuildOptions::default()), sample.contigs.concat());
        let seeded = Mode::Seeded { mismatches: 1, seed_len: 12, quality_sum: 70 };
        let mode = [Mode::Mismatches(1), Mode::Mismatches(3), Mode::Edits(2), seeded][round % 4];
        let orientation =
            [Orientation::Inward, Orientation::Outward, Orientation::Tandem][round % 3];
        let mut options = random_options(rng, mode);
        let no_dovetail = rng.random();
        let first_reverse = [None, None, None, Some(false), Some(true)][round % 5];
        options.strands = first_reverse.map_or(Strands::Both, |reverse| {
            [Strands::Forward, Strands::Reverse][reverse as usize]
        });
        options.pairing = PairOptions {
            orientation: Some(orientation),
            min_len: Some(30),
            max_len: Some(200),
            no_dovetail,
            ..PairOptions::default()
        };
        let mut reads = Vec::new();
        for _ in 0..pairs {
            let near = Sample {
                contigs: vec![text[rng.random_range(0..text.len() - 200)..][..200].to_vec()],
            };
            for len in lens.clone().map(|lens| rng.random_range(lens)) {
                let bases = near.read(rng, len, 2, round % 4 == 2);
                reads.push(with_qualities(rng, bases));
            }
        }
        let lies_properly = |first: &Place, second: &Place| {
            let (left, right) = match (orientation, first.reverse, second.reverse) {
                (Orientation::Inward, false, true)
                | (Orientation::Outward, true, false)
                | (Orientation::Tandem, false, false) => (first, second),
                (Orientation::Inward, true, false)
                | (Orientation::Outward, false, true)
                | (Orientation::Tandem, true, true) => (second, first),
                _ => return false,
            };
            left.contig == right.contig
                && (left.start + 30..=left.start + 200).contains(&right.end)
                && (!no_dovetail || left.start <= right.start && left.end <= right.end)
        };
        let lines = align(&index, &options, &reads);
        let everything = align(&index, &Options { reporting: ALL, ..options.clone() }, &reads);
        for (lines, all) in lines.iter().zip(&everything).filter(|(lines, _)| !lines[0].suppressed)
        {
            let primary = Line { reported: lines[0].reported, ..all[0].clone() };
            assert_eq!(lines[0], primary, "reporting must not change the primary record");
        }
        options.pairing.no_mixed = true;
        options.pairing.no_discordant = true;
        let strict = align(&index, &options, &reads);
        for ((mates, lines), strict) in reads.chunks(2).zip(lines.chunks(2)).zip(strict.chunks(2)) {
            let alone = [0, 1].map(|mate| {
                let opposite = mate == 1 && orientation != Orientation::Tandem;
                let mut places = sample.scan(mode, &mates[mate].0, &mates[mate].1);
                places.retain(|place| first_reverse.is_none_or(|r| place.reverse == r ^ opposite));
                places
            });
            let mut together = [Vec::new(), Vec::new()];
            for first in &alone[0] {
                for second in alone[1].iter().filter(|second| lies_properly(first, second)) {
                    let stratum = first.stratum + second.stratum;
                    together[0].push(Place { stratum, ..*first });
                    together[1].push(Place { stratum, ..*second });
                }
            }
            let paired = !together[0].is_empty();
            for (mate, places) in if paired { together } else { alone }.into_iter().enumerate() {
                check_report(&lines[mate], places, options.reporting);
                assert_eq!(lines[mate][0].proper, paired && !lines[mate][0].suppressed);
                assert!(if paired { strict == lines } else { strict[mate][0].place.is_none() });
            }
            for (first, second) in lines[0].iter().zip(&lines[1]).filter(|(line, _)| line.proper) {
                assert!(lies_properly(&first.place.unwrap(), &second.place.unwrap()));
                proper += 1;
            }
        }
    }
    assert!(proper > 200, "only {proper} proper pairs were tried");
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
fn a_crowd_is_left_as_soon_as_its_report_is_decided() {
    let index = Index::from_sequences(&[("c", &b"AACG".repeat(20_000))]).unwrap();
    let layout = Layout { orientation: Orientation::Inward, lengths: 1..=100, no_dovetail: false };
    let (one, few) = (Reporting::default(), Reporting { limit: Some(5), ..Reporting::default() });
    let unique = Reporting { suppress_above: Some(1), best_stratum: true, ..one };
    for mode in [Mode::Mismatches(2), Mode::Edits(1)] {
        let rule = Rule::new(mode).unwrap();
        let mut finder = Finder::new(index.fm(), index.reference(), rule, Scoring::default());
        for pair in [["AACGAACGAACG", "CGTTCGTT"], ["AACGAATGAACG", "CGTTCGCTCGTT"], ["AC", "N"]] {
            let mut mates = [Query::default(), Query::default()];
            for (slot, bases) in pair.map(str::as_bytes).into_iter().enumerate() {
                mates[slot].load(slot, Read { bases, qualities: &[] }, Strands::Both);
            }
            finder.clear(2);
            for reporting in [one, few, unique] {
                let (scratch, mut shown) = (&mut Scratch::default(), 0);
                let mut search =
                    PairSearch { layout: &layout, finder: &mut finder, mates: &mates, scratch };
                Ranking::new(reporting, rule.errors).fill(1, |depth, visit| {
                    search.each_pair(depth, &mut |pairs, floor| {
                        shown += pairs.len();
                        visit(pairs, floor)
                    })
                });
                assert!((2..2000).contains(&shown), "{mode:?} {pair:?}: {shown} pairs");
            }
        }
        let (mut lone, mut shown) = (Query::default(), 0);
        lone.load(0, Read { bases: b"N", qualities: &[] }, Strands::Both);
        finder.clear(1);
        Ranking::new(few, rule.errors).fill(1, |depth, visit| {
            finder.each_hit(&lone, depth, &mut |hits, floor| {
                shown += hits.len();
                visit(hits, floor)
            });
            depth
        });
        assert!((5..100).contains(&shown), "{mode:?}: {shown} hits of N");
    }
}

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
