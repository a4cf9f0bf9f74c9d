//! Read names: what SAM allows in them, and how two mates' names may differ.

/// SAMv1 §1.4: QNAME is `[!-?A-~]{1,254}`.
pub(super) const MAX_NAME_LEN: usize = 254;

#[inline(always)]
pub(super) fn is_name_byte(byte: u8) -> bool {
    (byte.wrapping_sub(b'!') <= b'~' - b'!') & (byte != b'@')
}

#[derive(Debug, PartialEq)]
pub(super) enum Kinship {
    Same,
    /// They differ only in a suffix of [`SUFFIX_LEN`] bytes that numbers the mates.
    Numbered {
        /// Whether the second has the lower number.
        swapped: bool,
    },
    Strangers,
}

pub(super) const SUFFIX_LEN: usize = 2;

#[inline(always)]
pub(super) fn kinship(first: &[u8], second: &[u8]) -> Kinship {
    if first == second {
        return Kinship::Same;
    }
    let (Some((stem, &[mark, a])), Some((other_stem, &[other_mark, b]))) =
        (first.split_last_chunk(), second.split_last_chunk())
    else {
        return Kinship::Strangers;
    };
    let numbered = match mark {
        // With an index read between them, mates are 1 and 3.
        b'/' => matches!((a, b), (b'1', b'2' | b'3') | (b'2', b'1')),
        // `x.2` and `x.1` are more likely two fragments than two mates the wrong way round.
        b'.' | b'_' => (a, b) == (b'1', b'2'),
        _ => false,
    };
    if numbered && mark == other_mark && !stem.is_empty() && stem == other_stem {
        Kinship::Numbered { swapped: b < a }
    } else {
        Kinship::Strangers
    }
}
