//! Clips the primers off all the alignments in a record: its own, its mate's and its other parts.
//!
//! An alignment is clipped alike wherever it is named, so the records agree without waiting for
//! each other. One that is all primer cannot be clipped, as a CIGAR needs an aligned base:
//!
//! - A primary one leaves its read unaligned, and so without other records.
//! - A supplementary one is dropped, from `SA` too.
//! - A secondary one stays whole. `NH` has counted it already, and pileups pass over it.

use std::sync::Arc;

use fmidx_record::{Alignment, CigarOp, Mate, Record, Role};

use crate::primers::Primers;
use crate::{AdjustedCounts, cigar};

#[derive(Clone)]
pub(crate) struct Clipper {
    primers: Arc<Primers>,
    /// Which reads of this fragment are unaligned now. Their primary records come first.
    unaligned: [bool; 2],
    pub counts: AdjustedCounts,
    // The CIGARs that the clipped record borrows.
    own_cigar: Vec<CigarOp>,
    mate_cigar: Vec<CigarOp>,
    part_cigars: Vec<Vec<CigarOp>>,
}

impl Clipper {
    pub fn new(primers: Arc<Primers>) -> Self {
        Self {
            primers,
            unaligned: [false; 2],
            counts: AdjustedCounts::default(),
            own_cigar: Vec::new(),
            mate_cigar: Vec::new(),
            part_cigars: Vec::new(),
        }
    }

    /// Hands the clipped record to `take`, unless it is dropped.
    pub fn clip(&mut self, record: &Record<'_>, take: impl FnOnce(&Record<'_>)) {
        let (primers, side) = (&*self.primers, record.read % 2);
        let stays_whole = record.role == Role::Secondary;
        let old_mate = record.mate.and_then(|mate| mate.alignment);
        let own = record.alignment.and_then(|a| clip(a, primers, stays_whole, &mut self.own_cigar));
        let mate = old_mate.and_then(|a| clip(a, primers, stays_whole, &mut self.mate_cigar));

        if record.role == Role::Primary {
            (self.unaligned[side], self.unaligned[1 - side]) = (own.is_none(), mate.is_none());
            if own != record.alignment {
                self.counts.primer_clipped += u64::from(own.is_some());
                self.counts.only_primer += u64::from(own.is_none());
            }
        } else if own.is_none() || self.unaligned[side] {
            return;
        }
        let mate = mate.filter(|_| !self.unaligned[1 - side]);

        let old_parts = if own.is_some() { record.parts } else { &[] };
        self.part_cigars.resize_with(old_parts.len(), Vec::new);
        let parts = old_parts.iter().zip(&mut self.part_cigars);
        let parts: Vec<_> =
            parts.filter_map(|(&part, cigar)| clip(part, primers, stays_whole, cigar)).collect();

        // On a circular contig TLEN is given, and follows the 5' ends as they move.
        let change = five_prime_shift(old_mate, mate).zip(five_prime_shift(record.alignment, own));
        take(&Record {
            alignment: own,
            mate: record.mate.map(|old| Mate {
                alignment: mate,
                proper: old.proper && own.is_some() && mate.is_some(),
                tlen: old.tlen.zip(change).map(|(tlen, (theirs, ours))| tlen + theirs - ours),
            }),
            parts: if parts.len() > 1 { &parts } else { &[] },
            reported: record.reported.filter(|_| own.is_some()),
            hit: record.hit.filter(|_| own.is_some()),
            ..*record
        });
    }
}

/// `alignment` less its primers, with its CIGAR in `cigar`. One that is all primer gives `None`,
/// unless it `stays_whole`.
fn clip<'a>(
    alignment: Alignment<'a>,
    primers: &Primers,
    stays_whole: bool,
    cigar: &'a mut Vec<CigarOp>,
) -> Option<Alignment<'a>> {
    let (left, right) = primers.cover(alignment.contig, alignment.offset..end(&alignment));
    cigar.clear();
    cigar.extend(alignment.cigar);
    match cigar::clip(cigar, left, right) {
        Some(shift) => Some(Alignment { offset: alignment.offset + shift, cigar, ..alignment }),
        None => stays_whole.then_some(alignment),
    }
}

fn end(alignment: &Alignment<'_>) -> u32 {
    alignment.offset + alignment.cigar.iter().map(|step| step.reference_len()).sum::<u32>()
}

/// How far clipping has moved a read's 5' end along the contig.
fn five_prime_shift(before: Option<Alignment<'_>>, after: Option<Alignment<'_>>) -> Option<i32> {
    let five_prime = |a: Alignment<'_>| if a.reverse { end(&a) } else { a.offset };
    Some(five_prime(after?).wrapping_sub(five_prime(before?)) as i32)
}
