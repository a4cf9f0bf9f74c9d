//! SAM, BAM, the files of reads, and the summary.

use std::io::Read;

use noodles_sam::alignment::io::Write;

use crate::common::{Shell, fastq, random_dna, reverse_complement};
use crate::{PAIRS, Sample, gunzip, summary_text};

#[test]
fn pairs_have_every_field() {
    let sample = Sample::new();
    let ran = sample.ok(r"fmidx-align ref.idx r1.fq r2.fq -R '@RG\tID:x\tSM:my sample'");
    assert!(
        ran.text().starts_with("@HD\tVN:1.6\tSO:unsorted\tGO:query\n@SQ\tSN:chr\tLN:5300\tM5:")
    );
    assert!(ran.text().contains("\n@RG\tID:x\tSM:my sample\n@PG\tID:fmidx\t"));
    let records = ran.records();
    assert_eq!(records.len(), 2 * PAIRS);
    for (i, pair) in records.chunks(2).enumerate() {
        let (left, right) = (401 + 100 * i, 601 + 100 * i);
        for (mate, expected) in
            [(99, left, right, 300), (147, right, left, -300)].iter().enumerate()
        {
            let (r, other) = (&pair[mate], &pair[1 - mate]);
            assert_eq!((r.flags, r.position, r.mate_position, r.tlen), *expected);
            assert_eq!([&r.name, &r.cigar, &r.mate_contig], [&format!("p{i}"), "100M", "="]);
            assert_eq!(r.bases, sample.genome[r.position - 1..][..100]);
            let tags = ["NM", "MD", "AS", "MC", "MQ", "RG"].map(|name| r.tag(name).unwrap());
            assert_eq!(tags, ["0", "100", "100", "100M", &other.mapq.to_string(), "x"]);
        }
    }
}

#[test]
fn the_bytes_do_not_depend_on_threads_vector_code_or_the_learned_model() {
    let shell = Shell::new();
    shell.ok("fmidx-build $DATA/ref.fa -o ref.idx");
    let line = "fmidx-align ref.idx -1 $DATA/reads_1.fq -2 $DATA/reads_2.fq -U $DATA/single.fq";
    let first = shell.ok(&format!("{line} -t 1 --summary s.json"));
    assert!(first.records().len() > 4000);
    let model = summary_text(&shell, "insert_size");
    for (level, flags) in [
        ("avx2", "-t 2".to_owned()),
        ("portable", "-t 7".to_owned()),
        ("", format!("-t 7 --insert-size {model}")),
    ] {
        assert!(
            shell.ok(&format!("FMIDX_SIMD={level} {line} {flags}")).sam() == first.sam(),
            "{flags}"
        );
    }
}

#[test]
fn reads_with_very_many_places_come_out_in_order() {
    let shell = Shell::new();
    let unit = random_dna(2, 30);
    shell.write("ref.fa", format!(">c\n{}\n", unit.repeat(20_000)));
    let reads: String =
        (0..600).map(|i| fastq(&format!("r{i}"), if i % 200 == 0 { &unit } else { "" })).collect();
    shell.write("r.fq", reads);
    let ran = shell.ok("fmidx-align ref.fa r.fq -v 0 -a -t 3 | grep -v ^@ | cut -f 1 | uniq -c");
    let expected = (0..600).map(|i| format!("{} r{i}", if i % 200 == 0 { 20_000 } else { 1 }));
    assert!(ran.text().lines().map(str::trim).eq(expected));
}

#[test]
fn bam_is_the_sam() {
    let shell = Shell::new();
    let comment = "\tXa:A:x\tXi:i:-70000\tXj:i:300\tXf:f:0.5\tXh:H:1F\tXb:B:s,-1,2\tfree text";
    shell.write("odd.fq", fastq(&format!("tags{comment}"), "ACGTRYN") + &fastq("empty", ""));
    shell.write("r.fa", ">plain\nACG\n");
    let line =
        "fmidx-align $DATA/ref.fa -1 $DATA/reads_1.fq -2 $DATA/reads_2.fq -U odd.fq,r.fa -C -t 3";
    let sam = shell.ok(line).sam();
    shell.ok(&format!("{line} -o out.bam"));

    let file = shell.read("out.bam");
    let mut reader = noodles_bam::io::Reader::new(&file[..]);
    let mut header = reader.read_header().unwrap();
    header.programs_mut().as_mut().clear();
    let mut writer = noodles_sam::io::Writer::new(Vec::new());
    writer.write_header(&header).unwrap();
    for record in reader.records() {
        writer.write_alignment_record(&header, &record.unwrap()).unwrap();
    }
    let mut text = String::new();
    writer.get_ref().as_slice().read_to_string(&mut text).unwrap();
    assert!(text == sam);
}

#[test]
fn users_text_cannot_break_a_line_or_the_json() {
    let sample = Sample::new();
    sample.write("a\t\"é\n.fq", fastq("x 1:N:0\x01é", "ACGT"));
    let ran = sample.ok("fmidx-align ref.idx a*.fq -C --summary s.json");
    assert_eq!(ran.records()[0].tags, [r"CO:Z:1:N:0\x01\xc3\xa9"]);
    assert!(ran.text().contains(r#"ref.idx a\x09"\xc3\xa9\x0a.fq -C"#));
    let json: serde_json::Value = serde_json::from_slice(&sample.read("s.json")).unwrap();
    assert_eq!(json["options"][1], "a\t\"é\n.fq");
}

#[test]
fn reads_are_written_back_as_they_came() {
    let sample = Sample::new();
    let aligned = format!(
        "@a note\n{}\n+a note\n{}\n",
        sample.genome[500..560].to_lowercase(),
        "5".repeat(60)
    );
    let foreign = fastq("b/1", &random_dna(9, 60));
    sample.write("r.fq", aligned.clone() + foreign.trim_end());
    let ran = sample.ok("fmidx-align ref.idx r.fq -5 3 -3 7 --al al.fq --un-gz un --no-unal");
    assert_eq!((sample.read_text("al.fq"), gunzip(&sample.read("un"))), (aligned, foreign.into()));
    let found: Vec<_> = ran.records().into_iter().map(|r| (r.position, r.cigar)).collect();
    assert_eq!(found, [(504, "50M".to_owned())]);
}

#[test]
fn each_file_of_reads_has_a_compressed_twin() {
    let sample = Sample::new();
    let foreign = fastq("x", &random_dna(9, 100));
    sample.write("0.fq", sample.read_text("r1.fq") + &foreign);
    sample.write("1.fq", sample.read_text("r2.fq") + &foreign);
    let flags = ["un", "al", "un-conc", "al-conc", "un-pairs"];
    let both = flags.map(|flag| format!("--{flag} {flag}.fq --{flag}-gz {flag}.z")).join(" ");
    sample.ok(&format!("fmidx-align ref.idx -1 0.fq -2 1.fq -U 0.fq {both}"));
    let plain: Vec<_> = sample.files().into_iter().filter(|f| f.starts_with(['u', 'a'])).collect();
    assert_eq!(plain.len(), 16);
    for name in plain.iter().filter(|name| name.ends_with(".fq")) {
        let text = sample.read(name);
        assert!(!text.is_empty() && gunzip(&sample.read(&name.replace(".fq", ".z"))) == text);
    }
}

#[test]
fn pairs_are_sorted_into_files_and_counted() {
    let sample = Sample::new();
    let (proper, foreign) =
        (["r1.fq", "r2.fq"].map(|name| sample.read_text(name)), random_dna(9, 100));
    let half = [fastq("half", &sample.genome[..100]), fastq("half", &foreign)];
    let neither = [fastq("none/1", &foreign), fastq("none/2", &reverse_complement(&foreign))];
    for mate in 0..2 {
        sample.write(
            &format!("{mate}.fq"),
            format!("{}{}{}", half[mate], proper[mate], neither[mate]),
        );
    }
    let ran = sample
        .ok("fmidx-align ref.idx 0.fq 1.fq --al-conc al.fq --un-conc un_% --un-pairs host%.fq.gz \
         --summary mouse_mqc.json");
    for (mate, number) in [(0, 1), (1, 2)] {
        assert_eq!(sample.read_text(&format!("al.{number}.fq")), proper[mate]);
        assert_eq!(sample.read_text(&format!("un_{number}")), half[mate].clone() + &neither[mate]);
        assert_eq!(gunzip(&sample.read(&format!("host{number}.fq.gz"))), neither[mate].as_bytes());
    }

    let json: serde_json::Value = serde_json::from_slice(&sample.read("mouse_mqc.json")).unwrap();
    let keys =
        ["reads", "aligned", "unique", "multiple", "pairs", "proper_pairs", "pairs_one_aligned"];
    assert_eq!(keys.map(|key| json[key].as_u64().unwrap()), [44, 41, 40, 1, 22, 20, 1]);
    assert_eq!(json["fragment_length_histogram"], serde_json::json!({ "300": 20 }));
    assert_eq!(json["mapq_histogram"][0], 1);
    assert_eq!(json["data"]["mouse"]["aligned_percent"], 93.18);
    assert!(ran.stderr.contains("41  93.18%  aligned"));
}
