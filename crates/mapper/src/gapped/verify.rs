//! From diagonals to candidates, doing as little as each deserves.
//!
//! In order of cost: count mismatches, 32 bases at a time; find the best [`Ungapped`] alignment;
//! seek [`Clues`] on nearby diagonals; and only if a gap could pay, run dynamic programming. Each
//! step also yields a *floor*, a loss that the place can hardly get under, and a place whose floor
//! is out of range of the best is dropped.

use fmidx_index::internal::Text;

use super::Context;
use super::candidate::{Candidate, Diagonal};
use super::clues::Clues;
use super::extend::{Extender, Reach};
use super::query::Query;
use super::ungapped::{ON_DIAGONAL, Sketch, Ungapped};
use super::words::WordWindow;
use crate::profile::{Profile, Stage};

/// How many diagonals ahead of the one being verified the text is prefetched.
const LOOKAHEAD: usize = 16;
/// A read that is like none of its places gets this fraction of the usual alignments.
const STRANGERS_SHARE: u32 = 4;

/// A diagonal that waits for dynamic programming.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Pending {
    floor: i32,
    ungapped: Ungapped,
    diagonal: Diagonal,
    reach: Reach,
}

pub(super) struct Verifier {
    sketches: Vec<Sketch>,
    pending: Vec<Pending>,
    masks: Vec<u64>,
    window: WordWindow,
    extender: Extender,
}

impl Verifier {
    pub fn new(context: &Context<'_>) -> Self {
        let (sketches, pending, masks, window) = Default::default();
        Self { sketches, pending, masks, window, extender: Extender::new(context) }
    }

    /// Adds to `query` the alignments on or near the first `count` of `diagonals` that lose at most
    /// `range` points more than its best one, and perhaps a few others. The rest are to come next.
    pub fn examine(
        &mut self,
        context: &Context<'_>,
        query: &mut Query,
        (diagonals, count): (&[Diagonal], usize),
        range: i32,
        profile: &mut Profile,
    ) {
        context.simd.run(
            #[inline(always)]
            || {
                let (max_loss, mismatch) =
                    (context.max_loss(query), context.scoring.mismatch_loss());
                let limit = |query: &Query| query.loss_limit(range, mismatch).min(max_loss);
                // Near the end of the range, a place is not worth the search for its gaps.
                let may_have_gap = |query: &Query| {
                    limit(query).min(query.best_loss + range - 2 * mismatch + 1)
                        >= context.cheapest_gap
                };
                self.sketches.clear();
                for (i, &diagonal) in diagonals[..count].iter().enumerate() {
                    if let Some(ahead) = diagonals.get(i + LOOKAHEAD) {
                        context
                            .reference
                            .text
                            .prefetch(ahead.start(), query.read.len().next_multiple_of(32) + 4);
                    }
                    let sketch = Sketch::new(context, query, diagonal, may_have_gap(query));
                    if sketch.floor <= limit(query) {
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
                    let (sketch, limit) = (self.sketches[i], limit(query));
                    if sketch.floor <= limit && !query.has_examined(sketch.diagonal) {
                        self.look_closer(context, query, sketch, limit, may_have_gap(query));
                    }
                }
                if !self.pending.is_empty() {
                    self.align_pending(context, query, range, profile);
                }
            },
        );
    }

    #[inline(always)]
    fn look_closer(
        &mut self,
        context: &Context<'_>,
        query: &mut Query,
        sketch: Sketch,
        limit: i32,
        may_have_gap: bool,
    ) {
        let (diagonal, len) = (sketch.diagonal, query.read.len());
        self.load_masks(context.reference.text, query, diagonal);
        // With few mismatches a gap could only be near an end, where a clip does nearly as well.
        let known = (sketch.mismatches <= ON_DIAGONAL).then(
            #[inline(always)]
            || Ungapped::best(context, query, diagonal.reverse(), &self.masks),
        );
        let at_best = |known: Ungapped| {
            known.loss - context.scoring.clip * i32::from(known.end - known.start < len)
        };
        if context.may_clip && known.is_some_and(|known| at_best(known) > limit) {
            return;
        }
        let mut clues = None;
        if may_have_gap {
            clues = Clues::seek(context, query, (sketch, &self.masks), limit, &mut self.window);
            if clues.is_none() {
                return;
            }
        }
        let ungapped = known.unwrap_or_else(
            #[inline(always)]
            || Ungapped::best(context, query, diagonal.reverse(), &self.masks),
        );
        let (floor, reach) = match clues {
            Some(clues) if ungapped.loss > context.cheapest_gap => {
                clues.prospect(context, ungapped, len)
            }
            _ => (ungapped.loss, Reach::default()),
        };
        if floor > limit {
            return;
        }
        query.examined.push(diagonal);
        let pending = Pending { floor, ungapped, diagonal, reach };
        match ungapped.candidate(context, query, diagonal, &self.masks) {
            Some(candidate) if floor == ungapped.loss => context.offer(query, candidate),
            Some(_) => {
                query.best_loss = query.best_loss.min(ungapped.loss);
                self.pending.push(pending);
            }
            None => self.pending.push(pending),
        }
    }

    #[inline(always)]
    fn load_masks(&mut self, text: Text<'_>, query: &Query, diagonal: Diagonal) {
        self.masks.clear();
        for mask in query.read.mismatch_masks(text, diagonal.reverse(), diagonal.start()) {
            self.masks.push(mask);
        }
    }

    #[inline(always)]
    fn align_pending(
        &mut self,
        context: &Context<'_>,
        query: &mut Query,
        range: i32,
        profile: &mut Profile,
    ) {
        let interrupted = profile.enter(Stage::Extend);
        self.pending.sort_unstable();
        let (len, earlier) = (query.read.len(), query.aligned);
        for i in 0..self.pending.len() {
            let Pending { floor, ungapped, diagonal, reach } = self.pending[i];
            let is_part = |known: &Candidate| {
                known.loss < ungapped.loss
                    && known.diagonals(len).contains(&diagonal)
                    && !known.cigar.is_empty()
            };
            if floor > query.best_loss + range || query.candidates.iter().any(is_part) {
                continue;
            }
            // Each round may align some, so that a late find is not lost to a budget spent on rivals.
            let share = if context.is_stranger(query) { STRANGERS_SHARE } else { 1 };
            let budget = (context.limits.alignments / share).max(earlier + 2);
            // Far behind the best, a rival's exact score no longer matters.
            let matters = floor <= query.best_loss + range - context.rival_range / 3;
            let mut elsewhere = true;
            if query.aligned < budget && matters {
                profile.count(Stage::Extend, u64::from(query.aligned == 0), 1);
                (query.aligned, query.may_repeat) = (query.aligned + 1, true);
                let middle = diagonal.start() + (ungapped.start + ungapped.end) as i64 / 2;
                let contig = context.reference.contig_at(middle);
                if let Some(candidate) =
                    self.extender.extend(context, query, diagonal, reach, contig)
                {
                    elsewhere =
                        !candidate.diagonals(len).contains(&diagonal) && candidate.cigar.is_empty();
                    context.offer(query, candidate);
                }
            }
            // In a tandem repeat the band may hold a better diagonal; this one is its rival still.
            if elsewhere && ungapped.loss <= query.best_loss + range {
                self.load_masks(context.reference.text, query, diagonal);
                if let Some(candidate) = ungapped.candidate(context, query, diagonal, &self.masks) {
                    context.offer(query, candidate);
                }
            }
        }
        self.pending.clear();
        profile.enter(interrupted);
    }
}
