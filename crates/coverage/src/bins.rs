//! From runs of one depth to the intervals of a track: averaged over bins, and scaled.

use fmidx_io::TrackInterval;

use crate::runs::Run;

pub(crate) struct Binner {
    bin_len: u32,
    scale: f64,
    /// The sum of the depths so far in the bin that is not yet complete.
    sum: u64,
    /// Neighbours with the same value are joined.
    pub intervals: Vec<TrackInterval>,
}

impl Binner {
    pub fn new(bin_len: u32, scale: f64) -> Self {
        Self { bin_len, scale, sum: 0, intervals: Vec::new() }
    }

    /// The runs go on from those before, or begin with a bin. A contig's last bin may be short.
    pub fn add(&mut self, contig: u32, contig_len: u32, runs: &[Run]) {
        if self.bin_len == 1 {
            return runs
                .iter()
                .for_each(|run| self.push(contig, run.start, run.end, run.depth.into()));
        }
        let Some(first) = runs.first() else { return };
        let mut bin_start = first.start - first.start % self.bin_len;
        for &Run { mut start, end, depth } in runs {
            while start < end {
                let bin_end = bin_start.saturating_add(self.bin_len).min(contig_len);
                if end < bin_end {
                    self.sum += u64::from(depth) * u64::from(end - start);
                    break;
                }
                let (until, mean) = if start == bin_start {
                    // All the whole bins in a long run go at once.
                    (bin_end.max(end - end % self.bin_len), depth.into())
                } else {
                    let rest = u64::from(depth) * u64::from(bin_end - start);
                    let sum = std::mem::take(&mut self.sum) + rest;
                    (bin_end, sum as f64 / f64::from(bin_end - bin_start))
                };
                self.push(contig, bin_start, until, mean);
                (start, bin_start) = (until, until);
            }
        }
    }

    #[inline(always)]
    fn push(&mut self, contig: u32, start: u32, end: u32, depth: f64) {
        let interval = TrackInterval { contig, start, end, value: (depth * self.scale) as f32 };
        if !self.intervals.last_mut().is_some_and(|last| last.join(&interval)) {
            self.intervals.push(interval);
        }
    }
}
