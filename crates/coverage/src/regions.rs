//! Regions whose depth is reported: targets and amplicons.

use std::ops::Range;
use std::path::Path;

use fmidx_index::Index;
use fmidx_io::{InputContext, InputError, read_bed};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Region {
    pub contig: u32,
    /// From 0.
    pub span: Range<u32>,
    /// It may be empty.
    pub name: String,
}

/// They may overlap.
#[derive(Default)]
pub struct Regions {
    /// In the order in which they were given.
    pub all: Vec<Region>,
    by_start: Vec<Entry>,
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Entry {
    /// A contig and a position.
    start: (u32, u32),
    /// The highest end of this region and all before it.
    reach: (u32, u32),
    number: usize,
}

impl Regions {
    pub fn new(all: Vec<Region>) -> Self {
        let entry = |(number, Region { contig, span, .. }): (usize, &Region)| Entry {
            start: (*contig, span.start),
            reach: (*contig, span.end),
            number,
        };
        let with_bases = all.iter().enumerate().filter(|(_, region)| !region.span.is_empty());
        let mut by_start: Vec<_> = with_bases.map(entry).collect();
        by_start.sort_unstable();
        for i in 1..by_start.len() {
            by_start[i].reach = by_start[i].reach.max(by_start[i - 1].reach);
        }
        Self { all, by_start }
    }

    /// The regions that share a base with `span`, and their numbers, by their starts.
    pub(crate) fn overlapping(
        &self,
        contig: u32,
        span: Range<u32>,
    ) -> impl Iterator<Item = (usize, &Region)> {
        let ended = self.by_start.partition_point(|entry| entry.reach <= (contig, span.start));
        let begun = self.by_start[ended..].iter().take_while(move |e| e.start < (contig, span.end));
        let regions = begun.map(|entry| (entry.number, &self.all[entry.number]));
        regions.filter(move |(_, region)| region.span.end > span.start)
    }

    pub(crate) fn overlap(&self, contig: u32, span: Range<u32>) -> bool {
        self.overlapping(contig, span).next().is_some()
    }

    /// Regions that do not overlap, and have the same bases as these.
    fn merged(&self) -> Self {
        let mut merged: Vec<Region> = Vec::new();
        for &Entry { start: (contig, start), reach: (_, end), .. } in &self.by_start {
            match merged.last_mut() {
                Some(last) if last.contig == contig && start <= last.span.end => {
                    last.span.end = end
                }
                _ => merged.push(Region { contig, span: start..end, name: String::new() }),
            }
        }
        Self::new(merged)
    }
}

/// What a capture kit or a panel aims at.
pub struct Targets {
    pub regions: Regions,
    /// In these each base counts once.
    pub(crate) merged: Regions,
}

impl Targets {
    pub fn new(regions: Regions) -> Self {
        Self { merged: regions.merged(), regions }
    }

    pub fn read(path: &Path, index: &Index, warn: fn(&str)) -> Result<Self, InputError> {
        let mut all = Vec::new();
        read_bed(path, index, &InputContext::new(1, warn), |region| {
            all.push(Region {
                contig: region.contig.0,
                span: region.span,
                name: region.name.into(),
            });
            Ok(())
        })?;
        Ok(Self::new(Regions::new(all)))
    }
}
