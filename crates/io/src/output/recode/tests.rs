//! Random records, recoded and read back by noodles, and regions found both by index and by scan.

use std::io::{Cursor, Read};

use fmidx_index::Index;
use fmidx_index::internal::Internals;
use noodles_sam::alignment::RecordBuf;
use noodles_sam::alignment::io::Write;
use rand::prelude::*;

use super::*;
use crate::output::{BGZF_EOF, CRAM_EOF, Header};

const NAMES: [&str; 4] = ["long", "empty", "a", "b"];

fn genome(rng: &mut SmallRng) -> Vec<Vec<u8>> {
    let mut letter = |_| {
        if rng.random_ratio(1, 300) {
            *b"NR".choose(rng).unwrap()
        } else {
            *b"ACGT".choose(rng).unwrap()
        }
    };
    [70_000, 100, 400, 400].map(|len| (0..len).map(&mut letter).collect()).into()
}

fn index_of(genome: &[Vec<u8>]) -> Index {
    let contigs: Vec<_> =
        NAMES.into_iter().zip(genome.iter().map(|letters| &letters[..])).collect();
    Index::from_sequences(&contigs).unwrap()
}

/// Sorted lines of SAM with every kind of field. Mates' fields are arbitrary, and must be kept.
fn lines(rng: &mut SmallRng, genome: &[Vec<u8>], alphabet: &[u8]) -> String {
    let mut lines = Vec::new();
    for i in 0..1500 {
        let contig = *[0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 2, 3].choose(rng).unwrap();
        // One record is longer than a block.
        let (contig, len) = if i == 7 { (0, 60_000) } else { (contig, rng.random_range(20..120)) };
        let start = rng.random_range(0..genome[contig].len() - len);
        let mut bases = genome[contig][start..][..len].to_vec();
        bases[rng.random_range(0..len)] = *b"ACGTNY".choose(rng).unwrap();
        let (mut place, mut flags) =
            (format!("{}\t{}", NAMES[contig], start + 1), [0, 16, 99, 147, 2145][i % 5]);
        let mut key = (contig, start);
        let cigar = match rng.random_range(0..12) {
            0 => format!("3H2S{}M1I4M2D5M", len - 12),
            1 => format!("{}M5S", len - 5),
            kind @ (2 | 3) => {
                if kind == 3 {
                    (place, key) = ("*\t0".into(), (9, 0));
                }
                flags = 69;
                "*".into()
            }
            _ => format!("{len}M"),
        };
        let qualities: String = (0..len).map(|_| *alphabet.choose(rng).unwrap() as char).collect();
        let mate =
            if flags & 1 == 0 { "*\t0\t0".into() } else { format!("empty\t{}\t-{i}", i % 90 + 1) };
        let tags =
            ["", "\tXi:i:-300\tXu:i:70000\tXZ:Z:a b", "\tXA:A:x\tXf:f:0.25\tXB:B:s,-1,2\tXH:H:1A"];
        let line = format!(
            "m:1:{}\t{flags}\t{place}\t{}\t{cigar}\t{mate}\t{}\t{}{}\n",
            i / 3,
            // CRAM has no MAPQ for an unaligned read, and noodles then says 255.
            if cigar == "*" { 255 } else { i % 61 },
            str::from_utf8(&bases).unwrap(),
            qualities,
            tags.choose(rng).unwrap(),
        );
        lines.push((key, line));
    }
    lines.sort_by_key(|line| line.0);
    lines.into_iter().map(|line| line.1).collect()
}

fn to_bam(header: &noodles_sam::Header, lines: &str) -> Vec<u8> {
    let mut writer = noodles_bam::io::Writer::from(Vec::new());
    for record in noodles_sam::io::Reader::new(lines.as_bytes()).record_bufs(header) {
        writer.write_alignment_record(header, &record.unwrap()).unwrap();
    }
    writer.into_inner()
}

fn to_lines(header: &noodles_sam::Header, records: impl Iterator<Item = RecordBuf>) -> String {
    let mut writer = noodles_sam::io::Writer::new(Vec::new());
    records.for_each(|record| writer.write_alignment_record(header, &record).unwrap());
    String::from_utf8(writer.into_inner()).unwrap()
}

/// A whole file, made in two parts, and its index.
fn file(
    index: &Index,
    records: &[u8],
    encoding: Encoding,
    mut indexer: FileIndexer,
) -> (Vec<u8>, Vec<u8>) {
    let mut start = Header::new(index, Vec::new(), &[]).encode(encoding.format);
    if encoding.compressed {
        BgzfEncoder::default().compress(std::mem::take(&mut start).as_bytes(), &mut start);
    }
    let (mut bytes, mut recoder) = (start.as_bytes().to_vec(), Recoder::new(index, encoding));
    let cut = BamRecord::all(records).take(100).map(|record| record.bytes().len()).sum();
    for records in [&records[..cut], &[], &records[cut..]] {
        let mut part = recoder.recode(records);
        indexer.add(&mut part, bytes.len() as u64);
        bytes.extend(part.bytes);
    }
    bytes.extend(if encoding.compressed { BGZF_EOF } else { CRAM_EOF });
    (bytes, indexer.finish().unwrap_or_default())
}

fn encoding(format: Format, sorted: bool) -> Encoding {
    Encoding { format, compressed: format == Format::Bam, level: Level::default(), sorted }
}

fn inflated(bytes: &[u8]) -> Vec<u8> {
    let mut text = Vec::new();
    flate2::read::MultiGzDecoder::new(bytes).read_to_end(&mut text).unwrap();
    text
}

fn cram_reader(bytes: Vec<u8>, genome: &[Vec<u8>]) -> noodles_cram::io::Reader<Cursor<Vec<u8>>> {
    let contig = |(name, letters): (&str, &Vec<u8>)| {
        let definition = noodles_fasta::record::Definition::new(name, None);
        noodles_fasta::Record::new(definition, letters.clone().into())
    };
    let contigs: Vec<_> = NAMES.into_iter().zip(genome).map(contig).collect();
    noodles_cram::io::reader::Builder::default()
        .set_reference_sequence_repository(noodles_fasta::Repository::new(contigs))
        .build_from_reader(Cursor::new(bytes))
}

/// noodles works out the mates' fields, but not `MD` or `NM`, so it shows which of those are stored.
#[test]
fn sorted_cram_leaves_out_only_what_a_reader_gets_right() {
    let genome = vec![b"ACGTACGGTCAGTTCAGNCATTAC".to_vec(); NAMES.len()];
    let index = index_of(&genome);
    let header = Header::new(&index, Vec::new(), &[]).to_noodles().unwrap();
    // Brackets are around the tags that go. The pair `q` has a TLEN that no reader would work out.
    let lines = "\
p 99 a 1 60 4M = 9 12 ACGT IIII[ NM:i:0 MD:Z:4]
q 99 a 1 60 1S4M = 9 7 TAGNT IIIII[ NM:i:2 MD:Z:1C0G1]
wrong 0 a 2 60 4M * 0 0 CGTA IIII NM:i:0 MD:Z:2A1
gaps 0 a 2 60 2M2D1M1I1M * 0 0 CGCTY IIIII[ NM:i:4 MD:Z:2^TA1G0]
p 147 a 9 60 4M = 1 -12 TCAG IIII[ NM:i:0 MD:Z:4]
q 147 a 9 60 4M = 1 -7 TCAG IIII[ NM:i:0 MD:Z:4]
n 0 a 16 60 4M * 0 0 AGTC IIII NM:i:1 MD:Z:2N1
"
    .replace(' ', "\t");
    let records = to_bam(&header, &lines.replace(['[', ']'], ""));
    let encoding = encoding(Format::Cram, true);
    let (bytes, _) = file(&index, &records, encoding, FileIndexer::new(&index, encoding, false));
    let mut reader = cram_reader(bytes, &genome);
    let header = reader.read_header().unwrap();
    let expected: String = lines.split(['[', ']']).step_by(2).collect();
    assert_eq!(to_lines(&header, reader.records(&header).map(Result::unwrap)), expected);
}

#[test]
fn sam_and_cram_hold_what_bam_held() {
    let rng = &mut SmallRng::seed_from_u64(1);
    let genome = genome(rng);
    let (index, lines) = (index_of(&genome), lines(rng, &genome, b"#,:FFFF"));
    let header = Header::new(&index, Vec::new(), &[]).to_noodles().unwrap();
    let records = to_bam(&header, &lines);
    assert!(
        Recoder::new(&index, encoding(Format::Sam, true)).recode(&records).bytes
            == lines.as_bytes()
    );

    for sorted in [true, false] {
        let encoding = encoding(Format::Cram, sorted);
        let (bytes, crai) =
            file(&index, &records, encoding, FileIndexer::new(&index, encoding, true));
        let mut reader = cram_reader(bytes, &genome);
        let header = reader.read_header().unwrap();
        let read_back = to_lines(&header, reader.records(&header).map(Result::unwrap));
        assert_eq!(read_back.lines().count(), 1500);
        read_back
            .lines()
            .zip(lines.lines())
            .for_each(|(found, expected)| assert_eq!(found, expected));
        if sorted {
            let crai = noodles_cram::crai::io::Reader::new(&crai[..]).read_index().unwrap();
            let found = reader.query(&header, &crai, &"a".parse().unwrap()).unwrap();
            let expected: String =
                lines.split_inclusive('\n').filter(|line| line.contains("\ta\t")).collect();
            assert!(
                !expected.is_empty()
                    && to_lines(&header, found.records().map(Result::unwrap)) == expected
            );
        }
    }
}

#[test]
fn either_index_finds_the_records_that_a_scan_finds() {
    let rng = &mut SmallRng::seed_from_u64(2);
    let genome = genome(rng);
    let index = index_of(&genome);
    let header = Header::new(&index, Vec::new(), &[]).to_noodles().unwrap();
    let records = to_bam(&header, &lines(rng, &genome, b"0123456789ABCDEFGHI"));
    for longest in [1 << 29, (1 << 29) + 1] {
        let indexer =
            FileIndexer { bam_index: Some(BamIndex::new(NAMES.len(), longest)), containers: None };
        let is_csi = indexer.extension() == Some(".csi");
        assert_eq!(is_csi, longest > 1 << 29);
        let (bytes, bam_index) = file(&index, &records, encoding(Format::Bam, true), indexer);
        assert!(inflated(&bytes).ends_with(&records));
        let mut reader = noodles_bam::io::Reader::new(Cursor::new(bytes));
        for _ in 0..25 {
            let contig = *[0, 0, 0, 1, 3].choose(rng).unwrap();
            let start = rng.random_range(0..genome[contig].len() as u64);
            let end = start + rng.random_range(1..3000);
            let region = format!("{}:{}-{end}", NAMES[contig], start + 1).parse().unwrap();
            let found = if is_csi {
                let csi = noodles_csi::io::Reader::new(&bam_index[..]).read_index().unwrap();
                reader.query(&header, &csi, &region).unwrap().records().count()
            } else {
                let bai = noodles_bam::bai::io::Reader::new(&bam_index[..]).read_index().unwrap();
                reader.query(&header, &bai, &region).unwrap().records().count()
            };
            let overlaps = |record: &BamRecord| {
                let first = u64::from(record.position().unwrap_or(0));
                record.contig() == Some(contig as u32)
                    && first < end
                    && first + record.span().max(1) > start
            };
            assert_eq!(found, BamRecord::all(&records).filter(overlaps).count(), "{region}");
        }
    }
}

#[test]
fn sorted_bam_is_hardly_larger_than_libdeflate_makes_it() {
    for (seed, alphabet) in (3..).zip([&b"F"[..], b"#,:FFFFFFFFFFFFFFFF", b"0123456789ABCDEFGHI"]) {
        let rng = &mut SmallRng::seed_from_u64(seed);
        let genome = genome(rng);
        let index = index_of(&genome);
        let header = Header::new(&index, Vec::new(), &[]).to_noodles().unwrap();
        let records = to_bam(&header, &lines(rng, &genome, alphabet)).repeat(3);
        let [quick, plain] = [true, false].map(|sorted| {
            Recoder::new(&index, encoding(Format::Bam, sorted)).recode(&records).bytes
        });
        assert!(inflated(&quick) == records);
        assert!(quick.len() * 100 <= plain.len() * 105, "{} and {}", quick.len(), plain.len());
    }
}
