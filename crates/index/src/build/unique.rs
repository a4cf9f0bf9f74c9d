//! Making the table of [`UniqueLengths`]: a suffix shares most with its neighbours in sorted order.

use std::io;

use crate::fm::unique::UniqueLengths;
use crate::machine::cpu::{in_bursts, prefetch};
use crate::machine::pages::Pages;
use crate::sort::{PackedText, Sorted};

const SPACING: u64 = UniqueLengths::SPACING as u64;

pub(super) struct Grader<'a> {
    text: &'a PackedText,
    /// The length of the forward strand.
    bases: u64,
    grades: Pages<u8>,
    /// The positions of the last two rows.
    last: [u64; 2],
    /// Those of the rows to be graded, each between those of its neighbours.
    trios: Vec<[u64; 3]>,
}

impl<'a> Grader<'a> {
    pub fn new(text: &'a PackedText, bases: u64) -> io::Result<Self> {
        let grades = Pages::zeroed(UniqueLengths::bytes_for(bases) as usize)?;
        Ok(Self { text, bases, grades, last: [2 * bases; 2], trios: Vec::new() })
    }

    pub fn push(&mut self, suffixes: Sorted) {
        self.push_positions(suffixes.iter().map(|suffix| suffix.position));
    }

    fn push_positions(&mut self, positions: impl ExactSizeIterator<Item = u64>) {
        self.trios.resize(positions.len().max(self.trios.len()), [0; 3]);
        let ([mut before, mut own], mut count) = (self.last, 0);
        for after in positions {
            self.trios[count] = [before, own, after];
            count += usize::from(own.is_multiple_of(SPACING) & (own < self.bases));
            (before, own) = (own, after);
        }
        self.last = [before, own];
        for (ahead, now) in in_bursts(&self.trios[..count]) {
            for trio in ahead {
                trio.iter().for_each(|&position| self.text.prefetch(position));
                prefetch(&self.grades, (trio[1] / SPACING / 2) as usize);
            }
            for &[before, own, after] in now {
                let shared = |other| self.text.shared(own, other, UniqueLengths::LONGEST);
                let grade =
                    UniqueLengths::grade(shared(before).max(shared(after)), self.bases - own);
                self.grades[(own / SPACING / 2) as usize] |= grade << (4 * (own / SPACING % 2));
            }
        }
    }

    pub fn finish(mut self) -> Pages<u8> {
        // The last row's missing neighbour shares nothing, as the empty suffix does.
        self.push_positions(std::iter::once(2 * self.bases));
        self.grades
    }
}
