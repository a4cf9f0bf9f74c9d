//! Counting and locating against a scan of the letters, on both layouts, plain and for bisulfite.

use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

use super::{Match, Strand};
use crate::BuildOptions;
use crate::index::Index;
use crate::internals::Internals;
use crate::reference::alphabet::complement_letter;
use crate::testing::{both_layouts, both_layouts_with, messy_contigs};

/// The first `circles` contigs are circular.
fn scan(contigs: &[Vec<u8>], circles: usize, patterns: &[Vec<u8>]) -> Vec<Match> {
    let mut matches = Vec::new();
    for (pattern, letters) in patterns.iter().enumerate() {
        if letters.is_empty() || !letters.iter().all(|letter| b"ACGT".contains(letter)) {
            continue;
        }
        let reverse: Vec<u8> = letters.iter().rev().map(|&l| complement_letter(l)).collect();
        for (contig, sequence) in contigs.iter().enumerate() {
            let len = sequence.len() + if contig < circles { letters.len() - 1 } else { 0 };
            let sequence = Vec::from_iter(sequence.iter().copied().cycle().take(len));
            for (window, start) in sequence.windows(letters.len()).zip(0..) {
                for (wanted, strand) in [(letters, Strand::Forward), (&reverse, Strand::Reverse)] {
                    if window[0] == wanted[0] && window == wanted {
                        matches.push(Match { pattern, contig, start, strand });
                    }
                }
            }
        }
    }
    matches
}

/// Stretches of the two-strand text as it is stored, so also of filler and across every join.
fn tempting_patterns(index: &Index, count: usize, rng: &mut SmallRng) -> Vec<Vec<u8>> {
    let (text, n) = (index.reference().text, index.reference().bases() as i64);
    let forward = (0..n).map(|position| text.base(position));
    let both = forward.clone().chain(forward.rev().map(|base| 3 - base));
    let letters: Vec<u8> = both.map(|base| b"ACGT"[usize::from(base)]).collect();
    let pattern = |_| {
        let longest = [4, 12, 100][rng.random_range(0..3)];
        let len = rng.random_range(1..=longest).min(letters.len());
        let start = match rng.random_ratio(1, 10) {
            true => (n as usize).saturating_sub(rng.random_range(0..len)).min(letters.len() - len),
            false => rng.random_range(0..=letters.len() - len),
        };
        let mut pattern = letters[start..start + len].to_vec();
        if rng.random_ratio(1, 5) {
            pattern[rng.random_range(0..len)] = b"ACGTN"[rng.random_range(0..5)];
        }
        pattern
    };
    (0..count).map(pattern).collect()
}

fn assert_equal_to_a_scan(contigs: &[Vec<u8>], patterns: usize, rng: &mut SmallRng) {
    let (rate, bisulfite) =
        (rng.random_range(1..20), BuildOptions { bisulfite: true, ..Default::default() });
    let indexes = [both_layouts(contigs, rate), both_layouts_with(contigs, rate, &bisulfite)];
    let patterns = tempting_patterns(&indexes[0][0], patterns, rng);
    assert_answers(indexes.as_flattened(), &patterns, &scan(contigs, 0, &patterns));
}

fn assert_answers(indexes: &[Index], patterns: &[Vec<u8>], expected: &[Match]) {
    let mut counts = vec![0; patterns.len()];
    expected.iter().for_each(|found| counts[found.pattern] += 1);
    for index in indexes {
        assert_eq!(index.count_all(patterns), counts);
        assert!(index.locate_all(patterns).eq(expected.iter().copied()));
        for (pattern, &count) in patterns.iter().zip(&counts).take(50) {
            assert_eq!(index.count(pattern), count, "{}", pattern.escape_ascii());
        }
    }
}

#[test]
fn matches_are_those_of_a_scan() {
    let mut rng = SmallRng::seed_from_u64(7);
    for round in 0..40 {
        let contigs = messy_contigs(&mut rng, 1 + round % 8 * 5, 2 + round * round);
        assert_equal_to_a_scan(&contigs, 60, &mut rng);
    }
}

#[test]
fn patterns_of_several_batches_keep_their_order() {
    let mut rng = SmallRng::seed_from_u64(8);
    let contigs = messy_contigs(&mut rng, 3, 300);
    assert_equal_to_a_scan(&contigs, 2 * super::batch::BATCH + 1, &mut rng);
}

#[test]
fn patterns_that_occur_almost_everywhere() {
    let mut rng = SmallRng::seed_from_u64(9);
    let contigs = [b"AT".repeat(10_000), [vec![b'A'; 18_000], vec![b'N'; 70_000]].concat()];
    assert_equal_to_a_scan(&contigs, 20, &mut rng);
}

#[test]
fn matches_on_circles_are_those_of_a_scan() {
    let mut rng = SmallRng::seed_from_u64(10);
    for (round, longest) in [1, 3, 40, 300, 2048, 3000, 6000, 25_000].into_iter().enumerate() {
        let mut contigs = messy_contigs(&mut rng, 3, longest);
        contigs[0].retain(|letter| b"ACGT".contains(letter));
        contigs[0].push(b'C');
        if longest > 20_000 {
            contigs[1].fill(b'A');
            contigs[1].resize(20_000, b'A');
        }
        let circular_contigs = vec!["c0".into(), "c1".into()];
        let options =
            BuildOptions { circular_contigs, bisulfite: round % 3 == 2, ..Default::default() };
        let indexes = both_layouts_with(&contigs, 3, &options);
        let mut patterns = tempting_patterns(&indexes[0], 60, &mut rng);
        for (circle, len) in [(0, 20), (0, 2048), (0, 2049), (0, 7000), (1, 9), (1, 2100)] {
            let from_near_the_end = contigs[circle].len().saturating_sub(rng.random_range(1..9));
            let around = contigs[circle].iter().cycle().skip(from_near_the_end).take(len);
            let around: Vec<u8> = around.copied().collect();
            patterns.extend([around.iter().rev().map(|&l| complement_letter(l)).collect(), around]);
        }
        assert_answers(&indexes, &patterns, &scan(&contigs, 2, &patterns));
        for index in &indexes {
            crate::inspect::verify::verify(index, &|_, _| ()).unwrap();
            let len = contigs[0].len() as u64;
            assert_eq!(index.extract(0, 0..len).as_ref(), Some(&contigs[0]));
            assert_eq!(index.extract(0, 0..len + 1), None);
        }
    }
}

#[test]
fn worked_examples() {
    // banana and mississippi, their letters mapped onto ACGT in order.
    for (text, pattern, starts) in [("CAGAGA", "aga", [1, 3]), ("CATTATTAGGA", "UUA", [2, 5])] {
        for index in both_layouts(&[text.into()], 2) {
            let forward = index.locate(pattern).filter(|found| found.strand == Strand::Forward);
            assert_eq!(forward.map(|found| found.start).collect::<Vec<_>>(), starts);
            assert_eq!((index.count(""), index.count("N"), index.count("A".repeat(50))), (0, 0, 0));
        }
    }
}
