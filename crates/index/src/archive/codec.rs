//! One chunk of a BWT under move-to-front, run-length and Huffman coding.
//!
//! The BWT puts bases with the same context side by side, so similar sequences make long runs.
//! Move-to-front replaces a base by its place in a list of the bases last seen, and moves it to the
//! front: a run becomes one number and then zeros. That number and the run's length together are
//! one Huffman symbol.
//!
//! ```text
//! BWT             C C C T C C A        the list begins as A C G T
//! move-to-front   1 0 0 3 1 0 2
//! runs            (1, 3) (3, 1) (1, 2) (2, 1)
//! ```

use super::bits::{BitReader, BitWriter};
use super::huffman::{Decoder, Encoder};

/// Runs up to this long have a symbol each; longer ones share one for each power of two, and the
/// rest of the length follows in plain bits. A collection's typical run is its number of genomes.
const EXACT_LENGTHS: usize = 128;
/// A chunk, and so a run, has at most `2^CHUNK_BITS` bases.
pub(super) const CHUNK_BITS: usize = 20;
const SYMBOLS: usize = 4 * (EXACT_LENGTHS + CHUNK_BITS);

/// The four bases, a byte each, with the one last seen lowest.
struct MoveToFront(u32);

impl MoveToFront {
    fn new() -> Self {
        Self(u32::from_le_bytes([0, 1, 2, 3]))
    }

    #[inline]
    fn encode(&mut self, base: u8) -> usize {
        let is_at = |place: usize| usize::from(self.0.to_le_bytes()[place] == base);
        let place = is_at(1) + 2 * is_at(2) + 3 * is_at(3);
        self.decode(place);
        place
    }

    #[inline]
    fn decode(&mut self, place: usize) -> u8 {
        let base = (self.0 >> (8 * place)) as u8;
        let moved = u32::MAX >> (24 - 8 * place);
        self.0 = self.0 & !moved | (self.0 << 8 | u32::from(base)) & moved;
        base
    }
}

/// A Huffman symbol, and the plain bits that follow it.
struct Run {
    symbol: u16,
    extra_bits: u8,
    extra: u32,
}

impl Run {
    fn new(place: usize, len: usize) -> Self {
        let (class, extra_bits, extra) = if len <= EXACT_LENGTHS {
            (len - 1, 0, 0)
        } else {
            let power = (len - EXACT_LENGTHS).ilog2() as usize;
            (EXACT_LENGTHS + power, power, len - EXACT_LENGTHS - (1 << power))
        };
        Self {
            symbol: (4 * class + place) as u16,
            extra_bits: extra_bits as u8,
            extra: extra as u32,
        }
    }
}

/// Codes `bases`, each 0 to 3.
pub(super) fn encode(bases: &[u8]) -> Vec<u8> {
    let mut list = MoveToFront::new();
    let runs: Vec<Run> =
        bases.chunk_by(u8::eq).map(|run| Run::new(list.encode(run[0]), run.len())).collect();
    let mut counts = vec![0; SYMBOLS];
    runs.iter().for_each(|run| counts[usize::from(run.symbol)] += 1);
    let mut out = BitWriter::default();
    let code = Encoder::new(counts, &mut out);
    for run in runs {
        code.put(run.symbol.into(), &mut out);
        out.put(run.extra, run.extra_bits.into());
    }
    out.finish()
}

/// The bases that `bytes` stand for. `None` unless they are exactly `len`.
pub(super) fn decode(bytes: &[u8], len: usize) -> Option<Vec<u8>> {
    let mut input = BitReader::new(bytes);
    let code = Decoder::new(SYMBOLS, &mut input)?;
    let mut list = MoveToFront::new();
    let mut bases = Vec::with_capacity(len);
    while bases.len() < len {
        let symbol = code.take(&mut input)?;
        let run = match (symbol / 4).checked_sub(EXACT_LENGTHS) {
            None => symbol / 4 + 1,
            Some(power) => EXACT_LENGTHS + (1 << power) + input.take(power as u32) as usize,
        };
        bases.resize(bases.len() + run, list.decode(symbol % 4));
    }
    (bases.len() == len && input.is_at_end()).then_some(bases)
}

#[cfg(test)]
mod tests {
    use rand::rngs::SmallRng;
    use rand::{Rng, SeedableRng};

    use super::*;

    #[test]
    fn move_to_front_of_the_worked_example() {
        let mut list = MoveToFront::new();
        let code = |letter| b"$abc".iter().position(|&known| known == letter).unwrap() as u8;
        let places = b"ab$ccbbaaaabb".map(|letter| list.encode(code(letter)) + 1);
        assert_eq!(places, [2, 3, 3, 4, 1, 3, 1, 4, 1, 1, 1, 2, 1]);
    }

    #[test]
    fn move_to_front_equals_moving_in_a_list() {
        let mut rng = SmallRng::seed_from_u64(4);
        let (mut naive, mut encoder, mut decoder) =
            (vec![0, 1, 2, 3], MoveToFront::new(), MoveToFront::new());
        for _ in 0..1000 {
            let place = rng.random_range(0..4);
            let base = naive.remove(place);
            naive.insert(0, base);
            assert_eq!((encoder.encode(base), decoder.decode(place)), (place, base));
        }
    }

    #[test]
    fn runs_of_any_length_come_back() {
        let mut rng = SmallRng::seed_from_u64(5);
        for longest in [1, 3, EXACT_LENGTHS + 5, 5000] {
            let mut bases = Vec::new();
            for _ in 0..500 {
                bases.resize(bases.len() + rng.random_range(1..=longest), rng.random_range(0..4));
            }
            let bytes = encode(&bases);
            assert_eq!(decode(&bytes[..bytes.len() - 1], bases.len()), None);
            assert_eq!(decode(&bytes, bases.len()), Some(bases));
        }
        let one_run = vec![2; 1 << CHUNK_BITS];
        let bytes = encode(&one_run);
        assert_eq!(bytes.len(), SYMBOLS / 2 + 3);
        assert_eq!(decode(&bytes, one_run.len() - 1), None);
        assert_eq!(decode(&bytes, one_run.len()), Some(one_run));
    }
}
