//! A made-up genome for the stages' tests. Its DNA is random, so a read matches only where it was cut.

use fmidx_index::Index;
use fmidx_index::internal::Internals;
use fmidx_record::Read;
use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

use crate::context::Context;
use crate::options::{Effort, Options};
use crate::packed::PackedRead;

/// On this many bases, a seed that occurs has at least 8 bases.
const LEN: usize = 4000;

pub struct Genome {
    pub bases: Vec<u8>,
    index: Index,
}

impl Genome {
    pub fn unique() -> Self {
        Self::edited(|_| {})
    }

    /// With bases 1000..1100 also at 3000, but for a mismatch at each of `offsets`.
    pub fn with_copy(offsets: &[usize]) -> Self {
        Self::edited(|bases| {
            let copy = changed(&bases[1000..1100], offsets);
            bases[3000..3100].copy_from_slice(&copy);
        })
    }

    pub fn edited(edit: impl FnOnce(&mut Vec<u8>)) -> Self {
        let mut rng = SmallRng::seed_from_u64(1);
        let mut bases: Vec<u8> = (0..LEN).map(|_| b"ACGT"[rng.random_range(0..4)]).collect();
        edit(&mut bases);
        Self { index: Index::from_sequences(&[("c", &bases)]).unwrap(), bases }
    }

    pub fn context(&self) -> Context<'_> {
        Context::new(&self.index, &Options::default(), Effort::default())
    }
}

fn complement(base: u8) -> u8 {
    b"ACGT".iter().position(|&b| b == base).map_or(b'N', |i| b"TGCA"[i])
}

pub fn reversed(bases: &[u8]) -> Vec<u8> {
    bases.iter().rev().map(|&base| complement(base)).collect()
}

/// A copy with another base at each of `offsets`.
pub fn changed(bases: &[u8], offsets: &[usize]) -> Vec<u8> {
    let mut copy = bases.to_vec();
    offsets.iter().for_each(|&offset| copy[offset] = complement(copy[offset]));
    copy
}

/// With no qualities, a mismatch costs 29.
pub fn read(bases: &[u8]) -> Read<'_> {
    Read { bases, qualities: &[] }
}

pub fn packed(bases: &[u8]) -> PackedRead {
    let mut packed = PackedRead::default();
    packed.load(read(bases));
    packed
}
