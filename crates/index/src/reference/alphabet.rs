//! Bases as numbers: A, C, G and T are 0 to 3, so that a base's complement is `3 - base`.

/// The code of N and of every other letter that is not one base.
pub const AMBIGUOUS: u8 = 4;

/// The code of an upper-case letter. Free of branches and tables, so that loops over it vectorise.
#[inline(always)]
pub fn encode(letter: u8) -> u8 {
    let is_base = (letter == b'A') | (letter == b'C') | (letter == b'G') | (letter == b'T');
    if is_base { ((letter >> 1) ^ (letter >> 2)) & 3 } else { AMBIGUOUS }
}

/// The complement of an upper-case IUPAC letter. Any other byte stays as it is.
pub const fn complement_letter(letter: u8) -> u8 {
    match letter {
        b'A' => b'T',
        b'C' => b'G',
        b'G' => b'C',
        b'T' => b'A',
        b'R' => b'Y',
        b'Y' => b'R',
        b'K' => b'M',
        b'M' => b'K',
        b'B' => b'V',
        b'V' => b'B',
        b'D' => b'H',
        b'H' => b'D',
        other => other,
    }
}
