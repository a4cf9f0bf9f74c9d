//! `fmidx-inspect` and the compact layout, end to end.

mod common;

use common::{Shell, random_dna};

const TINY: &str = ">a first one\nGATTACAnnNNRGAATTC\n>b\nTGTAATCu\n";

/// A folder with `ref.idx`, and `small.idx` in the compact layout.
fn indexed(fasta: &str) -> Shell {
    let shell = Shell::new();
    shell.write("ref.fa", fasta);
    shell.ok("fmidx-build ref.fa && fmidx-build --compact ref.fa -o small.idx");
    shell
}

/// Runs `command` on both layouts, and returns the output that they must share.
#[track_caller]
fn on_both(shell: &Shell, command: &str, rest: &str) -> String {
    let run =
        |index| shell.ok(&format!("fmidx-inspect {command} {index} {rest}")).text().to_owned();
    let output = run("ref.idx");
    assert_eq!(run("small.idx"), output);
    output
}

#[test]
fn fasta_gives_the_reference_and_its_regions() {
    let shell = indexed(TINY);
    assert_eq!(on_both(&shell, "fasta", ""), ">a first one\nGATTACANNNNRGAATTC\n>b\nTGTAATCU\n");
    assert_eq!(on_both(&shell, "fasta", "a:7-12 b:7"), ">a:7-12\nANNNNR\n>b:7\nCU\n");
    let cut = shell.ok("fmidx-inspect fasta ref.idx b:7-99 b:50");
    assert_eq!(cut.text(), ">b:7-99\nCU\n>b:50\n");
    assert_eq!(cut.stderr.matches("cut short").count(), 2);
    assert!(
        shell
            .fails("fmidx-inspect fasta ref.idx a c:1-2", 1, &["no contig \"c\""])
            .stdout
            .is_empty()
    );
    shell.fails("fmidx-inspect fasta ref.idx > /dev/full", 1, &["cannot write"]);
}

#[test]
fn count_is_the_number_of_lines_of_locate() {
    let shell = indexed(TINY);
    assert_eq!(
        on_both(&shell, "locate", "ttaca GAATTC TTCTGT"),
        "a\t2\t7\tttaca\t0\t+\nb\t0\t5\tttaca\t0\t-\na\t12\t18\tGAATTC\t0\t+\na\t12\t18\tGAATTC\t0\t-\n"
    );
    assert_eq!(
        on_both(&shell, "count", "ttaca GAATTC TTCTGT C CANN"),
        "ttaca\t2\nGAATTC\t2\nTTCTGT\t0\nC\t6\nCANN\t0\n"
    );
    assert!(shell.ok("fmidx-inspect count ref.idx CANN").stderr.contains("match nothing"));
}

#[test]
fn patterns_come_from_files_as_people_have_them() {
    let shell = indexed(TINY);
    shell.write("lines", "\u{feff}TTACA \r\n\r\nC\rGAATTC");
    shell.write("probes.fa", ">p1 x\nTTA\nCA\n>p2\nC\n");
    assert_eq!(on_both(&shell, "count", "-f lines"), "TTACA\t2\nC\t6\nGAATTC\t2\n");
    assert_eq!(
        on_both(&shell, "count", "GG --file - < <(gzip < probes.fa)"),
        "GG\t0\np1\t2\np2\t6\n"
    );
    shell.write("sites.csv", "Site;Enzyme\r\ngaattc;EcoRI\r\nTTACA;my own\r\n");
    assert_eq!(on_both(&shell, "count", "-f sites.csv"), "EcoRI\t2\nmy_own\t2\n");
    shell.write("bad", "ACGT\n\nAC-GT\n");
    shell.fails("fmidx-inspect count ref.idx -f bad", 1, &["bad: line 3", "'-' is not a base"]);
    shell.fails("fmidx-inspect count ref.idx lines", 2, &["--file"]);
    shell.fails("fmidx-inspect locate ref.idx ''", 2, &["empty"]);
    shell.fails("fmidx-inspect locate ref.idx", 2, &["PATTERN"]);
}

#[test]
fn many_patterns_keep_their_order_on_any_threads() {
    let dna = random_dna(1, 30_000);
    let shell = indexed(&format!(">x\n{dna}\n"));
    let patterns: Vec<&str> = (0..20_000).map(|start| &dna[start..start + 30]).collect();
    shell.write("patterns", patterns.join("\n"));
    let line = |(start, pattern)| format!("x\t{start}\t{}\t{pattern}\t0\t+\n", start + 30);
    let expected: String = patterns.iter().enumerate().map(line).collect();
    assert!(on_both(&shell, "locate", "-f patterns -t 1") == expected);
    assert!(on_both(&shell, "locate", "-f patterns -t 5") == expected);
    assert_eq!(shell.run("fmidx-inspect locate ref.idx A | head -1").stderr, "");
}

#[test]
fn info_describes_the_file() {
    let shell = indexed(TINY);
    let json = shell.ok("fmidx-inspect info --json small.idx");
    let json: serde_json::Value = serde_json::from_str(json.text()).unwrap();
    assert_eq!((&json["layout"], &json["bases"]), (&"compact".into(), &26.into()));
    assert_eq!(json["ambiguous_bases"], 5);
    assert_eq!(json["file_bytes"], shell.read("small.idx").len());
    assert_eq!(json["contigs"][0]["description"], "first one");
    assert_eq!(json["contigs"][1]["md5"], shell.ok("printf TGTAATCU | md5sum").text()[..32]);
    assert!(shell.ok("fmidx-inspect info ref.idx").text().contains("\na\t18\t"));
}

#[test]
fn explain_shows_the_table_the_search_and_the_walk() {
    let shell = indexed(">banana\nCAGAGA\n");
    let ran = shell.ok("fmidx-inspect explain small.idx aga");
    let words = |line: &str| line.split_whitespace().collect::<Vec<_>>().join(" ");
    let lines: Vec<String> = ran.text().lines().map(words).collect();
    for line in [
        "4 0 * $ 0 CAGAGATCTCTG$",
        "A 1 0 3 3 [1, 4)",
        "G 7 1 3 2 [8, 10)",
        "row 1: BWT C, LF = 4",
        "a match: banana:4-6 (from 1), strand +",
        "Rows: 2. Matches: 2.",
    ] {
        assert!(lines.iter().any(|found| found == line), "{line}\n{}", ran.text());
    }
    assert!(shell.ok("fmidx-inspect explain ref.idx GATC").text().contains("past the end"));
}

#[test]
fn verify_finds_a_flipped_bit_that_opening_does_not() {
    let shell = indexed(&format!(">x\n{}\n", random_dna(2, 5000)));
    for index in ["ref.idx", "small.idx"] {
        assert_eq!(
            shell.ok(&format!("fmidx-inspect verify {index}")).text(),
            format!("{index}: OK\n")
        );
        let mut bytes = shell.read(index);
        let middle = bytes.len() / 2;
        bytes[middle] ^= 4;
        shell.write("bad.idx", bytes);
        shell.ok("fmidx-inspect info bad.idx");
        shell.fails("fmidx-inspect verify bad.idx", 1, &["bad.idx", "damaged", "checksum"]);
    }
}

#[test]
fn unpacking_gives_the_same_bytes_or_nothing() {
    let shell = indexed(TINY);
    shell.ok("fmidx-build --sa-rate 7 ref.fa -o seven.idx");
    for index in ["ref.idx", "small.idx", "seven.idx"] {
        shell.ok(&format!("fmidx-inspect pack {index} -o a.fmz"));
        assert_eq!(shell.ok("fmidx-inspect unpack --quiet a.fmz -o back.idx").stderr, "");
        assert_eq!(shell.read("back.idx"), shell.read(index));
    }
    shell.ok("fmidx-inspect pack ref.idx -o - | fmidx-inspect unpack - -o back.idx; cmp ref.idx back.idx");
    shell.ok("head -c -9 a.fmz > cut.fmz");
    let before = shell.files();
    shell.fails("fmidx-inspect unpack cut.fmz -o x.idx", 1, &["cut.fmz", "truncated"]);
    shell.fails("fmidx-inspect unpack ref.idx -o x.idx", 1, &["is an index"]);
    shell.fails("fmidx-inspect unpack /dev/zero -o x.idx", 1, &["not an fmidx archive"]);
    shell.fails("fmidx-inspect unpack a.fmz -o x.idx --memory 1M", 1, &["--memory"]);
    shell.fails("fmidx-inspect pack ref.idx -o ref.idx", 1, &["also an input"]);
    shell.fails("fmidx-inspect pack ref.idx -o /dev/full", 1, &["cannot write"]);
    shell.fails("fmidx-inspect count a.fmz A", 1, &["unpack"]);
    assert_eq!(shell.files(), before);
}

#[test]
fn both_layouts_align_alike() {
    let shell = Shell::new();
    shell
        .ok("fmidx-build $DATA/ref.fa -o ref.idx; fmidx-build --compact $DATA/ref.fa -o small.idx");
    shell.ok("head -2000 $DATA/reads_1.fq > 1.fq; head -2000 $DATA/reads_2.fq > 2.fq");
    for rest in ["1.fq 2.fq", "1.fq -3 70", "1.fq -3 70 -v 2 -a"] {
        let run = |index| shell.ok(&format!("fmidx-align {index} {rest}")).sam();
        assert!(run("ref.idx") == run("small.idx"), "{rest}");
    }
}

/// A file of `--gene-counts`, with the row of `N_noFeature` and those of the genes.
fn gene_counts(no_feature: &str, genes: &str) -> String {
    let text = format!(
        "N_unmapped 1 1 1\nN_multimapping 2 2 2\nN_noFeature {no_feature}\nN_ambiguous 0 0 0\n{genes}"
    );
    text.replace(' ', "\t")
}

#[test]
fn gene_table_takes_the_column_that_suits_each_library() {
    let shell = Shell::new();
    shell.write("dutp.tab", gene_counts("5 995 15", "a 600 4 596\nb 400 6 394\n"));
    shell.write("s.1.tab", gene_counts("5 15 995", "a 700 697 3\nb 300 293 7\n"));
    shell
        .write("x.ReadsPerGene.out.tab", gene_counts("5 505 505", "a 800 400 400\nb 200 99 101\n"));
    shell.write("few.tab", gene_counts("0 9 1", "a 10 1 9\nb 0 0 0\n"));
    let all = shell.ok("fmidx-inspect gene-table dutp.tab s.1.tab x.ReadsPerGene.out.tab few.tab");
    assert_eq!(
        all.text().replace('\t', " "),
        "gene_id dutp s.1 x few\na 596 697 800 10\nb 394 293 200 0\n"
    );
    for said in ["dutp: reverse", "few: the counts do not show", "different strands"] {
        assert!(all.stderr.contains(said), "{}", all.stderr);
    }
    let told = shell.ok("fmidx-inspect gene-table --strandedness reverse few.tab dutp.tab");
    assert_eq!(told.text(), "gene_id\tfew\tdutp\na\t9\t596\nb\t0\t394\n");
    assert_eq!(told.stderr, "");
}

#[test]
fn gene_table_refuses_files_that_do_not_go_together() {
    let shell = Shell::new();
    shell.write("x.tab", gene_counts("0 0 0", "a 1 1 0\nb 1 1 0\n"));
    shell.write("other.tab", gene_counts("0 0 0", "a 1 1 0\n"));
    shell.write("cut.tab", gene_counts("0 0 0", "a 1 1 0\nb 1 1"));
    shell.write("empty.tab", "");
    for (file, status, cause) in [
        ("other.tab", 1, "other.tab: line 6: the genes differ from x.tab's"),
        ("cut.tab", 1, "cut.tab: line 6: expected a name and three counts"),
        ("empty.tab", 1, "begins with the rows N_unmapped"),
        ("./x.tab", 2, "two files are of the sample x"),
    ] {
        let ran = shell.fails(&format!("fmidx-inspect gene-table x.tab {file}"), status, &[cause]);
        assert!(ran.stdout.is_empty());
    }
}
