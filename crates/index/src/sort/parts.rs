//! Cutting a bucket that the buffer does not hold into parts that it does.
//!
//! The cuts are suffixes of the bucket itself, evenly spaced among a sorted draw. Such a bucket
//! comes of long runs of one short unit, where a comparison is at its slowest, but where neighbours
//! in the text nearly always fall in the same part. So each suffix tries its neighbour's part
//! first, and each block of the text remembers which parts it has.

use std::ops::Range;
use std::sync::OnceLock;

use rayon::prelude::*;

use super::gather::{Counts, block_count, scan, slices};
use super::item::Format;
use super::ranks::Order;
use crate::reference::filler::hash;

/// How many suffixes are drawn for each part. With this many, a part aimed at four fifths of the
/// buffer all but never exceeds it.
const DRAWS_PER_PART: usize = 1024;
/// A long run lies in one stretch of the text, so the text is cut finely for all threads to share it.
const SLICES_PER_THREAD: usize = 64;

pub(super) struct Parts<'a> {
    order: Order<'a>,
    format: Format,
    slices: Vec<Range<usize>>,
    bucket: usize,
    /// The position of the first suffix of each part but the first.
    cuts: Vec<u64>,
    counts: Counts,
    /// For each block that has suffixes of the bucket, the first and the last of their parts.
    spans: Vec<OnceLock<(u16, u16)>>,
}

impl<'a> Parts<'a> {
    /// Cuts `bucket`, which has `size` suffixes, to fit a buffer of `room`.
    pub fn new(order: Order<'a>, format: Format, bucket: usize, size: usize, room: usize) -> Self {
        let spans = vec![OnceLock::new(); block_count(order.text)];
        let slices = slices(spans.len(), SLICES_PER_THREAD);
        let counts = Counts(Vec::new());
        let mut parts = Self { order, format, slices, bucket, cuts: Vec::new(), counts, spans };
        parts.cuts = parts.choose_cuts((5 * size).div_ceil(4 * room), size);
        parts.counts =
            Counts::of(&parts.slices, parts.len(), |blocks, counts| parts.count(blocks, counts));
        parts
    }

    pub fn len(&self) -> usize {
        self.cuts.len() + 1
    }

    pub fn size(&self, part: usize) -> usize {
        self.counts.total(part)
    }

    fn for_each_item(&self, blocks: Range<usize>, mut found: impl FnMut(u64)) {
        let bucket = self.bucket..self.bucket + 1;
        scan(self.order.text, self.format, blocks, bucket, |_, item| found(item));
    }

    /// Draws suffixes by a hash of their position, which no period in the text keeps step with.
    fn choose_cuts(&self, parts: usize, size: usize) -> Vec<u64> {
        let chance = (u64::MAX / size as u64).saturating_mul((parts * DRAWS_PER_PART) as u64);
        let draw = |blocks: &Range<usize>| {
            let mut drawn = Vec::new();
            self.for_each_item(blocks.clone(), |item| {
                drawn.extend(Some(self.format.position(item)).filter(|&at| hash(at) <= chance));
            });
            drawn
        };
        let mut drawn: Vec<u64> = self.slices.par_iter().flat_map_iter(draw).collect();
        drawn.sort_unstable_by(|&a, &b| self.order.compare(a, b));
        (1..parts).map(|part| drawn[part * drawn.len() / parts]).collect()
    }

    fn reaches(&self, item: u64, cut: u64) -> bool {
        self.order.compare(self.format.position(item), cut).is_ge()
    }

    fn is_in(&self, item: u64, part: usize) -> bool {
        self.cuts[..part].last().is_none_or(|&cut| self.reaches(item, cut))
            && self.cuts.get(part).is_none_or(|&cut| !self.reaches(item, cut))
    }

    fn count(&self, blocks: Range<usize>, counts: &mut [usize]) {
        let mut part = 0;
        for block in blocks {
            let (mut first, mut last) = (usize::MAX, 0);
            self.for_each_item(block..block + 1, |item| {
                if !self.is_in(item, part) {
                    part = self.cuts.partition_point(|&cut| self.reaches(item, cut));
                }
                counts[part] += 1;
                (first, last) = (first.min(part), last.max(part));
            });
            if first <= last {
                self.spans[block].get_or_init(|| (first as u16, last as u16));
            }
        }
    }

    /// Fills the front of `buffer` with a part's items, and returns that.
    pub fn gather<'b>(&self, part: usize, buffer: &'b mut [u64]) -> &'b mut [u64] {
        let mut filled =
            self.counts.gather(&self.slices, part..part + 1, buffer, |blocks, places| {
                for block in blocks {
                    let Some(&(first, last)) = self.spans[block].get() else { continue };
                    if (first..=last).contains(&(part as u16)) {
                        self.for_each_item(block..block + 1, |item| {
                            if first == last || self.is_in(item, part) {
                                places.put(0, item);
                            }
                        });
                    }
                }
            });
        filled.remove(0)
    }
}
