//! Patterns from the command line and from a file, a batch at a time.

use std::io::{BufRead, BufReader, Read};
use std::ops::Range;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};
use fmidx_io::{Input, InputContext, input_name};

use crate::common::{Usage, warn};

/// A batch ends at this many bytes: enough for all threads, few enough to bound memory.
const BATCH_BYTES: usize = 1 << 23;
/// Or at this many patterns.
const BATCH_PATTERNS: usize = 1 << 18;
/// The longest line, and the longest pattern.
const MAX_LEN: usize = 1 << 26;

#[derive(clap::Args)]
pub struct PatternArgs {
    /// Bases to look for, in either case
    #[arg(value_name = "PATTERN", required_unless_present = "file")]
    patterns: Vec<String>,

    /// A file with a pattern on each line, or FASTA; it may be compressed, or - for standard input
    #[arg(short, long, visible_alias = "patterns", value_name = "FILE")]
    pub file: Option<PathBuf>,
}

/// Patterns, and what the output calls each: its FASTA name, or else its own letters.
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
        let mut input = BufReader::new(Input::open(path, &InputContext::new(threads, warn))?);
        // The name and letters of the FASTA record being read.
        let mut record: Option<(Vec<u8>, Vec<u8>)> = None;
        let (mut text, mut number) = (Vec::new(), 0u64);
        let place = |number: u64| format!("{}: line {number}", input_name(path));
        loop {
            text.clear();
            let read = input.by_ref().take(MAX_LEN as u64 + 1).read_until(b'\n', &mut text);
            if read.with_context(|| place(number + 1))? == 0 {
                return record.map_or(Ok(()), |(name, letters)| self.push(&name, &letters));
            } else if text.len() + record.as_ref().map_or(0, |record| record.1.len()) > MAX_LEN {
                bail!("{}: a pattern may have at most {MAX_LEN} bases", place(number + 1));
            }
            for line in text.trim_ascii_end().split(|&byte| byte == b'\r').map(<[u8]>::trim_ascii) {
                number += 1;
                if let Some(header) = line.strip_prefix(b">") {
                    let name = header.trim_ascii().split(u8::is_ascii_whitespace).next();
                    let next = (name.unwrap_or_default().to_vec(), Vec::new());
                    if let Some((name, letters)) = record.replace(next) {
                        self.push(&name, &letters)?;
                    }
                } else if !line.is_empty() {
                    if let Err(cause) = check(line) {
                        bail!("{}: {cause}; give one pattern a line, or FASTA", place(number));
                    }
                    match &mut record {
                        Some((_, letters)) => letters.extend_from_slice(line),
                        None => self.push(b"", line)?,
                    }
                }
            }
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
