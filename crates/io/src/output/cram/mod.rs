//! CRAM 3.0, made from records of BAM and the index's copy of the reference.
//!
//! A container holds one slice, in which each field has a stream of its own (`streams`). As with
//! samtools, a reader works out the bases (`features`), the mate's fields of most pairs (`mates`), and
//! in a sorted file `MD` and `NM`; whatever it could get wrong is stored. Containers are independent,
//! so any thread can make one; the count of the records before it is filled in when its turn comes.
//!
//! noodles-cram's writer is not used. It holds each contig whole in memory, takes a supplementary
//! record for a mate, leaves the reader to guess TLEN, and panics on reads without qualities.

mod block;
mod container;
mod features;
mod mates;
mod numbers;
mod rans;
mod slice;
mod streams;

use fmidx_index::Index;
use fmidx_record::Buffer;
use fmidx_record::bam::BamRecord;

use self::block::BlockCompressor;
pub use self::container::CRAM_EOF;
pub(crate) use self::container::container_of_header;
pub(super) use self::container::{Containers, Entry, file_header};
pub(crate) use self::numbers::{push_int, push_sized, take_int};
use self::slice::Slice;
use super::bgzf::Level;

/// A slice spans no more of the reference, which a reader must fetch and sum to check it.
const MAX_SPAN: u32 = 8 << 20;
/// Contigs with fewer records share a slice, as its tables would outweigh them.
const FEW_RECORDS: usize = 1000;

pub(super) struct CramEncoder<'a> {
    index: &'a Index,
    sorted: bool,
    compressor: BlockCompressor,
}

impl<'a> CramEncoder<'a> {
    pub fn new(index: &'a Index, sorted: bool, level: Level) -> Self {
        Self { index, sorted, compressor: BlockCompressor::new(level) }
    }

    /// Appends containers to `out`, and returns their lines of the index.
    pub fn encode(&mut self, records: &[u8], out: &mut Buffer) -> Vec<Entry> {
        let (records, mut entries) = (BamRecord::all(records).collect::<Vec<_>>(), Vec::new());
        let mut rest = &records[..];
        while !rest.is_empty() {
            let count = if self.sorted { next_slice(rest) } else { rest.len() };
            let slice = Slice::new(&rest[..count], self.sorted, self.index);
            container::write(&slice, &mut self.compressor, out, &mut entries);
            rest = &rest[count..];
        }
        entries
    }
}

/// How many of these sorted records go into one slice.
fn next_slice(records: &[BamRecord<'_>]) -> usize {
    let alike = |records: &[BamRecord]| {
        let limit = Some(records[0].position().unwrap_or(0).saturating_add(MAX_SPAN));
        records.partition_point(|r| r.contig() == records[0].contig() && r.position() <= limit)
    };
    let mut count = 0;
    while records.get(count).is_some_and(|record| record.contig().is_some())
        && let few @ ..FEW_RECORDS = alike(&records[count..])
    {
        count += few;
        // A slice of one contig must keep within the span.
        if records.get(count).is_some_and(|next| next.contig() == records[0].contig()) {
            break;
        }
    }
    if count > 0 { count } else { alike(records) }
}
