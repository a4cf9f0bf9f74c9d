//! Tests of whole indexes.

mod files;
mod genomes;
mod search;
mod wide;

use rand::Rng;
use rand::rngs::SmallRng;

use crate::testing::repetitive;
use crate::{BuildOptions, Genome, Index};

/// One to eight repetitive contigs of `len` letters in all, with N runs and IUPAC letters.
fn awkward_contigs(rng: &mut SmallRng, len: usize) -> Vec<(String, Vec<u8>)> {
    let mut letters = repetitive(rng, len, b"ACGTACGTacgtACGTACGTacgtNNRYSWKMBDHVn");
    let mut contigs = Vec::new();
    while !letters.is_empty() {
        let cut = if contigs.len() == 7 { 0 } else { rng.random_range(0..letters.len()) };
        contigs.push((format!("contig{}", contigs.len()), letters.split_off(cut)));
    }
    contigs
}

fn genome_of(contigs: &[(String, Vec<u8>)]) -> Genome {
    let contigs: Vec<_> = contigs.iter().map(|(name, letters)| (&name[..], &letters[..])).collect();
    Genome::from_sequences(&contigs).unwrap()
}

fn index_of(contigs: &[(String, Vec<u8>)], sample_rate: u32) -> Index {
    let options = BuildOptions { sample_rate: Some(sample_rate), ..BuildOptions::default() };
    Index::build(genome_of(contigs), &options).unwrap()
}
