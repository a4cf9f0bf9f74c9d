//! The sort as its caller sees it: feed it records, finish, and drain them.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Instant;

use fmidx_record::bam::{BamRecord, FLAG_BYTES};
use fmidx_record::fields::flag::{DUPLICATE, UNALIGNED};

use crate::duplicates::{Examiner, Marker, Marking, Metrics, Verdict, Verdicts};
use crate::error::Error;
use crate::key::{RecordKey, UNPLACED};
use crate::runs::{ExternalSort, Filler, Item, Plan, SortedRuns, prefetching, split_evenly};
use crate::threads::Threads;
use crate::times::{SerialTimes, Stopwatch};

/// Signatures get one part in this many of the memory, about their share for reads of 150 bases.
const SIGNATURES_SHARE: usize = 7;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Order {
    /// By contig and position, with ties in input order, and unplaced records last.
    Coordinate,
    /// As they came, for marking duplicates alone.
    Input,
}

#[derive(Clone, Debug)]
pub struct Contig {
    pub name: Vec<u8>,
    pub length: u64,
    pub is_circular: bool,
}

#[derive(Clone, Debug)]
pub struct Options {
    pub order: Order,
    pub contigs: Vec<Contig>,
    pub marking: Option<Marking>,
    /// In bytes. A merge takes up to 32 MiB even if this is less, and each thread a few more.
    pub memory: u64,
    pub temp_dir: PathBuf,
    pub threads: usize,
}

pub struct Sorter {
    order: Order,
    /// Each contig's first place. A contig has one more than its length, for records without POS.
    contig_places: Vec<u64>,
    records: ExternalSort<RecordKey>,
    count: AtomicU64,
    marker: Option<Marker>,
    threads: Arc<Threads>,
}

impl Sorter {
    pub fn new(options: Options) -> Result<Self, Error> {
        let threads = options.threads;
        Self::with_plan(options, |memory| Plan::new(memory, threads))
    }

    pub(crate) fn with_plan(options: Options, plan: impl Fn(usize) -> Plan) -> Result<Self, Error> {
        let Options { order, contigs, marking, memory, temp_dir, threads } = options;
        let threads = Arc::new(Threads { count: threads, ..Threads::default() });
        let memory = usize::try_from(memory).unwrap_or(usize::MAX);
        let share = if marking.is_some() { memory / SIGNATURES_SHARE } else { 0 };
        let places = contigs.iter().scan(0, |next, Contig { length, .. }| {
            *next += length + 1;
            Some(*next - length - 1)
        });
        let contig_places = places.collect();
        let records = ExternalSort::new(plan(memory - share), &temp_dir, threads.clone())?;
        let marker = marking.map(|rules| {
            let signatures = ExternalSort::new(plan(share), &temp_dir, threads.clone())?;
            Ok(Marker::new(rules, contigs, signatures))
        });
        let marker = marker.transpose()?;
        Ok(Self { order, contig_places, records, count: 0.into(), marker, threads })
    }

    /// Takes all the addresses that it may need, before any record comes. Each mapping takes the kernel's
    /// lock on the address space, for which many busy threads would queue.
    pub fn map_memory(&mut self) {
        self.records.map_arenas();
        self.marker.iter().for_each(|marker| marker.signatures.map_arenas());
    }

    /// Each thread that has records needs one.
    pub fn feeder(&self) -> Feeder<'_> {
        Feeder {
            sorter: self,
            records: self.records.filler(),
            examiner: self.marker.as_ref().map(Marker::examiner),
            records_of_fragment: 0,
        }
    }

    fn place(&self, record: BamRecord<'_>) -> u64 {
        match (self.order, record.contig()) {
            (Order::Input, _) => 0,
            (Order::Coordinate, None) => UNPLACED,
            (Order::Coordinate, Some(contig)) => {
                let from_one = record.position().map_or(0, |position| u64::from(position) + 1);
                self.contig_places[contig as usize] + from_one
            }
        }
    }

    /// Ends the input, and decides which fragments are duplicates.
    pub fn finish(self) -> Result<Sorted, Error> {
        let Self { records, count, marker, threads, .. } = self;
        let began = Instant::now();
        let records = records.finish()?;
        let (verdicts, metrics) = marker.map(|marker| marker.decide(&threads)).transpose()?.unzip();
        let (spilled, count) = (records.spilled(), count.into_inner());
        let (runs, spilled_bytes) = (spilled.runs, spilled.bytes);
        Ok(Sorted { count, runs, spilled_bytes, metrics, records, verdicts, threads, began })
    }
}

/// One thread's way into a [`Sorter`].
pub struct Feeder<'a> {
    sorter: &'a Sorter,
    records: Filler<'a, RecordKey>,
    examiner: Option<Examiner<'a>>,
    /// Of the last fragment, so far.
    records_of_fragment: u64,
}

impl Feeder<'_> {
    /// Adds records, and returns the next fragment's number. Batches may come in any order.
    ///
    /// The numbers of fragments give the input's order; the first to begin in `records` has the
    /// number `fragment`. A fragment's primary records come first, and in one push. Its others may
    /// run on into the next push. Every record must lie within its contig.
    pub fn push(&mut self, fragment: u64, records: &[u8]) -> Result<u64, Error> {
        let (mut next, mut count, mut len) = (fragment, 0, 0);
        let mut records_left = BamRecord::all(records).peekable();
        while let Some(record) = records_left.next() {
            let mut mate = None;
            if record.is_primary() {
                mate = records_left.next_if(|other| other.is_primary() && other.is_mate_of(record));
                next += 1;
                self.records_of_fragment = 0;
            }
            let fragment = next.saturating_sub(1);
            if let Some(examiner) = &mut self.examiner {
                examiner.examine(fragment, record, mate)?;
            }
            for record in [record].into_iter().chain(mate) {
                let place = self.sorter.place(record);
                let key = RecordKey::new(place, fragment, self.records_of_fragment);
                self.records.add(Item { key, value: record.bytes() })?;
                self.records_of_fragment += 1;
                count += 1;
                len += record.bytes().len();
            }
        }
        assert_eq!(len, records.len(), "only whole records are pushed");
        self.sorter.count.fetch_add(count, Relaxed);
        self.examiner.as_mut().map(Examiner::help_to_spill).transpose()?;
        self.records.help_to_spill()?;
        Ok(next)
    }
}

/// Records that are ready to leave.
pub struct Sorted {
    /// The records, with those that will be removed.
    pub count: u64,
    /// The runs of records on disk, and their size; 0 if all is in memory.
    pub runs: usize,
    pub spilled_bytes: u64,
    pub metrics: Option<Metrics>,
    records: SortedRuns<RecordKey>,
    verdicts: Option<Verdicts>,
    threads: Arc<Threads>,
    /// When the input ended.
    began: Instant,
}

impl Sorted {
    /// Hands out the records, flagged, in parts of about `part_len` bytes. The parts are the same
    /// for any threads and any memory.
    ///
    /// `encode` runs on all threads, each with an encoder from `new_encoder`. `take` gets the
    /// results in order, each with how many of [`Sorted::count`] have been dealt with.
    pub fn drain<S, T: Send, E: From<Error> + Send>(
        self,
        part_len: usize,
        new_encoder: impl Fn() -> S + Sync,
        encode: impl Fn(&mut S, &[u8]) -> T + Sync,
        mut take: impl FnMut(T, u64) -> Result<(), E> + Send,
    ) -> Result<SerialTimes, E> {
        let Self { records, verdicts, threads, began, .. } = self;
        let encode_range = |(encoder, bytes): &mut (S, Vec<u8>), range: &[Item<RecordKey>]| {
            let parts = split_evenly(range, part_len).map(|part| {
                copy_and_flag(part, verdicts.as_ref(), bytes);
                (encode(encoder, bytes), part.len() as u64)
            });
            parts.collect::<Vec<_>>()
        };
        let (mut done, writing) = (0, Stopwatch::default());
        let take_range = |parts: Vec<(T, u64)>| {
            parts.into_iter().try_for_each(|(encoded, records)| {
                done += records;
                writing.cpu_time(|| take(encoded, done))
            })
        };
        records.merge(part_len, || (new_encoder(), Vec::new()), encode_range, take_range)?;
        Ok(SerialTimes {
            locks: threads.locks.total(),
            waiting: threads.waiting.total(),
            between_stages: began.elapsed().saturating_sub(threads.parallel.total()),
            boundary_duplicates: threads.boundary_duplicates.total(),
            writing: writing.total(),
        })
    }
}

/// Copies records together, flagging or dropping the duplicates.
fn copy_and_flag(records: &[Item<RecordKey>], verdicts: Option<&Verdicts>, out: &mut Vec<u8>) {
    out.clear();
    for &Item { key, value: record } in prefetching(records) {
        let start = out.len();
        let verdict = verdicts.map(|verdicts| verdicts.of(key.fragment()));
        if verdict != Some(Verdict::Remove) {
            out.extend_from_slice(record);
        }
        if let Some(verdict @ (Verdict::Keep | Verdict::Mark)) = verdict {
            let field = &mut out[start..][FLAG_BYTES];
            let flags = u16::from_le_bytes([field[0], field[1]]) & !DUPLICATE;
            // As in Picard and samtools, an unaligned mate is no duplicate.
            let marked = verdict == Verdict::Mark && flags & UNALIGNED == 0;
            field.copy_from_slice(&(flags | if marked { DUPLICATE } else { 0 }).to_le_bytes());
        }
    }
}
