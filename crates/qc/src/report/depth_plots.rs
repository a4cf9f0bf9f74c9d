//! The plots of coverage.

use serde_json::Value;

use super::json::numbers;
use super::plot::{Data, MAX_POINTS, Plot, cumulative, shares, without_tail};
use super::table::Table;

/// The contigs that get a bar, and a row in the page's table: the longest.
const CONTIGS_SHOWN: usize = 30;

pub(super) const PLOTS: &[Plot] = &[
    Plot {
        id: "depth",
        section: "Coverage",
        title: "Depth",
        x_label: "Depth (reads)",
        y_label: "Bases at least this deep (%)",
        good: "A good line stays near 100 %, and then falls steeply at the mean depth. A long \
               slope shows uneven coverage, which is normal for RNA-seq and ChIP-seq.",
        least_top: 0.0,
        for_page: depth,
        for_multiqc: Some(depth),
    },
    Plot {
        id: "gc_bias",
        section: "Coverage",
        title: "GC bias",
        x_label: "G and C in 100 bases of the reference (%)",
        y_label: "Depth, relative to the mean",
        good: "A good line is flat at 1. PCR makes it droop at both ends.",
        least_top: 2.0,
        for_page: gc_bias,
        for_multiqc: Some(gc_bias),
    },
    Plot {
        id: "profile",
        section: "Coverage",
        title: "Depth along the reference",
        x_label: "Position, with the contigs end to end (bases)",
        y_label: "Mean depth",
        good: "For a whole genome a good line is level. Steps are changes in copy number, and \
               spikes are repeats that the reference has too few copies of.",
        least_top: 0.0,
        for_page: profile,
        for_multiqc: None,
    },
    Plot {
        id: "contigs",
        section: "Coverage",
        title: "Depth of the longest contigs",
        x_label: "Contig",
        y_label: "Mean depth",
        good: "For a whole genome good bars are level, but for sex chromosomes, organelles and \
               plasmids.",
        least_top: 0.0,
        for_page: |run| match longest_contigs(run) {
            contigs if contigs.len() > 1 => bars(&contigs),
            _ => Data::default(),
        },
        for_multiqc: None,
    },
    Plot {
        id: "targets",
        section: "Coverage",
        title: "Depth of the targets",
        x_label: "Targets, from the shallowest to the deepest (%)",
        y_label: "Mean depth",
        good: "A good line is nearly level. Targets at the left end were captured poorly.",
        least_top: 0.0,
        for_page: |run| ranked(&run["targets"]["regions"]),
        for_multiqc: Some(|run| ranked(&run["targets"]["regions"])),
    },
    Plot {
        id: "amplicons",
        section: "Coverage",
        title: "Depth of the amplicons",
        x_label: "Amplicon",
        y_label: "Mean depth",
        good: "Good bars are within about tenfold of each other. A missing one has dropped out, \
               often through a variant under a primer.",
        least_top: 0.0,
        for_page: amplicons,
        for_multiqc: Some(amplicons),
    },
    Plot {
        id: "genes",
        section: "RNA",
        title: "Coverage along genes",
        x_label: "Position in the transcript, from 5′ to 3′ (%)",
        y_label: "Relative depth",
        good: "A good line is level but for its ends. One that climbs towards the 3′ end shows \
               degraded RNA, unless the protocol reads only that end.",
        least_top: 1.5,
        for_page: along_genes,
        for_multiqc: Some(along_genes),
    },
    Plot {
        id: "exons",
        section: "RNA",
        title: "Where the reads lie",
        x_label: "Kind of region",
        y_label: "Aligned bases (%)",
        good: "A good poly-A library is mostly exonic; total RNA and nuclei have many introns. \
               Much between genes suggests DNA, or a sparse annotation.",
        least_top: 100.0,
        for_page: kinds_of_region,
        for_multiqc: None,
    },
];

/// Of the targets, if there are any. It starts at depth 1, as most of a genome may have no reads.
fn depth(run: &Value) -> Data {
    let (name, of) = match &run["targets"] {
        Value::Null => ("Reference", run),
        targets => ("Targets", targets),
    };
    let counts = numbers(&of["depth_histogram"]);
    let len = without_tail(counts.get(1..).unwrap_or_default());
    let step = len.div_ceil(MAX_POINTS / 4).max(1);
    let below = cumulative(&shares(&counts, 0), len).into_iter().step_by(step);
    let mut data = Data::line(0, name, below.map(|below| (100.0 - below).max(0.0)).collect());
    data.x.iter_mut().for_each(|x| *x = 1.0 + *x * step as f64);
    data
}

fn along_genes(run: &Value) -> Data {
    Data::line(1, "Depth", numbers(&run["rna"]["depth_along_genes"]))
}

fn kinds_of_region(run: &Value) -> Data {
    let kinds = ["exonic", "intronic", "intergenic"];
    let share = |kind| run["rna"][format!("{kind}_percent")].as_f64().unwrap_or(f64::NAN);
    Data::bars(
        kinds.map(str::to_owned).to_vec(),
        vec![("Bases".to_owned(), kinds.map(share).to_vec())],
    )
}

/// The depth of RNA follows expression, which hides any bias.
fn gc_bias(run: &Value) -> Data {
    if run["rna"].is_object() {
        return Data::default();
    }
    Data::line(0, "Depth", numbers(&run["gc_bias"]["relative_depth"]))
}

fn profile(run: &Value) -> Data {
    let bin_len = run["depth_profile"]["bin_length"].as_f64().unwrap_or(0.0);
    let mut data = Data::line(0, "Depth", numbers(&run["depth_profile"]["mean_depths"]));
    data.x.iter_mut().for_each(|x| *x *= bin_len);
    data
}

/// In the reference's order.
pub(super) fn longest_contigs(run: &Value) -> Vec<Value> {
    let contigs = Table::new(&run["contigs"]);
    let negated = Vec::from_iter(contigs.numbers("length").into_iter().map(|length| -length));
    let mut longest = Table::lowest(&negated, CONTIGS_SHOWN);
    longest.sort_unstable();
    contigs.rows(longest)
}

fn bars(rows: &[Value]) -> Data {
    let names = rows.iter().map(|row| row["name"].as_str().unwrap_or_default().to_owned());
    let depths = rows.iter().map(|row| row["mean_depth"].as_f64().unwrap_or(f64::NAN));
    Data::bars(names.collect(), vec![("Depth".to_owned(), depths.collect())])
}

fn ranked(regions: &Value) -> Data {
    let mut depths = Table::new(regions).numbers("mean_depth");
    depths.retain(|depth| !depth.is_nan());
    depths.sort_unstable_by(f64::total_cmp);
    let percentiles = (0..100).filter_map(|percent| depths.get(percent * depths.len() / 100));
    Data::line(0, "Targets", percentiles.copied().collect())
}

/// If there are too many, each bar is the shallowest of some neighbours.
fn amplicons(run: &Value) -> Data {
    let all = Table::new(&run["amplicons"]["regions"]);
    let (depths, step) = (all.numbers("mean_depth"), all.len().div_ceil(MAX_POINTS).max(1));
    let neighbours = depths.chunks(step).zip((0..).step_by(step));
    bars(&all.rows(neighbours.map(|(depths, first)| first + Table::lowest(depths, 1)[0])))
}
