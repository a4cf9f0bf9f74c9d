//! A tool's scoring scheme, and a read in the form in which it is scored.

use fmidx_index::internal::{AMBIGUOUS, encode};
use fmidx_record::{Op, Read};

/// The quality of a base that has none, as Phred+33.
pub const DEFAULT_QUALITY: u8 = b'I';

/// Penalties are positive. A gap of `n` bases costs `open + n * extend`.
#[derive(Clone)]
pub struct ScoringScheme {
    pub matched: i32,
    /// The penalty for a mismatch, by Phred+33 quality.
    pub mismatch: [i32; 256],
    /// For an N in the read or in the reference.
    pub ambiguous: i32,
    /// The penalties to open a gap, and to extend it.
    pub deletion: [i32; 2],
    pub insertion: [i32; 2],
    /// No gap comes within this many bases of an end of the read. At least 1.
    pub gap_barrier: usize,
    /// Whether ends may be clipped, at no cost.
    pub local: bool,
}

impl ScoringScheme {
    /// The penalty for `len` bases of `op`, which is 0 unless that is a gap.
    pub(super) fn gap(&self, op: Op, len: u32) -> i32 {
        let [open, extend] = match op {
            Op::Insertion => self.insertion,
            Op::Deletion => self.deletion,
            Op::Match | Op::Skip | Op::Clip => [0, 0],
        };
        open + extend * len as i32
    }

    /// The score of base `at` of the read against a code of the reference.
    #[inline(always)]
    pub(super) fn pair(&self, read: &ForwardRead, at: usize, code: u8) -> i32 {
        match read.codes[at] {
            own if (own | code) & AMBIGUOUS != 0 => -self.ambiguous,
            own if own == code => self.matched,
            _ => -self.mismatch[usize::from(read.qualities[at])],
        }
    }
}

/// A read along the forward strand.
#[derive(Default)]
pub struct ForwardRead {
    pub codes: Vec<u8>,
    pub qualities: Vec<u8>,
}

impl ForwardRead {
    #[inline(always)]
    pub fn load(&mut self, read: Read<'_>, reverse: bool) {
        self.codes.clear();
        self.codes.extend(read.bases.iter().map(|&letter| encode(letter)));
        self.qualities.clear();
        self.qualities.extend_from_slice(read.qualities);
        self.qualities.resize(read.bases.len(), DEFAULT_QUALITY);
        if reverse {
            self.codes.reverse();
            self.qualities.reverse();
            self.codes.iter_mut().for_each(|code| *code ^= if *code == AMBIGUOUS { 0 } else { 3 });
        }
    }
}
