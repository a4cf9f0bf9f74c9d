//! The flags that say which places are reported, and how.

use clap::value_parser as range;
use fmidx_mapper::{Mode, Reporting};

use crate::common::{Usage, refuse};

#[derive(clap::Args, Debug)]
pub(super) struct ReportingArgs {
    /// Report up to N places for each read or pair, best first
    #[arg(short, long, value_name = "N", value_parser = range!(u64).range(1..))]
    pub khits: Option<u64>,
    /// Report all places
    #[arg(short, long, conflicts_with = "khits")]
    pub all: bool,
    /// With -v, -n or --edits: leave a read unaligned if it has more than N places
    #[arg(short = 'm', value_name = "N", value_parser = range!(u64).range(1..))]
    pub max_places: Option<u64>,
    /// With -v, -n or --edits: count only the places with the fewest differences
    #[arg(long)]
    pub strata: bool,
    /// Write no records for unaligned reads
    #[arg(long)]
    pub no_unal: bool,
    /// Write = and X in the CIGAR, in place of M
    #[arg(long)]
    pub xeq: bool,
    /// Flag the further parts of a split read as secondary, not supplementary
    #[arg(short = 'M')]
    pub parts_as_secondary: bool,
    /// Soft-clip those parts, so that each has the whole read
    #[arg(short = 'Y')]
    pub soft_clip_parts: bool,
    /// Treat the index's ALT contigs like any other
    #[arg(short = 'j', long)]
    pub ignore_alts: bool,
}

pub(super) fn reporting(args: &ReportingArgs, mode: Mode) -> Result<Reporting, Usage> {
    if matches!(mode, Mode::Local | Mode::EndToEnd) && (args.max_places.is_some() || args.strata) {
        return refuse(
            "-m and --strata need a mode that finds every place: add -v K, --edits K, or -n 2 for \
             Bowtie's default; or keep unique reads with `samtools view -q 1`",
        );
    }
    Ok(Reporting {
        limit: if args.all { Some(u64::MAX) } else { args.khits },
        suppress_above: args.max_places,
        best_stratum: args.strata,
        ..Reporting::default()
    })
}
