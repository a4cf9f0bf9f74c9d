//! Where the insert ends and a known adapter begins.
//!
//! Evidence is counted in bits: a base that matches the adapter is four times likelier there than by
//! chance, and so gives two. A single read needs a few bases of adapter. Mates need only one, as they
//! are then each other's reverse complement up to it:
//!
//! ```text
//! first           5' ------ insert ------> AGATC
//! second       CTAGA <----- insert ------- 5'
//! ```

use fmidx_record::Read;
use fmidx_record::vector::{VECTOR_LEN, mask};

use crate::adapters::Adapters;

/// What a base adds that matches, that does not, and that does not but is of poor quality.
const MATCH: i32 = 2;
const MISMATCH: i32 = -5;
const POOR_MISMATCH: i32 = -1;
const POOR_QUALITY: u8 = b'!' + 15;
/// So many bits prove an adapter, whatever follows them.
pub const PROOF: i32 = 26;
/// Kits and their by-products differ after this many bases. If these have at most one mismatch,
/// what follows does not count against them. That is no proof: 1 read in 10,000 has them by chance.
const COMMON_LEN: usize = 13;
const COMMON_BITS: i32 = MATCH * (COMMON_LEN as i32 - 1) + MISMATCH;
/// An adapter that has lost or gained a base before this is found by the rest.
const SECOND_PROBE: usize = 8;
/// One mate's bases count against an adapter by no more than this, as they may be unreadable.
const WORST: i32 = -10;
/// A single read loses at least so many bases or none: fewer match by chance more often than not.
const MIN_OVERLAP: i32 = 4;
/// The more it would lose, the more bits it needs, up to these.
const ENOUGH: i32 = 18;
/// A position is looked at if three quarters of so many first bases of the adapter match there.
const PROBE_LEN: usize = 12;

/// The length of the insert in a single read.
#[inline(always)]
pub fn in_single(read: Read<'_>, adapter: &[u8]) -> usize {
    let len = read.bases.len();
    let is_enough = |start: usize| {
        let lost = (len - start).min(ENOUGH as usize) as i32;
        let needed = (MIN_OVERLAP + lost.max(MIN_OVERLAP)).min(ENOUGH);
        bits(read, start, adapter) >= needed.min(MATCH * adapter.len() as i32)
    };
    if let Some(start) = first_start(read.bases, adapter, is_enough) {
        return start;
    }
    let (head, rest) = adapter.split_at(SECOND_PROBE.min(adapter.len()));
    first_start(read.bases, rest, |start| bits(read, start, rest) >= PROOF).map_or(len, |at| {
        let starts = [1, -1, 0].map(|indel| at.saturating_add_signed(indel - head.len() as isize));
        let matching = |&start: &usize| {
            read.bases[start..].iter().zip(head).take_while(|(base, letter)| base == letter).count()
        };
        starts.into_iter().max_by_key(matching).unwrap_or(len)
    })
}

/// The first of the likely starts of `adapter` that is `accepted`.
#[inline(always)]
pub fn first_start(
    bases: &[u8],
    adapter: &[u8],
    accepted: impl Fn(usize) -> bool,
) -> Option<usize> {
    for first in (0..bases.len()).step_by(VECTOR_LEN) {
        let found = positions(first, likely_starts(bases, first, adapter)).find(|&at| accepted(at));
        if found.is_some() {
            return found;
        }
    }
    None
}

/// The length of the insert in each mate.
#[inline(always)]
pub fn in_pair(mates: [Read<'_>; 2], adapters: &Adapters) -> [usize; 2] {
    let lengths = mates.map(|mate| mate.bases.len());
    let mut ends = lengths;
    for first in (0..lengths[0].max(lengths[1])).step_by(VECTOR_LEN) {
        let likely = likely_starts(mates[0].bases, first, adapters.of(0))
            | likely_starts(mates[1].bases, first, adapters.of(1));
        for start in positions(first, likely) {
            let each = [0, 1].map(|mate| bits(mates[mate], start, adapters.of(mate)));
            let both = each[0].max(WORST) + each[1].max(WORST);
            // In a tandem repeat mates overlap in many ways, so the adapters must fit too.
            if both > 0
                && overlap_bits(mates.map(|mate| mate.bases), start)
                    .is_some_and(|overlap| both + overlap >= PROOF)
            {
                // Any earlier match in one mate alone lies inside the insert, and was chance.
                return lengths.map(|len| len.min(start));
            }
            for mate in (0..2).filter(|&mate| each[mate] >= PROOF) {
                ends[mate] = ends[mate].min(start);
            }
        }
    }
    ends
}

#[inline(always)]
fn positions(first: usize, mut marks: u32) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let next = (marks != 0).then(|| first + marks.trailing_zeros() as usize);
        marks &= marks.wrapping_sub(1);
        next
    })
}

/// Bit `i` tells whether `adapter` may begin at `first + i` of `bases`.
#[inline(always)]
fn likely_starts(bases: &[u8], first: usize, adapter: &[u8]) -> u32 {
    let (rest, probe) = (bases.get(first..).unwrap_or_default(), adapter.len().min(PROBE_LEN));
    let mut padded = [0; VECTOR_LEN + PROBE_LEN];
    let window = rest.first_chunk().unwrap_or_else(|| {
        padded[..rest.len()].copy_from_slice(rest);
        &padded
    });
    let mut matches = [0u8; VECTOR_LEN];
    for (offset, &letter) in adapter[..probe].iter().enumerate() {
        for (matches, &base) in matches.iter_mut().zip(&window[offset..][..VECTOR_LEN]) {
            *matches += u8::from(base == letter);
        }
    }
    let left = rest.len().min(window.len()) as u8;
    mask(|i| {
        let compared = left.saturating_sub(i as u8).min(probe as u8);
        matches[i] >= (compared - compared / 4).max(1)
    })
}

/// The evidence that `adapter` begins at `start` of `read`, up to [`PROOF`].
#[inline(always)]
fn bits(read: Read<'_>, start: usize, adapter: &[u8]) -> i32 {
    let (mut bits, mut floor) = (0, i32::MIN);
    for (at, &letter) in (start..read.bases.len()).zip(adapter) {
        bits += match read.bases[at] {
            base if base == letter => MATCH,
            b'N' => 0,
            _ if read.qualities.get(at).is_some_and(|&it| it < POOR_QUALITY) => POOR_MISMATCH,
            _ => MISMATCH,
        };
        if bits >= PROOF {
            return PROOF;
        }
        if at + 1 - start == COMMON_LEN && bits >= COMMON_BITS {
            floor = bits;
        }
    }
    bits.max(floor)
}

/// The evidence that the mates are the two strands of an insert of `len` bases, unless more than a
/// quarter of the bases that both have read differ.
#[inline(always)]
pub fn overlap_bits([first, second]: [&[u8]; 2], len: usize) -> Option<i32> {
    let first = first.get(len.saturating_sub(second.len())..len.min(first.len())).unwrap_or(&[]);
    let facing = first.iter().zip(second[..len.min(second.len())].iter().rev());
    // In ASCII, complementary bases differ in just the higher of bits 1 and 2.
    let differing = facing.map(|(a, b)| i32::from((a ^ b) & 6 != 4)).sum::<i32>();
    let shared = first.len() as i32;
    (4 * differing <= shared).then_some(MATCH * (shared - differing) + MISMATCH * differing)
}

#[cfg(test)]
mod tests {
    use rand::prelude::*;

    use super::*;
    use crate::testing::*;

    #[test]
    fn the_likely_starts_are_those_that_a_scan_finds() {
        let rng = &mut SmallRng::seed_from_u64(1);
        for _ in 0..2000 {
            let mut two_letters =
                |len| Vec::from_iter((0..len).map(|_| b"AAC"[rng.random_range(0..3)]));
            let [bases, adapter] = [120, 20].map(&mut two_letters);
            let (bases, adapter) =
                (&bases[..rng.random_range(0..120)], &adapter[..rng.random_range(0..20)]);
            let scanned = (0..bases.len()).filter(|&start| {
                let pairs = bases[start..].iter().zip(adapter).take(PROBE_LEN);
                let (compared, differing) = (pairs.len(), pairs.filter(|(a, b)| a != b).count());
                compared > 0 && differing <= compared / 4
            });
            let found = (0..160).step_by(VECTOR_LEN);
            let found = found.flat_map(|at| positions(at, likely_starts(bases, at, adapter)));
            assert_eq!(Vec::from_iter(found), Vec::from_iter(scanned));
        }
    }

    #[test]
    fn a_single_read_needs_four_bases_of_adapter_and_more_with_a_mismatch() {
        for (tail, is_found) in [
            ("AGA", false),
            ("AGAT", true),
            ("AGTTCGGAAG", false),
            ("AGTTCGGAAGA", true),
            ("AGATCGGAAGAGCTTTTTTTTTTTTTTTTTTTTTTTTT", true),
            ("ANATCNGAAGNGCACACG", true),
            ("AAATCGGAAGAGCTTTTTTTTTTTT", true),
            ("AGATCGAAGAGCACACGTCTGAAC", true),
            ("AGATCCGGAAGAGCACACGTCTGAAC", true),
            ("AGATCGGACCCCCCCCCC", false),
        ] {
            let bases = format!("CCTTCCTTCCTTCCTTCCTTCCTTCCTTCC{tail}");
            let end = in_single(read(bases.as_bytes()), TRUSEQ[0]);
            assert_eq!(end, if is_found { 30 } else { bases.len() }, "{tail}");
        }
    }

    #[test]
    fn mates_are_cut_at_the_very_base_for_every_insert_and_lengths() {
        let (rng, adapters) = (&mut SmallRng::seed_from_u64(2), Adapters::new(TRUSEQ));
        for (len, lengths) in (0..200).flat_map(|len| [(len, [100, 100]), (len, [100, 60])]) {
            let mut mates = sequenced(&dna(rng, len), TRUSEQ, 100, rng);
            mates[1].truncate(lengths[1]);
            mates[0][rng.random_range(0..100.min(len + 10)).saturating_sub(10)] = b'N';
            let ends = in_pair(mates.each_ref().map(|mate| read(mate)), &adapters);
            assert_eq!(ends, lengths.map(|own| own.min(len)));
        }
    }

    #[test]
    fn mates_in_a_tandem_repeat_stay_whole_and_a_lone_adapter_is_still_cut() {
        let (rng, adapters) = (&mut SmallRng::seed_from_u64(3), Adapters::new(TRUSEQ));
        let mates = sequenced(&b"TTAGGG".repeat(51), TRUSEQ, 100, rng);
        assert_eq!(in_pair(mates.each_ref().map(|mate| read(mate)), &adapters), [100, 100]);
        let [first, _] = sequenced(&dna(rng, 50), TRUSEQ, 100, rng);
        assert_eq!(in_pair([read(&first), read(&dna(rng, 100))], &adapters), [50, 100]);
    }

    #[test]
    fn an_insert_that_resembles_the_adapter_stays_whole() {
        let (rng, adapters) = (&mut SmallRng::seed_from_u64(4), Adapters::new(TRUSEQ));
        for (inside, len) in
            [(b"AGATCGTAAGAGC", 40), (b"AGATCGGAAGAGC", 40), (b"AGATCGTAAGAGC", 300)]
        {
            let insert = [&dna(rng, 9)[..], inside, b"TTTTT", &dna(rng, len - 27)].concat();
            let mates = sequenced(&insert, TRUSEQ, 100, rng);
            let ends = in_pair(mates.each_ref().map(|mate| read(mate)), &adapters);
            assert_eq!(ends, [len.min(100); 2]);
        }
    }
}
