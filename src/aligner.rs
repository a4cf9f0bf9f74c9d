//! The aligner: the command's mapper and record writer, on reads that are in memory.

use std::sync::{Mutex, PoisonError};

use fmidx_adjust::{AdjustedSink, Adjuster};
use fmidx_index::Index;
use fmidx_index::internal::Simd;
use fmidx_io::Header;
use fmidx_mapper::{BLOCK_READS, Learner, Mapper};
use fmidx_options::{Adapters, Learned};
use fmidx_record::fields::{Describer, Label};
use fmidx_record::{Record, Sink};
use fmidx_trim::{HEAD_READS, Prepared, learn_adapters};
use rayon::prelude::*;

use crate::aligned::{Aligned, Alignment, ByRead};
use crate::error::Error;
use crate::internal::{CHUNK_READS, Collect};
use crate::options::Options;
use crate::read::Read;

/// Aligns reads to an index. It may be shared between threads.
///
/// Each call gives what `fmidx-align` gives for a file of just those reads. A batch is much quicker
/// than its reads one by one, and tells the aligner more: the adapters, the insert size, and how far the reads
/// differ from the reference, are learned from it.
pub struct Aligner<'a> {
    index: &'a Index,
    options: &'a fmidx_options::Options,
    adjuster: Adjuster,
    /// Those that no call is using. They are kept for their buffers.
    idle: Mutex<Vec<Worker<'a>>>,
}

struct Worker<'a> {
    learner: Learner<'a>,
    mapper: Mapper<'a>,
    describer: Describer<'a>,
}

impl<'a> Aligner<'a> {
    /// Fails if an option is out of range, or does not suit the mode or the index; or if the file
    /// of primers cannot be used.
    pub fn new(index: &'a Index, options: &'a Options) -> Result<Self, Error> {
        let options = &options.0;
        options.check().and_then(|()| options.check_index(index)).map_err(Error::of_options)?;
        let adjuster = Adjuster::new(&options.adjustments, index, |_| {});
        let adjuster = adjuster.map_err(|error| Error::Options(error.to_string()))?;
        Ok(Self { index, options, adjuster, idle: Mutex::default() })
    }

    /// The header that goes with [`Aligned::to_records`].
    pub fn header(&self) -> Result<noodles_sam::Header, Error> {
        let header = self.own_header().to_noodles();
        header.map_err(|error| Error::Header(format!("noodles refuses the header: {error}")))
    }

    #[doc(hidden)]
    pub fn own_header(&self) -> Header<'a> {
        Header::new(self.index, self.options.sam.read_groups(), &[])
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

    fn align_all(&self, reads: &[&Read], paired: bool) -> Vec<Aligned> {
        let chunks = self.align_chunks(reads, paired, &self.learn(reads, paired), ByRead::new);
        chunks.into_iter().flat_map(|chunk| chunk.found).collect()
    }

    /// Learns from the head of an input, which is at most `LEARNING_READS` reads.
    #[doc(hidden)]
    pub fn learn(&self, reads: &[&Read], paired: bool) -> Learned {
        let adapters = self.options.known_adapters().unwrap_or_else(|| {
            let head = reads.iter().take(HEAD_READS).map(|read| read.letters());
            learn_adapters(
                self.index,
                &self.options.trimming_in_mode(),
                &Vec::from_iter(head),
                paired,
            )
        });
        self.with_worker(|Worker { learner, .. }| {
            for block in reads.chunks(BLOCK_READS) {
                learner.observe(&self.prepare(block, paired, &adapters).inserts, paired);
                if !learner.wants_more() {
                    break;
                }
            }
            Learned { sample: learner.finish(), adapters }
        })
    }

    /// Aligns a part of an input that starts at a multiple of [`CHUNK_READS`] reads. The records
    /// of each chunk go to what `new_collector` makes, given the number of its reads.
    #[doc(hidden)]
    pub fn align_chunks<G: Collect>(
        &self,
        reads: &[&Read],
        paired: bool,
        learned: &Learned,
        new_collector: impl Fn(usize) -> G + Sync,
    ) -> Vec<G> {
        let align = |reads: &[&Read]| {
            let prepared = self.prepare(reads, paired, &learned.adapters);
            let (options, prepared, collector) =
                (self.options, &prepared, new_collector(reads.len()));
            self.with_worker(|Worker { mapper, describer, .. }| {
                let mut sink = FieldSink { options, describer, reads, prepared, collector };
                let mut adjuster = self.adjuster.clone();
                mapper.align(
                    &prepared.inserts,
                    paired,
                    &learned.sample,
                    &mut prepared.clipping(self.index, &mut adjuster.before(&mut sink)),
                );
                sink.collector
            })
        };
        match reads.len() {
            // Handing a few reads to the pool would take longer than aligning them.
            ..=CHUNK_READS => vec![align(reads)],
            _ => reads.par_chunks(CHUNK_READS).map(align).collect(),
        }
    }

    fn prepare<'r>(&self, reads: &[&'r Read], paired: bool, adapters: &Adapters) -> Prepared<'r> {
        let reads = reads.iter().map(|read| read.letters());
        self.options.trimming_in_mode().prepare(reads, paired, adapters)
    }

    fn with_worker<T>(&self, work: impl FnOnce(&mut Worker<'a>) -> T) -> T {
        let idle = || self.idle.lock().unwrap_or_else(PoisonError::into_inner);
        let spare = idle().pop();
        let mut worker = spare.unwrap_or_else(|| Worker {
            learner: Learner::new(self.index, &self.options.mapping, &self.options.given),
            mapper: Mapper::new(self.index, &self.options.mapping),
            describer: Describer::new(self.index, self.options.sam.fields, Simd::detect()),
        });
        let result = work(&mut worker);
        idle().push(worker);
        result
    }
}

/// Works out the fields of the mapper's records, and hands them on.
struct FieldSink<'a, 'b, G> {
    options: &'a fmidx_options::Options,
    describer: &'b mut Describer<'a>,
    reads: &'b [&'b Read],
    prepared: &'b Prepared<'b>,
    collector: G,
}

impl<G: Collect> AdjustedSink for FieldSink<'_, '_, G> {}

impl<G: Collect> Sink for FieldSink<'_, '_, G> {
    #[inline(never)]
    fn record(&mut self, record: &Record<'_>) {
        let name = |read: usize| self.reads[read].name();
        let name = match record.mate {
            Some(_) => fmidx_io::pair_name(name(record.read & !1), name(record.read | 1)),
            None => name(record.read),
        };
        let read_group = self.options.sam.read_group.as_ref().map(|group| group.id().as_bytes());
        let mut umi_tags = Vec::new();
        if let Some(structures) = self.options.trimming.inline_umis() {
            structures.write_umi_tags(
                record.fragment().map(|read| self.reads[read].letters()),
                &mut umi_tags,
            );
        }
        let label = Label { name, read_group, comment: &umi_tags, ..Label::default() };
        let fields = self.describer.describe(record, &self.prepared.reads, label);
        let mate = if record.mate.is_some() { record.read % 2 } else { 0 };
        let kept = self.options.trimming.fixed_span(self.reads[record.read].bases().len(), mate);
        let cut =
            self.prepared.poly_a.get(record.read).filter(|_| self.options.trimming.cuts_adapters);
        let alignment = Alignment::of(record, &fields, kept.start + cut.map_or(0, |cut| cut.head));
        self.collector.take(record.read, alignment, &fields);
    }
}
