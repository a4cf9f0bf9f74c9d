//! Reads too long to search whole.
//!
//! Such a read is cut into overlapping windows, each aligned as a short read. Where two neighbours
//! put one base of their overlap at the same place, their alignments are joined at that base. The
//! best of the resulting chains is the primary alignment, and the others are supplementary. Time
//! and memory are linear in the read's length.

use std::ops::Range;

use fmidx_index::internal::{AMBIGUOUS, ContigId, Conversion, encode};
use fmidx_record::Read;
use fmidx_record::cigar::{Op, push};

use super::outcomes::{Outcomes, Place};
use crate::gapped::context::{CHUNK, Context};
use crate::gapped::search::{Choice, Chooser, Query, Search};
use crate::profile::Profile;

const WINDOW: usize = 400;
/// Neighbouring windows share the rest, which must outlast a bad stretch or an indel.
const STRIDE: usize = 250;
/// Each part's `SA` tag lists all the others, so their number is capped to keep the output linear.
const MAX_PARTS: usize = 32;

/// A base of the read, counted as sequenced, and the forward-strand position that it is put at.
type Column = (usize, i64);

/// An alignment as its matched columns, in the order of the read.
struct Chain {
    contig: ContigId,
    reverse: bool,
    columns: Vec<Column>,
    /// That of its surest window.
    mapq: u8,
}

impl Chain {
    fn of_window(query: &Query, candidate: usize, start: usize) -> Self {
        let (chosen, len) = (&query.candidates[candidate], query.read.len());
        let (mut offset, mut position, mut columns) = (0, chosen.span.start, Vec::new());
        query.candidates.for_each_op(chosen, |op, count| {
            if op == Op::Match {
                let sequenced =
                    |offset: usize| start + if chosen.reverse { len - 1 - offset } else { offset };
                columns.extend((offset..offset + count).map(sequenced).zip(position..));
            }
            offset += if op == Op::Deletion { 0 } else { count };
            position += if matches!(op, Op::Match | Op::Deletion) { count as i64 } else { 0 };
        });
        columns.sort_unstable();
        Self { contig: chosen.contig, reverse: chosen.reverse, columns, mapq: 0 }
    }

    /// On a circle, moves by whole laps to where it would continue `last`, even beyond the wrap.
    fn following(mut self, context: &Context<'_>, last: &Self) -> Self {
        if let Some(length) =
            context.circles.length(self.contig).filter(|_| self.contig == last.contig)
        {
            let (ours, theirs) = (self.columns[0], last.columns[last.columns.len() - 1]);
            let ahead = (ours.0 as i64 - theirs.0 as i64) * if self.reverse { -1 } else { 1 };
            let laps = (theirs.1 + ahead - ours.1 + length / 2).div_euclid(length);
            self.columns.iter_mut().for_each(|column| column.1 += laps * length);
        }
        self
    }

    /// Continues with `next` from the middle one of the columns that the two share, if any.
    fn join(&mut self, next: &Self) -> bool {
        let tail = self.columns.len().saturating_sub(WINDOW);
        let find = |(theirs, column)| {
            Some((tail + self.columns[tail..].binary_search(column).ok()?, theirs))
        };
        let shared: Vec<(usize, usize)> =
            next.columns.iter().enumerate().filter_map(find).collect();
        let joint = shared
            .get(shared.len() / 2)
            .filter(|_| (self.contig, self.reverse) == (next.contig, next.reverse));
        if let Some(&(ours, theirs)) = joint {
            self.columns.truncate(ours);
            self.columns.extend_from_slice(&next.columns[theirs..]);
        }
        joint.is_some()
    }

    fn into_place(
        mut self,
        context: &Context<'_>,
        (number, read): (usize, Read<'_>),
        outcomes: &mut Outcomes,
    ) -> Place {
        let (len, scoring) = (read.bases.len(), &context.scoring);
        let read_span = self.columns[0].0..self.columns[self.columns.len() - 1].0 + 1;
        if self.reverse {
            self.columns.reverse();
        }
        let span = self.columns[0].1..self.columns[self.columns.len() - 1].1 + 1;
        let origin = context.reference.span(self.contig).start;
        let lap = context.circles.length(self.contig).unwrap_or(u32::MAX.into());
        let in_first_lap = |position: i64| origin + (position - origin).rem_euclid(lap);
        let mut codes = Vec::new();
        while let missing @ 1.. = span.end - span.start - codes.len() as i64 {
            let from = in_first_lap(span.end - missing);
            context.reference.codes(from..(from + missing).min(origin + lap), &mut codes);
        }
        let conversion = outcomes.conversions.get(number).map(|own| own.on_strand(self.reverse));
        let converted = conversion.map(Conversion::codes);

        let (mut cigar, mut score, mut next) = (Vec::new(), 0, (0, span.start));
        for &(sequenced, position) in &self.columns {
            let offset = if self.reverse { len - 1 - sequenced } else { sequenced };
            let (skipped, deleted) = (offset - next.0, (position - next.1) as usize);
            if cigar.is_empty() {
                push(&mut cigar, Op::Clip, skipped);
            } else {
                push(&mut cigar, Op::Insertion, skipped);
                push(&mut cigar, Op::Deletion, deleted);
                score -= scoring.gap(Op::Insertion, skipped) + scoring.gap(Op::Deletion, deleted);
            }
            push(&mut cigar, Op::Match, 1);
            let code = encode(read.bases[sequenced]);
            let code = if self.reverse && code != AMBIGUOUS { 3 - code } else { code };
            let code = converted.filter(|&(from, _)| code == from).map_or(code, |(_, to)| to);
            score += scoring.pair(code, codes[(position - span.start) as usize]);
            next = (offset + 1, position + 1);
        }
        push(&mut cigar, Op::Clip, len - next.0);

        let (offset, first_op) = (in_first_lap(span.start) - origin, outcomes.cigars.len());
        outcomes.cigars.extend(cigar);
        let offsets = offset as u32..(offset + span.end - span.start) as u32;
        let Self { contig, reverse, mapq, .. } = self;
        Place {
            contig,
            offsets,
            reverse,
            read_span,
            cigar: first_op..outcomes.cigars.len(),
            mapq,
            score,
            rival_score: None,
        }
    }
}

/// Continues the last chain with the window that begins at `start` of the read, or starts another.
fn add_window(
    context: &Context<'_>,
    chains: &mut Vec<Chain>,
    query: &Query,
    choice: Choice,
    start: usize,
) {
    if let Some(last) = chains.last_mut() {
        let mut joins = |candidate: usize| {
            let next = Chain::of_window(query, candidate, start).following(context, last);
            last.join(&next)
        };
        if joins(choice.candidate) {
            last.mapq = last.mapq.max(choice.mapq);
            return;
        }
        // In a repeat, the copy that continues the chain is the right one.
        if query.candidates.rivals(choice.candidate).any(|(i, _)| joins(i)) {
            return;
        }
    }
    chains.push(Chain { mapq: choice.mapq, ..Chain::of_window(query, choice.candidate, start) });
}

/// Fills in the outcome of the long read numbered `number`.
pub fn place(
    context: &Context<'_>,
    search: &mut Search,
    (number, read, strands): (usize, Read<'_>, [bool; 2]),
    outcomes: &mut Outcomes,
    profile: &mut Profile,
) {
    let len = read.bases.len();
    let starts: Vec<usize> = (0..len - WINDOW).step_by(STRIDE).chain([len - WINDOW]).collect();
    // A lowest score that the user sets is for the whole read, and may be beyond any one window.
    let window_score = context.min_score(WINDOW).min(context.default_min_score(WINDOW));
    let (mut chains, mut chooser) = (Vec::new(), Chooser::default());
    for starts in starts.chunks(CHUNK) {
        search.load(
            context,
            starts.iter().map(|&start| (read.part(start..start + WINDOW), strands)),
            profile,
        );
        search.convert(outcomes.conversions_of(std::iter::repeat(number)));
        search
            .queries()
            .iter_mut()
            .for_each(|query| query.candidates.start(context, WINDOW, window_score));
        search.settle_singly(context, profile);
        for (query, &start) in search.queries().iter().zip(starts) {
            let Some(choice) = chooser.single(context, query) else { continue };
            add_window(context, &mut chains, query, choice, start);
        }
    }

    let mut places: Vec<Place> = chains
        .into_iter()
        .map(|chain| chain.into_place(context, (number, read), outcomes))
        .collect();
    places.retain(|place| context.may_clip || place.read_span.len() == len);
    places.retain(|place| place.score >= context.min_score(len));
    places.sort_by_key(|place| -place.score);
    let mut covered = vec![false; len];
    places.retain(|place| {
        let span: Range<usize> = place.read_span.clone();
        let is_new =
            2 * covered[span.clone()].iter().filter(|&&covered| covered).count() < span.len();
        covered[span].iter_mut().for_each(|covered| *covered |= is_new);
        is_new
    });
    let mut places = places.into_iter();
    outcomes.reads[number].primary = places.next();
    outcomes.reads[number].supplementary = places.take(MAX_PARTS).collect();
}
