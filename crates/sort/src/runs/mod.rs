//! An external sort of keys and their values, in which no thread waits for another.
//!
//! ```text
//! each thread fills  ->  when memory is short, the    ->  at the end, all runs are merged,
//! and sorts arenas       arenas become a run on disk      be they in memory or on disk
//! ```
//!
//! A sorted `arena` is a run in memory. `filling` hands the arenas out and spills them to `disk`.
//! A spill and the last step are both a `merge`, whose ranges of keys any thread can take.

mod arena;
mod disk;
mod filling;
mod merge;

use bytemuck::Pod;
use fmidx_index::internal::prefetch;

use self::arena::Entry;
use self::disk::{Codec, TempFiles};
pub(crate) use self::filling::{ExternalSort, Filler};
use self::merge::{Merge, Run};
use crate::error::Error;

/// Keys should differ: equal ones come out in any order, and all in one range.
pub(crate) trait Key: Pod + Ord + Send + Sync {}

impl<K: Pod + Ord + Send + Sync> Key for K {}

#[derive(Clone, Copy)]
pub(crate) struct Item<'a, K> {
    pub key: K,
    pub value: &'a [u8],
}

impl<K> Item<'_, K> {
    /// The bytes that it takes in an arena or a block.
    fn stored_len(&self) -> usize {
        size_of::<Entry<K>>() + self.value.len()
    }
}

/// The items, each one's value having been asked for some items before.
pub(crate) fn prefetching<'a, 'b, K>(
    items: &'a [Item<'b, K>],
) -> impl Iterator<Item = &'a Item<'b, K>> {
    const DISTANCE: usize = 8;
    const CACHE_LINE: usize = 64;
    /// The hardware's own prefetching takes over in a longer value.
    const MOST_BYTES: usize = 12 * CACHE_LINE;
    items.iter().enumerate().map(|(i, item)| {
        if let Some(&Item { value: value @ [_, ..], .. }) = items.get(i + DISTANCE) {
            let len = value.len().min(MOST_BYTES);
            (0..len).step_by(CACHE_LINE).chain([len - 1]).for_each(|at| prefetch(value, at));
        }
        item
    })
}

/// Cuts items into parts of one size, which is as near as can be to `part_len` bytes.
pub(crate) fn split_evenly<'a, 'b, K>(
    items: &'a [Item<'b, K>],
    part_len: usize,
) -> impl Iterator<Item = &'a [Item<'b, K>]> {
    let total: usize = items.iter().map(Item::stored_len).sum();
    let part_len = total.div_ceil(((total + part_len / 2) / part_len).max(1));
    let mut sum = 0;
    items.split_inclusive(move |item| {
        sum = if sum >= part_len { 0 } else { sum } + item.stored_len();
        sum >= part_len
    })
}

/// How a sort divides its memory. All sizes are in bytes.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Plan {
    /// For all arenas together.
    pub memory: usize,
    pub arena: usize,
    /// A spill begins when the sorted arenas take this much. The rest are filled meanwhile.
    pub spill_at: usize,
    /// The unit in which a run is compressed and read back. Larger ones spare a disk its seeks.
    pub block: usize,
    /// For the blocks of the runs on disk, and the arenas that are left, in the last merge.
    pub merge_memory: usize,
    pub bytes_per_sample: usize,
    /// What a thread merges at a time, on average. Larger ranges cost fewer searches of the runs.
    pub range: usize,
}

impl Plan {
    pub fn new(memory: usize, threads: usize) -> Self {
        /// One is being filled, one is in reserve for the time of a spill, and the others are
        /// spilled. More would make the runs on disk a little longer, and each merge wider.
        const ARENAS_PER_THREAD: usize = 8;
        const HUGE_PAGE: usize = 2 << 20;
        /// A merge takes this much however little there is, and so saves whole passes.
        const LEAST_FOR_MERGING: usize = 32 << 20;
        let arena = (memory / (ARENAS_PER_THREAD * threads)).clamp(16 << 10, 1 << 30);
        // Linux starts a mapping on a huge page only if it is a whole number of them long.
        let arena = if arena < HUGE_PAGE { arena } else { arena - arena % HUGE_PAGE };
        let memory = memory.max(ARENAS_PER_THREAD * threads * arena);
        Self {
            memory,
            arena,
            spill_at: memory - 2 * threads * arena,
            block: (memory / 256).clamp(16 << 10, 512 << 10),
            merge_memory: memory.max(LEAST_FOR_MERGING),
            bytes_per_sample: 256 << 10,
            range: 2 << 20,
        }
    }

    /// How many runs on disk can be merged in so much memory. Each has a block or two there.
    fn fan_in(&self, memory: usize) -> usize {
        memory / (2 * self.block)
    }

    fn merge<K: Key>(&self, runs: Vec<Run<K>>, range: usize) -> Merge<K> {
        Merge::new(runs, range.div_ceil(self.bytes_per_sample))
    }
}

/// What a sort has written to its temporary files.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Spilled {
    pub runs: usize,
    pub bytes: u64,
}

/// All that was added to a sort, ready to be merged.
pub(crate) struct SortedRuns<K> {
    plan: Plan,
    files: TempFiles,
    on_disk: Vec<Run<K>>,
    in_memory: Vec<Run<K>>,
}

impl<K: Key> SortedRuns<K> {
    pub fn spilled(&self) -> Spilled {
        Spilled { runs: self.on_disk.len(), bytes: self.files.len() }
    }

    /// Shows `work` all the items in order, a range at a time, on all threads. A range has about
    /// `least_len` bytes or more. The other arguments are those of [`Threads::in_order`].
    ///
    /// [`Threads::in_order`]: crate::threads::Threads::in_order
    pub fn merge<S, T: Send, E: From<Error> + Send>(
        mut self,
        least_len: usize,
        new_state: impl Fn() -> S + Sync,
        work: impl Fn(&mut S, &[Item<'_, K>]) -> T + Sync,
        take: impl FnMut(T) -> Result<(), E> + Send,
    ) -> Result<(), E> {
        self.fit_in_memory()?;
        let Self { plan, files, mut on_disk, in_memory } = self;
        on_disk.extend(in_memory);
        let merge = plan.merge(on_disk, plan.range.max(least_len));
        files.threads.in_order(
            0..merge.ranges(),
            || (new_state(), Codec::default()),
            |(state, codec), range| {
                Ok(merge.with_range(range, &files, codec, |items, _| work(state, items))?)
            },
            take,
        )?;
        files.threads.map(merge.into_storage(), drop);
        files.close();
        Ok(())
    }

    /// Makes room for a block of each run on disk: by spilling the arenas that are left, and if that
    /// is not enough, by merging the runs in groups.
    fn fit_in_memory(&mut self) -> Result<(), Error> {
        let held: usize = self.in_memory.iter().map(Run::bytes_in_memory).sum();
        if self.on_disk.len() > self.plan.fan_in(self.plan.merge_memory.saturating_sub(held)) {
            let arenas = std::mem::take(&mut self.in_memory);
            self.on_disk.push(self.merge_to_disk(arenas, &self.files)?);
        }
        let fan_in = self.plan.fan_in(self.plan.merge_memory).max(2);
        while self.on_disk.len() > fan_in {
            let target = self.files.another_set()?;
            let mut runs = std::mem::take(&mut self.on_disk).into_iter();
            while runs.len() > 0 {
                self.on_disk
                    .push(self.merge_to_disk(runs.by_ref().take(fan_in).collect(), &target)?);
            }
            std::mem::replace(&mut self.files, target).close();
        }
        Ok(())
    }

    fn merge_to_disk(&self, runs: Vec<Run<K>>, target: &TempFiles) -> Result<Run<K>, Error> {
        let (merge, mut blocks) = (self.plan.merge(runs, self.plan.range), Vec::new());
        let write = |codec: &mut Codec, range| {
            merge.with_range(range, &self.files, codec, |items, codec| {
                target.write(items, self.plan.block, codec)
            })?
        };
        self.files.threads.in_order(0..merge.ranges(), Codec::default, write, |written| {
            blocks.extend(written);
            Ok(())
        })?;
        let (run, replaced) = merge.into_run(blocks.into_iter());
        self.files.threads.map(replaced, drop);
        Ok(run)
    }
}
