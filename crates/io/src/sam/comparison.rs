//! A read beside the reference: the source of SEQ, `NM`, `MD` and the `=`/`X` form of the CIGAR.

use fmidx_index::internal::{Reference, complement_letter};
use fmidx_mapper::{Alignment, CigarOp, Op};

use super::text::Pen;
use crate::scan::{LANES, mask};

/// Its buffers serve one alignment after another.
#[derive(Default)]
pub(super) struct Comparison {
    /// The whole read along the forward strand, and the reference's letters under its aligned
    /// part. Each is followed by at least [`LANES`] bytes of no meaning.
    read: Vec<u8>,
    reference: Vec<u8>,
    /// The offsets in `reference` where the read has another letter, or either has no one base.
    mismatches: Vec<u32>,
    inserted: u32,
    deleted: u32,
    reference_len: u32,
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
        self.reference.clear();
        reference.letters(start..start + i64::from(self.reference_len), &mut self.reference);
        self.reference.extend_from_slice(&[0; LANES]);

        self.mismatches.clear();
        (self.inserted, self.deleted) = (0, 0);
        let (mut in_read, mut in_reference) = (0, 0);
        for &step in alignment.cigar {
            match step.op {
                Op::Match => self.find_mismatches(in_read, in_reference, step.len as usize),
                Op::Insertion => self.inserted += step.len,
                Op::Deletion => self.deleted += step.len,
                Op::Clip => {}
            }
            in_read += step.read_len() as usize;
            in_reference += step.reference_len() as usize;
        }
    }

    #[inline(always)]
    fn orient(&mut self, bases: &[u8], reverse: bool, plain: bool) {
        if self.read.len() < bases.len() + LANES {
            self.read.resize(bases.len() + LANES, 0);
        }
        let read = &mut self.read[..bases.len()];
        match (reverse, plain) {
            (false, _) => read.copy_from_slice(bases),
            (true, true) => reverse_into(read, bases, complement_plain),
            (true, false) => reverse_into(read, bases, complement_letter),
        }
    }

    #[inline(always)]
    fn find_mismatches(&mut self, in_read: usize, in_reference: usize, len: usize) {
        // Two vectors a turn: the fewer loops over mismatches, the fewer mispredicted exits.
        for done in (0..len).step_by(2 * LANES) {
            let differ = |skip: usize| {
                let read = &self.read[in_read + done + skip..][..LANES];
                let reference = &self.reference[in_reference + done + skip..][..LANES];
                u64::from(mask(|i| (read[i] != reference[i]) | !is_base(read[i])))
            };
            let left = len - done;
            let mut bits = differ(0) | if left > LANES { differ(LANES) << LANES } else { 0 };
            bits &= u64::MAX >> (2 * LANES).saturating_sub(left);
            while bits != 0 {
                self.mismatches.push((in_reference + done) as u32 + bits.trailing_zeros());
                bits &= bits - 1;
            }
        }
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
        self.mismatches.len() as u32 + self.inserted + self.deleted
    }

    /// No less than the length of `MD`, or of the CIGAR in any form.
    #[inline(always)]
    pub(super) fn max_text_len(&self, cigar: &[CigarOp]) -> usize {
        max_cigar_len(cigar) + 2 * MAX_OP_LEN * self.mismatches.len() + self.deleted as usize
    }

    /// The value of `MD` (SAMtags §1.1): the lengths of matching runs, and the letters between.
    #[inline(always)]
    pub(super) fn write_md(&self, cigar: &[CigarOp], pen: &mut Pen<'_>) {
        let mut mismatches = self.mismatches.iter().copied().peekable();
        // The offsets in the reference that the CIGAR and the text have come to.
        let (mut walked, mut written) = (0, 0);
        for step in cigar {
            let end = walked + step.reference_len();
            while let Some(offset) = mismatches.next_if(|&offset| offset < end) {
                pen.number(offset - written);
                pen.byte(self.reference[offset as usize]);
                written = offset + 1;
            }
            if step.op == Op::Deletion {
                pen.number(walked - written);
                pen.byte(b'^');
                pen.bytes(&self.reference[walked as usize..end as usize]);
                written = end;
            }
            walked = end;
        }
        pen.number(walked - written);
    }

    /// The CIGAR with `=` and `X` for `M`.
    #[inline(always)]
    pub(super) fn write_xeq_cigar(&self, cigar: &[CigarOp], clip: u8, pen: &mut Pen<'_>) {
        let mut mismatches = self.mismatches.iter().copied().peekable();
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

/// Whether an upper-case IUPAC letter is A, C, G or T.
#[inline(always)]
fn is_base(letter: u8) -> bool {
    ((letter | 2) ^ b'C').min(letter ^ b'G').min(letter ^ b'T') == 0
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
    for start in (0..len).step_by(LANES).map(|start| start.min(len - LANES)) {
        let from = &bytes[len - LANES - start..][..LANES];
        let reversed: [u8; LANES] = std::array::from_fn(|i| change(from[LANES - 1 - i]));
        out[start..][..LANES].copy_from_slice(&reversed);
    }
}
