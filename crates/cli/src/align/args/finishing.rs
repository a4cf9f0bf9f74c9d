//! The flags of sorting and of duplicates.

use std::path::PathBuf;

use fmidx_io::Level;
use fmidx_pipeline::{Finishing, Marking, Removal, Umi};

use crate::common::{Usage, refuse};
use crate::indexing::parse_size;

/// Picard's, which suits flow cells without a pattern.
pub(in crate::align) const OPTICAL_DISTANCE: u32 = 100;
/// Less is a size without its unit.
const LEAST_MEMORY: u64 = 64 << 10;
/// The groups of flags, and the flags, that do nothing unless reads are aligned.
const OF_ALIGNING: [&str; 15] = [
    "ModeFlags",
    "EffortFlags",
    "ScoringFlags",
    "ReportingFlags",
    "PairFlags",
    "known_junctions",
    "max_intron",
    "min_mapq",
    "TagArgs",
    "first",
    "TrimmingFlags",
    "no_unal",
    "skip",
    "upto",
    "phred64",
];

#[derive(clap::Args, Debug)]
pub(super) struct FinishingArgs {
    /// Sort the records by position, and index the file if it is BAM or CRAM
    #[arg(long)]
    sort: bool,
    /// Flag duplicates, by Picard's rules
    #[arg(long)]
    mark_duplicates: bool,
    /// Leave duplicates out instead of flagging them
    #[arg(long)]
    remove_duplicates: bool,
    /// Leave out only the optical duplicates, and flag the others
    #[arg(long, conflicts_with = "remove_duplicates")]
    remove_optical_duplicates: bool,
    /// Duplicates at most N pixels apart are optical; use 2500 for patterned flow cells, and 0 to
    /// look for none [default: 100]
    #[arg(long, value_name = "N")]
    optical_distance: Option<u32>,
    /// Duplicates must have the same UMI in this tag, such as RX
    #[arg(long, value_name = "TAG", value_parser = parse_tag)]
    umi_tag: Option<[u8; 2]>,
    /// Duplicates must have the same UMI at the end of their names, after : or _
    #[arg(long, conflicts_with = "umi_tag")]
    umi_in_name: bool,
    /// Allow UMIs to differ in N bases, and group them by the directional method of UMI-tools;
    /// 1 suits most kits [default: 0]
    #[arg(long, value_name = "N")]
    umi_edits: Option<u8>,
    /// Each UMI has a half for each end, so that A-B and B-A on the other strand are duplicates
    #[arg(long)]
    duplex: bool,
    /// Write the counts of duplicates to FILE in Picard's format, which MultiQC shows
    #[arg(long, value_name = "FILE")]
    pub duplicate_metrics: Option<PathBuf>,
    /// Merge chunks instead of aligning: READS are unsorted BAM files from fmidx-align, which are
    /// sorted and marked together
    #[arg(long, conflicts_with_all = OF_ALIGNING)]
    pub gather: bool,
    /// The most memory to use in addition to the index, such as 500M or 8G; records beyond it, and
    /// with --rna reads, go to temporary files [default: half of what is available]
    #[arg(long, value_name = "SIZE", value_parser = parse_size)]
    memory: Option<u64>,
    /// The folder for temporary files [default: the output's, or $TMPDIR for a stream]
    #[arg(long, value_name = "DIR")]
    temp_dir: Option<PathBuf>,
}

fn parse_tag(text: &str) -> Result<[u8; 2], &'static str> {
    match *text.as_bytes() {
        [a, b] if a.is_ascii_alphabetic() && b.is_ascii_alphanumeric() => Ok([a, b]),
        _ => Err("a tag has two letters, like RX"),
    }
}

/// `has_inline_umis` is whether a read structure moves UMIs to `RX`.
pub(super) fn finishing(
    args: &FinishingArgs,
    level: Level,
    has_inline_umis: bool,
) -> Result<Finishing, Usage> {
    let removal = match (args.remove_duplicates, args.remove_optical_duplicates) {
        (true, _) => Removal::All,
        (_, true) => Removal::Optical,
        _ => Removal::None,
    };
    let marks = args.mark_duplicates || removal != Removal::None;
    let umi = args.umi_tag.map(Umi::Tag).or(args.umi_in_name.then_some(Umi::Name));
    // Whether chunks had a read structure is known only once they are open.
    let gathers_umis = args.gather && (args.umi_edits.is_some() || args.duplex);
    let umi = umi.or((has_inline_umis || gathers_umis).then_some(Umi::RX));
    let of_umis = [("--umi-edits", args.umi_edits.is_some()), ("--duplex", args.duplex)];
    let of_marking = [
        ("--optical-distance", args.optical_distance.is_some()),
        ("--umi-tag", args.umi_tag.is_some()),
        ("--umi-in-name", args.umi_in_name),
        ("--duplicate-metrics", args.duplicate_metrics.is_some()),
    ];
    if let Some((flag, _)) = of_marking.iter().chain(&of_umis).find(|(_, given)| *given && !marks) {
        return refuse(format!("{flag} does nothing without --mark-duplicates"));
    } else if let Some((flag, _)) = of_umis.iter().find(|(_, given)| *given && umi.is_none()) {
        return refuse(format!(
            "{flag} needs UMIs: add --read-structure, --umi-in-name or --umi-tag"
        ));
    } else if args.gather && !args.sort && !marks {
        return refuse("--gather needs --sort or --mark-duplicates");
    } else if let Some(bytes) = args.memory.filter(|&bytes| bytes < LEAST_MEMORY) {
        return refuse(format!("--memory is only {bytes} bytes; give a unit, as in 500M or 8G"));
    }
    let marking = Marking {
        umi,
        umi_edits: args.umi_edits.unwrap_or(0),
        duplex: args.duplex,
        optical_distance: args.optical_distance.unwrap_or(OPTICAL_DISTANCE),
        removal,
        ..Marking::default()
    };
    Ok(Finishing {
        sort: args.sort,
        marking: marks.then_some(marking),
        memory: args.memory,
        temp_dir: args.temp_dir.clone(),
        level,
    })
}
