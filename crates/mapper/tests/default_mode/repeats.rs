//! Reads that fit more than one place.

use fmidx_mapper::{Mode, Scoring};
use fmidx_record::Read;
use rand::Rng;

use crate::harness::*;

/// The `copies`, each after 1000 bases of its own.
fn among_unique(copies: &[Vec<u8>]) -> Bench {
    let mut rng = rng(9);
    let parts = copies.iter().flat_map(|copy| [dna(&mut rng, 1000), copy.clone()]);
    Bench::new(&[&parts.collect::<Vec<_>>().concat()])
}

#[test]
fn ties_get_no_quality_and_are_spread_evenly() {
    let unit = dna(&mut rng(1), 3000);
    for copies in [2, 5, 300] {
        let bench = among_unique(&vec![unit.clone(); copies]);
        for len in [30, 100] {
            let reads: Vec<_> = unit.windows(len).map(<[u8]>::to_vec).collect();
            let mut shares = vec![0; copies];
            for (offset, placed) in bench.singles(&without_qualities(&reads)).iter().enumerate() {
                assert_eq!((placed.hit().start % 4000, placed.hit().mapq), (1000 + offset, 0));
                shares[placed.hit().start / 4000] += 1;
            }
            let even = reads.len() as f64 / copies as f64;
            let is_fair = |&share: &i32| (f64::from(share) - even).abs() < 5.0 * even.sqrt();
            assert!(shares.iter().all(is_fair), "{shares:?}");
        }
    }
}

#[test]
fn quality_follows_the_base_that_tells_two_copies_apart() {
    let unit = dna(&mut rng(2), 100);
    let bench = among_unique(&[unit.clone(), changed(&unit, &[50])]);
    let mapqs = [b'#', b'+', b'I'].map(|quality| {
        let mut qualities = [b'I'; 100];
        qualities[50] = quality;
        let placed = bench.singles(&[Read { bases: &unit, qualities: &qualities }]).remove(0);
        assert_eq!(placed.hit().start, 1000);
        placed.hit().mapq
    });
    assert!(
        mapqs[0] <= 5 && (10..=15).contains(&mapqs[1]) && (24..=30).contains(&mapqs[2]),
        "{mapqs:?}"
    );
}

#[test]
fn a_read_finds_its_own_copy_in_a_large_family() {
    let mut rng = rng(3);
    let unit = dna(&mut rng, 300);
    let copies: Vec<_> = (0..500).map(|_| mutated(&mut rng, &unit, 0.08)).collect();
    let reads: Vec<_> = copies.iter().map(|copy| changed(&copy[100..200], &[40])).collect();
    for (i, placed) in among_unique(&copies).singles(&without_qualities(&reads)).iter().enumerate()
    {
        assert_eq!(placed.place(), (1300 * i + 1100, "100M"));
    }
}

#[test]
fn reads_from_a_satellite_or_a_run_of_one_base_are_placed() {
    let satellite = dna(&mut rng(4), 171).repeat(2000);
    let bench = Bench::new(&[&satellite, &[b'A'; 100_000]]);
    for (contig, exact) in [(0, &satellite[20..170]), (1, &[b'A'; 150])] {
        for (offsets, score) in [(&[][..], 150), (&[70], 145), (&[20, 60, 100], 135)] {
            let placed = bench.one(&changed(exact, offsets));
            let hit = placed.hit();
            assert_eq!((hit.contig, hit.score, hit.mapq), (contig, score, 0));
        }
    }
}

#[test]
fn other_places_are_listed_best_first_and_change_nothing_else() {
    let unit = dna(&mut rng(5), 100);
    let mut bench = among_unique(&[changed(&unit, &[20, 70]), unit.clone(), changed(&unit, &[50])]);
    let alone = bench.one(&unit);
    for (limit, expected) in [(u64::MAX, &[3200, 1000][..]), (2, &[3200]), (1, &[])] {
        for seen_only in [false, true] {
            (bench.options.reporting.limit, bench.options.reporting.seen_only) =
                (Some(limit), seen_only);
            let placed = bench.one(&unit);
            assert_eq!(placed.primary, alone.primary);
            assert_eq!(Vec::from_iter(placed.secondary.iter().map(|hit| hit.start)), expected);
        }
    }
}

#[test]
fn a_lowest_score_that_no_read_can_have_lets_all_or_nothing_through() {
    let unit = dna(&mut rng(6), 400);
    let mut bench = among_unique(&[changed(&unit, &[50]), unit.clone()]);
    let reads = [changed(&unit[..100], &[10, 80]), reversed(&unit[300..])];
    let (reads, model) = (without_qualities(&reads), "400,50".parse().unwrap());
    let usual = bench.pairs(&reads, &model);
    assert_eq!(usual[0].place(), (2400, "100M"));
    bench.options.scoring.min_score = Some(i32::MIN);
    assert_eq!(bench.pairs(&reads, &model), usual);
    bench.options.scoring.min_score = Some(i32::MAX);
    assert_eq!(bench.pairs(&reads, &model), [Placed::default(), Placed::default()]);
}

#[test]
fn ties_are_listed_whatever_the_sign_of_their_score() {
    let unit = dna(&mut rng(7), 100);
    let mut bench = among_unique(&vec![unit.clone(); 3]);
    bench.options.mode = Mode::EndToEnd;
    bench.options.reporting.limit = Some(u64::MAX);
    bench.options.scoring = Scoring {
        mismatch: 19,
        deletion_open: 60,
        insertion_open: 60,
        min_score: Some(-200),
        ..Scoring::default()
    };
    for (mismatches, score) in [(4, 20), (5, 0), (6, -20), (10, -100)] {
        let placed =
            bench.one(&changed(&unit, &Vec::from_iter((0..mismatches).map(|i| 40 + 6 * i))));
        let hits = placed.primary.iter().chain(&placed.secondary);
        assert_eq!(Vec::from_iter(hits.map(|hit| hit.score)), [score; 3]);
    }
}

#[test]
fn a_clipped_end_in_a_large_family_is_still_placed() {
    let (unit, own) = (dna(&mut rng(8), 200), dna(&mut rng(10), 100));
    let bench = among_unique(&[vec![own.clone()], vec![unit.clone(); 500]].concat());
    let placed = bench.one(&[&own[..], &unit[50..90]].concat());
    let [part] = &placed.supplementary[..] else { panic!("{placed:?}") };
    assert_eq!((placed.hit().start, part.mapq), (1000, 0));
    assert!(part.score >= 40 && (45..=50).contains(&((part.start - 2100) % 1200)), "{part:?}");
}

/// Only then can they be marked as duplicates.
#[test]
fn copies_of_a_molecule_go_to_one_copy_of_a_repeat() {
    let (mut rng, model) = (rng(11), "350,30".parse().unwrap());
    let unit = dna(&mut rng, 3000);
    let mut bench = among_unique(&vec![unit.clone(); 5]);
    for (mode, lengths) in [(Mode::Local, [100, 100, 80]), (Mode::Mismatches(2), [100; 3])] {
        bench.options.mode = mode;
        let mut shares = [0; 5];
        for start in (0..2600).step_by(13) {
            let places = [0, 1, 2].map(|copy| {
                let (len, fragment) = (lengths[copy], &unit[start..start + 350]);
                let first = changed(&fragment[..len], &[60][..copy.min(1)]);
                let second = reversed(&fragment[350 - len..]);
                let qualities = Vec::from_iter((0..len).map(|_| rng.random_range(b'5'..b'J')));
                let reads = [&first, &second].map(|bases| Read { bases, qualities: &qualities });
                let placed = bench.pairs(&reads, &model);
                assert!(placed[0].proper && placed[0].mapq() == 0);
                placed[0].hit().start
            });
            assert_eq!(places, [places[0]; 3], "{mode:?}");
            shares[places[0] / 4000] += 1;
        }
        assert!(shares.iter().all(|share| (20..=60).contains(share)), "{shares:?}");
    }
}

/// Only the last pass has seeds that are short enough to meet them all.
#[test]
fn all_close_copies_of_a_large_family_are_listed() {
    let mut rng = rng(12);
    let unit = dna(&mut rng, 100);
    let copies = Vec::from_iter((0..900).map(|_| mutated(&mut rng, &unit, 0.04)));
    let mut bench = among_unique(&copies);
    bench.options.reporting.limit = Some(u64::MAX);
    for read in &copies[..5] {
        let placed = bench.one(read);
        let listed = placed.primary.iter().chain(&placed.secondary);
        let listed = Vec::from_iter(listed.map(|hit| hit.start / 1100));
        let is_close =
            |&i: &usize| read.iter().zip(&copies[i]).filter(|(a, b)| a != b).count() <= 7;
        assert_eq!((0..900).filter(is_close).find(|i| !listed.contains(i)), None);
    }
}

#[test]
fn a_short_read_has_the_same_record_whether_its_rivals_are_counted_or_located() {
    let rng = &mut rng(8);
    let unit = dna(rng, 200);
    let copies = Vec::from_iter((0..40).map(|_| mutated(rng, &unit, 0.08)));
    let mut bench = among_unique(&copies);
    let bases = Vec::from_iter(copies.iter().cycle().take(400).map(|copy| {
        let len = rng.random_range(20..34);
        stretch(rng, copy, len)
    }));
    let qualities = Vec::from_iter((0..34).map(|_| rng.random_range(b'0'..b'J')));
    let with_qualities =
        |bases| fmidx_record::Read { bases, qualities: &qualities[..<[u8]>::len(bases)] };
    let reads = Vec::from_iter(bases.iter().map(|bases| with_qualities(&bases[..])));
    let counted = bench.singles(&reads);
    // A rival that may be listed is located.
    (bench.options.reporting.limit, bench.options.reporting.seen_only) = (Some(1), true);
    assert_eq!(bench.singles(&reads), counted);
    assert!(percent(&counted, |read| (5..30).contains(&read.mapq())) > 20);
}

#[test]
fn a_place_with_a_gap_is_listed_however_well_the_best_fits() {
    let unit = dna(&mut rng(19), 100);
    let mut bench =
        among_unique(&[[&unit[..50], &b"GATC"[..], &unit[50..]].concat(), unit.clone()]);
    bench.options.reporting.limit = Some(2);
    let listed = bench.one(&unit).secondary;
    assert_eq!(Vec::from_iter(listed.iter().map(|hit| (hit.start, hit.score))), [(1000, 90)]);
}
