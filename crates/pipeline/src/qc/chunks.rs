//! The reads of the chunks that are gathered.
//!
//! Reads count as they were before trimming, which a chunk's records may not show. So if the run that
//! made a chunk counted its reads, those counts are taken. Otherwise the reads are restored from the
//! records, and their adapters are found anew.

use std::path::Path;

use fmidx_index::Index;
use fmidx_index::internal::complement_letter;
use fmidx_io::{AlignedBam, InputContext, ReadOptions, Reader, Source};
use fmidx_options::{Adapters, Options};
use fmidx_qc::{Counter, ReadGroups};
use fmidx_record::Read;
use fmidx_record::bam::BamRecord;
use fmidx_record::fields::flag::{PAIRED, REVERSE};
use fmidx_trim::Trimming;

use crate::error::Error;
use crate::intake::Intake;
use crate::observers::Times;

pub enum ChunkReads {
    Counted(Counter),
    /// The options with which the chunk was aligned.
    InRecords(Box<Options>),
}

/// Is given a chunk's path, and the command line that made it.
pub type ReadsOfChunk<'a> = &'a dyn Fn(&Path, &str, &ReadGroups) -> ChunkReads;

/// Counts the reads in the records of one chunk.
pub(crate) struct Recounter {
    trimming: Trimming,
    adapters: Adapters,
}

/// Adds the chunk's reads to `counter` if they have been counted.
pub(crate) fn find_chunks_reads(
    path: &Path,
    index: &Index,
    groups: &ReadGroups,
    reads_of_chunk: ReadsOfChunk<'_>,
    counter: &mut Counter,
) -> Result<Option<Recounter>, Error> {
    let context = InputContext::new(1, |_| ());
    let command_line = AlignedBam::open(path, index, &context)?.command_line;
    let options = match reads_of_chunk(path, &command_line, groups) {
        ChunkReads::InRecords(options) => options,
        ChunkReads::Counted(counted) => {
            counter.add(&counted);
            return Ok(None);
        }
    };
    let learn = || {
        let sources = [Source::Single(path.to_owned())];
        let mut intake = Intake::new(Reader::new(&sources, ReadOptions::default(), &context), 0);
        // A chunk that lacks some mates cannot be read as input, but can be gathered.
        intake.learn_adapters(&options, index, &mut Times::default()).unwrap_or_default()
    };
    let adapters = options.known_adapters().unwrap_or_else(learn);
    let trimming =
        Trimming { adapters: options.trimming_in_mode().adapters, ..Trimming::default() };
    Ok(Some(Recounter { trimming, adapters }))
}

impl Recounter {
    /// `records` are whole fragments.
    pub(crate) fn count_reads(&self, records: &[u8], groups: &ReadGroups, counter: &mut Counter) {
        let mut primaries = BamRecord::all(records).filter(|record| record.is_primary()).peekable();
        let (mut singles, mut pairs) = (Vec::new(), Vec::new());
        while let Some(record) = primaries.next() {
            match primaries.next_if(|next| record.is(PAIRED) && next.is_mate_of(record)) {
                Some(mate) => pairs.extend([record, mate]),
                None => singles.push(record),
            }
        }
        for (records, paired) in [(singles, false), (pairs, true)] {
            let texts = Vec::from_iter(records.iter().copied().map(as_sequenced));
            let reads = || texts.iter().map(|(bases, qualities)| Read { bases, qualities });
            let tails = self.trimming.prepare(reads(), paired, &self.adapters).tails;
            counter.count_reads(reads(), &tails, paired, |read| groups.of_record(records[read]));
        }
    }
}

/// A record's bases and qualities, as FASTQ has them.
fn as_sequenced(record: BamRecord<'_>) -> (Vec<u8>, Vec<u8>) {
    let mut bases = Vec::from_iter(record.bases());
    let mut qualities = Vec::from_iter(record.qualities().iter().map(|&it| it.min(93) + b'!'));
    if record.is(REVERSE) {
        bases.iter_mut().for_each(|base| *base = complement_letter(*base));
        bases.reverse();
        qualities.reverse();
    }
    (bases, qualities)
}
