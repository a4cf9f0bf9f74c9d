//! What is told of a run of RNA, on standard error and in `--summary`.

use fmidx_genes::{RnaCounts, StrandCounts, Strandedness};
use fmidx_pipeline::{Counts, Job};
use serde_json::{Value, json};

use super::summary::percent;

/// The library's strandedness, and what follows from it for the next tool.
pub(super) fn strandedness(strands: StrandCounts, counts: &Counts, job: &Job) -> Vec<String> {
    let Some(kind) = strands.strandedness() else {
        return vec![format!(
            "Strandedness: unknown, as only {} reads or pairs show it",
            strands.total()
        )];
    };
    let (name, count, side, flags) = match kind {
        Strandedness::Unstranded => ("unstranded", strands.sense, "the same strand as", "-s 0"),
        Strandedness::Unclear => ("unclear", strands.sense, "the same strand as", "-s 0"),
        Strandedness::Forward => ("forward", strands.sense, "the same strand as", "-s 1"),
        Strandedness::Reverse => {
            ("reverse, as with dUTP", strands.antisense, "the strand opposite", "-s 2")
        }
    };
    let share = percent(count, strands.total());
    let reads = if counts.pairs() > 0 { "first mates" } else { "reads" };
    let advice = match &job.rna.gene_counts {
        Some(path) => format!("Use column {} of {}", kind.column(), path.display()),
        None => format!(
            "Count genes with featureCounts {flags}, or column {} of --gene-counts",
            kind.column()
        ),
    };
    vec![
        format!("Strandedness: {name}; {share:.1}% of {reads} are on {side} their transcript"),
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
