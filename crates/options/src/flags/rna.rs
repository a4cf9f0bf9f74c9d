//! The flags of aligning RNA.

use std::path::PathBuf;

use fmidx_mapper::Splicing;

use crate::JunctionFiles;
use crate::check::{Invalid, invalid};

#[derive(clap::Args, Debug, Default)]
pub struct RnaFlags {
    /// Align RNA-seq reads across introns, in two passes; report up to 10 alignments for each read
    /// or pair, and soft-clip poly-A tails
    #[arg(long)]
    pub rna: bool,
    /// The genes, as GTF, GFF3 or BED12, compressed or not
    #[arg(long, value_name = "FILE")]
    pub annotation: Option<PathBuf>,
    /// More junctions, from --junctions of another run or STAR's SJ.out.tab; may be repeated
    #[arg(long, value_name = "FILE")]
    pub known_junctions: Vec<PathBuf>,
    /// The longest intron to look for [default: 1000000]
    #[arg(long, value_name = "LEN")]
    pub max_intron: Option<u32>,
}

impl RnaFlags {
    pub(super) fn splicing(&self) -> Result<Option<Splicing>, Invalid> {
        match (self.rna, self.max_intron) {
            (false, None) => Ok(None),
            (false, Some(_)) => invalid("--max-intron is for RNA-seq reads: add --rna"),
            (true, None) => Ok(Some(Splicing::default())),
            (true, Some(max_intron)) => Ok(Some(Splicing { max_intron })),
        }
    }

    pub(super) fn files(&self) -> JunctionFiles {
        JunctionFiles { annotation: self.annotation.clone(), known: self.known_junctions.clone() }
    }
}
