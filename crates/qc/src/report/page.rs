//! `PREFIX.html`. The verdict and the tables are plain HTML; `assets/page.js` draws the plots with
//! uPlot, from data in the page. Tables and names are cut short, which bounds the page's size.

use serde_json::{Value, json};

use super::depth_plots::longest_contigs;
use super::json::{items, rounded};
use super::key_figures::{KEY_FIGURES, Unit};
use super::plot::{Data, Plot};
use super::table::Table;
use super::verdict::Verdict;

const STYLE: &str = include_str!("../../assets/page.css");
const SCRIPT: &str = include_str!("../../assets/page.js");
const UPLOT_STYLE: &str = include_str!("../../assets/uplot/uPlot.min.css");
const UPLOT_SCRIPT: &str = include_str!("../../assets/uplot/uPlot.iife.min.js");
const UPLOT_LICENCE: &str = include_str!("../../assets/uplot/LICENSE");

const MAX_NAME_CHARS: usize = 80;
const MAX_COMMAND_CHARS: usize = 4000;
const MAX_GROUPS: usize = 100;
const MAX_REGIONS: usize = 15;

/// A heading, a key, and the unit unless it is text.
type Column = (&'static str, &'static str, Option<Unit>);
const DEPTH: Column = ("Mean depth", "mean_depth", Some(Unit::Depth));
const COVERED: Column = ("Covered", "covered_percent", Some(Unit::Percent));
const READS: Column = ("Reads", "reads", Some(Unit::Count));
const DUPLICATES: Column = ("Duplicates", "duplicate_percent", Some(Unit::Percent));

pub(super) fn html(figures: &Value) -> String {
    let (sample, verdict) = (name(&figures["sample"]), Verdict::of(figures));
    let plots = super::plots().map(|plot| (plot, (plot.for_page)(figures)));
    let plots = Vec::from_iter(plots.filter(|(_, data)| figures["reads"] != 0 && !data.is_empty()));
    let sections = plots.chunk_by(|(a, _), (b, _)| a.section == b.section).map(|section| {
        let cards: String = section.iter().map(|(plot, _)| card(plot)).collect();
        format!("<h2>{}</h2>\n<div class=\"plots\">\n{cards}</div>\n", section[0].0.section)
    });
    let sections: String = sections.collect();
    // No `<` may stand in a script, where it could begin the tag that ends it.
    let data = Value::from_iter(plots.iter().map(|(plot, data)| plot_data(plot, data)));
    let data = data.to_string().replace('<', "\\u003c");
    let words = items(&figures["options"]).iter().filter_map(Value::as_str);
    let command = escape(&shorten(&Vec::from_iter(words).join(" "), MAX_COMMAND_CHARS));
    let (opening, tables) = (opening(figures, &verdict), tables(figures));
    let version = env!("CARGO_PKG_VERSION");
    format!(
        r#"<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{sample}: fmidx report</title>
<link rel="icon" href="data:,">
<style>{UPLOT_STYLE}
{STYLE}</style>
</head>
<body>
<header><h1>{sample}</h1><p>Quality report by fmidx {version}</p></header>
<main>
{opening}<noscript><p>The plots need JavaScript.</p></noscript>
{sections}{tables}</main>
<footer><code>fmidx-align {command}</code>
<p>Every figure is in the JSON file beside this one. The plots are drawn with uPlot, by Leon Sorokin.</p></footer>
<script type="application/json" id="plots">{data}</script>
<script>/* uPlot: {UPLOT_LICENCE} */
{UPLOT_SCRIPT}</script>
<script>{SCRIPT}</script>
</body>
</html>
"#
    )
}

fn escape(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

fn shorten(text: &str, max_chars: usize) -> String {
    match text.char_indices().nth(max_chars) {
        Some((end, _)) => format!("{}…", &text[..end]),
        None => text.to_owned(),
    }
}

/// A user's text as HTML.
fn name(text: &Value) -> String {
    escape(&shorten(text.as_str().unwrap_or_default(), MAX_NAME_CHARS))
}

fn opening(figures: &Value, verdict: &Verdict) -> String {
    let Verdict { grade, headline, summary, remarks, pointers } = verdict;
    let remarks: String = remarks.iter().map(|it| format!("<li>{}</li>", escape(it))).collect();
    let tiles = KEY_FIGURES.iter().filter_map(|figure| {
        let value = figure.unit.show(figure.of(figures)?);
        let class = if pointers.contains(&figure.pointer) { " class=\"check\"" } else { "" };
        let (title, description) = (figure.title, figure.description);
        Some(format!("<div{class}><dt>{title}</dt><dd><b>{value}</b>{description}</dd></div>\n"))
    });
    format!(
        "<section class=\"verdict {grade}\"><h2>{headline}</h2><p>{summary}</p><ul>{remarks}</ul>\
         </section>\n<dl class=\"tiles\">\n{}</dl>\n",
        String::from_iter(tiles)
    )
}

fn card(Plot { id, title, x_label, y_label, good, .. }: &Plot) -> String {
    let [title, x_label, y_label, good] = [title, x_label, y_label, good].map(|text| escape(text));
    format!(
        "<figure><h3>{title}</h3><div class=\"plot\" id=\"plot-{id}\" role=\"img\" \
         aria-label=\"{y_label} by {x_label}\"></div><figcaption>{good}</figcaption></figure>\n"
    )
}

fn plot_data(plot: &Plot, data: &Data) -> Value {
    let line = |(name, y): &(String, Vec<f64>)| json!({ "name": name, "y": Vec::from_iter(y.iter().copied().map(rounded)) });
    json!({
        "id": plot.id,
        "xLabel": plot.x_label,
        "yLabel": plot.y_label,
        "leastTop": plot.least_top,
        "x": data.x,
        "names": Vec::from_iter(data.names.iter().map(|name| shorten(name, MAX_NAME_CHARS / 2))),
        "lines": Vec::from_iter(data.lines.iter().map(line)),
    })
}

fn tables(figures: &Value) -> String {
    let first = |key: &str| Vec::from_iter(items(&figures[key]).iter().take(MAX_GROUPS).cloned());
    let count = |key: &str| items(&figures[key]).len();
    let groups = [
        ("ID", "id", None),
        ("Sample", "sample", None),
        READS,
        ("Q30", "q30_percent", Some(Unit::Percent)),
        ("Aligned", "aligned_percent", Some(Unit::Percent)),
        ("Mismatches", "mismatch_percent", Some(Unit::Percent)),
        ("Insert size", "insert_size_median", Some(Unit::Bases)),
        DUPLICATES,
        DEPTH,
    ];
    let libraries = [
        ("Library", "name", None),
        DUPLICATES,
        ("Optical duplicates", "optical_duplicate_percent", Some(Unit::Percent)),
        ("Estimated molecules", "library_size", Some(Unit::Count)),
    ];
    let contigs =
        [("Contig", "name", None), ("Length", "length", Some(Unit::Bases)), READS, DEPTH, COVERED];
    [
        shallowest("Amplicons", &figures["amplicons"]["regions"]),
        shallowest("Targets", &figures["targets"]["regions"]),
        table("Read groups", "first", &groups, &first("read_groups"), count("read_groups")),
        table("Libraries", "first", &libraries, &first("libraries"), count("libraries")),
        table(
            "Contigs",
            "longest",
            &contigs,
            &longest_contigs(figures),
            Table::new(&figures["contigs"]).len(),
        ),
    ]
    .concat()
}

fn shallowest(title: &str, regions: &Value) -> String {
    let regions = Table::new(regions);
    let rows = regions.rows(Table::lowest(&regions.numbers("mean_depth"), MAX_REGIONS));
    let columns = [
        ("Name", "name", None),
        ("Contig", "contig", None),
        ("Start", "start", Some(Unit::Bases)),
        ("End", "end", Some(Unit::Bases)),
        DEPTH,
        COVERED,
    ];
    table(title, "shallowest", &columns, &rows, regions.len())
}

/// `rows` are the `which` of `all` rows. A column without any value is left out.
fn table(title: &str, which: &str, columns: &[Column], rows: &[Value], all: usize) -> String {
    if rows.is_empty() {
        return String::new();
    }
    let has_value = |&&(_, key, _): &&Column| rows.iter().any(|row| !row[key].is_null());
    let columns = Vec::from_iter(columns.iter().filter(has_value));
    let class = |unit: &Option<Unit>| if unit.is_some() { "number" } else { "text" };
    let mut html = format!("<section class=\"table\"><h2>{title}</h2>");
    if rows.len() < all {
        let all = Unit::Count.show(all as f64);
        html += &format!("<p>The {} {which} of {all}. The JSON file has all.</p>", rows.len());
    }
    html += "<div><table><thead><tr>";
    for (heading, _, unit) in &columns {
        html += &format!("<th class=\"{}\">{heading}</th>", class(unit));
    }
    html += "</tr></thead><tbody>\n";
    for row in rows {
        html += "<tr>";
        for (_, key, unit) in &columns {
            let number = unit.zip(row[key].as_f64()).map(|(unit, number)| unit.show(number));
            let cell = number.unwrap_or_else(|| name(&row[key]));
            html += &format!("<td class=\"{}\">{cell}</td>", class(unit));
        }
        html += "</tr>\n";
    }
    html + "</tbody></table></div></section>\n"
}
