//! An external sort, of small keys that may each point to a payload.
//!
//! Threads add to one `arena`. When it is full, all threads sort its keys and write it out as a run
//! (`spill`). At the end the runs are merged (`merge`), or, if there are none, the arena is sorted.
//! Either way the result comes as [`Window`]s, one after the other.

mod arena;
mod merge;
mod spill;

use std::path::Path;
use std::sync::{PoisonError, RwLock};

use bytemuck::Pod;
use rayon::ThreadPool;
use rayon::slice::ParallelSliceMut;

use self::arena::Arena;
use self::spill::{Run, SpillFile};
use crate::error::Error;

/// How many keys ahead a payload is asked for.
const PREFETCH_DISTANCE: usize = 8;

/// The defaults suit a key that has no payload.
pub(crate) trait Key: Pod + Ord + Send + Sync {
    /// The key without its address. Keys of one rank stay in the order in which they were added.
    fn rank(self) -> Self {
        self
    }

    fn address(self) -> usize {
        0
    }

    fn moved_to(self, _address: usize) -> Self {
        self
    }

    fn payload(self, _bytes: &[u8]) -> &[u8] {
        &[]
    }

    fn prefetch(self, _bytes: &[u8]) {}

    /// About the bytes of the key and its payload, known without a look at the payload.
    fn weight(self) -> usize {
        size_of::<Self>()
    }
}

/// Keys in order, and the bytes that their addresses refer to.
#[derive(Clone, Copy)]
pub(crate) struct Window<'a, K> {
    pub keys: &'a [K],
    pub bytes: &'a [u8],
}

impl<'a, K: Key> Window<'a, K> {
    /// Each key with its payload.
    pub fn iter(self) -> impl Iterator<Item = (K, &'a [u8])> {
        self.keys.iter().enumerate().map(move |(i, key)| {
            if let Some(later) = self.keys.get(i + PREFETCH_DISTANCE) {
                later.prefetch(self.bytes);
            }
            (*key, key.payload(self.bytes))
        })
    }

    /// Cuts the window into parts of about `weight` bytes.
    pub fn parts(self, weight: usize) -> Vec<Self> {
        let mut sum = 0;
        let ends_part = |key: &K| {
            sum = if sum >= weight { 0 } else { sum } + key.weight();
            sum >= weight
        };
        self.keys.split_inclusive(ends_part).map(|keys| Self { keys, ..self }).collect()
    }
}

/// How the memory is divided once there are runs.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Plan {
    pub arena: usize,
    /// The unit in which a run is compressed and read back. Larger ones spare a disk its seeks.
    pub block: usize,
    /// The runs that are merged at once, each with a block in memory.
    pub fan_in: usize,
    /// What a round of the merge reads. Larger ones leave threads waiting less often.
    pub window: usize,
}

impl Plan {
    pub fn new(memory: usize, threads: usize) -> Self {
        /// A merge takes this much however little there is, and so saves whole passes.
        const LEAST_FOR_MERGING: usize = 32 << 20;
        const WINDOW_PER_THREAD: usize = 8 << 20;
        let merging = memory.max(LEAST_FOR_MERGING);
        let block = (memory / 256).clamp(16 << 10, 512 << 10);
        // A window is held twice, as blocks and as a whole, and so can the runs' blocks be.
        let window = (merging / 8).min(threads * WINDOW_PER_THREAD);
        Self { arena: memory, block, fan_in: merging / 3 / block, window }
    }
}

/// What a sort has written to its temporary files.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Spilled {
    pub runs: usize,
    pub bytes: u64,
}

pub(crate) struct Runs<K> {
    plan: Plan,
    file: SpillFile,
    /// Shared to add, and held alone to spill.
    state: RwLock<(Arena<K>, Vec<Run<K>>)>,
}

impl<K: Key> Runs<K> {
    pub fn new(plan: Plan, folder: &Path) -> Result<Self, Error> {
        let state = RwLock::new((Arena::new(plan.arena)?, Vec::new()));
        Ok(Self { plan, file: SpillFile::new(folder)?, state })
    }

    /// Adds keys whose addresses refer to `bytes`.
    pub fn add(&self, keys: &mut [K], bytes: &[u8], pool: &ThreadPool) -> Result<(), Error> {
        if self.state.read().unwrap_or_else(PoisonError::into_inner).0.add(keys, bytes) {
            return Ok(());
        }
        let (arena, runs) = &mut *self.state.write().unwrap_or_else(PoisonError::into_inner);
        // Another thread may have made room.
        if arena.add(keys, bytes) {
            return Ok(());
        }
        pool.install(|| {
            let (held_keys, held_bytes) = arena.contents();
            self.file.write_run(sorted(held_keys, held_bytes), self.plan.block, runs)?;
            arena.clear();
            if !arena.add(keys, bytes) {
                self.file.write_run(sorted(keys, bytes), self.plan.block, runs)?;
            }
            Ok(())
        })
    }

    /// Ends the adding. If there are runs, the arena becomes the last, and its memory is free.
    /// Call it, and what follows, within the pool.
    pub fn close(self) -> Result<Closed<K>, Error> {
        let (mut arena, mut runs) = self.state.into_inner().unwrap_or_else(PoisonError::into_inner);
        if runs.is_empty() {
            return Ok(Closed::InMemory(arena));
        }
        let (keys, bytes) = arena.contents();
        self.file.write_run(sorted(keys, bytes), self.plan.block, &mut runs)?;
        Ok(Closed::OnDisk { plan: self.plan, file: self.file, runs })
    }
}

fn sorted<'a, K: Key>(keys: &'a mut [K], bytes: &'a [u8]) -> Window<'a, K> {
    keys.par_sort_unstable();
    Window { keys, bytes }
}

pub(crate) enum Closed<K> {
    InMemory(Arena<K>),
    OnDisk { plan: Plan, file: SpillFile, runs: Vec<Run<K>> },
}

impl<K: Key> Closed<K> {
    pub fn spilled(&self) -> Spilled {
        match self {
            Self::InMemory(_) => Spilled::default(),
            Self::OnDisk { file, runs, .. } => Spilled { runs: runs.len(), bytes: file.len() },
        }
    }

    /// Shows `take` everything that was added, in order.
    pub fn drain<E: From<Error>>(
        self,
        mut take: impl FnMut(Window<'_, K>) -> Result<(), E>,
    ) -> Result<(), E> {
        match self {
            Self::InMemory(mut arena) => {
                let (keys, bytes) = arena.contents();
                take(sorted(keys, bytes))
            }
            Self::OnDisk { plan, mut file, mut runs } => {
                while runs.len() > plan.fan_in {
                    (file, runs) = merge::into_fewer(&file, &runs, plan)?;
                }
                merge::merge(&file, &runs, plan.window, take)
            }
        }
    }
}
