//! `fmidx-build`, and what the commands make of indexes that are damaged, foreign or replaced.

mod common;

use std::io::Write;
use std::process::Stdio;
use std::time::Duration;

use common::{Shell, fastq, random_dna, reverse_complement};
use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

/// How many copies of an index, each with one bit flipped, each command is given.
const FLIPS: usize = 200;

fn with_reference() -> Shell {
    let shell = Shell::new();
    shell.write("ref.fa", format!(">one\n{}\n>two\n{}\n", random_dna(1, 3000), random_dna(2, 900)));
    shell
}

#[test]
fn the_same_contigs_give_the_same_bytes() {
    let shell = with_reference();
    assert!(shell.ok("fmidx-build ref.fa").stderr.contains("ref.idx: 3,900 bases in 2 contigs"));
    shell.ok("head -n 2 ref.fa | gzip > a.fa.gz; tail -n 2 ref.fa > b.fa");
    assert_eq!(shell.ok("fmidx-build --quiet -t 7 a.fa.gz b.fa && cmp a.idx ref.idx").stderr, "");
    shell.ok("cat ref.fa | FMIDX_SIMD=portable fmidx-build -t 1 - -o c.idx && cmp c.idx ref.idx");
    shell.ok(
        "FMIDX_SIMD=avx2 fmidx-build --memory 0.1G <(cat ref.fa) -o c.idx && cmp c.idx ref.idx",
    );
    shell.ok("fmidx-build --sa-rate 5 ref.fa -o c.idx");
    assert_eq!(shell.read("ref.idx").len() - shell.read("c.idx").len(), 4 * (3904 - 1568));
}

#[test]
fn an_empty_contig_is_left_out_and_one_of_n_is_kept() {
    let shell = Shell::new();
    shell.write("ref.fa", ">gap\nNNNN\n>nothing\n>real\nACGT\n");
    let warnings = shell.ok("fmidx-build --quiet ref.fa").stderr;
    assert_eq!(
        warnings,
        "fmidx-build: warning: ref.fa: contig \"nothing\" is empty, and is left out\n"
    );
    let header = shell.ok("fmidx-align ref.idx /dev/null | grep ^@SQ | cut -f 2,3");
    assert_eq!(header.text(), "SN:gap\tLN:4\nSN:real\tLN:4\n");
}

#[test]
fn odd_names_and_letters_reach_sam_and_come_back_from_an_archive() {
    let (shell, bases) = (Shell::new(), random_dna(3, 60));
    let fasta = format!(">c:1-60(+)\n{bases}\n>a,b[é]\nACGUXXNT\n");
    shell.write("ref.fa", &fasta);
    shell.write("r.fq", fastq("r", &bases[5..55]));
    shell.ok("fmidx-build ref.fa && fmidx-inspect verify ref.idx");
    shell.ok("fmidx-inspect pack ref.idx -o ref.fmz && fmidx-inspect unpack ref.fmz -o back.idx");
    assert!(shell.read("back.idx") == shell.read("ref.idx"));
    assert_eq!(shell.ok("fmidx-inspect fasta back.idx").text(), fasta);
    assert_eq!(shell.ok("fmidx-inspect fasta ref.idx 'a,b[é]:4-5'").text(), ">a,b[é]:4-5\nUX\n");
    let sam = shell.ok("fmidx-align ref.idx r.fq");
    assert!(sam.text().contains("\tSN:a,b[é]\tLN:8\tM5:1a6c9c32176d2970f24f53aa2dc0fbf2\n"));
    assert!(sam.text().contains("\nr\t0\tc:1-60(+)\t6\t"));
}

#[test]
fn inspect_names_an_index_that_is_emptied_under_it() {
    let shell = with_reference();
    shell.ok("fmidx-build ref.fa && mkfifo patterns");
    // Opening the FIFO waits for the command, which has opened the index by then.
    let line =
        "(exec > patterns; : > ref.idx; echo ACGT) & fmidx-inspect count ref.idx --file patterns";
    shell.fails(line, 1, &["ref.idx", "overwritten"]);
}

#[test]
fn a_refusal_says_why_and_leaves_the_old_index_alone() {
    let shell = with_reference();
    shell.write("ref.idx", "old");
    shell.write("again.fa", ">two\nACGT\n");
    shell.write("star.fa", ">*\nACGT\n");
    shell.write("empty.fa", ">a\n");
    let before = shell.files();
    for (line, status, words) in [
        ("fmidx-build ref.fa again.fa", 1, &["again.fa", "line 1", "named \"two\""][..]),
        ("fmidx-build star.fa", 1, &["star.fa", "SAM cannot hold", "\"*\""]),
        ("fmidx-build empty.fa", 1, &["empty.fa", "no bases"]),
        ("fmidx-build ref.fa name", 1, &["name", "put -o before it"]),
        ("fmidx-build ref.fa -o ref.fa", 1, &["also an input"]),
        ("fmidx-build ref.fa -o no/ref.idx", 1, &["no/ref.idx", "cannot create"]),
        ("fmidx-build ref.fa -o -", 1, &["regular file"]),
        ("fmidx-build ref.fa --memory 1M", 1, &["needs at least", "give at least --memory 4"]),
        ("ulimit -f 4; fmidx-build ref.fa", 1, &["ref.idx", "needs", "room for only 4.00 KiB"]),
        ("fmidx-build - < ref.fa", 2, &["-o"]),
        ("fmidx-build ref.fa --sa-rate 0", 2, &["--sa-rate"]),
        ("fmidx-build ref.fa --memory lots", 2, &["500M"]),
    ] {
        shell.fails(line, status, words);
        assert_eq!((shell.files(), shell.read_text("ref.idx")), (before.clone(), "old".into()));
    }
}

#[test]
fn a_signal_leaves_no_file() {
    for signal in ["INT", "TERM"] {
        let shell = Shell::new();
        let mut command = shell.command("exec fmidx-build - -o ref.idx");
        let mut build = command.stdin(Stdio::piped()).spawn().unwrap();
        // More than a pipe holds, so the build is under way when this returns.
        let mut input = build.stdin.take().unwrap();
        write!(input, ">one\n{}", "ACGT".repeat(1 << 19)).unwrap();
        assert_eq!(shell.files().len(), 1);
        shell.ok(&format!("kill -{signal} {}", build.id()));
        // A process that was started with the signal ignored goes on, and fails on this.
        std::thread::sleep(Duration::from_millis(50));
        drop((input.write_all(b"!"), input));
        assert!(!build.wait().unwrap().success());
        assert!(shell.files().is_empty());
    }
}

#[test]
fn an_index_that_is_not_whole_or_not_ours_is_named_for_what_it_is() {
    let shell = with_reference();
    shell.write("reads.fq", fastq("read", &random_dna(1, 50)));
    shell.ok("fmidx-build ref.fa; head -c 5000 ref.idx > cut.idx");
    let mut newer = shell.read("ref.idx");
    newer[8] = 3;
    shell.write("newer.idx", newer);
    shell.write("hg.1.bt2", [1, 0, 0, 0, 9]);
    shell.write("ref.fa.bwt", [7, 0, 0, 0, 0]);
    for (index, cause) in [
        ("cut.idx", "truncated"),
        ("newer.idx", "newer fmidx"),
        ("hg", "Bowtie 2"),
        ("hg.1.bt2", "Bowtie 2"),
        ("ref.fa.bwt", "BWA"),
    ] {
        shell.fails(&format!("fmidx-align {index} reads.fq"), 1, &[index, cause]);
        shell.fails(&format!("fmidx-inspect info {index}"), 1, &[index, cause]);
    }
}

#[test]
fn a_flipped_bit_never_crashes_a_command() {
    let shell = Shell::new();
    let (unique, unit) = (random_dna(1, 1500), random_dna(2, 60));
    shell.write(
        "ref.fa",
        format!(">one\n{unique}NNNN{}\n>two\n{}\n", unit.repeat(9), &unique[..700]),
    );
    let reads = unique.as_bytes().chunks(75).map(|read| str::from_utf8(read).unwrap());
    let reads = reads.chain([&unit[..], &unit[..20]]).flat_map(|read| {
        let edited = format!("{}T{}", &read[..12], &read[14..]);
        [fastq("exact", read), fastq("edited", &reverse_complement(&edited))]
    });
    shell.write("reads.fq", reads.collect::<String>());
    shell.ok("fmidx-build ref.fa --sa-rate 4 && fmidx-build --compact ref.fa -o compact.idx");
    let indexes = [shell.read("ref.idx"), shell.read("compact.idx")];
    // The lists' lengths are odd, so each entry meets both layouts.
    let aligns = ["", "--end-to-end", "-2 reads.fq", "-v 2 -a", "--edits 2 -a"].map(|flags| {
        let first = if flags.starts_with("-2") { "-1" } else { "-U" };
        format!("fmidx-align -t 1 -x bad.idx {first} reads.fq {flags}")
    });
    let inspections = [
        "info bad.idx",
        "verify bad.idx",
        "fasta bad.idx",
        "locate bad.idx ACG TTGCA",
        "count bad.idx A ACG TTGCA",
        "explain bad.idx TTGC",
        "pack bad.idx -o -",
    ]
    .map(|command| format!("fmidx-inspect -t 1 {command}"));
    let mut rng = SmallRng::seed_from_u64(1);
    for commands in [&aligns[..], &inspections] {
        let mut exits = [0; 2];
        for (command, index) in commands.iter().cycle().zip(indexes.iter().cycle()).take(FLIPS) {
            let (mut bad, byte) = (index.clone(), rng.random_range(0..index.len()));
            bad[byte] ^= 1 << rng.random_range(0..8);
            shell.write("bad.idx", bad);
            match shell.run(command).status {
                Some(status @ (0 | 1)) => exits[status as usize] += 1,
                other => panic!("byte {byte}: `{command}` ended with {other:?}"),
            }
        }
        assert!(exits.iter().all(|&count| count > 3), "{exits:?}");
    }
}

#[test]
fn a_running_job_keeps_its_index_when_that_is_rebuilt() {
    let shell = with_reference();
    shell.write("other.fa", ">other\nGATTACA\n");
    shell.ok("fmidx-build ref.fa");
    let read = fastq("read", &random_dna(1, 3000)[1000..1100]);
    let mut command = shell.command("exec fmidx-align -t 1 ref.idx - -o out.sam");
    let mut job = command.stdin(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
    // Far more than a pipe holds, so the job is under way when this returns.
    let (mut input, before) = (job.stdin.take().unwrap(), 50_000);
    input.write_all(read.repeat(before).as_bytes()).unwrap();
    shell.ok("fmidx-build other.fa -o ref.idx");
    input.write_all(read.repeat(100).as_bytes()).unwrap();
    drop(input);
    assert!(job.wait().unwrap().success());
    let placed = shell.read_text("out.sam").matches("read\t0\tone\t1001\t").count();
    assert_eq!(placed, before + 100);
    assert_eq!(shell.ok("fmidx-inspect fasta ref.idx").text(), ">other\nGATTACA\n");
}
