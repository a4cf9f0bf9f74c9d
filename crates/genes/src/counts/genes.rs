//! Reads or pairs for each gene, by htseq-count's union rule: one counts for a gene if its aligned
//! bases touch the exons of that gene, and of no other.

use crate::annotation::Annotation;
use crate::gene_map::{GeneMap, Genes};
use crate::place::{Place, blocks};

/// For a library that is unstranded, forward-stranded and reverse-stranded.
type Row = [u64; 3];

#[derive(Clone)]
pub(super) struct GeneCounts {
    pub unaligned: u64,
    pub multimapping: u64,
    no_feature: Row,
    ambiguous: Row,
    by_gene: Vec<Row>,
}

impl GeneCounts {
    pub(super) fn new(genes: usize) -> Self {
        let (unaligned, multimapping, no_feature, ambiguous) = Default::default();
        Self {
            unaligned,
            multimapping,
            no_feature,
            ambiguous,
            by_gene: vec![Row::default(); genes],
        }
    }

    pub(super) fn observe_ambiguous(&mut self) {
        self.ambiguous.iter_mut().for_each(|count| *count += 1);
    }

    /// Takes a fragment's only place.
    pub(super) fn observe(&mut self, place: Place<'_>, map: &GeneMap) {
        // Those on the strand of mate 1, and on the other.
        let (mut same, mut opposite) = (Genes::NONE, Genes::NONE);
        for (alignment, is_reverse) in place.alignments() {
            for block in blocks(alignment) {
                map.walk(alignment.contig, block, |_, content| {
                    same = same.union(content.exons[usize::from(is_reverse)]);
                    opposite = opposite.union(content.exons[usize::from(!is_reverse)]);
                });
            }
        }
        for (column, genes) in [same.union(opposite), same, opposite].into_iter().enumerate() {
            let row = match genes.only() {
                Some(gene) => &mut self.by_gene[gene.0 as usize],
                None if genes == Genes::NONE => &mut self.no_feature,
                None => &mut self.ambiguous,
            };
            row[column] += 1;
        }
    }

    pub(super) fn add(&mut self, other: &Self) {
        self.unaligned += other.unaligned;
        self.multimapping += other.multimapping;
        let own = [&mut self.no_feature, &mut self.ambiguous].into_iter().chain(&mut self.by_gene);
        let other = [&other.no_feature, &other.ambiguous].into_iter().chain(&other.by_gene);
        own.flatten().zip(other.flatten()).for_each(|(own, other)| *own += other);
    }

    pub(super) fn table(&self, annotation: &Annotation) -> String {
        let uncounted = [
            ("N_unmapped", [self.unaligned; 3]),
            ("N_multimapping", [self.multimapping; 3]),
            ("N_noFeature", self.no_feature),
            ("N_ambiguous", self.ambiguous),
        ];
        let genes = annotation.genes.iter().map(String::as_str).zip(self.by_gene.iter().copied());
        let line = |(name, [any, forward, reverse]): (&str, Row)| {
            format!("{name}\t{any}\t{forward}\t{reverse}\n")
        };
        uncounted.into_iter().chain(genes).map(line).collect()
    }
}
