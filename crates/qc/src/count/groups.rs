//! Which read group a read or a record is of.

use std::collections::HashMap;

use fmidx_io::ReadGroup;
use fmidx_record::bam::BamRecord;
use fmidx_record::fields::flag::DUPLICATE;

/// Those of the header, numbered from 0. The next number is for reads of none. If there is only one
/// group, all reads are taken to be of it.
#[derive(Default)]
pub struct ReadGroups {
    pub(crate) all: Vec<ReadGroup>,
    by_id: HashMap<Vec<u8>, usize>,
}

impl ReadGroups {
    pub fn new(groups: &[ReadGroup]) -> Self {
        let by_id = groups.iter().map(|group| group.id().as_bytes().to_vec()).zip(0..).collect();
        Self { all: groups.to_vec(), by_id }
    }

    /// `id` is asked only if there is a choice.
    #[inline(always)]
    pub fn number<'a>(&self, id: impl FnOnce() -> Option<&'a [u8]>) -> usize {
        match self.all.len() {
            0 | 1 => 0,
            none => id().and_then(|id| self.by_id.get(id).copied()).unwrap_or(none),
        }
    }

    #[inline(always)]
    pub fn of_record(&self, record: BamRecord<'_>) -> usize {
        self.number(|| record.tag(*b"RG").map(|tag| tag.value))
    }

    /// By group, the primary records that are flagged as duplicates. It is empty for a lone group,
    /// whose duplicates are those of the run.
    pub fn count_duplicates(&self, records: &[u8]) -> Vec<u64> {
        if self.all.len() < 2 {
            return Vec::new();
        }
        let mut counts = vec![0; self.all.len() + 1];
        let duplicates = BamRecord::all(records).filter(|it| it.is(DUPLICATE) && it.is_primary());
        duplicates.for_each(|record| counts[self.of_record(record)] += 1);
        counts
    }
}
