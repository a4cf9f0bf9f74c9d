//! The flags that choose how to search.

use clap::value_parser as range;
use fmidx_mapper::{Effort, Mode, Strands};

use super::values::chosen;

#[derive(clap::Args, Debug)]
#[command(group(clap::ArgGroup::new("lossless").multiple(true)
    .args(["mismatches", "seedmms", "seedlen", "maqerr", "edits"])
    .conflicts_with_all(["local", "EffortArgs", "ScoringArgs"])))]
pub(super) struct ModeArgs {
    /// The best gapped alignment, with an end clipped where that scores better [default]
    #[arg(long, conflicts_with = "end_to_end")]
    pub local: bool,
    /// The best gapped alignment of the whole read
    #[arg(long)]
    pub end_to_end: bool,
    /// Search for every ungapped alignment with at most K mismatches, up to 4
    #[arg(short = 'v', value_name = "K", value_parser = range!(u8).range(..=4))]
    #[arg(conflicts_with_all = ["seedmms", "seedlen", "maqerr", "edits"])]
    pub mismatches: Option<u8>,
    /// Search for every ungapped alignment with at most K mismatches in the seed, up to 3, as
    /// Bowtie does [default with -l or -e: 2]
    #[arg(short = 'n', long, value_name = "K", value_parser = range!(u8).range(..=3))]
    pub seedmms: Option<u8>,
    /// For -n: the seed is the read's first LEN bases [default: 28]
    #[arg(short = 'l', long, value_name = "LEN", value_parser = range!(u32).range(5..))]
    pub seedlen: Option<u32>,
    /// For -n: the most that the qualities of all mismatches may add up to [default: 70]
    #[arg(short = 'e', long, value_name = "SUM")]
    pub maqerr: Option<u32>,
    /// Search for every locus within K mismatches, insertions and deletions, up to 7
    #[arg(long, value_name = "K", value_parser = range!(u8).range(..=7))]
    #[arg(conflicts_with_all = ["seedmms", "seedlen", "maqerr"])]
    pub edits: Option<u8>,
    /// Align reads, or first mates, to the forward strand only
    #[arg(long, conflicts_with = "nofw")]
    pub norc: bool,
    /// Align reads, or first mates, to the reverse strand only
    #[arg(long)]
    pub nofw: bool,
}

#[derive(clap::Args, Debug)]
#[group(multiple = false)]
pub(super) struct EffortArgs {
    /// Give up soonest on a read whose best place cannot be proved. All four may end in -local
    #[arg(long)]
    pub very_fast: bool,
    /// Give up sooner
    #[arg(long)]
    pub fast: bool,
    /// The default
    #[arg(long)]
    pub sensitive: bool,
    /// Search longest
    #[arg(long)]
    pub very_sensitive: bool,
    #[arg(long, hide = true, conflicts_with = "end_to_end")]
    pub very_fast_local: bool,
    #[arg(long, hide = true, conflicts_with = "end_to_end")]
    pub fast_local: bool,
    #[arg(long, hide = true, conflicts_with = "end_to_end")]
    pub sensitive_local: bool,
    #[arg(long, hide = true, conflicts_with = "end_to_end")]
    pub very_sensitive_local: bool,
}

pub(super) fn mode(args: &ModeArgs) -> Mode {
    match *args {
        ModeArgs { mismatches: Some(limit), .. } => Mode::Mismatches(limit),
        ModeArgs { edits: Some(limit), .. } => Mode::Edits(limit),
        ModeArgs { seedmms: None, seedlen: None, maqerr: None, end_to_end, .. } => {
            if end_to_end {
                Mode::EndToEnd
            } else {
                Mode::Local
            }
        }
        // Bowtie's defaults.
        ModeArgs { seedmms, seedlen, maqerr, .. } => Mode::Seeded {
            mismatches: seedmms.unwrap_or(2),
            seed_len: seedlen.unwrap_or(28),
            quality_sum: maqerr.unwrap_or(70),
            rounded: true,
        },
    }
}

pub(super) fn effort(args: &EffortArgs) -> Effort {
    let presets = [
        (args.very_fast || args.very_fast_local, Effort::VeryFast),
        (args.fast || args.fast_local, Effort::Fast),
        (args.sensitive || args.sensitive_local, Effort::Sensitive),
        (args.very_sensitive || args.very_sensitive_local, Effort::VerySensitive),
    ];
    chosen(presets).unwrap_or_default()
}

pub(super) fn strands(args: &ModeArgs) -> Strands {
    chosen([(args.norc, Strands::Forward), (args.nofw, Strands::Reverse)]).unwrap_or_default()
}
