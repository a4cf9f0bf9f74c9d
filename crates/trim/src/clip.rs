//! Adds to each CIGAR, as a soft clip, the 3' bases that trimming withheld from the mapper.

use fmidx_record::cigar::{CigarOp, Op, push};
use fmidx_record::{Alignment, Mate, Record, Sink};

use crate::prepare::Prepared;

impl Prepared<'_> {
    /// Wraps `sink`, turning alignments of [`Self::inserts`] into alignments of [`Self::reads`].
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
    /// Buffers for the CIGARs of a record's own alignment, its mate, and its parts.
    cigars: Vec<Vec<CigarOp>>,
}

impl<S: Sink> Sink for Clipping<'_, S> {
    #[inline(always)]
    fn record(&mut self, record: &Record<'_>) {
        let own_clip = self.prepared.clipped(record.read);
        let mate_clip = record.mate.map_or(0, |_| self.prepared.clipped(record.read ^ 1));
        if own_clip + mate_clip == 0 {
            self.sink.record(record)
        } else {
            self.clip(record, own_clip, mate_clip)
        }
    }
}

impl<S: Sink> Clipping<'_, S> {
    #[inline(never)]
    fn clip(&mut self, record: &Record<'_>, own_clip: usize, mate_clip: usize) {
        self.cigars.resize(self.cigars.len().max(2 + record.parts.len()), Vec::new());
        let [own_cigar, mate_cigar, others @ ..] = &mut self.cigars[..] else { return };
        let alignment = record.alignment.map(|alignment| with_clip(alignment, own_clip, own_cigar));
        let mate = record.mate.map(|mate| Mate {
            alignment: mate.alignment.map(|it| with_clip(it, mate_clip, mate_cigar)),
            ..mate
        });
        let parts = record.parts.iter().zip(others);
        let parts = Vec::from_iter(parts.map(|(&part, cigar)| with_clip(part, own_clip, cigar)));
        self.sink.record(&Record { alignment, mate, parts: &parts, ..*record });
    }
}

/// `alignment` with `bases` more soft-clipped at the read's 3' end. The new CIGAR is put in
/// `cigar`.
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
