//! Where quality control and coverage see a run.
//!
//! | stage | sees | for |
//! |---|---|---|
//! | a worker | a batch's reads, and then its records as BAM | the counts of `fmidx-qc` |
//! | `--gather` | the chunks' records: see `chunks.rs` | the same |
//! | the sort's merge | the records in order, with their duplicates flagged: see `merging.rs` | `fmidx-coverage` |

mod chunks;
mod merging;

use std::path::PathBuf;

use fmidx_coverage::{Regions, Targets, TrackOptions};
use fmidx_index::Index;
use fmidx_io::{Batch, ReadGroup};
use fmidx_qc::{Counter, ReadGroups};
use fmidx_trim::Tail;

pub use self::chunks::{ChunkReads, ReadsOfChunk};
pub(crate) use self::chunks::{Recounter, find_chunks_reads};
pub(crate) use self::merging::{Merging, Seen};
use crate::error::Error;
use crate::job::Job;

/// The default is nothing.
#[derive(Default)]
pub struct QcWanted {
    /// Whether reads and records are counted.
    pub figures: bool,
    /// A BED file.
    pub targets: Option<PathBuf>,
    /// Its file is among the job's reports.
    pub track: Option<(PathBuf, TrackOptions)>,
}

/// What all threads share, if the job wants any figures or a track.
pub struct Qc {
    pub groups: ReadGroups,
    pub targets: Option<Targets>,
    pub amplicons: Regions,
    temp_dir: PathBuf,
}

impl Qc {
    pub(crate) fn new(
        job: &Job,
        index: &Index,
        groups: &[ReadGroup],
        temp_dir: impl FnOnce() -> PathBuf,
        warn: fn(&str),
    ) -> Result<Option<Self>, Error> {
        let QcWanted { figures, targets, track } = &job.qc;
        if !figures && track.is_none() {
            return Ok(None);
        }
        let targets = targets.as_ref().map(|path| Targets::read(path, index, warn)).transpose()?;
        let primers = job.options.adjustments.primers.as_ref().filter(|_| *figures);
        let amplicons = primers.map(|path| Regions::of_amplicons(path, index)).transpose()?;
        let (groups, amplicons) = (ReadGroups::new(groups), amplicons.unwrap_or_default());
        Ok(Some(Self { groups, targets, amplicons, temp_dir: temp_dir() }))
    }

    /// Counts the reads of a `batch` from that `lane`, in which the `tails` were found.
    pub(crate) fn count_reads(
        &self,
        job: &Job,
        lane: usize,
        batch: &Batch,
        tails: &[Tail],
        counter: &mut Counter,
    ) {
        let sam = &job.options.sam;
        let given = sam.lanes.get(lane).or(sam.read_group.as_ref());
        let given = given.map(|group| self.groups.number(|| Some(group.id().as_bytes())));
        let own_id = |read| {
            let mut tags = sam.label(batch, read).comment.split(|&byte| byte == b'\t');
            tags.find_map(|tag| tag.strip_prefix(b"RG:Z:"))
        };
        let group_of = |read| given.unwrap_or_else(|| self.groups.number(|| own_id(read)));
        counter.count_reads(batch.reads(), tails, batch.is_paired(), group_of);
    }
}
