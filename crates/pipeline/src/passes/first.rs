//! The first pass over a lane: it finds junctions, and keeps each batch with its seeds.

use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

use fmidx_io::Batch;
use fmidx_mapper::{FoundJunctions, Junctions, SplicedMapper};
use fmidx_options::Learned;

use super::kept::{Kept, KeptLane, Packing, Store};
use crate::error::Error;
use crate::index_file::WatchedIndex;
use crate::intake::{BATCH_READS, Failure};
use crate::job::Job;
use crate::lock::lock;
use crate::observers::{Observers, Times, timed};
use crate::supply::Supply;
use crate::threads::{PROMOTING_WORKERS, on_threads};

pub(crate) struct FirstPass<'a> {
    pub job: &'a Job,
    pub index: &'a WatchedIndex,
    pub learned: &'a Learned,
    /// Those that are known before any read is seen.
    pub junctions: &'a Junctions,
    /// What all workers and lanes have found.
    pub found: &'a Mutex<Option<FoundJunctions>>,
    pub supply: Supply<'a>,
    /// The single reads and pairs so far, with those of earlier lanes.
    pub fragments_taken: &'a AtomicU64,
    pub progress: &'a (dyn Fn() + Sync),
}

impl FirstPass<'_> {
    pub(crate) fn run<'s>(
        &self,
        store: &'s Store,
        observed: &mut Observers,
    ) -> Result<KeptLane<'s>, Error> {
        let (failure, has_failed) = (Mutex::new(None::<Failure>), AtomicBool::new(false));
        // Of several faults in the input, the first is told, whichever worker meets its own first.
        let fail = |new: Failure| {
            has_failed.store(true, Relaxed);
            let mut first = lock(&failure);
            *first = first.take().into_iter().chain([new]).min_by_key(|failure| failure.batch);
        };
        let work = |number, (), wait_for_others: &mut dyn FnMut()| {
            let _guard = self.supply.stop_on_exit();
            let mut mapper = SplicedMapper::new(self.index, &self.job.options.mapping);
            mapper.time_stages(self.job.time_records);
            let (found, kept, times) = Default::default();
            let mut worker = Worker { pass: self, number, mapper, found, kept, times };
            wait_for_others();
            worker.take_batches(store, &has_failed).unwrap_or_else(&fail);
            self.pool(worker.found);
            (worker.kept, worker.times, worker.mapper.profile().clone())
        };
        let no_thread = |error| fail(Failure { batch: 0, error });
        let mut batches = Vec::new();
        for (kept, times, profile) in on_threads(vec![(); self.job.threads], work, no_thread) {
            batches.extend(kept);
            observed.times.add(&times);
            observed.profile += &profile;
        }
        self.supply.add_times(&mut observed.times);
        self.index.check()?;
        let failure = lock(&failure).take();
        failure.map_or_else(|| Ok(KeptLane::new(store, batches)), |failure| Err(failure.error))
    }

    /// Adds a worker's junctions to the others'. Many workers do so in pairs, outside the lock.
    fn pool(&self, mut own: FoundJunctions) {
        loop {
            let mut pooled = lock(self.found);
            let Some(other) = pooled.take() else { return *pooled = Some(own) };
            drop(pooled);
            own.add(other);
        }
    }
}

struct Worker<'a> {
    pass: &'a FirstPass<'a>,
    /// Counted from 0.
    number: usize,
    mapper: SplicedMapper<'a>,
    found: FoundJunctions,
    kept: Vec<Kept>,
    times: Times,
}

impl Worker<'_> {
    fn take_batches(&mut self, store: &Store, has_failed: &AtomicBool) -> Result<(), Failure> {
        let FirstPass { job, index, learned, junctions, supply, progress, .. } = self.pass;
        let (mut batch, mut packing) = (Batch::default(), Packing::default());
        while !has_failed.load(Relaxed)
            && let Some(position) =
                supply.take(&mut batch, &mut Vec::new(), BATCH_READS, &mut self.times)?
        {
            self.pass.fragments_taken.fetch_add(batch.fragments() as u64, Relaxed);
            let (trimming, paired) = (job.options.trimming_in_mode(), batch.is_paired());
            let reads = trimming.prepare(batch.reads(), paired, &learned.adapters).inserts;
            let seeds = self.mapper.first_pass(&reads, paired, junctions, &mut self.found);
            let kept =
                timed(&mut self.times.keep, || store.keep(position, &batch, &seeds, &mut packing));
            self.kept.push(kept.map_err(|error| Failure { batch: position.batch, error })?);
            if self.number < PROMOTING_WORKERS {
                index.promote_pages();
            }
            // The progress bar has a lock.
            if self.number == 0 {
                progress();
            }
        }
        Ok(())
    }
}
