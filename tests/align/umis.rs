//! UMIs: in names, tags and reads, with errors, and of a duplex.

use crate::common::{fastq, random_dna, reverse_complement};
use crate::{Sample, substituted};

const DUPLICATE: u16 = 0x400;

/// Writes `1.fq` and `2.fq`: 100 bases from each end of each named fragment.
fn write_pairs(sample: &Sample, fragments: &[(impl AsRef<str>, impl AsRef<str>)]) {
    let (mut first, mut second) = (String::new(), String::new());
    for (name, bases) in fragments {
        first += &fastq(name.as_ref(), &bases.as_ref()[..100]);
        second += &fastq(name.as_ref(), &reverse_complement(bases.as_ref())[..100]);
    }
    sample.write("1.fq", first);
    sample.write("2.fq", second);
}

/// The first letter of each duplicate's name.
fn duplicates(sample: &Sample, flags: &str) -> String {
    let line = format!("fmidx-align --mark-duplicates ref.idx 1.fq 2.fq {flags}");
    let mut records = sample.ok(&line).records();
    records.retain(|record| record.flags & DUPLICATE != 0);
    records.dedup_by_key(|record| record.name.clone());
    records.iter().map(|record| &record.name[..1]).collect()
}

#[test]
fn umis_tell_molecules_apart() {
    let sample = Sample::new();
    let names = ["a_ACGT RX:Z:AA", "b_ACGT RX:Z:CC", "c_TTTT RX:Z:AA"];
    write_pairs(&sample, &names.map(|name| (name, &sample.genome[500..800])));
    assert_eq!(duplicates(&sample, ""), "bc");
    assert_eq!(duplicates(&sample, "--umi-in-name"), "b");
    assert_eq!(duplicates(&sample, "-C --umi-tag RX"), "c");
    let forgotten = sample.ok("fmidx-align ref.idx 1.fq 2.fq --mark-duplicates --umi-tag RX");
    assert!(forgotten.stderr.contains("warning: 3 reads or pairs have no UMI"));
    for flag in ["--umi-edits 1", "--duplex"] {
        let line = format!("fmidx-align ref.idx 1.fq 2.fq {flag}");
        sample.fails(&line, 2, &["without --mark-duplicates"]);
        sample.fails(&format!("{line} --mark-duplicates"), 2, &["needs UMIs"]);
    }
}

#[test]
fn both_parts_of_a_umi_in_a_name_count_and_the_location_is_still_read() {
    let sample = Sample::new();
    for (before, between) in [(":", "+"), (":", "_"), (":UMI_", "_"), ("_", "_"), ("_", "")] {
        let umis = [("a", "ACGT", "GGCA"), ("b", "TTTT", "GGCA"), ("c", "ACGT", "TTTT")];
        let fragments = [&umis[..], &umis[..1]].concat().into_iter().zip(5..).map(|(umi, x)| {
            let name = format!("{}:1:1101:{x}:7{before}{}{between}{}", umi.0, umi.1, umi.2);
            (name, &sample.genome[500..800])
        });
        write_pairs(&sample, &Vec::from_iter(fragments));
        assert_eq!(duplicates(&sample, "--umi-in-name --duplicate-metrics m"), "a");
        assert!(sample.read_text("m").contains("Library\t0\t4\t0\t0\t0\t1\t1\t"), "{before}");
    }
}

#[test]
fn a_umi_may_follow_the_number_of_a_mate() {
    let sample = Sample::new();
    for (mate, file, umi) in [(1, "1.fq", "ACGT"), (2, "2.fq", "ACGT"), (2, "3.fq", "ACGA")] {
        sample.write(file, sample.mates(mate, |i| format!("p{i}/{mate}:{umi}_TTGA")));
    }
    let ran = sample.ok("fmidx-align ref.idx 1.fq 2.fq --mark-duplicates --umi-in-name");
    assert!(ran.records()[..2].iter().all(|record| record.name == "p0/1:ACGT_TTGA"));
    assert!(!ran.stderr.contains("warning"));
    sample.fails("fmidx-align ref.idx 1.fq 3.fq", 1, &["out of step"]);
}

#[test]
fn misread_umis_count_as_their_molecule_on_any_threads_and_memory_and_when_gathered() {
    let sample = Sample::new();
    // 400 molecules, four at each place, in one to nine copies. Every third copy has an error.
    let mut fragments = Vec::new();
    for (copy, molecule) in (0..9).flat_map(|copy| (0..400).map(move |molecule| (copy, molecule))) {
        if copy <= molecule % 9 {
            let errors = if copy % 3 == 1 { &[(molecule + copy) % 10][..] } else { &[] };
            let umi = substituted(&random_dna(molecule as u64 + 2, 10), errors);
            let name = format!("m:1:{molecule}:{}:7_{umi}", 1000 * (copy / 2));
            fragments.push((name, &sample.genome[400 + molecule / 4 * 30..][..300]));
        }
    }
    write_pairs(&sample, &fragments);
    let (align, marking) = ("fmidx-align ref.idx", "--sort --remove-duplicates --umi-in-name");
    assert!(sample.ok(&format!("{align} 1.fq 2.fq {marking}")).records().len() > 2 * 1000);

    let marking = format!("{marking} --umi-edits 1 --duplicate-metrics m");
    let whole = sample.ok(&format!("{align} 1.fq 2.fq {marking} -t 1"));
    assert_eq!(whole.records().len(), 2 * 400);
    // Each odd copy lies on the one before it.
    let (pairs, optical) =
        (fragments.len(), (0..400usize).map(|i| (i % 9).div_ceil(2)).sum::<usize>());
    let metrics = sample.read_text("m");
    assert!(metrics.contains(&format!("\t{pairs}\t0\t0\t0\t{}\t{optical}\t", pairs - 400)));

    sample.ok(&format!("{align} 1.fq 2.fq -u 900 -o 1.bam; {align} 1.fq 2.fq -s 900 -o 2.bam"));
    for input in ["1.fq 2.fq -t 3 --memory 64k", "--gather 1.bam,2.bam"] {
        assert!(sample.ok(&format!("{align} {input} {marking}")).sam() == whole.sam(), "{input}");
        assert_eq!(sample.read_text("m"), metrics);
    }
}

#[test]
fn the_strands_of_a_duplex_are_duplicates() {
    let sample = Sample::new();
    let (top, foreign) = (sample.genome[500..800].to_owned(), random_dna(2, 200));
    let (bottom, half) = (reverse_complement(&top), format!("{}{foreign}", &top[..100]));
    let fragments = [
        ("a RX:Z:AAC-GGT", &top),
        ("b RX:Z:GGT-AAC", &bottom),
        ("c RX:Z:GGT-AAC", &top),
        ("d RX:Z:CCC-TTT", &top),
        ("e RX:Z:TTT-CCA", &bottom),
        // Only its second read aligns.
        ("f RX:Z:TTT-CCC", &reverse_complement(&half)),
        ("g RX:Z:ACGTA", &top),
    ];
    write_pairs(&sample, &fragments);
    assert_eq!(duplicates(&sample, "-C --umi-tag RX"), "c");
    assert_eq!(duplicates(&sample, "-C --umi-tag RX --duplex"), "bf");
    assert_eq!(duplicates(&sample, "-C --umi-tag RX --duplex --umi-edits 1"), "bef");
    let ran = sample.ok("fmidx-align ref.idx 1.fq 2.fq -C --mark-duplicates --umi-tag RX --duplex");
    assert!(ran.stderr.contains("the UMIs of 1 reads or pairs do not have two halves"));
}

const STRUCTURE: &str = "--read-structure 5M2S+T,5M2S+T";

/// `insert` between two UMIs, each with a spacer.
fn with_umis(insert: &str, [a, b]: [&str; 2]) -> String {
    format!("{a}CT{insert}AG{}", reverse_complement(b))
}

#[test]
fn inline_umis_move_to_rx_and_tell_duplicates_also_when_gathered() {
    let sample = Sample::new();
    let top = &sample.genome[500..800];
    let fragments = [
        ("a", top, ["AACCG", "TTGCA"]),
        ("b", top, ["AACCG", "CCCCA"]),
        ("c", top, ["AACCG", "TTGCA"]),
        ("d", top, ["AACCT", "TTGCA"]),
        ("e", &reverse_complement(top), ["TTGCA", "AACCG"]),
    ];
    write_pairs(&sample, &fragments.map(|(name, insert, umis)| (name, with_umis(insert, umis))));
    let align = format!("fmidx-align ref.idx 1.fq 2.fq {STRUCTURE}");
    let records = sample.ok(&align).records();
    assert_eq!(records.len(), 10);
    for (record, (.., umis)) in records.iter().zip(fragments.iter().flat_map(|it| [it; 2])) {
        assert_eq!((&record.cigar[..], record.tag("RX")), ("93M", Some(&umis.join("-")[..])));
        assert_eq!(record.tag("QX"), Some("IIIII IIIII"));
    }
    sample.ok(&format!("{align} -u 2 -o 1.bam; {align} -s 2 -o 2.bam"));
    for (flags, expected) in [("", "c"), ("--umi-edits 1", "cd"), ("--duplex", "ce")] {
        assert_eq!(duplicates(&sample, &format!("{STRUCTURE} {flags}")), expected);
        let [whole, gathered] = [&align, "fmidx-align ref.idx --gather 1.bam,2.bam"]
            .map(|line| sample.ok(&format!("{line} --mark-duplicates {flags}")).sam());
        assert!(whole == gathered, "{flags}");
    }
    assert_eq!(duplicates(&sample, "--read-structure 7S+T,7S+T"), "bcde");
}

#[test]
fn the_mates_umi_is_clipped_with_the_adapter() {
    let sample = Sample::new();
    let fragments = Vec::from_iter((40..100).map(|len| {
        let umis = [2, 200].map(|seed| random_dna(seed + len as u64, 5));
        let molecule = with_umis(&sample.genome[40 * len..][..len], [&umis[0], &umis[1]]);
        (len, [reverse_complement(&molecule), molecule])
    }));
    for mate in [1, 2] {
        let read = |(len, strands): &(usize, [String; 2])| {
            let tail = "AGATCGGAAGAGCACACGTCTGAACTCCAGTCACATTACTCGATCTCGTATGC";
            fastq(&len.to_string(), &format!("{}{tail}", strands[mate % 2])[..100])
        };
        sample.write(&format!("{mate}.fq"), String::from_iter(fragments.iter().map(read)));
    }
    let align = format!("fmidx-align ref.idx 1.fq 2.fq {STRUCTURE}");
    let [clipped, cut] = ["", "--trim"].map(|flag| sample.ok(&format!("{align} {flag}")).records());
    assert_eq!((clipped.len(), cut.len()), (120, 120));
    for (clipped, cut) in clipped.iter().zip(&cut) {
        let len = clipped.name.parse::<usize>().unwrap().min(93);
        let (aligned, clip) = (format!("{len}M"), format!("{}S", 93 - len));
        assert_eq!(clipped.cigar.replace(&aligned, ""), if len < 93 { &clip } else { "" });
        assert_eq!((&cut.cigar, cut.tag("NM")), (&aligned, Some("0")));
    }
}

#[test]
fn neither_a_short_read_nor_an_earlier_tag_nor_the_umi_of_a_trimmed_copy_is_lost() {
    let sample = Sample::new();
    sample.write("r.fq", fastq("short RX:Z:TT", "ACG") + &fastq("foreign", "AACCGCTTAGCATCAGT"));
    let align = "fmidx-align ref.idx r.fq --read-structure 5M2S+T";
    let records = sample.ok(&format!("{align} -C --un un.fq")).records();
    assert_eq!((records.len(), records[0].is_aligned()), (2, false));
    let tags = ["RX", "QX", "CO"].map(|name| records[0].tag(name));
    assert_eq!(tags, ["ACGNN", "III!!", "RX:Z:TT"].map(Some));
    assert_eq!(sample.read("un.fq"), sample.read("r.fq"));
    for flags in ["", "--min-mapq 30"] {
        sample.ok(&format!("{align} -s 1 --trim --un un.fq {flags}"));
        let expected = fastq("foreign\tRX:Z:AACCG\tQX:Z:IIIII", "TAGCATCAGT");
        assert_eq!(sample.read_text("un.fq"), expected);
    }

    let pairs = "fmidx-align ref.idx r1.fq r2.fq --read-structure";
    sample.fails(&format!("{pairs} 5M+T"), 2, &["a structure for each mate"]);
    sample.fails(&format!("{pairs} 8B+T,+T"), 2, &["'8B+T'", "write S to drop"]);
}
