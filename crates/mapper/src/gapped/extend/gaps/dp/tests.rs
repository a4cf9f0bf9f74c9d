//! The vector code against `bio`'s textbook dynamic programming.

use bio::alignment::pairwise;
use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

use super::*;
use fmidx_record::cigar::Op;

/// The score of the best alignment in the whole window, with no band.
fn textbook_score(scoring: Scoring, may_clip: bool, read: &[u8], window: &[u8]) -> i32 {
    let pair = move |a: u8, b: u8| scoring.pair(a, b);
    let gaps = pairwise::Scoring::new(
        -scoring.deletion_open - BIO_OPEN * scoring.deletion_extend,
        -scoring.deletion_extend,
        pair,
    );
    let gaps = gaps.yclip(0).xclip(if may_clip { -scoring.clip } else { pairwise::MIN_SCORE });
    pairwise::Aligner::with_scoring(gaps).custom(read, window).score
}

/// `bio` counts a gap's first base as part of opening it.
const BIO_OPEN: i32 = 1;

/// What the CIGAR scores, worked out base by base.
fn replay(scoring: Scoring, read: &[u8], window: &[u8], start: usize, cigar: &[CigarOp]) -> i32 {
    let (mut i, mut j, mut score) = (0, start, 0);
    for step in cigar {
        score += match step.op {
            Op::Match => {
                (0..step.len as usize).map(|k| scoring.pair(read[i + k], window[j + k])).sum()
            }
            Op::Clip => -scoring.clip,
            gap => -scoring.gap(gap, step.len as usize),
        };
        (i, j) = (i + step.read_len() as usize, j + step.reference_len() as usize);
    }
    assert_eq!(i, read.len());
    score
}

#[test]
fn every_level_finds_the_textbook_score() {
    let mut rng = SmallRng::seed_from_u64(1);
    let mut gapped = 0;
    for round in 0..600 {
        let (open, extend) = (rng.random_range(3..9), rng.random_range(1..3));
        let scoring = Scoring {
            matched: rng.random_range(1..3),
            mismatch: rng.random_range(3..7),
            clip: rng.random_range(0..12),
            deletion_open: open,
            deletion_extend: extend,
            insertion_open: open,
            insertion_extend: extend,
            min_score: None,
        };
        let (width, may_clip) = (BAND_WIDTHS[round % 4], rng.random());
        let mut window: Vec<u8> = (0..400).map(|_| rng.random_range(0..4)).collect();
        let mut read = window[width / 2..][..rng.random_range(60..120)].to_vec();
        for _ in 0..rng.random_range(0..3) {
            let (at, len) = (rng.random_range(0..read.len() - 16), rng.random_range(1..width / 8));
            let (removed, added) = if rng.random() { (len, 0) } else { (0, len) };
            read.splice(
                at..at + removed,
                (0..added).map(|_| rng.random_range(0..4)).collect::<Vec<_>>(),
            );
        }
        for _ in 0..rng.random_range(0..5) {
            let at = rng.random_range(0..read.len());
            read[at] = rng.random_range(0..5);
        }
        window.truncate(read.len() + width);
        window[rng.random_range(0..read.len())] = AMBIGUOUS;

        let mut results = Simd::available().map(|simd| {
            let mut cigar = Vec::new();
            (
                Aligner::new(simd, scoring, may_clip)
                    .align(&read, &window, width / 2, &mut cigar)
                    .unwrap(),
                cigar,
            )
        });
        let (path, cigar) = results.next().unwrap();
        assert!(results.all(|other| other == (path, cigar.clone())));
        assert_eq!(
            path.score,
            textbook_score(scoring, may_clip, &read, &window),
            "round {round}: {cigar:?}"
        );
        assert_eq!(path.score, replay(scoring, &read, &window, path.window_start, &cigar));
        gapped +=
            usize::from(cigar.iter().any(|step| matches!(step.op, Op::Insertion | Op::Deletion)));
    }
    assert!(gapped > 200);
}

#[test]
fn gaps_in_a_run_stand_at_its_left_end() {
    let codes =
        |letters: String| letters.bytes().map(fmidx_index::internal::encode).collect::<Vec<u8>>();
    let (left, right) = ("GATTCGCATGCTAGCATCGG", "TCGATCGGCTAGCTTACGCA");
    for (copies, op) in [(4, Op::Deletion), (8, Op::Insertion)] {
        let read = codes(format!("{left}{}{right}", "CA".repeat(copies)));
        let mut window = codes(format!("{}{left}{}{right}", "T".repeat(16), "CA".repeat(6)));
        window.resize(read.len() + 32, 0);
        let mut cigar = Vec::new();
        let path = Aligner::new(Simd::detect(), Scoring::default(), true)
            .align(&read, &window, 16, &mut cigar)
            .unwrap();
        assert_eq!(path.window_start, 16);
        assert_eq!(cigar[..2], [CigarOp { op: Op::Match, len: 20 }, CigarOp { op, len: 4 }]);
    }
}
