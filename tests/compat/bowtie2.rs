use std::io;

use crate::Folder;
use crate::common::random_dna;

fn folder() -> Folder {
    Folder::new("bowtie2-build ref.fa ref")
}

#[test]
fn scores_and_mapq_are_on_bowtie_2s_scale() {
    let folder = folder();
    let (two, tie) = (folder.read(100, 50, &[30, 49]), folder.read(1050, 50, &[]));
    let (poor, unknown) = ("I".repeat(49) + "#", folder.read(100, 49, &[]) + "N");
    let gapped = folder.read(100, 25, &[]) + &folder.read(127, 25, &[]);
    for (flags, read, expected) in [
        ("", &two, "23 AS:i:-12 XN:i:0"),
        ("", &format!("{two}:{poor}"), "40 AS:i:-8 XN:i:0"),
        ("--ignore-quals --mp 4", &format!("{two}:{poor}"), "40 AS:i:-8 XN:i:0"),
        ("--score-min L,0,-0.2", &two, "0 YT:Z:UU"),
        ("--local", &two, "42 AS:i:90 XN:i:0"),
        ("-k 2", &two, "255 AS:i:-12 XN:i:0"),
        ("--np 3", &unknown, "42 AS:i:-3 XN:i:0"),
        ("--n-ceil C,0", &unknown, "0 YT:Z:UU YF:Z:NS"),
        ("", &gapped, "24 AS:i:-11 XN:i:0"),
        ("--gbar 99999999", &gapped, "0 YT:Z:UU"),
        ("", &tie, "1 AS:i:0 XS:i:0"),
    ] {
        assert_eq!(
            folder.cut(&format!("bowtie2 -x ref {flags} -c '{read}'"), "5,12,13"),
            [expected],
            "{flags}"
        );
    }
    assert_eq!(folder.cut(&format!("bowtie2 -x ref --trim-to 5:30 -c {two}"), "4,6"), ["121 30M"]);
    assert_eq!(folder.cut(&format!("bowtie2 -x ref -a -c {tie}"), "2,5"), ["0 1", "256 255"]);
}

#[test]
fn pairs_are_classed_counted_and_copied() {
    let folder = folder();
    let first = |name| (name, folder.read(100, 50, &[]));
    folder.write("1.fq", &["near/1/1", "far", "dove", "lone"].map(first));
    folder.write(
        "2.fq",
        &[
            ("near/2/2", folder.mate(400)),
            ("far", folder.mate(700)),
            ("dove", folder.mate(140)),
            ("lone", random_dna(1, 50)),
        ],
    );
    let line = "bowtie2 -x ref -1 1.fq -2 2.fq";
    let classes = |flags: &str| {
        let records = folder.ok(&format!("{line} {flags}")).records();
        Vec::from_iter(
            records
                .iter()
                .step_by(2)
                .map(|own| format!("{} {} {}", own.flags, own.tlen, own.tag("YT").unwrap())),
        )
    };
    assert_eq!(classes(""), ["99 300 CP", "97 600 DP", "97 -60 DP", "73 0 UP"]);
    assert_eq!(
        classes("-X600 --dovetail --no-mixed"),
        ["99 300 CP", "99 600 CP", "99 -60 CP", "77 0 UP"]
    );
    assert_eq!(classes("-I 301 --no-mixed --no-disc"), ["77 0 UP"; 4]);

    let summary =
        folder.ok(&format!("{line} --un-conc-gz un%.gz --al-conc=al.fq --un-mates-bz2 m")).stderr;
    let expected = "\
4 reads; of these:
  4 (100.00%) were paired; of these:
    3 (75.00%) aligned concordantly 0 times
    1 (25.00%) aligned concordantly exactly 1 time
    0 (0.00%) aligned concordantly >1 times
    ----
    3 pairs aligned concordantly 0 times; of these:
      2 (66.67%) aligned discordantly 1 time
    ----
    1 pairs aligned 0 times concordantly or discordantly; of these:
      2 mates make up the pairs; of these:
        1 (50.00%) aligned 0 times
        1 (50.00%) aligned exactly 1 time
        0 (0.00%) aligned >1 times
87.50% overall alignment rate
";
    assert_eq!(summary, expected);
    assert_eq!(
        folder.cut("bowtie2 -x ref -U al.2.fq,un1.gz,m.2", "1"),
        ["near/2/2", "far", "dove", "lone", "lone"]
    );
}

#[test]
fn compressed_files_of_no_reads_are_valid() {
    let folder = folder();
    folder.write("none.fq", &[]);
    folder.write("aligned.fq", &[("r", folder.read(100, 50, &[]))]);
    for reads in ["none.fq", "aligned.fq"] {
        folder.ok(&format!("bowtie2 -x ref -U {reads} --un-bz2 un.bz2 --al-conc-zst al%.zst"));
        let (bzip2, zstd) = (folder.shell.read("un.bz2"), folder.shell.read("al1.zst"));
        assert!(bzip2.starts_with(b"BZh") && zstd.starts_with(b"\x28\xb5\x2f\xfd"), "{reads}");
        assert_eq!(io::read_to_string(bzip2::read::MultiBzDecoder::new(&bzip2[..])).unwrap(), "");
        assert_eq!(zstd::decode_all(&zstd[..]).unwrap(), b"");
    }
}

#[test]
fn reads_come_in_bowties_own_forms() {
    let folder = folder();
    let (read, mate, good) = (folder.read(100, 50, &[]), folder.mate(400), "I".repeat(50));
    let (of_64, numbers) = ("h".repeat(50), "40 ".repeat(50));
    for (flags, text, expected) in [
        ("-r -U", format!("{read}\n{mate}\n"), &["0 0 101", "1 16 351"][..]),
        (
            "--tab5",
            format!("s\t{read}\t{good}\np\t{read}\t{good}\t{mate}\t{good}\n"),
            &["s 0 101", "p 99 101", "p 147 351"],
        ),
        (
            "--qseq --phred64 -U",
            format!("m\t1\t2\t3\t4\t5\t0\t1\t{read}\t{of_64}\t1\n"),
            &["m_1_2_3_4_5_0/1 0 101"],
        ),
        ("--int-quals -U", format!("@r\n{read}\n+\n{numbers}\n"), &["r 0 101"]),
        (
            "-F k:50,i:40 -U",
            format!(">w\n{}\n", folder.read(0, 100, &[])),
            &["w_0 0 1", "w_40 0 41"],
        ),
    ] {
        folder.shell.write("in", text);
        let expected = Vec::from_iter(expected.iter().map(|start| format!("{start} {good}")));
        assert_eq!(folder.cut(&format!("bowtie2 -x ref {flags} in"), "1,2,4,11"), expected);
    }
    folder.fails("bowtie2 -x ref --tab6 in -S out", 1, &["in: line 1", "fields"]);
    assert!(!folder.shell.path("out").exists());
}

#[test]
fn thresholds_are_rounded_as_in_bowtie_2() {
    let folder = folder();
    let changes = |count: usize| Vec::from_iter((1..=count).map(|number| 7 * number + 25));
    // At 99 bases the lowest score is -60. A score of -12 is 80 % of the way up, and has MAPQ 40.
    for (mismatches, expected) in
        [(1, "42 99M"), (2, "40 99M"), (3, "40 99M"), (4, "23 99M"), (10, "0 99M")]
    {
        let read = folder.read(100, 99, &changes(mismatches));
        assert_eq!(folder.cut(&format!("bowtie2 -x ref -c {read}"), "5,6"), [expected]);
    }
}

#[test]
fn short_reads_align_with_a_mismatch() {
    let folder = folder();
    for (flags, len, changes, expected) in [
        ("", 12, &[][..], "101 12M AS:i:0"),
        ("", 12, &[6], "101 12M AS:i:-6"),
        ("", 16, &[8], "101 16M AS:i:-6"),
        ("--nofw", 16, &[8], "0 * YT:Z:UU"),
        ("", 19, &[6, 12], "0 * YT:Z:UU"),
        ("-N 1", 19, &[6, 12], "101 19M AS:i:-12"),
    ] {
        let line = format!("bowtie2 -x ref {flags} -c {}", folder.read(100, len, changes));
        assert_eq!(folder.cut(&line, "4,6,12"), [expected], "{line}");
    }
    let (first, second) = (folder.read(100, 14, &[7]), &folder.mate(300)[..14]);
    let line = format!("bowtie2 -x ref --norc -c -1 {first} -2 {second}");
    assert_eq!(folder.cut(&line, "2,9"), ["99 200", "147 -200"]);
}
