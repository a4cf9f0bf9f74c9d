//! The flags that say which alignments are reported, and how.

use fmidx_mapper::Reporting;
use fmidx_record::fields::FieldOptions;

use super::{Named, at_most_one};
use crate::check::Invalid;

#[derive(clap::Args, Debug, Default)]
pub struct ReportingFlags {
    /// Report up to N alignments for each read or pair, best first
    #[arg(short, long, value_name = "N")]
    pub khits: Option<u64>,
    /// Report all alignments
    #[arg(short, long)]
    pub all: bool,
    /// With -v, -n or --edits: leave a read unaligned if it has more than N alignments
    #[arg(short = 'm', value_name = "N")]
    pub m: Option<u64>,
    /// With -v, -n or --edits: count only the alignments with the fewest differences
    #[arg(long)]
    pub strata: bool,
    /// Write = and X in the CIGAR, in place of M
    #[arg(long)]
    pub xeq: bool,
    /// Flag the further parts of a split read as secondary, not supplementary
    #[arg(short = 'M')]
    pub parts_as_secondary: bool,
    /// Soft-clip supplementary alignments instead of hard-clipping them
    #[arg(short = 'Y')]
    pub soft_clip_parts: bool,
    /// Treat the index's ALT contigs like any other
    #[arg(short = 'j', long)]
    pub ignore_alts: bool,
}

impl ReportingFlags {
    pub(super) fn reporting(&self) -> Result<Reporting, Invalid> {
        at_most_one([self.all.named("-a"), self.khits.named("-k")])?;
        Ok(Reporting {
            limit: if self.all { Some(u64::MAX) } else { self.khits },
            suppress_above: self.m,
            best_stratum: self.strata,
            ..Reporting::default()
        })
    }

    pub(super) fn fields(&self) -> FieldOptions {
        let &Self { xeq, parts_as_secondary, soft_clip_parts, .. } = self;
        FieldOptions { xeq, parts_as_secondary, soft_clip_parts }
    }
}
