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

/// How many diagonals ahead of the one being verified the text is prefetched.
const LOOKAHEAD: usize = 16;
/// A read that is like none of its places gets this fraction of the usual alignments.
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
    sketches: Vec<Sketch>,
    pending: Vec<Pending>,
    masks: Vec<u64>,
    window: KmerWindow,
    banded: Banded,
}

impl Extender {
    pub fn new(context: &Context<'_>) -> Self {
        let (sketches, pending, masks, window) = Default::default();
        Self { sketches, pending, masks, window, banded: Banded::new(context) }
    }

    /// Adds to `found` the alignments on or near the first `count` of `diagonals` that lose at most
    /// `range` points more than its best one, and perhaps a few others. The rest are to come next.
    pub fn extend(
        &mut self,
        context: &Context<'_>,
        read: &PackedRead,
        found: &mut Candidates,
        (diagonals, count): (&[Diagonal], usize),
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
                for (i, &diagonal) in diagonals[..count].iter().enumerate() {
                    if let Some(ahead) = diagonals.get(i + LOOKAHEAD) {
                        context
                            .reference
                            .text
                            .prefetch(ahead.start(), read.len().next_multiple_of(32) + 4);
                    }
                    let sketch = Sketch::new(
                        context,
                        read,
                        diagonal,
                        found.min_score(),
                        may_have_gap(found),
                    );
                    if sketch.floor <= limit(found) {
                        self.sketches.push(sketch);
                    }
                }
                // The likeliest first, so that the limit tightens early.
                if let Some(likeliest) =
                    (0..self.sketches.len()).min_by_key(|&i| self.sketches[i].mismatches)
                {
                    self.sketches.swap(0, likeliest);
                }
                for i in 0..self.sketches.len() {
                    let (sketch, limit) = (self.sketches[i], limit(found));
                    if sketch.floor <= limit && !found.has_examined(sketch.diagonal) {
                        self.look_closer(context, read, found, sketch, limit, may_have_gap(found));
                    }
                }
                if !self.pending.is_empty() {
                    self.align_pending(context, read, found, range, profile);
                }
            },
        );
    }

    #[inline(always)]
    fn look_closer(
        &mut self,
        context: &Context<'_>,
        read: &PackedRead,
        found: &mut Candidates,
        sketch: Sketch,
        limit: i32,
        may_have_gap: bool,
    ) {
        let (diagonal, len) = (sketch.diagonal, read.len());
        self.load_masks(context, read, diagonal);
        if sketch.mismatches >= LONG_END_MISMATCHES && limit >= long_gap::least_loss(context) {
            self.join_long_gap(context, read, found, diagonal, limit);
        }
        // With few mismatches a gap could only be near an end, where a clip does nearly as well.
        let known = (sketch.mismatches <= ON_DIAGONAL).then(
            #[inline(always)]
            || {
                Ungapped::best(
                    &context.scoring,
                    context.may_clip,
                    read,
                    diagonal.reverse(),
                    &self.masks,
                )
            },
        );
        let at_best = |known: Ungapped| {
            known.loss - context.scoring.clip * i32::from(known.end - known.start < len)
        };
        if context.may_clip && known.is_some_and(|known| at_best(known) > limit) {
            return;
        }
        let mut hints = None;
        if may_have_gap {
            hints = GapHints::seek(context, read, (sketch, &self.masks), limit, &mut self.window);
            if hints.is_none() {
                return;
            }
        }
        let ungapped = known.unwrap_or_else(
            #[inline(always)]
            || {
                Ungapped::best(
                    &context.scoring,
                    context.may_clip,
                    read,
                    diagonal.reverse(),
                    &self.masks,
                )
            },
        );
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
        match ungapped.candidate(context, read, diagonal, &self.masks) {
            Some(candidate) if floor == ungapped.loss => found.offer(candidate),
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
        diagonal: Diagonal,
        limit: i32,
    ) {
        if !long_gap::is_lopsided(&self.masks, read.len()) || found.work.joined.contains(&diagonal)
        {
            return;
        }
        found.work.joined.push(diagonal);
        if found.work.alignments < 2 * context.limits.alignments
            && let Some((before, splice)) =
                long_gap::find(context, read, (diagonal, &self.masks), limit, &mut self.window)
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
    fn load_masks(&mut self, context: &Context<'_>, read: &PackedRead, diagonal: Diagonal) {
        self.masks.clear();
        let (reverse, start) = (diagonal.reverse(), diagonal.start());
        for mask in read.mismatch_masks(context.reference.text, reverse, start) {
            self.masks.push(mask);
        }
        if let Some(real_bases) = &context.real_bases {
            real_bases.mark(read, reverse, start, &mut self.masks);
        }
    }

    #[inline(always)]
    fn align_pending(
        &mut self,
        context: &Context<'_>,
        read: &PackedRead,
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
            let share = if found.is_stranger(context) { STRANGERS_SHARE } else { 1 };
            let budget = (context.limits.alignments / share).max(earlier + 2);
            // Far behind the best, a rival's exact score no longer matters.
            let matters = floor <= found.bar.best_loss + range - context.rival_range / 3;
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
                    found.offer(candidate);
                    let limit = loss.min(found.bar.best_loss + range);
                    if edge != diagonal && limit >= long_gap::least_loss(context) {
                        self.load_masks(context, read, edge);
                        self.join_long_gap(context, read, found, edge, limit);
                    }
                }
            }
            // In a tandem repeat the band may hold a better diagonal; this one is its rival still.
            if elsewhere && ungapped.loss <= found.bar.best_loss + range {
                self.load_masks(context, read, diagonal);
                if let Some(candidate) = ungapped.candidate(context, read, diagonal, &self.masks) {
                    found.offer(candidate);
                }
            }
        }
        self.pending.clear();
        profile.enter(interrupted);
    }
}
