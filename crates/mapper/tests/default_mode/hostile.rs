//! Any options, on a reference and reads that are as awkward as can be. The harness checks that each
//! record is valid.

use fmidx_mapper::{Effort, Mode, Options, Scoring};
use rand::Rng;
use rand::rngs::SmallRng;

use crate::harness::*;

/// Pieces of `source`, tandem repeats, runs of N and new DNA, to at least `len` bases.
fn patchwork(rng: &mut SmallRng, source: &[u8], len: usize) -> Vec<u8> {
    let mut bases = Vec::new();
    while bases.len() < len {
        let (size, unit) = (rng.random_range(1..200), rng.random_range(1..8));
        let copy = &source[rng.random_range(0..source.len() - size)..][..size];
        bases.extend(match rng.random_range(0..12) {
            0 => vec![b'N'; size / 8],
            1 => dna(rng, unit).repeat(size / unit),
            2 => dna(rng, size),
            3..6 => reversed(copy),
            _ => mutated(rng, copy, 0.02),
        });
    }
    bases
}

fn options(rng: &mut SmallRng) -> Options {
    let mut options = Options::default();
    let most = if rng.random_bool(0.7) { 8 } else { Scoring::MAX_PENALTY };
    options.scoring = Scoring {
        matched: rng
            .random_range(1..=Scoring::MAX_MATCHED * most / 100 + 1)
            .min(Scoring::MAX_MATCHED),
        mismatch: rng.random_range(1..=most),
        deletion_open: rng.random_range(0..=most),
        deletion_extend: rng.random_range(1..=most),
        insertion_open: rng.random_range(0..=most),
        insertion_extend: rng.random_range(1..=most),
        clip: rng.random_range(0..=most),
        min_score: rng.random_bool(0.3).then(|| rng.random_range(-60..60)),
    };
    options.mode = if rng.random() { Mode::Local } else { Mode::EndToEnd };
    options.effort = [Effort::VeryFast, Effort::Fast, Effort::Sensitive][rng.random_range(0..3)];
    options.reporting.limit = rng.random_bool(0.2).then_some(3);
    options
}

#[test]
fn records_are_valid_and_do_not_depend_on_the_batch() {
    let mut rng = rng(1);
    let source = dna(&mut rng, 5000);
    let contigs: Vec<Vec<u8>> = (0..40).map(|i| patchwork(&mut rng, &source, 1 + i * i)).collect();
    let genome = contigs.concat();
    let mut bench = Bench::new(&Vec::from_iter(contigs.iter().map(Vec::as_slice)));
    let (model, mut aligned) = ("200,100".parse().unwrap(), 0);
    for round in 0..24 {
        bench.options = options(&mut rng);
        let read = |i: usize| {
            let len = rng.random_range(0..[30, 120, 300, 900][i % 4]);
            patchwork(&mut rng, &genome, len)[..len].to_vec()
        };
        let reads: Vec<Vec<u8>> = (0..40).map(read).collect();
        let reads = without_qualities(&reads);
        let align =
            |reads| if round % 2 == 0 { bench.singles(reads) } else { bench.pairs(reads, &model) };
        let placed = align(&reads);
        assert_eq!(placed[20..], align(&reads[20..]), "{:?}", bench.options);
        for hit in placed.iter().filter_map(|placed| placed.primary.as_ref()) {
            assert!(bench.options.mode == Mode::Local || !hit.cigar.contains('S'), "{hit:?}");
            aligned += 1;
        }
    }
    assert!(aligned > 400, "{aligned}");
}
