//! What a run counts.

use fmidx_adjust::AdjustedCounts;
use fmidx_record::fields::Methylation;
use fmidx_record::{Record, Role};
use fmidx_trim::Trimmed;

use super::splicing::SplicingSigns;

/// Longer proper fragments are counted as this long.
const MAX_FRAGMENT_LEN: usize = 100_000;

/// Primary records only. Each mate is a read.
#[derive(Default)]
pub struct Counts {
    pub reads: u64,
    pub trimmed: Trimmed,
    pub split: u64,
    pub splicing: SplicingSigns,
    /// Unaligned because of `-m`.
    pub suppressed: u64,
    /// What became of reads after aligning.
    pub adjusted: AdjustedCounts,
    /// Aligned reads, by their MAPQ.
    pub by_mapq: Vec<u64>,
    /// Pairs, by how many of their mates align.
    pub by_aligned_mates: [u64; 3],
    /// Proper pairs, by the size of their TLEN.
    pub by_fragment_len: Vec<u64>,
    /// Proper pairs whose mates face each other, face away, and lie on one strand.
    pub by_orientation: [u64; 3],
    /// Whether the first reads of any lane spoke against the index or the bisulfite protocol.
    pub is_wrongly_converted: bool,
    /// On a bisulfite index. The writers count it, as they make the calls for the `XM` tag.
    pub methylation: Option<Methylation>,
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
    pub(super) fn observe(&mut self, record: &Record<'_>) {
        if record.role != Role::Primary {
            return;
        }
        self.reads += 1;
        self.split += u64::from(!record.parts.is_empty());
        self.suppressed += u64::from(record.suppressed);
        if let Some(alignment) = &record.alignment {
            count(&mut self.by_mapq, alignment.mapq.into(), 1);
        }
        if let (Some(mate), 0) = (&record.mate, record.read % 2) {
            let aligned_mates =
                usize::from(record.alignment.is_some()) + usize::from(mate.alignment.is_some());
            self.by_aligned_mates[aligned_mates] += 1;
            if let (true, Some(own), Some(other)) =
                (mate.proper, &record.alignment, &mate.alignment)
            {
                let tlen = record.tlen();
                let faces_away = own.reverse == (tlen > 0);
                let orientation =
                    if own.reverse == other.reverse { 2 } else { usize::from(faces_away) };
                self.by_orientation[orientation] += 1;
                let len = (tlen.unsigned_abs() as usize).min(MAX_FRAGMENT_LEN);
                count(&mut self.by_fragment_len, len, 1);
            }
        }
    }

    pub(super) fn add(&mut self, other: &Self) {
        self.reads += other.reads;
        self.trimmed += other.trimmed;
        self.split += other.split;
        self.splicing += other.splicing;
        self.suppressed += other.suppressed;
        self.adjusted += other.adjusted;
        for kind in 0..3 {
            self.by_aligned_mates[kind] += other.by_aligned_mates[kind];
            self.by_orientation[kind] += other.by_orientation[kind];
        }
        for (own, other) in [
            (&mut self.by_mapq, &other.by_mapq),
            (&mut self.by_fragment_len, &other.by_fragment_len),
        ] {
            other.iter().enumerate().for_each(|(value, &times)| count(own, value, times));
        }
    }

    pub fn aligned(&self) -> u64 {
        self.by_mapq.iter().sum()
    }

    /// The reads with MAPQ 0: another place fits about as well.
    pub fn multiple(&self) -> u64 {
        self.by_mapq.first().copied().unwrap_or(0)
    }

    pub fn unique(&self) -> u64 {
        self.aligned() - self.multiple()
    }

    pub fn pairs(&self) -> u64 {
        self.by_aligned_mates.iter().sum()
    }

    pub fn proper_pairs(&self) -> u64 {
        self.by_fragment_len.iter().sum()
    }

    /// The mean and the standard deviation of the proper pairs' insert sizes.
    pub fn insert_size(&self) -> Option<(f64, f64)> {
        let pairs = Some(self.proper_pairs() as f64).filter(|&pairs| pairs > 0.0)?;
        let sizes = self.by_fragment_len.iter().enumerate().map(|(len, &n)| (len as f64, n as f64));
        let mean = sizes.clone().map(|(len, n)| n * len).sum::<f64>() / pairs;
        let variance = sizes.map(|(len, n)| n * (len - mean).powi(2)).sum::<f64>() / pairs;
        Some((mean, variance.sqrt()))
    }

    pub fn median_fragment_len(&self) -> Option<usize> {
        let (half, mut seen) = (self.proper_pairs().div_ceil(2), 0);
        self.by_fragment_len.iter().position(|&pairs| {
            seen += pairs;
            seen >= half
        })
    }
}
