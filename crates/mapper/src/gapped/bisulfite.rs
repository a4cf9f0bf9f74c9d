//! The real bases behind a converted read and a converted text.
//!
//! On a bisulfite index, every stage works on three letters: the read and the text have both lost
//! all their Cs (or all their Gs, which is the same on the other strand). A T in the read over a C
//! then matches, as it should. But so does a C over a T, which bisulfite cannot cause. Few Cs survive
//! in a read, so wherever a place is scored, just those are looked up in the real reference.

use fmidx_index::Index;
use fmidx_index::internal::{AMBIGUOUS, Conversion, Internals, Text};
use fmidx_record::cigar::{CigarOp, Op};

use crate::packed::PackedRead;

#[derive(Clone, Copy)]
pub(super) struct RealBases<'a> {
    text: Text<'a>,
    /// The length of each half of the searched strand.
    half: i64,
}

impl<'a> RealBases<'a> {
    /// `None` unless the index is for bisulfite.
    pub fn new(index: &'a Index) -> Option<Self> {
        let reference = index.reference();
        index.is_bisulfite().then(|| Self { text: reference.text, half: reference.bases() as i64 })
    }

    /// The base that was converted to the one at `position` of the searched strand.
    #[inline(always)]
    pub fn at(&self, position: i64) -> u8 {
        self.text.base(if position < self.half { position } else { position - self.half })
    }

    /// Whether a strand of `read`, laid down from `start`, meets the half that is converted like it.
    /// A seed of only A and T occurs in the other half too.
    #[inline(always)]
    pub fn suits(&self, read: &PackedRead, reverse: bool, start: i64) -> bool {
        match read.conversion(reverse) {
            Conversion::CToT => start < self.half,
            Conversion::GToA => start + read.len() as i64 > self.half,
        }
    }

    /// Adds each C over a T to the mismatch `masks` of a strand of `read` laid down from `start`.
    #[inline(never)]
    pub fn mark(&self, read: &PackedRead, reverse: bool, start: i64, masks: &mut [u64]) {
        let (c, _) = read.conversion(reverse).codes();
        for offset in read.converted(reverse) {
            let differs = self.at(start + offset as i64) != c;
            masks[offset / 32] |= u64::from(differs) << (2 * (offset % 32));
        }
    }

    /// Makes the `codes` of a strand of `read`, and of the `window` of text at `origin`, the real
    /// ones, except that a C of the window is a T where `cigar`, from `start`, puts a T over it. Codes
    /// that the CIGAR pairs are then equal if the bases match. Returns whether it has a C over a T.
    #[inline(never)]
    pub fn restore(
        &self,
        (read, reverse, codes): (&PackedRead, bool, &mut [u8]),
        (origin, window): (i64, &mut [u8]),
        (start, cigar): (usize, &[CigarOp]),
    ) -> bool {
        let (c, t) = read.conversion(reverse).codes();
        read.converted(reverse).for_each(|offset| codes[offset] = c);
        for (chunk, first) in window.chunks_mut(32).zip((origin..).step_by(32)) {
            let word = self.word(first);
            for (i, code) in chunk.iter_mut().enumerate() {
                *code = if *code == AMBIGUOUS { AMBIGUOUS } else { (word >> (2 * i)) as u8 & 3 };
            }
        }
        let (mut in_read, mut in_window, mut found) = (0, start, false);
        for step in cigar {
            if step.op == Op::Match {
                let ours = &codes[in_read..][..step.len as usize];
                for (&ours, theirs) in ours.iter().zip(&mut window[in_window..]) {
                    found |= (ours == c) & (*theirs == t);
                    *theirs = if (ours == t) & (*theirs == c) { t } else { *theirs };
                }
            }
            in_read += step.read_len() as usize;
            in_window += step.reference_len() as usize;
        }
        found
    }

    /// [`Self::at`] for the 32 positions from `first` on.
    fn word(&self, first: i64) -> u64 {
        match self.half - first {
            32.. => self.text.word(first),
            ..=0 => self.text.word(first - self.half),
            _ => (0..32).fold(0, |word, i| word | u64::from(self.at(first + i)) << (2 * i)),
        }
    }
}
