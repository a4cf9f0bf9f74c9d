//! Reads on an index that was built with `--bisulfite`.

use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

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
    let reads = ["CG", "TG"].map(|middle| format!("{}{middle}{}", treated(&left), treated(&right)));
    for (middle, scores) in [("CG", ["100", "100"]), ("TG", ["95", "100"])] {
        let genome = format!("{left}{middle}{right}");
        for genome in [reverse_complement(&genome), genome] {
            let records = align(&indexed(&genome), &[&reads[0], &reads[1]], "");
            assert_eq!([0, 1].map(|i| records[i].tag("AS").unwrap()), scores);
        }
    }
}

/// The `bases` with one in about `every` changed: mostly as CpGs decay, and seldom by an indel.
fn mutated(rng: &mut SmallRng, bases: &str, every: u32) -> String {
    let mutate = |base: char| match (rng.random_range(0..10 * every), base) {
        (0, _) => String::new(),
        (1, _) => format!("{base}{}", random_dna(rng.random(), rng.random_range(1..4))),
        (2..5, _) => random_dna(rng.random(), 1),
        (5..10, 'C') => "T".into(),
        (5..10, 'G') => "A".into(),
        (5..10, 'T') => "C".into(),
        (5..10, 'A') => "G".into(),
        _ => base.into(),
    };
    bases.chars().map(mutate).collect()
}

#[test]
fn no_place_cigar_or_mapq_depends_on_which_cpgs_are_methylated() {
    let rng = &mut SmallRng::seed_from_u64(1);
    // Copies of a repeat on both strands. A part of it has few Cs and Gs but in CpGs, so that the
    // letters of its reads do not show their conversion.
    let plain = random_dna(13, 300).replace('C', "T").replace('G', "A").replace("TAT", "CGT");
    let unit = random_dna(14, 700) + &plain;
    let copy = |i: usize| {
        let copy = mutated(rng, &unit, 60);
        if i.is_multiple_of(3) { reverse_complement(&copy) } else { copy }
    };
    let genome: String = (0..12).map(copy).collect();
    let shell = indexed(&genome);
    // Each is a molecule with variants of its own, the length of its reads, and whether they swap.
    let molecule = |i: usize| {
        let len = [30, 50, 100, 150, 700][i % 5];
        let start = rng.random_range(0..genome.len() - 1000);
        let mut bases = mutated(rng, &genome[start..start + len + 200], 80);
        if i.is_multiple_of(7) {
            bases.replace_range(..len / 2, &genome[start / 2..][..len / 2]);
        }
        (if rng.random() { reverse_complement(&bases) } else { bases }, len, rng.random())
    };
    let molecules: Vec<(String, usize, bool)> = (0..600).map(molecule).collect();

    let directional = ["r2.fq", "--pbat", "-k 3", "--end-to-end"];
    // Learning searches less, and so takes more of these awkward fragments for the wrong strand's.
    let non_directional = [
        "--non-directional --sample divergence=0:qualities=used",
        "r2.fq --non-directional --sample divergence=0:qualities=used:insert-size=495,297,3300,1,fr",
    ];
    for flags in directional.into_iter().chain(non_directional) {
        let is_either = flags.contains("--non-directional");
        let lacks_g = |i: usize| flags == "--pbat" || (is_either && molecules[i].2);
        let mut run = |numbers: &[usize], methylated: f64| {
            let mut files = [String::new(), String::new()];
            for &i in numbers {
                let (bases, len, _) = &molecules[i];
                let keep =
                    |base| if base == 'C' && !rng.random_bool(methylated) { 'T' } else { base };
                let bases: String = treated(bases).chars().map(keep).collect();
                let mut mates = [bases.clone(), reverse_complement(&bases)];
                mates.rotate_left(lacks_g(i).into());
                for (file, mate) in files.iter_mut().zip(mates) {
                    *file += &fastq(&i.to_string(), &mate[..*len]);
                }
            }
            shell.write("r1.fq", &files[0]);
            shell.write("r2.fq", &files[1]);
            shell.ok(&format!("fmidx-align bs.idx r1.fq {flags}")).records()
        };

        // To a fragment that is taken for the wrong strand's, a kept C is just another base. Those
        // are left out of the input, since what is learned from them bears on all reads. So are
        // those with an unaligned read, which does not show how it was taken.
        let mut numbers: Vec<usize> = (0..molecules.len()).collect();
        for methylated in [0.0, 1.0].into_iter().filter(|_| is_either) {
            for record in run(&numbers, methylated) {
                let (own, is_second) = (record.name.parse().unwrap(), record.flags & 0x80 != 0);
                let right = if lacks_g(own) != is_second { "GA" } else { "CT" };
                numbers.retain(|&i| i != own || record.tag("XR") == Some(right));
            }
        }
        assert!(numbers.len() >= 450, "{flags}: {}", numbers.len());

        let [none, half, all] = [0.0, 0.5, 1.0].map(|methylated| {
            let records = run(&numbers, methylated).into_iter();
            records.map(|r| (r.name, r.flags, r.position, r.cigar, r.mapq)).collect::<Vec<_>>()
        });
        assert!(none.iter().filter(|place| place.4 >= 10).count() > 100, "{flags}");
        assert!(none.iter().filter(|place| place.2 > 0 && place.4 < 10).count() > 50, "{flags}");
        for other in [half, all] {
            assert_eq!(none.iter().zip(&other).find(|(one, other)| one != other), None, "{flags}");
            assert_eq!(none.len(), other.len());
        }
    }
}

#[test]
fn a_gap_goes_to_the_longest_repeat_that_either_strand_could_take_it_for() {
    let (left, right) = (random_dna(5, 50), random_dna(6, 50));
    let shell = indexed(&format!("{left}ACTTG{right}"));
    // The top strand cannot tell which of CTT is gone. If it was the C, the bottom one has a mismatch.
    for (middle, cigar, scores) in [
        ("ACTG", "52M1D52M", ["97", "97"]),
        ("ATTG", "52M1D52M", ["97", "92"]),
        ("ACTTTG", "52M1I53M", ["98", "98"]),
    ] {
        let [top, bottom] = both_treated(&format!("{left}{middle}{right}"));
        let records = align(&shell, &[&top, &reverse_complement(&bottom)], "");
        for (record, score) in records.iter().zip(scores) {
            assert_eq!((&record.cigar[..], record.tag("AS")), (cigar, Some(score)), "{middle}");
        }
    }
}

#[test]
fn the_two_strands_put_an_indel_at_the_same_place() {
    let (genome, rng) = (random_dna(15, 20_000), &mut SmallRng::seed_from_u64(2));
    let mut reads = Vec::new();
    for start in (0..19_800).step_by(20) {
        let (mut bases, len) =
            (genome[start..start + 120].to_owned(), [1, 1, 2, 5][start / 20 % 4]);
        match rng.random() {
            true => bases.replace_range(60..60 + len, ""),
            false => bases.insert_str(60, &random_dna(rng.random(), len)),
        }
        let [top, bottom] = both_treated(&bases);
        reads.extend([top, reverse_complement(&bottom)]);
    }
    let records = align(&indexed(&genome), &Vec::from_iter(reads.iter().map(|read| &read[..])), "");
    assert!(records.iter().all(|record| record.cigar.contains(['I', 'D'])));
    // What is left are the gaps that one strand could move only at the cost of many mismatches.
    let differing = records.chunks(2).filter(|both| both[0].cigar != both[1].cigar).count();
    assert!(differing <= 5, "{differing} of {}", records.len() / 2);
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
