//! What a run counts and times, and how that is told on standard error.

use std::fmt::Write;
use std::time::{Duration, Instant};

use fmidx_mapper::{FragmentModel, Profile};
use fmidx_record::Record;

use super::destinations::Fate;

/// Longer proper fragments are counted as this long.
const MAX_FRAGMENT_LEN: usize = 100_000;

/// What one worker has seen, or all of them.
#[derive(Default)]
pub(super) struct Tally {
    pub counts: Counts,
    pub times: Times,
    pub profile: Profile,
}

impl Tally {
    pub(super) fn add(&mut self, other: &Self) {
        self.counts.add(&other.counts);
        self.profile += &other.profile;
        self.times.read += other.times.read;
        self.times.format += other.times.format;
        self.times.compress += other.times.compress;
    }
}

/// Primary records only. Each mate is a read.
#[derive(Default)]
pub(super) struct Counts {
    pub reads: u64,
    pub split: u64,
    /// Unaligned because of `-m`.
    pub suppressed: u64,
    /// Aligned reads, by their MAPQ.
    pub by_mapq: Vec<u64>,
    /// Pairs, by how many of their mates align.
    pub by_aligned_mates: [u64; 3],
    /// Proper pairs, by the size of their TLEN.
    pub by_fragment_len: Vec<u64>,
}

#[inline(always)]
fn count(histogram: &mut Vec<u64>, value: usize, times: u64) {
    if histogram.len() <= value {
        histogram.resize(value + 1, 0);
    }
    histogram[value] += times;
}

impl Counts {
    #[inline(always)]
    pub(super) fn add_read(&mut self, record: &Record<'_>, fate: Fate, tlen: i32) {
        self.reads += 1;
        self.split += u64::from(!record.parts.is_empty());
        self.suppressed += u64::from(record.suppressed);
        if let Some(alignment) = &record.alignment {
            count(&mut self.by_mapq, alignment.mapq.into(), 1);
        }
        if let (Fate::Pair { aligned_mates, proper }, 0) = (fate, record.read % 2) {
            self.by_aligned_mates[aligned_mates] += 1;
            if proper {
                let len = (tlen.unsigned_abs() as usize).min(MAX_FRAGMENT_LEN);
                count(&mut self.by_fragment_len, len, 1);
            }
        }
    }

    fn add(&mut self, other: &Self) {
        self.reads += other.reads;
        self.split += other.split;
        self.suppressed += other.suppressed;
        for (own, other) in self.by_aligned_mates.iter_mut().zip(other.by_aligned_mates) {
            *own += other;
        }
        for (own, other) in [
            (&mut self.by_mapq, &other.by_mapq),
            (&mut self.by_fragment_len, &other.by_fragment_len),
        ] {
            other.iter().enumerate().for_each(|(value, &times)| count(own, value, times));
        }
    }

    pub(super) fn aligned(&self) -> u64 {
        self.by_mapq.iter().sum()
    }

    /// The reads with MAPQ 0: another place fits about as well.
    pub(super) fn multiple(&self) -> u64 {
        self.by_mapq.first().copied().unwrap_or(0)
    }

    pub(super) fn unique(&self) -> u64 {
        self.aligned() - self.multiple()
    }

    pub(super) fn pairs(&self) -> u64 {
        self.by_aligned_mates.iter().sum()
    }

    pub(super) fn proper_pairs(&self) -> u64 {
        self.by_fragment_len.iter().sum()
    }

    pub(super) fn median_fragment_len(&self) -> Option<usize> {
        let (half, mut seen) = (self.proper_pairs().div_ceil(2), 0);
        self.by_fragment_len.iter().position(|&pairs| {
            seen += pairs;
            seen >= half
        })
    }

    /// The closing summary.
    pub(super) fn report(&self, fragments: Option<&FragmentModel>, elapsed: Duration) -> String {
        let line = |count: u64, total: u64, what: &str| {
            format!("\n{count:>12} {:>6.2}%  {what}", percent(count, total))
        };
        let (reads, pairs) = (self.reads, self.pairs());
        let mut text = format!("{reads:>12} reads in {:.2} s", elapsed.as_secs_f64());
        text += &line(self.aligned(), reads, "aligned");
        text += &line(self.unique(), reads, "  unique (MAPQ above 0)");
        text += &line(self.multiple(), reads, "  multiple (MAPQ 0)");
        text += &line(reads - self.aligned(), reads, "unaligned");
        if self.suppressed > 0 {
            text += &line(self.suppressed, reads, "  with more places than -m allows");
        }
        if let Some(model) = fragments {
            let [neither, one, both] = self.by_aligned_mates;
            text += &format!("\n{pairs:>12} pairs");
            text += &line(self.proper_pairs(), pairs, "proper");
            text += &line(both - self.proper_pairs(), pairs, "both mates aligned, not properly");
            text += &line(one, pairs, "one mate aligned");
            text += &line(neither, pairs, "neither mate aligned");
            text += &format!("\nFragment lengths: --insert-size {model}");
        }
        text
    }
}

/// To two decimals; 0 of nothing.
pub(super) fn percent(count: u64, total: u64) -> f64 {
    (count as f64 * 10_000.0 / total.max(1) as f64).round() / 100.0
}

/// The time of each stage outside the mapper, summed over threads.
#[derive(Default)]
pub(super) struct Times {
    pub decompress: Duration,
    pub read: Duration,
    pub learn: Duration,
    pub format: Duration,
    pub compress: Duration,
    pub write: Duration,
}

impl Times {
    /// For `--profile`.
    pub(super) fn report(&self, reads: u64) -> String {
        let stages = [
            ("decompress", self.decompress),
            ("read and parse (serial)", self.read),
            ("learn fragments (serial)", self.learn),
            ("format SAM", self.format),
            ("encode and compress", self.compress),
            ("write (serial)", self.write),
        ];
        let mut text = format!("{:<26}{:>10}{:>12}", "input and output", "seconds", "ns a read");
        for (stage, time) in stages {
            let each = time.as_nanos() / u128::from(reads.max(1));
            let _ = write!(text, "\n{stage:<26}{:>10.3}{each:>12}", time.as_secs_f64());
        }
        text
    }
}

/// Adds the time that `work` takes to `total`.
pub(super) fn timed<T>(total: &mut Duration, work: impl FnOnce() -> T) -> T {
    let began = Instant::now();
    let result = work();
    *total += began.elapsed();
    result
}
