//! The sort as its caller sees it: push records, finish, and drain them.

use std::path::PathBuf;
use std::sync::Mutex;

use fmidx_record::bam::{BamRecord, FLAG_BYTES};
use fmidx_record::fields::flag::{DUPLICATE, UNALIGNED};
use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::duplicates::{Marker, Marking, Metrics, Signatures, Verdict, Verdicts};
use crate::error::Error;
use crate::in_order::{in_order, lock};
use crate::key::{MAX_MEMORY, RecordKey, UNPLACED};
use crate::runs::{Closed, Plan, Runs, Window};

/// Signatures get one part in this many of the memory, about their share for reads of 150 bases.
const SIGNATURES_SHARE: usize = 8;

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
    /// In bytes. A merge takes up to 64 MiB even if this is less.
    pub memory: u64,
    pub temp_dir: PathBuf,
    pub threads: usize,
}

pub struct Sorter {
    order: Order,
    /// Each contig's first place. A contig has one more than its length, for records without POS.
    contig_places: Vec<u64>,
    records: Runs<RecordKey>,
    count: Mutex<u64>,
    marker: Option<Marker>,
    pool: ThreadPool,
}

/// What a thread keeps from one push to the next.
#[derive(Default)]
pub struct Scratch {
    keys: Vec<RecordKey>,
    signatures: Signatures,
}

impl Sorter {
    pub fn new(options: Options) -> Result<Self, Error> {
        let threads = options.threads;
        Self::with_plan(options, |memory| Plan::new(memory, threads))
    }

    pub(crate) fn with_plan(options: Options, plan: impl Fn(usize) -> Plan) -> Result<Self, Error> {
        let Options { order, contigs, marking, memory, temp_dir, threads } = options;
        let memory = memory.min(MAX_MEMORY) as usize;
        let share = if marking.is_some() { memory / SIGNATURES_SHARE } else { 0 };
        let places = contigs.iter().scan(0, |next, Contig { length, .. }| {
            *next += length + 1;
            Some(*next - length - 1)
        });
        Ok(Self {
            order,
            contig_places: places.collect(),
            records: Runs::new(plan(memory - share), &temp_dir)?,
            count: Mutex::new(0),
            marker: marking
                .map(|rules| Marker::new(rules, contigs, plan(share), &temp_dir))
                .transpose()?,
            pool: ThreadPoolBuilder::new().num_threads(threads).build().map_err(Error::Threads)?,
        })
    }

    /// Adds records, from any thread and in any order, and returns the next fragment's number.
    ///
    /// The numbers of fragments give the input's order; the first to begin in `records` has the
    /// number `fragment`. A fragment's primary records come first, and in one push. Its others may
    /// run on into the same thread's next push. Every record must lie within its contig.
    pub fn push(&self, fragment: u64, records: &[u8], scratch: &mut Scratch) -> Result<u64, Error> {
        let Scratch { keys, signatures } = scratch;
        let (mut next, mut address) = (fragment, 0);
        let mut records_left = BamRecord::all(records).peekable();
        keys.clear();
        while let Some(record) = records_left.next() {
            let mut mate = None;
            if record.is_primary() {
                mate = records_left.next_if(|other| other.is_primary() && other.is_mate_of(record));
                next += 1;
            }
            let fragment = next.saturating_sub(1);
            if let Some(marker) = &self.marker {
                marker.examine(fragment, record, mate, signatures);
            }
            for record in [record].into_iter().chain(mate) {
                let len = record.bytes().len();
                keys.push(RecordKey::new(self.place(record), fragment, address, len));
                address += len;
            }
        }
        assert_eq!(address, records.len(), "only whole records are pushed");
        *lock(&self.count) += keys.len() as u64;
        self.records.add(keys, records, &self.pool)?;
        if let Some(marker) = &self.marker {
            marker.add(signatures, next, &self.pool)?;
        }
        Ok(next)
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
        let Self { records, count, marker, pool, .. } = self;
        let (records, decided) = pool.install(|| {
            let records = records.close()?;
            Ok::<_, Error>((records, marker.map(Marker::decide).transpose()?))
        })?;
        let (verdicts, metrics) = decided.unzip();
        let (spilled, count) = (records.spilled(), *lock(&count));
        let (runs, spilled_bytes) = (spilled.runs, spilled.bytes);
        Ok(Sorted { count, runs, spilled_bytes, metrics, records, verdicts, pool })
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
    records: Closed<RecordKey>,
    verdicts: Option<Verdicts>,
    pool: ThreadPool,
}

impl Sorted {
    /// Hands out the records in parts of about `part_len` bytes.
    ///
    /// `encode` runs on all threads, each with an encoder from `new_encoder`. `take` gets the
    /// results in order, each with how many of [`Sorted::count`] have been dealt with.
    pub fn drain<S: Send, T: Send, E: From<Error> + Send>(
        self,
        part_len: usize,
        new_encoder: impl Fn() -> S + Sync,
        encode: impl Fn(&mut S, &[u8]) -> T + Sync,
        mut take: impl FnMut(T, u64) -> Result<(), E> + Send,
    ) -> Result<(), E> {
        let Self { records, verdicts, pool, .. } = self;
        let threads: Vec<_> = (0..pool.current_num_threads()).map(|_| Mutex::new(None)).collect();
        let mut done = 0;
        let drain_window = |window: Window<'_, RecordKey>| {
            let parts = window.parts(part_len);
            let work = |thread: usize, part: usize| {
                let mut own = lock(&threads[thread]);
                let (encoder, gathered) = own.get_or_insert_with(|| (new_encoder(), Vec::new()));
                gather(parts[part], verdicts.as_ref(), gathered);
                (encode(encoder, gathered), parts[part].keys.len() as u64)
            };
            in_order(parts.len(), work, |(result, records)| {
                done += records;
                take(result, done)
            })
        };
        pool.install(|| records.drain(drain_window))
    }
}

/// Copies records together, flagging or dropping the duplicates.
fn gather(part: Window<'_, RecordKey>, verdicts: Option<&Verdicts>, out: &mut Vec<u8>) {
    out.clear();
    for (key, record) in part.iter() {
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
