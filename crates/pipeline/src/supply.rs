//! How the workers get their batches.
//!
//! A few workers take turns at the [`Intake`], and each parses its batch into its own cache. Many
//! would queue for that, so then one more thread cuts the batches ahead of them. Of the usual FASTQ,
//! and of SAM, BAM and CRAM, it only counts off reads that other threads have parsed, and the worker
//! copies them. In the second pass over RNA, each worker unpacks a batch that the first has kept.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::mpsc::{Sender, channel};
use std::thread;

use fmidx_io::{Batch, Claim, InputContext, SerialStage};

use crate::error::Error;
use crate::intake::{BATCH_READS, Failure, Intake, Position};
use crate::lock::TimedMutex;
use crate::observers::{Times, timed};
use crate::passes::KeptLane;
use crate::queue::{Giver, Queue};

/// The batches that are cut ahead for each worker. More ride out a longer stall of the input.
const BATCHES_PER_THREAD: usize = 2;

pub(crate) enum Supply<'a> {
    InTurn(Box<TimedMutex<Intake>>),
    Ahead(Arc<CutAhead>),
    Kept(KeptLane<'a>),
}

pub(crate) struct CutAhead {
    queue: Queue<Result<(Position, Reads), Failure>>,
    /// The size of batch that a worker last asked for.
    wanted_reads: AtomicUsize,
    /// Takes used batches back, to be refilled.
    spares: Sender<Batch>,
}

enum Reads {
    Claimed(Claim),
    Parsed(Box<Batch>),
}

impl Supply<'_> {
    pub(crate) fn new(
        mut intake: Intake,
        threads: usize,
        context: &InputContext,
    ) -> Result<Self, Error> {
        if !context.has_many_threads() {
            return Ok(Self::InTurn(Box::new(TimedMutex::new(intake))));
        }
        // A size that is asked for takes effect only after the batches in the queue.
        let (queue, giver) =
            Queue::new(threads * if intake.adapts_size() { 1 } else { BATCHES_PER_THREAD });
        let (spares, used) = channel();
        let ahead = Arc::new(CutAhead { queue, wanted_reads: BATCH_READS.into(), spares });
        let (mut closer, context) = (Closer(Arc::clone(&ahead), giver), context.clone());
        let cut_all = move || {
            let (Closer(ahead, giver), mut batch) = (&mut closer, Batch::default());
            let cut = || loop {
                let taken = intake.take(&mut batch, ahead.wanted_reads.load(Relaxed));
                let Some(taken) = taken.transpose() else { break };
                let item = taken.map(|(position, claim)| match claim {
                    Some(claim) => (position, Reads::Claimed(claim)),
                    None => {
                        let spare = used.try_recv().unwrap_or_default();
                        (position, Reads::Parsed(Box::new(std::mem::replace(&mut batch, spare))))
                    }
                });
                if !ahead.queue.give(giver, item) {
                    break;
                }
            };
            context.serially(SerialStage::CutBatches, cut);
        };
        // It is never joined, as it may be stuck on a pipe when the run fails.
        thread::Builder::new().name("batches".into()).spawn(cut_all).map_err(Error::Thread)?;
        Ok(Self::Ahead(ahead))
    }

    /// Refills `batch`, with so many `reads` if the size is free, and says where it stands. Only
    /// a batch that was kept has `seeds`.
    pub(crate) fn take(
        &self,
        batch: &mut Batch,
        seeds: &mut Vec<u32>,
        reads: usize,
        times: &mut Times,
    ) -> Result<Option<Position>, Failure> {
        let taken = match self {
            Self::Kept(lane) => return timed(&mut times.keep, || lane.take(batch, seeds)),
            Self::InTurn(intake) => intake.with(|intake| intake.take(batch, reads))?,
            Self::Ahead(ahead) => {
                ahead.wanted_reads.store(reads, Relaxed);
                ahead.queue.take().transpose()?.map(|(position, reads)| match reads {
                    Reads::Claimed(claim) => (position, Some(claim)),
                    Reads::Parsed(parsed) => {
                        drop(ahead.spares.send(std::mem::replace(batch, *parsed)));
                        (position, None)
                    }
                })
            }
        };
        let Some((position, claim)) = taken else { return Ok(None) };
        if let Some(claim) = claim {
            let loaded = timed(&mut times.load, || claim.load(batch));
            loaded.map_err(|error| Failure { batch: position.batch, error: error.into() })?;
        }
        Ok(Some(position))
    }

    /// For a worker to hold. When it ends, even by a panic, no more batches are cut, and the workers
    /// that wait for one are freed.
    pub(crate) fn stop_on_exit(&self) -> impl Drop {
        struct Guard<'a>(&'a Supply<'a>);
        impl Drop for Guard<'_> {
            fn drop(&mut self) {
                if let Supply::Ahead(ahead) = self.0 {
                    ahead.queue.close();
                }
            }
        }
        Guard(self)
    }

    pub(crate) fn add_times(&self, times: &mut Times) {
        if let Self::InTurn(intake) = self {
            times.cut_batches += intake.time_held();
        }
    }
}

/// Tells the workers that no more batches will come. A panic must not pass for the input's end.
struct Closer(Arc<CutAhead>, Giver);

impl Drop for Closer {
    fn drop(&mut self) {
        if thread::panicking() {
            self.0.queue.give(&mut self.1, Err(Failure { batch: 0, error: Error::Panic }));
        }
        self.0.queue.close();
    }
}
