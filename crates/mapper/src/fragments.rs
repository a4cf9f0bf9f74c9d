//! How far apart, and which way round, the two reads of a fragment lie.
//!
//! A fragment's length runs from the start of its upstream read to the end of its downstream one,
//! on the forward strand. Lengths are modelled as a heavy-tailed bell between two limits. The tails
//! and the generous limits let one shape serve libraries that are skewed or have several modes.

use std::fmt;
use std::ops::{Range, RangeInclusive};
use std::str::FromStr;

use crate::options::{Orientation, PairOptions};

/// With fewer observations than this, the limits are only widened, never narrowed.
const ENOUGH: usize = 30;
/// No library has longer fragments; mates further apart are not one fragment.
pub(crate) const LONGEST: u32 = 100_000;
/// The limits lie this many interquartile ranges outside the quartiles.
const FENCE: u32 = 4;
/// They leave at least this much room, so that an amplicon with an indel is still proper.
const ROOM: u32 = 60;

/// What is expected of a library's pairs. It prints as, and parses from, a value of
/// `--insert-size`: `MEAN[,SD[,MAX[,MIN]]][,fr|rf|ff]`, or `none`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct FragmentModel {
    /// False if the mates lie anywhere, as in Hi-C.
    linked: bool,
    orientation: Orientation,
    mean: u32,
    deviation: u32,
    min: u32,
    max: u32,
}

/// One read's place, as far as pairing goes.
#[derive(Clone, Debug)]
pub(crate) struct Footprint {
    pub span: Range<i64>,
    pub reverse: bool,
}

impl Orientation {
    pub(crate) const ALL: [Self; 3] = [Self::Inward, Self::Outward, Self::Tandem];

    /// The strand on which the mate of a read on strand `reverse` lies.
    #[inline(always)]
    pub(crate) fn mate_reverse(self, reverse: bool) -> bool {
        reverse == (self == Self::Tandem)
    }

    /// Whether read `mate` (0 or 1), on strand `reverse`, is the upstream one.
    #[inline(always)]
    pub(crate) fn is_upstream(self, mate: usize, reverse: bool) -> bool {
        match self {
            Self::Inward => !reverse,
            Self::Outward => reverse,
            Self::Tandem => (mate == 0) != reverse,
        }
    }

    /// The fragment's length, and whether its mates dovetail, if they lie this way round.
    #[inline(always)]
    pub(crate) fn measure(self, first: &Footprint, second: &Footprint) -> Option<(u32, bool)> {
        let (up, down) = if self.is_upstream(0, first.reverse) {
            (&first.span, &second.span)
        } else {
            (&second.span, &first.span)
        };
        let len = u32::try_from(down.end - up.start).ok()?;
        (second.reverse == self.mate_reverse(first.reverse) && len > 0)
            .then_some((len, down.start < up.start || down.end < up.end))
    }

    fn name(self) -> &'static str {
        match self {
            Self::Inward => "fr",
            Self::Outward => "rf",
            Self::Tandem => "ff",
        }
    }
}

impl Default for FragmentModel {
    /// Wide enough for nearly any paired-end library.
    fn default() -> Self {
        Self {
            linked: true,
            orientation: Orientation::Inward,
            mean: 350,
            deviation: 250,
            min: 1,
            max: 1000,
        }
    }
}

impl FragmentModel {
    /// Fits the model to `pairs` whose reads were each placed with confidence on one contig;
    /// `scattered` more were placed on two. What `pairing` fixes is kept.
    pub(crate) fn learn(pairs: &[[Footprint; 2]], scattered: usize, pairing: &PairOptions) -> Self {
        let lengths_of = |orientation: Orientation| {
            let lengths = pairs.iter().filter_map(|[first, second]| {
                // Mates that overlap face both ways; in practice they are a short inward fragment.
                let inward = Orientation::Inward.measure(first, second).is_some();
                orientation
                    .measure(first, second)
                    .filter(|_| orientation != Orientation::Outward || !inward)
            });
            lengths.map(|(len, _)| len).filter(|&len| len <= LONGEST).collect::<Vec<_>>()
        };
        let total = pairs.len() + scattered;
        let commonest = Orientation::ALL
            .into_iter()
            .rev()
            .max_by_key(|&orientation| lengths_of(orientation).len());
        let orientation = pairing
            .orientation
            .or(commonest.filter(|_| total >= ENOUGH))
            .unwrap_or(Orientation::Inward);
        let mut lengths = lengths_of(orientation);
        lengths.sort_unstable();

        let mut model = Self { orientation, ..Self::default() };
        if lengths.len() >= ENOUGH {
            model.fit(&lengths);
        } else if let Some(&median) = lengths.get(lengths.len() / 2) {
            model.max = model.max.max(median.min(LONGEST / 10) * 2);
        }
        let proper = lengths.iter().filter(|len| model.proper_lengths().contains(len)).count();
        model.linked = total < ENOUGH || 2 * proper >= total || pairing.max_len.is_some();
        if model.linked { model.within(pairing) } else { Self { linked: false, ..Self::default() } }
    }

    fn fit(&mut self, sorted: &[u32]) {
        let quantile = |per_mille: usize| sorted[(sorted.len() - 1) * per_mille / 1000];
        let (low, high) = (quantile(250), quantile(750));
        let fence = (FENCE * (high - low)).max(ROOM);
        // A thin tail of real fragments may reach past the fence, but not ten times as far.
        let tail = quantile(990).min(high + 10 * fence).min(10 * high);
        self.min = low.saturating_sub(fence).min(quantile(10).saturating_sub(ROOM)).max(1);
        self.max = (high + fence).max(tail + ROOM).min(LONGEST);
        let kept: Vec<f64> = sorted
            .iter()
            .filter(|len| self.proper_lengths().contains(len))
            .map(|&len| len.into())
            .collect();
        let mean = kept.iter().sum::<f64>() / kept.len() as f64;
        let variance =
            kept.iter().map(|len| (len - mean) * (len - mean)).sum::<f64>() / kept.len() as f64;
        (self.mean, self.deviation) =
            (mean.round() as u32, (variance.sqrt().round() as u32).max(1));
    }

    /// The model with the user's limits and orientation in place of its own.
    pub(crate) fn within(&self, pairing: &PairOptions) -> Self {
        let max = pairing.max_len.unwrap_or(self.max.max(pairing.min_len.unwrap_or(0)));
        Self {
            linked: self.linked && !pairing.independent,
            orientation: pairing.orientation.unwrap_or(self.orientation),
            min: pairing.min_len.unwrap_or(if self.min <= max { self.min } else { 1 }).max(1),
            max,
            ..*self
        }
    }

    /// Whether the mates of a pair are expected near each other at all.
    pub fn is_linked(&self) -> bool {
        self.linked
    }

    pub fn orientation(&self) -> Orientation {
        self.orientation
    }

    pub fn proper_lengths(&self) -> RangeInclusive<u32> {
        self.min..=self.max
    }

    /// The `count` proper lengths, or all if they are fewer, that are nearest to the commonest.
    pub(crate) fn likeliest_lengths(&self, count: u32) -> RangeInclusive<u32> {
        let last_start = self.max.saturating_sub(count - 1).max(self.min);
        let start = self.mean.saturating_sub(count / 2).clamp(self.min, last_start);
        start..=self.max.min(start.saturating_add(count - 1))
    }

    pub(crate) fn mean(&self) -> u32 {
        self.mean
    }

    pub(crate) fn deviation(&self) -> u32 {
        self.deviation
    }
}

impl fmt::Display for FragmentModel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { linked, orientation, mean, deviation, min, max } = self;
        if *linked {
            write!(f, "{mean},{deviation},{max},{min},{}", orientation.name())
        } else {
            f.write_str("none")
        }
    }
}

#[derive(Debug, thiserror::Error)]
#[error(
    "expected MEAN[,SD[,MAX[,MIN]]][,fr|rf|ff] with MIN at most MAX, such as 400,50, or else `none`"
)]
pub struct InvalidFragmentModel;

impl FromStr for FragmentModel {
    type Err = InvalidFragmentModel;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        if text == "none" {
            return Ok(Self { linked: false, ..Self::default() });
        }
        let mut fields: Vec<&str> = text.split(',').map(str::trim).collect();
        let orientation = Orientation::ALL
            .into_iter()
            .find(|orientation| fields.last() == Some(&orientation.name()));
        fields.truncate(fields.len() - usize::from(orientation.is_some()));
        let number = |field: &&str| {
            field.parse::<f64>().ok().filter(|n| (0.0..=f64::from(u32::MAX)).contains(n))
        };
        let numbers: Option<Vec<u32>> =
            fields.iter().map(|field| number(field).map(|n| n.round() as u32)).collect();
        let numbers = numbers
            .filter(|numbers| (1..=4).contains(&numbers.len()))
            .ok_or(InvalidFragmentModel)?;
        let mean = numbers[0];
        let deviation = numbers.get(1).copied().unwrap_or(mean / 10);
        let room = deviation.saturating_mul(6).max(ROOM);
        let max = numbers.get(2).copied().unwrap_or(mean.saturating_add(room));
        let min = numbers.get(3).copied().unwrap_or(mean.saturating_sub(room)).max(1);
        let orientation = orientation.unwrap_or(Orientation::Inward);
        (min <= max)
            .then_some(Self { linked: true, orientation, mean, deviation, min, max })
            .ok_or(InvalidFragmentModel)
    }
}
