//! The files of each tool's index, and which of them is ours.
//!
//! Pipelines test for those names, and copy or link just them. So one of them *is* the fmidx index,
//! and the others are placeholders. The placeholders are made for the real tool to fail on at once, before it
//! comes to the index.

use std::ffi::OsString;
use std::fs::File;
use std::io::{BufRead, BufReader, Read};
use std::path::{Path, PathBuf};

#[derive(Clone, Copy, PartialEq)]
pub enum Family {
    Bwa,
    BwaMem2,
    Bowtie2,
    Bowtie,
}

/// Shorter than the first number that BWA reads from a file.
const MARK: &[u8] = b"fmidx\n";
/// The number of contigs in a Bowtie placeholder's header. Their lengths are missing, so Bowtie fails.
const CLAIMED_CONTIGS: u64 = 1000;

pub fn with_ending(prefix: &Path, ending: &str) -> PathBuf {
    let mut path = OsString::from(prefix);
    path.push(ending);
    path.into()
}

impl Family {
    pub fn builder(self) -> &'static str {
        ["bwa index", "bwa-mem2 index", "bowtie2-build", "bowtie-build"][self as usize]
    }

    /// The files at `prefix`: the fmidx index, then the one that names the contigs in a real index,
    /// then the rest. `large` is BWA's `-6`, or Bowtie's `--large-index`.
    pub fn files(self, prefix: &Path, large: bool) -> Vec<PathBuf> {
        const NUMBERS: &[&str] = &[".4", ".1", ".2", ".3", ".rev.1", ".rev.2"];
        let (before, endings, after): (_, &[&str], _) = match self {
            Self::Bwa => {
                (if large { ".64" } else { "" }, &[".pac", ".ann", ".amb", ".bwt", ".sa"], "")
            }
            Self::BwaMem2 => ("", &[".pac", ".ann", ".amb", ".0123", ".bwt.2bit.64"], ""),
            Self::Bowtie2 => ("", NUMBERS, if large { ".bt2l" } else { ".bt2" }),
            Self::Bowtie => ("", NUMBERS, if large { ".ebwtl" } else { ".ebwt" }),
        };
        endings
            .iter()
            .map(|ending| with_ending(prefix, &[before, ending, after].concat()))
            .collect()
    }

    fn is_bwa(self) -> bool {
        matches!(self, Self::Bwa | Self::BwaMem2)
    }

    /// The content of file `number` of [`Family::files`].
    pub fn placeholder(self, number: usize, large: bool) -> Vec<u8> {
        // Bowtie does not notice the end of a file within a header, so it is given a whole one.
        let (word, size) =
            (i32::to_le_bytes, |n: u64| n.to_le_bytes()[..4 << u8::from(large)].to_vec());
        match number {
            _ if self.is_bwa() => MARK.to_vec(),
            3 => [&word(1)[..], &size(0), MARK].concat(),
            _ => {
                let rates = [6, 1, 5, 10, -1].map(word).concat();
                [&word(1)[..], &size(CLAIMED_CONTIGS), &rates, &size(CLAIMED_CONTIGS), MARK]
                    .concat()
            }
        }
    }

    /// The contigs' lengths, from the second file of an index that the real tool built.
    pub fn real_lengths(self, path: &Path, large: bool) -> Option<Vec<u64>> {
        let mut file = BufReader::new(File::open(path).ok()?);
        if self.is_bwa() {
            // After a line of totals, each contig has a line for its name and one for its offset and length.
            let lines = file.split(b'\n').skip(2).step_by(2);
            let length =
                |line: Vec<u8>| str::from_utf8(&line).ok()?.split(' ').nth(1)?.parse().ok();
            return lines.map(|line| length(line.ok()?)).collect();
        }
        let size = 4 << u8::from(large);
        file.seek_relative(24 + size as i64).ok()?;
        let mut number = || {
            let mut bytes = [0; 8];
            file.read_exact(&mut bytes[..size]).ok().map(|()| u64::from_le_bytes(bytes))
        };
        (0..number()?).map(|_| number()).collect()
    }
}
