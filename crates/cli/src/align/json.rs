//! `--summary`: the counts as JSON, which is also custom content for MultiQC.
//!
//! MultiQC merges the `data` of all files that have one `id` into one table, and passes over the
//! keys that it does not know. Those hold the figures for any other reader.

use std::ffi::OsString;
use std::path::Path;
use std::time::Duration;

use fmidx_genes::RnaCounts;
use fmidx_options::Learned;
use fmidx_pipeline::{Counts, Library, Metrics, Trimmed};
use fmidx_record::MAX_MAPQ;
use fmidx_record::fields::Methylation;
use serde_json::{Map, Value, json};

use super::summary::percent;

pub(super) struct Run<'a> {
    pub duplicates: Option<&'a Metrics>,
    pub rna: Option<&'a RnaCounts>,
    pub command_line: &'a [OsString],
    pub threads: usize,
    pub elapsed: Duration,
}

impl Run<'_> {
    /// The text of the file at `path`, whose name gives the sample's.
    pub(super) fn of_aligning(&self, counts: &Counts, learned: &Learned, path: &Path) -> String {
        let [neither, one, both] = counts.by_aligned_mates;
        let mut by_mapq = counts.by_mapq.clone();
        by_mapq.resize(usize::from(MAX_MAPQ) + 1, 0);
        let lengths = counts.by_fragment_len.iter().enumerate().filter(|&(_, &pairs)| pairs > 0);
        let lengths: Map<_, _> = lengths.map(|(len, &n)| (len.to_string(), n.into())).collect();
        let (headers, row) = self.table(counts);
        let mut more = json!({
            "reads": counts.reads,
            "aligned": counts.aligned(),
            "unique": counts.unique(),
            "multiple": counts.multiple(),
            "unaligned": counts.reads - counts.aligned(),
            "suppressed": counts.suppressed,
            "split": counts.split,
            "primer_clipped": counts.adjusted.primer_clipped,
            "only_primer": counts.adjusted.only_primer,
            "below_min_mapq": counts.adjusted.below_min_mapq,
            "pairs": counts.pairs(),
            "proper_pairs": counts.proper_pairs(),
            "pairs_both_aligned": both,
            "pairs_one_aligned": one,
            "pairs_neither_aligned": neither,
            "insert_size": learned.sample.fragments().filter(|_| counts.pairs() > 0).map(ToString::to_string),
            "adapters": (!learned.adapters.is_empty()).then(|| learned.adapters.to_string()),
            "trimmed": trimmed(&counts.trimmed),
            "learned": learned.to_string(),
            "mapq_histogram": by_mapq,
            "fragment_length_histogram": lengths,

            "id": "fmidx",
            "section_name": "fmidx",
            "description": "Alignment of short reads. Each mate counts as a read.",
            "plot_type": "table",
            "pconfig": { "id": "fmidx_table", "title": "fmidx: alignment", "namespace": "fmidx" },
            "headers": headers,
            "data": { sample_name(path): row },
        });
        if let Some(calls) = &counts.methylation {
            more["methylation"] = methylation(calls);
        }
        self.text(more)
    }

    /// The text for a run that has aligned nothing.
    pub(super) fn of_gathering(&self) -> String {
        self.text(json!({}))
    }

    /// Adds the keys that every summary has.
    fn text(&self, mut summary: Value) -> String {
        let options = self.command_line.iter().skip(1).map(|word| word.to_string_lossy());
        summary["version"] = env!("CARGO_PKG_VERSION").into();
        summary["options"] = options.collect();
        summary["threads"] = self.threads.into();
        summary["seconds"] = self.seconds().into();
        summary["duplicates"] = self.duplicates.map(duplicates).into();
        if let Some(rna) = self.rna {
            summary["rna"] = super::rna::json(rna);
        }
        format!("{summary:#}\n")
    }

    fn seconds(&self) -> f64 {
        self.elapsed.as_millis() as f64 / 1000.0
    }

    /// MultiQC's description of each column, and this sample's values. The last file that it reads
    /// describes the columns for all, so each file describes even those that it has no value for.
    fn table(&self, counts: &Counts) -> (Map<String, Value>, Map<String, Value>) {
        let of_reads = |count| json!(percent(count, counts.reads));
        let [aligned, unique, multiple] =
            [counts.aligned(), counts.unique(), counts.multiple()].map(of_reads);
        let pairs = Some(counts.pairs()).filter(|&pairs| pairs > 0);
        let proper = json!(pairs.map(|pairs| percent(counts.proper_pairs(), pairs)));
        let total = self.duplicates.map(Metrics::total);
        let copies = json!(total.map(|all| percent(all.duplicate_reads(), all.aligned_reads())));
        let median = json!(counts.median_fragment_len());
        // How a column is shown: a percentage that should be high, one that should be low, a number.
        let [high, low] = ["RdYlGn", "OrRd"]
            .map(|scale| json!({ "suffix": "%", "min": 0, "max": 100, "scale": scale }));
        let [plain, bp] =
            ["", " bp"].map(|suffix| json!({ "suffix": suffix, "min": 0, "format": "{:,.0f}" }));
        let columns = [
            ("reads", "Reads", "Reads in the input", &plain, json!(counts.reads)),
            ("aligned_percent", "Aligned", "Reads that align", &high, aligned),
            ("unique_percent", "Unique", "Reads with MAPQ above 0", &high, unique),
            ("multiple_percent", "Multiple", "Reads with MAPQ 0", &low, multiple),
            ("proper_percent", "Proper pairs", "Pairs that are proper", &high, proper),
            ("duplicate_percent", "Duplicates", "Aligned reads that are duplicates", &low, copies),
            ("fragment_length", "Fragment", "Median length of proper pairs", &bp, median),
            ("seconds", "Time", "Wall time", &json!({ "suffix": " s" }), json!(self.seconds())),
        ];
        let (mut headers, mut row) = (Map::new(), Map::new());
        for (place, (key, title, description, style, value)) in columns.into_iter().enumerate() {
            let mut header = style.clone();
            header["title"] = title.into();
            header["description"] = description.into();
            header["placement"] = (place + 1).into();
            headers.insert(key.to_owned(), header);
            if !value.is_null() {
                row.insert(key.to_owned(), value);
            }
        }
        (headers, row)
    }
}

fn trimmed(trimmed: &Trimmed) -> Value {
    json!({
        "adapter_reads": trimmed.adapter_reads,
        "adapter_bases": trimmed.adapter_bases,
        "poly_g_reads": trimmed.poly_g_reads,
        "poly_g_bases": trimmed.poly_g_bases,
        "poly_a_reads": trimmed.poly_a_reads,
        "poly_a_bases": trimmed.poly_a_bases,
        "quality_reads": trimmed.quality_reads,
        "quality_bases": trimmed.quality_bases,
        "too_short_reads": trimmed.too_short_reads,
    })
}

fn methylation(calls: &Methylation) -> Value {
    let counts = |[kept, lost]: [u64; 2]| json!({ "methylated": kept, "unmethylated": lost, "percent": percent(kept, kept + lost) });
    calls.by_context().map(|(context, calls)| (context, counts(calls))).collect()
}

fn duplicates(metrics: &Metrics) -> Value {
    let counts = |library: &Library| {
        json!({
            "duplicate_reads": library.duplicate_reads(),
            "unpaired_reads_examined": library.unpaired_reads,
            "read_pairs_examined": library.read_pairs,
            "unpaired_read_duplicates": library.unpaired_duplicates,
            "read_pair_duplicates": library.pair_duplicates,
            "read_pair_optical_duplicates": library.optical_duplicates,
        })
    };
    let mut all = counts(&metrics.total());
    all["libraries"] = json!({});
    for library in &metrics.libraries {
        all["libraries"][&library.name] = counts(library);
        all["libraries"][&library.name]["estimated_library_size"] = library.estimated_size().into();
    }
    all
}

/// The file's name less `_mqc.json`; or its folder's, if the file is just `fmidx_mqc.json`.
fn sample_name(path: &Path) -> String {
    let stem = path.file_stem().unwrap_or_default().to_string_lossy();
    let name = stem.strip_suffix("_mqc").unwrap_or(&stem);
    let absolute = std::path::absolute(path).unwrap_or_default();
    match (name, absolute.parent().and_then(Path::file_name)) {
        ("" | "fmidx" | "summary", Some(folder)) => folder.to_string_lossy().into_owned(),
        _ => name.to_owned(),
    }
}
