use super::*;
use crate::options::PairOptions;
use crate::testing::*;

fn loaded(context: &Context<'_>, reads: &[&[u8]]) -> Search {
    let mut search = Search::new(context);
    let reads = reads.iter().map(|bases| (read(bases), Target::BOTH_STRANDS));
    search.load(context, reads, Purpose::Read, &mut Profile::default());
    search
}

/// Where a single read goes, its MAPQ, and how many seeds that took.
fn settled(genome: &Genome, bases: &[u8]) -> (i64, u8, usize) {
    let context = genome.context();
    let mut search = loaded(&context, &[bases]);
    search.settle_singly(&context, &mut Profile::default());
    let query = &search.queries()[0];
    let choice = Chooser::default().single(&context, query).unwrap();
    (
        query.candidates[choice.candidate].span.start,
        choice.mapq,
        query.seeds.by_pass().flatten().count(),
    )
}

#[test]
fn a_read_in_unique_sequence_is_searched_only_until_it_has_a_place() {
    let genome = Genome::unique();
    for (offsets, seeds) in [(&[][..], 1), (&[70], 1), (&[70, 90], 1), (&[3], 2)] {
        assert_eq!(
            settled(&genome, &changed(&genome.bases[1000..1100], offsets)),
            (1000, 60, seeds)
        );
    }
}

#[test]
fn unique_seeds_add_to_those_that_were_searched_for() {
    let genome = Genome::unique();
    let context = genome.context();
    // After the first seed, the read has room for just one unique stretch.
    for bases in [genome.bases[1002..1032].to_vec(), reversed(&genome.bases[1000..1030])] {
        let mut search = loaded(&context, &[&bases]);
        search.begin(&context, true, &mut Profile::default());
        let query = &search.queries()[0];
        assert_eq!((query.seeds.len(), query.seeds.bound()), (1, 2 * 29));
    }
}

#[test]
fn the_search_goes_on_past_a_first_place_that_is_not_the_best() {
    let genome = Genome::with_copy(&[3]);
    let (start, mapq, _) = settled(&genome, &genome.bases[3000..3100]);
    assert_eq!((start, mapq), (3000, 27));
}

#[test]
fn a_perfect_tie_ends_the_search_at_once() {
    let genome = Genome::with_copy(&[]);
    let (_, mapq, seeds) = settled(&genome, &genome.bases[1000..1100]);
    assert_eq!((mapq, seeds), (0, 1));
}

#[test]
fn a_mate_in_unique_sequence_needs_no_search() {
    let genome = Genome::unique();
    let context = genome.context();
    let sizes =
        InsertSizes::new("300,20".parse().unwrap(), &PairOptions::default(), &context.model);
    let mates = [&genome.bases[1000..1100], &reversed(&genome.bases[1200..1300])];
    let mut search = loaded(&context, &mates);
    search.settle_pairs(&context, &sizes, &mut Profile::default());
    let mates = search.queries().first_chunk().unwrap();
    let (choices, proper) = Chooser::default().pair(&context, &sizes, mates);
    assert_eq!((choices.map(|choice| choice.unwrap().mapq), proper), ([60, 60], true));
    assert_eq!(mates.each_ref().map(|mate| mate.seeds.by_pass().flatten().count()), [1, 0]);
}

#[test]
fn a_poor_diagonal_that_was_put_off_is_extended_in_the_end() {
    let genome = Genome::unique();
    let bases = [&genome.bases[1000..1030], &[b'N'; 70][..]].concat();
    assert_eq!(settled(&genome, &bases).0, 1000);
}

#[test]
fn a_poor_fit_goes_without_the_later_passes_only_among_foreign_reads() {
    let genome = Genome::unique();
    let context = genome.context();
    let (native, unplaced) = (&genome.bases[2000..2100], &[b'N'; 100][..]);
    let poor_fit = changed(&genome.bases[1000..1100], &[20, 30, 40, 50, 60, 70, 80, 90]);
    let goes_on = |poor_fits: usize, natives: usize| {
        let kinds = [(&poor_fit[..], poor_fits), (native, natives), (unplaced, 100 - natives)];
        let reads = kinds.map(|(bases, count)| vec![bases; count]).concat();
        let mut search = loaded(&context, &reads);
        search.watch_for_foreign_reads();
        search.settle_singly(&context, &mut Profile::default());
        assert_eq!(search.queries()[0].candidates[0].span.start, 1000);
        let progress = policy::Progress { has_room: false, ..search.queries[0].progress(&context) };
        policy::next_step(&progress, Goal::Bound(1000), &context.limits) == policy::Step::NextPass
    };
    assert_eq!([goes_on(20, 5), goes_on(5, 20), goes_on(20, 80)], [false, true, true]);
}
