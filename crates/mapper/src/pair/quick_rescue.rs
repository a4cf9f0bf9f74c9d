//! A quick look for a read beside its mate, which costs far less than seeding and locating it.
//!
//! The text is searched as it is packed, four bases to a byte, for eight bases of the read. Those
//! may begin anywhere in a byte, so four neighbouring 8-mers are looked for at once: one of them
//! begins a byte. Unlike a [`super::scan`], this may miss a place, and so rules none out.

use std::ops::Range;

use fmidx_index::internal::Text;
use fmidx_record::vector::{VECTOR_LEN, mask};

use super::insert_sizes::{Anchor, InsertSizes};
use crate::context::Context;
use crate::packed::{PackedRead, mismatches};
use crate::seed::Diagonal;

/// This many of the likeliest fragment lengths are tried.
const LENGTHS: u32 = 1000;
/// The bases that are compared where an 8-mer matches, and how many of them may differ.
const WORD: usize = 32;
const DIFFERING: u32 = 4;
/// The most stretches of the read that are tried.
const TRIES: usize = 3;

/// Starts to load the text that [`find`] will need.
#[inline(always)]
pub fn prefetch(context: &Context<'_>, sizes: &InsertSizes, anchor: Anchor<'_>, len: usize) {
    for (_, starts) in sizes.mate_starts(anchor, len, LENGTHS) {
        context.reference.text.prefetch(starts.start, starts.count() + len);
    }
}

/// The diagonal of `read`, if just one beside `anchor` stands out.
#[inline(always)]
pub fn find(
    context: &Context<'_>,
    sizes: &InsertSizes,
    anchor: Anchor<'_>,
    read: &PackedRead,
) -> Option<Diagonal> {
    let (len, contig) = (read.len(), context.reference.span(anchor.place.contig));
    for (reverse, starts) in sizes.mate_starts(anchor, len, LENGTHS) {
        let starts = starts.start.max(contig.start)..starts.end.min(contig.end + 1 - len as i64);
        for stretch in 0..(len / WORD).min(TRIES) {
            // The first bases to be sequenced are the best.
            let offset = if reverse { len - WORD * (stretch + 1) } else { WORD * stretch };
            let positions = starts.start + offset as i64..starts.end + offset as i64;
            if let Some(at) =
                only_match(context.reference.text, positions, read.word(reverse, offset))
            {
                return Some(Diagonal::new(at - offset as i64, reverse));
            }
        }
    }
    None
}

/// The position at which `word` matches the text, if just one of `positions` does. Its first 8-mer
/// that starts a byte of the text must match exactly, and at most [`DIFFERING`] bases may differ.
#[inline(always)]
fn only_match(text: Text<'_>, positions: Range<i64>, word: u64) -> Option<i64> {
    let first = positions.start >> 2;
    let vectors = (usize::try_from(((positions.end + 6) >> 2) - first).ok()?).div_ceil(VECTOR_LEN);
    let bytes = text.bytes(first, VECTOR_LEN * vectors + 1)?;
    let kmers = [0, 1, 2, 3].map(|skipped| ((word >> (2 * skipped)) as u16).to_le_bytes());
    let mut found = None;
    for vector in 0..vectors {
        let here = &bytes[VECTOR_LEN * vector..][..VECTOR_LEN + 1];
        let is_at = |i: usize, skipped: usize| {
            (here[i] == kmers[skipped][0]) & (here[i + 1] == kmers[skipped][1])
        };
        let mut lanes = mask(|i| is_at(i, 0) | is_at(i, 1) | is_at(i, 2) | is_at(i, 3));
        while lanes != 0 {
            let i = lanes.trailing_zeros() as usize;
            lanes &= lanes - 1;
            let mut skips = (0..4).fold(0u32, |skips, s| skips | u32::from(is_at(i, s)) << s);
            while skips != 0 {
                let at = 4 * (first + (VECTOR_LEN * vector + i) as i64)
                    - i64::from(skips.trailing_zeros());
                skips &= skips - 1;
                if positions.contains(&at)
                    && mismatches(word, text.word(at)).count_ones() <= DIFFERING
                    && found.replace(at).is_some()
                {
                    return None;
                }
            }
        }
    }
    found
}

#[cfg(test)]
mod tests {
    use rand::rngs::SmallRng;
    use rand::{Rng, SeedableRng};

    use super::*;
    use crate::testing::Genome;

    #[test]
    fn a_word_is_found_where_a_scan_finds_it_alone() {
        let genome = Genome::edited(|bases| bases.copy_within(1000..1300, 1401));
        let (text, mut rng) = (genome.context().reference.text, SmallRng::seed_from_u64(1));
        let mut outcomes = [0; 3];
        for _ in 0..3000 {
            let start = rng.random_range(500..1500);
            let positions = start..start + rng.random_range(0..900);
            let mut word = text.word(rng.random_range(start - 5..positions.end + 5));
            (0..rng.random_range(0..7)).for_each(|_| word ^= 1 << rng.random_range(0..64));
            let fits = |&at: &i64| {
                let (differing, skipped) = (mismatches(word, text.word(at)), -at & 3);
                (differing >> (2 * skipped)) as u16 == 0 && differing.count_ones() <= DIFFERING
            };
            let scanned = Vec::from_iter(positions.clone().filter(fits));
            let only = scanned.first().copied().filter(|_| scanned.len() == 1);
            assert_eq!(only_match(text, positions, word), only);
            outcomes[scanned.len()] += 1;
        }
        assert!(outcomes.iter().all(|&count| count > 100), "{outcomes:?}");
    }
}
