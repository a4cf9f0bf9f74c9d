//! Pairs against a scan of the text, and how soon a search among very many ends.

use std::ops::Range;

use super::*;
use crate::exhaustive::finder::Finder;
use crate::exhaustive::hit::{Query, Rule};
use crate::exhaustive::pairs::{Layout, PairSearch, Scratch};
use crate::exhaustive::ranking::Ranking;
use crate::options::{Orientation, PairOptions, Scoring};

#[test]
fn pairs_equal_a_scan() {
    check_pairs(4, 20, |rng| Sample::new(rng, 2000), [6..50, 9..50]);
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
        let seeded = Mode::Seeded { mismatches: 1, seed_len: 12, quality_sum: 70, rounded: true };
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
fn a_crowd_is_left_as_soon_as_its_report_is_decided() {
    let index = Index::from_sequences(&[("c", &b"AACG".repeat(20_000))]).unwrap();
    let (orientation, circles) = (Orientation::Inward, index.circles());
    let layout = Layout { orientation, lengths: 1..=100, no_dovetail: false, circles };
    let (one, few) = (Reporting::default(), Reporting { limit: Some(5), ..Reporting::default() });
    let unique = Reporting { suppress_above: Some(1), best_stratum: true, ..one };
    for mode in [Mode::Mismatches(2), Mode::Edits(1)] {
        let rule = Rule::new(mode).unwrap();
        let mut finder = Finder::new(&index, rule, Scoring::default());
        for pair in [["AACGAACGAACG", "CGTTCGTT"], ["AACGAATGAACG", "CGTTCGCTCGTT"], ["AC", "N"]] {
            let mut mates = [Query::default(), Query::default()];
            for (slot, bases) in pair.map(str::as_bytes).into_iter().enumerate() {
                mates[slot].load(slot, Read { bases, qualities: &[] }, Strands::Both, true);
            }
            finder.clear(2);
            for reporting in [one, few, unique] {
                let (scratch, mut shown) = (&mut Scratch::default(), 0);
                let mut search =
                    PairSearch { layout: &layout, finder: &mut finder, mates: &mates, scratch };
                Ranking::new(reporting, rule.errors).fill(1, |depth, visit| {
                    search.each_pair(depth, &mut |pairs, lower_bound| {
                        shown += pairs.len();
                        visit(pairs, lower_bound)
                    })
                });
                assert!((2..2000).contains(&shown), "{mode:?} {pair:?}: {shown} pairs");
            }
        }
        let (mut lone, mut shown) = (Query::default(), 0);
        lone.load(0, Read { bases: b"N", qualities: &[] }, Strands::Both, true);
        finder.clear(1);
        Ranking::new(few, rule.errors).fill(1, |depth, visit| {
            finder.each_hit(&lone, depth, &mut |hits, lower_bound| {
                shown += hits.len();
                visit(hits, lower_bound)
            });
            depth
        });
        assert!((5..100).contains(&shown), "{mode:?}: {shown} hits of N");
    }
}
