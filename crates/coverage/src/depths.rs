//! The sums of the depth that a report needs: by contig, by region, by GC content, and along the
//! reference. All are whole numbers, so the order in which they are added does not show.

use std::ops::Range;

use fmidx_index::Index;
use fmidx_index::internal::{ContigId, Internals, Reference};

use crate::regions::{Regions, Targets};
use crate::runs::{Run, within};

/// In a histogram, deeper bases count as this deep.
pub const MAX_DEPTH: usize = 100_000;
/// GC content is that of windows of this length, as in Picard's CollectGcBiasMetrics.
pub const GC_WINDOW_LEN: u32 = 100;
/// So many of those windows are looked at, evenly spread, or one for every [`READS_PER_GC_WINDOW`]
/// if that is more. All of a large genome would cost a small run more than its aligning does.
const LEAST_GC_WINDOWS: u64 = 1 << 17;
const READS_PER_GC_WINDOW: u64 = 32;
/// The most points in a [`Profile`].
const PROFILE_LEN: u64 = 500;

/// Of the depths of some bases.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Sum {
    pub bases: u64,
    /// Those of a depth above 0.
    pub covered: u64,
    pub depth: u64,
}

impl Sum {
    #[inline(always)]
    fn of(runs: impl Iterator<Item = Run>) -> Self {
        runs.fold(Self::default(), |sum, run| Self {
            bases: sum.bases + run.bases(),
            covered: sum.covered + run.bases() * u64::from(run.depth > 0),
            depth: sum.depth + run.bases() * u64::from(run.depth),
        })
    }

    pub fn add(&mut self, other: Self) {
        self.bases += other.bases;
        self.covered += other.covered;
        self.depth += other.depth;
    }

    /// 0 of no bases.
    pub fn mean(&self) -> f64 {
        self.depth as f64 / self.bases.max(1) as f64
    }
}

/// The depth along the reference, with its contigs joined end to end.
#[derive(Default)]
pub struct Profile {
    pub bin_len: u64,
    pub bins: Vec<Sum>,
}

#[derive(Default)]
pub struct Depths {
    pub total: Sum,
    /// The bases of the reference that are not A, C, G or T.
    pub unknown_bases: u64,
    /// Bases, by their depth.
    pub histogram: Vec<u64>,
    pub contigs: Vec<Sum>,
    /// The primary records that count, by contig.
    pub reads: Vec<u64>,
    /// What each read group adds to `total.depth`. Groups at the end that add nothing are missing.
    pub by_group: Vec<u64>,
    /// Windows, by their percentage of G and C. If there are targets, only the windows on them.
    pub by_gc: Vec<Sum>,
    pub profile: Profile,

    pub targets: Vec<Sum>,
    /// Of the bases that are in any target.
    pub on_target: Sum,
    pub target_histogram: Vec<u64>,
    pub reads_on_target: u64,
    pub amplicons: Vec<Sum>,
}

/// What one task has found, with the number of each sum in [`Depths`].
#[derive(Default)]
pub(crate) struct Found {
    histogram: Vec<u64>,
    contigs: Vec<(usize, Sum)>,
    by_gc: Vec<Sum>,
    profile: Vec<(usize, Sum)>,
    targets: Vec<(usize, Sum)>,
    on_target: Sum,
    target_histogram: Vec<u64>,
    amplicons: Vec<(usize, Sum)>,
}

impl Depths {
    pub(crate) fn add(&mut self, found: Found) {
        found.contigs.iter().for_each(|&(_, sum)| self.total.add(sum));
        self.on_target.add(found.on_target);
        self.by_gc.iter_mut().zip(found.by_gc).for_each(|(sum, more)| sum.add(more));
        for (sums, more) in [
            (&mut self.contigs, found.contigs),
            (&mut self.profile.bins, found.profile),
            (&mut self.targets, found.targets),
            (&mut self.amplicons, found.amplicons),
        ] {
            more.into_iter().for_each(|(number, sum)| sums[number].add(sum));
        }
        for (histogram, more) in [
            (&mut self.histogram, found.histogram),
            (&mut self.target_histogram, found.target_histogram),
        ] {
            histogram.resize(histogram.len().max(more.len()), 0);
            histogram.iter_mut().zip(more).for_each(|(bases, more)| *bases += more);
        }
    }
}

/// Knows what is to be summed.
pub(crate) struct Summer<'a> {
    reference: Reference<'a>,
    targets: Option<&'a Targets>,
    amplicons: &'a Regions,
    /// The bases before each contig, and then all.
    starts: Vec<u64>,
    /// From the start of one window for GC content to that of the next.
    gc_step: u64,
}

impl<'a> Summer<'a> {
    pub fn new(
        index: &'a Index,
        targets: Option<&'a Targets>,
        amplicons: &'a Regions,
        reads: u64,
    ) -> Self {
        let mut starts = vec![0];
        index.contigs().for_each(|contig| starts.push(starts[starts.len() - 1] + contig.length));
        let windows = starts[starts.len() - 1] / u64::from(GC_WINDOW_LEN);
        let wanted = LEAST_GC_WINDOWS.max(reads / READS_PER_GC_WINDOW);
        let stride = if targets.is_some() { 1 } else { windows.div_ceil(wanted).max(1) };
        let gc_step = stride * u64::from(GC_WINDOW_LEN);
        Self { reference: index.reference(), targets, amplicons, starts, gc_step }
    }

    fn bases(&self) -> u64 {
        self.starts[self.starts.len() - 1]
    }

    fn profile_bin_len(&self) -> u64 {
        self.bases().div_ceil(PROFILE_LEN)
    }

    /// With nothing added yet.
    pub fn empty_depths(&self) -> Depths {
        let sums = |count: usize| vec![Sum::default(); count];
        let (contigs, bin_len) = (self.starts.len() - 1, self.profile_bin_len());
        Depths {
            unknown_bases: (0..contigs as u32).map(|contig| self.unknown_bases(contig)).sum(),
            contigs: sums(contigs),
            by_gc: sums(GC_WINDOW_LEN as usize + 1),
            profile: Profile { bin_len, bins: sums(self.bases().div_ceil(bin_len) as usize) },
            targets: sums(self.targets.map_or(0, |targets| targets.regions.all.len())),
            amplicons: sums(self.amplicons.all.len()),
            ..Depths::default()
        }
    }

    /// A contig's own bases in the index, which holds a circular one more than once.
    fn in_index(&self, contig: u32) -> Range<i64> {
        let start = self.reference.span(ContigId(contig)).start;
        let len = self.starts[contig as usize + 1] - self.starts[contig as usize];
        start..start + len as i64
    }

    fn unknown_bases(&self, contig: u32) -> u64 {
        let span = self.in_index(contig);
        let holes = self.reference.holes(span.clone()).iter().map(|hole| hole.within(&span));
        holes.map(|hole| (hole.end - hole.start) as u64).sum()
    }

    /// Adds `runs`, which make up `span`.
    pub fn add(&self, contig: u32, span: Range<u32>, runs: &[Run], found: &mut Found) {
        let sum = |span: Range<u32>| Sum::of(within(runs, span));
        count_depths(runs.iter().copied(), &mut found.histogram);
        let mut total = Sum::default();
        let (offset, bin_len) = (self.starts[contig as usize], self.profile_bin_len());
        let joined = offset + u64::from(span.start)..offset + u64::from(span.end);
        for bin in joined.start / bin_len..joined.end.div_ceil(bin_len) {
            let in_contig = |at: u64| (at.clamp(joined.start, joined.end) - offset) as u32;
            let part = sum(in_contig(bin * bin_len)..in_contig((bin + 1) * bin_len));
            found.profile.push((bin as usize, part));
            total.add(part);
        }
        found.contigs.push((contig as usize, total));

        let sums_in = |regions: &Regions, sums: &mut Vec<_>| {
            let regions = regions.overlapping(contig, span.clone());
            sums.extend(regions.map(|(number, region)| (number, sum(region.span.clone()))));
        };
        sums_in(self.amplicons, &mut found.amplicons);
        let Some(targets) = self.targets else { return self.add_by_gc(contig, span, runs, found) };
        sums_in(&targets.regions, &mut found.targets);
        for (_, target) in targets.merged.overlapping(contig, span.clone()) {
            found.on_target.add(sum(target.span.clone()));
            count_depths(within(runs, target.span.clone()), &mut found.target_histogram);
            let shared = target.span.start.max(span.start)..target.span.end.min(span.end);
            self.add_by_gc(contig, shared, runs, found);
        }
    }

    /// Adds each base of `span` under the GC content of its window, if that is among those looked at.
    fn add_by_gc(&self, contig: u32, span: Range<u32>, runs: &[Run], found: &mut Found) {
        found.by_gc.resize(GC_WINDOW_LEN as usize + 1, Sum::default());
        let in_index = self.in_index(contig);
        let first = u64::from(span.start) / self.gc_step * self.gc_step;
        for start in (first..span.end.into()).step_by(self.gc_step as usize) {
            let (start, end) = (start as u32, start as u32 + GC_WINDOW_LEN);
            let window = in_index.start + i64::from(start)..in_index.start + i64::from(end);
            if window.end <= in_index.end && self.reference.holes(window.clone()).is_empty() {
                let sum = Sum::of(within(runs, start.max(span.start)..end.min(span.end)));
                found.by_gc[self.count_gc(window)].add(sum);
            }
        }
    }

    fn count_gc(&self, span: Range<i64>) -> usize {
        /// The two bits of a base differ in C and G alone.
        const LOW_BITS: u64 = 0x5555_5555_5555_5555;
        let count = |start: i64| {
            let (word, bases) = (self.reference.text.word(start), (span.end - start).min(32));
            ((word ^ word >> 1) & LOW_BITS >> (64 - 2 * bases)).count_ones() as usize
        };
        span.clone().step_by(32).map(count).sum()
    }
}

fn count_depths(runs: impl Iterator<Item = Run>, histogram: &mut Vec<u64>) {
    for run in runs {
        let depth = MAX_DEPTH.min(run.depth as usize);
        if histogram.len() <= depth {
            histogram.resize(depth + 1, 0);
        }
        histogram[depth] += run.bases();
    }
}
