//! The usual read that may have a gap, aligned without dynamic programming: it has none, or it has
//! one, and the bases beyond that all lie on one other diagonal.
//!
//! The result stands only if it leaves no sign of a further gap, or if the read is likely to be
//! foreign.

use super::ends::EndCheck;
use super::join::{Join, OnDiagonal};
use super::{DiagonalRange, Pending};
use crate::context::Context;
use crate::extend::candidate::Candidate;
use crate::extend::candidates::Candidates;
use crate::extend::ungapped::{MaskBlocks, Ungapped, load_masks};
use crate::packed::PackedRead;
use crate::seed::Diagonal;

pub struct OneGap {
    ends: EndCheck,
    /// Room for the masks of two diagonals, and of the two joined.
    blocks: [MaskBlocks; 3],
}

impl OneGap {
    pub fn new(context: &Context<'_>) -> Self {
        Self { ends: EndCheck::new(context), blocks: Default::default() }
    }

    /// The best alignment in the band of a pending diagonal, if it keeps to that diagonal and at most
    /// one other. `None` if a third could improve on it. Its CIGAR is added to those of `found`.
    #[inline(always)]
    pub fn align(
        &mut self,
        context: &Context<'_>,
        read: &PackedRead,
        found: &mut Candidates,
        Pending { diagonal, ungapped, reach, .. }: Pending,
    ) -> Option<Candidate> {
        let (len, scoring) = (read.len(), &context.scoring);
        // If so, even a lone mismatch may be better explained by a further gap.
        if scoring.deletion_open.min(scoring.insertion_open) <= scoring.mismatch_loss() {
            return None;
        }
        let contig = ungapped.contig(context, diagonal, len)?;
        let [owns, others, joined] = &mut self.blocks;
        let masks = load_masks(context, read, diagonal, &mut owns[..read.vector_count()]);
        let own = OnDiagonal { diagonal, masks, ungapped };
        let (mut alone, mut gapped, mut is_plain) = (own, None, true);
        if reach != DiagonalRange::default() {
            let shift = reach.only()?;
            let diagonal = Diagonal::new(diagonal.start() + i64::from(shift), diagonal.reverse());
            let masks = load_masks(context, read, diagonal, &mut others[..read.vector_count()]);
            let ungapped = Ungapped::best(context, read, diagonal, masks);
            let other = OnDiagonal { diagonal, masks, ungapped };
            if ungapped.contig(context, diagonal, len) != Some(contig) {
                return None;
            }
            if ungapped.loss < own.ungapped.loss {
                alone = other;
            }
            let joined = &mut joined.as_flattened_mut()[..read.mask_count()];
            let join = Join::new(context, read, [own, other], joined);
            is_plain = join.as_ref().is_some_and(|join| join.is_plain(len));
            // The gap must pay for itself. A tie goes to the gap rather than to a clip.
            let most = alone.ungapped.loss - i32::from(alone.ungapped.is_whole(len));
            gapped = join.filter(|join| join.loss(context) <= most);
        }
        let (diagonals, aligned, masks) = match &gapped {
            Some(join) => (join.diagonals, join.aligned, join.masks),
            None => ([alone.diagonal; 2], alone.ungapped, alone.masks),
        };
        // End to end, several gaps in a row may be the best that a poor end can do.
        let is_certain = is_plain && (context.may_clip || gapped.is_some());
        let is_near_enough = context.may_clip && found.has_reduced_budget();
        if !(is_certain || is_near_enough)
            || self.ends.may_gain(context, read, diagonals, aligned)
            || diagonals.iter().any(|&on| aligned.contig(context, on, len) != Some(contig))
        {
            return None;
        }
        let mut place = aligned.candidate(context, read, contig, diagonals[0], masks);
        if let Some(join) = gapped {
            join.add_gap(context, len, &mut place, found);
        }
        Some(place)
    }
}
