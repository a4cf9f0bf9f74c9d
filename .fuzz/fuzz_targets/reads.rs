//! Any bytes as reads: FASTQ, FASTA, a table, SAM or BAM. What is accepted gives well-formed SAM,
//! comments and tags included, can be written as BAM, and is the same in batches of any size.

#![no_main]

use std::sync::LazyLock;

use fmidx_fuzz::{file_of, silent_context};
use fmidx_index::Index;
use fmidx_index::internal::Internals;
use fmidx_io::{Batch, Buffer, Format, Formatter, ReadOptions, Reader, SamOptions, Source};
use fmidx_record::{Record, Role};

static INDEX: LazyLock<Index> =
    LazyLock::new(|| Index::from_sequences(&[("c", b"GATTACA")]).unwrap());

fn to_sam(source: &Source, options: ReadOptions, batch_size: usize) -> Option<Buffer> {
    let mut reader = Reader::new(std::slice::from_ref(source), options, &silent_context(1));
    let sam_options = SamOptions { comments: true, ..SamOptions::default() };
    let mut formatters =
        [Format::Sam, Format::Bam].map(|f| Formatter::new(&INDEX, &sam_options, f));
    let mut bam = Buffer::default();
    let (mut batch, mut sam) = (Batch::default(), Buffer::default());
    while reader.fill(&mut batch, batch_size).ok()? {
        let reads: Vec<_> = batch.reads().collect();
        for read in 0..reads.len() {
            let record = Record {
                read,
                role: Role::Primary,
                alignment: None,
                mate: None,
                parts: &[],
                reported: None,
                hit: None,
                suppressed: false,
            };
            formatters[0].write(&record, &batch, &reads, &mut sam);
            formatters[1].write(&record, &batch, &reads, &mut bam);
        }
    }
    Some(sam)
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let file = file_of(bytes);
    let source = [Source::Single, Source::Interleaved][bytes.len() % 2](file.path().into());
    let [phred64, mixed] = [7, 3].map(|period| bytes.len().is_multiple_of(period));
    let options = ReadOptions { phred64, mixed, ..ReadOptions::default() };
    let [sam, again] = [1000, 1].map(|batch_size| to_sam(&source, options, batch_size));
    assert_eq!(sam.as_ref().map(Buffer::as_bytes), again.as_ref().map(Buffer::as_bytes));
    let Some(sam) = sam else { return };
    for line in str::from_utf8(sam.as_bytes()).unwrap().split_terminator('\n') {
        assert!(line.bytes().all(|byte| byte == b'\t' || (b' '..=b'~').contains(&byte)));
        let fields: Vec<_> = line.split('\t').collect();
        assert!(!fields[0].contains(['@', ' ']) && (1..=254).contains(&fields[0].len()));
        assert!(fields[9] == "*" || fields[9].chars().all(|c| "ACGTRYSWKMBDHVN".contains(c)));
        assert!(fields[10] == "*" || fields[10].len() == fields[9].len());
    }
});
