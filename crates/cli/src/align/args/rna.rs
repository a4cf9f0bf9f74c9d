//! The flags of the files that only a run of RNA writes.

use std::path::PathBuf;

use fmidx_options::Options;
use fmidx_pipeline::{Destination, RnaOutputs};

use crate::common::{Usage, refuse};

#[derive(clap::Args, Debug)]
pub(super) struct RnaOutputArgs {
    /// Write the introns that the reads cross, in the columns of STAR's SJ.out.tab
    #[arg(long, value_name = "FILE")]
    junctions: Option<PathBuf>,
    /// Write the reads or pairs of each gene, in the columns of STAR's ReadsPerGene.out.tab
    #[arg(long, value_name = "FILE")]
    gene_counts: Option<PathBuf>,
    /// Write the alignments to transcripts as BAM, for salmon and RSEM; `fmidx-inspect transcripts`
    /// gives their sequences
    #[arg(long, value_name = "FILE")]
    transcript_bam: Option<PathBuf>,
}

impl RnaOutputArgs {
    /// The files that are written when the run is over.
    pub(super) fn reports(&self) -> impl Iterator<Item = &PathBuf> {
        self.junctions.iter().chain(&self.gene_counts)
    }

    /// Adds any BAM of transcripts to the `destinations`.
    pub(super) fn outputs(
        &self,
        options: &Options,
        gather: bool,
        destinations: &mut Vec<Destination>,
    ) -> Result<RnaOutputs, Usage> {
        if gather && self.transcript_bam.is_some() {
            return refuse(
                "--gather cannot write --transcript-bam: give that flag when each chunk is aligned, and \
                 join the files with `samtools cat`",
            );
        }
        let flags = [
            ("--junctions", &self.junctions, false),
            ("--gene-counts", &self.gene_counts, true),
            ("--transcript-bam", &self.transcript_bam, true),
        ];
        for (flag, _, needs_genes) in flags.into_iter().filter(|flag| flag.1.is_some()) {
            if !options.is_rna() {
                return refuse(format!("{flag} is for RNA-seq reads: add --rna"));
            } else if needs_genes && options.junction_files.annotation.is_none() {
                return refuse(format!("{flag} needs the genes: add --annotation FILE"));
            }
        }
        let transcript_bam = self.transcript_bam.clone().map(|path| {
            destinations.push(Destination { path, compressed: true });
            destinations.len() - 1
        });
        let (junctions, gene_counts) = (self.junctions.clone(), self.gene_counts.clone());
        Ok(RnaOutputs { junctions, gene_counts, transcript_bam, gene_coverage: false })
    }
}
