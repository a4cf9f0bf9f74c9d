//! Files that an earlier release wrote must give the right answers in every later one.
//!
//! Those in `tests/released` are the first of each format. Never make them again: users have ones like them.

mod common;

use common::{Shell, fastq, reverse_complement};

/// Where a stretch that occurs only once starts in the second contig.
const READ: usize = 3000;

/// What `fmidx-inspect locate` must write, found by reading the contigs.
fn scan(contigs: &[(&str, String)], pattern: &str) -> String {
    let strands = [(pattern.to_owned(), '+'), (reverse_complement(pattern), '-')];
    let mut bed = String::new();
    for (name, letters) in contigs {
        for start in 0..letters.len() {
            for (_, strand) in strands.iter().filter(|(p, _)| letters[start..].starts_with(p)) {
                let end = start + pattern.len();
                bed += &format!("{name}\t{start}\t{end}\t{pattern}\t0\t{strand}\n");
            }
        }
    }
    bed
}

#[test]
fn the_first_releases_indexes_and_archive_still_answer() {
    let shell = Shell::new();
    shell.ok(concat!("cp '", env!("CARGO_MANIFEST_DIR"), "'/tests/released/* ."));
    shell.ok("fmidx-inspect unpack default.fmz -o unpacked.idx && cmp unpacked.idx default.idx");
    shell.ok("fmidx-inspect unpack unique.fmz -o unpacked.idx && cmp unpacked.idx unique.idx");

    let fasta = shell.read_text("ref.fa");
    let records = fasta.split('>').filter_map(|record| record.split_once('\n'));
    let contigs: Vec<_> = records
        .map(|(header, lines)| (header.split(' ').next().unwrap(), lines.replace('\n', "")))
        .collect();
    let read = &contigs[1].1[READ..][..100];
    shell.write("reads.fq", fastq("plus", read) + &fastq("minus", &reverse_complement(read)));

    for index in ["default.idx", "compact.idx", "unique.idx"] {
        let inspect = |command: &str, rest: &str| {
            shell.ok(&format!("fmidx-inspect {command} {index} {rest}")).text().to_owned()
        };
        assert_eq!(inspect("verify", ""), format!("{index}: OK\n"));
        assert!(inspect("fasta", "") == fasta);
        for pattern in ["GAATTC", "ACG", &"A".repeat(30), read] {
            let bed = scan(&contigs, pattern);
            assert!(!bed.is_empty() && inspect("locate", pattern) == bed, "{index}: {pattern}");
            assert_eq!(inspect("count", pattern), format!("{pattern}\t{}\n", bed.lines().count()));
        }
        let records = shell.ok(&format!("fmidx-align {index} reads.fq")).records();
        let places: Vec<_> =
            records.iter().map(|r| (&r.contig[..], r.position, r.flags, &r.cigar[..])).collect();
        assert_eq!(places, [("two", READ + 1, 0, "100M"), ("two", READ + 1, 16, "100M")]);
    }
}

#[test]
fn an_index_without_unique_lengths_gives_the_same_records() {
    let shell = Shell::new();
    shell.ok(concat!("cp '", env!("CARGO_MANIFEST_DIR"), "'/tests/released/* ."));
    let fasta = shell.read_text("ref.fa");
    let letters = String::from_iter(fasta.lines().filter(|line| !line.starts_with('>')));
    let letters = letters.replace(|letter| !"ACGT".contains(letter), "A");
    let reads = (0..letters.len() - 100).step_by(37).map(|at| &letters[at..][..30 + at % 70]);
    shell.write("reads.fq", String::from_iter(reads.map(|read| fastq("r", read))));
    let records = |index: &str| {
        shell.ok(&format!("fmidx-align {index} reads.fq | grep -v ^@")).text().to_owned()
    };
    shell.ok("fmidx-build ref.fa -o new.idx && fmidx-inspect info new.idx | grep 'unique stretch'");
    let old = records("default.idx");
    assert!(old.lines().count() > 1000 && old == records("new.idx"));
}

#[test]
fn only_an_index_that_would_be_quicker_built_again_is_said_to_be() {
    let shell = Shell::new();
    shell.ok(concat!("cp '", env!("CARGO_MANIFEST_DIR"), "'/tests/released/* ."));
    shell.write("reads.fq", fastq("r", "GATTACAGATTACAGATTACA"));
    let is_said = |words: &str| {
        let said = shell.ok(&format!("fmidx-align {words} reads.fq 2>&1 > out.sam"));
        said.text().contains(".idx: the index is from an earlier release; build it again")
    };
    let runs = ["default.idx", "--quiet default.idx", "-v 2 default.idx", "unique.idx"];
    assert_eq!(runs.map(is_said), [true, false, false, false]);
}

#[test]
fn the_first_bisulfite_index_and_archive_still_answer() {
    let shell = Shell::new();
    shell.ok(concat!("cp '", env!("CARGO_MANIFEST_DIR"), "'/tests/released/* ."));
    shell.ok("fmidx-inspect unpack bisulfite.fmz -o new.idx && cmp new.idx bisulfite.idx");
    shell.ok(
        "fmidx-inspect verify bisulfite.idx && fmidx-inspect fasta bisulfite.idx | cmp - ref.fa",
    );
    let two = shell.read_text("ref.fa").split('>').nth(2).unwrap().to_owned();
    let read = &two.split_once('\n').unwrap().1.replace('\n', "")[READ..][..100];
    let strands = [read.to_owned(), reverse_complement(read)];
    shell.write("reads.fq", strands.map(|strand| fastq("r", &strand.replace('C', "T"))).concat());
    let records = shell.ok("fmidx-align bisulfite.idx reads.fq").records();
    let places: Vec<_> = records.iter().map(|r| (r.position, r.flags, r.tag("XG"))).collect();
    assert_eq!(places, [(READ + 1, 0, Some("CT")), (READ + 1, 16, Some("GA"))]);
}

#[test]
fn the_first_index_and_archive_with_an_alt_contig_and_a_circle_still_answer() {
    let shell = Shell::new();
    shell.ok(concat!("cp '", env!("CARGO_MANIFEST_DIR"), "'/tests/released/* ."));
    shell.ok("fmidx-inspect unpack contigs.fmz -o new.idx && cmp new.idx contigs.idx");
    shell.ok("fmidx-inspect verify contigs.idx && fmidx-inspect fasta contigs.idx | cmp - ref.fa");
    let two = shell.read_text("ref.fa").split('>').nth(2).unwrap().to_owned();
    let two = two.split_once('\n').unwrap().1.replace('\n', "");
    shell.write("reads.fq", fastq("r", &[&two[two.len() - 30..], &two[..70]].concat()));
    let run = shell.ok("fmidx-align contigs.idx reads.fq");
    let marks = run.text().lines().filter_map(|line| line.strip_prefix("@SQ")?.split('\t').nth(4));
    assert_eq!(marks.collect::<Vec<_>>(), ["AH:*", "TP:circular"]);
    let places: Vec<_> = run.records().into_iter().map(|r| (r.position, r.cigar)).collect();
    assert_eq!(places, [(1, "30S70M".into()), (two.len() - 29, "30M70H".into())]);
}
