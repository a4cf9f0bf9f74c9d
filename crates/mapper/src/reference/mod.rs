//! The reference as the search sees it, and the way back to real coordinates.
//!
//! For most indexes the two are the same. Three kinds differ, and only this module knows how:
//!
//! | kind | what the index holds |
//! |---|---|
//! | [`bisulfite`] | every contig twice: once with its Cs as Ts, and once with its Gs as As |
//! | [`circles`] | each circular contig with its first bases again after its end |
//! | [`alts`] | other haplotypes of some regions, which must not count as repeats |
//!
//! The stages ask a [`SearchedReference`] questions that make sense for any kind. The [`filter`]
//! stands between locating seeds and extending them, and [`coordinates`] comes after all else.

pub(crate) mod alts;
pub(crate) mod bisulfite;
pub(crate) mod circles;
mod coordinates;
mod filter;

use std::ops::{Deref, Range};

use fmidx_index::Index;
use fmidx_index::internal::{Circles, ContigId, Conversion, Internals, Reference, WRAP};

use self::bisulfite::RealBases;
pub(crate) use self::coordinates::RealCoordinates;
pub(crate) use self::filter::DiagonalFilter;
use crate::mapq::constants::CHANCE_BASE;
use crate::options::Options;
use crate::packed::PackedRead;

/// With so many bases for each contig and hole, fewer than one short read in a thousand meets one.
const BASES_PER_BREAK: u64 = 100_000;

/// The forward strand of the text that is searched. It dereferences to a [`Reference`].
pub(crate) struct SearchedReference<'a> {
    searched: Reference<'a>,
    /// The length of the real reference.
    pub genome_bases: u64,
    real_bases: Option<RealBases<'a>>,
    /// Where ALT contigs lie, in order, with neighbours joined.
    alt_spans: Vec<Range<i64>>,
    circles: Circles<'a>,
    /// Where the circular contigs lie, with their repeated bases.
    circle_spans: Vec<Range<i64>>,
}

impl<'a> Deref for SearchedReference<'a> {
    type Target = Reference<'a>;

    #[inline(always)]
    fn deref(&self) -> &Reference<'a> {
        &self.searched
    }
}

impl<'a> SearchedReference<'a> {
    pub fn new(index: &'a Index, options: &Options) -> Self {
        let mut alt_spans = spans(index, &options.alts(index));
        alt_spans.dedup_by(|span, earlier| {
            let touches = span.start == earlier.end;
            earlier.end = if touches { span.end } else { earlier.end };
            touches
        });
        Self {
            searched: index.searched(),
            genome_bases: index.reference().bases(),
            real_bases: RealBases::new(index),
            alt_spans,
            circles: index.circles(),
            circle_spans: spans(index, &Vec::from_iter(index.circles().contigs())),
        }
    }

    /// Whether `position` is on an ALT contig, or among the first bases of a circle that follow its end.
    #[inline(always)]
    pub fn repeats_another(&self, position: i64) -> bool {
        let around = |spans: &[Range<i64>]| {
            let span = spans.get(spans.partition_point(|span| span.end <= position));
            span.filter(|span| span.start <= position).cloned()
        };
        around(&self.alt_spans).is_some()
            || around(&self.circle_spans).is_some_and(|circle| position >= circle.end - WRAP)
    }

    /// Whether a row at which a short read matches is nearly always a place for it: not on an ALT
    /// contig, in the wrong half of a bisulfite index, on a hole, or across two contigs.
    pub fn are_rows_places(&self) -> bool {
        self.real_bases.is_none()
            && self.alt_spans.is_empty()
            && self.searched.breaks() <= self.bases() / BASES_PER_BREAK + 1
    }

    /// How long a match must be here to be as rare as one of so many `bases` in ordinary DNA.
    pub fn as_rare_as(&self, bases: usize) -> usize {
        // A converted base holds a bit and a half, and not two.
        if self.real_bases.is_some() { (4 * bases).div_ceil(3) } else { bases }
    }

    /// How unlikely it is, on the Phred scale, that a base matches by chance.
    pub fn chance_base(&self) -> i32 {
        if self.real_bases.is_some() { bisulfite::CHANCE_BASE } else { CHANCE_BASE }
    }
}

/// Where some `contigs` lie in the searched text, which may have each twice.
fn spans(index: &Index, contigs: &[ContigId]) -> Vec<Range<i64>> {
    let reference = index.reference();
    let halves = (0..index.searched().bases() as i64).step_by(reference.bases() as usize);
    let spans = contigs.iter().map(|&contig| reference.span(contig));
    halves.flat_map(|half| spans.clone().map(move |at| half + at.start..half + at.end)).collect()
}

/// The part of the searched text that one read may align to.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Target {
    /// Whether it may align forward, and in reverse.
    pub strands: [bool; 2],
    /// On a bisulfite index, the base that the read has lost.
    conversion: Option<Conversion>,
}

impl Target {
    pub const BOTH_STRANDS: Self = Self { strands: [true; 2], conversion: None };

    /// Puts a read into the alphabet of the text.
    #[inline(always)]
    pub fn adapt(self, read: &mut PackedRead) {
        if let Some(conversion) = self.conversion {
            read.convert(conversion);
        }
    }

    /// [`Self::adapt`] for one base of a strand of the read.
    pub fn adapt_base(self, code: u8, reverse: bool) -> u8 {
        let changed = self.conversion.map(|conversion| conversion.on_strand(reverse).codes());
        changed.filter(|&(from, _)| code == from).map_or(code, |(_, to)| to)
    }
}
