//! From places on the searched text to places on the reference, where the two are not the same.
//!
//! A bisulfite index searches each contig twice, and the half in which a read lies tells its
//! conversion. A circular contig goes on beyond its end. A place there is moved back by whole laps,
//! and one that crosses the origin is cut into [`pieces`], of which the longest keeps its role.

use fmidx_index::Index;
use fmidx_index::internal::{Circles, ContigId, Conversion, Internals};
use fmidx_record::{Alignment, Mate, Record, Role, Sink};

use super::circles::pieces::{self, Piece};
use crate::fragments::{FragmentModel, Location};

pub(crate) struct RealCoordinates<'a> {
    /// Those of the reference.
    contigs: u32,
    is_bisulfite: bool,
    circles: Circles<'a>,
}

impl<'a> RealCoordinates<'a> {
    /// `None` if the index searches the reference as it is.
    pub fn new(index: &'a Index) -> Option<Self> {
        let (is_bisulfite, circles) = (index.is_bisulfite(), index.circles());
        let contigs = index.contigs().len() as u32;
        (is_bisulfite || !circles.is_empty()).then_some(Self { contigs, is_bisulfite, circles })
    }

    /// A sink that translates each record, and hands it to `sink`. Pairs have a `model`.
    pub fn before<'s, S: Sink>(
        &'s self,
        sink: &'s mut S,
        model: Option<&'s FragmentModel>,
    ) -> impl Sink {
        Translator { real: self, model, sink, held: None }
    }

    /// It starts within its contig then, but may end beyond it.
    fn translate<'c>(&self, mut alignment: Alignment<'c>) -> Alignment<'c> {
        if self.is_bisulfite {
            let is_second = alignment.contig.0 >= self.contigs;
            alignment.contig = ContigId(alignment.contig.0 - self.contigs * u32::from(is_second));
            alignment.conversion = Some(Conversion::BOTH[usize::from(is_second)]);
        }
        if let Some(length) = self.circles.length(alignment.contig) {
            alignment.offset %= length as u32;
        }
        alignment
    }

    fn crosses(&self, alignment: &Alignment<'_>) -> bool {
        self.circles.length(alignment.contig).is_some_and(|end| location(alignment).span.end > end)
    }

    fn pieces(&self, alignment: &Alignment<'_>) -> Vec<Piece> {
        pieces::cut(alignment, self.circles.length(alignment.contig).unwrap_or(i64::MAX))
    }
}

fn location(alignment: &Alignment<'_>) -> Location {
    let len: u32 = alignment.cigar.iter().map(|step| step.reference_len()).sum();
    let start = i64::from(alignment.offset);
    Location { span: start..start + i64::from(len), reverse: alignment.reverse }
}

struct Translator<'s, S> {
    real: &'s RealCoordinates<'s>,
    model: Option<&'s FragmentModel>,
    sink: &'s mut S,
    /// A first mate, whose further pieces must wait for the primary record of the second.
    held: Option<Cut>,
}

impl<S: Sink> Sink for Translator<'_, S> {
    fn record(&mut self, record: &Record<'_>) {
        let translate = |alignment| self.real.translate(alignment);
        let parts: Vec<_> = record.parts.iter().copied().map(translate).collect();
        let mate =
            record.mate.map(|mate| Mate { alignment: mate.alignment.map(translate), ..mate });
        let mut record =
            Record { alignment: record.alignment.map(translate), mate, parts: &parts, ..*record };
        if self.real.circles.is_empty() {
            return self.sink.record(&record);
        }
        record.mate = mate.map(|mate| Mate { tlen: self.tlen(&record), ..mate });
        let mut all = record
            .alignment
            .into_iter()
            .chain(mate.and_then(|mate| mate.alignment))
            .chain(parts.iter().copied());
        if !all.any(|alignment| self.real.crosses(&alignment)) {
            return self.sink.record(&record);
        }

        let cut = Cut::new(self.real, &record);
        cut.report(0..1, self.sink);
        if record.role == Role::Primary && mate.is_some() && record.read.is_multiple_of(2) {
            self.held = Some(cut).filter(|cut| cut.own.len() > 1);
            return;
        }
        for cut in self.held.take().into_iter().chain([cut]) {
            cut.report(1..cut.own.len(), self.sink);
        }
    }
}

impl<S> Translator<'_, S> {
    fn tlen(&self, record: &Record<'_>) -> Option<i32> {
        let (own, mate) = (record.alignment?, record.mate.filter(|mate| mate.proper)?.alignment?);
        let length = self.real.circles.length(own.contig).filter(|_| own.contig == mate.contig)?;
        let (own, mate) = (location(&own), location(&mate));
        match record.read % 2 {
            0 => self.model?.tlen_around([&own, &mate], length),
            _ => self.model?.tlen_around([&mate, &own], length).map(|tlen| -tlen),
        }
    }
}

/// A record with each of its alignments in pieces.
struct Cut {
    /// It has no alignments.
    rest: Record<'static>,
    own: Vec<Piece>,
    mate: Vec<Piece>,
    parts: Vec<Piece>,
}

impl Cut {
    fn new(real: &RealCoordinates<'_>, record: &Record<'_>) -> Self {
        let cut = |alignments: &[Alignment<'_>]| -> Vec<Piece> {
            alignments.iter().flat_map(|alignment| real.pieces(alignment)).collect()
        };
        let Record { read, role, alignment, mate, parts, reported, hit, suppressed } = *record;
        let no_mate = mate.map(|Mate { proper, tlen, .. }| Mate { alignment: None, proper, tlen });
        Self {
            rest: Record {
                read,
                role,
                alignment: None,
                mate: no_mate,
                parts: &[],
                reported,
                hit,
                suppressed,
            },
            own: cut(alignment.as_slice()),
            mate: cut(mate.and_then(|mate| mate.alignment).as_slice()),
            parts: cut(if parts.is_empty() { alignment.as_slice() } else { parts }),
        }
    }

    /// Hands over the records of some of its own pieces. An unaligned read has just number 0.
    fn report(&self, numbers: std::ops::Range<usize>, sink: &mut impl Sink) {
        let parts: Vec<_> = self.parts.iter().map(Piece::alignment).collect();
        let parts = if parts.len() > 1 { &parts[..] } else { &[] };
        let alignment = self.mate.first().map(Piece::alignment);
        let mate = self.rest.mate.map(|mate| Mate { alignment, ..mate });
        for number in numbers {
            let is_further = number > 0 && self.rest.role == Role::Primary;
            let role = if is_further { Role::Supplementary } else { self.rest.role };
            let alignment = self.own.get(number).map(Piece::alignment);
            sink.record(&Record { role, alignment, mate, parts, ..self.rest });
        }
    }
}
