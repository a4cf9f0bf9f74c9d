use crate::Folder;
use crate::common::{random_dna, reverse_complement};

fn folder() -> Folder {
    Folder::new("bowtie-build ref.fa ref")
}

#[test]
fn hits_come_in_bowties_own_format() {
    let folder = folder();
    let bases = folder.read(100, 30, &[2]);
    folder.write("r.fq", &[("r with words", reverse_complement(&bases))]);
    let (qualities, from, to) = ("I".repeat(30), &folder.genome[102..103], &bases[2..3]);
    let line = format!("r with words\t-\tc\t100\t{bases}\t{qualities}\t0\t27:{from}>{to}\n");
    assert_eq!(folder.ok("bowtie ref r.fq hits; cat hits").text(), line);
    assert_eq!(
        folder.ok("bowtie -x ref r.fq -B1 --refidx --suppress 1,5,6,8").text(),
        "-\t0\t101\t0\n"
    );
    assert_eq!(
        folder.cut("bowtie -S ref r.fq", "1,2,4,5,12,14,15"),
        ["r 16 101 255 XA:i:1 NM:i:1 XM:i:1"]
    );
    assert_eq!(folder.ok("bowtie -v 0 ref r.fq").text(), "");
    // A quality of 40 counts 30, unless it is not rounded.
    assert_eq!(folder.ok("bowtie -e 35 ref r.fq").text(), line);
    assert_eq!(folder.ok("bowtie -e 35 --nomaqround ref r.fq").text(), "");
}

#[test]
fn reads_over_the_limit_are_counted_and_set_aside() {
    let folder = folder();
    folder.write(
        "r.fq",
        &[
            ("once", folder.read(100, 30, &[])),
            ("twice", folder.read(1050, 30, &[])),
            ("never", random_dna(1, 30)),
        ],
    );
    assert_eq!(folder.cut("bowtie -a ref r.fq", "1,7"), ["once 0", "twice 1", "twice 1"]);
    assert_eq!(
        folder.cut("bowtie -S -M 1 --best ref r.fq", "1,5"),
        ["once 255", "twice 0", "never 0"]
    );
    let ran = folder.ok("bowtie -m 1 --un un --max max ref r.fq hits; grep -h @ un max");
    assert_eq!(ran.text(), "@never\n@twice\n");
    let summary = "\
# reads processed: 3
# reads with at least one alignment: 2 (66.67%)
# reads that failed to align: 1 (33.33%)
# reads with alignments suppressed due to -m: 1 (33.33%)
Reported 1 alignments
";
    assert_eq!(ran.stderr, summary);
    assert_eq!(
        folder.ok("bowtie -m 1 --un un ref r.fq hits; grep @ un").text(),
        "@twice\n@never\n"
    );
}

#[test]
fn pairs_are_written_from_the_left_and_files_only_when_needed() {
    let folder = folder();
    folder.write("1.fq", &[("p", folder.mate(300))]);
    folder.write("2.fq", &[("p", folder.read(100, 50, &[]))]);
    assert_eq!(
        folder.cut("bowtie ref -1 1.fq -2 2.fq --al al.fq --un un.fq", "1,2,4"),
        ["p/2 + 100", "p/1 - 250"]
    );
    assert!(folder.shell.path("al_2.fq").exists() && !folder.shell.path("un_1.fq").exists());
    assert_eq!(folder.cut("bowtie -S ref -1 1.fq -2 2.fq", "1,2,9"), ["p 163 200", "p 83 -200"]);
    assert_eq!(folder.cut("bowtie -S -X 199 ref -1 1.fq -2 2.fq", "2"), ["77", "141"]);
}
