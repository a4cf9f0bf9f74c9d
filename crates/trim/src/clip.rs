//! Adds to each CIGAR, as soft clips, the bases that trimming withheld from the mapper.
//!
//! Before a read is aligned, a run of As in the genome cannot be told from a poly-A tail. So here
//! the alignment goes on into the tail for as long as the reference does.

use fmidx_index::Index;
use fmidx_index::internal::{Internals, Reference, complement_letter};
use fmidx_record::cigar::{CigarOp, Op, push};
use fmidx_record::{Alignment, Mate, Record, Sink};

use crate::prepare::Prepared;
use crate::tails::best_tail;

/// What a base of a tail loses that differs from the reference, as in aligning. A match gains 1.
const MISMATCH_PENALTY: i32 = 4;

impl Prepared<'_> {
    /// Wraps `sink`, turning alignments of [`Self::inserts`] into alignments of [`Self::reads`].
    pub fn clipping<'s>(&'s self, index: &'s Index, sink: &'s mut impl Sink) -> impl Sink {
        Clipping { prepared: self, reference: index.reference(), sink, cigars: Vec::new() }
    }

    #[inline(always)]
    fn clipped(&self, read: usize) -> usize {
        self.reads[read].bases.len() - self.inserts[read].bases.len()
    }

    /// `alignment` of the insert of `read`, as one of all its bases. The new CIGAR is put in `cigar`.
    fn whole<'c>(
        &self,
        read: usize,
        alignment: Alignment<'c>,
        reference: &Reference<'_>,
        cigar: &'c mut Vec<CigarOp>,
    ) -> Alignment<'c> {
        let (bases, clipped) = (self.reads[read].bases, self.clipped(read));
        let poly_a = self.poly_a.get(read).filter(|_| clipped > 0).copied().unwrap_or_default();
        let mut clips = [poly_a.head, clipped - poly_a.head];
        let mut runs = [&bases[..poly_a.head], &bases[bases.len() - clips[1]..][..poly_a.tail]];
        if alignment.reverse {
            clips.reverse();
            runs.reverse();
        }
        let [(left_score, left), (right_score, right)] =
            [0, 1].map(|side| extension(&alignment, runs[side], side == 0, reference));
        cigar.clear();
        push(cigar, Op::Clip, clips[0] - left);
        push(cigar, Op::Match, left);
        alignment.cigar.iter().for_each(|step| push(cigar, step.op, step.len as usize));
        push(cigar, Op::Match, right);
        push(cigar, Op::Clip, clips[1] - right);
        let score = alignment.score + left_score + right_score;
        Alignment { cigar, offset: alignment.offset - left as u32, score, ..alignment }
    }
}

/// The score and the length of the best extension of `alignment`, without gaps, into the `run` of
/// the read's bases that lies next to it. The run is as it was sequenced.
fn extension(
    alignment: &Alignment<'_>,
    run: &[u8],
    is_left: bool,
    reference: &Reference<'_>,
) -> (i32, usize) {
    let end = if is_left { alignment.cigar.first() } else { alignment.cigar.last() };
    if run.is_empty() || end.is_none_or(|step| step.op != Op::Match) {
        return (0, 0);
    }
    let (contig, len) = (reference.span(alignment.contig), run.len() as i64);
    let start = contig.start + i64::from(alignment.offset);
    let end =
        start + alignment.cigar.iter().map(|step| i64::from(step.reference_len())).sum::<i64>();
    let span = match is_left {
        true => (start - len).max(contig.start)..start,
        false => end..(end + len).min(contig.end),
    };
    let mut letters = Vec::new();
    reference.letters(span, &mut letters);
    let mut bases = run.to_vec();
    if alignment.reverse {
        bases = bases.into_iter().rev().map(complement_letter).collect();
    }
    // From the alignment outwards.
    if is_left {
        letters.reverse();
        bases.reverse();
    }
    let score = |(base, letter)| if base == letter { 1 } else { -MISMATCH_PENALTY };
    let points = bases.iter().zip(&letters).map(score).rev();
    let (score, unaligned) = best_tail(points, i32::MIN);
    (score, letters.len() - unaligned)
}

struct Clipping<'s, S> {
    prepared: &'s Prepared<'s>,
    reference: Reference<'s>,
    sink: &'s mut S,
    /// Buffers for the CIGARs of a record's own alignment, its mate, and its parts.
    cigars: Vec<Vec<CigarOp>>,
}

impl<S: Sink> Sink for Clipping<'_, S> {
    #[inline(always)]
    fn record(&mut self, record: &Record<'_>) {
        let own_clip = self.prepared.clipped(record.read);
        let mate_clip = record.mate.map_or(0, |_| self.prepared.clipped(record.read ^ 1));
        if own_clip + mate_clip == 0 { self.sink.record(record) } else { self.clip(record) }
    }
}

impl<S: Sink> Clipping<'_, S> {
    #[inline(never)]
    fn clip(&mut self, record: &Record<'_>) {
        self.cigars.resize(self.cigars.len().max(2 + record.parts.len()), Vec::new());
        let [own_cigar, mate_cigar, others @ ..] = &mut self.cigars[..] else { return };
        let (prepared, reference, read) = (self.prepared, &self.reference, record.read);
        let alignment = record.alignment.map(|it| prepared.whole(read, it, reference, own_cigar));
        let mate = record.mate.map(|mate| Mate {
            alignment: mate.alignment.map(|it| prepared.whole(read ^ 1, it, reference, mate_cigar)),
            ..mate
        });
        let parts = record.parts.iter().zip(others);
        let parts =
            Vec::from_iter(parts.map(|(&it, cigar)| prepared.whole(read, it, reference, cigar)));
        self.sink.record(&Record { alignment, mate, parts: &parts, ..*record });
    }
}

#[cfg(test)]
mod tests {
    use fmidx_index::internal::ContigId;

    use super::*;
    use crate::testing::read;
    use crate::{Adapters, Trimming};

    #[test]
    fn a_tail_is_aligned_as_far_as_the_reference_has_it() {
        const INSERT: &str = "CGCATCGGATCGCCATGCGC";
        let turned = |bases: &str| -> String {
            bases.bytes().rev().map(|base| char::from(complement_letter(base))).collect()
        };
        // What follows the insert in the contig, and the bases of a tail of 15 that then align.
        for (after, aligned, score) in [
            ("GTCGTCGTCGTCGTCGTC", 0, 0),
            ("AAACAAGTCGTCGTCGTC", 3, 3),
            ("AAAAAACAAAAAAAAAAA", 15, 10),
            ("AAAAAAA", 7, 7),
        ] {
            for (is_read_turned, is_contig_turned) in [0, 1, 2, 3].map(|i| (i % 2 == 1, i > 1)) {
                let [bases, contig] =
                    [("AAAAAAAAAAAAAAA", is_read_turned), (after, is_contig_turned)]
                        .map(|(end, turn)| (format!("{INSERT}{end}"), turn))
                        .map(|(bases, turn)| if turn { turned(&bases) } else { bases });
                let contigs = [("a", "TTTTTTTTTT"), ("c", &contig), ("z", "AAAAAAAAAA")];
                let index =
                    Index::from_sequences(&contigs.map(|(n, b)| (n, b.as_bytes()))).unwrap();
                let trimming = Trimming { is_rna: true, ..Trimming::default() };
                let reads = [read(bases.as_bytes())].into_iter();
                let prepared = trimming.prepare(reads, false, &Adapters::default());
                let found = Alignment {
                    contig: ContigId(1),
                    offset: if is_contig_turned { after.len() as u32 } else { 0 },
                    reverse: is_read_turned != is_contig_turned,
                    cigar: &[CigarOp { op: Op::Match, len: 20 }],
                    mapq: 60,
                    score: 20,
                    rival_score: None,
                    transcript_strand: None,
                    conversion: None,
                };
                let (mut cigar, mut expected, mut offset) = (Vec::new(), Vec::new(), 0);
                push(&mut expected, Op::Match, 20 + aligned);
                push(&mut expected, Op::Clip, 15 - aligned);
                if is_contig_turned {
                    expected.reverse();
                    offset = found.offset - aligned as u32;
                }
                assert_eq!(
                    prepared.whole(0, found, &index.reference(), &mut cigar),
                    Alignment { offset, cigar: &expected, score: 20 + score, ..found }
                );
            }
        }
    }
}
