//! Each flag does what it says, or is refused with what to use instead.

use crate::common::fastq;
use crate::{Sample, substituted};

#[test]
fn skip_and_stop_count_fragments_across_files() {
    let sample = Sample::new();
    let names = |flags: &str| -> Vec<_> {
        let ran = sample.ok(&format!("fmidx-align ref.idx {flags}"));
        ran.records().into_iter().map(|record| record.name).collect()
    };
    assert_eq!(names("-U r1.fq,r2.fq -s 19 -u 2"), ["p19", "p0"]);
    assert_eq!(names("r1.fq r2.fq --skip 3 --qupto 1"), ["p3", "p3"]);
}

#[test]
fn scores_in_either_spelling() {
    let sample = Sample::new();
    let g = &sample.genome;
    let mismatch = substituted(&g[500..600], &[50]);
    let (deletion, insertion) = (
        format!("{}{}", &g[500..550], &g[552..602]),
        format!("{}ACG{}", &g[500..550], &g[550..600]),
    );
    sample.write("r.fq", [mismatch, deletion, insertion].map(|bases| fastq("r", &bases)).concat());
    for (flags, scores) in [
        ("", ["95", "92", "91"]),
        ("--ma 2 --mp 6,6 --rdg 5,3 --rfg 4,2", ["192", "189", "190"]),
        ("-B 3 -O 5,4 -E 2", ["96", "91", "90"]),
        ("-A 2", ["190", "184", "182"]),
        ("--score-min 93", ["95", "none", "none"]),
    ] {
        let records = sample.ok(&format!("fmidx-align ref.idx r.fq {flags}")).records();
        let found: Vec<_> = records.iter().map(|r| r.tag("AS").unwrap_or("none")).collect();
        assert_eq!(found, scores, "{flags}");
    }
    let records = sample.ok("fmidx-align ref.idx r.fq --xeq").records();
    assert_eq!(records[0].cigar, "50=1X49=");
}

#[test]
fn what_always_holds_changes_nothing() {
    let sample = Sample::new();
    let plain = sample.ok(r"fmidx-align ref.idx r1.fq r2.fq -R '@RG\tID:a\tSM:b'");
    let spelt_out = sample.ok(
        "fmidx-align -p 2 -q --phred33 --mm --reorder --best --dovetail -y --sensitive-local --local \
         -K 1000 --rg-id a --rg SM:b --quiet -x ref.idx -1 r1.fq -2 r2.fq -S out.sam; cat out.sam",
    );
    assert_eq!((spelt_out.sam(), spelt_out.stderr), (plain.sam(), String::new()));
    let profiled =
        sample.ok(r"fmidx-align ref.idx r1.fq r2.fq --sam-RG ID:a --sam-RG SM:b --profile");
    assert!(profiled.sam() == plain.sam() && profiled.stderr.contains("format SAM"));
}

#[test]
fn wrong_usage_says_what_to_do() {
    let sample = Sample::new();
    for (flags, advice) in [
        ("-L 20", "--very-sensitive"),
        ("--no-hd", "samtools view"),
        ("--mp 6,2", "--mp 6"),
        ("--score-min L,0,-0.2", "give one number"),
        ("--rdg 5,0", "from 1 to 100"),
        ("-A 20", "scales a penalty"),
        ("-5SP", "--hic"),
        ("-p r2.fq", "--interleaved"),
        ("-M 1", "-m N"),
        ("-R 2", "--very-sensitive"),
        (r"-R '@RG\tSM:x'", "no ID"),
        ("--rg-id $'a\\nb'", "control character"),
        ("-m 1", "add -v K"),
        ("-v 5", "at most 4 mismatches"),
        ("--edits 8", "at most 7 edits"),
        ("-n 4", "at most 3 mismatches"),
        ("-l 4", "at least 5 bases"),
        ("-k 0", "at least one"),
        ("-v 1 -m 0", "at least one"),
        ("-t 0", "from 1 to 4096"),
        ("--ma 21", "from 1 to 20"),
        ("-k 2 -a", "-a cannot be used with -k"),
        ("--norc --nofw", "--norc cannot be used with --nofw"),
        ("--rdg 5,2 -E 2", "--rdg cannot be used with -E"),
        ("--hic --end-to-end", "--end-to-end cannot be used with --hic"),
        ("-v 1 --local", "cannot be used with"),
        ("-v 1 --mp 3", "cannot be used with"),
        ("-v 1 --fast", "cannot be used with"),
        ("--end-to-end --fast-local", "cannot be used with"),
        ("--end-to-end --clip-penalty 3", "cannot be used with"),
        ("--fast --sensitive", "cannot be used with"),
        ("r2.fq --fr --rf", "cannot be used with"),
        ("r2.fq --insert-size 300,fr --rf", "another orientation"),
        ("--strata", "add -v K"),
        ("-v 1 -l 20", "cannot be used with"),
        ("--no-pairing -X 500", "cannot be used with"),
        ("r2.fq -I 9 -X 5", "-I 9 is more than -X 5"),
        ("r2.fq --un x", "--un-pairs"),
        ("--un-conc x", "use --un or --al"),
        ("r2.fq out.sam", "name the output with -o"),
        ("r2.fq,r2.fq", "equally long"),
        ("-S ref.idx", "name the output"),
        ("-o x.cram.gz", "compressed already"),
        ("--summary -", "only one output"),
    ] {
        sample.fails(&format!("fmidx-align ref.idx r1.fq {flags}"), 2, &[advice]);
    }
    sample.fails("fmidx-align ref.idx", 2, &["reads are needed"]);
    sample.fails("fmidx-align ref.idx - -", 2, &["only once"]);
}
