//! A buffer that output is written into by hand.
//!
//! Room is made once for a whole record, with bytes to spare. A number can then be stored as one
//! word, of which only the digits are kept, without a branch for each digit.

use fmidx_index::internal::prefetch;

/// The room that must be left beyond what is kept.
const SPARE: usize = 64;

/// Bytes on their way to a file. The memory is zeroed once and kept, however often it is cleared.
#[derive(Default)]
pub struct Buffer {
    bytes: Vec<u8>,
    len: usize,
}

impl Buffer {
    pub fn as_bytes(&self) -> &[u8] {
        &self.bytes[..self.len]
    }

    #[inline]
    pub fn as_bytes_mut(&mut self) -> &mut [u8] {
        &mut self.bytes[..self.len]
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.len
    }

    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// The memory that it holds.
    pub fn footprint(&self) -> usize {
        self.bytes.len()
    }

    pub fn clear(&mut self) {
        self.len = 0;
    }

    pub fn push(&mut self, bytes: &[u8]) {
        self.write(bytes.len(), |pen| pen.bytes(bytes));
    }

    /// Starts to load the memory that the line after the next will be written to.
    #[inline(always)]
    pub fn prefetch(&self) {
        /// About the line of a read of 150 bases.
        const CACHE_LINES: usize = 7;
        (CACHE_LINES..2 * CACHE_LINES).for_each(|line| prefetch(&self.bytes, self.len + 64 * line));
    }

    /// Lets `write` add at most `max_len` bytes.
    #[inline(always)]
    pub fn write<T>(&mut self, max_len: usize, write: impl FnOnce(&mut Pen<'_>) -> T) -> T {
        if self.bytes.len() < self.len + max_len + SPARE {
            self.grow(self.len + max_len + SPARE);
        }
        let mut pen = Pen { bytes: &mut self.bytes, at: self.len };
        let result = write(&mut pen);
        self.len = pen.at;
        result
    }

    #[cold]
    fn grow(&mut self, len: usize) {
        self.bytes.resize(len + len / 8, 0);
    }
}

/// The digits of each number below 1000 in the low bytes, and their count in the highest.
static SMALL_NUMBERS: [[u8; 4]; 1000] = {
    let mut table = [[0; 4]; 1000];
    let mut n = 0;
    while n < 1000 {
        let (a, b, c) = (b'0' + (n / 100) as u8, b'0' + (n / 10 % 10) as u8, b'0' + (n % 10) as u8);
        table[n] = match n {
            0..10 => [c, 0, 0, 1],
            10..100 => [b, c, 0, 2],
            _ => [a, b, c, 3],
        };
        n += 1;
    }
    table
};

/// The eight decimal digits of a number below 10^8, the first in the lowest byte. All digits are
/// split off at once: into halves of four, then pairs, then single ones.
#[inline(always)]
fn eight_digits(n: u32) -> u64 {
    let fours = u64::from(n / 10_000) | u64::from(n % 10_000) << 32;
    let hundreds = ((fours * 10_486) >> 20) & 0x7f_0000_007f;
    let pairs = hundreds | (fours - hundreds * 100) << 16;
    let tens = ((pairs * 103) >> 10) & 0x000f_000f_000f_000f;
    tens | (pairs - tens * 10) << 8
}

/// A write cursor into the room that [`Buffer::write`] has made.
pub struct Pen<'a> {
    bytes: &'a mut [u8],
    at: usize,
}

impl Pen<'_> {
    #[inline(always)]
    pub fn byte(&mut self, byte: u8) {
        self.bytes[self.at] = byte;
        self.at += 1;
    }

    #[inline(always)]
    pub fn bytes(&mut self, bytes: &[u8]) {
        self.blank(bytes.len()).copy_from_slice(bytes);
    }

    /// Adds `len` bytes for the caller to fill.
    #[inline(always)]
    pub fn blank(&mut self, len: usize) -> &mut [u8] {
        self.at += len;
        &mut self.bytes[self.at - len..self.at]
    }

    /// The bytes that [`Pen::blank`] would add next, for a writer that cannot say how many it needs.
    pub fn room(&mut self) -> &mut [u8] {
        &mut self.bytes[self.at..]
    }

    /// Stores all of `bytes`, and keeps the first `kept`.
    #[inline(always)]
    fn store<const N: usize>(&mut self, bytes: [u8; N], kept: usize) {
        self.bytes[self.at..self.at + N].copy_from_slice(&bytes);
        self.at += kept;
    }

    /// A number that is usually below 1000.
    #[inline(always)]
    pub fn number(&mut self, n: u32) {
        match SMALL_NUMBERS.get(n as usize) {
            Some(&digits) => self.store(digits, usize::from(digits[3])),
            None => self.large_number(n),
        }
    }

    #[inline(always)]
    pub fn large_number(&mut self, n: u32) {
        const ZEROS: u64 = u64::from_le_bytes(*b"00000000");
        let (high, low) = (n / 100_000_000, eight_digits(n % 100_000_000));
        let digits = SMALL_NUMBERS[high as usize];
        self.store(digits, if high == 0 { 0 } else { usize::from(digits[3]) });
        let zeros = if high == 0 { (low | 1 << 56).trailing_zeros() as usize / 8 } else { 0 };
        self.store(((low | ZEROS) >> (8 * zeros)).to_le_bytes(), 8 - zeros);
    }

    #[inline(always)]
    pub fn signed(&mut self, n: i32) {
        self.store([b'-'], usize::from(n < 0));
        self.number(n.unsigned_abs());
    }
}

#[cfg(test)]
mod tests {
    use rand::rngs::SmallRng;
    use rand::{Rng, SeedableRng};

    use super::*;

    #[test]
    fn numbers_are_written_as_the_standard_library_writes_them() {
        let mut rng = SmallRng::seed_from_u64(2);
        let round = (0..10).flat_map(|power| [10i32.pow(power) - 1, 10i32.pow(power)]);
        let random = (0..50_000).map(|_| rng.random::<i32>() >> rng.random_range(0..32));
        for n in (-20_000..20_000).chain(round).chain(random).chain([i32::MIN, i32::MAX]) {
            let mut text = Buffer::default();
            text.write(22, |pen| {
                pen.signed(n);
                pen.large_number(n as u32);
            });
            assert_eq!(text.as_bytes(), format!("{n}{}", n as u32).as_bytes());
        }
    }
}
