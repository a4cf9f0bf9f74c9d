//! The seeds against a scan of the text.

use std::collections::BTreeSet;

use fmidx_index::internal::{ContigId, Internals, encode};
use fmidx_index::{BuildOptions, with_fm};
use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

use super::naive::Sample;
use super::{MAX_ERRORS, Pattern, Searcher};
use crate::options::Mode;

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
            has_exact_place: false,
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
