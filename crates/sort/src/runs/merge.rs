//! Merging runs on all threads.
//!
//! A merge needs blocks in the order of their first keys, and that order is known beforehand. Each
//! round reads the next few. Whatever then lies before the first block still unread is complete, so
//! it is copied into a window and sorted. Each block is read once, and at most one of each run is
//! left over for the next round.
//!
//! ```text
//! run 0   [a c f][g k p]|[q ...        read so far: left of the bars
//! run 1   [b d h]       |[m ...        next unread: m
//! window   a b c d f g h k             left over: p
//! ```

use std::collections::VecDeque;
use std::ops::Range;

use rayon::prelude::*;

use super::spill::{Block, Loaded, Run, SpillFile};
use super::{Key, Plan, Window, sorted};
use crate::error::Error;

/// A block of which the keys from `done` on are still to be merged.
struct Open<K> {
    block: Loaded<K>,
    done: usize,
}

/// Keys of a block, and the bytes of their payloads.
type Piece<'a, K> = (&'a [K], &'a [u8]);

impl<K: Key> Open<K> {
    fn piece(&self, keys: Range<usize>) -> Piece<'_, K> {
        let (keys, bytes) = (&self.block.keys[keys], &self.block.bytes);
        let (first, last) = (keys[0], keys[keys.len() - 1]);
        (keys, &bytes[first.address()..last.address() + last.payload(bytes).len()])
    }
}

/// Shows `take` the keys of all `runs` in order. Of equal ranks, the earlier run's come first.
pub(super) fn merge<K: Key, E: From<Error>>(
    file: &SpillFile,
    runs: &[Run<K>],
    window_len: usize,
    mut take: impl FnMut(Window<'_, K>) -> Result<(), E>,
) -> Result<(), E> {
    let numbered = runs.iter().enumerate();
    let mut blocks: Vec<(usize, &Block<K>)> =
        numbered.flat_map(|(run, blocks)| blocks.iter().map(move |block| (run, block))).collect();
    blocks.par_sort_by_key(|(_, block)| block.first);

    let mut open: Vec<VecDeque<Open<K>>> = runs.iter().map(|_| VecDeque::new()).collect();
    let (mut unread, mut keys, mut bytes) = (&blocks[..], Vec::new(), Vec::new());
    while !unread.is_empty() {
        let mut sum = 0;
        let fitting = unread.iter().take_while(|(_, block)| {
            sum += block.len;
            sum - block.len < window_len
        });
        let reading = unread.split_off(..fitting.count()).expect("they were counted");
        let loaded: Result<Vec<_>, _> = reading.par_iter().map(|(_, b)| file.read(b)).collect();
        for ((run, _), block) in reading.iter().zip(loaded?) {
            open[*run].push_back(Open { block, done: 0 });
        }

        let bound = unread.first().map(|(run, block)| (block.first, *run));
        let mut pieces = Vec::new();
        for (run, blocks) in open.iter_mut().enumerate() {
            let is_due = |key: &K| bound.is_none_or(|bound| (key.rank(), run) <= bound);
            for block in blocks {
                let due = block.done..block.block.keys.partition_point(is_due);
                block.done = due.end;
                pieces.extend((!due.is_empty()).then(|| block.piece(due)));
            }
        }
        let (key_count, byte_count) = join(&pieces, &mut keys, &mut bytes);
        for blocks in &mut open {
            blocks.retain(|open| open.done < open.block.keys.len());
        }
        take(sorted(&mut keys[..key_count], &bytes[..byte_count]))?;
    }
    Ok(())
}

/// Copies the pieces to the start of `keys` and `bytes`, and returns how much of each they fill.
/// Addresses then rise with the run, and within a run, which is what settles equal ranks.
fn join<K: Key>(pieces: &[Piece<'_, K>], keys: &mut Vec<K>, bytes: &mut Vec<u8>) -> (usize, usize) {
    let key_count = pieces.iter().map(|piece| piece.0.len()).sum();
    let byte_count = pieces.iter().map(|piece| piece.1.len()).sum();
    keys.resize(keys.len().max(key_count), K::zeroed());
    bytes.resize(bytes.len().max(byte_count), 0);

    let (mut keys, mut bytes, mut address) = (&mut keys[..], &mut bytes[..], 0);
    let targets = pieces.iter().map(|piece| {
        let keys = keys.split_off_mut(..piece.0.len()).expect("they were counted");
        let bytes = bytes.split_off_mut(..piece.1.len()).expect("they were counted");
        address += bytes.len();
        (address - bytes.len(), keys, bytes)
    });
    let targets: Vec<_> = targets.collect();
    targets.into_par_iter().zip(pieces).for_each(|((address, keys, bytes), piece)| {
        bytes.copy_from_slice(piece.1);
        for (new, old) in keys.iter_mut().zip(piece.0) {
            *new = old.moved_to(address + old.address() - piece.0[0].address());
        }
    });
    (key_count, byte_count)
}

/// A pass that merges neighbouring runs into longer ones, in a new file.
pub(super) fn into_fewer<K: Key>(
    file: &SpillFile,
    runs: &[Run<K>],
    plan: Plan,
) -> Result<(SpillFile, Vec<Run<K>>), Error> {
    let target = file.another()?;
    let merged = runs.chunks(plan.fan_in).map(|runs| {
        let mut run = Vec::new();
        merge(file, runs, plan.window, |window| {
            target.write(window, plan.block).map(|blocks| run.extend(blocks))
        })?;
        Ok(run)
    });
    let merged = merged.collect::<Result<_, Error>>()?;
    Ok((target, merged))
}
