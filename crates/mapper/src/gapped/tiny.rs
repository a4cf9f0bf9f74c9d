//! Fragments and contigs that are far shorter than their reads.
//!
//! A short match inside a long read is weak evidence: chance has many places to start it. But if the
//! mates show where the fragment ends, or the match is a whole contig, then those bases deserve
//! what a read of just them would get.

use fmidx_index::Index;
use fmidx_index::internal::encode;

use super::parts::{Part, PartAligner};
use crate::context::{Context, MAX_QUERY_LEN, SHORTEST_EXACT};
use crate::pair::InsertSizes;
use crate::search::Purpose;

/// A stretch that is this much longer than a read's lowest score aligns without help.
const BEYOND_MIN_SCORE: usize = 10;
/// Two mates that overlap may have one difference per this many bases.
const BASES_PER_DIFFERENCE: usize = 10;
/// The bases of a whole contig that may be clipped, as a mismatch at its edge is.
const CLIPPED_AT_EDGES: usize = 2;
/// Reads are searched for whole contigs only if tiny contigs make up a hundredth of the reference.
const TINY_DIVISOR: u64 = 100;

/// Whether the reference is of contigs too short to give a long read its lowest score.
pub fn has_tiny_contigs(context: &Context<'_>, index: &Index) -> bool {
    let tiny = SHORTEST_EXACT as u64..longest_tiny(context, MAX_QUERY_LEN) as u64;
    let lengths = index.contigs().map(|contig| contig.length).filter(|len| tiny.contains(len));
    TINY_DIVISOR * lengths.sum::<u64>() >= context.reference.bases()
}

/// The longest match that may need help to be aligned, in a read of `len` bases.
fn longest_tiny(context: &Context<'_>, len: usize) -> usize {
    (context.default_min_score(len) / context.scoring.matched) as usize + BEYOND_MIN_SCORE
}

/// Places the pairs whose fragment is too short for a mate to align, adapter and all.
pub fn place_fragments(aligner: &mut PartAligner<'_>, sizes: &InsertSizes) {
    let (context, mut parts) = (aligner.context, Vec::new());
    for (first, mates) in (0..).step_by(2).zip(aligner.outcomes.reads.chunks_exact(2)) {
        let [one, other] = [first, first + 1].map(|i| aligner.reads[i].bases);
        let len = one.len().min(other.len());
        if mates.iter().any(|mate| mate.primary.is_none())
            && let Some(overlap) = full_overlap(one, other, longest_tiny(context, len).min(len))
        {
            parts.extend([first, first + 1].map(|read| Part { read, bases: 0..overlap }));
        }
    }
    aligner.load(&parts, Purpose::Read);
    aligner.search.settle_pairs(context, sizes, aligner.profile);
    for pair in 0..parts.len() / 2 {
        let mates = &aligner.search.queries().as_chunks().0[pair];
        let ([Some(first), Some(second)], _) = aligner.chooser.pair(context, sizes, mates) else {
            continue;
        };
        for (i, choice) in (2 * pair..).zip([first, second]) {
            let place = aligner.place(i, &parts[i], choice);
            aligner.outcomes.reads[parts[i].read].replace(place);
        }
    }
}

/// Places the unaligned reads that hold a whole contig, as a screen's reads hold a guide.
pub fn place_whole_contigs(aligner: &mut PartAligner<'_>) {
    let (context, reads) = (aligner.context, aligner.reads);
    let unaligned = (0..reads.len()).filter(|&i| aligner.outcomes.reads[i].primary.is_none());
    let unaligned =
        Vec::from_iter(unaligned.map(|read| Part { read, bases: 0..reads[read].bases.len() }));
    aligner.load(&unaligned, Purpose::Read);
    let matched = context.scoring.matched;
    for query in aligner.search.queries() {
        query.candidates.start(context, query.read.len(), SHORTEST_EXACT as i32 * matched);
    }
    aligner.search.find_all_places(context, aligner.profile);

    let mut parts = Vec::new();
    for (query, &Part { read, .. }) in aligner.search.queries().iter().zip(&unaligned) {
        let whole = query.candidates.iter().filter(|place| {
            let contig = context.reference.span(place.contig).count();
            place.span.clone().count() + CLIPPED_AT_EDGES >= contig
                && place.fit.score >= contig as i32 * matched - context.scoring.mismatch_loss()
        });
        let best = whole.max_by_key(|place| place.fit.score);
        parts.extend(best.map(|best| Part { read, bases: best.read_span(query.read.len()) }));
    }
    aligner.load(&parts, Purpose::Read);
    for (part, place) in parts.iter().zip(aligner.place_singly(&parts)) {
        place.into_iter().for_each(|place| aligner.outcomes.reads[part.read].replace(place));
    }
}

/// The length of the fragment, up to `longest`, if both reads begin with all of it.
fn full_overlap(first: &[u8], second: &[u8], longest: usize) -> Option<usize> {
    // Nearly every length fails in the first bases, which are compared at once.
    let start: &[u8; SHORTEST_EXACT] = first.first_chunk()?;
    let wanted: [u8; SHORTEST_EXACT] =
        std::array::from_fn(|i| complement(start[start.len() - 1 - i]));
    (SHORTEST_EXACT..=longest).rev().find(|&len| {
        let (most, ends) = (len / BASES_PER_DIFFERENCE, &second[len - wanted.len()..len]);
        let facing = first[..len].iter().zip(second[..len].iter().rev());
        differing(ends, &wanted) <= most
            && facing.filter(|&(&a, &b)| complement(a) != b).nth(most).is_none()
    })
}

/// How many of the first eight letters differ.
fn differing(ours: &[u8], theirs: &[u8]) -> usize {
    let word = |letters: &[u8]| u64::from_le_bytes(letters.as_chunks().0[0]);
    // Letters are ASCII, so adding 0x7f carries into a byte's top bit unless the byte is 0. The
    // product then adds those bits up.
    let ones = u64::from_le_bytes([1; 8]);
    let tops = (word(ours) ^ word(theirs)).wrapping_add(0x7f * ones) >> 7 & ones;
    (tops.wrapping_mul(ones) >> 56) as usize
}

/// An N or another IUPAC letter becomes `?`, which matches nothing.
fn complement(letter: u8) -> u8 {
    b"TGCA?"[usize::from(encode(letter))]
}
