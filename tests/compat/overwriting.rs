//! Every file of reads is read, and no input is written over.

use crate::Folder;

fn folder() -> Folder {
    let folder = Folder::new("bwa index ref.fa; bowtie2-build ref.fa ref; bowtie-build ref.fa ref");
    for name in ["a", "b"] {
        let (read, mate) = (folder.read(100, 50, &[]), folder.mate(300));
        folder.shell.write(&format!("{name}.tab"), format!("{name}\t{read}\t{}\n", "I".repeat(50)));
        folder.write(&format!("{name}.fq"), &[(name, read)]);
        folder.write(&format!("{name}2.fq"), &[(name, mate)]);
        folder.ok(&format!("cat {name}.fq {name}2.fq > {name}12.fq"));
    }
    folder
}

#[test]
fn bowtie2_takes_several_files_after_a_flag() {
    let folder = folder();
    folder.ok("fmidx-align ref.fa a.fq -o a.bam; fmidx-align ref.fa b.fq -o b.bam");
    let before = folder.ok("cksum *.*").stdout;
    let (singles, pairs) = (&["a 0", "b 0"][..], &["a 99", "a 147", "b 99", "b 147"][..]);
    for (reads, expected) in [
        ("-U a.fq b.fq", singles),
        ("-Ua.fq b.fq", singles),
        ("--reads=a.fq b.fq", singles),
        ("-U a.fq - < b.fq", singles),
        ("--tab5 a.tab b.tab", singles),
        ("--tab6 a.tab b.tab", singles),
        ("-b a.bam b.bam", singles),
        ("-1 a.fq b.fq -2 a2.fq b2.fq", pairs),
        ("--interleaved a12.fq b12.fq", pairs),
    ] {
        assert_eq!(folder.cut(&format!("bowtie2 {reads} -x ref"), "1,2"), expected, "{reads}");
    }
    assert_eq!(folder.ok("cksum *.*").stdout, before);
    // The wrapper leaves this spelling to the binary, which takes the next operand for its output.
    assert_eq!(folder.cut("bowtie2 -x ref --unpaired a.fq out; cat out", "1"), ["a"]);
}

#[test]
fn no_output_replaces_reads_or_a_reference() {
    let folder = folder();
    folder.ok("gzip -k b.fq; cp ref.fa other.fa; bwa aln ref.fa a.fq > a.sai");
    let before = folder.ok("cksum *.*").stdout;
    for (line, file) in [
        ("bowtie ref a.fq", "b.fq"),
        ("bowtie ref a.fq", "b.fq.gz"),
        ("bowtie ref -1 a.fq -2 a2.fq", "b.fq"),
        ("bowtie ref --12 a.tab", "a.tab"),
        ("bowtie ref a.fq --un", "ref.fa"),
        ("bowtie2 -x ref a.fq", "b.fq"),
        ("bowtie2 -x ref -U a.fq -S", "other.fa"),
        ("bowtie2 -x ref -U a.fq -S", "ref.1.bt2"),
        ("bowtie2 -x ref -U a.fq --met-file", "b.fq"),
        ("bowtie2 -x ref --tab5 a.tab --un", "a.tab"),
        ("bowtie2-inspect -n ref -o", "ref.fa"),
        ("bwa mem ref.fa a.fq -o", "ref.fa"),
        ("bwa mem ref.fa a.fq -o", "a2.fq"),
        ("bwa aln ref.fa a.fq -f", "b.fq"),
        ("bwa samse ref.fa a.sai a.fq -f", "a.sai"),
    ] {
        folder.fails(&format!("{line} {file}"), 1, &[file]);
    }
    assert_eq!(folder.ok("cksum *.*").stdout, before);
    // The outputs of an earlier run are replaced.
    folder
        .ok("for run in 1 2; do bowtie2 -x ref -U a.fq --al al -S sam; bowtie ref a.fq hits; done");
}

#[test]
fn an_operand_that_is_not_read_is_named() {
    let folder = folder();
    for line in ["bwa aln ref.fa a.fq", "bwa index ref.fa", "bowtie2-build ref.fa ref"] {
        assert!(folder.ok(&format!("{line} b.fq")).stderr.contains("b.fq: this operand"), "{line}");
    }
}
