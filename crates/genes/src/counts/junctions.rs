//! The introns that the alignments have, and the reads across each.

use fmidx_index::Index;
use fmidx_index::internal::{ContigId, Internals};
use fmidx_record::{Intron, Record, Role, Strand};
use foldhash::HashMap;

use crate::motif::Motif;
use crate::place::exons;

#[derive(Clone, Copy, Default)]
struct Support {
    unique: u32,
    multimapping: u32,
    /// The most that a read has in the shorter of the two exons.
    overhang: u32,
    /// The number of the last fragment that was counted. One counts once, though both its mates, or
    /// several of its places, may have the intron.
    fragment: u32,
}

#[derive(Clone, Default)]
pub(super) struct JunctionCounts {
    /// By contig, start and end.
    introns: HashMap<(ContigId, u32, u32), Support>,
    /// The number of the current fragment, from 1.
    fragment: u32,
}

impl JunctionCounts {
    pub(super) fn observe(&mut self, record: &Record<'_>, is_unique: bool) {
        let begins_fragment =
            record.role == Role::Primary && record.read == record.fragment().start;
        self.fragment = self.fragment.wrapping_add(begins_fragment.into());
        if let Some(alignment) = record.alignment.as_ref().filter(|it| it.cigar.len() > 1) {
            exons(alignment).reduce(|left, right| {
                let support =
                    self.introns.entry((alignment.contig, left.end, right.start)).or_default();
                support.overhang = support.overhang.max(left.len().min(right.len()) as u32);
                if std::mem::replace(&mut support.fragment, self.fragment) != self.fragment {
                    support.unique += u32::from(is_unique);
                    support.multimapping += u32::from(!is_unique);
                }
                right
            });
        }
    }

    pub(super) fn add(&mut self, other: &Self) {
        for (&intron, other) in &other.introns {
            let own = self.introns.entry(intron).or_default();
            own.unique += other.unique;
            own.multimapping += other.multimapping;
            own.overhang = own.overhang.max(other.overhang);
        }
    }

    /// `annotated` is in order.
    pub(super) fn table(&self, index: &Index, annotated: &[Intron]) -> Vec<u8> {
        let mut introns = Vec::from_iter(&self.introns);
        introns.sort_unstable_by_key(|&(key, _)| key);
        let mut text = Vec::new();
        for (key @ &(contig, start, end), Support { unique, multimapping, overhang, .. }) in introns
        {
            let known = annotated.binary_search_by_key(key, |it| (it.contig, it.start, it.end));
            let motif = Motif::of(&Intron { contig, start, end, strand: None }, index);
            let strand = match motif
                .and_then(Motif::strand)
                .or(known.ok().and_then(|n| annotated[n].strand))
            {
                None => 0,
                Some(Strand::Forward) => 1,
                Some(Strand::Reverse) => 2,
            };
            let (first, motif, known) =
                (start + 1, motif.map_or(0, Motif::number), u8::from(known.is_ok()));
            text.extend(index.contig_name_bytes(contig));
            let columns = format!(
                "\t{first}\t{end}\t{strand}\t{motif}\t{known}\t{unique}\t{multimapping}\t{overhang}\n"
            );
            text.extend(columns.as_bytes());
        }
        text
    }
}
