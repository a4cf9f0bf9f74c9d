//! Whether the library keeps the strand of its transcripts.

use fmidx_record::Strand;

use crate::gene_map::{GeneMap, Genes};
use crate::place::Place;

/// From so many fragments, an unstranded library hardly ever seems stranded, or unclear.
const MIN_FRAGMENTS: u64 = 200;
/// The percentages of the commoner strand from which a library is stranded, and up to which it is
/// unstranded.
const STRANDED_FROM: u64 = 80;
const UNSTRANDED_UP_TO: u64 = 60;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Strandedness {
    Unstranded,
    /// Mate 1, or a single read, has the transcript's sequence.
    Forward,
    /// It has the reverse complement, as with dUTP.
    Reverse,
    /// Neither stranded nor unstranded, as when DNA or two libraries are mixed in.
    Unclear,
}

impl Strandedness {
    pub fn name(self) -> &'static str {
        match self {
            Self::Unstranded => "unstranded",
            Self::Forward => "forward",
            Self::Reverse => "reverse",
            Self::Unclear => "unclear",
        }
    }

    /// The column of the genes' counts to use, from 1.
    pub fn column(self) -> usize {
        match self {
            Self::Unstranded | Self::Unclear => 2,
            Self::Forward => 3,
            Self::Reverse => 4,
        }
    }
}

/// The fragments with one place whose transcript's strand is known, by the strand of mate 1.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct StrandCounts {
    pub sense: u64,
    pub antisense: u64,
}

impl StrandCounts {
    /// An intron tells the strand. So does an exon at the read's leftmost base, if only one strand has one.
    pub(super) fn observe(&mut self, place: Place<'_>, map: Option<&GeneMap>) {
        let mut is_sense = place.alignments().find_map(|(alignment, is_reverse)| {
            Some((alignment.transcript_strand? == Strand::Reverse) == is_reverse)
        });
        if let (None, Some(map), Some((read, is_reverse))) =
            (is_sense, map, place.alignments().next())
        {
            map.walk(read.contig, read.offset..read.offset + 1, |_, content| {
                let [forward, reverse] = content.exons.map(|genes| genes != Genes::NONE);
                is_sense = (forward != reverse).then_some(reverse == is_reverse);
            });
        }
        self.sense += u64::from(is_sense == Some(true));
        self.antisense += u64::from(is_sense == Some(false));
    }

    pub(super) fn add(&mut self, other: Self) {
        self.sense += other.sense;
        self.antisense += other.antisense;
    }

    pub fn total(self) -> u64 {
        self.sense + self.antisense
    }

    /// `None` if there are too few to tell.
    pub fn strandedness(self) -> Option<Strandedness> {
        let (most, all) = (100 * self.sense.max(self.antisense), self.total());
        (all >= MIN_FRAGMENTS).then_some(match self.sense > self.antisense {
            _ if most <= UNSTRANDED_UP_TO * all => Strandedness::Unstranded,
            _ if most < STRANDED_FROM * all => Strandedness::Unclear,
            true => Strandedness::Forward,
            false => Strandedness::Reverse,
        })
    }
}
