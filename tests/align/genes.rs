//! What a run of RNA writes of genes: `--junctions`, `--gene-counts`, `--transcript-bam`, and the
//! strandedness.

use noodles_sam::alignment::io::Write;
use serde_json::json;

use crate::common::{SamRecord, Shell, fastq, random_dna, reverse_complement};
use crate::gzip;

/// A has two transcripts, of which the second skips an exon. B is on the reverse strand.
const GTF: &str = "\
c\tx\texon\t1001\t1300\t.\t+\t.\tgene_id \"A\"; transcript_id \"A1\";
c\tx\texon\t1501\t1600\t.\t+\t.\tgene_id \"A\"; transcript_id \"A1\";
c\tx\texon\t2001\t2400\t.\t+\t.\tgene_id \"A\"; transcript_id \"A1\";
c\tx\texon\t1001\t1300\t.\t+\t.\tgene_id \"A\"; transcript_id \"A2\";
c\tx\texon\t2001\t2400\t.\t+\t.\tgene_id \"A\"; transcript_id \"A2\";
c\tx\texon\t4001\t4400\t.\t-\t.\tgene_id \"B\"; transcript_id \"B1\";
c\tx\texon\t4701\t5000\t.\t-\t.\tgene_id \"B\"; transcript_id \"B1\";
";
const ALIGN: &str = "fmidx-align --rna --annotation genes.gtf.gz ref.idx";

/// A folder with the reference and its genes; the genome; and the transcripts A1, A2 and B1.
fn genes() -> (Shell, String, [String; 3]) {
    let (shell, mut g) = (Shell::new(), random_dna(5, 7000));
    for (at, motif) in
        [(1300, "GT"), (1498, "AG"), (1600, "GT"), (1998, "AG"), (4400, "CT"), (4698, "AC")]
    {
        g.replace_range(at..at + 2, motif);
    }
    g.extend_from_within(6000..6400);
    shell.write("ref.fa", format!(">c\n{g}\n"));
    shell.write("genes.gtf.gz", gzip(GTF.as_bytes()));
    shell.ok("fmidx-build ref.fa");
    let transcripts = [
        [&g[1000..1300], &g[1500..1600], &g[2000..2400]].concat(),
        [&g[1000..1300], &g[2000..2400]].concat(),
        reverse_complement(&[&g[4000..4400], &g[4700..5000]].concat()),
    ];
    (shell, g, transcripts)
}

/// As dUTP makes them: mate 1 is the reverse complement of the fragment's end.
fn write_pairs(shell: &Shell, fragments: &[&str]) {
    let named = || fragments.iter().enumerate().map(|(i, bases)| (format!("p{i}"), bases));
    let firsts = named().map(|(name, bases)| fastq(&name, &reverse_complement(bases)[..80]));
    shell.write("r1.fq", String::from_iter(firsts));
    shell
        .write("r2.fq", String::from_iter(named().map(|(name, bases)| fastq(&name, &bases[..80]))));
}

fn records_of_bam(shell: &Shell, name: &str) -> Vec<SamRecord> {
    let bytes = shell.read(name);
    let mut reader = noodles_bam::io::Reader::new(&bytes[..]);
    let (header, mut writer) =
        (reader.read_header().unwrap(), noodles_sam::io::Writer::new(Vec::new()));
    writer.write_header(&header).unwrap();
    reader
        .records()
        .for_each(|record| writer.write_alignment_record(&header, &record.unwrap()).unwrap());
    shell.write("text.sam", writer.into_inner());
    shell.ok("cat text.sam").records()
}

#[test]
fn junctions_and_genes_are_counted_on_any_threads_and_from_chunks() {
    let (shell, g, [a1, a2, b1]) = genes();
    let foreign = random_dna(6, 200);
    let kinds = [
        &a1[260..440],
        &a2[270..500],
        &a2[240..350],
        &b1[250..450],
        &g[3000..3200],
        &g[6100..6300],
        &foreign,
    ];
    write_pairs(&shell, &kinds.repeat(700));
    shell.ok(&format!(
        "{ALIGN} r1.fq r2.fq -u 1000 -o 1.bam; {ALIGN} r1.fq r2.fq -s 1000 --xeq -o 2.bam"
    ));
    for input in ["r1.fq r2.fq -t 1", "r1.fq r2.fq -t 3", "--gather --sort 1.bam,2.bam -t 2"] {
        let flags = "-o x.bam --junctions j.tab --gene-counts g.tab --summary s.json";
        let ran = shell.ok(&format!("{ALIGN} {input} {flags}"));
        let junctions = "c 1301 1500 1 1 1 700 0 40\nc 1301 2000 1 1 1 1400 0 30\n\
                         c 1601 2000 1 1 1 700 0 40\nc 4401 4700 2 2 1 700 0 30\n";
        assert_eq!(shell.read_text("j.tab"), junctions.replace(' ', "\t"));
        let counts = "N_unmapped 700 700 700\nN_multimapping 700 700 700\nN_noFeature 700 3500 700\n\
                      N_ambiguous 0 0 0\nA 2100 0 2100\nB 700 0 700\n";
        assert_eq!(shell.read_text("g.tab"), counts.replace(' ', "\t"));
        for words in ["Strandedness: reverse", "column 4 of g.tab"] {
            assert!(ran.stderr.contains(words), "{}", ran.stderr);
        }
        let summary: serde_json::Value = serde_json::from_slice(&shell.read("s.json")).unwrap();
        let expected = json!({
            "spliced": 4200, "sense_fragments": 0, "antisense_fragments": 2800,
            "strandedness": "reverse", "gene_counts_column": 4,
        });
        assert_eq!(summary["rna"], expected);
    }
    shell.ok(&format!("{ALIGN} r1.fq r2.fq -o x.bam --min-mapq 10 --gene-counts g.tab"));
    assert!(
        shell.read_text("g.tab").starts_with("N_unmapped\t1400\t1400\t1400\nN_multimapping\t0\t")
    );
    let blind = shell.ok("fmidx-align --rna ref.idx r2.fq --known-junctions j.tab -o x.bam");
    assert!(blind.stderr.contains("2800  57.14%    across an intron"), "{}", blind.stderr);
    assert!(
        blind.stderr.contains("Strandedness: forward; read 1 is sense in 100.0%"),
        "{}",
        blind.stderr
    );
}

#[test]
fn records_on_transcripts_have_the_bases_of_the_transcripts() {
    let (shell, g, [a1, a2, b1]) = genes();
    let gapped = [&b1[100..125], &b1[127..400]].concat();
    write_pairs(&shell, &[&a1[260..440], &g[1400..1600], &a1[10..210], &gapped]);
    shell.ok(&format!(
        "{ALIGN} r1.fq r2.fq --sort -o x.bam --un-pairs u%.fq --transcript-bam t.bam"
    ));
    let fasta = shell.ok("fmidx-inspect transcripts ref.idx genes.gtf.gz").text().replace('\n', "");
    assert_eq!(fasta, format!(">A1 A{a1}>A2 A{a2}>B1 B{b1}"));

    let records = records_of_bam(&shell, "t.bam");
    let brief = |r: &SamRecord| {
        let transcript =
            [&a1, &a2, &b1][["A1", "A2", "B1"].iter().position(|it| *it == r.contig).unwrap()];
        assert_eq!(r.bases, transcript[r.position - 1..][..r.bases.len()]);
        assert_eq!(r.cigar, format!("{}M", r.bases.len()));
        format!(
            "{} {} {} {} {}",
            r.name,
            r.flags,
            r.contig,
            r.position + r.bases.len() - 1,
            r.tags.join(" ")
        )
    };
    let expected = [
        "p0 83 A1 440 NH:i:1 HI:i:1",
        "p0 163 A1 340 NH:i:1 HI:i:1",
        "p2 83 A2 210 NH:i:2 HI:i:1",
        "p2 163 A2 90 NH:i:2 HI:i:1",
        "p2 339 A1 210 NH:i:2 HI:i:2",
        "p2 419 A1 90 NH:i:2 HI:i:2",
        "p3 83 B1 400 NH:i:1 HI:i:1",
        "p3 163 B1 182 NH:i:1 HI:i:1",
    ];
    assert_eq!(Vec::from_iter(records.iter().map(brief)), expected);
    assert_eq!((records[0].mate_position, records[0].tlen, records[1].tlen), (261, -180, 180));

    shell.ok(&format!("{ALIGN} r2.fq -o x.bam --transcript-bam t.bam"));
    assert_eq!(
        Vec::from_iter(records_of_bam(&shell, "t.bam").iter().map(|r| r.flags)),
        [0, 0, 256, 0]
    );
    shell.ok(&format!(": > none.fq; {ALIGN} none.fq -o x.bam --transcript-bam t.bam"));
    assert!(records_of_bam(&shell, "t.bam").is_empty());
}

#[test]
fn what_cannot_be_written_is_refused_and_leaves_no_file() {
    let (shell, _, [a1, ..]) = genes();
    write_pairs(&shell, &[&a1[..200]]);
    shell.write("other.gtf", GTF.replace("c\t", "chrc\t"));
    let before = shell.files();
    for (flags, status, words) in [
        ("--junctions j", 2, "--junctions is for RNA-seq reads: add --rna"),
        ("--rna --gene-counts g", 2, "--gene-counts needs the genes"),
        ("--rna --transcript-bam t", 2, "--transcript-bam needs the genes"),
        ("--gather --sort --transcript-bam t", 2, "--gather cannot write --transcript-bam"),
        ("--rna --annotation other.gtf --gene-counts g", 1, "no contig 'chrc'; it has 'c'"),
        ("--rna --annotation other.gtf --gene-counts other.gtf", 1, "also an input"),
        ("--rna --annotation genes.gtf.gz --transcript-bam x.bam", 1, "two outputs"),
    ] {
        shell.fails(&format!("fmidx-align ref.idx r1.fq -o x.bam {flags}"), status, &[words]);
    }
    assert_eq!(shell.files(), before);
}
