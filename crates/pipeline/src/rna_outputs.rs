//! What a run of RNA writes besides its alignments.

use std::path::PathBuf;
use std::sync::Arc;

use fmidx_genes::{Annotation, RnaCounts, TranscriptMap, Wanted};
use fmidx_index::Index;

use crate::error::Error;
use crate::job::Job;
use crate::writing::outputs::Outputs;
use crate::writing::transcripts::{self, TranscriptWriter};

/// The part of a [`Job`] that asks for them. All but the junctions need an annotation.
#[derive(Default)]
pub struct RnaOutputs {
    /// This and the next are among the job's reports.
    pub junctions: Option<PathBuf>,
    pub gene_counts: Option<PathBuf>,
    /// Which of the job's destinations takes the alignments to transcripts. It is the last.
    pub transcript_bam: Option<usize>,
    /// Whether to count the bases in exons and introns, and along genes.
    pub gene_coverage: bool,
}

/// What the workers need for those outputs.
pub(crate) struct Genes {
    /// Empty, for each worker to clone.
    pub counts: RnaCounts,
    transcripts: Option<(TranscriptMap, usize)>,
}

impl Genes {
    /// `None` unless the job is of RNA.
    pub(crate) fn new(job: &Job, annotation: Option<&Arc<Annotation>>) -> Option<Self> {
        let RnaOutputs { junctions, gene_counts, transcript_bam, gene_coverage } = &job.rna;
        let wanted = Wanted {
            junctions: junctions.is_some(),
            gene_counts: gene_counts.is_some(),
            gene_coverage: *gene_coverage,
        };
        job.options.is_rna().then(|| Self {
            counts: RnaCounts::new(annotation, wanted),
            transcripts: annotation
                .zip(*transcript_bam)
                .map(|(it, file)| (TranscriptMap::new(it), file)),
        })
    }

    pub(crate) fn transcript_writer(&self) -> Option<TranscriptWriter<'_>> {
        self.transcripts.as_ref().map(|(map, file)| TranscriptWriter::new(map, *file))
    }

    /// Writes what comes before the first record.
    pub(crate) fn begin(&self, job: &Job, outputs: &mut Outputs) -> Result<(), Error> {
        let Some((map, file)) = &self.transcripts else { return Ok(()) };
        outputs.write_if_empty(
            *file,
            transcripts::header(&map.annotation, job.finishing.level).as_bytes(),
        )
    }
}

impl RnaOutputs {
    pub(crate) fn write_tables(
        &self,
        counts: &RnaCounts,
        index: &Index,
        outputs: &mut Outputs,
    ) -> Result<(), Error> {
        let junctions = self.junctions.as_ref().zip(counts.junctions_table(index));
        let genes = self.gene_counts.as_ref().zip(counts.genes_table());
        junctions
            .into_iter()
            .chain(genes)
            .try_for_each(|(path, text)| outputs.write_report(path, &text))
    }
}
