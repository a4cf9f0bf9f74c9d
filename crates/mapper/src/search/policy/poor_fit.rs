//! Less effort for reads that fit nowhere well.
//!
//! Such a read is usually searched hard, since a better place may be hidden in a repeat. That is
//! wasted if the reads are mostly *foreign*: of another species, or of a whole genome of which the
//! reference is a part. They resemble its repeats, and have no better place.

use super::Limits;
use crate::extend::ReducedBudget;

/// A read fits poorly if its best place loses more than this percentage of a perfect score.
const POOR_PERCENT: i32 = 30;
/// If both mates fit poorly, the limit on rescues is divided by this.
const RESCUE_DIVISOR: usize = 16;
/// For a poorly fitting read among foreign ones, the limit on alignments is divided by this.
const ALIGNMENT_DIVISOR: u32 = 4;

/// Fewer reads than this are never taken for foreign.
const MIN_READS: usize = 64;
/// Of foreign reads, at most this percentage has a place. Even a strain that is 15 % off has more.
const PLACED_PERCENT: usize = 33;
/// At least this percentage of placed reads fit poorly. A near strain in a mixture has fewer.
const POOR_READS_PERCENT: usize = 40;

/// The highest loss that is no poor fit.
#[inline(always)]
pub fn max_good_loss(perfect_score: i32) -> i32 {
    POOR_PERCENT * perfect_score / 100
}

/// Whether this many `reads` are mostly foreign. `placed` says if each placed one fits poorly.
pub fn are_foreign(reads: usize, placed: impl Iterator<Item = bool>) -> bool {
    let most = PLACED_PERCENT * reads / 100;
    let add = |(count, poor), is_poor| (count + 1, poor + usize::from(is_poor));
    let (count, poor) = placed.take(most + 1).fold((0, 0), add);
    reads >= MIN_READS && count <= most && 100 * poor >= POOR_READS_PERCENT * count
}

/// What a read among foreign ones may spend on dynamic programming.
pub fn alignments(limits: &Limits, perfect_score: i32) -> ReducedBudget {
    let alignments = limits.alignments / ALIGNMENT_DIVISOR;
    ReducedBudget { above_loss: max_good_loss(perfect_score), alignments }
}

/// Beside how many places a pair may be rescued in one round.
#[inline(always)]
pub fn rescues(limits: &Limits, both_fit_poorly: bool) -> usize {
    if both_fit_poorly { limits.rescues.div_ceil(RESCUE_DIVISOR) } else { limits.rescues }
}
