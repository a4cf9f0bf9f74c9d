//! Merging sorted runs on all threads.
//!
//! The keys are cut into ranges of about equal size, and each range is a task: take what every run
//! has in that range, and sort it. No task waits for another to end, so there are no rounds.
//!
//! ```text
//!           range 0   |  range 1  | range 2
//! run 0     a   c   f | g     k   | p
//! run 1       b   d   |   h     m |    q
//! ```
//!
//! The bounds come from a sample of the keys, drawn by a hash. So they depend on the items alone,
//! and not on which thread put them in which run, and the output is cut into the same parts always.
//!
//! A block on disk may reach into many ranges. The first task that needs it reads it, and the last
//! frees it. As the tasks are begun in order, about one block of each run is in memory.

use std::sync::{Arc, Mutex};

use super::arena::{Arena, Entry};
use super::disk::{Block, Codec, LoadedBlock, TempFiles};
use super::{Item, Key};
use crate::error::Error;

/// Items in order, and a sample of their keys.
pub(super) struct Run<K> {
    pub storage: Storage<K>,
    sample: Vec<K>,
}

pub(super) enum Storage<K> {
    Memory(Arena<K>),
    Disk(Vec<SharedBlock<K>>),
}

pub(super) struct SharedBlock<K> {
    place: Block<K>,
    /// Once it has been read: its items, and how many ranges have yet to take them.
    loaded: Mutex<Option<(Arc<LoadedBlock>, usize)>>,
}

impl<K: Key> Run<K> {
    /// Sorts an arena, and samples a key for every `bytes_per_sample`, on average.
    pub fn in_memory(mut arena: Arena<K>, bytes_per_sample: usize) -> Self {
        arena.sort();
        let is_drawn = |entry: &&Entry<K>| {
            // While its range is merged, a key is held three times: stored, sorted, and as scratch.
            let bytes = entry.len as usize + 3 * size_of::<Entry<K>>();
            let draw = ((hash(entry.key) >> 32) * bytes_per_sample as u64) >> 32;
            draw < bytes as u64
        };
        let sample = arena.entries().iter().filter(is_drawn).map(|entry| entry.key).collect();
        Self { storage: Storage::Memory(arena), sample }
    }

    pub fn bytes_in_memory(&self) -> usize {
        match &self.storage {
            Storage::Memory(arena) => arena.capacity(),
            Storage::Disk(_) => 0,
        }
    }
}

fn hash(key: impl Key) -> u64 {
    const GOLDEN_RATIO: u64 = 0x9e37_79b9_7f4a_7c15;
    let mix = |hash: u64| (hash ^ hash >> 32).wrapping_mul(GOLDEN_RATIO);
    let words = bytemuck::bytes_of(&key).as_chunks().0.iter().map(|word| u64::from_le_bytes(*word));
    mix(words.fold(0, |hash, word| mix(hash ^ word)))
}

pub(super) struct Merge<K> {
    runs: Vec<Storage<K>>,
    /// Of all the runs, in order.
    sample: Vec<K>,
    /// The first key of each range but the first.
    bounds: Vec<K>,
}

impl<K: Key> Merge<K> {
    pub fn new(runs: Vec<Run<K>>, samples_per_range: usize) -> Self {
        let mut sample: Vec<K> = runs.iter().flat_map(|run| &run.sample).copied().collect();
        sample.sort();
        let bounds = sample.iter().step_by(samples_per_range).skip(1).copied().collect();
        Self { runs: runs.into_iter().map(|run| run.storage).collect(), sample, bounds }
    }

    pub fn ranges(&self) -> usize {
        self.bounds.len() + 1
    }

    /// Shows `take` the items of a range, in order. Each range can be asked for once.
    pub fn with_range<T>(
        &self,
        range: usize,
        files: &TempFiles,
        codec: &mut Codec,
        take: impl FnOnce(&[Item<'_, K>], &mut Codec) -> T,
    ) -> Result<T, Error> {
        let (low, high) = (range.checked_sub(1).map(|i| self.bounds[i]), self.bounds.get(range));
        let is_before = |key: K| low.is_some_and(|low| key < low);
        let is_after = |key: K| high.is_some_and(|high| key >= *high);

        let (mut sources, mut blocks) = (Vec::new(), Vec::new());
        for run in &self.runs {
            match run {
                Storage::Memory(arena) => sources.push((arena.entries(), arena.values())),
                Storage::Disk(all) => {
                    let later = &all[all.partition_point(|block| is_before(block.place.last))..];
                    blocks.extend(later.iter().take_while(|block| !is_after(block.place.first)));
                }
            }
        }
        let loaded = self.load(blocks, files, codec)?;
        sources.extend(loaded.iter().map(|block| (block.entries(), &block.bytes[..])));

        let mut items = Vec::new();
        for (entries, bytes) in sources {
            let later = &entries[entries.partition_point(|entry| is_before(entry.key))..];
            let within = later.iter().take_while(|entry| !is_after(entry.key));
            items.extend(within.map(|entry| entry.item(bytes)));
        }
        // The stable sort finds the runs and merges them.
        items.sort_by_key(|item| item.key);
        Ok(take(&items, codec))
    }

    /// Neighbouring ranges need the same blocks at the same time. So a block that another thread is
    /// reading is passed over at first, and the threads share the reading.
    fn load(
        &self,
        blocks: Vec<&SharedBlock<K>>,
        files: &TempFiles,
        codec: &mut Codec,
    ) -> Result<Vec<Arc<LoadedBlock>>, Error> {
        let range_of = |key: K| self.bounds.partition_point(|bound| *bound <= key);
        let mut take = |place: &Block<K>, shared: &mut Option<(Arc<LoadedBlock>, usize)>| {
            let (block, users) = match shared.take() {
                Some(loaded) => loaded,
                None => {
                    let users = range_of(place.last) - range_of(place.first) + 1;
                    (Arc::new(files.read(place, codec)?), users)
                }
            };
            *shared = (users > 1).then(|| (block.clone(), users - 1));
            Ok::<_, Error>(block)
        };
        let (mut loaded, mut busy) = (Vec::new(), Vec::new());
        for block in blocks {
            match block.loaded.try_lock() {
                Ok(mut shared) => loaded.push(take(&block.place, &mut shared)?),
                Err(_) => busy.push(block),
            }
        }
        for block in busy {
            let shared = files.threads.waiting.wall_time(|| block.loaded.lock());
            loaded.push(take(&block.place, &mut shared.expect("no reader has panicked"))?);
        }
        Ok(loaded)
    }

    /// The run that was made by writing the ranges as `blocks`, and the runs that it replaces.
    pub fn into_run(self, blocks: impl Iterator<Item = Block<K>>) -> (Run<K>, Vec<Storage<K>>) {
        let blocks = blocks.map(|place| SharedBlock { place, loaded: Mutex::new(None) });
        (Run { storage: Storage::Disk(blocks.collect()), sample: self.sample }, self.runs)
    }

    pub fn into_storage(self) -> Vec<Storage<K>> {
        self.runs
    }
}
