//! What the reads that are easy to place say about their sample.

use super::values::{MOST_DIVERGENCE, Sample};
use crate::fragments::{FragmentModel, Location};
use crate::options::Options;

/// A base of a lower Phred+33 quality claims more than 1 % of errors.
pub(crate) const POOR_QUALITY: u8 = b'!' + 20;
/// The head has been seen enough once this many reads or pairs are placed. More would delay the start.
const ENOUGH: usize = 1500;
/// Where few reads have a place, this many placed will do once `MANY_TRIED` have been tried.
const ENOUGH_OF_MANY: usize = 150;
const MANY_TRIED: usize = 8192;
/// A block with fewer placed reads than this keeps the head's divergence and qualities.
const FEW_READS: usize = 24;
/// A block revises the divergence only by at least this many percent, and by at least half.
const DIVERGENCE_STEP: u8 = 2;
/// A mismatch rate that is added to every sample's, so that a few poor matches among perfect reads
/// do not look like a diverged strain.
const BACKGROUND: f64 = 0.003;
/// A divergence is rounded up from this far below a whole percent.
const ROUNDING: f64 = 0.25;
/// If at most this share of bases has a poor quality, the qualities are trusted. If at most this
/// share has a good one, they tell no base from another and are ignored.
const FEW_BASES: f64 = 0.1;
/// Qualities are trusted only if the mismatch rate of poor bases exceeds that of good ones by this.
const MIN_RATE_DIFFERENCE: f64 = 0.005;

/// Aligned bases of one kind.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Bases {
    pub count: u32,
    pub mismatches: u32,
}

impl Bases {
    fn rate(self) -> f64 {
        f64::from(self.mismatches) / f64::from(self.count.max(1))
    }
}

/// Sums over reads, from which [`Self::percent`] follows.
#[derive(Clone, Copy, Default)]
struct Moments {
    bases: Bases,
    /// For each mismatch, the rate of mismatches among the rest of its read.
    rates: f64,
}

impl Moments {
    #[inline(always)]
    fn add(&mut self, Bases { count, mismatches }: Bases) {
        self.bases.count += count;
        self.bases.mismatches += mismatches;
        if mismatches > 1 {
            self.rates += f64::from(mismatches * (mismatches - 1)) / f64::from(count - 1);
        }
    }

    /// The divergence of the strain that a typical mismatch is from. Unlike the mean, it shows a
    /// far strain that is mixed with a near one; unlike a quantile, it holds for reads of any length.
    fn percent(self) -> u8 {
        let mismatches =
            f64::from(self.bases.mismatches) + BACKGROUND * f64::from(self.bases.count);
        ((100.0 * self.rates / mismatches.max(1.0) + ROUNDING) as u8).min(MOST_DIVERGENCE)
    }
}

#[derive(Default)]
pub(crate) struct Observations {
    reads: usize,
    good: Moments,
    all: Moments,
    /// The pairs on one contig.
    pub pairs: Vec<[Location; 2]>,
    /// How many pairs had their mates on two different long contigs.
    pub scattered: usize,
}

impl Observations {
    pub fn clear(&mut self) {
        self.pairs.clear();
        (self.reads, self.good, self.all, self.scattered) = Default::default();
    }

    /// Adds a read that has no other place, by all of its aligned bases and by the good ones.
    #[inline(always)]
    pub fn add_read(&mut self, all: Bases, good: Bases) {
        self.reads += 1;
        self.all.add(all);
        self.good.add(good);
    }

    /// How many aligned bases have been added.
    pub fn bases(&self) -> u32 {
        self.all.bases.count
    }

    pub fn are_enough(&self, paired: bool, tried: usize) -> bool {
        let placed = if paired { self.pairs.len() + self.scattered } else { self.reads };
        placed >= if tried < MANY_TRIED { ENOUGH } else { ENOUGH_OF_MANY }
    }

    /// The run's sample, if these observations are of the head of the input.
    pub fn learn(&self, options: &Options, paired: bool) -> Sample {
        let ignores_qualities = options.ignore_qualities || self.are_qualities_meaningless();
        let fragments = || FragmentModel::learn(&self.pairs, self.scattered, &options.pairing);
        Sample {
            divergence: self.divergence(ignores_qualities),
            ignores_qualities,
            fragments: paired.then(fragments),
            fragments_are_fixed: false,
        }
    }

    /// What a block should assume instead of `head`, if it is clearly unlike it.
    pub fn revise(&self, head: &Sample, options: &Options) -> Option<Sample> {
        let (mut ignores_qualities, mut divergence) = (head.ignores_qualities, head.divergence);
        if self.reads >= FEW_READS {
            ignores_qualities = options.ignore_qualities || self.are_qualities_meaningless();
            let own = self.divergence(ignores_qualities);
            if own.abs_diff(divergence) >= DIVERGENCE_STEP.max(divergence / 2) {
                divergence = own;
            }
        }
        let fragments = head.fragments.as_ref().filter(|_| !head.fragments_are_fixed);
        let fragments =
            fragments.and_then(|model| model.revise(&self.pairs, self.scattered, &options.pairing));
        let is_like = (ignores_qualities, divergence) == (head.ignores_qualities, head.divergence);
        (!is_like || fragments.is_some()).then(|| Sample {
            divergence,
            ignores_qualities,
            fragments: fragments.or_else(|| head.fragments.clone()),
            ..*head
        })
    }

    fn divergence(&self, ignores_qualities: bool) -> u8 {
        if ignores_qualities { self.all } else { self.good }.percent()
    }

    /// Whether many bases are called poor that are no worse than the others.
    fn are_qualities_meaningless(&self) -> bool {
        let (all, good) = (self.all.bases, self.good.bases);
        let poor =
            Bases { count: all.count - good.count, mismatches: all.mismatches - good.mismatches };
        let is_few = |kind: Bases| f64::from(kind.count) <= FEW_BASES * f64::from(all.count);
        !is_few(poor) && (is_few(good) || poor.rate() < good.rate() + MIN_RATE_DIFFERENCE)
    }
}
