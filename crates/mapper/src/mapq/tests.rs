//! The model as a table. Each row can be worked by hand from `docs/internals/mapq.md`.

use fmidx_record::cigar::{CigarOp, Op};

use super::likelihood::LengthCosts;
use super::*;

/// On a human genome, where any one place costs 98.
fn model() -> Model {
    Model::new(Scoring::default(), 3_100_000_000, constants::CHANCE_BASE)
}

/// For a read of `len` good bases.
fn fit(len: usize, mismatches: i32) -> Fit {
    let loss = 5 * mismatches;
    Fit { score: len as i32 - loss, loss, cost: 30 * mismatches, ..Fit::default() }
}

/// After a search that has left nothing unseen.
fn place(len: usize, mismatches: i32) -> Placement {
    let searched = Searched { bound: 1000, ..Searched::default() };
    Placement { fit: fit(len, mismatches), read_len: len, aligned: 0..len, searched }
}

/// A perfect read of 100 bases after this search.
fn after(searched: Searched) -> Placement {
    Placement { searched, ..place(100, 0) }
}

/// A read of 100 bases that matches perfectly in `aligned`.
fn part(aligned: std::ops::Range<usize>) -> Placement {
    let (len, clip_cost) = (aligned.len() as i32, 30 + 6 * (100 - aligned.len() as i32));
    let fit = Fit { score: len, loss: 105 - len, cost: clip_cost, clip_cost, gap_cost: 0 };
    Placement { fit, aligned, ..place(100, 0) }
}

#[test]
fn costs() {
    let likelihood = model().likelihood;
    assert_eq!(b"I?5+".map(|quality| likelihood.mismatch(Some(quality))), [30, 29, 24, 14]);
    let gap = |op, len| likelihood.gap(CigarOp { op, len });
    assert_eq!([1, 2, 4, 64].map(|len| gap(Op::Deletion, len)), [42, 48, 54, 78]);
    assert_eq!([1, 2, 4].map(|len| gap(Op::Insertion, len)), [42, 54, 72]);
    assert_eq!(likelihood.clip(10, Some(&[b'I'; 10])), 90);
    assert_eq!([400, 440, 520].map(|len| LengthCosts::new(400, 40).of(len)), [0, 2, 15]);
}

#[test]
fn one_poor_base_does_not_make_a_matching_seed_worthless() {
    let (likelihood, qualities) = (model().likelihood, *b"IIIIIII#IIIIIIII");
    let cost = |matches_best: bool| {
        let (mut costs, least) = (SeedCosts::default(), likelihood.mismatch(Some(b'#')));
        costs.add(&likelihood, least, Some(&qualities), matches_best, true);
        costs.all
    };
    assert_eq!([cost(true), cost(false)], [3 * 13, 2]);
}

#[test]
fn single_reads() {
    let one_seed =
        Searched { bound: 30, seeds: SeedCosts { all: 90, aligned: 90 }, ..Searched::default() };
    let gappy = Fit { score: 48, loss: 52, cost: 66, clip_cost: 0, gap_cost: 66 };
    let in_family = |mismatches| {
        let searched = Searched { bound: 1000, located: 16, ..Searched::default() };
        Placement { searched, ..place(100, mismatches) }
    };
    let table = [
        ("nothing in doubt", place(100, 0), vec![], 60),
        ("a tie", place(100, 1), vec![fit(100, 1)], 0),
        ("a rival one mismatch behind", place(100, 0), vec![fit(100, 1)], 28),
        ("ten such", place(100, 0), vec![fit(100, 1); 10], 18),
        ("a rival two behind", place(100, 0), vec![fit(100, 2)], 56),
        ("a lead says less for a read that differs", place(100, 3), vec![fit(100, 4)], 25),
        ("one that differs may be of a missing copy", place(100, 1), vec![fit(100, 3)], 27),
        ("unless it is far nearer to this one", place(100, 1), vec![fit(100, 6)], 60),
        ("in a large family too", in_family(2), vec![], 27),
        ("where one difference is no sign of that", in_family(1), vec![], 60),
        ("a bound of one seed", after(one_seed), vec![], 36),
        ("in a repeat", after(Searched { repetitive: true, ..one_seed }), vec![], 24),
        ("in a known_copies", after(Searched { located: 48, ..one_seed }), vec![], 30),
        ("an exact match near chance", place(20, 0), vec![], 22),
        ("an inexact one", place(30, 1), vec![], 17),
        ("3 % of mismatches", place(100, 3), vec![], 60),
        ("5 %", place(100, 5), vec![], 40),
        ("9 %", place(100, 9), vec![], 27),
        ("the 5' half", part(0..50), vec![], 60),
        ("the 3' half", part(50..100), vec![], 40),
        ("gaps that take half the score", Placement { fit: gappy, ..place(100, 0) }, vec![], 27),
    ];
    for (case, best, rivals, mapq) in &table {
        assert_eq!(model().mapq(&Evidence { best, rivals, mate: None }), *mapq, "{case}");
    }
}

#[test]
fn the_short_way_for_a_settled_pair_gives_what_the_whole_model_does() {
    let decided = |place: Placement| {
        let bound = place.fit.cost + constants::DECISIVE;
        Placement { searched: Searched { bound, ..place.searched }, ..place }
    };
    let places = [place(100, 0), place(100, 7), place(18, 0), part(50..100)].map(decided);
    let fragment = Fragment { proper: true, cost: 0, apart: 98, lengths: 512, overlap: 0 };
    let whole = |best: &Placement, mate: &Placement| {
        let here =
            ProperPairing { read: best.fit, mate: mate.fit, fragment_cost: 0, moves_read: false };
        let places = &[MatePlace { cost: 0, is_best: true, scanned: true }];
        let mate =
            Mate { best: mate, fragment, spare_points: 81, places, pairings: &[here], tied: false };
        model().mapq(&Evidence { best, rivals: &[], mate: Some(mate) })
    };
    for (one, other) in places.iter().flat_map(|one| places.iter().map(move |other| (one, other))) {
        let short = model().mapq_of_settled_pair(&[one.clone(), other.clone()], fragment);
        assert_eq!(short, [whole(one, other), whole(other, one)]);
    }
}

#[test]
fn pairs() {
    let (perfect, tiny, copy) = (place(100, 0), place(18, 0), [fit(100, 0)]);
    let fragment = Fragment { proper: true, cost: 0, apart: 98, lengths: 512, overlap: 0 };
    let places = [MatePlace { cost: 0, is_best: true, scanned: true }];
    let here = ProperPairing { read: copy[0], mate: copy[0], fragment_cost: 0, moves_read: false };
    let [only, close] =
        [vec![here], vec![here, ProperPairing { mate: fit(100, 1), moves_read: true, ..here }]];
    let mate = Mate {
        best: &perfect,
        fragment,
        spare_points: 81,
        places: &places,
        pairings: &only,
        tied: false,
    };
    let apart = Fragment { proper: false, cost: 98, ..fragment };
    let near = [fit(100, 1)];
    let both = [here, ProperPairing { read: near[0], ..close[1] }];
    let both_differ =
        |overlap| Mate { pairings: &both, fragment: Fragment { overlap, ..fragment }, ..mate };
    let unseeded = after(Searched::default());
    let unscanned = [MatePlace { scanned: false, ..places[0] }];
    let table = [
        ("the mate picks a copy", &perfect, &copy[..], mate, 60),
        ("but not from afar", &perfect, &copy, Mate { fragment: apart, ..mate }, 0),
        ("nor if it barely aligns", &perfect, &copy, Mate { spare_points: 1, ..mate }, 12),
        ("the mate fits beside both", &perfect, &copy, Mate { pairings: &close, ..mate }, 28),
        ("each mate tells two copies apart", &perfect, &near, both_differ(0), 56),
        ("by what may be the same base", &perfect, &near, both_differ(50), 42),
        ("by the same base", &perfect, &near, both_differ(100), 28),
        ("a tie", &perfect, &copy, Mate { tied: true, ..mate }, 0),
        ("a tiny read beside its mate", &tiny, &[], mate, 60),
        ("a rescued read", &unseeded, &[], mate, 60),
        ("room for a tandem copy", &unseeded, &[], Mate { places: &unscanned, ..mate }, 42),
    ];
    for (case, best, rivals, mate, mapq) in table {
        assert_eq!(model().mapq(&Evidence { best, rivals, mate: Some(mate) }), mapq, "{case}");
    }
}

#[test]
fn the_manual_gives_every_constant_its_value() {
    let manual = concat!(env!("CARGO_MANIFEST_DIR"), "/../../docs/internals/mapq.md");
    let manual = std::fs::read_to_string(manual).unwrap();
    let constants = include_str!("constants.rs").lines().filter_map(|line| {
        let (name, value) = line.strip_prefix("pub const ")?.split_once(':')?;
        Some((name, value.split_once("= ")?.1.trim_end_matches(';').trim_end_matches(".0")))
    });
    assert!(constants.clone().count() > 20);
    for (name, value) in constants {
        assert!(manual.contains(&format!("`{name}` = {value}")), "{name} = {value}");
    }
}
