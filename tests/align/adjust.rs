//! `--primers` and `--min-mapq`.

use crate::common::{SamRecord, Shell, fastq, random_dna, reverse_complement};
use crate::{CODECS, Sample, substituted};

/// Two amplicons that overlap, 1000..1300 and 1200..1500, and one apart.
const PRIMERS: &str = "\
chr\t1000\t1024\ta_LEFT\t1\t+
chr\t1280\t1300\ta_RIGHT\t1\t-
chr\t1200\t1224\tb_LEFT\t2\t+
chr\t1480\t1500\tb_RIGHT\t2\t-
chr\t3000\t3060\tlong_LEFT\t1\t+
";

fn amplicons() -> Sample {
    let sample = Sample::new();
    sample.write("p.bed", PRIMERS);
    sample
}

/// Writes `r1.fq` and `r2.fq`, from mates that are both given along the forward strand.
fn write_pairs(shell: &Shell, pairs: &[(&str, &str)]) {
    let named = || pairs.iter().enumerate().map(|(i, pair)| (format!("p{i}"), pair));
    let firsts = named().map(|(name, pair)| fastq(&name, pair.0));
    let seconds = named().map(|(name, pair)| fastq(&name, &reverse_complement(pair.1)));
    shell.write("r1.fq", String::from_iter(firsts));
    shell.write("r2.fq", String::from_iter(seconds));
}

/// FLAG, POS, CIGAR, PNEXT and TLEN, and then those of `tags` that are there.
fn brief(records: &[SamRecord], tags: &[&str]) -> Vec<String> {
    let line = |r: &SamRecord| {
        let tags = tags.iter().filter_map(|tag| Some(format!(" {tag}:{}", r.tag(tag)?)));
        let (flags, cigar, tags) = (r.flags, &r.cigar, String::from_iter(tags));
        format!("{flags} {} {cigar} {} {}{tags}", r.position, r.mate_position, r.tlen)
    };
    records.iter().map(line).collect()
}

fn counts<const N: usize>(shell: &Shell, keys: [&str; N]) -> [u64; N] {
    let summary: serde_json::Value = serde_json::from_slice(&shell.read("s.json")).unwrap();
    keys.map(|key| summary[key].as_u64().unwrap())
}

#[test]
fn primers_are_clipped_and_every_field_follows() {
    let sample = amplicons();
    let g = &sample.genome;
    let mismatched = substituted(&g[1000..1100], &[12, 50]);
    let deleted = [&g[1000..1016], &g[1017..1101]].concat();
    write_pairs(
        &sample,
        &[
            (&mismatched, &g[1200..1300]),
            (&deleted, &g[1150..1250]),
            (&g[995..1095], &g[1206..1306]),
            (&g[3000..3055], &g[3200..3300]),
        ],
    );
    let ran = sample.ok("fmidx-align ref.idx r[12].fq -X 500 --primers p.bed --summary s.json");
    let records = ran.records();
    assert_eq!(
        brief(&records, &["NM", "MD", "MC"]),
        [
            &format!("99 1025 24S76M 1225 256 NM:1 MD:26{}49 MC:24S56M20S", &g[1050..1051]),
            "147 1225 24S56M20S 1025 -256 NM:0 MD:56 MC:24S76M",
            // The deletion goes with its primer. A primer within a read is not clipped.
            "99 1025 23S77M 1151 226 NM:0 MD:77 MC:100M",
            "147 1151 100M 1025 -226 NM:0 MD:100 MC:23S77M",
            // One begins 5 bases outside its primer, and the other 6.
            "99 1025 29S71M 1225 282 NM:0 MD:71 MC:18S82M",
            "147 1225 18S82M 1025 -282 NM:0 MD:82 MC:29S71M",
            // All primer.
            "101 3201 * 3201 0 MC:100M",
            "153 3201 100M 3201 0 NM:0 MD:100",
        ]
    );
    assert_eq!((&*records[0].bases, &*records[6].bases), (&*mismatched, &g[3000..3055]));
    let keys = ["reads", "aligned", "proper_pairs", "primer_clipped", "only_primer"];
    assert_eq!(counts(&sample, keys), [8, 7, 3, 5, 1]);
    assert!(ran.stderr.contains("5  62.50%  of reads had a primer clipped"), "{}", ran.stderr);
}

#[test]
fn a_primer_joins_the_clip_of_an_adapter() {
    let sample = amplicons();
    let read = [&sample.genome[1200..1300], "AGATCGGAAGAGCACACGTC"].concat();
    sample.write("r.fq", fastq("r", &read) + &fastq("s", &reverse_complement(&read[..100])));
    for (flags, cigar) in [("", "24S56M40S"), ("--trim", "24S56M20S")] {
        let line =
            format!("fmidx-align ref.idx r.fq --adapter AGATCGGAAGAGC --primers p.bed {flags}");
        let expected = [&format!("0 1225 {cigar} 0 0"), "16 1225 24S56M20S 0 0"];
        assert_eq!(brief(&sample.ok(&line).records(), &[]), expected);
    }
}

#[test]
fn the_parts_of_a_split_read_are_clipped_in_sa_too() {
    let shell = Shell::new();
    // No base next to a part continues it.
    let part = |seed, len: usize| format!("C{}C", random_dna(seed, len - 2));
    let (a, b, gap) = (part(1, 100), part(2, 70), "A".repeat(10));
    shell.write("ref.fa", format!(">c\n{gap}{a}{gap}{}{gap}{b}{gap}\n", random_dna(3, 870)));
    shell.write("r.fq", fastq("r", &format!("{a}{b}")));
    let clipped = |bed: &str| {
        shell.write("p.bed", bed);
        brief(&shell.ok("fmidx-align ref.fa r.fq --primers p.bed").records(), &["SA"])
    };
    assert_eq!(
        clipped("c 10 30 a 1 +\nc 1050 1070 b 1 -"),
        [
            "0 31 20S80M70S 0 0 SA:c,1001,+,100S50M20S,60,0;",
            "2048 1001 100H50M20H 0 0 SA:c,31,+,20S80M70S,60,0;"
        ]
    );
    assert_eq!(clipped("c 1000 1070"), ["0 11 100M70S 0 0"]);
    assert_eq!(clipped("c 10 110"), ["4 0 * 0 0"]);
}

#[test]
fn secondary_alignments_are_clipped_and_nh_stays_true() {
    let sample = Sample::new();
    sample.write("r.fq", fastq("r", &sample.genome[100..160]));
    let run = |flags: &str| sample.ok(&format!("fmidx-align ref.idx r.fq -k 2 {flags}")).records();
    let [best, other] = [0, 1].map(|i| run("")[i].position - 1);
    let bed = |len| format!("chr {best} {} a_LEFT\nchr {other} {} b_LEFT", best + 20, other + len);
    let primary = format!("0 {} 20S40M 0 0 NH:2", best + 21);
    for (len, start, cigar) in [(25, other + 26, "25S35M"), (60, other + 1, "60M")] {
        sample.write("p.bed", bed(len));
        let secondary = format!("256 {start} {cigar} 0 0 NH:2");
        assert_eq!(brief(&run("--primers p.bed"), &["NH"]), [&*primary, &secondary]);
    }
}

#[test]
fn tlen_across_an_origin_shrinks_by_the_primers() {
    let (shell, g) = (Shell::new(), random_dna(1, 3000));
    shell.write("ref.fa", format!(">c\n{g}\n"));
    shell.write("p.bed", "c 2850 2874 a_LEFT\nc 130 150 a_RIGHT\n");
    write_pairs(&shell, &[(&g[2850..2950], &g[50..150])]);
    shell.ok("fmidx-build ref.fa --circular c");
    let records = shell.ok("fmidx-align ref.idx r[12].fq -X 500 --primers p.bed").records();
    assert_eq!(brief(&records, &[]), ["99 2875 24S76M 51 256", "147 51 80M20S 2875 -256"]);
}

#[test]
fn records_are_sorted_as_clipped_and_marked_as_unclipped() {
    let sample = amplicons();
    let reads = [1000, 990, 1000, 1003].map(|at| fastq("r", &sample.genome[at..at + 100]));
    sample.write("r.fq", reads.concat());
    let ran = sample.ok("fmidx-align ref.idx r.fq --primers p.bed --sort --mark-duplicates");
    assert_eq!(
        brief(&ran.records(), &[]),
        ["0 991 100M 0 0", "0 1025 24S76M 0 0", "1024 1025 24S76M 0 0", "0 1025 21S79M 0 0"]
    );
}

#[test]
fn a_bed_file_is_read_however_it_was_saved() {
    let sample = amplicons();
    let clipped = |bed: &[u8]| {
        sample.write("p.bed", bed);
        sample.ok("fmidx-align ref.idx r[12].fq --primers p.bed").sam()
    };
    let expected = clipped(PRIMERS.as_bytes());
    assert!(expected.contains("24S76M") && expected.contains("80M20S"));
    let (first, rest) = PRIMERS.split_once('\n').unwrap();
    for bed in [
        format!("\u{feff}{}", PRIMERS.replace('\n', "\r\n")),
        PRIMERS.replace('\n', "\r"),
        PRIMERS.replace('\t', "  "),
        PRIMERS.replace('\t', ";") + ";;;;;",
        format!("\"{}\"", PRIMERS.replace('\t', "\",\"").replace('\n', "\"\n\"")),
        PRIMERS.replace('_', " ").replace("1000", "1,000"),
        PRIMERS.replace("1000\t1024", "1 000\t1 024"),
        PRIMERS.replace("1000\t1024", "1e+03\t1024.0"),
        PRIMERS.replace("\t+", "").replace("\t-", ""),
        format!("browser position chr:1-9\ntrack name=\"a b\"\n# 1 2\n\n{PRIMERS}\n\n"),
        format!("Our scheme\nchrom\tstart\tend\n{first}\n\u{feff}chrom\tstart\tend\n{rest}"),
    ] {
        assert!(clipped(bed.as_bytes()) == expected, "{bed}");
    }
    for (codec, compress) in CODECS {
        assert!(clipped(&compress(PRIMERS.as_bytes())) == expected, "{codec}");
    }
    // With no strand, a primer is clipped from whichever end lies in it.
    let either = clipped(b"chr\t1090\t1110\n");
    assert!(either.contains("\t1001\t60\t90M10S") && either.contains("\t1111\t60\t10S90M"));
}

#[test]
fn a_faulty_bed_file_is_refused_with_its_line_and_the_cause() {
    let sample = amplicons();
    let line = "fmidx-align ref.idx r1.fq --primers p.bed -o x.bam";
    for (bed, cause) in [
        ("MN908947.3\t30\t54", "line 1: the index has no contig 'MN908947.3'; it has 'chr'"),
        ("chr 1 9\r\nchr2 1 9", "line 2: the index has no contig 'chr2'"),
        ("# a\nchr\t1O\t54", "line 2: the start, '1O', is not a whole number"),
        ("chr\t1\t1.024", "line 1: the end, '1.024', is not a whole number"),
        ("chr\t1\t1.02E+03", "line 1: the end, '1.02E+03', is not a whole number"),
        ("chr 1 9\nchr 30", "line 2: 'chr 30' has too few columns"),
        ("chr 1 9\nstray words", "line 2: 'stray words' has too few columns"),
        ("chr 54 30", "line 1: the start, 54, is after the end, 30"),
        ("chr 5290 5301", "line 1: the region ends at 5301, but chr has only 5300 bases"),
        ("chr 1 9 a 0 fwd", "line 1: the sixth column is 'fwd', not a strand"),
        ("@HD\tVN:1.6\nchr\t1\t9\t+\ta", "line 1: this looks like an interval list"),
        ("track name=a\n", "there are no regions"),
    ] {
        sample.write("p.bed", bed);
        sample.fails(line, 1, &[&format!("p.bed: {cause}")]);
    }
    assert!(!sample.path("x.bam").exists());
    sample.fails("fmidx-align ref.idx r1.fq --primers none.bed", 1, &["none.bed"]);
    sample.write("p.bed", "chr 1000 1400");
    assert!(sample.ok(line).stderr.contains("a region of 400 bases"));
}

#[test]
fn no_output_overwrites_the_primers() {
    let sample = amplicons();
    for flags in ["-o p.bed", "--un ./p.bed", "--summary p.bed", ">> p.bed"] {
        let line = format!("fmidx-align ref.idx r1.fq --primers p.bed {flags}");
        sample.fails(&line, 1, &["also an input (p.bed)"]);
    }
    assert_eq!(sample.read_text("p.bed"), PRIMERS);
}

#[test]
fn min_mapq_leaves_out_whole_fragments_and_only_from_the_alignments() {
    let sample = Sample::new();
    let (g, foreign) = (&sample.genome, &random_dna(9, 100)[..]);
    let (unique, repeated) = (&g[2000..2100], &g[100..200]);
    write_pairs(
        &sample,
        &[
            (unique, &g[2200..2300]),
            (unique, repeated),
            (repeated, unique),
            (unique, foreign),
            (repeated, foreign),
            (foreign, foreign),
        ],
    );
    let run = |flags: &str| {
        let files = "--un-pairs un_%.fq --un-conc odd_%.fq --summary s.json";
        let ran = sample.ok(&format!("fmidx-align ref.idx r[12].fq -X 500 {files} {flags}"));
        let files = ["un_1.fq", "odd_2.fq"].map(|name| sample.read_text(name));
        (ran, files, counts(&sample, ["reads", "aligned", "multiple", "pairs"]))
    };
    for flags in ["", "-k 2", "-v 1 -a", "--sort --mark-duplicates"] {
        let (all, all_files, all_counts) = run(flags);
        let (kept, files, same_counts) = run(&format!("{flags} --min-mapq 30"));
        let mut expected = all.records();
        expected.retain(|record| ["p0", "p3"].contains(&&*record.name));
        assert_eq!(kept.records(), expected, "{flags}");
        assert_eq!((files, same_counts), (all_files, all_counts), "{flags}");
        assert_eq!(counts(&sample, ["below_min_mapq"]), [8]);
        assert!(kept.stderr.contains("8  66.67%  of reads were left out by --min-mapq 30"));
    }
    assert_eq!(run("--min-mapq 0").0.records().len(), 12);
    assert_eq!(sample.ok("fmidx-align ref.idx r1.fq --min-mapq 60").records().len(), 3);
    sample.fails("fmidx-align ref.idx r1.fq --min-mapq 61", 2, &["from 0 to 60"]);
}

#[test]
fn chunks_are_adjusted_as_they_are_aligned_and_not_as_they_are_gathered() {
    let sample = amplicons();
    let flags = "--primers p.bed --min-mapq 30";
    sample.ok(&format!("fmidx-align ref.idx r[12].fq {flags} -o chunk.bam"));
    assert_eq!(
        sample.ok("fmidx-align ref.idx chunk.bam --gather --sort").records(),
        sample.ok(&format!("fmidx-align ref.idx r[12].fq {flags} --sort")).records()
    );
    for flag in ["--primers p.bed", "--min-mapq 30"] {
        let line = format!("fmidx-align ref.idx chunk.bam --gather --sort {flag}");
        sample.fails(&line, 2, &["--gather", "cannot be used with"]);
    }
}
