//! Cutting reads into pieces by backward search, many reads at once.
//!
//! Backward search puts bases *before* a pattern, and a piece grows at its far end. So the pattern
//! is the piece's reverse complement, which the text holds too, on its other strand.
//!
//! Each step of a search waits for memory. A [`Cutter`] therefore takes one step, asks for the
//! memory of its next, and lets the others take their turn. `plain_cut`, in the tests below, is the
//! same algorithm for one read at a time.

use fmidx_index::internal::{Bwt, Fm, Interval};

use super::effort::Rule;
use super::query::{Piece, Query};
use crate::packed::PackedRead;

/// The searches that take turns: enough to hide a cache miss, few enough to stay in the cache.
const IN_FLIGHT: usize = 32;

/// An order for more pieces of a query, from its cursor on.
#[derive(Clone, Copy, Debug)]
pub(super) struct Order {
    pub query: u32,
    /// Pieces that occur nowhere count too, unless this is [`Order::FIRST_HIT`].
    pub pieces: u16,
}

impl Order {
    /// Cut until one piece occurs somewhere.
    pub const FIRST_HIT: u16 = 0;
}

/// What cutting found. Those of one query come in the order of its pieces.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Cut {
    /// A piece that the rule accepts.
    Rare(Piece),
    /// A stretch that was still too common when it met a difference, an N or the read's end.
    Common(Piece),
    /// The order is filled, and the pass has come this far.
    Done { cursor: usize },
}

/// The backward search that fills one order.
struct Cutter<'a> {
    read: &'a PackedRead,
    rule: &'a Rule,
    order: Order,
    pass: u8,
    /// The piece so far, along the strand being cut. It is empty until the k-mer is looked up.
    start: usize,
    end: usize,
    /// Where the next N or the read's end stops it.
    limit: usize,
    /// The complements of the bases from `end` on, the next in the lowest bits.
    ahead: u64,
    rows: Interval,
}

impl Cutter<'_> {
    /// Starts the next piece at `end`, or after the Ns there. False if no more fits.
    #[inline(always)]
    fn begin<B: Bwt>(&mut self, fm: &Fm<'_, B>) -> bool {
        loop {
            self.start = self.end;
            self.limit = self.read.next_ambiguous(self.rule.from_end, self.start);
            if self.start + self.rule.shortest <= self.limit {
                self.ahead = !self.read.word(self.rule.from_end, self.start);
                fm.kmers.prefetch(self.ahead & ((1 << (2 * fm.kmers.k())) - 1));
                return true;
            }
            self.end = (self.limit + 1).min(self.read.len());
            if self.end == self.read.len() {
                return false;
            }
        }
    }

    #[inline(always)]
    fn piece(&self, end: usize, rows: Interval) -> Piece {
        let len = self.read.len();
        let (start, end) =
            if self.rule.from_end { (len - end, len - self.start) } else { (self.start, end) };
        Piece {
            rows,
            start: start as u16,
            end: end as u16,
            complemented: !self.rule.from_end,
            pass: self.pass,
            worth: 0,
        }
    }

    /// Takes one step. False once the order is filled.
    #[inline(always)]
    fn step<B: Bwt>(&mut self, fm: &Fm<'_, B>, cuts: &mut Vec<(u32, Cut)>) -> bool {
        let before = self.rows;
        if self.end == self.start {
            let k = fm.kmers.k();
            self.rows = fm.kmer_rows(self.ahead & ((1 << (2 * k)) - 1));
            self.ahead >>= 2 * k;
            self.end += k;
        } else {
            self.rows = fm.bwt.extend(self.rows, self.ahead as u8 & 3);
            self.ahead >>= 2;
            self.end += 1;
        }
        let len = self.end - self.start;
        let rare = self.rule.accepts(len, self.rows.len());
        if !rare && self.end < self.limit {
            if len.is_multiple_of(32) {
                self.ahead = !self.read.word(self.rule.from_end, self.end);
            }
            fm.bwt.prefetch(self.rows.start);
            fm.bwt.prefetch(self.rows.end);
            return true;
        }

        let mut filled = false;
        if rare {
            if self.rows.is_empty() && len > self.rule.telling {
                cuts.push((self.order.query, Cut::Common(self.piece(self.end - 1, before))));
            }
            cuts.push((self.order.query, Cut::Rare(self.piece(self.end, self.rows))));
            filled = self.order.pieces == 1
                || (self.order.pieces == Order::FIRST_HIT && !self.rows.is_empty());
            self.order.pieces = self.order.pieces.saturating_sub(1);
        } else {
            cuts.push((self.order.query, Cut::Common(self.piece(self.end, self.rows))));
        }
        !filled && self.begin(fm)
    }
}

/// Fills `orders`, each under the rule of its query's pass. Returns the steps taken.
#[inline(always)]
pub(super) fn cut<B: Bwt>(
    fm: &Fm<'_, B>,
    rules: &[Rule],
    queries: &[Query],
    orders: &[Order],
    cuts: &mut Vec<(u32, Cut)>,
) -> u64 {
    let mut cutters = Vec::with_capacity(IN_FLIGHT);
    let mut waiting = orders.iter();
    let mut steps = 0;
    loop {
        while cutters.len() < IN_FLIGHT
            && let Some(&order) = waiting.next()
        {
            let Query { ref read, pass, cursor, .. } = queries[order.query as usize];
            let (rule, rows) = (&rules[usize::from(pass)], Interval::default());
            let mut cutter = Cutter {
                read,
                rule,
                order,
                pass,
                start: cursor,
                end: cursor,
                limit: 0,
                ahead: 0,
                rows,
            };
            if cutter.begin(fm) {
                cutters.push(cutter);
            } else {
                cuts.push((order.query, Cut::Done { cursor: cutter.end }));
            }
        }
        if cutters.is_empty() {
            return steps;
        }
        steps += cutters.len() as u64;
        let mut turn = 0;
        while let Some(cutter) = cutters.get_mut(turn) {
            if cutter.step(fm, cuts) {
                turn += 1;
            } else {
                cuts.push((cutter.order.query, Cut::Done { cursor: cutter.end }));
                cutters.swap_remove(turn);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use fmidx_index::internal::{AMBIGUOUS, Internals, Simd};
    use fmidx_index::{Index, with_fm};
    use rand::rngs::SmallRng;
    use rand::{Rng, SeedableRng};

    use super::*;
    use crate::Effort;
    use crate::gapped::effort::Limits;
    use fmidx_record::Read;

    /// Every cut of a whole pass: whether it is rare, its span along the strand, and its rows.
    fn plain_cut<B: Bwt>(
        fm: &Fm<'_, B>,
        rule: &Rule,
        strand: &[u8],
    ) -> Vec<(bool, usize, usize, u64)> {
        let count = |start: usize, end: usize| fm.search(&strand[start..end]).len();
        let (mut cuts, mut start) = (Vec::new(), 0);
        while start < strand.len() {
            let limit =
                (start..strand.len()).find(|&i| strand[i] == AMBIGUOUS).unwrap_or(strand.len());
            let is_rare = |&end: &usize| rule.accepts(end - start, count(start, end));
            let Some(end) = (start..=limit).find(is_rare) else {
                if limit - start >= rule.shortest {
                    cuts.push((false, start, limit, count(start, limit)));
                }
                start = limit + 1;
                continue;
            };
            if count(start, end) == 0 && end - start > rule.telling {
                cuts.push((false, start, end - 1, count(start, end - 1)));
            }
            cuts.push((true, start, end, count(start, end)));
            start = end;
        }
        cuts
    }

    #[test]
    fn searches_that_take_turns_cut_as_one_alone_does() {
        let mut rng = SmallRng::seed_from_u64(1);
        let mut genome: Vec<u8> = (0..400).map(|_| b"ACGT"[rng.random_range(0..4)]).collect();
        while genome.len() < 30_000 {
            let start = rng.random_range(0..genome.len() - 200);
            genome.extend_from_within(start..start + rng.random_range(1..200));
            genome.push(b"ACGT"[rng.random_range(0..4)]);
        }
        let index = Index::from_sequences(&[("repeats", &genome)]).unwrap();
        let rules = Limits::new(Effort::VerySensitive, genome.len() as u64).passes;
        let mut queries: Vec<Query> = (0..300).map(|_| Query::default()).collect();
        for query in &mut queries {
            let mut bases =
                genome[rng.random_range(0..29_000)..][..rng.random_range(1..150)].to_vec();
            bases.iter_mut().for_each(|base| {
                if rng.random_bool(0.03) {
                    *base = b"ACGTN"[rng.random_range(0..5)]
                }
            });
            query.read.load(Read { bases: &bases, qualities: &[] });
            query.pass = rng.random_range(0..4);
        }
        let orders: Vec<Order> = (0..300).map(|query| Order { query, pieces: u16::MAX }).collect();
        for simd in Simd::available() {
            let mut cuts = Vec::new();
            with_fm!(index.fm(), fm => simd.run(|| cut(&fm, &rules, &queries, &orders, &mut cuts)));
            for (number, query) in (0..).zip(&queries) {
                let (rule, len, mut strand) =
                    (&rules[usize::from(query.pass)], query.read.len(), Vec::new());
                query.read.codes(rule.from_end, &mut strand);
                let found = cuts.iter().filter(|cut| cut.0 == number).filter_map(|&(_, cut)| {
                    let (Cut::Rare(piece) | Cut::Common(piece)) = cut else { return None };
                    let span = piece.span();
                    let span = if rule.from_end { len - span.end..len - span.start } else { span };
                    Some((matches!(cut, Cut::Rare(_)), span.start, span.end, piece.rows.len()))
                });
                assert_eq!(
                    found.collect::<Vec<_>>(),
                    with_fm!(index.fm(), fm => plain_cut(&fm, rule, &strand))
                );
            }
        }
    }
}
