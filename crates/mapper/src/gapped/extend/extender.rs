//! The steps of extension, for all of a read's new diagonals.
//!
//! Each step yields a *floor*, a loss that the place can hardly get under, and a place whose floor
//! is out of range of the best is dropped.

use super::banded::{Banded, Reach};
use super::candidate::Candidate;
use super::candidates::Candidates;
use super::hints::GapHints;
use super::kmers::KmerWindow;
use super::long_gap;
use super::ungapped::{ON_DIAGONAL, Sketch, Ungapped};
use crate::gapped::context::Context;
use crate::gapped::seed::Diagonal;
use crate::packed::PackedRead;
use crate::profile::{Profile, Stage};

/// Among foreign reads, one that is like none of its places gets this fraction of the usual alignments.
const STRANGERS_SHARE: u32 = 4;

/// An end that lies beyond a long gap has at least so many mismatches on the near diagonal.
const LONG_END_MISMATCHES: u32 = 16;

/// A diagonal that waits for dynamic programming.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Pending {
    floor: i32,
    ungapped: Ungapped,
    diagonal: Diagonal,
    reach: Reach,
}

pub struct Extender {
    /// Each with where its mismatch masks start in `masks`.
    sketches: Vec<(Sketch, usize)>,
    masks: Vec<u64>,
    pending: Vec<Pending>,
    window: KmerWindow,
    banded: Banded,
}

impl Extender {
    pub fn new(context: &Context<'_>) -> Self {
        let (sketches, pending, masks, window) = Default::default();
        Self { sketches, pending, masks, window, banded: Banded::new(context) }
    }

    /// Adds to `found` the alignments on or near `diagonals` that lose at most `range` points more
    /// than its best one, and perhaps a few others.
    pub fn extend(
        &mut self,
        context: &Context<'_>,
        read: &PackedRead,
        found: &mut Candidates,
        diagonals: &[Diagonal],
        range: i32,
        profile: &mut Profile,
    ) {
        context.simd.run(
            #[inline(always)]
            || {
                let (max_loss, mismatch) =
                    (found.max_loss(context), context.scoring.mismatch_loss());
                let limit = |found: &Candidates| found.loss_limit(range, mismatch).min(max_loss);
                // Near the end of the range, a place is not worth the search for its gaps.
                let may_have_gap = |found: &Candidates| {
                    limit(found).min(found.bar.best_loss + range - 2 * mismatch + 1)
                        >= context.cheapest_gap
                };
                self.sketches.clear();
                let (mut masks, count) = (std::mem::take(&mut self.masks), read.mask_count());
                if masks.len() < count * (diagonals.len() + 1) {
                    masks.resize(count * (diagonals.len() + 1), 0);
                }
                let (first_limit, first_gap) = (limit(found), may_have_gap(found));
                for &diagonal in diagonals {
                    if found.work.examined.contains(diagonal) {
                        continue;
                    }
                    let first = count * self.sketches.len();
                    let masks = &mut masks[first..first + count];
                    read.compare(
                        context.reference.text,
                        diagonal.reverse(),
                        diagonal.start(),
                        masks,
                    );
                    let sketch =
                        Sketch::new(context, read, (diagonal, masks), found.min_score(), first_gap);
                    if sketch.floor > first_limit {
                        continue;
                    } else if sketch.is_poor && found.work.is_patient {
                        found.work.postponed.push(diagonal);
                    } else {
                        self.sketches.push((sketch, first));
                    }
                }
                // The likeliest first, so that the limit tightens early.
                if let Some(likeliest) =
                    (0..self.sketches.len()).min_by_key(|&i| self.sketches[i].0.mismatches)
                {
                    self.sketches.swap(0, likeliest);
                }
                for i in 0..self.sketches.len() {
                    let ((sketch, first), limit) = (self.sketches[i], limit(found));
                    if sketch.floor <= limit && !found.work.examined.contains(sketch.diagonal) {
                        let masks = &mut masks[first..first + count];
                        mark_real_bases(context, read, sketch.diagonal, masks);
                        self.look_closer(
                            context,
                            read,
                            found,
                            (sketch, masks),
                            limit,
                            may_have_gap(found),
                        );
                    }
                }
                if !self.pending.is_empty() {
                    self.align_pending(context, (read, &mut masks[..count]), found, range, profile);
                }
                self.masks = masks;
            },
        );
    }

    /// Extends the diagonals that were postponed, and postpones no more.
    #[inline(never)]
    pub fn catch_up(
        &mut self,
        context: &Context<'_>,
        read: &PackedRead,
        found: &mut Candidates,
        profile: &mut Profile,
    ) {
        let mut postponed = std::mem::take(&mut found.work.postponed);
        found.work.is_patient = false;
        self.extend(context, read, found, &postponed, context.rival_range, profile);
        postponed.clear();
        found.work.postponed = postponed;
    }

    #[inline(always)]
    fn look_closer(
        &mut self,
        context: &Context<'_>,
        read: &PackedRead,
        found: &mut Candidates,
        (sketch, masks): (Sketch, &[u64]),
        limit: i32,
        may_have_gap: bool,
    ) {
        let (diagonal, len) = (sketch.diagonal, read.len());
        // With few mismatches a gap could only be near an end, where a clip does nearly as well.
        let best = || {
            context.simd.run(
                #[inline(always)]
                || {
                    Ungapped::best(
                        &context.scoring,
                        context.may_clip,
                        read,
                        diagonal.reverse(),
                        masks,
                    )
                },
            )
        };
        let known = (sketch.mismatches <= ON_DIAGONAL).then(
            #[inline(always)]
            || Ungapped::whole(&context.scoring, read, masks).unwrap_or_else(best),
        );
        let at_best = |known: Ungapped| {
            known.loss - context.scoring.clip * i32::from(known.end - known.start < len)
        };
        if context.may_clip && known.is_some_and(|known| at_best(known) > limit) {
            return;
        }
        let mut hints = None;
        if may_have_gap {
            hints = GapHints::seek(context, read, (sketch, masks), limit, &mut self.window);
        }
        if sketch.mismatches >= LONG_END_MISMATCHES
            && limit >= long_gap::least_loss(context)
            && !hints.is_some_and(|hints| hints.show_gap())
        {
            self.join_long_gap(context, read, found, (diagonal, masks), limit);
        }
        if may_have_gap && hints.is_none() {
            return;
        }
        let ungapped = known.unwrap_or_else(best);
        let (floor, reach) = match hints {
            Some(hints) if ungapped.loss > context.cheapest_gap => {
                hints.prospect(context, ungapped, len)
            }
            _ => (ungapped.loss, Reach::default()),
        };
        if floor > limit {
            return;
        }
        found.work.examined.push(diagonal);
        let pending = Pending { floor, ungapped, diagonal, reach };
        match ungapped.contig(context, diagonal, len) {
            Some(contig) if floor == ungapped.loss => {
                found.offer(ungapped.candidate(context, read, (contig, diagonal), masks))
            }
            Some(_) => {
                found.bar.best_loss = found.bar.best_loss.min(ungapped.loss);
                self.pending.push(pending);
            }
            None => self.pending.push(pending),
        }
    }

    #[inline(never)]
    fn join_long_gap(
        &mut self,
        context: &Context<'_>,
        read: &PackedRead,
        found: &mut Candidates,
        (diagonal, masks): (Diagonal, &[u64]),
        limit: i32,
    ) {
        if !long_gap::is_lopsided(masks, read.len()) || found.work.joined.contains(&diagonal) {
            return;
        }
        found.work.joined.push(diagonal);
        if found.work.alignments < 2 * context.limits.alignments
            && let Some((before, splice)) = context.simd.run(
                #[inline(always)]
                || long_gap::find(context, read, (diagonal, masks), limit, &mut self.window),
            )
        {
            (found.work.alignments, found.work.may_repeat) = (found.work.alignments + 1, true);
            let contig = context.reference.contig_at(before.start() + splice.offset as i64 - 1);
            let band = (Reach::default(), Some(splice));
            if let Some(joined) = self.banded.align(context, (read, found), before, band, contig) {
                found.offer(joined);
            }
        }
    }

    #[inline(always)]
    fn align_pending(
        &mut self,
        context: &Context<'_>,
        (read, masks): (&PackedRead, &mut [u64]),
        found: &mut Candidates,
        range: i32,
        profile: &mut Profile,
    ) {
        let interrupted = profile.enter(Stage::Extend);
        self.pending.sort_unstable();
        let (len, earlier) = (read.len(), found.work.alignments);
        for i in 0..self.pending.len() {
            let Pending { floor, ungapped, diagonal, reach } = self.pending[i];
            let is_part = |known: &Candidate| {
                known.fit.loss < ungapped.loss
                    && known.diagonals(len).contains(&diagonal)
                    && !known.cigar.is_empty()
            };
            if floor > found.bar.best_loss + range || found.iter().any(is_part) {
                continue;
            }
            // Each round may align some, so that a late find is not lost to a budget spent on rivals.
            let share = if found.is_spared(context) { STRANGERS_SHARE } else { 1 };
            let budget = (context.limits.alignments / share).max(earlier + 2);
            // Far behind the best, a rival's exact score no longer matters.
            let matters = floor <= found.bar.best_loss + range - context.rival_range / 2;
            let mut elsewhere = true;
            if found.work.alignments < budget && matters {
                profile.count(Stage::Extend, u64::from(found.work.alignments == 0), 1);
                (found.work.alignments, found.work.may_repeat) = (found.work.alignments + 1, true);
                let middle = diagonal.start() + (ungapped.start + ungapped.end) as i64 / 2;
                let contig = context.reference.contig_at(middle);
                if let Some(candidate) =
                    self.banded.align(context, (read, found), diagonal, (reach, None), contig)
                {
                    elsewhere =
                        !candidate.diagonals(len).contains(&diagonal) && candidate.cigar.is_empty();
                    // A short gap may have led to the diagonal on which a long one starts.
                    let side = usize::from(candidate.clips[1] > candidate.clips[0]);
                    let (edge, loss) = (candidate.diagonals(len)[side], candidate.fit.loss);
                    let is_cut = candidate.clips[side] >= LONG_END_MISMATCHES;
                    found.offer(candidate);
                    let limit = loss.min(found.bar.best_loss + range);
                    if is_cut && limit >= long_gap::least_loss(context) {
                        load_masks(context, read, edge, masks);
                        self.join_long_gap(context, read, found, (edge, masks), limit);
                    }
                }
            }
            // In a tandem repeat the band may hold a better diagonal; this one is its rival still.
            if elsewhere
                && ungapped.loss <= found.bar.best_loss + range
                && let Some(contig) = ungapped.contig(context, diagonal, len)
            {
                load_masks(context, read, diagonal, masks);
                found.offer(ungapped.candidate(context, read, (contig, diagonal), masks));
            }
        }
        self.pending.clear();
        profile.enter(interrupted);
    }
}

#[inline(always)]
fn load_masks(context: &Context<'_>, read: &PackedRead, on: Diagonal, masks: &mut [u64]) {
    read.compare(context.reference.text, on.reverse(), on.start(), masks);
    mark_real_bases(context, read, on, masks);
}

#[inline(always)]
fn mark_real_bases(context: &Context<'_>, read: &PackedRead, on: Diagonal, masks: &mut [u64]) {
    if let Some(real_bases) = &context.real_bases {
        real_bases.mark(read, on.reverse(), on.start(), masks);
    }
}
