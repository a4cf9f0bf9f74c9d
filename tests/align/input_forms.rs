//! Files as people have them give the same SAM as clean ones.

use crate::common::{Shell, fastq, random_dna};
use crate::{CODECS, PAIRS, Sample, bgzf, gzip};

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    format!("\u{feff}{text}").encode_utf16().flat_map(bytes).collect()
}

/// A FASTQ file without `@` or `+` in its qualities, or a FASTA file, in many spellings.
fn forms(text: &str) -> Vec<(String, Vec<u8>)> {
    let mark = &text[..1];
    let each_line = |change: &dyn Fn(&str) -> String| -> Vec<u8> {
        text.lines().flat_map(|line| (change(line) + "\n").into_bytes()).collect()
    };
    let sequences = |change: fn(&str) -> String| {
        each_line(&|line| {
            if line.starts_with(['A', 'C', 'G', 'T']) { change(line) } else { line.into() }
        })
    };
    let described =
        each_line(&|line| line.to_owned() + if line.starts_with(mark) { " ü" } else { "" });
    let latin1 = str::from_utf8(&described).unwrap().chars().map(|c| c as u8).collect();
    let wrap = |line: &str| {
        line.as_bytes().chunks(30).map(|l| format!("{}\n", l.escape_ascii())).collect::<String>()
    };
    let forms = [
        ("CRLF", text.replace('\n', "\r\n").into()),
        ("CR", text.replace('\n', "\r").into()),
        ("BOM", format!("\u{feff}{text}").into()),
        ("UTF-16LE", utf16(text, u16::to_le_bytes)),
        ("UTF-16BE in gzip", gzip(&utf16(text, u16::to_be_bytes))),
        ("no last newline", text.trim_end().into()),
        ("blank lines", text.replace(mark, &format!("\n \n{mark}")).into()),
        ("trailing blanks", text.replace('\n', " \t\n").into()),
        ("a space after the mark", text.replace(mark, &format!("{mark} ")).into()),
        ("UTF-8", described),
        ("Latin-1", latin1),
        ("lower case", sequences(str::to_lowercase)),
        ("U", sequences(|line| line.replace('T', "U"))),
        ("wrapped", each_line(&|line| wrap(line).trim_end().into())),
    ];
    let (front, back) = text.as_bytes().split_at(text.len() / 2);
    let compressed = CODECS
        .map(|(name, pack)| (name, [pack(front), pack(b""), pack(back), vec![0; 700]].concat()));
    forms.into_iter().chain(compressed).map(|(name, bytes)| (name.to_owned(), bytes)).collect()
}

#[test]
fn every_form_of_reads_and_reference() {
    let sample = Sample::new();
    let clean = sample.ok("fmidx-align ref.idx r1.fq r2.fq").sam();
    let forms =
        forms(&sample.read_text("r2.fq")).into_iter().zip(forms(&sample.read_text("ref.fa")));
    for ((name, reads), (_, reference)) in forms {
        sample.write("reads", reads);
        sample.write("reference", reference);
        let ran = sample.ok("fmidx-align --quiet reference r1.fq reads");
        // M5 is of the file's own letters.
        let same = |(found, clean): (&str, &str)| {
            (found == clean) != (name == "U" && clean.contains("M5:"))
        };
        assert_eq!((ran.sam().len(), ran.stderr.as_str()), (clean.len(), ""), "{name}");
        assert!(ran.sam().lines().zip(clean.lines()).all(same), "{name}");
    }
}

/// Illumina's bcl2fastq2 writes it so.
#[test]
fn bgzf_needs_no_end_block() {
    let sample = Sample::new();
    let clean = sample.ok("fmidx-align ref.idx r1.fq").sam();
    let open_ended = |text: &[u8]| bgzf(text).strip_suffix(&bgzf(b"")[..]).unwrap().to_vec();
    let text = sample.read("r1.fq");
    sample.write("all.gz", open_ended(&text));
    sample.write("front.gz", open_ended(&text[..2500]));
    sample.write("back.gz", open_ended(&text[2500..]));
    for reads in ["all.gz", "- < <(cat all.gz)", "<(cat front.gz back.gz)"] {
        let ran = sample.ok(&format!("fmidx-align --quiet ref.idx {reads}"));
        assert_eq!((ran.sam(), ran.stderr), (clean.clone(), String::new()), "{reads}");
    }
    sample.fails("fmidx-align ref.idx front.gz", 1, &["front.gz: record 13", "truncated"]);
    sample.fails("fmidx-align ref.idx <(head -c -9 all.gz)", 1, &["BGZF data is truncated"]);
}

#[test]
fn pasted_fasta_as_reference_and_as_reads() {
    let sample = Sample::new();
    let page = |bases: &str, row: &dyn Fn(usize, String) -> String| -> String {
        let tens: Vec<_> =
            bases.as_bytes().chunks(10).map(|ten| ten.escape_ascii().to_string()).collect();
        tens.chunks(6)
            .enumerate()
            .map(|(i, six)| row(60 * i, six.join(" ").to_lowercase()))
            .collect()
    };
    let forms = |name: &str, bases: &str| {
        let genbank = page(bases, &|at, row| format!("{:9} {row}\n", at + 1));
        let embl = page(bases, &|at, row| format!("     {row} {:9}\n", at + 60));
        [
            format!(">{name}\n{bases}\n"),
            format!(">{name}\nORIGIN      \n{genbank}//\n"),
            format!(">{name}\n{}", genbank.replace(' ', "\u{a0}")),
            format!(">{name}\nSQ   Sequence 5300 BP;\n{embl}//"),
            format!(";from an editor\r; >not this\r>{name}\r;linear\r{bases}\r ;the end"),
        ]
    };
    let reads = forms("read", &sample.genome[500..650]);
    let mut outputs =
        forms("chr", &sample.genome).into_iter().zip(reads).map(|(reference, read)| {
            sample.write("reference", reference);
            sample.write("reads", read);
            sample.ok("fmidx-align reference reads").sam()
        });
    let clean = outputs.next().unwrap();
    assert!(outputs.all(|sam| sam == clean));
    sample.write("x.qual", ">a\n40 40 38\n>b\n40 2 2\n");
    for files in ["x.qual r1.fq", "ref.idx x.qual"] {
        sample.fails(&format!("fmidx-align {files}"), 1, &["x.qual: record 1", "qualities"]);
    }
}

#[test]
fn a_table_as_reads_and_as_the_reference() {
    let sample = Sample::new();
    let [a, b] = [500, 900].map(|at| &sample.genome[at..at + 20]);
    let table = format!("Guides\r\n\r\ngene;sequence;id\r\nMYC;{a};g 1\r\nMYC;{b};g2\r\n");
    sample.write("table", utf16(&table, u16::to_le_bytes));
    sample.write("list", gzip(format!("{a}\n{b}\n").as_bytes()));
    sample.write("named.fa", format!(">g_1\n{a}\n>g2\n{b}\n"));
    sample.write("numbered.fa", format!(">1\n{a}\n>2\n{b}\n"));
    for (table, fasta) in [("table", "named.fa"), ("<(cat list)", "numbered.fa")] {
        for files in ["ref.idx %", "% named.fa"] {
            let run = |file| sample.ok(&format!("fmidx-align -v 0 {}", files.replace('%', file)));
            assert_eq!(run(table).sam(), run(fasta).sam(), "{table} in {files}");
        }
    }
    sample.write("bad", format!("a,{a}\nb,{b}\n\nc,AC-GT\n"));
    for files in ["ref.idx bad", "bad r1.fq"] {
        sample.fails(&format!("fmidx-align {files}"), 1, &["bad: line 4: '-' is not a base"]);
    }
    let ran = sample.ok("fmidx-align <(tail -n +2 ref.fa | fold -w 60) r1.fq");
    assert!(ran.stderr.contains("each line is taken as a contig"), "{}", ran.stderr);
}

#[test]
fn our_own_output_aligns_as_its_reads_did() {
    let sample = Sample::new();
    let clean = sample.ok("fmidx-align ref.idx r1.fq r2.fq").sam();
    sample.ok("fmidx-align ref.idx r1.fq r2.fq -o x.bam; fmidx-align ref.idx r1.fq r2.fq -o x.sam");
    for reads in ["x.bam", "-U x.sam", "--interleaved - < x.bam", "<(grep -v ^@ x.sam | gzip)"] {
        let ran = sample.ok(&format!("fmidx-align --quiet ref.idx {reads}"));
        assert_eq!((ran.sam(), ran.stderr), (clean.clone(), String::new()), "{reads}");
    }
}

#[test]
fn junk_after_gzip_draws_a_warning() {
    let sample = Sample::new();
    sample.write("junk.gz", [gzip(&sample.read("r1.fq")), b"not data".to_vec()].concat());
    let ran = sample.ok("fmidx-align ref.idx junk.gz");
    assert!(ran.stderr.contains("junk.gz: ignored 8 bytes"), "{}", ran.stderr);
    assert_eq!(ran.records().len(), PAIRS);
}

#[test]
fn streams_and_other_ways_to_name_the_input() {
    let sample = Sample::new();
    let clean = sample.ok("fmidx-align ref.idx r1.fq r2.fq").sam();
    sample.write("r1.gz", gzip(&sample.read("r1.fq")));
    sample.ok("for m in 1 2; do head -n 12 r$m.fq > a$m; tail -n +13 r$m.fq > b$m; done");
    for line in [
        "cat r1.gz | fmidx-align ref.idx - r2.fq",
        "fmidx-align <(cat ref.fa) <(cat r1.gz) <(cat r2.fq)",
        "fmidx-align - r1.fq r2.fq < ref.fa",
        "fmidx-align -x ref -1 a1,b1 -2 a2 -2 b2",
        "paste <(paste - - - - < r1.fq) <(paste - - - - < r2.fq) | tr '\\t' '\\n' | fmidx-align ref.idx --interleaved -",
    ] {
        assert_eq!(sample.ok(line).sam(), clean, "{line}");
    }
}

#[test]
fn one_writer_may_fill_the_second_pipe_before_it_opens_the_first() {
    let sample = Sample::new();
    let clean = sample.ok("fmidx-align ref.idx r1.fq r2.fq").sam();
    // More than is held in memory for a pipe.
    sample.write("long.fq", sample.read_text("r2.fq").replace('@', &("\n".repeat(600_000) + "@")));
    let line = "mkfifo a b; (cat long.fq > b; cat r1.fq > a) & fmidx-align ref.idx a b";
    assert_eq!(sample.ok(line).sam(), clean);
}

#[test]
fn mates_names_lose_only_their_numbers() {
    let sample = Sample::new();
    for (spelling, kept) in
        [("x#/%", "x0"), ("x# %:N:0:ACGT", "x0"), ("SRR.#.% length=100", "SRR.0")]
    {
        for mate in [1, 2] {
            let name =
                |i: usize| spelling.replace('#', &i.to_string()).replace('%', &mate.to_string());
            sample.write(&format!("{mate}.fq"), sample.mates(mate, name));
        }
        let records = sample.ok("fmidx-align ref.idx 1.fq 2.fq").records();
        assert_eq!([&records[0].name, &records[1].name], [kept, kept]);
    }
}

#[test]
fn reads_that_cannot_align_still_get_a_record() {
    let sample = Sample::new();
    let dotted = format!("{}.{}", &sample.genome[500..550], &sample.genome[551..600]);
    let reads = [
        ("empty", ""),
        ("one", "A"),
        ("n", &"N".repeat(80)),
        ("dot", &dotted),
        ("", "C"),
        ("a@é", "G"),
    ];
    sample.write("odd.fq", reads.map(|(name, bases)| fastq(name, bases)).concat());
    let ran = sample.ok("fmidx-align ref.idx odd.fq");
    let records = ran.records();
    let found: Vec<_> = records.iter().map(|r| (r.name.as_str(), r.flags)).collect();
    assert_eq!(found, [("empty", 4), ("one", 4), ("n", 4), ("dot", 0), ("5", 4), ("a___", 4)]);
    assert_eq!((&records[0].bases[..], &records[3].bases), ("*", &dotted.replace('.', "N")));
    assert!(ran.stderr.contains("record 6: characters that SAM forbids"));
}

#[test]
fn reads_in_fasta_have_no_qualities() {
    let sample = Sample::new();
    sample.write(
        "r.fa",
        format!(">a\n{}\n{}\n>b\n", &sample.genome[500..530], &sample.genome[530..560]),
    );
    let records = sample.ok("fmidx-align -f ref.idx r.fa").records();
    let found: Vec<_> =
        records.iter().map(|r| (r.position, &r.cigar[..], &r.qualities[..])).collect();
    assert_eq!(found, [(501, "60M", "*"), (0, "*", "*")]);
}

#[test]
fn no_reads_give_a_header_and_a_warning() {
    let sample = Sample::new();
    sample.write("none.gz", gzip(b"\n"));
    for files in ["/dev/null", "none.gz", "none.gz /dev/null"] {
        let ran = sample.ok(&format!("fmidx-align --quiet ref.idx {files}"));
        assert!(ran.records().is_empty() && ran.text().contains("@SQ\tSN:chr\tLN:5300\tM5:"));
        assert!(ran.stderr.contains("holds no reads"));
    }
}

#[test]
fn phred64_is_noticed_and_converted() {
    let sample = Sample::new();
    let clean = sample.ok("fmidx-align ref.idx r1.fq");
    assert!(!clean.stderr.contains("--phred64"));
    sample.write("old.fq", sample.read_text("r1.fq").replace('I', "h"));
    assert!(sample.ok("fmidx-align ref.idx old.fq").stderr.contains("give --phred64"));
    assert_eq!(sample.ok("fmidx-align --phred64 ref.idx old.fq").sam(), clean.sam());
    sample.fails(
        "fmidx-align --phred64 ref.idx $DATA/single.fq",
        1,
        &["record 1", "leave out --phred64"],
    );
}

#[test]
fn many_threads_give_the_same_records_and_report_the_first_pair_out_of_step() {
    let shell = Shell::new();
    let genome = random_dna(3, 20_000);
    shell.write("ref.fa", format!(">c\n{genome}\n"));
    let write = |path: &str, shift: usize, missing: usize| {
        let record = |i: usize| {
            let bases = &genome[i * 7 % 19_000 + shift..][..50];
            format!("@r{i}\n{bases}\n+\n{}\n", "F".repeat(50))
        };
        let text: String = (0..50_000).filter(|&i| i != missing).map(record).collect();
        shell.write(path, &text);
        shell.write(&format!("{path}.gz"), gzip(text.as_bytes()));
    };
    write("1.fq", 0, usize::MAX);
    write("2.fq", 200, usize::MAX);
    write("gap.fq", 200, 40_000);
    let expected = shell.ok("fmidx-align ref.fa -1 1.fq -2 2.fq -t 2").sam();
    for ending in ["", ".gz"] {
        let line = |second| format!("fmidx-align ref.fa -1 1.fq{ending} -2 {second}{ending} -t 24");
        assert!(shell.ok(&line("2.fq")).sam() == expected);
        for output in ["", "--sort"] {
            let place = format!("1.fq{ending}: record 40001: the mates are out of step");
            shell.fails(&format!("{} {output} -o x.bam", line("gap.fq")), 1, &[&place]);
            assert!(!shell.files().contains(&"x.bam".to_owned()));
        }
    }
}
