//! The library gives the command's very results, as typed values and as noodles' records.

mod common;

use common::{Shell, random_dna, reverse_complement};
use fmidx::{Aligned, Aligner, BuildOptions, Effort, Genome, Index, Mode, Options, Read, Role};
use fmidx::{Scoring, Strand, needletail, noodles_sam};
use noodles_sam::alignment::RecordBuf;

fn data(name: &str) -> String {
    format!("{}/data/{name}", env!("CARGO_MANIFEST_DIR"))
}

fn reads(name: &str) -> Vec<Read> {
    let (mut file, mut reads) = (needletail::parse_fastx_file(data(name)).unwrap(), Vec::new());
    while let Some(record) = file.next() {
        reads.push(Read::try_from(&record.unwrap()).unwrap());
    }
    reads
}

/// The command's header less `@PG`, and its records with those of each read together.
fn command(shell: &Shell, words: &str) -> (noodles_sam::Header, Vec<RecordBuf>) {
    let sam = shell.ok(&format!("fmidx-align ref.idx {words}")).sam();
    let mut reader = noodles_sam::io::Reader::new(sam.as_bytes());
    let header = reader.read_header().unwrap();
    let mut records: Vec<_> = reader.record_bufs(&header).map(Result::unwrap).collect();
    for fragment in records.chunk_by_mut(|a, b| a.name() == b.name()) {
        fragment.sort_by_key(|record| record.flags().is_last_segment());
    }
    (header, records)
}

fn records(found: &[Aligned]) -> Vec<RecordBuf> {
    found.iter().flat_map(Aligned::to_records).collect()
}

#[test]
fn the_results_are_the_commands() {
    let shell = Shell::new();
    shell.ok("fmidx-build $DATA/ref.fa -o ref.idx");
    let index = Index::open(shell.path("ref.idx")).unwrap();
    let singles = reads("single.fq");
    let pairs = reads("reads_1.fq").into_iter().zip(reads("reads_2.fq"));
    let pairs: Vec<[Read; 2]> = pairs.map(Into::into).collect();
    let mut scoring = Scoring::default();
    (scoring.mismatch, scoring.deletion, scoring.insertion) = (3, (5, 2), (4, 1));
    let primer = |i: usize| format!("chr1 {} {}\n", 200 * i, 200 * i + 25);
    shell.write("p.bed", String::from_iter((0..100).map(primer)));
    let plain = Options::default;
    for (flags, options) in [
        ("", plain()),
        (
            "--end-to-end -k 3 --norc",
            plain().mode(Mode::EndToEnd).report(3).strand(Strand::Forward),
        ),
        ("--fast --mp 3 --rdg 5,2 --rfg 4,1", plain().effort(Effort::Fast).scoring(scoring)),
        ("--rg-id a --rg SM:b", plain().read_group(&["ID:a", "SM:b"]).unwrap()),
        ("--read-structure 5M2S+T,3M+T", plain().read_structure("5M2S+T,3M+T").unwrap()),
        ("-5 7 -3 20", plain().trim5(7).trim3(20)),
        ("--trim --adapter ACGTACGT", plain().trim().adapter("ACGTACGT").unwrap()),
        ("--no-adapters --trim-quality 35", plain().no_adapters().trim_quality(35)),
        ("--primers p.bed", plain().primers(shell.path("p.bed"))),
        ("--min-mapq 30", plain().min_mapq(30)),
        ("-v 2 -a", plain().mode(Mode::Mismatches(2)).report_all()),
        (
            "--edits 1 --insert-size 300,9",
            plain().mode(Mode::Edits(1)).insert_size("300,9").unwrap(),
        ),
    ] {
        let aligner = Aligner::new(&index, &options).unwrap();
        let (header, expected) = command(&shell, &format!("$DATA/single.fq {flags}"));
        assert!(records(&aligner.align_batch(&singles)) == expected, "{flags}");
        let mut own = aligner.header().unwrap();
        own.programs_mut().as_mut().clear();
        assert_eq!(own, header);
        let (_, expected) = command(&shell, &format!("$DATA/reads_[12].fq {flags}"));
        assert!(records(aligner.align_pairs(&pairs).as_flattened()) == expected, "{flags}");

        let (_, expected) = command(&shell, &format!("$DATA/single.fq -u 1 {flags}"));
        assert_eq!(aligner.align(&singles[0]).to_records(), expected);
        let (_, expected) = command(&shell, &format!("$DATA/reads_[12].fq -u 1 {flags}"));
        assert_eq!(records(&aligner.align_pair(&pairs[0][0], &pairs[0][1])), expected);
    }
}

#[test]
fn primers_are_clipped_or_their_file_is_refused() {
    let (shell, (index, [a, _])) = (Shell::new(), two_contigs());
    let options = Options::default().primers(shell.path("p.bed"));
    shell.write("p.bed", "a\t100\t124\tp\t1\t+\n");
    let read = Read::new("r", &a[100..200], None).unwrap();
    let found = Aligner::new(&index, &options).unwrap().align(&read);
    let found = found.primary().unwrap();
    assert_eq!((found.start, found.end, found.read_span.clone()), (124, 200, 24..100));

    shell.write("p.bed", "chrB\t100\t124\n");
    let error = Aligner::new(&index, &options).err().unwrap().to_string();
    assert!(
        error.contains("p.bed: line 1: the index has no contig 'chrB'; it has 'b'."),
        "{error}"
    );
}

fn two_contigs() -> (Index, [String; 2]) {
    let [a, b] = [1, 2].map(|seed| random_dna(seed, 3000));
    let genome = Genome::from_sequences(&[("a", a.as_bytes()), ("b", b.as_bytes())]).unwrap();
    (Index::build(genome, &BuildOptions::default()).unwrap(), [a, b])
}

#[test]
fn a_split_read_as_typed_values_and_back_from_its_record() {
    let ((index, [a, b]), options) = (two_contigs(), Options::default());
    // It joins the start of one contig, turned round, to the start of the other.
    let bases = format!("{}{}", reverse_complement(&b[..90]), &a[..60]).to_lowercase();
    let qualities: Vec<u8> = (0..150).map(|i| b'5' + i % 20).collect();
    let read = Read::new("x a comment", bases, Some(&qualities)).unwrap();
    let found = Aligner::new(&index, &options).unwrap().align(&read);
    let parts = found.alignments().iter().map(|part| {
        let place = (part.contig, part.start..part.end, part.strand);
        (place, part.read_span.clone(), part.cigar.to_string(), part.score, part.role)
    });
    let expected = [
        ((1, 0..90, Strand::Reverse), 0..90, "60S90M".to_owned(), 90, Role::Primary),
        ((0, 0..60, Strand::Forward), 90..150, "90S60M".to_owned(), 60, Role::Supplementary),
    ];
    assert_eq!(parts.collect::<Vec<_>>(), expected);
    assert_eq!(Read::try_from(&found.to_records()[0]).unwrap(), read);
}

#[test]
fn a_span_counts_the_bases_that_were_trimmed_before_it() {
    let ((index, [a, _]), options) = (two_contigs(), Options::default().trim5(10).trim3(20));
    let aligner = Aligner::new(&index, &options).unwrap();
    for (bases, start) in [(a[100..200].to_owned(), 110), (reverse_complement(&a[100..200]), 120)] {
        let found = aligner.align(&Read::new("r", bases, None).unwrap());
        let best = found.primary().unwrap();
        assert_eq!((best.start, best.cigar.to_string()), (start, "70M".to_owned()));
        assert_eq!(best.read_span, 10..80);
    }
}

#[test]
fn a_batch_shows_its_adapter() {
    let (index, [a, _]) = two_contigs();
    let reads = [100, 200].map(|start| {
        Read::new("r", format!("{}AGATCGGAAGAGCACACGTC", &a[start..start + 40]), None).unwrap()
    });
    let trimming = Options::default().trim().mode(Mode::Mismatches(0));
    for (options, cigar) in [(Options::default(), "40M20S"), (trimming, "40M")] {
        for found in Aligner::new(&index, &options).unwrap().align_batch(&reads) {
            let best = found.primary().unwrap();
            assert_eq!((best.cigar.to_string(), &best.read_span), (cigar.to_owned(), &(0..40)));
        }
    }
}

#[test]
fn an_inline_umi_moves_to_its_tag_and_counts_in_the_span() {
    let (index, [a, _]) = two_contigs();
    let options = Options::default().read_structure("4M2S+T").unwrap().trim5(10);
    let read = Read::new("r", format!("ACGTCC{}", &a[100..200]), None).unwrap();
    let found = Aligner::new(&index, &options).unwrap().align(&read);
    let best = found.primary().unwrap();
    assert_eq!((best.start, best.read_span.clone()), (110, 16..106));
    assert_eq!(found.to_records()[0].data().get(b"RX"), Some(&"ACGT".into()));
    let error = Options::default().read_structure("8B+T").unwrap_err().to_string();
    assert!(error.contains("barcodes"), "{error}");
}

#[test]
fn a_header_is_checked_against_an_index() {
    let ((index, [a, _]), options) = (two_contigs(), Options::default());
    let header = Aligner::new(&index, &options).unwrap().header().unwrap();
    fmidx::check_header(&index, &header).unwrap();
    let genome = Genome::from_sequences(&[("a", a.as_bytes()), ("b", a.as_bytes())]).unwrap();
    let other = Index::build(genome, &BuildOptions::default()).unwrap();
    assert!(fmidx::check_header(&other, &header).unwrap_err().to_string().contains("contig b"));
}

#[test]
fn bad_reads_and_options_are_errors_that_name_the_cause() {
    for (read, words) in [
        (Read::new("r", "MKLV", None), "read 'r': 'L' in the sequence is not a base"),
        (Read::new("r", "ACGT", Some(b"II")), "4 bases, but 2 qualities"),
        (Read::new("r", "AC", Some(&[30, 30])), "is not a base quality"),
        (Read::new("n".repeat(255), "AC", None), "254"),
    ] {
        let said = read.unwrap_err().to_string();
        assert!(said.contains(words), "{said}");
    }
    let ((index, _), mut free) = (two_contigs(), Scoring::default());
    free.mismatch = 0;
    for (options, words) in [
        (Options::default().mode(Mode::Mismatches(5)), "at most 4"),
        (Options::default().mode(Mode::Edits(2)).effort(Effort::Fast), "gapped modes"),
        (Options::default().scoring(free), "a mismatch is 0, but must be from 1 to 100"),
        (Options::default().report(0), "at least one"),
    ] {
        assert!(Aligner::new(&index, &options).err().unwrap().to_string().contains(words));
    }
    let missing = fmidx::index_fasta("missing.fa", &BuildOptions::default()).unwrap_err();
    assert!(missing.to_string().starts_with("missing.fa: "));
}

#[test]
fn a_bisulfite_index_takes_a_protocol_and_only_the_gapped_modes() {
    let bases = random_dna(5, 2000);
    let genome = Genome::from_sequences(&[("c", bases.as_bytes())]).unwrap();
    let mut build = BuildOptions::default();
    let plain = Index::build(genome.clone(), &build).unwrap();
    build.bisulfite = true;
    let index = Index::build(genome, &build).unwrap();
    let pbat = Options::default().protocol(fmidx::Protocol::Pbat);
    let read = Read::new("r", bases[700..800].replace('G', "A").as_bytes(), None).unwrap();
    let found = Aligner::new(&index, &pbat).unwrap().align(&read);
    assert_eq!(
        found.primary().map(|best| (best.contig, best.start, best.score)),
        Some((0, 700, 100))
    );
    assert!(found.to_records()[0].data().get(b"XM").is_some());
    assert!(Aligner::new(&plain, &pbat).is_err());
    assert!(Aligner::new(&index, &Options::default().mode(Mode::Edits(1))).is_err());
}

#[test]
fn a_run_from_files_writes_what_the_command_does_and_returns_its_errors() {
    let shell = Shell::new();
    let (fasta, reads) = (data("ref.fa"), data("single.fq"));
    let output = shell.path("library.sam").display().to_string();
    let run = |reads: &str, flag: &str| {
        fmidx::align_files([&fasta, reads, flag, "--sort", "--quiet", "-o", &output])
    };
    // Each of these indexes the reference, on threads of its own.
    for flag in ["--mark-duplicates", "--rna"] {
        run(&reads, flag).unwrap();
        let command = shell.ok(&format!("fmidx-align $DATA/ref.fa $DATA/single.fq {flag} --sort"));
        assert!(shell.ok("cat library.sam").records() == command.records(), "{flag}");
    }
    let wrong = run(&reads, "--srot").unwrap_err();
    assert!(matches!(&wrong, fmidx::Error::Options(cause) if cause.contains("--srot")), "{wrong}");
    let failed = run("missing.fq", "--trim").unwrap_err();
    assert!(
        matches!(&failed, fmidx::Error::Run(cause) if cause.contains("missing.fq")),
        "{failed}"
    );
}
