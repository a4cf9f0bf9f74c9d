//! Which genes lie at a place of the reference.
//!
//! The contigs, laid end to end, are cut into *segments* wherever the answer changes. A table gives
//! the segment at the start of each bin of some thousand bases, so a look-up reads two cache lines
//! or so, however many transcripts there are.
//!
//! ```text
//! gene A   ======-------======
//! gene B                   ======--====
//! segment  |A    |intron|A |both|B|..
//! ```

use std::ops::Range;

use fmidx_index::internal::ContigId;
use fmidx_record::Strand;

use crate::annotation::{Annotation, GeneId};

/// A bin has 2 to this power bases. It trades the table's size, 3 MB for a human, against the
/// segments to be passed over in a bin.
const BIN_BITS: u32 = 12;

/// No gene, one, or several: all that the union rule asks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Genes(u32);

impl Genes {
    pub(crate) const NONE: Self = Self(u32::MAX);
    pub(crate) const SEVERAL: Self = Self(u32::MAX - 1);

    #[inline]
    pub(crate) fn only(self) -> Option<GeneId> {
        (self.0 < Self::SEVERAL.0).then_some(GeneId(self.0))
    }

    #[inline]
    pub(crate) fn union(self, other: Self) -> Self {
        match (self, other) {
            (Self::NONE, genes) | (genes, Self::NONE) => genes,
            _ if self == other => self,
            _ => Self::SEVERAL,
        }
    }
}

/// What lies on a segment.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Content {
    /// The genes with an exon on the forward strand, and on the reverse. One that has no strand is in both.
    pub exons: [Genes; 2],
    /// Whether an exon or an intron does.
    pub is_transcribed: bool,
}

struct Segment {
    /// It starts where the one before it ends.
    end: u64,
    content: Content,
}

pub(crate) struct GeneMap {
    /// Where each contig starts, and the last one ends. Each ends with its last exon.
    contig_starts: Vec<u64>,
    /// The last has no end.
    segments: Vec<Segment>,
    first_in_bin: Vec<u32>,
}

/// The spans of one layer never overlap if they are of one gene.
const LAYERS: usize = 3;
const TRANSCRIBED: u8 = 2;

/// The start or the end of a span in a layer: the exons of a strand, or [`TRANSCRIBED`].
struct Edge {
    position: u64,
    gene: u32,
    layer: u8,
    is_start: bool,
}

impl GeneMap {
    pub(crate) fn new(annotation: &Annotation) -> Self {
        let contig_starts = contig_starts(annotation);
        let mut edges = edges(annotation, &contig_starts);
        edges.sort_unstable_by_key(|edge| edge.position);

        // Where one span is open in a layer, the XOR of the genes so far is its gene.
        let (mut open, mut xor) = ([0i32; LAYERS], [0u32; LAYERS]);
        let mut content = Content { exons: [Genes::NONE; 2], is_transcribed: false };
        let mut segments = Vec::new();
        for edges in edges.chunk_by(|a, b| a.position == b.position) {
            for edge in edges {
                open[usize::from(edge.layer)] += if edge.is_start { 1 } else { -1 };
                xor[usize::from(edge.layer)] ^= edge.gene;
            }
            let exons = [0, 1].map(|layer| match open[layer] {
                0 => Genes::NONE,
                1 => Genes(xor[layer]),
                _ => Genes::SEVERAL,
            });
            let next = Content { exons, is_transcribed: open[usize::from(TRANSCRIBED)] > 0 };
            if next != content {
                segments.push(Segment { end: edges[0].position, content });
                content = next;
            }
        }
        segments.push(Segment { end: u64::MAX, content });

        let mut first = 0;
        let bins = (0..=contig_starts[contig_starts.len() - 1] >> BIN_BITS).map(|bin| {
            first += segments[first..].iter().take_while(|s| s.end <= bin << BIN_BITS).count();
            first as u32
        });
        Self { first_in_bin: bins.collect(), contig_starts, segments }
    }

    /// Hands `take` the parts of `span` with what lies on each, but for any after the contig's last exon.
    #[inline]
    pub(crate) fn walk(
        &self,
        contig: ContigId,
        span: Range<u32>,
        mut take: impl FnMut(Range<u32>, Content),
    ) {
        let Some(&[origin, limit, ..]) = self.contig_starts.get(contig.0 as usize..) else {
            return;
        };
        let (mut start, end) =
            (origin + u64::from(span.start), limit.min(origin + u64::from(span.end)));
        if start >= end {
            return;
        }
        let first = self.first_in_bin[(start >> BIN_BITS) as usize] as usize;
        for segment in &self.segments[first..] {
            if segment.end > start {
                let part_end = segment.end.min(end);
                take((start - origin) as u32..(part_end - origin) as u32, segment.content);
                start = part_end;
            }
            if start == end {
                break;
            }
        }
    }
}

fn contig_starts(annotation: &Annotation) -> Vec<u64> {
    let mut lengths = Vec::new();
    for transcript in &annotation.transcripts {
        let contig = transcript.contig.0 as usize;
        lengths.resize(lengths.len().max(contig + 1), 0);
        lengths[contig] = transcript.span().end.max(lengths[contig]);
    }
    let mut starts = vec![0];
    lengths
        .into_iter()
        .for_each(|length| starts.push(starts[starts.len() - 1] + u64::from(length)));
    starts
}

fn edges(annotation: &Annotation, contig_starts: &[u64]) -> Vec<Edge> {
    let mut transcripts: Vec<_> = annotation.transcripts.iter().collect();
    transcripts.sort_by_key(|transcript| transcript.gene.0);
    let (mut edges, mut spans) = (Vec::new(), Vec::<(u8, u64, u64)>::new());
    for transcripts in transcripts.chunk_by(|a, b| a.gene == b.gene) {
        for transcript in transcripts {
            let origin = contig_starts[transcript.contig.0 as usize];
            let mut add = |layer, start, end| {
                spans.push((layer, origin + u64::from(start), origin + u64::from(end)))
            };
            add(TRANSCRIBED, transcript.span().start, transcript.span().end);
            for (layer, other) in [(0, Strand::Reverse), (1, Strand::Forward)] {
                if transcript.strand != Some(other) {
                    transcript.exons.iter().for_each(|exon| add(layer, exon.start, exon.end));
                }
            }
        }
        spans.sort_unstable();
        spans.dedup_by(|(layer, start, end), (kept_layer, _, kept_end)| {
            let touches = layer == kept_layer && start <= kept_end;
            if touches {
                *kept_end = (*kept_end).max(*end);
            }
            touches
        });
        let gene = transcripts[0].gene.0;
        for (layer, start, end) in spans.drain(..) {
            edges.push(Edge { position: start, gene, layer, is_start: true });
            edges.push(Edge { position: end, gene, layer, is_start: false });
        }
    }
    edges
}
