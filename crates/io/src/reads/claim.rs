//! The reads of a batch, counted off in their files but not yet copied.

use std::sync::Arc;

use super::alignments::ChunkReads;
use super::batch::{Batch, Entry, TIDY};
use super::file::grow;
use super::mates::MateCheck;
use crate::error::InputError;
use crate::input::Text;

/// The reads of one batch. Making a claim is quick, and any thread can then load it.
pub struct Claim {
    pub(super) reads: Claimed,
    pub(super) source: usize,
}

pub(super) enum Claimed {
    Fastq(FastqReads),
    Alignments(ChunkReads),
}

impl Claim {
    /// The number of its single reads or pairs.
    pub fn fragments(&self) -> usize {
        match &self.reads {
            Claimed::Fastq(reads) => reads.fragments,
            Claimed::Alignments(reads) => reads.fragments,
        }
    }

    /// Refills `batch`. It is an error if the mates' names do not agree.
    pub fn load(self, batch: &mut Batch) -> Result<(), InputError> {
        batch.source = self.source;
        match self.reads {
            Claimed::Fastq(reads) => reads.load(batch)?,
            Claimed::Alignments(reads) => reads.load(batch),
        }
        Ok(())
    }
}

pub(super) struct FastqReads {
    /// The records, from one file or from two.
    pub files: Vec<Vec<Text>>,
    pub fragments: usize,
    /// The records of the first file that come before them.
    pub records_before: u64,
    /// `None` for single reads.
    pub mates: Option<Arc<MateCheck>>,
}

impl FastqReads {
    fn load(self, batch: &mut Batch) -> Result<(), InputError> {
        batch.entries.clear();
        batch.buffers[TIDY].clear();
        (batch.paired, batch.tagged) = (self.mates.is_some(), false);
        for (texts, buffer) in self.files.iter().zip(&mut batch.buffers) {
            let mut len = 0;
            for bytes in texts.iter().map(Text::bytes) {
                grow(buffer, len + bytes.len());
                buffer[len..][..bytes.len()].copy_from_slice(bytes);
                len += bytes.len();
            }
        }

        let mut firsts = self.entries(0);
        let Some(mates) = &self.mates else {
            batch.entries.extend(firsts);
            return Ok(());
        };
        let mut seconds = (self.files.len() > 1).then(|| self.entries(1));
        let mut record = self.records_before + 1;
        while let Some(first) = firsts.next()
            && let Some(second) = seconds.as_mut().unwrap_or(&mut firsts).next()
        {
            mates.push_pair(batch, [first, second], record)?;
            record += if seconds.is_some() { 1 } else { 2 };
        }
        Ok(())
    }

    /// The records of one file, as they lie end to end in the batch's buffer of the same number.
    fn entries(&self, file: usize) -> impl Iterator<Item = Entry> {
        self.files[file].iter().flat_map(Text::records).scan(0, move |start, record| {
            let entry = record.entry(file, *start);
            *start = entry.record.end as usize;
            Some(entry)
        })
    }
}
