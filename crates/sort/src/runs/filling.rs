//! Adding to a sort from many threads, and spilling while that goes on.
//!
//! Each thread fills an arena of its own, and takes the lock only to trade it for an empty one. When
//! most of the memory is in sorted arenas, a merge of those is planned. It has no threads of its own:
//! whoever adds items then also writes a few of its ranges to disk, so that it is done before the
//! other arenas are full. A thread waits only if they are, and others have the last ranges in hand.

use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Condvar, Mutex, PoisonError};

use super::arena::Arena;
use super::disk::{Block, Codec, TempFiles};
use super::merge::{Merge, Run, Storage};
use super::{Item, Key, Plan, SortedRuns};
use crate::error::Error;
use crate::threads::{OnDrop, Threads};
use crate::times::TimedGuard;

/// The bytes that a thread spills for each that it adds. It must exceed the ratio of the memory that
/// is spilled to that in reserve, which is 6 in a [`Plan`].
const SPILL_PACE: usize = 8;

pub(crate) struct ExternalSort<K> {
    plan: Plan,
    files: TempFiles,
    state: Mutex<State<K>>,
    /// Whether a spill has ranges that no thread has taken. It is read without the lock.
    has_ranges: AtomicBool,
    /// Is signalled when a spill ends, or a range of it fails.
    spill_changed: Condvar,
}

struct State<K> {
    /// The bytes of all arenas, and of those in `sorted`.
    mapped: usize,
    sorted_bytes: usize,
    /// Arenas that no thread has: empty ones, and those that a thread left when it ended.
    spare: Vec<Arena<K>>,
    sorted: Vec<Run<K>>,
    spill: Option<Spill<K>>,
    on_disk: Vec<Run<K>>,
}

struct Spill<K> {
    merge: Arc<Merge<K>>,
    /// The ranges that no thread has taken, the next one last.
    untaken: Vec<usize>,
    unwritten: usize,
    /// By range.
    blocks: Vec<Vec<Block<K>>>,
}

impl<K: Key> ExternalSort<K> {
    pub fn new(plan: Plan, folder: &Path, threads: Arc<Threads>) -> Result<Self, Error> {
        let (spare, sorted, on_disk) = Default::default();
        let state = State { mapped: 0, sorted_bytes: 0, spare, sorted, spill: None, on_disk };
        Ok(Self {
            plan,
            files: TempFiles::new(folder, threads)?,
            state: Mutex::new(state),
            has_ranges: false.into(),
            spill_changed: Condvar::new(),
        })
    }

    /// Maps all arenas now, if the system grants them. They take no memory until they are filled.
    pub fn map_arenas(&self) {
        let Plan { memory, arena, .. } = self.plan;
        let arenas: Result<Vec<_>, _> = (0..memory / arena).map(|_| Arena::new(arena)).collect();
        let mut state = self.lock();
        state.spare = arenas.unwrap_or_default();
        state.mapped = arena * state.spare.len();
    }

    pub fn filler(&self) -> Filler<'_, K> {
        Filler { sort: self, arena: None, codec: Codec::default(), added: 0 }
    }

    /// Ends the adding. What is in memory stays there.
    pub fn finish(self) -> Result<SortedRuns<K>, Error> {
        let threads = &self.files.threads;
        while self.has_ranges.load(Relaxed) {
            let write = |codec: &mut Codec, _| self.spill_ranges(usize::MAX, codec);
            threads.in_order(0..threads.count, Codec::default, write, Ok)?;
        }
        let State { spare, sorted: mut in_memory, on_disk, .. } =
            self.state.into_inner().unwrap_or_else(PoisonError::into_inner);
        let sort = |arena: Arena<K>| {
            (!arena.is_empty()).then(|| Run::in_memory(arena, self.plan.bytes_per_sample))
        };
        in_memory.extend(threads.map(spare, sort).into_iter().flatten());
        Ok(SortedRuns { plan: self.plan, files: self.files, on_disk, in_memory })
    }

    fn lock(&self) -> TimedGuard<'_, State<K>> {
        self.files.threads.locks.lock(&self.state)
    }

    fn hand_in(&self, full: Arena<K>) {
        let run = Run::in_memory(full, self.plan.bytes_per_sample);
        let mut state = self.lock();
        state.sorted_bytes += run.bytes_in_memory();
        state.sorted.push(run);
        if state.spill.is_none() && state.sorted_bytes >= self.plan.spill_at {
            self.begin_spill(&mut state);
        }
    }

    /// An arena with at least so much room.
    fn take_arena(&self, room: usize, codec: &mut Codec) -> Result<Arena<K>, Error> {
        let capacity = self.plan.arena.max(room);
        let mut state = self.lock();
        loop {
            if let Some(found) = state.spare.iter().rposition(|arena| arena.room() >= room) {
                return Ok(state.spare.swap_remove(found));
            } else if state.mapped + capacity <= self.plan.memory {
                break;
            } else if let Some(small) = state.spare.iter().position(Arena::is_empty) {
                // It makes way for a value that is larger than an arena.
                state.mapped -= state.spare.swap_remove(small).capacity();
                continue;
            }
            match &state.spill {
                // A spill would free nothing, so the plan has to give way.
                None if state.sorted.is_empty() => break,
                None => self.begin_spill(&mut state),
                Some(spill) if spill.untaken.is_empty() => {
                    state =
                        self.files.threads.waiting.wall_time(|| state.wait(&self.spill_changed));
                }
                Some(_) => {
                    drop(state);
                    self.spill_ranges(1, codec)?;
                    state = self.lock();
                }
            }
        }
        state.mapped += capacity;
        drop(state);
        Arena::new(capacity)
    }

    fn begin_spill(&self, state: &mut State<K>) {
        let merge = self.plan.merge(std::mem::take(&mut state.sorted), self.plan.range);
        let ranges = merge.ranges();
        state.sorted_bytes = 0;
        state.spill = Some(Spill {
            merge: Arc::new(merge),
            untaken: (0..ranges).rev().collect(),
            unwritten: ranges,
            blocks: (0..ranges).map(|_| Vec::new()).collect(),
        });
        self.has_ranges.store(true, Relaxed);
    }

    /// Writes up to `count` ranges of the spill that is under way, if one is.
    fn spill_ranges(&self, count: usize, codec: &mut Codec) -> Result<(), Error> {
        for _ in 0..count {
            let Some((range, merge)) = self.take_range() else { break };
            let write = |items: &[Item<K>], codec: &mut Codec| {
                self.files.write(items, self.plan.block, codec)
            };
            let on_panic = OnDrop(|| {
                if std::thread::panicking() {
                    self.end_range(range, None);
                }
            });
            let written = merge.with_range(range, &self.files, codec, write).flatten();
            drop((merge, on_panic));
            match written {
                Ok(blocks) => self.end_range(range, Some(blocks)),
                Err(error) => {
                    self.end_range(range, None);
                    return Err(error);
                }
            }
        }
        Ok(())
    }

    fn take_range(&self) -> Option<(usize, Arc<Merge<K>>)> {
        let mut state = self.has_ranges.load(Relaxed).then(|| self.lock())?;
        let spill = state.spill.as_mut()?;
        let range = spill.untaken.pop()?;
        self.has_ranges.store(!spill.untaken.is_empty(), Relaxed);
        Some((range, spill.merge.clone()))
    }

    /// Without `blocks` the range has failed. It is then offered again, so that the threads that
    /// wait for it meet the error themselves.
    fn end_range(&self, range: usize, blocks: Option<Vec<Block<K>>>) {
        let mut state = self.lock();
        let spill = state.spill.as_mut().expect("a range of it was taken");
        if let Some(blocks) = blocks {
            spill.blocks[range] = blocks;
            spill.unwritten -= 1;
        } else {
            spill.untaken.push(range);
            self.has_ranges.store(true, Relaxed);
            self.spill_changed.notify_all();
        }
        let Some(spill) = state.spill.take_if(|spill| spill.unwritten == 0) else { return };
        let merge = Arc::into_inner(spill.merge).expect("no range is in hand");
        let (run, replaced) = merge.into_run(spill.blocks.into_iter().flatten());
        state.on_disk.push(run);
        for storage in replaced {
            if let Storage::Memory(mut arena) = storage {
                arena.clear();
                state.spare.push(arena);
            }
        }
        drop(state);
        self.spill_changed.notify_all();
    }
}

/// One thread's way into a sort.
pub(crate) struct Filler<'a, K: Key> {
    sort: &'a ExternalSort<K>,
    arena: Option<Arena<K>>,
    codec: Codec,
    /// The bytes since the last call of [`Filler::help_to_spill`].
    added: usize,
}

impl<K: Key> Filler<'_, K> {
    #[inline]
    pub fn add(&mut self, item: Item<'_, K>) -> Result<(), Error> {
        let len = item.stored_len();
        self.added += len;
        match &mut self.arena {
            Some(arena) if arena.room() >= len => arena.push(item),
            _ => self.next_arena(len)?.push(item),
        }
        Ok(())
    }

    #[cold]
    fn next_arena(&mut self, room: usize) -> Result<&mut Arena<K>, Error> {
        if let Some(full) = self.arena.take() {
            self.sort.hand_in(full);
        }
        Ok(self.arena.insert(self.sort.take_arena(room, &mut self.codec)?))
    }

    /// Does this thread's share of a spill. Call it after each batch of items.
    pub fn help_to_spill(&mut self) -> Result<(), Error> {
        let share = SPILL_PACE * std::mem::take(&mut self.added);
        self.sort.spill_ranges(share.div_ceil(self.sort.plan.range), &mut self.codec)
    }
}

impl<K: Key> Drop for Filler<'_, K> {
    fn drop(&mut self) {
        self.sort.lock().spare.extend(self.arena.take());
    }
}
