//! What is told of a run of RNA, on standard error and in `--summary`.

use fmidx_genes::{RnaCounts, StrandCounts, Strandedness};
use fmidx_pipeline::Job;
use serde_json::{Value, json};

use super::summary::percent;

/// The library's strandedness, and what follows from it for the next tool.
pub(super) fn strandedness(strands: StrandCounts, job: &Job) -> Vec<String> {
    let Some(kind) = strands.strandedness() else {
        return vec![format!(
            "Strandedness: unknown, as only {} reads or pairs show it",
            strands.total()
        )];
    };
    let (note, side, count, featurecounts) = match kind {
        Strandedness::Unstranded | Strandedness::Unclear => ("", "sense", strands.sense, 0),
        Strandedness::Forward => ("", "sense", strands.sense, 1),
        Strandedness::Reverse => (", as with dUTP", "antisense", strands.antisense, 2),
    };
    let (name, share) = (kind.name(), percent(count, strands.total()));
    let advice = match &job.rna.gene_counts {
        Some(path) => format!("Use column {} of {}", kind.column(), path.display()),
        None => format!(
            "Count genes with featureCounts -s {featurecounts}, or column {} of --gene-counts",
            kind.column()
        ),
    };
    vec![
        format!("Strandedness: {name}{note}; read 1 is {side} in {share:.1}% of fragments"),
        advice,
    ]
}

pub(super) fn json(rna: &RnaCounts) -> Value {
    let kind = rna.strands.strandedness();
    json!({
        "spliced": rna.spliced,
        "sense_fragments": rna.strands.sense,
        "antisense_fragments": rna.strands.antisense,
        "strandedness": kind.map(Strandedness::name),
        "gene_counts_column": kind.map(Strandedness::column),
    })
}
