//! The few figures that open the page, and that go into MultiQC's general statistics.

use serde_json::Value;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Unit {
    Count,
    /// One that should be high, and one that should be low.
    HighPercent,
    LowPercent,
    Percent,
    Bases,
    Depth,
}

pub(super) struct KeyFigure {
    /// Where it is in the JSON.
    pub pointer: &'static str,
    pub title: &'static str,
    pub description: &'static str,
    pub unit: Unit,
}

const fn figure(
    pointer: &'static str,
    title: &'static str,
    description: &'static str,
    unit: Unit,
) -> KeyFigure {
    KeyFigure { pointer, title, description, unit }
}

#[rustfmt::skip]
pub(super) const KEY_FIGURES: &[KeyFigure] = &[
    figure("/reads", "Reads", "each mate counts", Unit::Count),
    figure("/q30_percent", "Q30", "of bases reach quality 30", Unit::HighPercent),
    figure("/aligned_percent", "Aligned", "of reads align", Unit::HighPercent),
    figure("/duplicate_percent", "Duplicates", "of aligned reads", Unit::LowPercent),
    figure("/mean_depth", "Depth", "mean over the reference", Unit::Depth),
    figure("/covered_percent", "Covered", "of the reference has a read", Unit::HighPercent),
    figure("/targets/reads_on_target_percent", "On target", "of reads touch a target", Unit::HighPercent),
    figure("/targets/mean_depth", "Target depth", "mean over the targets", Unit::Depth),
    figure("/amplicons/dropouts", "Dropouts", "amplicons with hardly any reads", Unit::Count),
    figure("/methylation/conversion_percent", "Conversion", "of Cs in CHH read as T", Unit::HighPercent),
    figure("/methylation/cpg_percent", "CpG methylation", "of Cs in CpG stay C", Unit::Percent),
    figure("/rna/exonic_percent", "Exonic", "of aligned bases are in exons", Unit::HighPercent),
    figure("/rna/sense_percent", "Sense", "of first reads are on the gene's strand", Unit::Percent),
    figure("/insert_size_median", "Insert size", "median of proper pairs", Unit::Bases),
    figure("/mismatch_percent", "Mismatches", "of aligned bases, gaps included", Unit::LowPercent),
    figure("/gc_percent", "GC", "of bases are G or C", Unit::Percent),
];

impl KeyFigure {
    pub fn of(&self, figures: &Value) -> Option<f64> {
        figures.pointer(self.pointer)?.as_f64()
    }
}

impl Unit {
    pub fn suffix(self) -> &'static str {
        match self {
            Self::Count => "",
            Self::HighPercent | Self::LowPercent | Self::Percent => "\u{202f}%",
            Self::Bases => "\u{202f}bp",
            Self::Depth => "×",
        }
    }

    /// For people: with commas between thousands, and few decimals.
    pub fn show(self, number: f64) -> String {
        let text = match self {
            Self::Count if number >= 1e9 => format!("{:.2}\u{202f}G", number / 1e9),
            Self::Count if number >= 1e6 => format!("{:.2}\u{202f}M", number / 1e6),
            Self::Count | Self::Bases => with_commas(number),
            _ if number == 0.0 || number >= 100.0 => with_commas(number),
            _ if number < 0.01 => format!("{number:.4}"),
            // So that 99.96 % does not become 100.0 %.
            _ if !(1.0..99.9).contains(&number) => format!("{:.2}", number.min(99.99)),
            _ => format!("{number:.1}"),
        };
        text + self.suffix()
    }
}

fn with_commas(number: f64) -> String {
    let mut text = format!("{number:.0}");
    for at in (1..text.len()).rev().skip(2).step_by(3) {
        text.insert(at, ',');
    }
    text
}
