//! How far apart, and which way round, the two reads of a fragment lie.
//!
//! A fragment's length runs from the start of its upstream read to the end of its downstream one,
//! on the forward strand. Lengths are modelled as a heavy-tailed bell between two limits. The tails
//! and the generous limits let one shape serve libraries that are skewed or have several modes. A
//! library has one such bell for each orientation that is common in it.

use std::cmp::Reverse;
use std::fmt;
use std::ops::{Range, RangeInclusive};
use std::str::FromStr;

use crate::options::{Orientation, PairOptions};

/// With fewer observations than this, the limits are only widened, never narrowed.
const MIN_PAIRS: usize = 30;
/// No library has longer fragments; mates further apart are not one fragment.
pub(crate) const LONGEST: u32 = 100_000;
/// The limits lie this many interquartile ranges outside the quartiles.
const FENCE_IQRS: u32 = 4;
/// The limits lie at least this many bases outside the quartiles, so that an amplicon with an indel
/// is still proper.
const MIN_SLACK: u32 = 60;
/// A second or third orientation needs at least the number of pairs divided by this.
const EXTRA_KIND_DIVISOR: usize = 25;
/// It also needs at least this many pairs.
const EXTRA_KIND_PAIRS: usize = 8;
/// Its upper quartile must be at most this many times its lower one, which rules out Hi-C contacts.
const MAX_QUARTILE_RATIO: u32 = 4;

/// What is expected of a library's pairs. It prints as, and parses from, a value of `--insert-size`:
/// `MEAN[,SD[,MAX[,MIN]]][,fr|rf|ff]`, several of those with `+` between, or `none`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct FragmentModel {
    /// False if the mates lie anywhere, as in Hi-C.
    linked: bool,
    /// At least one, the commonest first, each with another orientation.
    kinds: Vec<FragmentKind>,
}

/// The fragments of one orientation.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct FragmentKind {
    pub orientation: Orientation,
    pub mean: u32,
    pub deviation: u32,
    pub min: u32,
    pub max: u32,
}

/// One read's place, as far as pairing goes.
#[derive(Clone, Debug)]
pub(crate) struct Location {
    pub span: Range<i64>,
    pub reverse: bool,
}

impl Location {
    /// On a circle of `length`, the two copies of this place that lie either side of `other`.
    pub(crate) fn around(&self, other: &Self, length: i64) -> [Self; 2] {
        let after = other.span.start + (self.span.start - other.span.start).rem_euclid(length);
        let len = self.span.end - self.span.start;
        [after, after - length]
            .map(|start| Self { span: start..start + len, reverse: self.reverse })
    }

    /// Where TLEN is measured from.
    fn five_prime_end(&self) -> i64 {
        if self.reverse { self.span.end } else { self.span.start }
    }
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
    pub(crate) fn measure(self, first: &Location, second: &Location) -> Option<(u32, bool)> {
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

impl FragmentKind {
    /// Wide enough for nearly any paired-end library.
    fn wide(orientation: Orientation) -> Self {
        Self { orientation, mean: 350, deviation: 250, min: 1, max: 1000 }
    }

    fn learn(orientation: Orientation, sorted: &[u32]) -> Self {
        let mut kind = Self::wide(orientation);
        if sorted.len() >= MIN_PAIRS {
            kind.fit(sorted);
        } else if let Some(&median) = sorted.get(sorted.len() / 2) {
            kind.max = kind.max.max(median.min(LONGEST / 10) * 2);
        }
        kind
    }

    fn fit(&mut self, sorted: &[u32]) {
        let quantile = |per_mille: usize| sorted[(sorted.len() - 1) * per_mille / 1000];
        let (low, high) = (quantile(250), quantile(750));
        let fence = (FENCE_IQRS * (high - low)).max(MIN_SLACK);
        // A thin tail of real fragments may reach past the fence, but not ten times as far.
        let tail = quantile(990).min(high + 10 * fence).min(10 * high);
        self.min = low.saturating_sub(fence).min(quantile(10).saturating_sub(MIN_SLACK)).max(1);
        self.max = (high + fence).max(tail + MIN_SLACK).min(LONGEST);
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

    fn proper_lengths(&self) -> RangeInclusive<u32> {
        self.min..=self.max
    }

    /// The `count` proper lengths, or all if they are fewer, that are nearest to the commonest.
    pub(crate) fn likeliest_lengths(&self, count: u32) -> RangeInclusive<u32> {
        let last_start = self.max.saturating_sub(count - 1).max(self.min);
        let start = self.mean.saturating_sub(count / 2).clamp(self.min, last_start);
        start..=self.max.min(start.saturating_add(count - 1))
    }

    /// The length of a pair's fragment, if it is of this kind.
    #[inline(always)]
    fn measure(&self, [first, second]: &[Location; 2]) -> Option<u32> {
        let (len, _) = self.orientation.measure(first, second)?;
        self.proper_lengths().contains(&len).then_some(len)
    }
}

impl Default for FragmentModel {
    fn default() -> Self {
        Self { linked: true, kinds: vec![FragmentKind::wide(Orientation::Inward)] }
    }
}

impl FragmentModel {
    /// Fits the model to `pairs` whose reads were each placed with confidence on one contig;
    /// `scattered` more had their mates on two contigs. The user's settings in `pairing` are kept.
    pub(crate) fn learn(pairs: &[[Location; 2]], scattered: usize, pairing: &PairOptions) -> Self {
        let total = pairs.len() + scattered;
        let mut lengths = Orientation::ALL.map(|way| (way, sorted_lengths(pairs, way)));
        lengths.sort_by_key(|(way, lengths)| {
            let is_clear = total >= MIN_PAIRS || lengths.len() >= EXTRA_KIND_PAIRS;
            (Some(*way) != pairing.orientation, Reverse(if is_clear { lengths.len() } else { 0 }))
        });
        let is_common = |(_, lengths): &&(Orientation, Vec<u32>)| {
            let count = lengths.len();
            pairing.orientation.is_none()
                && count >= EXTRA_KIND_PAIRS.max(total / EXTRA_KIND_DIVISOR)
                && lengths[3 * count / 4] <= MAX_QUARTILE_RATIO * lengths[count / 4]
        };
        let kinds = lengths[..1].iter().chain(lengths[1..].iter().filter(is_common));
        let kinds = kinds.map(|(way, lengths)| FragmentKind::learn(*way, lengths)).collect();
        let model = Self { linked: true, kinds };
        if total < MIN_PAIRS || 2 * model.count_proper(pairs) >= total || pairing.max_len.is_some()
        {
            model.within(pairing)
        } else {
            Self { linked: false, ..Self::default() }
        }
    }

    /// The model for a block with these pairs, if one fits them clearly better than this one.
    /// Lengths that are proper in this model stay proper, as a block is too small to show all of a
    /// library.
    pub(crate) fn revise(
        &self,
        pairs: &[[Location; 2]],
        scattered: usize,
        pairing: &PairOptions,
    ) -> Option<Self> {
        let total = pairs.len() + scattered;
        let wanted = if self.linked { total / EXTRA_KIND_DIVISOR } else { total - total / 4 };
        let wanted = self.count_proper(pairs) + wanted.max(EXTRA_KIND_PAIRS);
        let has_moved = self.has_moved(pairs);
        if pairing.independent || (pairs.len() < wanted && !has_moved) {
            return None;
        }
        let mut own = Self::learn(pairs, scattered, pairing);
        for old in self.kinds.iter().filter(|_| self.linked) {
            match own.kinds.iter_mut().find(|kind| kind.orientation == old.orientation) {
                Some(kind) => (kind.min, kind.max) = (kind.min.min(old.min), kind.max.max(old.max)),
                None => own.kinds.push(*old),
            }
        }
        (own.linked && (has_moved || own.count_proper(pairs) >= wanted)).then_some(own)
    }

    /// How many of `pairs` are proper.
    fn count_proper(&self, pairs: &[[Location; 2]]) -> usize {
        let is_proper = |pair: &&_| self.kinds.iter().any(|kind| kind.measure(pair).is_some());
        if self.linked { pairs.iter().filter(is_proper).count() } else { 0 }
    }

    /// Whether the commonest kind's lengths are on average more than a deviation from its mean.
    fn has_moved(&self, pairs: &[[Location; 2]]) -> bool {
        let kind = &self.kinds[0];
        let lengths = pairs.iter().filter_map(|pair| kind.measure(pair));
        let (count, sum) =
            lengths.fold((0, 0), |(count, sum), len| (count + 1, sum + u64::from(len)));
        self.linked
            && count >= MIN_PAIRS as u64
            && (sum / count).abs_diff(kind.mean.into()) > kind.deviation.max(MIN_SLACK / 6).into()
    }

    /// The model with the user's limits and orientation in place of its own.
    pub(crate) fn within(mut self, pairing: &PairOptions) -> Self {
        self.linked &= !pairing.independent;
        if let Some(orientation) = pairing.orientation {
            let kind = self.kinds.iter().find(|kind| kind.orientation == orientation);
            self.kinds = vec![FragmentKind { orientation, ..*kind.unwrap_or(&self.kinds[0]) }];
        }
        for FragmentKind { min, max, .. } in &mut self.kinds {
            *max = pairing.max_len.unwrap_or((*max).max(pairing.min_len.unwrap_or(0)));
            *min = pairing.min_len.unwrap_or(if min <= max { *min } else { 1 }).max(1);
        }
        self
    }

    /// Whether the mates of a pair are expected near each other at all.
    pub fn is_linked(&self) -> bool {
        self.linked
    }

    /// The commonest orientation.
    pub fn orientation(&self) -> Orientation {
        self.kinds[0].orientation
    }

    /// The fragment lengths that are proper in the commonest orientation.
    pub fn proper_lengths(&self) -> RangeInclusive<u32> {
        self.kinds[0].proper_lengths()
    }

    /// The first read's TLEN in a proper pair on a circle of `length`.
    pub(crate) fn tlen_around(&self, [first, second]: [&Location; 2], length: i64) -> Option<i32> {
        let deviation = |second: &Location| {
            let by_kind = self.kinds.iter().filter_map(|kind| {
                kind.orientation.measure(first, second).map(|(len, _)| len.abs_diff(kind.mean))
            });
            by_kind.min().map(|deviation| (deviation, second.five_prime_end()))
        };
        let (_, end) = second.around(first, length).iter().filter_map(deviation).min()?;
        Some((end - first.five_prime_end()) as i32)
    }

    pub(crate) fn kinds(&self) -> &[FragmentKind] {
        &self.kinds
    }
}

/// The lengths of those `pairs` that lie this way round.
fn sorted_lengths(pairs: &[[Location; 2]], orientation: Orientation) -> Vec<u32> {
    let lengths = pairs.iter().filter_map(|[first, second]| {
        // Mates that overlap face both ways; in practice they are a short inward fragment.
        let inward = Orientation::Inward.measure(first, second).is_some();
        orientation
            .measure(first, second)
            .filter(|_| orientation != Orientation::Outward || !inward)
    });
    let mut lengths: Vec<u32> = lengths.map(|(len, _)| len).filter(|&len| len <= LONGEST).collect();
    lengths.sort_unstable();
    lengths
}

impl fmt::Display for FragmentModel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if !self.linked {
            return f.write_str("none");
        }
        for (i, FragmentKind { orientation, mean, deviation, min, max }) in
            self.kinds.iter().enumerate()
        {
            let joint = if i == 0 { "" } else { "+" };
            write!(f, "{joint}{mean},{deviation},{max},{min},{}", orientation.name())?;
        }
        Ok(())
    }
}

#[derive(Debug, thiserror::Error)]
#[error(
    "expected MEAN[,SD[,MAX[,MIN]]][,fr|rf|ff] with MIN at most MAX, such as 400,50; one such \
     for each orientation, with + between; or else `none`"
)]
pub struct InvalidFragmentModel;

impl FromStr for FragmentModel {
    type Err = InvalidFragmentModel;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        if text == "none" {
            return Ok(Self { linked: false, ..Self::default() });
        }
        // A number may hold a + too, as its sign or its exponent's.
        if let Ok(kind) = text.parse() {
            return Ok(Self { linked: true, kinds: vec![kind] });
        }
        let kinds = text.split('+').map(str::parse).collect::<Result<Vec<FragmentKind>, _>>()?;
        let is_new =
            |i: usize| kinds[..i].iter().all(|kind| kind.orientation != kinds[i].orientation);
        (0..kinds.len())
            .all(is_new)
            .then_some(Self { linked: true, kinds })
            .ok_or(InvalidFragmentModel)
    }
}

impl FromStr for FragmentKind {
    type Err = InvalidFragmentModel;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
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
        let room = deviation.saturating_mul(6).max(MIN_SLACK);
        let max = numbers.get(2).copied().unwrap_or(mean.saturating_add(room));
        let min = numbers.get(3).copied().unwrap_or(mean.saturating_sub(room)).max(1);
        let orientation = orientation.unwrap_or(Orientation::Inward);
        (min <= max)
            .then_some(Self { orientation, mean, deviation, min, max })
            .ok_or(InvalidFragmentModel)
    }
}
