//! `--edits`: the loci within `k` mismatches, insertions and deletions.
//!
//! An alignment with few edits has many variants, which differ in a gap near an end. To report
//! it once: for each base of a contig take the best alignment that *ends* there, by fewest edits,
//! then fewest gap bases, then leftmost start. Those that share their *start* are one locus, and
//! the best of them stands for it. This does not depend on `k`, and looks only `2k` bases around.
//!
//! A *diagonal* is where the read would start if it had no gaps. Every alignment within `k` edits
//! stays within `k` diagonals of a seed, so dynamic programming in those bands sees them all.

use std::ops::Range;

use fmidx_index::internal::{
    AMBIGUOUS, Bwt, Circles, ContigId, Fm, Positions, Reference, Row, TextPos, WRAP,
};

use super::hit::{
    Cost, GAP_PENALTY, Hit, LowerBound, MISMATCH_PENALTY, Query, Shape, Visit, Windows, join,
    starts_in,
};
use crate::schemes::{MAX_ERRORS, Pattern, Searcher, Seed};

/// A cell of the table holds an alignment's edits, its gap bases and the lane that it starts in,
/// from the highest bits down, so that the better of two cells is the smaller.
pub(super) const EDIT: u16 = 1 << 12;
pub(super) const GAP: u16 = EDIT | 1 << 8;
pub(super) const IMPOSSIBLE: u16 = u16::MAX;
/// The starts that one table settles. With its margins it has 256 lanes, one for each diagonal.
const STARTS_AT_A_TIME: i64 = 256 - 4 * MAX_ERRORS as i64;
/// The cost of locating and checking a row, in steps of the search. A step costs about as much as
/// scanning a base, so a search gives way to a scan of the whole text once it has cost as much.
const WORK_PER_ROW: u64 = 16;
const LEAST_WORK_CAP: u64 = 1 << 16;
/// A window costs more for its size, as it is likely to hold a locus, whose table is filled whole.
const WORK_PER_START: u64 = 4;
const ROWS_AT_A_TIME: usize = 1024;
/// With more bands than this on a strand, near ones are joined: more to compute, less to hold.
const MOST_BANDS: usize = if cfg!(test) { 1 << 6 } else { 1 << 18 };
/// A locus that starts so near the origin of a circle is taken from the wrap, where it can be told
/// from the variants of one that starts before the origin.
const NEAR_ORIGIN: i64 = 4 * MAX_ERRORS as i64;

pub(super) struct LocusFinder<'a> {
    reference: Reference<'a>,
    circles: Circles<'a>,
    /// Rows that wait to be located, each with its seed and that seed's distance from the row.
    rows: Vec<Row>,
    seeds: Vec<(Seed, u64)>,
    positions: Positions,
    /// For each strand, the diagonals to look at.
    bands: Windows,
    read: Vec<u8>,
    text: Vec<u8>,
    cells: Vec<u16>,
    next_cells: Vec<u16>,
    hits: Vec<Hit>,
}

impl<'a> LocusFinder<'a> {
    pub fn new(reference: Reference<'a>, circles: Circles<'a>) -> Self {
        Self {
            reference,
            circles,
            rows: Vec::new(),
            seeds: Vec::new(),
            positions: Positions::default(),
            bands: Default::default(),
            read: Vec::new(),
            text: Vec::new(),
            cells: Vec::new(),
            next_cells: Vec::new(),
            hits: Vec::new(),
        }
    }

    /// Shows `visit` each locus with 1 to `depth` edits, and returns whether it wants more. Given
    /// `windows`, it may leave out the loci outside them, and err within `2 * depth` of their edges.
    #[inline(always)]
    pub fn each_inexact<B: Bwt>(
        &mut self,
        fm: &Fm<B>,
        searcher: &mut Searcher,
        query: &Query,
        depth: u8,
        windows: Option<&Windows>,
        visit: Visit<Hit>,
    ) -> bool {
        self.find_bands(fm, searcher, query, depth, windows);
        let (reference, margin) = (self.reference, 2 * i64::from(depth));
        for reverse in [false, true].into_iter().filter(|&reverse| query.allows(reverse)) {
            self.read.clear();
            query.packed.codes(reverse, &mut self.read);
            for band in 0..self.bands[usize::from(reverse)].len() {
                let band = self.bands[usize::from(reverse)][band].clone();
                let mut start = band.start.max(0);
                while start < band.end.min(reference.bases() as i64) {
                    let contig = reference.contig_at(start);
                    let end =
                        band.end.min(reference.span(contig).end).min(start + STARTS_AT_A_TIME);
                    let lanes = band.start.max(start - margin)..band.end.min(end + margin);
                    if self.fill_table(&lanes, contig, depth) {
                        self.collect_loci(query, reverse, lanes.start, start..end, depth);
                        if !visit(&self.hits, LowerBound::Stratum(1)) {
                            return false;
                        }
                    }
                    start = end;
                }
            }
        }
        true
    }

    #[inline(always)]
    fn find_bands<B: Bwt>(
        &mut self,
        fm: &Fm<B>,
        searcher: &mut Searcher,
        query: &Query,
        depth: u8,
        windows: Option<&Windows>,
    ) {
        self.bands.iter_mut().for_each(Vec::clear);
        let bases = self.reference.bases();
        let work_cap = windows
            .map_or(bases.max(LEAST_WORK_CAP), |windows| WORK_PER_START * starts_in(windows))
            .min(u32::MAX.into());
        let pattern = Pattern { codes: &query.codes, errors: depth, work_cap: work_cap as u32 };
        let finished = searcher.search_with_gaps(
            fm,
            pattern,
            #[inline(always)]
            |seed, distance| {
                let work = seed.rows.len().min(work_cap) * WORK_PER_ROW;
                for row in seed.rows.rows().take_while(|_| work <= work_cap) {
                    self.rows.push(row);
                    self.seeds.push((seed, distance));
                    if self.rows.len() == ROWS_AT_A_TIME {
                        self.locate(fm, query, depth);
                    }
                }
                work
            },
        );
        self.locate(fm, query, depth);
        for (strand, bands) in self.bands.iter_mut().enumerate() {
            match windows {
                _ if finished => {}
                Some(windows) => bands.clone_from(&windows[strand]),
                None => bands.push(-i64::from(depth)..bases as i64 + i64::from(depth)),
            }
            join(bands, 0);
        }
    }

    /// Turns the waiting rows into bands.
    #[inline(always)]
    fn locate<B: Bwt>(&mut self, fm: &Fm<B>, query: &Query, depth: u8) {
        fm.locate_all(&self.rows, &mut self.positions);
        let (bases, reach) = (self.reference.bases(), i64::from(depth));
        for ((seed, distance), position) in self.seeds.drain(..).zip(self.positions.iter()) {
            let position = TextPos((position.0 + distance).min(2 * bases));
            let (diagonal, reverse) = seed.place(position, query.codes.len(), bases);
            self.reference.text.prefetch(diagonal, 0);
            self.bands[usize::from(reverse)].push(diagonal - reach..diagonal + reach + 1);
        }
        self.rows.clear();
        for bands in self.bands.iter_mut().filter(|bands| bands.len() > MOST_BANDS) {
            let mut distance = 0;
            while bands.len() > MOST_BANDS / 2 {
                join(bands, distance);
                distance = 2 * distance + 16;
            }
        }
    }

    /// Leaves in `cells` the best alignment of the whole read that ends on each diagonal of
    /// `lanes`. Returns false as soon as none can be within `depth`.
    #[inline(always)]
    fn fill_table(&mut self, lanes: &Range<i64>, contig: ContigId, depth: u8) -> bool {
        let (width, span) = ((lanes.end - lanes.start) as usize, self.reference.span(contig));
        self.text.clear();
        self.reference.codes(lanes.start..lanes.end + self.read.len() as i64, &mut self.text);
        self.cells.clear();
        let starts = (0..width as u16).zip(lanes.clone());
        self.cells.extend(starts.map(|(lane, at)| if at < span.start { IMPOSSIBLE } else { lane }));
        self.cells.push(IMPOSSIBLE);
        self.next_cells.clear();
        self.next_cells.resize(width + 1, IMPOSSIBLE);
        for (&base, text) in self.read.iter().zip(self.text.windows(width)) {
            let (above, cells) = (&self.cells[..=width], &mut self.next_cells[..width]);
            let (mut left, mut best) = (IMPOSSIBLE, IMPOSSIBLE);
            for lane in 0..width {
                let aligned = above[lane].saturating_add(substitution(base, text[lane]));
                let inserted = above[lane + 1].saturating_add(GAP);
                left = aligned.min(inserted).min(left.saturating_add(GAP));
                cells[lane] = left;
                best = best.min(left);
            }
            if best / EDIT > depth.into() {
                return false;
            }
            std::mem::swap(&mut self.cells, &mut self.next_cells);
        }
        true
    }

    /// Those of `starts` that are no second copy of others on a circle.
    #[inline(always)]
    fn in_one_lap(&self, contig: ContigId, starts: Range<i64>) -> Range<i64> {
        let Some(length) = self.circles.length(contig) else { return starts };
        let fits_wrap = self.read.len() as i64 + 2 * NEAR_ORIGIN <= WRAP;
        let first = self.reference.span(contig).start + if fits_wrap { NEAR_ORIGIN } else { 0 };
        starts.start.max(first)..starts.end.min(first + length)
    }

    /// Leaves in `hits` the inexact loci of the last table that begin in `starts`.
    #[inline(always)]
    fn collect_loci(
        &mut self,
        query: &Query,
        reverse: bool,
        first_lane: i64,
        starts: Range<i64>,
        depth: u8,
    ) {
        let contig = self.reference.contig_at(starts.start);
        let ends = first_lane + self.read.len() as i64..=self.reference.span(contig).end;
        let starts = self.in_one_lap(contig, starts);
        self.hits.clear();
        for (end, &cell) in ends.zip(&self.cells) {
            let (edits, gaps, start) =
                (cell / EDIT, cell >> 8 & 15, first_lane + i64::from(cell & 255));
            if edits > depth.into() || !starts.contains(&start) || end == start {
                continue;
            }
            let penalty = (edits - gaps) * MISMATCH_PENALTY + gaps * GAP_PENALTY;
            let hit = Hit {
                cost: Cost { stratum: edits as u8, quality_sum: 0, penalty },
                round: 0,
                tie_rank: query.tie_rank(start, reverse),
                start,
                reverse,
                contig,
                span: (end - start) as u32,
                shape: Shape::Untraced { gaps: gaps as u8 },
            };
            // Best alignments do not cross, so those of one start are neighbours.
            match self.hits.last_mut() {
                Some(last) if last.start == start => *last = hit.min(*last),
                _ => self.hits.push(hit),
            }
        }
        self.hits.retain(|hit| hit.cost.stratum > 0);
    }
}

#[inline(always)]
pub(super) fn substitution(base: u8, text: u8) -> u16 {
    if (base == text) & (base < AMBIGUOUS) { 0 } else { EDIT }
}
