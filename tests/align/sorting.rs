//! `--sort`, duplicates, and the formats that sorted records go into.

use noodles_sam::alignment::io::Write;

use crate::common::{SamRecord, fastq, reverse_complement};
use crate::{PAIRS, Sample, gunzip};

const DUPLICATE: u16 = 0x400;

/// A BAM file as SAM, less its `@PG` line.
fn bam_as_sam(sample: &Sample, name: &str) -> String {
    let bytes = sample.read(name);
    let mut reader = noodles_bam::io::Reader::new(&bytes[..]);
    let mut writer = noodles_sam::io::Writer::new(Vec::new());
    let mut header = reader.read_header().unwrap();
    header.programs_mut().as_mut().clear();
    writer.write_header(&header).unwrap();
    for record in reader.record_bufs(&header) {
        writer.write_alignment_record(&header, &record.unwrap()).unwrap();
    }
    String::from_utf8(writer.into_inner()).unwrap()
}

/// Writes `1.fq` and `2.fq`: pairs by name, start, length, and the letter of all their qualities.
fn write_pairs(sample: &Sample, pairs: &[(&str, usize, usize, &str)]) {
    let (mut first, mut second) = (String::new(), String::new());
    for &(name, start, len, quality) in pairs {
        let fragment = &sample.genome[start..][..len];
        let read = |bases: &str| format!("@{name}\n{bases}\n+\n{}\n", quality.repeat(100));
        first += &read(&fragment[..100]);
        second += &read(&reverse_complement(&fragment[len - 100..]));
    }
    sample.write("1.fq", first);
    sample.write("2.fq", second);
}

/// The names of the records that pass, each once.
fn names(records: &[SamRecord], test: impl Fn(&SamRecord) -> bool) -> String {
    let mut names: Vec<_> = records.iter().filter(|r| test(r)).map(|r| &r.name[..]).collect();
    names.sort();
    names.dedup();
    names.join(" ")
}

fn duplicates(sample: &Sample, flags: &str) -> String {
    let records = sample.ok(&format!("fmidx-align --mark-duplicates ref.idx {flags}")).records();
    names(&records, |record| record.flags & DUPLICATE != 0)
}

/// `many.fq`: reads that start at a few hundred places, a tenth of them foreign.
fn write_many(sample: &Sample) {
    let read = |i: usize| match i % 10 {
        0 => fastq(&format!("r{i}"), &crate::common::random_dna(i as u64 + 2, 60)),
        _ => fastq(&format!("r{i}"), &sample.genome[i * 7919 % 499 * 10..][..60 + i % 3]),
    };
    sample.write("many.fq", (0..5000).map(read).collect::<String>());
}

#[test]
fn records_are_in_order_with_ties_as_they_came_for_any_threads_and_memory() {
    let sample = Sample::new();
    write_many(&sample);
    let mut expected = sample.ok("fmidx-align ref.idx many.fq -k 2").records();
    expected.sort_by_key(|record| (record.contig == "*", record.position));
    let sorted = sample.ok("fmidx-align ref.idx many.fq -k 2 --sort -t 1");
    assert!(sorted.text().starts_with("@HD\tVN:1.6\tSO:coordinate\n"));
    assert!(sorted.records() == expected);
    assert!(!sorted.stderr.contains("sorted runs"));

    let spilled = sample.ok("fmidx-align ref.idx many.fq -k 2 --sort -t 3 --memory 64k -o x.bam");
    assert!(spilled.stderr.contains("sorted runs"), "{}", spilled.stderr);
    assert!(bam_as_sam(&sample, "x.bam") == sorted.sam());
    assert!(sample.read("x.bam.bai").starts_with(b"BAI\x01"));
    sample.ok("fmidx-align ref.idx many.fq -k 2 --sort -o x.sam.gz");
    assert!(gunzip(&sample.read("x.sam.gz")).ends_with(&sorted.stdout[1000..]));
    assert_eq!(
        sample.files().join(" "),
        "many.fq r1.fq r2.fq ref.fa ref.idx x.bam x.bam.bai x.sam.gz"
    );
}

#[test]
fn the_best_copy_is_kept_and_single_reads_yield_to_pairs() {
    let sample = Sample::new();
    let pairs = [
        ("a", 500, 300, "5"),
        ("best", 500, 300, "I"),
        ("b", 500, 300, "I"),
        ("longer", 500, 301, "5"),
    ];
    write_pairs(&sample, &pairs);
    let genome = &sample.genome;
    let junk: String = reverse_complement(&genome[1000..1020]).chars().rev().collect();
    let split = format!("{}{}", &genome[2000..2070], &genome[3000..3050]);
    let singles = [
        fastq("beside", &reverse_complement(&genome[700..800])),
        fastq("whole", &genome[1000..1110]),
        fastq("clipped", &format!("{junk}{}", &genome[1020..1100])),
        fastq("other_strand", &reverse_complement(&genome[1000..1100])),
        fastq("split1", &split),
        fastq("split2", &split),
    ];
    sample.write("s.fq", singles.concat());
    let reads = "-1 1.fq -2 2.fq -U s.fq";
    let marked = sample.ok(&format!("fmidx-align ref.idx {reads} --mark-duplicates")).records();
    assert_eq!(names(&marked, |r| r.flags & DUPLICATE != 0), "a b beside clipped split2");
    let kept = "best longer other_strand split1 whole";
    assert_eq!(names(&marked, |r| r.flags & DUPLICATE == 0), kept);
    assert_eq!(names(&marked, |r| !r.is_primary()), "split1 split2");
    let unmarked = marked.iter().map(|r| SamRecord { flags: r.flags & !DUPLICATE, ..r.clone() });
    assert!(unmarked.eq(sample.ok(&format!("fmidx-align ref.idx {reads}")).records()));

    let flags = "--sort --remove-duplicates --duplicate-metrics m.txt --summary s.json";
    let removed = sample.ok(&format!("fmidx-align ref.idx {reads} {flags} --rg-id x --rg LB:lib"));
    assert_eq!(names(&removed.records(), |_| true), kept);
    assert!(removed.stderr.contains("7  50.00%  of aligned reads are duplicates"));
    assert!(sample.read_text("m.txt").contains("\nlib\t6\t4\t2\t0\t3\t2\t0\t0.5\t2\n"));
    let summary: serde_json::Value = serde_json::from_slice(&sample.read("s.json")).unwrap();
    assert_eq!(summary["duplicates"]["duplicate_reads"], 7);
    assert_eq!(summary["duplicates"]["libraries"]["lib"]["read_pair_duplicates"], 2);
}

#[test]
fn the_metrics_have_picards_names_whatever_the_output_is_called() {
    let sample = Sample::new();
    write_pairs(&sample, &[("a", 500, 300, "I"), ("b", 500, 300, "I"), ("c", 900, 300, "I")]);
    let metrics = |reads: &str| {
        let flags = r"--mark-duplicates --duplicate-metrics m -o $'a\nb\r.bam'";
        sample.ok(&format!("fmidx-align ref.idx {reads} {flags}"));
        sample.read_text("m").replace('\t', " ")
    };
    let text = metrics("1.fq 2.fq");
    let lines: Vec<_> = text.lines().collect();
    assert_eq!(lines[0], "## htsjdk.samtools.metrics.StringHeader");
    assert!(lines[1].starts_with("# MarkDuplicates INPUT=[a_b_.bam] "), "{text}");
    let expected = [
        "",
        "## METRICS CLASS picard.sam.DuplicationMetrics",
        "LIBRARY UNPAIRED_READS_EXAMINED READ_PAIRS_EXAMINED SECONDARY_OR_SUPPLEMENTARY_RDS \
         UNMAPPED_READS UNPAIRED_READ_DUPLICATES READ_PAIR_DUPLICATES \
         READ_PAIR_OPTICAL_DUPLICATES PERCENT_DUPLICATION ESTIMATED_LIBRARY_SIZE",
        "Unknown Library 0 3 0 0 0 1 0 0.333333 3",
        "",
        "## HISTOGRAM java.lang.Double",
        "BIN CoverageMult all_sets optical_sets non_optical_sets",
    ];
    assert_eq!(lines[2..9], expected);
    // Without duplicates there is no estimate of the library's size, and so no forecast.
    assert!(metrics("r1.fq r2.fq").contains("\nset_size all_sets optical_sets non_optical_sets\n"));
}

#[test]
fn optical_duplicates_lie_close_on_one_tile() {
    let sample = Sample::new();
    let spots = ["m:1:7:10:10", "m:1:7:110:10", "m:1:7:900:10", "m:1:8:10:10"];
    write_pairs(&sample, &spots.map(|name| (name, 500, 300, "I")));
    let left = |flags: &str| {
        let line = format!("fmidx-align ref.idx 1.fq 2.fq --remove-optical-duplicates {flags}");
        names(&sample.ok(&line).records(), |_| true)
    };
    assert_eq!(left(""), "m:1:7:10:10 m:1:7:900:10 m:1:8:10:10");
    assert_eq!(left("--optical-distance 99"), spots.join(" "));
    assert_eq!(left("--optical-distance 2500"), "m:1:7:10:10 m:1:8:10:10");
}

#[test]
fn optical_duplicates_may_be_single_reads_and_share_a_flow_cell_and_a_lane() {
    let sample = Sample::new();
    let kept = ["m:1:A:1:7:10:10", "m:1:A:2:7:20:10", "m:1:B:1:7:20:10", "n:1:A:1:7:20:10"];
    let all = kept.into_iter().chain(["m:1:A:1:7:30:10"]);
    write_pairs(&sample, &all.map(|name| (name, 500, 300, "I")).collect::<Vec<_>>());
    let left = |reads: &str| {
        let flags = "--remove-optical-duplicates --duplicate-metrics m";
        names(&sample.ok(&format!("fmidx-align ref.idx {reads} {flags}")).records(), |_| true)
    };
    assert_eq!(left("1.fq"), kept.join(" "));
    assert!(sample.read_text("m").contains("Library\t5\t0\t0\t0\t4\t0\t0\t"));
    // A single read beside a pair is that cluster again, seen without its mate.
    sample.write("s.fq", fastq("m:1:A:2:7:40:10", &sample.genome[500..600]));
    assert_eq!(left("-1 1.fq -2 2.fq -U s.fq"), kept.join(" "));
    assert!(sample.read_text("m").contains("Library\t1\t5\t0\t0\t1\t4\t1\t"));
}

#[test]
fn copies_across_a_circles_origin_are_duplicates_whichever_part_is_primary() {
    let sample = Sample::new();
    let circle = crate::common::random_dna(7, 3000);
    sample.write("ref.fa", format!(">mt\n{circle}\n"));
    sample.ok("fmidx-build ref.fa --circular mt");
    // Each molecule lacks three bases, before the origin as it is read.
    let mut reads = String::new();
    for (strand, bases) in [circle.clone(), reverse_complement(&circle)].iter().enumerate() {
        for start in 2930..2945 {
            let molecule = [&bases[start..2970], &bases[2973..], &bases[..150]].concat();
            reads += &fastq(&format!("long{strand}_{start}"), &molecule[..150]);
            reads += &fastq(&format!("short{strand}_{start}"), &molecule[..90]);
        }
    }
    sample.write("r.fq", reads);
    let records = sample.ok("fmidx-align ref.idx r.fq --mark-duplicates").records();
    assert_eq!(records.len(), 2 * 60);
    assert!(records.iter().all(|r| (r.flags & DUPLICATE != 0) == r.name.starts_with("short")));
}

#[test]
fn each_lane_has_its_read_group_and_duplicates_go_by_library() {
    let sample = Sample::new();
    for lane in ["a", "b", "c"] {
        sample.write(&format!("{lane}.fq"), fastq(lane, &sample.genome[500..600]));
    }
    let group = |id, library| format!(r"--read-group '@RG\tID:{id}\tLB:{library}' ");
    let lanes = format!("a.fq,b.fq,c.fq {}{}{}", group(1, "x"), group(2, "y"), group(3, "x"));
    let ran = sample.ok(&format!("fmidx-align ref.idx {lanes}"));
    assert!(ran.text().contains("@RG\tID:1\tLB:x\n@RG\tID:2\tLB:y\n@RG\tID:3\tLB:x\n"));
    assert!(ran.records().iter().map(|record| record.tag("RG").unwrap()).eq(["1", "2", "3"]));
    assert_eq!(duplicates(&sample, &lanes), "c");

    let repeated = sample.ok(r"fmidx-align ref.idx a.fq,b.fq -R '@RG\tID:1' -R '@RG\tID:2'");
    assert!(repeated.records().iter().all(|record| record.tag("RG") == Some("2")));
    assert!(repeated.stderr.contains("use --read-group"));
    let two = "fmidx-align ref.idx a.fq,b.fq";
    sample.fails(&format!("{two} {}", group(1, "x")), 2, &["for 2 inputs"]);
    sample.fails(&format!("{two} {}{}", group(1, "x"), group(1, "y")), 2, &["have the ID 1"]);
}

#[test]
fn read_groups_and_tags_come_through_from_sam_bam_and_cram() {
    let sample = Sample::new();
    let genome = &sample.genome;
    let split = reverse_complement(&format!("{}{}", &genome[2000..2070], &genome[3000..3050]));
    let old: String = (0..120).map(|i| char::from(b'!' + i / 2)).collect();
    let line = |name: &str, flags: u16, bases: &str, tags: &str| {
        format!("{name}\t{flags}\t*\t0\t0\t*\t*\t0\t0\t{bases}\t{}\t{tags}\n", &old[..bases.len()])
    };
    let pair = |name: &str, tags: &str| {
        line(name, 77, &genome[500..600], tags)
            + &line(name, 141, &reverse_complement(&genome[700..800]), tags)
    };
    let groups = "@RG\tID:1\tLB:x\n@RG\tID:2\tLB:y\n";
    let pairs = pair("a", "RG:Z:1\tRX:Z:AA")
        + &pair("b", "RG:Z:2\tRX:Z:AA")
        + &pair("c", "RG:Z:1\tRX:Z:CC");
    sample.write(
        "u.sam",
        format!("{groups}{pairs}{}", line("s", 4, &split, &format!("OQ:Z:{old}\tMM:Z:C+m,1;"))),
    );

    let ran = sample.ok("fmidx-align ref.idx u.sam -o x.bam; fmidx-align ref.idx u.sam -o x.cram; fmidx-align ref.idx u.sam");
    assert!(ran.text().contains(groups));
    let records = ran.records();
    assert_eq!(
        (records[3].flags, records[3].tag("RG"), records[3].tag("RX")),
        (147, Some("2"), Some("AA"))
    );
    let [whole, part] = &records[6..] else { panic!("the read is split in two") };
    assert!(whole.is_reverse() && part.cigar.contains('H'));
    assert!([whole, part].iter().all(|record| record.tag("OQ") == Some(&record.qualities)));
    assert_eq!([whole.tag("MM"), part.tag("MM")], [Some("C+m,1;"), None]);
    for again in ["x.bam", "x.cram"] {
        assert_eq!(sample.ok(&format!("fmidx-align ref.idx {again}")).sam(), ran.sam());
    }
    assert_eq!(duplicates(&sample, "u.sam"), "c");
    assert_eq!(duplicates(&sample, "u.sam --umi-tag RX"), "");

    let replaced = sample.ok("fmidx-align ref.idx u.sam --rg-id new --un-pairs un_%.fq");
    assert!(!replaced.text().contains("LB:") && !replaced.text().contains("CO:Z"));
    assert!(replaced.records().iter().all(|record| record.tag("RG") == Some("new")));
    sample.write("v.sam", format!("@RG\tID:1\tLB:z\n{pairs}"));
    sample.fails("fmidx-align ref.idx u.sam,v.sam", 1, &["v.sam: another input", "--read-group"]);
}

#[test]
fn gathered_chunks_equal_one_run() {
    let sample = Sample::new();
    write_many(&sample);
    let align = "fmidx-align ref.idx -1 r1.fq -2 r2.fq -U many.fq -k 2 --rg-id x";
    sample.ok(&format!(
        "{align} -u 70 -o 1.bam; {align} -s 70 -u 4437 -o 2.bam; {align} -s 4507 -o 3.bam"
    ));
    let finish = "--sort --mark-duplicates --duplicate-metrics m";
    let (whole, metrics) = (sample.ok(&format!("{align} {finish}")).sam(), sample.read("m"));
    let gather = "fmidx-align --gather ref.idx";
    assert!(sample.ok(&format!("{gather} 1.bam,2.bam,3.bam {finish} -t 3")).sam() == whole);
    assert!(sample.read("m") == metrics);

    sample.ok(&format!("{align} --sort -o sorted.bam; head -c -28 2.bam > cut.bam"));
    sample.ok(r#"fmidx-align "$DATA/ref.fa" r1.fq -o other.bam"#);
    let mut damaged = gunzip(&sample.read("1.bam"));
    let cigar = damaged.windows(3).position(|bytes| bytes == b"p0\0").unwrap() + 3;
    damaged[cigar + 1] += 1;
    sample.write("damaged.bam", crate::bgzf(&damaged));
    for (flags, status, words) in [
        ("1.bam", 2, "needs --sort"),
        ("1.bam --sort -k 2", 2, "cannot be used with"),
        ("1.bam 2.bam --sort", 2, "commas"),
        ("1.bam,r1.fq --sort", 1, "r1.fq: it is not BAM"),
        ("sorted.bam --sort", 1, "without --sort"),
        ("other.bam --sort", 1, "not those of this index"),
        ("cut.bam --sort", 1, "cut.bam: it is truncated"),
        ("damaged.bam --sort", 1, "'p0' is damaged"),
    ] {
        sample.fails(&format!("{gather} {flags}"), status, &[words]);
    }
}

#[test]
fn chunks_of_another_index_and_repeated_chunks_are_refused() {
    let sample = Sample::new();
    sample.write("masked.fa", format!(">chr\nN{}\n", &sample.genome[1..]));
    sample.ok("set -e; fmidx-build masked.fa; fmidx-build ref.fa --bisulfite -o bs.idx
        fmidx-build ref.fa --circular chr -o circle.idx
        fmidx-align ref.idx r1.fq -o 1.bam; cp 1.bam copy.bam; fmidx-align ref.idx r2.fq -o 2.bam
        fmidx-align ref.idx r1.fq -t 1 --compression-level 0 -o again.bam
        fmidx-align bs.idx r1.fq -o bs.bam
        fmidx-align ref.idx r1.fq --rg-id other -o lane.bam
        fmidx-align ref.idx /dev/null -o empty.bam; cp empty.bam empty2.bam");
    let gather = |rest: &str| format!("fmidx-align --gather --sort {rest}");
    for (rest, words) in [
        ("masked.idx 1.bam", "1.bam: it was aligned to another reference: 'chr' has other bases"),
        ("circle.idx 1.bam", "'chr' is circular in only one"),
        ("ref.idx 1.bam,bs.bam", "bs.bam: it was aligned with a bisulfite index"),
        ("bs.idx bs.bam,1.bam", "1.bam: it was aligned with an ordinary index"),
        ("ref.idx 1.bam,1.bam", "1.bam: it begins with the same records as 1.bam"),
        ("ref.idx 1.bam,2.bam,copy.bam", "copy.bam: it begins with the same records as 1.bam"),
        ("ref.idx 1.bam,again.bam", "again.bam: it begins with the same records as 1.bam"),
    ] {
        assert!(sample.fails(&gather(rest), 1, &[words]).stdout.is_empty());
    }
    let count = |rest: &str| sample.ok(&gather(rest)).records().len();
    assert_eq!(count("ref.idx empty.bam,1.bam,lane.bam,2.bam,empty2.bam"), 3 * PAIRS);
    assert_eq!(count("bs.idx bs.bam,empty.bam"), PAIRS);
}

#[test]
#[cfg(target_os = "linux")]
fn many_threads_run_under_a_schedulers_limit_on_memory() {
    let sample = Sample::new();
    write_many(&sample);
    sample.write("many.fq.gz", crate::gzip(&sample.read("many.fq")));
    sample.ok("fmidx-compat bwa index ref.fa");
    // glibc would allow so many arenas on a machine of 16 cores.
    let limited = |limit, line| format!("ulimit -{limit} 600000; MALLOC_ARENA_MAX=128 {line}");
    for line in [
        "fmidx-align ref.idx many.fq.gz -t 16 --sort --mark-duplicates",
        "fmidx-compat bwa mem -t 16 ref.fa many.fq.gz",
    ] {
        let expected = sample.ok(line).sam();
        for limit in ["v", "d"] {
            assert!(sample.ok(&limited(limit, line)).sam() == expected);
        }
    }
}

#[test]
fn the_level_changes_the_size_alone() {
    let sample = Sample::new();
    for sort in ["", "--sort"] {
        let results = [0, 1, 9].map(|level| {
            sample.ok(&format!(
                "fmidx-align ref.idx r?.fq {sort} --compression-level {level} -o x.bam"
            ));
            (sample.read("x.bam").len(), bam_as_sam(&sample, "x.bam"))
        });
        assert!(results.is_sorted_by(|a, b| a.0 > b.0 && a.1 == b.1));
        assert_eq!(results[0].1.lines().count(), 2 + 2 * PAIRS);
    }
}

#[test]
fn mistakes_and_full_disks_are_explained_and_leave_nothing() {
    let sample = Sample::new();
    write_many(&sample);
    let before = sample.files();
    for (limit, flags, status, words) in [
        ("", "--umi-in-name", 2, "without --mark-duplicates"),
        ("", "--memory 8", 2, "give a unit"),
        ("", "--compression-level 10", 2, "0 to 9"),
        ("", "--temp-dir gone", 1, "gone: cannot create a temporary file"),
        ("", "--summary x.bam.bai", 1, "two outputs"),
        ("ulimit -f 8;", "--memory 64k", 1, "cannot write a temporary file"),
        ("ulimit -f 8;", "--mark-duplicates --duplicate-metrics m", 1, "x.bam: cannot write"),
    ] {
        let line = format!("{limit} fmidx-align ref.idx many.fq --sort -o x.bam {flags}");
        sample.fails(&line, status, &[words]);
        assert_eq!(sample.files(), before);
    }
    let stale = sample.ok("touch x.bam.csi; fmidx-align ref.idx r1.fq --sort -o x.bam");
    assert!(stale.stderr.contains("x.bam.csi: remove this old index"));
}

#[test]
fn no_more_threads_run_than_the_memory_has_room_for() {
    let sample = Sample::new();
    let ran =
        sample.ok("fmidx-align ref.idx r1.fq --sort -t 32 --memory 100M -o x.bam --summary -");
    assert!(ran.stderr.starts_with("Using 8 threads") && ran.text().contains("\"threads\": 8,"));
}
