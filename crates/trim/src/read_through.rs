//! A read that runs through its insert meets the start of its mate before the adapter: the mate's
//! UMI and skipped bases, reverse-complemented.
//!
//! ```text
//! first              5' UMI ---- insert ----> imu AGATC
//! second          CTAGA imu <--- insert ----- UMI 5'
//! ```
//!
//! If it reaches the adapter, that tells where they are. If it ends among them, only the mates'
//! overlap does.

use crate::find::{PROOF, overlap_bits};

/// The length up to which a read has bases of the insert, if it ends in the start of its mate, or
/// just after that. `starts` are how many bases each of `mates` has before its template.
pub fn before_mates_start(mates: [&[u8]; 2], starts: [usize; 2], mate: usize) -> Option<usize> {
    let (len, start) = (mates[mate].len(), starts[1 - mate]);
    // In a tandem repeat mates overlap in many ways, so the UMIs must fit by themselves too.
    let fits = |own: usize, whole: usize| {
        let other = &mates[1 - own][..starts[1 - own].min(mates[1 - own].len())];
        overlap_bits([mates[own], other], whole).is_some()
    };
    let whole = (len.max(starts[0] + starts[1])..len + start).find(|&whole| {
        fits(mate, whole)
            && fits(1 - mate, whole)
            && overlap_bits(mates, whole).is_some_and(|bits| bits >= PROOF)
    })?;
    Some(whole - start)
}

#[cfg(test)]
mod tests {
    use rand::prelude::*;

    use crate::testing::*;
    use crate::{Adapters, Trimming};

    /// What is aligned of mates with these `lengths`, from 7 bases, `insert`, and 10 bases.
    fn aligned(insert: &[u8], lengths: [usize; 2], rng: &mut SmallRng) -> [usize; 2] {
        let structures = Some("5M2S+T,8M2S+T".parse().unwrap());
        let molecule = [&dna(rng, 7), insert, &dna(rng, 10)].concat();
        let mates = sequenced(&molecule, TRUSEQ, 100, rng);
        let reads = [0, 1].map(|mate| read(&mates[mate][..lengths[mate]]));
        let trimming = Trimming { structures, ..Trimming::default() };
        let prepared = trimming.prepare(reads.into_iter(), true, &Adapters::new(TRUSEQ));
        assert_eq!(prepared.reads[0].bases, &reads[0].bases[7..]);
        assert_eq!(prepared.reads[1].bases, &reads[1].bases[10..]);
        let aligned = [0, 1].map(|mate| prepared.inserts[mate].bases.len());
        let clipped = lengths[0] + lengths[1] - 17 - aligned[0] - aligned[1];
        assert_eq!(prepared.trimmed.adapter_bases + prepared.trimmed.poly_g_bases, clipped as u64);
        aligned
    }

    #[test]
    fn just_the_insert_is_aligned_whatever_its_length() {
        let rng = &mut SmallRng::seed_from_u64(1);
        for (len, lengths) in (15..200).flat_map(|len| [(len, [100, 100]), (len, [100, 60])]) {
            let expected = [len.min(lengths[0] - 7), len.min(lengths[1] - 10)];
            assert_eq!(aligned(&dna(rng, len), lengths, rng), expected, "{len} {lengths:?}");
        }
    }

    #[test]
    fn mates_in_a_tandem_repeat_seldom_lose_a_base() {
        let rng = &mut SmallRng::seed_from_u64(2);
        let insert = b"TTAGGC".repeat(60);
        let lengths = (200..300).flat_map(|len| aligned(&insert[..len], [100, 100], rng));
        assert!(100 * (93 + 90) - lengths.sum::<usize>() < 50);
    }
}
