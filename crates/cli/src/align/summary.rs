//! What is told of a run on standard error.

use std::time::Duration;

use fmidx_options::{Learned, Options};
use fmidx_pipeline::{Counts, Finished, Times};
use fmidx_record::fields::Methylation;

/// To two decimals; 0 of nothing.
pub(super) fn percent(count: u64, total: u64) -> f64 {
    (count as f64 * 10_000.0 / total.max(1) as f64).round() / 100.0
}

fn line(count: u64, total: u64, what: &str) -> String {
    format!("{count:>12} {:>6.2}%  {what}", percent(count, total))
}

/// What became of the reads. Those of RNA may be `spliced`.
pub(super) fn counts(counts: &Counts, spliced: Option<u64>, elapsed: Duration) -> Vec<String> {
    let (reads, pairs) = (counts.reads, counts.pairs());
    let mut lines = vec![
        format!("{reads:>12} reads in {:.2} s", elapsed.as_secs_f64()),
        line(counts.aligned(), reads, "aligned"),
        line(counts.unique(), reads, "  uniquely (MAPQ above 0)"),
        line(counts.multiple(), reads, "  to several locations equally well (MAPQ 0)"),
    ];
    lines.extend(spliced.map(|count| line(count, reads, "  across an intron")));
    lines.push(line(reads - counts.aligned(), reads, "unaligned"));
    let rare = [
        (counts.suppressed, "  with more alignments than -m allows"),
        (counts.trimmed.too_short_reads, "  too short after trimming"),
        (counts.trimmed.adapter_reads, "ran into an adapter"),
        (counts.trimmed.poly_g_reads, "ended in poly-G"),
        (counts.trimmed.poly_a_reads, "ended in poly-A, or began with poly-T"),
        (counts.trimmed.quality_reads, "lost an end of poor quality"),
    ];
    lines
        .extend(rare.iter().filter(|row| row.0 > 0).map(|&(count, what)| line(count, reads, what)));
    if pairs > 0 {
        let [neither, one, both] = counts.by_aligned_mates;
        lines.extend([
            format!("{pairs:>12} pairs"),
            line(counts.proper_pairs(), pairs, "aligned as a proper pair"),
            line(
                both - counts.proper_pairs(),
                pairs,
                "both mates aligned, but not as a proper pair",
            ),
            line(one, pairs, "only one mate aligned"),
            line(neither, pairs, "neither mate aligned"),
        ]);
    }
    for (context, [kept, lost]) in counts.methylation.iter().flat_map(Methylation::by_context) {
        lines.push(line(kept, kept + lost, &format!("of Cs in {context} context are methylated")));
    }
    lines
}

/// What `--primers` and `--min-mapq` have done.
pub(super) fn adjusted(counts: &Counts, options: &Options) -> Vec<String> {
    let (wanted, done, mut lines) = (&options.adjustments, counts.adjusted, Vec::new());
    let mut add = |count, what: &str| lines.push(line(count, counts.reads, what));
    if wanted.primers.is_some() {
        add(done.primer_clipped, "of reads had a primer clipped");
        add(done.only_primer, "of reads are unaligned because only a primer aligned");
    }
    if let mapq @ 1.. = wanted.min_mapq {
        add(done.below_min_mapq, &format!("of reads were left out by --min-mapq {mapq}"));
    }
    lines
}

/// The insert size of the proper pairs, if there are any.
pub(super) fn insert_size(counts: &Counts, options: &Options) -> Option<String> {
    if options.is_rna() {
        // A few long introns would decide the mean.
        let median = counts.median_fragment_len()?;
        return Some(format!(
            "Insert size: a median of {median} bases on the genome, with introns"
        ));
    }
    let (mean, deviation) = counts.insert_size()?;
    let ways = ["facing each other", "facing away from each other", "on the same strand"];
    let (pairs, way) = counts.by_orientation.into_iter().zip(ways).max()?;
    let share = percent(pairs, counts.proper_pairs());
    let most =
        if share < 99.0 { format!(" in {share:.0}% of the proper pairs") } else { String::new() };
    Some(format!("Insert size: {mean:.0} ± {deviation:.0} bases, mates {way}{most}"))
}

/// What is unusual in the first reads, and so has changed how all were aligned.
pub(super) fn learned(learned: &Learned, counts: &Counts, options: &Options) -> Vec<String> {
    let (Options { mapping, given, .. }, mut lines) = (options, Vec::new());
    if !learned.adapters.is_empty() && options.known_adapters().is_none() {
        lines.push(format!("Adapters found: {}", learned.adapters));
    }
    let learned = &learned.sample;
    if counts.aligned() == 0 || given.sample.is_some() {
        return lines;
    }
    let was_told = given.fragments.is_some() || mapping.pairing.independent;
    if !was_told && learned.fragments().is_some_and(|model| !model.is_linked()) {
        lines.push("Most mates lie far apart, so each was aligned on its own".into());
    }
    if let (percent @ 1.., true) = (learned.divergence(), mapping.mode.is_gapped()) {
        lines.push(format!(
            "The reads differ from the reference at about {percent}% of their bases"
        ));
    }
    if learned.ignores_qualities() && mapping.mode.is_gapped() && !mapping.ignore_qualities {
        lines.push("The base qualities do not predict errors, and were ignored".into());
    }
    lines
}

/// The lines that sorting and marking add.
pub(super) fn finishing(finished: &Finished) -> Vec<String> {
    let mut lines = Vec::new();
    if let Some(total) = finished.metrics.as_ref().map(|metrics| metrics.total()) {
        let aligned = total.aligned_reads();
        lines.push(line(total.duplicate_reads(), aligned, "of aligned reads are duplicates"));
        lines.push(line(2 * total.optical_duplicates, aligned, "  optical duplicates"));
    }
    if let Finished { runs: runs @ 1.., spilled_bytes, .. } = finished {
        let megabytes = spilled_bytes.div_ceil(1_000_000);
        lines.push(format!("Sorting used {megabytes} MB of temporary files ({runs} sorted runs)"));
    }
    lines
}

/// For `--profile`.
pub(super) fn finishing_times(finished: &Finished) -> String {
    let stages = [
        ("find duplicates", finished.marking),
        ("sort and compress", finished.merging),
        ("  index and write (serial)", finished.serial.writing),
        ("sum depths, write track", finished.coverage),
        ("between stages (serial)", finished.serial.between_stages),
        ("boundary sets (serial)", finished.serial.boundary_duplicates),
        ("under locks (serial)", finished.serial.locks),
        ("waiting for other threads", finished.serial.waiting),
    ];
    let rows = stages.map(|(stage, time)| format!("\n{stage:<26}{:>10.3}", time.as_secs_f64()));
    format!("{:<26}{:>10}{}", "sorting", "seconds", rows.concat())
}

/// For `--profile`.
pub(super) fn times(times: &Times, reads: u64) -> String {
    let stages = [
        ("decompress", times.decompress),
        ("copy parsed reads", times.load),
        ("keep between passes", times.keep),
        ("format SAM or BAM", times.format),
        ("compress, or hold to sort", times.compress),
        ("count for --qc", times.qc),
        ("hand out input (serial)", times.hand_out),
        ("gzip histories (serial)", times.gzip_history),
        ("first reads (serial)", times.first_reads),
        ("learn the sample (serial)", times.learn),
        ("cut batches (serial)", times.cut_batches),
        ("add junctions (serial)", times.junctions),
        ("order output (serial)", times.order),
        ("write (serial)", times.write),
    ];
    let rows = stages.map(|(stage, time)| {
        let each = time.as_nanos() / u128::from(reads.max(1));
        format!("\n{stage:<26}{:>10.3}{each:>12}", time.as_secs_f64())
    });
    format!("{:<26}{:>10}{:>12}{}", "input and output", "seconds", "ns a read", rows.concat())
}
