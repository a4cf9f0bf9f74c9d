//! Every number of the model, in the order of `docs/internals/mapq.md`. Unless a name or a
//! comment says otherwise, each is a cost on the Phred scale: 10 more is ten times less likely.

// The cost of a place.

/// The chance that a base differs from the reference although it was read right. It also keeps
/// qualities that are too optimistic from being trusted.
pub const VARIATION: f64 = 0.003;
/// A mismatch at a base of perfect quality: -10 log10(VARIATION / 3).
pub const MISMATCH: i32 = 30;
/// The quality assumed where the read has none.
pub const DEFAULT_QUALITY: u8 = 30;
/// The degrees of freedom of Student's t, which fragment lengths follow.
pub const FRAGMENT_TAIL: f64 = 8.0;
/// Their least standard deviation in bases, so that an indel never makes a fragment implausible.
pub const LEAST_DEVIATION: u32 = 10;
/// A fragment that is chimeric or spans a rearrangement: one in a hundred.
pub const DISCORDANCE: i32 = 20;

// Mates that overlap.

/// From this percentage of overlap on, two mates have the doubts and the ceilings of a single read.
pub const ONE_READ_OVERLAP: i32 = 75;

// Rivals that were seen.

/// Taken off each mismatch by which a rival is behind, as qualities understate the errors.
pub const CAUTION: i32 = 2;
/// The bases of ordinary divergence that a read's own differences are pooled with.
pub const PRIOR_BASES: i32 = 330;
/// A mismatch of a lead counts for at least this, however far the read is from the reference.
pub const LEAST_MISMATCH: i32 = 10;

// Rivals that were not seen.

/// A lower bound this far above the best place's cost settles the read.
pub const DECISIVE: i32 = 50;
/// An error somewhere in a seed is this many times less surprising, in cost, than at a given base.
pub const ANY_BASE_DISCOUNT: i32 = 3;
/// A seed whose cheapest mismatch costs less than this holds a poor base.
pub const POOR_SEED: i32 = 20;
/// Adapters and chimeras are common, so a long clip is no worse a sign than this.
pub const LONG_CLIP: i32 = 90;
/// Beyond this, differences point to a sample that is far from the reference, not to a better place.
pub const MANY_DIFFERENCES: i32 = 150;
/// In a repeat, mismatches that cost more than this for each read do point to a better place.
pub const SUSPECT_DIFFERENCES: i32 = 200;
/// The prior against there being any unseen place as good as the bound allows.
pub const NO_RIVAL_PRIOR: i32 = 10;
/// Each doubling of the located rows beyond this many doubles the odds of an unseen place.
pub const MANY_COPIES: u32 = 16;
/// Taken off the margin of a read that lies in a repeat and is not settled.
pub const IN_REPEAT: i32 = 12;
/// Taken off the margin of a single read that is not settled, whose origin a gap may hide too.
pub const SINGLE_DOUBT: i32 = 4;
/// The prior against a mate having two places beside the same read, as in a tandem repeat.
pub const NO_TANDEM_PRIOR: i32 = 32;

// Whether a read is aligned at all.

/// A place that scores this many matching bases is never put down to chance.
pub const SURE_BASES: i32 = 30;
/// Nor is an exact match of all but this many bases of the read.
pub const UNTEMPLATED_BASES: usize = 2;
/// Any other must be this much less likely than one chance match in the genome.
pub const SIGNIFICANT: i32 = 40;

// Ceilings.

/// An inexact alignment must be this far beyond chance before it earns any MAPQ.
pub const CHANCE_PRIOR: i32 = 35;
/// An alignment is loose if a greater percentage of its bases mismatch.
pub const CLOSE_PERCENT: i32 = 3;
/// Each percent of the sample's divergence allows this many percent more, as reads vary.
pub const SCATTER: i32 = 2;
/// The MAPQ that a loose alignment loses for each percent more.
pub const PER_PERCENT: i32 = 10;
/// The lowest MAPQ that looseness alone leads to.
pub const LOOSE_MAPQ: i32 = 27;
/// A single read gets at most `LOOSE_MAPQ` unless it leads its rivals by this many times its
/// differences.
pub const CLEAR_LEAD_RATIO: i32 = 4;
/// The lead that is assumed over the copies of a large family which were too far behind to be kept.
pub const FAMILY_LEAD: i32 = 150;
/// With this many bases clipped from its start, a read's MAPQ is at most its score minus this.
pub const PART_MARGIN: i32 = 10;

// Facts of the Phred scale, not to be tuned.

/// Twice as unlikely.
pub const DOUBLING: i32 = 3;
/// One base that matches by chance: one in four.
pub const CHANCE_BASE: i32 = 6;
