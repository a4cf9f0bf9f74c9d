use super::outcomes::Outcome;
use super::*;
use crate::gapped::context::Context;
use crate::gapped::search::{Chooser, Search};
use crate::gapped::testing::*;
use crate::profile::Profile;

/// A read's search, and its outcome before any finishing.
fn searched(context: &Context<'_>, bases: &[u8]) -> (Search, Outcomes) {
    let (mut search, mut outcomes) = (Search::new(context), Outcomes::default());
    search.load(context, [(read(bases), [true; 2])].into_iter(), &mut Profile::default());
    search.settle_singly(context, &mut Profile::default());
    let query = &search.queries()[0];
    outcomes.push(context, query, Chooser::default().single(context, query), false);
    (search, outcomes)
}

/// Where each part starts, in the read and in the contig.
fn parts(outcome: &Outcome) -> Vec<(usize, u32)> {
    let parts = outcome.primary.iter().chain(&outcome.supplementary);
    parts.map(|part| (part.read_span.start, part.offsets.start)).collect()
}

#[test]
fn a_clipped_end_is_placed_if_it_is_long_enough() {
    let genome = Genome::unique();
    let context = genome.context();
    for (end, expected) in [(3040, &[(0, 1000), (74, 3000)][..]), (3020, &[(0, 1000)])] {
        let bases = [&genome.bases[1000..1070], b"NNNN", &genome.bases[3000..end]].concat();
        let (mut search, mut outcomes) = searched(&context, &bases);
        let profile = &mut Profile::default();
        split::place_clipped_ends(&context, &mut search, &[read(&bases)], &mut outcomes, profile);
        assert_eq!(parts(&outcomes.reads[0]), expected);
    }
}

#[test]
fn the_windows_of_a_long_read_are_joined() {
    let genome = Genome::unique();
    let (context, bases) = (genome.context(), &genome.bases[1000..2500]);
    let (mut search, mut outcomes) = searched(&context, bases);
    let long = (0, read(bases), [true; 2]);
    long::place(&context, &mut search, long, &mut outcomes, &mut Profile::default());
    assert_eq!(parts(&outcomes.reads[0]), [(0, 1000)]);
    assert_eq!(outcomes.reads[0].primary.as_ref().unwrap().score, 1500);
}

#[test]
fn a_rival_is_secondary_if_the_limit_has_room() {
    let genome = Genome::with_copy(&[50]);
    let context = genome.context();
    for (limit, expected) in [(1, vec![]), (2, vec![(3000, 95)])] {
        let (mut search, mut outcomes) = searched(&context, &genome.bases[1000..1100]);
        let profile = &mut Profile::default();
        secondary::list(&context, &mut search, None, false, limit, &mut outcomes, profile);
        let places = outcomes.reads[0].secondary.iter();
        assert_eq!(
            Vec::from_iter(places.map(|place| (place.offsets.start, place.score))),
            expected
        );
    }
}
