//! The mode as a whole.

mod gene;

use std::ops::Range;

use fmidx_record::{Role, Strand};
use rand::prelude::*;

use self::gene::{Gene, true_place};
use crate::testing::{changed, reversed};
use crate::{Splicing, Strands};

#[test]
fn every_read_of_an_annotated_gene_gets_its_true_place_on_both_strands() {
    let (gene, mut rng) = (Gene::annotated(), SmallRng::seed_from_u64(2));
    let spans = Vec::from_iter((0..630).map(|start| start..start + rng.random_range(50..100)));
    let mut cut =
        |span: &Range<usize>| changed(&gene.cut(span.clone()), &[rng.random_range(20..30)]);
    let reads =
        Vec::from_iter(spans.iter().map(&mut cut).flat_map(|bases| [reversed(&bases), bases]));
    for line in gene.align(&reads, false) {
        let expected = true_place(spans[line.read / 2].clone());
        assert_eq!(
            (line.strand, &line.place),
            (expected.contains('N').then_some(Strand::Forward), &expected)
        );
        assert!(line.mapq >= 20 && line.places == Some(1), "{line:?}");
    }
}

#[test]
fn a_short_overhang_is_clipped_unless_another_read_shows_its_junction() {
    let gene = Gene::new();
    assert_eq!(gene.place(&[gene.cut(104..204)]), "1104 96M4S");
    assert_eq!(gene.place(&[gene.cut(104..204), gene.cut(150..250)]), "1104 96M300N4M");
    assert_eq!(gene.place(&[gene.cut(198..298), gene.cut(150..250)]), "1198 2M300N98M");
}

#[test]
fn an_overhang_too_short_for_a_seed_is_found_nearby() {
    let mut gene = Gene::new();
    // So many copies that the bases are no seed.
    let overhang = gene.cut(200..209);
    (0..200).for_each(|copy| gene.genome[20_000 + 50 * copy..][..9].copy_from_slice(&overhang));
    assert_eq!(gene.place(&[gene.cut(109..209)]), "1109 91M300N9M");
}

#[test]
fn a_short_exon_is_found_between_two_anchors() {
    let gene = Gene::new();
    assert_eq!(gene.place(&[reversed(&gene.cut(300..400))]), true_place(300..400));
}

#[test]
fn bases_that_match_both_intron_and_exon_follow_the_usual_junction() {
    let mut gene = Gene::annotated();
    gene.genome[1500] = b'G';
    let reads = [101, 150, 151, 152].map(|start| gene.cut(start..start + 100));
    assert_eq!(gene.place(&reads[..1]), "1101 100M");
    assert_eq!(gene.place(&reads), "1101 99M300N1M");
}

#[test]
fn introns_range_from_20_bases_to_the_limit() {
    for mut gene in [Gene::new(), Gene::annotated()] {
        assert_eq!(gene.place(&[gene.cut(455..555)]), "12100 50M25N50M");
        gene.options.splicing = Some(Splicing { max_intron: 250 });
        assert_eq!(gene.place(&[gene.cut(140..240)]), "1140 60M40S");
        gene.options.splicing = Some(Splicing { max_intron: 300 });
        assert_eq!(gene.place(&[gene.cut(140..240)]), "1140 60M300N40M");
    }
}

#[test]
fn an_annotated_intron_of_a_few_bases_is_a_deletion() {
    let mut gene = Gene { introns: vec![1050..1054, 1200..1500], ..Gene::new() };
    gene.genome[1049..1055].copy_from_slice(b"ACCCCA");
    let bases = [gene.cut(0..50), gene.cut(54..104)].concat();
    assert_eq!(gene.place(&[bases]), "1000 50M4D50M");
}

#[test]
fn a_junction_without_a_motif_needs_three_reads_to_place_an_overhang() {
    let mut gene = Gene::new();
    gene.genome[1200..1202].copy_from_slice(b"GG");
    let reads = [106, 150, 151, 152].map(|start| gene.cut(start..start + 100));
    assert_eq!(gene.place(&reads[1..2]), "1150 50M300N50M");
    assert_eq!(gene.place(&reads[..3]), "1106 94M6S");
    assert_eq!(gene.place(&reads), "1106 94M300N6M");
}

#[test]
fn a_gap_beside_a_junction_does_not_move_it() {
    for gene in [Gene::annotated(), Gene::new()] {
        for lost in [194, 205] {
            let mut bases = gene.cut(150..251);
            bases.remove(lost - 150);
            for place in [gene.place(&[bases.clone()]), gene.place(&[reversed(&bases)])] {
                assert!(
                    place.starts_with("1150 ") && place.contains("1D") && place.contains("300N"),
                    "{place}"
                );
            }
        }
    }
}

#[test]
fn a_splice_site_beside_a_known_one_is_no_gap() {
    let mut gene = Gene::annotated();
    gene.genome[1500..1504].copy_from_slice(b"CAGT");
    let bases = [&gene.genome[1150..1200], &gene.genome[1503..1553]].concat();
    assert_eq!(gene.place(&[bases]), "1150 50M303N50M");
}

#[test]
fn gaps_are_as_far_left_as_they_can_be_on_either_strand() {
    let mut gene = Gene::new();
    gene.genome[1049..1056].copy_from_slice(b"CAAAAAC");
    let (mut longer, mut shorter) = (gene.cut(0..100), gene.cut(0..62));
    longer.insert(53, b'A');
    shorter.remove(53);
    for (bases, place) in [(longer, "1000 50M1I50M"), (shorter, "1000 50M1D11M")] {
        assert_eq!([gene.place(&[reversed(&bases)]), gene.place(&[bases])], [place; 2]);
    }
}

#[test]
fn a_gene_beats_its_processed_pseudogene() {
    let mut gene = Gene::new();
    let copy = gene.transcript();
    gene.genome[30_000..][..copy.len()].copy_from_slice(&copy);
    assert_eq!(gene.place(&[gene.cut(103..203), gene.cut(150..250)]), "1103 97M300N3M");
    assert_eq!(gene.place(&[gene.cut(180..230), gene.cut(181..231)]), "1180 20M300N30M");
    // Here the intron lies between the mates.
    let reads = [gene.cut(280..340), reversed(&gene.cut(370..430))];
    gene.introns = Gene::annotated().introns;
    assert_eq!(gene.align(&reads, true)[0].place, "1580 60M");
}

#[test]
fn equal_places_are_all_reported_up_to_ten() {
    let mut gene = Gene::new();
    let bases = gene.cut(0..100);
    for (copies, reported) in [(1, 2), (14, 10)] {
        (0..copies)
            .for_each(|copy| gene.genome[20_000 + 500 * copy..][..100].copy_from_slice(&bases));
        let lines = gene.align(std::slice::from_ref(&bases), false);
        assert_eq!(lines.len(), reported);
        assert!(lines.iter().all(|line| line.mapq == 0 && line.places == Some(reported as u64)));
        assert!(
            lines[1..]
                .iter()
                .all(|line| line.role == Role::Secondary && line.place != lines[0].place)
        );
    }
}

#[test]
fn a_mate_settles_a_repeat_and_is_found_without_a_seed() {
    let mut gene = Gene::new();
    let repeat = gene.cut(0..60);
    (0..300).for_each(|copy| gene.genome[20_000 + 100 * copy..][..60].copy_from_slice(&repeat));
    let lines = gene.align(&[repeat, reversed(&gene.cut(220..320))], true);
    assert_eq!((&*lines[0].place, &*lines[1].place, lines.len()), ("1000 60M", "1520 100M", 2));
    assert!(lines[0].is_proper && lines[0].mapq >= 30, "{lines:?}");
}

#[test]
fn a_strand_can_be_ruled_out() {
    let mut gene = Gene::new();
    gene.options.strands = Strands::Forward;
    let lines = gene.align(&[gene.cut(0..100), reversed(&gene.cut(0..100))], false);
    assert_eq!([&*lines[0].place, &*lines[1].place], ["1000 100M", ""]);
}

#[test]
fn odd_reads_get_valid_records() {
    let (mut gene, mut rng) = (Gene::annotated(), SmallRng::seed_from_u64(3));
    (0..400).for_each(|i| gene.genome[40_000 + i] = b"GTAG"[i % 4]);
    let source = [
        &gene.transcript(),
        &gene.genome[..100],
        &gene.genome[39_900..40_500],
        &gene.genome[49_900..50_100],
        &gene.genome[59_900..],
    ]
    .concat();
    let reads = Vec::from_iter((0..2000).map(|_| {
        let mut bases = Vec::new();
        for _ in 0..rng.random_range(0..5) {
            let longest = if rng.random_bool(0.02) { 900 } else { 70 };
            bases.extend(
                source
                    .iter()
                    .skip(rng.random_range(0..source.len()))
                    .take(rng.random_range(0..longest)),
            );
        }
        bases.retain(|_| !rng.random_bool(0.01));
        bases.iter_mut().for_each(|base| {
            *base = if rng.random_bool(0.02) { b"ACGTN"[rng.random_range(0..5)] } else { *base }
        });
        if rng.random() { reversed(&bases) } else { bases }
    }));
    for paired in [false, true] {
        let lines = gene.align(&reads, paired);
        assert!(
            lines
                .iter()
                .filter(|line| line.role == Role::Primary)
                .map(|line| line.read)
                .eq(0..2000)
        );
        assert!(lines.iter().filter(|line| line.place.contains('N')).count() > 50);
    }
}

#[test]
fn a_tiny_reference_takes_a_long_read() {
    let mut gene = Gene::new();
    gene.genome = b"AAAAAAAAAAAAAAAAAAAAAAAATTTTTT".to_vec();
    assert_eq!(gene.place(&[vec![b'C'; 600]]), "");
}
