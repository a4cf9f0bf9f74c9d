//! The adapters of a library, and how the command line writes them.

use std::fmt;
use std::str::FromStr;

/// The bases of an adapter that are kept. What follows is mostly a barcode, which differs by
/// sample.
pub(crate) const MAX_LEN: usize = 32;
/// A shorter adapter would be found by chance in many reads.
const MIN_LEN: usize = 8;

/// The first bases of the 3' adapters: one for single reads and first mates, and one for second
/// mates. It prints as, and parses from, `SEQ[,SEQ]`, with `none` for a mate that has none.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Adapters {
    letters: [[u8; MAX_LEN]; 2],
    lengths: [usize; 2],
}

impl Adapters {
    pub(crate) fn new(sequences: [&[u8]; 2]) -> Self {
        let mut adapters = Self::default();
        for (mate, sequence) in sequences.into_iter().enumerate() {
            let len = sequence.len().min(MAX_LEN);
            adapters.letters[mate][..len].copy_from_slice(&sequence[..len]);
            adapters.lengths[mate] = len;
        }
        adapters
    }

    /// The adapter of `mate`, which is 0 or 1. It may be empty.
    #[inline(always)]
    pub(crate) fn of(&self, mate: usize) -> &[u8] {
        &self.letters[mate][..self.lengths[mate]]
    }

    pub fn is_empty(&self) -> bool {
        self.lengths == [0, 0]
    }
}

impl fmt::Display for Adapters {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [first, second] = [0, 1].map(|mate| match self.of(mate) {
            [] => "none".into(),
            letters => String::from_utf8_lossy(letters),
        });
        if first == second { write!(f, "{first}") } else { write!(f, "{first},{second}") }
    }
}

#[derive(Debug, thiserror::Error)]
#[error(
    "cannot read '{0}' as adapters; expected at least {MIN_LEN} letters of A, C, G and T, or two \
     such sequences with a comma between, for first and second mates"
)]
pub struct InvalidAdapters(String);

impl FromStr for Adapters {
    type Err = InvalidAdapters;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let (first, second) = text.split_once(',').unwrap_or((text, text));
        let parse = |sequence: &str| {
            let letters = sequence.trim().to_ascii_uppercase().replace('U', "T").into_bytes();
            // Kits' manuals write a barcode as Ns. What comes before it is enough.
            let known = letters.iter().take_while(|letter| b"ACGT".contains(letter)).count();
            match &letters[..] {
                b"NONE" => Ok(Vec::new()),
                _ if known >= MIN_LEN && letters.iter().all(|it| b"ACGTN".contains(it)) => {
                    Ok(letters[..known].to_vec())
                }
                _ => Err(InvalidAdapters(text.to_owned())),
            }
        };
        Ok(Self::new([&parse(first)?, &parse(second)?]))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn adapters_are_read_as_users_type_them() {
        for (text, expected) in [
            ("AGATCGGAAGAGC", Some("AGATCGGAAGAGC")),
            ("uggaauucucgg, GATCGTCGGACT", Some("TGGAATTCTCGG,GATCGTCGGACT")),
            ("AGATCGGAAGNNNNNNATCT,none", Some("AGATCGGAAG,none")),
            (&"ACGT".repeat(10), Some(&"ACGT".repeat(8))),
            ("AGATCGG", None),
            ("adapters.fa", None),
            ("AGATCGGAAG,AGATCGGAAG,AGATCGGAAG", None),
            ("", None),
        ] {
            let printed = text.parse::<Adapters>().ok().map(|adapters| adapters.to_string());
            assert_eq!(printed.as_deref(), expected, "{text}");
        }
    }
}
