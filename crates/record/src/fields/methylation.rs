//! The tags of a bisulfite read, which methylation callers go by.
//!
//! `XM` has a letter for each base of SEQ, as Bismark writes it. Where the read's original strand
//! has a C, the letter tells what follows that C: `z` for CpG, `x` for CHG, `h` for CHH, and `u` if
//! that is unknown. It is in upper case if the read has kept the C, which was then methylated.
//!
//! ```text
//! reference   ACGTCAGCTTA
//! read        ACGTTAGTTTA
//! XM          .Z..x..h...
//! ```

use std::ops::AddAssign;

use fmidx_index::Index;
use fmidx_index::internal::{Circles, Conversion, Internals, Reference, complement_letter};

use crate::buffer::Buffer;
use crate::cigar::Op;
use crate::record::Alignment;
use crate::vector::reverse_into;

/// The bases after a C that make its context.
const CONTEXT: usize = 2;
/// The tags written here. A read from SAM or BAM may have old ones, which are dropped.
const TAGS: [&[u8]; 4] = [b"XM:", b"XR:", b"XG:", b"YD:"];

/// Counts of calls. For CpG, CHG and CHH in turn: methylated, and unmethylated.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Methylation([[u64; 2]; 3]);

impl Methylation {
    /// Each context's name and counts.
    pub fn by_context(&self) -> impl Iterator<Item = (&'static str, [u64; 2])> {
        ["CpG", "CHG", "CHH"].into_iter().zip(self.0)
    }

    #[inline(always)]
    fn count(&mut self, calls: &[u8]) {
        for some in calls.chunks(u8::MAX.into()) {
            for (count, letter) in self.0.as_flattened_mut().iter_mut().zip(*b"ZzXxHh") {
                let is_it = |sum: u8, &call: &u8| sum.wrapping_add(u8::from(call == letter));
                *count += u64::from(some.iter().fold(0, is_it));
            }
        }
    }
}

impl AddAssign for Methylation {
    fn add_assign(&mut self, other: Self) {
        let counts = self.0.as_flattened_mut().iter_mut();
        counts.zip(other.0.as_flattened()).for_each(|(count, more)| *count += more);
    }
}

/// Calls the methylation of one alignment after another, reusing its buffers.
pub(super) struct Caller<'a> {
    reference: Reference<'a>,
    circles: Circles<'a>,
    /// The calls of all primary records so far.
    pub total: Methylation,
    /// The read in the order of the forward strand, but not complemented.
    read: Vec<u8>,
    /// The reference under the alignment, and [`CONTEXT`] more at each end.
    letters: Vec<u8>,
    calls: Vec<u8>,
}

impl<'a> Caller<'a> {
    pub fn new(index: &'a Index) -> Self {
        let (total, read, letters, calls) = Default::default();
        Self { reference: index.reference(), circles: index.circles(), total, read, letters, calls }
    }

    /// Takes out of `tags`, which have a tab before each, those that [`Self::write`] replaces.
    pub fn remove_old(tags: &mut Buffer) {
        let old = std::mem::take(tags);
        for tag in old.as_bytes().split(|&byte| byte == b'\t').skip(1) {
            if !TAGS.iter().any(|name| tag.starts_with(name)) {
                tags.push(b"\t");
                tags.push(tag);
            }
        }
    }

    /// Appends the tags for a read of these `bases`, of which SEQ lacks the `hard_clips` at its two
    /// ends.
    #[inline(always)]
    pub fn write(
        &mut self,
        alignment: &Alignment<'_>,
        conversion: Conversion,
        bases: &[u8],
        hard_clips: [usize; 2],
        is_primary: bool,
        tags: &mut Buffer,
    ) {
        self.call(alignment, conversion, bases);
        if is_primary {
            self.total.count(&self.calls);
        }
        let name = |conversion: Conversion| [b"CT", b"GA"][conversion as usize];
        tags.write(self.calls.len() + 32, |pen| {
            pen.bytes(b"\tXM:Z:");
            pen.bytes(&self.calls[hard_clips[0]..bases.len() - hard_clips[1]]);
            pen.bytes(b"\tXR:Z:");
            pen.bytes(name(conversion.on_strand(alignment.reverse)));
            pen.bytes(b"\tXG:Z:");
            pen.bytes(name(conversion));
            pen.bytes([b"\tYD:Z:f", b"\tYD:Z:r"][conversion as usize]);
        });
    }

    #[inline(always)]
    fn call(&mut self, alignment: &Alignment<'_>, conversion: Conversion, bases: &[u8]) {
        self.load_letters(alignment);
        self.read.resize(bases.len(), 0);
        match alignment.reverse {
            true => reverse_into(&mut self.read, bases, |base| base),
            false => self.read.copy_from_slice(bases),
        }
        // On the bottom strand, a C shows as a G, and what follows it lies to its left.
        let ([c, t, g], after) = match conversion {
            Conversion::CToT => (*b"CTG", [CONTEXT + 1, CONTEXT + 2]),
            Conversion::GToA => (*b"GAC", [CONTEXT - 1, CONTEXT - 2]),
        };
        let [kept, lost] = if alignment.reverse { [c, t].map(complement_letter) } else { [c, t] };
        let is_h = |letter: u8| (letter == b'A') | (letter == b'T') | (letter == c);

        self.calls.clear();
        self.calls.resize(bases.len(), b'.');
        let (mut in_read, mut in_letters) = (0, 0);
        for step in alignment.cigar {
            if step.op == Op::Match {
                let len = step.len as usize;
                let from = |shift: usize| &self.letters[in_letters + shift..][..len];
                let (own, next, third) = (from(CONTEXT), from(after[0]), from(after[1]));
                let (read, calls) =
                    (&self.read[in_read..][..len], &mut self.calls[in_read..][..len]);
                // Without branches, so that it vectorises.
                for i in 0..len {
                    let by_third = if is_h(third[i]) { b'h' } else { b'u' };
                    let by_third = if third[i] == g { b'x' } else { by_third };
                    let context = if is_h(next[i]) { by_third } else { b'u' };
                    let context = if next[i] == g { b'z' } else { context };
                    let call = if read[i] == lost { context } else { b'.' };
                    let call = if read[i] == kept { context & !0x20 } else { call };
                    calls[i] = if own[i] == c { call } else { b'.' };
                }
            }
            in_read += step.read_len() as usize;
            in_letters += step.reference_len() as usize;
        }
    }

    /// Fills `self.letters`, with N beyond the ends of a linear contig.
    #[inline(always)]
    fn load_letters(&mut self, alignment: &Alignment<'_>) {
        let contig = self.reference.span(alignment.contig);
        let start = contig.start + i64::from(alignment.offset) - CONTEXT as i64;
        let len = super::comparison::reference_len(alignment.cigar) as usize + 2 * CONTEXT;
        self.letters.clear();
        if start < contig.start {
            match self.circles.length(alignment.contig).map(|lap| lap.max(CONTEXT as i64)) {
                Some(lap) => {
                    self.reference.letters(start + lap..contig.start + lap, &mut self.letters)
                }
                None => self.letters.resize((contig.start - start) as usize, b'N'),
            }
        }
        let inside = start.max(contig.start)..contig.end.min(start + len as i64);
        self.reference.letters(inside, &mut self.letters);
        self.letters.resize(len, b'N');
    }
}
