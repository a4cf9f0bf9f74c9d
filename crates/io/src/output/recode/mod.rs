//! Records of BAM, as a sort hands them out, made into any format and indexed.
//!
//! Any thread's [`Recoder`] turns some records into a [`Part`] of the file. A [`FileIndexer`] then
//! sees the parts in order, and does the little that depends on where each one lands.

mod bam_index;
mod sam;
#[cfg(test)]
mod tests;

use fmidx_index::Index;
use fmidx_record::Buffer;
use fmidx_record::bam::BamRecord;

use self::bam_index::{BamIndex, Stretch};
use super::bgzf::{BgzfEncoder, Level};
use super::cram::{Containers, CramEncoder, Entry};
use super::format::Format;

/// How a file of alignments is written.
#[derive(Clone, Copy, Debug)]
pub struct Encoding {
    pub format: Format,
    /// Whether it is in BGZF.
    pub compressed: bool,
    pub level: Level,
    /// Whether its records are in coordinate order.
    pub sorted: bool,
}

/// Bytes of the file, and what its index needs to know of them.
pub struct Part {
    pub bytes: Vec<u8>,
    stretches: Vec<Stretch>,
    entries: Vec<Entry>,
}

pub struct Recoder<'a> {
    index: &'a Index,
    encoding: Encoding,
    bgzf: BgzfEncoder,
    cram: Option<CramEncoder<'a>>,
    text: Buffer,
    out: Buffer,
}

impl<'a> Recoder<'a> {
    pub fn new(index: &'a Index, encoding: Encoding) -> Self {
        let Encoding { format, level, sorted, .. } = encoding;
        let cram = (format == Format::Cram).then(|| CramEncoder::new(index, sorted, level));
        let (text, out) = Default::default();
        Self { index, encoding, bgzf: BgzfEncoder::new(level), cram, text, out }
    }

    pub fn recode(&mut self, records: &[u8]) -> Part {
        let Self { index, encoding, bgzf, cram, text, out } = self;
        let (mut stretches, mut entries) = (Vec::new(), Vec::new());
        out.clear();
        match (cram, encoding.format) {
            (Some(cram), _) => entries = cram.encode(records, out),
            (None, Format::Sam) => {
                text.clear();
                BamRecord::all(records).for_each(|record| sam::write(record, index, text));
                match encoding.compressed {
                    true => bgzf.compress(text.as_bytes(), out),
                    false => std::mem::swap(text, out),
                }
            }
            _ if encoding.sorted => bgzf.compress_sorted(records, out, |block, start, end| {
                bam_index::note_block(block, start, end, &mut stretches);
            }),
            _ => bgzf.compress(records, out),
        }
        Part { bytes: out.as_bytes().to_vec(), stretches, entries }
    }
}

/// Makes the BAI, CSI or CRAI of a file as it is written.
#[derive(Default)]
pub struct FileIndexer {
    bam_index: Option<BamIndex>,
    containers: Option<Containers>,
}

impl FileIndexer {
    /// It keeps an index if `indexed`, and if the file is sorted BAM or CRAM.
    pub fn new(index: &Index, encoding: Encoding, indexed: bool) -> Self {
        let indexed = indexed && encoding.sorted;
        let bam_index = (indexed && encoding.format == Format::Bam).then(|| {
            let longest = index.contigs().map(|contig| contig.length).max();
            BamIndex::new(index.contigs().len(), longest.unwrap_or(0))
        });
        let containers = (encoding.format == Format::Cram).then(|| Containers::new(indexed));
        Self { bam_index, containers }
    }

    /// What the index's name adds to the file's, if there is one.
    pub fn extension(&self) -> Option<&'static str> {
        match (&self.bam_index, &self.containers) {
            (Some(index), _) => Some(if index.is_csi() { ".csi" } else { ".bai" }),
            (_, Some(containers)) if containers.is_indexed() => Some(".crai"),
            _ => None,
        }
    }

    /// Completes the next part, which will start at `offset` in the file.
    pub fn add(&mut self, part: &mut Part, offset: u64) {
        if let Some(index) = &mut self.bam_index {
            index.add(&part.stretches, offset);
        }
        if let Some(containers) = &mut self.containers {
            containers.index(&part.entries, offset);
        }
        self.number_containers(&mut part.bytes);
    }

    /// Puts into each container of CRAM the count of the records before it. This is all that a part
    /// of a file without an index needs.
    pub fn number_containers(&mut self, bytes: &mut [u8]) {
        if let Some(containers) = &mut self.containers {
            containers.complete(bytes);
        }
    }

    /// The index's file.
    pub fn finish(self) -> Option<Vec<u8>> {
        self.bam_index.map(BamIndex::finish).or_else(|| self.containers?.finish())
    }
}
