//! The bases that stand in for N and the other IUPAC letters, as the text has no fifth letter.

/// The bases that an ambiguous letter stands for. X is what some maskers write for N.
pub(crate) fn bases_of(letter: u8) -> Option<&'static [u8]> {
    Some(match letter {
        b'N' | b'X' => b"ACGT",
        b'R' => b"AG",
        b'Y' => b"CT",
        b'S' => b"CG",
        b'W' => b"AT",
        b'K' => b"GT",
        b'M' => b"AC",
        b'B' => b"CGT",
        b'D' => b"AGT",
        b'H' => b"ACT",
        b'V' => b"ACG",
        _ => return None,
    })
}

/// A pseudo-random number below `choices`, so that a run of N looks like no repeat.
pub(crate) fn filler_choice(position: u64, choices: usize) -> usize {
    (((hash(position) >> 32) * choices as u64) >> 32) as usize
}

/// SplitMix64, without its last step, which changes only the low bits.
pub(crate) fn hash(position: u64) -> u64 {
    let mut hash = (position + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    hash = (hash ^ hash >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    (hash ^ hash >> 27).wrapping_mul(0x94d0_49bb_1331_11eb)
}
