//! The parsers against the reads that a file was written from, and against each other.

use rand::rngs::SmallRng;
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};

use super::batch::TIDY;
use super::names::{Kinship, kinship};
use super::tolerant::{Cursor, Format, Parser};
use super::*;
use fmidx_index::internal::Simd;

/// Name, comment, bases and qualities.
type Parts = [Vec<u8>; 4];

fn letters(rng: &mut SmallRng, alphabet: &[u8], len: usize) -> Vec<u8> {
    (0..len).map(|_| *alphabet.choose(rng).unwrap()).collect()
}

fn random_read(rng: &mut SmallRng, number: usize) -> Parts {
    let longest = *[3, 40, 200, 200, 200, 6000].choose(rng).unwrap();
    let (len, comment_len) = (rng.random_range(0..longest), rng.random_range(0..3) * 20);
    let name = format!("read{number}").into_bytes();
    [
        name,
        letters(rng, b"a:@+", comment_len),
        letters(rng, b"ACGTN", len),
        letters(rng, b"@+I!~", len),
    ]
}

/// A record in FASTQ, or without qualities in FASTA. If `untidy`, in any of the forms allowed.
fn spell(
    rng: &mut SmallRng,
    [name, comment, bases, qualities]: &Parts,
    fasta: bool,
    untidy: bool,
) -> Vec<u8> {
    let mut pick =
        |forms: &[&'static str]| forms[if untidy { rng.random_range(0..forms.len()) } else { 0 }];
    let end = pick(&["\n", "\r\n", "\r", " \t\n", "\n\n", "\r\r\n"]).as_bytes();
    let (before, gap) = (pick(&["", "\n", "\u{feff}"]), pick(&["", " "]));
    let width: usize = pick(&["9999", "7", "60"]).parse().unwrap();
    let mut bases = bases.clone();
    if pick(&["DNA", "rna"]) == "rna" {
        bases.iter_mut().for_each(|b| *b = b"acgu."[b"ACGTN".iter().position(|c| c == b).unwrap()]);
    }
    let wrap = |text: &[u8]| [&text.chunks(width).collect::<Vec<_>>().join(end), end].concat();
    let header = [&name[..], comment].join(&b' ');
    let repeated = if pick(&["", "repeat"]).is_empty() { &[][..] } else { &header };
    let mark = format!("{before}{}{gap}", if fasta { '>' } else { '@' });
    let record = [mark.as_bytes(), &header, end, &wrap(&bases)].concat();
    if fasta { record } else { [&record[..], b"+", repeated, end, &wrap(qualities)].concat() }
}

fn parts(batch: &Batch) -> Vec<Parts> {
    let reads = batch.reads().enumerate();
    reads
        .map(|(i, r)| [batch.name(i), batch.comment(i), r.bases, r.qualities].map(Vec::from))
        .collect()
}

#[test]
fn any_form_anywhere_gives_the_reads_that_were_written() {
    let mut rng = SmallRng::seed_from_u64(5);
    let folder = tempfile::tempdir().unwrap();
    let paths = ["1", "2"].map(|name| folder.path().join(name));
    for round in 0..60 {
        let (fasta, untidy_share) = (round % 4 == 0, [0.0, 0.03, 1.0][round % 3]);
        let (mut texts, mut expected) = ([Vec::new(), Vec::new()], Vec::new());
        for i in 0..2 * rng.random_range(1..200) {
            let (mut read, untidy) = (random_read(&mut rng, i / 2), rng.random_bool(untidy_share));
            texts[i % 2].extend(spell(&mut rng, &read, fasta, untidy));
            read[3].retain(|_| !fasta);
            expected.push(read);
        }
        std::fs::write(&paths[0], &texts[0]).unwrap();
        std::fs::write(&paths[1], texts[1].trim_ascii_end()).unwrap();

        let (skip, limit) = (rng.random_range(0..3), rng.random_range(1..400));
        let options = ReadOptions { skip, limit: Some(limit), ..ReadOptions::default() };
        let source = Source::Paired(paths[0].clone(), paths[1].clone());
        let mut reader = Reader::new(&[source], options, &InputContext::new(1, |_| ()));
        let (mut batch, mut found) = (Batch::default(), Vec::new());
        while reader.fill(&mut batch, rng.random_range(0..100)).unwrap() {
            found.extend(parts(&batch));
        }
        let expected = expected.iter().skip(2 * skip as usize).take(2 * limit as usize);
        assert!(found.iter().eq(expected), "round {round}");
    }
}

#[test]
fn what_the_fast_parser_takes_the_plain_one_reads_alike() {
    let mut rng = SmallRng::seed_from_u64(6);
    let mut taken = 0;
    for number in 0..3000 {
        let read = random_read(&mut rng, number);
        let mut text = spell(&mut rng, &read, false, false);
        let place = rng.random_range(0..text.len());
        text[place] =
            if rng.random() { rng.random() } else { letters(&mut rng, b"\n\r \t@+A", 1)[0] };
        let mut batch = Batch::default();
        batch.buffers[0] = [&text[..], &[0; clean::PADDING]].concat();
        for simd in Simd::available() {
            let fast = simd.run(
                #[inline(always)]
                || clean::parse(&batch.buffers[0], 0, 0),
            );
            let Some(fast) = fast else { continue };
            let cursor = Cursor { text: &text, buffer: 0, at: 0, lines: 0, is_whole: true };
            let tidy = &mut batch.buffers[TIDY];
            let mut parser = Parser { cursor, tidy, phred64: false, number: 1, renamed: false };
            batch.entries = vec![fast, parser.record(Format::Fastq).ok().unwrap()];
            assert_eq!(parts(&batch)[0], parts(&batch)[1]);
            assert_eq!(batch.record(0), batch.record(1));
            taken += 1;
        }
    }
    assert!(taken > 500, "{taken}");
}

#[test]
fn mates_may_differ_only_in_their_number() {
    let of = |a: &str, b: &str| kinship(a.as_bytes(), b.as_bytes());
    assert_eq!(of("x.1", "x.1"), Kinship::Same);
    assert_eq!(of("x/1", "x/2"), Kinship::Numbered { swapped: false });
    assert_eq!(of("x.7.1", "x.7.2"), Kinship::Numbered { swapped: false });
    assert_eq!(of("x/2", "x/1"), Kinship::Numbered { swapped: true });
    for (a, b) in [("x1", "x2"), ("x/1", "y/2"), ("x.2", "x.3"), ("x/1", "x.2"), ("/1", "/2")] {
        assert_eq!(of(a, b), Kinship::Strangers, "{a} {b}");
    }
}

#[test]
fn single_reads_may_stand_among_interleaved_pairs() {
    let mut rng = SmallRng::seed_from_u64(7);
    let file = tempfile::NamedTempFile::new().unwrap();
    for round in 0..20 {
        let (mut text, mut expected) = (Vec::new(), Vec::new());
        for number in 0..rng.random_range(1..100) {
            let suffixes = *[&[""][..], &["", ""], &["/1", "/2"]].choose(&mut rng).unwrap();
            for suffix in suffixes {
                let mut read = random_read(&mut rng, 0);
                read[0] = format!("x.{number}").into_bytes();
                expected.push((read.clone(), suffixes.len() == 2));
                read[0].extend(suffix.bytes());
                text.extend(spell(&mut rng, &read, false, round % 2 == 0));
            }
        }
        let read = |text: &[u8], rng: &mut SmallRng| {
            std::fs::write(file.path(), text).unwrap();
            let options = ReadOptions { mixed: true, ..ReadOptions::default() };
            let source = Source::Interleaved(file.path().into());
            let mut reader = Reader::new(&[source], options, &InputContext::new(1, |_| ()));
            let (mut batch, mut found) = (Batch::default(), Vec::new());
            while reader.fill(&mut batch, rng.random_range(0..20)).map_err(|e| e.to_string())? {
                found.extend(parts(&batch).into_iter().map(|read| (read, batch.is_paired())));
            }
            Ok(found)
        };
        assert!(read(&text, &mut rng) == Ok(expected.clone()), "round {round}");
        let lines =
            String::from_utf8_lossy(&text).replace("\r\n", "\n").matches(['\r', '\n']).count();
        let place = format!("record {} (line {})", expected.len() + 1, lines + 1);
        let error: String = read(&[&text[..], b"?\n"].concat(), &mut rng).unwrap_err();
        assert!(error.contains(&place), "{error}, not {place}");
    }
}

#[test]
fn mates_of_any_names_are_paired_on_request_and_batches_know_their_source() {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(file.path(), ">x/1/1\nA\n>x/2/2\nC\n").unwrap();
    let sources = [Source::Single, Source::Interleaved].map(|source| source(file.path().into()));
    for any_names in [false, true] {
        let options = ReadOptions { any_names, ..ReadOptions::default() };
        let mut reader = Reader::new(&sources, options, &InputContext::new(1, |_| ()));
        assert_eq!(reader.headers().unwrap(), [None, None]);
        let mut batch = Batch::default();
        assert!(reader.fill(&mut batch, 9).unwrap() && batch.source() == 0);
        assert_eq!(reader.fill(&mut batch, 9).is_ok(), any_names);
        assert!(!any_names || (batch.source(), batch.name(1)) == (1, b"x/2/2"));
    }
}
