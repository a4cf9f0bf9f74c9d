//! Both strands of the reference on one axis, so that no other code needs two directions.
//!
//! The forward strand has positive positions, and the reverse strand their mirror image:
//!
//! ```text
//!   reverse strand, 5' to 3'      0      forward strand, 5' to 3'
//!   ------ -b====-a ----------    |    ---------- a====b ------
//! ```
//!
//! A read as it was sequenced lies on one of them. To extend it towards its 5' end is to extend its
//! reverse complement towards the 3' end, on the other.

use std::hint::select_unpredictable;
use std::ops::Range;

use fmidx_index::internal::{ContigId, Reference, Simd, reversed};

/// The gap on each side of 0, so that a read that hangs over the text's start keeps its sign.
const GAP: i64 = 1 << 12;
/// The bytes of text that a scan tests at once.
const SCANNED_BYTES: usize = 64;

/// The same bases on the other strand.
#[inline(always)]
pub fn mirrored(span: &Range<i64>) -> Range<i64> {
    -span.end..-span.start
}

/// The position of a place in the index's text.
#[inline(always)]
pub fn from_text(position: i64) -> i64 {
    position + GAP
}

/// Where some bases lie in the index's text, whichever strand they are on.
#[inline(always)]
pub fn in_text(span: Range<i64>) -> Range<i64> {
    let start = select_unpredictable(span.start < 0, -span.end, span.start) - GAP;
    start..start + span.end - span.start
}

#[derive(Clone, Copy)]
pub struct BothStrands<'a>(pub Reference<'a>);

impl BothStrands<'_> {
    /// The 32 bases from `position` on, the first in the lowest bits.
    #[inline(always)]
    pub fn word(&self, position: i64) -> u64 {
        let word = self.0.text.word(in_text(position..position + 32).start);
        select_unpredictable(position < 0, !reversed(word), word)
    }

    #[inline(always)]
    pub fn prefetch(&self, position: i64, len: usize) {
        self.0.text.prefetch(in_text(position..position + len as i64).start, len);
    }

    /// The contig that holds `position`, and where that strand of it lies.
    #[inline(always)]
    pub fn contig_at(&self, position: i64) -> (ContigId, Range<i64>) {
        let contig = self.0.contig_at(in_text(position..position + 1).start);
        let span = self.0.span(contig);
        let span = from_text(span.start)..from_text(span.end);
        (contig, if position < 0 { mirrored(&span) } else { span })
    }

    /// Appends the first few `starts` at which the first `len` bases of `pattern` stand, until `found`
    /// holds `most`. `len` is from 8 to 32.
    pub fn find(
        &self,
        simd: Simd,
        (pattern, len): (u64, usize),
        starts: Range<i64>,
        most: usize,
        found: &mut Vec<i64>,
    ) {
        let (is_reverse, mask) = (starts.start < 0, u64::MAX >> (64 - 2 * len));
        let pattern =
            if is_reverse { !reversed(pattern) >> (64 - 2 * len) } else { pattern & mask };
        let covered = in_text(starts.start..starts.end + len as i64 - 1);
        let starts = covered.start..covered.end - len as i64 + 1;
        // An occurrence fills two bytes of the text, wholly or nearly, after its first 0 to 3 bases.
        let bytes_of = |word: u64| [0, 2, 4, 6].map(|skip| ((word >> skip) as u16).to_le_bytes());
        let (wanted, masks) = (bytes_of(pattern), bytes_of(mask));
        let first_byte = starts.start.max(0) / 4;
        let chunks = ((starts.end + 3) / 4 - first_byte).max(0) as usize / SCANNED_BYTES + 1;
        simd.run(
            #[inline(always)]
            || {
                for chunk in 0..chunks {
                    let chunk = if is_reverse { chunks - 1 - chunk } else { chunk };
                    let first = first_byte + (chunk * SCANNED_BYTES) as i64;
                    let mut hits = [1; SCANNED_BYTES];
                    if let Some(bytes) = self.0.text.bytes(first, SCANNED_BYTES + 1) {
                        for (i, hit) in hits.iter_mut().enumerate() {
                            *hit = (0..4).fold(0, |hit, skip| {
                                let agrees =
                                    |n: usize| bytes[i + n] & masks[skip][n] == wanted[skip][n];
                                hit | u8::from(agrees(0) & agrees(1))
                            });
                        }
                    }
                    if hits.iter().fold(0, |any, hit| any | hit) == 0 {
                        continue;
                    }
                    let before = found.len();
                    for byte in memchr::memchr_iter(1, &hits) {
                        let end = 4 * (first + byte as i64);
                        let occurs = |start: &i64| {
                            starts.contains(start) && self.0.text.word(*start) & mask == pattern
                        };
                        found.extend((end - 3..=end).filter(occurs).map(from_text));
                    }
                    if is_reverse {
                        found[before..].reverse();
                        found[before..].iter_mut().for_each(|start| *start = -*start - len as i64);
                    }
                    if found.len() >= most {
                        return found.truncate(most);
                    }
                }
            },
        );
    }
}

#[cfg(test)]
mod tests {
    use rand::rngs::SmallRng;
    use rand::{Rng, SeedableRng};

    use super::*;
    use crate::testing::{Genome, packed, reversed};

    #[test]
    fn the_negative_positions_hold_the_reverse_complement() {
        let genome = Genome::unique();
        let (context, bases) = (genome.context(), &genome.bases[100..132]);
        let (text, span) = (BothStrands(*context.reference), from_text(100)..from_text(132));
        assert_eq!(text.word(span.start), packed(bases).word(false, 0));
        assert_eq!(text.word(mirrored(&span).start), packed(&reversed(bases)).word(false, 0));
    }

    #[test]
    fn a_scan_finds_what_trying_each_position_does() {
        let genome = Genome::edited(|bases| {
            (1..4).for_each(|copy| bases.copy_within(0..999, 999 * copy + copy));
        });
        let (context, mut rng) = (genome.context(), SmallRng::seed_from_u64(1));
        let text = BothStrands(*context.reference);
        for _ in 0..300 {
            let (len, first) = (rng.random_range(8..=32), rng.random_range(0..3900));
            let starts = from_text(first)..from_text(rng.random_range(first + 1..3960));
            let starts = if rng.random() {
                starts.start - 2 * GAP - 4000..starts.end - 2 * GAP - 4000
            } else {
                starts
            };
            let (pattern, most) =
                (text.word(rng.random_range(starts.clone())), rng.random_range(1..5));
            let occurs = |&start: &i64| (text.word(start) ^ pattern) << (64 - 2 * len) == 0;
            let expected = Vec::from_iter(starts.clone().filter(occurs).take(most));
            for simd in Simd::available() {
                let mut found = Vec::new();
                text.find(simd, (pattern, len), starts.clone(), most, &mut found);
                assert_eq!(found, expected);
            }
        }
    }
}
