//! A made-up gene to align reads to. Its DNA is random, so a read matches only where it was cut.

use std::ops::Range;

use fmidx_index::Index;
use fmidx_index::internal::{ContigId, Internals};
use fmidx_record::cigar::Op;
use fmidx_record::{Intron, Read, Record, Role, Sink, Strand};
use rand::prelude::*;

use crate::testing::{read, reversed};
use crate::{FoundJunctions, Junctions, Options, SplicedMapper, Splicing};

/// The exons of a gene on the forward strand. The third is too short for a seed.
const EXONS: [Range<usize>; 5] =
    [1000..1200, 1500..1650, 9000..9005, 12_000..12_150, 12_175..12_400];

pub struct Gene {
    pub genome: Vec<u8>,
    pub options: Options,
    /// Those of the annotation.
    pub introns: Vec<Range<usize>>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Line {
    pub read: usize,
    pub role: Role,
    /// Such as `1150 50M300N50M`, or empty.
    pub place: String,
    pub mapq: u8,
    pub places: Option<u64>,
    pub strand: Option<Strand>,
    pub is_proper: bool,
}

impl Gene {
    pub fn new() -> Self {
        let mut rng = SmallRng::seed_from_u64(1);
        let mut genome = Vec::from_iter((0..60_000).map(|_| b"ACGT"[rng.random_range(0..4)]));
        for (before, after) in EXONS.iter().zip(&EXONS[1..]) {
            // No base can be on either side of a junction.
            genome[before.end - 1..][..3].copy_from_slice(b"CGT");
            genome[after.start - 2..][..3].copy_from_slice(b"AGA");
        }
        let options = Options { splicing: Some(Splicing::default()), ..Options::default() };
        Self { genome, options, introns: Vec::new() }
    }

    pub fn annotated() -> Self {
        let introns = EXONS.iter().zip(&EXONS[1..]).map(|(before, after)| before.end..after.start);
        Self { introns: introns.collect(), ..Self::new() }
    }

    pub fn transcript(&self) -> Vec<u8> {
        EXONS.iter().flat_map(|exon| &self.genome[exon.clone()]).copied().collect()
    }

    pub fn cut(&self, span: Range<usize>) -> Vec<u8> {
        self.transcript()[span].to_vec()
    }

    pub fn align(&self, reads: &[Vec<u8>], paired: bool) -> Vec<Line> {
        let (first, second) = self.genome.split_at(self.genome.len() / 6 * 5);
        let index = Index::from_sequences(&[("first", first), ("second", second)]).unwrap();
        let introns = self.introns.iter().map(|intron| Intron {
            contig: ContigId(0),
            start: intron.start as u32,
            end: intron.end as u32,
            strand: None,
        });
        let junctions = Junctions::new(&index, &Vec::from_iter(introns), &[]);
        let (mut mapper, mut found) =
            (SplicedMapper::new(&index, &self.options), FoundJunctions::default());
        let reads = Vec::from_iter(reads.iter().map(|bases| read(bases)));
        let seeds = mapper.first_pass(&reads, paired, &junctions, &mut found);
        let mut checker = Checker { contigs: [first, second], reads: &reads, lines: Vec::new() };
        mapper.second_pass(&reads, paired, &junctions.with(&index, &found), &seeds, &mut checker);
        checker.lines
    }

    /// The place of the first read, which the others may help.
    pub fn place(&self, reads: &[Vec<u8>]) -> String {
        self.align(reads, false).swap_remove(0).place
    }
}

/// Scores each alignment base by base, which also shows that it fits its read and its contig.
struct Checker<'a> {
    contigs: [&'a [u8]; 2],
    reads: &'a [Read<'a>],
    lines: Vec<Line>,
}

impl Sink for Checker<'_> {
    fn record(&mut self, record: &Record<'_>) {
        let mut place = String::new();
        if let Some(alignment) = record.alignment {
            let bases = self.reads[record.read].bases;
            let bases = if alignment.reverse { reversed(bases) } else { bases.to_vec() };
            let (mut ours, mut theirs) = (
                &bases[..],
                &self.contigs[alignment.contig.0 as usize][alignment.offset as usize..],
            );
            let mut score = 0;
            place = format!("{} ", alignment.offset);
            for step in alignment.cigar {
                place += &format!("{}{}", step.len, b"MIDNS"[step.op as usize] as char);
                score += match step.op {
                    Op::Match => (0..step.len as usize)
                        .map(|i| {
                            if ours[i] == b'N' {
                                -1
                            } else if ours[i] == theirs[i] {
                                1
                            } else {
                                -4
                            }
                        })
                        .sum(),
                    Op::Insertion | Op::Deletion => -6 - step.len as i32,
                    Op::Skip | Op::Clip => 0,
                };
                (ours, theirs) =
                    (&ours[step.read_len() as usize..], &theirs[step.reference_len() as usize..]);
            }
            let inner = Vec::from_iter(
                alignment.cigar.iter().map(|step| step.op).filter(|&op| op != Op::Clip),
            );
            assert!(
                inner.len() % 2 == 1 && inner.iter().step_by(2).all(|&op| op == Op::Match),
                "{place}"
            );
            assert_eq!((ours.len(), score), (0, alignment.score), "{place}");
        }
        self.lines.push(Line {
            read: record.read,
            role: record.role,
            place,
            mapq: record.alignment.map_or(0, |alignment| alignment.mapq),
            places: record.reported,
            strand: record.alignment.and_then(|alignment| alignment.transcript_strand),
            is_proper: record.mate.is_some_and(|mate| mate.proper),
        });
    }
}

/// Where a part of the transcript lies, exon by exon.
pub fn true_place(span: Range<usize>) -> String {
    let positions =
        Vec::from_iter(EXONS.iter().flat_map(Range::clone).take(span.end).skip(span.start));
    let mut place = format!("{} ", positions[0]);
    let mut end = positions[0];
    for block in positions.chunk_by(|a, b| a + 1 == *b) {
        if block[0] > end {
            place += &format!("{}N", block[0] - end);
        }
        place += &format!("{}M", block.len());
        end = block[0] + block.len();
    }
    place
}
