//! Made-up DNA, and a mapper whose records come back as plain values, each checked for sense.

use fmidx_index::Index;
use fmidx_index::internal::Internals;
use fmidx_mapper::{FragmentModel, Given, Learner, Mapper, Options, Sample};
use fmidx_record::{Op, Read, Record, Role, Sink};
use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

pub fn rng(seed: u64) -> SmallRng {
    SmallRng::seed_from_u64(seed)
}

pub fn dna(rng: &mut SmallRng, len: usize) -> Vec<u8> {
    (0..len).map(|_| b"ACGT"[rng.random_range(0..4)]).collect()
}

pub fn stretch(rng: &mut SmallRng, genome: &[u8], len: usize) -> Vec<u8> {
    genome[rng.random_range(0..genome.len() - len)..][..len].to_vec()
}

pub fn complement(base: u8) -> u8 {
    b"ACGT".iter().position(|&b| b == base).map_or(b'N', |i| b"TGCA"[i])
}

pub fn reversed(bases: &[u8]) -> Vec<u8> {
    bases.iter().rev().map(|&base| complement(base)).collect()
}

/// A copy with another base at each of `offsets`.
pub fn changed(bases: &[u8], offsets: &[usize]) -> Vec<u8> {
    let mut copy = bases.to_vec();
    offsets.iter().for_each(|&offset| copy[offset] = complement(copy[offset]));
    copy
}

/// A copy in which each base has the chance `rate` of being another.
pub fn mutated(rng: &mut SmallRng, bases: &[u8], rate: f64) -> Vec<u8> {
    bases.iter().map(|&base| if rng.random_bool(rate) { other(rng, base) } else { base }).collect()
}

pub fn other(rng: &mut SmallRng, base: u8) -> u8 {
    let others: Vec<u8> = b"ACGT".iter().copied().filter(|&other| other != base).collect();
    others[rng.random_range(0..3)]
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Hit {
    pub contig: usize,
    pub start: usize,
    pub reverse: bool,
    pub cigar: String,
    pub mapq: u8,
    pub score: i32,
}

/// The records of one read.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Placed {
    pub primary: Option<Hit>,
    pub secondary: Vec<Hit>,
    pub supplementary: Vec<Hit>,
    pub proper: bool,
}

impl Placed {
    /// 0 if it is unaligned.
    pub fn mapq(&self) -> u8 {
        self.primary.as_ref().map_or(0, |hit| hit.mapq)
    }

    #[track_caller]
    pub fn hit(&self) -> &Hit {
        self.primary.as_ref().expect("the read is aligned")
    }

    #[track_caller]
    pub fn place(&self) -> (usize, &str) {
        (self.hit().start, &self.hit().cigar)
    }
}

/// Rounded down.
pub fn percent(placed: &[Placed], holds: impl Fn(&Placed) -> bool) -> usize {
    100 * placed.iter().filter(|read| holds(read)).count() / placed.len()
}

pub struct Bench {
    contigs: Vec<Vec<u8>>,
    index: Index,
    pub options: Options,
}

impl Bench {
    pub fn new(contigs: &[&[u8]]) -> Self {
        let names: Vec<String> = (0..contigs.len()).map(|i| format!("c{i}")).collect();
        let named: Vec<_> = names.iter().map(String::as_str).zip(contigs.iter().copied()).collect();
        Self {
            contigs: contigs.iter().map(|contig| contig.to_vec()).collect(),
            index: Index::from_sequences(&named).unwrap(),
            options: Options::default(),
        }
    }

    pub fn one(&self, bases: &[u8]) -> Placed {
        self.singles(&[Read { bases, qualities: &[] }]).remove(0)
    }

    pub fn singles(&self, reads: &[Read<'_>]) -> Vec<Placed> {
        self.align(reads, false, &Sample::default())
    }

    pub fn pairs(&self, reads: &[Read<'_>], model: &FragmentModel) -> Vec<Placed> {
        self.align(reads, true, &Sample::with_fragments(model.clone()))
    }

    pub fn learn(&self, reads: &[Read<'_>], paired: bool) -> Sample {
        let given = Given::default();
        let mut learner = Learner::new(&self.index, &self.options, &given);
        learner.observe(reads, paired);
        learner.finish()
    }

    /// What a run would give.
    pub fn run(&self, reads: &[Read<'_>], paired: bool) -> Vec<Placed> {
        self.align(reads, paired, &self.learn(reads, paired))
    }

    pub fn align(&self, reads: &[Read<'_>], paired: bool, sample: &Sample) -> Vec<Placed> {
        let mut sink = self.sink(reads);
        Mapper::new(&self.index, &self.options).align(reads, paired, sample, &mut sink);
        sink.placed
    }

    fn sink<'a>(&'a self, reads: &'a [Read<'a>]) -> Checker<'a> {
        Checker { bench: self, reads, placed: vec![Placed::default(); reads.len()] }
    }
}

pub fn without_qualities(reads: &[Vec<u8>]) -> Vec<Read<'_>> {
    reads.iter().map(|bases| Read { bases, qualities: &[] }).collect()
}

struct Checker<'a> {
    bench: &'a Bench,
    reads: &'a [Read<'a>],
    placed: Vec<Placed>,
}

impl Sink for Checker<'_> {
    /// Replays the CIGAR, which must cover the read, stay in the contig, and earn its score.
    fn record(&mut self, record: &Record<'_>) {
        let Some(alignment) = record.alignment else { return };
        let (contig, start) = (alignment.contig.0 as usize, alignment.offset as usize);
        let (bases, scoring) = (self.reads[record.read].bases, self.bench.options.scoring);
        let bases = if alignment.reverse { reversed(bases) } else { bases.to_vec() };
        let (mut read, mut text) = (bases.iter(), self.bench.contigs[contig][start..].iter());
        let (mut cigar, mut score) = (String::new(), 0);
        for step in alignment.cigar {
            let (letter, opening) = match step.op {
                Op::Match => ('M', 0),
                Op::Insertion => ('I', scoring.insertion_open),
                Op::Deletion => ('D', scoring.deletion_open),
                Op::Skip => ('N', 0),
                Op::Clip => ('S', 0),
            };
            cigar += &format!("{}{letter}", step.len);
            score -= opening;
            for _ in 0..step.len {
                let ours = (letter != 'D').then(|| *read.next().expect("the read is long enough"));
                let theirs =
                    "MD".contains(letter).then(|| *text.next().expect("inside the contig"));
                score += match (letter, ours) {
                    ('M', Some(b'N')) => -1,
                    ('M', _) if ours == theirs => scoring.matched,
                    ('M', _) => -scoring.mismatch,
                    ('I', _) => -scoring.insertion_extend,
                    ('D', _) => -scoring.deletion_extend,
                    _ => 0,
                };
            }
        }
        assert_eq!((read.len(), score), (0, alignment.score), "{cigar}");

        let (reverse, mapq) = (alignment.reverse, alignment.mapq);
        let hit = Hit { contig, start, reverse, cigar, mapq, score };
        let placed = &mut self.placed[record.read];
        match record.role {
            Role::Primary => {
                assert_eq!(placed.primary.replace(hit), None);
                placed.proper = record.mate.is_some_and(|mate| mate.proper);
            }
            Role::Secondary => placed.secondary.push(hit),
            Role::Supplementary => placed.supplementary.push(hit),
        }
    }
}
