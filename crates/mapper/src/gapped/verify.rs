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
use super::words::{MAX_REACH, WORD_LEN, WordWindow, read_word};
use crate::packed::{LOW_BITS, marked_offsets};
use crate::profile::{Profile, Stage};

/// With more mismatches than this, 32 bases may be off their diagonal, so say nothing of the loss.
const ON_DIAGONAL: u32 = 7;

/// The bases at each end of a read that are looked for nearby, and how far to either side.
const TIP_LEN: usize = 4;
const TIP_REACH: i64 = 5;
/// A clipped end this long may follow a gap even though mismatches break each of its words.
const LONG_END: usize = 12;

/// What the diagonals around one have to offer.
#[derive(Clone, Copy, Default)]
struct Clues {
    /// The diagonals on which words match that mismatch on this one: bit `MAX_REACH + shift`.
    shifts: u128,
    /// How many such words there are.
    words: i32,
    /// The loss from the words that match on none, each of which must hold a difference.
    lost: i32,
    /// Whether an end that mismatches would match a few bases off.
    shifted_end: bool,
}

/// A first look at a diagonal.
#[derive(Clone, Copy)]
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
                let max_loss = context.max_loss(query);
                let limit = |query: &Query| {
                    query
                        .loss_limit(range, context.scoring.matched + context.scoring.mismatch)
                        .min(max_loss)
                };
                self.sketches.clear();
                for &diagonal in diagonals {
                    let sketch = sketch(context, query, diagonal);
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
                    let sketch = self.sketches[i];
                    if sketch.floor <= limit(query) && !query.examined.contains(&sketch.diagonal) {
                        self.look_closer(context, query, sketch, limit(query));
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
    ) {
        let (Sketch { diagonal, mismatches, .. }, scoring, len) =
            (sketch, &context.scoring, query.read.len());
        self.load_masks(context.reference.text, query, diagonal);
        // With few mismatches a gap could only be near an end, where a clip does nearly as well.
        let known = (mismatches <= ON_DIAGONAL).then(
            #[inline(always)]
            || best_ungapped(context, query, diagonal.reverse(), &self.masks),
        );
        if context.may_clip
            && known.is_some_and(|known| {
                known.loss - scoring.clip * i32::from(known.end - known.start < len) > limit
            })
        {
            return;
        }
        // A gap is worth finding if it could beat this diagonal, and come near the best. Its cost
        // is less than its loss if it is long, hence the doubling.
        let longest_gap = context
            .longest_gap((mismatches as i32 * (scoring.matched + scoring.mismatch)).min(2 * limit));
        let mut clues = Clues::default();
        if longest_gap > 0 && len >= WORD_LEN {
            let Some(found) = self.seek_gaps(context, query, diagonal, longest_gap, limit) else {
                return;
            };
            clues = found;
        }

        let ungapped = known.unwrap_or_else(
            #[inline(always)]
            || best_ungapped(context, query, diagonal.reverse(), &self.masks),
        );
        let clipped = ungapped.start.max(len - ungapped.end);
        // A word found elsewhere wins back itself and, roughly, the broken words beside it. That must
        // pay for the gap which leads there, or the word is chance.
        let winnable = if context.may_clip {
            2 * scoring.clip + (1 + 2 * clues.words) * WORD_LEN as i32 * scoring.matched
        } else {
            ungapped.loss
        };
        let reach = Reach::of(clues.shifts, context.longest_gap(winnable.min(ungapped.loss)));
        let regained = match if reach == Reach::default() { 0 } else { clues.words } {
            _ if ungapped.loss <= context.cheapest_gap => 0,
            0 if !clues.shifted_end && clipped < LONG_END => 0,
            _ if !context.may_clip => ungapped.loss,
            0 => scoring.clip,
            _ => winnable,
        };
        let floor =
            (ungapped.loss - regained).max(clues.lost).max(context.cheapest_gap).min(ungapped.loss);
        if floor > limit {
            return;
        }
        query.examined.push(diagonal);
        let pending = Pending { floor, ungapped, diagonal, reach };
        match self.ungapped_candidate(context, query, diagonal, ungapped) {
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

    /// Looks for the words that mismatch on `diagonal` on those around it. `None` if so many match
    /// nowhere that any alignment here loses more than `limit`.
    #[inline(always)]
    fn seek_gaps(
        &mut self,
        context: &Context<'_>,
        query: &Query,
        diagonal: Diagonal,
        longest_gap: i32,
        limit: i32,
    ) -> Option<Clues> {
        let (read, reverse, text) = (&query.read, diagonal.reverse(), context.reference.text);
        let difference =
            context.cheapest_gap.min(context.scoring.matched + context.scoring.mismatch);
        let reach = (longest_gap as usize + 1).next_multiple_of(16).min(MAX_REACH);
        self.window.load(text, diagonal.start() - reach as i64, 2 * reach, read.len());

        let (mut clues, last) = (Clues::default(), read.len() - WORD_LEN);
        for (first, &mask) in (0..).step_by(32).zip(&self.masks) {
            // The top bit of each word that holds a mismatch.
            let mut broken = (mask + 0x7fff_7fff_7fff_7fff) & 0x8000_8000_8000_8000;
            while broken != 0 {
                let tile = first + broken.trailing_zeros() as usize / 16 * WORD_LEN;
                broken &= broken - 1;
                // The last word is drawn back to end with the read, and so overlaps its neighbour.
                let offset = tile.min(last);
                match self.window.nearest(read_word(read, reverse, offset), offset, reach) {
                    Some(shift) if shift.abs() <= longest_gap => {
                        clues.words += 1;
                        clues.shifts |= 1 << (MAX_REACH as i32 + shift);
                    }
                    _ if offset == tile
                        && read.next_ambiguous(reverse, offset) >= offset + WORD_LEN =>
                    {
                        clues.lost += difference
                    }
                    _ => {}
                }
                if clues.lost > limit {
                    return None;
                }
            }
        }
        // A gap too near an end to leave a word shifts that end's last few bases by a little.
        for (offset, tip) in [(0, 0), (last, read.len() - TIP_LEN)] {
            let differing = read_word(read, reverse, offset)
                ^ text.word(diagonal.start() + offset as i64) as u16;
            if ((differing | differing >> 1) & LOW_BITS as u16).count_ones() > 1 {
                let around = text.word(diagonal.start() + (tip as i64 - TIP_REACH));
                let tip = read.word(reverse, tip) as u8;
                clues.shifted_end |= (0..=2 * TIP_REACH)
                    .any(|shift| shift != TIP_REACH && (around >> (2 * shift)) as u8 == tip);
            }
        }
        Some(clues)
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
            // Far behind the best, a rival's exact score no longer matters.
            let matters = floor <= query.best_loss + range - context.rival_range / 3;
            if query.aligned < budget && matters {
                profile.count(Stage::Extend, u64::from(query.aligned == 0), 1);
                query.aligned += 1;
                query.may_repeat = true;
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
    let loss = |count: u32| {
        count.saturating_sub(query.read.ambiguous_count()) as i32
            * (scoring.matched + scoring.mismatch)
    };
    let floor = loss(on_diagonal - worst)
        .max(loss(mismatches).min(context.cheapest_gap).min(scoring.clip + scoring.matched));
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
