//! Backward search for many patterns, which take their steps in turns so that their cache misses
//! overlap; and the check of each row against the reference.

use super::circular::start_in_lap;
use super::pattern::{Pattern, Patterns};
use crate::coords::{Interval, Row};
use crate::fm::bwt::Bwt;
use crate::fm::{Fm, Positions};
use crate::reference::Reference;
use crate::reference::circles::Circles;
use crate::reference::text::reversed;

/// How many searches ahead a batch prefetches: enough to hide a miss, few enough to stay in cache.
const LOOKAHEAD: usize = 16;

/// The rows of a pattern's last bases. The `unread` bases before them are left to the text.
#[derive(Clone, Copy, Default)]
pub(super) struct Candidates {
    pub rows: Interval,
    pub unread: usize,
}

/// Searches until a pattern is used up, or for its last `most` bases, or until one row is left.
#[inline(always)]
pub(super) fn search_all<B: Bwt>(fm: &Fm<B>, patterns: &Patterns, most: usize) -> Vec<Candidates> {
    let k = fm.kmers.k();
    let last_kmer = |number: usize| {
        let pattern = patterns.get(number);
        let offset = pattern.len.checked_sub(k)?;
        Some(reversed(pattern.word(offset, false)) >> (64 - 2 * k))
    };
    let mut found = Vec::with_capacity(patterns.len());
    for number in 0..patterns.len() {
        if number + LOOKAHEAD < patterns.len() {
            fm.kmers.prefetch(last_kmer(number + LOOKAHEAD).unwrap_or(0));
        }
        let len = patterns.get(number).len;
        found.push(match last_kmer(number) {
            Some(kmer) => Candidates { rows: fm.kmer_rows(kmer), unread: len - k },
            None if len == 0 => Candidates::default(),
            None => Candidates { rows: fm.all_rows(), unread: len },
        });
    }

    let goes_on = |search: &Candidates| (search.unread > 0) & (search.rows.len() > 1);
    let mut open: Vec<usize> = (0..found.len()).filter(|&i| goes_on(&found[i])).collect();
    // No search has read more than `k` bases, and each turn of this loop adds one.
    for _ in k..most {
        if open.is_empty() {
            break;
        }
        let mut still_open = 0;
        for turn in 0..open.len() {
            if let Some(&ahead) = open.get(turn + LOOKAHEAD) {
                fm.bwt.prefetch_ends(found[ahead].rows);
            }
            let number = open[turn];
            let search = &mut found[number];
            search.unread -= 1;
            search.rows = fm.bwt.extend(search.rows, patterns.get(number).base(search.unread));
            open[still_open] = number;
            still_open += usize::from(goes_on(search));
        }
        open.truncate(still_open);
    }
    // A damaged index may name rows that do not exist; none of them is ever listed.
    found.iter_mut().for_each(|search| search.rows.end = search.rows.end.min(fm.all_rows().end));
    found
}

/// A pattern, its number, and the rows that may be its matches.
#[derive(Clone, Copy)]
pub(super) struct PatternRows<'a> {
    pub number: usize,
    pub pattern: Pattern<'a>,
    pub candidates: Candidates,
}

/// Locates every row of `searches`, and tells `real` of each true match: its search, its start on
/// the forward strand, and whether the pattern's reverse complement stands there.
///
/// In a bisulfite index the rows are those of the pattern with T for C. That stands in the first
/// half of the searched strand, and its reverse complement in the second.
#[inline(always)]
pub(super) fn check_all<B: Bwt>(
    fm: &Fm<B>,
    reference: Reference,
    circles: Circles,
    searches: &[PatternRows],
    mut real: impl FnMut(&PatternRows, i64, bool),
) {
    /// The rows located together: enough to keep the batch full, few enough to stay in cache.
    const BATCH: usize = 2048;
    let second_half = (fm.bases - reference.bases()) as i64;
    let total: u64 = searches.iter().map(|search| search.candidates.rows.len()).sum();
    let room = total.min(BATCH as u64) as usize;
    let mut all = searches.iter().flat_map(|c| c.candidates.rows.rows().map(move |row| (row, c)));
    let mut batch: (Vec<Row>, Vec<&PatternRows>) =
        (Vec::with_capacity(room), Vec::with_capacity(room));
    let mut positions = Positions::default();
    for _ in 0..total.div_ceil(BATCH as u64) {
        batch.0.clear();
        batch.1.clear();
        batch.extend(all.by_ref().take(BATCH));
        fm.locate_all(&batch.0, &mut positions);
        let place = |turn: usize| {
            let PatternRows { pattern, candidates: Candidates { unread, .. }, .. } = *batch.1[turn];
            let (start, reverse) =
                positions[turn].on_forward_strand(pattern.len - unread, fm.bases);
            (start.wrapping_sub(if reverse { second_half } else { unread as i64 }), reverse)
        };
        for (turn, &search) in batch.1.iter().enumerate() {
            if batch.1.get(turn + LOOKAHEAD).is_some_and(|ahead| ahead.candidates.unread > 0) {
                reference.text.prefetch(place(turn + LOOKAHEAD).0, 32);
            }
            let (start, reverse) = place(turn);
            let searched =
                start.wrapping_add(if reverse { 0 } else { search.candidates.unread as i64 });
            let circle = (!circles.is_empty()).then(|| reference.contig_at(searched));
            if let Some(circle) = circle.filter(|&contig| circles.length(contig).is_some()) {
                // Of the rows of one match, just one is in the first lap.
                let lap = circles.own_span(circle);
                if lap.contains(&searched)
                    && let Some(start) =
                        start_in_lap(reference, lap, search.pattern, reverse, start)
                {
                    real(search, start, reverse);
                }
            } else if is_real(reference, start, search.pattern.len)
                && ((search.candidates.unread == 0 && second_half == 0)
                    || search.pattern.is_at(reference.text, start, reverse))
            {
                real(search, start, reverse);
            }
        }
    }
}

/// Whether `len` bases from `start` lie in one contig, and hold no filler.
#[inline(always)]
pub(super) fn is_real(reference: Reference, start: i64, len: usize) -> bool {
    let contig = reference.span(reference.contig_at(start));
    let end = start.saturating_add(len as i64);
    contig.start <= start && end <= contig.end && reference.holes(start..end).is_empty()
}
