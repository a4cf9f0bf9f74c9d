//! What goes wrong is said, with the file, the record and the cause, and leaves no output behind.

use crate::common::fastq;
use crate::{CODECS, Sample, bgzf, gzip};

#[test]
fn compressed_files_that_are_cut_or_damaged() {
    let sample = Sample::new();
    for (_, compress) in CODECS {
        let packed = compress(&sample.read("r1.fq"));
        let twice = packed.repeat(2);
        for len in [1, 2, 9, 30, packed.len() / 2, packed.len() - 1, packed.len() + 1] {
            sample.write("cut", &twice[..len]);
            sample.fails("fmidx-align ref.idx cut", 1, &["cut: ", "truncated"]);
        }
        for place in [packed.len() / 2, packed.len()] {
            let mut damaged = twice.clone();
            damaged[place] ^= 0x10;
            sample.write("bad", damaged);
            sample.fails("fmidx-align ref.idx bad", 1, &["bad: ", "download the file again"]);
        }
    }
    sample.fails("touch 0.gz; fmidx-align ref.idx 0.gz", 1, &["0.gz: ", "truncated"]);
    sample.write("mixed", [gzip(&sample.read("r1.fq")), sample.read("r2.fq")].concat());
    sample.fails("fmidx-align ref.idx mixed", 1, &["mixed: ", "uncompressed records follow"]);
    sample.write("ref.gz", &gzip(&sample.read("ref.fa"))[..900]);
    sample.fails("fmidx-align ref.gz r1.fq", 1, &["ref.gz: ", "truncated"]);
}

#[test]
fn malformed_records() {
    let sample = Sample::new();
    let (long_name, long_read) = (fastq(&"n".repeat(255), "A"), fastq("x", &"A".repeat(1_000_001)));
    for (record, line, cause) in [
        ("@x\nACGT\n+\nIII\n@next\nA\n+\nI\n", 84, "4 bases, but 3 qualities"),
        ("@x\nACGT\n+\nIIIII\n", 84, "4 bases, but 5 qualities"),
        ("@x\nACGT\n+\nI II\n", 84, "' ' is not a base quality"),
        ("@x\nACGT\n+y\nIIII\n", 83, "the '+' line names 'y'"),
        ("@x\nACGT\n+\nII", 84, "truncated"),
        ("@x\nACGT\n@y\n", 83, "a record is incomplete"),
        ("ACGT\n+\nIIII\n", 81, "must start with '@'"),
        ("@x\nMKLV\n+\nIIII\n", 82, "protein"),
        ("@x\nT0123\n+\nIIII\n", 82, "colour-space"),
        (&long_name, 81, "limit of 254"),
        (&long_read, 82, "limit of 1000000 bases"),
    ] {
        sample.write("bad.fq", sample.read_text("r1.fq") + record);
        let place = format!("bad.fq: record 21 (line {line}): ");
        sample.fails("fmidx-align ref.idx bad.fq", 1, &[&place, cause]);
    }
    for start in ["@", "@x\\n", ">x\\n"] {
        let line = format!("fmidx-align ref.idx <(printf '{start}'; tr '\\0' A < /dev/zero)");
        sample.fails(&line, 1, &["record 1", "longer than"]);
    }
}

#[test]
fn files_of_the_wrong_kind() {
    let sample = Sample::new();
    sample.write("page", "\n<!DOCTYPE html>\n<title>404</title>\n");
    sample.write("protein.fa", ">p\nMKLV\n");
    sample.ok("fmidx-align ref.idx r1.fq -o x.bam && fmidx-align ref.idx r1.fq -o x.sam");
    sample.ok("touch bt.1.bt2 old.1.ebwt bw.bwt bw.pac bw.ann bw.amb bw.sa");
    for (files, words) in [
        ("ref.idx page", ["page: ", "HTML"]),
        ("page r1.fq", ["page: ", "HTML"]),
        ("x.bam r1.fq", ["x.bam: ", "this is BAM"]),
        ("ref.idx r1.fq x.sam", ["x.sam: ", "this is SAM"]),
        ("protein.fa r1.fq", ["protein.fa: record 1 (line 2)", "protein,"]),
        ("r1.fq ref.idx", ["r1.fq: ", "swapped"]),
        ("ref.fa ref.idx", ["ref.idx: ", "swapped"]),
        ("bt r1.fq", ["Bowtie 2", "fmidx-build"]),
        ("bt.1.bt2 r1.fq", ["Bowtie 2", "fmidx-build"]),
        ("-x old -U r1.fq", ["Bowtie", "fmidx-build"]),
        ("bw r1.fq", ["BWA", "fmidx-build"]),
        ("ref.idx missing.fq", ["missing.fq: ", "cannot open"]),
        ("ref.idx r1.fq out.sam", ["out.sam: ", "use -o"]),
    ] {
        assert!(sample.fails(&format!("fmidx-align {files}"), 1, &words).stdout.is_empty());
    }
}

#[test]
fn mates_that_do_not_pair_up() {
    let sample = Sample::new();
    sample.ok("head -n 76 r2.fq > short.fq; sed 9,12d r2.fq > gap.fq; head -n 4 r1.fq > one.fq");
    for (files, words) in [
        ("r1.fq short.fq", ["short.fq: ends after record 19", "r1.fq has more"]),
        ("short.fq r1.fq", ["short.fq: ends after record 19", "r1.fq has more"]),
        ("r1.fq gap.fq", ["r1.fq: record 3", "'p2' is paired with 'p3' in gap.fq"]),
        ("--interleaved r1.fq", ["r1.fq: record 1", "out of step"]),
        ("--interleaved one.fq", ["one.fq: record 1", "ends before this read's mate"]),
    ] {
        sample.fails(&format!("fmidx-align ref.idx {files}"), 1, &words);
    }
}

#[test]
fn no_output_replaces_an_input_an_index_or_another_output() {
    let sample = Sample::new();
    sample.ok("ln -s r1.fq link; cp ref.idx other");
    let before = (sample.files(), sample.read("r1.fq"));
    for (flags, words) in [
        ("-o link", "also an input"),
        ("--un ./r1.fq", "also an input"),
        ("--summary ref.idx", "also an input"),
        (">> r1.fq", "also an input"),
        ("-o other", "is an index"),
        ("--un x --al ./x", "two outputs"),
    ] {
        sample.fails(&format!("fmidx-align ref.idx r1.fq {flags}"), 1, &[words]);
    }
    assert_eq!((sample.files(), sample.read("r1.fq")), before);
}

#[test]
#[cfg(target_os = "linux")]
fn a_failed_write_fails_the_run_and_no_file_appears() {
    let sample = Sample::new();
    sample.write("old.sam", "old");
    let before = sample.files();
    for flags in [
        "> /dev/full",
        "-o old.sam --al /dev/full",
        "-o old.sam --un-gz /dev/full",
        "-o x.bam --summary /dev/full",
    ] {
        sample.fails(
            &format!("fmidx-align ref.idx r1.fq {flags}"),
            1,
            &["cannot write", "No space"],
        );
    }
    sample.fails(
        "ulimit -f 2; fmidx-align ref.idx r1.fq -o old.sam",
        1,
        &["old.sam: cannot write"],
    );
    sample.fails("fmidx-align ref.idx r1.fq -o no/x.sam", 1, &["no/x.sam: cannot write"]);
    assert_eq!((sample.files(), sample.read_text("old.sam")), (before, "old".to_owned()));
}

#[test]
fn a_bam_stream_is_ended_only_on_success() {
    let sample = Sample::new();
    sample.write("late.fq", sample.read_text("r1.fq").repeat(1000) + "@cut");
    sample.ok("ln -s /dev/stdout out.bam");
    let end = bgzf(b"");
    assert!(sample.ok("fmidx-align ref.idx r1.fq -o out.bam").stdout.ends_with(&end));
    let failed = sample.fails("fmidx-align -t 3 ref.idx late.fq -o out.bam", 1, &["record 20001"]);
    assert!(!failed.stdout.is_empty() && !failed.stdout.ends_with(&end));
}

#[test]
fn a_closed_pipe_ends_the_run_without_a_message() {
    let sample = Sample::new();
    let ran = sample.run("fmidx-align ref.idx $DATA/reads_1.fq --un un.fq | head -n 1");
    assert_eq!((ran.status, ran.stderr.as_str()), (Some(141), ""));
    assert_eq!(sample.files(), ["r1.fq", "r2.fq", "ref.fa", "ref.idx"]);
}
