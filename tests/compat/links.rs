//! Installing, versions, index files, and the table of flags.

use crate::Folder;

#[test]
fn install_replaces_only_its_own_links() {
    let folder = Folder::new("fmidx-compat install bin; mkdir taken; echo mine > taken/bowtie");
    folder.fails("fmidx-compat install taken", 1, &["taken/bowtie", "left alone"]);
    assert_eq!(folder.ok("ls taken; cat taken/bowtie").text(), "bowtie\nmine\n");
}

#[test]
fn version_checks_pass_and_fmidx_is_named() {
    let folder = Folder::new("true");
    let usage = folder.fails("bwa", 1, &["fmidx"]).stderr;
    assert!(usage.contains("\nVersion: 0.7.17-r1188\nContact:"));
    for (line, first) in [
        ("bowtie2 --version", "bowtie2-align-s version 2.5.4\n"),
        ("fmidx-compat bowtie --vers", "bowtie-align-s version 1.3.1\n"),
        ("bowtie2-build --version", "bowtie2-build-s version 2.5.4\n"),
    ] {
        let ran = folder.ok(line);
        assert!(ran.text().starts_with(first) && ran.text().contains("fmidx"), "{line}");
    }
    assert!(folder.ok("bowtie2-build --help").text().contains("--threads"));
    folder.fails("bowtie2 -x ref -U r.fq --nonsense", 1, &["--nonsense"]);
    folder.fails("bowtie -C ref r.fq", 1, &["cannot honour -C"]);
    folder.fails("bowtie2 -x absent -U r.fq", 255, &["bowtie2-build FASTA absent"]);
}

#[test]
fn an_index_survives_being_copied_by_the_tools_names() {
    let folder =
        Folder::new("bwa index -p i ref.fa; bowtie2-build ref.fa i; bowtie-build ref.fa i");
    folder.write("r.fq", &[("r", folder.read(100, 50, &[]))]);
    folder
        .ok("mkdir to; mv i.{amb,ann,bwt,pac,sa} i.{1,2,3,4,rev.1,rev.2}.{bt2,ebwt} to; rm ref.fa");
    assert_eq!(folder.shell.files(), ["bin", "r.fq", "to"]);
    for line in
        ["bwa mem to/i r.fq", "BOWTIE2_INDEXES=to bowtie2 -x i -U r.fq", "bowtie -S to/i r.fq"]
    {
        assert_eq!(folder.cut(line, "3,4"), ["c 101"], "{line}");
    }
    assert_eq!(
        folder.ok("bowtie-inspect -s to/i | tail -n 1").text(),
        "Sequence-1\tc one contig\t6000\n"
    );
    let fasta = format!(">c one contig\n{}\n", folder.genome);
    assert_eq!(folder.ok("bowtie2-inspect -a 0 to/i").text(), fasta);
}

#[test]
fn a_real_index_gives_way_to_the_fasta_beside_it() {
    let folder = Folder::new(r"printf '6000 1 11\n0 c\n0 6000 0\n' | tee ref.fa.ann > lone.ann");
    folder.write("r.fq", &[("r", folder.read(100, 50, &[]))]);
    assert_eq!(folder.cut("bwa mem ref.fa r.fq", "4"), ["101"]);
    folder.fails("bwa mem lone r.fq", 1, &["lone.ann", "bwa index -p lone FASTA"]);
    folder.fails("sed -i s/6000/7000/ ref.fa.ann; bwa mem ref.fa r.fq", 1, &["other contigs"]);
}

#[test]
fn the_table_of_flags_says_what_becomes_of_each() {
    let page = crate::Shell::new().ok("fmidx-compat flags");
    for row in ["## bwa mem\n", "| `-t N` | honoured |", "| accepted |", "| refused |"] {
        assert!(page.text().contains(row), "{row}");
    }
}
