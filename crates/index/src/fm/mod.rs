//! Searching and locating, on any layout of the BWT.

pub(crate) mod bwt;
pub(crate) mod compact;
pub(crate) mod invert;
pub(crate) mod kmers;
pub(crate) mod unique;

use std::ops::Deref;

use self::bwt::{Bwt, FlatBwt};
use self::compact::CompactBwt;
use self::kmers::KmerTable;
use crate::coords::{Interval, Row, TextPos};
use crate::machine::cpu::{NEAR, bursts, prefetch};

/// The searchable parts of an index.
#[derive(Clone, Copy)]
pub struct Fm<'a, B> {
    pub bwt: B,
    pub kmers: KmerTable<'a>,
    /// In row order, `position / sample_rate` of each position that the rate divides.
    pub(crate) samples: &'a [u32],
    pub(crate) sample_rate: u64,
    /// The length of the forward strand.
    pub(crate) bases: u64,
}

/// An [`Fm`] in whichever layout the file has. [`crate::with_fm`] opens it.
#[derive(Clone, Copy)]
pub enum AnyFm<'a> {
    Flat(Fm<'a, FlatBwt<'a>>),
    Compact(Fm<'a, CompactBwt<'a>>),
}

/// Evaluates `$body` with `$fm` bound to the [`Fm`] in an [`AnyFm`], compiled once for each layout.
#[doc(hidden)]
#[macro_export]
macro_rules! with_fm {
    ($any:expr, $fm:ident => $body:expr) => {
        match $any {
            $crate::internal::AnyFm::Flat($fm) => $body,
            $crate::internal::AnyFm::Compact($fm) => $body,
        }
    };
}

/// The rows of a pattern, and where those of its reverse complement begin. The text holds both
/// strands, so the two are equally many, and a pattern can grow at either end (Li 2012).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct BiInterval {
    pub rows: Interval,
    pub complement: Row,
}

impl BiInterval {
    /// The same for the reverse complement: to extend that leftwards extends this rightwards.
    #[inline(always)]
    pub fn flipped(self) -> Self {
        Self {
            rows: Interval::new(self.complement.0, self.rows.len()),
            complement: self.rows.start,
        }
    }

    /// [`Self::flipped`] if it is `wanted`, without a branch.
    #[inline(always)]
    pub fn flipped_if(self, wanted: bool) -> Self {
        let change = (self.rows.start.0 ^ self.complement.0) & 0u64.wrapping_sub(wanted.into());
        Self {
            rows: Interval::new(self.rows.start.0 ^ change, self.rows.len()),
            complement: Row(self.complement.0 ^ change),
        }
    }
}

/// What [`Fm::locate_all`] found, with the room that it needs for the next time.
#[derive(Default)]
pub struct Positions {
    found: Vec<TextPos>,
    /// The walks under way: the row that each has got to, and its slot in `found`.
    walks: Vec<(u64, u32)>,
}

impl Deref for Positions {
    type Target = [TextPos];

    #[inline(always)]
    fn deref(&self) -> &[TextPos] {
        &self.found
    }
}

impl<B: Bwt> Fm<'_, B> {
    /// Every how many positions one is sampled.
    pub fn sample_rate(&self) -> u64 {
        self.sample_rate
    }

    /// The rows of the empty pattern.
    #[inline(always)]
    pub fn all_rows(&self) -> Interval {
        Interval::new(0, 2 * self.bases + 1)
    }

    /// Backward search, one step after another: the rows of `pattern`, whose bases are 0 to 3.
    pub fn search(&self, pattern: &[u8]) -> Interval {
        pattern.iter().rev().fold(self.all_rows(), |rows, &base| self.bwt.extend(rows, base))
    }

    /// The rows of a k-mer, numbered as in [`KmerTable`].
    #[inline(always)]
    pub fn kmer_rows(&self, kmer: u64) -> Interval {
        self.kmers.get(kmer).unwrap_or_else(|| self.search_kmer(kmer))
    }

    /// The same for `len` bases, which may be more than the table has.
    #[inline(always)]
    pub fn longer_kmer_rows(&self, kmer: u64, len: usize) -> Interval {
        let last = self.kmer_rows(kmer % (1 << (2 * self.kmers.k)));
        self.extend_by(last, kmer >> (2 * self.kmers.k), len.saturating_sub(self.kmers.k))
    }

    #[cold]
    fn search_kmer(&self, kmer: u64) -> Interval {
        self.extend_by(self.all_rows(), kmer, self.kmers.k)
    }

    /// Puts the `len` bases of `kmer` before a pattern.
    #[inline(always)]
    fn extend_by(&self, rows: Interval, kmer: u64, len: usize) -> Interval {
        (0..len).fold(rows, |rows, i| self.bwt.extend(rows, (kmer >> (2 * i)) as u8 & 3))
    }

    /// The pattern with each of the four bases put before it.
    #[inline(always)]
    pub fn extend_all(&self, pattern: BiInterval) -> [BiInterval; 4] {
        let (starts, ends) =
            (self.bwt.lf_all(pattern.rows.start), self.bwt.lf_all(pattern.rows.end));
        // The complement's rows are sorted by the base that follows: the complement of ours.
        let mut complement = pattern.complement.0.wrapping_add(pattern.rows.len());
        std::array::from_fn(|base| {
            let rows = Interval { start: starts[base], end: ends[base] };
            complement = complement.wrapping_sub(rows.len());
            BiInterval { rows, complement: Row(complement) }
        })
    }

    #[inline(always)]
    fn position(&self, sample: u64, steps: u64) -> TextPos {
        let sample = self.samples.get(sample as usize).copied().unwrap_or(0);
        TextPos(u64::from(sample) * self.sample_rate + steps)
    }

    /// Where the suffix of `row` starts: walk left to a sampled position, and add the steps.
    pub fn locate(&self, mut row: Row) -> TextPos {
        for steps in 0..self.sample_rate {
            let step = self.bwt.step(row);
            if step.sampled {
                return self.position(step.next, steps);
            }
            row = Row(step.next);
        }
        // Only a damaged index gets here.
        TextPos(0)
    }

    /// [`Self::locate`] for many rows, which take their steps in turns so that their cache misses
    /// overlap.
    #[inline(always)]
    pub fn locate_all(&self, rows: &[Row], out: &mut Positions) {
        let Positions { found: positions, walks } = out;
        // Until the last loop, `positions` holds a sample's number with the steps to it above.
        positions.clear();
        positions.resize(rows.len(), TextPos(0));
        walks.clear();
        walks.extend(rows.iter().zip(0..).map(|(row, slot)| (row.0, slot)));
        let (bwt, positions, mut walks) = (self.bwt, &mut positions[..], &mut walks[..]);
        for steps in 0..self.sample_rate {
            let mut unfinished = 0;
            for (ahead, now) in bursts(walks.len()) {
                walks[ahead].iter().for_each(|&(row, _)| bwt.prefetch(Row(row)));
                for turn in now {
                    walks.get(turn + NEAR).into_iter().for_each(|&(row, _)| bwt.prefetch(Row(row)));
                    let (row, slot) = walks[turn];
                    let step = bwt.step(Row(row));
                    positions[slot as usize] = TextPos(steps << 32 | step.next & 0xffff_ffff);
                    walks[unfinished] = (step.next, slot);
                    unfinished += usize::from(!step.sampled);
                }
            }
            walks = &mut walks[..unfinished];
        }
        for (ahead, now) in bursts(positions.len()) {
            positions[ahead].iter().for_each(|walk| prefetch(self.samples, walk.0 as u32 as usize));
            for walk in &mut positions[now] {
                *walk = self.position(walk.0 & 0xffff_ffff, walk.0 >> 32);
            }
        }
    }
}
