//! Each flag that steers the search changes the records in the way that it promises.

use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

use crate::common::{Shell, fastq, random_dna, reverse_complement};
use crate::{Sample, substituted, summary_text};

/// Runs each line of arguments, and compares `FLAG POS CIGAR` of its records, joined by commas.
#[track_caller]
fn check(shell: &Shell, cases: &[(&str, &str)]) {
    let found = cases.iter().map(|&(arguments, _)| {
        let records = shell.ok(&format!("fmidx-align ref.idx {arguments}")).records();
        let places = records.iter().map(|r| format!("{} {} {}", r.flags, r.position, r.cigar));
        (arguments, places.collect::<Vec<_>>().join(", "))
    });
    let wrong: Vec<_> = found.zip(cases).filter(|(found, case)| found.1 != case.1).collect();
    assert!(wrong.is_empty(), "{wrong:#?}");
}

const UNALIGNED: &str = "4 0 *";

#[test]
fn modes_and_strands() {
    let sample = Sample::new();
    let read = &sample.genome[500..560];
    sample.write("tail.fq", fastq("r", &substituted(read, &[57, 58, 59])));
    sample.write("head.fq", fastq("r", &substituted(read, &[10])));
    sample.write("gap.fq", fastq("r", &format!("{}N{}", &read[..30], &read[30..])));
    let whole = "0 501 60M";
    check(
        &sample,
        &[
            ("tail.fq", "0 501 57M3S"),
            ("tail.fq --local", "0 501 57M3S"),
            ("tail.fq --end-to-end --rfg 20,1", whole),
            ("tail.fq --clip-penalty 30 --rfg 20,1", whole),
            ("tail.fq -v 2", UNALIGNED),
            ("tail.fq -v 3", whole),
            // Each mismatch counts 30, Bowtie's highest quality.
            ("tail.fq -n 0 -e 89", UNALIGNED),
            ("tail.fq -n 0 -e 90", whole),
            ("head.fq -n 0", UNALIGNED),
            ("head.fq -n 1", whole),
            ("head.fq -n 0 -l 10", whole),
            ("gap.fq -v 4", UNALIGNED),
            ("gap.fq --edits 1", "0 501 30M1I30M"),
            ("head.fq --norc", whole),
            ("head.fq --nofw", UNALIGNED),
            ("head.fq --edits 2 --nofw", UNALIGNED),
            ("r2.fq -u 1 --nofw", "16 601 100M"),
            ("r2.fq -u 1 --norc", UNALIGNED),
            ("r2.fq -u 1 --norc -v 0", UNALIGNED),
        ],
    );
}

#[test]
fn how_many_places_are_reported() {
    let (shell, unit) = (Shell::new(), random_dna(3, 60));
    let copies = [unit.clone(), substituted(&unit, &[20]), substituted(&unit, &[20, 40])];
    shell.write("ref.fa", format!(">c\n{}\n", copies.join(&random_dna(4, 940))));
    shell.write("r.fq", fastq("r", &unit));
    shell.ok("fmidx-build ref.fa");
    let (one, two) = ("0 1 60M", "0 1 60M, 256 1001 60M");
    let three = "0 1 60M, 256 1001 60M, 256 2001 60M";
    check(
        &shell,
        &[
            ("r.fq", one),
            ("r.fq -k 2", two),
            ("r.fq -a", three),
            ("r.fq -v 2", one),
            ("r.fq -v 2 -k 2", two),
            ("r.fq -v 2 -a", three),
            ("r.fq -v 2 -a --best --strata", one),
            ("r.fq -v 2 -a -m 3", three),
            ("r.fq -v 2 -a -m 2", UNALIGNED),
            ("r.fq -v 2 -m 1 --strata", one),
            ("r.fq -v 2 -m 2 --no-unal", ""),
        ],
    );
    assert_eq!(shell.ok("fmidx-align ref.idx r.fq -a").records()[1].tag("NH"), Some("3"));
    assert!(shell.ok("fmidx-align ref.idx r.fq -v 2 -m 2").stderr.contains("than -m allows"));
}

#[test]
fn parts_of_a_split_read() {
    let sample = Sample::new();
    let g = &sample.genome;
    // The Ns keep either part from running on by chance.
    sample.write("r.fq", fastq("r", &format!("{}NNNNNNNN{}", &g[1000..1090], &g[3000..3060])));
    check(
        &sample,
        &[
            ("r.fq", "0 1001 90M68S, 2048 3001 98H60M"),
            ("r.fq -M", "0 1001 90M68S, 256 3001 98H60M"),
            ("r.fq -Y", "0 1001 90M68S, 2048 3001 98S60M"),
        ],
    );
}

#[test]
fn what_makes_a_pair() {
    let sample = Sample::new();
    let forward = |start: usize| fastq("p", &sample.genome[start..][..100]);
    let reverse = |start: usize| fastq("p", &reverse_complement(&sample.genome[start..][..100]));
    sample.write("fr", forward(400) + &reverse(600));
    sample.write("rf", reverse(400) + &forward(600));
    sample.write("ff", forward(400) + &forward(600));
    sample.write("dovetail", forward(410) + &reverse(400));
    sample.write("half", forward(400) + &fastq("p", &random_dna(9, 100)));
    let (proper, improper) = ("99 401 100M, 147 601 100M", "97 401 100M, 145 601 100M");
    let neither = "77 0 *, 141 0 *";
    let cases = [
        ("fr", proper),
        ("fr --fr -I 300 -X 300", proper),
        ("fr -X 299", improper),
        ("fr -I 301 -X 500", improper),
        ("fr --rf", improper),
        ("fr --ff", improper),
        ("fr --insert-size 300,20", proper),
        ("fr --insert-size 150,10", improper),
        ("fr -X 200 --no-mixed", improper),
        ("fr -X 200 --no-mixed --no-discordant", neither),
        ("fr --nofw", neither),
        ("rf --rf", "83 401 100M, 163 601 100M"),
        ("rf --fr", "81 401 100M, 161 601 100M"),
        ("ff --ff", "67 401 100M, 131 601 100M"),
        ("dovetail --fr", "99 411 100M, 147 401 100M"),
        ("dovetail --fr --no-dovetail", "97 411 100M, 145 401 100M"),
        ("half", "73 401 100M, 133 401 *"),
        ("half --no-mixed", neither),
        ("fr --no-pairing", improper),
        ("fr --insert-size none", improper),
        ("fr --insert-size none -X 500", improper),
        ("fr --insert-size none --no-mixed", improper),
        ("fr --insert-size none --no-mixed --no-discordant", neither),
    ];
    for mode in ["", "-v 1"] {
        let lines = cases.map(|(arguments, _)| format!("{mode} --interleaved {arguments}"));
        let cases: Vec<_> = lines.iter().zip(cases).map(|(l, case)| (&l[..], case.1)).collect();
        check(&sample, &cases);
    }
}

#[test]
fn more_effort_finds_better_places_in_a_repeat() {
    let (shell, unit) = (Shell::new(), random_dna(5, 100));
    let mut rng = SmallRng::seed_from_u64(6);
    let mut vary = |bases: &str, changes: usize| {
        substituted(bases, &(0..changes).map(|_| rng.random_range(0..100)).collect::<Vec<_>>())
    };
    let copies: Vec<_> = (0..3000).map(|_| vary(&unit, 8)).collect();
    shell.write("ref.fa", format!(">c\n{}\n", copies.concat()));
    shell.write("r.fq", copies[..300].iter().map(|c| fastq("r", &vary(c, 5))).collect::<String>());
    shell.ok("fmidx-build ref.fa");
    let run = |flags: &str| shell.ok(&format!("fmidx-align ref.idx r.fq --profile {flags}"));
    let results = ["--very-fast", "--fast", "--sensitive", "--very-sensitive"].map(|preset| {
        let ran = run(preset);
        assert!(ran.sam() == run(&format!("{preset}-local")).sam(), "{preset}");
        let located = ran.stderr.lines().find(|line| line.starts_with("locate")).unwrap();
        let rows: u64 = located.split_whitespace().nth(3).unwrap().parse().unwrap();
        let records = ran.records();
        (rows, records.iter().filter_map(|r| r.tag("AS")?.parse::<u32>().ok()).sum::<u32>())
    });
    assert!(results.is_sorted_by(|less, more| less.0 < more.0), "rows examined: {results:?}");
    assert!(results[0].1 < results[3].1, "total score: {results:?}");
    assert!(run("").sam() == run("--sensitive").sam());
}

#[test]
fn fragments_are_learned_even_after_thousands_of_pairs_that_do_not_align() {
    let sample = Sample::new();
    let learned = |unaligned: usize| {
        for mate in ["r1.fq", "r2.fq"] {
            let reads = fastq("n", "N").repeat(unaligned) + &sample.read_text(mate).repeat(110);
            sample.write(&format!("many-{mate}"), reads);
        }
        sample.ok("fmidx-align ref.idx many-r1.fq many-r2.fq -o /dev/null --summary s.json");
        summary_text(&sample, "insert_size")
    };
    let model = learned(0);
    assert!(model.starts_with("300,"), "{model}");
    assert_eq!(learned(3000), model);
}

/// The position and MAPQ of the only read.
fn place(shell: &Shell, arguments: &str) -> (usize, u8) {
    let records = shell.ok(&format!("fmidx-align ref.idx r.fq {arguments}")).records();
    (records[0].position, records[0].mapq)
}

#[test]
fn a_poor_base_decides_between_two_places_unless_qualities_are_ignored() {
    let (shell, read) = (Shell::new(), random_dna(3, 60));
    let copies = [substituted(&read, &[20]), substituted(&read, &[40])];
    shell.write("ref.fa", format!(">c\n{}\n", copies.join(&random_dna(4, 940))));
    shell.write("r.fq", format!("@r\n{read}\n+\n{}#{}\n", "I".repeat(40), "I".repeat(19)));
    shell.ok("fmidx-build ref.fa");
    let (position, mapq) = place(&shell, "");
    assert!(position == 1001 && mapq >= 10, "{position} {mapq}");
    assert_eq!(place(&shell, "--ignore-quals").1, 0);
    assert_eq!(place(&shell, "--sample qualities=ignored").1, 0);
}

#[test]
fn a_loose_match_is_surer_in_a_diverged_sample() {
    let sample = Sample::new();
    let read = substituted(&sample.genome[1000..1100], &[8, 20, 32, 44, 56, 68, 80, 92]);
    sample.write("r.fq", fastq("r", &read));
    let [near, far] = [0, 8].map(|n| place(&sample, &format!("--sample divergence={n}")));
    assert!((near.0, far.0) == (1001, 1001) && near.1 < far.1, "{near:?} {far:?}");
    sample.fails("fmidx-align ref.idx r.fq --sample divergence=16", 2, &["0 to 15"]);
}

#[test]
fn a_chunk_that_is_given_the_learned_sample_has_the_whole_runs_records() {
    let shell = Shell::new();
    let run =
        |flags: &str| shell.ok(&format!("fmidx-align $DATA/ref.fa $DATA/reads_[12].fq {flags}"));
    let whole = run("--summary s.json");
    let learned = summary_text(&shell, "learned");
    let chunk = run(&format!("-s 1792 --sample {learned}")).records();
    assert!(chunk.len() >= 2 * 208 && whole.records().ends_with(&chunk));
    run(&format!("-u 1 --sample {learned} --summary s.json"));
    assert_eq!(summary_text(&shell, "learned"), learned);
    run("-u 1 --summary s.json");
    assert_ne!(summary_text(&shell, "learned"), learned);
}
