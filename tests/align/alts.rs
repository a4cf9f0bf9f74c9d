//! Reads on a reference that has ALT contigs.

use crate::common::{SamRecord, Shell, fastq, random_dna, reverse_complement};
use crate::substituted;

/// `ref.fa` has `chr` between two haplotypes of its bases 1000..4000. `one_alt` has a substitution
/// at its base 500, and 1,000 new bases from 2000 on. `two_alt` is a plain copy.
struct Haplotypes {
    shell: Shell,
    chr: String,
    alt: String,
}

impl Haplotypes {
    fn new() -> Self {
        let (shell, chr) = (Shell::new(), random_dna(1, 6000));
        let alt = substituted(&chr[1000..3000], &[500]) + &random_dna(2, 1000) + &chr[3000..4000];
        let copy = &chr[1000..4000];
        shell.write("ref.fa", format!(">one_alt\n{alt}\n>chr\n{chr}\n>two_alt\n{copy}\n"));
        shell.write("ref.fa.alt", "@HD\tVN:1.6\none_alt\t0\tchr\t1001\nlacking\ntwo_alt\r\n");
        assert!(shell.ok("fmidx-build ref.fa").stderr.contains("ref.fa.alt names 2 ALT contigs"));
        Self { shell, chr, alt }
    }

    fn align(&self, read: &str, flags: &str) -> Vec<SamRecord> {
        self.shell.write("r.fq", fastq("r", read));
        self.shell.ok(&format!("fmidx-align ref.idx r.fq {flags}")).records()
    }
}

fn places(records: &[SamRecord]) -> Vec<(u16, &str, usize, u8)> {
    records.iter().map(|r| (r.flags, &r.contig[..], r.position, r.mapq)).collect()
}

#[test]
fn the_primary_record_is_on_the_chromosome_and_a_better_haplotype_follows() {
    let sample @ Haplotypes { chr, alt, .. } = &Haplotypes::new();
    let shared = &chr[1100..1200];
    assert_eq!(places(&sample.align(shared, "")), [(0, "chr", 1101, 60)]);
    assert_eq!(sample.align(shared, "-j")[0].mapq, 0);
    let mut listed = sample.align(shared, "-a");
    listed[1..].sort_by_key(|record| record.contig.clone());
    let others = [(0x100, "one_alt", 101, 0), (0x100, "two_alt", 101, 0)];
    assert_eq!(places(&listed), [&[(0, "chr", 1101, 60)], &others[..]].concat());
    assert_eq!(sample.align(shared, "-k 2").len(), 2);

    for len in [100, 1200] {
        let records = sample.align(&alt[450..450 + len], "");
        let [primary, (0x800, "one_alt", 451, 20..=30)] = places(&records)[..] else {
            panic!("{records:?}")
        };
        assert_eq!(primary, (0, "chr", 1451, 60));
        assert_eq!(records[1].tag("AS").unwrap(), len.to_string());
        assert!(records[0].tag("SA").unwrap().starts_with("one_alt,451,+,"));
    }
}

#[test]
fn sequence_that_only_a_haplotype_has_is_placed_there() {
    let sample @ Haplotypes { shell, alt, .. } = &Haplotypes::new();
    for len in [100, 800] {
        assert_eq!(places(&sample.align(&alt[2100..2100 + len], "")), [(0, "one_alt", 2101, 60)]);
    }
    shell.write("r1.fq", fastq("new", &alt[2100..2200]) + &fastq("shared", &alt[100..200]));
    let mates = [2300, 300].map(|start| reverse_complement(&alt[start..start + 100]));
    shell.write("r2.fq", fastq("new", &mates[0]) + &fastq("shared", &mates[1]));
    assert_eq!(
        places(&shell.ok("fmidx-align ref.idx r1.fq r2.fq --no-mixed").records()),
        [
            (99, "one_alt", 2101, 60),
            (147, "one_alt", 2301, 60),
            (99, "chr", 1101, 60),
            (147, "chr", 1301, 60)
        ]
    );
}

#[test]
fn a_read_that_hangs_over_the_end_of_its_contig_stays_with_that_contig() {
    let sample @ Haplotypes { chr, .. } = &Haplotypes::new();
    let over_start = format!("{}{}", "N".repeat(60), &chr[..40]);
    let over_end = format!("{}{}", &chr[5960..], "N".repeat(60));
    assert_eq!(sample.align(&over_start, "")[0].position, 1);
    assert_eq!(sample.align(&over_end, "")[0].position, 5961);
}

#[test]
fn bisulfite_reads_keep_to_the_chromosome_too() {
    let sample = Haplotypes::new();
    sample.shell.ok("fmidx-build --bisulfite ref.fa");
    let stretch = &sample.chr[1100..1200];
    for (strand, flags) in [(stretch.to_owned(), 0), (reverse_complement(stretch), 16)] {
        let records = sample.align(&strand.replace('C', "T"), "");
        assert_eq!(places(&records), [(flags, "chr", 1101, 60)]);
    }
}

#[test]
fn the_list_is_found_or_given_or_missed() {
    let Haplotypes { shell, .. } = Haplotypes::new();
    let marked = |index: &str| {
        let line = format!("fmidx-align {index} /dev/null | sed -n '/AH:\\*$/p' | cut -f 2");
        shell.ok(&line).text().to_owned()
    };
    assert_eq!(marked("ref.idx"), "SN:one_alt\nSN:two_alt\n");
    shell.ok("gzip -k ref.fa && fmidx-build ref.fa.gz -o gz.idx && cmp gz.idx ref.idx");
    shell.ok("fmidx-inspect pack ref.idx -o a && fmidx-inspect unpack a -o b && cmp b ref.idx");
    shell.ok("echo two_alt > list && fmidx-build ref.fa --alt list -o given.idx && rm ref.idx");
    assert_eq!(marked("given.idx"), "SN:two_alt\n");
    assert_eq!(marked("ref.fa"), "SN:one_alt\nSN:two_alt\n");

    shell.fails("fmidx-build ref.fa --alt none", 1, &["none", "cannot open"]);
    shell.fails("echo x > list; fmidx-build ref.fa --alt list", 1, &["list", "name of a contig"]);
    let warning = shell.ok("rm ref.fa.alt; fmidx-build --quiet ref.fa").stderr;
    assert!(warning.contains("'one_alt' looks like an ALT contig") && warning.contains("--alt"));
    assert_eq!(marked("ref.idx"), "");
}

/// GRCh38 has seven haplotypes of the MHC, and 35 of the KIR genes.
#[test]
fn many_haplotypes_cost_no_mapq() {
    for count in [1, 7, 35] {
        let (shell, chr) = (Shell::new(), random_dna(3, 40_000));
        let haplotype = |i: usize| {
            let variants = Vec::from_iter((37 * i..4000).step_by(900));
            format!(">h{i}\n{}\n", substituted(&chr[1000..5000], &variants))
        };
        shell.write(
            "ref.fa",
            format!(">chr\n{chr}\n{}", String::from_iter((0..count).map(haplotype))),
        );
        shell.write("ref.fa.alt", String::from_iter((0..count).map(|i| format!("h{i}\n"))));
        let (mut first, mut second) = (String::new(), String::new());
        for start in (1000..4600).step_by(17) {
            let fragment = substituted(&chr[start..start + 350], &[start % 350]);
            first += &fastq("r", &fragment[..100]);
            second += &fastq("r", &reverse_complement(&fragment[250..]));
        }
        shell.write("r1.fq", first);
        shell.write("r2.fq", second);
        for reads in ["r1.fq", "r1.fq r2.fq"] {
            let records = shell.ok(&format!("fmidx-align ref.fa {reads}")).records();
            for record in records.iter().filter(|record| record.is_primary()) {
                assert_eq!((&record.contig[..], record.mapq), ("chr", 60), "{count}, {reads}");
            }
        }
    }
}
