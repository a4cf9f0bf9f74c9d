use super::Goal::*;
use super::Step::*;
use super::*;
use crate::options::Effort;

/// On 70 Mbp, a seed that occurs has 15 bases or more, and a read of less than 56 is short.
fn limits(effort: Effort) -> Limits {
    Limits::new(effort, 70_000_000, 14)
}

/// A single read of 100 bases that has an exact place, at the end of its first pass.
const PLACED: Progress = Progress {
    purpose: Purpose::Read,
    read_len: 100,
    is_single: true,
    min_score: 27,
    usual_min_score: 27,
    has_place: true,
    best_mismatches: 0,
    fits_poorly: false,
    among_foreign: false,
    is_diverged: false,
    pass: 0,
    earlier_passes: 0,
    has_room: false,
    bound: 30,
    searched_below: 0,
    bound_per_mismatch: 30,
    repeat_len: 0,
    repeat_score: 0,
    repeat_rows: 0,
    extra_bases: 0,
};
const UNPLACED: Progress = Progress { has_place: false, fits_poorly: true, ..PLACED };
const SHORT: Progress = Progress { read_len: 36, ..PLACED };
const CLIPPED: Progress = Progress { purpose: Purpose::ClippedEnd, min_score: 30, ..UNPLACED };

const fn in_pass(pass: usize, read: Progress) -> Progress {
    Progress { pass, earlier_passes: pass + 1, ..read }
}

const fn with_repeat(len: usize, read: Progress) -> Progress {
    Progress { repeat_len: len, repeat_score: len as i32, repeat_rows: 5000, ..read }
}

#[test]
fn each_read_gets_the_cheapest_step_that_could_help_it() {
    let searched = Progress { bound: 100, ..UNPLACED };
    let foreign = Progress { among_foreign: true, ..UNPLACED };
    let in_family = Progress { extra_bases: 10, ..SHORT };
    let secondary = Progress { purpose: Purpose::Secondary, min_score: 50, ..PLACED };
    #[rustfmt::skip]
    let table = [
        ("room in the pass", Progress { has_room: true, ..PLACED }, Bound(50), MoreSeeds),
        ("the pass is over", PLACED, Bound(50), NextPass),
        ("the last pass is over", in_pass(2, PLACED), Bound(50), Stop),
        ("then a repeat is left", in_pass(2, with_repeat(15, PLACED)), Bound(50), SubsetOfRepeat),
        ("but is not needed", in_pass(2, with_repeat(15, PLACED)), Bound(30), Stop),
        ("the whole read is a repeat", with_repeat(100, PLACED), Bound(50), TwoCopies),
        ("a mate may pick a copy", with_repeat(100, Progress { is_single: false, ..PLACED }), Bound(50), NextPass),
        ("no seed fits", Progress { read_len: 5, ..UNPLACED }, AnyPlace, Stop),

        ("no place", UNPLACED, AnyPlace, MirrorFirstPass),
        ("none from either end", in_pass(0, UNPLACED), AnyPlace, NextPass),
        ("none after few seeds", in_pass(1, UNPLACED), AnyPlace, NextPass),
        ("none after many", in_pass(1, searched), AnyPlace, Stop),
        ("and a short repeat", in_pass(1, with_repeat(19, searched)), AnyPlace, Stop),
        ("and a long repeat", in_pass(1, with_repeat(20, searched)), AnyPlace, SubsetOfRepeat),
        ("none after very many", in_pass(1, with_repeat(20, Progress { bound: 345, ..UNPLACED })), AnyPlace, Stop),

        ("foreign", foreign, AnyPlace, MirrorFirstPass),
        ("foreign, with a short repeat", in_pass(0, with_repeat(32, foreign)), AnyPlace, Stop),
        ("foreign, with a long repeat", in_pass(0, with_repeat(33, foreign)), AnyPlace, SubsetOfRepeat),
        ("a good fit among foreign reads", Progress { among_foreign: true, ..PLACED }, Bound(50), NextPass),
        ("two passes on, with two mismatches", in_pass(1, Progress { among_foreign: true, best_mismatches: 2, ..PLACED }), Bound(50), NextPass),
        ("and with three", in_pass(1, Progress { among_foreign: true, best_mismatches: 3, ..PLACED }), Bound(50), Stop),

        ("short", SHORT, Bound(50), Scheme(1)),
        ("short, with a mismatch", Progress { best_mismatches: 1, ..SHORT }, Bound(200), Scheme(3)),
        ("with two", Progress { best_mismatches: 2, ..SHORT }, Bound(200), Scheme(2)),
        ("and then no more", Progress { best_mismatches: 2, searched_below: 3, ..SHORT }, Bound(200), Stop),
        ("with two in a longer read", Progress { read_len: 50, best_mismatches: 2, ..SHORT }, Bound(200), Scheme(3)),
        ("or in a diverged sample", Progress { is_diverged: true, best_mismatches: 2, ..SHORT }, Bound(200), Scheme(3)),
        ("very short", Progress { read_len: 20, ..SHORT }, Bound(200), Scheme(1)),
        ("short, and searched", Progress { searched_below: 4, ..SHORT }, Bound(200), Stop),
        ("short, in a family", in_family, Bound(200), Scheme(1)),
        ("a mismatch from it", Progress { best_mismatches: 1, ..in_family }, Bound(200), Scheme(1)),
        ("and no tie", Progress { best_mismatches: 1, searched_below: 2, ..in_family }, Bound(200), Scheme(2)),
        ("two mismatches from it", Progress { best_mismatches: 2, ..in_family }, Bound(200), Scheme(2)),
        ("and longer", Progress { read_len: 50, best_mismatches: 2, ..in_family }, Bound(200), NextPass),
        ("far from it", Progress { best_mismatches: 3, ..in_family }, Bound(200), NextPass),
        ("short, with no place", Progress { read_len: 36, ..UNPLACED }, AnyPlace, Scheme(2)),
        ("and none with two", Progress { read_len: 36, searched_below: 3, ..UNPLACED }, AnyPlace, Scheme(3)),

        ("a short clipped end", Progress { read_len: 50, ..CLIPPED }, AnyPlace, MirrorFirstPass),
        ("one with no common stretch", in_pass(0, with_repeat(14, CLIPPED)), AnyPlace, Stop),
        ("one with any", in_pass(0, with_repeat(15, CLIPPED)), AnyPlace, NextPass),
        ("one like adapter", in_pass(1, with_repeat(23, CLIPPED)), AnyPlace, Stop),
        ("one like a repeat", in_pass(1, with_repeat(24, CLIPPED)), AnyPlace, NextPass),
        ("secondary places are no clipped end", in_pass(1, secondary), AllPlaces, NextPass),
        ("even with a short repeat", in_pass(2, with_repeat(20, secondary)), AllPlaces, SubsetOfRepeat),
    ];
    for (case, progress, goal, step) in table {
        assert_eq!(next_step(&progress, goal, &limits(Effort::Sensitive)), step, "{case}");
    }
}

#[test]
fn each_preset_has_one_pass_more() {
    let presets = [Effort::VeryFast, Effort::Fast, Effort::Sensitive, Effort::VerySensitive];
    let last_pass = |effort| {
        (0..).find(|&pass| next_step(&in_pass(pass, PLACED), Bound(50), &limits(effort)) == Stop)
    };
    assert_eq!(presets.map(last_pass), [0, 1, 2, 3].map(Some));
}

#[test]
fn a_long_seed_may_have_more_rows_at_the_reads_end_or_in_a_diverged_sample() {
    let mut limits = limits(Effort::Sensitive);
    let rule = *limits.seeds.first();
    assert!(rule.accepts_at_end(35, 21) && !rule.accepts_at_end(35, 22));
    for (is_diverged, rows) in [(false, [1, 3, 7]), (true, [1, 3, 11]), (false, [1, 3, 7])] {
        limits.set_diverged(is_diverged);
        assert_eq!([15, 19, 35].map(|len| limits.seeds.first().too_common(len) - 1), rows);
    }
}

#[test]
fn reads_are_foreign_if_few_have_a_place_and_many_of_those_fit_poorly() {
    let are_foreign = |reads: usize, poor: usize, good: usize| {
        poor_fit::are_foreign(reads, (0..poor + good).map(|i| i < poor))
    };
    assert!(are_foreign(100, 0, 0) && are_foreign(100, 12, 18) && are_foreign(100, 33, 0));
    assert!(!are_foreign(100, 11, 19) && !are_foreign(100, 34, 0) && !are_foreign(63, 0, 0));
}
