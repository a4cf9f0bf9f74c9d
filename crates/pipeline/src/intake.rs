//! The reads on their way to the workers. The first pairs are held back, to learn the fragments from.

use std::collections::VecDeque;

use fmidx_index::Index;
use fmidx_io::{Batch, InputError, Reader, Trim};
use fmidx_mapper::{EARLY_LEARNING_PAIRS, FragmentModel, LEARNING_PAIRS, Mapper};
use fmidx_record::Read;

use crate::job::Job;
use crate::times::{Times, timed};

/// The reads in a batch. More mean fewer system calls; fewer keep input and output in the L2 cache.
pub(crate) const BATCH_READS: usize = 1024;
/// The most bases that are held to learn from. Only reads of thousands of bases come to it.
const MAX_LEARNING_BASES: usize = 16 << 20;

/// The reads, in numbered batches.
pub(crate) struct Intake {
    /// `None` after an error.
    reader: Option<Reader>,
    /// Batches that were read before the workers started.
    ahead: VecDeque<Batch>,
    taken: u64,
}

impl Intake {
    pub(crate) fn new(reader: Reader) -> Self {
        Self { reader: Some(reader), ahead: VecDeque::new(), taken: 0 }
    }

    fn read(&mut self, batch: &mut Batch, reads: usize) -> Result<bool, InputError> {
        let Some(reader) = &mut self.reader else { return Ok(false) };
        reader.fill(batch, reads).inspect_err(|_| self.reader = None)
    }

    /// Reads on until `pairs` are held, or something other than pairs comes.
    fn read_ahead(&mut self, pairs: usize) -> Result<(), InputError> {
        let bases =
            |batch: &Batch| -> usize { batch.reads(Trim::default()).map(|r| r.bases.len()).sum() };
        let mut held: usize = self.ahead.iter().map(Batch::len).sum();
        let mut held_bases: usize = self.ahead.iter().map(bases).sum();
        while held < 2 * pairs
            && held_bases < MAX_LEARNING_BASES
            && self.ahead.back().is_none_or(Batch::is_paired)
        {
            let mut batch = Batch::default();
            // Small enough to share out the head of the input, however slow each read is.
            if !self.read(&mut batch, BATCH_READS / 4)? {
                break;
            }
            held += batch.len();
            held_bases += bases(&batch);
            self.ahead.push_back(batch);
        }
        Ok(())
    }

    /// The first `pairs` of those that were read ahead.
    fn head(&self, pairs: usize, trim: Trim) -> Vec<Read<'_>> {
        let batches = self.ahead.iter().filter(|batch| batch.is_paired());
        batches.flat_map(|batch| batch.reads(trim)).take(2 * pairs).collect()
    }

    /// Reads the first batch, and as many more as it takes to learn. `None` if there are no pairs.
    pub(crate) fn fragment_model(
        &mut self,
        job: &Job,
        index: &Index,
        times: &mut Times,
    ) -> Result<Option<FragmentModel>, InputError> {
        timed(&mut times.read, || self.read_ahead(1))?;
        if !self.ahead.front().is_some_and(Batch::is_paired) {
            return Ok(None);
        } else if job.fragments.is_some() {
            return Ok(job.fragments.clone());
        }
        let mut mapper = Mapper::new(index, &job.mapping);
        timed(&mut times.read, || self.read_ahead(EARLY_LEARNING_PAIRS))?;
        let reads = self.head(EARLY_LEARNING_PAIRS, job.trim);
        if let Some(model) = timed(&mut times.learn, || mapper.learn_fragments_early(&reads)) {
            return Ok(Some(model));
        }
        timed(&mut times.read, || self.read_ahead(LEARNING_PAIRS))?;
        let reads = self.head(LEARNING_PAIRS, job.trim);
        Ok(Some(timed(&mut times.learn, || mapper.learn_fragments(&reads))))
    }

    /// Refills `batch`, and returns its number.
    pub(crate) fn take(
        &mut self,
        batch: &mut Batch,
        reads: usize,
    ) -> Result<Option<u64>, InputError> {
        if let Some(next) = self.ahead.pop_front() {
            *batch = next;
        } else if !self.read(batch, reads)? {
            return Ok(None);
        }
        self.taken += 1;
        Ok(Some(self.taken - 1))
    }
}
