//! Writing the k-mer table: among sorted suffixes, those of one k-mer are a run.

use std::io;

use super::output::{Output, Reserved, SharedOutput, lock};
use crate::file::format::{Header, tag};
use crate::fm::kmers::{MANY_ROWS, ROW_BITS};
use crate::sort::Sorted;

/// How many entries are written at a time.
const BATCH: usize = 1 << 12;

pub(super) struct KmerWriter {
    section: Reserved,
    k: usize,
    /// The last position that has a whole k-mer.
    last_position: u64,
    /// The k-mer whose entry comes next, and its rows so far.
    kmer: u64,
    start: u64,
    end: u64,
    entries: Vec<u64>,
}

impl KmerWriter {
    pub fn new(header: &Header, output: &mut Output) -> io::Result<Self> {
        let k = header.kmer_length as usize;
        let section = output.reserve::<u64>(tag::KMERS, 1 << (2 * k))?;
        let last_position = 2 * header.searched_bases() - k as u64;
        Ok(Self { section, k, last_position, kmer: 0, start: 0, end: 0, entries: Vec::new() })
    }

    pub fn push(&mut self, suffixes: Sorted, output: &SharedOutput) -> io::Result<()> {
        for (suffix, kmer) in suffixes.iter().zip(suffixes.kmers(self.k)) {
            if kmer != self.kmer {
                self.advance_to(kmer, output)?;
            }
            self.end += 1;
            // A suffix shorter than k was padded with A, and heads a run that it is no part of.
            if suffix.position > self.last_position {
                self.start = self.end;
            }
        }
        Ok(())
    }

    #[inline(always)]
    fn advance_to(&mut self, kmer: u64, output: &SharedOutput) -> io::Result<()> {
        while self.kmer < kmer {
            self.entries.push((self.end - self.start).min(MANY_ROWS) << ROW_BITS | self.start);
            self.start = self.end;
            self.kmer += 1;
            if self.entries.len() == BATCH {
                lock(output).append(self.section, &self.entries)?;
                self.entries.clear();
            }
        }
        Ok(())
    }

    pub fn finish(mut self, output: &SharedOutput) -> io::Result<()> {
        self.advance_to(1 << (2 * self.k), output)?;
        lock(output).append(self.section, &self.entries)
    }
}
