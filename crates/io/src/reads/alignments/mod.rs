//! Reads from SAM, BAM or CRAM that is unaligned, or grouped by name.
//!
//! Other threads turn the primary records back into reads ([`decoder`]). Here two neighbours become
//! a pair if they have one name, and their flags say first and last. A batch holds only pairs or
//! only single reads, so it ends where the file changes from the one to the other.

mod bam;
mod chunk;
mod cram;
mod cram_compression_header;
mod cutter;
mod decoder;
mod header;
mod sam;
mod tags;
#[cfg(test)]
mod tests;

use std::collections::HashSet;
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use fmidx_index::Index;

use self::chunk::{Chunk, Restored};
use self::decoder::Decoder;
pub use self::header::SamHeader;
use super::batch::{Batch, MAX_BATCH_BYTES, TIDY};
use super::names::{RENAMED, neighbours_suffix};
use crate::error::{InputError, quote};
use crate::format::{Detected, Format};
use crate::input::{EndBlock, InputContext, corrupt, truncated};

/// The mates that are remembered when they come alone. If the other comes later, the file is in
/// the wrong order, and that shows among the first.
const MAX_ORPHANS: usize = 1 << 16;
const COLLATE: &str = "group it by name: `samtools collate -Ou FILE | fmidx-align INDEX -`";

pub(super) struct AlignmentFile {
    path: PathBuf,
    context: InputContext,
    format: Format,
    end_block: EndBlock,
    pub header: SamHeader,
    decoder: Decoder,
    chunk: Chunk,
    /// The records of this chunk and of those before it.
    records: u64,
    fragments: u64,
    orphans: u64,
    /// The names and numbers of the first of them.
    first_orphans: HashSet<(Vec<u8>, u8)>,
    renamed: bool,
}

impl AlignmentFile {
    pub(super) fn open(
        Detected { format, bytes, end_block }: Detected,
        path: &Path,
        index: Option<Arc<Index>>,
        context: &InputContext,
    ) -> Result<Self, InputError> {
        let (header, decoder) = Decoder::open(format, bytes, index, context.threads)
            .map_err(|error| unreadable(path, format, error))?;
        if header.sorted_by_position && !header.contigs.is_empty() {
            return Err(InputError::new(path, format_args!("it is sorted by position; {COLLATE}")));
        }
        Ok(Self {
            path: path.to_owned(),
            context: context.clone(),
            format,
            end_block,
            header: header.kept,
            decoder,
            chunk: Chunk::default(),
            records: 0,
            fragments: 0,
            orphans: 0,
            first_orphans: HashSet::new(),
            renamed: false,
        })
    }

    /// Refills `batch` with up to `reads` and up to `fragments`; returns whether more may follow.
    pub(super) fn fill(
        &mut self,
        batch: &mut Batch,
        reads: usize,
        fragments: usize,
    ) -> Result<bool, InputError> {
        batch.entries.clear();
        batch.buffers.iter_mut().for_each(Vec::clear);
        batch.tagged = true;
        batch.failed_qc.clear();
        for _ in 0..fragments {
            self.stock()?;
            let Some(&first) = self.chunk.reads.front() else {
                self.warn_at_end();
                return Ok(false);
            };
            let pair = self.chunk.reads.get(1).and_then(|&second| self.pair([first, second]));
            let fragment = pair.as_ref().map_or(std::slice::from_ref(&first), |pair| pair);
            let is_full = batch.len() + fragment.len() > reads
                || batch.buffers[0].len() + batch.buffers[TIDY].len() >= MAX_BATCH_BYTES;
            if !batch.is_empty() && (is_full || batch.paired != pair.is_some()) {
                break;
            } else if pair.is_none() && first.mate != 0 {
                self.note_orphan(&first)?;
            }
            batch.paired = pair.is_some();
            for read in fragment {
                let buffer = if read.is_plain { 0 } else { TIDY };
                batch.entries.push(self.chunk.copy(read, buffer, &mut batch.buffers[buffer]));
                batch.failed_qc.push(read.failed_qc);
                self.chunk.reads.pop_front();
            }
            self.fragments += 1;
        }
        Ok(true)
    }

    /// Takes chunks until two reads are at hand, or the file ends.
    fn stock(&mut self) -> Result<(), InputError> {
        while self.chunk.reads.len() < 2 {
            let next = self.decoder.next().map_err(|e| unreadable(&self.path, self.format, e))?;
            let Some((mut chunk, result)) = next else { break };
            self.records += chunk.records;
            let place = self.records + 1;
            result
                .map_err(|cause| InputError::new(&self.path, format!("record {place}: {cause}")))?;
            if chunk.renamed && !std::mem::replace(&mut self.renamed, true) {
                self.context.warn(&self.path, RENAMED);
            }
            if let Some(last) = self.chunk.reads.front() {
                let entry = self.chunk.copy(last, 0, &mut chunk.text);
                chunk.reads.push_front(Restored { entry, ..*last });
            }
            self.decoder.spare = std::mem::replace(&mut self.chunk, chunk);
        }
        Ok(())
    }

    /// The two as mates, the first first, if they are.
    fn pair(&self, mut reads: [Restored; 2]) -> Option<[Restored; 2]> {
        match reads.map(|read| read.mate) {
            [1, 2] => {}
            [2, 1] => reads.swap(0, 1),
            _ => return None,
        }
        let suffix = neighbours_suffix(self.chunk.name(&reads[0]), self.chunk.name(&reads[1]))?;
        reads.iter_mut().for_each(|mate| mate.entry.name.end -= suffix as u32);
        Some(reads)
    }

    #[cold]
    fn note_orphan(&mut self, read: &Restored) -> Result<(), InputError> {
        let mate = (self.chunk.name(read).to_vec(), 3 - read.mate);
        if self.first_orphans.contains(&mate) {
            let name = quote(&mate.0);
            let cause =
                format!("the mates of {name} lie apart, as if sorted by position; {COLLATE}");
            return Err(InputError::new(&self.path, cause));
        } else if self.first_orphans.len() < MAX_ORPHANS {
            self.first_orphans.insert((mate.0, read.mate));
        }
        self.orphans += 1;
        Ok(())
    }

    fn warn_at_end(&self) {
        let warn = |message: &str| self.context.warn(&self.path, message);
        if self.fragments == 0 {
            warn("holds no reads");
        } else if self.orphans > 0 {
            warn(&format!(
                "reads whose mate is not in the file are aligned singly: {}",
                self.orphans
            ));
        }
        if self.format == Format::Bam && self.end_block.is_missing() {
            warn("the block that ends BAM is missing, so the file may be truncated");
        }
    }
}

fn unreadable(path: &Path, format: Format, error: io::Error) -> InputError {
    match error.kind() {
        ErrorKind::UnexpectedEof => InputError::new(path, truncated(format.name())),
        ErrorKind::InvalidData => InputError::new(path, corrupt(format.name(), error)),
        _ => InputError::new(path, error),
    }
}
