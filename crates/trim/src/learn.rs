//! Learning a library's adapters from its first reads.
//!
//! The adapter is the consensus of what follows the insert. There are three ways to find where a
//! read's insert ends. If 1 gives no adapter, pairs try 2 and single reads 3:
//!
//! 1. The first bases of a common kit's adapter follow that point.
//! 2. The mates are each other's reverse complement up to that point.
//! 3. A single read matches the reference up to that point.
//!
//! An adapter follows many different inserts, whereas an abundant real sequence always follows the
//! same bases.

use std::collections::{BTreeMap, BTreeSet};

use fmidx_index::internal::{AMBIGUOUS, Bwt, Internals, encode};
use fmidx_index::{Index, with_fm};
use fmidx_record::Read;
use memchr::memmem::Finder;

use crate::adapters::{Adapters, MAX_LEN};
use crate::find::{first_start, overlap_bits};
use crate::prepare::Trimming;

/// The reads, each mate counting as one, that are learned from.
pub const HEAD_READS: usize = 8192;
/// At most this many single reads are looked up in the reference.
const SEARCHED_READS: usize = 2048;

/// How the adapters of the common kits begin. The reads supply the rest.
const KITS: [&[u8; 13]; 7] = [
    b"AGATCGGAAGAGC", // Illumina TruSeq, and the many kits that copy it
    b"CTGTCTCTTATAC", // Nextera and other Tn5 libraries
    b"TGGAATTCTCGGG", // Illumina small RNA, first mates
    b"GATCGTCGGACTG", // and second mates
    b"AAGTCGGAGGCCA", // MGI, first mates
    b"AAGTCGGATCGTA", // and second mates
    b"ATGTCGGAAGGTG", // Element Elevate
];
/// A kit was used if two reads agree on this many bases, counted from the start of its adapter.
const KIT_LEN: usize = 16;

/// Inserts are compared by this many of their last bases, and tails by as many of their first.
const WORD: usize = 12;
/// An adapter of no known kit must follow this many different inserts, and a twentieth of all.
const MIN_INSERTS: usize = 10;
const INSERTS_DIVISOR: usize = 20;
/// A word that repeats itself after at most this many bases is poly-A or a microsatellite.
const MAX_PERIOD: usize = 6;
/// A match of this many bases to the reference is taken as real, not chance.
const REAL_MATCH: usize = 20;
/// The percentage of reads that must agree on each base of an adapter.
const AGREEMENT: usize = 70;

/// A read, cut where its insert seems to end.
#[derive(Clone, Copy)]
struct Cut<'a> {
    insert: &'a [u8],
    tail: &'a [u8],
}

impl<'a> Cut<'a> {
    fn new(bases: &'a [u8], at: usize) -> Self {
        Self { insert: &bases[..at], tail: &bases[at..] }
    }

    fn insert_end(&self) -> &'a [u8] {
        &self.insert[self.insert.len().saturating_sub(WORD)..]
    }
}

/// The adapters of a library that begins with `reads`. If `paired`, reads `2i` and `2i + 1` are mates.
pub fn learn_adapters(
    index: &Index,
    trimming: &Trimming,
    reads: &[Read<'_>],
    paired: bool,
) -> Adapters {
    let (reads, size) = (&reads[..reads.len().min(HEAD_READS)], 1 + usize::from(paired));
    // One read cannot agree with another, and is often all that a program's call has.
    if reads.len() <= size {
        return Adapters::default();
    }
    let of_mate = |mate: usize| {
        let own = reads.iter().skip(mate).step_by(size).map(|read| read.bases);
        of_kit(index, own.clone()).unwrap_or_else(|| {
            let cuts: Vec<_> = match paired {
                true => reads.chunks_exact(2).filter_map(|it| after_overlap(it, mate)).collect(),
                false => {
                    let starts = own.filter_map(|bases| bases.get(trimming.five_prime[0]..));
                    after_matches(index, starts.take(SEARCHED_READS))
                }
            };
            let tail = commonest_tail(index, &cuts);
            let may_be_spliced = trimming.is_rna && !paired;
            tail.filter(|tail| !(may_be_spliced && may_be_exon(index, tail))).unwrap_or_default()
        })
    };
    let first = of_mate(0);
    Adapters::new([&first, &if paired { of_mate(1) } else { first.clone() }])
}

/// The adapter of the common kit that is found in most `reads`, if any.
fn of_kit<'a>(index: &Index, reads: impl Iterator<Item = &'a [u8]>) -> Option<Vec<u8>> {
    let reads = may_have_kit(reads);
    let found = KITS.into_iter().filter_map(|kit| {
        let finder = Finder::new(kit);
        let cut = |&bases| finder.find(bases).map(|at| Cut::new(bases, at));
        let cuts = Vec::from_iter(reads.iter().filter_map(cut));
        let adapter = consensus(cuts.iter().map(|cut| cut.tail));
        // A reference may hold an adapter by mistake, so being in it is not enough to be real.
        let before = consensus(cuts.iter().map(Cut::insert_end).filter(|end| end.len() == WORD));
        let is_real = before.len() == WORD && {
            let whole = [&before[..], &adapter].concat();
            longest_match(index, &whole) == whole.len()
        };
        (adapter.len() >= KIT_LEN && !is_real).then_some((cuts.len(), adapter))
    });
    found.max().map(|(_, adapter)| adapter)
}

/// Those `reads` that have the start of any kit's adapter, and a few more. Wherever that lies, it
/// covers one of the 8-mers that begin at every sixth base.
fn may_have_kit<'a>(reads: impl Iterator<Item = &'a [u8]>) -> Vec<&'a [u8]> {
    let hash = |kmer: [u8; 8]| u64::from_le_bytes(kmer).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 48;
    let hashes = |bases: &'a [u8], step: usize| {
        let kmers = bases.windows(8).step_by(step).filter_map(<[u8]>::first_chunk);
        kmers.map(|&kmer| hash(kmer) as usize)
    };
    let mut is_of_kit = vec![false; 1 << 16];
    KITS.iter().flat_map(|&kit| hashes(kit, 1)).for_each(|hash| is_of_kit[hash] = true);
    reads.filter(|bases| hashes(bases, 6).any(|hash| is_of_kit[hash])).collect()
}

/// One of two `mates`, cut at the end of an insert that both have read through.
fn after_overlap<'a>(mates: &[Read<'a>], mate: usize) -> Option<Cut<'a>> {
    let (own, other) = (mates[mate].bases, mates[1 - mate].bases);
    let mut last: [u8; WORD] = *other.first_chunk()?;
    last.reverse();
    let last = last.map(|base| b"TGCA?"[usize::from(encode(base))]);
    let len = first_start(own, &last, |at| own[at..].starts_with(&last))? + WORD;
    overlap_bits([own, other], len).map(|_| Cut::new(own, len))
}

/// The reads whose ends are not in the reference, each cut where its start stops matching that.
fn after_matches<'a>(index: &Index, reads: impl Iterator<Item = &'a [u8]>) -> Vec<Cut<'a>> {
    let mut reads = Vec::from_iter(reads.filter(|bases| bases.len() >= REAL_MATCH));
    let ends = Vec::from_iter(reads.iter().map(|bases| &bases[bases.len() - REAL_MATCH..]));
    let mut matched = longest_matches(index, &ends).into_iter();
    reads.retain(|_| matched.next() < Some(REAL_MATCH));
    reads
        .iter()
        .zip(longest_matches(index, &reads))
        .map(|(bases, at)| Cut::new(bases, at))
        .collect()
}

/// The tail that follows most different inserts, if it is common enough and looks like an adapter.
fn commonest_tail(index: &Index, cuts: &[Cut<'_>]) -> Option<Vec<u8>> {
    let mut inserts = BTreeMap::<&[u8; WORD], BTreeSet<&[u8]>>::new();
    for cut in cuts {
        let is_periodic = |word: &[u8]| (1..=MAX_PERIOD).any(|by| word.starts_with(&word[by..]));
        if let Some(word) = cut.tail.first_chunk().filter(|word| !is_periodic(&word[..])) {
            inserts.entry(word).or_default().insert(cut.insert_end());
        }
    }
    let all: usize = inserts.values().map(BTreeSet::len).sum();
    let (word, own) = inserts.into_iter().max_by_key(|(_, inserts)| inserts.len())?;
    let adapter = consensus(cuts.iter().map(|cut| cut.tail).filter(|tail| tail.starts_with(word)));
    // Skip the first base: it is the mismatch at which the insert's match ended.
    let is_real = longest_match(index, adapter.get(1..)?) >= REAL_MATCH;
    let is_common = own.len() >= MIN_INSERTS.max(all / INSERTS_DIVISOR);
    (is_common && !is_real && adapter.len() >= WORD).then_some(adapter)
}

/// Whether what follows a single read's match to the reference may be the next exon. One exon can
/// follow many, as a spliced leader does. Reads that have much of it end in the reference and are
/// not cut, so it shows as a tail too short to be looked up; or it lies behind a very short exon.
fn may_be_exon(index: &Index, tail: &[u8]) -> bool {
    let is_in_reference = |bases: &[u8]| longest_match(index, bases) == bases.len();
    tail.len() <= REAL_MATCH || tail.windows(REAL_MATCH).any(is_in_reference)
}

/// The start that `sequences` have in common, for as long as two or more have it and most agree.
fn consensus<'a>(sequences: impl Iterator<Item = &'a [u8]>) -> Vec<u8> {
    let mut columns = [[0; 5]; MAX_LEN];
    for sequence in sequences {
        for (column, &base) in columns.iter_mut().zip(sequence) {
            column[usize::from(encode(base))] += 1;
        }
    }
    let agreed = columns.iter().map_while(|column| {
        let (&most, base) = column.iter().zip(*b"ACGT").max()?;
        (most >= 2 && 100 * most >= AGREEMENT * column[..4].iter().sum::<usize>()).then_some(base)
    });
    agreed.collect()
}

/// How many of the first `bases` occur together in the reference, on either strand.
fn longest_match(index: &Index, bases: &[u8]) -> usize {
    longest_matches(index, &[bases])[0]
}

/// The same for many `sequences`, which take their steps in turns so that their cache misses overlap.
fn longest_matches(index: &Index, sequences: &[&[u8]]) -> Vec<usize> {
    let mut lens = vec![0; sequences.len()];
    // Backward search grows a pattern at its start, so this is a search for the reverse complement.
    with_fm!(index.fm(), fm => {
        let mut searches = Vec::from_iter((0..sequences.len()).map(|i| (i, fm.all_rows())));
        while !searches.is_empty() {
            searches.retain_mut(|(i, rows)| {
                let code = sequences[*i].get(lens[*i]).map_or(AMBIGUOUS, |&base| encode(base));
                *rows = fm.bwt.extend(*rows, !code & 3);
                fm.bwt.prefetch_ends(*rows);
                let matches = code != AMBIGUOUS && !rows.is_empty();
                lens[*i] += usize::from(matches);
                matches
            });
        }
    });
    lens
}

#[cfg(test)]
mod tests {
    use rand::prelude::*;

    use super::*;
    use crate::testing::*;

    struct Library {
        rng: SmallRng,
        genome: Vec<u8>,
        reads: Vec<Vec<u8>>,
    }

    impl Library {
        fn new() -> Self {
            let mut rng = SmallRng::seed_from_u64(1);
            Self { genome: dna(&mut rng, 30_000), rng, reads: Vec::new() }
        }

        /// Adds so many pairs of 75 bases, from inserts of these `lengths`.
        fn add(&mut self, count: usize, lengths: std::ops::Range<usize>, adapters: [&[u8]; 2]) {
            for _ in 0..count {
                let (start, len) =
                    (self.rng.random_range(0..29_000), self.rng.random_range(lengths.clone()));
                self.reads.extend(sequenced(
                    &self.genome[start..][..len],
                    adapters,
                    75,
                    &mut self.rng,
                ));
            }
        }

        fn add_copies(&mut self, count: usize, insert: &[u8]) {
            for _ in 0..count {
                self.reads.extend(sequenced(insert, TRUSEQ, 75, &mut self.rng));
            }
        }

        /// What is learned from the pairs, and from the first mates alone.
        fn learned(&self) -> [Adapters; 2] {
            let index = Index::from_sequences(&[("c", &self.genome)]).unwrap();
            [true, false].map(|paired| {
                let reads = self.reads.iter().step_by(2 - usize::from(paired));
                learn_adapters(
                    &index,
                    &Trimming::default(),
                    &Vec::from_iter(reads.map(|bases| read(bases))),
                    paired,
                )
            })
        }
    }

    fn expected([first, second]: [&[u8]; 2]) -> [Adapters; 2] {
        [Adapters::new([first, second]), Adapters::new([first, first])]
    }

    #[test]
    fn a_few_reads_show_a_kit_and_a_few_more_any_adapter() {
        let unknown = [b"GCTTACCGATAGCTCAAGTCCGGTATCAGGAC", b"TCCAGTAGGCATTGCACGGATCTAACTGGTCA"];
        for (count, adapters) in [(3, TRUSEQ), (30, unknown.map(|it| &it[..]))] {
            let mut library = Library::new();
            library.add(500, 200..400, adapters);
            assert_eq!(library.learned(), [Adapters::default(); 2]);
            library.add(count, 20..40, adapters);
            assert_eq!(library.learned(), expected(adapters));
        }
    }

    #[test]
    fn a_read_is_kept_wherever_it_has_a_kit_and_seldom_otherwise() {
        let rng = &mut SmallRng::seed_from_u64(1);
        let mut reads = Vec::from_iter((0..1000).map(|_| dna(rng, 50)));
        assert!(may_have_kit(reads.iter().map(Vec::as_slice)).len() < 50);
        for read in &mut reads {
            read[rng.random_range(0..=37)..][..13].copy_from_slice(*KITS.choose(rng).unwrap());
        }
        assert_eq!(may_have_kit(reads.iter().map(Vec::as_slice)).len(), reads.len());
    }

    #[test]
    fn an_abundant_real_sequence_is_no_adapter() {
        let mut library = Library::new();
        library.genome[1030..1043].copy_from_slice(KITS[0]);
        library.genome[3000..3500].copy_from_slice(&b"GGAAT".repeat(100));
        let genome = library.genome.clone();
        let foreign = dna(&mut library.rng, 100);
        library.add(200, 200..400, TRUSEQ);
        library.add_copies(100, &genome[1000..1200]);
        library.add_copies(100, &[&genome[2000..2030], &foreign].concat());
        library.add_copies(100, &genome[3000..3300]);
        for start in (4000..9000).step_by(50) {
            library.add_copies(1, &[&genome[start..start + 30], &[b'A'; 100][..]].concat());
            library.add_copies(1, &[&genome[start..start + 30], &genome[20_000..20_100]].concat());
        }
        assert_eq!(library.learned(), [Adapters::default(); 2]);
    }

    #[test]
    fn an_exon_that_follows_many_others_is_no_adapter() {
        let mut library = Library::new();
        let genome = library.genome.clone();
        let index = Index::from_sequences(&[("c", &genome)]).unwrap();
        let learned = |reads: &[Vec<u8>], is_rna| {
            let reads = Vec::from_iter(reads.iter().map(|bases| read(bases)));
            learn_adapters(&index, &Trimming { is_rna, ..Trimming::default() }, &reads, false)
        };
        let spliced = Vec::from_iter((0..600).map(|i| {
            let (donor, overhang) = (1000 + i % 40 * 200, 1 + i % 37);
            [&genome[donor + overhang - 75..donor], &genome[20_000..][..overhang]].concat()
        }));
        assert!(!learned(&spliced, false).is_empty());
        assert!(learned(&spliced, true).is_empty());

        let adapter = &b"GCTTACCGATAGCTCAAGTCCGGTATCAGGAC"[..];
        library.add(30, 20..40, [adapter; 2]);
        let firsts = Vec::from_iter(library.reads.into_iter().step_by(2));
        assert_eq!(learned(&firsts, true), Adapters::new([adapter; 2]));
    }

    #[test]
    fn a_kit_is_known_behind_one_small_rna_and_in_a_contaminated_reference() {
        let mut library = Library::new();
        library.genome[1000..1032].copy_from_slice(TRUSEQ[0]);
        library.add_copies(100, &library.genome.clone()[5000..5022]);
        assert_eq!(library.learned(), expected(TRUSEQ));
    }
}
