//! Streams of bits, lowest bit of each byte first.

#[derive(Default)]
pub(super) struct BitWriter {
    bytes: Vec<u8>,
    pending: u64,
    pending_bits: u32,
}

impl BitWriter {
    /// Appends a `value` of `bits` bits, at most 32.
    #[inline]
    pub fn put(&mut self, value: u32, bits: u32) {
        self.pending |= u64::from(value) << self.pending_bits;
        self.pending_bits += bits;
        if self.pending_bits >= 32 {
            self.bytes.extend((self.pending as u32).to_le_bytes());
            self.pending >>= 32;
            self.pending_bits -= 32;
        }
    }

    pub fn finish(mut self) -> Vec<u8> {
        self.bytes.extend(&self.pending.to_le_bytes()[..self.pending_bits.div_ceil(8) as usize]);
        self.bytes
    }
}

/// Reads zeros past the end, so that only [`BitReader::is_at_end`] has to look.
pub(super) struct BitReader<'a> {
    bytes: &'a [u8],
    position: usize,
}

impl<'a> BitReader<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        Self { bytes, position: 0 }
    }

    /// The next `bits` bits, at most 32.
    #[inline]
    pub fn peek(&self, bits: u32) -> u32 {
        let rest = self.bytes.get(self.position / 8..).unwrap_or_default();
        let word = match rest.first_chunk() {
            Some(&bytes) => u64::from_le_bytes(bytes),
            None => rest.iter().rev().fold(0, |word, &byte| word << 8 | u64::from(byte)),
        };
        (word >> (self.position % 8) & ((1 << bits) - 1)) as u32
    }

    #[inline]
    pub fn take(&mut self, bits: u32) -> u32 {
        let value = self.peek(bits);
        self.position += bits as usize;
        value
    }

    /// Whether every byte has been read, and no more.
    pub fn is_at_end(&self) -> bool {
        self.position.div_ceil(8) == self.bytes.len()
    }
}
