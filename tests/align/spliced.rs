//! `--rna`: the two passes, and spliced records through every later stage.

use fmidx::{Aligned, Aligner, Index, Options, Read, Strand};
use rand::prelude::*;

use crate::common::{SamRecord, Shell, fastq, random_dna, reverse_complement};

const GENES: usize = 8;
const EXONS: usize = 4;
const EXON_LEN: usize = 160;
const INTRON_LEN: usize = 700;
const READ_LEN: usize = 100;
const ADAPTER: &str = "AGATCGGAAGAGCACACGTCTGAACTCCAGTCACGGCTACATCTCGTATGCCG";

/// A folder with `ref.idx` and `genes.gtf`. Odd genes lie on the reverse strand.
struct Genes {
    shell: Shell,
    genome: String,
}

/// The offset in the genome of a base of a gene's exons, counted along the genome.
fn offset(gene: usize, base: usize) -> usize {
    1000 + 4000 * gene + base + base / EXON_LEN * INTRON_LEN
}

/// POS and CIGAR of the read that starts at that base.
fn placed(gene: usize, start: usize) -> (usize, String) {
    let cigar = match EXON_LEN - start % EXON_LEN {
        READ_LEN.. => format!("{READ_LEN}M"),
        left => format!("{left}M{INTRON_LEN}N{}M", READ_LEN - left),
    };
    (offset(gene, start) + 1, cigar)
}

impl Genes {
    fn new() -> Self {
        let (shell, mut genome, mut gtf) = (Shell::new(), random_dna(7, 40_000), String::new());
        for (gene, exon) in (0..GENES).flat_map(|gene| (0..EXONS).map(move |exon| (gene, exon))) {
            let start = offset(gene, exon * EXON_LEN);
            let (end, strand) = (start + EXON_LEN, ['+', '-'][gene % 2]);
            // No exon begins or ends as the intron beside it does, so each junction has one place.
            let (first, last) = [("GTCCCC", "CCCCAG"), ("CTCCCC", "CCCCAC")][gene % 2];
            genome.replace_range(start - 6..start + 3, &format!("{last}TGA"));
            genome.replace_range(end - 3..end + 6, &format!("GTT{first}"));
            let names = format!("gene_id \"g{gene}\"; transcript_id \"t{gene}\";");
            gtf += &format!("chr\ttest\texon\t{}\t{end}\t.\t{strand}\t.\t{names}\n", start + 1);
        }
        // The last gene has a twin.
        genome.extend_from_within(offset(GENES - 1, 0) - 500..offset(GENES, 0) - 500);
        shell.write("ref.fa", format!(">chr\n{genome}\n"));
        shell.write("genes.gtf", gtf);
        shell.ok("fmidx-build ref.fa");
        Self { shell, genome }
    }

    fn exons(&self, gene: usize, start: usize, len: usize) -> String {
        (start..start + len).map(|base| &self.genome[offset(gene, base)..][..1]).collect()
    }

    /// Writes `r1.fq` and `r2.fq`, and returns each pair's gene and the starts of its mates.
    fn sequence(&self, pairs: usize) -> Vec<(usize, [usize; 2])> {
        let (mut rng, mut files) = (SmallRng::seed_from_u64(1), [String::new(), String::new()]);
        let pair = |number: usize| {
            let (gene, start) = (rng.random_range(0..GENES), rng.random_range(0..340));
            let starts = [start, start + rng.random_range(0..200)];
            let [first, second] = starts.map(|start| self.exons(gene, start, READ_LEN));
            files[0] += &fastq(&format!("p{number}"), &first);
            files[1] += &fastq(&format!("p{number}"), &reverse_complement(&second));
            (gene, starts)
        };
        let truth = (0..pairs).map(pair).collect();
        self.shell.write("r1.fq", &files[0]);
        self.shell.write("r2.fq", &files[1]);
        truth
    }

    fn align(&self, words: &str) -> Vec<SamRecord> {
        self.shell.ok(&format!("fmidx-align --rna ref.idx {words}")).records()
    }
}

fn reference_len(cigar: &str) -> usize {
    let steps =
        cigar.split_inclusive(char::is_alphabetic).filter_map(|it| it.strip_suffix(['M', 'N']));
    steps.map(|len| len.parse::<usize>().unwrap()).sum()
}

#[test]
fn spliced_pairs_have_every_field_right() {
    let genes = Genes::new();
    let truth = genes.sequence(600);
    let records = genes.align("r1.fq r2.fq --annotation genes.gtf");
    let fragments = Vec::from_iter(records.chunk_by(|a, b| a.name == b.name));
    assert_eq!(fragments.len(), truth.len());
    for (records, (gene, starts)) in fragments.into_iter().zip(truth) {
        let places = if gene == GENES - 1 { 2 } else { 1 };
        assert_eq!(records.len(), 2 * places);
        for (i, record) in records.iter().enumerate() {
            let (mate, (position, cigar)) = (&records[i ^ 1], placed(gene, starts[i % 2]));
            let tags = ["NH", "HI", "NM", "MD", "MC"].map(|name| record.tag(name).unwrap());
            let (count, hit) = (places.to_string(), (i / 2 + 1).to_string());
            assert_eq!(tags, [&count[..], &hit, "0", "100", &mate.cigar], "{record:?}");
            assert_eq!((record.is_primary(), record.mate_position), (i < 2, mate.position));
            let right = &records[i | 1];
            let span = right.position + reference_len(&right.cigar) - records[i & !1].position;
            assert_eq!(record.tlen, [1, -1][i % 2] * span as i64);
            if places == 1
                && starts[i % 2].next_multiple_of(EXON_LEN).abs_diff(starts[i % 2] + 50) < 47
            {
                assert_eq!((record.position, &record.cigar), (position, &cigar));
                let strand = format!("XS:A:{}", ['+', '-'][gene % 2]);
                assert!(record.tags.contains(&strand), "{record:?}");
            }
        }
    }
}

#[test]
fn the_bytes_are_the_same_from_a_pipe_on_any_threads_and_through_temporary_files() {
    let genes = Genes::new();
    genes.sequence(2500);
    let shell = &genes.shell;
    shell.ok("for n in 1 2; do sed -i '42s/[CG]/N/g; 82s/[AT]/r/g; 122y/ACGT/CATG/' r$n.fq; done");
    let run = |words: &str| {
        let ran = shell.ok(&format!("fmidx-align --rna ref.idx {words} --al-conc c%.fq"));
        ((ran.sam(), shell.read("c1.fq"), shell.read("c2.fq")), ran.stderr.contains("temporary"))
    };
    let (expected, has_spilled) = run("r1.fq r2.fq -t 1");
    assert!(!has_spilled && expected.1.len() > 500_000);
    assert!(shell.read("r1.fq").starts_with(&expected.1[..2000]));
    for (words, spills) in [
        ("r1.fq r2.fq -t 3", false),
        ("<(gzip < r1.fq) <(cat r2.fq) -t 20", false),
        ("r1.fq r2.fq -t 1 --memory 64K", true),
        ("r1.fq - -t 4 --memory 2M < r2.fq", true),
    ] {
        assert!(run(words) == (expected.clone(), spills), "{words}");
    }
    let nowhere = "fmidx-align --rna ref.idx r1.fq r2.fq --temp-dir missing -o x.bam";
    shell.fails(&format!("{nowhere} --memory 64K"), 1, &["missing: cannot create a temporary"]);
    shell.fails("head -n 9001 r1.fq | fmidx-align --rna ref.idx - -t 3 -o x.bam", 1, &["2251"]);
    assert!(!shell.files().iter().any(|name| name.contains("x.bam")));
}

/// The start of a read that has only five bases beyond the first junction of a gene.
const SHORT_OVERHANG: usize = EXON_LEN + 5 - READ_LEN;

#[test]
fn a_junction_that_only_the_last_reads_show_places_the_first() {
    let genes = Genes::new();
    let first = fastq("first", &genes.exons(0, SHORT_OVERHANG, READ_LEN));
    let others =
        String::from_iter((0..3000).map(|i| fastq("other", &genes.exons(2, i % 50, READ_LEN))));
    let last =
        String::from_iter((0..4).map(|i| fastq("last", &genes.exons(0, 100 + 7 * i, READ_LEN))));
    genes.shell.write("first.fq", first + &others);
    genes.shell.write("last.fq", last);
    let [start, end] = [offset(0, EXON_LEN - 1) + 2, offset(0, EXON_LEN)];
    genes.shell.write("known.tab", format!("chr\t{start}\t{end}\t1\t1\t0\t9\t0\t40\n"));
    genes.shell.write("empty.tab", "");

    assert_eq!(genes.align("first.fq")[0].cigar, "95M5S");
    for words in [
        "first.fq,last.fq -t 3",
        r"first.fq,last.fq --read-group '@RG\tID:a' --read-group '@RG\tID:b' --memory 64K",
        "first.fq --known-junctions known.tab --known-junctions empty.tab",
        "first.fq --annotation genes.gtf",
    ] {
        assert_eq!(genes.align(words)[0].cigar, "95M700N5M", "{words}");
    }
    assert!(genes.align("last.fq --max-intron 699").iter().all(|it| !it.cigar.contains('N')));
    let lanes = genes.align(r"first.fq,last.fq --read-group '@RG\tID:a' --read-group '@RG\tID:b'");
    assert_eq!([3000, 3001].map(|i| lanes[i].tag("RG").unwrap()), ["a", "b"]);
}

#[test]
fn duplicates_share_the_ends_beyond_their_introns_and_their_umis() {
    let genes = Genes::new();
    let read = |name, umi: &str, start, len| {
        fastq(name, &format!("{umi}{}", reverse_complement(&genes.exons(0, start, len))))
    };
    // All but `later` end at one base, and `unspliced` starts in its exon.
    let reads = [
        read("best", "ACGT", 110, 100),
        read("unspliced", "ACGT", 165, 45),
        read("other_umi", "GGCA", 120, 90),
        read("later", "ACGT", 110, 99),
    ];
    genes.shell.write("r.fq", reads.concat());
    let flags = "--sort --mark-duplicates";
    let marked = |records: Vec<SamRecord>| {
        assert!(
            records.is_sorted_by_key(|record| record.position) && records[0].cigar.contains('N')
        );
        Vec::from_iter(records.into_iter().filter(|it| it.flags & 0x400 != 0).map(|it| it.name))
    };
    assert_eq!(marked(genes.align(&format!("r.fq -5 4 {flags}"))), ["other_umi", "unspliced"]);
    assert_eq!(marked(genes.align(&format!("r.fq --read-structure 4M+T {flags}"))), ["unspliced"]);
}

#[test]
fn reads_come_back_from_bam_and_cram_without_their_old_tags_and_chunks_are_gathered() {
    let genes = Genes::new();
    genes.sequence(1200);
    let expected = genes.align("r1.fq r2.fq");
    for file in ["x.bam", "x.cram"] {
        genes.shell.ok(&format!("fmidx-align --rna ref.idx r1.fq r2.fq -o {file}"));
        assert!(genes.align(file) == expected, "{file}");
    }
    let sorted = genes.align("r1.fq r2.fq --sort --mark-duplicates --memory 200K");
    assert!(sorted.len() == expected.len() && sorted.is_sorted_by_key(|record| record.position));
    let gather = "fmidx-align ref.idx x.bam --gather --sort --mark-duplicates";
    assert!(genes.shell.ok(gather).records() == sorted);

    let sure = genes.align("r1.fq r2.fq --min-mapq 10 --xeq");
    let unique = expected.iter().filter(|record| record.tag("NH") == Some("1"));
    assert!(sure.iter().map(|it| it.cigar.replace('=', "M")).eq(unique.map(|it| it.cigar.clone())));
}

#[test]
fn poly_a_tails_are_clipped_or_cut_like_adapters() {
    let genes = Genes::new();
    let insert = genes.exons(0, 2 * EXON_LEN - 60, 60);
    let molecule = format!("{insert}{}", "A".repeat(25));
    for (mate, bases) in [(1, molecule.clone()), (2, reverse_complement(&molecule))] {
        genes.shell.write(&format!("r{mate}.fq"), fastq("p", &format!("{bases}{ADAPTER}")[..100]));
    }
    let words = format!("r1.fq r2.fq --adapter {ADAPTER} --summary s.json");
    let cigars = |records: &[SamRecord]| Vec::from_iter(records.iter().map(|it| it.cigar.clone()));
    assert_eq!(cigars(&genes.align(&words)), ["60M40S", "15S60M25S"]);
    let cut = genes.align(&format!("{words} --trim"));
    assert!(cigars(&cut) == ["60M"; 2] && cut.iter().all(|record| record.bases == insert));
    assert!(genes.shell.read_text("s.json").contains("\"poly_a_bases\": 50"));
}

#[test]
fn what_does_not_suit_rna_is_refused() {
    let genes = Genes::new();
    genes.sequence(1);
    let refuses = |flags: &str, status, advice| {
        genes.shell.fails(&format!("fmidx-align ref.idx r1.fq r2.fq {flags}"), status, &[advice]);
    };
    for flag in ["--annotation genes.gtf", "--known-junctions x", "--max-intron 500"] {
        refuses(flag, 2, "add --rna");
    }
    let flags = "-v 1,--edits 1,--end-to-end,--mp 3,--fast,-a,-m 1,--hic,--rf,-X 900,--no-mixed,-j";
    for flag in flags.split(',') {
        refuses(&format!("--rna {flag}"), 2, "--rna cannot be used with");
    }
    refuses("--rna --max-intron 5", 2, "must be from 20");
    refuses("--rna --annotation missing.gtf", 1, "missing.gtf");
    refuses("--rna --known-junctions ref.fa", 1, "ref.fa");
    refuses("--rna --annotation genes.gtf -o genes.gtf", 1, "also an input");
    let bisulfite = "fmidx-build ref.fa --bisulfite -o b.idx && fmidx-align --rna b.idx r1.fq";
    genes.shell.fails(bisulfite, 2, &["built without --bisulfite"]);
}

#[test]
fn the_library_makes_both_passes_over_the_reads_of_a_call() {
    let genes = Genes::new();
    let truth = genes.sequence(1300);
    let index = Index::open(genes.shell.path("ref.idx")).unwrap();
    let read = |gene, start| {
        Read::new("r", genes.exons(gene, start, READ_LEN), Some(&[b'I'; READ_LEN])).unwrap()
    };
    let reads = Vec::from_iter(truth.iter().map(|&(gene, starts)| read(gene, starts[0])));
    let gtf = genes.shell.path("genes.gtf");
    for (flags, options) in [
        ("", Options::default().rna()),
        (
            "--annotation genes.gtf --max-intron 5000",
            Options::default().max_intron(5000).annotation(&gtf),
        ),
    ] {
        let found = Aligner::new(&index, &options).unwrap().align_batch(&reads);
        let own = found.iter().flat_map(Aligned::alignments);
        let own = own.map(|it| (it.start as usize + 1, it.cigar.to_string(), it.mapq));
        let records = genes.align(&format!("r1.fq {flags}"));
        assert!(own.eq(records.into_iter().map(|it| (it.position, it.cigar, it.mapq))), "{flags}");
    }
    let options = Options::default().rna().annotation(&gtf);
    let found = Aligner::new(&index, &options).unwrap().align(&read(1, SHORT_OVERHANG));
    let found = found.primary().unwrap();
    assert_eq!((found.end - found.start, found.transcript_strand), (800, Some(Strand::Reverse)));
    assert!(Aligner::new(&index, &Options::default().rna().known_junctions("missing")).is_err());
}
