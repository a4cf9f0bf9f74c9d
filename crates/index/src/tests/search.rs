//! Rank, search and locate, against naive code and against `bio`.

use bio::data_structures::bwt::{Occ, bwt, less};
use bio::data_structures::fmindex::{BackwardSearchResult, FMIndex, FMIndexable};
use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

use super::{awkward_contigs, index_of};
use crate::index::Index;
use crate::internal::{
    BiInterval, Bwt, Internals, Interval, Positions, Row, TextPos, UniqueLengths,
};
use crate::testing::{both_strands, suffix_array};
use crate::with_fm;

/// Calls `check` with many indexes, and the two-strand text of each, filler included.
fn for_each_index(seed: u64, mut check: impl FnMut(&mut SmallRng, &Index, &[u8])) {
    let mut rng = SmallRng::seed_from_u64(seed);
    let edges = [1, 2, 3, 15, 16, 31, 32, 63, 64, 65, 127, 128];
    for round in 0..50 {
        let len = edges.get(round).copied().unwrap_or_else(|| rng.random_range(1..2000));
        let index = index_of(&awkward_contigs(&mut rng, len), [1, 2, 3, 8, 7, 32][round % 6]);
        let forward: Vec<u8> = (0..len as i64).map(|at| index.reference().text.base(at)).collect();
        check(&mut rng, &index, &both_strands(&forward));
    }
}

/// A piece of the text, at times with a base changed.
fn pattern(rng: &mut SmallRng, text: &[u8]) -> Vec<u8> {
    let start = rng.random_range(0..text.len());
    let mut pattern = text[start..text.len().min(start + rng.random_range(1..25))].to_vec();
    if rng.random_bool(0.3) {
        pattern[0] = rng.random_range(0..4);
    }
    pattern
}

fn positions(index: &Index, pattern: &[u8]) -> Vec<usize> {
    let mut found: Vec<usize> = with_fm!(index.fm(), fm => {
        fm.search(pattern).rows().map(|row| fm.locate(row).0 as usize).collect()
    });
    found.sort_unstable();
    found
}

#[test]
fn lf_is_the_smaller_bases_plus_the_rank() {
    for_each_index(1, |_, index, text| {
        let smaller = |base| 1 + text.iter().filter(|&&other| other < base).count() as u64;
        let mut expected = [0, 1, 2, 3].map(|base| Row(smaller(base)));
        with_fm!(index.fm(), fm => {
            for (position, row) in suffix_array(text).into_iter().zip((0..).map(Row)) {
                assert_eq!(fm.bwt.lf_all(row), expected);
                if let Some(&base) = text[..position as usize].last() {
                    assert_eq!(fm.bwt.previous(row), (base, expected[usize::from(base)]));
                    expected[usize::from(base)].0 += 1;
                }
            }
            assert_eq!(fm.bwt.lf_all(fm.all_rows().end), expected);
        });
    });
}

#[test]
fn locating_every_row_gives_the_suffix_array() {
    for_each_index(2, |_, index, text| {
        let expected: Vec<TextPos> = suffix_array(text).into_iter().map(TextPos).collect();
        with_fm!(index.fm(), fm => {
            let rows: Vec<Row> = fm.all_rows().rows().collect();
            assert_eq!(rows.iter().map(|&row| fm.locate(row)).collect::<Vec<_>>(), expected);
            let mut batched = Positions::default();
            fm.locate_all(&rows, &mut batched);
            assert_eq!(*batched, expected);
        });
    });
}

#[test]
fn search_finds_what_a_scan_and_bio_find() {
    for_each_index(3, |rng, index, text| {
        let spell = |bases: &[u8]| bases.iter().map(|&base| b"ACGT"[usize::from(base)]).collect();
        let letters: Vec<u8> = [spell(text), vec![b'$']].concat();
        let alphabet = bio::alphabets::dna::alphabet();
        let their_suffixes = bio::data_structures::suffix_array::suffix_array(&letters);
        assert!(suffix_array(text).iter().map(|&at| at as usize).eq(their_suffixes.clone()));
        let their_bwt = bwt(&letters, &their_suffixes);
        let (less, occ) = (less(&their_bwt, &alphabet), Occ::new(&their_bwt, 8, &alphabet));
        let theirs = FMIndex::new(&their_bwt, &less, &occ);
        for _ in 0..20 {
            let pattern = pattern(rng, text);
            let scanned = (0..text.len()).filter(|&at| text[at..].starts_with(&pattern));
            assert_eq!(positions(index, &pattern), scanned.collect::<Vec<_>>());
            let rows = with_fm!(index.fm(), fm => fm.search(&pattern));
            match theirs.backward_search(spell(&pattern).iter()) {
                BackwardSearchResult::Complete(found) => {
                    assert_eq!(
                        (rows.start.0, rows.end.0),
                        (found.lower as u64, found.upper as u64)
                    );
                }
                _ => assert!(rows.is_empty()),
            }
        }
    });
}

#[test]
fn the_kmer_table_holds_what_search_finds() {
    for_each_index(4, |_, index, _| {
        with_fm!(index.fm(), fm => {
            let k = fm.kmers.k();
            for kmer in 0..1 << (2 * k) {
                let bases: Vec<u8> = (0..k).rev().map(|i| (kmer >> (2 * i)) as u8 & 3).collect();
                assert_eq!(fm.kmers.get(kmer), Some(fm.search(&bases)));
            }
        });
    });
}

#[test]
fn unique_lengths_are_those_that_a_scan_finds_with_or_without_their_table() {
    let mut lengths_seen = std::collections::BTreeSet::new();
    for_each_index(6, |rng, index, text| {
        let stored = index.unique_lengths();
        let searched = UniqueLengths { codes: &[], ..stored };
        assert!(!stored.codes.is_empty());
        for at in (0..text.len() / 2).step_by(8) {
            let is_unique = |&len: &usize| {
                let copies = |stretch| text.windows(len).filter(|&other| other == stretch).count();
                text[..text.len() / 2].get(at..at + len).map(copies) == Some(1)
            };
            let lengths = [14, 16, 18, 20, 22, 24, 28, 32, 40, 48, 56, 64, 80, 96, 128];
            let least = lengths.into_iter().find(is_unique);
            lengths_seen.insert(least);
            for most in [rng.random_range(0..40), 1000] {
                let found = [stored, searched].map(|table| table.at(at as i64, most));
                assert_eq!(found, [least.filter(|&len| len <= most); 2], "{at}, at most {most}");
            }
        }
    });
    assert_eq!(lengths_seen.len(), 16);
}

#[test]
fn extending_keeps_track_of_the_reverse_complement() {
    for_each_index(5, |rng, index, text| {
        with_fm!(index.fm(), fm => {
            for _ in 0..20 {
                let pattern = pattern(rng, text);
                let empty = BiInterval { rows: fm.all_rows(), complement: Row(0) };
                let left = |found, &base: &u8| fm.extend_all(found)[usize::from(base)];
                let leftwards = pattern.iter().rev().fold(empty, left);
                let rightwards = pattern.iter().fold(empty, |found, base| {
                    left(found.flipped(), &(3 - base)).flipped()
                });
                assert_eq!(leftwards.rows, fm.search(&pattern));
                assert_eq!(rightwards.rows.len(), leftwards.rows.len());
                if !leftwards.rows.is_empty() {
                    assert_eq!(rightwards, leftwards);
                    let complement = &both_strands(&pattern)[pattern.len()..];
                    assert_eq!(leftwards.flipped().rows, fm.search(complement));
                }
            }
        });
    });
}

#[test]
fn ana_is_twice_in_banana_and_ssi_twice_in_mississippi() {
    let banana = Index::from_sequences(&[("banana", b"CAGAGA")]).unwrap();
    assert_eq!(positions(&banana, &[0, 2, 0]), [2 - 1, 4 - 1]);
    let mississippi = Index::from_sequences(&[("mississippi", b"CATTATTAGGA")]).unwrap();
    assert_eq!(positions(&mississippi, &[3, 3, 0]), [3 - 1, 6 - 1]);
    assert_eq!(with_fm!(banana.fm(), fm => fm.search(&[])), Interval::new(0, 13));
}
