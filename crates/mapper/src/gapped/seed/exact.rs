//! Exact seeds: cutting reads into rare stretches by backward search, many reads at once.
//!
//! Backward search puts bases *before* a pattern, and a seed grows at its far end. So the pattern
//! is the seed's reverse complement, which the text holds too, on its other strand.
//!
//! Each step of a search waits for memory. A [`Cutter`] therefore takes one step, asks for the
//! memory of its next, and lets the others take their turn. `plain_cut`, in the tests below, is the
//! same algorithm for one read at a time.

use std::ops::Range;

use fmidx_index::internal::{Bwt, Fm, Interval};
use fmidx_index::with_fm;

use super::seeds::{Pass, Seed, Seeds};
use crate::gapped::context::Context;
use crate::gapped::effort::Rule;
use crate::packed::PackedRead;

/// The searches that take turns: enough to hide a cache miss, few enough to stay in the cache.
const IN_FLIGHT: usize = 32;

/// An order for more seeds of a query, from its cursor on.
#[derive(Clone, Copy, Debug)]
pub struct Order {
    pub query: u32,
    /// Seeds that occur nowhere count too, unless this is [`Order::FIRST_HIT`].
    pub seeds: u16,
}

impl Order {
    /// Cut until one seed occurs somewhere.
    pub const FIRST_HIT: u16 = 0;
}

/// What cutting found. Those of one query come in the order of its seeds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Found {
    /// A seed that the rule accepts.
    Rare(Seed),
    /// A stretch that was still too common when it met a difference, an N or the read's end.
    Common(Seed),
    /// The order is filled, and the pass has come this far.
    Done { cursor: usize },
}

impl Found {
    /// Adds it to a read's `seeds`. Returns the seed, if it is one whose occurrences must be examined.
    #[inline(always)]
    pub fn record(
        self,
        context: &Context<'_>,
        read: &PackedRead,
        seeds: &mut Seeds,
    ) -> Option<Seed> {
        let repeats = &mut seeds.repeats;
        if let (Self::Rare(seed) | Self::Common(seed), 0) = (self, seeds.pass.number) {
            let growth = seed.span().len().saturating_sub(context.limits.passes[0].telling);
            repeats.overgrowth =
                repeats.overgrowth.max(growth + seed.rows.len().max(1).ilog2() as usize);
        }
        match self {
            Self::Rare(seed) => return Some(seeds.add(context, read, seed)),
            Self::Common(seed) if seed.span().len() > repeats.common.span().len() => {
                repeats.common = seed
            }
            Self::Common(_) => {}
            Self::Done { cursor } => seeds.pass.cursor = cursor,
        }
        None
    }
}

/// The occurrences of a stretch that has no N, by one plain backward search.
pub fn stretch(context: &Context<'_>, read: &PackedRead, span: Range<usize>) -> Seed {
    let mut codes = Vec::new();
    read.codes(false, &mut codes);
    let rows = with_fm!(context.fm, fm => fm.search(&codes[span.clone()]));
    Seed { rows, start: span.start as u16, end: span.end as u16, ..Seed::default() }
}

/// The backward search that fills one order.
struct Cutter<'a> {
    read: &'a PackedRead,
    rule: &'a Rule,
    order: Order,
    pass: u8,
    from_end: bool,
    /// The seed so far, along the strand being cut. It is empty until the k-mer is looked up.
    start: usize,
    end: usize,
    /// Where the next N or the read's end stops it.
    limit: usize,
    /// The complements of the bases from `end` on, the next in the lowest bits.
    ahead: u64,
    rows: Interval,
}

impl Cutter<'_> {
    /// Starts the next seed at `end`, or after the Ns there. False if no more fits.
    #[inline(always)]
    fn begin<B: Bwt>(&mut self, fm: &Fm<'_, B>) -> bool {
        loop {
            self.start = self.end;
            self.limit = self.read.next_ambiguous(self.from_end, self.start);
            if self.start + self.rule.shortest <= self.limit {
                self.ahead = !self.read.word(self.from_end, self.start);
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
    fn seed(&self, end: usize, rows: Interval) -> Seed {
        let len = self.read.len();
        let (start, end) =
            if self.from_end { (len - end, len - self.start) } else { (self.start, end) };
        Seed {
            rows,
            start: start as u16,
            end: end as u16,
            complemented: !self.from_end,
            pass: self.pass,
            worth: 0,
        }
    }

    /// Takes one step. False once the order is filled.
    #[inline(always)]
    fn step<B: Bwt>(&mut self, fm: &Fm<'_, B>, found: &mut Vec<(u32, Found)>) -> bool {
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
                self.ahead = !self.read.word(self.from_end, self.end);
            }
            fm.bwt.prefetch(self.rows.start);
            fm.bwt.prefetch(self.rows.end);
            return true;
        }

        let mut filled = false;
        if rare {
            if self.rows.is_empty() && len > self.rule.telling {
                found.push((self.order.query, Found::Common(self.seed(self.end - 1, before))));
            }
            found.push((self.order.query, Found::Rare(self.seed(self.end, self.rows))));
            filled = self.order.seeds == 1
                || (self.order.seeds == Order::FIRST_HIT && !self.rows.is_empty());
            self.order.seeds = self.order.seeds.saturating_sub(1);
        } else {
            found.push((self.order.query, Found::Common(self.seed(self.end, self.rows))));
        }
        !filled && self.begin(fm)
    }
}

/// Fills `orders`, each under the rule of its query's pass, which `state` tells. Returns the steps taken.
#[inline(always)]
pub fn find<'a, B: Bwt>(
    fm: &Fm<'_, B>,
    rules: &[Rule],
    orders: &[Order],
    state: impl Fn(u32) -> (&'a PackedRead, &'a Seeds),
    found: &mut Vec<(u32, Found)>,
) -> u64 {
    let mut cutters = Vec::with_capacity(IN_FLIGHT);
    let mut waiting = orders.iter();
    let mut steps = 0;
    loop {
        while cutters.len() < IN_FLIGHT
            && let Some(&order) = waiting.next()
        {
            let (read, seeds) = state(order.query);
            let Pass { number, walk, from_end, cursor, .. } = seeds.pass;
            let (rule, rows) = (&rules[usize::from(number)], Interval::default());
            let mut cutter = Cutter {
                read,
                rule,
                order,
                pass: walk,
                from_end,
                start: cursor,
                end: cursor,
                limit: 0,
                ahead: 0,
                rows,
            };
            if cutter.begin(fm) {
                cutters.push(cutter);
            } else {
                found.push((order.query, Found::Done { cursor: cutter.end }));
            }
        }
        if cutters.is_empty() {
            return steps;
        }
        steps += cutters.len() as u64;
        let mut turn = 0;
        while let Some(cutter) = cutters.get_mut(turn) {
            if cutter.step(fm, found) {
                turn += 1;
            } else {
                found.push((cutter.order.query, Found::Done { cursor: cutter.end }));
                cutters.swap_remove(turn);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use fmidx_index::Index;
    use fmidx_index::internal::{AMBIGUOUS, Internals, Simd};
    use fmidx_record::Read;
    use rand::rngs::SmallRng;
    use rand::{Rng, SeedableRng};

    use super::*;
    use crate::Effort;
    use crate::gapped::effort::Limits;

    /// Every cut of a whole pass: whether it is rare, its span along the strand, and its rows.
    fn plain_cut<B: Bwt>(
        fm: &Fm<'_, B>,
        rule: &Rule,
        strand: &[u8],
    ) -> Vec<(bool, usize, usize, u64)> {
        let count = |start: usize, end: usize| fm.search(&strand[start..end]).len();
        let (mut found, mut start) = (Vec::new(), 0);
        while start < strand.len() {
            let limit =
                (start..strand.len()).find(|&i| strand[i] == AMBIGUOUS).unwrap_or(strand.len());
            let is_rare = |&end: &usize| rule.accepts(end - start, count(start, end));
            let Some(end) = (start..=limit).find(is_rare) else {
                if limit - start >= rule.shortest {
                    found.push((false, start, limit, count(start, limit)));
                }
                start = limit + 1;
                continue;
            };
            if count(start, end) == 0 && end - start > rule.telling {
                found.push((false, start, end - 1, count(start, end - 1)));
            }
            found.push((true, start, end, count(start, end)));
            start = end;
        }
        found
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
        let mut queries: Vec<(PackedRead, Seeds)> = (0..300).map(|_| Default::default()).collect();
        for (read, seeds) in &mut queries {
            let mut bases =
                genome[rng.random_range(0..29_000)..][..rng.random_range(1..150)].to_vec();
            bases.iter_mut().for_each(|base| {
                if rng.random_bool(0.03) {
                    *base = b"ACGTN"[rng.random_range(0..5)]
                }
            });
            read.load(Read { bases: &bases, qualities: &[] });
            (seeds.pass.number, seeds.pass.from_end) = (rng.random_range(0..4), rng.random());
        }
        let orders: Vec<Order> = (0..300).map(|query| Order { query, seeds: u16::MAX }).collect();
        let state = |number: u32| (&queries[number as usize].0, &queries[number as usize].1);
        for simd in Simd::available() {
            let mut found = Vec::new();
            with_fm!(index.fm(), fm => simd.run(|| find(&fm, &rules, &orders, state, &mut found)));
            for (number, (read, seeds)) in (0..).zip(&queries) {
                let (rule, len, mut strand) =
                    (&rules[usize::from(seeds.pass.number)], read.len(), Vec::new());
                read.codes(seeds.pass.from_end, &mut strand);
                let found = found.iter().filter(|cut| cut.0 == number).filter_map(|&(_, cut)| {
                    let (Found::Rare(seed) | Found::Common(seed)) = cut else { return None };
                    let span = seed.span();
                    let span =
                        if seeds.pass.from_end { len - span.end..len - span.start } else { span };
                    Some((matches!(cut, Found::Rare(_)), span.start, span.end, seed.rows.len()))
                });
                assert_eq!(
                    found.collect::<Vec<_>>(),
                    with_fm!(index.fm(), fm => plain_cut(&fm, rule, &strand))
                );
            }
        }
    }
}
