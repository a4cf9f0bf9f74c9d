//! Reads in FASTQ or FASTA, from lists of files, cut into batches.
//!
//! This is the serial stage of the aligner. It copies nothing but what the system call does: a
//! batch is the file's own text, and the places of the records in it. Two mates' files are taken
//! in step, record by record.

mod batch;
mod clean;
mod file;
mod names;
#[cfg(test)]
mod tests;
mod tolerant;

use std::collections::VecDeque;
use std::path::PathBuf;

use fmidx_index::internal::Simd;

pub use self::batch::{Batch, Trim};
use self::batch::{Entry, TIDY};
use self::file::ReadFile;
use self::names::{Kinship, SUFFIX_LEN, kinship};
use crate::error::{InputError, input_name, quote};
use crate::format::{Format, detect};
use crate::input::{Input, InputContext};
use crate::table::Table;

/// A batch ends early once one file has given it this much text, so long reads cost no more memory.
const MAX_BATCH_BYTES: usize = 1 << 20;
/// The fragments that are parsed at a time when they are only to be skipped.
const SKIPPED_AT_ONCE: u64 = 1024;

/// The files that hold one set of reads.
#[derive(Clone, Debug, PartialEq)]
pub enum Source {
    Single(PathBuf),
    Paired(PathBuf, PathBuf),
    Interleaved(PathBuf),
}

impl Source {
    pub fn paths(&self) -> Vec<&PathBuf> {
        match self {
            Self::Single(path) | Self::Interleaved(path) => vec![path],
            Self::Paired(first, second) => vec![first, second],
        }
    }

    pub fn is_paired(&self) -> bool {
        !matches!(self, Self::Single(_))
    }
}

/// A *fragment* is a single read or a pair.
#[derive(Clone, Copy, Debug, Default)]
pub struct ReadOptions {
    pub phred64: bool,
    /// The fragments to pass over, counted across all sources.
    pub skip: u64,
    /// The most fragments to take after those.
    pub limit: Option<u64>,
}

/// Takes the reads of one source after another.
pub struct Reader {
    sources: VecDeque<Source>,
    open: Option<OpenSource>,
    /// `skip` and `limit` count down.
    options: ReadOptions,
    context: InputContext,
}

impl Reader {
    pub fn new(sources: &[Source], options: ReadOptions, context: &InputContext) -> Self {
        let sources = sources.iter().cloned().collect();
        Self { sources, open: None, options, context: context.clone() }
    }

    /// Refills `batch` with up to `reads` reads of one source, and at least one fragment. Returns
    /// false when there are no more.
    pub fn fill(&mut self, batch: &mut Batch, reads: usize) -> Result<bool, InputError> {
        while self.options.limit != Some(0) {
            let source = match &mut self.open {
                Some(source) => source,
                None => match self.sources.pop_front() {
                    Some(next) => {
                        self.open.insert(OpenSource::new(&next, self.options, &self.context)?)
                    }
                    None => break,
                },
            };
            let mates = 1 + usize::from(source.paired);
            let wanted = match self.options {
                ReadOptions { skip: skip @ 1.., .. } => skip.min(SKIPPED_AT_ONCE),
                options => options.limit.unwrap_or(u64::MAX).min((reads / mates).max(1) as u64),
            };
            if !source.fill(batch, wanted as usize)? {
                self.open = None;
            }
            let found = (batch.len() / mates) as u64;
            if self.options.skip > 0 {
                self.options.skip -= found;
            } else if found > 0 {
                self.options.limit = self.options.limit.map(|limit| limit - found);
                return Ok(true);
            }
        }
        batch.entries.clear();
        Ok(false)
    }
}

struct OpenSource {
    /// One file, or two.
    files: Vec<ReadFile>,
    paired: bool,
    context: InputContext,
    warned_of_swap: bool,
}

impl OpenSource {
    fn new(
        source: &Source,
        options: ReadOptions,
        context: &InputContext,
    ) -> Result<Self, InputError> {
        let mut files = Vec::new();
        let inputs = source.paths().into_iter().map(|path| Ok((path, Input::open(path, context)?)));
        for (path, input) in inputs.collect::<Result<Vec<_>, InputError>>()? {
            let (format, mut text) = detect(input, path)?;
            match format {
                Format::Fastx => {}
                Format::Table => text = Table::open(text, path, context)?.into_fasta(),
                _ => {
                    return Err(InputError::new(
                        path,
                        format!("this is {}", format!("{format:?}").to_uppercase()),
                    ));
                }
            }
            let mut file = ReadFile::new(path, text, files.len(), options, context);
            file.is_table = format == Format::Table;
            files.push(file);
        }
        let (paired, context) = (source.is_paired(), context.clone());
        Ok(Self { files, paired, context, warned_of_swap: false })
    }

    /// Refills `batch` with up to `fragments`; returns whether more may follow.
    fn fill(&mut self, batch: &mut Batch, fragments: usize) -> Result<bool, InputError> {
        batch.entries.clear();
        batch.buffers[TIDY].clear();
        batch.paired = self.paired;
        self.files.iter_mut().for_each(|file| file.begin_batch(batch));
        let more = Simd::detect().run(
            #[inline(always)]
            || self.take_fragments(batch, fragments),
        )?;
        self.files.iter_mut().for_each(|file| file.end_batch(batch));
        if !more && self.files[0].records == 0 {
            self.context.warn(&self.files[0].path, "holds no reads");
        }
        Ok(more)
    }

    #[inline(always)]
    fn take_fragments(&mut self, batch: &mut Batch, fragments: usize) -> Result<bool, InputError> {
        let last = self.files.len() - 1;
        let records_each = if self.paired && last == 0 { 2 } else { 1 };
        for left in (1..=fragments).rev() {
            let first = self.files[0].next(batch, left * records_each)?;
            let second = match self.paired {
                true => self.files[last].next(batch, left * records_each)?,
                false => None,
            };
            match (first, second) {
                (None, None) => return Ok(false),
                (Some(read), None) if !self.paired => batch.entries.push(read),
                (Some(first), Some(second)) => self.push_pair(batch, [first, second])?,
                (first, _) => return Err(self.uneven(usize::from(first.is_some()))),
            }
            if self.files[0].batch_bytes().max(self.files[last].batch_bytes()) >= MAX_BATCH_BYTES {
                break;
            }
        }
        Ok(true)
    }

    #[inline(always)]
    fn push_pair(&mut self, batch: &mut Batch, mut mates: [Entry; 2]) -> Result<(), InputError> {
        let names = [batch.text(mates[0].name), batch.text(mates[1].name)];
        match kinship(names[0], names[1]) {
            Kinship::Same => {}
            Kinship::Numbered { swapped } => {
                if swapped && !std::mem::replace(&mut self.warned_of_swap, true) {
                    let doubt = "first mates are named /2, second ones /1; are the files swapped?";
                    self.context.warn(&self.files[0].path, doubt);
                }
                mates.iter_mut().for_each(|mate| mate.name.end -= SUFFIX_LEN as u32);
            }
            Kinship::Strangers => return Err(self.out_of_step(names)),
        }
        batch.entries.extend(mates);
        Ok(())
    }

    #[cold]
    fn out_of_step(&self, names: [&[u8]; 2]) -> InputError {
        let [first, second] = names.map(quote);
        let (record, partner) = match &self.files[..] {
            [file, other] => (file.records, format!("in {}", input_name(&other.path))),
            files => (files[0].records - 1, "after it".to_owned()),
        };
        let cause = format!(
            "record {record}: the mates are out of step: {first} is paired with {second} \
             {partner}; {REPAIR}"
        );
        InputError::new(&self.files[0].path, cause)
    }

    /// The error for a mate that is missing from file number `short`.
    #[cold]
    fn uneven(&self, short: usize) -> InputError {
        let [_, _] = &self.files[..] else {
            let ReadFile { path, records, .. } = &self.files[0];
            let cause =
                format!("record {records}: the file ends before this read's mate; {REPAIR}");
            return InputError::new(path, cause);
        };
        let ReadFile { path, records, .. } = &self.files[short];
        let other = input_name(&self.files[1 - short].path);
        let cause = format!(
            "ends after record {records}, but {other} has more; either it is truncated, or the \
             files are not a pair"
        );
        InputError::new(path, cause)
    }
}

const REPAIR: &str = "pair the reads again (`seqkit pair`), or align them singly with -U";
