//! The genes of a reference, whichever format they came in.

use std::ops::Range;

use fmidx_index::Index;
use fmidx_index::internal::{ContigId, complement_letter};
use fmidx_record::{Intron, Strand};

/// A gene's number, in the order of the annotation's file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct GeneId(pub u32);

/// Offsets in a contig, from 0, without `end`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Exon {
    pub start: u32,
    pub end: u32,
}

#[derive(Debug, PartialEq, Eq)]
pub struct Transcript {
    /// No other transcript has it, and it has no blanks.
    pub name: String,
    pub gene: GeneId,
    pub contig: ContigId,
    pub strand: Option<Strand>,
    /// At least one, along the forward strand, within the contig, and with a gap after each.
    pub exons: Box<[Exon]>,
}

impl Transcript {
    /// The bases of its exons.
    pub fn length(&self) -> u32 {
        self.exons.iter().map(|exon| exon.end - exon.start).sum()
    }

    /// From the start of its first exon to the end of its last.
    pub(crate) fn span(&self) -> Range<u32> {
        self.exons[0].start..self.exons[self.exons.len() - 1].end
    }

    /// The bases of its exons that lie before an `offset` in its contig.
    pub(crate) fn bases_before(&self, offset: u32) -> u32 {
        self.exons.iter().map(|exon| offset.max(exon.start).min(exon.end) - exon.start).sum()
    }

    /// Its bases, from 5' to 3'.
    pub fn letters(&self, index: &Index) -> Vec<u8> {
        let exon =
            |exon: &Exon| index.extract(self.contig.0 as usize, exon.start.into()..exon.end.into());
        let mut letters: Vec<_> = self.exons.iter().filter_map(exon).flatten().collect();
        if self.strand == Some(Strand::Reverse) {
            letters.reverse();
            letters.iter_mut().for_each(|letter| *letter = complement_letter(*letter));
        }
        letters
    }

    pub(crate) fn introns(&self) -> impl Iterator<Item = Intron> {
        let (contig, strand) = (self.contig, self.strand);
        self.exons.windows(2).map(move |two| Intron {
            contig,
            start: two[0].end,
            end: two[1].start,
            strand,
        })
    }
}

/// The genes on the contigs of one index.
#[derive(Debug, Default, PartialEq, Eq)]
pub struct Annotation {
    /// The genes' names, by [`GeneId`]. Each gene has a transcript.
    pub genes: Vec<String>,
    /// In the order of the file.
    pub transcripts: Vec<Transcript>,
}

impl Annotation {
    /// Each intron once, in order.
    pub fn introns(&self) -> Vec<Intron> {
        let all = self.transcripts.iter().flat_map(Transcript::introns);
        // Most are repeats, which are quicker to hash than to sort.
        let mut introns = Vec::from_iter(foldhash::HashSet::from_iter(all));
        introns.sort_unstable();
        introns
    }
}
