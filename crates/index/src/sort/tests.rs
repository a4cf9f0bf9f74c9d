use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

use super::*;
use crate::reference::text::Text;
use crate::testing::{both_strands, on_threads, pack, repetitive, suffix_array};

/// The suffix array and the BWT, as the sorter gives them.
fn sorted(text: &PackedText, plan: &Plan) -> (Vec<u64>, Vec<u8>) {
    let mut rows = (Vec::new(), Vec::new());
    sort_suffixes(text, plan, &|_, _| (), |ranges| {
        rows.extend(
            ranges
                .iter()
                .flat_map(|rows| rows.iter())
                .map(|suffix| (suffix.position, suffix.before)),
        );
        Ok(())
    })
    .unwrap();
    rows
}

#[test]
fn every_plan_gives_the_naive_order() {
    let mut rng = SmallRng::seed_from_u64(1);
    for round in 0..400 {
        let len = rng.random_range(1..[12, 200, 3000][round % 3]);
        let symbols: &[u8] = [&[0, 1, 2, 3][..], &[0, 3], &[0, 1, 2, 3], &[0], &[3]][round % 5];
        let bases = repetitive(&mut rng, len, symbols);
        let text = both_strands(&bases);
        let period = 1 << rng.random_range(2..=13);
        let sample = Cover::new(period).count(text.len() as u64 + 1);
        let plan = Plan {
            period,
            lead_bases: rng.random_range(1..=6),
            buffer_items: sample + rng.random_range(0..=len),
            scratch_items: rng.random_range(0..4000),
        };
        let packed = PackedText::both_strands(Text::new(&pack(&bases)), len as u64).unwrap();
        let (positions, bwt) = on_threads(1 + round % 4, || sorted(&packed, &plan));
        assert_eq!(positions, suffix_array(&text), "round {round}: {plan:?}");
        let before = |&position: &u64| text[..position as usize].last().copied().unwrap_or(0);
        assert_eq!(bwt, positions.iter().map(before).collect::<Vec<_>>());
    }
}

/// The suffix array, counted from 1, and the BWT of a word of up to four different letters.
fn transform(word: &str) -> (Vec<u64>, String) {
    let mut letters: Vec<char> = word.chars().collect();
    letters.sort_unstable();
    letters.dedup();
    let bases: Vec<u8> = word.chars().map(|c| letters.binary_search(&c).unwrap() as u8).collect();
    let len = bases.len() as u64;
    let text = PackedText::one_strand(Text::new(&pack(&bases)), len).unwrap();
    let (positions, bwt) = sorted(&text, &Plan::within(len, u64::MAX, 1).unwrap());
    let spell = |(&at, base)| if at == 0 { '$' } else { letters[usize::from(base)] };
    (positions.iter().map(|at| at + 1).collect(), positions.iter().zip(bwt).map(spell).collect())
}

#[test]
fn the_textbook_words_are_transformed() {
    assert_eq!(transform("banana").1, "annb$aa");
    assert_eq!(transform("mississippi").1, "ipssm$pissii");
    let (suffixes, bwt) = transform("ababcabcabba");
    assert_eq!(suffixes, [13, 12, 1, 9, 6, 3, 11, 2, 10, 7, 4, 8, 5]);
    assert_eq!(bwt, "ab$ccbbaaaabb");
    let row_of = |position| 1 + suffixes.iter().position(|&at| at == position).unwrap();
    let lf: Vec<usize> = suffixes.iter().map(|&at| row_of((at + 11) % 13 + 1)).collect();
    assert_eq!(lf, [2, 7, 1, 12, 13, 8, 9, 3, 4, 5, 6, 10, 11]);
}

#[test]
fn groups_large_enough_to_share_between_threads_come_out_in_order() {
    let mut bases = vec![0; 3 * bucket::PARALLEL_ITEMS];
    (bases[1000], bases[200_000]) = (2, 1);
    let text = both_strands(&bases);
    let packed = PackedText::both_strands(Text::new(&pack(&bases)), bases.len() as u64).unwrap();
    let plan = Plan { period: 64, lead_bases: 2, buffer_items: 350_000, scratch_items: 0 };
    let (positions, _) = on_threads(3, || sorted(&packed, &plan));
    // Naive sorting would take hours. It is enough that each suffix comes after the one above it
    // by its first base and then by the row of its remainder.
    let mut rows = vec![usize::MAX; text.len() + 1];
    positions.iter().enumerate().for_each(|(row, &at)| rows[at as usize] = row);
    assert!(positions.len() == rows.len() && !rows.contains(&usize::MAX));
    let key = |at: u64| text.get(at as usize).map(|base| (base, rows[at as usize + 1]));
    assert!(positions.is_sorted_by(|&a, &b| key(a) < key(b)));
}

#[test]
fn any_two_positions_meet_in_the_sample() {
    for period in (2..=13).map(|power| 1 << power) {
        let cover = Cover::new(period);
        let start = 60_000_000_007;
        for other in start..start + period as u64 {
            let distance = cover.distance(start, other) as u64;
            for position in [start + distance, other + distance] {
                assert_eq!(cover.position(cover.number(position)), position);
            }
        }
    }
}

#[test]
fn the_largest_genome_fits_its_items_and_ranks() {
    let len = 2 * crate::reference::MAX_BASES;
    let plan = Plan::within(len, u64::MAX, 128).unwrap();
    assert!(u32::try_from(Cover::new(plan.period).count(len + 1)).is_ok());
    let format = Format::new(len, plan.lead_bases);
    let item = format.with_key(len << 2 | 3, (1 << 26) - 1);
    assert_eq!((format.key_bases, format.position(item)), (13, len));
}
