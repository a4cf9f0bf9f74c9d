//! What is done to the records once all are aligned: sorting, and marking duplicates.

use std::path::{Path, PathBuf};
use std::time::Duration;

use fmidx_coverage::Depths;
use fmidx_index::Index;
use fmidx_index::internal::{Internals, available_memory};
use fmidx_io::{Level, ReadGroup};
use fmidx_sort::{Contig, Marking, Metrics, Options, Order, SerialTimes, Sorter, Umi};

use crate::allocator::{KEPT_PER_THREAD, MANY_THREADS, kept_by_malloc, maps_ahead};
use crate::error::Error;
use crate::job::Job;

/// What a thread holds besides the records being sorted: its mapper, its batch, its share of the
/// inflated input, and its parts of the output.
const HELD_PER_THREAD: u64 = 12 << 20;
/// Reads and records get at least one part in this many of the memory, whatever the threads hold.
const LEAST_ROOM_DIVISOR: u64 = 8;
/// For a system that does not say how much there is.
const USUAL_MEMORY: u64 = 2 << 30;
/// The reads of RNA that stay in memory between the passes, unless the user sets a bound. The
/// system's cache holds the rest if it has room, and gives that room back when it is needed.
const USUAL_KEPT_READS: u64 = 1 << 30;
/// Packed reads take about a quarter of what they and their records do together.
const KEPT_READS_DIVISOR: u64 = 4;

#[derive(Clone, Debug, Default)]
pub struct Finishing {
    /// Whether the records go into coordinate order, and the file gets an index.
    pub sort: bool,
    /// Its read groups are filled in from the header.
    pub marking: Option<Marking>,
    /// All that the run may hold beside the index. The default is half of what is left for it.
    pub memory: Option<u64>,
    /// The default is the output's folder, or the system's if the output is a stream.
    pub temp_dir: Option<PathBuf>,
    /// Of every compressed output.
    pub level: Level,
}

impl Finishing {
    /// Whether no record can be written until all are aligned.
    pub fn holds_records(&self) -> bool {
        self.sort || self.marking.is_some()
    }

    /// The most threads whose own buffers fit in the memory that was asked for.
    pub fn most_threads(&self) -> usize {
        /// So many fit in what a run may hold beyond that memory.
        const ALWAYS: u64 = 4;
        self.memory.map_or(usize::MAX, |memory| {
            let few = (memory / HELD_PER_THREAD).clamp(ALWAYS, MANY_THREADS as u64 - 1);
            let many = (memory - memory / LEAST_ROOM_DIVISOR) / (HELD_PER_THREAD + KEPT_PER_THREAD);
            few.max(many) as usize
        })
    }

    /// `folder` is the output's, if that is a file.
    pub(crate) fn room(&self, job: &Job, index: &Index, folder: Option<&Path>) -> Room {
        let memory = self.memory.unwrap_or_else(|| default_memory(index.as_bytes().len() as u64));
        let held_by_threads = job.threads as u64 * HELD_PER_THREAD + kept_by_malloc(job.threads);
        let free = memory.saturating_sub(held_by_threads).max(memory / LEAST_ROOM_DIVISOR);
        let kept_reads = match (job.options.is_rna(), self.holds_records()) {
            (false, _) => 0,
            (true, false) => free,
            (true, true) => free / KEPT_READS_DIVISOR,
        };
        let kept_reads = kept_reads.min(self.memory.unwrap_or(USUAL_KEPT_READS));
        let temp_dir = self.temp_dir.as_deref().or(folder);
        let temp_dir = temp_dir.map_or_else(std::env::temp_dir, Path::to_owned);
        Room { kept_reads, sorting: free - kept_reads, temp_dir }
    }

    /// `umi` is where UMIs are, unless the marking says.
    pub(crate) fn sorter(
        &self,
        index: &Index,
        read_groups: &[ReadGroup],
        umi: Option<Umi>,
        room: impl FnOnce() -> Room,
        threads: usize,
    ) -> Result<Option<Sorter>, Error> {
        if !self.holds_records() {
            return Ok(None);
        }
        let group = |group: &ReadGroup| fmidx_sort::ReadGroup {
            id: group.id().to_owned(),
            library: group.library().map(str::to_owned),
        };
        let read_groups = read_groups.iter().map(group).collect();
        let Room { sorting: memory, temp_dir, .. } = room();
        let bisulfite = index.is_bisulfite();
        let contigs = index.contigs().map(|contig| Contig {
            name: contig.name_bytes.to_vec(),
            length: contig.length,
            is_circular: contig.is_circular,
        });
        let options = Options {
            order: if self.sort { Order::Coordinate } else { Order::Input },
            contigs: contigs.collect(),
            marking: self.marking.clone().map(|marking| Marking {
                read_groups,
                bisulfite,
                umi: marking.umi.or(umi),
                ..marking
            }),
            memory,
            temp_dir,
            threads,
        };
        let mut sorter = Sorter::new(options)?;
        if maps_ahead(threads) {
            sorter.map_memory();
        }
        Ok(Some(sorter))
    }
}

/// Where a run may hold reads and records.
pub(crate) struct Room {
    /// Bytes of memory for the reads of RNA between the passes.
    pub kept_reads: u64,
    pub sorting: u64,
    /// For what is beyond those.
    pub temp_dir: PathBuf,
}

/// The other half is for the system's cache of the files, which a control group counts too.
fn default_memory(index: u64) -> u64 {
    const LEAST: u64 = 32 << 20;
    let beside_index = available_memory().map(|memory| memory.saturating_sub(index));
    let limits = [
        beside_index,
        left_under_ulimit("Max address space", "VmSize:"),
        left_under_ulimit("Max data size", "VmData:"),
    ];
    limits.into_iter().flatten().min().map_or(USUAL_MEMORY, |left| (left / 2).max(LEAST))
}

/// What `ulimit -v` or `ulimit -d`, as some schedulers set them, still allows. The arguments are
/// Linux's names for the limit and for what counts against it.
fn left_under_ulimit(limit: &str, used: &str) -> Option<u64> {
    let number = |file: &str, key: &str| -> Option<u64> {
        let text = std::fs::read_to_string(file).ok()?;
        text.lines()
            .find_map(|line| line.strip_prefix(key))?
            .split_whitespace()
            .next()?
            .parse()
            .ok()
    };
    let limit = number("/proc/self/limits", limit)?;
    Some(limit.saturating_sub(number("/proc/self/status", used)? << 10))
}

/// What the finishing came to.
pub struct Finished {
    pub metrics: Option<Metrics>,
    /// These two are for the report of quality: see [`fmidx_qc::Run`].
    pub duplicates_by_group: Vec<u64>,
    pub depths: Option<Depths>,
    /// The sorted runs that went to the temporary folder, and their size.
    pub runs: usize,
    pub spilled_bytes: u64,
    /// Wall times: of deciding the duplicates, of the merge, and of summing the depths after it.
    pub marking: Duration,
    pub merging: Duration,
    pub coverage: Duration,
    pub serial: SerialTimes,
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn many_threads_leave_room_for_what_malloc_keeps_and_for_the_sort() {
        let most = |megabytes: u64| {
            Finishing { memory: Some(megabytes << 20), ..Finishing::default() }.most_threads()
        };
        assert_eq!([1, 100, 300, 330, 1024, 2048].map(most), [4, 8, 15, 16, 49, 99]);
    }
}
