//! A stretch of a read that matches without gaps, from which alignments are extended.

use super::oriented::{MISMATCH_LOSS, Oriented};

/// Offsets count along the read as it was sequenced.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Anchor {
    pub diagonal: i64,
    pub start: u16,
    pub end: u16,
    /// The middle of the seed that found it. The ends may pass a junction by chance, but this does not.
    pub middle: u16,
    /// A point for each match, less a few for each mismatch.
    pub score: u16,
}

impl Anchor {
    /// The match that runs both ways from `middle`.
    #[inline(always)]
    pub fn around(read: Oriented<'_>, diagonal: i64, middle: usize) -> Self {
        let (end, after) = read.matching_end(diagonal, middle);
        let (from_end, before) =
            read.mirrored().matching_end(read.mirror(diagonal), read.len() - middle);
        let (start, score) = ((read.len() - from_end) as u16, (before + after) as u16);
        Self { diagonal, start, end: end as u16, middle: middle as u16, score }
    }

    #[inline(always)]
    pub fn is_exact(self) -> bool {
        self.score == self.end - self.start
    }

    #[inline(always)]
    pub fn mismatches(self) -> u32 {
        u32::from(self.end - self.start - self.score) / (1 + MISMATCH_LOSS as u32)
    }

    /// As the reverse complement of a read of `len` bases has it.
    #[inline(always)]
    pub fn mirrored(self, len: usize) -> Self {
        let [start, end, middle] = [self.end, self.start, self.middle].map(|at| len as u16 - at);
        Self { diagonal: -self.diagonal - len as i64, start, end, middle, ..self }
    }
}

/// What the first pass has found of one read, for the second.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Seeded {
    /// In the order of their diagonals.
    pub anchors: Vec<Anchor>,
    /// How many seeds, none overlapping another, have had all their occurrences examined. A place
    /// with no anchor differs from the read in each.
    pub seeds: u8,
    /// Whether any stretch had too many occurrences for that.
    pub is_repetitive: bool,
}

impl Seeded {
    /// Appends it to `words`: one for the read, and three for each anchor.
    pub fn pack(&self, words: &mut Vec<u32>) {
        let count = self.anchors.len() as u32;
        words.push(count << 9 | u32::from(self.is_repetitive) << 8 | u32::from(self.seeds));
        for &Anchor { diagonal, start, end, middle, score } in &self.anchors {
            let place = diagonal << 16 | i64::from(score);
            let offsets = u32::from(start) << 20 | u32::from(end) << 10 | u32::from(middle);
            words.extend([(place >> 32) as u32, place as u32, offsets]);
        }
    }

    /// Takes the next read from the front of `words`.
    #[inline(always)]
    pub fn unpack(&mut self, words: &mut &[u32]) {
        (self.seeds, self.is_repetitive) = (words[0] as u8, words[0] >> 8 & 1 == 1);
        self.anchors.clear();
        self.anchors.extend(Self::skip(words));
    }

    /// Passes over that read, and returns its anchors.
    #[inline(always)]
    pub fn skip<'w>(words: &mut &'w [u32]) -> impl Iterator<Item = Anchor> + use<'w> {
        let (anchors, rest) = words[1..].split_at(3 * (words[0] as usize >> 9));
        *words = rest;
        anchors.as_chunks().0.iter().map(
            #[inline(always)]
            |&[high, low, offsets]| {
                let offset = |shift: u32| (offsets >> shift & 1023) as u16;
                let diagonal = (i64::from(high) << 32 | i64::from(low)) >> 16;
                Anchor {
                    diagonal,
                    start: offset(20),
                    end: offset(10),
                    middle: offset(0),
                    score: low as u16,
                }
            },
        )
    }
}
