//! Command lines as the users of other aligners type them.

use crate::common::fastq;
use crate::{Sample, substituted};

#[test]
fn the_index_beside_a_fasta_is_used_only_if_it_is_of_that_file() {
    let sample = Sample::new();
    let (genome, expected) = (&sample.genome, sample.ok("fmidx-align ref.idx r1.fq").sam());
    // Its form does not matter.
    sample.write("ref.fa", format!(">chr\r\n{}\r\n>empty\r\n", genome.to_lowercase()));
    let ran = sample.ok("fmidx-align ref.fa r1.fq");
    assert!(
        ran.stderr.starts_with("Using ref.idx, the index of ref.fa\n") && ran.sam() == expected
    );

    for changed in [
        format!(">chr\n{}\n", substituted(genome, &[450])),
        format!(">renamed\n{genome}\n"),
        format!(">chr\n{genome}\n>phix\nGATTACA\n"),
        format!(">chr\n{}\n", &genome[..4000]),
    ] {
        sample.write("ref.fa", changed);
        let ran = sample.ok("touch -t 202001010000 ref.fa; fmidx-align ref.fa r1.fq");
        assert!(ran.stderr.starts_with("Not using ref.idx"), "{}", ran.stderr);
        assert_eq!(ran.sam(), sample.ok("fmidx-align - r1.fq < ref.fa").sam());
    }

    sample.ok("echo '>phix\nGATTACA' > phix.fa; fmidx-build ref.fa phix.fa");
    assert!(sample.ok("fmidx-align ref.fa r1.fq").stderr.starts_with("Not using ref.idx"));
    let ran = sample.ok("fmidx-build ref.fa -o ref.fa.idx; fmidx-align ref.fa r1.fq");
    assert!(ran.stderr.contains("Using ref.fa.idx"));
}

#[test]
fn bwas_flags_for_hi_c_write_no_stray_file() {
    let sample = Sample::new();
    let before = sample.files();
    for flags in ["-SP", "-SP5M", "-5SP", "-S -P", "-MSP", "-SP5Mt2"] {
        let ours = if flags.contains('5') { "--hic" } else { "--no-pairing" };
        sample.fails(&format!("fmidx-align {flags} ref.idx r1.fq r2.fq"), 2, &[ours]);
    }
    assert_eq!(sample.files(), before);
}

#[test]
fn two_outputs_never_share_a_stream() {
    let sample = Sample::new();
    sample.ok("mkfifo pipe");
    for flags in [
        "--un /dev/stdout | cat",
        "--summary /dev/fd/1 | cat",
        "-o /dev/null --un /dev/stdout --al - | cat",
        "--al /dev/fd/3 3>&1 | cat",
        "-o pipe --un pipe",
    ] {
        let ran = sample.fails(&format!("fmidx-align ref.idx r1.fq {flags}"), 1, &["two outputs"]);
        assert!(ran.stdout.is_empty());
    }
    let ran = sample.ok("fmidx-align ref.idx r1.fq -o /dev/null --un /dev/null --al /dev/stdout");
    assert_eq!(ran.stdout, sample.read("r1.fq"));
}

#[test]
fn odd_contig_names_are_kept_with_one_warning() {
    let sample = Sample::new();
    let (first, second) = (&sample.genome[..1000], &sample.genome[1000..2000]);
    sample.write("odd.fa", format!(">chr1:1-9(+)\n{first}\n>a,b[2]\n{second}\n"));
    sample.write("r.fq", fastq("r", &second[500..600]));
    let lines = ["fmidx-align odd.fa r.fq", "fmidx-build odd.fa", "fmidx-align odd.idx r.fq"];
    let [in_memory, built, aligned] = lines.map(|line| sample.ok(line));
    for ran in [&in_memory, &built, &aligned] {
        assert_eq!(ran.stderr.matches("warning").count(), 1, "{}", ran.stderr);
    }
    assert!(
        aligned.text().contains("@SQ\tSN:chr1:1-9(+)\t")
            && aligned.text().contains("\ta,b[2]\t501\t")
    );
    let bam = sample.ok("fmidx-align odd.idx r.fq -o x.bam; gzip -dc x.bam").stdout;
    assert!(bam.windows(11).any(|bytes| bytes == b"\x07\0\0\0a,b[2]\0"));
}
