//! The ALT contigs of `bwa mem`, and the regions of the primary assembly that they are haplotypes of.

use std::collections::HashMap;
use std::io::{BufRead, BufReader};
use std::path::Path;

use anyhow::{Context, Result};
use fmidx_cli::common::warn;
use fmidx_index::Index;
use fmidx_index::internal::ContigId;
use fmidx_io::{AltFile, Input, InputContext};
use fmidx_mapper::Options;

use crate::index::{ALT_ENDINGS, with_ending};
use crate::run::Hit;

/// A contig's number, and an offset in it.
type Position = (u32, i64);

#[derive(Default)]
pub struct Alts {
    /// Sorted.
    pub contigs: Vec<ContigId>,
    /// The start and the end of each region. They are sorted, and do not overlap.
    regions: Vec<[Position; 2]>,
}

impl Alts {
    /// BWA reads `PREFIX.alt` each time that it aligns, so the file may be newer than the index.
    pub fn load(prefix: &Path, index: &Index) -> Result<Self> {
        let paths = ALT_ENDINGS.map(|ending| with_ending(prefix, ending));
        let Some(path) = paths.iter().find(|path| path.exists()) else {
            return Ok(Self { contigs: Options::default().alts(index), regions: Vec::new() });
        };
        let context = InputContext::new(1, warn);
        let file = AltFile::read(path, &context)?;
        let named = index.contigs().zip(0..).filter(|(contig, _)| file.has(contig.name_bytes));
        let contigs = named.map(|(_, number)| ContigId(number)).collect();

        let numbers = index.contigs().map(|contig| contig.name_bytes).zip(0..).collect();
        let mut regions = Vec::new();
        for line in BufReader::new(Input::open(path, &context)?).split(b'\n') {
            regions.extend(region(&line.with_context(|| path.display().to_string())?, &numbers));
        }
        regions.sort_unstable();
        regions.dedup_by(|[start, end], [_, earlier_end]| {
            let overlaps = start <= earlier_end;
            *earlier_end = if overlaps { *end.max(earlier_end) } else { *earlier_end };
            overlaps
        });
        Ok(Self { contigs, regions })
    }

    pub fn is_alt(&self, hit: &Hit) -> bool {
        self.contigs.binary_search(&hit.contig).is_ok()
    }

    /// Whether `hit` is on an ALT contig, or in a region that has one.
    pub fn is_near(&self, hit: &Hit) -> bool {
        let [start, end] = [hit.span().start, hit.span().end].map(|offset| (hit.contig.0, offset));
        let next = self.regions.partition_point(|region| region[1] <= start);
        self.is_alt(hit) || self.regions.get(next).is_some_and(|region| region[0] < end)
    }
}

/// The region that a `line` covers, if it is an aligned SAM record.
fn region(line: &[u8], contigs: &HashMap<&[u8], u32>) -> Option<[Position; 2]> {
    let fields: Vec<_> = str::from_utf8(line).ok()?.split('\t').collect();
    let [_, _, contig, position, _, cigar, ..] = fields[..] else { return None };
    let (contig, start) = (*contigs.get(contig.as_bytes())?, position.parse::<u32>().ok()?);
    let ops = cigar.split_inclusive(|letter: char| !letter.is_ascii_digit());
    let lens = ops.filter_map(|op| op.strip_suffix(['M', 'D', 'N', '=', 'X'])?.parse::<u32>().ok());
    let start = i64::from(start) - 1;
    Some([(contig, start), (contig, start + lens.map(i64::from).sum::<i64>())])
}
