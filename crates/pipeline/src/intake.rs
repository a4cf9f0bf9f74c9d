//! The reads on their way to the workers. The first are held back, to learn the sample from.

use std::collections::VecDeque;

use fmidx_index::Index;
use fmidx_io::{Batch, InputError, Reader};
use fmidx_mapper::{Composition, Learner, Misfit, Sample, WINDOW_READS};
use fmidx_record::Read;

use crate::job::Job;
use crate::times::{Times, timed};

/// The reads in a batch. More mean fewer system calls; fewer keep input and output in the L2 cache.
pub(crate) const BATCH_READS: usize = 2 * WINDOW_READS;
/// The most bases that are held to learn from. Only reads of thousands of bases come to it.
const MAX_LEARNING_BASES: usize = 16 << 20;
/// Of longer reads a batch holds one window, as the reader may cut a batch of two short.
const LONG_READ: usize = 300;

/// The reads, in numbered batches.
pub(crate) struct Intake {
    /// `None` after an error.
    reader: Option<Reader>,
    /// Batches that were read before the workers started.
    ahead: VecDeque<Batch>,
    taken: u64,
    /// The size of every batch, where it must not depend on the workers: windows count from its start.
    fixed_size: Option<usize>,
    /// What the first batch has against the index or the protocol.
    pub misfit: Option<Misfit>,
}

impl Intake {
    pub(crate) fn new(reader: Reader) -> Self {
        Self {
            reader: Some(reader),
            ahead: VecDeque::new(),
            taken: 0,
            fixed_size: None,
            misfit: None,
        }
    }

    fn read(&mut self, batch: &mut Batch, reads: usize) -> Result<bool, InputError> {
        let Some(reader) = &mut self.reader else { return Ok(false) };
        reader.fill(batch, reads).inspect_err(|_| self.reader = None)
    }

    /// Reads the first batch, and as many more as it takes to learn.
    pub(crate) fn learn(
        &mut self,
        job: &Job,
        index: &Index,
        times: &mut Times,
    ) -> Result<Sample, InputError> {
        let mut learner = Learner::new(index, &job.mapping, &job.given);
        let (mut count, mut bases) = (0, 0);
        while count == 0 || (learner.wants_more() && bases < MAX_LEARNING_BASES) {
            let mut batch = Batch::default();
            if !timed(&mut times.read, || self.read(&mut batch, WINDOW_READS))? {
                break;
            }
            let reads: Vec<Read> = batch.reads(job.trim).collect();
            timed(&mut times.learn, || learner.observe(&reads, batch.is_paired()));
            if count == 0 {
                let composition = Composition::of(&reads, batch.is_paired());
                self.misfit = composition.misfit(index, job.mapping.protocol);
            }
            count += reads.len();
            bases += reads.iter().map(|read| read.bases.len()).sum::<usize>();
            self.ahead.push_back(batch);
        }
        let is_bulky = job.mapping.reporting.limit.is_some() || bases > LONG_READ * count;
        let size = if is_bulky { WINDOW_READS } else { BATCH_READS };
        self.fixed_size = job.mapping.mode.is_gapped().then_some(size);
        Ok(learner.finish())
    }

    /// Refills `batch`, with so many `reads` if the size is free, and returns its number.
    pub(crate) fn take(
        &mut self,
        batch: &mut Batch,
        reads: usize,
    ) -> Result<Option<u64>, InputError> {
        if let Some(next) = self.ahead.pop_front() {
            *batch = next;
        } else if !self.read(batch, self.fixed_size.unwrap_or(reads))? {
            return Ok(None);
        }
        self.taken += 1;
        Ok(Some(self.taken - 1))
    }
}
