//! A read beside the reference: the source of SEQ, `NM`, `MD` and the `=`/`X` form of the CIGAR.

use std::ops::Range;

use fmidx_index::internal::{AMBIGUOUS, Reference, Simd, complement_letter, encode};

use super::differing::differing;
use super::sam_fields::{SamOp, SamOpKind};
use crate::buffer::Pen;
use crate::cigar::{CigarOp, Op};
use crate::record::Alignment;
use crate::vector::{VECTOR_LEN, reverse_into};

/// The bases that are compared together.
const AT_ONCE: usize = 2 * VECTOR_LEN;

/// Compares one alignment after another with the reference, reusing its buffers.
pub(super) struct Comparison<'a> {
    reference: Reference<'a>,
    simd: Simd,
    /// The whole read along the forward strand, then at least [`AT_ONCE`] bytes that mean nothing.
    read: Vec<u8>,
    /// Where the read has another letter than the reference, or either is ambiguous: the offset
    /// from the alignment's start in the reference, less any introns, and the reference's letter.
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

impl Stretch {
    fn span(self) -> Range<i64> {
        self.position..self.position + self.len as i64
    }
}

impl<'a> Comparison<'a> {
    pub(super) fn new(reference: Reference<'a>, simd: Simd) -> Self {
        Self {
            reference,
            simd,
            read: Vec::new(),
            mismatches: Vec::new(),
            deleted: Vec::new(),
            inserted: 0,
            reference_len: 0,
            letters: Vec::new(),
        }
    }

    /// `plain` promises that `bases` has only A, C, G, T and N.
    #[inline(always)]
    pub(super) fn compare(&mut self, alignment: &Alignment<'_>, bases: &[u8], plain: bool) {
        let start = self.reference.span(alignment.contig).start + i64::from(alignment.offset);
        self.reference.text.prefetch(start, bases.len());
        self.reference_len = reference_len(alignment.cigar);
        let packed = self.reference.holes(start..start + i64::from(self.reference_len)).is_empty();
        self.orient(bases, alignment.reverse, plain);

        self.mismatches.clear();
        self.deleted.clear();
        self.inserted = 0;
        let (mut in_read, mut position, mut offset) = (0, start, 0);
        for &step in alignment.cigar {
            let stretch = Stretch { in_read, position, offset, len: step.len as usize };
            match step.op {
                Op::Match if packed => self.compare_packed(stretch),
                Op::Match => self.compare_letters(stretch),
                Op::Insertion => self.inserted += step.len,
                Op::Deletion => self.note_deletion(stretch),
                Op::Skip | Op::Clip => {}
            }
            in_read += step.read_len() as usize;
            position += i64::from(step.reference_len());
            offset += compared_len(step);
        }
    }

    #[inline(always)]
    fn orient(&mut self, bases: &[u8], reverse: bool, plain: bool) {
        if self.read.len() < bases.len() + AT_ONCE {
            self.read.resize(bases.len() + AT_ONCE, 0);
        }
        let read = &mut self.read[..bases.len()];
        match (reverse, plain) {
            (false, _) => read.copy_from_slice(bases),
            (true, true) => reverse_into(read, bases, complement_plain),
            (true, false) => reverse_complement(read, bases),
        }
    }

    /// For a stretch of the reference that has only A, C, G and T.
    #[inline(always)]
    fn compare_packed(&mut self, stretch: Stretch) {
        let (simd, text) = (self.simd, self.reference.text);
        let (vectors, _) = self.read[stretch.in_read..].as_chunks();
        // A loop over mismatches ends unpredictably, so each takes those of two vectors.
        let pairs = &vectors.as_chunks().0[..stretch.len.div_ceil(AT_ONCE)];
        for (i, [first, second]) in pairs.iter().enumerate() {
            let done = i * AT_ONCE;
            let start = stretch.position + done as i64;
            let words = [text.word(start), text.word(start + VECTOR_LEN as i64)];
            let mut mismatches = u64::from(differing(simd, first, words[0]))
                | u64::from(differing(simd, second, words[1])) << VECTOR_LEN;
            mismatches &= u64::MAX >> AT_ONCE.saturating_sub(stretch.len - done);
            while mismatches != 0 {
                let bit = mismatches.trailing_zeros();
                let bases = words[bit as usize / VECTOR_LEN].wrapping_shr(2 * bit);
                self.mismatches
                    .push((stretch.offset + done as u32 + bit, b"ACGT"[bases as usize % 4]));
                mismatches &= mismatches - 1;
            }
        }
    }

    #[inline(never)]
    fn compare_letters(&mut self, stretch: Stretch) {
        self.letters.clear();
        self.reference.letters(stretch.span(), &mut self.letters);
        let columns = self.read[stretch.in_read..].iter().zip(&self.letters);
        for (offset, (&base, &letter)) in (stretch.offset..).zip(columns) {
            if base != letter || encode(base) == AMBIGUOUS {
                self.mismatches.push((offset, letter));
            }
        }
    }

    #[inline(never)]
    fn note_deletion(&mut self, stretch: Stretch) {
        self.reference.letters(stretch.span(), &mut self.deleted);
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

    /// No less than the length of `MD`.
    #[inline(always)]
    pub(super) fn max_md_len(&self, cigar: &[CigarOp]) -> usize {
        SamOp::MAX_TEXT_LEN * (cigar.len() + self.mismatches.len() + 1) + self.deleted.len()
    }

    /// The value of `MD` (SAMtags §1.1): the lengths of matching runs, and the letters between.
    #[inline(always)]
    pub(super) fn write_md(&self, cigar: &[CigarOp], pen: &mut Pen<'_>) {
        let mut mismatches = self.mismatches.iter().copied().peekable();
        let mut deleted = &self.deleted[..];
        // The offsets in the reference that the CIGAR and the text have come to.
        let (mut walked, mut written) = (0, 0);
        for step in cigar {
            let end = walked + compared_len(*step);
            while let Some((offset, letter)) = mismatches.next_if(|&(offset, _)| offset < end) {
                pen.number(offset - written);
                pen.byte(letter);
                written = offset + 1;
            }
            match step.op {
                Op::Deletion => {
                    pen.number(walked - written);
                    pen.byte(b'^');
                    pen.bytes(deleted.split_off(..step.len as usize).unwrap_or_default());
                    written = end;
                }
                Op::Match | Op::Insertion | Op::Skip | Op::Clip => {}
            }
            walked = end;
        }
        pen.number(walked - written);
    }

    /// Appends the CIGAR with `=` and `X` for `M`.
    #[inline(never)]
    pub(super) fn xeq_cigar(&self, cigar: &[CigarOp], clip: SamOpKind, out: &mut Vec<SamOp>) {
        let mut mismatches = self.mismatches.iter().map(|&(offset, _)| offset).peekable();
        let mut at = 0;
        for step in cigar {
            let end = at + compared_len(*step);
            match step.op {
                Op::Match => {}
                Op::Insertion | Op::Deletion | Op::Skip | Op::Clip => {
                    out.push(SamOp::of(*step, clip));
                    at = end;
                }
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
                let kind = if alike { SamOpKind::Same } else { SamOpKind::Different };
                out.push(SamOp { kind, len: at - start });
            }
        }
    }
}

/// The bases of the reference in a step that `MD` accounts for: not those of an intron.
#[inline(always)]
fn compared_len(step: CigarOp) -> u32 {
    if matches!(step.op, Op::Match | Op::Deletion) { step.len } else { 0 }
}

#[inline(always)]
pub(super) fn reference_len(cigar: &[CigarOp]) -> u32 {
    match cigar {
        // Spares the usual CIGAR the set-up of a vectorised sum.
        [only] => only.reference_len(),
        _ => cigar.iter().map(|step| step.reference_len()).sum(),
    }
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
