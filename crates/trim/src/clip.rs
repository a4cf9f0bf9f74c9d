//! The bases that were kept from the mapper come back into each CIGAR, as a soft clip at the 3' end.

use fmidx_record::cigar::{CigarOp, Op, push};
use fmidx_record::{Alignment, Mate, Record, Sink};

use crate::prepare::Prepared;

impl Prepared<'_> {
    /// A sink for the records of [`Self::inserts`], which gives `sink` those of [`Self::reads`].
    pub fn clipping<'s>(&'s self, sink: &'s mut impl Sink) -> impl Sink {
        Clipping { prepared: self, sink, cigars: Vec::new() }
    }

    #[inline(always)]
    fn clipped(&self, read: usize) -> usize {
        self.reads[read].bases.len() - self.inserts[read].bases.len()
    }
}

struct Clipping<'s, S> {
    prepared: &'s Prepared<'s>,
    sink: &'s mut S,
    /// Room for those of a record's own alignment, its mate's, and its parts.
    cigars: Vec<Vec<CigarOp>>,
}

impl<S: Sink> Sink for Clipping<'_, S> {
    #[inline(always)]
    fn record(&mut self, record: &Record<'_>) {
        let own = self.prepared.clipped(record.read);
        let mates = record.mate.map_or(0, |_| self.prepared.clipped(record.read ^ 1));
        if own + mates == 0 { self.sink.record(record) } else { self.clip(record, own, mates) }
    }
}

impl<S: Sink> Clipping<'_, S> {
    #[inline(never)]
    fn clip(&mut self, record: &Record<'_>, own: usize, mates: usize) {
        self.cigars.resize(self.cigars.len().max(2 + record.parts.len()), Vec::new());
        let [own_cigar, mate_cigar, others @ ..] = &mut self.cigars[..] else { return };
        let alignment = record.alignment.map(|alignment| with_clip(alignment, own, own_cigar));
        let mate = record.mate.map(|mate| Mate {
            alignment: mate.alignment.map(|it| with_clip(it, mates, mate_cigar)),
            ..mate
        });
        let parts = record.parts.iter().zip(others);
        let parts = Vec::from_iter(parts.map(|(&part, cigar)| with_clip(part, own, cigar)));
        self.sink.record(&Record { alignment, mate, parts: &parts, ..*record });
    }
}

/// `alignment` for a read that has so many more `bases` at its 3' end.
fn with_clip<'c>(
    alignment: Alignment<'c>,
    bases: usize,
    cigar: &'c mut Vec<CigarOp>,
) -> Alignment<'c> {
    let (before, after) = if alignment.reverse { (bases, 0) } else { (0, bases) };
    cigar.clear();
    push(cigar, Op::Clip, before);
    alignment.cigar.iter().for_each(|step| push(cigar, step.op, step.len as usize));
    push(cigar, Op::Clip, after);
    Alignment { cigar, ..alignment }
}
