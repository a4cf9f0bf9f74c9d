//! The warnings that end a run which is probably not what its user meant. Each says what to do.

use fmidx_pipeline::{Counts, Job, Metrics, Removal, SplicingSigns};

use super::args::OPTICAL_DISTANCE;
use super::summary::percent;

/// Shares of fewer reads than this say little.
const LEAST_READS: u64 = 500;
/// Below this percentage of aligned reads, the reference is in doubt.
const HARDLY_ANY: f64 = 10.0;
/// DNA has a sign of an intron in fewer of its aligned reads than this percentage.
const SPLICED: f64 = 0.5;
/// And however few the reads, it takes this many signs.
const LEAST_SIGNS: u64 = 20;
/// Hardly any library but one of amplicons has this percentage of duplicates.
const AMPLICON_DUPLICATES: f64 = 80.0;

/// `counts` are empty if nothing was aligned in this run.
pub(super) fn of_run(job: &Job, counts: &Counts, duplicates: Option<&Metrics>) -> Vec<String> {
    let all = [
        spliced(job, counts),
        wrong_reference(job, counts),
        duplicates.and_then(|metrics| amplicons(job, metrics)),
        duplicates.and_then(|metrics| patterned(job, metrics)),
    ];
    all.into_iter().flatten().collect()
}

fn spliced(job: &Job, counts: &Counts) -> Option<String> {
    let SplicingSigns { split_across_gap, clipped, clipped_at_motif } = counts.splicing;
    let is_common = |signs| signs >= LEAST_SIGNS && percent(signs, counts.aligned()) >= SPLICED;
    // Chimeras, as of Hi-C, join any two strands in any order, and so few look like an intron.
    let is_split = is_common(split_across_gap) && 2 * split_across_gap > counts.split;
    // By chance, one clip in eight is at a motif. One abundant sequence would show on one side only.
    let is_clipped = is_common(clipped_at_motif.iter().sum())
        && (0..2).all(|side| 4 * clipped_at_motif[side] > clipped[side]);
    (!job.options.is_rna() && (is_split || is_clipped)).then(|| {
        "many reads are split or clipped as if at introns, which counters of genes will get wrong; \
         if they are RNA, add --rna"
            .to_owned()
    })
}

/// Whoever asks for a file of reads is parting those of the reference from the others. A wrong
/// conversion has had a warning of its own.
fn wrong_reference(job: &Job, counts: &Counts) -> Option<String> {
    let tried = counts.reads.saturating_sub(counts.trimmed.too_short_reads);
    let aligned =
        percent(counts.aligned() + counts.suppressed + counts.adjusted.only_primer, tried);
    let parts_reads = job.destinations.len() > 1 + usize::from(job.rna.transcript_bam.is_some());
    let or_adapter = match job.options.trimming_in_mode() == job.options.trimming {
        true => "",
        false => ", and that the reads have no adapters, which this mode cuts only with --trim",
    };
    (tried >= LEAST_READS && aligned < HARDLY_ANY && !parts_reads && !counts.is_wrongly_converted)
        .then(|| {
            format!(
                "only {aligned:.1}% of the reads align; check that this is the right reference for \
             the sample{or_adapter}"
            )
        })
}

fn amplicons(job: &Job, metrics: &Metrics) -> Option<String> {
    let (marking, total) = (job.finishing.marking.as_ref()?, metrics.total());
    let (share, reads) = (100.0 * total.duplicate_fraction(), total.aligned_reads());
    let has_primers = job.options.adjustments.primers.is_some();
    let looks_like = reads >= LEAST_READS && share >= AMPLICON_DUPLICATES && !job.options.is_rna();
    let flag = match marking.removal {
        Removal::Optical => "--remove-optical-duplicates",
        Removal::All => "--remove-duplicates",
        Removal::None => "--mark-duplicates",
    };
    (!metrics.has_umis && share > 0.0 && (has_primers || looks_like)).then(|| {
        format!(
            "{share:.0}% of the aligned reads count as duplicates, and variant callers will not \
             use them; amplicons and small RNAs always have the same ends, so for those leave out \
             {flag}, or use UMIs"
        )
    })
}

/// Only pairs can be optical duplicates.
fn patterned(job: &Job, metrics: &Metrics) -> Option<String> {
    let distance = job.finishing.marking.as_ref()?.optical_distance;
    (metrics.is_patterned && distance == OPTICAL_DISTANCE && metrics.total().read_pairs > 0).then(
        || {
            format!(
                "the reads are named as from a patterned flow cell, where a distance of {distance} \
             misses most optical duplicates and so understates the library's size; give \
             --optical-distance 2500"
            )
        },
    )
}
