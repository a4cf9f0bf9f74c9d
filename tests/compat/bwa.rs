use crate::Folder;
use crate::common::{random_dna, reverse_complement};

fn folder() -> Folder {
    Folder::new("bwa index ref.fa")
}

#[test]
fn mem_has_bwas_limit_tags_and_header() {
    let folder = folder();
    folder.write(
        "r.fq",
        &[("twice/1 BC:Z:A", folder.read(1050, 60, &[])), ("short", folder.read(100, 25, &[]))],
    );
    let ran = folder.ok(r"bwa mem ref.fa r.fq -CH '@CO\thello' -R '@RG\tID:g\tSM:s'");
    assert!(ran.text().contains("@CO\thello\n@RG\tID:g\tSM:s\n@PG\tID:bwa\t"));
    let [twice, short] = &ran.records()[..] else { panic!() };
    let other = format!("XA:Z:c,+{},60M,0;", 1051 + 4051 - twice.position);
    assert_eq!(twice.tags, ["NM:i:0", "MD:Z:60", "AS:i:60", "XS:i:60", "RG:Z:g", &other, "BC:Z:A"]);
    assert_eq!((&*twice.name, twice.mapq, short.is_aligned()), ("twice", 0, false));
    assert_eq!(folder.cut("bwa mem -aT20 ref.fa r.fq", "1,2"), ["twice 0", "twice 256", "short 0"]);
    assert!(!folder.ok("bwa mem -h 0 ref.fa r.fq").text().contains("XA:Z"));
}

#[test]
fn mem_can_make_the_five_prime_part_primary() {
    let folder = folder();
    folder.write("r.fq", &[("r", folder.read(100, 45, &[]) + &folder.read(3000, 90, &[]))]);
    let parts = |flags: &str| {
        let records = folder.ok(&format!("bwa mem {flags} ref.fa r.fq")).records();
        Vec::from_iter(records.iter().map(|record| (record.flags, record.position < 2000)))
    };
    assert_eq!(parts(""), [(0, false), (2048, true)]);
    assert_eq!(parts("-SP5M"), [(0, true), (256, false)]);
}

#[test]
fn mem_pairs_neighbours_of_one_name() {
    let folder = folder();
    let reads = [
        ("a", folder.read(10, 50, &[])),
        ("p/1", folder.read(100, 50, &[])),
        ("p/2", folder.mate(400)),
        ("b", folder.mate(700)),
    ];
    folder.write("r.fq", &reads);
    assert_eq!(
        folder.cut("bwa mem -p ref.fa - < r.fq", "1,2,9"),
        ["a 0 0", "p 99 300", "p 147 -300", "b 16 0"]
    );
    assert_eq!(folder.cut("bwa mem -p -I 100,10 ref.fa r.fq", "2"), ["0", "97", "145", "16"]);
}

#[test]
fn aln_sets_the_limits_for_samse() {
    let folder = folder();
    let reads = [
        ("exact", folder.read(100, 50, &[])),
        ("three", folder.read(100, 50, &[10, 40, 49])),
        ("seed", folder.read(100, 50, &[2, 5, 8])),
        ("twice", folder.read(1050, 50, &[])),
    ];
    folder.write("r.fq", &reads);
    let samse = |flags: &str| {
        folder.cut(
            &format!("bwa aln {flags} ref.fa r.fq > r.sai; bwa samse ref.fa r.sai r.fq"),
            "5,6,12-15",
        )
    };
    let expected = [
        "37 50M XT:A:U NM:i:0 X0:i:1 X1:i:0",
        "25 50M XT:A:U NM:i:3 X0:i:1 X1:i:0",
        "0 *",
        "0 50M XT:A:R NM:i:0 X0:i:2 X1:i:0",
    ];
    assert_eq!(samse(""), expected);
    assert_eq!(samse("-n 2")[1], "0 *");
    assert_eq!(samse("-l 1024")[2], expected[1]);
    folder.fails("bwa samse ref.fa r.fq r.fq", 1, &["r.fq", "bwa aln"]);
}

#[test]
fn sampe_clips_by_quality_and_keeps_a_mate_beyond_the_limits() {
    let folder = folder();
    let qualities = "I".repeat(40) + &"#".repeat(10);
    folder.shell.write("1.fq", format!("@p\n{}\n+\n{qualities}\n", folder.mate(400)));
    folder.write("2.fq", &[("p", folder.read(100, 70, &[20, 30, 35, 40, 45]))]);
    folder.ok("bwa aln -q 15 -f 1.sai ref.fa 1.fq; bwa aln ref.fa 2.fq > 2.sai");
    let sampe = |flags: &str| {
        folder.cut(&format!("bwa sampe {flags} ref.fa 1.sai 2.sai 1.fq 2.fq"), "2,4-6,12")
    };
    assert_eq!(sampe(""), ["83 361 29 10S40M XC:i:40", "163 101 29 70M XT:A:M"]);
    assert_eq!(sampe("-s")[0], "89 361 37 10S40M XC:i:40");
}

#[test]
fn mem_reads_an_alt_file_that_is_newer_than_the_index() {
    let folder = folder();
    let haplotype = folder.read(2000, 1000, &[550]);
    folder.shell.write("two.fa", format!(">c\n{}\n>h\n{haplotype}\n", folder.genome));
    let clipped = format!("{}{}", &haplotype[500..600], "A".repeat(10));
    folder.write("r.fq", &[("same", folder.read(2100, 100, &[])), ("better", clipped)]);
    let ran = folder.ok("bwa index two.fa; echo h > two.fa.alt; bwa mem two.fa r.fq");
    assert!(ran.text().starts_with("@SQ\tSN:c\tLN:6000\n@SQ\tSN:h\tLN:1000\tAH:*\n"));
    let [same, primary, better] = &ran.records()[..] else { panic!("{}", ran.text()) };
    assert_eq!((&*same.contig, same.mapq, same.tag("XA")), ("c", 60, Some("h,+101,100M,0;")));
    assert_eq!((&*primary.contig, primary.position, primary.mapq), ("c", 2501, 60));
    assert!(primary.tag("pa").unwrap().starts_with("0.95"));
    assert_eq!((&*better.contig, better.flags, better.bases.len()), ("h", 0x800, 110));

    let ran = folder.ok("bwa mem -j two.fa r.fq");
    let [same, better] = &ran.records()[..] else { panic!("{}", ran.text()) };
    assert_eq!((same.mapq, &*better.contig, ran.text().contains("AH:")), (0, "h", false));
}

#[test]
fn aln_aligns_short_reads() {
    let folder = folder();
    let reads = [
        ("a", folder.read(100, 12, &[])),
        ("b", folder.read(100, 14, &[7])),
        ("c", folder.read(100, 18, &[6, 12])),
        ("d", folder.read(1050, 12, &[])),
        ("e", folder.read(100, 15, &[5, 10])),
    ];
    folder.write("r.fq", &reads);
    assert_eq!(
        folder.cut("bwa aln ref.fa r.fq | bwa samse ref.fa - r.fq", "5,6,13,14"),
        [
            "37 12M NM:i:0 X0:i:1",
            "25 14M NM:i:1 X0:i:1",
            "25 18M NM:i:2 X0:i:1",
            "0 12M NM:i:0 X0:i:2",
            "0 *"
        ]
    );
}

#[test]
fn sampe_pairs_a_short_mate() {
    let folder = folder();
    // The second mate lies in the repeat, and only one copy is near the first.
    folder.write("1.fq", &[("p", folder.mate(4400))]);
    folder.write("2.fq", &[("p", folder.read(4100, 18, &[6, 12]))]);
    folder.ok("bwa aln ref.fa 1.fq > 1.sai; bwa aln ref.fa 2.fq > 2.sai");
    let sampe = "bwa sampe ref.fa 1.sai 2.sai 1.fq 2.fq";
    assert_eq!(folder.cut(sampe, "2,4"), ["83 4351", "163 4101"]);
    assert_eq!(folder.cut(&format!("{sampe} -a 299"), "2"), ["81", "161"]);
}

#[test]
fn mem_keeps_a_proper_pair_below_the_lowest_score() {
    let folder = folder();
    folder.write("1.fq", &[("p", folder.read(100, 50, &[]))]);
    folder.write("2.fq", &[("p", folder.mate(400)[..22].to_owned())]);
    for limit in [25, 30, 60] {
        let line = format!("bwa mem -I 300 -T {limit} ref.fa 1.fq 2.fq");
        assert_eq!(folder.cut(&line, "2"), ["99", "147"], "{limit}");
    }
    assert_eq!(folder.cut("bwa mem -I 100 -T 60 ref.fa 1.fq 2.fq", "2"), ["77", "141"]);
}

#[test]
fn mem_asks_for_an_exact_seed() {
    let folder = folder();
    let longest_is_40 = folder.read(100, 100, &[29, 70]);
    folder.write("1.fq", &[("p", longest_is_40.clone())]);
    folder.write("reverse.fq", &[("p", reverse_complement(&longest_is_40))]);
    folder.write("2.fq", &[("p", folder.mate(400))]);
    for (arguments, expected) in [
        ("-k 40 ref.fa 1.fq", &["0"][..]),
        ("-k 41 ref.fa 1.fq", &["4"]),
        ("-k 40 ref.fa reverse.fq", &["16"]),
        ("-k 41 ref.fa reverse.fq", &["4"]),
        ("-k 50 ref.fa 1.fq 2.fq", &["99", "147"]),
        ("-k 51 ref.fa 1.fq 2.fq", &["77", "141"]),
    ] {
        assert_eq!(
            folder.cut(&format!("bwa mem -I 300 {arguments}"), "2"),
            expected,
            "{arguments}"
        );
    }
}

#[test]
fn an_unaligned_read_takes_its_mates_strand() {
    let folder = folder();
    let (bases, qualities) = (random_dna(1, 50), "I".repeat(49));
    folder.write("1.fq", &[("p", folder.mate(400))]);
    folder.shell.write("2.fq", format!("@p\n{bases}\n+\n{qualities}5\n"));
    folder.ok("bwa aln ref.fa 1.fq > 1.sai; bwa aln ref.fa 2.fq > 2.sai");
    for (command, flags) in [("mem ref.fa", "121"), ("sampe ref.fa 1.sai 2.sai", "89")] {
        let records = folder.cut(&format!("bwa {command} 1.fq 2.fq"), "2,10,11");
        assert!(records[0].starts_with(&format!("{flags} ")), "{records:?}");
        assert_eq!(records[1], format!("181 {} 5{qualities}", reverse_complement(&bases)));
    }
}

#[test]
fn mem_lists_every_alt_hit_on_the_best_record() {
    let folder = folder();
    // The second differs in the read's first seed, and by more than could change the MAPQ.
    let (near, far) =
        (folder.read(2000, 1000, &[550]), folder.read(2000, 1000, &[108, 140, 190, 240]));
    folder.shell.write("alts.fa", format!(">c\n{}\n>near\n{near}\n>far\n{far}\n", folder.genome));
    let record = |name| format!("{name}\t0\tc\t2001\t60\t1000M\t*\t0\t0\t*\t*\n");
    folder.shell.write("alts.fa.alt", record("near") + &record("far"));
    folder
        .write("r.fq", &[("c", folder.read(2100, 150, &[])), ("near", near[500..650].to_owned())]);
    let records = folder.ok("bwa index alts.fa; bwa mem alts.fa r.fq").records();
    assert_eq!(
        Vec::from_iter(records.iter().map(|record| (&*record.contig, record.tag("XA")))),
        [
            ("c", Some("near,+101,150M,0;far,+101,150M,4;")),
            ("c", None),
            ("near", Some("c,+2501,150M,1;far,+501,150M,1;")),
        ]
    );
}
