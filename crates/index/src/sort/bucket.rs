//! Sorting the suffixes of one bucket.
//!
//! A radix sort orders the items by their keys. Each group with one key is then *refined*: its
//! members get new keys, which say how far each agrees with one chosen member, the pivot, on which
//! side of it each falls, and what bases come next. However long a repeat is, one look at the text
//! thus takes its copies to where they part. Suffixes that agree for a whole period are left to
//! the caller.

use std::sync::Mutex;

use rayon::prelude::*;

use super::item::Format;
use super::packed::Bases;

/// From this many items on, one sort is shared between threads.
pub(super) const PARALLEL_ITEMS: usize = 1 << 17;
/// Below this many items, a radix sort's tables cost more than they save.
const RADIX_ITEMS: usize = 512;
/// The widest digit of the radix sort: a wider one's destinations fall out of the cache.
const MAX_DIGIT_BITS: u32 = 11;
/// How many suffixes' text is asked for before the first of it is needed.
const LOOKAHEAD: usize = 32;
/// How many bases of each are asked for, until a group shows itself to be of a longer repeat.
const USUAL_REACH: usize = 64;

/// Room for each thread to copy items to, which a radix sort must.
pub(super) struct Scratch {
    most_items: usize,
    /// No lock is ever waited for: each is its own thread's.
    by_thread: Vec<Mutex<Vec<u64>>>,
}

impl Scratch {
    pub fn new(most_items: usize) -> Self {
        let by_thread = (0..rayon::current_num_threads()).map(|_| Mutex::default()).collect();
        Self { most_items, by_thread }
    }
}

pub(super) struct BucketSorter<'a, F> {
    pub text: Bases<'a>,
    pub format: Format,
    pub period: usize,
    pub scratch: &'a Scratch,
    /// Is given each group whose first `period` bases are the same.
    pub break_ties: F,
}

impl<F: Fn(&mut [u64]) + Sync> BucketSorter<'_, F> {
    pub fn sort(&self, items: &mut [u64]) {
        if (RADIX_ITEMS..=self.scratch.most_items).contains(&items.len()) {
            let scratch = &self.scratch.by_thread[rayon::current_thread_index().unwrap_or(0)];
            radix_sort(items, &mut scratch.lock().expect("a radix sort does not panic"));
        } else {
            sort_numbers(items);
        }
        let depth = self.format.lead_bases + self.format.key_bases;
        self.refine_groups(items, &|_| depth);
    }

    /// Finishes items that are sorted by key. Those with `key` share `depth(key)` bases.
    fn refine_groups(&self, items: &mut [u64], depth: &(impl Fn(u64) -> usize + Sync)) {
        let format = self.format;
        if items.len() >= PARALLEL_ITEMS {
            let middle = format.key(items[items.len() / 2]);
            let start = items.partition_point(|&item| format.key(item) < middle);
            let end = items.partition_point(|&item| format.key(item) <= middle);
            let (before, rest) = items.split_at_mut(start);
            let (group, after) = rest.split_at_mut(end - start);
            rayon::join(
                || self.refine_groups(before, depth),
                || {
                    rayon::join(
                        || self.refine(group, depth(middle)),
                        || self.refine_groups(after, depth),
                    )
                },
            );
            return;
        }
        // Groups wait their turn while their text is fetched.
        let mut waiting = [(0, 0); LOOKAHEAD / 2];
        let (mut count, mut start) = (0, 0);
        loop {
            let next = next_tie(items, start, format.key_shift());
            if let Some((first, end)) = next {
                let depth = depth(format.key(items[first])) as u64;
                for &item in items[first..end].iter().take(LOOKAHEAD) {
                    self.text.prefetch(format.position(item) + depth, USUAL_REACH);
                }
                waiting[count] = (first, end);
                (count, start) = (count + 1, end);
            }
            if count == waiting.len() || next.is_none() {
                for &(first, end) in &waiting[..std::mem::take(&mut count)] {
                    let depth = depth(format.key(items[first]));
                    self.refine(&mut items[first..end], depth);
                }
            }
            if next.is_none() {
                return;
            }
        }
    }

    /// Sorts suffixes that have one key and share `depth` bases. They end with that key again.
    fn refine(&self, group: &mut [u64], depth: usize) {
        let (text, format, period) = (self.text, self.format, self.period);
        if depth >= period {
            return (self.break_ties)(group);
        }
        if let [first, second] = group {
            let (a, b) = (format.position(*first), format.position(*second));
            let shared = text.common_prefix(a, b, depth, period);
            if shared == period {
                return (self.break_ties)(group);
            }
            let swap = text.word(a + shared as u64) > text.word(b + shared as u64);
            (*first, *second) =
                std::hint::select_unpredictable(swap, (*second, *first), (*first, *second));
            return;
        }

        // A new key is a *side*, then the bases from the first that differs from the pivot's.
        // Below the pivot, who shares more is larger; above it, who shares more is smaller.
        let tail_bases = format.key_bases - (period.ilog2() as usize + 1).div_ceil(2);
        let old_key = format.key(group[0]);
        let pivot = format.position(group[group.len() / 2]);
        let reach = text.common_prefix(format.position(group[0]), pivot, depth, period) - depth;
        let prefetch = |&item: &u64| {
            text.prefetch(format.position(item) + depth as u64, reach.max(USUAL_REACH));
        };
        let rekey = |items: &mut [u64]| {
            if reach > USUAL_REACH {
                items.iter().take(LOOKAHEAD).for_each(prefetch);
            }
            for index in 0..items.len() {
                items.get(index + LOOKAHEAD).into_iter().for_each(prefetch);
                let position = format.position(items[index]);
                let shared = if position == pivot {
                    period
                } else {
                    text.common_prefix(position, pivot, depth, period)
                };
                let word = text.word(position + shared as u64);
                let above = word > text.word(pivot + shared as u64);
                let side = std::hint::select_unpredictable(above, 2 * period - shared, shared);
                let tail = if shared == period { 0 } else { word >> (64 - 2 * tail_bases) };
                items[index] =
                    format.with_key(items[index], (side as u64) << (2 * tail_bases) | tail);
            }
        };
        if group.len() >= PARALLEL_ITEMS {
            group.par_chunks_mut(PARALLEL_ITEMS / 4).for_each(rekey);
        } else {
            rekey(group);
        }
        sort_numbers(group);
        self.refine_groups(group, &|key| {
            let side = (key >> (2 * tail_bases)) as usize;
            side.min(2 * period - side) + tail_bases
        });
        for item in group {
            *item = format.with_key(*item, old_key);
        }
    }
}

/// The first run, from `start` on, of two or more items that are equal above bit `shift`.
#[inline(always)]
fn next_tie(items: &[u64], start: usize, shift: u32) -> Option<(usize, usize)> {
    let tied = |a: u64, b: u64| (a ^ b) >> shift == 0;
    let first = start + items[start..].windows(2).position(|pair| tied(pair[0], pair[1]))?;
    let more = items[first + 2..].iter().take_while(|&&item| tied(item, items[first])).count();
    Some((first, first + 2 + more))
}

pub(super) fn sort_numbers(items: &mut [u64]) {
    if items.len() >= PARALLEL_ITEMS {
        items.par_sort_unstable();
    } else {
        items.sort_unstable();
    }
}

/// Sorts by two digits at the top, the lower first, and then sorts the few runs that are left.
fn radix_sort(items: &mut [u64], scratch: &mut Vec<u64>) {
    let bits = (items.len().ilog2() / 2 + 4).min(MAX_DIGIT_BITS);
    let digit = |item: u64, shift: u32| (item >> shift) as usize & ((1 << bits) - 1);
    let (low, high) = (64 - 2 * bits, 64 - bits);
    let mut starts = [[0u32; 1 << MAX_DIGIT_BITS]; 2];
    for &item in &*items {
        starts[0][digit(item, low)] += 1;
        starts[1][digit(item, high)] += 1;
    }
    for counts in &mut starts {
        let mut total = 0;
        for count in &mut counts[..1 << bits] {
            total += std::mem::replace(count, total);
        }
    }
    if scratch.len() < items.len() {
        scratch.reserve_exact(items.len() - scratch.len());
        scratch.resize(items.len(), 0);
    }
    let scratch = &mut scratch[..items.len()];
    let distribute = |from: &[u64], to: &mut [u64], starts: &mut [u32], shift| {
        for &item in from {
            let next = &mut starts[digit(item, shift)];
            to[*next as usize] = item;
            *next += 1;
        }
    };
    distribute(items, scratch, &mut starts[0], low);
    distribute(scratch, items, &mut starts[1], high);
    let mut start = 0;
    while let Some((first, end)) = next_tie(items, start, low) {
        items[first..end].sort_unstable();
        start = end;
    }
}
