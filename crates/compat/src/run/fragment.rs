//! The mapper's records, grouped by read or pair, so that a stand-in can select among them.

use std::ops::Range;

use fmidx_index::internal::{ContigId, prefetch};
use fmidx_io::{Batch, Buffer};
use fmidx_pipeline::RecordWriter;
use fmidx_record::{Alignment, CigarOp, Op, Read, Record, Role};
use smallvec::SmallVec;

/// How many reads ahead the input's text is prefetched.
const LOOKAHEAD: usize = 3;

/// An [`Alignment`] that owns its CIGAR.
#[derive(Clone, Debug)]
pub struct Hit {
    pub contig: ContigId,
    pub offset: u32,
    pub reverse: bool,
    pub cigar: SmallVec<[CigarOp; 3]>,
    pub mapq: u8,
    pub score: i32,
    pub rival_score: Option<i32>,
}

impl Hit {
    pub fn new(alignment: &Alignment<'_>) -> Self {
        let &Alignment { contig, offset, reverse, cigar, mapq, score, rival_score, .. } = alignment;
        let cigar = SmallVec::from_slice(cigar);
        Self { contig, offset, reverse, cigar, mapq, score, rival_score }
    }

    /// The contig, the offset and the strand.
    pub fn position(&self) -> (u32, u32, bool) {
        (self.contig.0, self.offset, self.reverse)
    }

    pub fn alignment(&self) -> Alignment<'_> {
        let &Self { contig, offset, reverse, mapq, score, rival_score, .. } = self;
        let cigar = &self.cigar;
        Alignment {
            contig,
            offset,
            reverse,
            cigar,
            mapq,
            score,
            rival_score,
            transcript_strand: None,
            conversion: None,
        }
    }

    /// The aligned bases of the contig.
    pub fn span(&self) -> Range<i64> {
        let len: u32 = self.cigar.iter().map(|step| step.reference_len()).sum();
        self.offset.into()..i64::from(self.offset) + i64::from(len)
    }

    /// The aligned bases of the read, counted from its 5' end.
    pub fn read_span(&self) -> Range<u32> {
        let len: u32 = self.cigar.iter().map(|step| step.read_len()).sum();
        let clips = self.clips();
        clips[usize::from(self.reverse)]..len - clips[usize::from(!self.reverse)]
    }

    /// The bases clipped at the left and at the right.
    pub fn clips(&self) -> [u32; 2] {
        [self.cigar.first(), self.cigar.last()]
            .map(|end| end.filter(|end| end.op == Op::Clip).map_or(0, |end| end.len))
    }
}

/// One read's alignments.
#[derive(Default)]
pub struct ReadHits {
    /// The primary alignment, and then any supplementary ones.
    pub parts: Vec<Hit>,
    /// Other alignments of the same bases as the primary.
    pub others: Vec<Hit>,
}

/// A single read or a pair.
pub struct Fragment<'a> {
    pub batch: &'a Batch,
    /// The number in the batch of its first read.
    pub first: usize,
    pub reads: &'a [Read<'a>],
    pub hits: &'a mut [ReadHits],
    pub proper: bool,
    /// Whether it is left unaligned because it has more hits than `-m` allows.
    pub suppressed: bool,
}

impl<'a> Fragment<'a> {
    pub fn is_pair(&self) -> bool {
        self.reads.len() == 2
    }

    /// A read's whole header line, without its first byte.
    pub fn header(&self, mate: usize) -> &'a [u8] {
        let text =
            self.batch.record(self.first + mate).trim_ascii_start().get(1..).unwrap_or_default();
        &text[..memchr::memchr2(b'\n', b'\r', text).unwrap_or(text.len())]
    }

    /// The first word of that.
    pub fn name(&self, mate: usize) -> &'a [u8] {
        let header = self.header(mate).trim_ascii_start();
        &header[..memchr::memchr2(b' ', b'\t', header).unwrap_or(header.len())]
    }
}

/// A name without the `/1` or `/2` that numbers a mate.
pub fn without_number(name: &[u8]) -> &[u8] {
    match name {
        [stem @ .., b'/', b'1'..=b'3'] if !stem.is_empty() => stem,
        _ => name,
    }
}

/// Selects and writes one thread's alignments. `buffers` has a buffer for each file of the run.
pub trait Writer: Send {
    fn write(&mut self, fragment: Fragment<'_>, buffers: &mut [Buffer]);

    fn end_batch(&mut self, _parcel: &mut [Buffer]) {}
}

pub(super) struct FragmentCollector<W> {
    pub writer: W,
    /// The first read of the fragment that is being collected.
    first: Option<usize>,
    hits: [ReadHits; 2],
    proper: bool,
    suppressed: bool,
}

impl<W: Writer> FragmentCollector<W> {
    pub fn new(writer: W) -> Self {
        Self { writer, first: None, hits: Default::default(), proper: false, suppressed: false }
    }

    fn flush(&mut self, batch: &Batch, reads: &[Read<'_>], buffers: &mut [Buffer]) {
        let Some(first) = self.first.take() else { return };
        let size = 1 + usize::from(batch.is_paired());
        for ahead in (first + LOOKAHEAD..batch.len()).take(size) {
            let text = batch.record(ahead);
            (0..text.len().min(512)).step_by(64).for_each(|at| prefetch(text, at));
        }
        let (reads, hits) = (&reads[first..first + size], &mut self.hits[..size]);
        let (proper, suppressed) = (self.proper, self.suppressed);
        self.writer.write(Fragment { batch, first, reads, hits, proper, suppressed }, buffers);
        for hits in &mut self.hits {
            hits.parts.clear();
            hits.others.clear();
        }
    }
}

impl<W: Writer> RecordWriter for FragmentCollector<W> {
    fn write(
        &mut self,
        record: &Record<'_>,
        batch: &Batch,
        reads: &[Read<'_>],
        buffers: &mut [Buffer],
    ) {
        let mate = if batch.is_paired() { record.read % 2 } else { 0 };
        if self.first != Some(record.read - mate) {
            self.flush(batch, reads, buffers);
            self.first = Some(record.read - mate);
            self.proper = record.mate.is_some_and(|mate| mate.proper);
            self.suppressed = true;
        }
        self.suppressed &= record.suppressed;
        let Some(alignment) = &record.alignment else { return };
        let ReadHits { parts, others } = &mut self.hits[mate];
        let list = if record.role == Role::Secondary { others } else { parts };
        list.push(Hit::new(alignment));
    }

    fn end_batch(&mut self, batch: &Batch, reads: &[Read<'_>], buffers: &mut [Buffer]) {
        self.flush(batch, reads, buffers);
        self.writer.end_batch(buffers);
    }
}
