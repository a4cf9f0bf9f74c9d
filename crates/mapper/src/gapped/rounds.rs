//! One round of the search, for all the reads that need it: cut, locate, verify.
//!
//! Each stage is one loop over many reads, so that their cache misses overlap. After a round, each
//! read or pair looks at what it has and puts what it needs next in a [`Plan`].

use fmidx_index::internal::{Positions, Row};
use fmidx_index::with_fm;

use super::Context;
use super::candidate::Diagonal;
use super::cut::{Cut, cut};
use super::plan::Plan;
use super::proof::worth;
use super::query::{Piece, Query};
use super::short::ShortSearch;
use super::verify::Verifier;
use crate::profile::{Profile, Stage};

/// A piece is compared with at most this many known diagonals, to see if it needs locating.
const FEW_DIAGONALS: usize = 8;

/// The buffers of a round.
pub(super) struct Round {
    short: ShortSearch,
    cuts: Vec<(u32, Cut)>,
    rows: Vec<Row>,
    positions: Positions,
    diagonals: Vec<Diagonal>,
    /// Each query that has diagonals, and where they end.
    ends: Vec<(u32, usize)>,
}

impl Round {
    pub fn new(context: &Context<'_>) -> Self {
        let (cuts, rows, positions, diagonals, ends) = Default::default();
        Self { short: ShortSearch::new(context), cuts, rows, positions, diagonals, ends }
    }

    /// Carries out `plan`, and leaves it empty.
    pub fn run(
        &mut self,
        context: &Context<'_>,
        queries: &mut [Query],
        plan: &mut Plan,
        verifier: &mut Verifier,
        profile: &mut Profile,
    ) {
        profile.enter(Stage::Seed);
        self.cut(context, queries, plan, profile);
        if !plan.schemes.is_empty() {
            profile.enter(Stage::Schemes);
            self.short.run(context, queries, &plan.schemes, &mut plan.pieces, profile);
            plan.schemes.clear();
        }
        profile.enter(Stage::Locate);
        self.locate(context, queries, plan, profile);
        profile.enter(Stage::Verify);
        self.verify(context, queries, verifier, profile);
    }

    fn cut(
        &mut self,
        context: &Context<'_>,
        queries: &mut [Query],
        plan: &mut Plan,
        profile: &mut Profile,
    ) {
        self.cuts.clear();
        let steps = with_fm!(context.fm, fm => context.simd.run(
            #[inline(always)]
            || cut(&fm, &context.limits.passes, queries, &plan.orders, &mut self.cuts)
        ));
        profile.count(Stage::Seed, 0, steps);
        plan.orders.clear();
        context.simd.run(
            #[inline(always)]
            || {
                for &(number, cut) in &self.cuts {
                    let query = &mut queries[number as usize];
                    if let (Cut::Rare(piece) | Cut::Common(piece), 0) = (cut, query.pass) {
                        let growth =
                            piece.span().len().saturating_sub(context.limits.passes[0].telling);
                        query.overgrowth =
                            query.overgrowth.max(growth + piece.rows.len().max(1).ilog2() as usize);
                    }
                    match cut {
                        Cut::Rare(mut piece) => {
                            piece.worth = worth(context, query, piece.span()) as u8;
                            query.pass_bound += i32::from(piece.worth);
                            query.bound = query.bound.max(query.pass_bound);
                            query.pieces.push(piece);
                            if !is_explained(context, query, &piece) {
                                plan.pieces.push((number, piece));
                            }
                        }
                        Cut::Common(piece) if piece.span().len() > query.common.span().len() => {
                            query.common = piece
                        }
                        Cut::Common(_) => {}
                        Cut::Done { cursor } => query.cursor = cursor,
                    }
                }
            },
        );
    }

    fn locate(
        &mut self,
        context: &Context<'_>,
        queries: &mut [Query],
        plan: &mut Plan,
        profile: &mut Profile,
    ) {
        plan.pieces.sort_by_key(|&(number, _)| number);
        self.rows.clear();
        for (number, piece) in &mut plan.pieces {
            let query = &mut queries[*number as usize];
            let first = self.rows.len();
            // Only a piece that counts towards the bound must be examined in full.
            if piece.worth > 0 || piece.rows.len() <= context.limits.sampled_rows {
                self.rows.extend(piece.rows.rows());
            } else {
                // Evenly spaced rows from a start that the read picks, so that copies share reads.
                let (all, count) = (piece.rows.len(), context.limits.sampled_rows);
                let start = query.read.tie_hash() % all;
                self.rows.extend(
                    (0..count).map(|i| Row(piece.rows.start.0 + (start + i * all / count) % all)),
                );
                piece.rows.end = Row(piece.rows.start.0 + count);
            }
            profile.count(
                Stage::Locate,
                u64::from(query.located == 0),
                (self.rows.len() - first) as u64,
            );
            query.located += (self.rows.len() - first) as u32;
        }
        with_fm!(context.fm, fm => context.simd.run(
            #[inline(always)]
            || fm.locate_all(&self.rows, &mut self.positions)
        ));

        self.diagonals.clear();
        self.ends.clear();
        let (mut positions, bases) = (self.positions.iter(), context.reference.bases());
        for (number, piece) in plan.pieces.drain(..) {
            let (query, span) = (&queries[number as usize], piece.span());
            for position in positions.by_ref().take(piece.rows.len() as usize) {
                let (start, flipped) = position.on_forward_strand(span.len(), bases);
                let reverse = flipped != piece.complemented;
                let offset = if reverse { query.read.len() - span.end } else { span.start };
                if query.strands[usize::from(reverse)] {
                    self.diagonals.push(Diagonal::new(start - offset as i64, reverse));
                }
            }
            self.ends.pop_if(|last| last.0 == number);
            self.ends.push((number, self.diagonals.len()));
        }
    }

    fn verify(
        &mut self,
        context: &Context<'_>,
        queries: &mut [Query],
        verifier: &mut Verifier,
        profile: &mut Profile,
    ) {
        let mut start = 0;
        for &(number, end) in &self.ends {
            let (query, count) = (&mut queries[number as usize], end - start);
            profile.count(Stage::Verify, u64::from(query.located as usize == count), count as u64);
            verifier.examine(
                context,
                query,
                (&self.diagonals[start..], count),
                context.rival_range,
                profile,
            );
            start = end;
        }
    }
}

/// Whether all of a piece's occurrences are on diagonals already examined, as is usual.
#[inline(always)]
fn is_explained(context: &Context<'_>, query: &Query, piece: &Piece) -> bool {
    let mut unexplained = piece.rows.len();
    if (unexplained as usize..=FEW_DIAGONALS).contains(&query.examined.len()) {
        for &diagonal in &query.examined {
            let inside = diagonal.start() >= 0
                && diagonal.start() as u64 + query.read.len() as u64 <= context.reference.bases();
            unexplained = unexplained.saturating_sub(u64::from(
                inside && query.matches(context.reference.text, piece, diagonal),
            ));
        }
    }
    unexplained == 0
}
