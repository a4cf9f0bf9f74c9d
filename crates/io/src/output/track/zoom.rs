//! The zoom levels of a bigWig: summaries of ever longer stretches, for a view of many bases.

use fmidx_index::Index;

use super::TrackInterval;

/// A summary of the finest level spans about so many intervals. Fewer would cost more to compress
/// than the intervals do.
const INTERVALS_PER_SUMMARY: u64 = 64;
/// Each level's summaries are so many times as long as the last one's.
const STEP: u64 = 4;
/// Summaries end where a part does, and those of the last level are about a part long.
const MAX_LEVELS: usize = 6;

/// The length of each level's summaries.
pub(super) fn resolutions(index: &Index, mean_interval_len: u64) -> Vec<u32> {
    let longest = index.contigs().map(|contig| contig.length).max().unwrap_or(0);
    let finest = (mean_interval_len * INTERVALS_PER_SUMMARY).next_power_of_two();
    let all = std::iter::successors(Some(finest), |len| Some(len * STEP));
    all.take(MAX_LEVELS).take_while(|&len| len < longest).map(|len| len as u32).collect()
}

/// Of the values of some bases.
#[derive(Clone, Copy)]
pub(super) struct Statistics {
    pub bases: u64,
    pub min: f32,
    pub max: f32,
    pub sum: f64,
    pub sum_of_squares: f64,
}

impl Statistics {
    pub const NONE: Self = Self {
        bases: 0,
        min: f32::INFINITY,
        max: f32::NEG_INFINITY,
        sum: 0.0,
        sum_of_squares: 0.0,
    };

    #[inline(always)]
    fn of(value: f32, bases: u32) -> Self {
        let sum = f64::from(value) * f64::from(bases);
        let sum_of_squares = sum * f64::from(value);
        Self { bases: bases.into(), min: value, max: value, sum, sum_of_squares }
    }

    #[inline(always)]
    pub fn add(&mut self, other: &Self) {
        self.bases += other.bases;
        // These compile to one instruction each, unlike `f32::min` and `max`, which look for NaN.
        self.min = if other.min < self.min { other.min } else { self.min };
        self.max = if other.max > self.max { other.max } else { self.max };
        self.sum += other.sum;
        self.sum_of_squares += other.sum_of_squares;
    }
}

#[derive(Clone, Copy)]
pub(super) struct Summary {
    pub contig: u32,
    pub start: u32,
    pub end: u32,
    pub values: Statistics,
}

impl Summary {
    pub fn write(&self, out: &mut Vec<u8>) {
        let Statistics { bases, min, max, sum, sum_of_squares } = self.values;
        let place = [self.contig, self.start, self.end, bases as u32];
        out.extend(place.map(u32::to_le_bytes).as_flattened());
        let values = [min, max, sum as f32, sum_of_squares as f32];
        out.extend(values.map(f32::to_le_bytes).as_flattened());
    }
}

/// Cuts at each multiple of `resolution`.
pub(super) fn summarize(intervals: &[TrackInterval], resolution: u32) -> Vec<Summary> {
    let mut summaries = Vec::new();
    for mut rest in intervals.chunk_by(|a, b| a.contig == b.contig) {
        let TrackInterval { contig, mut start, .. } = rest[0];
        let last_end = rest[rest.len() - 1].end;
        while start < last_end {
            let end = (start - start % resolution + resolution).min(last_end);
            let (mut values, mut at) = (Statistics::NONE, start);
            while at < end {
                let until = rest[0].end.min(end);
                values.add(&Statistics::of(rest[0].value, until - at));
                rest = if until == rest[0].end { &rest[1..] } else { rest };
                at = until;
            }
            summaries.push(Summary { contig, start, end, values });
            start = end;
        }
    }
    summaries
}

/// `resolution` is a multiple of that of `finer`.
pub(super) fn coarsen(finer: &[Summary], resolution: u32) -> Vec<Summary> {
    let place = |summary: &Summary| (summary.contig, summary.start / resolution);
    let join = |group: &[Summary]| {
        let mut joined = Summary { end: group[group.len() - 1].end, ..group[0] };
        group[1..].iter().for_each(|summary| joined.values.add(&summary.values));
        joined
    };
    finer.chunk_by(|a, b| place(a) == place(b)).map(join).collect()
}
