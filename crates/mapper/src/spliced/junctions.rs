//! The junctions that reads are extended across, and what each costs.

use std::collections::HashMap;
use std::ops::Range;

use fmidx_index::Index;
use fmidx_index::internal::Internals;
use fmidx_record::{Intron, Strand};

use super::costs::{SHORTEST_INTRON, phred_of};
use super::motif::{Direction, Motif};
use super::strands::{BothStrands, from_text};

/// The junction that a gene uses most.
const MAIN_JUNCTION: i32 = 2;
/// One that the annotation lacks costs this more if one read shows it, and half of it if two do.
const SEEN_ONCE: i32 = 6;
/// An intron that is longer than this, and shown by few reads, costs more for its length.
const LONG_INTRON: i64 = 20_000;
/// Before any read is counted, a junction of the annotation has this many.
const PRIOR_READS: u32 = 1;
/// A junction is compared with the most used one that begins or ends this near its start.
const NEIGHBOURHOOD: i64 = 400;
/// The reads that a junction needs to be a usual one.
const USUAL_READS: u32 = 3;
/// The reads that must show a junction that has no motif.
const READS_WITHOUT_MOTIF: u32 = 3;

/// Genes are crowded in a few places, so the table that finds their junctions has many empty entries.
const STRETCHES_PER_JUNCTION: usize = 4;

/// The junctions that reads have shown in the first pass.
#[derive(Default)]
pub struct FoundJunctions {
    /// The reads that cross each intron, by its start and end on the forward strand.
    reads: HashMap<(i64, i64), u32>,
}

impl FoundJunctions {
    pub(super) fn count(&mut self, intron: Range<i64>) {
        let key = if intron.start < 0 {
            (-intron.end, -intron.start)
        } else {
            (intron.start, intron.end)
        };
        let reads = self.reads.entry(key).or_default();
        *reads = reads.saturating_add(1);
    }

    pub fn add(&mut self, mut other: Self) {
        if self.reads.len() < other.reads.len() {
            std::mem::swap(self, &mut other);
        }
        for (key, more) in other.reads {
            let reads = self.reads.entry(key).or_default();
            *reads = reads.saturating_add(more);
        }
    }
}

/// An intron, as one strand has it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Junction {
    pub start: i64,
    pub len: u32,
    /// How unlikely a read that comes to its start is to cross it.
    pub cost: u8,
    /// Whether most reads that come there do.
    pub is_usual: bool,
    pub direction: Direction,
}

/// An intron of the forward strand, with the evidence for it.
#[derive(Clone, Copy)]
struct Evidence {
    start: i64,
    end: i64,
    direction: Direction,
    is_known: bool,
    reads: u32,
}

/// Those of an annotation, those that the user gives, and those that the reads have shown.
#[derive(Default)]
pub struct Junctions {
    known: Vec<Evidence>,
    /// Each intron twice, once for each strand, in order.
    junctions: Vec<Junction>,
    /// For each stretch of `1 << shift` positions from `first` on, the junctions that start before it.
    before: Vec<u32>,
    first: i64,
    shift: u32,
}

impl Junctions {
    pub fn new(index: &Index, annotated: &[Intron], given: &[Intron]) -> Self {
        let reference = index.reference();
        let known = annotated.iter().chain(given).map(|intron| {
            let contig = from_text(reference.span(intron.contig).start);
            let (start, end) = (contig + i64::from(intron.start), contig + i64::from(intron.end));
            let direction = match (motif(index, start, end).direction, intron.strand) {
                (Direction::Unknown, Some(Strand::Forward)) => Direction::Sense,
                (Direction::Unknown, Some(Strand::Reverse)) => Direction::Antisense,
                (direction, _) => direction,
            };
            Evidence { start, end, direction, is_known: true, reads: PRIOR_READS }
        });
        // Some annotations mend an error of the reference with an intron of a few bases. That is a deletion.
        Self::of(known.filter(|intron| intron.end - intron.start >= SHORTEST_INTRON).collect())
    }

    /// These, and those that the first pass has found.
    pub fn with(&self, index: &Index, found: &FoundJunctions) -> Self {
        let found = found.reads.iter().map(|(&(start, end), &reads)| Evidence {
            start,
            end,
            direction: motif(index, start, end).direction,
            is_known: false,
            reads,
        });
        Self::of(self.known.iter().copied().chain(found).collect())
    }

    fn of(mut introns: Vec<Evidence>) -> Self {
        introns.sort_unstable_by_key(|intron| {
            (intron.start, intron.end, !intron.is_known, intron.direction)
        });
        introns.dedup_by(|other, kept| {
            let is_same = (other.start, other.end) == (kept.start, kept.end);
            if is_same && !other.is_known {
                kept.reads = kept.reads.saturating_add(other.reads);
            }
            is_same
        });
        introns.retain(|intron| {
            intron.is_known
                || intron.direction != Direction::Unknown
                || intron.reads >= READS_WITHOUT_MOTIF
        });

        let mut sites = Vec::from_iter(
            (0..introns.len()).flat_map(|i| [(introns[i].start, i), (introns[i].end, i)]),
        );
        sites.sort_unstable();
        let (mut reverse, mut forward) = (Vec::new(), Vec::new());
        let mut near = 0..0;
        for &(site, i) in &sites {
            near.start += sites[near.start..]
                .iter()
                .take_while(|other| other.0 < site - NEIGHBOURHOOD)
                .count();
            near.end += sites[near.end..]
                .iter()
                .take_while(|other| other.0 <= site + NEIGHBOURHOOD)
                .count();
            let most_reads =
                sites[near.clone()].iter().map(|&(_, other)| introns[other].reads).max();
            let junction = introns[i].junction(most_reads.unwrap_or(1));
            match site == junction.start {
                true => forward.push(junction),
                false => reverse.push(Junction {
                    start: -site,
                    direction: junction.direction.mirrored(),
                    ..junction
                }),
            }
        }
        let junctions = Vec::from_iter(reverse.into_iter().rev().chain(forward));

        let first = junctions.first().map_or(0, |junction| junction.start);
        let width = junctions.last().map_or(0, |junction| junction.start) - first;
        let shift =
            (width as usize / (STRETCHES_PER_JUNCTION * junctions.len()).max(1)).max(1).ilog2();
        let mut before = Vec::new();
        for (count, junction) in (0..).zip(&junctions) {
            before.resize(((junction.start - first) >> shift) as usize + 1, count);
        }
        before.push(junctions.len() as u32);
        introns.retain(|intron| intron.is_known);
        Self { known: introns, junctions, before, first, shift }
    }

    /// Those that start at one of `starts`, in order.
    #[inline(always)]
    pub(super) fn starting(&self, starts: Range<i64>) -> &[Junction] {
        let stretch = ((starts.start - self.first).max(0) >> self.shift) as usize;
        let Some(&[low, high]) = self.before.get(stretch..stretch + 2) else { return &[] };
        let (low, high) = (low as usize, high as usize);
        let skipped =
            self.junctions[low..high].partition_point(|junction| junction.start < starts.start);
        let rest = &self.junctions[low + skipped..];
        &rest[..rest.iter().take_while(|junction| junction.start < starts.end).count()]
    }
}

impl Evidence {
    /// Where the most used junction nearby has `most_reads`.
    fn junction(&self, most_reads: u32) -> Junction {
        let share = phred_of(most_reads.into()) - phred_of(self.reads.into());
        let length = phred_of(((self.end - self.start) / LONG_INTRON + 1) as u64);
        let doubt = if self.is_known { 0 } else { (SEEN_ONCE + length) as u32 / self.reads };
        Junction {
            start: self.start,
            len: (self.end - self.start) as u32,
            cost: (MAIN_JUNCTION + share + doubt as i32) as u8,
            is_usual: self.reads >= USUAL_READS && self.reads >= most_reads - most_reads / 3,
            direction: self.direction,
        }
    }
}

fn motif(index: &Index, start: i64, end: i64) -> &'static Motif {
    let text = BothStrands(index.reference());
    Motif::of(text.word(start), text.word(end - 2))
}
