//! For quality control: how many aligned bases lie in exons, in introns and between genes, and how
//! evenly genes are covered from 5' to 3'. Both follow Picard's CollectRnaSeqMetrics.

use std::cmp::Reverse;
use std::sync::Arc;

use fmidx_record::{Alignment, Strand};

use crate::annotation::Annotation;
use crate::gene_map::{GeneMap, Genes};
use crate::place::blocks;

/// The depth is taken at so many points along a gene, evenly spaced.
const POINTS: usize = 100;
/// In a shorter transcript the fall at each end, which is as long as a fragment, hides all else.
const MIN_LENGTH: u32 = 500;
/// The profile is that of so many genes, those with the greatest depth.
const GENES_USED: usize = 1000;
/// A gene with less mean depth than this has only noise to add.
const MIN_DEPTH: u64 = 1;

/// The depth at each point less that at the one before, along the forward strand.
type Changes = [i32; POINTS + 1];

/// The transcript that stands for a gene.
#[derive(Clone, Copy)]
struct Model {
    transcript: usize,
    length: u32,
}

#[derive(Clone)]
pub struct GeneCoverage {
    /// The aligned bases of primary records that lie in any exon, on either strand.
    pub exonic: u64,
    /// Those of the rest that lie within a transcript.
    pub intronic: u64,
    pub intergenic: u64,
    annotation: Arc<Annotation>,
    /// By gene.
    models: Arc<[Option<Model>]>,
    changes: Vec<Option<Box<Changes>>>,
}

impl GeneCoverage {
    pub(super) fn new(annotation: &Arc<Annotation>) -> Self {
        let mut models = vec![None::<Model>; annotation.genes.len()];
        // The longest is often one with a retained intron or a rare UTR, which few reads cover.
        let rank = |model: &Model| {
            (annotation.transcripts[model.transcript].exons.len(), Reverse(model.length))
        };
        for (number, transcript) in annotation.transcripts.iter().enumerate() {
            let model = Model { transcript: number, length: transcript.length() };
            let best = &mut models[transcript.gene.0 as usize];
            if model.length >= MIN_LENGTH
                && transcript.strand.is_some()
                && best.is_none_or(|best| rank(&model) > rank(&best))
            {
                *best = Some(model);
            }
        }
        let (changes, annotation) = (vec![None; models.len()], Arc::clone(annotation));
        Self { exonic: 0, intronic: 0, intergenic: 0, annotation, models: models.into(), changes }
    }

    pub(super) fn observe(&mut self, alignment: &Alignment<'_>, map: &GeneMap) {
        for block in blocks(alignment) {
            let (mut genes, mut between_genes) = (Genes::NONE, block.len() as u64);
            map.walk(alignment.contig, block.clone(), |part, content| {
                let here = content.exons[0].union(content.exons[1]);
                let bases = if content.is_transcribed { part.len() as u64 } else { 0 };
                *(if here == Genes::NONE { &mut self.intronic } else { &mut self.exonic }) += bases;
                (genes, between_genes) = (genes.union(here), between_genes - bases);
            });
            self.intergenic += between_genes;

            let Some(gene) = genes.only().map(|gene| gene.0 as usize) else { continue };
            let Some(Model { transcript, length }) = self.models[gene] else { continue };
            let transcript = &self.annotation.transcripts[transcript];
            if transcript.contig == alignment.contig {
                // The points lie in the middles of equal parts.
                let points_before = |offset| {
                    let (bases, length) =
                        (transcript.bases_before(offset) as usize, length as usize);
                    (POINTS * bases + length / 2) / length
                };
                let changes = self.changes[gene].get_or_insert_with(|| Box::new([0; _]));
                changes[points_before(block.start)] += 1;
                changes[points_before(block.end)] -= 1;
            }
        }
    }

    pub(super) fn add(&mut self, other: &Self) {
        self.exonic += other.exonic;
        self.intronic += other.intronic;
        self.intergenic += other.intergenic;
        for (own, other) in self.changes.iter_mut().zip(&other.changes) {
            let Some(other) = other else { continue };
            let own = own.get_or_insert_with(|| Box::new([0; _]));
            own.iter_mut().zip(other.iter()).for_each(|(own, other)| *own += other);
        }
    }

    /// The depth at 100 points from 5' to 3', as a multiple of the gene's mean depth, and averaged
    /// over the best-covered genes. It is empty if no gene is covered.
    pub fn along_genes(&self) -> Vec<f64> {
        let depths = self.changes.iter().zip(self.models.iter()).filter_map(|(changes, model)| {
            let (changes, mut depth) = (changes.as_ref()?, 0);
            let mut depths: [u64; POINTS] = std::array::from_fn(|point| {
                depth += changes[point];
                depth as u64
            });
            if self.annotation.transcripts[model.as_ref()?.transcript].strand
                == Some(Strand::Reverse)
            {
                depths.reverse();
            }
            Some((depths.iter().sum::<u64>(), depths))
        });
        let mut genes: Vec<_> =
            depths.filter(|(sum, _)| *sum >= MIN_DEPTH * POINTS as u64).collect();
        genes.sort_by_key(|&(sum, _)| Reverse(sum));
        genes.truncate(GENES_USED);
        let mean = |point: usize| {
            let shares = genes.iter().map(|(sum, depths)| depths[point] as f64 / *sum as f64);
            shares.sum::<f64>() * POINTS as f64 / genes.len() as f64
        };
        (0..if genes.is_empty() { 0 } else { POINTS }).map(mean).collect()
    }
}
