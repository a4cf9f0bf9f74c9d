//! Reads on an index that was built with `--bisulfite`.

use crate::common::{SamRecord, Shell, fastq, random_dna, reverse_complement};

/// A folder with `bs.idx` and `plain.idx`, of a short contig and then `chr`.
fn indexed(genome: &str) -> Shell {
    let shell = Shell::new();
    shell.write("ref.fa", format!(">first\n{}\n>chr\n{genome}\n", random_dna(99, 333)));
    shell.ok("fmidx-build --bisulfite ref.fa -o bs.idx && fmidx-build ref.fa -o plain.idx");
    shell
}

/// One strand after bisulfite, if just its CpGs are methylated.
fn treated(strand: &str) -> String {
    strand.replace("CG", "cG").replace('C', "T").replace('c', "C")
}

/// The top strand after bisulfite, and the bottom one, both along the forward strand.
fn both_treated(genome: &str) -> [String; 2] {
    [treated(genome), reverse_complement(&treated(&reverse_complement(genome)))]
}

/// `XM` for a read of all of a strand that was [`treated`], along that strand.
fn calls(strand: &str) -> String {
    let call = |i: usize| match &strand.as_bytes()[i..] {
        [b'C', b'G', ..] => 'Z',
        [b'C'] | [b'C', _] => 'u',
        [b'C', _, b'G', ..] => 'x',
        [b'C', ..] => 'h',
        _ => '.',
    };
    (0..strand.len()).map(call).collect()
}

/// Writes pairs of 100 bp from fragments of 300 bp that start every 50 bases, from the two original
/// strands in turn. Those for which `is_copy` holds have their mates the other way round.
fn write_pairs(shell: &Shell, genome: &str, is_copy: impl Fn(usize) -> bool) {
    let (strands, mut files) = (both_treated(genome), [String::new(), String::new()]);
    for (i, start) in (0..=genome.len() - 300).step_by(50).enumerate() {
        let fragment = &strands[i % 2][start..start + 300];
        let mut mates = [fragment[..100].to_owned(), reverse_complement(&fragment[200..])];
        mates.rotate_left(usize::from((i % 2 == 1) != is_copy(i)));
        for (file, mate) in files.iter_mut().zip(mates) {
            *file += &fastq(&i.to_string(), &mate);
        }
    }
    shell.write("r1.fq", &files[0]);
    shell.write("r2.fq", &files[1]);
}

#[test]
fn each_protocol_gives_the_places_the_bases_and_the_calls_of_every_strand() {
    let genome = random_dna(1, 3000);
    let (shell, strands) = (indexed(&genome), both_treated(&genome));
    let all_calls = [calls(&genome), calls(&reverse_complement(&genome)).chars().rev().collect()];
    for (flag, copies) in [("", 0), ("--pbat", 4), ("--non-directional", 2)] {
        let is_copy = |i: usize| i % 4 < copies;
        write_pairs(&shell, &genome, is_copy);
        for (files, mates) in [("r1.fq r2.fq", 2), ("r1.fq", 1)] {
            let ran = shell.ok(&format!("fmidx-align --quiet bs.idx {files} {flag}"));
            let records = ran.records();
            assert_eq!((records.len(), &ran.stderr[..]), (55 * mates, ""));
            for (number, record) in records.iter().enumerate() {
                let (i, is_second) = (number / mates, number % mates == 1);
                let (is_bottom, lacks_g) = (i % 2 == 1, is_copy(i) != is_second);
                let start = 50 * i + if is_bottom != lacks_g { 200 } else { 0 };
                let name = |lacks_g| if lacks_g { "GA" } else { "CT" };
                assert_eq!(
                    (&record.contig[..], record.position, &record.cigar[..], record.mapq),
                    ("chr", start + 1, "100M", 60)
                );
                assert_eq!(record.is_reverse(), is_bottom != lacks_g);
                assert_eq!(record.flags & 2 != 0, mates == 2);
                assert_eq!(record.bases, strands[i % 2][start..start + 100]);
                assert_eq!(
                    ["AS", "XM", "XR", "XG", "YD"].map(|tag| record.tag(tag).unwrap()),
                    [
                        "100",
                        &all_calls[i % 2][start..start + 100],
                        name(lacks_g),
                        name(is_bottom),
                        if is_bottom { "r" } else { "f" }
                    ]
                );
            }
        }
    }
}

fn align(shell: &Shell, reads: &[&str], flags: &str) -> Vec<SamRecord> {
    shell.write("reads.fq", reads.iter().map(|read| fastq("r", read)).collect::<String>());
    shell.ok(&format!("fmidx-align bs.idx reads.fq {flags}")).records()
}

#[test]
fn a_t_over_a_c_is_free_and_a_c_over_a_t_is_a_mismatch() {
    let (left, right) = (random_dna(2, 50), random_dna(3, 48));
    let copies = format!("{left}CG{right}{}{left}TG{right}", random_dna(4, 900));
    let (left, right) = (treated(&left), treated(&right));
    let reads = [format!("{left}CG{right}"), format!("{left}TG{right}")];
    for (genome, start) in [(copies.clone(), 1), (reverse_complement(&copies), 1001)] {
        let records = align(&indexed(&genome), &[&reads[0], &reads[1]], "");
        let scores = |i: usize| (records[i].tag("AS").unwrap(), records[i].tag("XS").unwrap());
        assert_eq!((records[0].position, scores(0)), (start, ("100", "95")));
        assert!(records[0].mapq >= 20);
        assert_eq!((records[1].mapq, scores(1)), (0, ("100", "100")));
    }
}

#[test]
fn a_gap_goes_where_the_real_bases_put_it() {
    let (left, right) = (random_dna(5, 50), random_dna(6, 50));
    let shell = indexed(&format!("{left}ACTTG{right}"));
    // In three letters the C could as well be what is deleted.
    let read = format!("{}ACTG{}", treated(&left), treated(&right));
    let record = &align(&shell, &[&read], "")[0];
    assert_eq!((&record.cigar[..], record.tag("AS")), ("52M1D52M", Some("97")));
    assert_eq!(&record.tag("XM").unwrap()[50..54], ".H..");
}

#[test]
fn long_and_split_reads_are_converted_too() {
    let genome = random_dna(7, 5000);
    let (shell, top) = (indexed(&genome), treated(&genome));
    let t = 500 + genome[500..].find('T').unwrap();
    let long = format!("{}C{}", &top[100..t], &top[t + 1..1600]);
    let split = format!("{}{}", &top[2000..2090], &top[4000..4060]);
    let records = align(&shell, &[&long, &split], "");
    assert_eq!((&records[0].cigar[..], records[0].tag("AS")), ("1500M", Some("1495")));
    let part = &records[2];
    assert_eq!((records.len(), part.flags), (3, 0x800));
    assert!(part.tag("SA").unwrap().starts_with("chr,2001,+,"));
    assert_eq!(part.tag("XM").unwrap(), &calls(&genome)[part.position - 1..4060]);
}

#[test]
fn a_read_that_fits_two_places_under_two_conversions_is_a_tie() {
    let read = random_dna(8, 100).replace('C', "T").replace('G', "A");
    let [top, bottom] = [read.replace("TT", "TC"), read.replace("AA", "AG")];
    let shell = indexed(&format!("{top}{}{bottom}", random_dna(9, 900)));
    for (flag, position) in [("", 1), ("--pbat", 1001)] {
        let record = &align(&shell, &[&read], flag)[0];
        assert!(record.position == position && record.mapq >= 30, "{record:?}");
    }
    assert_eq!(align(&shell, &[&read], "--non-directional")[0].mapq, 0);
}

#[test]
fn the_summary_counts_the_calls_and_a_second_alignment_replaces_them() {
    let genome = random_dna(10, 3000);
    let shell = indexed(&genome);
    write_pairs(&shell, &genome, |_| false);
    let ran = shell.ok("fmidx-align bs.idx r1.fq r2.fq --summary s.json");
    let records = ran.records();
    let calls: String = records.iter().map(|record| record.tag("XM").unwrap()).collect();
    let summary: serde_json::Value = serde_json::from_slice(&shell.read("s.json")).unwrap();
    for (context, kept, lost) in [("CpG", 'Z', 'z'), ("CHG", 'X', 'x'), ("CHH", 'H', 'h')] {
        assert_eq!(summary["methylation"][context]["methylated"], calls.matches(kept).count());
        assert_eq!(summary["methylation"][context]["unmethylated"], calls.matches(lost).count());
    }
    assert!(ran.stderr.contains("100.00%  of Cs in CpG context are methylated"));
    shell.ok("fmidx-align bs.idx r1.fq r2.fq -o first.bam");
    assert_eq!(shell.ok("fmidx-align bs.idx first.bam").records(), records);
}

#[test]
fn the_two_original_strands_are_not_duplicates_of_each_other() {
    let genome = random_dna(11, 1000);
    let (shell, [top, bottom]) = (indexed(&genome), both_treated(&genome));
    let ends = |strand: &str| [strand[100..200].to_owned(), reverse_complement(&strand[300..400])];
    let ([top_1, top_2], [bottom_2, bottom_1]) = (ends(&top), ends(&bottom));
    for (file, top, bottom) in [("r1.fq", top_1, bottom_1), ("r2.fq", top_2, bottom_2)] {
        shell.write(file, fastq("top", &top) + &fastq("bottom", &bottom) + &fastq("copy", &top));
    }
    let records = shell.ok("fmidx-align bs.idx r1.fq r2.fq --mark-duplicates").records();
    let marked = records.iter().filter(|record| record.flags & 0x400 != 0);
    assert_eq!(marked.map(|record| &record.name).collect::<Vec<_>>(), ["copy", "copy"]);
}

#[test]
fn reads_and_flags_that_do_not_suit_the_index_are_named() {
    let genome = random_dna(12, 3000);
    let shell = indexed(&genome);
    let warns = |rest: &str, words: &str| {
        let warnings = shell.ok(&format!("fmidx-align --quiet {rest}")).stderr;
        assert!(warnings.contains(words), "{rest}: {warnings}");
    };
    write_pairs(&shell, &genome, |_| false);
    warns("plain.idx r1.fq r2.fq", "`fmidx-build --bisulfite`");
    warns("bs.idx r2.fq r1.fq", "give --pbat");
    warns("bs.idx r1.fq --pbat", "leave out --pbat");
    warns("bs.idx $DATA/single.fq", "built with --bisulfite");
    write_pairs(&shell, &genome, |i| i % 3 == 0);
    warns("bs.idx r1.fq", "give --non-directional");

    shell.fails("fmidx-align bs.idx r1.fq -v 2", 2, &["bs.idx", "without --bisulfite"]);
    shell.fails("fmidx-align plain.idx r1.fq --pbat", 2, &["plain.idx", "--bisulfite"]);
    shell.fails("fmidx-inspect explain bs.idx ACG", 1, &["bs.idx", "without --bisulfite"]);
    shell.fails("fmidx-compat bwa mem bs r1.fq", 1, &["bs.idx", "only fmidx-align"]);
}
