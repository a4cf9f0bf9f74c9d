//! Short bit vectors in the code of Raman, Raman and Rao (2002), which answer rank as they are.
//!
//! The bits are cut into blocks of 15. A block is stored as its *class*, the number of ones in it,
//! and its *offset*, its place among all blocks of that class. A class takes 4 bits, and an offset
//! only as many as its class needs: none for all zeros or all ones, 4 for a single one, 13 for
//! seven. Long runs and skewed bits so come out small.
//!
//! The ones before a block are the sum of the classes before it; a table decodes the block itself.
//!
//! Stored: the 16 classes in a little-endian word, lowest first, then the offsets, likewise.

/// The longest block whose decoding table (64 KiB) stays in cache, and whose class fills 4 bits.
const BLOCK_BITS: usize = 15;
/// As many classes as one word holds, so that they are summed without a loop.
const BLOCKS: usize = 16;
/// The length of every vector.
pub(super) const BITS: usize = BLOCK_BITS * BLOCKS;
/// The longest code: the classes, and 16 offsets of 13 bits.
pub(super) const MOST_BYTES: usize = 8 + 26;
/// The bytes that a query may read, as it reads an offset with a whole word.
pub(super) const WINDOW: usize = MOST_BYTES + 4;

/// Where each class begins in [`BLOCKS_BY_CLASS`]: the running sum of the binomial coefficients.
const CLASS_STARTS: [u16; BLOCK_BITS + 2] = {
    let mut starts = [0; BLOCK_BITS + 2];
    let (mut class, mut members) = (0, 1);
    while class <= BLOCK_BITS {
        starts[class + 1] = starts[class] + members as u16;
        members = members * (BLOCK_BITS - class) / (class + 1);
        class += 1;
    }
    starts
};

/// Every block, in order of class and then of value.
static BLOCKS_BY_CLASS: [u16; 1 << BLOCK_BITS] = tables().0;
/// Each block's offset.
static OFFSETS: [u16; 1 << BLOCK_BITS] = tables().1;

const fn tables() -> ([u16; 1 << BLOCK_BITS], [u16; 1 << BLOCK_BITS]) {
    let (mut by_class, mut offsets) = ([0; 1 << BLOCK_BITS], [0; 1 << BLOCK_BITS]);
    let mut seen = [0; BLOCK_BITS + 1];
    let mut block = 0;
    while block < offsets.len() {
        let class = block.count_ones() as usize;
        by_class[(CLASS_STARTS[class] + seen[class]) as usize] = block as u16;
        offsets[block] = seen[class];
        seen[class] += 1;
        block += 1;
    }
    (by_class, offsets)
}

/// For a byte that holds two classes, the bits that their offsets take together.
static OFFSET_BITS: [u8; 256] = {
    const fn bits(class: usize) -> u8 {
        (CLASS_STARTS[class + 1] - CLASS_STARTS[class]).next_power_of_two().ilog2() as u8
    }
    let mut table = [0; 256];
    let mut pair = 0;
    while pair < table.len() {
        table[pair] = bits(pair % 16) + bits(pair / 16);
        pair += 1;
    }
    table
};

/// Appends the code of `bits`, each 0 or 1.
pub(super) fn encode(bits: &[u8; BITS], out: &mut Vec<u8>) {
    let mut code = [0; WINDOW];
    let mut end = 64;
    for (number, block) in bits.chunks_exact(BLOCK_BITS).enumerate() {
        let block = block.iter().rev().fold(0, |block, &bit| block << 1 | usize::from(bit));
        let class = block.count_ones() as u8;
        code[number / 2] |= class << (number % 2 * 4);
        let shifted = u32::from(OFFSETS[block]) << (end % 8);
        for (byte, part) in code[end / 8..].iter_mut().zip(shifted.to_le_bytes()) {
            *byte |= part;
        }
        end += usize::from(OFFSET_BITS[usize::from(class)]);
    }
    out.extend_from_slice(&code[..end.div_ceil(8)]);
}

/// A coded vector, and whatever follows it. Any bytes give answers of at most [`BITS`].
#[derive(Clone, Copy)]
pub(super) struct Rrr<'a>(pub &'a [u8; WINDOW]);

impl Rrr<'_> {
    #[inline(always)]
    fn classes(self) -> u64 {
        u64::from_le_bytes(bytemuck::pod_read_unaligned(&self.0[..8]))
    }

    #[inline(always)]
    pub fn ones(self) -> usize {
        sum_of_classes(self.classes())
    }

    /// The ones before `position`, and the bit there. Past the end, all the ones and 0.
    #[inline(always)]
    pub fn rank(self, position: usize) -> (usize, u8) {
        let position = position.min(BITS);
        let number = (position / BLOCK_BITS).min(BLOCKS - 1);
        let within = position - number * BLOCK_BITS;
        let earlier = self.classes() & ((1 << (4 * number)) - 1);
        let class = (self.classes() >> (4 * number)) as usize % 16;

        let mut start = 64;
        for pair in earlier.to_le_bytes() {
            start += usize::from(OFFSET_BITS[usize::from(pair)]);
        }
        let at = (start / 8).min(WINDOW - 4);
        let word = u32::from_le_bytes(bytemuck::pod_read_unaligned(&self.0[at..at + 4]));
        let offset = (word >> (start % 8)) as usize & ((1 << OFFSET_BITS[class]) - 1);
        let block =
            BLOCKS_BY_CLASS[(usize::from(CLASS_STARTS[class]) + offset) % (1 << BLOCK_BITS)];

        let ones = (u32::from(block) & ((1 << within) - 1)).count_ones() as usize;
        (sum_of_classes(earlier) + ones, (block >> within) as u8 & 1)
    }
}

#[inline(always)]
fn sum_of_classes(classes: u64) -> usize {
    const LOW_HALVES: u64 = 0x0f0f_0f0f_0f0f_0f0f;
    let pairs = (classes & LOW_HALVES) + (classes >> 4 & LOW_HALVES);
    // The product's top byte is the sum of all eight bytes.
    (pairs.wrapping_mul(0x0101_0101_0101_0101) >> 56) as usize
}

#[cfg(test)]
mod tests {
    use rand::rngs::SmallRng;
    use rand::{Rng, SeedableRng};

    use super::*;

    fn coded(bits: &[u8; BITS]) -> Vec<u8> {
        let mut code = Vec::new();
        encode(bits, &mut code);
        code
    }

    #[test]
    fn rank_equals_counting_at_every_density() {
        let mut rng = SmallRng::seed_from_u64(1);
        for percent in 0..=100 {
            let bits = std::array::from_fn(|_| u8::from(rng.random_ratio(percent, 100)));
            let mut code = coded(&bits);
            code.resize_with(WINDOW, || rng.random());
            let vector = Rrr(code.first_chunk().unwrap());
            for position in 0..=BITS {
                let ones = bits[..position].iter().filter(|&&bit| bit == 1).count();
                assert_eq!(vector.rank(position), (ones, *bits.get(position).unwrap_or(&0)));
            }
            assert_eq!(vector.ones(), vector.rank(BITS).0);
        }
    }

    #[test]
    fn runs_cost_only_their_classes() {
        assert_eq!(coded(&std::array::from_fn(|i| u8::from(i < 60))).len(), 8);
        assert_eq!(coded(&std::array::from_fn(|i| i as u8 % 2)).len(), MOST_BYTES);
    }
}
