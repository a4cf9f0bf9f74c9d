use super::observations::Bases;
use super::*;
use crate::options::Options;

/// Reads of 100 bases: how many, their poor bases, and their mismatches at poor and at good ones.
fn observed(kinds: &[(usize, u32, u32, u32)]) -> Observations {
    let mut seen = Observations::default();
    for &(reads, poor, at_poor, at_good) in kinds {
        let good = Bases { count: 100 - poor, mismatches: at_good };
        (0..reads)
            .for_each(|_| seen.add_read(Bases { count: 100, mismatches: at_poor + at_good }, good));
    }
    seen
}

#[test]
fn what_is_learned_from_a_head() {
    for (case, kinds, expected) in [
        ("nothing", &[][..], (0, false)),
        ("human, with strays", &[(890, 0, 0, 0), (100, 0, 0, 1), (10, 0, 0, 5)], (0, false)),
        ("a far strain", &[(100, 0, 0, 5)], (4, false)),
        ("a fifth of the reads from one", &[(800, 0, 0, 0), (200, 0, 0, 5)], (3, false)),
        ("errors at poor bases", &[(100, 30, 5, 0)], (0, false)),
        ("poor bases that are not", &[(100, 30, 0, 1)], (0, true)),
        ("one poor quality throughout", &[(100, 100, 5, 0)], (4, true)),
    ] {
        let sample = observed(kinds).learn(&Options::default(), false);
        assert_eq!((sample.divergence, sample.ignores_qualities), expected, "{case}");
    }
}

#[test]
fn a_block_revises_only_what_it_clearly_contradicts() {
    let revised = |kinds| observed(&[kinds]).revise(&Sample::default(), &Options::default());
    assert_eq!(revised((500, 0, 0, 2)), None);
    assert_eq!(revised((5, 0, 0, 5)), None);
    assert_eq!(revised((500, 0, 0, 5)), "divergence=4".parse().ok());
    assert_eq!(revised((500, 100, 0, 0)), "qualities=ignored".parse().ok());
}

#[test]
fn a_sample_reads_back_from_its_text() {
    let text = "divergence=4:qualities=ignored:insert-size=3000,200,4000,2000,rf+350,30,500,200,fr";
    assert_eq!(text.parse::<Sample>().unwrap().to_string(), text);
    for bad in ["", "divergence=16", "qualities=good", "insert-size=", "insert-size=300+400", "x=1"]
    {
        assert!(bad.parse::<Sample>().is_err(), "{bad}");
    }
}

#[test]
fn a_head_in_which_few_reads_are_placed_is_enough_sooner() {
    let (mut seen, bases) = (Observations::default(), Bases { count: 100, mismatches: 0 });
    (0..149).for_each(|_| seen.add_read(bases, bases));
    assert!(!seen.are_enough(false, 30_000));
    seen.add_read(bases, bases);
    assert_eq!([7680, 8192].map(|tried| seen.are_enough(false, tried)), [false, true]);
}
