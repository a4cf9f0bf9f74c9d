//! From diagonals to candidates, doing as little as each deserves.
//!
//! In order of cost: count mismatches, 32 bases at a time; find the best ungapped alignment; look
//! for the read's mismatching words on nearby diagonals; and only if a gap could pay, run dynamic
//! programming. Each step also yields a *floor*, a loss that the place can hardly get under, and a
//! place whose floor is out of range of the best is dropped.

use fmidx_index::internal::Text;

use super::Context;
use super::candidate::{Candidate, Diagonal};
use super::extend::{Extender, Reach};
use super::query::Query;
use super::words::{MAX_REACH, WORD_LEN, WordWindow, read_word, word_offset};
use crate::packed::{LOW_BITS, marked_offsets};
use crate::profile::{Profile, Stage};

/// With more mismatches than this, 32 bases may be off their diagonal, so say nothing of the loss.
const ON_DIAGONAL: u32 = 7;

/// A first look at a diagonal.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Sketch {
    mismatches: u32,
    diagonal: Diagonal,
    floor: i32,
}

/// The best alignment on one diagonal: bases `start..end` of the read's strand.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Ungapped {
    loss: i32,
    start: usize,
    end: usize,
}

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
        let extender = Extender::new(context);
        Self {
            sketches: vec![],
            pending: vec![],
            masks: vec![],
            window: WordWindow::default(),
            extender,
        }
    }

    /// Adds to `query` the alignments on or near `diagonals` that lose at most `range` points more
    /// than its best one, and perhaps a few others.
    pub fn examine(
        &mut self,
        context: &Context<'_>,
        query: &mut Query,
        diagonals: &[Diagonal],
        range: i32,
        profile: &mut Profile,
    ) {
        context.simd.run(
            #[inline(always)]
            || {
                let limit = |query: &Query| (query.best_loss + range).min(context.max_loss(query));
                self.sketches.clear();
                for &diagonal in diagonals {
                    let sketch = sketch(context, query, diagonal);
                    if sketch.floor <= limit(query) {
                        self.sketches.push(sketch);
                    }
                }
                // The likeliest first, so that the limit tightens early.
                if self.sketches.len() > 1 {
                    self.sketches.sort_unstable();
                    self.sketches.dedup();
                }
                for i in 0..self.sketches.len() {
                    let Sketch { diagonal, floor, .. } = self.sketches[i];
                    if floor <= limit(query) && !query.examined.contains(&diagonal) {
                        self.look_closer(context, query, diagonal, limit(query));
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
        diagonal: Diagonal,
        limit: i32,
    ) {
        self.load_masks(context.reference.text, query, diagonal);
        let ungapped = best_ungapped(context, query, diagonal.reverse(), &self.masks);
        let mut pending =
            Pending { floor: ungapped.loss, ungapped, diagonal, reach: Reach::default() };
        let gap_may_pay = ungapped.loss > context.cheapest_gap
            && self.weigh_gaps(context, query, &mut pending, limit);
        if pending.floor > limit {
            return;
        }
        query.examined.push(diagonal);
        match self.ungapped_candidate(context, query, diagonal, ungapped) {
            Some(candidate) if !gap_may_pay => context.offer(query, candidate),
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

    /// Whether a gap could better the ungapped alignment. Lowers the floor to what gaps might
    /// achieve, and widens the reach to the diagonals that they would lead to.
    #[inline(always)]
    fn weigh_gaps(
        &mut self,
        context: &Context<'_>,
        query: &Query,
        pending: &mut Pending,
        limit: i32,
    ) -> bool {
        let (len, scoring, Pending { ungapped, diagonal, .. }) =
            (query.read.len(), &context.scoring, *pending);
        if len < WORD_LEN {
            return false;
        }
        let substitution = scoring.matched + scoring.mismatch;
        let longest_gap = (ungapped.loss - context.cheapest_gap)
            / scoring.deletion_extend.min(scoring.insertion_extend)
            + 1;
        let reach = (longest_gap as usize + 1).next_multiple_of(16).min(MAX_REACH);
        self.window.load(context.reference.text, diagonal.start() - reach as i64, 2 * reach, len);

        // A word that matches on no diagonal holds a difference, whatever the alignment.
        let (mut lost, mut found, mut ragged_end) = (0, 0, ungapped.end - ungapped.start < len);
        for number in 0..len.div_ceil(WORD_LEN) {
            let offset = word_offset(number, len);
            let pair = u128::from(self.masks[offset / 32])
                | u128::from(self.masks.get(offset / 32 + 1).copied().unwrap_or(0)) << 64;
            let mismatches = ((pair >> (2 * (offset % 32))) as u16).count_ones();
            if mismatches == 0 {
                continue;
            }
            ragged_end |= mismatches > 1 && (offset == 0 || offset + WORD_LEN == len);
            match self.window.nearest(
                read_word(&query.read, diagonal.reverse(), offset),
                offset,
                reach,
            ) {
                Some(shift) if shift != 0 && shift.abs() <= longest_gap => {
                    found += 1;
                    pending.reach.include(shift);
                }
                _ if offset == number * WORD_LEN
                    && query.read.next_ambiguous(diagonal.reverse(), offset)
                        >= offset + WORD_LEN =>
                {
                    lost += substitution.min(context.cheapest_gap);
                    if lost > limit {
                        return false;
                    }
                }
                _ => {}
            }
        }
        if found == 0 && !ragged_end {
            return false;
        }
        // Each word found elsewhere wins back itself and, roughly, the broken words beside it.
        let regained = if context.may_clip {
            2 * scoring.clip + (1 + 2 * found) * WORD_LEN as i32 * scoring.matched
        } else {
            ungapped.loss
        };
        pending.floor =
            lost.max(context.cheapest_gap).max(ungapped.loss - regained).min(ungapped.loss);
        true
    }

    /// The candidate for the diagonal whose masks are loaded, unless it touches filler or leaves
    /// its contig, which only dynamic programming knows about.
    #[inline(always)]
    fn ungapped_candidate(
        &self,
        context: &Context<'_>,
        query: &Query,
        diagonal: Diagonal,
        ungapped: Ungapped,
    ) -> Option<Candidate> {
        let (read, reverse, Ungapped { loss, start, end }) =
            (&query.read, diagonal.reverse(), ungapped);
        let span = diagonal.start() + start as i64..diagonal.start() + end as i64;
        let contig = context.reference.contig_at(span.start);
        let bounds = context.reference.span(contig);
        if span.start < bounds.start
            || span.end > bounds.end
            || !context.reference.holes(span.clone()).is_empty()
        {
            return None;
        }
        let clips = [start as u32, (read.len() - end) as u32];
        let clip_cost = context.clip_cost(read, reverse, clips);
        let mut cost = clip_cost;
        for offset in marked_offsets(&self.masks) {
            if (start..end).contains(&offset) && !read.is_ambiguous(reverse, offset) {
                cost += context.likelihood.mismatch(read.quality(reverse, offset));
            }
        }
        let score =
            context.scoring.matched * read.len() as i32 - loss + context.clip_penalty(clips);
        Some(Candidate {
            reverse,
            contig,
            span,
            clips,
            cigar: 0..0,
            score,
            loss,
            cost,
            clip_cost,
            mate_sought: false,
        })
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
        // Each round may align one, so that a late find is not lost to a budget spent on rivals.
        let budget = context.limits.alignments.max(query.aligned + 1);
        for i in 0..self.pending.len() {
            let Pending { floor, ungapped, diagonal, reach } = self.pending[i];
            let len = query.read.len();
            let is_part = |known: &Candidate| {
                known.loss < ungapped.loss
                    && known.diagonals(len).contains(&diagonal)
                    && !known.cigar.is_empty()
            };
            if floor > query.best_loss + range || query.candidates.iter().any(is_part) {
                continue;
            }
            let mut elsewhere = true;
            if query.aligned < budget {
                profile.count(Stage::Extend, u64::from(query.aligned == 0), 1);
                query.aligned += 1;
                let middle = diagonal.start() + (ungapped.start + ungapped.end) as i64 / 2;
                if let Some(candidate) = self.extender.extend(
                    context,
                    query,
                    diagonal,
                    reach,
                    context.reference.contig_at(middle),
                ) {
                    elsewhere =
                        !candidate.diagonals(len).contains(&diagonal) && candidate.cigar.is_empty();
                    context.offer(query, candidate);
                }
            }
            // In a tandem repeat the band may hold a better diagonal; this one is its rival still.
            if elsewhere && ungapped.loss <= query.best_loss + range {
                self.load_masks(context.reference.text, query, diagonal);
                if let Some(candidate) = self.ungapped_candidate(context, query, diagonal, ungapped)
                {
                    context.offer(query, candidate);
                }
            }
        }
        self.pending.clear();
        profile.enter(interrupted);
    }
}

#[inline(always)]
fn sketch(context: &Context<'_>, query: &Query, diagonal: Diagonal) -> Sketch {
    let (mut mismatches, mut on_diagonal, mut worst, mut broken_quartets) = (0, 0, 0, 0);
    for mask in
        query.read.mismatch_masks(context.reference.text, diagonal.reverse(), diagonal.start())
    {
        let count = mask.count_ones();
        let telling = if count <= ON_DIAGONAL { count } else { 0 };
        (mismatches, on_diagonal, worst) =
            (mismatches + count, on_diagonal + telling, worst.max(telling));
        // Adding 0x7f carries into a byte's top bit unless the byte is 0.
        broken_quartets +=
            ((mask + 0x7f7f_7f7f_7f7f_7f7f) & !LOW_BITS & 0x8080_8080_8080_8080).count_ones();
    }
    let (len, scoring) = (query.read.len(), &context.scoring);
    // A chance match of a seed's length leaves fewer quartets of bases whole than any real one.
    let whole_quartets = len.div_ceil(4) as i32 - broken_quartets as i32;
    if whole_quartets * 6 * scoring.matched < query.min_score {
        return Sketch { mismatches, diagonal, floor: i32::MAX };
    }
    // The mismatches of one word may all be the start of a gap.
    let floor = (on_diagonal - worst).saturating_sub(query.read.ambiguous_count()) as i32
        * (scoring.matched + scoring.mismatch);
    Sketch { mismatches, diagonal, floor }
}

/// Chooses the clips that lose least, in one pass over the mismatches (Kadane's algorithm).
#[inline(always)]
fn best_ungapped(context: &Context<'_>, query: &Query, reverse: bool, masks: &[u64]) -> Ungapped {
    let (len, scoring) = (query.read.len(), &context.scoring);
    let clipping = |bases: usize| {
        if context.may_clip { scoring.clip + scoring.matched * bases as i32 } else { i32::MAX / 2 }
    };
    let mut open = Ungapped { loss: 0, start: 0, end: len };
    let mut best = Ungapped { loss: i32::MAX, start: 0, end: len };
    for offset in marked_offsets(masks) {
        let ended = open.loss + clipping(len - offset);
        if ended <= best.loss && offset > open.start {
            best = Ungapped { loss: ended, start: open.start, end: offset };
        }
        let penalty = if query.read.is_ambiguous(reverse, offset) {
            crate::Scoring::AMBIGUOUS
        } else {
            scoring.mismatch
        };
        open.loss += scoring.matched + penalty;
        if clipping(offset + 1) < open.loss && offset + 1 < len {
            (open.loss, open.start) = (clipping(offset + 1), offset + 1);
        }
    }
    if open.loss <= best.loss { open } else { best }
}
