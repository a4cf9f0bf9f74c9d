//! The work that reads order for the next round, and what a read in doubt should try next.

use fmidx_index::internal::Interval;

use super::Context;
use super::cut::Order;
use super::query::{Piece, Query};
use super::short;
use crate::likelihood::MISMATCH;

/// Had a read with pieces worth this much a good place, the earlier passes would have found it.
const WELL_SEARCHED: i32 = 100;
/// Nor is its commonest stretch sampled, unless that is this much longer than a piece must be.
const TELLING_STRETCH: usize = 5;
/// A goal that no pass reaches.
pub(super) const WHOLE_PASS: i32 = i32::MAX / 2;

#[derive(Default)]
pub(super) struct Plan {
    pub orders: Vec<Order>,
    /// Queries for a search scheme, each with its number of mismatches.
    pub schemes: Vec<(u32, u8)>,
    /// Pieces to locate, each with its query.
    pub pieces: Vec<(u32, Piece)>,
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
        query.cursor + context.limits.passes[usize::from(query.pass)].shortest <= query.read.len()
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
        let pieces = (goal - query.pass_bound + MISMATCH - 1) / MISMATCH;
        self.cut(context, query, number, pieces.clamp(1, u16::MAX.into()) as u16)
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
            self.show_tie(query, number);
            return true;
        }
        if let Some(mismatches) = short::mismatches_wanted(context, query, goal) {
            self.schemes.push((number as u32, mismatches));
            return true;
        }
        // Pieces can add nothing to what a scheme has said of a place's rivals.
        if query.searched_below > 1 && goal.is_some() {
            return false;
        }
        let is_foreign = context.is_stranger(query) && query.bound >= WELL_SEARCHED;
        let passes = &context.limits.passes;
        while usize::from(query.pass) + 1 + usize::from(is_foreign) < passes.len() {
            (query.pass, query.cursor, query.pass_bound) = (query.pass + 1, 0, 0);
            if self.cut_towards(context, query, number, goal.unwrap_or(WHOLE_PASS)) {
                return true;
            }
        }
        let common = std::mem::take(&mut query.common);
        let shortest = if is_foreign { passes[0].telling + TELLING_STRETCH } else { 1 };
        let worth_sampling =
            common.span().len() >= shortest && goal.is_none_or(|goal| query.bound < goal);
        if worth_sampling {
            self.pieces.push((number as u32, common));
        }
        worth_sampling
    }

    /// The whole read occurs many times, so any two of them will do to show the tie.
    fn show_tie(&mut self, query: &mut Query, number: usize) {
        let whole = std::mem::take(&mut query.common);
        let count = whole.rows.len();
        let first = query.read.tie_hash() % count;
        for row in [first, (first + count / 2) % count] {
            let rows = Interval::new(whole.rows.start.0 + row, 1);
            self.pieces.push((number as u32, Piece { rows, ..whole }));
        }
    }
}
