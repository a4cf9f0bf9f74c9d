//! Reads from FASTQ, FASTA or tables: one file, or two mates' files in step, record by record.
//!
//! Nothing is copied but what the system call does: a batch is the file's own text, and the places
//! of the records in it.

use std::sync::Arc;

use fmidx_index::internal::Simd;

use super::batch::{Batch, MAX_BATCH_BYTES, TIDY};
use super::claim::FastqReads;
use super::file::ReadFile;
use super::mates::{MateCheck, REPAIR};
use super::names::neighbours_suffix;
use super::source::{ReadOptions, Source};
use crate::error::{InputError, input_name};
use crate::format::{Detected, Format};
use crate::input::{Input, InputContext};
use crate::table::Table;

pub(super) struct TextFiles {
    /// One file, or two.
    files: Vec<ReadFile>,
    paired: bool,
    /// Whether single reads may stand among the pairs.
    mixed: bool,
    mates: Arc<MateCheck>,
    context: InputContext,
}

impl TextFiles {
    pub(super) fn open(
        source: &Source,
        inputs: Vec<Detected>,
        options: ReadOptions,
        context: &InputContext,
    ) -> Result<Self, InputError> {
        let mut files = Vec::new();
        for (path, Detected { format, bytes }) in source.paths().into_iter().zip(inputs) {
            let text = match format {
                Format::Fastx => *bytes,
                Format::Table => {
                    Input::of_text(Table::open(bytes, path, context)?.into_fasta(), path, context)
                }
                _ => {
                    let remedy = "which holds both mates; give it alone, or with -U";
                    return Err(InputError::new(
                        path,
                        format!("this is {}, {remedy}", format.name()),
                    ));
                }
            };
            let mut file = ReadFile::new(path, text, files.len(), options, context);
            file.is_table = format == Format::Table;
            files.push(file);
        }
        Ok(Self {
            files,
            paired: source.is_paired(),
            mixed: options.mixed && matches!(source, Source::Interleaved(_)),
            mates: Arc::new(MateCheck {
                paths: source.paths().into_iter().cloned().collect(),
                any_names: options.any_names,
                context: context.clone(),
                warned_of_swap: false.into(),
            }),
            context: context.clone(),
        })
    }

    /// The records that a fragment has in each file.
    fn records_each(&self) -> usize {
        if self.paired && self.files.len() == 1 { 2 } else { 1 }
    }

    fn fragments_in_batch(&self, reads: usize, fragments: usize) -> usize {
        fragments.min((reads / (1 + usize::from(self.paired))).max(1))
    }

    /// Takes the reads that [`TextFiles::fill`] would, if other threads have parsed them all.
    pub(super) fn claim(&mut self, reads: usize, fragments: usize) -> Option<FastqReads> {
        let each = self.records_each();
        let mut count = each * self.fragments_in_batch(reads, fragments);
        for file in &mut self.files {
            count = file.count_parsed(count, each)?;
        }
        Some(FastqReads {
            records_before: self.files[0].records,
            files: self.files.iter_mut().map(|file| file.take_parsed(count)).collect(),
            fragments: count / each,
            mates: self.paired.then(|| Arc::clone(&self.mates)),
        })
    }

    /// Refills `batch` with up to `reads` and up to `fragments`; returns whether more may follow.
    pub(super) fn fill(
        &mut self,
        batch: &mut Batch,
        reads: usize,
        fragments: usize,
    ) -> Result<bool, InputError> {
        let fragments = self.fragments_in_batch(reads, fragments);
        batch.entries.clear();
        batch.buffers[TIDY].clear();
        (batch.paired, batch.tagged) = (self.paired, false);
        self.files.iter_mut().for_each(|file| file.begin_batch(batch));
        let more = Simd::detect().run(
            #[inline(always)]
            || match self.mixed {
                true => self.take_mixed(batch, fragments),
                false => self.take_fragments(batch, fragments),
            },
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
        let records_each = self.records_each();
        for left in (1..=fragments).rev() {
            let first = self.files[0].next(batch, left * records_each)?;
            let second = match self.paired {
                true => self.files[last].next(batch, left * records_each)?,
                false => None,
            };
            match (first, second) {
                (None, None) => return Ok(false),
                (Some(read), None) if !self.paired => batch.entries.push(read),
                (Some(first), Some(second)) => {
                    let record = self.files[0].records + 1 - records_each as u64;
                    self.mates.push_pair(batch, [first, second], record)?;
                }
                (first, _) => return Err(self.uneven(usize::from(first.is_some()))),
            }
            if self.files[0].batch_bytes().max(self.files[last].batch_bytes()) >= MAX_BATCH_BYTES {
                break;
            }
        }
        Ok(true)
    }

    /// A batch ends where pairs give way to single reads, or those to pairs.
    #[inline(always)]
    fn take_mixed(&mut self, batch: &mut Batch, fragments: usize) -> Result<bool, InputError> {
        let file = &mut self.files[0];
        for left in (1..=fragments).rev() {
            // Short batches are common, and what is read beyond each is copied to the next.
            let wanted = 2 * left.min(batch.len() + 1);
            let Some(mut first) = file.next(batch, wanted)? else { return Ok(false) };
            let before_first = file.mark(&first);
            let second = file.next(batch, wanted)?;
            let suffix =
                second.and_then(|s| neighbours_suffix(batch.text(first.name), batch.text(s.name)));
            if !batch.is_empty() && batch.paired != suffix.is_some() {
                file.go_back(before_first);
                break;
            }
            first.name.end -= suffix.unwrap_or(0) as u32;
            batch.entries.push(first);
            match (second, suffix) {
                (Some(mut second), Some(suffix)) => {
                    second.name.end -= suffix as u32;
                    batch.entries.push(second);
                }
                (Some(second), None) => file.go_back(file.mark(&second)),
                (None, _) => {}
            }
            batch.paired = suffix.is_some();
            if file.batch_bytes() >= MAX_BATCH_BYTES {
                break;
            }
        }
        Ok(true)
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
