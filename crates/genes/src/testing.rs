//! A reference and annotations for the tests.

use std::cell::RefCell;
use std::path::Path;
use std::sync::LazyLock;

use fmidx_index::Index;
use fmidx_index::internal::{ContigId, Internals};
use fmidx_record::{Alignment, CigarOp, Mate, Op, Record, Role, Strand};
use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

use crate::{Annotation, Exon, GeneId, Transcript};

pub const CONTIG_LEN: usize = 20_000;

/// `chr1`, `chr2` and `chrM`. In each 100 bases of `chr2`, those from offset 50 on are a GT-AG intron.
pub static INDEX: LazyLock<Index> = LazyLock::new(|| {
    let mut rng = SmallRng::seed_from_u64(1);
    let mut contig = || Vec::from_iter((0..CONTIG_LEN).map(|_| b"ACGT"[rng.random_range(0..4)]));
    let (one, mut two, mito) = (contig(), contig(), contig());
    for hundred in two.chunks_mut(100) {
        hundred[50..52].copy_from_slice(b"GT");
        hundred[98..].copy_from_slice(b"AG");
    }
    Index::from_sequences(&[("chr1", &one), ("chr2", &two), ("chrM", &mito)]).unwrap()
});

thread_local! {
    pub static WARNINGS: RefCell<Vec<String>> = const { RefCell::new(Vec::new()) };
}

/// Gives `read` a file with `text`, in which `|` stands for a tab.
pub fn with_file<T, E: ToString>(
    text: &str,
    read: impl Fn(&Path) -> Result<T, E>,
) -> Result<T, String> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, text.replace('|', "\t")).unwrap();
    read(file.path()).map_err(|error| error.to_string())
}

pub fn annotation(text: &str) -> Result<Annotation, String> {
    let warn = |text: &str| WARNINGS.with_borrow_mut(|all| all.push(text.to_owned()));
    with_file(text, |path| Annotation::read(path, &INDEX, warn))
}

/// Overlapping genes on the first two contigs, whose exons start and end at multiples of 10.
pub fn random_annotation(rng: &mut SmallRng) -> Annotation {
    let (mut annotation, genes) = (Annotation::default(), rng.random_range(1..30));
    for gene in 0..genes {
        annotation.genes.push(format!("G{gene}"));
        let (contig, origin) = (ContigId(rng.random_range(0..2)), 10 * rng.random_range(0..900));
        for _ in 0..rng.random_range(1..4) {
            let strand = [None, Some(Strand::Forward), Some(Strand::Reverse)]
                [(gene + rng.random_range(0..9) / 8) as usize % 3];
            let mut end = origin;
            let exons = (0..rng.random_range(1..6)).map(|_| {
                let start = end + 10 * rng.random_range(1..4);
                end = start + 10 * rng.random_range(1..9);
                Exon { start, end }
            });
            let name = format!("T{}", annotation.transcripts.len());
            annotation.transcripts.push(Transcript {
                name,
                gene: GeneId(gene),
                contig,
                strand,
                exons: exons.collect(),
            });
        }
    }
    annotation
}

pub fn cigar(text: &str) -> Vec<CigarOp> {
    let step = |step: &str| {
        let (len, letter) = step.split_at(step.len() - 1);
        let op = [Op::Match, Op::Insertion, Op::Deletion, Op::Skip, Op::Clip]
            ["MIDNS".find(letter).unwrap()];
        CigarOp { op, len: len.parse().unwrap() }
    };
    text.split_inclusive(char::is_alphabetic).map(step).collect()
}

pub fn alignment(contig: u32, offset: u32, reverse: bool, cigar: &[CigarOp]) -> Alignment<'_> {
    let (contig, (rival_score, transcript_strand, conversion)) =
        (ContigId(contig), Default::default());
    Alignment {
        contig,
        offset,
        reverse,
        cigar,
        mapq: 60,
        score: 0,
        rival_score,
        transcript_strand,
        conversion,
    }
}

/// The records of a single read or of a pair, at place number `hit` of so many `places`.
pub fn records<'a>(mates: &[Option<Alignment<'a>>], hit: u32, places: u64) -> Vec<Record<'a>> {
    let record = |read: usize| Record {
        read,
        role: if hit == 1 { Role::Primary } else { Role::Secondary },
        alignment: mates[read],
        mate: mates.get(read ^ 1).map(|&alignment| Mate { alignment, proper: true, tlen: None }),
        parts: &[],
        reported: mates[read].map(|_| places),
        hit: Some(hit),
        suppressed: false,
    };
    (0..mates.len()).map(record).collect()
}
