//! The vector code against textbook dynamic programming, with all the scores that the flags allow.

use std::ops::RangeInclusive;

use fmidx_index::internal::AMBIGUOUS;
use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

use super::matrix::IMPOSSIBLE;
use super::*;
use crate::context::MAX_QUERY_LEN;
use fmidx_record::cigar::Op;

/// The best score in the band, by Gotoh's three matrices, a row at a time and in 32 bits. An
/// insertion does not follow a deletion at once.
fn textbook_score(scoring: Scoring, may_clip: bool, read: &[u8], window: &[u8]) -> i32 {
    const NEVER: i32 = i32::MIN / 4;
    let width = window.len() - read.len();
    let clip = if may_clip { -scoring.clip } else { NEVER };
    // Both are by diagonal, with one more that is outside the band.
    let (mut best, mut insertion) = (vec![0; width + 1], vec![NEVER; width + 1]);
    best[width] = NEVER;
    let mut paired = best.clone();
    let mut clipped_at_end = NEVER;
    for (i, &base) in read.iter().enumerate() {
        let (mut to_the_left, mut deletion) = (NEVER, NEVER);
        for b in 0..width {
            deletion = deletion.max(to_the_left - scoring.deletion_open) - scoring.deletion_extend;
            insertion[b] = insertion[b + 1].max(paired[b + 1] - scoring.insertion_open)
                - scoring.insertion_extend;
            paired[b] = (best[b] + scoring.pair(base, window[i + b])).max(clip);
            best[b] = paired[b].max(deletion).max(insertion[b]);
            to_the_left = best[b];
            clipped_at_end = clipped_at_end.max(best[b] + clip);
        }
    }
    best.into_iter().fold(clipped_at_end, i32::max)
}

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

/// Each score is the least that is allowed, the most, a small one or any, on its own.
fn any_scoring(rng: &mut SmallRng) -> Scoring {
    let mut pick = |range: RangeInclusive<i32>| match rng.random_range(0..4) {
        0 => *range.start(),
        1 => *range.end(),
        2 => rng.random_range(*range.start()..8),
        _ => rng.random_range(range),
    };
    Scoring {
        matched: pick(Scoring::MATCHED),
        mismatch: pick(Scoring::PER_BASE),
        clip: pick(Scoring::PER_EVENT),
        deletion_open: pick(Scoring::PER_EVENT),
        deletion_extend: pick(Scoring::PER_BASE),
        insertion_open: pick(Scoring::PER_EVENT),
        insertion_extend: pick(Scoring::PER_BASE),
        min_score: None,
    }
}

/// A read of `len` bases, from a perfect copy to a random one, and its window for a band of `width`.
fn any_read(rng: &mut SmallRng, len: usize, width: usize) -> (Vec<u8>, Vec<u8>) {
    let letters = [1, 2, 4, 4, 4, 4][rng.random_range(0..6)];
    let mut window: Vec<u8> = (0..len + width).map(|_| rng.random_range(0..letters)).collect();
    let changed = [0.0, 0.02, 0.02, 0.2, 1.0][rng.random_range(0..5)];
    let (mut read, mut from) = (Vec::new(), rng.random_range(0..width));
    while read.len() < len {
        if rng.random_bool(changed / 4.0) {
            let longest = if rng.random() { 3 } else { width };
            let gap = rng.random_range(1..longest);
            match rng.random() {
                true => from += gap,
                false => read.extend((0..gap).map(|_| rng.random_range(0..4))),
            }
        }
        let copied = window.get(from).filter(|_| !rng.random_bool(changed));
        read.push(copied.copied().unwrap_or_else(|| rng.random_range(0..=AMBIGUOUS)));
        from += 1;
    }
    read.truncate(len);
    if rng.random_bool(0.3) {
        let start = rng.random_range(0..window.len());
        let end = if rng.random() { start + 1 } else { rng.random_range(start..=window.len()) };
        window[start..end].fill(AMBIGUOUS);
    }
    (read, window)
}

#[test]
fn every_level_finds_the_textbook_score_for_every_length_band_and_scoring() {
    let mut rng = SmallRng::seed_from_u64(1);
    let (mut gapped, mut lowest, mut highest) = (0, 0, 0);
    // Short reads are quick, and have most of the odd cases.
    let lengths = (1..=MAX_QUERY_LEN).chain((1..40).cycle().take(1000)).chain([MAX_QUERY_LEN; 30]);
    for (len, width) in lengths.flat_map(|len| BAND_WIDTHS.map(|width| (len, width))) {
        let (mut scoring, may_clip) = (any_scoring(&mut rng), rng.random());
        if len % 2 == 1 || len == 250 {
            // These mostly fit in 8 bits, or just fail to.
            (scoring.matched, scoring.mismatch, scoring.clip) = (1, rng.random_range(1..9), 5);
        }
        let (read, window) = any_read(&mut rng, len, width);
        let favoured = rng.random_range(0..width);
        let mut results = Simd::available().map(|simd| {
            let (mut aligner, mut cigar) = (Aligner::new(simd, scoring, may_clip), Vec::new());
            // What an earlier read has left in the cells must not matter.
            aligner.words.cells = vec![i16::MAX; width * (len + width)];
            #[cfg(target_arch = "x86_64")]
            aligner.bytes.cells.resize(width * (len + width), i8::MAX);
            let path = aligner.align([&read, &window], favoured, i32::MIN, &mut cigar)?;
            let mut reaching =
                |least| aligner.align([&read, &window], favoured, least, &mut vec![]);
            if len < 40 {
                assert_eq!([reaching(path.score), reaching(path.score + 1)], [Some(path), None]);
            }
            Some((path, cigar))
        });
        let result = results.next().unwrap();
        let case = format!("{len} bases, band {width}, {may_clip}, {scoring:?}: {result:?}");
        assert!(results.all(|other| other == result), "{case}");

        let expected = textbook_score(scoring, may_clip, &read, &window);
        let Some((path, cigar)) = result else {
            // Nothing is aligned if it scores as well to leave all out, or if 16 bits do not suffice.
            let all_inserted = -scoring.gap(Op::Insertion, len);
            let all_clipped = may_clip && expected <= -scoring.clip;
            let too_low = expected <= IMPOSSIBLE / 2;
            assert!(expected == all_inserted || all_clipped || too_low, "{expected}: {case}");
            continue;
        };
        assert_eq!(path.score, expected, "{case}");
        // At the band's edge, the traceback may do better by an insertion after a deletion.
        let replayed = replay(scoring, &read, &window, path.window_start, &cigar);
        let swapped =
            cigar.windows(2).any(|it| (it[0].op, it[1].op) == (Op::Deletion, Op::Insertion));
        assert!(replayed == expected || (swapped && replayed > expected), "{case}");
        let ops: Vec<Op> = cigar.iter().map(|step| step.op).collect();
        assert!(may_clip || !ops.contains(&Op::Clip), "{case}");
        let mut aligned = ops.iter().filter(|&&op| op != Op::Clip);
        assert!(aligned.clone().next() != Some(&Op::Deletion), "{case}");
        assert!(aligned.next_back() != Some(&Op::Deletion), "{case}");
        gapped += usize::from(ops.contains(&Op::Insertion) || ops.contains(&Op::Deletion));
        (lowest, highest) = (lowest.min(expected), highest.max(expected));
    }
    assert!(gapped > 1000 && lowest < -10_000, "{gapped} {lowest}");
    assert_eq!(highest, Scoring::MAX_MATCHED * MAX_QUERY_LEN as i32);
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
            .align([&read, &window], 16, i32::MIN, &mut cigar)
            .unwrap();
        assert_eq!(path.window_start, 16);
        assert_eq!(cigar[..2], [CigarOp { op: Op::Match, len: 20 }, CigarOp { op, len: 4 }]);
    }
}

#[test]
fn equal_bases_are_counted_as_one_at_a_time() {
    let rng = &mut SmallRng::seed_from_u64(3);
    for _ in 0..3000 {
        let (len, noise) = (rng.random_range(0..120), rng.random_range(0.0..0.1));
        let mut window = Vec::from_iter((0..len).map(|_| rng.random_range(0..4)));
        let mut vary =
            |code: u8| if rng.random_bool(noise) { rng.random_range(0..5) } else { code };
        window.iter_mut().for_each(|code| *code = vary(*code));
        let read = Vec::from_iter(window.iter().map(|&code| vary(code)));
        window.resize(len + rng.random_range(0..20), 0);
        let end = rng.random_range(0..=len);
        let equal = (0..end).rev().take_while(|&i| read[i] == window[i] && read[i] < 4);
        assert_eq!(equal_before(&read, &window, end), equal.count());
    }
}
