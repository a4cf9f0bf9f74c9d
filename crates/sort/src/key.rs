//! What a record is sorted by: one number of 128 bits.
//!
//! ```text
//! | place in the genome: 40 | fragment: 44 | record of the fragment: 44 |
//! ```
//!
//! Fragments are numbered in the order of the input, so records at one place keep that order.

use bytemuck::{Pod, Zeroable};

const NUMBER_BITS: u32 = 44;

/// After every place of any genome that an index can hold.
pub(crate) const UNPLACED: u64 = (1 << (128 - 2 * NUMBER_BITS)) - 1;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable)]
#[repr(transparent)]
pub(crate) struct RecordKey(u128);

impl RecordKey {
    pub fn new(place: u64, fragment: u64, record: u64) -> Self {
        let [place, fragment, record] = [place, fragment, record].map(u128::from);
        Self((place << NUMBER_BITS | fragment) << NUMBER_BITS | record)
    }

    pub fn fragment(self) -> u64 {
        (self.0 >> NUMBER_BITS) as u64 & ((1 << NUMBER_BITS) - 1)
    }
}
