//! The parsers against the reads that a file was written from, and against each other.

use rand::rngs::SmallRng;
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};

use super::batch::TIDY;
use super::names::{NameMatch, compare_names};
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
fn write_record(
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
            texts[i % 2].extend(write_record(&mut rng, &read, fasta, untidy));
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
        let mut text = write_record(&mut rng, &read, false, false);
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
    let of = |a: &str, b: &str| compare_names(a.as_bytes(), b.as_bytes());
    assert_eq!(of("x.1", "x.1"), NameMatch::Same);
    assert_eq!(of("x/1", "x/2"), NameMatch::Numbered { swapped: false });
    assert_eq!(of("x.7.1", "x.7.2"), NameMatch::Numbered { swapped: false });
    assert_eq!(of("x/2", "x/1"), NameMatch::Numbered { swapped: true });
    for (a, b) in [("x1", "x2"), ("x/1", "y/2"), ("x.2", "x.3"), ("x/1", "x.2"), ("/1", "/2")] {
        assert_eq!(of(a, b), NameMatch::Different, "{a} {b}");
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
                text.extend(write_record(&mut rng, &read, false, round % 2 == 0));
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

/// What a reader gives: each batch's reads and records, and then any error.
type Batches = (Vec<(Vec<Parts>, Vec<u8>)>, Option<String>);

/// Returns the number of batches that were claims, too.
fn read_all(
    source: &Source,
    options: ReadOptions,
    size: usize,
    threads: usize,
) -> (Batches, usize) {
    let context = InputContext::new(threads, |_| ());
    let mut reader = Reader::new(std::slice::from_ref(source), options, &context);
    let (mut batch, mut batches, mut claims) = (Batch::default(), Vec::new(), 0);
    loop {
        let found = reader.take(&mut batch, size).and_then(|taken| match taken {
            Some(Taken::Claim(claim)) => {
                claims += 1;
                claim.load(&mut batch).map(|()| true)
            }
            taken => Ok(taken.is_some()),
        });
        if !matches!(found, Ok(true)) {
            return ((batches, found.err().map(|error| error.to_string())), claims);
        }
        let records: Vec<_> = (0..batch.len()).map(|read| batch.record(read)).collect();
        batches.push((parts(&batch), records.concat()));
    }
}

#[test]
fn claims_give_the_same_batches_and_errors_as_parsing_on_one_thread() {
    let mut rng = SmallRng::seed_from_u64(8);
    let folder = tempfile::tempdir().unwrap();
    let paths = ["1", "2"].map(|name| folder.path().join(name));
    let reads: Vec<_> = (0..300).map(|_| random_read(&mut rng, 0)).collect();
    let (mut all_claims, mut all_batches, mut errors) = (0, 0, 0);
    for round in 0..36 {
        let (source, files, mates) = match round % 3 {
            0 => (Source::Single(paths[0].clone()), 1, 1),
            1 => (Source::Interleaved(paths[0].clone()), 1, 2),
            _ => (Source::Paired(paths[0].clone(), paths[1].clone()), 2, 2),
        };
        let (count, untidy_share) = (5000 * files, [0.0, 0.0, 0.0005][rng.random_range(0..3)]);
        let (fault, faulty) = (rng.random_range(0..8), rng.random_range(count / 2..count));
        let mut texts = vec![Vec::new(); files];
        for i in 0..count {
            let mut read = reads.choose(&mut rng).unwrap().clone();
            read[0] = format!("r{}/{}", i / mates, 1 + i % mates).into_bytes();
            let untidy = rng.random_bool(untidy_share);
            let mut record = write_record(&mut rng, &read, false, untidy);
            match fault {
                0 if i == faulty => record.clear(),
                1 if i == faulty => record.truncate(rng.random_range(0..record.len())),
                2 if i == count - 1 => record.truncate(rng.random_range(0..record.len())),
                _ => {}
            }
            texts[i % files].extend(record);
        }
        for (path, text) in paths.iter().zip(texts) {
            std::fs::write(path, pack(&text, round / 3 % 3)).unwrap();
        }
        let (skip, limit) = (rng.random_range(0..2) * 1100, rng.random_range(2000..20_000));
        let options = ReadOptions { skip, limit: Some(limit), ..ReadOptions::default() };
        // The largest are cut short by the limit on a batch's bytes.
        let size = *[7, 100, 512, 5000].choose(&mut rng).unwrap();
        let (expected, claims) = read_all(&source, options, size, 1);
        assert_eq!(claims, 0);
        let (found, claims) = read_all(&source, options, size, rng.random_range(5..40));
        assert_eq!(found.1, expected.1, "round {round}");
        assert!(found.0 == expected.0, "round {round}");
        (all_claims, all_batches) = (all_claims + claims, all_batches + found.0.len());
        errors += usize::from(found.1.is_some());
    }
    assert!(3 * all_claims > all_batches && errors > 3, "{all_claims} {all_batches} {errors}");
}

/// As it is, as one member of gzip, or as BGZF.
fn pack(text: &[u8], way: usize) -> Vec<u8> {
    let mut packed = Vec::new();
    match way {
        0 => packed.extend_from_slice(text),
        1 => {
            let level = libdeflater::CompressionLvl::new(1).unwrap();
            let mut deflater = libdeflater::Compressor::new(level);
            packed.resize(deflater.gzip_compress_bound(text.len()), 0);
            let len = deflater.gzip_compress(text, &mut packed).unwrap();
            packed.truncate(len);
        }
        _ => {
            let mut blocks = crate::Buffer::default();
            crate::BgzfEncoder::new(Default::default()).compress(text, &mut blocks);
            packed.extend_from_slice(blocks.as_bytes());
        }
    }
    packed
}
