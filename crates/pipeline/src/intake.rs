//! The reads on their way to the workers. The first are held back, to learn from: the adapters,
//! the insert size, the divergence from the reference, and whether the qualities mean anything.

use std::collections::VecDeque;

use fmidx_index::Index;
use fmidx_io::{Batch, Claim, InputError, Reader, Taken};
use fmidx_mapper::{BLOCK_READS, Composition, Learner, WrongConversion};
use fmidx_options::{Adapters, Learned, Options};
use fmidx_trim::{HEAD_READS, learn_adapters};

use crate::error::Error;
use crate::observers::{Times, timed};

/// The reads in a batch. More mean fewer system calls; fewer keep input and output in the L2 cache.
pub(crate) const BATCH_READS: usize = 2 * BLOCK_READS;
/// The most bases that are held to learn from. Only reads of thousands of bases come to it.
const MAX_LEARNING_BASES: usize = 16 << 20;
/// A batch of longer reads than this is one block: two might pass the reader's limit on a batch's bytes.
const LONG_READ: usize = 300;

/// Where a batch stands in the input, counted from 0.
#[derive(Clone, Copy)]
pub(crate) struct Position {
    pub batch: u64,
    /// The number of its first single read or pair, across all lanes.
    pub first_fragment: u64,
}

/// The reads cannot be read beyond the start of batch number `batch`.
pub(crate) struct Failure {
    pub batch: u64,
    pub error: Error,
}

/// The reads, in numbered batches.
pub(crate) struct Intake {
    /// `None` after an error.
    reader: Option<Reader>,
    /// Batches that were read before the workers started.
    ahead: VecDeque<Batch>,
    batches_taken: u64,
    fragments_taken: u64,
    /// The size of every batch, where it must not depend on the workers: blocks count from its start.
    fixed_size: Option<usize>,
    /// Whether the bases of the first batch speak against the index or the bisulfite protocol.
    pub wrong_conversion: Option<WrongConversion>,
}

impl Intake {
    /// `fragments_taken` are those of earlier lanes.
    pub(crate) fn new(reader: Reader, fragments_taken: u64) -> Self {
        Self {
            reader: Some(reader),
            ahead: VecDeque::new(),
            batches_taken: 0,
            fragments_taken,
            fixed_size: None,
            wrong_conversion: None,
        }
    }

    /// Whether the batch with this `number` is held, once it has been read if need be.
    fn hold(&mut self, number: usize, times: &mut Times) -> Result<bool, InputError> {
        let mut batch = Batch::default();
        if number == self.ahead.len()
            && let Some(reader) = &mut self.reader
            && timed(&mut times.first_reads, || reader.fill(&mut batch, BLOCK_READS))?
        {
            self.ahead.push_back(batch);
        }
        Ok(number < self.ahead.len())
    }

    pub(crate) fn learn_adapters(
        &mut self,
        options: &Options,
        index: &Index,
        times: &mut Times,
    ) -> Result<Adapters, InputError> {
        let (mut batches, mut count, mut bases) = (0, 0, 0);
        while count < HEAD_READS && bases < MAX_LEARNING_BASES && self.hold(batches, times)? {
            count += self.ahead[batches].len();
            bases += self.ahead[batches].reads().map(|read| read.bases.len()).sum::<usize>();
            batches += 1;
        }
        // Single reads that follow pairs are taken for first mates.
        let paired = self.ahead.front().is_some_and(Batch::is_paired);
        let head = self.ahead.iter().take_while(|batch| batch.is_paired() == paired);
        let reads = Vec::from_iter(head.flat_map(Batch::reads));
        Ok(timed(&mut times.learn, || {
            learn_adapters(index, &options.trimming_in_mode(), &reads, paired)
        }))
    }

    /// Reads the first batch, and as many more as it takes to learn. Of RNA only the adapters are
    /// learned.
    pub(crate) fn learn(
        &mut self,
        options: &Options,
        index: &Index,
        times: &mut Times,
    ) -> Result<Learned, InputError> {
        let adapters = options
            .known_adapters()
            .map_or_else(|| self.learn_adapters(options, index, times), Ok)?;
        if options.is_rna() {
            self.hold(0, times)?;
            self.fixed_size = Some(BATCH_READS);
            return Ok(Learned { adapters, ..Learned::default() });
        }
        let mut learner = Learner::new(index, &options.mapping, &options.given);
        let (mut batches, mut count, mut bases) = (0, 0, 0);
        while (count == 0 || (learner.wants_more() && bases < MAX_LEARNING_BASES))
            && self.hold(batches, times)?
        {
            let (batch, trimming) = (&self.ahead[batches], options.trimming_in_mode());
            let reads = trimming.prepare(batch.reads(), batch.is_paired(), &adapters).inserts;
            timed(&mut times.learn, || learner.observe(&reads, batch.is_paired()));
            if count == 0 {
                let composition = Composition::of(&reads, batch.is_paired());
                self.wrong_conversion =
                    composition.wrong_conversion(index, options.mapping.protocol);
            }
            count += reads.len();
            bases += batch.reads().map(|read| read.bases.len()).sum::<usize>();
            batches += 1;
        }
        let has_much_output =
            options.mapping.reporting.limit.is_some() || bases > LONG_READ * count;
        let size = if has_much_output { BLOCK_READS } else { BATCH_READS };
        self.fixed_size = options.mapping.mode.is_gapped().then_some(size);
        Ok(Learned { sample: learner.finish(), adapters })
    }

    /// Whether the size of a batch depends on how much output the last ones gave.
    pub(crate) fn adapts_size(&self) -> bool {
        self.fixed_size.is_none()
    }

    /// Takes the next batch, of this many `reads` unless its size is fixed. Either `batch` is refilled,
    /// or a [`Claim`] is returned, from which the caller copies the reads after it has left the lock.
    pub(crate) fn take(
        &mut self,
        batch: &mut Batch,
        reads: usize,
    ) -> Result<Option<(Position, Option<Claim>)>, Failure> {
        let (reads, mut claim) = (self.fixed_size.unwrap_or(reads), None);
        if let Some(next) = self.ahead.pop_front() {
            *batch = next;
        } else {
            let Some(reader) = &mut self.reader else { return Ok(None) };
            let taken = reader.take(batch, reads).inspect_err(|_| self.reader = None);
            match taken
                .map_err(|error| Failure { batch: self.batches_taken, error: error.into() })?
            {
                Some(Taken::Claim(claimed)) => claim = Some(claimed),
                Some(Taken::InBatch) => {}
                None => return Ok(None),
            }
        }
        let position = Position { batch: self.batches_taken, first_fragment: self.fragments_taken };
        self.batches_taken += 1;
        self.fragments_taken += claim.as_ref().map_or(batch.fragments(), Claim::fragments) as u64;
        Ok(Some((position, claim)))
    }
}
