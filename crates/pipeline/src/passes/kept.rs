//! The batches between the passes, packed: in memory up to a limit, and then in temporary files.

use std::io;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};
use std::sync::{Mutex, OnceLock};
use std::thread;

use fmidx_io::{Batch, BatchPacker};
use fmidx_sort::{Location, TempSpace};

use crate::error::Error;
use crate::finishing::Room;
use crate::intake::{Failure, Position};
use crate::job::Job;
use crate::lock::lock;

/// Where the batches of all lanes are kept.
pub(crate) struct Store {
    room: Room,
    /// The bytes of all batches so far. Those beyond the room in memory are on disk.
    offered: AtomicU64,
    threads: usize,
    /// Whether the reads' records are needed, for files of reads.
    with_records: bool,
    /// Made when it is first needed, so that a small run needs no folder to write to.
    disk: OnceLock<TempSpace>,
}

/// One batch: the number of its seeds, the seeds, and the reads.
pub(crate) struct Kept {
    position: Position,
    bytes: Bytes,
}

enum Bytes {
    InMemory(Mutex<Vec<u8>>),
    OnDisk { location: Location, checksum: u32 },
}

/// What a worker reuses from one batch to the next.
#[derive(Default)]
pub(super) struct Packing {
    packer: BatchPacker,
    bytes: Vec<u8>,
}

impl Store {
    pub(crate) fn new(job: &Job, room: Room) -> Self {
        let files_of_alignments = 1 + usize::from(job.rna.transcript_bam.is_some());
        let (threads, with_records) = (job.threads, job.destinations.len() > files_of_alignments);
        Self { room, offered: 0.into(), threads, with_records, disk: OnceLock::new() }
    }

    pub(super) fn keep(
        &self,
        position: Position,
        batch: &Batch,
        seeds: &[u32],
        Packing { packer, bytes }: &mut Packing,
    ) -> Result<Kept, Error> {
        bytes.clear();
        bytes.extend((seeds.len() as u32).to_ne_bytes());
        bytes.extend_from_slice(bytemuck::cast_slice(seeds));
        packer.pack(batch, self.with_records, bytes);
        let len = bytes.len() as u64;
        let bytes = match self.offered.fetch_add(len, Relaxed) + len <= self.room.kept_reads {
            true => Bytes::InMemory(Mutex::new(bytes.clone())),
            false => Bytes::OnDisk {
                location: self.disk()?.write(bytes)?,
                checksum: crc32fast::hash(bytes),
            },
        };
        Ok(Kept { position, bytes })
    }

    fn disk(&self) -> Result<&TempSpace, Error> {
        if let Some(disk) = self.disk.get() {
            return Ok(disk);
        }
        let made = TempSpace::new(&self.room.temp_dir, self.threads)?;
        Ok(self.disk.get_or_init(|| made))
    }

    /// Can be done once for each batch, as it frees the batch's memory.
    fn restore(&self, kept: &Kept, batch: &mut Batch, seeds: &mut Vec<u32>) -> Result<(), Error> {
        let mut bytes = Vec::new();
        match &kept.bytes {
            Bytes::InMemory(held) => bytes = std::mem::take(&mut *lock(held)),
            &Bytes::OnDisk { location, checksum } => {
                let disk = self.disk()?;
                disk.read(location, &mut bytes)?;
                if crc32fast::hash(&bytes) != checksum {
                    let cause = io::Error::other("it no longer holds what was written");
                    return Err(disk.failure("read", cause).into());
                }
            }
        }
        let words = bytes.as_chunks().0;
        let count = u32::from_ne_bytes(words[0]) as usize;
        seeds.clear();
        seeds.extend(words[1..=count].iter().map(|&word| u32::from_ne_bytes(word)));
        batch.unpack(&bytes[4 * (1 + count)..]);
        Ok(())
    }

    /// Returns the size of the temporary files. Closing a large one takes long, as the system frees
    /// its pages, so the run goes on meanwhile.
    pub(crate) fn close(self) -> u64 {
        let Some(disk) = self.disk.into_inner() else { return 0 };
        let size = disk.bytes_written();
        // If no thread can be had, the files are closed here.
        _ = thread::Builder::new().spawn(move || drop(disk));
        size
    }
}

/// The batches of one lane, which the workers of the second pass take in order.
pub(crate) struct KeptLane<'a> {
    store: &'a Store,
    batches: Vec<Kept>,
    next: AtomicUsize,
}

impl<'a> KeptLane<'a> {
    pub(super) fn new(store: &'a Store, mut batches: Vec<Kept>) -> Self {
        // Each worker's batches are in order, and this sort merges such runs.
        batches.sort_by_key(|kept| kept.position.batch);
        Self { store, batches, next: 0.into() }
    }

    pub(crate) fn take(
        &self,
        batch: &mut Batch,
        seeds: &mut Vec<u32>,
    ) -> Result<Option<Position>, Failure> {
        let Some(kept) = self.batches.get(self.next.fetch_add(1, Relaxed)) else { return Ok(None) };
        let restored = self.store.restore(kept, batch, seeds);
        restored.map_err(|error| Failure { batch: kept.position.batch, error })?;
        Ok(Some(kept.position))
    }
}
