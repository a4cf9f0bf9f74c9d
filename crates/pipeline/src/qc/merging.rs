//! What the threads of the sort's merge note, and the depths that come of it.

use std::fs::File;

use fmidx_coverage::{Collected, Collector, Coverage, Depths, Track};
use fmidx_index::Index;

use super::Qc;
use crate::error::Error;
use crate::job::Job;

pub(crate) struct Merging<'a> {
    job: &'a Job,
    qc: Option<&'a Qc>,
    coverage: Option<Coverage<'a>>,
}

/// Of some records.
#[derive(Default)]
pub(crate) struct Seen {
    collected: Collected,
    duplicates_by_group: Vec<u64>,
}

impl Seen {
    pub(crate) fn add(&mut self, other: Self) {
        self.collected.add(other.collected);
        let sums = &mut self.duplicates_by_group;
        sums.resize(other.duplicates_by_group.len(), 0);
        sums.iter_mut().zip(other.duplicates_by_group).for_each(|(sum, more)| *sum += more);
    }
}

impl<'a> Merging<'a> {
    /// Without `qc` it does nothing.
    pub(crate) fn new(job: &'a Job, index: &'a Index, qc: Option<&'a Qc>) -> Result<Self, Error> {
        let new =
            |qc: &'a Qc| Coverage::new(index, qc.targets.as_ref(), &qc.amplicons, &qc.temp_dir);
        Ok(Self { job, qc, coverage: qc.filter(|_| job.finishing.sort).map(new).transpose()? })
    }

    /// Each thread needs one.
    pub(crate) fn collector(&self) -> Option<Collector<'_>> {
        self.coverage.as_ref().map(Coverage::collector)
    }

    pub(crate) fn see(
        &self,
        collector: &mut Option<Collector<'_>>,
        records: &[u8],
    ) -> Result<Seen, Error> {
        let (mut seen, Some(Qc { groups, .. })) = (Seen::default(), self.qc) else {
            return Ok(Seen::default());
        };
        if let Some(collector) = collector {
            seen.collected = collector.collect(records, |record| groups.of_record(record))?;
        }
        let marking = self.job.finishing.marking.as_ref();
        if marking.is_some_and(|marking| marking.removal == fmidx_sort::Removal::None) {
            seen.duplicates_by_group = groups.count_duplicates(records);
        }
        Ok(seen)
    }

    /// Writes the job's track to `file`. Returns the depths if the records were sorted, and each read
    /// group's duplicates if they were counted.
    pub(crate) fn finish(
        self,
        seen: Seen,
        file: Option<&File>,
    ) -> Result<(Option<Depths>, Vec<u64>), fmidx_coverage::Error> {
        let Job { qc, finishing, threads, .. } = self.job;
        let track = qc.track.as_ref().zip(file);
        let track =
            track.map(|(&(_, options), file)| Track { options, level: finishing.level, file });
        let depths = self.coverage.map(|coverage| coverage.scan(seen.collected, track, *threads));
        Ok((depths.transpose()?, seen.duplicates_by_group))
    }
}
