//! All that MAPQ is worked out from, as plain values.

use std::ops::Range;

/// What is known of one read when its search ends.
#[derive(Clone, Copy)]
pub struct Evidence<'a> {
    pub best: &'a Placement,
    /// The other places seen for the same bases.
    pub rivals: &'a [Fit],
    /// If the read has a mate that has a place, and is expected near it.
    pub mate: Option<Mate<'a>>,
}

/// How well a read fits one place.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Fit {
    /// SAM's `AS`.
    pub score: i32,
    /// The points that it falls short of a perfect match, clip penalties included.
    pub loss: i32,
    /// See [`super::likelihood`].
    pub cost: i32,
    /// The parts of `cost` that are due to clipping, and to gaps.
    pub clip_cost: i32,
    pub gap_cost: i32,
}

impl Fit {
    /// The cost of its mismatches and gaps.
    #[inline(always)]
    pub fn differences(&self) -> i32 {
        self.cost - self.clip_cost
    }
}

/// A read at the place chosen for it.
#[derive(Clone, Debug)]
pub struct Placement {
    pub fit: Fit,
    pub read_len: usize,
    /// The aligned bases, counted along the read as it was sequenced.
    pub aligned: Range<usize>,
    pub searched: Searched,
}

/// What the search says of the places that it has not seen.
#[derive(Clone, Copy, Debug, Default)]
pub struct Searched {
    /// The least that an unseen place can cost.
    pub bound: i32,
    /// The cost of the errors that an unseen origin would need. It may be left out where
    /// [`Placement::is_decided_by_bound`].
    pub seeds: SeedCosts,
    /// How many occurrences of seeds were located, or known to be there.
    pub located: u32,
    /// Whether any of the read lies in a repeat.
    pub repetitive: bool,
    /// Whether any other place was seen, for any of its bases.
    pub has_other_places: bool,
    /// Whether it resembles a place that may have been too far behind to be kept.
    pub has_lookalike: bool,
}

/// The surprise of an error in every seed of a pass, times [`super::constants::ANY_BASE_DISCOUNT`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct SeedCosts {
    pub all: i32,
    /// The same for the seeds inside the aligned bases.
    pub aligned: i32,
}

/// The evidence that comes from a read's mate.
#[derive(Clone, Copy)]
pub struct Mate<'a> {
    pub best: &'a Placement,
    pub fragment: Fragment,
    /// The points by which its score exceeds the least that a mate needs.
    pub spare_points: i32,
    /// All of its places.
    pub places: &'a [MatePlace],
    /// The proper pairings that put the read at its best place or at a rival. They may be left out
    /// if it has no rival.
    pub pairings: &'a [ProperPairing],
    /// Whether a proper pairing that puts the read elsewhere costs just as much as the best.
    pub tied: bool,
}

/// The fragment that the two chosen places make.
#[derive(Clone, Copy, Debug)]
pub struct Fragment {
    pub proper: bool,
    /// The cost of its length if it is proper, or else `apart`.
    pub cost: i32,
    /// See [`super::Model::apart`].
    pub apart: i32,
    /// How many lengths are proper.
    pub lengths: usize,
    /// The percentage of the shorter alignment that the other covers too.
    pub overlap: i32,
}

impl Fragment {
    /// Adds a lead, margin or surprise of `one` mate to that of the `other`. Where they overlap
    /// they have read the same molecule, with the same variants and damage, so what they agree on
    /// there counts once.
    #[inline(always)]
    pub fn together(&self, one: i32, other: i32) -> i32 {
        let agreed = 0.clamp(one.min(other), one.max(other));
        one + other - agreed * self.overlap / 100
    }

    /// Whether the mates are little more than one read.
    #[inline(always)]
    pub fn is_one_read(&self) -> bool {
        self.overlap >= super::constants::ONE_READ_OVERLAP
    }
}

#[derive(Clone, Copy, Debug)]
pub struct MatePlace {
    pub cost: i32,
    pub is_best: bool,
    /// Whether the text beside it was scanned for the read.
    pub scanned: bool,
}

#[derive(Clone, Copy, Debug)]
pub struct ProperPairing {
    pub read: Fit,
    pub mate: Fit,
    pub fragment_cost: i32,
    /// Whether it puts the read at a rival.
    pub moves_read: bool,
}
