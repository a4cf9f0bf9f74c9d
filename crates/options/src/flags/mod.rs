//! The options as users name them: the flags of `fmidx-align` that are also Python's keywords.
//!
//! A field's name is its keyword, and its comment is its line in `--help`. Which flags go together
//! is decided here and not by clap, so that it holds for Python too. The limits of the values are
//! in `check.rs`.

mod adjust;
mod mode;
mod pairs;
mod reporting;
mod rna;
mod scoring;
mod trimming;

use fmidx_io::{ReadGroup, SamOptions};
use fmidx_mapper::{Given, Protocol, Reporting};

use self::adjust::AdjustFlags;
use self::mode::{EffortFlags, ModeFlags};
use self::pairs::PairFlags;
use self::reporting::ReportingFlags;
use self::rna::RnaFlags;
use self::scoring::ScoringFlags;
use self::trimming::TrimmingFlags;
use crate::check::{Invalid, invalid};
use crate::{Learned, Options};

#[derive(clap::Args, Debug, Default)]
pub struct Flags {
    #[command(flatten, next_help_heading = "Trimming")]
    pub trimming: TrimmingFlags,
    #[command(flatten, next_help_heading = "Mode")]
    pub mode: ModeFlags,
    /// Use the "learned" value of an earlier run's --summary instead of learning from the first
    /// reads, so that chunks of an input align as they would in one run
    #[arg(long, value_name = "LEARNED", help_heading = "Mode")]
    pub sample: Option<Learned>,
    #[command(flatten, next_help_heading = "Effort")]
    pub effort: EffortFlags,
    #[command(flatten, next_help_heading = "Scoring")]
    pub scoring: ScoringFlags,
    #[command(flatten, next_help_heading = "Reporting")]
    pub reporting: ReportingFlags,
    #[command(flatten, next_help_heading = "Pairs")]
    pub pairs: PairFlags,
    #[command(flatten, next_help_heading = "RNA")]
    pub rna: RnaFlags,
    #[command(flatten, next_help_heading = "On a bisulfite index")]
    pub bisulfite: BisulfiteFlags,
    #[command(flatten, next_help_heading = "After aligning")]
    pub adjust: AdjustFlags,
}

#[derive(clap::Args, Debug, Default)]
pub struct BisulfiteFlags {
    /// The library is PBAT: single reads and first mates come from the complementary strands
    #[arg(long)]
    pub pbat: bool,
    /// The library is non-directional: reads come from all four strands
    #[arg(long, alias = "non_directional")]
    pub non_directional: bool,
}

impl Flags {
    /// What the flags stand for, unless two of them contradict each other.
    pub fn options(&self) -> Result<Options, Invalid> {
        let Self { trimming, mode, effort, scoring, reporting, pairs, bisulfite, .. } = self;
        let (exhaustive, end_to_end) =
            (mode.exhaustive_flag(), mode.end_to_end.named("--end-to-end"));
        at_most_one([exhaustive, effort.flag().or(scoring.any_flag())])?;
        let local = effort.flag().filter(|flag| flag.ends_with("-local"));
        let clips = local.or(scoring.clip_penalty.named("--clip-penalty"));
        at_most_one([end_to_end, clips])?;
        at_most_one([exhaustive.or(end_to_end), pairs.hic.named("--hic")])?;

        let mapping = fmidx_mapper::Options {
            mode: mode.mode()?,
            effort: effort.effort()?,
            scoring: scoring.scoring()?,
            strands: mode.strands()?,
            reporting: Reporting { five_prime_primary: pairs.hic, ..reporting.reporting()? },
            pairing: pairs.pairing()?,
            ignore_qualities: scoring.ignore_quals,
            alt_contigs: reporting.ignore_alts.then(Vec::new),
            splicing: self.rna.splicing()?,
            protocol: choice([
                (bisulfite.pbat.named("--pbat"), Protocol::Pbat),
                (bisulfite.non_directional.named("--non-directional"), Protocol::NonDirectional),
            ])?
            .unwrap_or_default(),
        };
        let mut options = Options {
            trimming: trimming.trimming(mapping.mode)?,
            given: Given { sample: None, fragments: pairs.insert_size.clone() },
            mapping,
            junction_files: self.rna.files(),
            adjustments: self.adjust.adjustments(),
            sam: SamOptions { fields: reporting.fields(), ..SamOptions::default() },
        };
        self.sample.iter().for_each(|learned| options.assume(learned.clone()));
        Ok(options)
    }
}

/// The value of `--read-group`: a header line, with real tabs or with `\t` for each.
pub fn read_group(line: &str) -> Result<ReadGroup, Invalid> {
    // With real tabs, a backslash is just that.
    let line = if line.contains('\t') { line } else { &line.replace("\\t", "\t") };
    let Some(fields) = line.strip_prefix("@RG\t") else {
        return invalid("a read group is a header line in quotes, like '@RG\\tID:x\\tSM:y'");
    };
    read_group_of_fields(fields.split_terminator('\t'))
}

/// A read group of fields such as `ID:run1` and `SM:mouse`.
pub fn read_group_of_fields<'a>(
    fields: impl Iterator<Item = &'a str>,
) -> Result<ReadGroup, Invalid> {
    ReadGroup::new(fields).or_else(|cause| invalid(format!("the read group is not valid: {cause}")))
}

/// The name of a flag, if it was given.
type Flag = Option<&'static str>;

trait Named {
    fn named(&self, name: &'static str) -> Flag;
}

impl Named for bool {
    fn named(&self, name: &'static str) -> Flag {
        self.then_some(name)
    }
}

impl<T> Named for Option<T> {
    fn named(&self, name: &'static str) -> Flag {
        self.is_some().named(name)
    }
}

/// The one of `flags` that was given, if any. Two are an error.
fn at_most_one(flags: impl IntoIterator<Item = Flag>) -> Result<Flag, Invalid> {
    let mut given = flags.into_iter().flatten();
    match (given.next(), given.next()) {
        (Some(first), Some(second)) => invalid(format!("{first} cannot be used with {second}")),
        (first, _) => Ok(first),
    }
}

/// The value that goes with that flag.
fn choice<T, const N: usize>(flags: [(Flag, T); N]) -> Result<Option<T>, Invalid> {
    at_most_one(flags.iter().map(|(flag, _)| *flag))?;
    Ok(flags.into_iter().find_map(|(flag, value)| flag.map(|_| value)))
}
