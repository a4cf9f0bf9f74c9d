//! The formatter against a base-by-base reading of the specification, and against lines by hand.

use fmidx_index::Index;
use fmidx_index::internal::{ContigId, Internals, Simd, complement_letter};
use fmidx_record::fields::FieldOptions;
use fmidx_record::{Alignment, CigarOp, Mate, Op, Record, Role, Strand};
use noodles_sam::alignment::io::Write;
use rand::rngs::SmallRng;
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};

use super::*;
use crate::{Batch, InputContext, ReadOptions, Reader, Source};

fn batch_of(fastq: &str, source: fn(std::path::PathBuf) -> Source) -> Batch {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, fastq).unwrap();
    let (sources, mut batch) = ([source(file.path().into())], Batch::default());
    let mut reader = Reader::new(&sources, ReadOptions::default(), &InputContext::new(1, |_| ()));
    assert!(reader.fill(&mut batch, 100).unwrap());
    batch
}

/// The records as SAM, once noodles has found that our BAM says the same.
fn lines(
    (index, options, simd): (&Index, &SamOptions, Simd),
    batch: &Batch,
    records: &[Record],
) -> String {
    let reads: Vec<_> = batch.reads().collect();
    let header = Header::new(index, Vec::new(), &[]);
    let [sam, bam] = [Format::Sam, Format::Bam].map(|format| {
        let mut formatter = Formatter::with_simd(index, options, format, simd);
        let mut out = header.encode(format);
        for record in records {
            formatter.write(record, batch, &reads, &mut out);
        }
        out
    });
    let mut reader = noodles_bam::io::Reader::from(bam.as_bytes());
    let mut writer = noodles_sam::io::Writer::new(Vec::new());
    let read_back = reader.read_header().unwrap();
    assert_eq!(read_back, header.to_noodles().unwrap());
    writer.write_header(&read_back).unwrap();
    for record in reader.record_bufs(&read_back) {
        writer.write_alignment_record(&read_back, &record.unwrap()).unwrap();
    }
    let sam = str::from_utf8(sam.as_bytes()).unwrap();
    assert_eq!(str::from_utf8(writer.get_ref()).unwrap(), sam);
    sam.split_inclusive('\n').filter(|line| !line.starts_with('@')).collect()
}

fn placed(contig: u32, offset: u32, reverse: bool, cigar: &[CigarOp]) -> Alignment<'_> {
    Alignment {
        transcript_strand: None,
        conversion: None,
        contig: ContigId(contig),
        offset,
        reverse,
        cigar,
        mapq: 60,
        score: 4,
        rival_score: None,
    }
}

fn primary<'a>(
    read: usize,
    alignment: Option<Alignment<'a>>,
    mate: Option<Mate<'a>>,
) -> Record<'a> {
    Record {
        read,
        role: Role::Primary,
        alignment,
        mate,
        parts: &[],
        reported: None,
        hit: None,
        suppressed: false,
    }
}

fn step(len: u32, op: Op) -> CigarOp {
    CigarOp { op, len }
}

/// NM, MD, and a letter of the `=`/`X` CIGAR for each column.
fn naive(cigar: &[CigarOp], read: &[u8], reference: &[u8]) -> (usize, String, Vec<char>) {
    let (mut read, mut reference) = (read.iter(), reference.iter().map(|&letter| letter as char));
    let (mut md, mut run, mut columns) = (String::new(), 0, Vec::new());
    for (op, i) in cigar.iter().flat_map(|step| (0..step.len).map(|i| (step.op, i))) {
        let base = (!matches!(op, Op::Deletion | Op::Skip)).then(|| *read.next().unwrap() as char);
        let letter = (!matches!(op, Op::Insertion | Op::Clip)).then(|| reference.next().unwrap());
        let column = match (base, letter) {
            (Some(base), Some(letter)) if base == letter && "ACGT".contains(base) => '=',
            (Some(_), Some(_)) => 'X',
            _ if op == Op::Skip => 'N',
            (None, _) => 'D',
            _ if op == Op::Clip => 'S',
            _ => 'I',
        };
        match column {
            '=' => run += 1,
            'X' => md += &format!("{}{}", std::mem::take(&mut run), letter.unwrap()),
            'D' if i == 0 => md += &format!("{}^{}", std::mem::take(&mut run), letter.unwrap()),
            'D' => md.push(letter.unwrap()),
            _ => {}
        }
        columns.push(column);
    }
    (columns.iter().filter(|c| "XID".contains(**c)).count(), format!("{md}{run}"), columns)
}

#[test]
fn any_alignment_is_described_as_the_specification_says() {
    let mut rng = SmallRng::seed_from_u64(7);
    let letter = |rng: &mut SmallRng, rare: &[u8]| {
        let alphabet = if rng.random_bool(0.01) { rare } else { b"ACGT" };
        *alphabet.choose(rng).unwrap()
    };
    let rare = |i| if i < 1000 { &b"NNRYK"[..] } else { b"A" };
    let contig: Vec<u8> = (0..3000).map(|i| letter(&mut rng, rare(i))).collect();
    let index = Index::from_sequences(&[("first", b"GATTACA"), ("c", &contig)]).unwrap();
    let fields = FieldOptions { xeq: true, ..FieldOptions::default() };
    let options = SamOptions { fields, ..SamOptions::default() };
    for round in 0..600 {
        let mut cigar = vec![step(rng.random_range(0..2) * 9, Op::Clip)];
        for _ in 0..=round % 3 {
            cigar.push(step(rng.random_range(1..200), Op::Match));
            cigar.push(step(
                rng.random_range(1..40),
                [Op::Insertion, Op::Deletion, Op::Skip][rng.random_range(0..3)],
            ));
        }
        *cigar.last_mut().unwrap() = step(rng.random_range(0..2) * 3, Op::Clip);
        cigar.retain(|step| step.len > 0);

        let (offset, reverse) = (rng.random_range(0..2000), rng.random());
        let (rare, error_rate): (&[u8], _) =
            if round % 2 == 0 { (b"N", 0.02) } else { (b"NRBW", 0.5) };
        let (mut forward, mut at) = (Vec::new(), offset);
        for step in &cigar {
            for &own in &contig[at..][..step.read_len() as usize] {
                forward.push(if rng.random_bool(error_rate) {
                    letter(&mut rng, rare)
                } else {
                    own
                });
            }
            at += step.reference_len() as usize;
        }
        let qualities: String = forward.iter().map(|_| rng.random_range('+'..='~')).collect();
        let (bases, given): (String, String) = match reverse {
            true => (
                forward.iter().rev().map(|&b| complement_letter(b) as char).collect(),
                qualities.chars().rev().collect(),
            ),
            false => (String::from_utf8(forward.clone()).unwrap(), qualities.clone()),
        };
        // Only a file's second record can take the fast parser's path.
        let batch = batch_of(&format!("@r\n{bases}\n+\n{given}\n").repeat(2), Source::Single);

        let (edits, md, columns) = naive(&cigar, &forward, &contig[offset..]);
        let xeq: String =
            columns.chunk_by(|a, b| a == b).map(|run| format!("{}{}", run.len(), run[0])).collect();
        let (flags, position, forward) =
            (16 * u8::from(reverse), offset + 1, forward.escape_ascii());
        let (transcript_strand, hit, tags) = [
            (None, None, ""),
            (Some(Strand::Forward), Some(1), "\tXS:A:+\tNH:i:2\tHI:i:1"),
            (Some(Strand::Reverse), Some(2), "\tXS:A:-\tNH:i:2\tHI:i:2"),
        ][round / 3 % 3];
        let expected = format!(
            "r\t{flags}\tc\t{position}\t60\t{xeq}\t*\t0\t0\t{forward}\t{qualities}\tNM:i:{edits}\tMD:Z:{md}\tAS:i:4{tags}\n"
        );
        for simd in Simd::available() {
            let alignment =
                Alignment { transcript_strand, ..placed(1, offset as u32, reverse, &cigar) };
            let record =
                Record { hit, reported: hit.and(Some(2)), ..primary(1, Some(alignment), None) };
            assert_eq!(lines((&index, &options, simd), &batch, &[record]), expected);
        }
    }
}

#[test]
fn a_split_read_with_an_unaligned_mate() {
    let index = Index::from_sequences(&[("a", b"AAACCGTAAA"), ("b", b"GGTACGG")]).unwrap();
    let batch = batch_of("@x/1\nCCGTGTA\n+\n1234567\n@x/2\nTT\n+\n##\n", Source::Interleaved);
    let cigars = [[step(4, Op::Match), step(3, Op::Clip)], [step(3, Op::Match), step(4, Op::Clip)]];
    let parts = [placed(0, 3, false, &cigars[0]), placed(1, 2, true, &cigars[1])];
    let mate = |alignment| Some(Mate { alignment, proper: false, tlen: None });
    let first = Record { parts: &parts, ..primary(0, Some(parts[0]), mate(None)) };
    let rest = Record { role: Role::Supplementary, alignment: Some(parts[1]), ..first };
    let records = [first, primary(1, None, mate(Some(parts[0]))), rest];

    let sam = |fields| {
        let options = SamOptions { fields, ..SamOptions::default() };
        lines((&index, &options, Simd::detect()), &batch, &records).replace('\t', " ")
    };
    assert_eq!(
        sam(FieldOptions::default()),
        "x 73 a 4 60 4M3S = 4 0 CCGTGTA 1234567 NM:i:0 MD:Z:4 AS:i:4 SA:Z:b,3,-,3M4S,60,0;\n\
         x 133 a 4 0 * = 4 0 TT ## MQ:i:60 MC:Z:4M3S\n\
         x 2137 b 3 60 3M4H a 4 0 TAC 765 NM:i:0 MD:Z:3 AS:i:4 SA:Z:a,4,+,4M3S,60,0;\n"
    );
    let changed = FieldOptions { parts_as_secondary: true, soft_clip_parts: true, xeq: true };
    assert_eq!(
        sam(changed),
        "x 73 a 4 60 4=3S = 4 0 CCGTGTA 1234567 NM:i:0 MD:Z:4 AS:i:4 SA:Z:b,3,-,3=4S,60,0;\n\
         x 133 a 4 0 * = 4 0 TT ## MQ:i:60 MC:Z:4=3S\n\
         x 345 b 3 60 3=4S a 4 0 TACACGG 7654321 NM:i:0 MD:Z:3 AS:i:4 SA:Z:a,4,+,4=3S,60,0;\n"
    );
}

#[test]
fn carried_tags_of_every_type_are_the_same_in_bam() {
    let index = Index::from_sequences(&[("a", b"ACGT")]).unwrap();
    let tags =
        "Xa:A:c\tXi:i:-40000\tXj:i:300\tXf:f:0.5\tXz:Z:a b\tXh:H:1A\tXb:B:I,1,2,3,4\tXc:B:f,1";
    let batch = batch_of(&format!("@r {tags}\nAC\n+\nII\n"), Source::Single);
    let options = SamOptions { comments: true, ..SamOptions::default() };
    let line = lines((&index, &options, Simd::detect()), &batch, &[primary(0, None, None)]);
    assert_eq!(line, format!("r\t4\t*\t0\t0\t*\t*\t0\t0\tAC\tII\t{tags}\n"));
}

/// SAM writes it as `*`, which also means no qualities.
#[test]
fn a_lone_base_of_quality_9_keeps_it_in_bam() {
    let index = Index::from_sequences(&[("a", b"ACGT")]).unwrap();
    let (batch, options) = (batch_of("@r\nA\n+\n*\n", Source::Single), SamOptions::default());
    let (reads, mut out): (Vec<_>, _) = (batch.reads().collect(), Buffer::default());
    let mut formatter = Formatter::new(&index, &options, Format::Bam);
    formatter.write(&primary(0, None, None), &batch, &reads, &mut out);
    assert!(out.as_bytes().ends_with(b"r\0\x10\x09"));
}
