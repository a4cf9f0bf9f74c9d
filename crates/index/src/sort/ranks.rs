//! The order of the sample's suffixes, which settles every comparison within a period.
//!
//! The sample is sorted by its first period of bases. What is still tied is ranked by *prefix
//! doubling*: suffixes that agree on `h` bases are in the order of those `h` further on, which are
//! in the sample too and are ranked by `h` bases already. That ranks them by `2h`.

use std::cmp::Ordering;
use std::io;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use rayon::prelude::*;

use super::bucket::{BucketSorter, PARALLEL_ITEMS, Scratch, sort_numbers};
use super::cover::Cover;
use super::gather::{Counts, slices};
use super::item::Format;
use super::packed::Bases;
use super::plan::Plan;
use crate::machine::cpu::prefetch;
use crate::machine::pages::Pages;
use crate::progress::{Meter, Phase, Progress};

/// Marks an item of the sample as tied with the one before it, in place of its base.
const TIED: u64 = 1;
/// For how many suffixes of a tied group the ranks are fetched ahead: as many as the cache keeps.
const PREFETCHED_TIES: usize = 128;

/// Compares any two suffixes in bounded time.
#[derive(Clone, Copy)]
pub(super) struct Order<'a> {
    pub text: Bases<'a>,
    pub cover: &'a Cover,
    /// By number in the sample.
    pub ranks: &'a [u32],
}

impl Order<'_> {
    #[inline(always)]
    pub fn compare(self, a: u64, b: u64) -> Ordering {
        let distance = self.cover.distance(a, b);
        match self.text.common_prefix(a, b, 0, distance) {
            shared if shared == distance => self.compare_tied(a, b),
            shared => self.text.word(a + shared as u64).cmp(&self.text.word(b + shared as u64)),
        }
    }

    /// Compares suffixes that agree until both are in the sample.
    #[inline(always)]
    fn compare_tied(self, a: u64, b: u64) -> Ordering {
        let distance = self.cover.distance(a, b) as u64;
        if a.max(b) + distance >= self.text.len {
            return b.cmp(&a);
        }
        let rank = |position| self.ranks[self.cover.number(position + distance)];
        rank(a).cmp(&rank(b))
    }

    /// Sorts items that agree for a period.
    pub fn sort_tied(self, format: Format, items: &mut [u64]) {
        for &item in items.iter().take(PREFETCHED_TIES) {
            // The ranks that it may need are those of its own period and the next.
            let first = self.cover.first_in_period(format.position(item));
            let ranks = first..=first + 2 * self.cover.remainders.len();
            ranks.step_by(16).for_each(|number| prefetch(self.ranks, number));
        }
        let compare =
            |&a: &u64, &b: &u64| self.compare_tied(format.position(a), format.position(b));
        if items.len() >= PARALLEL_ITEMS {
            items.par_sort_unstable_by(compare);
        } else {
            items.sort_unstable_by(compare);
        }
    }
}

/// The rank of each suffix of the sample among them all. `buffer` must hold the sample.
pub(super) fn rank_sample(
    text: Bases,
    cover: &Cover,
    plan: &Plan,
    scratch: &Scratch,
    buffer: &mut [u64],
    progress: Progress,
) -> io::Result<Pages<u32>> {
    let size = cover.count(text.len + 1);
    let meter = Meter::new(progress, Phase::Sample, size as u64);
    let mut pages = Pages::zeroed(size)?;
    let ranks = shared(&mut pages);
    let mut entries = &mut buffer[..size];
    sort_by_period(text, cover, plan, scratch, entries, &meter);
    // A period further on in the text is this many further on in the sample.
    let mut step = cover.remainders.len();
    while !entries.is_empty() {
        entries.par_iter().for_each(|&entry| ranks[number(entry)].store(rank(entry), Relaxed));
        entries = keep_tied(entries);
        let groups = entries.par_chunk_by_mut(|&a, &b| rank(a) == rank(b));
        groups.for_each(|group| split_group(group, ranks, step));
        step *= 2;
    }
    Ok(pages)
}

fn shared(ranks: &mut [u32]) -> &[AtomicU32] {
    // SAFETY: `AtomicU32` has the size and alignment of `u32`, and the borrow is exclusive.
    unsafe { std::slice::from_raw_parts(ranks.as_mut_ptr().cast(), ranks.len()) }
}

/// An *entry* is a rank above a number in the sample. Tied suffixes have the first one's rank.
fn entry(rank: u32, number: usize) -> u64 {
    u64::from(rank) << 32 | number as u64
}

fn rank(entry: u64) -> u32 {
    (entry >> 32) as u32
}

fn number(entry: u64) -> usize {
    entry as u32 as usize
}

/// Fills `entries` with the sample, sorted and ranked by its first period of bases.
fn sort_by_period(
    text: Bases,
    cover: &Cover,
    plan: &Plan,
    scratch: &Scratch,
    entries: &mut [u64],
    meter: &Meter,
) {
    // The sample is about a sixteenth of the text, so it fills a sixteenth of the buckets.
    let format = Format::new(text.len, plan.lead_bases.saturating_sub(2).max(1));
    let item = |number| format.item(text, cover.position(number));
    let slices = slices(entries.len(), 1);
    let counts = Counts::of(&slices, format.buckets(), |slice, counts| {
        slice.map(item).for_each(|(bucket, _)| counts[bucket] += 1);
    });
    let buckets = counts.gather(&slices, 0..format.buckets(), entries, |slice, places| {
        slice.map(item).for_each(|(bucket, item)| places.put(bucket, item & !3));
    });

    let period = cover.period;
    let mark_ties = |group: &mut [u64]| {
        // Suffixes that end within the period go first, the shortest foremost, and tie with none.
        // Doubling therefore never looks past the end of the text.
        let ends = |item: u64| format.position(item) + period as u64 > text.len;
        group.sort_unstable_by(|a, b| b.cmp(a));
        let ended = group.iter().take_while(|&&item| ends(item)).count();
        group.iter_mut().skip(ended + 1).for_each(|item| *item |= TIED);
    };
    let sorter = BucketSorter { text, format, period, scratch, break_ties: mark_ties };
    let start_of = |total: &mut usize, items: &&mut [u64]| {
        Some(std::mem::replace(total, *total + items.len()))
    };
    let starts: Vec<usize> = buckets.iter().scan(0, start_of).collect();
    buckets.into_par_iter().zip(starts).with_max_len(1).for_each(|(items, start)| {
        sorter.sort(items);
        let mut rank = 0;
        for (item, place) in items.iter_mut().zip(start as u32..) {
            rank = if *item & TIED == 0 { place } else { rank };
            *item = entry(rank, cover.number(format.position(*item)));
        }
        meter.add(items.len() as u64);
    });
}

/// Moves the entries that share their rank to the front, and returns those.
fn keep_tied(entries: &mut [u64]) -> &mut [u64] {
    let (mut kept, mut tied_to_last) = (0, false);
    for index in 0..entries.len() {
        let entry = entries[index];
        let tied_to_next = entries.get(index + 1).is_some_and(|&next| rank(next) == rank(entry));
        entries[kept] = entry;
        kept += usize::from(tied_to_last | tied_to_next);
        tied_to_last = tied_to_next;
    }
    &mut entries[..kept]
}

/// Ranks the entries of one rank by the ranks `step` further on in the sample.
fn split_group(group: &mut [u64], ranks: &[AtomicU32], step: usize) {
    let mut first_rank = rank(group[0]);
    for member in &mut *group {
        *member = entry(ranks[number(*member) + step].load(Relaxed), number(*member));
    }
    sort_numbers(group);
    for tied in group.chunk_by_mut(|&a, &b| rank(a) == rank(b)) {
        tied.iter_mut().for_each(|member| *member = entry(first_rank, number(*member)));
        first_rank += tied.len() as u32;
    }
}
