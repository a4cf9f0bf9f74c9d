//! A difference cover: a few remainders modulo a period, such that *any* two positions, moved on
//! by the same distance of less than a period, both land on one of them.
//!
//! Modulo 8, {0, 1, 2, 4} is one: positions 3 and 14, each moved on by 6, are 9 and 20, with
//! remainders 1 and 4. The positions with such remainders are the *sample*. Once its suffixes are
//! ranked, two suffixes that agree for a period compare as two ranks do (Kärkkäinen 2007).

use std::iter::repeat_n;

/// The longest period there is room for.
pub(super) const MAX_PERIOD: usize = 8192;

pub(super) struct Cover {
    /// A power of two.
    pub period: usize,
    /// Rising.
    pub remainders: Vec<u16>,
    /// For each remainder of the cover, its place in `remainders`.
    places: Vec<u16>,
    /// For each difference, a remainder of the cover that has another one that far after it.
    anchors: Vec<u16>,
}

impl Cover {
    /// Takes the marks of a Wichmann ruler, which has a pair at every distance up to its length,
    /// and is at least half a period long (Colbourn and Ling 2000).
    pub fn new(period: usize) -> Self {
        let mut r = 0;
        while 24 * r * r + 36 * r + 13 < period {
            r += 1;
        }
        let gaps = [
            (1, r),
            (r + 1, 1),
            (2 * r + 1, r),
            (4 * r + 3, 2 * r + 1),
            (2 * r + 2, r + 1),
            (1, r),
        ];
        let mut remainders = vec![0];
        for gap in gaps.into_iter().flat_map(|(gap, times)| repeat_n(gap as u16, times)) {
            remainders.push((remainders[remainders.len() - 1] + gap) % period as u16);
        }
        remainders.sort_unstable();
        remainders.dedup();

        let (mut places, mut anchors) = (vec![0; period], vec![0; period]);
        for (&first, place) in remainders.iter().zip(0..) {
            places[usize::from(first)] = place;
            for &second in &remainders {
                anchors[usize::from(second.wrapping_sub(first)) % period] = first;
            }
        }
        Self { period, remainders, places, anchors }
    }

    #[inline(always)]
    fn remainder(&self, position: u64) -> usize {
        position as usize & (self.period - 1)
    }

    /// A distance, less than the period, that takes both positions into the sample.
    #[inline(always)]
    pub fn distance(&self, a: u64, b: u64) -> usize {
        let anchor = self.anchors[self.remainder(b.wrapping_sub(a))];
        self.remainder(u64::from(anchor).wrapping_sub(a))
    }

    /// The number of the sample's first position in the period that holds this one.
    #[inline(always)]
    pub fn first_in_period(&self, position: u64) -> usize {
        (position >> self.period.trailing_zeros()) as usize * self.remainders.len()
    }

    /// How many positions of the sample come before this one, which is in it.
    #[inline(always)]
    pub fn number(&self, position: u64) -> usize {
        self.first_in_period(position) + usize::from(self.places[self.remainder(position)])
    }

    /// The size of the sample among positions `0..end`.
    pub fn count(&self, end: u64) -> usize {
        let last = self.remainders.partition_point(|&r| usize::from(r) < self.remainder(end));
        self.first_in_period(end) + last
    }

    /// The sample's position with this number.
    #[inline(always)]
    pub fn position(&self, number: usize) -> u64 {
        let (periods, place) = (number / self.remainders.len(), number % self.remainders.len());
        (periods * self.period) as u64 + u64::from(self.remainders[place])
    }
}
