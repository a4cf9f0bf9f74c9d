//! The flags of pairs.

use fmidx_mapper::{FragmentModel, Orientation, PairOptions};

use super::values::{self, chosen};
use crate::common::{Usage, refuse};

#[derive(clap::Args, Debug)]
pub(super) struct PairArgs {
    /// The shortest fragment of a proper pair [default: learned from the reads]
    #[arg(short = 'I', long, value_name = "LEN")]
    pub minins: Option<u32>,
    /// The longest fragment of a proper pair [default: learned from the reads]
    #[arg(short = 'X', long, value_name = "LEN")]
    pub maxins: Option<u32>,
    /// Mates face each other [default: learned from the reads]
    #[arg(long, group = "orientation")]
    pub fr: bool,
    /// Mates face away from each other
    #[arg(long, group = "orientation")]
    pub rf: bool,
    /// Mates lie on one strand, the first upstream
    #[arg(long, group = "orientation")]
    pub ff: bool,
    /// Align both mates or neither
    #[arg(long)]
    pub no_mixed: bool,
    /// Do not count two mates that align uniquely, but not properly, as a pair
    #[arg(long)]
    pub no_discordant: bool,
    /// Mates that reach past each other's start are not proper
    #[arg(long, conflicts_with = "dovetail")]
    pub no_dovetail: bool,
    /// The fragment lengths as an earlier run's summary printed them, instead of learning them
    #[arg(long, value_name = "MODEL", value_parser = values::fragment_model)]
    pub insert_size: Option<FragmentModel>,
    /// Place each mate on its own
    #[arg(long, short_alias = 'P')]
    #[arg(conflicts_with_all = ["minins", "maxins", "orientation", "no_mixed", "no_discordant"])]
    #[arg(conflicts_with_all = ["no_dovetail"])]
    pub no_pairing: bool,
    /// For Hi-C, as BWA's -5SP: --no-pairing, and the 5' part of a split read is the primary one
    #[arg(long, conflicts_with_all = ["minins", "maxins", "orientation", "no_mixed", "no_discordant"])]
    #[arg(conflicts_with_all = ["no_dovetail", "end_to_end", "lossless"])]
    pub hic: bool,
}

pub(super) fn pairing(args: &PairArgs) -> Result<PairOptions, Usage> {
    if let (Some(min), Some(max)) = (args.minins, args.maxins)
        && min > max
    {
        return refuse(format!("-I {min} is more than -X {max}, so no pair could be proper"));
    }
    let orientation = chosen([
        (args.fr, Orientation::Inward),
        (args.rf, Orientation::Outward),
        (args.ff, Orientation::Tandem),
    ]);
    if let (Some(given), Some(model)) = (orientation, &args.insert_size)
        && given != model.orientation()
    {
        return refuse("--insert-size has another orientation than --fr, --rf or --ff; drop one");
    }
    Ok(PairOptions {
        min_len: args.minins,
        max_len: args.maxins,
        orientation,
        no_mixed: args.no_mixed,
        no_discordant: args.no_discordant,
        no_dovetail: args.no_dovetail,
        independent: args.no_pairing || args.hic,
    })
}
