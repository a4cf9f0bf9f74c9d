//! Signs that reads which are aligned as DNA are really spliced.
//!
//! A read across an intron is split, if each exon has enough of it, and otherwise clipped.

use std::ops::AddAssign;

use fmidx_index::Index;
use fmidx_index::internal::Internals;
use fmidx_record::{Alignment, CigarOp, Op, Record, Role};

/// The gaps between two parts of a read that may be introns.
const INTRON_LENS: std::ops::Range<i64> = 20..1_000_000;
/// A shorter clip is mostly a mismatch or two.
const MIN_CLIP: u32 = 6;

/// Of primary records.
#[derive(Clone, Copy, Debug, Default)]
pub struct SplicingSigns {
    /// Split reads whose next part goes on a little further along the same strand.
    pub split_across_gap: u64,
    /// Reads whose 5' end is clipped, where no adapter is: on the left, and on the right.
    pub clipped: [u64; 2],
    /// Those of them that are clipped where an intron would end or begin: `GT…AG` on either strand.
    pub clipped_at_motif: [u64; 2],
}

impl SplicingSigns {
    #[inline(always)]
    pub(crate) fn observe(&mut self, record: &Record<'_>, index: &Index) {
        if let Some(alignment @ Alignment { cigar: [_, _, ..], .. }) = &record.alignment
            && record.role == Role::Primary
        {
            self.observe_clips(alignment, record.parts, index);
        }
    }

    #[inline(never)]
    fn observe_clips(&mut self, own: &Alignment<'_>, parts: &[Alignment<'_>], index: &Index) {
        let is_across_gap = |other: &Alignment<'_>| {
            let [left, right] = if own.offset < other.offset { [own, other] } else { [other, own] };
            (own.contig, own.reverse) == (other.contig, other.reverse)
                && clip(left.cigar.first()) < clip(right.cigar.first())
                && INTRON_LENS.contains(&(i64::from(right.offset) - end(left)))
        };
        self.split_across_gap += u64::from(parts.iter().any(is_across_gap));

        let (five_prime, beyond, motifs) = match own.reverse {
            false => (own.cigar.first(), i64::from(own.offset) - 2, [b"AG", b"AC"]),
            true => (own.cigar.last(), end(own), [b"GT", b"CT"]),
        };
        if clip(five_prime) < MIN_CLIP {
            return;
        }
        let reference = index.reference();
        let contig = reference.span(own.contig);
        let position = contig.start + beyond;
        if contig.contains(&position) && contig.contains(&(position + 1)) {
            let letters = [0, 1].map(|i| b"ACGT"[usize::from(reference.text.base(position + i))]);
            self.clipped[usize::from(own.reverse)] += 1;
            self.clipped_at_motif[usize::from(own.reverse)] +=
                u64::from(motifs.contains(&&letters));
        }
    }
}

fn clip(end: Option<&CigarOp>) -> u32 {
    end.filter(|step| step.op == Op::Clip).map_or(0, |step| step.len)
}

fn end(alignment: &Alignment<'_>) -> i64 {
    let len: u32 = alignment.cigar.iter().map(|step| step.reference_len()).sum();
    i64::from(alignment.offset + len)
}

impl AddAssign for SplicingSigns {
    fn add_assign(&mut self, other: Self) {
        self.split_across_gap += other.split_across_gap;
        for side in 0..2 {
            self.clipped[side] += other.clipped[side];
            self.clipped_at_motif[side] += other.clipped_at_motif[side];
        }
    }
}
