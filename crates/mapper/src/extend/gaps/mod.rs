//! The costly part of extension: spending a read's budget of gapped alignments.
//!
//! 1. [`hints`] looks for the read's 8-mers on nearby diagonals, to see if a gap could pay.
//! 2. [`one_gap`] aligns the read if the 8-mers point to at most one other diagonal. It can [`join`]
//!    the two, and sees that no short gap would improve the [`ends`].
//! 3. Otherwise [`banded`] runs dynamic programming ([`dp`]) on the diagonals of those 8-mers.
//! 4. [`long_gap`] joins two diagonals that are too far apart for any band.

mod banded;
mod dp;
mod ends;
mod hints;
mod join;
pub(super) mod long_gap;
mod one_gap;
#[cfg(test)]
mod tests;

pub(super) use self::banded::DiagonalRange;
use self::banded::{Band, Banded};
pub(super) use self::hints::GapHints;
use self::one_gap::OneGap;
use super::candidate::Candidate;
use super::candidates::{Candidates, RivalRange};
use super::kmers::KmerWindow;
use super::ungapped::{Ungapped, load_masks};
use crate::context::Context;
use crate::packed::{MASKS_PER_VECTOR, PackedRead};
use crate::profile::{Profile, Stage};
use crate::seed::Diagonal;

/// An end that lies beyond a long gap has at least so many mismatches on the near diagonal.
pub const LONG_END_MISMATCHES: u32 = 16;

/// A diagonal that waits for dynamic programming.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Pending {
    pub least_loss: i32,
    pub ungapped: Ungapped,
    pub diagonal: Diagonal,
    pub reach: DiagonalRange,
}

pub struct Gaps {
    pub pending: Vec<Pending>,
    pub window: KmerWindow,
    one_gap: OneGap,
    banded: Banded,
}

impl Gaps {
    pub fn new(context: &Context<'_>) -> Self {
        Self {
            pending: Vec::new(),
            window: KmerWindow::default(),
            one_gap: OneGap::new(context),
            banded: Banded::new(context),
        }
    }

    /// Looks for a gap too long for a band, from a diagonal that has these mismatch masks.
    #[inline(never)]
    pub fn join_long_gap(
        &mut self,
        context: &Context<'_>,
        read: &PackedRead,
        found: &mut Candidates,
        diagonal: Diagonal,
        masks: &[u64],
        limit: i32,
    ) {
        if !long_gap::fits_in_part(masks, read.len()) || found.work.joined.contains(&diagonal) {
            return;
        }
        found.work.joined.push(diagonal);
        if found.work.alignments < 2 * context.limits.alignments
            && let Some((before, known_gap)) = context.simd.run(
                #[inline(always)]
                || long_gap::find(context, read, diagonal, masks, limit, &mut self.window),
            )
        {
            (found.work.alignments, found.work.may_duplicate) = (found.work.alignments + 1, true);
            let contig = context.reference.contig_at(before.start() + known_gap.offset as i64 - 1);
            let band = Band::Across(known_gap);
            if let Some(joined) = self.banded.align(context, read, found, before, band, contig) {
                found.offer(joined);
            }
        }
    }

    /// Aligns the most promising of the pending diagonals, and offers the rest without gaps.
    #[inline(always)]
    pub fn align_pending(
        &mut self,
        context: &Context<'_>,
        read: &PackedRead,
        blocks: &mut [[u64; MASKS_PER_VECTOR]],
        found: &mut Candidates,
        RivalRange { points: range, cut }: RivalRange,
        profile: &mut Profile,
    ) {
        let interrupted = profile.enter(Stage::Extend);
        self.pending.sort_unstable();
        let (len, earlier) = (read.len(), found.work.alignments);
        for i in 0..self.pending.len() {
            let Pending { least_loss, ungapped, diagonal, reach } = self.pending[i];
            let is_in_gapped_candidate = |known: &Candidate| {
                known.fit.loss < ungapped.loss
                    && known.diagonals_between_gaps(&found.cigars, len).any(|on| on == diagonal)
            };
            if least_loss > found.thresholds.best_loss + range
                || found.iter().any(is_in_gapped_candidate)
            {
                continue;
            }
            // Each round may align some, so that a late find is not lost to a budget spent on rivals.
            let budget = found.budget(context).max(earlier + 2);
            // Far behind the best, a rival's exact score no longer matters.
            let matters =
                least_loss <= found.thresholds.best_loss + range - (context.rival_range - cut) / 2;
            let mut offers_ungapped = true;
            if found.work.alignments < budget && matters {
                profile.count(Stage::Extend, u64::from(found.work.alignments == 0), 1);
                (found.work.alignments, found.work.may_duplicate) =
                    (found.work.alignments + 1, true);
                let middle = diagonal.start() + (ungapped.start + ungapped.end) as i64 / 2;
                let contig = context.reference.contig_at(middle);
                let mut aligned = self.one_gap.align(context, read, found, self.pending[i]);
                let is_explained = aligned.is_some();
                if !is_explained {
                    aligned = self.banded.align(
                        context,
                        read,
                        found,
                        diagonal,
                        Band::Over(reach, least_score(context, found, range)),
                        contig,
                    );
                }
                found.work.has_lookalike |= aligned.is_none() && !found.is_empty();
                if let Some(candidate) = aligned {
                    offers_ungapped =
                        !candidate.diagonals(len).contains(&diagonal) && candidate.cigar.is_empty();
                    // A short gap may have led to the diagonal on which a long one starts.
                    let side = usize::from(candidate.clips[1] > candidate.clips[0]);
                    let (edge, loss) = (candidate.diagonals(len)[side], candidate.fit.loss);
                    let is_cut = !context.may_clip || candidate.clips[side] >= LONG_END_MISMATCHES;
                    found.offer(candidate);
                    let limit = loss.min(found.thresholds.best_loss + range);
                    if is_cut
                        && (context.may_clip || !is_explained)
                        && limit >= long_gap::least_loss(context)
                    {
                        let masks = load_masks(context, read, edge, blocks);
                        self.join_long_gap(context, read, found, edge, masks, limit);
                    }
                }
            }
            // In a tandem repeat the band may hold a better diagonal; this one is its rival still.
            if offers_ungapped
                && ungapped.loss <= found.thresholds.best_loss + range
                && let Some(contig) = ungapped.contig(context, diagonal, len)
            {
                let masks = load_masks(context, read, diagonal, blocks);
                found.offer(ungapped.candidate(context, read, contig, diagonal, masks));
            }
        }
        self.pending.clear();
        profile.enter(interrupted);
    }
}

/// The score below which an alignment is not traced back. A single read's MAPQ may depend on a rival
/// that is out of `range`.
#[inline(always)]
fn least_score(context: &Context<'_>, found: &Candidates, range: i32) -> i32 {
    if found.is_single() && !found.is_empty() {
        return i32::MIN;
    }
    let loss = (found.best_loss() + range).min(found.max_loss(context));
    context.scoring.matched * found.read_len() as i32 - loss
}
