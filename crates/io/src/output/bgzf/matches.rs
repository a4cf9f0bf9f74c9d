//! The repeats in sorted records of BAM, found with little search.
//!
//! A general compressor spends its time hashing bases and qualities, which are most of a record and
//! repeat only where the format says they will.
//!
//! | part of a record | is compared with |
//! |---|---|
//! | the bases | those of the last read before it that packs the same pairs of bases into bytes |
//! | the qualities | themselves one byte earlier, which finds runs |
//! | all else | the last place that had the same four bytes, by a hash table |

use std::ops::Range;

use fmidx_record::bam::BamRecord;
use fmidx_record::fields::SamOpKind;
use fmidx_record::fields::flag::UNALIGNED;
use fmidx_record::vector::{VECTOR_LEN, mask};

use super::code::{Tokenizer, Tokens};

/// Deflate's limits (RFC 1951 §3.2.5).
pub(super) const MAX_MATCH: usize = 258;
const MAX_DISTANCE: usize = 32_768;
/// A shorter match saves too few bits for its time.
const MIN_MATCH: usize = 4;
/// The table stays in the first cache.
const HASH_BITS: u32 = 12;

pub(super) struct Records;

impl Tokenizer for Records {
    #[inline(always)]
    fn tokenize(block: &[u8], tokens: &mut impl Tokens) {
        tokenize_records(block, tokens);
    }
}

/// `block` is at most 64 KiB, and begins with a record.
#[inline(always)]
fn tokenize_records(block: &[u8], tokens: &mut impl Tokens) {
    let mut text = Text { block, done: 0, tokens, seen: [0; _] };
    // For reads that start at even and at odd positions: the last one's start, and its bases.
    let mut last_reads = [(0, 0..0), (0, 0..0)];
    let (mut start, mut tags_before) = (0, 0);
    for record in BamRecord::all(block) {
        let [bases, qualities, tags] =
            [record.bases_start(), record.qualities_start(), record.tags_start()]
                .map(|at| start + at);
        text.search(tags_before..bases);
        if let Some(position) = first_base(record) {
            let (other_position, other) = std::mem::replace(
                &mut last_reads[position as usize % 2],
                (position, bases..qualities),
            );
            let same = other.start + (position.wrapping_sub(other_position) / 2) as usize;
            if same < other.end {
                text.compare(bases..qualities.min(bases + other.end - same), bases - same);
            }
        }
        text.compare(qualities..tags, 1);
        (start, tags_before) = (start + record.bytes().len(), tags);
    }
    text.search(tags_before..block.len());
    text.tokens.literals(&block[text.done..]);
}

/// Where the first base in SEQ lies on the contig, or would if it were not clipped.
#[inline(always)]
fn first_base(record: BamRecord<'_>) -> Option<u32> {
    let first = record.cigar().next().filter(|_| !record.is(UNALIGNED))?;
    let clipped = if first.kind() == SamOpKind::SoftClip { first.count() } else { 0 };
    Some(record.position()?.wrapping_sub(clipped))
}

struct Text<'a, T> {
    block: &'a [u8],
    /// How much `tokens` has been given.
    done: usize,
    tokens: &'a mut T,
    /// By the hash of four bytes, where they last were.
    seen: [u16; 1 << HASH_BITS],
}

impl<T: Tokens> Text<'_, T> {
    /// Takes the matches that start in `span`, wherever the table says they are.
    #[inline(always)]
    fn search(&mut self, span: Range<usize>) {
        let mut at = span.start.max(self.done).max(1);
        let end = span.end.min(self.block.len().saturating_sub(VECTOR_LEN));
        while at < end {
            let other = self.note(at);
            if self.word(other) == self.word(at) && at - other <= MAX_DISTANCE {
                self.take(at, at - other);
                // The same fields of a later record may first agree a byte or two further on.
                self.note(at + 1);
                self.note(at + 2);
                at = self.done;
            } else {
                at += 1;
            }
        }
    }

    /// Takes the matches at `distance` that start in `span`.
    #[inline(always)]
    fn compare(&mut self, span: Range<usize>, distance: usize) {
        let mut at = span.start.max(self.done);
        if distance > MAX_DISTANCE {
            return;
        }
        while at < span.end {
            let equal = self.equal_bytes(at, distance);
            let starts = (1..MIN_MATCH).fold(equal, |starts, shift| starts & equal >> shift);
            at += (starts.trailing_zeros() as usize).min(VECTOR_LEN + 1 - MIN_MATCH);
            if starts != 0 && at < span.end.min(self.block.len() - VECTOR_LEN) {
                self.take(at, distance);
                at = self.done;
            } else if starts != 0 {
                return;
            }
        }
    }

    /// Takes the match at `start`, which is known to have [`MIN_MATCH`] bytes or more.
    #[inline(always)]
    fn take(&mut self, start: usize, distance: usize) {
        let mut len = 0;
        loop {
            let more = self.equal_bytes(start + len, distance).trailing_ones() as usize;
            len += more;
            if more < VECTOR_LEN || len >= MAX_MATCH {
                break;
            }
        }
        let len = len.min(MAX_MATCH);
        self.tokens.literals(&self.block[self.done..start]);
        self.tokens.repeat(len, distance);
        self.done = start + len;
    }

    /// Enters `at` in the table, and returns the place that it displaces.
    #[inline(always)]
    fn note(&mut self, at: usize) -> usize {
        let hash = self.word(at).wrapping_mul(0x9e37_79b1) >> (32 - HASH_BITS);
        std::mem::replace(&mut self.seen[hash as usize], at as u16).into()
    }

    #[inline(always)]
    fn word(&self, at: usize) -> u32 {
        u32::from_le_bytes(self.block[at..at + 4].try_into().expect("it is four bytes"))
    }

    /// A bit for each byte from `at` on that equals the one `distance` before. None near the end.
    #[inline(always)]
    fn equal_bytes(&self, at: usize, distance: usize) -> u32 {
        let vector = |at: usize| self.block.get(at..at + VECTOR_LEN);
        match (vector(at), vector(at - distance)) {
            (Some(a), Some(b)) => mask(
                #[inline(always)]
                |i| a[i] == b[i],
            ),
            _ => 0,
        }
    }
}
