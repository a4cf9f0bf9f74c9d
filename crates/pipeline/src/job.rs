//! All that a run needs, as plain data that has been checked. Each command line makes one.

use std::path::PathBuf;

use fmidx_io::{Encoding, Format, ReadOptions, SamOptions, Source, Trim};
use fmidx_mapper::{Given, Options};

use crate::finishing::Finishing;

pub struct Job {
    /// The index, or the FASTA that stands for it.
    pub index: PathBuf,
    pub threads: usize,

    /// Pairs come before single reads.
    pub sources: Vec<Source>,
    pub reading: ReadOptions,
    pub trim: Trim,

    pub mapping: Options,
    /// What need not be learned of the sample.
    pub given: Given,

    pub sam: SamOptions,
    pub omit_unaligned: bool,
    /// The alignments first, then any files of reads.
    pub destinations: Vec<Destination>,
    pub finishing: Finishing,
    pub summary: Option<PathBuf>,
    /// Whether to time the formatting of each record, which slows it.
    pub time_records: bool,
}

impl Job {
    /// The files of reads.
    pub fn read_paths(&self) -> impl Iterator<Item = &PathBuf> {
        self.sources.iter().flat_map(Source::paths)
    }

    /// How the alignments are written.
    pub fn encoding(&self) -> Encoding {
        let Destination { content, compressed, .. } = self.destinations[0];
        let format = match content {
            Content::Alignments(format) => format,
            Content::Reads(..) => Format::Sam,
        };
        Encoding { format, compressed, level: self.finishing.level, sorted: self.finishing.sort }
    }

    /// How the workers spell the alignments.
    pub fn format(&self) -> Format {
        if self.finishing.holds_records() { Format::Bam } else { self.encoding().format }
    }
}

pub struct Destination {
    /// `-` is standard output.
    pub path: PathBuf,
    pub content: Content,
    /// As BGZF, which is also gzip.
    pub compressed: bool,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Content {
    Alignments(Format),
    /// The input's own records: of these fragments, this read (0, or 1 for second mates).
    Reads(Selection, usize),
}

#[derive(Clone, Copy, PartialEq)]
pub enum Selection {
    UnalignedSingles,
    AlignedSingles,
    ImproperPairs,
    ProperPairs,
    UnalignedPairs,
}

/// What became of a single read or a pair.
#[derive(Clone, Copy)]
pub enum Fate {
    Single { aligned: bool },
    Pair { aligned_mates: usize, proper: bool },
}

impl Selection {
    pub fn takes(self, fate: Fate) -> bool {
        match (self, fate) {
            (Self::UnalignedSingles, Fate::Single { aligned }) => !aligned,
            (Self::AlignedSingles, Fate::Single { aligned }) => aligned,
            (Self::ImproperPairs, Fate::Pair { proper, .. }) => !proper,
            (Self::ProperPairs, Fate::Pair { proper, .. }) => proper,
            (Self::UnalignedPairs, Fate::Pair { aligned_mates, .. }) => aligned_mates == 0,
            _ => false,
        }
    }

    pub fn is_of_pairs(self) -> bool {
        !matches!(self, Self::UnalignedSingles | Self::AlignedSingles)
    }
}
