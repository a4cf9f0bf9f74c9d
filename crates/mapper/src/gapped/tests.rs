use super::outcomes::Outcome;
use super::*;
use crate::reference::Target;
use crate::testing::*;

/// A read's outcome, once it has been searched for and `finish` has run.
fn finished(genome: &Genome, bases: &[u8], finish: impl Fn(&mut PartAligner<'_>)) -> Outcome {
    let (context, reads, profile) = (&genome.context(), &[read(bases)], &mut Profile::default());
    let (search, outcomes) = (&mut Search::new(context), &mut Outcomes::default());
    search.load(context, [(reads[0], Target::BOTH_STRANDS)].into_iter(), Purpose::Read, profile);
    search.settle_singly(context, profile);
    let (query, chooser) = (&search.queries()[0], &mut Chooser::default());
    outcomes.push(context, query, chooser.single(context, query), false);
    finish(&mut PartAligner { context, search, chooser, reads, outcomes, profile });
    outcomes.reads.remove(0)
}

/// Where each part starts, in the read and in the contig.
fn parts(outcome: &Outcome) -> Vec<(usize, u32)> {
    let parts = outcome.primary.iter().chain(&outcome.supplementary);
    parts.map(|part| (part.read_span.start, part.offsets.start)).collect()
}

#[test]
fn a_clipped_end_is_placed_if_it_is_long_enough() {
    let genome = Genome::unique();
    for (end, expected) in [(3040, &[(0, 1000), (74, 3000)][..]), (3020, &[(0, 1000)])] {
        let bases = [&genome.bases[1000..1070], b"NNNN", &genome.bases[3000..end]].concat();
        assert_eq!(parts(&finished(&genome, &bases, split::place_clipped_ends)), expected);
    }
}

#[test]
fn the_segments_of_a_long_read_are_joined() {
    let genome = Genome::unique();
    let outcome = finished(&genome, &genome.bases[1000..2500], |aligner| long::place(aligner, 0));
    assert_eq!((parts(&outcome), outcome.primary.unwrap().score), (vec![(0, 1000)], 1500));
}

#[test]
fn a_rival_is_secondary_if_the_limit_has_room() {
    let genome = Genome::with_copy(&[50]);
    for (limit, expected) in [(1, vec![]), (2, vec![(3000, 95)])] {
        let outcome = finished(&genome, &genome.bases[1000..1100], |it| {
            secondary::list(it.context, it.search, None, limit, it.outcomes, it.profile)
        });
        let places = outcome.secondary.iter().map(|place| (place.offsets.start, place.score));
        assert_eq!(Vec::from_iter(places), expected);
    }
}
