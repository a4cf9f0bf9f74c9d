//! What is counted of RNA-seq reads as they pass. Each worker has counts of its own.

mod coverage;
mod from_bam;
mod genes;
mod junctions;
mod strands;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use fmidx_index::Index;
use fmidx_record::{Op, Record, Role};

pub use self::coverage::GeneCoverage;
use self::genes::GeneCounts;
use self::junctions::JunctionCounts;
pub use self::strands::{StrandCounts, Strandedness};
use crate::annotation::Annotation;
use crate::gene_map::{GeneMap, Genes};
use crate::place::{Place, blocks};

/// What is to be counted besides the spliced reads and the strands.
#[derive(Clone, Copy, Debug, Default)]
pub struct Wanted {
    pub junctions: bool,
    /// This and the next need an annotation.
    pub gene_counts: bool,
    pub gene_coverage: bool,
}

#[derive(Clone)]
pub struct RnaCounts {
    /// The primary records that have an intron, but for those left out.
    pub spliced: u64,
    pub strands: StrandCounts,
    pub coverage: Option<GeneCoverage>,
    junctions: Option<JunctionCounts>,
    genes: Option<GeneCounts>,
    annotation: Option<(Arc<Annotation>, Arc<GeneMap>)>,
}

impl RnaCounts {
    /// Clones are cheap, and share what is made of the annotation.
    pub fn new(annotation: Option<&Arc<Annotation>>, wanted: Wanted) -> Self {
        Self {
            spliced: 0,
            strands: StrandCounts::default(),
            coverage: annotation.filter(|_| wanted.gene_coverage).map(GeneCoverage::new),
            junctions: wanted.junctions.then(JunctionCounts::default),
            genes: annotation
                .filter(|_| wanted.gene_counts)
                .map(|it| GeneCounts::new(it.genes.len())),
            annotation: annotation.map(|it| (Arc::clone(it), Arc::new(GeneMap::new(it)))),
        }
    }

    /// Takes the records in the mapper's order.
    pub fn observe(&mut self, record: &Record<'_>) {
        let is_primary = record.role == Role::Primary;
        if let (true, Some(alignment)) = (is_primary, &record.alignment) {
            self.spliced += u64::from(alignment.cigar.iter().any(|step| step.op == Op::Skip));
            if let (Some(coverage), Some((_, map))) = (&mut self.coverage, &self.annotation) {
                coverage.observe(alignment, map);
            }
        }
        let Some(place) = Place::of(record) else {
            if record.alignment.is_none() && record.mate.is_none_or(|mate| mate.alignment.is_none())
            {
                self.leave_out(record);
            }
            return;
        };
        let is_unique = record.reported.is_none_or(|places| places == 1);
        if let Some(junctions) = &mut self.junctions {
            junctions.observe(place, is_primary, is_unique);
        }
        if is_unique {
            self.observe_unique(place);
        } else if let (true, Some(genes)) = (is_primary, &mut self.genes) {
            genes.multimapping += 1;
        }
    }

    /// Takes a primary record that is not written, and so counts as unaligned.
    pub fn leave_out(&mut self, primary: &Record<'_>) {
        if let Some(genes) = &mut self.genes {
            genes.unaligned += u64::from(primary.read == primary.fragment().start);
        }
    }

    fn observe_unique(&mut self, place: Place<'_>) {
        // Those on the strand of mate 1, and on the other.
        let mut genes = [Genes::NONE; 2];
        if let Some((_, map)) = &self.annotation {
            for (alignment, is_reverse) in place.alignments() {
                for block in blocks(alignment) {
                    map.walk(alignment.contig, block, |_, content| {
                        genes[0] = genes[0].union(content.exons[usize::from(is_reverse)]);
                        genes[1] = genes[1].union(content.exons[usize::from(!is_reverse)]);
                    });
                }
            }
        }
        self.strands.observe(place, genes);
        if let Some(counts) = &mut self.genes {
            counts.observe(genes);
        }
    }

    /// `other` is a clone of the same original.
    pub fn add(&mut self, other: &Self) {
        self.spliced += other.spliced;
        self.strands.add(other.strands);
        self.coverage.iter_mut().zip(&other.coverage).for_each(|(own, other)| own.add(other));
        self.junctions.iter_mut().zip(&other.junctions).for_each(|(own, other)| own.add(other));
        self.genes.iter_mut().zip(&other.genes).for_each(|(own, other)| own.add(other));
    }

    /// In the columns of STAR's `SJ.out.tab`, if the junctions were wanted.
    pub fn junctions_table(&self, index: &Index) -> Option<Vec<u8>> {
        let annotated = self.annotation.as_ref().map(|(annotation, _)| annotation.introns());
        Some(self.junctions.as_ref()?.table(index, &annotated.unwrap_or_default()))
    }

    /// In the columns of STAR's `ReadsPerGene.out.tab`, if the genes' counts were wanted.
    pub fn genes_table(&self) -> Option<Vec<u8>> {
        Some(self.genes.as_ref()?.table(&self.annotation.as_ref()?.0).into_bytes())
    }
}
