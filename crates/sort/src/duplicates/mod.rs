//! Duplicates, by the rules of Picard's MarkDuplicates.
//!
//! Copies of one molecule share a library, a UMI, and the unclipped 5' ends of their reads, with
//! their strands. After bisulfite they also share the strand that they were copied from. Of such a
//! set, the fragment with the best qualities is kept. A read without an aligned mate has only one
//! end, and is a duplicate of any pair that has that end too.
//!
//! Each read leaves a `signature`. Sorting them brings each set together, its best first, so that
//! one pass (`sets`) decides them all, however large a set is. The result is a bit for each fragment.
//! UMIs with errors, and those of a duplex, are in `umis`.

mod ends;
mod metrics;
mod names;
mod optical;
mod rules;
mod sets;
mod signature;
mod umis;
mod verdicts;

use std::collections::HashMap;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::Mutex;

use fmidx_record::bam::BamRecord;
use fmidx_record::fields::flag::UNALIGNED;

pub use self::metrics::{Library, Metrics};
pub use self::rules::{Marking, ReadGroup, Removal, Umi};
use self::sets::Sets;
use self::signature::{Fragment, Signature};
#[cfg(test)]
pub(crate) use self::umis::naive_groups;
use self::umis::{Grouping, duplex};
pub(crate) use self::verdicts::{Verdict, Verdicts};
use crate::error::Error;
use crate::runs::{ExternalSort, Filler, Item};
use crate::sorter::Contig;
use crate::threads::Threads;

/// Picard's name for the library of reads that name none.
const UNKNOWN_LIBRARY: &str = "Unknown Library";
/// The instrument's name is read for one fragment in so many.
const FRAGMENTS_PER_INSTRUMENT_CHECK: u64 = 64;

pub(crate) struct Marker {
    rules: Marking,
    contigs: Vec<Contig>,
    /// By ID.
    read_groups: HashMap<Vec<u8>, GroupNumbers>,
    pub signatures: ExternalSort<Signature>,
    /// Of the examiners that have ended.
    totals: Mutex<Totals>,
}

/// The default is for reads of no known group.
#[derive(Clone, Copy, Default)]
struct GroupNumbers {
    read_group: u16,
    library: u16,
}

#[derive(Default)]
struct Totals {
    metrics: Metrics,
    last_fragment: u64,
}

impl Marker {
    pub fn new(rules: Marking, contigs: Vec<Contig>, signatures: ExternalSort<Signature>) -> Self {
        let mut libraries = vec![UNKNOWN_LIBRARY];
        let mut read_groups = HashMap::new();
        for (group, read_group) in rules.read_groups.iter().zip(1..=u16::MAX) {
            let name = group.library.as_deref().unwrap_or(UNKNOWN_LIBRARY);
            let library = libraries.iter().position(|known| *known == name).unwrap_or_else(|| {
                libraries.push(name);
                libraries.len() - 1
            });
            let numbers = GroupNumbers { read_group, library: library as u16 };
            read_groups.insert(group.id.clone().into_bytes(), numbers);
        }
        let totals = Totals { metrics: Metrics::of_libraries(&libraries), last_fragment: 0 };
        Self { rules, contigs, read_groups, signatures, totals: Mutex::new(totals) }
    }

    pub fn examiner(&self) -> Examiner<'_> {
        let (totals, duplex_umis) = Default::default();
        Examiner { marker: self, signatures: self.signatures.filler(), totals, duplex_umis }
    }

    /// Each thread decides the sets that lie wholly in its range of the sorted signatures. Those at
    /// a range's first and last end may go on in its neighbours, so they are decided in order.
    pub fn decide(self, threads: &Threads) -> Result<(Verdicts, Metrics), Error> {
        let Totals { mut metrics, last_fragment } =
            self.totals.into_inner().expect("no examiner has panicked");
        let verdicts = Verdicts::new(last_fragment + 1, self.rules.removal);
        let new_sets = || Grouping::new(Sets::new(&self.rules, &verdicts), self.rules.umi_edits);
        let go_together = |a: &Item<Signature>, b: &Item<Signature>| match self.rules.umi_edits {
            0 => a.key.shares_an_end(&b.key),
            _ => a.key.shares_a_place(&b.key),
        };
        let decide_inside = |(): &mut (), range: &[Item<Signature>]| {
            let mut ends = range.chunk_by(go_together);
            let (first, last) = (ends.next().unwrap_or(&[]), ends.next_back().unwrap_or(&[]));
            let (inside, mut sets) = (&range[first.len()..range.len() - last.len()], new_sets());
            inside.iter().for_each(|item| sets.next(&item.key, item.value));
            let at_boundaries =
                first.iter().chain(last).map(|item| (item.key, item.value.to_vec()));
            (sets.finish(), at_boundaries.collect())
        };
        let mut boundaries = new_sets();
        let decide_boundaries = |(counts, signatures): (Metrics, Vec<(_, Vec<u8>)>)| {
            threads.boundary_duplicates.cpu_time(|| {
                metrics.add(&counts);
                signatures.iter().for_each(|(signature, umi)| boundaries.next(signature, umi));
            });
            Ok::<_, Error>(())
        };
        self.signatures.finish()?.merge(0, || (), decide_inside, decide_boundaries)?;
        metrics.add(&boundaries.finish());
        metrics.keep_libraries_with_reads();
        metrics.has_umis = self.rules.umi.is_some();
        Ok((verdicts, metrics))
    }
}

/// One thread's means of counting reads and leaving their signatures.
pub(crate) struct Examiner<'a> {
    marker: &'a Marker,
    signatures: Filler<'a, Signature>,
    totals: Totals,
    /// Room for a duplex's UMI as each read sees it.
    duplex_umis: [Vec<u8>; 2],
}

impl Examiner<'_> {
    /// Takes a fragment's primary records, or one of its others.
    pub fn examine(
        &mut self,
        number: u64,
        record: BamRecord<'_>,
        mate: Option<BamRecord<'_>>,
    ) -> Result<(), Error> {
        let Marker { rules, contigs, read_groups, .. } = self.marker;
        self.totals.last_fragment = self.totals.last_fragment.max(number);
        let id = (!read_groups.is_empty()).then(|| record.tag(*b"RG")).flatten();
        let GroupNumbers { read_group, library } =
            id.and_then(|id| read_groups.get(id.value)).copied().unwrap_or_default();
        let counts = self.totals.metrics.library(library);
        if !record.is_primary() {
            counts.secondary_or_supplementary += 1;
            return Ok(());
        }
        let reads = [record].into_iter().chain(mate);
        counts.unmapped_reads += reads.clone().filter(|read| read.is(UNALIGNED)).count() as u64;
        let mut aligned = reads.filter(|read| !read.is(UNALIGNED));
        let (Some(first), second) = (aligned.next(), aligned.next()) else { return Ok(()) };
        *(if second.is_some() { &mut counts.read_pairs } else { &mut counts.unpaired_reads }) += 1;

        let (name, umi) = match rules.umi {
            None => (record.name(), Some(&[][..])),
            Some(Umi::Name) => names::split_umi(record.name()),
            Some(Umi::Tag(tag)) => {
                (record.name(), record.tag(tag).or_else(|| mate?.tag(tag)).map(|tag| tag.value))
            }
        };
        self.totals.metrics.without_umi += u64::from(umi.is_none());
        let mut umis = [umi.unwrap_or_default(); 2];
        if let Some(umi) = umi.filter(|_| rules.duplex) {
            match duplex::own_half_first(umi, &mut self.duplex_umis) {
                Some(()) => umis = self.duplex_umis.each_ref().map(Vec::as_slice),
                None => self.totals.metrics.without_halves += 1,
            }
        }
        let is_bottom_strand = rules.bisulfite
            && !rules.duplex
            && first.tag(*b"XG").is_some_and(|tag| tag.value.starts_with(b"GA"));
        let location = names::location(name);
        if number.is_multiple_of(FRAGMENTS_PER_INSTRUMENT_CHECK) && location.is_some() {
            self.totals.metrics.is_patterned |= names::is_of_patterned_flow_cell(name);
        }
        let fragment = Fragment { number, library, read_group, is_bottom_strand, umis, location };
        // Unless UMIs may have errors, the hash in the signature is enough.
        let mut add = |(key, umi)| {
            self.signatures.add(Item { key, value: if rules.umi_edits > 0 { umi } else { &[] } })
        };
        match second {
            Some(second) => Signature::of_pair(&fragment, [first, second], contigs)
                .into_iter()
                .try_for_each(add),
            None => add(Signature::of_single(&fragment, first, contigs)),
        }
    }

    pub fn help_to_spill(&mut self) -> Result<(), Error> {
        self.signatures.help_to_spill()
    }
}

impl Drop for Examiner<'_> {
    fn drop(&mut self) {
        if let Ok(mut totals) = self.marker.totals.lock() {
            totals.metrics.add(&self.totals.metrics);
            totals.last_fragment = totals.last_fragment.max(self.totals.last_fragment);
        }
    }
}

fn hash(value: impl Hash) -> u64 {
    let mut hasher = DefaultHasher::new();
    value.hash(&mut hasher);
    hasher.finish()
}
