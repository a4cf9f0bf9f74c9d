//! Accuracy on a small genome full of repeats, so that no change can erode it unnoticed.
//!
//! The floors are a little under what the mapper scores; raise them when it gets better. `right`
//! and `sure` mean what they do in `scripts/score`.

use std::ops::Range;

use fmidx_record::Read;
use rand::Rng;
use rand::rngs::SmallRng;

use crate::harness::*;

const READS: usize = 12_000;

/// About 1 Mbp, half of it an old and a young family, duplications, and tandem repeats.
fn genome(rng: &mut SmallRng) -> Vec<u8> {
    let (old, young) = (dna(rng, 300), dna(rng, 2000));
    let mut genome = dna(rng, 5000);
    while genome.len() < 1_000_000 {
        let (start, unit) = (rng.random_range(0..genome.len() - 3000), rng.random_range(2..60));
        let (copy, divergence) = match rng.random_range(0..20) {
            0..12 => (old.clone(), 0.1),
            12..16 => (young[rng.random_range(0..1800)..].to_vec(), 0.02),
            16 => (genome[start..][..3000].to_vec(), 0.005),
            _ => (dna(rng, unit).repeat(200 / unit), 0.03),
        };
        let copy = mutated(rng, &copy, divergence);
        genome.extend(if rng.random() { reversed(&copy) } else { copy });
        genome.extend(dna(rng, 500));
    }
    genome
}

/// The first `len` bases of `strand`, from a sample that has diverged, as a sequencer reads them.
fn sequence(rng: &mut SmallRng, strand: &[u8], workload: &Workload) -> [Vec<u8>; 2] {
    let Workload { len, divergence, ref poor, .. } = *workload;
    let mut bases = mutated(rng, &strand[..len + 20], divergence);
    if rng.random_bool(len as f64 * divergence / 10.0) {
        let (at, size) = (rng.random_range(0..len), rng.random_range(1..12));
        let (removed, added) = if rng.random() { (size, 0) } else { (0, size) };
        bases.splice(at..at + removed, dna(rng, added));
    }
    bases.truncate(len);
    let mut qualities = Vec::new();
    for base in &mut bases {
        let quality = if rng.random_bool(0.06) {
            rng.random_range(poor.clone())
        } else {
            rng.random_range(25..41)
        };
        if rng.random_bool(10f64.powf(-f64::from(quality) / 10.0)) {
            *base = other(rng, *base);
        }
        qualities.push(b'!' + quality);
    }
    [bases, qualities]
}

struct Workload {
    len: usize,
    paired: bool,
    divergence: f64,
    /// The qualities of the 6 % of bases that are poor.
    poor: Range<u8>,
    /// What the file says of a base's true quality, if anything.
    stated: fn(u8) -> Option<u8>,
}

const PLAIN: Workload =
    Workload { len: 100, paired: false, divergence: 0.001, poor: 5..20, stated: Some };

#[track_caller]
fn check(workload: Workload, least_right: f64, least_sure: f64) {
    let mut rng = rng(1);
    let genome = genome(&mut rng);
    let (mut records, mut truth) = (Vec::new(), Vec::new());
    while records.len() < READS {
        let len = 300 + rng.random_range(0..100) + rng.random_range(0..100);
        let start = rng.random_range(0..genome.len() - len);
        let (fragment, flipped) = (&genome[start..start + len], rng.random::<bool>());
        for &reverse in &[flipped, !flipped][..1 + usize::from(workload.paired)] {
            let strand = if reverse { reversed(fragment) } else { fragment.to_vec() };
            let [bases, qualities] = sequence(&mut rng, &strand, &workload);
            records.push([bases, qualities.into_iter().filter_map(workload.stated).collect()]);
            truth.push((if reverse { start + len - workload.len } else { start }, reverse));
        }
    }
    let reads: Vec<_> =
        records.iter().map(|[bases, qualities]| Read { bases, qualities }).collect();
    let bench = Bench::new(&[&genome]);
    let placed = bench.run(&reads, workload.paired);

    let judged = placed.iter().zip(truth).filter_map(|(placed, (start, reverse))| {
        let hit = placed.primary.as_ref()?;
        Some((
            hit.mapq,
            hit.reverse == reverse && hit.start.abs_diff(start) <= (workload.len / 2).max(40),
        ))
    });
    let judged: Vec<(u8, bool)> = judged.collect();
    let from = |least: u8| judged.iter().filter(move |(mapq, _)| *mapq >= least);
    let count = |least: u8, right: bool| from(least).filter(|read| read.1 == right).count() as f64;
    for least in [10, 20, 30] {
        let promised: f64 = from(least).map(|&(mapq, _)| 10f64.powf(-f64::from(mapq) / 10.0)).sum();
        let wrong = count(least, false);
        assert!(wrong <= 2.0 * promised + 5.0, "MAPQ {least}: {wrong} wrong, {promised} promised");
    }
    let sure =
        (0..=60).map(|least| count(least, true) - 100.0 * count(least, false)).fold(0.0, f64::max);
    let [right, sure] = [count(0, true), sure].map(|reads| 100.0 * reads / READS as f64);
    assert!(right >= least_right && sure >= least_sure, "right {right:.2}, sure {sure:.2}");
}

#[test]
fn single_reads() {
    check(PLAIN, 88.2, 74.5);
}

#[test]
fn short_reads() {
    check(Workload { len: 36, ..PLAIN }, 76.6, 60.9);
}

#[test]
fn pairs() {
    check(Workload { len: 150, paired: true, ..PLAIN }, 96.3, 91.7);
}

#[test]
fn short_pairs() {
    check(Workload { len: 50, paired: true, ..PLAIN }, 90.3, 80.1);
}

#[test]
fn diverged_pairs() {
    check(Workload { len: 150, paired: true, divergence: 0.03, ..PLAIN }, 96.2, 83.7);
}

#[test]
fn scattered_poor_bases() {
    check(Workload { poor: 2..3, ..PLAIN }, 87.8, 73.5);
}

#[test]
fn binned_qualities() {
    check(
        Workload { stated: |quality| Some(if quality < b'5' { b',' } else { b'F' }), ..PLAIN },
        88.2,
        74.7,
    );
}

#[test]
fn constant_and_optimistic_qualities() {
    check(Workload { stated: |_| Some(b'~'), ..PLAIN }, 88.1, 71.6);
}

#[test]
fn no_qualities() {
    check(Workload { stated: |_| None, ..PLAIN }, 88.2, 71.6);
}
