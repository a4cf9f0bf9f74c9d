//! From the reads as they stand in the input to the reads as they are aligned.
//!
//! Learning and aligning see only prepared reads, in the commands and in the library alike.

use fmidx_options::{Keep, Trimming};
use fmidx_record::Read;

/// Trims `reads`. If `paired`, reads `2i` and `2i + 1` are mates. A read may end up empty.
pub fn prepare<'a>(
    reads: impl Iterator<Item = Read<'a>>,
    paired: bool,
    trimming: &Trimming,
) -> Vec<Read<'a>> {
    if *trimming == Trimming::default() {
        return reads.collect();
    }
    let mate = |number: usize| if paired { number % 2 } else { 0 };
    reads.enumerate().map(|(number, read)| trim(read, mate(number), trimming)).collect()
}

fn trim<'a>(read: Read<'a>, mate: usize, trimming: &Trimming) -> Read<'a> {
    let end = read.bases.len().saturating_sub(trimming.three_prime);
    let start = trimming.five_prime[mate].min(end);
    read.part(match trimming.keep {
        None => start..end,
        Some(Keep::First(len)) => start..end.min(start.saturating_add(len)),
        Some(Keep::Last(len)) => start.max(end.saturating_sub(len))..end,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_ends_are_cut_first_and_then_the_length() {
        let read = Read { bases: b"AACCGGTT", qualities: b"01234567" };
        for (five_prime, three_prime, keep, paired, expected) in [
            ([0, 0], 0, None, true, ["01234567", "01234567"]),
            ([1, 3], 2, None, true, ["12345", "345"]),
            ([1, 3], 2, None, false, ["12345", "12345"]),
            ([1, 3], 2, Some(Keep::First(4)), true, ["1234", "345"]),
            ([1, 3], 2, Some(Keep::Last(4)), true, ["2345", "345"]),
            ([5, usize::MAX], 4, Some(Keep::First(usize::MAX)), true, ["", ""]),
        ] {
            let trimming = Trimming { five_prime, three_prime, keep };
            let prepared = prepare([read; 2].into_iter(), paired, &trimming);
            for (read, expected) in prepared.iter().zip(expected) {
                assert_eq!(read.qualities, expected.as_bytes(), "{trimming:?}");
                assert_eq!(read.bases.len(), expected.len());
            }
        }
    }
}
