//! What the pieces say about the places that have *not* been examined.
//!
//! Every occurrence of every piece has been examined. So any other place differs from the read
//! inside each piece, and, as the pieces of a pass do not overlap, costs at least one mismatch for
//! each: that sum is the query's *bound*. Once it is well above the best cost, the read is proved.
//!
//! Without a proof, the question is how likely it is that the true origin is still unseen. It would
//! need an error in every piece, which is a third as surprising as a mismatch at one given base.
//! Where a piece matches the best candidate, that candidate must also have, by accident, the very
//! base that the error made, which restores the full surprise. In its favour, the best candidate's
//! own differences would then be divergence between copies, and not errors. The balance of the
//! three is the *margin*.

use std::ops::Range;

use super::Context;
use super::candidate::Candidate;
use super::query::{Piece, Query};
use crate::likelihood::MISMATCH;

/// A read is proved when unseen places cost this much more than its best.
pub(super) const PROOF: i32 = 50;
/// The odds against there being any unseen place as good as the bound allows.
pub(super) const NO_RIVAL_PRIOR: i32 = 10;
/// Each doubling of the located rows beyond this many halves those odds.
const CROWD: u32 = 16;
/// What comes off those odds for a read that lies in a repeat and has no proof.
const IN_REPEAT: i32 = 12;
/// A piece that is worth less than this holds a poor base.
const POOR_WORTH: i32 = 20;
/// A proof that lacks no more than this takes only a piece or two.
const NEAR_PROOF: i32 = 2 * MISMATCH;
/// A margin beyond which no more pieces are cut, proof or not.
const COMFORTABLE: i32 = PROOF + MISMATCH / 2;
/// Adapters and chimeras are common, so a long clip is no worse a sign than this.
const LONG_CLIP: i32 = 3 * MISMATCH;
/// Beyond this, differences point to a sample that is far from the reference, not to a better place.
const MANY_DIFFERENCES: i32 = 5 * MISMATCH;
/// Among copies, though, mismatches that cost more than this for each read count again.
const SUSPECT_DIFFERENCES: i32 = 200;

/// What is held against the places of a fragment's reads when each read has been seen to have other
/// places too. In a family of copies, many mismatches do point to a better one.
#[inline(always)]
pub(super) fn suspicion<const N: usize>(reads: &[Query; N], chosen: [&Candidate; N]) -> i32 {
    if reads.iter().any(|query| query.candidates.len() == 1) {
        return 0;
    }
    let excess =
        |best: &&Candidate| best.cost - best.clip_cost - best.gap_cost - SUSPECT_DIFFERENCES;
    chosen.iter().map(excess).sum::<i32>().max(0) / 3
}

/// The least that a difference inside `span` of the read can cost.
#[inline(always)]
pub(super) fn worth(context: &Context<'_>, query: &Query, span: Range<usize>) -> i32 {
    let qualities = query.read.qualities().get(span);
    context.likelihood.mismatch(qualities.map(|qualities| {
        match (qualities.first_chunk::<16>(), qualities.last_chunk::<16>()) {
            // Two vectors cover most pieces, and see a fair sample of the rest.
            (Some(first), Some(last)) => {
                (0..16).fold(u8::MAX, |lowest, i| lowest.min(first[i].min(last[i])))
            }
            _ => qualities.iter().fold(u8::MAX, |lowest, &quality| lowest.min(quality)),
        }
    }))
}

/// How much less likely than `best` an unseen origin is. It may be negative.
#[inline(always)]
pub(super) fn margin(context: &Context<'_>, query: &Query, best: &Candidate) -> i32 {
    let proved = query.bound - best.cost;
    let is_all =
        (best.cost == 0 && query.is_repetitive()) || (proved >= PROOF && best.clip_cost == 0);
    // The more relatives a read has been seen to have, the likelier it is to have one more.
    let relatives = 3 * (query.located / CROWD + 1).ilog2() as i32;
    let crowding = relatives + if proved < PROOF && query.is_repetitive() { IN_REPEAT } else { 0 };

    (if is_all { proved } else { estimate(context, query, best).max(proved) }) - crowding
}

/// How much more bound the first pass should go for, when a proof lacks `missing`. A proof is worth
/// having when it is near; otherwise a comfortable `margin` will do.
#[inline(always)]
pub(super) fn worth_cutting(missing: i32, margin: impl FnOnce() -> i32) -> i32 {
    if missing <= NEAR_PROOF { missing } else { missing.min(2 * (COMFORTABLE - margin())) }
}

/// A read with few relatives is unlikely to have one that differs at just a poor base, so for such a
/// read a difference may fall anywhere in the piece.
fn likely_worth(context: &Context<'_>, query: &Query, piece: &Piece) -> i32 {
    let least = i32::from(piece.worth);
    match query.read.qualities().get(piece.span()) {
        Some(qualities)
            if least < POOR_WORTH && !query.is_repetitive() && query.candidates.len() == 1 =>
        {
            context.likelihood.average_mismatch(qualities)
        }
        _ => least,
    }
}

fn estimate(context: &Context<'_>, query: &Query, best: &Candidate) -> i32 {
    let len = query.read.len();
    let (aligned, diagonals) = (best.read_span(len), best.diagonals(len));
    // An unseen place may be one for the whole read, or only for the bases that `best` aligns.
    let (mut whole, mut part) = (0, 0);
    for pass in query.pieces.chunk_by(|a, b| a.pass == b.pass) {
        let (mut inside, mut outside) = (0, 0);
        for piece in pass {
            let matches = !piece.rows.is_empty()
                && diagonals.iter().any(|&on| query.matches(context.reference.text, piece, on));
            let thirds = likely_worth(context, query, piece) * if matches { 3 } else { 1 };
            let is_inside = aligned.start <= piece.span().start && piece.span().end <= aligned.end;
            *(if is_inside { &mut inside } else { &mut outside }) += thirds;
        }
        (whole, part) = (whole.max(inside + outside), part.max(inside));
    }
    let differences = (best.cost - best.clip_cost).min(MANY_DIFFERENCES);
    let whole = whole - differences - best.clip_cost.min(LONG_CLIP);
    if best.clip_cost <= LONG_CLIP / 2 { whole / 3 } else { whole.min(part - differences) / 3 }
}

/// The margin that a read gets back because its mate differs from the reference as much as it does,
/// which speaks of a diverged sample and not of a wrong place.
#[inline(always)]
pub(super) fn shared_divergence(own: &Candidate, mate: &Candidate) -> i32 {
    (own.cost - own.clip_cost).min(mate.cost - mate.clip_cost).min(MANY_DIFFERENCES) / 3
}

/// How unlikely it is that a read with no candidate has an origin all the same.
pub(super) fn margin_without_candidate(query: &Query) -> i32 {
    (query.bound - LONG_CLIP - MANY_DIFFERENCES) / 3
}
