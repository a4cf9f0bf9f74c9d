//! What SAM, BAM and CRAM bring in and carry out besides the alignments.

use crate::common::{Shell, fastq, random_dna};
use crate::{Sample, bgzf, drain, gzip};

#[test]
fn an_unaligned_file_keeps_its_failed_reads_flagged_and_its_history() {
    let sample = Sample::new();
    let line = |name: &str, flags: u16, start: usize| {
        let bases = &sample.genome[start..][..100];
        format!("{name}\t{flags}\t*\t0\t0\t*\t*\t0\t0\t{bases}\t{}\n", "I".repeat(100))
    };
    let history = "@PG\tID:call\tVN:2\n@PG\tID:trim\tPP:call\n";
    let records = [("a", 77, 500), ("a", 141 + 0x200, 700), ("b", 4 + 0x200, 900), ("c", 4, 1100)];
    let records: String = records.map(|(name, flags, start)| line(name, flags, start)).concat();
    sample.write("u.sam", format!("{history}@CO\tflowcell\t7\n{records}"));
    sample.ok("fmidx-align ref.idx u.sam -o x.bam; fmidx-align ref.idx u.sam -o x.cram");

    for (input, times) in [
        ("u.sam", 1),
        ("u.sam --rg-id 1", 1),
        ("x.bam", 1),
        ("x.cram", 1),
        ("u.sam,u.sam", 2),
        ("r1.fq,u.sam --read-group '@RG\\tID:1' --read-group '@RG\\tID:2'", 1),
    ] {
        let ran = sample.ok(&format!("fmidx-align ref.idx {input}"));
        let failed = ran.records().into_iter().filter(|record| record.flags & 0x200 != 0);
        let failed: Vec<_> = failed.map(|record| (record.name, record.flags & 0xc0)).collect();
        let expected = vec![[("a".to_owned(), 0x80), ("b".to_owned(), 0)]; times];
        assert_eq!(failed, expected.concat(), "{input}");
        let text = ran.text();
        assert!(text.contains(&format!("{history}@PG\tID:fmidx\tPP:trim\tPN:fmidx\t")), "{text}");
        assert_eq!(text.contains("@PG\tID:fmidx.1\tPP:fmidx\t"), input.starts_with('x'));
        assert_eq!(text.matches("\n@CO\tflowcell\t7\n").count(), 1);
    }
    let gathered = sample.ok("fmidx-align ref.idx x.bam --gather --sort");
    assert!(gathered.text().contains(&format!("{history}@PG\tID:fmidx\tPP:trim\t")));
    assert!(gathered.text().contains("--gather --sort\n@CO\tflowcell"));
}

#[test]
fn sam_under_another_formats_name_is_written_with_a_warning() {
    let sample = Sample::new();
    let warning = sample.ok("fmidx-align --quiet ref.idx r1.fq -o x.vcf").stderr;
    assert!(warning.contains("x.vcf will hold SAM"), "{warning}");
    assert!(sample.read_text("x.vcf").starts_with("@HD"));
    assert_eq!(sample.ok("fmidx-align --quiet ref.idx r1.fq -o x.sam").stderr, "");
}

/// The `UR` that CRAM gets with this index, within the shell's folder, and the warnings.
fn named_reference(shell: &Shell, index: &str) -> (Option<String>, String) {
    let align = format!("fmidx-align --quiet {index} r1.fq -o x.cram");
    let warnings = shell.ok(&align).stderr;
    // The header is the first block in gzip.
    let cram = shell.read("x.cram");
    let start = cram.windows(3).position(|bytes| bytes == b"\x1f\x8b\x08").unwrap();
    let text = drain(flate2::read::GzDecoder::new(&cram[start..]));
    let text = String::from_utf8_lossy(&text);
    let folder = shell.path("").canonicalize().unwrap();
    let path = text.split_once(&format!("\tUR:{}/", folder.display()));
    (path.map(|(_, rest)| rest.lines().next().unwrap().to_owned()), warnings)
}

#[test]
fn cram_names_a_fasta_file_only_if_it_is_that_of_the_index() {
    let sample = Sample::new();
    let named = |path: &str| (Some(path.to_owned()), String::new());
    assert_eq!(named_reference(&sample, "ref.idx"), named("ref.fa"));
    assert_eq!(named_reference(&sample, "ref.fa"), named("ref.fa"));
    assert!(!sample.ok("fmidx-align ref.idx r1.fq").text().contains("UR:"));
    if cfg!(target_os = "linux") {
        sample.ok("mkdir far; fmidx-build ref.fa -o far/other.idx");
        assert_eq!(named_reference(&sample, "far/other.idx"), named("ref.fa"));
    }
    sample.ok("mkdir moved; cp ref.idx moved/; mv ref.fa moved/ref.fna");
    assert_eq!(named_reference(&sample, "moved/ref.idx"), named("moved/ref.fna"));

    // A file of the same name, contig and length has taken its place.
    sample.write("ref.fa", format!(">chr a test\n{}\n", random_dna(9, sample.genome.len())));
    let (path, warning) = named_reference(&sample, "ref.idx");
    assert!(path.is_none() && warning.contains("samtools view -T"), "{warning}");

    sample.write("ref.fa.gz", gzip(&sample.read("moved/ref.fna")));
    let (path, warning) = named_reference(&sample, "ref.idx");
    assert!(path.unwrap() == "ref.fa.gz" && warning.contains("bgzip"), "{warning}");
    sample.write("ref.fa.bgz", bgzf(&sample.read("moved/ref.fna")));
    assert_eq!(named_reference(&sample, "ref.idx"), named("ref.fa.bgz"));
}

#[test]
fn cram_with_an_empty_read_is_read_back() {
    let sample = Sample::new();
    sample.write("e1.fq", fastq("a", &sample.genome[500..600]));
    sample.write("e2.fq", fastq("a", ""));
    for reads in ["e1.fq e2.fq", "e2.fq"] {
        let direct = sample.ok(&format!("fmidx-align ref.idx {reads}"));
        sample.ok(&format!("fmidx-align ref.idx {reads} -o x.cram"));
        assert_eq!(sample.ok("fmidx-align ref.idx x.cram").sam(), direct.sam());
    }
}
