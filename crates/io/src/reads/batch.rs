//! A batch of reads: the input's own text, and where each record's parts lie in it.

use std::ops::Range;

use fmidx_index::internal::prefetch;
use fmidx_record::Read;

/// The buffer that holds whatever had to be rewritten. Buffers 0 and 1 hold the files' text.
pub(super) const TIDY: usize = 2;

/// A batch ends early once one file has given it this much text, so long reads cost no more memory.
pub(super) const MAX_BATCH_BYTES: usize = 1 << 20;

/// Some bytes in one of a batch's buffers.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Span {
    pub buffer: u32,
    pub start: u32,
    pub end: u32,
}

impl Span {
    #[inline(always)]
    pub(super) fn new(buffer: usize, range: Range<usize>) -> Self {
        Self { buffer: buffer as u32, start: range.start as u32, end: range.end as u32 }
    }

    #[inline(always)]
    pub(super) fn range(self) -> Range<usize> {
        self.start as usize..self.end as usize
    }
}

/// One record, checked. Its bases are upper-case IUPAC letters, and its qualities Phred+33.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Entry {
    pub record: Span,
    /// Fit to be SAM's QNAME.
    pub name: Span,
    pub bases: Span,
    pub qualities: Span,
    /// The rest of the header line.
    pub comment: Span,
}

/// Reads that are aligned together. Refilling one reuses its memory.
#[derive(Default)]
pub struct Batch {
    pub(super) buffers: [Vec<u8>; 3],
    pub(super) entries: Vec<Entry>,
    pub(super) paired: bool,
    pub(super) tagged: bool,
    /// If `tagged`, whether each read had FLAG 0x200.
    pub(super) failed_qc: Vec<bool>,
    pub(super) source: usize,
}

impl Batch {
    /// The number of reads; a pair counts as two.
    pub fn len(&self) -> usize {
        self.entries.len()
    }

    pub fn is_empty(&self) -> bool {
        self.entries.is_empty()
    }

    /// The number of single reads or pairs.
    pub fn fragments(&self) -> usize {
        self.len() / (1 + usize::from(self.paired))
    }

    /// Whether reads `2i` and `2i + 1` are mates.
    pub fn is_paired(&self) -> bool {
        self.paired
    }

    /// Whether the reads came from SAM, BAM or CRAM. Each one's comment is then its tags.
    pub fn is_tagged(&self) -> bool {
        self.tagged
    }

    /// The number of the source that the reads came from.
    pub fn source(&self) -> usize {
        self.source
    }

    pub fn reads(&self) -> impl ExactSizeIterator<Item = Read<'_>> {
        let read =
            |e: &Entry| Read { bases: self.text(e.bases), qualities: self.text(e.qualities) };
        self.entries.iter().map(read)
    }

    pub fn read(&self, read: usize) -> Read<'_> {
        let Entry { bases, qualities, .. } = self.entries[read];
        Read { bases: self.text(bases), qualities: self.text(qualities) }
    }

    /// A read's record as it stands in the input. The last of a file may lack its line end.
    /// From a table it is FASTA; from SAM, BAM or CRAM it is FASTQ, or FASTA without qualities.
    pub fn record(&self, read: usize) -> &[u8] {
        self.text(self.entries[read].record)
    }

    #[inline(always)]
    pub fn name(&self, read: usize) -> &[u8] {
        self.text(self.entries[read].name)
    }

    /// Starts to load a read's text, if there is such a read. Aligning a batch evicts much of it.
    #[inline(always)]
    pub(crate) fn prefetch(&self, read: usize) {
        /// Enough for a record of 150 bases; the processor follows a longer one by itself.
        const CACHE_LINES: usize = 6;
        // The entry says where the text is, so it must come sooner still.
        prefetch(&self.entries, read + 4);
        if let Some(Entry { record, .. }) = self.entries.get(read) {
            let text = &self.buffers[record.buffer as usize];
            (0..CACHE_LINES).for_each(|line| prefetch(text, record.start as usize + 64 * line));
        }
    }

    pub(crate) fn comment(&self, read: usize) -> &[u8] {
        self.text(self.entries[read].comment).trim_ascii()
    }

    /// Whether the input says that a read has failed the sequencer's quality checks.
    #[inline(always)]
    pub(crate) fn failed_qc(&self, read: usize) -> bool {
        self.tagged && self.failed_qc[read]
    }

    /// Whether a read is known to have no letters but A, C, G, T and N.
    #[inline(always)]
    pub(crate) fn is_plain(&self, read: usize) -> bool {
        self.entries[read].bases.buffer as usize != TIDY
    }

    #[inline(always)]
    pub(super) fn text(&self, span: Span) -> &[u8] {
        &self.buffers[span.buffer as usize][span.range()]
    }
}
