//! Patterns from the command line and from a file, a batch at a time.

use std::ops::Range;
use std::path::{Path, PathBuf};

use anyhow::Result;
use fmidx_io::{Contigs, InputContext, read_patterns};

use crate::common::{Usage, warn};

/// A batch ends at this many bytes: enough for all threads, few enough to bound memory.
const BATCH_BYTES: usize = 1 << 23;
/// Or at this many patterns.
const BATCH_PATTERNS: usize = 1 << 18;
/// The longest pattern.
const MAX_LEN: usize = 1 << 26;

#[derive(clap::Args)]
pub struct PatternArgs {
    /// Bases to look for, in either case
    #[arg(value_name = "PATTERN", required_unless_present = "file")]
    patterns: Vec<String>,

    /// A list of patterns, a CSV or TSV table, or FASTA; it may be compressed, or - for standard input
    #[arg(short, long, visible_alias = "patterns", value_name = "FILE")]
    pub file: Option<PathBuf>,
}

/// Patterns, and what the output calls each: its name in the file, or else its own letters.
#[derive(Default)]
pub struct Batch {
    bytes: Vec<u8>,
    labels: Vec<Range<usize>>,
    letters: Vec<Range<usize>>,
}

impl Batch {
    pub fn patterns(&self) -> Vec<&[u8]> {
        self.letters.iter().map(|span| &self.bytes[span.clone()]).collect()
    }

    pub fn label(&self, number: usize) -> &[u8] {
        &self.bytes[self.labels[number].clone()]
    }

    fn store(&mut self, bytes: &[u8]) -> Range<usize> {
        self.bytes.extend_from_slice(bytes);
        self.bytes.len() - bytes.len()..self.bytes.len()
    }
}

fn only_bases(letters: &[u8]) -> bool {
    let is_base = |letter: &u8| matches!(letter | 0x20, b'a' | b'c' | b'g' | b't' | b'u');
    letters.iter().fold(true, |all, letter| all & is_base(letter))
}

/// Refuses what is not a sequence of IUPAC letters, and says whether all are plain bases.
pub fn check(letters: &[u8]) -> Result<bool, String> {
    if letters.is_empty() {
        return Err("the pattern is empty".into());
    } else if only_bases(letters) {
        return Ok(true);
    }
    match letters.iter().find(|l| !b"ACGTUNRYKMSWBDHV".contains(&l.to_ascii_uppercase())) {
        Some(letter) => Err(format!("'{}' is not a base", letter.escape_ascii())),
        None => Ok(false),
    }
}

/// Gathers patterns, and hands each full batch to `answer`.
struct Batcher<F> {
    batch: Batch,
    ambiguous: u64,
    answer: F,
}

impl<F: FnMut(&Batch) -> Result<()>> Batcher<F> {
    fn push(&mut self, name: &[u8], letters: &[u8]) -> Result<()> {
        self.ambiguous += u64::from(!only_bases(letters));
        let letters = self.batch.store(letters);
        let label = if name.is_empty() { letters.clone() } else { self.batch.store(name) };
        self.batch.letters.push(letters);
        self.batch.labels.push(label);
        if self.batch.bytes.len() >= BATCH_BYTES || self.batch.labels.len() >= BATCH_PATTERNS {
            (self.answer)(&std::mem::take(&mut self.batch))?;
        }
        Ok(())
    }

    fn read(&mut self, path: &Path, threads: usize) -> Result<()> {
        let mut file = PatternFile { batcher: self, pattern: None, failure: None };
        let read = read_patterns(path, &mut file, &InputContext::new(threads, warn));
        if let Some(failure) = file.failure {
            return Err(failure);
        }
        read?;
        file.push()
    }
}

/// Puts the patterns of a file together.
struct PatternFile<'a, F> {
    batcher: &'a mut Batcher<F>,
    /// The name and letters of the one being read.
    pattern: Option<(Vec<u8>, Vec<u8>)>,
    /// Why an answer could not be given, which is no fault of the file.
    failure: Option<anyhow::Error>,
}

impl<F: FnMut(&Batch) -> Result<()>> PatternFile<'_, F> {
    fn push(&mut self) -> Result<()> {
        let Some((name, letters)) = &self.pattern else { return Ok(()) };
        self.batcher.push(name, letters)
    }
}

impl<F: FnMut(&Batch) -> Result<()>> Contigs for PatternFile<'_, F> {
    fn start(&mut self, name: &[u8], _description: &[u8]) -> Result<(), String> {
        self.failure = self.push().err();
        let (kept, letters) = self.pattern.get_or_insert_default();
        name.clone_into(kept);
        letters.clear();
        if self.failure.is_some() { Err(String::new()) } else { Ok(()) }
    }

    fn extend(&mut self, more: &[u8]) -> Result<(), String> {
        let (_, letters) = self.pattern.get_or_insert_default();
        letters.extend_from_slice(more);
        match letters.len() {
            ..=MAX_LEN => Ok(()),
            _ => Err(format!("a pattern may have at most {MAX_LEN} bases")),
        }
    }
}

impl PatternArgs {
    /// Gives `answer` all patterns in order, those of the command line first.
    pub fn for_each_batch(
        &self,
        threads: usize,
        answer: impl FnMut(&Batch) -> Result<()>,
    ) -> Result<()> {
        let mut batcher = Batcher { batch: Batch::default(), ambiguous: 0, answer };
        for pattern in &self.patterns {
            check(pattern.as_bytes()).map_err(|cause| {
                let is_file = pattern == "-" || Path::new(pattern).exists();
                let hint = if is_file { "; to read patterns from a file, use --file" } else { "" };
                Usage(format!("pattern {pattern:?}: {cause}{hint}"))
            })?;
            batcher.push(b"", pattern.as_bytes())?;
        }
        if let Some(path) = &self.file {
            batcher.read(path, threads)?;
        }
        (batcher.answer)(&batcher.batch)?;
        if batcher.ambiguous > 0 {
            warn(&format!(
                "{} of the patterns hold N or another IUPAC letter, and so match nothing; \
                 fmidx-align -v allows mismatches",
                batcher.ambiguous
            ));
        }
        Ok(())
    }
}
