//! The flags of pairs.

use fmidx_mapper::{FragmentModel, Orientation, PairOptions};

use super::{Named, at_most_one, choice};
use crate::check::{Invalid, invalid};

#[derive(clap::Args, Debug, Default)]
pub struct PairFlags {
    /// The smallest insert size of a proper pair [default: learned from the reads]
    #[arg(short = 'I', long, value_name = "LEN")]
    pub minins: Option<u32>,
    /// The largest insert size of a proper pair [default: learned from the reads]
    #[arg(short = 'X', long, value_name = "LEN")]
    pub maxins: Option<u32>,
    /// Mates face each other [default: learned from the reads]
    #[arg(long)]
    pub fr: bool,
    /// Mates face away from each other
    #[arg(long)]
    pub rf: bool,
    /// Mates lie on one strand, the first upstream
    #[arg(long)]
    pub ff: bool,
    /// Align both mates or neither
    #[arg(long)]
    pub no_mixed: bool,
    /// Do not count two mates that align uniquely, but not properly, as a pair
    #[arg(long)]
    pub no_discordant: bool,
    /// Mates that reach past each other's start are not a proper pair
    #[arg(long)]
    pub no_dovetail: bool,
    /// Use this insert size instead of learning it: MEAN[,SD[,MAX[,MIN]]][,fr|rf|ff], as in 400,50
    #[arg(long, value_name = "MEAN,SD")]
    pub insert_size: Option<FragmentModel>,
    /// Align each mate on its own
    #[arg(long, short_alias = 'P')]
    pub no_pairing: bool,
    /// For Hi-C, as BWA's -5SP: --no-pairing, and the 5' part of a split read is the primary one
    #[arg(long)]
    pub hic: bool,
}

impl PairFlags {
    pub(super) fn pairing(&self) -> Result<PairOptions, Invalid> {
        let orientations = [
            (self.fr.named("--fr"), Orientation::Inward),
            (self.rf.named("--rf"), Orientation::Outward),
            (self.ff.named("--ff"), Orientation::Tandem),
        ];
        let limits = [
            self.minins.named("-I"),
            self.maxins.named("-X"),
            self.no_mixed.named("--no-mixed"),
            self.no_discordant.named("--no-discordant"),
            self.no_dovetail.named("--no-dovetail"),
            at_most_one(orientations.map(|(flag, _)| flag))?,
        ];
        let independent = self.no_pairing.named("--no-pairing").or(self.hic.named("--hic"));
        at_most_one([independent, limits.into_iter().flatten().next()])?;

        if let (Some(min), Some(max)) = (self.minins, self.maxins)
            && min > max
        {
            return invalid(format!("-I {min} is more than -X {max}, so no pair could be proper"));
        }
        let orientation = choice(orientations)?;
        if let (Some(given), Some(model)) = (orientation, &self.insert_size)
            && given != model.orientation()
        {
            return invalid(
                "--insert-size has another orientation than --fr, --rf or --ff; drop one",
            );
        }
        Ok(PairOptions {
            min_len: self.minins,
            max_len: self.maxins,
            orientation,
            no_mixed: self.no_mixed,
            no_discordant: self.no_discordant,
            no_dovetail: self.no_dovetail,
            independent: independent.is_some(),
        })
    }
}
