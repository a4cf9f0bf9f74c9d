//! Raw reads: adapters, poly-G tails and ends of poor quality.

use crate::common::{SamRecord, fastq, random_dna, reverse_complement};
use crate::{Sample, substituted};

const TRUSEQ: [&str; 2] = ["AGATCGGAAGAGCACACGTCTGAACTCCAGTC", "AGATCGGAAGAGCGTCGTGTAGGGAAAGAGTG"];

/// Writes `1.fq` and `2.fq`, with reads of 100 bases that are named by the length of their insert.
fn write_inserts(sample: &Sample, lengths: impl Iterator<Item = usize>, adapters: [&str; 2]) {
    let mut files = [String::new(), String::new()];
    for (i, len) in lengths.enumerate() {
        let insert = &sample.genome[400 + 37 * i % 4000..][..len];
        for (mate, strand) in [insert.to_owned(), reverse_complement(insert)].iter().enumerate() {
            let bases = format!("{strand}{}{}", adapters[mate], random_dna(i as u64 + 2, 100));
            files[mate] += &fastq(&len.to_string(), &bases[..100]);
        }
    }
    sample.write("1.fq", &files[0]);
    sample.write("2.fq", &files[1]);
}

fn insert_len(record: &SamRecord) -> usize {
    record.name.parse().unwrap()
}

fn summary(sample: &Sample) -> serde_json::Value {
    serde_json::from_slice(&sample.read("s.json")).unwrap()
}

#[test]
fn with_no_flag_each_base_of_adapter_is_a_soft_clip() {
    let (sample, unknown) = (Sample::new(), [random_dna(1000, 32), random_dna(1001, 32)]);
    for adapters in [TRUSEQ, [&unknown[0], &unknown[1]]] {
        write_inserts(&sample, (20..100).chain([0, 300]), adapters);
        let ran = sample.ok("fmidx-align ref.idx 1.fq 2.fq --summary s.json");
        for record in ran.records() {
            let (len, is_reverse) = (insert_len(&record), record.flags & 16 != 0);
            let [own, mates] = [is_reverse, !is_reverse].map(|is_reverse| match len {
                100.. => "100M".to_owned(),
                _ if is_reverse => format!("{}S{len}M", 100 - len),
                _ => format!("{len}M{}S", 100 - len),
            });
            assert_eq!((record.bases.len(), record.is_aligned()), (100, len > 0));
            if len > 0 {
                assert_eq!((&record.cigar, record.tlen.unsigned_abs()), (&own, len as u64));
                assert_eq!((record.tag("MC").unwrap(), record.tag("NM").unwrap()), (&*mates, "0"));
            }
        }
        let summary = summary(&sample);
        assert_eq!(summary["adapters"], adapters.join(","));
        assert_eq!(summary["trimmed"]["adapter_reads"], 162);
        assert_eq!(summary["trimmed"]["too_short_reads"], 2);
        assert!(ran.stderr.contains(&format!("Adapters found: {}", adapters[0])));
    }
}

#[test]
fn what_was_learned_lets_a_chunk_align_as_in_the_whole_run() {
    let sample = Sample::new();
    write_inserts(&sample, (30..100).chain([99]), TRUSEQ);
    let whole = sample.ok("fmidx-align ref.idx 1.fq 2.fq --summary s.json").records();
    let learned = summary(&sample)["learned"].as_str().unwrap().to_owned();
    let last =
        |flags: &str| sample.ok(&format!("fmidx-align ref.idx 1.fq 2.fq -s 70 {flags}")).records();
    assert_eq!(last(&format!("--sample {learned}")), whole[140..]);
    assert_eq!(last(&format!("--adapter {}", TRUSEQ.join(",")))[0].cigar, "99M1S");
    assert_eq!(last(&format!("--sample {learned} --no-adapters"))[0].cigar, "100M");
    assert_eq!(last("")[0].cigar, "100M");
}

#[test]
fn trim_cuts_in_every_mode_and_in_the_files_of_reads() {
    let sample = Sample::new();
    write_inserts(&sample, (20..60).chain([0]), TRUSEQ);
    for mode in ["", "--end-to-end", "-v 1", "-n 1", "--edits 1"] {
        for reads in ["1.fq", "1.fq 2.fq"] {
            let records =
                sample.ok(&format!("fmidx-align ref.idx {reads} --trim {mode}")).records();
            assert_eq!(records.len(), 41 * reads.split(' ').count());
            for record in records.iter().filter(|record| insert_len(record) > 0) {
                assert_eq!(record.cigar, format!("{}M", record.name), "{mode}");
            }
        }
    }
    sample.ok("fmidx-align ref.idx 1.fq -u 41 -v 0 --trim --al al.fq --un un.fq");
    assert!(sample.read_text("al.fq").starts_with(&fastq("20", &sample.genome[400..420])));
    assert_eq!(sample.read_text("un.fq"), fastq("0", ""));
    sample.ok("fmidx-align ref.idx 1.fq -v 0 --un un.fq && cmp un.fq 1.fq");
    sample.fails("fmidx-align ref.idx 1.fq -v 0 --adapter AGATCGGAAG", 2, &["needs --trim"]);
    sample.fails("fmidx-align ref.idx 1.fq --trim --no-adapters", 2, &["cannot be used with"]);
    sample.fails("fmidx-align ref.idx 1.fq --adapter kit.fa", 2, &["kit.fa", "A, C, G and T"]);
}

#[test]
fn a_screen_is_cut_down_to_its_guides() {
    let sample = Sample::new();
    let guides = Vec::from_iter((0..100).map(|i| random_dna(10 + i, 20)));
    let (vector, scaffold) = ("TCTTGTGGAAAGGACGAAACACC", "GTTTTAGAGCTAGAAATAGCAAGTTAAAATAA");
    let each = |line: &dyn Fn(usize, &str) -> String| {
        String::from_iter(guides.iter().enumerate().map(|(i, guide)| line(i, guide)))
    };
    sample.write("g.fa", each(&|i, guide| format!(">{i}\n{guide}\n")));
    sample.write(
        "r.fq",
        each(&|i, guide| fastq(&i.to_string(), &[vector, guide, scaffold].concat())),
    );
    for record in sample.ok("fmidx-align g.fa r.fq -5 23 --trim -v 0").records() {
        assert_eq!((&record.contig, &record.cigar[..]), (&record.name, "20M"));
    }
}

#[test]
fn a_dark_tail_does_not_draw_a_read_to_a_run_of_gs() {
    let sample = Sample::new();
    let run = format!("{}{}{}", random_dna(2, 500), "G".repeat(80), random_dna(3, 500));
    sample.write("g.fa", format!(">chr\n{}\n>run\n{run}\n", sample.genome));
    sample.write("r.fq", fastq("r", &format!("{}T{}", &sample.genome[1000..1034], "G".repeat(70))));
    let records = sample.ok("fmidx-align g.fa r.fq").records();
    let [record] = &records[..] else { panic!("{records:?}") };
    assert_eq!((&record.contig[..], record.position, record.bases.len()), ("chr", 1001, 105));
    assert_eq!(sample.ok("fmidx-align g.fa r.fq --no-adapters").records()[0].contig, "run");
}

#[test]
fn a_split_read_has_its_adapter_in_each_clip() {
    let sample = Sample::new();
    let bases =
        [&sample.genome[1000..1060], "NNNN", &sample.genome[3000..3040], TRUSEQ[0]].concat();
    sample.write("r.fq", fastq("r", &bases));
    let records = sample.ok(&format!("fmidx-align ref.idx r.fq --adapter {}", TRUSEQ[0])).records();
    assert_eq!([&records[0].cigar, &records[1].cigar], ["60M76S", "64H40M32H"]);
    assert!(records[0].tag("SA").unwrap().starts_with("chr,3001,+,64S40M32S,"));
    assert_eq!(records[1].bases, sample.genome[3000..3040]);
}

#[test]
fn a_poor_end_is_cut_and_a_read_of_nothing_else_stays() {
    let sample = Sample::new();
    let bases = substituted(&sample.genome[1000..1060], &[55]);
    let qualities = format!("{}##5##", "I".repeat(55));
    sample.write("r.fq", format!("@a\n{bases}\n+\n{qualities}\n@b\nACGT\n+\n####\n"));
    let ran = sample.ok("fmidx-align ref.idx r.fq -v 0 --trim-quality 20 --summary s.json");
    let records = ran.records();
    assert_eq!((&records[0].cigar[..], &records[1].bases[..]), ("55M", "*"));
    let trimmed = &summary(&sample)["trimmed"];
    assert_eq!([&trimmed["quality_bases"], &trimmed["too_short_reads"]], [9, 1]);
}

#[test]
fn the_stand_ins_trim_nothing() {
    let sample = Sample::new();
    write_inserts(&sample, (30..60).chain([99]), TRUSEQ);
    let records = sample.ok("fmidx-compat bwa mem ref.fa 1.fq 2.fq").records();
    assert_eq!(records.last().unwrap().cigar, "100M");
}
