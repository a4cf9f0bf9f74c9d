//! Pairs: learning each kind of library, and what a mate does for a read.

use fmidx_mapper::{FragmentModel, Orientation};
use rand::Rng;
use rand::rngs::SmallRng;

use crate::harness::*;

const LEN: usize = 50;

/// The two ends of `fragment`, facing each other, with whatever follows it if it is short.
fn ends(rng: &mut SmallRng, fragment: &[u8]) -> [Vec<u8>; 2] {
    [fragment.to_vec(), reversed(fragment)]
        .map(|strand| [strand, dna(rng, LEN)].concat()[..LEN].to_vec())
}

/// Aligns `count` pairs that `make` cuts from the genome at a random place, with a learned model.
fn library(
    count: usize,
    mut make: impl FnMut(&mut SmallRng, &[u8]) -> [Vec<u8>; 2],
) -> (FragmentModel, usize) {
    let mut rng = rng(1);
    let genome = dna(&mut rng, 600_000);
    let bench = Bench::new(&[&genome]);
    let mut reads = Vec::new();
    for _ in 0..count {
        let start = rng.random_range(0..100_000);
        reads.extend(make(&mut rng, &genome[start..]));
    }
    let reads = without_qualities(&reads);
    let model = bench.learn(&reads, true).fragments().unwrap().clone();
    assert_eq!(model.to_string().parse::<FragmentModel>().unwrap(), model);
    let placed = bench.pairs(&reads, &model);
    assert!(placed.iter().all(|placed| placed.hit().mapq >= 20));
    (model, placed.iter().filter(|placed| placed.proper).count() / 2)
}

#[test]
fn atac_fragments_of_every_mode_are_proper() {
    let (_, proper) = library(1000, |rng, genome| {
        let mode = [50, 50, 50, 50, 200, 200, 400, 600][rng.random_range(0..8)];
        let len = mode + rng.random_range(0..60) - 15;
        ends(rng, &genome[..len])
    });
    assert_eq!(proper, 1000);
}

#[test]
fn an_amplicon_with_a_deletion_is_still_proper() {
    let (model, proper) = library(300, |rng, genome| {
        let len = if rng.random_bool(0.005) { 290 } else { 250 };
        ends(rng, &genome[..len])
    });
    assert_eq!(proper, 300);
    assert!(model.proper_lengths().contains(&290) && !model.proper_lengths().contains(&500));
}

#[test]
fn a_handful_of_pairs_is_proper() {
    assert_eq!(library(3, |rng, genome| ends(rng, &genome[..1500])).1, 3);
}

#[test]
fn a_mate_pair_library_is_learned() {
    let (model, proper) = library(300, |rng, genome| {
        let len = rng.random_range(4000..6000);
        ends(rng, &genome[..len]).map(|read| reversed(&read))
    });
    assert_eq!((model.orientation(), proper), (Orientation::Outward, 300));
}

#[test]
fn hi_c_has_no_proper_pairs() {
    let (model, proper) = library(500, |rng, genome| {
        let far = 2f64.powf(rng.random_range(8.0..18.9)) as usize;
        [&genome[..LEN], &genome[far..][..LEN]]
            .map(|read| if rng.random() { reversed(read) } else { read.to_vec() })
    });
    assert_eq!((model.is_linked(), proper), (false, 0));
}

fn pair(bench: &Bench, reads: [Vec<u8>; 2]) -> Vec<Placed> {
    bench.pairs(&without_qualities(&reads), &"400,40".parse().unwrap())
}

#[test]
fn a_unique_read_carries_a_mate_from_a_repeat() {
    let mut rng = rng(2);
    let unit = dna(&mut rng, 200);
    let genome: Vec<u8> =
        (0..400).flat_map(|_| [dna(&mut rng, 800), unit.clone()].concat()).collect();
    let mut bench = Bench::new(&[&genome]);
    let reads = ends(&mut rng, &genome[77_500..77_900]);
    let placed = pair(&bench, reads.clone());
    assert_eq!((placed[1].place(), placed[1].proper), ((77_850, "50M"), true));
    assert!(placed[1].hit().mapq >= 30);
    bench.options.pairing.independent = true;
    assert_eq!(pair(&bench, reads)[1].hit().mapq, 0);
}

#[test]
fn a_mate_with_no_seed_is_rescued() {
    let genome = dna(&mut rng(3), 300_000);
    let noisy = changed(&genome[1300..1400], &[9, 19, 29, 39, 49, 59, 69, 79, 89]);
    let placed = pair(&Bench::new(&[&genome]), [genome[1000..1100].to_vec(), reversed(&noisy)]);
    assert_eq!((placed[1].place(), placed[1].proper), ((1300, "100M"), true));
}

#[test]
fn the_limits_on_pairs_are_obeyed() {
    let mut rng = rng(4);
    let genome = dna(&mut rng, 50_000);
    let mut bench = Bench::new(&[&genome]);
    let aligned = |bench: &Bench, reads: &[Vec<u8>; 2]| {
        let placed = pair(bench, reads.clone());
        (placed.iter().filter(|placed| placed.primary.is_some()).count(), placed[0].proper)
    };
    let (near, far) = (ends(&mut rng, &genome[..400]), ends(&mut rng, &genome[..9000]));
    let orphan = [near[0].clone(), dna(&mut rng, LEN)];
    let all = |bench: &Bench| [&near, &far, &orphan].map(|reads| aligned(bench, reads));
    assert_eq!(all(&bench), [(2, true), (2, false), (1, false)]);
    bench.options.pairing.no_mixed = true;
    assert_eq!(all(&bench), [(2, true), (2, false), (0, false)]);
    bench.options.pairing.no_discordant = true;
    assert_eq!(all(&bench), [(2, true), (0, false), (0, false)]);
    (bench.options.pairing.min_len, bench.options.pairing.max_len) = (Some(401), Some(9000));
    assert_eq!(all(&bench), [(0, false), (2, true), (0, false)]);

    bench.options.pairing = Default::default();
    bench.options.pairing.min_len = Some(1);
    let dovetailed = [genome[110..160].to_vec(), reversed(&genome[100..150])];
    assert_eq!(aligned(&bench, &dovetailed), (2, true));
    bench.options.pairing.no_dovetail = true;
    assert_eq!(aligned(&bench, &dovetailed), (2, false));
}

#[test]
fn the_longer_part_of_a_split_mate_is_primary() {
    let genome = dna(&mut rng(5), 100_000);
    let split = [&reversed(&genome[1340..1400])[..], b"NNNN", &genome[50_000..50_086]].concat();
    let placed = pair(&Bench::new(&[&genome]), [genome[1000..1150].to_vec(), split]);
    assert_eq!((placed[1].place(), placed[1].proper), ((50_000, "64S86M"), false));
    assert_eq!(placed[1].supplementary[0].start, 1340);
}

#[test]
fn a_gap_beside_the_mate_beats_a_perfect_match_far_away() {
    let mut rng = rng(6);
    let mut genome = dna(&mut rng, 100_000);
    let gapped = [&genome[1298..1350], &genome[1352..1400]].concat();
    genome.extend([&gapped[..], &dna(&mut rng, 1000)].concat());
    let placed = pair(&Bench::new(&[&genome]), [genome[1000..1100].to_vec(), reversed(&gapped)]);
    assert_eq!((placed[1].hit().start, placed[1].hit().score, placed[1].proper), (1298, 92, true));
}

#[test]
fn a_mate_that_barely_aligns_does_not_settle_a_tie() {
    let mut rng = rng(7);
    let (unit, weak) = (dna(&mut rng, 500), dna(&mut rng, 100));
    let mut copies = [unit.clone(), unit];
    copies[0][380..400].copy_from_slice(&weak[80..]);
    copies[0][379] = complement(weak[79]);
    let genome =
        [dna(&mut rng, 50_000), copies[0].clone(), dna(&mut rng, 50_000), copies[1].clone()]
            .concat();
    let placed = pair(&Bench::new(&[&genome]), [copies[0][..100].to_vec(), reversed(&weak)]);
    assert_eq!((placed[0].hit().start, placed[1].place()), (50_000, (50_380, "80S20M")));
    assert!(placed[0].hit().mapq < 20, "{placed:?}");
}

#[test]
fn a_mate_that_is_mostly_gaps_has_little_quality() {
    let genome = dna(&mut rng(8), 100_000);
    let gapped = [&genome[1260..1295], &genome[1315..1345], &genome[1365..1400]].concat();
    let placed = pair(&Bench::new(&[&genome]), [genome[1000..1100].to_vec(), reversed(&gapped)]);
    assert_eq!((placed[1].hit().score, placed[0].hit().mapq, placed[1].hit().mapq), (48, 60, 27));
}

#[test]
fn under_a_wide_limit_a_mate_is_rescued_on_either_strand_and_at_any_distance() {
    let genome = dna(&mut rng(9), 300_000);
    let mut bench = Bench::new(&[&genome]);
    bench.options.pairing.max_len = Some(50_000);
    for len in [400, 45_000] {
        let forward = genome[100_000..][..len].to_vec();
        for (fragment, start) in [(reversed(&forward), 100_000), (forward, 99_900 + len)] {
            let noisy = changed(&reversed(&fragment)[..100], &Vec::from_iter((9..90).step_by(10)));
            let placed = pair(&bench, [fragment[..100].to_vec(), noisy]);
            assert_eq!((placed[1].place(), placed[1].proper), ((start, "100M"), true));
        }
    }
}

#[test]
fn ties_are_listed_though_a_mate_scores_enough_only_beside_the_other() {
    let mut rng = rng(10);
    let unit = dna(&mut rng, 400);
    let genome = [dna(&mut rng, 300_000), unit.clone(), dna(&mut rng, 5000), unit.clone()].concat();
    let mut bench = Bench::new(&[&genome]);
    bench.options.reporting.limit = Some(u64::MAX);
    let weak = [&reversed(&unit)[..20], &[b'N'; 80]].concat();
    let placed = pair(&bench, [unit[..100].to_vec(), weak]);
    assert_eq!((placed[1].hit().score, placed[1].secondary.len()), (20, 1));
}

#[test]
fn mates_of_the_same_bases_are_no_surer_than_one_read() {
    let mut rng = rng(30);
    let unit = dna(&mut rng, 40);
    let parts = [dna(&mut rng, 2000), unit.clone(), dna(&mut rng, 2000), changed(&unit, &[20])];
    let (bench, model) = (Bench::new(&[&parts.concat()]), "50,15".parse().unwrap());
    let pair = |insert: &[u8]| {
        bench.pairs(&without_qualities(&[insert.to_vec(), reversed(insert)]), &model).remove(0)
    };
    assert_eq!((pair(&unit).mapq(), bench.one(&unit).mapq()), (27, 27));
    // Nor does a match that chance could have given become one by being read twice.
    let partial = [&unit[..13], b"NNNNNNNNN"].concat();
    assert_eq!((pair(&partial).primary, bench.one(&partial).primary), (None, None));
}
