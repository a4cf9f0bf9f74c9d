//! Where a read or a pair aligns, taken from its records.

use std::ops::Range;

use fmidx_record::{Alignment, Op, Record};

/// One of a fragment's alignments, with both mates if both align.
#[derive(Clone, Copy)]
pub struct Place<'a> {
    /// Mate 1, or a single read; and mate 2.
    pub(crate) mates: [Option<&'a Alignment<'a>>; 2],
}

impl<'a> Place<'a> {
    /// That of a record and its mate.
    #[inline]
    pub fn of(record: &'a Record<'a>) -> Self {
        let own = record.alignment.as_ref();
        let mate = record.mate.as_ref().and_then(|mate| mate.alignment.as_ref());
        Self {
            mates: if record.read == record.fragment().start { [own, mate] } else { [mate, own] },
        }
    }

    /// Each mate's alignment, and whether that puts mate 1 on the reverse strand.
    pub(crate) fn alignments(self) -> impl Iterator<Item = (&'a Alignment<'a>, bool)> {
        let mates = self.mates.into_iter().zip([false, true]);
        mates.filter_map(|(mate, is_second)| mate.map(|mate| (mate, mate.reverse != is_second)))
    }
}

/// One operation of a CIGAR, and the bases that it takes.
pub(crate) struct Step {
    pub op: Op,
    /// Counted along the forward strand.
    pub read: Range<u32>,
    pub contig: Range<u32>,
}

#[inline]
pub(crate) fn steps(alignment: &Alignment<'_>) -> impl Iterator<Item = Step> + Clone {
    alignment.cigar.iter().scan((0, alignment.offset), |next, step| {
        let (read, contig) = *next;
        *next = (read + step.read_len(), contig + step.reference_len());
        Some(Step { op: step.op, read: read..next.0, contig: contig..next.1 })
    })
}

/// The stretches of the contig that have bases of the read against them.
#[inline]
pub(crate) fn blocks(alignment: &Alignment<'_>) -> impl Iterator<Item = Range<u32>> {
    steps(alignment).filter(|step| step.op == Op::Match).map(|step| step.contig)
}

/// The stretches of the contig between the introns, deletions included.
pub(crate) fn exons(alignment: &Alignment<'_>) -> impl Iterator<Item = Range<u32>> {
    let mut steps = steps(alignment).peekable();
    std::iter::from_fn(move || {
        let start = steps.peek()?.contig.start;
        let last = steps.by_ref().take_while(|step| step.op != Op::Skip).last();
        Some(start..last.map_or(start, |step| step.contig.end))
    })
}
