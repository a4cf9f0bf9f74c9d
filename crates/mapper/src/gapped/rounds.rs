//! One round of the search, for all the reads that need it: cut, locate, verify.
//!
//! Each stage is one loop over many reads, so that their cache misses overlap. After a round, each
//! read or pair looks at what it has and puts what it needs next in a [`Plan`].

use fmidx_index::internal::{Interval, Row, TextPos};
use fmidx_index::with_fm;

use super::Context;
use super::candidate::Diagonal;
use super::cut::{Cut, Order, cut};
use super::likelihood::MISMATCH;
use super::proof::worth;
use super::query::{Piece, Query};
use super::short::{self, ShortSearch};
use super::verify::Verifier;
use crate::profile::{Profile, Stage};

/// A piece is compared with at most this many known diagonals, to see if it needs locating.
const FEW_DIAGONALS: usize = 8;
/// How many diagonals ahead of the one being verified the text is prefetched.
const LOOKAHEAD: usize = 16;

/// The work for the next round.
#[derive(Default)]
pub(super) struct Plan {
    orders: Vec<Order>,
    /// Queries for a search scheme, each with its number of mismatches.
    schemes: Vec<(u32, u8)>,
    /// Pieces to locate, each with its query.
    pieces: Vec<(u32, Piece)>,
}

impl Plan {
    /// How many things have been ordered.
    #[inline(always)]
    pub fn len(&self) -> usize {
        self.orders.len() + self.schemes.len() + self.pieces.len()
    }

    /// Whether the query's pass has any of the read left to cut.
    #[inline(always)]
    pub fn can_cut(context: &Context<'_>, query: &Query) -> bool {
        let rule = context.limits.passes.get(usize::from(query.pass));
        rule.is_some_and(|rule| query.cursor + rule.shortest <= query.read.len())
    }

    /// Orders more pieces from the query's pass, if it has any left.
    #[inline(always)]
    pub fn cut(
        &mut self,
        context: &Context<'_>,
        query: &Query,
        number: usize,
        pieces: u16,
    ) -> bool {
        let possible = Self::can_cut(context, query);
        if possible {
            self.orders.push(Order { query: number as u32, pieces });
        }
        possible
    }

    /// Orders as many pieces as would lift the pass's bound to `goal`.
    #[inline(always)]
    pub fn cut_towards(
        &mut self,
        context: &Context<'_>,
        query: &Query,
        number: usize,
        goal: i32,
    ) -> bool {
        self.cut(
            context,
            query,
            number,
            ((goal - query.pass_bound + MISMATCH - 1) / MISMATCH).clamp(1, 100) as u16,
        )
    }

    /// Orders the next thing that could lift the bound to `goal`: a search scheme, the next pass, or
    /// after the last, a sample of the commonest stretch. False if all that has been done.
    pub fn escalate(
        &mut self,
        context: &Context<'_>,
        query: &mut Query,
        number: usize,
        goal: Option<i32>,
    ) -> bool {
        if query.alone
            && query.common.span().len() == query.read.len()
            && query.common.rows.len() > 1
        {
            // The whole read occurs many times, so any two of them will do to show the tie.
            let Piece { rows, .. } = query.common;
            let first = query.read.tie_hash() % rows.len();
            for row in [first, (first + rows.len() / 2) % rows.len()] {
                self.pieces.push((
                    number as u32,
                    Piece { rows: Interval::new(rows.start.0 + row, 1), ..query.common },
                ));
            }
            query.common = Piece::default();
            return true;
        }
        if let Some(mismatches) = short::mismatches_wanted(context, query, goal) {
            self.schemes.push((number as u32, mismatches));
            return true;
        }
        let passes = context.limits.passes.len();
        while usize::from(query.pass) < passes {
            (query.pass, query.cursor, query.pass_bound) = (query.pass + 1, 0, 0);
            if self.cut_towards(context, query, number, goal.unwrap_or(i32::MAX / 2)) {
                return true;
            }
        }
        let common = std::mem::take(&mut query.common);
        let worth_sampling = !common.rows.is_empty() && goal.is_none_or(|goal| query.bound < goal);
        if worth_sampling {
            self.pieces.push((number as u32, common));
        }
        worth_sampling
    }
}

/// The buffers of a round.
pub(super) struct Round {
    short: ShortSearch,
    cuts: Vec<(u32, Cut)>,
    rows: Vec<Row>,
    positions: Vec<TextPos>,
    walks: Vec<(u64, u32)>,
    diagonals: Vec<Diagonal>,
    /// Each query that has diagonals, and where they end.
    ends: Vec<(u32, usize)>,
}

impl Round {
    pub fn new(context: &Context<'_>) -> Self {
        let (cuts, rows, positions, walks, diagonals, ends) = Default::default();
        Self { short: ShortSearch::new(context), cuts, rows, positions, walks, diagonals, ends }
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
            || fm.locate_all(&self.rows, &mut self.positions, &mut self.walks)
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
        let (mut start, mut prefetched) = (0, 0);
        for &(number, end) in &self.ends {
            let query = &mut queries[number as usize];
            let ahead = (end + LOOKAHEAD).min(self.diagonals.len());
            for diagonal in &self.diagonals[prefetched..ahead] {
                context
                    .reference
                    .text
                    .prefetch(diagonal.start(), query.read.len().next_multiple_of(32) + 4);
            }
            profile.count(
                Stage::Verify,
                u64::from(query.located as usize == end - start),
                (end - start) as u64,
            );
            verifier.examine(
                context,
                query,
                &self.diagonals[start..end],
                context.rival_range,
                profile,
            );
            (start, prefetched) = (end, ahead);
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
