//! What the user may choose about alignment.

use std::ops::RangeInclusive;

use fmidx_index::Index;
use fmidx_index::internal::{AMBIGUOUS, ContigId};

use fmidx_record::cigar::Op;

use crate::reference::bisulfite::Protocol;

/// The settings of a run. The default is that of `fmidx-align` with no flags.
#[derive(Clone, Debug, Default)]
pub struct Options {
    pub mode: Mode,
    pub effort: Effort,
    pub scoring: Scoring,
    pub strands: Strands,
    pub reporting: Reporting,
    pub pairing: PairOptions,
    /// `--ignore-quals`, in the gapped modes.
    pub ignore_qualities: bool,
    /// On a bisulfite index.
    pub protocol: Protocol,
    /// For the gapped modes, the ALT contigs in order, in place of the index's. Empty for `-j`.
    pub alt_contigs: Option<Vec<ContigId>>,
    /// `--rna`: reads may align across introns.
    pub splicing: Option<Splicing>,
}

/// The settings for RNA.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Splicing {
    /// `--max-intron`
    pub max_intron: u32,
}

impl Splicing {
    /// What `max_intron` may be. BAM holds no longer operation.
    pub const MAX_INTRON: RangeInclusive<u32> = 20..=(1 << 28) - 1;
}

impl Default for Splicing {
    fn default() -> Self {
        Self { max_intron: 1_000_000 }
    }
}

/// Why some [`Options`] cannot be used on an index.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unsuited {
    /// The mode is an exhaustive one, and the index is for bisulfite.
    Mode,
    /// A protocol is chosen, and the index is not for bisulfite.
    Protocol,
}

impl Options {
    /// The contigs that count as ALT, in order.
    pub fn alts(&self, index: &Index) -> Vec<ContigId> {
        let own = index.contigs().zip(0..).filter(|(contig, _)| contig.is_alt);
        self.alt_contigs.clone().unwrap_or_else(|| own.map(|(_, id)| ContigId(id)).collect())
    }

    /// Checks that these options can be used on `index`. Call it before making a mapper.
    pub fn suit(&self, index: &Index) -> Result<(), Unsuited> {
        match index.is_bisulfite() {
            true if !self.mode.is_gapped() => Err(Unsuited::Mode),
            false if self.protocol != Protocol::default() => Err(Unsuited::Protocol),
            _ => Ok(()),
        }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Mode {
    /// The best gapped alignment, with an end clipped where that scores better.
    #[default]
    Local,
    /// The best gapped alignment of the whole read.
    EndToEnd,
    /// `-v`: every ungapped alignment with at most this many mismatches, up to 4.
    Mismatches(u8),
    /// `-n`, `-l`, `-e`: every ungapped alignment under Bowtie's seed-and-quality rule.
    /// If `rounded`, each quality counts to the nearest 10, and at most 30.
    Seeded { mismatches: u8, seed_len: u32, quality_sum: u32, rounded: bool },
    /// `--edits`: every locus within this many edits, up to 7.
    Edits(u8),
}

impl Mode {
    pub fn is_gapped(self) -> bool {
        matches!(self, Self::Local | Self::EndToEnd)
    }
}

/// How long the gapped modes keep looking when they cannot prove their answer.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Effort {
    VeryFast,
    Fast,
    #[default]
    Sensitive,
    VerySensitive,
}

/// Alignment scores. Penalties are positive, and a gap of `n` bases costs `open + n * extend`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Scoring {
    pub matched: i32,
    pub mismatch: i32,
    pub deletion_open: i32,
    pub deletion_extend: i32,
    pub insertion_open: i32,
    pub insertion_extend: i32,
    /// For each clipped end. It steers the choice of alignment, but is no part of `AS`.
    pub clip: i32,
    /// The lowest score that is reported; by default it follows the read's and the genome's length.
    pub min_score: Option<i32>,
}

impl Scoring {
    /// The highest `matched`; the lowest is 1. It keeps scores within 16 bits.
    pub const MAX_MATCHED: i32 = 20;
    /// The highest penalty of any kind. `mismatch` and the two `extend` are at least 1.
    pub const MAX_PENALTY: i32 = 100;
    /// What `matched` may be.
    pub const MATCHED: RangeInclusive<i32> = 1..=Self::MAX_MATCHED;
    /// What `mismatch` and the two `extend` may be.
    pub const PER_BASE: RangeInclusive<i32> = 1..=Self::MAX_PENALTY;
    /// What `clip` and the two `open` may be.
    pub const PER_EVENT: RangeInclusive<i32> = 0..=Self::MAX_PENALTY;
    /// What `min_score` may be: beyond any score, and far from overflow.
    pub const MIN_SCORE: RangeInclusive<i32> = -100_000_000..=100_000_000;
    /// The penalty for an N or IUPAC letter in the read.
    pub(crate) const AMBIGUOUS: i32 = 1;

    /// The score of a base of the read against one of the reference, both as codes.
    #[inline(always)]
    pub(crate) fn pair(&self, read: u8, reference: u8) -> i32 {
        match read {
            AMBIGUOUS => -Self::AMBIGUOUS,
            _ if read == reference => self.matched,
            _ => -self.mismatch,
        }
    }

    /// The points that a mismatch falls short of a match.
    #[inline(always)]
    pub(crate) fn mismatch_loss(&self) -> i32 {
        self.matched + self.mismatch
    }

    /// The points that a mismatch, or an N of the read, falls short of a match.
    #[inline(always)]
    pub(crate) fn difference_loss(&self, is_ambiguous: bool) -> i32 {
        self.matched + if is_ambiguous { Self::AMBIGUOUS } else { self.mismatch }
    }

    /// The penalty for an insertion or a deletion, which is none if it is empty.
    #[inline(always)]
    pub(crate) fn gap(&self, op: Op, len: usize) -> i32 {
        match op {
            _ if len == 0 => 0,
            Op::Match | Op::Skip | Op::Clip => 0,
            Op::Insertion => self.insertion_open + self.insertion_extend * len as i32,
            Op::Deletion => self.deletion_open + self.deletion_extend * len as i32,
        }
    }
}

impl Default for Scoring {
    /// BWA-MEM's scores.
    fn default() -> Self {
        Self {
            matched: 1,
            mismatch: 4,
            deletion_open: 6,
            deletion_extend: 1,
            insertion_open: 6,
            insertion_extend: 1,
            clip: 5,
            min_score: None,
        }
    }
}

/// The strands that a single read, or the first read of a pair, may align to.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Strands {
    #[default]
    Both,
    /// `--norc`
    Forward,
    /// `--nofw`
    Reverse,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Reporting {
    /// `-k`, or `u64::MAX` for `-a`. `None` reports one place, without `NH`.
    pub limit: Option<u64>,
    /// `-m`, in the exhaustive modes: a read with more places than this is left unaligned.
    pub suppress_above: Option<u64>,
    /// `--strata`, likewise: only the places with the fewest differences count.
    pub best_stratum: bool,
    /// With a `limit`, in the gapped modes: list only each read's own rivals that the ordinary
    /// search has seen, which costs no further search.
    pub seen_only: bool,
    /// Of the parts of a split read, the one at the 5' end is primary, not the best-scoring one.
    pub five_prime_primary: bool,
}

/// How the two reads of a fragment face each other.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Orientation {
    /// `--fr`
    Inward,
    /// `--rf`
    Outward,
    /// `--ff`: on one strand, the first read upstream.
    Tandem,
}

/// Limits on pairs. What is left open here is learned from the reads.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct PairOptions {
    /// `-I`
    pub min_len: Option<u32>,
    /// `-X`
    pub max_len: Option<u32>,
    pub orientation: Option<Orientation>,
    /// `--no-mixed`: mates align as a pair, proper or discordant, or not at all.
    pub no_mixed: bool,
    /// `--no-discordant`: two mates that each align uniquely are no pair unless they are proper.
    pub no_discordant: bool,
    /// `--no-dovetail`: mates that reach past each other's start are not proper.
    pub no_dovetail: bool,
    /// `--no-pairing`: each mate is placed on its own.
    pub independent: bool,
}
