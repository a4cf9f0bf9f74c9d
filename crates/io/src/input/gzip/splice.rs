//! Blocks cut from the middle of a DEFLATE stream, made into a stream that any inflater takes.
//!
//! ```text
//! the history, stored | empty blocks | the blocks that were cut out | a last block: MARK
//! ```
//!
//! The history is the text that their matches may copy from. The empty blocks bring them to the bit
//! of a byte at which they stood before, as a stored block among them depends on that.

/// How far back a match may reach.
pub(super) const HISTORY: usize = 1 << 15;
/// Where the history stands in a spliced stream.
pub(super) const HISTORY_AT: usize = 5;
/// The text of the last block. If it comes out, the cut was indeed made between two blocks.
pub(super) const MARK: &[u8] = b"\xff\0cut\x01\xfe";

/// A block without text, as values and their bits (RFC 1951 §3.2.7). Its 93 bits are an odd number,
/// so that some number of copies leads to any bit of a byte.
const EMPTY_BLOCK: [(u64, u32); 7] = [
    // Not the last, with codes of its own: 257 literals, 1 distance, 19 lengths of lengths.
    (0b100, 3),
    (15 << 10, 14),
    // In the code of lengths, a 1 means zeros, and a 0 means length 1.
    (1 << (3 * 2) | 1 << (3 * 17), 57),
    // 138 and 118 zeros; then the end of the block and the distance have length 1.
    (1 | 127 << 1, 8),
    (1 | 107 << 1, 8),
    (0, 2),
    // The end of the block.
    (0, 1),
];

/// Starts a stream in `out` with the blocks in `packed`, of whose first byte `bit` bits are not
/// theirs. Returns where in `out` that byte is.
pub(super) fn open(history: &[u8], bit: usize, packed: &[u8], out: &mut Vec<u8>) -> usize {
    out.clear();
    out.push(0);
    store(history, out);
    let (mut word, mut count) = (0u64, 0);
    while count as usize != bit {
        for (value, bits) in EMPTY_BLOCK {
            (word, count) = (word | value << count, count + bits);
            while count >= 8 {
                out.push(word as u8);
                (word, count) = (word >> 8, count - 8);
            }
        }
    }
    let first = out.len();
    out.extend_from_slice(packed);
    if let Some(byte) = out.get_mut(first) {
        *byte = *byte >> bit << bit | word as u8;
    }
    first
}

/// Ends the stream in `out` after `bit` bits of its last byte.
pub(super) fn close(bit: usize, out: &mut Vec<u8>) {
    // The three bits of a header that says: last, and stored.
    let kept = out.pop().unwrap_or(0) & ((1 << bit) - 1);
    out.push(kept | 1 << bit);
    if bit + 3 > 8 {
        out.push(0);
    }
    store(MARK, out);
}

/// A stored block, after its header (§3.2.4).
fn store(text: &[u8], out: &mut Vec<u8>) {
    let len = text.len() as u16;
    out.extend([len.to_le_bytes(), (!len).to_le_bytes()].as_flattened());
    out.extend_from_slice(text);
}
