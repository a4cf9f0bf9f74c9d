use super::*;
use crate::context::Context;
use crate::extend::{Candidates, Extender, RivalRange};
use crate::options::PairOptions;
use crate::profile::Profile;
use crate::seed::Diagonal;
use crate::testing::*;

/// Inward fragments of 300 bases, and from 200 to 400.
fn sizes(context: &Context<'_>) -> InsertSizes {
    InsertSizes::new("300,20,400,200".parse().unwrap(), &PairOptions::default(), &context.model)
}

fn placed(context: &Context<'_>, bases: &[u8], starts: &[i64], reverse: bool) -> Candidates {
    let diagonals = Vec::from_iter(starts.iter().map(|&start| Diagonal::new(start, reverse)));
    let (mut found, profile) = (Candidates::default(), &mut Profile::default());
    found.start(context, bases.len(), 30);
    let all = &diagonals;
    Extender::new(context).extend(
        context,
        &packed(bases),
        &mut found,
        all,
        RivalRange::uncut(20),
        profile,
    );
    found
}

#[test]
fn a_mate_lies_downstream_of_a_forward_read_and_upstream_of_a_reverse_one() {
    let genome = Genome::unique();
    let (context, bases) = (genome.context(), &genome.bases[1000..1100]);
    let forward = placed(&context, bases, &[1000], false);
    let backward = placed(&context, &reversed(bases), &[1000], true);
    let sizes = sizes(&context);
    assert_eq!(
        sizes.mate_starts(Anchor { mate: 0, place: &forward[0] }, 100, 1000).next(),
        Some((true, 1100..1301))
    );
    assert_eq!(
        sizes.mate_starts(Anchor { mate: 0, place: &backward[0] }, 100, 1000).next(),
        Some((false, 700..901))
    );
    assert_eq!(
        sizes.mate_starts(Anchor { mate: 0, place: &backward[0] }, 100, 21).next(),
        Some((false, 790..811))
    );
}

#[test]
fn the_mate_picks_among_copies_if_it_is_near_one() {
    let genome = Genome::with_copy(&[]);
    let (context, mut pairings) = (genome.context(), Pairings::default());
    let first = placed(&context, &genome.bases[1000..1100], &[1000, 3000], false);
    for (start, proper, cost) in [(3200, true, 0), (3240, true, 8), (3400, false, 42)] {
        let second =
            placed(&context, &reversed(&genome.bases[start..][..100]), &[start as i64], true);
        let best = pairings.collect(&sizes(&context), [&first, &second]).unwrap();
        assert_eq!((best.proper, best.cost, pairings.len()), (proper, cost, usize::from(proper)));
        assert!(!proper || first[best.candidates[0]].span.start == 3000);
    }
}

#[test]
fn a_read_with_no_place_is_rescued_only_inside_the_window() {
    let genome = Genome::unique();
    let (context, anchor) = (genome.context(), &genome.bases[1000..1100]);
    for (start, expected) in [(1200, vec![1200]), (1500, vec![])] {
        let lost = reversed(&genome.bases[start..][..100]);
        let mut first = placed(&context, anchor, &[1000], false);
        let mut second = placed(&context, &lost, &[], true);
        let mut rescuer = Rescuer::default();
        rescuer.planned.push(PlannedRescue { behind: 0, mate: 0, candidate: 0 });
        let pair =
            Mates { reads: [&packed(anchor), &packed(&lost)], places: [&mut first, &mut second] };
        let (extender, profile) = (&mut Extender::new(&context), &mut Profile::default());
        rescuer.rescue(&context, &sizes(&context), pair, None, extender, profile);
        assert_eq!(Vec::from_iter(second.iter().map(|found| found.span.start)), expected);
        assert!(first[0].scanned);
    }
}
