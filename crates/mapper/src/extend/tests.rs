use super::*;
use crate::mapq::Fit;
use crate::profile::Profile;
use crate::seed::Diagonal;
use crate::testing::*;

/// The candidates of a read on the forward diagonals that begin at `starts`.
fn extended(genome: &Genome, bases: &[u8], starts: &[i64]) -> Candidates {
    let (context, mut found) = (genome.context(), Candidates::default());
    let diagonals = Vec::from_iter(starts.iter().map(|&start| Diagonal::new(start, false)));
    found.start(&context, bases.len(), 30);
    let (all, profile) = (&diagonals[..], &mut Profile::default());
    Extender::new(&context).extend(
        &context,
        &packed(bases),
        &mut found,
        all,
        RivalRange::uncut(context.rival_range),
        profile,
    );
    found
}

#[test]
fn a_mismatch_needs_no_dynamic_programming() {
    let genome = Genome::unique();
    let found = extended(&genome, &changed(&genome.bases[1000..1100], &[50]), &[1000]);
    assert_eq!(found[0].fit, Fit { score: 95, loss: 5, cost: 29, clip_cost: 0, gap_cost: 0 });
    assert_eq!((found[0].span.clone(), found.work.alignments), (1000..1100, 0));
}

#[test]
fn mismatches_at_an_end_are_clipped() {
    let genome = Genome::unique();
    let found = extended(&genome, &changed(&genome.bases[1000..1100], &[0, 1, 2]), &[1000]);
    assert_eq!((found[0].clips, found[0].fit.score, found[0].fit.loss), ([3, 0], 97, 8));
}

#[test]
fn the_two_sides_of_a_deletion_are_one_candidate() {
    let genome = Genome::unique();
    let bases = [&genome.bases[1000..1050], &genome.bases[1053..1103]].concat();
    for starts in [&[1000][..], &[1003], &[1000, 1003]] {
        let found = extended(&genome, &bases, starts);
        assert_eq!((found.len(), found[0].span.clone(), found[0].fit.score), (1, 1000..1103, 91));
        assert_eq!(found.work.alignments, 1);
    }
}

#[test]
fn a_place_is_kept_only_if_it_is_near_the_best() {
    for (offsets, places) in [(&[20, 50][..], 2), (&[20, 40, 60, 80], 1)] {
        let genome = Genome::with_copy(offsets);
        let found = extended(&genome, &genome.bases[1000..1100], &[3000, 2000, 1000]);
        assert_eq!((found.len(), found[found.cheapest().unwrap()].span.start), (places, 1000));
    }
}

#[test]
fn the_parts_of_a_chimera_are_no_rivals() {
    let genome = Genome::unique();
    let bases = [&genome.bases[1000..1050], &genome.bases[3050..3100]].concat();
    let found = extended(&genome, &bases, &[1000, 3000]);
    assert_eq!((found.len(), found.rivals(0).count()), (2, 0));
}
