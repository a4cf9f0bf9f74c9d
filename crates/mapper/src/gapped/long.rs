//! Reads too long to search whole.
//!
//! Such a read is cut into overlapping segments, each aligned as a short read. Where two neighbours
//! put one base of their overlap at the same place, their alignments are joined at that base. The
//! best of the resulting chains is the primary alignment, and the others are supplementary. Time
//! and memory are linear in the read's length.

use std::ops::Range;

use fmidx_index::internal::{AMBIGUOUS, ContigId, encode};
use fmidx_record::cigar::{Op, push};

use super::outcomes::Place;
use super::parts::{Part, PartAligner};
use crate::context::{BLOCK_READS, Context};
use crate::search::{Choice, Purpose, Query};

const SEGMENT: usize = 400;
/// From one segment's start to the next. The overlap must be longer than a bad stretch or an indel.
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
    /// The highest MAPQ of its segments.
    mapq: u8,
}

impl Chain {
    fn of_segment(query: &Query, candidate: usize, start: usize) -> Self {
        let (chosen, len) = (&query.candidates[candidate], query.read.len());
        let (mut offset, mut position, mut columns) = (0, chosen.span.start, Vec::new());
        query.candidates.for_each_op(chosen, |op, count| {
            let sequenced =
                |offset: usize| start + if chosen.reverse { len - 1 - offset } else { offset };
            match op {
                Op::Match => {
                    columns.extend((offset..offset + count).map(sequenced).zip(position..));
                    (offset, position) = (offset + count, position + count as i64);
                }
                Op::Insertion | Op::Clip => offset += count,
                Op::Deletion | Op::Skip => position += count as i64,
            }
        });
        columns.sort_unstable();
        Self { contig: chosen.contig, reverse: chosen.reverse, columns, mapq: 0 }
    }

    /// On a circular contig, moves the chain by whole laps so that it can continue `last`.
    fn following(mut self, context: &Context<'_>, last: &Self) -> Self {
        if self.contig == last.contig {
            let (ours, theirs) = (self.columns[0], last.columns[last.columns.len() - 1]);
            let ahead = (ours.0 as i64 - theirs.0 as i64) * if self.reverse { -1 } else { 1 };
            let moved = context.reference.nearest_copy(self.contig, ours.1, theirs.1 + ahead);
            self.columns.iter_mut().for_each(|column| column.1 += moved - ours.1);
        }
        self
    }

    /// Continues with `next` from the middle one of the columns that the two share, if any.
    fn join(&mut self, next: &Self) -> bool {
        let tail = self.columns.len().saturating_sub(SEGMENT);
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

    /// As a place of the read numbered `number`.
    fn into_place(mut self, aligner: &mut PartAligner<'_>, number: usize) -> Place {
        let (context, read) = (aligner.context, aligner.reads[number]);
        let outcomes = &mut *aligner.outcomes;
        let (len, scoring) = (read.bases.len(), &context.scoring);
        let read_span = self.columns[0].0..self.columns[self.columns.len() - 1].0 + 1;
        if self.reverse {
            self.columns.reverse();
        }
        let span = self.columns[0].1..self.columns[self.columns.len() - 1].1 + 1;
        let (offset, codes) = context.reference.stretch(self.contig, span.clone());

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
            let code = outcomes.reads[number].target.adapt_base(code, self.reverse);
            score += scoring.pair(code, codes[(position - span.start) as usize]);
            next = (offset + 1, position + 1);
        }
        push(&mut cigar, Op::Clip, len - next.0);

        let first_op = outcomes.cigars.len();
        outcomes.cigars.extend(cigar);
        let offsets = offset..offset + codes.len() as u32;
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

/// Continues the last chain with the segment that begins at `start` of the read, or starts another.
fn add_segment(
    context: &Context<'_>,
    chains: &mut Vec<Chain>,
    query: &Query,
    choice: Choice,
    start: usize,
) {
    if let Some(last) = chains.last_mut() {
        let mut joins = |candidate: usize| {
            let next = Chain::of_segment(query, candidate, start).following(context, last);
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
    chains.push(Chain { mapq: choice.mapq, ..Chain::of_segment(query, choice.candidate, start) });
}

/// Fills in the outcome of the long read numbered `number`.
pub fn place(aligner: &mut PartAligner<'_>, number: usize) {
    let (context, len) = (aligner.context, aligner.reads[number].bases.len());
    let starts = (0..len - SEGMENT).step_by(STRIDE).chain([len - SEGMENT]);
    let segments =
        Vec::from_iter(starts.map(|start| Part { read: number, bases: start..start + SEGMENT }));
    // A lowest score that the user sets is for the whole read, and may be beyond any one segment.
    let segment_score = context.min_score(SEGMENT).min(context.default_min_score(SEGMENT));
    let mut chains = Vec::new();
    for segments in segments.chunks(BLOCK_READS) {
        aligner.load(segments, Purpose::Read);
        for query in aligner.search.queries() {
            query.candidates.start(context, SEGMENT, segment_score);
        }
        aligner.search.settle_singly(context, aligner.profile);
        for (query, segment) in aligner.search.queries().iter().zip(segments) {
            let Some(choice) = aligner.chooser.single(context, query) else { continue };
            add_segment(context, &mut chains, query, choice, segment.bases.start);
        }
    }

    let mut places =
        Vec::from_iter(chains.into_iter().map(|chain| chain.into_place(aligner, number)));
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
    let outcome = &mut aligner.outcomes.reads[number];
    outcome.primary = places.next();
    outcome.supplementary = places.take(MAX_PARTS).collect();
}
