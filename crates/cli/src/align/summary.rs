//! What is told of a run on standard error.

use std::fmt::Write;
use std::time::Duration;

use fmidx_mapper::Sample;
use fmidx_pipeline::{Counts, Finished, Times};
use fmidx_record::fields::Methylation;

/// The closing summary.
pub(super) fn counts(counts: &Counts, sample: &Sample, elapsed: Duration) -> String {
    let line = |count: u64, total: u64, what: &str| {
        format!("\n{count:>12} {:>6.2}%  {what}", percent(count, total))
    };
    let (reads, pairs) = (counts.reads, counts.pairs());
    let mut text = format!("{reads:>12} reads in {:.2} s", elapsed.as_secs_f64());
    text += &line(counts.aligned(), reads, "aligned");
    text += &line(counts.unique(), reads, "  unique (MAPQ above 0)");
    text += &line(counts.multiple(), reads, "  multiple (MAPQ 0)");
    text += &line(reads - counts.aligned(), reads, "unaligned");
    if counts.suppressed > 0 {
        text += &line(counts.suppressed, reads, "  with more places than -m allows");
    }
    if pairs > 0 {
        let [neither, one, both] = counts.by_aligned_mates;
        text += &format!("\n{pairs:>12} pairs");
        text += &line(counts.proper_pairs(), pairs, "proper");
        text += &line(both - counts.proper_pairs(), pairs, "both mates aligned, not properly");
        text += &line(one, pairs, "one mate aligned");
        text += &line(neither, pairs, "neither mate aligned");
    }
    for (context, [kept, lost]) in counts.methylation.iter().flat_map(Methylation::by_context) {
        text += &line(kept, kept + lost, &format!("of Cs in {context} context are methylated"));
    }
    text += &format!("\nLearned: --sample {sample}");
    if let Some(model) = sample.fragments().filter(|_| pairs > 0) {
        text += &format!("\nFragment lengths: --insert-size {model}");
    }
    text
}

/// The lines that sorting and marking add to it.
pub(super) fn finishing(finished: &Finished) -> Vec<String> {
    let mut lines = Vec::new();
    if let Some(total) = finished.metrics.as_ref().map(|metrics| metrics.total()) {
        let line = |count: u64, what: &str| {
            format!("{count:>12} {:>6.2}%  {what}", percent(count, total.aligned_reads()))
        };
        lines.push(line(total.duplicate_reads(), "of aligned reads are duplicates"));
        lines.push(line(2 * total.optical_duplicates, "  optical"));
    }
    if let Finished { runs: runs @ 1.., spilled_bytes, .. } = finished {
        lines.push(format!(
            "Temporary files: {runs} sorted runs, {} MB",
            spilled_bytes.div_ceil(1_000_000)
        ));
    }
    lines
}

/// For `--profile`.
pub(super) fn finishing_times(finished: &Finished) -> String {
    let stages = [
        ("find duplicates", finished.marking),
        ("sort and compress", finished.merging),
        ("  write (serial)", finished.writing),
    ];
    let rows = stages.map(|(stage, time)| format!("\n{stage:<26}{:>10.3}", time.as_secs_f64()));
    format!("{:<26}{:>10}{}", "after aligning", "wall", rows.concat())
}

/// To two decimals; 0 of nothing.
pub(super) fn percent(count: u64, total: u64) -> f64 {
    (count as f64 * 10_000.0 / total.max(1) as f64).round() / 100.0
}

/// For `--profile`.
pub(super) fn times(times: &Times, reads: u64) -> String {
    let stages = [
        ("decompress", times.decompress),
        ("read and parse (serial)", times.read),
        ("learn the sample (serial)", times.learn),
        ("format SAM or BAM", times.format),
        ("compress, or hold to sort", times.compress),
        ("write (serial)", times.write),
    ];
    let mut text = format!("{:<26}{:>10}{:>12}", "input and output", "seconds", "ns a read");
    for (stage, time) in stages {
        let each = time.as_nanos() / u128::from(reads.max(1));
        let _ = write!(text, "\n{stage:<26}{:>10.3}{each:>12}", time.as_secs_f64());
    }
    text
}
