use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

use super::*;
use crate::testing::{both_strands, on_threads, pack, repetitive, suffix_array};
use crate::text::Text;

/// The suffix array and the BWT, as the sorter gives them.
fn sorted(text: &PackedText, plan: &Plan) -> (Vec<u64>, Vec<u8>) {
    let mut rows = (Vec::new(), Vec::new());
    sort_suffixes(text, plan, &|_, _| (), |suffixes| {
        rows.extend(suffixes.iter().map(|suffix| (suffix.position, suffix.before)));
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
        let period = 1 << rng.random_range(2..=12);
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
