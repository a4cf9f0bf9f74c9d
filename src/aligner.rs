//! The aligner: the command's mapper and record writer, on reads that are in memory.

use std::sync::{Mutex, PoisonError};

use fmidx_adjust::{AdjustedSink, Adjuster};
use fmidx_index::Index;
use fmidx_index::internal::Simd;
use fmidx_io::{Header, InputError};
use fmidx_mapper::{BLOCK_READS, FoundJunctions, Junctions, Learner, Mapper, SplicedMapper};
use fmidx_options::{Adapters, Learned};
use fmidx_record::fields::{Describer, Label};
use fmidx_record::{Record, Sink};
use fmidx_trim::{HEAD_READS, Prepared, learn_adapters};
use rayon::prelude::*;

use crate::aligned::{Aligned, Alignment, ByRead};
use crate::error::Error;
use crate::internal::{CHUNK_READS, Collect, LEARNING_READS, Survey};
use crate::options::Options;
use crate::read::Read;

/// Aligns reads to an index. It may be shared between threads.
///
/// Each call gives what `fmidx-align` gives for a file of just those reads. A batch is much quicker
/// than its reads one by one, and tells the aligner more: the adapters, the insert size, and how far the reads
/// differ from the reference, are learned from it. For RNA, so are the junctions.
pub struct Aligner<'a> {
    index: &'a Index,
    options: &'a fmidx_options::Options,
    adjuster: Adjuster,
    /// For RNA, those of the annotation and the other files.
    junctions: Option<Junctions>,
    /// Those that no call is using. They are kept for their buffers.
    idle: Mutex<Vec<Worker<'a>>>,
}

struct Worker<'a> {
    learner: Learner<'a>,
    mapper: Mapper<'a>,
    /// Made for the first read of RNA.
    spliced: Option<SplicedMapper<'a>>,
    describer: Describer<'a>,
}

impl<'a> Aligner<'a> {
    /// Fails if an option is out of range, or does not suit the mode or the index; or if a file
    /// of primers, genes or junctions cannot be used.
    pub fn new(index: &'a Index, options: &'a Options) -> Result<Self, Error> {
        let options = &options.0;
        options.check().and_then(|()| options.check_index(index)).map_err(Error::of_options)?;
        let unusable = |error: InputError| Error::Options(error.to_string());
        let adjuster = Adjuster::new(&options.adjustments, index, |_| {}).map_err(unusable)?;
        let known = options.is_rna().then(|| options.junction_files.read(index, |_| {}));
        let junctions = known.transpose().map_err(unusable)?.map(|known| known.junctions);
        Ok(Self { index, options, adjuster, junctions, idle: Mutex::default() })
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
        let survey = self.survey(reads, paired, || ());
        let chunks = self.align_chunks(reads, 0, paired, &survey, ByRead::new);
        chunks.into_iter().flat_map(|chunk| chunk.found).collect()
    }

    /// How many reads of an input [`Self::survey`] needs.
    #[doc(hidden)]
    pub fn surveyed_reads(&self) -> usize {
        if self.options.is_rna() { usize::MAX } else { LEARNING_READS }
    }

    /// Learns from the head of an input, and for RNA makes the first pass over all of it.
    /// `between_chunks` may unwind, to cancel that.
    #[doc(hidden)]
    pub fn survey(
        &self,
        reads: &[&Read],
        paired: bool,
        between_chunks: impl Fn() + Sync,
    ) -> Survey {
        let learned = self.learn(reads, paired);
        let Some(known) = &self.junctions else { return Survey { learned, first_pass: None } };
        let pass = |(mut found, mut seeds): (FoundJunctions, Vec<_>), reads: &[&Read]| {
            between_chunks();
            let inserts = self.prepare(reads, paired, &learned.adapters).inserts;
            self.with_worker(|worker| {
                let mapper = self.spliced_mapper(&mut worker.spliced);
                seeds.push(mapper.first_pass(&inserts, paired, known, &mut found));
            });
            (found, seeds)
        };
        let join = |mut left: (FoundJunctions, Vec<_>), (found, seeds)| {
            left.0.add(found);
            left.1.extend::<Vec<_>>(seeds);
            left
        };
        let (found, seeds) = match reads.len() {
            ..=CHUNK_READS => pass(Default::default(), reads),
            _ => reads
                .par_chunks(CHUNK_READS)
                .fold(Default::default, pass)
                .reduce(Default::default, join),
        };
        Survey { learned, first_pass: Some((known.with(self.index, &found), seeds)) }
    }

    fn learn(&self, reads: &[&Read], paired: bool) -> Learned {
        let adapters = self.options.known_adapters().unwrap_or_else(|| {
            let head = reads.iter().take(HEAD_READS).map(|read| read.letters());
            learn_adapters(
                self.index,
                &self.options.trimming_in_mode(),
                &Vec::from_iter(head),
                paired,
            )
        });
        if self.options.is_rna() {
            return Learned { adapters, ..Learned::default() };
        }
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

    /// Aligns a part of an input that starts after `first_chunk` chunks of [`CHUNK_READS`] reads.
    /// The records of each chunk go to what `new_collector` makes, given the number of its reads.
    #[doc(hidden)]
    pub fn align_chunks<G: Collect>(
        &self,
        reads: &[&Read],
        first_chunk: usize,
        paired: bool,
        Survey { learned, first_pass }: &Survey,
        new_collector: impl Fn(usize) -> G + Sync,
    ) -> Vec<G> {
        let align = |(chunk, reads): (usize, &[&Read])| {
            let prepared = self.prepare(reads, paired, &learned.adapters);
            let (options, prepared, collector) =
                (self.options, &prepared, new_collector(reads.len()));
            self.with_worker(|Worker { mapper, spliced, describer, .. }| {
                let mut sink = FieldSink { options, describer, reads, prepared, collector };
                let mut adjuster = self.adjuster.clone();
                {
                    let (reads, mut adjusting) = (&prepared.inserts, adjuster.before(&mut sink));
                    let sink = &mut prepared.clipping(self.index, &mut adjusting);
                    match first_pass {
                        None => mapper.align(reads, paired, &learned.sample, sink),
                        Some((junctions, seeds)) => {
                            let (mapper, seeds) =
                                (self.spliced_mapper(spliced), &seeds[first_chunk + chunk]);
                            mapper.second_pass(reads, paired, junctions, seeds, sink);
                        }
                    }
                }
                sink.collector
            })
        };
        match reads.len() {
            // Handing a few reads to the pool would take longer than aligning them.
            ..=CHUNK_READS => vec![align((0, reads))],
            _ => reads.par_chunks(CHUNK_READS).enumerate().map(align).collect(),
        }
    }

    fn prepare<'r>(&self, reads: &[&'r Read], paired: bool, adapters: &Adapters) -> Prepared<'r> {
        let reads = reads.iter().map(|read| read.letters());
        self.options.trimming_in_mode().prepare(reads, paired, adapters)
    }

    fn spliced_mapper<'w>(
        &self,
        own: &'w mut Option<SplicedMapper<'a>>,
    ) -> &'w mut SplicedMapper<'a> {
        own.get_or_insert_with(|| SplicedMapper::new(self.index, &self.options.mapping))
    }

    fn with_worker<T>(&self, work: impl FnOnce(&mut Worker<'a>) -> T) -> T {
        let idle = || self.idle.lock().unwrap_or_else(PoisonError::into_inner);
        let spare = idle().pop();
        let mut worker = spare.unwrap_or_else(|| Worker {
            learner: Learner::new(self.index, &self.options.mapping, &self.options.given),
            mapper: Mapper::new(self.index, &self.options.mapping),
            spliced: None,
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
