use fmidx_index::with_fm;
use fmidx_record::Read;

use super::*;
use crate::context::Context;
use crate::packed::PackedRead;
use crate::testing::*;

/// The first `count` seeds of a read's first pass.
fn seeded(context: &Context<'_>, read: &PackedRead, count: u16) -> (Seeds, Vec<Seed>) {
    let (mut seeds, mut found) = (Seeds::default(), Vec::new());
    let requests = [SeedRequest { query: 0, seeds: count }];
    let mut seeder = Seeder::default();
    with_fm!(context.fm, fm => seeder.find(&fm, context.simd, &context.limits.seeds, &requests, |_| (read, seeds.pass), &mut found));
    let list =
        found.iter().filter_map(|(_, found)| found.record(context, read, &mut seeds)).collect();
    (seeds, list)
}

/// The start and strand of each diagonal that `seed` gives.
fn located(context: &Context<'_>, read: &PackedRead, mut seed: Seed) -> Vec<(i64, bool)> {
    let (mut locator, mut diagonals) = (Locator::default(), Vec::new());
    locator.queue(context, read, &mut Seeds::default(), &mut seed);
    locator.locate(context)(&seed, read.len(), [true; 2], &mut diagonals);
    diagonals.sort();
    diagonals.iter().map(|diagonal| (diagonal.start(), diagonal.reverse())).collect()
}

#[test]
fn seeds_follow_each_other_and_each_adds_a_mismatch_to_the_bound() {
    let genome = Genome::unique();
    let (seeds, list) = seeded(&genome.context(), &packed(&genome.bases[1000..1100]), 3);
    assert_eq!(Vec::from_iter(list.iter().map(Seed::span)), [0..8, 8..16, 16..25]);
    assert_eq!((seeds.pass().cursor, seeds.bound(), seeds.is_repetitive()), (25, 3 * 29, false));
}

#[test]
fn a_seed_counts_for_what_a_mismatch_at_its_poorest_base_costs() {
    let (genome, mut read) = (Genome::unique(), PackedRead::default());
    read.load(Read { bases: &genome.bases[1000..1016], qualities: b"III+IIIIIIIIIIII" });
    let (_, list) = seeded(&genome.context(), &read, 2);
    assert_eq!([list[0].mismatch_cost, list[1].mismatch_cost], [14, 30]);
}

#[test]
fn a_seed_gives_the_diagonal_of_its_read_on_either_strand() {
    let genome = Genome::with_copy(&[]);
    let (context, bases) = (genome.context(), &genome.bases[1000..1100]);
    for (read, reverse) in [(packed(bases), false), (packed(&reversed(bases)), true)] {
        let seed = seeded(&context, &read, 2).1[1];
        assert_eq!(located(&context, &read, seed), [(1000, reverse), (3000, reverse)]);
        let known = [1000, 3000].map(|start| Diagonal::new(start, reverse));
        assert!(seed.occurs_only_on(&context, &read, &known));
        assert!(!seed.occurs_only_on(&context, &read, &known[..1]));
    }
}

#[test]
fn a_read_in_a_run_of_one_base_has_no_rare_seed() {
    let genome = Genome::edited(|bases| bases[1000..2000].fill(b'A'));
    let (seeds, list) = seeded(&genome.context(), &packed(&[b'A'; 50]), 1);
    assert_eq!((list.len(), seeds.bound(), seeds.is_repetitive()), (0, 0, true));
    assert_eq!(seeds.repeats().common.span(), 0..50);
}

#[test]
fn an_early_hit_is_given_up_in_a_repeat_and_left_for_later() {
    let genome = Genome::edited(|bases| {
        (0..20).for_each(|copy| bases.copy_within(1000..1020, 2000 + 40 * copy));
    });
    let cut = |start: usize, request: u16| {
        let (seeds, list) =
            seeded(&genome.context(), &packed(&genome.bases[start..][..100]), request);
        (list.len(), seeds.pass().cursor)
    };
    assert_eq!(
        [cut(500, SeedRequest::UNTIL_EARLY_HIT), cut(500, SeedRequest::UNTIL_HIT)],
        [(1, 8); 2]
    );
    assert_eq!(
        [cut(1000, SeedRequest::UNTIL_EARLY_HIT), cut(1000, SeedRequest::UNTIL_HIT)],
        [(0, 0), (1, 21)]
    );
}

#[test]
fn a_scheme_leaves_out_a_known_exact_place_but_none_of_its_rivals() {
    for offsets in (0..20).map(|offset| vec![offset]).chain([vec![]]) {
        let genome = Genome::with_copy(&offsets);
        let (context, read) = (genome.context(), packed(&genome.bases[1000..1020]));
        let (mut short, mut places) = (ShortSearch::new(&context), Vec::new());
        let request = ShortRequest { read: &read, mismatches: 1, has_exact_place: true };
        short.search(&context, [request].into_iter());
        for found in short.collect(&context, 0, &mut Seeds::default(), 0) {
            places.extend(located(&context, &read, Seed::whole(&read, found)));
        }
        assert!(places.contains(&(3000, false)), "{offsets:?}");
        assert!(offsets != [10] || places.len() == 1);
    }
}

#[test]
fn a_scheme_finds_a_short_read_whose_every_seed_is_spoilt() {
    let genome = Genome::unique();
    let (context, read) = (genome.context(), packed(&changed(&genome.bases[1000..1020], &[5, 13])));
    let (mut short, mut seeds) = (ShortSearch::new(&context), Seeds::default());
    let request = ShortRequest { read: &read, mismatches: 2, has_exact_place: false };
    short.search(&context, [request].into_iter());
    let mut places = Vec::new();
    for found in short.collect(&context, 0, &mut seeds, 0) {
        places.extend(located(&context, &read, Seed::whole(&read, found)));
    }
    assert!(places.contains(&(1000, false)), "{places:?}");
    assert_eq!((seeds.searched_below(), seeds.bound()), (3, 3 * 29));
}
