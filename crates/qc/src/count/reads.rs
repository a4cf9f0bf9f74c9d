//! What is counted of the reads as the input has them, before any trimming.

use std::ops::{Index, IndexMut};

use fmidx_record::Read;

use super::cycles::CycleSums;
use super::histogram::Histogram;

/// What a histogram of [`ReadCounts`] counts.
#[derive(Clone, Copy)]
pub(crate) enum Of {
    // By cycle. `Bases` has all letters, and `Qualities` the bases that have a quality.
    Bases,
    A,
    C,
    G,
    T,
    Qualities,
    QualitySum,
    Q20,
    Q30,
    // Reads, by the cycle at which this begins.
    Adapter,
    PolyG,
    // Reads, by this.
    Length,
    GcPercent,
    MeanQuality,
}

/// In the order of [`Of`].
pub(crate) const KEYS: [&str; 14] = [
    "bases_by_cycle",
    "a_by_cycle",
    "c_by_cycle",
    "g_by_cycle",
    "t_by_cycle",
    "qualities_by_cycle",
    "quality_sum_by_cycle",
    "q20_by_cycle",
    "q30_by_cycle",
    "adapter_starts_by_cycle",
    "poly_g_starts_by_cycle",
    "length_histogram",
    "gc_histogram",
    "mean_quality_histogram",
];

/// Of single reads and first mates, or of second mates.
#[derive(Clone, Default)]
pub(crate) struct ReadCounts {
    pub histograms: [Histogram; KEYS.len()],
    bases: CycleSums<5>,
    qualities: CycleSums<4>,
}

impl ReadCounts {
    /// The counts by cycle lack the last reads until [`ReadCounts::settle`].
    #[inline(always)]
    pub(super) fn count(&mut self, Read { bases, qualities }: Read<'_>) {
        let gc = self.bases.add(
            bases,
            &mut self.histograms[Of::Bases as usize..],
            #[inline(always)]
            |kind, base| u8::from(if kind == 0 { base != 0 } else { base == b"ACGT"[kind - 1] }),
            #[inline(always)]
            |base| u8::from((base == b'C') | (base == b'G')),
        );
        let phred = |letter: u8| letter.saturating_sub(b'!');
        let sum = self.qualities.add(
            qualities,
            &mut self.histograms[Of::Qualities as usize..],
            #[inline(always)]
            |kind, letter| match kind {
                0 => u8::from(letter != 0),
                1 => phred(letter),
                2 => u8::from(letter >= b'!' + 20),
                _ => u8::from(letter >= b'!' + 30),
            },
            phred,
        );
        self[Of::Length].count_cycle(bases.len());
        let len = bases.len() as u32;
        if let Some(percent) = (100 * gc + len / 2).checked_div(len) {
            self[Of::GcPercent].count(percent as usize, 1);
        }
        if let Some(mean) = sum.checked_div(qualities.len() as u32) {
            self[Of::MeanQuality].count(mean as usize, 1);
        }
    }

    pub(super) fn settle(&mut self) {
        self.bases.empty_into(&mut self.histograms[Of::Bases as usize..]);
        self.qualities.empty_into(&mut self.histograms[Of::Qualities as usize..]);
    }

    pub fn add(&mut self, other: &Self) {
        self.histograms.iter_mut().zip(&other.histograms).for_each(|(own, other)| own.add(other));
    }
}

impl Index<Of> for ReadCounts {
    type Output = Histogram;

    fn index(&self, of: Of) -> &Histogram {
        &self.histograms[of as usize]
    }
}

impl IndexMut<Of> for ReadCounts {
    #[inline(always)]
    fn index_mut(&mut self, of: Of) -> &mut Histogram {
        &mut self.histograms[of as usize]
    }
}
