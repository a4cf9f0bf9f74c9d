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
use crate::gene_map::GeneMap;
use crate::place::Place;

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
    /// Of the current fragment's reads so far.
    has_several_places: bool,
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
            has_several_places: false,
        }
    }

    /// Takes the records in the mapper's order.
    pub fn observe(&mut self, record: &Record<'_>) {
        let is_unique = record.reported.is_none_or(|places| places == 1);
        if let Some(junctions) = &mut self.junctions {
            junctions.observe(record, is_unique);
        }
        if record.role != Role::Primary {
            return;
        }
        if let Some(alignment) = &record.alignment {
            self.spliced += u64::from(alignment.cigar.iter().any(|step| step.op == Op::Skip));
            if let (Some(coverage), Some((_, map))) = (&mut self.coverage, &self.annotation) {
                coverage.observe(alignment, map);
            }
        }
        // The mates of an improper pair each have their own number of places.
        self.has_several_places |= !is_unique;
        if record.read + 1 == record.fragment().end {
            let has_several_places = std::mem::take(&mut self.has_several_places);
            self.observe_fragment(record, has_several_places);
        }
    }

    fn observe_fragment(&mut self, primary: &Record<'_>, has_several_places: bool) {
        let (place, map) = (Place::of(primary), self.annotation.as_ref().map(|(_, map)| &**map));
        // Mates that face the wrong way, or lie far apart, are not the ends of one piece of RNA.
        let is_improper =
            place.alignments().count() == 2 && primary.mate.is_some_and(|it| !it.proper);
        if !has_several_places && !is_improper {
            self.strands.observe(place, map);
        }
        let (Some(counts), Some(map)) = (&mut self.genes, map) else { return };
        if place.alignments().next().is_none() {
            counts.unaligned += 1;
        } else if has_several_places {
            counts.multimapping += 1;
        } else if is_improper {
            counts.observe_ambiguous();
        } else {
            counts.observe(place, map);
        }
    }

    /// Takes a primary record that is not written, and so counts as unaligned.
    pub fn leave_out(&mut self, primary: &Record<'_>) {
        if let Some(genes) = &mut self.genes {
            genes.unaligned += u64::from(primary.read == primary.fragment().start);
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
