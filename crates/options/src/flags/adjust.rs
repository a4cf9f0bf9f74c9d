//! The flags that change the records after aligning.

use std::path::PathBuf;

use fmidx_adjust::Adjustments;

#[derive(clap::Args, Debug, Default)]
pub struct AdjustFlags {
    /// Soft-clip these amplicon primers from both ends of each alignment
    #[arg(long, value_name = "BED")]
    pub primers: Option<PathBuf>,
    /// Leave out the reads with a MAPQ below Q, and their mates; and unaligned reads, unless their
    /// mates are kept
    #[arg(long, value_name = "Q")]
    pub min_mapq: Option<u8>,
}

impl AdjustFlags {
    pub(super) fn adjustments(&self) -> Adjustments {
        Adjustments { primers: self.primers.clone(), min_mapq: self.min_mapq.unwrap_or(0) }
    }
}
