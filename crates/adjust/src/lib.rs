//! The stage between aligning and sorting: it clips primers, and then filters by MAPQ.
//!
//! ```text
//! mapper  ->  clip primers  ->  filter  ->  AdjustedSink::record
//!             clipper.rs          +------>  AdjustedSink::leave_out
//! ```
//!
//! It changes the mapper's records, from which all fields of SAM are worked out later. So `NM`,
//! `MD`, `SA`, `MC` and TLEN need no repair.
//!
//! This crate serves the fmidx commands and library, and may change in any release.

mod cigar;
mod clipper;
mod primers;

use std::ops::AddAssign;
use std::path::PathBuf;
use std::sync::Arc;

use fmidx_index::Index;
use fmidx_io::InputError;
use fmidx_record::{Record, Role, Sink};

use crate::clipper::Clipper;
use crate::primers::Primers;

/// What is to be done to the records. The default is nothing.
#[derive(Clone, Debug, Default)]
pub struct Adjustments {
    /// A BED file of the primers to clip.
    pub primers: Option<PathBuf>,
    /// Fragments with a lower MAPQ are left out.
    pub min_mapq: u8,
}

/// Reads, by their primary records.
#[derive(Clone, Copy, Debug, Default)]
pub struct AdjustedCounts {
    /// Aligned, with a primer clipped at one end or both.
    pub primer_clipped: u64,
    /// Unaligned, because nothing but primer aligned.
    pub only_primer: u64,
    /// In the fragments that were left out.
    pub below_min_mapq: u64,
}

impl AddAssign for AdjustedCounts {
    fn add_assign(&mut self, other: Self) {
        self.primer_clipped += other.primer_clipped;
        self.only_primer += other.only_primer;
        self.below_min_mapq += other.below_min_mapq;
    }
}

/// Takes the adjusted records: those to be written, as a [`Sink`], and the others.
pub trait AdjustedSink: Sink {
    /// Takes a primary record that is not to be written. It may still be counted.
    fn leave_out(&mut self, _primary: &Record<'_>) {}
}

/// Adjusts the records of one thread. Its clones share the primers.
#[derive(Clone)]
pub struct Adjuster {
    clipper: Option<Clipper>,
    filter: MapqFilter,
}

impl Adjuster {
    /// Reads the primers, if there are any.
    pub fn new(wanted: &Adjustments, index: &Index, warn: fn(&str)) -> Result<Self, InputError> {
        let primers = wanted.primers.as_ref().map(|path| Primers::read(path, index, warn));
        Ok(Self {
            clipper: primers.transpose()?.map(Arc::new).map(Clipper::new),
            filter: MapqFilter { min_mapq: wanted.min_mapq, keeps_fragment: true, left_out: 0 },
        })
    }

    /// A sink that adjusts each of the mapper's records, and hands it to `sink`.
    pub fn before<'s, S: AdjustedSink>(&'s mut self, sink: &'s mut S) -> impl Sink {
        let is_needed = self.clipper.is_some() || self.filter.min_mapq > 0;
        Adjusting { adjuster: is_needed.then_some(self), sink }
    }

    pub fn counts(&self) -> AdjustedCounts {
        let counts = self.clipper.as_ref().map(|clipper| clipper.counts).unwrap_or_default();
        AdjustedCounts { below_min_mapq: self.filter.left_out, ..counts }
    }

    #[inline(never)]
    fn adjust(&mut self, record: &Record<'_>, sink: &mut impl AdjustedSink) {
        match &mut self.clipper {
            Some(clipper) => clipper.clip(record, |clipped| self.filter.pass(clipped, sink)),
            None => self.filter.pass(record, sink),
        }
    }
}

struct Adjusting<'s, S> {
    adjuster: Option<&'s mut Adjuster>,
    sink: &'s mut S,
}

impl<S: AdjustedSink> Sink for Adjusting<'_, S> {
    // Kept out of the mapper's loops, which call it from many places.
    #[inline(never)]
    fn record(&mut self, record: &Record<'_>) {
        match &mut self.adjuster {
            None => self.sink.record(record),
            Some(adjuster) => adjuster.adjust(record, self.sink),
        }
    }
}

/// Keeps or leaves out all the records of a fragment, so that none names another that is gone.
#[derive(Clone)]
struct MapqFilter {
    min_mapq: u8,
    /// Decided at the primary records, which come first.
    keeps_fragment: bool,
    left_out: u64,
}

impl MapqFilter {
    fn pass(&mut self, record: &Record<'_>, sink: &mut impl AdjustedSink) {
        let is_primary = record.role == Role::Primary;
        if is_primary {
            self.keeps_fragment = fragment_mapq(record) >= self.min_mapq;
        }
        if self.keeps_fragment {
            sink.record(record);
        } else if is_primary {
            self.left_out += 1;
            sink.leave_out(record);
        }
    }
}

/// The lowest MAPQ of a fragment's aligned reads, or 0 if it has none.
fn fragment_mapq(primary: &Record<'_>) -> u8 {
    let reads = [primary.alignment, primary.mate.and_then(|mate| mate.alignment)];
    reads.iter().flatten().map(|alignment| alignment.mapq).min().unwrap_or(0)
}
