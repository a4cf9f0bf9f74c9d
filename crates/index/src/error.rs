//! Why a genome could not be indexed, or an index opened.

use std::io;
use std::path::PathBuf;

use thiserror::Error;

use crate::reference::{MAX_BASES, MAX_CONTIG_BASES};

/// Why [`crate::Index::open`] failed.
#[derive(Debug, Error)]
#[error("{}: {problem}", path.display())]
#[non_exhaustive]
pub struct OpenError {
    /// The path that was to be opened.
    pub path: PathBuf,
    /// What is wrong with it.
    pub problem: OpenProblem,
}

/// What is wrong with a file that was given as an index.
#[derive(Debug, Error)]
#[non_exhaustive]
pub enum OpenProblem {
    /// The file cannot be read.
    #[error("cannot open the index: {0}")]
    Unreadable(io::Error),
    /// The file is something else.
    #[error("not an fmidx index; make one with `fmidx-build REFERENCE.fa`")]
    NotAnIndex,
    /// The file is a packed index.
    #[error("this is an archive; `fmidx-inspect unpack FILE -o INDEX` makes the index from it")]
    Archive,
    /// A directory, pipe or device, which cannot be mapped into memory.
    #[error("not a regular file, which an index must be; give the file that fmidx-build wrote")]
    NotAFile,
    /// The path is a file of the named aligner's index, or the prefix of such files.
    #[error(
        "this is an index of {0}, which fmidx cannot use; run `fmidx-build REFERENCE.fa` on the \
         FASTA file that it was made from, and give the REFERENCE.idx that this writes"
    )]
    Foreign(&'static str),
    /// The file ends early.
    #[error("the index is truncated: it ends after {0} bytes; copy or build it again")]
    Truncated(u64),
    /// The file has the named feature of a later release.
    #[error("the index was made by a newer fmidx ({0}); upgrade, or build it again with this one")]
    Newer(String),
    /// The file contradicts itself in the way described.
    #[error("the index is damaged: {0}; copy or build it again")]
    Damaged(String),
}

/// Why a [`crate::Genome`] refused a contig, or could not be indexed.
#[derive(Debug, Error)]
#[non_exhaustive]
pub enum BuildError {
    /// Two contigs have this name.
    #[error("two contigs are named \"{0}\"; rename or remove one")]
    DuplicateName(String),
    /// SAM cannot hold this name.
    #[error(
        "SAM cannot hold the contig name \"{0}\": a name has no white space or NUL, and is not \
         empty, * or =; rename it"
    )]
    ForbiddenName(String),
    /// A sequence holds something other than IUPAC letters.
    #[error("base {position} of contig \"{contig}\" is '{}', which is no DNA letter", letter.escape_ascii())]
    #[non_exhaustive]
    NotDna {
        /// The contig's name.
        contig: String,
        /// The place in the contig, counted from 1.
        position: u64,
        /// What stands there.
        letter: u8,
    },
    /// Letters came before any contig was started.
    #[error("a sequence has no name; put a line such as \">chr1\" before it")]
    Unnamed,
    /// The named contig is longer than SAM allows.
    #[error(
        "contig \"{0}\" has more than {MAX_CONTIG_BASES} bases, which is SAM's limit; split it"
    )]
    ContigTooLong(String),
    /// The named contig takes the genome past what an index can hold.
    #[error(
        "contig \"{0}\" takes the genome past the limit of {MAX_BASES} bases or 2^31 - 1 contigs; \
         index it in parts"
    )]
    GenomeTooLarge(String),
    /// A bisulfite index would hold more bases than an index can.
    #[error("a bisulfite index can hold {} bases; index the genome in parts", MAX_BASES / 2)]
    TooLargeForBisulfite,
    /// The options name a contig that the genome lacks.
    #[error("the reference has no contig named \"{0}\"")]
    UnknownContig(String),
    /// No contig has any bases.
    #[error("the reference has no bases; give a FASTA file with at least one sequence")]
    Empty,
    /// The sample rate does not suit the genome.
    #[error("the sample rate {given} is out of range: this genome allows {least} to {most}")]
    #[non_exhaustive]
    SampleRate {
        /// The rate that was asked for.
        given: u32,
        /// The lowest that is possible.
        least: u32,
        /// The highest.
        most: u32,
    },
    /// The build cannot be done in the memory that it may use.
    #[error(
        "indexing this genome needs at least {} MiB of memory, but may use only {} MiB",
        needed.div_ceil(1 << 20),
        allowed >> 20
    )]
    #[non_exhaustive]
    Memory {
        /// The least that would do, in bytes.
        needed: u64,
        /// The cap, or else what the machine has free.
        allowed: u64,
    },
    /// The system refused memory, or a write.
    #[error(transparent)]
    Io(#[from] io::Error),
}
