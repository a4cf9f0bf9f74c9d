//! The reference as bisulfite leaves it.
//!
//! Bisulfite turns a C that is not methylated into a T, on whichever strand it lies. Seen along the
//! forward strand, DNA from the top strand has so lost its Cs, and DNA from the bottom strand its
//! Gs. A bisulfite index searches a strand that holds each contig twice, once converted each way:
//!
//! ```text
//! reference   ACGT GGCA
//! searched    ATGT GGTA ACAT AACA
//!             C to T    G to A
//! ```
//!
//! A read that is converted in full matches there, whichever of its Cs were methylated.

use super::plain::PlainBlocks;
use super::text::Text;
use super::{Hole, Reference};

/// The lower bit of each base in a word.
const LOW_BITS: u64 = 0x5555_5555_5555_5555;

/// Which base a sequence has lost. The searched strand has its two halves in this order.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Conversion {
    #[default]
    CToT,
    GToA,
}

impl Conversion {
    pub const BOTH: [Self; 2] = [Self::CToT, Self::GToA];

    /// That of the reverse complement if `reverse`, and otherwise the same.
    #[inline(always)]
    pub fn on_strand(self, reverse: bool) -> Self {
        Self::BOTH[self as usize ^ usize::from(reverse)]
    }

    /// The codes of the base that is lost, and of the one that it becomes.
    #[inline(always)]
    pub fn codes(self) -> (u8, u8) {
        [(1, 3), (2, 0)][self as usize]
    }

    /// Converts 32 packed bases. Either way only the high bit changes, to equal the low one.
    #[inline(always)]
    pub fn of_word(self, word: u64) -> u64 {
        let low = (word & LOW_BITS) << 1;
        match self {
            Self::CToT => word | low,
            Self::GToA => word & (low | LOW_BITS),
        }
    }
}

/// The bases of the searched strand, in the form of [`Text`].
pub(crate) fn converted_text(reference: Reference) -> Vec<u8> {
    let n = reference.bases() as i64;
    let mut bytes = Vec::with_capacity(n as usize / 2 + 8);
    for start in (0..2 * n).step_by(32) {
        bytes.extend(converted_word(reference.text, n, start).to_le_bytes());
    }
    bytes.truncate((2 * n as usize).div_ceil(4));
    bytes
}

/// The 32 bases from `start` of the searched strand of a `text` of `n` bases, and A beyond its end.
pub(crate) fn converted_word(text: Text, n: i64, start: i64) -> u64 {
    let before = |end: i64| !u64::MAX.unbounded_shl(2 * (end - start).clamp(0, 32) as u32);
    let half = |conversion: Conversion, origin: i64| match before(origin + n) & !before(origin) {
        0 => 0,
        inside => conversion.of_word(text.word(start - origin)) & inside,
    };
    half(Conversion::CToT, 0) | half(Conversion::GToA, n)
}

/// The contigs and holes of the searched strand: those of the reference, twice.
#[derive(Default)]
pub(crate) struct Doubled {
    starts: Vec<u64>,
    holes: Vec<Hole>,
    plain: PlainBlocks,
}

impl Doubled {
    pub fn new(reference: Reference) -> Self {
        let (Reference { starts, holes, .. }, n) = (reference, reference.bases());
        let later_holes = holes.iter().map(|&hole| Hole { start: hole.start + n, ..hole });
        let later_starts = starts[1..].iter().map(|start| start + n);
        let starts = Vec::from_iter(starts.iter().copied().chain(later_starts));
        let holes = Vec::from_iter(holes.iter().copied().chain(later_holes));
        let plain = PlainBlocks::new(Reference::new(reference.text, &starts, &holes));
        Self { starts, holes, plain }
    }

    pub fn with_text<'a>(&'a self, text: Text<'a>) -> Reference<'a> {
        Reference { text, starts: &self.starts, holes: &self.holes, plain: &self.plain }
    }
}

#[cfg(test)]
mod tests {
    use rand::SeedableRng;
    use rand::rngs::SmallRng;

    use super::*;
    use crate::testing::{pack, repetitive};

    #[test]
    fn the_searched_strand_is_the_reference_converted_base_by_base() {
        let mut rng = SmallRng::seed_from_u64(1);
        for len in 1..200 {
            let bases = repetitive(&mut rng, len, &[0, 1, 2, 3]);
            let halves = [[0, 3, 2, 3], [0, 1, 0, 3]]
                .map(|to: [u8; 4]| bases.iter().map(|&base| to[base as usize]).collect::<Vec<_>>());
            let (packed, starts) = (pack(&bases), [0, len as u64]);
            let reference = Reference::new(Text::new(&packed), &starts, &[]);
            assert_eq!(converted_text(reference), pack(&halves.concat()));
        }
    }
}
