//! A second search for the few reads of which a tool reports more than fmidx's default mode finds.
//!
//! The default mode does not report an alignment so short that it could be chance, and stops once
//! a read's best alignment is certain. Bowtie 2 and `bwa aln` align reads of any length, and
//! `bwa mem` lists a read's alignments to every ALT contig.

use fmidx_index::Index;
use fmidx_mapper::{Mapper, Mode, Options, Reporting, Sample, Strands};
use fmidx_record::{Read, Record, Role, Sink};

use super::fragment::Hit;

/// The default mode finds an exact match of this length in a genome as large as the human one.
const FOUND_BY_DEFAULT_MODE: usize = 20;
/// For each mismatch, it needs this many more bases.
const BASES_PER_MISMATCH: usize = 5;
/// The limit of the exhaustive mode.
const MAX_MISMATCHES: u8 = 4;

pub struct SecondSearch<'a> {
    mapper: Mapper<'a>,
    hits: Hits,
}

struct Hits(Vec<Hit>);

impl Sink for Hits {
    fn record(&mut self, record: &Record<'_>) {
        if let Some(alignment) = record.alignment.filter(|_| record.role != Role::Supplementary) {
            self.0.push(Hit::new(&alignment));
        }
    }
}

impl<'a> SecondSearch<'a> {
    pub fn new(index: &'a Index, options: &'a Options) -> Self {
        Self { mapper: Mapper::new(index, options), hits: Hits(Vec::new()) }
    }

    /// The alignments of `read` as a single read, best first.
    pub fn hits(&mut self, read: Read<'_>) -> std::vec::Drain<'_, Hit> {
        self.mapper.align(&[read], false, &Sample::default(), &mut self.hits);
        self.hits.0.drain(..)
    }
}

/// The exhaustive search for short reads, without gaps.
pub struct ShortReadSearch<'a> {
    /// By the number of mismatches allowed.
    searches: Vec<SecondSearch<'a>>,
}

impl<'a> ShortReadSearch<'a> {
    /// The options for each number of mismatches, given those of the `first` search.
    pub fn options(first: &Options, strands: Strands) -> Vec<Options> {
        let options = |mismatches| Options {
            mode: Mode::Mismatches(mismatches),
            scoring: first.scoring,
            strands,
            reporting: Reporting { limit: first.reporting.limit, ..Reporting::default() },
            ..Options::default()
        };
        (0..=MAX_MISMATCHES).map(options).collect()
    }

    pub fn new(index: &'a Index, options: &'a [Options]) -> Self {
        Self { searches: options.iter().map(|options| SecondSearch::new(index, options)).collect() }
    }

    /// The alignments with at most so many `mismatches`, if `read` is so short that the default
    /// mode may have missed some.
    pub fn hits(&mut self, read: Read<'_>, mismatches: usize) -> impl Iterator<Item = Hit> {
        let mismatches = mismatches.min(MAX_MISMATCHES.into());
        let too_short = mismatches + 1..FOUND_BY_DEFAULT_MODE + BASES_PER_MISMATCH * mismatches;
        let search = too_short.contains(&read.bases.len()).then(|| &mut self.searches[mismatches]);
        search.map(|search| search.hits(read)).into_iter().flatten()
    }
}
