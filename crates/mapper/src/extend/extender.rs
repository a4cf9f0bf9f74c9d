//! The steps of extension, for all of a read's new diagonals.
//!
//! Each step yields the least loss that the place can be expected to have, and a place for which that
//! is out of range of the best is dropped.

use super::candidates::{Candidates, RivalRange};
use super::gaps::{DiagonalRange, GapHints, Gaps, LONG_END_MISMATCHES, Pending, long_gap};
use super::ungapped::{ON_DIAGONAL, QuickCheck, Ungapped};
use crate::context::Context;
use crate::packed::{MASKS_PER_VECTOR, PackedRead};
use crate::profile::Profile;
use crate::seed::Diagonal;

pub struct Extender {
    /// The diagonals that passed the quick check, each with the index in `masks` of its first mask.
    checks: Vec<(QuickCheck, usize)>,
    masks: Vec<[u64; MASKS_PER_VECTOR]>,
    gaps: Gaps,
}

/// What a further place of a read must reach, as things stand.
#[derive(Clone, Copy)]
struct Limit {
    loss: i32,
    /// Near the end of the range, a place matters too little to search for its gaps.
    may_have_gap: bool,
}

impl Limit {
    #[inline(always)]
    fn new(context: &Context<'_>, found: &Candidates, range: RivalRange) -> Self {
        let mismatch = context.scoring.mismatch_loss();
        let loss = found.loss_limit(range.points, mismatch).min(found.max_loss(context));
        let near_end = 2 * mismatch - range.cut;
        let with_gap = loss.min(found.best_loss() + range.points - near_end + 1);
        Self { loss, may_have_gap: with_gap >= context.cheapest_gap }
    }
}

impl Extender {
    pub fn new(context: &Context<'_>) -> Self {
        Self { checks: Vec::new(), masks: Vec::new(), gaps: Gaps::new(context) }
    }

    /// Adds to `found` the alignments on or near `diagonals` that are within `range` of its best one,
    /// and perhaps a few others.
    pub fn extend(
        &mut self,
        context: &Context<'_>,
        read: &PackedRead,
        found: &mut Candidates,
        diagonals: &[Diagonal],
        range: RivalRange,
        profile: &mut Profile,
    ) {
        context.simd.run(
            #[inline(always)]
            || {
                let (count, limit) = (read.vector_count(), Limit::new(context, found, range));
                // Compiled apart for the usual lengths, its loops are gone.
                match count {
                    1 => self.check(context, read, 1, found, diagonals, limit),
                    2 => self.check(context, read, 2, found, diagonals, limit),
                    _ => self.check(context, read, count, found, diagonals, limit),
                }
                for &(check, first) in &self.checks {
                    let (on, limit) = (check.diagonal, Limit::new(context, found, range));
                    if check.least_loss <= limit.loss && !found.work.examined.contains(on) {
                        found.work.has_lookalike |=
                            !check.is_poor && !found.is_empty() && !found.is_single();
                        let blocks = &self.masks[first..first + count];
                        extend_diagonal(context, read, found, check, blocks, limit, &mut self.gaps);
                    }
                }
                if !self.gaps.pending.is_empty() {
                    let masks = &mut self.masks[..read.vector_count()];
                    self.gaps.align_pending(context, read, masks, found, range, profile);
                }
            },
        );
    }

    /// Keeps the checks of the new `diagonals` that may be within `limit`. The read's masks take
    /// `count` vectors.
    #[inline(always)]
    fn check(
        &mut self,
        context: &Context<'_>,
        read: &PackedRead,
        count: usize,
        found: &mut Candidates,
        diagonals: &[Diagonal],
        limit: Limit,
    ) {
        if self.masks.len() < count * diagonals.len() {
            self.masks.resize(count * diagonals.len(), [0; MASKS_PER_VECTOR]);
        }
        // Once a read of a pair has a place, a diagonal with far more mismatches is poor too.
        let most = match found.is_single() || found.is_empty() {
            true => u32::MAX,
            false => ((limit.loss + context.rival_range) / context.scoring.mismatch_loss()) as u32,
        };
        self.checks.clear();
        for &on in diagonals {
            if found.work.examined.contains(on) {
                continue;
            }
            let first = count * self.checks.len();
            let masks = &mut self.masks[first..first + count];
            read.compare(context.reference.text, on.reverse(), on.start(), masks);
            let check =
                QuickCheck::new(context, read, on, masks, found.min_score(), limit.may_have_gap);
            if check.least_loss > limit.loss {
                continue;
            } else if found.work.postpones_poor && (check.is_poor || check.mismatches > most) {
                found.work.postponed.push(on);
            } else {
                if check.mismatches > 1 && limit.may_have_gap {
                    GapHints::prefetch(context, read, on);
                }
                self.checks.push((check, first));
            }
        }
        // The likeliest first, so that the limit tightens early.
        let mismatches = |&i: &usize| self.checks[i].0.mismatches;
        if let Some(likeliest @ 1..) = (0..self.checks.len()).min_by_key(mismatches) {
            self.checks.swap(0, likeliest);
        }
    }

    /// Extends the diagonals that were postponed.
    #[inline(never)]
    pub fn extend_postponed(
        &mut self,
        context: &Context<'_>,
        read: &PackedRead,
        found: &mut Candidates,
        profile: &mut Profile,
    ) {
        let mut postponed = std::mem::take(&mut found.work.postponed);
        self.extend(context, read, found, &postponed, found.rival_range(context), profile);
        postponed.clear();
        found.work.postponed = postponed;
    }
}

/// Drops a checked diagonal, offers it as it is, or leaves it to `gaps`.
#[inline(always)]
fn extend_diagonal(
    context: &Context<'_>,
    read: &PackedRead,
    found: &mut Candidates,
    check: QuickCheck,
    blocks: &[[u64; MASKS_PER_VECTOR]],
    Limit { loss: limit, may_have_gap }: Limit,
    gaps: &mut Gaps,
) {
    let (diagonal, len, scoring) = (check.diagonal, read.len(), &context.scoring);
    let masks = &blocks.as_flattened()[..read.mask_count()];
    let best = || Ungapped::best(context, read, diagonal, masks);
    // With few mismatches a gap could only be near an end, where a clip does nearly as well.
    let known = (check.mismatches <= ON_DIAGONAL).then(
        #[inline(always)]
        || Ungapped::whole(scoring, read, masks).unwrap_or_else(best),
    );
    let at_best = |known: Ungapped| known.loss - scoring.clip * i32::from(!known.is_whole(len));
    if context.may_clip && known.is_some_and(|known| at_best(known) > limit) {
        return;
    }
    let mut hints = None;
    if may_have_gap {
        hints = GapHints::seek(context, read, check, blocks, limit, &mut gaps.window);
    }
    if check.mismatches >= LONG_END_MISMATCHES
        && limit - (check.least_loss - context.cheapest_gap).max(0) >= long_gap::least_loss(context)
        && !hints.is_some_and(|hints| hints.show_gap())
    {
        gaps.join_long_gap(context, read, found, diagonal, masks, limit);
    }
    if may_have_gap && hints.is_none() {
        return;
    }
    let ungapped = known.unwrap_or_else(best);
    let (least_loss, reach) = match hints {
        Some(hints) if ungapped.loss > context.cheapest_gap => {
            hints.estimate(context, read, diagonal, ungapped)
        }
        _ => (ungapped.loss, DiagonalRange::default()),
    };
    if least_loss > limit {
        return;
    }
    found.work.examined.push(diagonal);
    let pending = Pending { least_loss, ungapped, diagonal, reach };
    match ungapped.contig(context, diagonal, len) {
        Some(contig) if least_loss == ungapped.loss => {
            found.offer(ungapped.candidate(context, read, contig, diagonal, masks))
        }
        Some(_) => {
            found.thresholds.best_loss = found.thresholds.best_loss.min(ungapped.loss);
            gaps.pending.push(pending);
        }
        None => gaps.pending.push(pending),
    }
}
