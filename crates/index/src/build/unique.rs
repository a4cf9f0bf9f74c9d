//! Making the table of [`UniqueLengths`]: a suffix shares most with its neighbours in sorted order.

use std::io;
use std::sync::atomic::{AtomicU8, Ordering::Relaxed};

use rayon::prelude::*;

use crate::fm::unique::UniqueLengths;
use crate::machine::cpu::{in_bursts, prefetch};
use crate::machine::pages::Pages;
use crate::sort::{PackedText, Sorted};

const SPACING: u64 = UniqueLengths::SPACING as u64;
/// The rows whose positions are listed at a time, on a thread's stack.
const LISTED_ROWS: usize = 1 << 11;

pub(super) struct UniqueTableBuilder<'a> {
    text: &'a PackedText,
    /// The length of the forward strand.
    bases: u64,
    codes: Pages<u8>,
    /// The positions of the last two rows.
    last: [u64; 2],
}

impl<'a> UniqueTableBuilder<'a> {
    pub fn new(text: &'a PackedText, bases: u64) -> io::Result<Self> {
        let codes = Pages::zeroed(UniqueLengths::bytes_for(bases) as usize)?;
        Ok(Self { text, bases, codes, last: [2 * bases; 2] })
    }

    /// Takes the next `ranges` of rows, on all threads.
    pub fn push(&mut self, ranges: &[Sorted]) {
        let mut two_before = Vec::with_capacity(ranges.len());
        for rows in ranges {
            two_before.push(self.last);
            for row in rows.len().saturating_sub(2)..rows.len() {
                self.last = [self.last[1], rows.get(row).position];
            }
        }
        let table = self.table();
        let work = ranges.par_iter().zip(two_before).with_max_len(1);
        work.for_each(|(&rows, last)| table.add_range(rows, last));
    }

    pub fn finish(mut self) -> Pages<u8> {
        // The last row's missing neighbour shares nothing, as the empty suffix does.
        let (mut last, empty) = (self.last, 2 * self.bases);
        self.table().add(&mut last, [empty].into_iter(), &mut [[0; 3]]);
        self.codes
    }

    fn table(&mut self) -> SharedTable<'_> {
        let (start, len) = (self.codes.as_mut_ptr(), self.codes.len());
        // SAFETY: `AtomicU8` has the size and alignment of `u8`, and the borrow is exclusive.
        let codes = unsafe { std::slice::from_raw_parts(start.cast(), len) };
        SharedTable { text: self.text, bases: self.bases, codes }
    }
}

/// The table while several threads fill it. Two of them may each set half of one byte.
struct SharedTable<'a> {
    text: &'a PackedText,
    bases: u64,
    codes: &'a [AtomicU8],
}

impl SharedTable<'_> {
    /// Never inlined, so that rayon's recursion does not have the list in each of its frames.
    #[inline(never)]
    fn add_range(&self, mut rows: Sorted, mut last: [u64; 2]) {
        let mut list = [[0; 3]; LISTED_ROWS];
        while !rows.is_empty() {
            let positions = rows.split_off(LISTED_ROWS).iter().map(|suffix| suffix.position);
            self.add(&mut last, positions, &mut list);
        }
    }

    /// Takes the `positions` of the rows that follow the `last` two, and updates those. `list` has
    /// room for each position between those of its neighbours.
    #[inline(always)]
    fn add(
        &self,
        last: &mut [u64; 2],
        positions: impl Iterator<Item = u64>,
        list: &mut [[u64; 3]],
    ) {
        let ([mut before, mut own], mut count) = (*last, 0);
        for after in positions {
            list[count] = [before, own, after];
            count += usize::from(own.is_multiple_of(SPACING) & (own < self.bases));
            (before, own) = (own, after);
        }
        *last = [before, own];
        for (ahead, now) in in_bursts(&list[..count]) {
            for neighbours in ahead {
                neighbours.iter().for_each(|&position| self.text.prefetch(position));
                prefetch(self.codes, (neighbours[1] / SPACING / 2) as usize);
            }
            for &[before, own, after] in now {
                let shared = |other| self.text.shared(own, other, UniqueLengths::LONGEST);
                let code = UniqueLengths::code(shared(before).max(shared(after)), self.bases - own);
                let number = (own / SPACING) as usize;
                self.codes[number / 2].fetch_or(code << (4 * (number % 2)), Relaxed);
            }
        }
    }
}
