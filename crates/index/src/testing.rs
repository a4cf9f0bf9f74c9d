//! Awkward inputs, and the naive code that the tests compare with.

use rand::Rng;
use rand::rngs::SmallRng;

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

/// Bases in the form of [`crate::text::Text`].
pub fn pack(bases: &[u8]) -> Vec<u8> {
    bases.chunks(4).map(|four| four.iter().rev().fold(0, |byte, base| byte << 2 | base)).collect()
}

/// Runs `work` on a pool of so many threads.
pub fn on_threads<R: Send>(threads: usize, work: impl FnOnce() -> R + Send) -> R {
    rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(work)
}
