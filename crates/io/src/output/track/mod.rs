//! Tracks for genome browsers: a value for each interval of the reference, as bedGraph or bigWig.
//!
//! Any thread's [`TrackEncoder`] turns consecutive intervals into a [`TrackPart`]. One
//! [`TrackWriter`] takes the parts in order, and does little more than write their bytes.

mod bedgraph;
mod bigwig;
mod repeats;
mod trees;
mod zoom;

use std::fs::File;
use std::io;

use fmidx_index::Index;

use super::bgzf::Level;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TrackFormat {
    BedGraph { compressed: bool },
    BigWig,
}

/// How a track is written.
#[derive(Clone, Copy, Debug)]
pub struct TrackEncoding {
    pub format: TrackFormat,
    pub level: Level,
    /// About how long the intervals are. It sets the zoom levels of a bigWig.
    pub mean_interval_len: u64,
}

/// From 0, and without its end.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct TrackInterval {
    pub contig: u32,
    pub start: u32,
    pub end: u32,
    pub value: f32,
}

impl TrackInterval {
    /// Takes in the interval that follows it, if that has the same contig and value.
    #[inline(always)]
    pub fn join(&mut self, next: &Self) -> bool {
        let is_alike = self.value == next.value && self.contig == next.contig;
        if is_alike {
            self.end = next.end;
        }
        is_alike
    }
}

/// One of two things, by the track's format.
enum ByFormat<G, W> {
    BedGraph(G),
    BigWig(W),
}

pub struct TrackPart(ByFormat<bedgraph::Part, bigwig::Part>);

pub struct TrackEncoder<'a>(ByFormat<bedgraph::Encoder<'a>, bigwig::Encoder>);

impl<'a> TrackEncoder<'a> {
    pub fn new(index: &'a Index, encoding: TrackEncoding) -> Self {
        Self(match encoding.format {
            TrackFormat::BedGraph { .. } => {
                ByFormat::BedGraph(bedgraph::Encoder::new(index, encoding))
            }
            TrackFormat::BigWig => ByFormat::BigWig(bigwig::Encoder::new(index, encoding)),
        })
    }

    /// The intervals are in order, and leave no gap within a contig.
    pub fn encode(&mut self, intervals: &[TrackInterval]) -> TrackPart {
        TrackPart(match &mut self.0 {
            ByFormat::BedGraph(encoder) => ByFormat::BedGraph(encoder.encode(intervals)),
            ByFormat::BigWig(encoder) => ByFormat::BigWig(encoder.encode(intervals)),
        })
    }
}

pub struct TrackWriter<'a>(ByFormat<bedgraph::Writer<'a>, bigwig::Writer<'a>>);

impl<'a> TrackWriter<'a> {
    /// A bigWig needs a regular `file`, and keeps its zoom levels in the empty file `scratch` until
    /// their turn comes.
    pub fn new(
        index: &'a Index,
        encoding: TrackEncoding,
        file: &'a File,
        scratch: File,
    ) -> io::Result<Self> {
        Ok(Self(match encoding.format {
            TrackFormat::BedGraph { .. } => {
                ByFormat::BedGraph(bedgraph::Writer::new(index, encoding, file))
            }
            TrackFormat::BigWig => {
                ByFormat::BigWig(bigwig::Writer::new(index, encoding, file, scratch)?)
            }
        }))
    }

    pub fn write(&mut self, part: TrackPart) -> io::Result<()> {
        match (&mut self.0, part.0) {
            (ByFormat::BedGraph(writer), ByFormat::BedGraph(part)) => writer.write(part),
            (ByFormat::BigWig(writer), ByFormat::BigWig(part)) => writer.write(part),
            _ => unreachable!("a track's encoders and its writer have one encoding"),
        }
    }

    pub fn finish(self) -> io::Result<()> {
        match self.0 {
            ByFormat::BedGraph(writer) => writer.finish(),
            ByFormat::BigWig(writer) => writer.finish(),
        }
    }
}
