//! Made-up reads for the tests.

use fmidx_record::Read;
use rand::prelude::*;

pub const TRUSEQ: [&[u8]; 2] =
    [b"AGATCGGAAGAGCACACGTCTGAACTCCAGTC", b"AGATCGGAAGAGCGTCGTGTAGGGAAAGAGTG"];

pub fn dna(rng: &mut SmallRng, len: usize) -> Vec<u8> {
    (0..len).map(|_| b"ACGT"[rng.random_range(0..4)]).collect()
}

pub fn read(bases: &[u8]) -> Read<'_> {
    Read { bases, qualities: &[] }
}

/// The two mates of `insert`, each of `len` bases. Random bases follow the adapters.
pub fn sequenced(
    insert: &[u8],
    adapters: [&[u8]; 2],
    len: usize,
    rng: &mut SmallRng,
) -> [Vec<u8>; 2] {
    let complement = |base: &u8| b"TGCA"[b"ACGT".iter().position(|it| it == base).unwrap()];
    let strands = [insert.to_vec(), insert.iter().rev().map(complement).collect()];
    [0, 1].map(|mate| [&strands[mate], adapters[mate], &dna(rng, len)].concat()[..len].to_vec())
}
