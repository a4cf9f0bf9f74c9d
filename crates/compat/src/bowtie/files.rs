//! `--al`, `--un` and `--max`. Bowtie makes such a file only once it has a read for it.

use std::fs;
use std::path::PathBuf;

use crate::args::Args;
use crate::bowties::with_mate_number;
use crate::run::Run;

/// What became of a read or a pair.
#[derive(Clone, Copy, PartialEq)]
pub enum Outcome {
    Aligned,
    Unaligned,
    TooMany,
}

pub struct ReadFile {
    pub path: PathBuf,
    /// The reads that go into it.
    pub outcomes: [Outcome; 2],
    /// `None` for a file of single reads.
    pub mate: Option<usize>,
    /// Whether it did not exist before this run.
    is_new: bool,
}

impl ReadFile {
    pub fn all(args: &Args, run: &Run) -> Vec<Self> {
        let is_in_input = |mate: &Option<usize>| {
            run.reading.mixed
                || run.sources.iter().any(|source| source.is_paired() == mate.is_some())
        };
        let also_in_un = if args.has("--max") { Outcome::Unaligned } else { Outcome::TooMany };
        let flags = [
            ("--al", [Outcome::Aligned; 2]),
            ("--un", [Outcome::Unaligned, also_in_un]),
            ("--max", [Outcome::TooMany; 2]),
        ];
        let mut files = Vec::new();
        for (flag, outcomes) in flags {
            let Some(given) = args.path(flag) else { continue };
            for mate in [None, Some(0), Some(1)].into_iter().filter(is_in_input) {
                let path = mate.map_or(given.clone(), |mate| with_mate_number(&given, b'_', mate));
                files.push(Self { is_new: path.symlink_metadata().is_err(), path, outcomes, mate });
            }
        }
        files
    }

    /// Removes the file if this run made it, and put nothing into it.
    pub fn remove_if_unused(&self) {
        if self.is_new && fs::metadata(&self.path).is_ok_and(|file| file.len() == 0) {
            // An empty file that stays does no harm.
            drop(fs::remove_file(&self.path));
        }
    }
}
