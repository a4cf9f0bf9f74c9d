//! A read beside the reference: the source of SEQ, `NM`, `MD` and the `=`/`X` form of the CIGAR.

use fmidx_index::internal::{AMBIGUOUS, Reference, complement_letter, encode};
use fmidx_mapper::{Alignment, CigarOp, Op};

use super::text::Pen;
use crate::scan::LANES;

/// The bases compared at a time: two words of the packed reference.
const CHUNK: usize = 64;

/// Its buffers serve one alignment after another.
#[derive(Default)]
pub(super) struct Comparison {
    /// The whole read along the forward strand, then at least [`CHUNK`] bytes of padding.
    read: Vec<u8>,
    /// Where the read has another letter than the reference, or either has no one base: the offset
    /// from the alignment's start in the reference, and the reference's letter.
    mismatches: Vec<(u32, u8)>,
    /// The letters of all deletions.
    deleted: Vec<u8>,
    inserted: u32,
    reference_len: u32,
    letters: Vec<u8>,
}

/// The bases of one `M`: where they start in the read, the reference and the alignment.
#[derive(Clone, Copy)]
struct Stretch {
    in_read: usize,
    position: i64,
    offset: u32,
    len: usize,
}

impl Comparison {
    /// `plain` promises that `bases` has only A, C, G, T and N.
    #[inline(always)]
    pub(super) fn compare(
        &mut self,
        reference: &Reference<'_>,
        alignment: &Alignment<'_>,
        bases: &[u8],
        plain: bool,
    ) {
        self.orient(bases, alignment.reverse, plain);
        self.reference_len = reference_len(alignment.cigar);
        let start = reference.span(alignment.contig).start + i64::from(alignment.offset);
        let span = start..start + i64::from(self.reference_len);
        let packable = plain && reference.holes(span).is_empty();

        self.mismatches.clear();
        self.deleted.clear();
        self.inserted = 0;
        let (mut in_read, mut offset) = (0, 0);
        for &step in alignment.cigar {
            let position = start + i64::from(offset);
            let stretch = Stretch { in_read, position, offset, len: step.len as usize };
            match step.op {
                Op::Match if packable && self.compare_packed(reference, stretch) => {}
                Op::Match => self.compare_letters(reference, stretch),
                Op::Insertion => self.inserted += step.len,
                Op::Deletion => self.note_deletion(reference, stretch),
                Op::Clip => {}
            }
            in_read += step.read_len() as usize;
            offset += step.reference_len();
        }
    }

    #[inline(always)]
    fn orient(&mut self, bases: &[u8], reverse: bool, plain: bool) {
        if self.read.len() < bases.len() + CHUNK {
            self.read.resize(bases.len() + CHUNK, 0);
        }
        let (read, padding) = self.read.split_at_mut(bases.len());
        padding[..CHUNK].fill(b'A');
        match (reverse, plain) {
            (false, _) => read.copy_from_slice(bases),
            (true, true) => reverse_into(read, bases, complement_plain),
            (true, false) => reverse_complement(read, bases),
        }
    }

    /// Packs the read as the reference is packed, so that XOR finds the mismatches. Gives up, and
    /// returns false, at an N.
    #[inline(always)]
    fn compare_packed(&mut self, reference: &Reference<'_>, stretch: Stretch) -> bool {
        const LOW_BITS: u128 = u128::MAX / 3;
        let found_before = self.mismatches.len();
        for done in (0..stretch.len).step_by(CHUNK) {
            let Some(read) = pack(&self.read[stretch.in_read + done..][..CHUNK]) else {
                self.mismatches.truncate(found_before);
                return false;
            };
            let position = stretch.position + done as i64;
            let words = u128::from(reference.text.word(position))
                | u128::from(reference.text.word(position + 32)) << 64;
            let wanted = LOW_BITS >> (2 * CHUNK.saturating_sub(stretch.len - done));
            let mut differing = ((read ^ words) | (read ^ words) >> 1) & wanted;
            while differing != 0 {
                let bit = differing.trailing_zeros();
                let letter = b"ACGT"[(words >> bit) as usize % 4];
                self.mismatches.push((stretch.offset + done as u32 + bit / 2, letter));
                differing &= differing - 1;
            }
        }
        true
    }

    #[inline(never)]
    fn compare_letters(&mut self, reference: &Reference<'_>, stretch: Stretch) {
        self.letters.clear();
        let span = stretch.position..stretch.position + stretch.len as i64;
        reference.letters(span, &mut self.letters);
        let columns = self.read[stretch.in_read..].iter().zip(&self.letters);
        for (offset, (&base, &letter)) in (stretch.offset..).zip(columns) {
            if base != letter || encode(base) == AMBIGUOUS {
                self.mismatches.push((offset, letter));
            }
        }
    }

    #[inline(never)]
    fn note_deletion(&mut self, reference: &Reference<'_>, stretch: Stretch) {
        let span = stretch.position..stretch.position + stretch.len as i64;
        reference.letters(span, &mut self.deleted);
    }

    /// The first `len` bases of the read, along the forward strand.
    #[inline(always)]
    pub(super) fn bases(&self, len: usize) -> &[u8] {
        &self.read[..len]
    }

    #[inline(always)]
    pub(super) fn reference_len(&self) -> u32 {
        self.reference_len
    }

    /// SAM's `NM`.
    #[inline(always)]
    pub(super) fn edits(&self) -> u32 {
        (self.mismatches.len() + self.deleted.len()) as u32 + self.inserted
    }

    /// No less than the length of `MD`, or of the CIGAR in any form.
    #[inline(always)]
    pub(super) fn max_text_len(&self, cigar: &[CigarOp]) -> usize {
        max_cigar_len(cigar) + 2 * MAX_OP_LEN * self.mismatches.len() + self.deleted.len()
    }

    /// The value of `MD` (SAMtags §1.1): the lengths of matching runs, and the letters between.
    #[inline(always)]
    pub(super) fn write_md(&self, cigar: &[CigarOp], pen: &mut Pen<'_>) {
        let mut mismatches = self.mismatches.iter().copied().peekable();
        let mut deleted = &self.deleted[..];
        // The offsets in the reference that the CIGAR and the text have come to.
        let (mut walked, mut written) = (0, 0);
        for step in cigar {
            let end = walked + step.reference_len();
            while let Some((offset, letter)) = mismatches.next_if(|&(offset, _)| offset < end) {
                pen.number(offset - written);
                pen.byte(letter);
                written = offset + 1;
            }
            if step.op == Op::Deletion {
                pen.number(walked - written);
                pen.byte(b'^');
                pen.bytes(deleted.split_off(..step.len as usize).unwrap_or_default());
                written = end;
            }
            walked = end;
        }
        pen.number(walked - written);
    }

    /// The CIGAR with `=` and `X` for `M`.
    #[inline(always)]
    pub(super) fn write_xeq_cigar(&self, cigar: &[CigarOp], clip: u8, pen: &mut Pen<'_>) {
        let mut mismatches = self.mismatches.iter().map(|&(offset, _)| offset).peekable();
        let mut at = 0;
        for step in cigar {
            let end = at + step.reference_len();
            if step.op != Op::Match {
                write_cigar(&[*step], clip, pen);
                at = end;
            }
            while at < end {
                let start = at;
                while at < end && mismatches.next_if_eq(&at).is_some() {
                    at += 1;
                }
                let alike = at == start;
                if alike {
                    at = mismatches.peek().map_or(end, |&next| next.min(end));
                }
                pen.number(at - start);
                pen.byte(if alike { b'=' } else { b'X' });
            }
        }
    }
}

/// A length and a letter.
const MAX_OP_LEN: usize = 11;

#[inline(always)]
pub(super) fn max_cigar_len(cigar: &[CigarOp]) -> usize {
    MAX_OP_LEN * (cigar.len() + 1)
}

/// `clip` is `S` or `H`.
#[inline(always)]
pub(super) fn write_cigar(cigar: &[CigarOp], clip: u8, pen: &mut Pen<'_>) {
    for step in cigar {
        pen.number(step.len);
        pen.byte(if step.op == Op::Clip { clip } else { b"MID"[step.op as usize % 4] });
    }
}

#[inline(always)]
pub(super) fn reference_len(cigar: &[CigarOp]) -> u32 {
    match cigar {
        // Spares the usual CIGAR the set-up of a vectorised sum.
        [only] => only.reference_len(),
        _ => cigar.iter().map(|step| step.reference_len()).sum(),
    }
}

/// [`CHUNK`] letters of A, C, G and T at two bits each, the first lowest; `None` if one is N.
#[inline(always)]
fn pack(letters: &[u8]) -> Option<u128> {
    const EACH_BYTE: u32 = 0x0101_0101;
    /// Moves the low two bits of four bytes side by side into the highest.
    const GATHER: u32 = 0x0104_1040;
    let (mut packed, mut all) = ([0; CHUNK / 4], 0);
    for (byte, four) in packed.iter_mut().zip(letters.as_chunks().0) {
        let four = u32::from_le_bytes(*four);
        let codes = (four >> 1 ^ four >> 2) & (3 * EACH_BYTE);
        *byte = (codes.wrapping_mul(GATHER) >> 24) as u8;
        all |= four;
    }
    // Of the five letters, only N has bit 3.
    if all & (8 * EACH_BYTE) == 0 { Some(u128::from_le_bytes(packed)) } else { None }
}

#[inline(never)]
fn reverse_complement(out: &mut [u8], bases: &[u8]) {
    out.iter_mut().zip(bases.iter().rev()).for_each(|(out, &base)| *out = complement_letter(base));
}

/// The complement of A, C, G, T or N, without a table. Bit 1 is set in C, G and N, bit 3 in N.
#[inline(always)]
fn complement_plain(letter: u8) -> u8 {
    let flip = if letter & 2 == 0 { b'A' ^ b'T' } else { b'C' ^ b'G' };
    letter ^ if letter & 8 == 0 { flip } else { 0 }
}

/// Fills `out` with `bytes` from last to first, each put through `change`.
#[inline(always)]
pub(super) fn reverse_into(out: &mut [u8], bytes: &[u8], change: impl Fn(u8) -> u8) {
    let len = bytes.len();
    if len < LANES {
        out.iter_mut().zip(bytes.iter().rev()).for_each(|(out, &byte)| *out = change(byte));
        return;
    }
    // The last vector overlaps the one before it, so that no bytes are left for a scalar loop.
    for start in (0..len).step_by(LANES) {
        let start = start.min(len - LANES);
        let mut vector = [0; LANES];
        for (lane, &byte) in
            vector.iter_mut().zip(bytes[len - LANES - start..][..LANES].iter().rev())
        {
            *lane = change(byte);
        }
        out[start..][..LANES].copy_from_slice(&vector);
    }
}
