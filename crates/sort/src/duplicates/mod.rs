//! Duplicates, by the rules of Picard's MarkDuplicates.
//!
//! Copies of one molecule share a library, a UMI, and the unclipped 5' ends of their reads, with
//! their strands. After bisulfite they also share the strand that they were copied from. Of such a
//! set, the fragment with the best qualities is kept. A read without an aligned mate has only one
//! end, and is a duplicate of any pair that has that end too.
//!
//! Each read leaves a `signature`. Sorting them brings each set together, its best first, so that
//! one pass (`sets`) decides them all, and holds no set in memory. The result is a bit for each
//! fragment.

mod ends;
mod metrics;
mod names;
mod optical;
mod rules;
mod sets;
mod signature;
mod verdicts;

use std::collections::HashMap;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::Path;
use std::sync::Mutex;

use fmidx_record::bam::BamRecord;
use fmidx_record::fields::flag::UNALIGNED;
use rayon::ThreadPool;

pub use self::metrics::{Library, Metrics};
pub use self::rules::{Marking, ReadGroup, Removal, Umi};
use self::sets::Sets;
use self::signature::{Fragment, Signature};
pub(crate) use self::verdicts::{Verdict, Verdicts};
use crate::error::Error;
use crate::in_order::lock;
use crate::runs::{Plan, Runs};
use crate::sorter::Contig;

/// Picard's name for the library of reads that name none.
const UNKNOWN_LIBRARY: &str = "Unknown Library";

pub(crate) struct Marker {
    rules: Marking,
    contigs: Vec<Contig>,
    /// By the ID of a read group: its number from 1, and its library's.
    groups: HashMap<Vec<u8>, (u16, u16)>,
    signatures: Runs<Signature>,
    /// The counts so far, and the number after the last fragment's.
    totals: Mutex<(Metrics, u64)>,
}

/// What has been examined, but not yet added.
#[derive(Default)]
pub(crate) struct Signatures {
    list: Vec<Signature>,
    counts: Metrics,
}

impl Marker {
    pub fn new(
        rules: Marking,
        contigs: Vec<Contig>,
        plan: Plan,
        folder: &Path,
    ) -> Result<Self, Error> {
        let mut libraries = vec![UNKNOWN_LIBRARY];
        let mut groups = HashMap::new();
        for (group, number) in rules.read_groups.iter().zip(1..=u16::MAX) {
            let name = group.library.as_deref().unwrap_or(UNKNOWN_LIBRARY);
            let library = libraries.iter().position(|known| *known == name).unwrap_or_else(|| {
                libraries.push(name);
                libraries.len() - 1
            });
            groups.insert(group.id.clone().into_bytes(), (number, library as u16));
        }
        let totals = Mutex::new((Metrics::of_libraries(&libraries), 0));
        Ok(Self { rules, contigs, groups, signatures: Runs::new(plan, folder)?, totals })
    }

    /// Takes a fragment's primary records, or one of its others.
    pub fn examine(
        &self,
        fragment: u64,
        record: BamRecord<'_>,
        mate: Option<BamRecord<'_>>,
        into: &mut Signatures,
    ) {
        let id = (!self.groups.is_empty()).then(|| record.tag(*b"RG")).flatten();
        let (read_group, library) =
            id.and_then(|id| self.groups.get(id.value)).map_or((0, 0), |g| *g);
        let counts = into.counts.library(library);
        if !record.is_primary() {
            counts.secondary_or_supplementary += 1;
            return;
        }
        let mut aligned = [record].into_iter().chain(mate).filter(|read| !read.is(UNALIGNED));
        let (first, second) = (aligned.next(), aligned.next());
        counts.unmapped_reads += [Some(record), mate].iter().flatten().count() as u64;
        counts.unmapped_reads -= [first, second].iter().flatten().count() as u64;
        let Some(first) = first else { return };

        let (name, umi) = match self.rules.umi {
            None => (record.name(), Some(&[][..])),
            Some(Umi::Name) => names::split_umi(record.name()),
            Some(Umi::Tag(tag)) => {
                (record.name(), record.tag(tag).or_else(|| mate?.tag(tag)).map(|tag| tag.value))
            }
        };
        let mut umi_hash = umi.filter(|umi| !umi.is_empty()).map_or(0, hash);
        if self.rules.bisulfite && first.tag(*b"XG").is_some_and(|tag| tag.value.starts_with(b"GA"))
        {
            umi_hash = !umi_hash;
        }
        let location = names::location(name);
        let fragment = Fragment { number: fragment, library, read_group, umi_hash, location };
        match second {
            Some(second) => {
                counts.read_pairs += 1;
                into.list.extend(Signature::of_pair(&fragment, [first, second], &self.contigs));
            }
            None => {
                counts.unpaired_reads += 1;
                into.list.push(Signature::of_single(&fragment, first, &self.contigs));
            }
        }
        into.counts.without_umi += u64::from(umi.is_none());
    }

    /// Takes what is in `signatures`, whose fragments have numbers below `end`.
    pub fn add(
        &self,
        signatures: &mut Signatures,
        end: u64,
        pool: &ThreadPool,
    ) -> Result<(), Error> {
        let mut totals = lock(&self.totals);
        totals.0.add(&std::mem::take(&mut signatures.counts));
        totals.1 = totals.1.max(end);
        drop(totals);
        let added = self.signatures.add(&mut signatures.list, &[], pool);
        signatures.list.clear();
        added
    }

    pub fn decide(self) -> Result<(Verdicts, Metrics), Error> {
        let (mut metrics, fragments) = std::mem::take(&mut *lock(&self.totals));
        let verdicts = Verdicts::new(fragments, self.rules.removal);
        let mut sets = Sets::new(&self.rules, &verdicts);
        self.signatures.close()?.drain(|window| {
            window.keys.iter().for_each(|signature| sets.next(signature));
            Ok::<_, Error>(())
        })?;
        metrics.add(&sets.finish());
        metrics.keep_libraries_with_reads();
        Ok((verdicts, metrics))
    }
}

fn hash(value: impl Hash) -> u64 {
    let mut hasher = DefaultHasher::new();
    value.hash(&mut hasher);
    hasher.finish()
}
