//! CRAM's integers (CRAMv3 §2.3). The leading ones of the first byte count the bytes that follow.

/// ITF-8, in as few bytes as will do.
#[inline]
pub(crate) fn push_int(out: &mut Vec<u8>, number: i32) {
    let bits = number as u32;
    match (bits | 1).ilog2() / 7 {
        0 => out.push(bits as u8),
        more @ 1..4 => {
            let marked = bits | (0xff00 >> more & 0xff) << (8 * more);
            out.extend_from_slice(&marked.to_be_bytes()[3 - more as usize..]);
        }
        _ => out.extend(wide_int(number)),
    }
}

/// ITF-8 in all five bytes, for a field that must have a fixed place.
pub(super) fn wide_int(number: i32) -> [u8; 5] {
    let [a, b, c, d] = (number as u32 >> 4).to_be_bytes();
    [0xf0 | a, b, c, d, number as u8 & 15]
}

/// Takes the ITF-8 that `bytes` begins with, unless it is cut short.
pub(crate) fn take_int(bytes: &mut &[u8]) -> Option<usize> {
    let first = *bytes.split_off_first()?;
    let more = first.leading_ones().min(4) as usize;
    let rest = bytes.split_off(..more)?;
    let high = usize::from(first & 0xff >> more);
    let number = rest.iter().take(3).fold(high, |n, &byte| n << 8 | usize::from(byte));
    Some(rest.get(3).map_or(number, |&last| number << 4 | usize::from(last & 15)))
}

/// LTF-8 in all nine bytes.
pub(super) fn wide_long(number: u64) -> [u8; 9] {
    let mut bytes = [0xff; 9];
    bytes[1..].copy_from_slice(&number.to_be_bytes());
    bytes
}

/// Some bytes, after their count.
pub(crate) fn push_sized(out: &mut Vec<u8>, bytes: &[u8]) {
    push_int(out, bytes.len() as i32);
    out.extend_from_slice(bytes);
}
