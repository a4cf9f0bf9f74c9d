//! Where a DEFLATE block starts, found without inflating what lies before it.
//!
//! A block with Huffman codes of its own opens with their description (RFC 1951 §3.2.7). Each of
//! its three codes must use all its words, which other bits do only once in billions of places. The
//! tests are made from the cheapest to the costliest. The idea is pugz's and rapidgzip's.

use std::ops::Range;

/// More bytes than the longest description takes.
pub(super) const LOOKAHEAD: usize = 1 << 10;
/// The order in which the lengths of the code of lengths are given.
const ORDER: [usize; 19] = [16, 17, 18, 0, 8, 7, 9, 6, 10, 5, 11, 4, 12, 3, 13, 2, 14, 1, 15];
/// The longest word of the code of lengths, and of the other two.
const SHORT_BITS: usize = 7;
const LONG_BITS: usize = 15;
const END_OF_BLOCK: usize = 256;

/// For four lengths of 3 bits, the 128ths of all words that they use.
static SHARES: [u16; 1 << 12] = {
    let (mut table, mut four) = ([0; 1 << 12], 1);
    while four < table.len() {
        table[four] = table[four >> 3] + if four & 7 == 0 { 0 } else { 128 >> (four & 7) };
        four += 1;
    }
    table
};

/// The first bit within the `range` of bytes at which such a block seems to start.
///
/// With `usual_only` the search is far quicker, and finds only blocks like nearly all in a long
/// file: not the last of their member, and with matches that reach back more than 16 KiB.
pub(super) fn find(bytes: &[u8], range: Range<usize>, usual_only: bool) -> Option<usize> {
    const STEP: usize = 6;
    for start in range.step_by(STEP).map(|byte| 8 * byte) {
        // One bit for each place: the block's type is 2, and it has at most 286 and 30 symbols.
        let word = bits(bytes, start);
        let four_ones = word & word >> 1 & word >> 2 & word >> 3;
        let mut places = !(word >> 1) & word >> 2 & !(four_ones >> 4) & !(four_ones >> 9);
        if usual_only {
            places &= !word & word >> 10 & word >> 11 & word >> 12;
        }
        places &= (1 << (8 * STEP)) - 1;
        while places != 0 {
            let at = start + places.trailing_zeros() as usize;
            let count = 4 + (word >> (at - start + 13) & 15);
            let lengths = bits(bytes, at + 17) & ((1 << (3 * count)) - 1);
            let share: u16 = (0..5).map(|i| SHARES[(lengths >> (12 * i)) as usize % 4096]).sum();
            if share == 128 && codes_are_complete(bytes, at, count as usize, lengths) {
                return Some(at);
            }
            places &= places - 1;
        }
    }
    None
}

/// At least 57 bits from bit `at` on, the first lowest. Zeros near the end.
#[inline(always)]
fn bits(bytes: &[u8], at: usize) -> u64 {
    let eight = bytes.get(at / 8..).and_then(<[u8]>::first_chunk);
    eight.map_or(0, |&eight| u64::from_le_bytes(eight) >> (at % 8))
}

/// Reads the lengths of the words for literals and for distances, and adds up their shares.
#[inline(never)]
fn codes_are_complete(bytes: &[u8], start: usize, count: usize, lengths: u64) -> bool {
    const ALL: usize = 1 << LONG_BITS;
    let table = table_of(lengths);
    let literals = 257 + bits(bytes, start + 3) as usize % 32;
    let symbols = literals + 1 + bits(bytes, start + 8) as usize % 32;
    let (mut at, mut symbol, mut last) = (start + 17 + 3 * count, 0, 0);
    let (mut shares, mut can_end) = ([0, 0], false);
    while symbol < symbols {
        let word = bits(bytes, at) as usize;
        let (meaning, len) = table[word % table.len()];
        let (length, least, extra_bits) = match meaning {
            16 => (last, 3, 2),
            17 => (0, 3, 3),
            18 => (0, 11, 7),
            length => (length, 1, 0),
        };
        let end = symbol + least + (word >> len) % (1 << extra_bits);
        if length > 0 {
            shares[0] += (end.min(literals) - symbol.min(literals)) * (ALL >> length);
            shares[1] += (end.max(literals) - symbol.max(literals)) * (ALL >> length);
            can_end |= (symbol..end).contains(&END_OF_BLOCK);
        }
        if shares[0].max(shares[1]) > ALL {
            return false;
        }
        (at, symbol, last) = (at + usize::from(len) + extra_bits, end, length);
    }
    // A block may have one distance, or none.
    symbol == symbols && can_end && shares[0] == ALL && [0, ALL / 2, ALL].contains(&shares[1])
}

/// For each 7 bits, the symbol whose word they start with, and its length (§3.2.2).
fn table_of(lengths: u64) -> [(u8, u8); 1 << SHORT_BITS] {
    let mut symbols_of_length = [0u32; SHORT_BITS + 1];
    for (i, symbol) in ORDER.iter().enumerate() {
        symbols_of_length[(lengths >> (3 * i)) as usize % 8] |= 1 << symbol;
    }
    let (mut table, mut word) = ([(0, 0); 1 << SHORT_BITS], 0u8);
    for (len, mut symbols) in symbols_of_length.into_iter().enumerate().skip(1) {
        while symbols != 0 {
            let slots = table[usize::from(word.reverse_bits())..].iter_mut().step_by(1 << len);
            slots.for_each(|slot| *slot = (symbols.trailing_zeros() as u8, len as u8));
            word = word.wrapping_add(1 << (8 - len));
            symbols &= symbols - 1;
        }
    }
    table
}
