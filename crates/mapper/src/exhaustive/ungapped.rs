//! From seeds to hits without gaps: locate the rows, and compare the read with the text there.
//!
//! Several searches of a scheme may offer the same place. It is taken only from the one that is
//! bound to find it, so that hits can stream by with no memory of which have been seen.

use std::ops::Range;

use fmidx_index::internal::{Bwt, Circles, Fm, Positions, Reference, Row, TextPos};

use super::hit::{Cost, Hit, Query, Rule, Shape};
use crate::mapq::likelihood::Likelihood;
use crate::options::Scoring;
use crate::packed::{marked_offsets, mix};
use crate::schemes::{MAX_ERRORS, NARROW_ROWS, Seed, responsible_search};

/// How many places ahead the text is prefetched.
const LOOKAHEAD: usize = 12;

/// The rows of a seed, in the order in which they are tried.
///
/// A read may have a million exact matches, of which one is wanted. Their seed is walked from a
/// hashed row with a hashed stride, and the turn at which a match comes up is its rank in the draw.
pub(super) struct RowCursor {
    seed: Seed,
    drawn: bool,
    turn: u64,
    at: u64,
    stride: u64,
}

impl RowCursor {
    #[inline(always)]
    pub fn new(seed: &Seed, query: &Query) -> Self {
        let rows = seed.rows.len();
        let mut cursor = Self { seed: *seed, drawn: false, turn: 0, at: 0, stride: 1 };
        if seed.errors == 0 && rows > NARROW_ROWS {
            (cursor.drawn, cursor.at, cursor.stride) =
                (true, query.hash % rows, mix(query.hash, 0) % rows);
            while gcd(cursor.stride, rows) != 1 {
                cursor.stride += 1;
            }
        }
        cursor
    }

    #[inline(always)]
    pub fn is_done(&self) -> bool {
        self.turn == self.seed.rows.len()
    }
}

fn gcd(a: u64, b: u64) -> u64 {
    if b == 0 { a } else { gcd(b, a % b) }
}

/// What is known of a row that waits to be located.
#[derive(Clone, Copy)]
struct Candidate {
    seed: Seed,
    tie_rank: Option<u32>,
}

/// Collects rows, of one read or many, and checks them together.
pub(super) struct Verifier<'a> {
    reference: Reference<'a>,
    circles: Circles<'a>,
    rule: Rule,
    scoring: Scoring,
    likelihood: Likelihood,
    rows: Vec<Row>,
    candidates: Vec<Candidate>,
    positions: Positions,
    masks: Vec<u64>,
}

/// What a read's mismatches at one place add up to.
struct Mismatches {
    cost: Cost,
    /// The offsets in the read of those that count towards the stratum.
    in_seed: [u32; MAX_ERRORS],
    score: i32,
}

impl<'a> Verifier<'a> {
    pub fn new(
        reference: Reference<'a>,
        circles: Circles<'a>,
        rule: Rule,
        scoring: Scoring,
    ) -> Self {
        Self {
            reference,
            circles,
            rule,
            scoring,
            likelihood: Likelihood::new(scoring),
            rows: Vec::new(),
            candidates: Vec::new(),
            positions: Positions::default(),
            masks: Vec::new(),
        }
    }

    /// The rows that wait.
    #[inline(always)]
    pub fn waiting(&self) -> usize {
        self.rows.len()
    }

    /// Adds up to `most` more rows of a cursor.
    #[inline(always)]
    pub fn add(&mut self, cursor: &mut RowCursor, most: usize) {
        let rows = cursor.seed.rows;
        for _ in 0..(rows.len() - cursor.turn).min(most as u64) {
            self.rows.push(Row(rows.start.0 + cursor.at));
            let tie_rank = cursor.drawn.then_some(cursor.turn as u32);
            self.candidates.push(Candidate { seed: cursor.seed, tie_rank });
            cursor.turn += 1;
            cursor.at += cursor.stride;
            cursor.at -= if cursor.at >= rows.len() { rows.len() } else { 0 };
        }
    }

    /// Calls `found` with the pattern's number and the hit for each waiting row that is one, in
    /// order. The seeds are those of a search to `depth`, and `query` gives each pattern's read.
    #[inline(always)]
    pub fn verify<'q, B: Bwt>(
        &mut self,
        fm: &Fm<B>,
        depth: u8,
        query: impl Fn(u32) -> &'q Query,
        mut found: impl FnMut(u32, Hit),
    ) {
        fm.locate_all(&self.rows, &mut self.positions);
        let bases = self.reference.bases();
        for turn in 0..self.rows.len() + LOOKAHEAD {
            if let Some(Candidate { seed, .. }) = self.candidates.get(turn) {
                let len = query(seed.pattern).codes.len();
                let (start, _) = seed.place(self.positions[turn], len, bases);
                self.reference.text.prefetch(start, len.min(256));
            }
            let turn = turn.wrapping_sub(LOOKAHEAD);
            let Some(&candidate) = self.candidates.get(turn) else { continue };
            let pattern = candidate.seed.pattern;
            if let Some(hit) = self.check(query(pattern), candidate, self.positions[turn], depth) {
                found(pattern, hit);
            }
        }
        self.rows.clear();
        self.candidates.clear();
    }

    #[inline(always)]
    fn check(
        &mut self,
        query: &Query,
        Candidate { seed, tie_rank }: Candidate,
        position: TextPos,
        depth: u8,
    ) -> Option<Hit> {
        let (bases, len) = (self.reference.bases(), query.codes.len());
        let (start, reverse) = seed.place(position, len, bases);
        if !query.allows(reverse) || !(0..bases as i64).contains(&start) {
            return None;
        }
        // The index saw filler where the reference has N, so that is what decides the search.
        let mismatches = self.compare(query, start, reverse, depth)?;
        let in_seed = &mismatches.in_seed[..mismatches.cost.stratum.into()];
        if responsible_search(len.min(self.rule.seed_len), depth, in_seed) != seed.search {
            return None;
        }
        let hit = self.hit(query, start, reverse, depth, mismatches)?;
        Some(Hit {
            tie_rank: tie_rank.filter(|_| hit.cost == Cost::default()).unwrap_or(hit.tie_rank),
            ..hit
        })
    }

    /// Appends the hits on one strand that begin in `starts`, by trying each start.
    #[inline(always)]
    pub fn scan(
        &mut self,
        query: &Query,
        starts: Range<i64>,
        reverse: bool,
        depth: u8,
        hits: &mut Vec<Hit>,
    ) {
        for start in starts.start.max(0)..starts.end.min(self.reference.bases() as i64) {
            if let Some(mismatches) = self.compare(query, start, reverse, depth) {
                hits.extend(self.hit(query, start, reverse, depth, mismatches));
            }
        }
    }

    /// The mismatches with the text, filler and all, unless they break the rule.
    #[inline(always)]
    fn compare(
        &mut self,
        query: &Query,
        start: i64,
        reverse: bool,
        depth: u8,
    ) -> Option<Mismatches> {
        let (reference, len) = (self.reference, query.codes.len());
        self.masks.clear();
        let mut differing = 0;
        for mask in query.packed.mismatch_masks(reference.text, reverse, start) {
            differing += mask.count_ones();
            if differing > depth.into() && self.rule.seed_len >= len {
                return None;
            }
            self.masks.push(mask);
        }
        self.weigh(query, reverse, depth)
    }

    /// The place that was compared last, if it lies in a contig, is no second copy, and its holes break no rule.
    #[inline(always)]
    fn hit(
        &mut self,
        query: &Query,
        start: i64,
        reverse: bool,
        depth: u8,
        mut mismatches: Mismatches,
    ) -> Option<Hit> {
        let (reference, len) = (self.reference, query.codes.len());
        let (contig, span) = (reference.contig_at(start), start..start + len as i64);
        if span.end > reference.span(contig).end || self.circles.is_wrapped(contig, start) {
            return None;
        }
        let holes = reference.holes(span.clone());
        if !holes.is_empty() {
            for position in holes.iter().flat_map(|hole| hole.within(&span)) {
                let offset = (position - start) as usize;
                self.masks[offset / 32] |= 1 << (2 * (offset % 32));
            }
            mismatches = self.weigh(query, reverse, depth)?;
        }
        let Mismatches { cost, score, .. } = mismatches;
        let tie_rank = query.tie_rank(start, reverse);
        let shape = Shape::Ungapped { score };
        Some(Hit { cost, round: 0, tie_rank, start, reverse, contig, span: len as u32, shape })
    }

    /// Adds up the mismatches in `self.masks`, unless they break the rule.
    #[inline(always)]
    fn weigh(&self, query: &Query, reverse: bool, depth: u8) -> Option<Mismatches> {
        let len = query.codes.len();
        let score = len as i32 * self.scoring.matched;
        let mut sum = Mismatches { cost: Cost::default(), in_seed: [0; MAX_ERRORS], score };
        let mut quality_sum = 0;
        for offset in marked_offsets(&self.masks) {
            let in_read = if reverse { len - 1 - offset } else { offset };
            if in_read < self.rule.seed_len {
                if sum.cost.stratum == depth {
                    return None;
                }
                sum.in_seed[usize::from(sum.cost.stratum)] = in_read as u32;
                sum.cost.stratum += 1;
            }
            let quality = query.packed.quality(reverse, offset);
            if let Some(most) = self.rule.quality_sum {
                quality_sum += self.rule.counted(quality);
                if quality_sum > most {
                    return None;
                }
            }
            let unknown = query.packed.is_ambiguous(reverse, offset);
            let penalty = if unknown { 0 } else { self.likelihood.mismatch(quality) };
            sum.cost.penalty = sum.cost.penalty.saturating_add(penalty.max(1) as u16);
            sum.score -= self.scoring.difference_loss(unknown);
        }
        sum.cost.quality_sum = quality_sum.try_into().unwrap_or(u16::MAX);
        Some(sum)
    }
}
