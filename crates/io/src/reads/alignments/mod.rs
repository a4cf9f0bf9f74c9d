//! Reads from SAM, BAM or CRAM that is unaligned, or grouped by name.
//!
//! Other threads turn the primary records back into reads ([`decoder`]). Two neighbours become a pair
//! if they have one name, and their flags say first and last. Here the reads are counted off into
//! batches. A batch holds only pairs or only single reads, so it ends where the file changes from
//! the one to the other.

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

use std::collections::{HashSet, VecDeque};
use std::io::{self, ErrorKind};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use fmidx_index::Index;

use self::chunk::Chunk;
use self::decoder::Decoder;
pub use self::header::SamHeader;
use super::batch::{Batch, MAX_BATCH_BYTES};
use super::names::RENAMED;
use crate::error::{InputError, quote};
use crate::format::{Detected, Format};
use crate::input::{EndBlock, InputContext, corrupt, truncated};

/// The mates that are remembered when they come alone. If the other comes later, the file is in
/// the wrong order, and that shows among the first.
const MAX_ORPHANS: usize = 1 << 16;
const COLLATE: &str = "group it by name: `samtools collate -Ou FILE | fmidx-align INDEX -`";

/// The reads of one batch, still in their chunks.
#[derive(Default)]
pub(super) struct ChunkReads {
    parts: Vec<(Arc<Chunk>, Range<usize>)>,
    paired: bool,
    pub fragments: usize,
}

impl ChunkReads {
    pub(super) fn load(self, batch: &mut Batch) {
        batch.entries.clear();
        batch.buffers.iter_mut().for_each(Vec::clear);
        batch.failed_qc.clear();
        (batch.paired, batch.tagged) = (self.paired, true);
        self.parts.into_iter().for_each(|(chunk, reads)| chunk.copy_to(reads, batch));
    }
}

pub(super) struct AlignmentFile {
    path: PathBuf,
    context: InputContext,
    format: Format,
    end_block: EndBlock,
    pub header: SamHeader,
    decoder: Decoder,
    chunk: Arc<Chunk>,
    /// The number in it of the next read.
    next: usize,
    /// Earlier chunks, to be refilled once all their reads are loaded.
    used: VecDeque<Arc<Chunk>>,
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
        Detected { format, bytes }: Detected,
        path: &Path,
        index: Option<Arc<Index>>,
        context: &InputContext,
    ) -> Result<Self, InputError> {
        let end_block = bytes.end_block.clone();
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
            chunk: Arc::default(),
            next: 0,
            used: VecDeque::new(),
            records: 0,
            fragments: 0,
            orphans: 0,
            first_orphans: HashSet::new(),
            renamed: false,
        })
    }

    /// Takes up to `reads` and up to `fragments`; returns too whether more may follow.
    pub(super) fn take(
        &mut self,
        reads: usize,
        fragments: usize,
    ) -> Result<(ChunkReads, bool), InputError> {
        let (mut taken, mut bytes) = (ChunkReads::default(), 0);
        while taken.fragments < fragments && bytes < MAX_BATCH_BYTES {
            self.stock()?;
            let Some(&first) = self.chunk.outlines.get(self.next) else {
                self.warn_at_end();
                return Ok((taken, false));
            };
            let paired = first.pair_suffix.is_some();
            let count = 1 + usize::from(paired);
            let is_full = (taken.fragments + 1) * count > reads;
            if taken.fragments > 0 && (is_full || taken.paired != paired) {
                break;
            } else if !paired && first.is_mate {
                self.note_orphan()?;
            }
            let fragment = self.next..self.next + count;
            bytes +=
                self.chunk.outlines[fragment.clone()].iter().map(|o| o.len as usize).sum::<usize>();
            match taken.parts.last_mut() {
                Some((chunk, part)) if Arc::ptr_eq(chunk, &self.chunk) => part.end = fragment.end,
                _ => taken.parts.push((Arc::clone(&self.chunk), fragment)),
            }
            (taken.paired, taken.fragments) = (paired, taken.fragments + 1);
            self.next += count;
            self.fragments += 1;
        }
        Ok((taken, true))
    }

    /// Takes chunks until two reads are at hand, or the file ends.
    fn stock(&mut self) -> Result<(), InputError> {
        while self.chunk.reads.len() - self.next < 2 {
            if self.used.front().is_some_and(|chunk| Arc::strong_count(chunk) == 1) {
                self.decoder.spare =
                    self.used.pop_front().and_then(Arc::into_inner).unwrap_or_default();
            }
            let next = self.decoder.next().map_err(|e| unreadable(&self.path, self.format, e))?;
            let Some((mut chunk, result)) = next else { break };
            self.records += chunk.records;
            let place = self.records + 1;
            result
                .map_err(|cause| InputError::new(&self.path, format!("record {place}: {cause}")))?;
            if chunk.renamed && !std::mem::replace(&mut self.renamed, true) {
                self.context.warn(&self.path, RENAMED);
            }
            if self.next < self.chunk.reads.len() {
                chunk.carry_over(&self.chunk);
            }
            // A chunk that no batch holds is the first to be refilled, so that few are ever kept.
            let used = std::mem::replace(&mut self.chunk, Arc::new(chunk));
            match Arc::strong_count(&used) {
                1 => self.used.push_front(used),
                _ => self.used.push_back(used),
            }
            self.next = 0;
        }
        Ok(())
    }

    #[cold]
    fn note_orphan(&mut self) -> Result<(), InputError> {
        let read = &self.chunk.reads[self.next];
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
