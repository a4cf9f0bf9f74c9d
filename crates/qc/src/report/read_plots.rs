//! The plots of reads and of their alignments.

use serde_json::Value;

use super::json::numbers;
use super::plot::{
    Data, MAX_POINTS, Mates, Plot, add, by_mate, cumulative, percent, pooled, pooled_by_cycle,
    ratio, shares, without_tail,
};

const BASES: &str = "bases_by_cycle";
const ALIGNED: &str = "aligned_by_cycle";

pub(super) const PLOTS: &[Plot] = &[
    Plot {
        id: "quality",
        section: "Reads",
        title: "Quality by cycle",
        x_label: "Cycle",
        y_label: "Mean quality (Phred)",
        good: "Good lines stay above 30, and sink only gently towards the end. A sudden dip is a \
               fault of the sequencer in that cycle.",
        least_top: 41.0,
        for_page: |run| by_mate(run, 1, mean_quality),
        for_multiqc: Some(|run| pooled(run, 1, mean_quality)),
    },
    Plot {
        id: "bases",
        section: "Reads",
        title: "Base content by cycle",
        x_label: "Cycle",
        y_label: "Bases (%)",
        good: "Good lines are flat, with A beside T, G beside C, and no N. Tagmentation and random \
               priming ruffle the first cycles; amplicons and bisulfite break the rule.",
        least_top: 50.0,
        for_page: |run| {
            pooled_by_cycle(
                run,
                &[
                    ("A", |mates| mates.percent("a_by_cycle", BASES)),
                    ("C", |mates| mates.percent("c_by_cycle", BASES)),
                    ("G", |mates| mates.percent("g_by_cycle", BASES)),
                    ("T", |mates| mates.percent("t_by_cycle", BASES)),
                    ("N", unknown_bases),
                ],
            )
        },
        for_multiqc: None,
    },
    Plot {
        id: "gc",
        section: "Reads",
        title: "GC content",
        x_label: "G and C in a read (%)",
        y_label: "Reads (%)",
        good: "A good library has one hump, at the genome's GC content. A second hump suggests \
               another organism, and a spike one sequence in many copies.",
        least_top: 0.0,
        for_page: |run| by_mate(run, 0, gc_content),
        for_multiqc: Some(|run| pooled(run, 0, gc_content)),
    },
    Plot {
        id: "adapters",
        section: "Reads",
        title: "Adapter and poly-G by cycle",
        x_label: "Cycle",
        y_label: "Reads that have it (%)",
        good: "Good lines stay near 0. Adapter shows inserts that are shorter than the reads, and \
               poly-G clusters that went dark.",
        least_top: 5.0,
        for_page: |run| pooled_by_cycle(run, &[("Adapter", adapter), ("Poly-G", poly_g)]),
        for_multiqc: Some(|run| pooled(run, 1, |mates| add(&adapter(mates), &poly_g(mates)))),
    },
    Plot {
        id: "read_quality",
        section: "Reads",
        title: "Quality of whole reads",
        x_label: "Mean quality of a read (Phred)",
        y_label: "Reads (%)",
        good: "In a good run nearly all reads are above 30, with no second hump at low quality.",
        least_top: 0.0,
        for_page: |run| by_mate(run, 0, read_quality),
        for_multiqc: None,
    },
    Plot {
        id: "lengths",
        section: "Reads",
        title: "Read length",
        x_label: "Length (bases)",
        y_label: "Reads (%)",
        good: "Good raw reads all have one length. A tail to the left shows that they were trimmed \
               before this run.",
        least_top: 0.0,
        for_page: |run| by_mate(run, 0, lengths),
        for_multiqc: Some(|run| pooled(run, 0, lengths)),
    },
    Plot {
        id: "insert_size",
        section: "Alignments",
        title: "Insert size",
        x_label: "Insert size (bases)",
        y_label: "Proper pairs (%)",
        good: "A good library has one smooth hump, beyond the length of a read. ATAC-seq has one \
               for each nucleosome, and amplicons have spikes.",
        least_top: 0.0,
        for_page: insert_sizes,
        for_multiqc: Some(insert_sizes),
    },
    Plot {
        id: "mapq",
        section: "Alignments",
        title: "Mapping quality",
        x_label: "MAPQ",
        y_label: "Aligned reads (%)",
        good: "In a good run most reads have the highest MAPQ. Those at 0 fit several places \
               equally well, as in repeats.",
        least_top: 100.0,
        for_page: mapq,
        for_multiqc: Some(mapq),
    },
    Plot {
        id: "mismatches",
        section: "Alignments",
        title: "Mismatches by cycle",
        x_label: "Cycle",
        y_label: "Aligned bases (%)",
        good: "Good lines stay below 1 %, and rise gently. Their level includes the sample's true \
               variants; a spike is one bad cycle.",
        least_top: 1.0,
        for_page: |run| by_mate(run, 1, mismatches),
        for_multiqc: Some(|run| pooled(run, 1, mismatches)),
    },
    Plot {
        id: "indels",
        section: "Alignments",
        title: "Insertions and deletions by cycle",
        x_label: "Cycle",
        y_label: "Gaps per 100 aligned bases",
        good: "Good lines are low and flat. They fall at the ends of the reads, where a gap is \
               clipped instead.",
        least_top: 0.05,
        for_page: |run| {
            pooled_by_cycle(
                run,
                &[
                    ("Insertions", |mates| mates.percent("insertions_by_cycle", ALIGNED)),
                    ("Deletions", |mates| mates.percent("deletions_by_cycle", ALIGNED)),
                ],
            )
        },
        for_multiqc: None,
    },
    Plot {
        id: "substitutions",
        section: "Alignments",
        title: "Substitutions",
        x_label: "Reference base > read base, as sequenced",
        y_label: "Substitutions (%)",
        good: "In a good library each bar is about as high as its complement's. Oxidation raises \
               G>T in read 1 and C>A in read 2; age and formalin raise C>T.",
        least_top: 0.0,
        for_page: substitutions,
        for_multiqc: None,
    },
    Plot {
        id: "damage",
        section: "Alignments",
        title: "C>T by cycle",
        x_label: "Cycle",
        y_label: "Cs read as T (%)",
        good: "Good lines are flat and near 0. In ancient DNA they start high, and fall within \
               about ten cycles.",
        least_top: 2.0,
        for_page: |run| {
            let is_bisulfite = run["methylation"].is_object();
            if is_bisulfite { Data::default() } else { by_mate(run, 1, damage) }
        },
        for_multiqc: None,
    },
    Plot {
        id: "methylation",
        section: "Bisulfite",
        title: "CpG methylation by cycle",
        x_label: "Cycle",
        y_label: "Methylated (%)",
        good: "Good lines are flat. Where an end bends away (M-bias), leave those cycles out of \
               the methylation calls.",
        least_top: 100.0,
        for_page: |run| by_mate(run, 1, |mates| methylation(mates, "cpg")),
        for_multiqc: Some(|run| pooled(run, 1, |mates| methylation(mates, "cpg"))),
    },
    Plot {
        id: "conversion",
        section: "Bisulfite",
        title: "Methylation outside CpG by cycle",
        x_label: "Cycle",
        y_label: "Methylated (%)",
        good: "In animals good lines stay below 1 or 2 %, and more shows incomplete conversion. \
               Plants do methylate these contexts.",
        least_top: 5.0,
        for_page: |run| {
            pooled_by_cycle(
                run,
                &[("CHG", |it| methylation(it, "chg")), ("CHH", |it| methylation(it, "chh"))],
            )
        },
        for_multiqc: None,
    },
];

pub(super) fn mean_quality(mates: Mates<'_>) -> Vec<f64> {
    ratio(&mates.counts("quality_sum_by_cycle"), &mates.counts("qualities_by_cycle"))
}

fn unknown_bases(mates: Mates<'_>) -> Vec<f64> {
    let keys = ["a_by_cycle", "c_by_cycle", "g_by_cycle", "t_by_cycle"];
    let known = keys.iter().fold(Vec::new(), |sum, key| add(&sum, &mates.counts(key)));
    percent(&known, &mates.counts(BASES)).iter().map(|known| 100.0 - known).collect()
}

/// A read's length allows only some percentages, which makes a comb of the histogram. So each count
/// is shared with its neighbours.
fn gc_content(mates: Mates<'_>) -> Vec<f64> {
    let raw = shares(&mates.counts("gc_histogram"), 101);
    let near = |i: usize, shift: isize| raw[i.saturating_add_signed(shift).min(raw.len() - 1)];
    let weights = [(-2, 1.0), (-1, 3.0), (0, 4.0), (1, 3.0), (2, 1.0)];
    let smooth = |i| weights.iter().map(|&(shift, weight)| weight * near(i, shift) / 12.0).sum();
    (0..raw.len()).map(smooth).collect()
}

fn begun(mates: Mates<'_>, key: &str) -> Vec<f64> {
    let (cycles, reads) = (mates.counts(BASES).len(), mates.total(|mate| &mate["reads"]));
    percent(&cumulative(&mates.counts(key), cycles), &vec![reads; cycles])
}

fn adapter(mates: Mates<'_>) -> Vec<f64> {
    begun(mates, "adapter_starts_by_cycle")
}

fn poly_g(mates: Mates<'_>) -> Vec<f64> {
    begun(mates, "poly_g_starts_by_cycle")
}

fn read_quality(mates: Mates<'_>) -> Vec<f64> {
    shares(&mates.counts("mean_quality_histogram"), 43)
}

fn lengths(mates: Mates<'_>) -> Vec<f64> {
    let (counts, reads) = (mates.counts("length_histogram"), mates.total(|mate| &mate["reads"]));
    percent(&counts, &vec![reads; counts.len() + 2])
}

fn insert_sizes(run: &Value) -> Data {
    let counts = numbers(&run["insert_size_histogram"]);
    // Introns give RNA a long tail, which would squeeze the rest.
    let median = run["insert_size_median"].as_u64().unwrap_or(0) as usize;
    let len = without_tail(&counts).min(MAX_POINTS.max(4 * median));
    let step = len.div_ceil(MAX_POINTS).max(1);
    let shares = shares(&counts, len);
    let means = shares[..len].chunks(step).map(|some| some.iter().sum::<f64>() / step as f64);
    let mut data = Data::line(0, "Pairs", means.collect());
    data.x.iter_mut().for_each(|x| *x *= step as f64);
    data
}

fn mapq(run: &Value) -> Data {
    Data::line(0, "Reads", shares(&numbers(&run["mapq_histogram"]), 62))
}

fn mismatches(mates: Mates<'_>) -> Vec<f64> {
    mates.percent("mismatches_by_cycle", ALIGNED)
}

fn substitutions(run: &Value) -> Data {
    // Each stands beside its complement.
    const KINDS: [&str; 12] =
        ["C>A", "G>T", "C>G", "G>C", "C>T", "G>A", "T>A", "A>T", "T>C", "A>G", "T>G", "A>C"];
    let lines = Mates::each(run).map(|(name, mate)| {
        let counts = KINDS.map(|kind| mate.total(|mate| &mate["substitutions"][kind]));
        (name.to_owned(), shares(&counts, 0))
    });
    Data::bars(KINDS.map(str::to_owned).to_vec(), lines.collect())
}

/// The Cs among a cycle's aligned bases are estimated from those among all its bases.
pub(super) fn damage(mates: Mates<'_>) -> Vec<f64> {
    let changed = mates.percent("c_to_t_by_cycle", ALIGNED);
    let cs = add(&changed, &mates.percent("c_by_cycle", BASES));
    percent(&changed, &cs[..changed.len()])
}

fn methylation(mates: Mates<'_>, context: &str) -> Vec<f64> {
    let kept = mates.counts(&format!("{context}_methylated_by_cycle"));
    percent(&kept, &add(&kept, &mates.counts(&format!("{context}_unmethylated_by_cycle"))))
}
