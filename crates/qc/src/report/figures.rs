//! From the counts to the keys of `PREFIX.json`. `docs/qc.md` defines each.

use fmidx_genes::{RnaCounts, Strandedness};
use fmidx_sort::Metrics;
use serde_json::{Map, Value, json};

use super::Run;
use super::json::{extend, percent, ratio, rounded};
use crate::count::{AlignmentCounts, Differences, GroupCounts, Histogram, KEYS, Of, ReadCounts};

const CONTEXTS: [&str; 3] = ["cpg", "chg", "chh"];

impl Run<'_> {
    pub(super) fn figures(&self, sample: &str) -> Value {
        let mut all = GroupCounts::default();
        self.counter.groups.iter().for_each(|group| all.add(group));
        let mut figures = self.of_counts(&all);
        extend(&mut figures, duplicates(self.duplicates));
        extend(&mut figures, self.of_depths());
        figures["rna"] = self.rna.map(of_rna).into();
        // The number after the last group's is for reads of none.
        let groups = self.groups.all.len().max(self.counter.groups.len());
        let groups = if self.groups.all.is_empty() { 0 } else { groups };
        figures["read_groups"] = (0..groups).map(|number| self.of_group(number)).collect();
        figures["version"] = env!("CARGO_PKG_VERSION").into();
        figures["options"] = self.options.clone().into();
        figures["sample"] = sample.into();
        figures["advice"] = self.advice.into();
        figures
    }

    fn of_group(&self, number: usize) -> Value {
        let (group, no_reads) = (self.groups.all.get(number), GroupCounts::default());
        let counts = self.counter.groups.get(number).unwrap_or(&no_reads);
        let duplicates = match self.groups.all.len() {
            1 => self.duplicates.map(|metrics| metrics.total().duplicate_reads()),
            _ => self.duplicates_by_group.get(number).copied(),
        };
        let aligned = counts.alignments.by_mapq.total();
        let depth = self.depths.and_then(|depths| {
            ratio(depths.by_group.get(number).copied().unwrap_or(0), depths.total.bases)
        });
        let mut figures = json!({
            "id": group.map(|group| group.id()),
            "sample": group.and_then(|group| group.sample()),
            "library": group.and_then(|group| group.library()),
            "duplicate_reads": duplicates,
            "duplicate_percent": duplicates.and_then(|duplicates| percent(duplicates, aligned)),
            "mean_depth": depth,
        });
        extend(&mut figures, self.of_counts(counts));
        figures
    }

    fn of_counts(&self, counts: &GroupCounts) -> Value {
        let mut reads = counts.reads[0].clone();
        reads.add(&counts.reads[1]);
        let mut figures = of_reads(&reads);
        extend(&mut figures, of_alignments(&counts.alignments, reads[Of::Length].total()));
        let mates = 1 + usize::from(counts.reads[1][Of::Length].total() > 0);
        figures["mates"] = (0..mates).map(|mate| self.of_mate(counts, mate)).collect();
        let calls = &counts.alignments.methylation;
        figures["methylation"] = self.index.is_bisulfite().then(|| of_methylation(calls)).into();
        figures
    }

    fn of_mate(&self, counts: &GroupCounts, mate: usize) -> Value {
        let mut figures = of_reads(&counts.reads[mate]);
        for (key, histogram) in KEYS.into_iter().zip(&counts.reads[mate].histograms) {
            figures[key] = json!(histogram.0);
        }
        extend(&mut figures, of_differences(&counts.alignments.differences[mate]));
        if self.index.is_bisulfite() {
            let calls = counts.alignments.methylation[mate].as_chunks().0;
            for (context, [kept, lost]) in CONTEXTS.into_iter().zip(calls) {
                figures[format!("{context}_methylated_by_cycle")] = json!(kept.0);
                figures[format!("{context}_unmethylated_by_cycle")] = json!(lost.0);
            }
        }
        figures
    }
}

fn of_reads(counts: &ReadCounts) -> Value {
    let total = |of| counts[of].total();
    let (reads, bases, qualities) = (total(Of::Length), total(Of::Bases), total(Of::Qualities));
    let known: u64 = [Of::A, Of::C, Of::G, Of::T].map(total).iter().sum();
    json!({
        "reads": reads,
        "bases": bases,
        "mean_length": ratio(bases, reads),
        "mean_quality": ratio(total(Of::QualitySum), qualities),
        "q20_percent": percent(total(Of::Q20), qualities),
        "q30_percent": percent(total(Of::Q30), qualities),
        "gc_percent": percent(total(Of::G) + total(Of::C), bases),
        "n_percent": percent(bases.saturating_sub(known), bases),
        "adapter_percent": percent(total(Of::Adapter), reads),
        "poly_g_percent": percent(total(Of::PolyG), reads),
    })
}

/// `reads` are all those of the input.
fn of_alignments(counts: &AlignmentCounts, reads: u64) -> Value {
    let (aligned, sizes) = (counts.by_mapq.total(), &counts.by_insert_size);
    let mut differences = counts.differences[0].clone();
    differences.add(&counts.differences[1]);
    let Differences { aligned_bases, edits, insertions, deletions, .. } = differences;
    json!({
        "left_out_reads": reads.saturating_sub(counts.reads),
        "aligned_reads": aligned,
        "aligned_percent": percent(aligned, reads),
        "mapq0_percent": percent(counts.by_mapq.0.first().copied().unwrap_or(0), aligned),
        "proper_percent": percent(counts.proper, counts.paired),
        "clipped_percent": percent(counts.clipped, aligned),
        "split_percent": percent(counts.split, aligned),
        "spliced_percent": percent(counts.spliced, aligned),
        "secondary_records": counts.secondary_records,
        "supplementary_records": counts.supplementary_records,
        "aligned_bases": aligned_bases,
        "clipped_bases": counts.clipped_bases,
        "mismatch_percent": percent(edits, aligned_bases),
        "insertions": insertions.total(),
        "deletions": deletions.total(),
        "insert_size_median": sizes.quantile(0.5),
        "insert_size_mean": sizes.moments().map(|(mean, _)| rounded(mean)),
        "insert_size_sd": sizes.moments().map(|(_, deviation)| rounded(deviation)),
        "insert_size_histogram": sizes.0,
        "mapq_histogram": counts.by_mapq.0,
    })
}

fn of_differences(differences: &Differences) -> Value {
    let mut substitutions = Map::new();
    for (from, counts) in "ACGT".chars().zip(differences.substitutions) {
        let others = "ACGT".chars().zip(counts).filter(|&(to, _)| to != from);
        substitutions.extend(others.map(|(to, count)| (format!("{from}>{to}"), count.into())));
    }
    json!({
        "mismatch_percent": percent(differences.edits, differences.aligned_bases),
        "aligned_by_cycle": differences.aligned_by_cycle(),
        "mismatches_by_cycle": differences.mismatches.0,
        "c_to_t_by_cycle": differences.c_to_t.0,
        "insertions_by_cycle": differences.insertions.0,
        "deletions_by_cycle": differences.deletions.0,
        "substitutions": substitutions,
    })
}

fn of_methylation(by_mate: &[[Histogram; 6]; 2]) -> Value {
    let calls = |kind: usize| by_mate[0][kind].total() + by_mate[1][kind].total();
    let mut figures = json!({});
    for (number, context) in CONTEXTS.into_iter().enumerate() {
        let (kept, lost) = (calls(2 * number), calls(2 * number + 1));
        figures[format!("{context}_calls")] = (kept + lost).into();
        figures[format!("{context}_percent")] = percent(kept, kept + lost).into();
        if context == "chh" {
            figures["conversion_percent"] = percent(lost, kept + lost).into();
        }
    }
    figures
}

fn of_rna(counts: &RnaCounts) -> Value {
    let (strands, coverage) = (counts.strands, counts.coverage.as_ref());
    let bases = coverage.map(|it| [it.exonic, it.intronic, it.intergenic]).unwrap_or_default();
    let [exonic, intronic, intergenic] = bases.map(|count| percent(count, bases.iter().sum()));
    json!({
        "strandedness": strands.strandedness().map(Strandedness::name),
        "sense_percent": percent(strands.sense, strands.total()),
        "exonic_percent": exonic,
        "intronic_percent": intronic,
        "intergenic_percent": intergenic,
        "depth_along_genes": coverage.map(|it| Vec::from_iter(it.along_genes().into_iter().map(rounded))),
    })
}

fn duplicates(metrics: Option<&Metrics>) -> Value {
    let of_library = |library: Option<&fmidx_sort::Library>| {
        let share = |reads: fn(&fmidx_sort::Library) -> u64| {
            library.and_then(|it| percent(reads(it), it.aligned_reads()))
        };
        json!({
            "duplicate_reads": library.map(|it| it.duplicate_reads()),
            "duplicate_percent": share(|it| it.duplicate_reads()),
            "optical_duplicate_percent": share(|it| 2 * it.optical_duplicates),
            "library_size": library.and_then(|it| it.estimated_size()),
        })
    };
    let mut figures = of_library(metrics.map(Metrics::total).as_ref());
    let libraries = metrics.iter().flat_map(|metrics| &metrics.libraries).map(|library| {
        let mut figures = of_library(Some(library));
        figures["name"] = library.name.clone().into();
        figures
    });
    figures["libraries"] = libraries.collect();
    figures
}
