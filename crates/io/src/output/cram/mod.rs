//! CRAM 3.0, made from records of BAM and the index's copy of the reference.
//!
//! A container holds one slice, in which each field has a stream of its own (`slice`). Every record
//! carries its mate's fields and all its tags, so a reader works out nothing but the bases, and
//! gives back just what BAM would hold. Containers are independent, so any thread can make one; the
//! count of the records before it is filled in when its turn comes (`container`).
//!
//! noodles-cram's writer is not used. It holds each contig whole in memory, takes a supplementary
//! record for a mate, leaves the reader to guess TLEN, and panics on reads without qualities.

mod container;
mod numbers;
mod rans;
mod slice;

use fmidx_index::Index;
use fmidx_record::Buffer;
use fmidx_record::bam::BamRecord;
use libdeflater::Compressor;

pub use self::container::CRAM_EOF;
pub(super) use self::container::{Containers, file_header};
use self::slice::Slice;
use super::bgzf::Level;

/// A slice spans no more of the reference, which a reader must fetch and sum to check it.
const MAX_SPAN: u32 = 8 << 20;

pub(super) struct CramEncoder<'a> {
    index: &'a Index,
    sorted: bool,
    /// None if blocks are stored as they are.
    compressor: Option<Compressor>,
}

impl<'a> CramEncoder<'a> {
    pub fn new(index: &'a Index, sorted: bool, level: Level) -> Self {
        let compressor = (Some(level) != Level::new(0)).then(|| level.compressor());
        Self { index, sorted, compressor }
    }

    /// Appends containers: one for each contig if the records are sorted, or else one in all.
    pub fn encode(&mut self, records: &[u8], out: &mut Buffer) {
        let mut records = BamRecord::all(records).peekable();
        while let Some(&first) = records.peek() {
            let limit = first.position().unwrap_or(0).saturating_add(MAX_SPAN);
            let belongs = |record: &BamRecord| {
                !self.sorted
                    || record.contig() == first.contig() && record.position() <= Some(limit)
            };
            let members: Vec<_> = std::iter::from_fn(|| records.next_if(belongs)).collect();
            container::write(
                &Slice::new(&members, self.sorted, self.index),
                &mut self.compressor,
                out,
            );
        }
    }
}
