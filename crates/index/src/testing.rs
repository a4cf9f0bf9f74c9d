//! Awkward inputs, and the naive code that the tests compare with.

use rand::Rng;
use rand::rngs::SmallRng;

use crate::{BuildOptions, Genome, Index};

/// About `len` of `symbols`: random stretches, tandem repeats, and copies of what came before.
pub fn repetitive(rng: &mut SmallRng, len: usize, symbols: &[u8]) -> Vec<u8> {
    let mut text = vec![symbols[rng.random_range(0..symbols.len())]];
    while text.len() < len {
        let stretch = rng.random_range(1..=len.div_ceil(3));
        let back = match rng.random_range(0..4) {
            0 => None,
            1 => Some(1),
            2 => Some(rng.random_range(1..=text.len().min(9))),
            _ => Some(rng.random_range(1..=text.len())),
        };
        for _ in 0..stretch {
            let fresh = symbols[rng.random_range(0..symbols.len())];
            text.push(back.map_or(fresh, |back| text[text.len() - back]));
        }
        text.push(symbols[rng.random_range(0..symbols.len())]);
    }
    text.truncate(len);
    text
}

/// The suffix array of `text` and a sentinel.
pub fn suffix_array(text: &[u8]) -> Vec<u64> {
    let mut positions: Vec<u64> = (0..=text.len() as u64).collect();
    positions.sort_by_key(|&position| &text[position as usize..]);
    positions
}

/// The bases, then their reverse complement.
pub fn both_strands(bases: &[u8]) -> Vec<u8> {
    bases.iter().copied().chain(bases.iter().rev().map(|base| 3 - base)).collect()
}

/// Bases in the form of [`crate::reference::text::Text`].
pub fn pack(bases: &[u8]) -> Vec<u8> {
    bases.chunks(4).map(|four| four.iter().rev().fold(0, |byte, base| byte << 2 | base)).collect()
}

/// Runs `work` on a pool of so many threads.
pub fn on_threads<R: Send>(threads: usize, work: impl FnOnce() -> R + Send) -> R {
    rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(work)
}

/// Repetitive contigs of up to `longest` letters, with runs of N and a few other IUPAC letters.
pub fn messy_contigs(rng: &mut SmallRng, count: usize, longest: usize) -> Vec<Vec<u8>> {
    let letters = repetitive(rng, 2 * longest, b"ACGTACGTACGTACGTACGTACGTACGTACGTNNRY");
    let contig = |_| {
        let start = rng.random_range(0..longest);
        letters[start..][..rng.random_range(longest.div_ceil(4)..=longest)].to_vec()
    };
    (0..count).map(contig).collect()
}

/// The default and the compact index of some contigs.
pub fn both_layouts(contigs: &[Vec<u8>], sample_rate: u32) -> [Index; 2] {
    both_layouts_with(contigs, sample_rate, &BuildOptions::default())
}

/// The same with further `options`. The contigs are named `c0`, `c1` and so on.
pub fn both_layouts_with(
    contigs: &[Vec<u8>],
    sample_rate: u32,
    options: &BuildOptions,
) -> [Index; 2] {
    let mut genome = Genome::new();
    for (number, letters) in contigs.iter().enumerate() {
        genome.start_contig(format!("c{number}").as_bytes(), &b"caf\xe9 x"[..number % 7]).unwrap();
        genome.push(letters).unwrap();
    }
    [false, true].map(|compact| {
        let options = BuildOptions { sample_rate: Some(sample_rate), compact, ..options.clone() };
        Index::build(genome.clone(), &options).unwrap()
    })
}
