//! How hard to search. This folder only decides: it does no work on a read.
//!
//! - [`next_step`] says what a read that is still in doubt should try next.
//! - [`lead_wanted`] and [`bound_wanted`] say when it is no longer in doubt.
//! - [`limits`] has the presets, and [`poor_fit`] gives less effort to reads that fit nowhere well.

mod limits;
pub mod poor_fit;
#[cfg(test)]
mod tests;

pub use self::limits::Limits;
use crate::mapq::constants::{DECISIVE, DOUBLING};
use crate::mapq::unseen::margin_without_place;

/// An unseen place matters only if it could be this near to the best rival seen.
const BEYOND_RIVAL: i32 = 10;
/// A margin beyond which no more seeds are wanted, whatever the bound.
const AMPLE_MARGIN: i32 = DECISIVE + 2 * DOUBLING;

/// A read that still fits poorly at this bound seldom has a good place, and skips the last pass.
const WELL_SEARCHED: i32 = 100;
/// Such a read's repeat (see [`Progress::repeat_len`]) is located only if it is this many bases
/// longer than the shortest seed that may occur.
const LONG_REPEAT: usize = 5;
/// Among foreign reads the repeat must be a third of the read, as the longest match of
/// a read with two differences is.
const FOREIGN_REPEAT_DIVISOR: usize = 3;
/// Among foreign reads, one that has so many mismatches after two passes nearly always comes from a
/// copy of its repeat that the reference lacks. A further pass would only find another wrong one.
const FOREIGN_MISMATCHES: i32 = 3;
/// A clipped end's repeat must have this many fifths of the score that the end needs.
const CLIPPED_REPEAT_FIFTHS: i32 = 4;

/// A read is too short for enough exact seeds if it is under this many times the chance length.
const FEW_SEEDS: usize = 4;
/// Under this many times, it [`is_very_short`].
const VERY_FEW_SEEDS: usize = 3;
/// A scheme with more mismatches takes far too long for the few reads that have them.
const MOST_MISMATCHES: i32 = 3;
/// Each mismatch allowed lengthens a chance match by about this much.
const BASES_PER_MISMATCH: usize = 5;
/// A read whose seeds needed more extra bases than this has many copies, which makes a scheme slow.
/// It is allowed one mismatch more than its best place has, up to `REPEAT_MISMATCHES`.
const REPEAT_EXTRA_BASES: usize = 6;
const REPEAT_MISMATCHES: i32 = 2;

/// Why some bases are searched for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Purpose {
    /// To place them, as a read or as if they were one.
    #[default]
    Read,
    /// To place an end that the read's alignment has clipped.
    ClippedEnd,
    /// To list the other places of a read that has its primary one.
    Secondary,
}

/// What the search for a read is still to achieve.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Goal {
    /// It has no place yet.
    AnyPlace,
    /// To show that every place not yet examined costs at least this.
    Bound(i32),
    /// To find as many places as the limits allow.
    AllPlaces,
}

/// How far the search for one read has come.
#[derive(Clone, Copy, Debug)]
pub struct Progress {
    pub purpose: Purpose,
    pub read_len: usize,
    /// Whether it is placed without regard to a mate.
    pub is_single: bool,
    /// The minimum score of this query, and that of an ordinary read of its length.
    pub min_score: i32,
    pub usual_min_score: i32,

    pub has_place: bool,
    /// The loss of its best place, in whole mismatches.
    pub best_mismatches: i32,
    /// See [`poor_fit`].
    pub fits_poorly: bool,
    pub among_foreign: bool,
    /// Whether its sample commonly differs from the reference.
    pub is_diverged: bool,

    /// The current pass's rule, how many passes came before, and whether another seed fits in it.
    pub pass: usize,
    pub earlier_passes: usize,
    pub has_room: bool,
    /// The least that a place not yet examined can cost.
    pub bound: i32,
    /// A scheme has examined every place with fewer mismatches than this.
    pub searched_below: i32,
    /// What each mismatch that a scheme allows adds to the bound.
    pub bound_per_mismatch: i32,

    /// The *repeat* is the longest stretch of the read that was too common to be a seed.
    pub repeat_len: usize,
    pub repeat_score: i32,
    pub repeat_rows: u64,
    /// The most bases that a seed needed, beyond the least, to become rare.
    pub extra_bases: usize,
}

/// The things that a read can try, from the cheapest on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Step {
    /// More exact seeds from the pass that is under way.
    MoreSeeds,
    /// The whole read occurs many times, so any two of them will do to show the tie.
    TwoCopies,
    /// A search scheme, which finds every place with at most so many mismatches.
    Scheme(u8),
    /// The first pass again from the other end, so that a read and its reverse complement get the
    /// same seeds.
    MirrorFirstPass,
    /// A pass that accepts commoner seeds.
    NextPass,
    /// Locate an evenly spaced subset of the repeat's occurrences.
    SubsetOfRepeat,
    Stop,
}

/// What a read that has not reached its `goal` should try next.
#[inline(always)]
pub fn next_step(read: &Progress, goal: Goal, limits: &Limits) -> Step {
    if read.has_room {
        return Step::MoreSeeds;
    }
    let surely_has_no_place =
        read.pass > 0 && margin_without_place(read.bound) >= limits.target_mapq;
    if read.read_len < limits.seeds.first().min_len
        || (goal == Goal::AnyPlace && surely_has_no_place)
    {
        return Step::Stop;
    }
    if read.is_single && read.repeat_len == read.read_len && read.repeat_rows > 1 {
        return Step::TwoCopies;
    }

    // A clipped end that must score more than a read has a match so long that exact seeds find it.
    let is_clipped_end =
        read.purpose == Purpose::ClippedEnd && read.min_score > read.usual_min_score;
    if let Some(mismatches) = scheme_mismatches(read, goal, limits).filter(|_| !is_clipped_end) {
        return Step::Scheme(mismatches);
    }
    // Once a scheme with mismatches has run, exact seeds add nothing on a place's rivals.
    let wants_bound = matches!(goal, Goal::Bound(_));
    if wants_bound && read.searched_below > 1 {
        return Step::Stop;
    }
    if !wants_bound && !read.has_place && read.earlier_passes == 0 {
        return Step::MirrorFirstPass;
    }

    // Clipped ends are usually adapter: skip costly seeds unless the end looks repetitive.
    let is_likely_adapter = is_clipped_end
        && !wants_bound
        && read.repeat_score < read.min_score / 5 * CLIPPED_REPEAT_FIFTHS;
    let is_unpromising = is_likely_adapter || (read.fits_poorly && read.bound >= WELL_SEARCHED);
    let is_likely_copy = read.pass > 0 && read.best_mismatches >= FOREIGN_MISMATCHES;
    let is_likely_foreign = read.among_foreign && (read.fits_poorly || is_likely_copy);
    let mut passes = limits.seeds.passes.len() - usize::from(is_unpromising);
    if is_likely_adapter && read.repeat_len < limits.seeds.first().min_hit_len {
        // No stretch was too common to be a seed, so accepting commoner ones would gain little.
        passes = 1;
    }
    if !is_likely_foreign && read.pass + 1 < passes {
        return Step::NextPass;
    }

    let mut shortest = 1;
    if is_unpromising {
        shortest = limits.seeds.first().min_hit_len + LONG_REPEAT;
    }
    if is_likely_foreign {
        shortest = shortest.max(read.read_len / FOREIGN_REPEAT_DIVISOR);
    }
    let is_reached = matches!(goal, Goal::Bound(bound) if read.bound >= bound);
    if read.repeat_len >= shortest && !is_likely_adapter && !is_reached {
        return Step::SubsetOfRepeat;
    }
    Step::Stop
}

/// Whether a read is so short that a seed which is slow to become rare leaves no room for others. It
/// then needs a scheme anyway, which counts its rivals for less than it costs to locate them. So a
/// single one gets [strict](crate::seed::Pass::is_strict) seeds.
#[inline(always)]
pub fn is_very_short(read_len: usize, limits: &Limits) -> bool {
    read_len < VERY_FEW_SEEDS * limits.chance_length
}

/// The mismatches of the scheme that a short read should try next, if any.
#[inline(always)]
fn scheme_mismatches(read: &Progress, goal: Goal, limits: &Limits) -> Option<u8> {
    let (len, by_chance) = (read.read_len, limits.chance_length);
    if len >= FEW_SEEDS * by_chance {
        return None;
    }
    let has_many_copies = read.extra_bases > REPEAT_EXTRA_BASES;
    let mut most = MOST_MISMATCHES.min((len.saturating_sub(by_chance) / BASES_PER_MISMATCH) as i32);
    let wanted = match goal {
        Goal::Bound(bound) if read.bound >= bound => return None,
        Goal::Bound(bound) => {
            // Two mismatches cap a very short read's MAPQ, unless they are usual in its sample. It
            // is searched only for ties.
            let best = read.best_mismatches;
            let is_capped = best >= 2 && is_very_short(len, limits) && !read.is_diverged;
            if has_many_copies && len >= 2 * by_chance {
                most =
                    Some(best + i32::from(!is_capped)).filter(|&most| most <= REPEAT_MISMATCHES)?;
                // Ties are likely, and far quicker to find. They leave nothing more to find out.
                most = most.min(best.max(1).max(read.searched_below));
            } else if is_capped {
                most = most.min(best);
            }
            (bound - 1) / read.bound_per_mismatch
        }
        // The more copies its seeds suggest, the fewer mismatches the first scheme allows.
        Goal::AnyPlace | Goal::AllPlaces => {
            let is_all_repeat = read.repeat_len == len && read.repeat_rows >= limits.subset_rows;
            read.searched_below.max(if is_all_repeat { 0 } else { 2 - i32::from(has_many_copies) })
        }
    };
    let mismatches = wanted.clamp(0, most);
    (mismatches >= read.searched_below).then_some(mismatches as u8)
}

/// How much more than the best place the unseen ones should be shown to cost, at most `cap`. `lead`
/// is how much more the closest rival costs, which limits MAPQ anyway.
#[inline(always)]
pub fn lead_wanted(lead: Option<i32>, cap: i32) -> i32 {
    lead.map_or(cap, |lead| cap.min(lead + BEYOND_RIVAL))
}

/// How much the first pass should add to a bound that is `missing` short of decisive. Reaching
/// [`AMPLE_MARGIN`] will do instead. A seed adds about 2/3 as much to the `margin` as to the bound.
#[inline(always)]
pub fn bound_wanted(missing: i32, margin: impl FnOnce() -> i32) -> i32 {
    if missing <= 0 { 0 } else { missing.min(3 * (AMPLE_MARGIN - margin()) / 2) }
}
