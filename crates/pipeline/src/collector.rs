//! Where one worker's records go: into its parcel as SAM or BAM, the files of reads, and the counts.

use fmidx_index::Index;
use fmidx_io::{Batch, Buffer, Formatter};
use fmidx_record::{Read, Record, Role};

use crate::counts::Counts;
use crate::job::{Content, Fate, Job};

/// Turns one worker's records into a *parcel*: some bytes for each of the job's destinations.
pub trait Collect: Send {
    /// Takes the records of `batch` in the mapper's order. `reads` are its reads, as aligned.
    fn record(
        &mut self,
        record: &Record<'_>,
        batch: &Batch,
        reads: &[Read<'_>],
        parcel: &mut [Buffer],
    );

    /// The batches from now on are of this lane: see [`fmidx_io::SamOptions::lanes`].
    fn begin_lane(&mut self, _lane: usize) {}

    /// May cut the reads further than the job does, before they are aligned.
    fn trim(&self, _reads: &mut [Read<'_>]) {}

    /// Follows the last record of `batch`, for a collector that holds records back.
    fn end_batch(&mut self, _batch: &Batch, _reads: &[Read<'_>], _parcel: &mut [Buffer]) {}
}

/// Writes what a job asks for.
pub struct Collector<'a> {
    job: &'a Job,
    formatter: Formatter<'a>,
    counts: Counts,
}

impl<'a> Collector<'a> {
    pub fn new(job: &'a Job, index: &'a Index) -> Self {
        let formatter = Formatter::new(index, &job.sam, job.format());
        Self { job, formatter, counts: Counts::default() }
    }

    pub fn into_counts(self) -> Counts {
        Counts { methylation: self.formatter.methylation(), ..self.counts }
    }

    /// Writes a read's own record to each file of reads that selects it.
    fn copy_read(&self, batch: &Batch, read: usize, fate: Fate, parcel: &mut [Buffer]) {
        let mate = if batch.is_paired() { read % 2 } else { 0 };
        for (destination, text) in self.job.destinations.iter().zip(parcel) {
            if matches!(destination.content, Content::Reads(s, m) if m == mate && s.takes(fate)) {
                let record = batch.record(read);
                text.push(record);
                if !matches!(record.last(), Some(b'\n' | b'\r')) {
                    text.push(b"\n");
                }
            }
        }
    }
}

impl Collect for Collector<'_> {
    fn begin_lane(&mut self, lane: usize) {
        self.formatter.begin_lane(lane);
    }

    fn record(
        &mut self,
        record: &Record<'_>,
        batch: &Batch,
        reads: &[Read<'_>],
        parcel: &mut [Buffer],
    ) {
        let mut tlen = 0;
        if record.alignment.is_some() || !self.job.omit_unaligned {
            tlen = self.formatter.write(record, batch, reads, &mut parcel[0]);
        }
        if record.role != Role::Primary {
            return;
        }
        let aligned = record.alignment.is_some();
        let fate = match &record.mate {
            None => Fate::Single { aligned },
            Some(mate) => Fate::Pair {
                aligned_mates: usize::from(aligned) + usize::from(mate.alignment.is_some()),
                proper: mate.proper,
            },
        };
        self.counts.add_read(record, fate, tlen);
        if parcel.len() > 1 {
            self.copy_read(batch, record.read, fate, parcel);
        }
    }
}
