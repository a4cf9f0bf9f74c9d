//! The warnings that end a run which is probably not what its user meant.

use crate::common::{Shell, fastq, random_dna, reverse_complement};

const FRAGMENTS: usize = 600;
const GENES: usize = 20;

/// Each gene is 2,000 bases: four exons of 100, each followed by an intron with `GT…AG`.
fn genome() -> String {
    let exon_and_intron = |seed| format!("{}GT{}AG", random_dna(seed, 100), random_dna(!seed, 396));
    (0..4 * GENES as u64).map(exon_and_intron).collect()
}

/// What is said of pairs from these fragments, whose names begin with `instrument`.
fn said(fragment: impl Fn(usize) -> String, len: usize, instrument: &str, flags: &str) -> String {
    let shell = Shell::new();
    shell.write("ref.fa", format!(">chr\n{}\n", genome()));
    for (file, turn) in [("r1.fq", 0), ("r2.fq", 1)] {
        let read = |i: usize| {
            let bases = if i % 2 == turn { fragment(i) } else { reverse_complement(&fragment(i)) };
            fastq(&format!("{instrument}:1:FC:1:1101:{i}:{}", 1000 * i), &bases[..len])
        };
        shell.write(file, (0..FRAGMENTS).map(read).collect::<String>());
    }
    shell.ok(&format!("fmidx-align --quiet ref.fa r1.fq r2.fq -o x.bam {flags}")).stderr
}

#[test]
fn spliced_reads_need_rna_whether_they_are_split_or_only_clipped() {
    let genome = genome();
    let exons: String = (0..4 * GENES).map(|exon| &genome[500 * exon..][..100]).collect();
    let fragment = |i: usize| exons[400 * (i % GENES) + 6 * (i / GENES)..][..200].to_owned();
    for len in [100, 50] {
        assert!(said(fragment, len, "M00123", "").contains("add --rna"), "{len}");
    }
    assert_eq!(said(fragment, 100, "M00123", "--rna"), "");
}

#[test]
fn chimeras_are_not_taken_for_introns() {
    let genome = genome();
    let piece = |at: usize, is_turned: bool| match &genome[at % 39_000..][..60] {
        bases if is_turned => reverse_complement(bases),
        bases => bases.to_owned(),
    };
    let fragment = |i: usize| piece(61 * i, i % 4 < 2) + &piece(7919 * i, i % 8 < 4);
    assert_eq!(said(fragment, 100, "M00123", ""), "");
}

#[test]
fn a_wrong_reference_is_suspected_except_in_host_removal() {
    let foreign = |i: usize| random_dna(1000 + i as u64, 300);
    assert!(said(foreign, 100, "M00123", "").contains("right reference"));
    assert_eq!(said(foreign, 100, "M00123", "--un-pairs clean_%.fq"), "");
}

#[test]
fn amplicons_have_no_duplicates_without_umis() {
    let genome = genome();
    let amplicon = |i: usize| genome[250 * (i % 20)..][..300].to_owned();
    assert!(said(amplicon, 100, "M00123", "--mark-duplicates").contains("amplicons"));
    assert_eq!(said(amplicon, 100, "M00123", "--sort"), "");
    assert_eq!(said(amplicon, 100, "M00123", "--mark-duplicates --read-structure 4M+T,+T"), "");
}

#[test]
fn a_patterned_flow_cell_needs_a_greater_optical_distance() {
    let genome = genome();
    let ordinary = |i: usize| genome[61 * i..][..300].to_owned();
    assert!(said(ordinary, 100, "A00123", "--mark-duplicates").contains("--optical-distance 2500"));
    assert_eq!(said(ordinary, 100, "A00123", "--mark-duplicates --optical-distance 2500"), "");
    assert_eq!(said(ordinary, 100, "M00123", "--mark-duplicates"), "");
}
