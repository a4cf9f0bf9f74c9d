//! What is counted of the records that are written.

use fmidx_record::bam::BamRecord;
use fmidx_record::fields::SamOpKind;
use fmidx_record::fields::flag::{
    FIRST, PAIRED, PROPER, REVERSE, SECOND, SECONDARY, SUPPLEMENTARY, UNALIGNED,
};
use fmidx_record::vector::reverse_into;

use super::cycles::CycleSums;
use super::differences::Differences;
use super::histogram::Histogram;

/// A longer insert counts as this long.
pub(crate) const MAX_INSERT_SIZE: usize = 10_000;
/// The letters of `XM`: for CpG, CHG and CHH in turn, methylated and unmethylated.
const CALLS: [u8; 6] = *b"ZzXxHh";

/// Reads are primary records.
#[derive(Clone, Default)]
pub(crate) struct AlignmentCounts {
    pub reads: u64,
    /// Reads that have a mate, and those of them in proper pairs.
    pub paired: u64,
    pub proper: u64,
    pub clipped: u64,
    pub split: u64,
    pub spliced: u64,
    pub secondary_records: u64,
    pub supplementary_records: u64,
    pub clipped_bases: u64,
    /// Aligned reads.
    pub by_mapq: Histogram,
    /// Proper pairs.
    pub by_insert_size: Histogram,
    /// For single reads and first mates, and for second mates.
    pub differences: [Differences; 2],
    /// Likewise, each of [`CALLS`] by cycle.
    pub methylation: [[Histogram; CALLS.len()]; 2],
    calls: [CycleSums<{ CALLS.len() }>; 2],
    reversed: Vec<u8>,
}

impl AlignmentCounts {
    /// The methylation lacks the last reads until [`AlignmentCounts::settle`].
    #[inline(always)]
    pub(super) fn count(&mut self, record: BamRecord<'_>, is_bisulfite: bool) {
        if record.is(SECONDARY) {
            self.secondary_records += 1;
            return;
        }
        let (mate, is_primary) = (usize::from(record.is(SECOND)), !record.is(SUPPLEMENTARY));
        self.supplementary_records += u64::from(!is_primary);
        self.reads += u64::from(is_primary);
        self.paired += u64::from(is_primary & record.is(PAIRED));
        if record.is(UNALIGNED) {
            return;
        }
        self.differences[mate].count(record, is_bisulfite);
        if !is_primary {
            return;
        }
        self.by_mapq.count(record.mapq().into(), 1);
        self.proper += u64::from(record.is(PROPER));
        if record.is(PROPER) && record.is(FIRST) {
            let size = record.template_len().unsigned_abs() as usize;
            self.by_insert_size.count(size.min(MAX_INSERT_SIZE), 1);
        }
        if record.cigar().nth(1).is_some() {
            self.count_clips_and_introns(record);
        }
        if is_bisulfite {
            self.count_methylation(record, mate);
        }
    }

    #[inline(never)]
    fn count_clips_and_introns(&mut self, record: BamRecord<'_>) {
        let all = |kind| record.cigar().filter(move |op| op.kind() == kind);
        let clipped: u64 = all(SamOpKind::SoftClip).map(|op| u64::from(op.count())).sum();
        self.clipped_bases += clipped;
        self.clipped += u64::from(clipped > 0);
        self.split += u64::from(clipped > 0 && record.tag(*b"SA").is_some());
        self.spliced += u64::from(all(SamOpKind::Skip).next().is_some());
    }

    #[inline(always)]
    fn count_methylation(&mut self, record: BamRecord<'_>, mate: usize) {
        let mut calls = record.tag(*b"XM").map_or(&[][..], |tag| tag.value);
        if record.is(REVERSE) {
            self.reversed.resize(calls.len(), 0);
            reverse_into(&mut self.reversed, calls, |call| call);
            calls = &self.reversed;
        }
        self.calls[mate].add(
            calls,
            &mut self.methylation[mate],
            #[inline(always)]
            |kind, call| u8::from(call == CALLS[kind]),
            |_| 0,
        );
    }

    pub(super) fn settle(&mut self) {
        let mates = self.calls.iter_mut().zip(&mut self.methylation);
        mates.for_each(|(calls, methylation)| calls.empty_into(methylation));
    }

    pub fn add(&mut self, other: &Self) {
        self.reads += other.reads;
        self.paired += other.paired;
        self.proper += other.proper;
        self.clipped += other.clipped;
        self.split += other.split;
        self.spliced += other.spliced;
        self.secondary_records += other.secondary_records;
        self.supplementary_records += other.supplementary_records;
        self.clipped_bases += other.clipped_bases;
        self.by_mapq.add(&other.by_mapq);
        self.by_insert_size.add(&other.by_insert_size);
        self.differences.iter_mut().zip(&other.differences).for_each(|(own, other)| own.add(other));
        let calls = self.methylation.as_flattened_mut().iter_mut();
        calls.zip(other.methylation.as_flattened()).for_each(|(own, other)| own.add(other));
    }
}
