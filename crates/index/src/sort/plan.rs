//! Fitting the sort into the memory that it may use. No plan changes the result.

use super::cover::{Cover, MAX_PERIOD};

/// The period of the difference cover when memory allows. A longer one makes the sample smaller,
/// and long repeats slower to compare.
const BEST_PERIOD: usize = 512;
/// A bucket of about this many suffixes is sorted within a core's own cache.
const BUCKET_ITEMS: u64 = 1 << 16;
/// With more buckets than this lead gives, filling them at once thrashes the cache.
const MAX_LEAD_BASES: usize = 8;
/// The passes over the text that a large sort aims at. Fewer take more memory and save little.
const PASSES: u64 = 13;
/// A small sort may take a buffer of this many items, whatever the text's size.
const FREE_ITEMS: u64 = 1 << 22;
/// The most and the least scratch space for a thread, in items.
const SCRATCH_ITEMS: [usize; 2] = [1 << 20, 1 << 16];

#[derive(Clone, Debug)]
pub(crate) struct Plan {
    /// The period of the difference cover.
    pub(super) period: usize,
    /// How many bases choose a suffix's bucket.
    pub(super) lead_bases: usize,
    /// How many suffixes a pass holds. At least the size of the sample.
    pub(super) buffer_items: usize,
    /// The largest bucket that is radix sorted.
    pub(super) scratch_items: usize,
}

impl Plan {
    /// The fastest plan that sorts `text_len` bases in `memory` bytes, the packed text included;
    /// or else the least memory that would do.
    pub fn within(text_len: u64, memory: u64, threads: usize) -> Result<Self, u64> {
        let rows = text_len + 1;
        let lead_bases =
            ((rows / BUCKET_ITEMS).max(1).ilog2() as usize / 2 + 1).min(MAX_LEAD_BASES);
        let wanted = (rows / PASSES).max(rows.min(FREE_ITEMS));
        let scratch_items =
            (wanted as usize / 8 / threads).clamp(SCRATCH_ITEMS[1], SCRATCH_ITEMS[0]);
        // Besides its scratch space, a thread has a count and a place in each bucket.
        let per_thread = 8 * scratch_items as u64 + (24 << (2 * lead_bases));
        let mut period = BEST_PERIOD;
        loop {
            let sample = Cover::new(period).count(rows) as u64;
            let fixed = text_len / 4 + 4 * sample + threads as u64 * per_thread;
            if memory >= fixed + 8 * sample {
                let buffer_items = ((memory - fixed) / 8).min(wanted).max(sample) as usize;
                return Ok(Self { period, lead_bases, buffer_items, scratch_items });
            }
            if period == MAX_PERIOD {
                return Err(fixed + 8 * sample);
            }
            period *= 2;
        }
    }
}
