//! Letters at two bits each, if nearly all are one of four: bases, and the binned qualities of
//! today's sequencers. The other letters are listed with their places.
//!
//! A byte holds four letters that lie a vector apart, so that no letter need move within a vector.

use fmidx_record::vector::{VECTOR_LEN, mask};

/// The letters that fill one vector when they are packed.
const GROUP_LEN: usize = 4 * VECTOR_LEN;
/// The letters that are looked at to find the commonest.
const SAMPLE_LEN: u32 = 512;
/// If more of those are none of the four, listing them would save little and take long.
const MOST_OTHERS: u32 = SAMPLE_LEN / 10;
/// A place and a letter.
const OTHER_LEN: usize = 5;

/// Appends `letters`, of which there are fewer than 2^32.
#[inline(always)]
pub(super) fn pack(letters: &[u8], out: &mut Vec<u8>) {
    let Some(common) = four_commonest(letters) else {
        out.push(0);
        return out.extend_from_slice(letters);
    };
    let (groups, rest) = letters.as_chunks::<GROUP_LEN>();
    out.push(1);
    out.extend(common);
    out.extend_from_slice(rest);
    let mut others = Vec::new();
    for (start, group) in (0u32..).step_by(GROUP_LEN).zip(groups) {
        let mut packed = [0u8; VECTOR_LEN];
        for (quarter, vector) in group.as_chunks::<VECTOR_LEN>().0.iter().enumerate() {
            let code = |letter: u8, code: u8| {
                if letter == common[usize::from(code)] { code << (2 * quarter) } else { 0 }
            };
            for (byte, &letter) in packed.iter_mut().zip(vector) {
                *byte |= code(letter, 1) | code(letter, 2) | code(letter, 3);
            }
            let mut unknown = mask(
                #[inline(always)]
                |i| common.iter().fold(true, |is_other, &known| is_other & (vector[i] != known)),
            );
            while unknown != 0 {
                let i = unknown.trailing_zeros();
                others.extend((start + (quarter * VECTOR_LEN) as u32 + i).to_le_bytes());
                others.push(vector[i as usize]);
                unknown &= unknown - 1;
            }
        }
        out.extend_from_slice(&packed);
    }
    out.extend_from_slice(&others);
}

/// Fills `letters`, which is as long as they were, from all that [`pack`] has appended.
#[inline(always)]
pub(super) fn unpack(packed: &[u8], letters: &mut [u8]) {
    let &[1, a, b, c, d, ref packed @ ..] = packed else {
        return letters.copy_from_slice(&packed[1..]);
    };
    let (groups, rest) = letters.as_chunks_mut::<GROUP_LEN>();
    let (unpacked, packed) = packed.split_at(rest.len());
    rest.copy_from_slice(unpacked);
    let (vectors, others) = packed.split_at(groups.len() * VECTOR_LEN);
    for (group, packed) in groups.iter_mut().zip(vectors.as_chunks::<VECTOR_LEN>().0) {
        for (quarter, vector) in group.as_chunks_mut::<VECTOR_LEN>().0.iter_mut().enumerate() {
            for (letter, &byte) in vector.iter_mut().zip(packed) {
                let (low, high) = (byte & 1 << (2 * quarter), byte & 2 << (2 * quarter));
                let (first, second) = if high == 0 { (a, b) } else { (c, d) };
                *letter = if low == 0 { first } else { second };
            }
        }
    }
    for &[place @ .., letter] in others.as_chunks::<OTHER_LEN>().0 {
        letters[u32::from_le_bytes(place) as usize] = letter;
    }
}

/// Four different letters that make up nearly all of a sample, if there are such.
fn four_commonest(letters: &[u8]) -> Option<[u8; 4]> {
    let mut counts = [0; 256];
    for i in 0..SAMPLE_LEN {
        // Multiples of the golden ratio fall in step with no length of read.
        let fraction = u64::from(i.wrapping_mul(0x9e37_79b9));
        let letter = letters.get(((fraction * letters.len() as u64) >> 32) as usize)?;
        counts[usize::from(*letter)] += 1;
    }
    let mut ranked: [(u32, u8); 256] = std::array::from_fn(|letter| (counts[letter], letter as u8));
    let (others, ..) = ranked.select_nth_unstable(256 - 4);
    let is_worth_it = others.iter().map(|(count, _)| count).sum::<u32>() <= MOST_OTHERS;
    is_worth_it.then(|| std::array::from_fn(|rank| ranked[256 - 4 + rank].1))
}

#[cfg(test)]
mod tests {
    use rand::prelude::*;

    use super::*;

    #[test]
    fn any_letters_come_back_and_four_take_a_quarter_of_the_room() {
        let mut rng = SmallRng::seed_from_u64(1);
        for round in 0..400 {
            let alphabet = [&b"F"[..], b"ACGT", b"\0\xff:,", b"ABCDEFGHIJ"][round % 4];
            let (len, strays) = (rng.random_range(0..=round * 20), [0.0, 0.02, 0.3][round % 3]);
            let letters = Vec::from_iter((0..len).map(|_| match rng.random_bool(strays) {
                true => rng.random(),
                false => *alphabet.choose(&mut rng).unwrap(),
            }));
            let (mut packed, mut unpacked) = (Vec::new(), vec![0; len]);
            pack(&letters, &mut packed);
            unpack(&packed, &mut unpacked);
            assert_eq!(unpacked, letters);
            let is_packable = alphabet.len() <= 4 && strays == 0.0;
            assert!(packed.len() <= if is_packable { len / 4 } else { len } + GROUP_LEN);
        }
    }
}
