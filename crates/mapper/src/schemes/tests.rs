//! The seeds and the whole matches against a scan of the text.

use std::collections::BTreeSet;

use fmidx_index::internal::{ContigId, Internals, Simd, encode};
use fmidx_index::{BuildOptions, with_fm};
use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

use super::naive::Sample;
use super::{MAX_ERRORS, Pattern, Searcher, WholeSearcher};
use crate::options::Mode;
use crate::testing::packed;

#[test]
fn seeds_miss_nothing_and_ignore_their_batch_even_when_capped() {
    let rng = &mut SmallRng::seed_from_u64(1);
    let sample = Sample::new(rng, 4000);
    let index = sample.index(&BuildOptions::default());
    let (reference, bases) = (index.reference(), index.reference().bases());
    let reads: Vec<Vec<u8>> = (0..240).map(|i| sample.read(rng, 1 + i % 70, 5, false)).collect();
    let codes: Vec<Vec<u8>> =
        reads.iter().map(|read| read.iter().map(|&b| encode(b)).collect()).collect();
    let patterns: Vec<Pattern> = (codes.iter())
        .map(|codes| Pattern {
            codes,
            errors: rng.random_range(0..=MAX_ERRORS as u8),
            work_cap: [0, 30, u32::MAX][rng.random_range(0..3)],
        })
        .collect();
    let (mut together, mut alone) = (Searcher::new(bases), Searcher::new(bases));
    with_fm!(index.fm(), fm => {
        together.search(&fm, patterns.iter().copied());
        for (number, (pattern, read)) in patterns.iter().zip(&reads).enumerate() {
            alone.search(&fm, [*pattern]);
            assert_eq!(alone.capped(0), together.capped(number));
            let seeds = together.seeds(number).iter().map(|&seed| super::Seed { pattern: 0, ..seed });
            assert_eq!(seeds.collect::<Vec<_>>(), alone.seeds(0));

            let mut offered = BTreeSet::new();
            for seed in alone.seeds(0) {
                offered.extend(seed.rows.rows().map(|row| seed.place(fm.locate(row), read.len(), bases)));
            }
            for place in sample.scan(Mode::Mismatches(pattern.errors), read, &[]) {
                let start = reference.span(ContigId(place.contig as u32)).start + place.start as i64;
                assert!(offered.contains(&(start, place.reverse)), "{pattern:?} misses {place:?}");
            }
        }
    });
    assert!((0..patterns.len()).filter(|&number| together.capped(number)).count() > 40);
}

/// A position in the text of both strands, and the mismatches there with their cost.
type Scored = (u64, u8, u8);

/// Every place within `most` mismatches of `codes`, in which an N is an A.
fn scan_text(text: &[u8], codes: &[u8], costs: &[u8], most: u8) -> Vec<Scored> {
    let score = |(start, window): (u64, &[u8])| {
        let differing = (0..codes.len()).filter(|&i| window[i] != codes[i] & 3);
        let costs = Vec::from_iter(differing.take(4).map(|i| costs[i]));
        (costs.len() <= most.into()).then(|| (start, costs.len() as u8, costs.iter().sum()))
    };
    (0..).zip(text.windows(codes.len())).filter_map(score).collect()
}

#[test]
fn whole_matches_are_those_of_a_scan_on_any_layout_and_level_and_in_any_batch() {
    let rng = &mut SmallRng::seed_from_u64(2);
    let sample = Sample::new(rng, 3000);
    let mut compact = BuildOptions::default();
    compact.compact = true;
    let indexes = [BuildOptions::default(), compact].map(|options| sample.index(&options));
    let bases = indexes[0].reference().bases();
    let forward = Vec::from_iter((0..bases as i64).map(|i| indexes[0].reference().text.base(i)));
    let text = Vec::from_iter(forward.iter().copied().chain(forward.iter().rev().map(|b| 3 - b)));
    let patterns = Vec::from_iter((0..300).map(|i| {
        let read = sample.read(rng, 4 + i % 45, 4, false);
        let codes = Vec::from_iter(read.iter().copied().map(encode));
        let costs = Vec::from_iter(codes.iter().map(|_| rng.random_range(1..30u8)));
        let most = rng.random_range(0..=(codes.len() as u8 / 5).min(3));
        let places = scan_text(&text, &codes, &costs, most);
        let has_exact_place = rng.random() && places.iter().any(|place| place.1 == 0);
        (read, costs, most, has_exact_place, places)
    }));
    let mut capped = 0;
    for work_cap in [5, u32::MAX] {
        let search = |index: &fmidx_index::Index, simd, numbers: std::ops::Range<usize>| {
            let mut searcher = WholeSearcher::new(bases);
            for (read, costs, most, has_exact_place, _) in &patterns[numbers.clone()] {
                searcher.add(&packed(read), costs, *most, *has_exact_place);
            }
            with_fm!(index.fm(), fm => {
                searcher.search(&fm, simd, work_cap);
                Vec::from_iter((0..).zip(&patterns[numbers]).map(|(number, (read, ..))| {
                    let mut places = Vec::new();
                    for found in searcher.matches(number) {
                        for start in found.rows.rows().map(|row| fm.locate(row).0) {
                            let mirrored = 2 * bases - start - read.len() as u64;
                            let start = if found.complemented { mirrored } else { start };
                            places.push((start, found.mismatches, found.cost));
                        }
                    }
                    places.sort_unstable();
                    let progress = searcher.progress(number);
                    (places, progress.complete_below, progress.work)
                }))
            })
        };
        let together = search(&indexes[0], Simd::detect(), 0..patterns.len());
        for (index, simd) in
            indexes.iter().flat_map(|it| Simd::available().map(move |simd| (it, simd)))
        {
            assert_eq!(together, search(index, simd, 0..patterns.len()));
        }
        for (number, (read, _, most, has_exact_place, expected)) in patterns.iter().enumerate() {
            assert_eq!(
                search(&indexes[0], Simd::detect(), number..number + 1)[0],
                together[number]
            );
            let (found, complete_below, _) = &together[number];
            let is_known = *has_exact_place && expected.iter().filter(|it| it.1 == 0).count() == 1;
            let mut due =
                expected.iter().filter(|it| (is_known.into()..*complete_below).contains(&it.1));
            assert!(due.all(|place| found.contains(place)), "{read:?} within {most}");
            assert!(found.iter().all(|place| expected.contains(place)), "{read:?} within {most}");
            assert!(*most == 3 || found.windows(2).all(|two| two[0] != two[1]), "{read:?}");
            assert!(work_cap == 5 || *complete_below == most + 1);
            capped += usize::from(complete_below <= most);
        }
    }
    assert!(capped > 20, "{capped}");
}
