//! Circular contigs.
//!
//! The index repeats the first [`WRAP`] bases of a circle after its end, so that a read across the
//! origin matches in one piece. A place near the origin therefore has two copies, a lap apart. This
//! module keeps a fragment to one of them, and [`pieces`] cuts an alignment at the origin for SAM.

pub(super) mod pieces;

use std::collections::BTreeSet;
use std::ops::Range;

use fmidx_index::internal::{ContigId, WRAP};

use super::SearchedReference;
use crate::context::Context;
use crate::fragments::Location;
use crate::gapped::Outcomes;
use crate::pair::InsertSizes;
use crate::seed::Diagonal;

/// How far a fragment may reach to either side of its first diagonal, and stay within one copy.
const REACH: i64 = WRAP / 2;

impl SearchedReference<'_> {
    /// The ways in which the `second` mate may be seen from the `first` on their `contig`: as it
    /// is, or either way round a circle.
    #[inline(always)]
    pub fn mate_locations(
        &self,
        contig: ContigId,
        first: &Location,
        second: Location,
    ) -> impl Iterator<Item = Location> + use<> {
        let (one, other) = match self.circles.length(contig).map(|lap| second.around(first, lap)) {
            Some([after, before]) => (after, Some(before)),
            None => (second, None),
        };
        std::iter::once(one).chain(other)
    }

    /// Where a read of `len` bases may start on `contig`. It may hang over a real end.
    #[inline(always)]
    pub fn read_starts(&self, contig: ContigId, len: usize) -> Range<i64> {
        let span = self.span(contig);
        match self.circles.length(contig) {
            Some(_) => span.start..span.end + 1 - len as i64,
            None => span.start - len as i64..span.end,
        }
    }

    /// Of the positions that stand for the same base of `contig` as `position`, the nearest to
    /// `wanted`. It may be beyond the contig's end.
    pub fn nearest_copy(&self, contig: ContigId, position: i64, wanted: i64) -> i64 {
        let laps = |lap: i64| (wanted - position + lap / 2).div_euclid(lap) * lap;
        position + self.circles.length(contig).map_or(0, laps)
    }

    /// The offset in `contig` at which a `span` of such positions starts, and its bases as codes.
    pub fn stretch(&self, contig: ContigId, span: Range<i64>) -> (u32, Vec<u8>) {
        let origin = self.span(contig).start;
        let lap = self.circles.length(contig).unwrap_or(u32::MAX.into());
        let offset = |position: i64| (position - origin).rem_euclid(lap);
        let mut codes = Vec::new();
        while let missing @ 1.. = span.end - span.start - codes.len() as i64 {
            let from = offset(span.end - missing);
            self.codes(origin + from..origin + (from + missing).min(lap), &mut codes);
        }
        (offset(span.start) as u32, codes)
    }
}

/// Finds the proper pairs whose mates are so far apart that they took different laps.
pub(crate) fn pair_across_origins(
    context: &Context<'_>,
    sizes: &InsertSizes,
    outcomes: &mut Outcomes,
) {
    let circles = context.reference.circles;
    for first in (0..outcomes.reads.len()).step_by(2).take_while(|_| !circles.is_empty()) {
        let read = &outcomes.reads[first];
        let length = read.primary.as_ref().and_then(|place| circles.length(place.contig));
        if !read.proper && length.is_some() {
            outcomes.judge_pair(context, sizes, first);
        }
    }
}

/// Of the copies on `circle` of a diagonal, for a read of `len` bases, that which is beside one
/// whose strand and start are `known` for the fragment; or else that which has most room around it.
pub(super) fn one_copy<'k>(
    circle: &Range<i64>,
    on: Diagonal,
    len: i64,
    known: impl FnOnce() -> &'k BTreeSet<(bool, i64)>,
) -> Diagonal {
    let length = circle.end - circle.start - WRAP;
    let first_from = |from: i64| from + (on.start() - from).rem_euclid(length);
    let fits = |start: i64| circle.start <= start && start + len <= circle.end;
    let roomy = first_from(circle.start + REACH);
    if !fits(roomy - length) && !fits(roomy + length) {
        return Diagonal::new(roomy, on.reverse());
    }
    let known = known();
    let copies = (first_from(circle.start)..).step_by(length as usize).take_while(|&at| fits(at));
    let beside = copies.flat_map(|start| {
        let neighbours = [false, true].into_iter().flat_map(move |reverse| {
            let before = known.range((reverse, circle.start)..(reverse, start)).next_back();
            before.into_iter().chain(known.range((reverse, start)..(reverse, circle.end)).next())
        });
        neighbours.map(move |&(reverse, other)| {
            // On a small circle several copies are near. Mates mostly face each other.
            let upstream_by = (other - start) * if on.reverse() { -1 } else { 1 };
            let faces_away = on.reverse() != reverse && upstream_by < -len;
            (faces_away, upstream_by.abs(), start)
        })
    });
    let nearest = beside.filter(|&(_, distance, _)| distance <= REACH).min();
    Diagonal::new(nearest.map_or(roomy, |(.., start)| start), on.reverse())
}
