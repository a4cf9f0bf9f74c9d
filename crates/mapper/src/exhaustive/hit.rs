//! What counts as a hit, and which of two hits is the better.

use std::ops::{Add, Range};

use fmidx_index::internal::ContigId;

use crate::fragments::Location;
use crate::options::{Mode, Strands};
use crate::packed::{PackedRead, mix};
use fmidx_record::Read;

/// The penalty of a typical mismatch, and of an inserted or deleted base.
pub(super) const MISMATCH_PENALTY: u16 = 27;
pub(super) const GAP_PENALTY: u16 = 33;

/// The three exhaustive modes as one rule.
#[derive(Clone, Copy)]
pub(super) struct Rule {
    /// The most differences among the read's first `seed_len` bases. Their number is a hit's
    /// *stratum*, and a search to some *depth* finds the strata up to that.
    pub errors: u8,
    pub seed_len: usize,
    /// The most that the qualities of all mismatches may add up to.
    pub quality_sum: Option<u32>,
    rounded: bool,
    pub gapped: bool,
}

impl Rule {
    /// `None` unless the mode is an exhaustive one.
    pub fn new(mode: Mode) -> Option<Self> {
        let whole = Self {
            errors: 0,
            seed_len: usize::MAX,
            quality_sum: None,
            rounded: true,
            gapped: false,
        };
        match mode {
            Mode::Mismatches(errors) => Some(Self { errors, ..whole }),
            Mode::Edits(errors) => Some(Self { errors, gapped: true, ..whole }),
            Mode::Seeded { mismatches, seed_len, quality_sum, rounded } => Some(Self {
                errors: mismatches,
                seed_len: seed_len as usize,
                quality_sum: Some(quality_sum),
                rounded,
                gapped: false,
            }),
            Mode::Local | Mode::EndToEnd => None,
        }
    }

    /// How much of a search to `depth` is done without gaps: under `--edits`, the exact matches.
    pub fn ungapped_depth(&self, depth: u8) -> u8 {
        if self.gapped { 0 } else { depth }
    }

    /// What a read's Ns cost wherever it lies. No hit is better.
    #[inline(always)]
    pub fn least_cost(&self, query: &Query) -> Cost {
        if query.packed.ambiguous_count() == 0 {
            return Cost::default();
        }
        let cost = |offset: usize| Cost {
            stratum: u8::from(offset < self.seed_len),
            quality_sum: self
                .quality_sum
                .map_or(0, |_| self.counted(query.packed.quality(false, offset)) as u16),
            penalty: if self.gapped { MISMATCH_PENALTY } else { 1 },
        };
        let unknown = (0..query.codes.len()).filter(|&at| query.packed.is_ambiguous(false, at));
        unknown.map(cost).fold(Cost::default(), Add::add)
    }

    /// What a Phred+33 quality adds to the sum. Maq and Bowtie round it, and take 40 for none.
    #[inline(always)]
    pub fn counted(&self, quality: Option<u8>) -> u32 {
        let quality = quality.map_or(40, |letter| u32::from(letter.saturating_sub(33)));
        if self.rounded { ((quality + 5) / 10 * 10).min(30) } else { quality }
    }
}

/// A read that is ready to be searched for.
#[derive(Default)]
pub(super) struct Query {
    /// Its place among the reads that are searched together.
    pub slot: usize,
    pub packed: PackedRead,
    /// The forward strand.
    pub codes: Vec<u8>,
    pub hash: u64,
    pub strands: Strands,
}

impl Query {
    #[inline(always)]
    pub fn load(&mut self, slot: usize, read: Read, strands: Strands, paired: bool) {
        self.packed.load(read);
        self.codes.clear();
        self.packed.codes(false, &mut self.codes);
        // Identical pairs are copies of one molecule, and must go to one place to be seen as
        // duplicates. Identical guides and small RNAs are not, and are to be spread over their places.
        self.hash = if paired { self.packed.tie_hash() } else { self.packed.hash_with_qualities() };
        (self.slot, self.strands) = (slot, strands);
    }

    #[inline(always)]
    pub fn allows(&self, reverse: bool) -> bool {
        self.strands != if reverse { Strands::Forward } else { Strands::Reverse }
    }

    /// A place's rank in the draw among equals.
    #[inline(always)]
    pub fn tie_rank(&self, start: i64, reverse: bool) -> u32 {
        mix(self.hash, (start as u64) << 1 | u64::from(reverse)) as u32
    }
}

/// How bad a hit is, the weightiest field first. An exact match is the default.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Cost {
    pub stratum: u8,
    /// Under `-n`, the sum that `-e` limits.
    pub quality_sum: u16,
    /// How unlikely the differences are, on the Phred scale: at least 1 for each.
    pub penalty: u16,
}

impl Add for Cost {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            stratum: self.stratum.saturating_add(other.stratum),
            quality_sum: self.quality_sum.saturating_add(other.quality_sum),
            penalty: self.penalty.saturating_add(other.penalty),
        }
    }
}

/// A place of a whole read. Better hits sort first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Hit {
    pub cost: Cost,
    /// Of very many equals, those that are found in an earlier round win the draw, so that the
    /// later rounds need not be searched. Any other hit is of round 0.
    pub round: u8,
    pub tie_rank: u32,
    /// On the forward strand.
    pub start: i64,
    pub reverse: bool,
    pub contig: ContigId,
    /// The bases of the reference that it covers.
    pub span: u32,
    pub shape: Shape,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Shape {
    Ungapped {
        score: i32,
    },
    /// Only the number of inserted and deleted bases is known until the hit is reported.
    Untraced {
        gaps: u8,
    },
}

impl Hit {
    pub fn end(&self) -> i64 {
        self.start + i64::from(self.span)
    }

    pub fn location(&self) -> Location {
        Location { span: self.start..self.end(), reverse: self.reverse }
    }
}

/// A place for a fragment: one hit for each of its reads. Better ones sort first.
pub(super) trait Placement: Copy + Ord {
    /// Whether exact matches are found best first, so that the first few are the best few.
    const EXACT_IN_ORDER: bool;

    fn cost(&self) -> Cost;

    fn hits(&self) -> &[Hit];
}

impl Placement for Hit {
    const EXACT_IN_ORDER: bool = true;

    fn cost(&self) -> Cost {
        self.cost
    }

    fn hits(&self) -> &[Hit] {
        std::slice::from_ref(self)
    }
}

/// What is known of the results that a search has yet to show.
#[derive(Clone, Copy)]
pub(super) enum LowerBound {
    /// None is of a lower stratum.
    Stratum(u8),
    /// A round is over: no result is better than this, and those to come lose the draw to their
    /// equals that have been shown.
    Drawn(Cost),
}

impl LowerBound {
    #[inline(always)]
    pub fn stratum(self) -> u8 {
        match self {
            Self::Stratum(stratum) | Self::Drawn(Cost { stratum, .. }) => stratum,
        }
    }
}

/// Takes some of a search's results, and the lower bound of the later ones. Returns whether it wants more.
pub(super) type Visit<'a, T> = &'a mut dyn FnMut(&[T], LowerBound) -> bool;

/// For each strand, the stretches in which a read's start is looked for, in order and apart.
pub(super) type Windows = [Vec<Range<i64>>; 2];

pub(super) fn starts_in(windows: &Windows) -> u64 {
    windows.iter().flatten().map(|window| (window.end - window.start) as u64).sum()
}

/// Sorts stretches, and joins those that are at most `distance` apart.
pub(super) fn join(bands: &mut Vec<Range<i64>>, distance: i64) {
    bands.sort_unstable_by_key(|band| band.start);
    bands.dedup_by(|band, earlier| {
        let near = band.start <= earlier.end + distance;
        if near {
            earlier.end = earlier.end.max(band.end);
        }
        near
    });
}
