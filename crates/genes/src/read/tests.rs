use fmidx_index::internal::ContigId;
use fmidx_record::{Intron, Strand};

use super::read_junctions;
use crate::testing::{INDEX, WARNINGS, annotation, with_file};

/// Each transcript as `gene transcript contig strand exons`.
fn listed(text: &str) -> Vec<String> {
    let annotation = annotation(text).unwrap();
    let line = |t: &crate::Transcript| {
        let exons: Vec<_> = t.exons.iter().map(|e| format!("{}-{}", e.start, e.end)).collect();
        let strand =
            t.strand.map_or('.', |strand| if strand == Strand::Forward { '+' } else { '-' });
        let gene = &annotation.genes[t.gene.0 as usize];
        format!("{gene} {} {} {strand} {}", t.name, t.contig.0, exons.join(","))
    };
    annotation.transcripts.iter().map(line).collect()
}

const GTF: &str = r#"#!genome-build test
chr1|a|gene|101|900|.|-|.|gene_id "G"; transcript_id ""; note "a; b";
chr1|a|CDS|811|850|.|-|0|gene_id "G"; transcript_id "T1";
chr1|a|exon|801|900|.|-|.|gene_id "G"; transcript_id "T1";
chr1|a|exon|101|200|.|-|.|ref_gene_id "X"; transcript_id "T2"; gene_id "G";
chr1|a|exon|101|200|.|-|.|gene_id "G"; transcript_id "T1";
chr1|a|CDS|151|200|.|-|0|gene_id "G"; transcript_id "T1";
"#;
const EXPECTED: [&str; 2] = ["G T1 0 - 100-200,800-900", "G T2 0 - 100-200"];

#[test]
fn gtf_is_read_as_users_save_it() {
    let quoted = |separator: &str| {
        let cell = |cell: &str| format!("\"{}\"", cell.replace('"', "\"\""));
        let line =
            |line: &str| line.split('|').map(cell).collect::<Vec<_>>().join(separator) + "\n";
        GTF.lines().map(line).collect::<String>()
    };
    let titled = format!("My genes\n\nseqname|source|feature|start|end\n{GTF}");
    for text in [
        GTF.to_owned(),
        GTF.replace('\n', "\r\n"),
        GTF.replace('\n', "\r"),
        GTF.replace('|', "   "),
        GTF.replace('"', ""),
        GTF.replace(";\n", "\n"),
        format!("\u{feff}{}", GTF.trim_end()),
        titled.repeat(2),
        quoted("|"),
        quoted(","),
        quoted(";"),
    ] {
        assert_eq!(listed(&text), EXPECTED, "{text}");
    }
    let intron =
        Intron { contig: ContigId(0), start: 200, end: 800, strand: Some(Strand::Reverse) };
    assert_eq!(annotation(&GTF.replace("T2", "T1")).unwrap().introns(), [intron]);
}

#[test]
fn gff3_gives_the_names_that_the_same_source_has_in_gtf() {
    let gff3 = |gene: &str, rna: &str, more: &str| {
        format!(
            "##gff-version 3
chr1|a|exon|801|900|.|-|.|Parent={rna}T1
chr1|a|mRNA|101|900|.|-|.|ID={rna}T1;Parent={gene}G{more}
chr1|a|lnc_RNA|101|200|.|-|.|Parent={gene}G;ID={rna}T2{more}
chr1|a|exon|101|200|.|-|.|ID=e;Parent={rna}T1,{rna}T2;Note=a b
chr1|a|CDS|151|200|.|-|0|Parent={rna}T1,T1-Protein
###
chr1|a|gene|101|900|.|-|.|ID={gene}G{more}
##FASTA
>chr1
ACGT
"
        )
    };
    assert_eq!(listed(&gff3("", "", "")), EXPECTED);
    assert_eq!(listed(&gff3("gene:", "transcript:", ";version=1")), EXPECTED);
    assert_eq!(listed(&gff3("gene-", "rna-", ";gbkey=Gene")), EXPECTED);
    assert_eq!(listed(&gff3("gene-", "", ""))[1], "gene-G T2 0 - 100-200");
}

#[test]
fn refseq_has_bare_cds_and_pseudogenes_and_nested_rnas() {
    let text = "chrM|R|region|1|20000|.|+|.|ID=chrM:1..20000;Is_circular=true
chrM|R|gene|19901|20100|.|+|.|ID=gene-dnaA;gbkey=Gene
chrM|R|CDS|19901|20100|.|+|0|ID=cds-1;Parent=gene-dnaA
chr1|R|pseudogene|1|50|.|+|.|ID=gene-P;gbkey=Gene
chr1|R|exon|1|50|.|+|.|ID=id-P;Parent=gene-P
chr1|R|gene|101|170|.|+|.|ID=gene-MIR;gbkey=Gene
chr1|R|primary_transcript|101|170|.|+|.|ID=rna-NR_1;Parent=gene-MIR;gbkey=precursor_RNA
chr1|R|miRNA|101|122|.|+|.|ID=rna-MIR;Parent=rna-NR_1;gbkey=ncRNA
chr1|R|exon|101|122|.|+|.|Parent=rna-MIR
chr1|R|CDS|101|121|.|+|0|Parent=gene-MIR
chr1|R|mRNA|301|400|.|+|.|ID=loop;Parent=loop
chr1|R|exon|301|400|.|+|.|Parent=loop
";
    let expected = [
        "dnaA dnaA 2 + 19900-20000",
        "P P 0 + 0-50",
        "MIR MIR 0 + 100-122",
        "loop loop 0 + 300-400",
    ];
    assert_eq!(listed(text), expected);
}

#[test]
fn a_name_that_is_used_twice_makes_two_transcripts() {
    let text = r#"chr1|u|exon|1|50|.|+|.|gene_id "PIP1;2"; transcript_id "T 1";
chr2|u|exon|101|150|.|+|.|gene_id "PIP1;2"; transcript_id "T 1";
chr2|u|exon|151|160|.|+|.|gene_id "PIP1;2"; transcript_id "T 1";
chr2|u|exon|301|350|.|.|.|gene_id "GFP";
"#;
    assert_eq!(
        listed(text),
        ["PIP1;2 T_1 0 + 0-50", "PIP1;2 T_1_2 1 + 100-160", "GFP GFP 1 . 300-350"]
    );
}

#[test]
fn transcripts_of_bed12_are_one_gene_if_their_exons_share_an_end() {
    let text = "track name=genes
chr1|100|900|A|0|+|100|900|0|2|100,100,|0,700,
chr1|850|990|B|0|+|850|990|0,0,0|1|140|0
chr1|800|990|C|0|-|800|990|0|1|190|0|more
chr1|150|600|D|0|+|150|600|0|2|50,100|0,350
chr1|5000|5100|A|0|+|0|0|0|1|100|0
";
    let expected = [
        "A A 0 + 100-200,800-900",
        "B B 0 + 850-990",
        "C C 0 - 800-990",
        "A D 0 + 150-200,500-600",
        "A A_2 0 + 5000-5100",
    ];
    assert_eq!(listed(&text.replace('|', ";")), expected);
    assert_eq!(listed(&text.replace('|', "\",\"").replace('\n', "\"\n\"")), expected);
    assert_eq!(listed(text), expected);
}

#[test]
fn a_bad_line_is_named_with_its_cause() {
    let bed = "chr1|100|900|A|0|+|100|900|0|2|100,100,|0,700,\n";
    for (text, cause) in [
        (GTF.replace("|801|", "|8o1|"), "line 4: the start, '8o1', is not a whole number"),
        (GTF.replace("|801|", "|901|"), "line 4: the start, 901, is after the end, 900"),
        (GTF.replace("|801|", "|0|"), "line 4: the start is 0"),
        (
            GTF.replace("|801|900", "|801|20001"),
            "line 4: the exon ends at 20001, but chr1 has only 20000",
        ),
        (GTF.replace("|-|0", "|minus|0"), "line 3: the strand, 'minus', is not"),
        (GTF.replace("_id", ""), "line 3: the CDS belongs to nothing"),
        (GTF.replace("gene|101", "gene|x"), "line 2: the start, 'x', is not"),
        (
            bed.replace("|100|900|A", "|x|900|A").replace("0,700,", "0,700,1,2"),
            "line 1: the start, 'x', is not",
        ),
        ("chr1 is long\n".into(), "line 1: 'chr1 is long' is not a line of GTF, GFF3 or BED12"),
        (format!("{GTF}chr1|a|ex"), "line 8: 'chr1\\ta\\tex' has too few columns"),
        (format!("{GTF}chr1|a|exon|1|2"), "line 8: there are too few columns"),
        (GTF.replace("chr1", "1"), "the index has no contig '1'; it has 'chr1'"),
        (GTF.replace("chr1", "NC_1.1"), "no contig 'NC_1.1'; it has 'chr1', 'chr2', 'chrM'"),
        ("chr1|100|900|A|0|+\n".into(), "line 1: there are too few columns to give the exons"),
        (bed.replace("|2|", "|3|"), "line 1: the blocks' sizes, '100,100,', are not as many"),
        (
            bed.replace("0,700", "100,800"),
            "line 1: a block ends at 1000, after the transcript's end",
        ),
        (">chr1\nACGT\n".into(), "there are no exons"),
        (String::new(), "there are no exons"),
    ] {
        let error = annotation(&text).unwrap_err();
        assert!(error.contains(cause), "{error}");
    }
}

#[test]
fn contigs_that_the_index_lacks_are_left_out_unless_most_are_misnamed() {
    let exon = |contig: &str| format!("{contig}|a|exon|1|50|.|+|.|gene_id \"{contig}\";\n");
    assert_eq!(listed(&(exon("chr9").repeat(99) + &exon("chr1"))), ["chr1 chr1 0 + 0-50"]);
    assert_eq!(listed(&(exon("chr9") + &exon("MT") + GTF)), EXPECTED);
    let warnings = WARNINGS.take();
    assert!(warnings[0].ends_with(
        "1 contig, with 99.0 % of the exons, are left out: the index has no contig 'chr9'"
    ));
    assert!(warnings[1].contains("no contig 'MT'; it has 'chrM'"), "{warnings:?}");
    let error = annotation(&(exon("chrM") + &exon("1") + &exon("2"))).unwrap_err();
    assert!(error.contains("no contig '1'; it has 'chr1'"), "{error}");
}

#[test]
fn another_build_is_told_by_the_motifs() {
    let gene = |exons: usize, shift: usize| {
        let exon = |n| {
            let (start, end) = (100 * n + 1 + shift, 100 * n + 50 + shift);
            format!("chr2|a|exon|{start}|{end}|.|+|.|gene_id \"G\";\n")
        };
        annotation(&(0..exons).map(exon).collect::<String>())
    };
    assert_eq!(gene(150, 0).unwrap().introns().len(), 149);
    assert!(WARNINGS.take().is_empty());
    assert!(gene(150, 1).unwrap_err().contains("only 0 of the 149 introns"));
    assert!(gene(20, 1).is_ok() && WARNINGS.take()[0].contains("another build"));
}

#[test]
fn junctions_are_read_from_joined_files() {
    let read = |text| with_file(text, |path| read_junctions(path, &INDEX));
    let intron =
        |contig, start, end, strand| Intron { contig: ContigId(contig), start, end, strand };
    let expected = [
        intron(0, 10, 90, None),
        intron(0, 20, 90, Some(Strand::Reverse)),
        intron(1, 50, 100, Some(Strand::Forward)),
    ];
    let text = "chr|start|end\nchr2|51|100|1|1|0|3|0|40\nchr1|11|90\nchr1 21 90 -\nchr2|51|100|+\n";
    assert_eq!(read(text).unwrap(), expected);
    assert_eq!(read("").unwrap(), []);
    for (text, cause) in [
        ("2|51|100|1\n", "line 1: the index has no contig '2'; it has 'chr2'"),
        ("chr2|51|20001|1\n", "the intron ends at 20001"),
        ("chr2|0|100|1\n", "no room for an exon"),
        ("chr2|51|100|JUNC1\n", "the strand, 'JUNC1'"),
        ("chr2|x|100|1\n", "the start, 'x'"),
        (">chr1\nACGT\n", "there are no junctions"),
    ] {
        let error = read(text).unwrap_err();
        assert!(error.contains(cause), "{error}");
    }
}
