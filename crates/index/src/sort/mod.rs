//! Sorting the suffixes of a packed text without ever holding its suffix array.
//!
//! 1. [`ranks`] sorts a sample of the suffixes, chosen by a difference [`cover`]. After that, no
//!    comparison of two suffixes reads more than a period of the text, whatever its repeats.
//! 2. The suffixes are counted into buckets by their first few bases.
//! 3. Each *pass* [`gather`]s as many consecutive buckets as the buffer holds, sorts each
//!    [`bucket`], and hands them over in order.
//!
//! A bucket too large for the buffer, as in a genome of nothing but A, is cut into [`parts`], and
//! takes a pass for each.

mod bucket;
mod cover;
mod gather;
mod item;
mod packed;
mod parts;
mod plan;
mod ranks;
#[cfg(test)]
mod tests;

use std::io;
use std::ops::Range;

use rayon::prelude::*;

use self::bucket::{BucketSorter, Scratch};
use self::cover::Cover;
use self::gather::{Counts, block_count, count_buckets, scan, slices};
use self::item::Format;
pub(crate) use self::item::Sorted;
pub(crate) use self::packed::PackedText;
use self::parts::Parts;
pub(crate) use self::plan::Plan;
use self::ranks::{Order, rank_sample};
use crate::machine::pages::Pages;
use crate::progress::{Meter, Phase, Progress};

/// How many suffixes for each thread are sorted while the last lot is handed over. More keep the
/// threads busier; fewer are likelier to be in the cache still.
const WAVE_ITEMS: usize = 1 << 19;
/// The most rows in one range, which bounds the receiver's buffers.
const RANGE_ROWS: usize = 1 << 14;

/// Gives `receive` the whole suffix array of `text` and its sentinel, some consecutive ranges
/// of rows at a time. The first suffix is the sentinel's, at the position after the text's last.
pub(crate) fn sort_suffixes(
    text: &PackedText,
    plan: &Plan,
    progress: Progress,
    receive: impl FnMut(&[Sorted]) -> io::Result<()> + Send,
) -> io::Result<()> {
    let text = text.view();
    let cover = Cover::new(plan.period);
    let mut buffer = Pages::zeroed(plan.buffer_items)?;
    let scratch = Scratch::new(plan.scratch_items);
    let ranks = rank_sample(text, &cover, plan, &scratch, &mut buffer, progress)?;

    let format = Format::new(text.len, plan.lead_bases);
    let mut passes = Passes {
        order: Order { text, cover: &cover, ranks: &ranks },
        format,
        scratch: &scratch,
        slices: slices(block_count(text), 1),
        meter: Meter::new(progress, Phase::Suffixes, text.len + 1),
        receive,
    };
    let counts = Counts::of(&passes.slices, format.buckets(), |blocks, counts| {
        count_buckets(text, format, blocks, counts);
    });
    let mut next = 0;
    while next < format.buckets() {
        let mut total = 0;
        let fits = |&bucket: &usize| {
            total += counts.total(bucket);
            total <= buffer.len()
        };
        match (next..format.buckets()).take_while(fits).count() {
            0 => {
                passes.sort_in_parts(next, &counts, &mut buffer)?;
                next += 1;
            }
            count => {
                passes.sort_whole(next..next + count, &counts, &mut buffer)?;
                next += count;
            }
        }
    }
    Ok(())
}

struct Passes<'a, R> {
    order: Order<'a>,
    format: Format,
    scratch: &'a Scratch,
    /// In blocks of the text.
    slices: Vec<Range<usize>>,
    meter: Meter<'a>,
    receive: R,
}

impl<R: FnMut(&[Sorted]) -> io::Result<()> + Send> Passes<'_, R> {
    /// One pass, for buckets that the buffer holds.
    fn sort_whole(
        &mut self,
        buckets: Range<usize>,
        counts: &Counts,
        buffer: &mut [u64],
    ) -> io::Result<()> {
        let (text, format) = (self.order.text, self.format);
        let filled = counts.gather(&self.slices, buckets.clone(), buffer, |blocks, places| {
            scan(text, format, blocks, buckets.clone(), |at, item| places.put(at, item));
        });
        self.sort_and_hand_over(&mut buckets.zip(filled).collect::<Vec<_>>())
    }

    /// Several passes, for one bucket that the buffer does not hold.
    fn sort_in_parts(
        &mut self,
        bucket: usize,
        counts: &Counts,
        buffer: &mut Pages<u64>,
    ) -> io::Result<()> {
        let size = counts.total(bucket);
        let parts = Parts::new(self.order, self.format, bucket, size, buffer.len());
        for part in 0..parts.len() {
            if parts.size(part) > buffer.len() {
                *buffer = Pages::zeroed(parts.size(part))?;
            }
            self.sort_and_hand_over(&mut [(bucket, parts.gather(part, buffer))])?;
        }
        Ok(())
    }

    /// Sorts buckets in waves. One thread hands a wave over while the others sort the next.
    fn sort_and_hand_over(&mut self, mut buckets: &mut [(usize, &mut [u64])]) -> io::Result<()> {
        let (order, format) = (self.order, self.format);
        let sorter = BucketSorter {
            text: order.text,
            format,
            period: order.cover.period,
            scratch: self.scratch,
            break_ties: |items: &mut [u64]| order.sort_tied(format, items),
        };
        let mut sorted: &[(usize, &mut [u64])] = &[];
        while !(buckets.is_empty() && sorted.is_empty()) {
            let mut room = WAVE_ITEMS * rayon::current_num_threads();
            let count = buckets.iter().take_while(|(_, items)| {
                let left = room;
                room = room.saturating_sub(items.len());
                left > 0
            });
            let count = count.count();
            let (wave, rest) = buckets.split_at_mut(count);
            let (handed_over, ()) = rayon::join(
                || self.hand_over(sorted),
                || wave.par_iter_mut().with_max_len(1).for_each(|(_, items)| sorter.sort(items)),
            );
            handed_over?;
            (sorted, buckets) = (wave, rest);
        }
        Ok(())
    }

    fn hand_over(&mut self, buckets: &[(usize, &mut [u64])]) -> io::Result<()> {
        let format = self.format;
        let ranges = buckets.iter().flat_map(|(bucket, items)| {
            items.chunks(RANGE_ROWS).map(move |items| Sorted { format, bucket: *bucket, items })
        });
        let ranges: Vec<Sorted> = ranges.collect();
        (self.receive)(&ranges)?;
        self.meter.add(ranges.iter().map(|rows| rows.len() as u64).sum());
        Ok(())
    }
}
