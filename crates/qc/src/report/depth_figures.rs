//! The keys of `PREFIX.json` that are about coverage.

use fmidx_coverage::{Depths, Regions, Sum, Targets};
use fmidx_index::internal::{ContigId, Internals};
use serde_json::{Value, json};

use super::Run;
use super::json::{extend, percent, ratio, rounded};
use super::table;
use crate::count::Histogram;

/// An amplicon has dropped out if its depth is at most this share of the median amplicon's.
const DROPOUT: f64 = 0.05;
/// A GC content that fewer bases have gets no figure, as it would be noise.
const LEAST_BASES_FOR_GC: u64 = 1000;

impl Run<'_> {
    pub(super) fn of_depths(&self) -> Value {
        let no_depths = Depths::default();
        let depths = self.depths.unwrap_or(&no_depths);
        let mut figures = spread(depths.total, &depths.histogram, depths.unknown_bases);
        let more = json!({
            "gc_bias": self.depths.map(gc_bias),
            "depth_profile": self.depths.map(|Depths { profile, .. }| json!({
                "bin_length": profile.bin_len,
                "mean_depths": Vec::from_iter(profile.bins.iter().map(|bin| rounded(bin.mean()))),
            })),
        });
        extend(&mut figures, more);
        figures["contigs"] = self.depths.map(|depths| self.of_contigs(depths)).into();
        let targets = self.depths.zip(self.targets);
        figures["targets"] = targets.map(|(depths, it)| self.of_targets(depths, it)).into();
        let has_amplicons = !depths.amplicons.is_empty();
        figures["amplicons"] = has_amplicons.then(|| self.of_amplicons(depths)).into();
        figures
    }

    fn of_contigs(&self, depths: &Depths) -> Value {
        let columns = [
            ("name", self.index.contigs().map(|contig| contig.name).collect()),
            ("length", self.index.contigs().map(|contig| contig.length).collect()),
            ("reads", depths.reads.iter().copied().collect()),
        ];
        table::of_columns(columns.into_iter().chain(depth_columns(&depths.contigs)))
    }

    fn region_columns(&self, regions: &Regions, sums: &[Sum]) -> Vec<(&'static str, Value)> {
        let all = || regions.all.iter();
        let mut columns = vec![
            ("name", all().map(|region| region.name.as_str()).collect()),
            ("contig", all().map(|it| self.index.contig_name(ContigId(it.contig))).collect()),
            ("start", all().map(|region| region.span.start).collect()),
            ("end", all().map(|region| region.span.end).collect()),
        ];
        columns.extend(depth_columns(sums));
        columns
    }

    fn of_targets(&self, depths: &Depths, targets: &Targets) -> Value {
        let mut figures = spread(depths.on_target, &depths.target_histogram, 0);
        let reads = depths.reads.iter().sum();
        figures["bases"] = depths.on_target.bases.into();
        figures["reads_on_target_percent"] = percent(depths.reads_on_target, reads).into();
        figures["bases_on_target_percent"] =
            percent(depths.on_target.depth, depths.total.depth).into();
        figures["regions"] =
            table::of_columns(self.region_columns(&targets.regions, &depths.targets));
        figures
    }

    fn of_amplicons(&self, depths: &Depths) -> Value {
        let mut means = Vec::from_iter(depths.amplicons.iter().map(Sum::mean));
        means.sort_by(f64::total_cmp);
        let median = means[means.len() / 2];
        let has_dropped_out = |sum: &Sum| sum.mean() <= DROPOUT * median;
        let mut columns = self.region_columns(self.amplicons, &depths.amplicons);
        columns.push(("dropout", depths.amplicons.iter().map(has_dropped_out).collect()));
        let dropouts = depths.amplicons.iter().filter(|sum| has_dropped_out(sum)).count();
        let mut figures = json!({ "median_depth": rounded(median), "dropouts": dropouts });
        figures["regions"] = table::of_columns(columns);
        figures
    }
}

fn depth_columns(sums: &[Sum]) -> [(&'static str, Value); 2] {
    [
        ("mean_depth", sums.iter().map(|sum| ratio(sum.depth, sum.bases)).collect()),
        ("covered_percent", sums.iter().map(|sum| percent(sum.covered, sum.bases)).collect()),
    ]
}

/// How deep and how even the coverage of some bases is. Evenness is judged without those that are
/// `unknown` in the reference, which are taken to have no reads.
fn spread(sum: Sum, histogram: &[u64], unknown: u64) -> Value {
    let at_least = |depth: usize| percent(histogram.iter().skip(depth).sum(), sum.bases);
    let mut known = Histogram(histogram.to_vec());
    if let Some(uncovered) = known.0.first_mut() {
        *uncovered = uncovered.saturating_sub(unknown);
    }
    let mean = (sum.depth > 0).then(|| sum.depth as f64 / known.total() as f64);
    let fifth = known.quantile(0.2).filter(|&depth| depth > 0);
    let well_covered = |mean: f64| known.0.iter().skip((0.2 * mean) as usize + 1).sum();
    json!({
        "mean_depth": ratio(sum.depth, sum.bases),
        "median_depth": known.quantile(0.5),
        "covered_percent": at_least(1),
        "covered_10x_percent": at_least(10),
        "covered_30x_percent": at_least(30),
        "fold_80_penalty": mean.zip(fifth).map(|(mean, depth)| rounded(mean / depth as f64)),
        "uniformity_percent": mean.and_then(|mean| percent(well_covered(mean), known.total())),
        "depth_histogram": (sum.bases > 0).then_some(histogram),
    })
}

fn gc_bias(depths: &Depths) -> Value {
    let mut all = Sum::default();
    depths.by_gc.iter().for_each(|&sum| all.add(sum));
    let relative = |sum: &Sum| {
        (sum.bases >= LEAST_BASES_FOR_GC && all.depth > 0).then(|| rounded(sum.mean() / all.mean()))
    };
    json!({
        "bases": Vec::from_iter(depths.by_gc.iter().map(|sum| sum.bases)),
        "relative_depth": Vec::from_iter(depths.by_gc.iter().map(relative)),
    })
}
