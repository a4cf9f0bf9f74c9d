//! Reads from lists of files, cut into batches. Only one thread at a time can do that.
//!
//! FASTQ, FASTA and tables are [`text_files`]; SAM, BAM and CRAM are [`alignments`]. Other threads decode
//! the latter, and in a run of many threads FASTQ comes [`parsed`] too. To cut a batch of such reads
//! is only to make a [`Claim`].

mod alignments;
mod batch;
mod claim;
mod clean;
mod file;
mod mates;
mod names;
mod packed;
mod parsed;
mod source;
#[cfg(test)]
mod tests;
mod text_files;
mod tolerant;
mod two_bits;

use std::collections::VecDeque;
use std::path::Path;
use std::sync::Arc;

use fmidx_index::Index;

use self::alignments::AlignmentFile;
pub use self::alignments::SamHeader;
pub use self::batch::Batch;
pub use self::claim::Claim;
use self::claim::Claimed;
pub(crate) use self::clean::{RecordBounds, find_records};
pub use self::names::{pair_name, read_name};
pub use self::packed::BatchPacker;
pub use self::source::{ReadOptions, Source};
use self::text_files::TextFiles;
use crate::error::InputError;
use crate::format::{Format, detect};
use crate::input::{Input, InputContext, input_size};

/// The reads that are parsed at a time when they are only to be skipped.
const SKIPPED_AT_ONCE: usize = 1024;

/// Takes the reads of one source after another.
pub struct Reader {
    /// Those not yet used up.
    sources: VecDeque<(Source, State)>,
    /// The number of the first of them.
    number: usize,
    /// `skip` and `limit` count down.
    options: ReadOptions,
    index: Option<Arc<Index>>,
    context: InputContext,
}

/// The reads of one batch, as [`Reader::take`] leaves them.
pub enum Taken {
    /// They are in the batch that it was given.
    InBatch,
    Claim(Claim),
}

enum State {
    Closed,
    /// Open, but not yet looked at.
    Inputs(Vec<Input>),
    Text(TextFiles),
    Alignments(Box<AlignmentFile>),
}

impl Reader {
    pub fn new(sources: &[Source], options: ReadOptions, context: &InputContext) -> Self {
        let sources = sources.iter().map(|source| (source.clone(), State::Closed)).collect();
        Self { sources, number: 0, options, index: None, context: context.clone() }
    }

    /// Lets aligned CRAM take its contigs from `index`. Call it before all else.
    pub fn set_reference(&mut self, index: Arc<Index>) {
        self.index = Some(index);
    }

    /// For each source, its header if it is SAM, BAM or CRAM. Call it before the first `fill`.
    pub fn headers(&mut self) -> Result<Vec<Option<SamHeader>>, InputError> {
        let is_one_file = |source: &Source| source.paths().len() == 1;
        let looked_at =
            self.sources.iter().rposition(|(s, _)| is_one_file(s)).map_or(0, |last| last + 1);
        // A pipe cannot be opened twice. And its writer may fill the earlier pipes first.
        for (number, (source, state)) in self.sources.iter_mut().enumerate().take(looked_at) {
            let is_file = |path: &Path| path != "-" && matches!(input_size(path), Ok(Some(_)));
            if number == 0 || !source.paths().iter().all(|path| is_file(path)) {
                state.open(source, &self.context)?;
            }
        }
        let mut headers = Vec::new();
        for (source, state) in &mut self.sources {
            // A file is closed again, so that a thousand of them take no memory.
            let (mut briefly_open, silent) = (State::Closed, InputContext::new(1, |_| ()));
            let (state, index, context) = match state {
                State::Closed => (&mut briefly_open, None, &silent),
                state => (state, self.index.as_ref(), &self.context),
            };
            if is_one_file(source) {
                state.start(source, self.options, index, context)?;
            }
            headers.push(match state {
                State::Alignments(file) => Some(file.header.clone()),
                _ => None,
            });
        }
        Ok(headers)
    }

    /// Refills `batch` with up to `reads` reads of one source, and at least one fragment. Returns
    /// false when there are no more.
    pub fn fill(&mut self, batch: &mut Batch, reads: usize) -> Result<bool, InputError> {
        match self.take(batch, reads)? {
            Some(Taken::Claim(claim)) => claim.load(batch).map(|()| true),
            taken => Ok(taken.is_some()),
        }
    }

    /// Takes the reads that [`Reader::fill`] would, but leaves copying them to the caller if it can.
    pub fn take(&mut self, batch: &mut Batch, reads: usize) -> Result<Option<Taken>, InputError> {
        while self.options.limit != Some(0)
            && let Some((source, state)) = self.sources.front_mut()
        {
            let (reads, fragments) = match self.options {
                ReadOptions { skip: skip @ 1.., .. } => (SKIPPED_AT_ONCE, skip),
                options => (reads, options.limit.unwrap_or(u64::MAX)),
            };
            let fragments = fragments.min(reads.max(1) as u64) as usize;
            let (claimed, more) = match state {
                State::Text(files) => match files.claim(reads, fragments) {
                    Some(reads) => (Some(Claimed::Fastq(reads)), true),
                    None => (None, files.fill(batch, reads, fragments)?),
                },
                State::Alignments(file) => {
                    let (reads, more) = file.take(reads, fragments)?;
                    (Some(Claimed::Alignments(reads)), more)
                }
                _ => {
                    state.start(source, self.options, self.index.as_ref(), &self.context)?;
                    continue;
                }
            };
            let claim = claimed.map(|reads| Claim { reads, source: self.number });
            batch.source = self.number;
            if !more {
                self.sources.pop_front();
                self.number += 1;
            }
            let found = claim.as_ref().map_or(batch.fragments(), Claim::fragments) as u64;
            if self.options.skip > 0 {
                // Reads that are skipped are checked like any others.
                claim.map_or(Ok(()), |claim| claim.load(batch))?;
                self.options.skip -= found;
            } else if found > 0 {
                self.options.limit = self.options.limit.map(|limit| limit - found);
                return Ok(Some(claim.map_or(Taken::InBatch, Taken::Claim)));
            }
        }
        batch.entries.clear();
        Ok(None)
    }
}

impl State {
    /// Never waits for a pipe's writer.
    fn open(&mut self, source: &Source, context: &InputContext) -> Result<(), InputError> {
        if let Self::Closed = self {
            let inputs = source.paths().into_iter().map(|path| Input::open(path, context));
            *self = Self::Inputs(inputs.collect::<Result<_, _>>()?);
        }
        Ok(())
    }

    /// Reads as far as it takes to know the format, and the header if there is one.
    fn start(
        &mut self,
        source: &Source,
        options: ReadOptions,
        index: Option<&Arc<Index>>,
        context: &InputContext,
    ) -> Result<(), InputError> {
        self.open(source, context)?;
        let (Self::Inputs(inputs), paths) = (&mut *self, source.paths()) else { return Ok(()) };
        if context.has_many_threads() {
            let is_mixed = options.mixed && matches!(source, Source::Interleaved(_));
            let parse = !options.phred64 && !is_mixed;
            inputs.iter_mut().for_each(|input| input.feed_many_threads(paths.len(), parse));
        }
        let detected = inputs.drain(..).zip(&paths).map(|(input, path)| detect(input, path));
        let mut inputs = detected.collect::<Result<Vec<_>, _>>()?;
        let is_text = |format| matches!(format, Format::Fastx | Format::Table);
        *self = match inputs.pop_if(|input| paths.len() == 1 && !is_text(input.format)) {
            Some(input) => {
                let file = AlignmentFile::open(input, paths[0], index.cloned(), context)?;
                Self::Alignments(Box::new(file))
            }
            None => Self::Text(TextFiles::open(source, inputs, options, context)?),
        };
        Ok(())
    }
}
