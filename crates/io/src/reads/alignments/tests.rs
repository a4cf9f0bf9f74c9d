//! SAM text, and the BAM and CRAM that noodles makes of it, against the reads that it tells of.

use std::cell::RefCell;

use fmidx_index::Index;
use fmidx_index::internal::Internals;
use noodles_fasta::record::Definition;
use noodles_sam::alignment::io::Write;

use super::*;
use crate::reads::{ReadOptions, Reader, Source};

thread_local!(static WARNINGS: RefCell<String> = RefCell::default());

const CONTIG: &[u8] = b"GATTACAGGCATTCAGCCAAGTTCGATCGGA";
const READ_GROUP: &str = "@RG\tID:a\tSM:x";

/// A header, and records whose fields are set apart by blanks.
fn sam(records: &str) -> String {
    let header = format!("@HD\tVN:1.6\n@SQ\tSN:old\tLN:{}\n{READ_GROUP}\n", CONTIG.len());
    header + &records.replace(' ', "\t")
}

fn convert(sam: &str, mut writer: impl Write) {
    let mut reader = noodles_sam::io::Reader::new(sam.as_bytes());
    let header = reader.read_header().unwrap();
    writer.write_alignment_header(&header).unwrap();
    for record in reader.record_bufs(&header) {
        writer.write_alignment_record(&header, &record.unwrap()).unwrap();
    }
    writer.finish(&header).unwrap();
}

fn bam(sam: &str) -> Vec<u8> {
    let mut bytes = Vec::new();
    convert(sam, noodles_bam::io::Writer::new(&mut bytes));
    bytes
}

fn cram(sam: &str) -> Vec<u8> {
    let contig = noodles_fasta::Record::new(Definition::new("old", None), CONTIG.to_vec().into());
    let builder = noodles_cram::io::writer::Builder::default()
        .set_reference_sequence_repository(noodles_fasta::Repository::new(vec![contig]));
    let mut bytes = Vec::new();
    convert(sam, builder.build_from_writer(&mut bytes));
    bytes
}

/// Each read as its number of mates, name, tags, bases and qualities.
fn read(bytes: &[u8], contig: &[u8], batch_size: usize) -> Result<Vec<String>, String> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(file.path(), bytes).unwrap();
    WARNINGS.take();
    let context = InputContext::new(8, |warning| WARNINGS.with_borrow_mut(|all| *all += warning));
    let sources = [Source::Single("/dev/null".into()), Source::Single(file.path().into())];
    let mut reader = Reader::new(&sources, ReadOptions::default(), &context);
    reader.set_reference(Arc::new(Index::from_sequences(&[("new", contig)]).unwrap()));
    let headers = reader.headers().map_err(|error| error.to_string())?;
    assert!(bytes[0] == b'p' || headers[1].as_ref().unwrap().read_groups == [READ_GROUP]);
    let (mut batch, mut found) = (Batch::default(), Vec::new());
    while reader.fill(&mut batch, batch_size).map_err(|error| error.to_string())? {
        assert!(batch.is_tagged() && batch.source() == 1 && batch.len() <= batch_size.max(2));
        for (i, read) in batch.reads().enumerate() {
            let parts = [batch.name(i), batch.comment(i), read.bases, read.qualities];
            let text = String::from_utf8(parts.join(&b'|')).unwrap().replace('\t', " ");
            found.push(format!("{}|{text}", 1 + u8::from(batch.is_paired())));
        }
    }
    Ok(found)
}

const RECORDS: &str = "\
p 2179 old 9 0 3H2M = 1 0 GC II
p 147 old 8 60 5M = 1 -12 GGCTT ABCDE NM:i:1 OQ:Z:12345 MM:Z:C+m,0; ML:B:C,200 RG:Z:a
p 355 old 20 0 4M = 8 0 AGTT IIII
p 99 old 1 60 1S4M = 8 12 NGATT FGHIJ MD:Z:4 XM:i:0 XT:i:7 RX:Z:AC-GT XF:f:1.5 XA:A:q RG:Z:a
s 4 * 0 0 * * 0 0 ACRT 5678 XM:Z:TTG XH:H:1F XB:B:s,-1,2
lone 69 * 0 0 * * 0 0 AC II
q/1 77 * 0 0 * * 0 0 A I
q/2 141 * 0 0 * * 0 0 C I
";

#[test]
fn each_format_gives_the_reads_as_they_were_sequenced() {
    let expected = [
        "2|p|XT:i:7 RX:Z:AC-GT XF:f:1.5 XA:A:q RG:Z:a|NGATT|FGHIJ",
        "2|p|OQ:Z:54321 MM:Z:C+m,0; ML:B:C,200 RG:Z:a|AAGCC|EDCBA",
        "1|s|XM:Z:TTG XH:H:1F XB:B:s,-1,2|ACRT|5678",
        "1|lone||AC|II",
        "2|q||A|I",
        "2|q||C|I",
    ];
    let text = sam(RECORDS);
    let (crlf, headerless) = (text.replace('\n', "\r\n"), RECORDS.replace(' ', "\t"));
    for bytes in [bam(&text), cram(&text), text.into(), crlf.into(), headerless.into()] {
        for batch_size in [1, 100] {
            assert_eq!(read(&bytes, CONTIG, batch_size).unwrap(), expected);
            assert!(WARNINGS.take().ends_with("are aligned singly: 1"));
        }
    }
}

#[test]
fn pairs_may_span_chunks_and_reads_may_lack_qualities() {
    let bases = "ACGTA".repeat(2001);
    let mate = |i: usize| format!("r{} {} * 0 0 * * 0 0 {bases} *\n", i / 2, [77, 141][i % 2]);
    let text = sam(&(0..120).map(mate).collect::<String>());
    let expected: Vec<_> = (0..120).map(|i| format!("2|r{}||{bases}|", i / 2)).collect();
    for bytes in [bam(&text), text.into()] {
        assert!(read(&bytes, CONTIG, 14).unwrap() == expected);
    }
}

#[test]
fn what_cannot_be_read_is_refused_with_a_remedy() {
    let text = sam(RECORDS);
    let (sorted, bam_bytes, cram_bytes) =
        (text.replace("VN:1.6", "VN:1.6\tSO:coordinate"), bam(&text), cram(&text));
    let mut plain_bam = Vec::new();
    convert(&text, noodles_bam::io::Writer::from(&mut plain_bam));
    for (bytes, error) in [
        (bam(&sorted), "sorted by position; group it by name"),
        (cram(&sorted), "sorted by position; group it by name"),
        ((text.clone() + "lone\t133\t*\t0\t0\t*\t*\t0\t0\tA\tI").into(), "'lone' lie apart"),
        (text[..text.len() - 5].into(), "record 8: 'q/2"),
        (text.replace("5678", "567").into(), "record 5: 4 bases, but 3 qualities"),
        (text.replace("ACRT", "AC=T").into(), "record 5: '=' in the sequence"),
        (text.repeat(2).into(), "record 9: a header line follows records"),
        (bam_bytes.repeat(2), "record 9: another BAM file starts"),
        (plain_bam[..plain_bam.len() - 1].into(), "record 8: the file ends inside"),
        (plain_bam[..20].into(), "BAM data is truncated"),
        (cram_bytes[..cram_bytes.len() - 38].into(), "CRAM data is truncated"),
        (cram_bytes.repeat(2), "more follows the end"),
    ] {
        let found = read(&bytes, CONTIG, 100).unwrap_err();
        assert!(found.contains(error), "{found}, not {error}");
    }
    let found = read(&cram_bytes, &CONTIG[1..], 100).unwrap_err();
    assert!(found.contains("needs the contig 'old'"), "{found}");
    assert_eq!(read(&bam_bytes[..bam_bytes.len() - 28], CONTIG, 100).unwrap().len(), 6);
    assert!(WARNINGS.take().ends_with("the file may be truncated"));
}
