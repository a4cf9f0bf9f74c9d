//! Each outcome as records, in the order that SAM wants them.

use fmidx_index::internal::BURST;
use fmidx_record::{Alignment, Mate, Record, Role, Sink};

use super::outcomes::{Outcome, Outcomes, Place};
use crate::context::Context;

/// The sink compares each read with the text. That is prefetched in bursts, from this many reads ahead.
const LOOKAHEAD: usize = 2;

impl Outcomes {
    #[inline(always)]
    fn alignment(&self, place: &Place) -> Alignment<'_> {
        let &Place { contig, reverse, mapq, score, rival_score, .. } = place;
        Alignment {
            contig,
            offset: place.offsets.start,
            reverse,
            cigar: &self.cigars[place.cigar.clone()],
            mapq,
            score,
            rival_score,
            transcript_strand: None,
            conversion: None,
        }
    }

    /// The primary record of read `i` of a `fragment`, whose reads are numbered from `first`.
    #[inline(always)]
    fn primary_record(
        &self,
        fragment: &[Outcome],
        first: usize,
        i: usize,
        with_nh: bool,
    ) -> Record<'_> {
        let primary = |i: usize| fragment[i].primary.as_ref().map(|place| self.alignment(place));
        Record {
            read: first + i,
            role: Role::Primary,
            alignment: primary(i),
            mate: (fragment.len() == 2).then(|| Mate {
                alignment: primary(1 - i),
                proper: fragment[i].proper,
                tlen: None,
            }),
            parts: &[],
            reported: (with_nh && fragment[i].primary.is_some())
                .then(|| 1 + fragment[i].secondary.len() as u64),
            hit: None,
            suppressed: false,
        }
    }

    /// Gives `sink` every record, numbering the reads from `first`, and returns their count.
    pub fn report(
        &self,
        context: &Context<'_>,
        first: usize,
        paired: bool,
        with_nh: bool,
        sink: &mut impl Sink,
    ) -> u64 {
        let (reference, size) = (&context.reference, 1 + usize::from(paired));
        let mut parts = [Vec::new(), Vec::new()];
        let mut records = 0;
        for (number, fragment) in self.reads.chunks_exact(size).enumerate() {
            let count = if (number * size).is_multiple_of(BURST) { BURST } else { 0 };
            let ahead = self.reads.iter().skip(number * size + LOOKAHEAD).take(count);
            for place in ahead.filter_map(|outcome| outcome.primary.as_ref()) {
                reference.text.prefetch(
                    reference.span(place.contig).start + place.span().start,
                    place.offsets.len(),
                );
            }
            let first = first + number * size;
            for (i, (outcome, parts)) in fragment.iter().zip(&mut parts).enumerate() {
                parts.clear();
                if !outcome.supplementary.is_empty() {
                    parts.extend(outcome.parts().map(|place| self.alignment(place)));
                }
                sink.record(&Record { parts, ..self.primary_record(fragment, first, i, with_nh) });
                records += 1 + outcome.supplementary.len() + outcome.secondary.len();
            }
            let record = |i: usize| self.primary_record(fragment, first, i, with_nh);
            for (i, parts) in parts.iter().enumerate() {
                for &part in parts.iter().skip(1) {
                    sink.record(&Record {
                        role: Role::Supplementary,
                        alignment: Some(part),
                        parts,
                        ..record(i)
                    });
                }
            }
            for rank in 0..fragment.iter().map(|outcome| outcome.secondary.len()).max().unwrap_or(0)
            {
                let secondary =
                    |i: usize| fragment[i].secondary.get(rank).map(|place| self.alignment(place));
                for i in (0..size).filter(|&i| secondary(i).is_some()) {
                    let mate = if fragment[i].lists_pairs {
                        Some(Mate { alignment: secondary(1 - i), proper: true, tlen: None })
                    } else {
                        record(i).mate.map(|mate| Mate { proper: false, ..mate })
                    };
                    sink.record(&Record {
                        role: Role::Secondary,
                        alignment: secondary(i),
                        mate,
                        ..record(i)
                    });
                }
            }
        }
        records as u64
    }
}
