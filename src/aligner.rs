//! The aligner: the command's mapper and record writer, on reads that are in memory.

use std::sync::{Mutex, PoisonError};

use fmidx_index::Index;
use fmidx_index::internal::Simd;
use fmidx_io::{Header, write_bam};
use fmidx_mapper::{Learner, Mapper, Sample, WINDOW_READS};
use fmidx_record::fields::{Describer, Label};
use fmidx_record::{Buffer, Record, Sink};
use rayon::prelude::*;

use crate::aligned::Aligned;
use crate::error::Error;
use crate::options::Options;
use crate::read::Read;

/// The reads that one thread takes at a time. It holds whole windows.
const SHARE: usize = 2 * WINDOW_READS;

/// Aligns reads to an index. It may be shared between threads.
///
/// Each call gives what `fmidx-align` gives for a file of just those reads. A batch is much quicker
/// than its reads one by one, and tells the aligner more: it learns the sample from it.
pub struct Aligner<'a> {
    index: &'a Index,
    options: &'a Options,
    /// Those that no call is using. They are kept for their buffers.
    idle: Mutex<Vec<Worker<'a>>>,
}

struct Worker<'a> {
    learner: Learner<'a>,
    mapper: Mapper<'a>,
    describer: Describer<'a>,
    bam: Buffer,
}

impl<'a> Aligner<'a> {
    /// Fails if an option is out of range, or does not suit the mode.
    pub fn new(index: &'a Index, options: &'a Options) -> Result<Self, Error> {
        options.check()?;
        Ok(Self { index, options, idle: Mutex::default() })
    }

    /// The header that goes with [`Aligned::to_records`].
    pub fn header(&self) -> Result<noodles_sam::Header, Error> {
        let read_groups = self.options.sam.read_group.iter().cloned().collect();
        let header = Header::new(self.index, read_groups, &[]).to_noodles();
        header.map_err(|error| Error::Header(format!("noodles refuses the header: {error}")))
    }

    /// Aligns one read.
    pub fn align(&self, read: &Read) -> Aligned {
        self.align_batch(std::slice::from_ref(read)).remove(0)
    }

    /// Aligns the two reads of a fragment. Both get the name of the first, less any `/1`.
    pub fn align_pair(&self, first: &Read, second: &Read) -> [Aligned; 2] {
        self.align_mates(&[first, second]).remove(0)
    }

    /// Aligns single reads, on the current rayon pool. The results are in their order.
    pub fn align_batch(&self, reads: &[Read]) -> Vec<Aligned> {
        self.align_all(&reads.iter().collect::<Vec<_>>(), false)
    }

    /// Aligns pairs, likewise.
    pub fn align_pairs(&self, pairs: &[[Read; 2]]) -> Vec<[Aligned; 2]> {
        self.align_mates(&pairs.as_flattened().iter().collect::<Vec<_>>())
    }

    /// Reads `2i` and `2i + 1` are mates.
    fn align_mates(&self, reads: &[&Read]) -> Vec<[Aligned; 2]> {
        let mut found = self.align_all(reads, true).into_iter();
        std::iter::from_fn(|| Some([found.next()?, found.next()?])).collect()
    }

    fn learn(learner: &mut Learner<'_>, reads: &[&Read], paired: bool) -> Sample {
        for window in reads.chunks(WINDOW_READS) {
            learner.observe(&window.iter().map(|read| read.letters()).collect::<Vec<_>>(), paired);
            if !learner.wants_more() {
                break;
            }
        }
        learner.finish()
    }

    fn align_all(&self, reads: &[&Read], paired: bool) -> Vec<Aligned> {
        let sample = self.with_worker(|worker| Self::learn(&mut worker.learner, reads, paired));
        let mut found = vec![Aligned::default(); reads.len()];
        let align = |(reads, found): (&[&Read], &mut [Aligned])| {
            let letters: Vec<_> = reads.iter().map(|read| read.letters()).collect();
            self.with_worker(|Worker { mapper, describer, bam, .. }| {
                let (options, letters) = (self.options, &letters[..]);
                let mut sink = Gathering { options, describer, bam, reads, letters, found };
                mapper.align(letters, paired, &sample, &mut sink);
            });
        };
        match reads.len() {
            // Handing a few reads to the pool would take longer than aligning them.
            ..=SHARE => align((reads, &mut found)),
            _ => reads.par_chunks(SHARE).zip(found.par_chunks_mut(SHARE)).for_each(align),
        }
        found
    }

    fn with_worker<T>(&self, work: impl FnOnce(&mut Worker<'a>) -> T) -> T {
        let idle = || self.idle.lock().unwrap_or_else(PoisonError::into_inner);
        let spare = idle().pop();
        let mut worker = spare.unwrap_or_else(|| Worker {
            learner: Learner::new(self.index, &self.options.mapping, &self.options.given),
            mapper: Mapper::new(self.index, &self.options.mapping),
            describer: Describer::new(self.index, self.options.sam.fields, Simd::detect()),
            bam: Buffer::default(),
        });
        let result = work(&mut worker);
        idle().push(worker);
        result
    }
}

/// Sorts the mapper's records to their reads.
struct Gathering<'a, 'b> {
    options: &'a Options,
    describer: &'b mut Describer<'a>,
    bam: &'b mut Buffer,
    reads: &'b [&'b Read],
    letters: &'b [fmidx_record::Read<'b>],
    found: &'b mut [Aligned],
}

impl Sink for Gathering<'_, '_> {
    #[inline(never)]
    fn record(&mut self, record: &Record<'_>) {
        let name = |read: usize| self.reads[read].name();
        let name = match record.mate {
            Some(_) => fmidx_io::pair_name(name(record.read & !1), name(record.read | 1)),
            None => name(record.read),
        };
        let read_group = self.options.sam.read_group.as_ref().map(|group| group.id().as_bytes());
        let label = Label { name, read_group, ..Label::default() };
        let fields = self.describer.describe(record, self.letters, label);
        self.bam.clear();
        write_bam(&fields, self.bam);
        self.found[record.read].push(record, &fields, self.bam.as_bytes());
    }
}
