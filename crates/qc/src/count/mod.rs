//! What a worker counts, for each read group.

mod alignments;
mod cycles;
mod differences;
mod groups;
mod histogram;
mod reads;

use fmidx_index::internal::Simd;
use fmidx_record::Read;
use fmidx_record::bam::BamRecord;
use fmidx_trim::{Tail, TailKind};
use serde_json::Value;

pub(crate) use self::alignments::AlignmentCounts;
pub(crate) use self::differences::Differences;
pub use self::groups::ReadGroups;
pub(crate) use self::histogram::{Histogram, MAX_CYCLES};
pub(crate) use self::reads::{KEYS, Of, ReadCounts};

#[derive(Clone, Default)]
pub(crate) struct GroupCounts {
    /// Single reads and first mates, and second mates.
    pub reads: [ReadCounts; 2],
    pub alignments: AlignmentCounts,
}

impl GroupCounts {
    pub fn add(&mut self, other: &Self) {
        self.reads.iter_mut().zip(&other.reads).for_each(|(own, other)| own.add(other));
        self.alignments.add(&other.alignments);
    }
}

#[derive(Default)]
pub struct Counter {
    /// By the numbers of [`ReadGroups`]. Those at the end that have no reads are missing.
    pub(crate) groups: Vec<GroupCounts>,
}

impl Counter {
    #[inline(always)]
    fn group(&mut self, number: usize) -> &mut GroupCounts {
        if self.groups.len() <= number {
            self.groups.resize_with(number + 1, GroupCounts::default);
        }
        &mut self.groups[number]
    }

    /// Counts reads as the input has them, and the `tails` that were found in them. If `paired`,
    /// reads `2i` and `2i + 1` are mates. `group_of` is given a read's place among them.
    pub fn count_reads<'a>(
        &mut self,
        reads: impl Iterator<Item = Read<'a>>,
        tails: &[Tail],
        paired: bool,
        group_of: impl Fn(usize) -> usize,
    ) {
        let mate = |read: usize| read & usize::from(paired);
        Simd::detect().run(
            #[inline(always)]
            || {
                for (i, read) in reads.enumerate() {
                    self.group(group_of(i)).reads[mate(i)].count(read);
                }
            },
        );
        for &Tail { read, kind, start } in tails {
            let of = match kind {
                TailKind::Adapter => Of::Adapter,
                TailKind::PolyG => Of::PolyG,
            };
            self.group(group_of(read)).reads[mate(read)][of].count_cycle(start);
        }
        self.groups.iter_mut().flat_map(|group| &mut group.reads).for_each(ReadCounts::settle);
    }

    /// Counts records of BAM.
    pub fn count_records(&mut self, records: &[u8], groups: &ReadGroups, is_bisulfite: bool) {
        Simd::detect().run(
            #[inline(always)]
            || {
                for record in BamRecord::all(records) {
                    self.group(groups.of_record(record)).alignments.count(record, is_bisulfite);
                }
            },
        );
        self.groups.iter_mut().for_each(|group| group.alignments.settle());
    }

    pub fn add(&mut self, other: &Self) {
        other.groups.iter().enumerate().for_each(|(number, group)| self.group(number).add(group));
    }

    /// The counts of reads, but not of records, in the JSON that an earlier run wrote. `None` if it
    /// lacks any.
    pub fn of_reads_in(figures: &Value, groups: &ReadGroups) -> Option<Self> {
        let mut counter = Self::default();
        let of_groups = figures["read_groups"].as_array()?;
        for part in if of_groups.is_empty() { std::slice::from_ref(figures) } else { of_groups } {
            let group = counter.group(groups.number(|| part["id"].as_str().map(str::as_bytes)));
            for (reads, mate) in group.reads.iter_mut().zip(part["mates"].as_array()?) {
                for (histogram, key) in reads.histograms.iter_mut().zip(KEYS) {
                    let counts = mate[key].as_array()?.iter().map(Value::as_u64);
                    histogram.add(&Histogram(counts.collect::<Option<_>>()?));
                }
            }
        }
        Some(counter)
    }
}
