//! What is sorted in place of a record: one number of 128 bits.
//!
//! ```text
//! | place in the genome: 40 | fragment: 38 | address: 38 | cache lines: 12 |
//! ```
//!
//! Records at one place therefore keep the order of the input: fragments are numbered in that
//! order, and a fragment's records are stored in it.

use bytemuck::{Pod, Zeroable};
use fmidx_index::internal::prefetch;

use crate::runs::Key;

const LINE: usize = 64;
const LINES_BITS: u32 = 12;
const ADDRESS_BITS: u32 = 38;
const FRAGMENT_BITS: u32 = 38;
const FRAGMENT_SHIFT: u32 = LINES_BITS + ADDRESS_BITS;
const PLACE_SHIFT: u32 = FRAGMENT_SHIFT + FRAGMENT_BITS;

/// After every place of any genome that an index can hold.
pub(crate) const UNPLACED: u64 = mask(128 - PLACE_SHIFT);
/// The most memory that an address can span.
pub(crate) const MAX_MEMORY: u64 = 1 << ADDRESS_BITS;
/// The hardware's own prefetching takes over in a longer record.
const PREFETCHED_LINES: usize = 12;

const fn mask(bits: u32) -> u64 {
    (1 << bits) - 1
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable)]
#[repr(transparent)]
pub(crate) struct RecordKey(u128);

impl RecordKey {
    pub fn new(place: u64, fragment: u64, address: usize, len: usize) -> Self {
        let lines = (len.div_ceil(LINE) as u64).min(mask(LINES_BITS));
        let rank = u128::from(place) << PLACE_SHIFT | u128::from(fragment) << FRAGMENT_SHIFT;
        Self(rank | u128::from(lines)).moved_to(address)
    }

    pub fn fragment(self) -> u64 {
        (self.0 >> FRAGMENT_SHIFT) as u64 & mask(FRAGMENT_BITS)
    }

    fn lines(self) -> usize {
        (self.0 as u64 & mask(LINES_BITS)) as usize
    }
}

impl Key for RecordKey {
    fn rank(self) -> Self {
        Self(self.0 >> FRAGMENT_SHIFT << FRAGMENT_SHIFT)
    }

    fn address(self) -> usize {
        (self.0 as u64 >> LINES_BITS & mask(ADDRESS_BITS)) as usize
    }

    fn moved_to(self, address: usize) -> Self {
        Self(self.rank().0 | (address << LINES_BITS | self.lines()) as u128)
    }

    fn payload(self, bytes: &[u8]) -> &[u8] {
        let record = &bytes[self.address()..];
        let block_size = record.first_chunk().expect("a record begins with its size");
        &record[..4 + u32::from_le_bytes(*block_size) as usize]
    }

    fn prefetch(self, bytes: &[u8]) {
        for line in 0..=self.lines().min(PREFETCHED_LINES) {
            prefetch(bytes, self.address() + line * LINE);
        }
    }

    fn weight(self) -> usize {
        size_of::<Self>() + self.lines() * LINE
    }
}
