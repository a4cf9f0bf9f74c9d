//! What the figures come to, in plain words. The limits are rules of thumb for Illumina's reads.

use serde_json::Value;

use super::json::items;
use super::key_figures::Unit;
use super::plot::Mates;
use super::read_plots::{damage, mean_quality};
use super::table::Table;

/// Shares of fewer reads than this say little.
const LEAST_READS: f64 = 100.0;
/// A run with a warning has failed if fewer of its reads align.
const FAILED_PERCENT: f64 = 50.0;

#[derive(Clone, Copy)]
enum Limit {
    Below(f64),
    Above(f64),
}

/// Where a percentage is in the JSON, when it deserves a remark, and the remark, with `{}` for it.
#[rustfmt::skip]
const RULES: &[(&str, Limit, &str)] = &[
    ("/q30_percent", Limit::Below(75.0), "Only {} of the bases have quality 30 or more; a good run has over 75 %."),
    ("/aligned_percent", Limit::Below(80.0), "Only {} of the reads align. Unless that is expected, look for contamination, or for a closer reference."),
    ("/proper_percent", Limit::Below(70.0), "Only {} of the mates are in proper pairs. That is normal for Hi-C, for a fragmented assembly, or if few align."),
    ("/duplicate_percent", Limit::Above(30.0), "{} of the aligned reads are duplicates, so more sequencing of this library would add little."),
    ("/mismatch_percent", Limit::Above(2.0), "{} of the aligned bases differ from the reference: the reads are noisy, or the sample is distant from it."),
    ("/adapter_percent", Limit::Above(25.0), "{} of the reads run into the adapter, which was not aligned. Longer inserts would yield more; for small RNA it is normal."),
    ("/poly_g_percent", Limit::Above(5.0), "{} of the reads end in poly-G, which was not aligned: their clusters went dark."),
    ("/targets/reads_on_target_percent", Limit::Below(50.0), "Only {} of the reads are on target. The capture was weak, or the targets are those of another kit."),
    ("/targets/uniformity_percent", Limit::Below(80.0), "Only {} of the targets' bases have over a fifth of their mean depth, so the coverage is uneven."),
    ("/rna/intergenic_percent", Limit::Above(20.0), "{} of the aligned bases lie between genes. The library may hold DNA, or the annotation may lack many genes."),
    ("/methylation/conversion_percent", Limit::Below(98.0), "Only {} of the Cs in CHH context were converted. In an animal, methylation will be overestimated."),
];

pub(super) struct Verdict {
    /// A class of the page's style sheet: `good`, `check` or `bad`.
    pub grade: &'static str,
    pub headline: String,
    pub summary: String,
    pub remarks: Vec<String>,
    /// Where in the JSON the figures are that have a remark.
    pub pointers: Vec<&'static str>,
}

impl Verdict {
    pub fn of(figures: &Value) -> Self {
        let number = |pointer| figures.pointer(pointer).and_then(Value::as_f64);
        let advice = items(&figures["advice"]).iter().filter_map(Value::as_str);
        let mut remarks = Vec::from_iter(advice.map(sentence));
        let (has_advice, mut pointers) = (!remarks.is_empty(), Vec::new());
        let reads = number("/reads").unwrap_or(0.0);
        if reads >= LEAST_READS {
            for &(pointer, limit, remark) in RULES {
                // An abundant transcript has the same ends many times by chance.
                let is_expected = pointer == "/duplicate_percent" && !figures["rna"].is_null();
                let Some(value) = number(pointer).filter(|_| !is_expected) else { continue };
                if matches!(limit, Limit::Below(least) if value < least)
                    || matches!(limit, Limit::Above(most) if value > most)
                {
                    remarks.push(remark.replace("{}", &Unit::Percent.show(value)));
                    pointers.push(pointer);
                }
            }
            remarks.extend(poor_cycles(figures));
            remarks.extend(damage_remarks(figures));
        }
        if let Some(dropouts) = number("/amplicons/dropouts").filter(|&count| count > 0.0) {
            let all = Table::new(&figures["amplicons"]["regions"]).len();
            let verb = if dropouts == 1.0 { "has" } else { "have" };
            remarks.push(format!("{dropouts} of the {all} amplicons {verb} dropped out."));
            pointers.push("/amplicons/dropouts");
        }
        let (grade, headline) = match remarks.len() {
            _ if reads == 0.0 => ("bad", "There were no reads.".to_owned()),
            _ if has_advice && number("/aligned_percent") < Some(FAILED_PERCENT) => {
                ("bad", "This run is probably not what was meant.".to_owned())
            }
            _ if has_advice => ("check", "The command probably needs a change.".to_owned()),
            _ if reads < LEAST_READS => ("check", "There are too few reads to judge.".to_owned()),
            0 => ("good", "This run looks good.".to_owned()),
            1 => ("check", "One thing in this run deserves a look.".to_owned()),
            count => ("check", format!("{count} things in this run deserve a look.")),
        };
        Self { grade, headline, summary: summary(figures), remarks, pointers }
    }
}

fn sentence(message: &str) -> String {
    let (first, rest) = message.split_at_checked(1).unwrap_or_default();
    format!("{}{rest}.", first.to_uppercase())
}

fn summary(figures: &Value) -> String {
    let show = |pointer, unit: Unit| Some(unit.show(figures.pointer(pointer)?.as_f64()?));
    let Some(aligned) = show("/aligned_percent", Unit::Percent) else {
        return "The input is empty, or all of it was skipped.".to_owned();
    };
    let reads = show("/reads", Unit::Count).unwrap_or_default();
    let mut text =
        format!("Of {reads} read{}, {aligned} align", if reads == "1" { "" } else { "s" });
    if figures["left_out_reads"] != 0 {
        text += " and were kept";
    }
    if let Some(duplicates) = show("/duplicate_percent", Unit::Percent) {
        text += &format!(", and {duplicates} of those are duplicates");
    }
    let (what, of) =
        if figures["targets"].is_null() { ("reference", "") } else { ("targets", "/targets") };
    let [depth, covered] = ["mean_depth", "covered_percent"].map(|key| format!("{of}/{key}"));
    if let Some((depth, covered)) = show(&depth, Unit::Depth).zip(show(&covered, Unit::Percent)) {
        text += &format!(". They cover {covered} of the {what}, whose mean depth is {depth}");
    }
    text += match figures["rna"]["strandedness"].as_str() {
        Some("unstranded") => ". The library is unstranded",
        Some("forward") => ". The library is stranded, with read 1 on the gene's strand",
        Some("reverse") => ". The library is stranded, with read 1 opposite to the gene",
        Some(_) => ". The library is neither clearly stranded nor unstranded",
        None => "",
    };
    text + "."
}

/// The worst cycle of each mate, if it is far below the usual one, and later cycles recover.
fn poor_cycles(figures: &Value) -> impl Iterator<Item = String> {
    const POOR: f64 = 25.0;
    const DIP: f64 = 10.0;
    Mates::each(figures).filter_map(|(name, mate)| {
        let qualities = mean_quality(mate);
        let recovers = |cycle: usize| qualities[cycle..].iter().any(|&it| it >= qualities[cycle] + DIP);
        let dips = (0..qualities.len()).filter(|&cycle| qualities[cycle] < POOR && recovers(cycle));
        // Of reads that were trimmed, few may reach the last cycles.
        let reads = mate.counts("qualities_by_cycle");
        let dips = dips.filter(|&cycle| 2.0 * reads[cycle] > reads[0]);
        let worst = dips.min_by(|&a, &b| qualities[a].total_cmp(&qualities[b]))?;
        let (cycle, quality) = (worst + 1, qualities[worst]);
        Some(format!(
            "{name}: the mean quality dips to {quality:.0} at cycle {cycle}, a passing fault of the sequencer."
        ))
    })
}

/// Oxidation and deamination each show in the first reads, which are copies of the damaged strand.
fn damage_remarks(figures: &Value) -> Vec<String> {
    /// Fewer substitutions than this may be lopsided by chance.
    const LEAST_SUBSTITUTIONS: f64 = 200.0;
    let (mut remarks, Some((_, first))) = (Vec::new(), Mates::each(figures).next()) else {
        return Vec::new();
    };
    if !figures["methylation"].is_null() {
        return remarks;
    }
    // The sequencer's own errors are alike in both mates, and oxidation is mirrored in the second.
    let count = |mate: usize, kind| figures["mates"][mate]["substitutions"][kind].as_f64();
    let is_lopsided = |mate, more, fewer| {
        let counts = count(mate, more).zip(count(mate, fewer));
        counts.is_some_and(|(more, fewer)| more >= LEAST_SUBSTITUTIONS && more > 2.0 * fewer)
    };
    if is_lopsided(0, "G>T", "C>A") && is_lopsided(1, "C>A", "G>T") {
        remarks.push(
            "G>T abounds in read 1 and C>A in read 2. The DNA was oxidised, and may give false \
             variants of low frequency."
                .to_owned(),
        );
    }
    let changed = first.counts("c_to_t_by_cycle").first().copied().unwrap_or(0.0);
    if let [start, _, _, _, _, _, _, _, _, _, _, _, _, _, inside, ..] = damage(first)[..]
        && changed >= LEAST_SUBSTITUTIONS / 10.0
        && start > 3.0_f64.max(3.0 * inside)
    {
        let start = Unit::Percent.show(start);
        remarks.push(format!("{start} of the Cs in the first cycle read as T, as in ancient DNA."));
    }
    remarks
}
