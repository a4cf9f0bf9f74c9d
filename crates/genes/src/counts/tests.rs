use std::collections::BTreeSet;
use std::sync::Arc;

use fmidx_record::{Alignment, Strand};
use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

use super::{RnaCounts, StrandCounts, Strandedness, Wanted};
use crate::place::blocks;
use crate::testing::{INDEX, alignment, annotation, cigar, random_annotation, records};

const ALL: Wanted = Wanted { junctions: true, gene_counts: true, gene_coverage: true };

fn observe(counts: &mut RnaCounts, mates: &[Option<Alignment<'_>>], hit: u32, places: u64) {
    records(mates, hit, places).iter().for_each(|record| counts.observe(record));
}

fn text(table: Option<Vec<u8>>) -> String {
    String::from_utf8(table.unwrap()).unwrap().replace('\t', " ")
}

#[test]
fn counts_are_those_of_a_scan_of_all_exons() {
    let mut rng = SmallRng::seed_from_u64(3);
    let cigars = ["30M", "5S1M", "10M200N15M", "9M40D9M3I9M4S", "300M"].map(cigar);
    for _ in 0..30 {
        let annotation = Arc::new(random_annotation(&mut rng));
        let mut workers = vec![RnaCounts::new(Some(&annotation), ALL); 2];
        let (mut rows, mut bases) = (vec![[0; 3]; 4 + annotation.genes.len()], [0; 3]);
        for fragment in 0..200 {
            let (contig, origin) = (rng.random_range(0..3), rng.random_range(0..9500));
            let mates = Vec::from_iter((0..rng.random_range(1..3)).map(|_| {
                let (offset, cigar) =
                    (origin + rng.random_range(0..99), &cigars[rng.random_range(0..5)]);
                rng.random_bool(0.9).then(|| alignment(contig, offset, rng.random(), cigar))
            }));
            let places = 1 + u64::from(rng.random_bool(0.1));
            (1..=places)
                .filter(|&hit| hit == 1 || mates.iter().all(Option::is_some))
                .for_each(|hit| observe(&mut workers[fragment % 2], &mates, hit as u32, places));

            let mut genes = [const { BTreeSet::new() }; 3];
            for (n, mate) in
                mates.iter().enumerate().filter_map(|(n, mate)| Some((n, mate.as_ref()?)))
            {
                let own = if mate.reverse == (n == 0) { Strand::Reverse } else { Strand::Forward };
                for base in blocks(mate).flatten() {
                    let mut kind = 2;
                    for t in annotation
                        .transcripts
                        .iter()
                        .filter(|t| t.contig == mate.contig && t.span().contains(&base))
                    {
                        let is_exonic =
                            t.exons.iter().any(|exon| (exon.start..exon.end).contains(&base));
                        kind = kind.min(usize::from(!is_exonic));
                        let columns =
                            [true, t.strand.is_none_or(|it| it == own), t.strand != Some(own)];
                        for (genes, _) in
                            genes.iter_mut().zip(columns).filter(|it| it.1 && is_exonic)
                        {
                            genes.insert(t.gene.0 as usize);
                        }
                    }
                    bases[kind] += 1;
                }
            }
            for (column, genes) in genes.iter().enumerate() {
                let row = match genes.first() {
                    _ if mates.iter().all(Option::is_none) => 0,
                    _ if places > 1 => 1,
                    None => 2,
                    Some(_) if genes.len() > 1 => 3,
                    Some(gene) => 4 + gene,
                };
                rows[row][column] += 1;
            }
        }
        let mut counts = workers.remove(0);
        counts.add(&workers[0]);
        let names = ["N_unmapped", "N_multimapping", "N_noFeature", "N_ambiguous"];
        let names = names.into_iter().chain(annotation.genes.iter().map(String::as_str));
        let expected: String =
            names.zip(rows).map(|(name, [a, b, c])| format!("{name} {a} {b} {c}\n")).collect();
        assert_eq!(text(counts.genes_table()), expected);
        let coverage = counts.coverage.unwrap();
        assert_eq!([coverage.exonic, coverage.intronic, coverage.intergenic], bases);
    }
}

#[test]
fn an_improper_pair_is_ambiguous_and_tells_no_strand() {
    let genes = annotation("chr1|0|500|A|0|+|0|0|0|1|500|0\n").unwrap();
    let (mut counts, cigar) = (RnaCounts::new(Some(&Arc::new(genes)), ALL), cigar("50M"));
    let mate = Some(alignment(0, 100, false, &cigar));
    let mut all = [[mate, mate], [mate, None], [mate, mate]].map(|it| records(&it, 1, 1)).concat();
    all[5].reported = Some(2);
    for mut record in all {
        record.mate.iter_mut().for_each(|mate| mate.proper = false);
        counts.observe(&record);
    }
    let expected = "N_multimapping 1 1 1\nN_noFeature 0 0 1\nN_ambiguous 1 1 1\nA 1 1 0\n";
    assert!(text(counts.genes_table()).ends_with(expected));
    assert_eq!(counts.strands.total(), 1);
}

#[test]
fn a_fragment_counts_once_for_each_of_its_junctions() {
    let genes = annotation("chr2|0|500|T|0|-|0|0|0|3|50,110,70|0,100,430\n").unwrap();
    let mut counts = RnaCounts::new(Some(&Arc::new(genes)), ALL);
    let mut other = counts.clone();
    let cigars = ["30M50N5M", "2S8M50N10M1D39M50N20M", "10M220N10M"].map(cigar);
    let [short, long, odd] =
        [(20, 0), (42, 1), (200, 2)].map(|(at, n)| Some(alignment(1, at, false, &cigars[n])));
    observe(&mut counts, &[short, long], 1, 1);
    observe(&mut counts, &[None, odd], 1, 1);
    observe(&mut other, &[short], 1, 1);
    observe(&mut other, &[short], 1, 2);
    observe(&mut other, &[short], 2, 2);
    counts.add(&other);
    let expected =
        "chr2 51 100 1 1 1 2 1 8\nchr2 151 200 1 1 0 1 0 20\nchr2 211 430 2 0 1 1 0 10\n";
    assert_eq!(text(counts.junctions_table(&INDEX)), expected);
    assert_eq!(counts.spliced, 5);
}

#[test]
fn the_strand_is_told_by_introns_or_else_by_genes() {
    let genes = annotation("chr1|0|500|A|0|-|0|0|0|1|500|0\nchr1|400|600|B|0|+|0|0|0|1|200|0\n");
    let mut counts = RnaCounts::new(Some(&Arc::new(genes.unwrap())), Wanted::default());
    let cigar = cigar("50M");
    let at = |offset, reverse| Some(alignment(0, offset, reverse, &cigar));
    let spliced =
        at(0, false).map(|it| Alignment { transcript_strand: Some(Strand::Forward), ..it });
    for (mates, places, sense, antisense) in [
        ([at(0, false), at(99, true)], 1, 0, 1),
        ([None, at(0, false)], 1, 1, 0),
        ([at(99, true), spliced], 1, 0, 1),
        ([at(420, false), None], 1, 0, 0),
        ([at(900, false), None], 1, 0, 0),
        ([at(0, false), None], 2, 0, 0),
    ] {
        counts.strands = StrandCounts::default();
        observe(&mut counts, &mates, 1, places);
        assert_eq!(counts.strands, StrandCounts { sense, antisense });
    }
    let judge =
        |sense, antisense| StrandCounts { sense, antisense }.strandedness().map(Strandedness::name);
    let verdicts = [judge(99, 0), judge(550, 450), judge(300, 700), judge(800, 200), judge(3, 997)];
    assert_eq!(
        verdicts,
        [None, Some("unstranded"), Some("unclear"), Some("forward"), Some("reverse")]
    );
}

#[test]
fn coverage_runs_from_5_to_3_and_weighs_genes_alike() {
    let genes =
        annotation("chr1|0|1500|A|0|-|0|0|0|2|500,500|0,1000\nchr2|0|2000|B|0|+|0|0|0|1|2000|0\n");
    let mut counts = RnaCounts::new(Some(&Arc::new(genes.unwrap())), ALL);
    assert!(counts.coverage.as_ref().unwrap().along_genes().is_empty());
    let mut other = counts.clone();
    let (half, whole) = (cigar("600M"), cigar("2000M"));
    (0..50).for_each(|_| observe(&mut other, &[Some(alignment(0, 0, false, &half))], 1, 1));
    observe(&mut counts, &[Some(alignment(1, 0, false, &whole))], 1, 1);
    counts.add(&other);
    let along = counts.coverage.unwrap().along_genes();
    assert_eq!(along.len(), 100);
    for (point, depth) in along.into_iter().enumerate() {
        assert!((depth - if point < 50 { 0.5 } else { 1.5 }).abs() < 1e-9, "{point}: {depth}");
    }
}
