//! The flags that choose how to search.

use fmidx_mapper::{Effort, Mode, Strands};

use super::{Flag, Named, at_most_one, choice};
use crate::check::Invalid;

#[derive(clap::Args, Debug, Default)]
pub struct ModeFlags {
    /// Find the best gapped alignment, and soft-clip an end where that scores better [default]
    #[arg(long)]
    pub local: bool,
    /// Find the best gapped alignment of the whole read, with no clipping
    #[arg(long)]
    pub end_to_end: bool,
    /// Search for every ungapped alignment with at most K mismatches, up to 4
    #[arg(short = 'v', value_name = "K")]
    pub v: Option<u8>,
    /// Search for every ungapped alignment with at most K mismatches in the seed, up to 3, as
    /// Bowtie does [default with -l or -e: 2]
    #[arg(short = 'n', long, value_name = "K")]
    pub seedmms: Option<u8>,
    /// For -n: the seed is the read's first LEN bases [default: 28]
    #[arg(short = 'l', long, value_name = "LEN")]
    pub seedlen: Option<u32>,
    /// For -n: the most that the qualities of all mismatches may add up to [default: 70]
    #[arg(short = 'e', long, value_name = "SUM")]
    pub maqerr: Option<u32>,
    /// Search for every locus within K mismatches, insertions and deletions, up to 7
    #[arg(long, value_name = "K")]
    pub edits: Option<u8>,
    /// Align reads, or first mates, to the forward strand only
    #[arg(long)]
    pub norc: bool,
    /// Align reads, or first mates, to the reverse strand only
    #[arg(long)]
    pub nofw: bool,
}

impl ModeFlags {
    /// Those of the three modes that find every alignment.
    fn exhaustive_flags(&self) -> [Flag; 3] {
        let seeded =
            self.seedmms.named("-n").or(self.seedlen.named("-l")).or(self.maqerr.named("-e"));
        [self.v.named("-v"), self.edits.named("--edits"), seeded]
    }

    pub(super) fn exhaustive_flag(&self) -> Flag {
        self.exhaustive_flags().into_iter().flatten().next()
    }

    pub(super) fn mode(&self) -> Result<Mode, Invalid> {
        let exhaustive = at_most_one(self.exhaustive_flags())?;
        at_most_one([
            self.local.named("--local"),
            exhaustive.or(self.end_to_end.named("--end-to-end")),
        ])?;
        Ok(match *self {
            Self { v: Some(limit), .. } => Mode::Mismatches(limit),
            Self { edits: Some(limit), .. } => Mode::Edits(limit),
            // Bowtie's defaults.
            _ if exhaustive.is_some() => Mode::Seeded {
                mismatches: self.seedmms.unwrap_or(2),
                seed_len: self.seedlen.unwrap_or(28),
                quality_sum: self.maqerr.unwrap_or(70),
                rounded: true,
            },
            Self { end_to_end: true, .. } => Mode::EndToEnd,
            _ => Mode::Local,
        })
    }

    pub(super) fn strands(&self) -> Result<Strands, Invalid> {
        let strands = [
            (self.norc.named("--norc"), Strands::Forward),
            (self.nofw.named("--nofw"), Strands::Reverse),
        ];
        Ok(choice(strands)?.unwrap_or_default())
    }
}

#[derive(clap::Args, Debug, Default)]
pub struct EffortFlags {
    /// Search least: quickest, but misses some reads in repeats
    #[arg(long)]
    pub very_fast: bool,
    /// Search less than the default
    #[arg(long)]
    pub fast: bool,
    /// The default. As in Bowtie 2, -local may be added to any of these four
    #[arg(long)]
    pub sensitive: bool,
    /// Search most: slowest, and best for repeats and for a sample far from the reference
    #[arg(long)]
    pub very_sensitive: bool,
    #[arg(long, hide = true)]
    pub very_fast_local: bool,
    #[arg(long, hide = true)]
    pub fast_local: bool,
    #[arg(long, hide = true)]
    pub sensitive_local: bool,
    #[arg(long, hide = true)]
    pub very_sensitive_local: bool,
}

impl EffortFlags {
    fn presets(&self) -> [(Flag, Effort); 8] {
        [
            (self.very_fast.named("--very-fast"), Effort::VeryFast),
            (self.fast.named("--fast"), Effort::Fast),
            (self.sensitive.named("--sensitive"), Effort::Sensitive),
            (self.very_sensitive.named("--very-sensitive"), Effort::VerySensitive),
            (self.very_fast_local.named("--very-fast-local"), Effort::VeryFast),
            (self.fast_local.named("--fast-local"), Effort::Fast),
            (self.sensitive_local.named("--sensitive-local"), Effort::Sensitive),
            (self.very_sensitive_local.named("--very-sensitive-local"), Effort::VerySensitive),
        ]
    }

    pub(super) fn flag(&self) -> Flag {
        self.presets().into_iter().find_map(|(flag, _)| flag)
    }

    pub(super) fn effort(&self) -> Result<Effort, Invalid> {
        Ok(choice(self.presets())?.unwrap_or_default())
    }
}
