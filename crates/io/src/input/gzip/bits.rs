//! Input as bits, the lowest of each byte first.

/// A place in some bytes, and the bits that follow it.
#[derive(Clone, Copy)]
pub(super) struct Bits<'a> {
    bytes: &'a [u8],
    /// The first byte that is not wholly in `word`.
    next: usize,
    word: u64,
    /// The bits of `word` that count. Those above them are the next ones too, or zero.
    count: u32,
}

impl<'a> Bits<'a> {
    pub(super) fn new(bytes: &'a [u8], skipped_bits: usize) -> Self {
        let mut bits = Self { bytes, next: skipped_bits / 8, word: 0, count: 0 };
        bits.take(skipped_bits as u32 % 8);
        bits
    }

    /// The bits used so far.
    pub(super) fn position(&self) -> usize {
        8 * self.next - self.count as usize
    }

    /// Whether the bytes will last through any one literal or match.
    #[inline(always)]
    pub(super) fn has_plenty(&self) -> bool {
        self.next + 32 <= self.bytes.len()
    }

    /// Makes at least 56 bits ready, with one load and no loop. Past the end they are zeros.
    #[inline(always)]
    pub(super) fn refill(&mut self) {
        let eight = self.bytes.get(self.next..self.next + 8).and_then(<[u8]>::first_chunk);
        self.word |= eight.map_or(0, |&eight| u64::from_le_bytes(eight)) << self.count;
        self.next += (63 - self.count as usize) / 8;
        self.count |= 56;
    }

    #[inline(always)]
    pub(super) fn peek(&self, count: u32) -> usize {
        (self.word & ((1 << count) - 1)) as usize
    }

    #[inline(always)]
    pub(super) fn skip(&mut self, count: u32) {
        self.word >>= count;
        self.count -= count;
    }

    #[inline(always)]
    pub(super) fn take(&mut self, count: u32) -> usize {
        self.refill();
        let value = self.peek(count);
        self.skip(count);
        value
    }

    /// Up to `count` bytes. The position must be at the start of a byte.
    pub(super) fn take_bytes(&mut self, count: usize) -> &'a [u8] {
        let rest = &self.bytes[self.position() / 8..];
        let taken = &rest[..count.min(rest.len())];
        *self = Self::new(self.bytes, self.position() + 8 * taken.len());
        taken
    }
}
