//! Collecting the suffixes of some buckets from the text, on all threads.
//!
//! Each thread takes a *slice* of the text. The suffixes are counted beforehand, by slice and
//! bucket, so that each thread has a place of its own to fill in every bucket.

use std::ops::Range;
use std::slice::IterMut;

use rayon::prelude::*;

use super::item::Format;
use super::packed::{Bases, funnel};
use crate::machine::cpu::prefetch;

/// The words in a *block*, which is searched at one go: few enough that what is found stays in the cache.
const BLOCK_WORDS: usize = 64;
/// How many bases of each suffix [`prefilter`] looks at. More let fewer others through to the
/// exact test, and cost more.
const PREFILTER_BASES: usize = 5;
/// More than most words have suffixes in one pass.
const LISTED_AT_A_TIME: usize = 6;

/// `0..len` in so many parts for each thread.
pub(super) fn slices(len: usize, per_thread: usize) -> Vec<Range<usize>> {
    let parts = per_thread * rayon::current_num_threads();
    (0..parts).map(|part| len * part / parts..len * (part + 1) / parts).collect()
}

/// For each slice of the text, how many suffixes it has in each bucket.
pub(super) struct Counts(pub Vec<Vec<usize>>);

impl Counts {
    /// Has `count` add up each slice, in parallel.
    pub fn of(
        slices: &[Range<usize>],
        buckets: usize,
        count: impl Fn(Range<usize>, &mut [usize]) + Sync,
    ) -> Self {
        let of_slice = |slice: &Range<usize>| {
            let mut counts = vec![0; buckets];
            count(slice.clone(), &mut counts);
            counts
        };
        Self(slices.par_iter().with_max_len(1).map(of_slice).collect())
    }

    pub fn total(&self, bucket: usize) -> usize {
        self.0.iter().map(|counts| counts[bucket]).sum()
    }

    /// Has `fill` put each slice's items in their places, which it finds by a bucket's offset in
    /// `buckets`. Returns the filled buckets, which are parts of `buffer`.
    pub fn gather<'b>(
        &self,
        slices: &[Range<usize>],
        buckets: Range<usize>,
        mut buffer: &'b mut [u64],
        fill: impl Fn(Range<usize>, &mut Places) + Sync,
    ) -> Vec<&'b mut [u64]> {
        let mut places: Vec<_> = slices.iter().map(|_| Places(Vec::new())).collect();
        let mut rest = &mut *buffer;
        for bucket in buckets.clone() {
            for (places, counts) in places.iter_mut().zip(&self.0) {
                places.0.push(take(&mut rest, counts[bucket]).iter_mut());
            }
        }
        places.into_par_iter().zip(slices).with_max_len(1).for_each(|(mut places, slice)| {
            fill(slice.clone(), &mut places);
        });
        buckets.map(|bucket| take(&mut buffer, self.total(bucket))).collect()
    }
}

fn take<'b>(buffer: &mut &'b mut [u64], count: usize) -> &'b mut [u64] {
    buffer.split_off_mut(..count).expect("the buffer holds what was counted")
}

/// One thread's unfilled part of each bucket.
pub(super) struct Places<'b>(Vec<IterMut<'b, u64>>);

impl Places<'_> {
    #[inline(always)]
    pub fn put(&mut self, offset: usize, item: u64) {
        let place = &mut self.0[offset];
        // There are more places than the processor's own prefetcher can follow.
        prefetch(place.as_slice(), 8);
        *place.next().expect("each suffix was counted") = item;
    }
}

/// How many blocks the suffixes of `text` begin in.
pub(super) fn block_count(text: Bases) -> usize {
    text.len as usize / (32 * BLOCK_WORDS) + 1
}

/// Counts the suffixes that begin in these blocks.
pub(super) fn count_buckets(
    text: Bases,
    format: Format,
    blocks: Range<usize>,
    counts: &mut [usize],
) {
    let words = BLOCK_WORDS * blocks.start..BLOCK_WORDS * blocks.end;
    for (number, pair) in words.clone().zip(text.words_from(words.start).windows(2)) {
        let (mut word, mut next) = (pair[0], pair[1]);
        for _ in 0..(text.len + 1).saturating_sub(32 * number as u64).min(32) {
            counts[format.bucket(word)] += 1;
            (word, next) = (word << 2 | next >> 62, next << 2);
        }
    }
}

/// Calls `found` with the bucket's offset in `buckets`, and the item, of each suffix that begins
/// in these blocks and is in one of those buckets; in order of position.
#[inline(always)]
pub(super) fn scan(
    text: Bases,
    format: Format,
    blocks: Range<usize>,
    buckets: Range<usize>,
    mut found: impl FnMut(usize, u64),
) {
    let lead_bits = 2 * format.lead_bases;
    let least = (buckets.start as u64) << (64 - lead_bits);
    let most = ((buckets.end - 1) as u64) << (64 - lead_bits) | u64::MAX >> lead_bits;
    text.simd.run(
        #[inline(always)]
        move || {
            let mut bits = [0; 32 * BLOCK_WORDS + LISTED_AT_A_TIME];
            for first in blocks.map(|block| BLOCK_WORDS * block) {
                let block = text.words_from(first).first_chunk().expect("the text is padded");
                for &bit in list_ones(&prefilter(block, least, most), &mut bits) {
                    let position = 32 * first as u64 + u64::from(bit / 2);
                    let (bucket, item) = format.item(text, position);
                    if buckets.contains(&bucket) && position <= text.len {
                        found(bucket - buckets.start, item);
                    }
                }
            }
        },
    );
}

/// Sets bit `2i` of a word if the first [`PREFILTER_BASES`] of the suffix at its base `i` lie between
/// those of `least` and of `most`. It compares all 32 suffixes of a word at once, from their last
/// bit to their first: a bit that differs from the bound's overrules those after it.
#[inline(always)]
fn prefilter(words: &[u64; BLOCK_WORDS + 1], least: u64, most: u64) -> [u64; BLOCK_WORDS] {
    const HIGH_BITS: u64 = !(u64::MAX / 3);
    let spread = |bound: u64| -> [u64; 2 * PREFILTER_BASES] {
        std::array::from_fn(|bit| ((bound << bit) as i64 >> 63) as u64)
    };
    let (least, most) = (spread(least), spread(most));
    let majority = |a: u64, b: u64, c: u64| a & b | c & (a | b);
    let mut hits = [0; BLOCK_WORDS];
    for (index, hits) in hits.iter_mut().enumerate() {
        let (mut at_least, mut above) = (u64::MAX, 0);
        for bit in (0..2 * PREFILTER_BASES).rev() {
            let bits = funnel(words[index], words[index + 1], bit as u32);
            at_least = majority(bits, !least[bit], at_least);
            above = majority(bits, !most[bit], above);
        }
        *hits = (at_least & !above & HIGH_BITS).reverse_bits();
    }
    hits
}

/// The numbers of the bits that are set. Several are written at a time, needed or not, which
/// spares a branch on each.
#[inline(always)]
fn list_ones<'a>(words: &[u64; BLOCK_WORDS], list: &'a mut [u32]) -> &'a [u32] {
    let mut count = 0;
    for (mut word, first) in words.iter().copied().zip((0..).step_by(64)) {
        let slots = list[count..].as_chunks_mut::<LISTED_AT_A_TIME>().0;
        count += word.count_ones() as usize;
        for slots in slots {
            for slot in slots {
                *slot = first + word.trailing_zeros();
                word &= word.wrapping_sub(1);
            }
            if word == 0 {
                break;
            }
        }
    }
    &list[..count]
}
