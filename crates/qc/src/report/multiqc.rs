//! MultiQC's custom content: a file for each section. It joins the files of one `id` into one table
//! or plot, with a row or a line for each sample.

use serde_json::{Map, Value, json};

use super::json::rounded;
use super::key_figures::{KEY_FIGURES, Unit};
use super::plot::Plot;

pub(super) const GENERAL: &str = "general";

/// What follows the prefix in the name of a section's file.
pub(super) fn ending(section: &str) -> String {
    format!("_{section}_mqc.json")
}

/// MultiQC puts a sample's name into its page as HTML.
fn sample(figures: &Value) -> String {
    figures["sample"].as_str().unwrap_or_default().replace(['<', '>', '&', '"', '\''], "_")
}

/// The last file that MultiQC reads describes the columns for all, so each file describes even those
/// that it has no value for.
pub(super) fn general_statistics(figures: &Value) -> String {
    let (mut headers, mut row) = (Map::new(), Map::new());
    for (place, figure) in KEY_FIGURES.iter().enumerate() {
        let mut header = match figure.unit {
            Unit::Count | Unit::Bases => json!({ "format": "{:,.0f}" }),
            Unit::HighPercent => json!({ "max": 100, "scale": "RdYlGn" }),
            Unit::LowPercent => json!({ "scale": "OrRd", "format": "{:,.2f}" }),
            Unit::Percent => json!({ "max": 100 }),
            Unit::Depth => json!({}),
        };
        header["title"] = figure.title.into();
        header["description"] = format!("{}: {}", figure.title, figure.description).into();
        header["suffix"] = figure.unit.suffix().into();
        header["namespace"] = "fmidx".into();
        header["min"] = 0.into();
        header["placement"] = (place + 1).into();
        let key = figure.pointer[1..].replace('/', "_");
        row.extend(figure.of(figures).map(|value| (key.clone(), value.into())));
        headers.insert(key, header);
    }
    let section = json!({
        "id": "fmidx_general",
        "section_name": "fmidx",
        "plot_type": "generalstats",
        "headers": headers,
        "data": { sample(figures): row },
    });
    format!("{section}\n")
}

/// `None` if it is not for MultiQC, or has no data.
pub(super) fn plot(plot: &Plot, figures: &Value) -> Option<String> {
    let data = Some(plot.for_multiqc?(figures)).filter(|data| !data.is_empty())?;
    // What has bars on the page is numbered from 1.
    let shift = if data.names.is_empty() { 0.0 } else { 1.0 };
    let points = data.x.iter().zip(&data.lines[0].1).filter(|(_, y)| !y.is_nan());
    let points = Vec::from_iter(points.map(|(&x, &y)| json!([(x + shift) as u64, rounded(y)])));
    let section = json!({
        "id": format!("fmidx_{}", plot.id),
        "parent_id": "fmidx_qc",
        "parent_name": "fmidx QC",
        "parent_description": "Reads, alignments and coverage, counted while aligning.",
        "section_name": plot.title,
        "description": plot.good.replace('>', "&gt;"),
        "plot_type": "linegraph",
        "pconfig": {
            "id": format!("fmidx_{}_plot", plot.id),
            "title": format!("fmidx: {}", plot.title),
            "xlab": plot.x_label,
            "ylab": plot.y_label,
            "ymin": 0,
        },
        "data": { sample(figures): points },
    });
    Some(format!("{section}\n"))
}
