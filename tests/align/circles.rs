//! Reads on circular contigs.

use crate::common::{SamRecord, Shell, fastq, random_dna, reverse_complement};
use crate::substituted;

/// `ref.idx` has the circle `mt` between two linear contigs.
struct Circle {
    shell: Shell,
    bases: String,
}

impl Circle {
    fn new(len: usize) -> Self {
        let (shell, bases) = (Shell::new(), random_dna(len as u64, len));
        let (before, after) = (random_dna(1, 3000), random_dna(2, 500));
        shell.write("ref.fa", format!(">a\n{before}\n>mt\n{bases}\n>z\n{after}\n"));
        shell.ok("fmidx-build ref.fa --circular mt");
        Self { shell, bases }
    }

    fn cut(&self, start: usize, len: usize) -> String {
        self.bases.chars().cycle().skip(start).take(len).collect()
    }

    /// Writes a read that starts at each base, named by it. They take the strands in turn.
    fn write_reads(&self, file: &str, shift: usize, read: impl Fn(usize) -> String) {
        let record = |start: usize| match read(start) {
            bases if (start + shift).is_multiple_of(2) => fastq(&start.to_string(), &bases),
            bases => fastq(&start.to_string(), &reverse_complement(&bases)),
        };
        self.shell.write(file, (0..self.bases.len()).map(record).collect::<String>());
    }

    fn align(&self, rest: &str) -> Vec<SamRecord> {
        self.shell.ok(&format!("fmidx-align ref.idx {rest}")).records()
    }

    /// The lowest and the highest depth of the sure records of a `mode`, which must all be on `mt`.
    fn depths(&self, records: &[SamRecord], mode: &str) -> (usize, usize) {
        let mut depths = vec![0; self.bases.len()];
        for record in records.iter().filter(|record| record.mapq >= sure_in(mode)) {
            assert_eq!(record.contig, "mt");
            let steps = record.cigar.split_inclusive(char::is_alphabetic);
            let steps = steps.filter_map(|step| step.strip_suffix(['M', 'D']));
            let len: usize = steps.map(|len| len.parse::<usize>().unwrap()).sum();
            depths[record.position - 1..][..len].iter_mut().for_each(|depth| *depth += 1);
        }
        (*depths.iter().min().unwrap(), *depths.iter().max().unwrap())
    }
}

/// An exhaustive mode knows nothing beyond its limit, so it is less sure of a read that is near that.
fn sure_in(mode: &str) -> u8 {
    if mode.contains(|letter: char| letter.is_ascii_digit()) { 10 } else { 30 }
}

fn places(records: &[SamRecord]) -> Vec<(u16, usize, &str)> {
    records.iter().map(|record| (record.flags, record.position, &record.cigar[..])).collect()
}

#[test]
fn reads_from_every_base_give_an_even_depth_in_every_mode() {
    for len in [300, 1500, 5000] {
        let circle = Circle::new(len);
        circle.write_reads("r.fq", 0, |start| substituted(&circle.cut(start, 100), &[40]));
        for mode in ["", "--end-to-end", "-a", "-v 2 -a", "-n 2", "--edits 2 -a"] {
            let records = circle.align(&format!("r.fq {mode}"));
            let outcome = (records.len(), circle.depths(&records, mode));
            assert_eq!(outcome, (len + 99, (100, 100)), "{len} {mode}");
            assert!(records.iter().all(|record| record.tag("AS") == Some("95")));
        }
    }
}

#[test]
fn pairs_from_every_base_are_proper_and_have_their_length() {
    for (len, fragment) in [(500, 400), (1500, 350), (3000, 400), (5000, 350), (9000, 2500)] {
        let circle = Circle::new(len);
        let end = |start: usize, is_left: bool| {
            circle.cut(start + if is_left { 0 } else { fragment - 100 }, 100)
        };
        circle.write_reads("r1.fq", 0, |start| end(start, start % 2 == 0));
        circle.write_reads("r2.fq", 1, |start| end(start, start % 2 == 1));
        for mode in ["", "-v 1 -a", "--edits 1"] {
            let records = circle.align(&format!("r1.fq r2.fq {mode}"));
            let outcome = (records.len(), circle.depths(&records, mode));
            assert_eq!(outcome, (2 * (len + 99), (200, 200)), "{len} {mode}");
            for pair in records.chunk_by(|a, b| a.name == b.name) {
                for (own, mate) in [(&pair[0], &pair[1]), (&pair[1], &pair[0])] {
                    let tlen = fragment as i64 * if own.is_reverse() { -1 } else { 1 };
                    assert_eq!((own.flags & 0x902, own.tlen), (2, tlen), "{len} {mode} {own:?}");
                    assert_eq!(
                        (own.mate_position, own.tag("MC")),
                        (mate.position, Some(&*mate.cigar))
                    );
                }
            }
        }
    }
}

#[test]
fn a_gap_near_the_origin_leaves_the_read_one_sure_place() {
    let circle = Circle::new(3000);
    circle.write_reads("r.fq", 0, |start| circle.cut(start, 50) + &circle.cut(start + 53, 50));
    for mode in ["", "--edits 3 -a"] {
        let records = circle.align(&format!("r.fq {mode}"));
        assert!(
            records.iter().all(|record| record.mapq >= sure_in(mode) && record.flags & 0x100 == 0)
        );
        assert!(records.iter().all(|record| record.tag("AS") == Some("91")), "{mode}");
    }
}

#[test]
fn a_read_across_the_origin_is_two_records_and_a_long_one_may_go_round() {
    let circle = Circle::new(3000);
    circle.shell.write("r.fq", fastq("r", &substituted(&circle.cut(2970, 100), &[10])));
    let records = circle.align("r.fq");
    assert_eq!(places(&records), [(0, 1, "30S70M"), (0x800, 2971, "30M70H")]);
    assert_eq!(records[0].tag("SA"), Some("mt,2971,+,30M70S,60,1;"));
    assert_eq!((records[0].tag("NM"), records[1].tag("NM")), (Some("0"), Some("1")));

    circle.shell.write("r.fq", fastq("r", &reverse_complement(&circle.cut(2500, 4000))));
    let records = circle.align("r.fq");
    let further = [(0x810, 2501, "500M3500H"), (0x810, 1, "3500H500M")];
    assert_eq!(places(&records), [&[(16, 1, "500S3000M500S")], &further[..]].concat());
    assert_eq!(records[0].tag("AS"), Some("4000"));
}

#[test]
fn a_secondary_place_across_the_origin_counts_once() {
    let circle = Circle::new(3000);
    let read = substituted(&circle.cut(2970, 100), &[10]);
    circle
        .shell
        .ok(&format!("printf '>copy\\n{read}\\n' >> ref.fa; fmidx-build ref.fa --circular mt"));
    circle.shell.write("r.fq", fastq("r", &read));
    for mode in ["-a", "-a -v 1"] {
        let records = circle.align(&format!("r.fq {mode}"));
        assert_eq!(
            places(&records),
            [(0, 1, "100M"), (0x100, 1, "30S70M"), (0x900, 2971, "30M70S")]
        );
        assert_eq!(records[0].tag("NH"), Some("2"));
    }
}

#[test]
fn a_cpg_across_the_origin_is_called_on_both_strands() {
    let (shell, inner) = (Shell::new(), random_dna(3, 2000));
    shell.write("ref.fa", format!(">mt\nG{inner}C\n"));
    let top = inner[1900..].replace('C', "T") + "C";
    let bottom = reverse_complement(&inner[..100]).replace('C', "T") + "C";
    shell.write("r.fq", fastq("top", &top) + &fastq("bottom", &bottom));
    shell.ok("fmidx-build ref.fa --circular mt --bisulfite");
    let records = shell.ok("fmidx-align ref.idx r.fq").records();
    assert_eq!(places(&records), [(0, 1902, "101M"), (16, 1, "101M")]);
    assert!(records[0].tag("XM").unwrap().ends_with('Z'));
    assert!(records[1].tag("XM").unwrap().starts_with('Z'));
}

#[test]
fn the_contig_keeps_its_length_and_its_letters_everywhere() {
    let circle @ Circle { shell, .. } = &Circle::new(3000);
    circle.write_reads("r.fq", 0, |start| circle.cut(start, 100));
    let header = |index: &str| shell.ok(&format!("fmidx-align {index} /dev/null")).sam();
    shell.ok("fmidx-build ref.fa -o linear.idx");
    assert_eq!(
        header("ref.idx").replace("\tTP:circular\n@SQ\tSN:z", "\n@SQ\tSN:z"),
        header("linear.idx")
    );
    assert!(header("ref.idx").contains("TP:circular"));
    shell.ok("cmp <(fmidx-inspect fasta ref.idx) <(fmidx-inspect fasta linear.idx)");
    shell.ok("fmidx-inspect pack ref.idx -o a && fmidx-inspect unpack a -o b && cmp b ref.idx");
    shell.ok(
        "fmidx-align ref.idx r.fq -o r.bam && fmidx-align ref.idx r.bam --gather --sort -o r.cram",
    );
    let patterns = format!("{} {}", circle.cut(2990, 30), circle.cut(5, 30));
    let bed = shell.ok(&format!("fmidx-inspect locate ref.idx {patterns} | cut -f 1-3"));
    assert_eq!(bed.text(), "mt\t2990\t3020\nmt\t5\t35\n");

    shell.fails("fmidx-build ref.fa --circular mt,chrM", 1, &["ref.fa", "\"chrM\"", "--circular"]);
    shell.fails("fmidx-compat bwa mem ref.idx r.fq", 1, &["ref.idx", "--circular"]);
}

#[test]
fn each_place_in_a_tandem_repeat_near_the_origin_is_listed_once() {
    let (shell, unit) = (Shell::new(), random_dna(7, 10));
    let (before, after) = (random_dna(8, 500), random_dna(9, 15_000));
    shell.write("ref.fa", format!(">mt\n{before}{}{after}\n", unit.repeat(100)));
    shell.write("r.fq", fastq("r", &unit.repeat(15)));
    shell.ok("fmidx-build ref.fa --circular mt");
    let records = shell.ok("fmidx-align ref.idx r.fq -a").records();
    let exact =
        records.iter().filter(|record| record.tag("AS").is_some_and(|score| score == "150"));
    let mut starts = Vec::from_iter(exact.map(|record| record.position));
    starts.sort_unstable();
    assert_eq!(starts, Vec::from_iter((501..=1351).step_by(10)));
}
